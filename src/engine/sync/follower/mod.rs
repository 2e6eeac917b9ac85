//! Starts, stops and steers the sequencer to follow a sync master's MIDI clock or timecode.

mod messages;
mod steering;

use super::clock_estimator::ClockEstimator;
use crate::{
    dsp::{BLOCK, Frame, SampleRate},
    engine::{
        command::EngineCommand,
        performer::Performer,
        playback_rate::PlaybackRate,
        sequencer::Sequencer,
        snapshot::Snapshot,
        sync_state::{FollowerReport, SyncStopReason},
    },
    midi::sync::{FrameRate, PULSES_A_QUARTER},
};
use std::time::Instant;

/// The master counts as lost after a silence that is longer than both this and four pulses.
const QUIET_SECONDS: f64 = 0.25;
/// The tempo for delays, LFOs and the display jumps on a change above this fraction, and glides on a smaller one.
const TEMPO_STEP: f64 = 0.01;
const TEMPO_GLIDE_SECONDS: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum FollowerState {
    /// The master is stopped, and the user controls the transport.
    Free,
    /// The master starts with its next pulse.
    Cued,
    Locked,
    /// The master runs, but the user has stopped the song.
    StoppedByUser,
    /// The user has started the song, which follows the tempo of a stopped master's clock but not its position.
    TempoOnly,
}

/// What the follower acts on.
struct FollowerContext<'a> {
    sequencer: &'a mut Sequencer,
    snapshot: &'a mut Snapshot,
    performer: &'a mut Performer,
}

/// Follows a sync master. Positions are in steps from the song's start: clock pulses, or timecode quarter frames.
pub struct Follower {
    rate: SampleRate,
    epoch: Instant,
    estimator: ClockEstimator,
    state: FollowerState,
    /// Added to the clock estimator's pulse count to get the song position in steps.
    origin: f64,
    /// The position from which a stopped master will continue.
    cue: f64,
    /// The timecode's frame rate, or `None` for MIDI clock.
    frames: Option<FrameRate>,
    /// Time since the master's last message. It is summed from block lengths, because the engine's timestamps lie one
    /// output latency in the future.
    quiet_seconds: f64,
    steady_period: f64,
    /// The fraction of a frame that rounding has left out of the strides so far.
    carry: f64,
    /// The song frame that audio clips play next.
    clip_frame: Option<Frame>,
    /// Whether the master moved the transport in this block.
    has_moved: bool,
    halt: Option<SyncStopReason>,
    reported: Option<FollowerReport>,
}

