//! Sends MIDI clock, timecode and machine control. Each message is timed to when the audio of its frame is heard.

use crate::{
    dsp::{BLOCK, SampleRate},
    engine::{
        playback_rate::BlockSegment,
        port_sender::PortSender,
        sequencer::Sequencer,
        snapshot::Snapshot,
        sync_state::{SentTransport, SyncOutput, SyncProtocol, SyncSetup},
    },
    midi::sync::{PULSES_A_SIXTEENTH, SyncSignal, Timecode, machine::MmcCommand},
    song::Tick,
};

/// A song position pointer has 14 bits. Larger positions wrap around, which keeps the position within the bar.
const POSITIONS: i64 = 1 << 14;

/// Drives the sync outputs for one block.
pub struct Leader<'a> {
    pub sequencer: &'a Sequencer,
    pub port_sender: &'a PortSender,
    pub rate: SampleRate,
    /// While following, transport changes are not sent as machine control, which could feed back to the master.
    pub is_following: bool,
}

impl Leader<'_> {
    /// Call this after the sequencer's block.
    pub fn lead(&self, snapshot: &mut Snapshot) {
        for index in 0..snapshot.sync.leads.len() {
            let mut lead = snapshot.sync.leads[index];
            let mut turn = SyncOutputContext { lead: &mut lead, leader: self, snapshot };
            match &self.sequencer.segments[..] {
                [] => turn.stand(self.sequencer.position()),
                segments => segments.iter().for_each(|segment| turn.roll(segment)),
            }
            snapshot.sync.leads[index] = lead;
        }
    }
}

impl SyncSetup {
    /// Carries over the state of the sync outputs in `old`, and sends Stop to running clock outputs that were removed.
    pub fn inherit(&mut self, old: &Self, port_sender: &mut PortSender) {
        for before in &old.leads {
            match self.leads.iter_mut().find(|lead| (lead.port, lead.kind) == (before.port, before.kind)) {
                Some(lead) if lead.kind == SyncProtocol::Timecode && self.start != old.start => {}
                Some(lead) => *lead = *before,
                None if before.kind == SyncProtocol::Clock
                    && matches!(before.sent, SentTransport::Rolling(_)) =>
                {
                    port_sender.signal(before.port, SyncSignal::Stop, 0)
                }
                None => {}
            }
        }
        port_sender.send_cues_to(&self.cue_ports);
    }
}

struct SyncOutputContext<'a> {
    lead: &'a mut SyncOutput,
    leader: &'a Leader<'a>,
    snapshot: &'a Snapshot,
}

