//! Sends the engine's MIDI output, timing each message to when the audio of its frame is heard.

use super::{
    CLIENT, Inlet, Shared, VIRTUAL,
    dispatch::Dispatch,
    lock, named,
    pacing::{Pacer, Traffic},
    queue::Queue,
    system::OutputConnection,
};
use crate::{
    engine::wires::{Outgoing, Parcel},
    midi::{Message, PortId},
    song::Body,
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
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// A port scan takes time, so it waits for a gap this long between messages, but at most `LONGEST_SCAN_DELAY`.
const GAP: Duration = Duration::from_millis(3);
const LONGEST_UNLOOKED: Duration = Duration::from_secs(1);
/// How long a closing port may take to finish sending a SysEx dump.
const LONGEST_FAREWELL: Duration = Duration::from_secs(10);

#[derive(Default)]
struct Output {
    dispatch: Dispatch,
    pacer: Pacer,
    /// The port is `None` for the virtual output.
    connection: Option<(Option<MidiOutputPort>, OutputConnection)>,
}

struct Outputs<'a> {
    inlet: &'a Inlet,
    system: Option<MidiOutput>,
    all: BTreeMap<PortId, Output>,
    wanted: std::collections::BTreeSet<String>,
    offers_virtual: bool,
    looked: Instant,
}

pub fn send(board: &Shared, inlet: &Inlet, outgoing: &Receiver<Outgoing>, overflowed: &AtomicBool) {
    let _quiet = crate::devices::hush_alsa();
    let mut outputs = Outputs {
        inlet,
        system: None,
        all: BTreeMap::new(),
        wanted: Default::default(),
        offers_virtual: false,
        looked: Instant::now(),
    };
    let mut queue = Queue::default();
    while !lock(board).is_closing {
        outgoing.try_iter().for_each(|posted| queue.push(posted));
        if overflowed.swap(false, Relaxed) {
            outputs
                .all
                .keys()
                .for_each(|&port| queue.push(Outgoing { port, due: Instant::now(), parcel: Parcel::Panic }));
        }
        outputs.all.values_mut().for_each(|output| output.send_due(Some(inlet)));
        let wait = queue.next_due().map(|due| due.saturating_duration_since(Instant::now()));
        if outputs.is_time_to_look(board, wait) {
            outputs.look(board);
            continue;
        }
        match (queue.pop_due(Instant::now()), wait) {
            (Some(Outgoing { port, parcel, .. }), _) => {
                // A device that was just plugged in must not miss the start message.
                if matches!(parcel, Parcel::Sync(signal) if !signal.is_steady()) && !outputs.reaches(port) {
                    outputs.look(board);
                }
                outputs.post(port, parcel);
            }
            (None, Some(wait)) => thread::sleep(wait.min(POLL)),
            _ if outputs.wanted.is_empty() && outputs.all.values().all(|output| output.pacer.is_empty()) => {
                thread::park()
            }
            _ => thread::sleep(POLL),
        }
    }
}

impl Outputs<'_> {
    fn reaches(&self, port: PortId) -> bool {
        self.all.get(&port).is_some_and(|output| output.connection.is_some())
    }

    fn post(&mut self, port: PortId, parcel: Parcel) {
        let Some(output) = self.all.get_mut(&port) else { return };
        if let (&Parcel::Sync(signal), Some(_)) = (&parcel, &output.connection) {
            self.inlet.switchboard().expect_echo(Instant::now(), signal);
        }
        let traffic = match parcel {
            Parcel::Chase(_) => Traffic::Chase,
            Parcel::Sync(_) => Traffic::Sync,
            _ => Traffic::Song,
        };
        let bodies = output.dispatch.unpack(parcel);
        output.enqueue(bodies, traffic);
    }

    /// `wait` is the time until the next message is due.
    fn is_time_to_look(&self, board: &Shared, wait: Option<Duration>) -> bool {
        let (wanted, patience) = (
            &lock(board).wanted,
            if wait.is_some_and(|wait| wait < GAP) { LONGEST_UNLOOKED } else { LOOK_EVERY },
        );
        self.looked.elapsed() > patience
            || (&wanted.outputs, wanted.offers_output) != (&self.wanted, self.offers_virtual)
    }

    /// Opens and closes connections to match the configured ports and the available ones.
    fn look(&mut self, board: &Shared) {
        let wanted = lock(board).wanted.clone();
        let names = Vec::from_iter(
            wanted.outputs.iter().map(String::as_str).chain(wanted.offers_output.then_some(VIRTUAL)),
        );
        for name in self.wanted.difference(&wanted.outputs) {
            self.all.get_mut(&PortId::named(name)).into_iter().for_each(Output::part);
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
        (self.wanted, self.offers_virtual, self.looked) =
            (wanted.outputs, wanted.offers_output, Instant::now());
    }
}

impl Output {
    fn connect(&mut self, port: Option<&MidiOutputPort>) {
        if self.connection.as_ref().and_then(|(own, _)| own.as_ref()) != port {
            self.connection =
                port.and_then(|port| Some((Some(port.clone()), OutputConnection::open(Some(port))?)));
            self.pacer = Pacer::default();
            self.enqueue(self.dispatch.state(), Traffic::Chase);
        }
    }

    fn part(&mut self) {
        let bodies = self.dispatch.parting();
        self.enqueue(bodies, Traffic::Song);
    }

    fn enqueue(&mut self, bodies: Vec<Body>, traffic: Traffic) {
        for body in bodies.into_iter().filter(|_| self.connection.is_some()) {
            match body {
                Body::Channel(channel, message) => self.pacer.push(&message.to_bytes(channel), traffic),
                Body::SysEx(data) => self.pacer.push(&[&[0xF0], &*data].concat(), traffic),
                Body::Escape(data) => self.pacer.push(&data, traffic),
                Body::Note(_) | Body::Meta(_) => {}
            }
        }
    }

    /// Sent messages are reported to the input hub, if given, so that it can drop their echoes.
    fn send_due(&mut self, inlet: Option<&Inlet>) {
        while let Some(piece) = self.pacer.pop(Instant::now()) {
            if let Some((inlet, (channel, message))) = inlet.zip(Message::parse(&piece)) {
                inlet.expect_echo(Instant::now(), channel, message);
            }
            self.connection.iter_mut().for_each(|(_, connection)| connection.send(&piece));
        }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        let deadline = Instant::now() + LONGEST_FAREWELL;
        self.part();
        self.send_due(None);
        while !self.pacer.is_empty() && Instant::now() < deadline {
            thread::sleep(POLL);
            self.send_due(None);
        }
    }
}
