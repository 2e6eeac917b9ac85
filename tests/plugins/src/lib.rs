//! Three CLAP plug-ins for Pianola's tests, whose output shows what the host has told them.
//!
//! - **Test Sine** plays a cosine for each note, at the level of `Gain` times controller 11. Its second output is inverted.
//! - **Test Effect** is stereo. It applies `Gain` and `Latency`, and adds its side-chain.
//! - **Test Clock** is a mono effect. Its level is the position in quarter notes divided by 100, or by 50 when offline.
//!
//! `Fault` makes each misbehave. A file whose name has "crash" or "hang" in it does so while it is loaded.

mod audio;
mod main_thread;

use clack_extensions::{
    audio_ports::PluginAudioPorts, latency::PluginLatency, note_ports::PluginNotePorts, params::PluginParams,
    render::PluginRender, state::PluginState, tail::PluginTail,
};
use clack_plugin::{entry::prelude::*, prelude::*};
use std::{
    ffi::CStr,
    path::{Path, PathBuf},
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

const GAIN: usize = 0;
const LATENCY: usize = 1;
const FAULT: usize = 2;
/// Stands for a move in the plug-in's own window: setting it makes the plug-in set `Gain` to the same value.
const GESTURE: usize = 3;
/// Stands for a setting that is no parameter: setting it to 1 makes the plug-in invert its output, and keep that in its state.
const FLIP: usize = 4;
const FAULTS: [&str; 4] = ["none", "crash", "hang", "nan"];

/// Puts the plug-ins into a folder, as a file of this name.
pub fn install(folder: &Path, name: &str) -> PathBuf {
    let library = format!("{}test_plugins{}", std::env::consts::DLL_PREFIX, std::env::consts::DLL_SUFFIX);
    let (built, path) = (std::env::current_exe().unwrap().with_file_name(library), folder.join(name));
    std::fs::create_dir_all(folder).unwrap();
    std::fs::copy(built, &path).unwrap();
    path
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Sine,
    Effect,
    Clock,
}

struct Shared<'a> {
    kind: Kind,
    host: HostSharedHandle<'a>,
    values: [AtomicU64; 5],
    is_inverted: AtomicBool,
    is_offline: AtomicBool,
}

impl Shared<'_> {
    fn get(&self, parameter: usize) -> f64 {
        f64::from_bits(self.values[parameter].load(Relaxed))
    }

    fn set(&self, parameter: usize, value: f64) {
        self.values[parameter].store(value.to_bits(), Relaxed);
    }
}

impl<'a> PluginShared<'a> for Shared<'a> {}

struct TestPlugin;

impl Plugin for TestPlugin {
    type AudioProcessor<'a> = audio::Processor<'a>;
    type Shared<'a> = Shared<'a>;
    type MainThread<'a> = main_thread::MainThread<'a>;

    fn declare_extensions(builder: &mut PluginExtensions<Self>, _: Option<&Shared>) {
        builder.register::<PluginAudioPorts>().register::<PluginNotePorts>().register::<PluginParams>();
        builder
            .register::<PluginState>()
            .register::<PluginLatency>()
            .register::<PluginRender>()
            .register::<PluginTail>();
    }
}

fn misbehave(fault: &str) {
    match fault {
        "crash" => std::process::abort(),
        "hang" => loop {
            std::thread::park()
        },
        _ => {}
    }
}

struct Factory([(Kind, PluginDescriptor); 3]);

impl PluginFactoryImpl for Factory {
    fn plugin_count(&self) -> u32 {
        3
    }

    fn plugin_descriptor(&self, index: u32) -> Option<&PluginDescriptor> {
        Some(&self.0.get(index as usize)?.1)
    }

    fn create_plugin<'a>(&'a self, host: HostInfo<'a>, id: &CStr) -> Option<PluginInstance<'a>> {
        let (kind, descriptor) = self.0.iter().find(|own| own.1.id() == Some(id))?;
        let shared = |host| {
            let (values, [is_inverted, is_offline]) = Default::default();
            Ok(Shared { kind: *kind, host, values, is_inverted, is_offline })
        };
        Some(PluginInstance::new::<TestPlugin>(host, descriptor, shared, |host, shared| {
            Ok(main_thread::MainThread { host, shared })
        }))
    }
}

struct TestEntry(PluginFactoryWrapper<Factory>);

impl Entry for TestEntry {
    fn new(path: Option<&CStr>) -> Result<Self, EntryLoadError> {
        let path = path.unwrap_or_default().to_string_lossy();
        FAULTS
            .into_iter()
            .filter(|fault| path.rsplit('/').next().is_some_and(|name| name.contains(fault)))
            .for_each(misbehave);
        println!("A plug-in may print anything.");
        let kinds = [
            (Kind::Sine, "Sine", c"instrument"),
            (Kind::Effect, "Effect", c"audio-effect"),
            (Kind::Clock, "Clock", c"audio-effect"),
        ];
        Ok(Self(PluginFactoryWrapper::new(Factory(kinds.map(|(kind, name, feature)| {
            let descriptor =
                PluginDescriptor::new(&format!("test.{}", name.to_lowercase()), &format!("Test {name}"));
            (kind, descriptor.with_vendor("Pianola tests").with_features([feature]))
        })))))
    }

    fn declare_factories<'a>(&'a self, builder: &mut EntryFactories<'a>) {
        builder.register_factory(&self.0);
    }
}

clack_export_entry!(TestEntry);