impl SyncOutputContext<'_> {
    fn send(&self, signal: SyncSignal, frame: usize) {
        self.leader.port_sender.signal(self.lead.port, signal, frame);
    }

    fn order(&self, order: MmcCommand, frame: usize) {
        self.send(SyncSignal::Machine(self.snapshot.sync.device, order), frame);
    }

    fn timecode_at(&self, tick: Tick) -> (Timecode, u8) {
        self.snapshot.sync.start.after(self.snapshot.timeline.tempo.seconds(tick))
    }

    fn stand(&mut self, tick: Tick) {
        let before = std::mem::replace(&mut self.lead.sent, SentTransport::Standing(tick));
        let (has_stopped, is_news) = (matches!(before, SentTransport::Rolling(_)), before != self.lead.sent);
        match self.lead.kind {
            SyncProtocol::Clock => {
                if has_stopped {
                    self.send(SyncSignal::Stop, 0);
                }
                if is_news {
                    self.send_position(self.entry_from(tick), 0);
                }
                self.idle(tick);
            }
            SyncProtocol::Timecode if is_news => {
                self.send(SyncSignal::FullFrame(self.timecode_at(tick).0), 0)
            }
            SyncProtocol::Timecode => {}
            SyncProtocol::Machine => {
                self.follow_take(false, 0);
                match before {
                    _ if self.leader.is_following => {}
                    SentTransport::Rolling(end) => {
                        self.order(MmcCommand::Stop, 0);
                        if end != tick.0 {
                            self.locate(tick, 0);
                        }
                    }
                    SentTransport::Standing(_) if is_news => self.locate(tick, 0),
                    _ => {}
                }
            }
        }
    }

    fn roll(&mut self, segment: &BlockSegment) {
        let (from, to) = match self.lead.kind {
            SyncProtocol::Timecode => (segment.frames.start.0, segment.frames.end.0),
            _ => (segment.ticks.start.0, segment.ticks.end.0),
        };
        let before = std::mem::replace(&mut self.lead.sent, SentTransport::Rolling(to));
        let jump = Some(before).filter(|&before| before != SentTransport::Rolling(from));
        match self.lead.kind {
            SyncProtocol::Clock => self.roll_clock(segment, jump),
            SyncProtocol::Timecode => self.roll_timecode(segment, jump.is_some()),
            SyncProtocol::Machine => self.roll_machine(segment, jump),
        }
    }

    /// A follower can start only on a sixteenth note.
    fn entry_from(&self, tick: Tick) -> i64 {
        PULSES_A_SIXTEENTH * (self.first_pulse_from(tick) as u64).div_ceil(PULSES_A_SIXTEENTH as u64) as i64
    }

    fn first_pulse_from(&self, tick: Tick) -> i64 {
        self.snapshot.pulses_at(tick).ceil() as i64
    }

    fn send_position(&self, pulse: i64, frame: usize) {
        self.send(SyncSignal::Position((pulse / PULSES_A_SIXTEENTH % POSITIONS) as u16), frame);
    }

    /// Keeps sending clock while the transport is stopped, so that devices know the tempo before they start. During a
    /// count-in the pulses are aligned with the song's first beat.
    fn idle(&mut self, tick: Tick) {
        let frames = self.snapshot.seconds_a_pulse(tick) * f64::from(self.leader.rate.0);
        let (gone, left) = (self.lead.idle * frames, self.leader.sequencer.count_in_frames());
        let due = left.map_or(frames - gone, |left| (left + BLOCK as i64) as f64 % frames).max(0.0);
        self.lead.idle += BLOCK as f64 / frames;
        if due < BLOCK as f64 && left.is_none_or(|left| (left + BLOCK as i64) as f64 - due > frames / 2.0) {
            self.send(SyncSignal::Pulse, due as usize);
            self.lead.idle = (BLOCK as f64 - due) / frames;
        }
    }

    fn roll_clock(&mut self, segment: &BlockSegment, jump: Option<SentTransport>) {
        if let Some(before) = jump {
            let (entry, frame) = (self.entry_from(segment.ticks.start), segment.within.start);
            if matches!(before, SentTransport::Rolling(_)) {
                self.send(SyncSignal::Stop, frame);
            }
            if before != SentTransport::Standing(segment.ticks.start) {
                self.send_position(entry, frame);
            }
            (self.lead.next, self.lead.entry) = (self.first_pulse_from(segment.ticks.start), Some(entry));
        }
        while self.lead.next < self.first_pulse_from(segment.ticks.end) {
            let song = self.leader.rate.frames(self.snapshot.seconds_at_pulse(self.lead.next as f64));
            // A pulse that lies between two ticks can belong to the next block.
            if song >= segment.frames.end {
                break;
            }
            let (pulse, frame) = (self.lead.next, segment.frame_of(song));
            if let Some(entry) = self.lead.entry.take_if(|entry| *entry == pulse) {
                self.send(if entry == 0 { SyncSignal::Start } else { SyncSignal::Continue }, frame);
            }
            self.send(SyncSignal::Pulse, frame);
            (self.lead.next, self.lead.idle) = (pulse + 1, 0.0);
        }
    }

    /// Each group of eight quarter frames begins on an even frame. After a jump, a full frame announces the first
    /// group.
    fn roll_timecode(&mut self, segment: &BlockSegment, has_jumped: bool) {
        let (start, rate) = (self.snapshot.sync.start, self.leader.rate);
        let (per_second, time) = (start.rate().frames_a_second(), |frames| {
            Timecode::counting(start.count() + frames, start.rate())
        });
        if has_jumped {
            let first =
                ((segment.frames.start.0 as f64 - 0.5) / f64::from(rate.0) * per_second).ceil() as i64;
            let even = first + (start.count() + first) % 2;
            self.send(SyncSignal::FullFrame(time(even)), segment.within.start);
            self.lead.next = 4 * even;
        }
        let due = |quarter: i64| rate.frames(quarter as f64 / 4.0 / per_second);
        while due(self.lead.next) < segment.frames.end {
            let piece = (4 * start.count() + self.lead.next) % 8;
            self.send(
                SyncSignal::QuarterFrame(time((self.lead.next - piece) / 4).piece(piece as u8)),
                segment.frame_of(due(self.lead.next)),
            );
            self.lead.next += 1;
        }
    }

    fn roll_machine(&mut self, segment: &BlockSegment, jump: Option<SentTransport>) {
        let (tick, frame) = (segment.ticks.start, segment.within.start);
        match jump.filter(|_| !self.leader.is_following) {
            Some(SentTransport::Standing(before)) if before == tick => self.order(MmcCommand::Play, frame),
            Some(_) => {
                self.locate(tick, frame);
                self.order(MmcCommand::DeferredPlay, frame);
                // A tape machine drops out of recording when it locates.
                self.lead.is_recording = false;
            }
            None => {}
        }
        self.follow_take(self.snapshot.sync.is_recording, frame);
    }

    fn locate(&self, tick: Tick, frame: usize) {
        let (time, hundredths) = self.timecode_at(tick);
        self.order(MmcCommand::Locate(time, hundredths), frame);
    }

    fn follow_take(&mut self, is_recording: bool, frame: usize) {
        if std::mem::replace(&mut self.lead.is_recording, is_recording) != is_recording {
            self.order(if is_recording { MmcCommand::Record } else { MmcCommand::EndRecord }, frame);
        }
    }
}