impl Follower {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            epoch: Instant::now(),
            estimator: ClockEstimator::new(),
            state: FollowerState::Free,
            origin: 0.0,
            cue: 0.0,
            frames: None,
            quiet_seconds: 0.0,
            steady_period: 0.0,
            carry: 0.0,
            clip_frame: None,
            has_moved: false,
            halt: None,
            reported: None,
        }
    }

    /// Updates the state for a user's command. Returns whether the command must be ignored because the master is in
    /// control.
    pub fn overrules(&mut self, command: &EngineCommand) -> bool {
        let is_overruled;
        (self.state, is_overruled) = match (command, self.state) {
            (EngineCommand::Seek(_), FollowerState::Locked) => (FollowerState::Locked, true),
            (
                EngineCommand::Play | EngineCommand::CountIn(_),
                FollowerState::Locked | FollowerState::StoppedByUser,
            ) => (FollowerState::Locked, true),
            // A master may send machine control along with its start, and be a moment from its first pulse.
            (EngineCommand::Play | EngineCommand::CountIn(_), FollowerState::Cued)
                if self.quiet_seconds < QUIET_SECONDS =>
            {
                (FollowerState::Cued, true)
            }
            (EngineCommand::Play | EngineCommand::CountIn(_), FollowerState::Cued) => {
                (FollowerState::Free, false)
            }
            (EngineCommand::Stop, FollowerState::Locked) => (FollowerState::StoppedByUser, false),
            (EngineCommand::Stop | EngineCommand::Seek(_), FollowerState::TempoOnly) => {
                (FollowerState::Free, false)
            }
            (_, state) => (state, false),
        };
        is_overruled
    }

    /// Whether the master, rather than the user, controlled the transport in this block.
    pub fn is_in_charge(&self) -> bool {
        self.has_moved || self.state == FollowerState::Locked
    }

    /// Call this before each block. `heard` is when the block's first frame will be heard.
    pub fn steer(
        &mut self,
        heard: Instant,
        sequencer: &mut Sequencer,
        snapshot: &mut Snapshot,
        performer: &mut Performer,
    ) {
        let transport = &mut FollowerContext { sequencer, snapshot, performer };
        let (looped_ticks, now) =
            (std::mem::take(&mut transport.sequencer.looped_ticks), self.seconds(heard));
        (self.has_moved, transport.sequencer.playback_rate) = (false, PlaybackRate::OWN);
        if self.is_steering() && self.frames.is_none() {
            self.origin -= transport.snapshot.pulses_at(looped_ticks);
        }
        self.listen(transport);
        let has_clock = self.frames.is_none() && !self.estimator.is_empty();
        if self.state == FollowerState::Free && has_clock && transport.sequencer.is_rolling() {
            let here = transport.snapshot.pulses_at(transport.sequencer.position());
            (self.state, self.origin) =
                (FollowerState::TempoOnly, (here - self.estimator.place(now)).round());
        }
        if self.is_steering() {
            self.keep_up(now, transport);
        }
        self.report(transport);
    }

    fn listen(&mut self, transport: &mut FollowerContext) {
        let source = transport.snapshot.sync.master.map(|master| master.1);
        self.quiet_seconds += self.block_seconds();
        while let Some((at, word)) = transport
            .performer
            .port_sender
            .midi_queues
            .as_ref()
            .and_then(|midi_queues| midi_queues.master.try_recv().ok())
        {
            if source == Some(word.source()) {
                self.quiet_seconds = 0.0;
                self.hear(self.seconds(at), word, transport);
            }
        }
        if !self.estimator.is_empty() && self.quiet_seconds > QUIET_SECONDS.max(4.0 * self.estimator.period())
        {
            self.lose_master(transport);
        }
    }

    fn is_steering(&self) -> bool {
        matches!(self.state, FollowerState::Locked | FollowerState::TempoOnly)
    }

    fn block_seconds(&self) -> f64 {
        BLOCK as f64 / f64::from(self.rate.0)
    }

    fn seconds(&self, moment: Instant) -> f64 {
        let [after, before] =
            [(moment, self.epoch), (self.epoch, moment)].map(|(a, b)| a.saturating_duration_since(b));
        after.as_secs_f64() - before.as_secs_f64()
    }

    fn song_seconds(&self, steps: f64, snapshot: &Snapshot) -> f64 {
        self.frames
            .map_or_else(|| snapshot.seconds_at_pulse(steps), |rate| steps / 4.0 / rate.frames_a_second())
    }

    fn report(&mut self, transport: &mut FollowerContext) {
        if (self.steady_period / self.estimator.period() - 1.0).abs() > TEMPO_STEP {
            self.steady_period = self.estimator.period();
        } else {
            self.steady_period +=
                (self.estimator.period() - self.steady_period) * self.block_seconds() / TEMPO_GLIDE_SECONDS;
        }
        let is_heard = !self.estimator.is_empty();
        let report = FollowerReport {
            bpm: (is_heard && self.frames.is_none())
                .then(|| (600.0 / (self.steady_period * PULSES_A_QUARTER as f64)).round() / 10.0),
            rate: self.frames.filter(|_| is_heard),
            is_master_running: matches!(self.state, FollowerState::Locked | FollowerState::StoppedByUser),
            is_locked: self.state == FollowerState::Locked,
            halt: self.halt.take(),
        };
        if self.reported.replace(report) != Some(report)
            && let Some(midi_queues) = &transport.performer.port_sender.midi_queues
        {
            let _ = midi_queues.reports.try_send(report);
        }
    }
}
