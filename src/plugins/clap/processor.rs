//! An active CLAP plug-in on the audio thread.

use super::{
    host::{ClapHost, as_audio_thread},
    ports::{PortLayout, PortList},
};
use crate::{
    plugins::{
        event::{PluginEvent, TimedEvent, Transport},
        protocol::Report,
        worker::{CHUNK_FRAMES, Chunk},
    },
    song::Dimension,
};
use clack_extensions::{
    note_ports::NoteDialects,
    tail::{PluginTail, TailLength},
};
use clack_host::{
    events::{
        EventFlags, Match,
        event_types::*,
        io::{OutputEventBuffer, TryPushError},
        spaces::CoreEventSpace,
    },
    prelude::*,
    utils::FixedPoint,
};

/// Leaves room for the largest events, beyond all that a chunk can hold.
const EVENT_CAPACITY: usize = 8192;

/// The samples of each channel of each port of one direction.
struct PortBuffers {
    samples: Vec<Vec<[f32; CHUNK_FRAMES]>>,
    pointers: AudioPorts,
}

impl PortBuffers {
    fn new(PortList { channel_counts, .. }: &PortList) -> Self {
        Self {
            samples: channel_counts.iter().map(|&count| vec![[0.0; CHUNK_FRAMES]; count]).collect(),
            pointers: AudioPorts::with_capacity(channel_counts.iter().sum(), channel_counts.len()),
        }
    }

    fn clear(&mut self, frames: usize) {
        self.samples.iter_mut().flatten().for_each(|channel| channel[..frames].fill(0.0));
    }
}

pub struct ClapProcessor {
    processor: PluginAudioProcessor<ClapHost>,
    pub(super) layout: PortLayout,
    inputs: PortBuffers,
    outputs: PortBuffers,
    events: EventBuffer,
    frames_done: u64,
}

impl ClapProcessor {
    pub(super) fn new(processor: StoppedPluginAudioProcessor<ClapHost>, layout: PortLayout) -> Self {
        Self {
            processor: processor.into(),
            inputs: PortBuffers::new(&layout.inputs),
            outputs: PortBuffers::new(&layout.outputs),
            layout,
            events: EventBuffer::with_capacity(EVENT_CAPACITY),
            frames_done: 0,
        }
    }

    pub(super) fn stop(self) -> StoppedPluginAudioProcessor<ClapHost> {
        as_audio_thread(|| self.processor.into_stopped())
    }

    /// In frames. `None` if the plug-in does not say, or says that it never ends.
    pub(super) fn tail(&mut self) -> Option<u32> {
        let handle = self.processor.plugin_handle();
        let tail = handle.get_extension::<PluginTail>()?;
        if let TailLength::Finite(frames) = as_audio_thread(|| tail.get(&handle)) {
            Some(frames)
        } else {
            None
        }
    }

    pub fn reset(&mut self) {
        as_audio_thread(|| self.processor.reset());
    }

    /// Fills the chunk's outputs. They are silent if the plug-in reports an error.
    pub fn process(&mut self, chunk: &mut Chunk, report: &mut dyn FnMut(Report)) {
        self.fill_inputs(chunk);
        self.events.clear();
        chunk.events.iter().for_each(|&event| push_event(&mut self.events, event, self.layout.dialects));
        self.outputs.clear(chunk.frames);
        if as_audio_thread(|| self.call(chunk, report)).is_err() {
            self.outputs.clear(chunk.frames);
        }
        self.frames_done += chunk.frames as u64;
        let channels = self.layout.outputs.signals.iter().flat_map(|signal| signal.1);
        for (out, (port, channel)) in chunk.outputs.iter_mut().zip(channels) {
            out[..chunk.frames].copy_from_slice(&self.outputs.samples[port][channel][..chunk.frames]);
        }
    }

    /// A mono port gets the mean of left and right.
    fn fill_inputs(&mut self, chunk: &Chunk) {
        self.inputs.clear(chunk.frames);
        for ((_, channels), sides) in self.layout.inputs.signals.iter().zip(chunk.inputs.chunks(2)) {
            let gain = if channels[0] == channels[1] { 0.5 } else { 1.0 };
            for (&(port, channel), side) in channels.iter().zip(sides) {
                let samples = self.inputs.samples[port][channel][..chunk.frames].iter_mut();
                samples.zip(side).for_each(|(sum, sample)| *sum += gain * sample);
            }
        }
    }

