//! Sends what the engine posts, each message when the sound of its frame is heard.

use super::{CLIENT, Inlet, Shared, dispatch::Dispatch, lock, named};
use crate::{
    engine::wires::{Outgoing, Parcel},
    midi::PortId,
    song::Body,
};
use crossbeam_channel::Receiver;
use midir::{MidiOutput, MidiOutputConnection, MidiOutputPort};
use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

/// Waiting on the channel would make the audio thread take a lock, so this polls.
const POLL: Duration = Duration::from_millis(1);
const LOOK_EVERY: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Output {
    dispatch: Dispatch,
    connection: Option<(MidiOutputPort, MidiOutputConnection)>,
}

struct Outputs<'a> {
    inlet: &'a Inlet,
    system: Option<MidiOutput>,
    all: BTreeMap<PortId, Output>,
    wanted: std::collections::BTreeSet<String>,
    looked: Instant,
}

pub fn send(board: &Shared, inlet: &Inlet, outgoing: &Receiver<Outgoing>, overflowed: &AtomicBool) {
    let _quiet = crate::devices::hush_alsa();
    let mut outputs = Outputs {
        inlet,
        system: None,
        all: BTreeMap::new(),
        wanted: Default::default(),
        looked: Instant::now(),
    };
    while !lock(board).is_closing {
        outputs.look(board);
        match outgoing.try_recv() {
            Ok(Outgoing { port, due, parcel }) => {
                thread::sleep(due.saturating_duration_since(Instant::now()));
                outputs.look(board);
                outputs.post(port, parcel);
            }
            Err(_) if overflowed.swap(false, Relaxed) => Vec::from_iter(outputs.all.keys().copied())
                .into_iter()
                .for_each(|port| outputs.post(port, Parcel::Panic)),
            Err(_) if outputs.all.is_empty() => thread::park(),
            Err(_) => thread::sleep(POLL),
        }
    }
}

impl Outputs<'_> {
    fn post(&mut self, port: PortId, parcel: Parcel) {
        let Some(output) = self.all.get_mut(&port) else { return };
        for body in output.dispatch.unpack(parcel) {
            if let (Body::Channel(channel, message), Some(_)) = (&body, &output.connection) {
                self.inlet.expect_echo(Instant::now(), *channel, *message);
            }
            output.write(&body);
        }
    }

    /// Follows the ports that are wanted, and those that are there.
    fn look(&mut self, board: &Shared) {
        if self.looked.elapsed() < LOOK_EVERY && lock(board).wanted.outputs == self.wanted {
            return;
        }
        (self.wanted, self.looked) = (lock(board).wanted.outputs.clone(), Instant::now());
        self.all.retain(|&id, _| self.wanted.iter().any(|name| PortId::named(name) == id));
        self.system = self.system.take().or_else(|| MidiOutput::new(CLIENT).ok());
        let present = self.system.as_ref().map(named).unwrap_or_default();
        for name in &self.wanted {
            let port = present.iter().find(|(own, _)| own == name).map(|(_, port)| port);
            self.all.entry(PortId::named(name)).or_default().connect(port);
        }
    }
}

impl Output {
    fn connect(&mut self, port: Option<&MidiOutputPort>) {
        if self.connection.as_ref().map(|(own, _)| own) != port {
            self.connection = port.and_then(|port| {
                Some((port.clone(), MidiOutput::new(CLIENT).ok()?.connect(port, "Output").ok()?))
            });
            Vec::from_iter(self.dispatch.state()).iter().for_each(|body| self.write(body));
        }
    }

    fn write(&mut self, body: &Body) {
        let bytes = match body {
            Body::Channel(channel, message) => message.to_bytes(*channel),
            Body::SysEx(data) => [&[0xF0], &**data].concat(),
            Body::Escape(data) => data.to_vec(),
            Body::Note(_) | Body::Meta(_) => return,
        };
        // A port that has gone is found out at the next look.
        let _ = self.connection.as_mut().map(|(_, connection)| connection.send(&bytes));
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        Vec::from_iter(self.dispatch.releases()).iter().for_each(|body| self.write(body));
    }
}
