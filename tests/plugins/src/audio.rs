//! The sound of the test plug-ins.

use crate::{FAULT, FAULTS, FLIP, GAIN, GESTURE, Kind, LATENCY, Shared, main_thread::MainThread, misbehave};
use clack_extensions::{params::PluginAudioProcessorParams, tail::*};
use clack_plugin::{
    events::{event_types::*, spaces::CoreEventSpace},
    prelude::*,
};
use std::{collections::VecDeque, f64::consts::TAU, sync::atomic::Ordering::Relaxed};

struct Voice {
    key: i16,
    semitones: f64,
    phase: f64,
}

pub struct Processor<'a> {
    shared: &'a Shared<'a>,
    rate: f64,
    voices: Vec<Voice>,
    swell: f64,
    delay: VecDeque<[f32; 2]>,
}

impl<'a> PluginAudioProcessor<'a, Shared<'a>, MainThread<'a>> for Processor<'a> {
    fn activate(
        _: HostAudioProcessorHandle<'a>,
        _: &MainThread<'a>,
        shared: &'a Shared<'a>,
        setup: PluginAudioConfiguration,
    ) -> Result<Self, PluginError> {
        let delay = vec![[0.0; 2]; shared.get(LATENCY) as usize].into();
        Ok(Self { shared, rate: setup.sample_rate, voices: Vec::new(), swell: 1.0, delay })
    }

    fn process(
        &mut self,
        process: Process,
        mut audio: Audio,
        events: Events,
    ) -> Result<ProcessStatus, PluginError> {
        let (mut waiting, transport) = (events.input.iter().peekable(), process.transport.unwrap());
        for frame in 0..audio.frames_count() {
            while let Some(event) = waiting.next_if(|event| event.header().time() == frame) {
                self.obey(event, events.output);
            }
            let quarters =
                transport.song_pos_beats.to_float() + f64::from(frame) * transport.tempo / 60.0 / self.rate;
            let sides = self.next_frame(&audio, frame as usize, quarters);
            for (mut port, sign) in audio.output_ports().zip([1.0, -1.0]) {
                let mut channels = port.channels()?.into_f32().unwrap();
                channels
                    .iter_mut()
                    .zip(sides)
                    .for_each(|(channel, sample)| channel[frame as usize] = sign * sample);
            }
        }
        assert!(waiting.next().is_none(), "an event is out of order, or beyond the last frame");
        Ok(ProcessStatus::Continue)
    }
}

impl Processor<'_> {
    fn obey(&mut self, event: &UnknownEvent, output: &mut OutputEvents) {
        match event.as_core_event() {
            Some(CoreEventSpace::NoteOn(note)) => {
                self.voices.push(Voice { key: note.pckn().raw_key(), semitones: 0.0, phase: 0.0 })
            }
            Some(CoreEventSpace::NoteOff(note)) => {
                self.voices.retain(|voice| voice.key != note.pckn().raw_key())
            }
            Some(CoreEventSpace::NoteExpression(own))
                if own.expression_type() == Some(NoteExpressionType::Tuning) =>
            {
                self.voices
                    .iter_mut()
                    .filter(|voice| voice.key == own.pckn().raw_key())
                    .for_each(|voice| voice.semitones = own.value())
            }
            Some(CoreEventSpace::Midi(own)) => match own.data() {
                [0xB0..=0xBF, 11, value] => self.swell = f64::from(value) / 127.0,
                [0xC0..=0xCF, ..] => self.shared.set(GAIN, -60.0),
                _ => {}
            },
            Some(CoreEventSpace::ParamValue(own)) => {
                self.set(own.param_id().unwrap().get() as usize, own.value(), output)
            }
            _ => {}
        }
    }

    fn set(&mut self, parameter: usize, value: f64, output: &mut OutputEvents) {
        let shared = self.shared;
        shared.set(parameter, value);
        match parameter {
            LATENCY if value as usize != self.delay.len() => shared.host.request_restart(),
            GESTURE if value != 0.0 => {
                let gain = ClapId::new(GAIN as u32);
                shared.set(GAIN, value);
                _ = output.try_push(ParamValueEvent::new(0, gain, Pckn::match_all(), value));
                _ = output.try_push(ParamGestureEndEvent::new(0, gain));
            }
            FLIP if value == 1.0 => {
                shared.is_inverted.store(true, Relaxed);
                shared.host.request_callback();
            }
            _ => {}
        }
    }

    /// A fault waits for sound, so that the plug-in can be started with it.
    fn next_frame(&mut self, audio: &Audio, frame: usize, quarters: f64) -> [f32; 2] {
        let shared = self.shared;
        let input = |port, side| {
            audio.input_port(port).unwrap().channels().unwrap().into_f32().unwrap().channel(side).unwrap()
                [frame]
        };
        let gain = 10f32.powf(shared.get(GAIN) as f32 / 20.0)
            * if shared.is_inverted.load(Relaxed) { -1.0 } else { 1.0 };
        let sides = match shared.kind {
            Kind::Sine => [gain * self.next_sample(); 2],
            Kind::Effect => [0, 1].map(|side| gain * input(0, side) + input(1, side)),
            Kind::Clock => {
                [[1.0, -1.0][frame % 2] * quarters as f32
                    / if shared.is_offline.load(Relaxed) { 50.0 } else { 100.0 }; 2]
            }
        };
        let fault = if sides == [0.0; 2] { "" } else { FAULTS[shared.get(FAULT) as usize] };
        misbehave(fault);
        self.delay.push_back(if fault == "nan" { [f32::NAN; 2] } else { sides });
        self.delay.pop_front().unwrap()
    }

    fn next_sample(&mut self) -> f32 {
        let mut sum = 0.0;
        for voice in &mut self.voices {
            sum += 0.25 * self.swell * (TAU * voice.phase).cos();
            voice.phase += 440.0 * ((f64::from(voice.key - 69) + voice.semitones) / 12.0).exp2() / self.rate;
        }
        sum as f32
    }
}

impl PluginAudioProcessorParams for Processor<'_> {
    fn flush(&mut self, events: &InputEvents, output: &mut OutputEvents) {
        events.iter().for_each(|event| self.obey(event, output));
    }
}

impl PluginTailImpl for Processor<'_> {
    fn get(&self) -> TailLength {
        TailLength::Finite(0)
    }
}