    fn call(
        &mut self,
        chunk: &Chunk,
        report: &mut dyn FnMut(Report),
    ) -> Result<ProcessStatus, PluginInstanceError> {
        let frames = chunk.frames;
        let inputs = self.inputs.pointers.with_input_buffers(self.inputs.samples.iter_mut().map(|port| {
            let channels = port.iter_mut().map(move |channel| InputChannel::variable(&mut channel[..frames]));
            AudioPortBuffer { channels: AudioPortBufferType::f32_input_only(channels), latency: 0 }
        }));
        let mut outputs =
            self.outputs.pointers.with_output_buffers(self.outputs.samples.iter_mut().map(|port| {
                let channels = port.iter_mut().map(move |channel| &mut channel[..frames]);
                AudioPortBuffer { channels: AudioPortBufferType::f32_output_only(channels), latency: 0 }
            }));
        self.processor.ensure_processing_started()?.process(
            &inputs,
            &mut outputs,
            &self.events.as_input(),
            &mut OutputEvents::from_buffer(&mut EventReporter(report)),
            Some(self.frames_done),
            Some(&transport_event(&chunk.transport)),
        )
    }
}

/// Passes on the changes that a plug-in makes to its own parameters.
struct EventReporter<'a>(&'a mut dyn FnMut(Report));

impl OutputEventBuffer for EventReporter<'_> {
    fn try_push(&mut self, event: &UnknownEvent) -> Result<(), TryPushError> {
        match event.as_core_event() {
            Some(CoreEventSpace::ParamValue(own)) if (own.value() as f32).is_finite() => own
                .param_id()
                .into_iter()
                .for_each(|id| self.0(Report::Changed { id: id.get(), value: own.value() as f32 })),
            Some(CoreEventSpace::ParamGestureEnd(_)) => self.0(Report::GestureEnded),
            _ => {}
        }
        Ok(())
    }
}

/// Notes go as CLAP's own events where the plug-in takes those, since only they can have expression.
fn push_event(events: &mut EventBuffer, TimedEvent { frame, event }: TimedEvent, dialects: NoteDialects) {
    let (time, takes_notes) = (frame.into(), dialects.contains(NoteDialects::CLAP));
    let note = |channel: u8, key: u8| Pckn::new(0u16, channel & 0xF, key, Match::All);
    match event {
        PluginEvent::Midi([status @ 0x80..=0x9F, key, velocity]) if takes_notes => {
            let level = f64::from(velocity) / 127.0;
            if status >= 0x90 && velocity > 0 {
                events.push(&NoteOnEvent::new(time, note(status, key), level));
            } else {
                events.push(&NoteOffEvent::new(time, note(status, key), level));
            }
        }
        PluginEvent::Midi(bytes) if dialects.intersects(NoteDialects::MIDI | NoteDialects::MIDI_MPE) => {
            events.push(&MidiEvent::new(time, 0, bytes))
        }
        PluginEvent::Expression { channel, key, dimension, value } if takes_notes => {
            let (kind, value) = match dimension {
                Dimension::Pitch => (NoteExpressionType::Tuning, value / 100.0),
                Dimension::Pressure => (NoteExpressionType::Pressure, value / 127.0),
                Dimension::Brightness => (NoteExpressionType::Brightness, (value + 64.0) / 127.0),
            };
            events.push(&NoteExpressionEvent::new(time, note(channel, key.get()), kind, value.into()));
        }
        PluginEvent::Parameter { id, value } => ClapId::from_raw(id)
            .into_iter()
            .for_each(|id| events.push(&ParamValueEvent::new(time, id, Pckn::match_all(), value.into()))),
        PluginEvent::Midi(_) | PluginEvent::Expression { .. } => {}
    }
}

fn transport_event(transport: &Transport) -> TransportEvent {
    use TransportFlags as Flags;
    let mut flags = Flags::HAS_TEMPO
        | Flags::HAS_BEATS_TIMELINE
        | Flags::HAS_SECONDS_TIMELINE
        | Flags::HAS_TIME_SIGNATURE;
    flags.set(Flags::IS_PLAYING, transport.is_playing);
    let zero = FixedPoint::from_int(0);
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags,
        song_pos_beats: FixedPoint::from_float(transport.quarters),
        song_pos_seconds: FixedPoint::from_float(transport.seconds),
        tempo: transport.tempo,
        tempo_inc: 0.0,
        loop_start_beats: zero,
        loop_end_beats: zero,
        loop_start_seconds: zero,
        loop_end_seconds: zero,
        bar_start: FixedPoint::from_float(transport.bar_start),
        bar_number: transport.bar,
        time_signature_numerator: transport.meter[0],
        time_signature_denominator: transport.meter[1],
    }
}
