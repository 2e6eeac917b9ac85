//! What the test plug-ins say about themselves.

use crate::{FAULT, FAULTS, FLIP, GAIN, Kind, LATENCY, Shared};
use clack_extensions::{audio_ports::*, latency::*, note_ports::*, params::*, render::*, state::*};
use clack_plugin::{
    events::event_types::ParamValueEvent,
    prelude::*,
    stream::{InputStream, OutputStream},
};
use std::{
    ffi::CStr,
    fmt::Write as _,
    io::{Read, Write},
    sync::atomic::Ordering::Relaxed,
};

/// Each one's name and range. Its id is its index, and its default is 0.
const PARAMETERS: [(&str, f64, f64); 5] = [
    ("Gain", -60.0, 12.0),
    ("Latency", 0.0, 4096.0),
    ("Fault", 0.0, 3.0),
    ("Gesture", -60.0, 12.0),
    ("Flip", 0.0, 1.0),
];

pub struct MainThread<'a> {
    pub host: HostMainThreadHandle<'a>,
    pub shared: &'a Shared<'a>,
}

impl<'a> PluginMainThread<'a, Shared<'a>> for MainThread<'a> {
    fn on_main_thread(&self) {
        self.host.get_extension::<HostState>().unwrap().mark_dirty(&self.host);
    }
}

impl PluginAudioPortsImpl for MainThread<'_> {
    fn count(&self, is_input: bool) -> u32 {
        match (self.shared.kind, is_input) {
            (Kind::Sine, true) => 0,
            (Kind::Sine, false) | (Kind::Effect, true) => 2,
            _ => 1,
        }
    }

    fn get(&self, index: u32, _: bool, writer: &mut AudioPortInfoWriter) {
        let (name, flags) =
            if index == 0 { ("Main", AudioPortFlags::IS_MAIN) } else { ("Second", AudioPortFlags::empty()) };
        let channel_count = if self.shared.kind == Kind::Clock { 1 } else { 2 };
        writer.set(&AudioPortInfo {
            id: ClapId::new(index),
            name: name.as_bytes(),
            channel_count,
            flags,
            port_type: None,
            in_place_pair: None,
        });
    }
}

impl PluginNotePortsImpl for MainThread<'_> {
    fn count(&self, is_input: bool) -> u32 {
        (is_input && self.shared.kind == Kind::Sine).into()
    }

    fn get(&self, _: u32, _: bool, writer: &mut NotePortInfoWriter) {
        let supported_dialects = NoteDialects::CLAP | NoteDialects::MIDI;
        writer.set(&NotePortInfo {
            id: ClapId::new(0),
            name: b"Notes",
            supported_dialects,
            preferred_dialect: Some(NoteDialect::Clap),
        });
    }
}

impl PluginMainThreadParams for MainThread<'_> {
    fn count(&self) -> u32 {
        PARAMETERS.len() as u32
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let (name, min_value, max_value) = PARAMETERS[index as usize];
        let mut flags = ParamInfoFlags::IS_AUTOMATABLE;
        flags.set(ParamInfoFlags::IS_STEPPED, [LATENCY, FAULT, FLIP].contains(&(index as usize)));
        let (id, name, cookie) = (ClapId::new(index), name.as_bytes(), Default::default());
        writer.set(&ParamInfo {
            id,
            flags,
            cookie,
            name,
            module: b"",
            min_value,
            max_value,
            default_value: 0.0,
        });
    }

    fn get_value(&self, id: ClapId) -> Option<f64> {
        Some(self.shared.get(id.get() as usize))
    }

    fn value_to_text(&self, id: ClapId, value: f64, writer: &mut ParamDisplayWriter) -> std::fmt::Result {
        match id.get() as usize {
            GAIN => write!(writer, "{value:.1} dB"),
            FAULT => writer.write_str(FAULTS[value as usize]),
            _ => Err(std::fmt::Error),
        }
    }

    fn text_to_value(&self, _: ClapId, text: &CStr) -> Option<f64> {
        FAULTS.iter().position(|own| own.as_bytes() == text.to_bytes()).map(|index| index as f64)
    }

    fn flush(&self, events: &InputEvents, _: &mut OutputEvents) {
        for event in events.iter().filter_map(|event| event.as_event::<ParamValueEvent>()) {
            self.shared.set(event.param_id().unwrap().get() as usize, event.value());
        }
    }
}

impl PluginStateImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        output.write_all(&self.shared.get(GAIN).to_le_bytes())?;
        Ok(output.write_all(&[self.shared.is_inverted.load(Relaxed).into()])?)
    }

    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        let mut bytes = [0; 9];
        input.read_exact(&mut bytes)?;
        let [gain @ .., is_inverted] = bytes;
        self.shared.set(GAIN, f64::from_le_bytes(gain));
        self.shared.is_inverted.store(is_inverted == 1, Relaxed);
        Ok(())
    }
}

impl PluginLatencyImpl for MainThread<'_> {
    fn get(&self) -> u32 {
        self.shared.get(LATENCY) as u32
    }
}

impl PluginRenderImpl for MainThread<'_> {
    fn has_hard_realtime_requirement(&self) -> bool {
        false
    }

    fn set(&self, mode: RenderMode) -> Result<(), PluginError> {
        self.shared.is_offline.store(mode == RenderMode::Offline, Relaxed);
        Ok(())
    }
}
