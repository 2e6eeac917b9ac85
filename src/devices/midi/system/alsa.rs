//! The ALSA sequencer. All inputs share one client, one queue and one thread.

use super::{VIRTUAL_INPUT, VIRTUAL_OUTPUT};
use crate::{
    devices::midi::{CLIENT, PortParser, lock},
    midi::stream,
};
use alsa::{
    Direction, PollDescriptors, Seq,
    seq::{Addr, Event, EventType, MidiEvent, PortCap, PortInfo, PortSubscribe, PortType},
};
use midir::{MidiInputPort, MidiOutputPort};
use std::{
    collections::HashMap,
    ffi::CString,
    sync::{Arc, Mutex, Weak},
    thread,
    time::Instant,
};

/// The most events that ALSA will hold for a client.
const INPUT_POOL: u32 = 2000;
/// The poll timeout, which bounds how long the thread outlives its client.
const POLL_MILLISECONDS: i32 = 500;

fn client(direction: Option<Direction>) -> Option<Seq> {
    let seq = Seq::open(None, direction, true).ok()?;
    seq.set_client_name(&CString::new(CLIENT).ok()?).ok()?;
    Some(seq)
}

/// With a queue, incoming events are stamped with that queue's time.
fn create_port(seq: &Seq, name: &str, capability: PortCap, queue: Option<i32>) -> Option<Addr> {
    let mut port = PortInfo::empty().ok()?;
    port.set_name(&CString::new(name).ok()?);
    port.set_capability(capability);
    port.set_type(PortType::MIDI_GENERIC | PortType::APPLICATION);
    port.set_midi_channels(16);
    if let Some(queue) = queue {
        port.set_timestamping(true);
        port.set_timestamp_real(true);
        port.set_timestamp_queue(queue);
    }
    seq.create_port(&port).ok()?;
    Some(Addr { client: seq.client_id().ok()?, port: port.get_port() })
}

fn subscribe(seq: &Seq, sender: Addr, receiver: Addr) -> Option<()> {
    let subscription = PortSubscribe::empty().ok()?;
    subscription.set_sender(sender);
    subscription.set_dest(receiver);
    seq.subscribe_port(&subscription).ok()
}

struct AlsaInputs {
    seq: Seq,
    /// `None` if other programs have taken all queues. Messages are then timed as they are read.
    queue: Option<i32>,
    /// All other programs' ports are subscribed to this one.
    port: Addr,
    /// Keyed by the sender's address, or by Pianola's own port for the virtual input.
    parsers: HashMap<Addr, PortParser>,
}

pub struct InputListener(Arc<Mutex<AlsaInputs>>);

impl InputListener {
    pub fn open() -> Option<Self> {
        let seq = client(None)?;
        let _ = seq.set_client_pool_input(INPUT_POOL);
        let is_started = |&queue: &i32| {
            seq.control_queue(queue, EventType::Start, 0, None).and(seq.drain_output()).is_ok()
        };
        let queue = seq.alloc_queue().ok().filter(is_started);
        let port = create_port(&seq, "Input", PortCap::WRITE, queue)?;
        let mut descriptors = (&seq, Some(Direction::Capture)).get().ok()?;
        let inputs = Arc::new(Mutex::new(AlsaInputs { seq, queue, port, parsers: HashMap::new() }));
        let shared = Arc::downgrade(&inputs);
        thread::spawn(move || {
            let Ok(decoder) = MidiEvent::new(0) else { return };
            decoder.enable_running_status(false);
            while shared.upgrade().map(|inputs| lock(&inputs).read(&decoder)).is_some() {
                let _ = alsa::poll::poll(&mut descriptors, POLL_MILLISECONDS);
            }
        });
        Some(Self(inputs))
    }

    /// `None` is the virtual input.
    pub fn connect(&self, port: Option<&MidiInputPort>, parser: PortParser) -> Option<InputConnection> {
        let mut inputs = lock(&self.0);
        let address = match port {
            Some(port) => port
                .id()
                .parse()
                .ok()
                .filter(|&sender| subscribe(&inputs.seq, sender, inputs.port).is_some())?,
            None => {
                create_port(&inputs.seq, VIRTUAL_INPUT, PortCap::WRITE | PortCap::SUBS_WRITE, inputs.queue)?
            }
        };
        inputs.parsers.insert(address, parser);
        Some(InputConnection { inputs: Arc::downgrade(&self.0), address })
    }
}

impl AlsaInputs {
    /// Hands all waiting events to their parsers.
    fn read(&mut self, decoder: &MidiEvent) {
        let (mut input, mut short) = (self.seq.input(), [0; 12]);
        loop {
            let mut event = match input.event_input() {
                Ok(event) => event,
                // ALSA discards the whole input pool on overflow, so note-offs may have been lost.
                Err(error) if error.errno() == libc::ENOSPC => {
                    log::warn!("MIDI input came too fast, and some was lost");
                    return self.parsers.values_mut().for_each(|parser| parser.let_go(Instant::now()));
                }
                Err(_) => return,
            };
            let address = if event.get_dest() == self.port { event.get_source() } else { event.get_dest() };
            let (Some(parser), stamp) = (self.parsers.get_mut(&address), self.queue.and(event.get_time()))
            else {
                continue;
            };
            let bytes = match event.get_type() {
                EventType::Sysex => event.get_ext().unwrap_or_default(),
                _ => decoder.decode(&mut short, &mut event).map_or(&[][..], |length| &short[..length]),
            };
            match stamp {
                Some(stamp) => parser.receive_stamped(stamp.as_micros() as u64, bytes),
                None => parser.receive(Instant::now(), bytes),
            }
        }
    }
}

/// Dropping the connection drops its parser, which releases the port's held keys.
pub struct InputConnection {
    inputs: Weak<Mutex<AlsaInputs>>,
    address: Addr,
}

impl Drop for InputConnection {
    fn drop(&mut self) {
        let Some(inputs) = self.inputs.upgrade() else { return };
        let mut inputs = lock(&inputs);
        inputs.parsers.remove(&self.address);
        // Both calls fail harmlessly for a device that has been unplugged.
        let _ = match self.address.client == inputs.port.client {
            true => inputs.seq.delete_port(self.address.port),
            false => inputs.seq.unsubscribe_port(self.address, inputs.port),
        };
    }
}

pub struct OutputConnection {
    seq: Seq,
    port: Addr,
    encoder: MidiEvent,
}

impl OutputConnection {
    /// `None` is the virtual output.
    pub fn open(receiver: Option<&MidiOutputPort>) -> Option<Self> {
        let (seq, name) = (client(Some(Direction::Playback))?, receiver.map_or(VIRTUAL_OUTPUT, |_| "Output"));
        let port = create_port(&seq, name, PortCap::READ | PortCap::SUBS_READ, None)?;
        receiver.map_or(Some(()), |receiver| subscribe(&seq, port, receiver.id().parse().ok()?))?;
        Some(Self { seq, port, encoder: MidiEvent::new(16).ok()? })
    }

    /// Takes one message, or a piece of SysEx.
    pub fn send(&mut self, piece: &[u8]) {
        let event = match stream::is_sysex(piece) {
            true => Some(Event::new_ext(EventType::Sysex, piece)),
            false => self.encoder.encode(piece).ok().and_then(|(_, event)| event),
        };
        if let Some(mut event) = event {
            event.set_source(self.port.port);
            event.set_subs();
            event.set_direct();
            // The next port scan detects a port that has disappeared.
            let _ = self.seq.event_output_direct(&mut event);
        }
    }
}
