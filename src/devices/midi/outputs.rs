//! Sends the engine's MIDI output, timing each message to when the audio of its frame is heard.

use super::{
    CLIENT, InputHub, SharedPortRegistry, VIRTUAL, lock, named,
    output_tracker::OutputTracker,
    pacing::{OutputPacer, TrafficKind},
    queue::SendQueue,
    system::OutputConnection,
};
use crate::{
    engine::midi_queues::{OutgoingMessage, PortPayload},
    midi::{Message, PortId},
    song::EventBody,
};
use crossbeam_channel::Receiver;
use midir::{MidiOutput, MidiOutputPort};
use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

/// Waiting on the channel would make the audio thread take a lock, so this polls.
const POLL: Duration = Duration::from_millis(1);
const SCAN_INTERVAL: Duration = Duration::from_millis(100);
/// A port scan takes time, so it waits for a gap this long between messages, but at most `LONGEST_SCAN_DELAY`.
const GAP: Duration = Duration::from_millis(3);
const LONGEST_SCAN_DELAY: Duration = Duration::from_secs(1);
/// How long a closing port may take to finish sending a SysEx dump.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Default)]
struct OutputPort {
    tracker: OutputTracker,
    pacer: OutputPacer,
    /// The port is `None` for the virtual output.
    connection: Option<(Option<MidiOutputPort>, OutputConnection)>,
}

struct OutputPorts<'a> {
    input_hub: &'a InputHub,
    system: Option<MidiOutput>,
    all: BTreeMap<PortId, OutputPort>,
    wanted: std::collections::BTreeSet<String>,
    offers_virtual: bool,
    last_scan: Instant,
}

pub fn send(
    registry: &SharedPortRegistry,
    input_hub: &InputHub,
    outgoing: &Receiver<OutgoingMessage>,
    overflowed: &AtomicBool,
) {
    let _quiet = crate::devices::silence_alsa_errors();
    let mut outputs = OutputPorts {
        input_hub,
        system: None,
        all: BTreeMap::new(),
        wanted: Default::default(),
        offers_virtual: false,
        last_scan: Instant::now(),
    };
    let mut queue = SendQueue::default();
    while !lock(registry).is_closing {
        outgoing.try_iter().for_each(|posted| queue.push(posted));
        if overflowed.swap(false, Relaxed) {
            outputs.all.keys().for_each(|&port| {
                queue.push(OutgoingMessage { port, due: Instant::now(), payload: PortPayload::Panic })
            });
        }
        outputs.all.values_mut().for_each(|output| output.send_due(Some(input_hub)));
        let wait = queue.next_due().map(|due| due.saturating_duration_since(Instant::now()));
        if outputs.is_scan_due(registry, wait) {
            outputs.scan_ports(registry);
            continue;
        }
        match (queue.pop_due(Instant::now()), wait) {
            (Some(OutgoingMessage { port, payload, .. }), _) => {
                // A device that was just plugged in must not miss the start message.
                if matches!(payload, PortPayload::Sync(signal) if !signal.is_steady())
                    && !outputs.reaches(port)
                {
                    outputs.scan_ports(registry);
                }
                outputs.post(port, payload);
            }
            (None, Some(wait)) => thread::sleep(wait.min(POLL)),
            _ if outputs.wanted.is_empty() && outputs.all.values().all(|output| output.pacer.is_empty()) => {
                thread::park()
            }
            _ => thread::sleep(POLL),
        }
    }
}

