//! A CLAP plug-in on its main thread. Every error is a predicate, such as "could not be loaded".

mod editor;
mod ffi;
mod host;
mod ports;
mod processor;

pub use processor::ClapProcessor;

use super::{
    catalog::{PluginInfo, PluginKind},
    protocol::{Description, RunMode, SavedState},
    worker::CHUNK_FRAMES,
};
use crate::{printable, song::ParameterInfo};
use clack_extensions::{
    latency::PluginLatency,
    params::{ParamInfoBuffer, ParamInfoFlags, PluginParams},
    render::{PluginRender, RenderMode},
    state::PluginState,
    timer::PluginTimer,
};
use clack_host::{events::event_types::ParamValueEvent, prelude::*};
use host::{ClapHost, EventSources, HostRequests};
use ports::PortLayout;
use std::{
    ffi::{CStr, CString},
    path::Path,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Instant,
};

/// The format's name in projects, and the extension of its files.
pub const FORMAT: &str = "clap";
const MOST_PARAMETERS: u32 = 10_000;

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).replace(printable::is_control, " ").trim().into()
}

/// Lists the instruments and the audio effects in a file.
pub fn scan(path: &Path) -> Result<Vec<PluginInfo>, String> {
    let entry = ffi::load_file(path)?;
    let descriptors = entry.get_plugin_factory().ok_or("holds no plug-ins")?.plugin_descriptors();
    let word = |own: Option<&CStr>| own.map(|own| text(own.to_bytes())).filter(|own| !own.is_empty());
    let infos = descriptors.filter_map(|own| {
        let (id, has) =
            (own.id()?.to_str().ok()?.to_owned(), |feature| own.features().any(|own| own == feature));
        let kind = match has(c"instrument") {
            true => PluginKind::Instrument,
            false if has(c"note-effect") && !has(c"audio-effect") => return None,
            false => PluginKind::Effect,
        };
        let (name, vendor) =
            (word(own.name()).unwrap_or_else(|| id.clone()), word(own.vendor()).unwrap_or_default());
        Some(PluginInfo { id, name, vendor, format: FORMAT.into(), kind, path: path.into() })
    });
    Some(Vec::from_iter(infos))
        .filter(|all| !all.is_empty())
        .ok_or("holds no instrument and no audio effect".into())
}

pub struct ClapPlugin {
    instance: PluginInstance<ClapHost>,
    rate: u32,
}

impl ClapPlugin {
    pub fn load(path: &Path, id: &str, mode: RunMode) -> Result<Self, String> {
        let failed = |error: &dyn std::fmt::Display| format!("could not be created: {error}");
        let host = HostInfo::new("Pianola", "Pianola", "", env!("CARGO_PKG_VERSION"))
            .map_err(|error| failed(&error))?;
        let (entry, id) = (ffi::load_file(path)?, CString::new(id).map_err(|error| failed(&error))?);
        let instance = PluginInstance::<ClapHost>::new(
            |()| HostRequests::new(),
            |requests| EventSources::new(requests),
            &entry,
            &id,
            &host,
        );
        let mut plugin = Self { instance: instance.map_err(|error| failed(&error))?, rate: mode.rate };
        let handle = plugin.instance.plugin_handle();
        if let Some(render) = handle.get_extension::<PluginRender>().filter(|_| mode.is_offline) {
            _ = render.set(&handle, RenderMode::Offline);
        }
        Ok(plugin)
    }

    pub fn activate(&mut self) -> Result<ClapProcessor, String> {
        let configuration = PluginAudioConfiguration {
            sample_rate: self.rate.into(),
            min_frames_count: 1,
            max_frames_count: CHUNK_FRAMES as u32,
        };
        let layout = PortLayout::of(&self.instance.plugin_handle());
        let processor = self.instance.activate(|_, _| (), configuration);
        // A plug-in announces its latency while it is being activated, which calls for no further restart.
        self.take_restart_request();
        let processor = processor.map_err(|_| format!("refused to run at {} Hz", self.rate))?;
        Ok(ClapProcessor::new(processor, layout))
    }

    pub fn deactivate(&mut self, processor: ClapProcessor) {
        self.instance.deactivate(processor.stop());
    }

    pub fn describe(&mut self, processor: &mut ClapProcessor) -> Description {
        let (parameters, has_window, handle) =
            (self.parameters(), self.has_editor(), self.instance.plugin_handle());
        let latency = handle.get_extension::<PluginLatency>().map_or(0, |own| own.get(&handle));
        let (inputs, outputs) = (processor.layout.input_count(), processor.layout.output_names());
        Description { parameters, latency, tail: processor.tail(), inputs, outputs, has_window }
    }

    /// Those that a user can set.
    fn parameters(&mut self) -> Vec<ParameterInfo> {
        let (handle, mut buffer) = (self.instance.plugin_handle(), ParamInfoBuffer::new());
        let Some(params) = handle.get_extension::<PluginParams>() else { return Vec::new() };
        let infos = (0..params.count(&handle).min(MOST_PARAMETERS)).filter_map(|index| {
            let info = params.get_info(&handle, index, &mut buffer)?;
            let [low, high, default] =
                [info.min_value, info.max_value, info.default_value].map(|own| own as f32);
            let name = Some(text(info.name))
                .filter(|own| !own.is_empty())
                .unwrap_or_else(|| format!("Parameter {}", index + 1));
            let is_stepped = info.flags.contains(ParamInfoFlags::IS_STEPPED);
            let is_offered = !info.flags.intersects(ParamInfoFlags::IS_READONLY | ParamInfoFlags::IS_HIDDEN);
            is_offered.then_some(ParameterInfo { id: info.id.get(), name, low, high, default, is_stepped })
        });
        infos.filter(ParameterInfo::is_usable).collect()
    }

