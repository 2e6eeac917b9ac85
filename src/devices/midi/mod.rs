//! MIDI ports. One thread keeps inputs connected as they come and go. Another sends the engine's output, each
//! message at its due time.

mod chase;
mod input_hub;
mod inputs;
mod output_tracker;
mod outputs;
mod pacing;
mod queue;
mod sync_router;
mod system;
pub use input_hub::{InputHub, MidiInputEvent, PortParser};
#[cfg(test)]
pub use output_tracker::OutputTracker;

pub use sync_router::SyncInputConfig;
pub use system::VIRTUAL;

use crate::{
    engine::{
        midi_queues::{MidiQueues, TransportTimestamp},
        sync::FollowerReport,
    },
    midi::sync::machine::MmcCommand,
    mutex::lock,
};
use crossbeam_channel::{Receiver, bounded, unbounded};
use midir::{MidiIO, MidiInput, MidiOutput};
use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex},
    thread::{self, JoinHandle},
};

const CLIENT: &str = "Pianola";
const QUEUE: usize = 16_384;
pub const NO_SYSTEM: &str = if cfg!(target_os = "linux") {
    "there is no ALSA sequencer; `sudo modprobe snd-seq` starts it"
} else {
    "the system's MIDI service did not start"
};

/// Which ports to use.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PortConfig {
    /// Connects the inputs whose names contain this, ignoring case. `None` connects no input.
    pub inputs_with: Option<String>,
    pub ignored: Vec<String>,
    pub outputs: BTreeSet<String>,
    /// Keeps the virtual output open while nothing plays to it, so that other programs can connect.
    pub offers_output: bool,
    pub input_config: SyncInputConfig,
}

/// The ports that the system has now.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AvailablePorts {
    pub inputs: Vec<String>,
    /// The inputs that are being listened to.
    pub connected: Vec<String>,
    pub outputs: Vec<String>,
    /// Whether the system's MIDI service is available. `None` until the first attempt to open it.
    pub has_system: Option<bool>,
}

#[derive(Default)]
struct PortRegistry {
    wanted: PortConfig,
    present: AvailablePorts,
    is_closing: bool,
}

type SharedPortRegistry = Arc<Mutex<PortRegistry>>;

/// Dropping it ends every note on the outputs.
pub struct MidiPorts {
    pub midi_queues: MidiQueues,
    pub input_hub: InputHub,
    /// All input, with its times.
    pub heard: Receiver<MidiInputEvent>,
    pub timestamps: Receiver<TransportTimestamp>,
    /// Reports from the engine's sync follower.
    pub reports: Receiver<FollowerReport>,
    /// Machine control commands from external transport buttons.
    pub orders: Receiver<MmcCommand>,
    pub outgoing: Receiver<crate::engine::midi_queues::OutgoingMessage>,
    registry: SharedPortRegistry,
    threads: Vec<JoinHandle<()>>,
}

impl MidiPorts {
    /// Creates the queues and the input hub without opening any real port.
    pub fn closed() -> Self {
        let ((to_engine, live), (out, outgoing), (to_app, timestamps), (log, heard)) =
            (bounded(QUEUE), bounded(QUEUE), bounded(QUEUE), unbounded());
        let ((to_follower, master), (from_follower, reports), (buttons, orders)) =
            (bounded(QUEUE), bounded(QUEUE), bounded(QUEUE));
        let midi_queues = MidiQueues {
            live,
            live_overflowed: Arc::default(),
            out,
            out_overflowed: Arc::default(),
            timestamps: to_app,
            master,
            reports: from_follower,
        };
        let sync_router = sync_router::SyncRouter::new(to_follower, buttons);
        let input_hub = InputHub::new(to_engine, Arc::clone(&midi_queues.live_overflowed), log, sync_router);
        Self {
            midi_queues,
            input_hub,
            heard,
            timestamps,
            reports,
            orders,
            outgoing,
            registry: SharedPortRegistry::default(),
            threads: Vec::new(),
        }
    }