impl OutputPorts<'_> {
    fn reaches(&self, port: PortId) -> bool {
        self.all.get(&port).is_some_and(|output| output.connection.is_some())
    }

    fn post(&mut self, port: PortId, payload: PortPayload) {
        let Some(output) = self.all.get_mut(&port) else { return };
        if let (&PortPayload::Sync(signal), Some(_)) = (&payload, &output.connection) {
            self.input_hub.sync_router().expect_echo(Instant::now(), signal);
        }
        let traffic = match payload {
            PortPayload::Chase(_) => TrafficKind::Chase,
            PortPayload::Sync(_) => TrafficKind::Sync,
            _ => TrafficKind::Song,
        };
        let bodies = output.tracker.unpack(payload);
        output.enqueue(bodies, traffic);
    }

    /// `wait` is the time until the next message is due.
    fn is_scan_due(&self, registry: &SharedPortRegistry, wait: Option<Duration>) -> bool {
        let (wanted, patience) = (
            &lock(registry).wanted,
            if wait.is_some_and(|wait| wait < GAP) { LONGEST_SCAN_DELAY } else { SCAN_INTERVAL },
        );
        self.last_scan.elapsed() > patience
            || (&wanted.outputs, wanted.offers_output) != (&self.wanted, self.offers_virtual)
    }

    /// Opens and closes connections to match the configured ports and the available ones.
    fn scan_ports(&mut self, registry: &SharedPortRegistry) {
        let wanted = lock(registry).wanted.clone();
        let names = Vec::from_iter(
            wanted.outputs.iter().map(String::as_str).chain(wanted.offers_output.then_some(VIRTUAL)),
        );
        for name in self.wanted.difference(&wanted.outputs) {
            self.all.get_mut(&PortId::named(name)).into_iter().for_each(OutputPort::part);
        }
        self.all.retain(|&id, _| names.iter().any(|name| PortId::named(name) == id));
        self.system = self.system.take().or_else(|| MidiOutput::new(CLIENT).ok());
        let present = self.system.as_ref().map(named).unwrap_or_default();
        for name in names {
            let output = self.all.entry(PortId::named(name)).or_default();
            match name {
                VIRTUAL => {
                    output.connection =
                        output.connection.take().or_else(|| Some((None, OutputConnection::open(None)?)))
                }
                _ => output.connect(present.iter().find(|(own, _)| own == name).map(|(_, port)| port)),
            }
        }
        (self.wanted, self.offers_virtual, self.last_scan) =
            (wanted.outputs, wanted.offers_output, Instant::now());
    }
}

impl OutputPort {
    fn connect(&mut self, port: Option<&MidiOutputPort>) {
        if self.connection.as_ref().and_then(|(own, _)| own.as_ref()) != port {
            self.connection =
                port.and_then(|port| Some((Some(port.clone()), OutputConnection::open(Some(port))?)));
            self.pacer = OutputPacer::default();
            self.enqueue(self.tracker.state(), TrafficKind::Chase);
        }
    }

    fn part(&mut self) {
        let bodies = self.tracker.closing_messages();
        self.enqueue(bodies, TrafficKind::Song);
    }

    fn enqueue(&mut self, bodies: Vec<EventBody>, traffic: TrafficKind) {
        for body in bodies.into_iter().filter(|_| self.connection.is_some()) {
            match body {
                EventBody::Channel(channel, message) => self.pacer.push(&message.to_bytes(channel), traffic),
                EventBody::SysEx(data) => self.pacer.push(&[&[0xF0], &*data].concat(), traffic),
                EventBody::Escape(data) => self.pacer.push(&data, traffic),
                EventBody::Note(_) | EventBody::Meta(_) => {}
            }
        }
    }

    /// Sent messages are reported to the input hub, if given, so that it can drop their echoes.
    fn send_due(&mut self, input_hub: Option<&InputHub>) {
        while let Some(piece) = self.pacer.pop(Instant::now()) {
            if let Some((input_hub, (channel, message))) = input_hub.zip(Message::parse(&piece)) {
                input_hub.expect_echo(Instant::now(), channel, message);
            }
            self.connection.iter_mut().for_each(|(_, connection)| connection.send(&piece));
        }
    }
}

impl Drop for OutputPort {
    fn drop(&mut self) {
        let deadline = Instant::now() + CLOSE_TIMEOUT;
        self.part();
        self.send_due(None);
        while !self.pacer.is_empty() && Instant::now() < deadline {
            thread::sleep(POLL);
            self.send_due(None);
        }
    }
}