    fn values(&mut self) -> Vec<(u32, f32)> {
        let (parameters, handle) = (self.parameters(), self.instance.plugin_handle());
        let value = |info: ParameterInfo| {
            let value = handle
                .get_extension::<PluginParams>()?
                .get_value(&handle, ClapId::from_raw(info.id)?)? as f32;
            value.is_finite().then_some((info.id, value))
        };
        parameters.into_iter().filter_map(value).collect()
    }

    /// The bytes are empty if the plug-in has no state, or cannot save it.
    pub fn save(&mut self) -> SavedState {
        let (values, handle, mut bytes) = (self.values(), self.instance.plugin_handle(), Vec::new());
        if handle.get_extension::<PluginState>().is_some_and(|state| state.save(&handle, &mut bytes).is_err())
        {
            bytes.clear();
        }
        SavedState { bytes: bytes.into(), values }
    }

    /// The plug-in must not be active. The values are set even if it refuses the bytes.
    pub fn restore(&mut self, saved: &SavedState) -> Result<(), String> {
        let handle = self.instance.plugin_handle();
        let state = handle.get_extension::<PluginState>().filter(|_| !saved.bytes.is_empty());
        let loaded = state.map_or(Ok(()), |state| state.load(&handle, &mut &saved.bytes[..]));
        let (present, mut events) =
            (std::collections::HashMap::<_, _>::from_iter(self.values()), EventBuffer::new());
        for &(id, value) in
            saved.values.iter().filter(|(id, value)| present.get(id).is_some_and(|own| own != value))
        {
            events.push(&ParamValueEvent::new(0, ClapId::new(id), Pckn::match_all(), value.into()));
        }
        if let Some(mut handle) = self.instance.inactive_plugin_handle().filter(|_| !events.is_empty())
            && let Some(params) = handle.get_extension::<PluginParams>()
        {
            params.flush(&mut handle, &events.as_input(), &mut OutputEvents::void());
        }
        loaded.map_err(|_| "refused its saved state".into())
    }

    pub fn text_of(&mut self, id: u32, value: f32) -> Option<String> {
        let (handle, mut buffer) = (self.instance.plugin_handle(), [0; 256]);
        let params = handle.get_extension::<PluginParams>()?;
        params
            .value_to_text(&handle, ClapId::from_raw(id)?, value.into(), &mut buffer)
            .ok()
            .map(|own| text(own))
    }

    pub fn value_of(&mut self, id: u32, text: &str) -> Option<f32> {
        let handle = self.instance.plugin_handle();
        let params = handle.get_extension::<PluginParams>()?;
        Some(params.text_to_value(&handle, ClapId::from_raw(id)?, &CString::new(text).ok()?)? as f32)
    }

    fn take(&self, request: impl FnOnce(&HostRequests) -> &AtomicBool) -> bool {
        self.instance.access_shared_handler(|requests| request(requests).swap(false, Relaxed))
    }

    pub fn take_restart_request(&self) -> bool {
        self.take(|requests| &requests.restart)
    }

    /// Whether the plug-in has announced a change of its state or its values since the last call.
    pub fn take_changes(&self) -> bool {
        self.take(|requests| &requests.has_changed)
    }

    /// Makes the calls that the plug-in has asked for: its callback, its timers and its descriptors.
    pub fn idle(&mut self) {
        if self.take(|requests| &requests.callback) {
            self.instance.call_on_main_thread_callback();
        }
        // A callback may remove any timer, so each one is looked up just before its turn.
        let now = Instant::now();
        let next_due = |sources: &EventSources| {
            let mut timers = sources.timers.borrow_mut();
            let timer = timers.iter_mut().find(|timer| timer.due < now)?;
            timer.due = now + timer.period;
            Some(timer.id)
        };
        while let Some(id) = self.instance.access_handler(next_due) {
            let handle = self.instance.plugin_handle();
            handle.get_extension::<PluginTimer>().into_iter().for_each(|timer| timer.on_timer(&handle, id));
        }
        #[cfg(target_os = "linux")]
        self.serve_descriptors();
    }

    #[cfg(target_os = "linux")]
    fn serve_descriptors(&mut self) {
        use clack_extensions::posix_fd::{FdFlags, PluginPosixFd};
        for fd in self
            .instance
            .access_handler(|sources| Vec::from_iter(sources.descriptors.borrow().keys().copied()))
        {
            let wanted =
                self.instance.access_handler(|sources| sources.descriptors.borrow().get(&fd).copied());
            let states =
                [FdFlags::READ, FdFlags::WRITE, FdFlags::ERROR].into_iter().zip(super::system::readiness(fd));
            let ready = FdFlags::from_iter(states.filter(|own| own.1).map(|own| own.0))
                & wanted.unwrap_or(FdFlags::empty());
            let handle = self.instance.plugin_handle();
            if let Some(extension) = handle.get_extension::<PluginPosixFd>().filter(|_| !ready.is_empty()) {
                extension.on_fd(&handle, fd, ready);
            }
        }
    }
}