    pub fn open() -> Self {
        let mut ports = Self::closed();
        let (registry, input_hub) = (Arc::clone(&ports.registry), ports.input_hub.clone());
        ports.threads.push(thread::spawn(move || inputs::watch(&registry, &input_hub)));
        let (registry, input_hub, outgoing) =
            (Arc::clone(&ports.registry), ports.input_hub.clone(), ports.outgoing.clone());
        let overflowed = Arc::clone(&ports.midi_queues.out_overflowed);
        ports
            .threads
            .push(thread::spawn(move || outputs::send(&registry, &input_hub, &outgoing, &overflowed)));
        ports
    }

    pub fn want(&self, wanted: PortConfig) {
        self.input_hub.sync_router().set_input_config(wanted.input_config.clone());
        if std::mem::replace(&mut lock(&self.registry).wanted, wanted.clone()) != wanted {
            self.threads.iter().for_each(|thread| thread.thread().unpark());
        }
    }

    pub fn present(&self) -> AvailablePorts {
        lock(&self.registry).present.clone()
    }
}

impl Drop for MidiPorts {
    fn drop(&mut self) {
        lock(&self.registry).is_closing = true;
        for thread in self.threads.drain(..) {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

/// Lists the ports once, without connecting.
pub fn survey() -> AvailablePorts {
    let _quiet = super::silence_alsa_errors();
    match (MidiInput::new(CLIENT), MidiOutput::new(CLIENT)) {
        (Ok(input), Ok(output)) => AvailablePorts {
            inputs: with_virtual(names(&input)),
            outputs: with_virtual(names(&output)),
            connected: Vec::new(),
            has_system: Some(true),
        },
        _ => AvailablePorts { has_system: Some(false), ..AvailablePorts::default() },
    }
}

/// Whether the port only forwards what programs send to it.
pub fn is_thru(name: &str) -> bool {
    name.starts_with("Midi Through")
}

/// Whether the port exists even with no device plugged in.
pub fn is_built_in(name: &str) -> bool {
    is_thru(name) || name == VIRTUAL
}

fn with_virtual(mut names: Vec<String>) -> Vec<String> {
    names.extend(system::HAS_VIRTUAL_PORTS.then(|| VIRTUAL.into()));
    names
}

fn names(system: &impl MidiIO) -> Vec<String> {
    named(system).into_iter().map(|(name, _)| name).collect()
}

/// Other programs' ports, by names that stay the same when they are plugged in again.
fn named<S: MidiIO>(system: &S) -> Vec<(String, S::Port)> {
    let mut ports: Vec<(String, _)> = Vec::new();
    for port in system.ports() {
        // Listening to Pianola's own virtual output would cause feedback.
        let is_listed = |name: &String| !name.starts_with(CLIENT) || name.contains(system::VIRTUAL_INPUT);
        let Some(name) = system.port_name(&port).ok().filter(is_listed) else {
            continue;
        };
        let name = stable_name(&name);
        let mut numbered =
            std::iter::once(name.clone()).chain((2..).map(|number| format!("{name} #{number}")));
        let free = numbered.find(|name| ports.iter().all(|(taken, _)| taken != name));
        ports.extend(free.map(|name| (name, port)));
    }
    ports
}

/// ALSA's names are `client:port 20:0`, and the numbers change with the order of plugging in.
fn stable_name(name: &str) -> String {
    let is_address = |word: &str| {
        word.split_once(':').is_some_and(|(a, b)| a.parse::<u8>().is_ok() && b.parse::<u8>().is_ok())
    };
    match name
        .rsplit_once(' ')
        .filter(|(_, last)| is_address(last))
        .and_then(|(name, _)| name.split_once(':'))
    {
        Some((client, port)) if port.starts_with(client) => port.trim().into(),
        Some((client, port)) => format!("{client} {}", port.trim()),
        None => name.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_does_not_depend_on_the_order_of_plugging_in() {
        let names = [
            "USB Keyboard:USB Keyboard MIDI 1 20:0",
            "USB Keyboard:USB Keyboard MIDI 1 28:0",
            "VMPK:out 128:0",
            "IAC Bus 1",
        ];
        assert_eq!(
            names.map(stable_name),
            ["USB Keyboard MIDI 1", "USB Keyboard MIDI 1", "VMPK out", "IAC Bus 1"]
        );
    }
}
