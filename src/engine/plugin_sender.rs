//! Collects what the tracks play to their plug-in instruments in one block, for the nodes of those instruments.

use super::{clock::BlockClock, midi_queues::PortPayload};
use crate::{
    dsp::SampleRate,
    midi::{Channel, Controller, Key, Message},
    plugins::Transport,
    song::{Dimension, NoteValues, Tick, Timeline, TrackId},
    sound::link::LinkControllers,
};

/// In one block, for all tracks together.
pub const MOST_TRACK_EVENTS: usize = 4096;
/// The last places are kept for note-offs, so that a flood of events leaves no note sounding.
const KEPT_FOR_NOTE_OFFS: usize = 1024;

#[derive(Clone, Copy)]
pub enum InstrumentEvent {
    Message(Channel, Message),
    Expression(Channel, Key, Dimension, f32),
    /// Lifts the channel's pedals, and centres its wheels.
    LetGo(Channel),
    /// The song has jumped. Each controller that the rest of the block does not set returns to its default.
    Chase,
}

#[derive(Clone, Copy)]
pub struct TrackEvent {
    pub track: TrackId,
    /// Within the cycle.
    pub block: u8,
    pub frame: u8,
    pub event: InstrumentEvent,
}

pub struct PluginSender {
    events: Vec<TrackEvent>,
}

impl Default for PluginSender {
    fn default() -> Self {
        Self { events: Vec::with_capacity(MOST_TRACK_EVENTS) }
    }
}

/// Whether a controller has a value that can be restored by itself, unlike a step of an RPN or a command.
pub fn is_chased(controller: u8) -> bool {
    !matches!(controller, 0 | 6 | 32 | 38 | 84 | 96..=101 | 120..)
}

impl PluginSender {
    fn push(&mut self, track: TrackId, event: InstrumentEvent, frame: usize) {
        let is_note_off = matches!(
            event,
            InstrumentEvent::Message(_, Message::NoteOff { .. } | Message::NoteOn { velocity: 0, .. })
        );
        if self.events.len() < MOST_TRACK_EVENTS - if is_note_off { 0 } else { KEPT_FOR_NOTE_OFFS } {
            self.events.push(TrackEvent { track, block: 0, frame: frame as u8, event });
        }
    }

    /// Programs and banks are left out, since they would replace the sound that the user has set up.
    pub fn send(&mut self, track: TrackId, payload: &PortPayload, frame: usize) {
        match *payload {
            PortPayload::Message(channel, message) | PortPayload::Live(channel, message) => match message {
                Message::Program(_)
                | Message::Control { controller: Controller::BANK | Controller::BANK_FINE, .. } => {}
                _ => self.push(track, InstrumentEvent::Message(channel, message), frame),
            },
            PortPayload::LetGo(channel) => self.push(track, InstrumentEvent::LetGo(channel), frame),
            _ => {}
        }
    }

    /// Sends the dimensions in which a note's expression has changed.
    pub fn express(
        &mut self,
        (track, channel, key): (TrackId, Channel, Key),
        [before, now]: [NoteValues; 2],
        frame: usize,
    ) {
        for dimension in Dimension::ALL.into_iter().filter(|&own| before[own] != now[own]) {
            self.push(track, InstrumentEvent::Expression(channel, key, dimension, now[dimension]), frame);
        }
    }

    /// Sends the controllers that the song has set on each channel.
    pub fn chase<'a>(
        &mut self,
        track: TrackId,
        channels: impl Iterator<Item = (Channel, &'a LinkControllers)>,
        frame: usize,
    ) {
        self.push(track, InstrumentEvent::Chase, frame);
        for (channel, knobs) in channels {
            let numbers = (0..128)
                .take_while(|_| knobs.touched != 0)
                .filter(|&own| knobs.touched >> own & 1 == 1 && is_chased(own));
            let controls = numbers.map(|number| Message::Control {
                controller: Controller::clamped(number.into()),
                value: knobs.controllers[usize::from(number)],
            });
            let bend = (knobs.bend != 0).then_some(Message::Bend(knobs.bend));
            let pressure = (knobs.pressure != 0).then_some(Message::Pressure(knobs.pressure));
            for message in controls.chain(bend).chain(pressure) {
                self.push(track, InstrumentEvent::Message(channel, message), frame);
            }
        }
    }

    pub fn take_block(&mut self, block: usize) -> impl Iterator<Item = TrackEvent> {
        self.events.drain(..).map(move |event| TrackEvent { block: block as u8, ..event })
    }
}

/// The song's position at the start of a block, more exactly than in ticks. A quarter note has `quarter` ticks.
pub fn transport_of(clock: &BlockClock, timeline: &Timeline, quarter: Tick, rate: SampleRate) -> Transport {
    let (bar, at_tick) = (timeline.meter.bar_at(clock.tick), timeline.tempo.seconds(clock.tick));
    let frame = clock.runs.first().map(|(within, frame)| frame.0 - within.start as i64);
    let seconds = frame.map_or(at_tick, |frame| frame as f64 / f64::from(rate.0));
    let (tempo, in_quarters) =
        (f64::from(timeline.tempo.at(clock.tick).quarters_a_second(clock.tempo_offset)), |tick: Tick| {
            tick.0 as f64 / quarter.0 as f64
        });
    Transport {
        is_playing: frame.is_some(),
        quarters: in_quarters(clock.tick) - (at_tick - seconds) * tempo,
        seconds,
        tempo: 60.0 * tempo,
        bar_start: in_quarters(bar.span.start),
        bar: bar.number as i32 - 1,
        meter: [bar.meter.beats.into(), bar.meter.unit.into()],
    }
}
