//! Keeps the configured inputs connected. midir has no hotplug events, so this polls.

use super::{
    CLIENT, Inlet, Present, Shared, VIRTUAL, Wanted, is_thru, lock, named, names,
    system::{InputConnection, Listener},
    with_virtual,
};
use midir::{MidiInput, MidiInputPort, MidiOutput};
use std::{collections::BTreeMap, thread, time::Duration};

/// Shorter than it takes to unplug and replug a cable, so no change is missed.
const LOOK_EVERY: Duration = Duration::from_millis(100);
const RETRY_SYSTEM: Duration = Duration::from_secs(2);

/// By name. The virtual input has no port.
type Connections = BTreeMap<String, (Option<MidiInputPort>, InputConnection)>;

pub fn watch(board: &Shared, inlet: &Inlet) {
    let (_quiet, mut system, mut connections) = (crate::devices::hush_alsa(), None, Connections::new());
    while !lock(board).is_closing {
        system = system.or_else(|| {
            Some((MidiInput::new(CLIENT).ok()?, MidiOutput::new(CLIENT).ok()?, Listener::open()?))
        });
        let mut present = Present { has_system: Some(system.is_some()), ..Present::default() };
        if let Some((input, output, listener)) = &system {
            let (ports, wanted) = (named(input), lock(board).wanted.clone());
            let all = ports.iter().map(|(name, port)| (&**name, Some(port))).chain([(VIRTUAL, None)]);
            reconnect(
                &mut connections,
                all.filter(|(name, _)| wanted.takes(name)).collect(),
                listener,
                inlet,
            );
            // Pianola's virtual input cannot be told from that of another running instance.
            let is_own = |name: &String| wanted.takes(VIRTUAL) && name.starts_with(CLIENT);
            present.outputs = with_virtual(names(output).into_iter().filter(|name| !is_own(name)).collect());
            present.inputs = with_virtual(ports.into_iter().map(|(name, _)| name).collect());
            present.connected = connections.keys().cloned().collect();
        }
        if std::mem::replace(&mut lock(board).present, present.clone()) != present {
            inlet.ring();
        }
        thread::park_timeout(if system.is_some() { LOOK_EVERY } else { RETRY_SYSTEM });
    }
}

impl Wanted {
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
    listener: &Listener,
    inlet: &Inlet,
) {
    connections.retain(|name, (port, _)| wanted.contains(&(name, port.as_ref())));
    for (name, port) in wanted {
        if !connections.contains_key(name)
            && let Some(connection) = listener.connect(port, inlet.jack(name))
        {
            connections.insert(name.into(), (port.cloned(), connection));
        }
    }
}
