//! Keeps the configured inputs connected. midir has no hotplug events, so this polls.

use super::{
    AvailablePorts, CLIENT, InputHub, PortConfig, SharedPortRegistry, VIRTUAL, is_thru, lock, named, names,
    system::{InputConnection, InputListener},
    with_virtual,
};
use midir::{MidiInput, MidiInputPort, MidiOutput};
use std::{collections::BTreeMap, thread, time::Duration};

/// Shorter than it takes to unplug and replug a cable, so no change is missed.
const SCAN_INTERVAL: Duration = Duration::from_millis(100);
const RETRY_SYSTEM: Duration = Duration::from_secs(2);

/// By name. The virtual input has no port.
type Connections = BTreeMap<String, (Option<MidiInputPort>, InputConnection)>;

pub fn watch(registry: &SharedPortRegistry, input_hub: &InputHub) {
    let (_quiet, mut system, mut connections) =
        (crate::devices::silence_alsa_errors(), None, Connections::new());
    while !lock(registry).is_closing {
        system = system.or_else(|| {
            Some((MidiInput::new(CLIENT).ok()?, MidiOutput::new(CLIENT).ok()?, InputListener::open()?))
        });
        let mut present = AvailablePorts { has_system: Some(system.is_some()), ..AvailablePorts::default() };
        if let Some((input, output, listener)) = &system {
            let (ports, wanted) = (named(input), lock(registry).wanted.clone());
            let all = ports.iter().map(|(name, port)| (&**name, Some(port))).chain([(VIRTUAL, None)]);
            reconnect(
                &mut connections,
                all.filter(|(name, _)| wanted.takes(name)).collect(),
                listener,
                input_hub,
            );
            // Pianola's virtual input cannot be told from that of another running instance.
            let is_own = |name: &String| wanted.takes(VIRTUAL) && name.starts_with(CLIENT);
            present.outputs = with_virtual(names(output).into_iter().filter(|name| !is_own(name)).collect());
            present.inputs = with_virtual(ports.into_iter().map(|(name, _)| name).collect());
            present.connected = connections.keys().cloned().collect();
        }
        if std::mem::replace(&mut lock(registry).present, present.clone()) != present {
            input_hub.wake();
        }
        thread::park_timeout(if system.is_some() { SCAN_INTERVAL } else { RETRY_SYSTEM });
    }
}

impl PortConfig {
    fn takes(&self, name: &str) -> bool {
        let is_meant =
            self.inputs_with.as_ref().is_some_and(|part| name.to_lowercase().contains(&part.to_lowercase()));
        // A thru port that is also an output would only return what Pianola sends to it.
        is_meant
            && !self.ignored.iter().any(|own| own == name)
            && !(is_thru(name) && self.outputs.contains(name))
    }
}

/// Dropping a connection drops its parser, which releases its held keys.
fn reconnect(
    connections: &mut Connections,
    wanted: Vec<(&str, Option<&MidiInputPort>)>,
    listener: &InputListener,
    input_hub: &InputHub,
) {
    connections.retain(|name, (port, _)| wanted.contains(&(name, port.as_ref())));
    for (name, port) in wanted {
        if !connections.contains_key(name)
            && let Some(connection) = listener.connect(port, input_hub.parser(name))
        {
            connections.insert(name.into(), (port.cloned(), connection));
        }
    }
}
