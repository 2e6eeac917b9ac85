//! The entry point for all MIDI input. Messages go from a port's thread straight to the engine, and into the
//! log that recording reads.

use super::{lock, switchboard::Switchboard};
use crate::{
    engine::wires::Live,
    midi::{
        Channel, Hand, Key, Message, PortId,
        sync::{Malformed, QuarterFrames, Signal},
    },
    song::Body,
};
use crossbeam_channel::Sender;
use std::{
    collections::{BTreeSet, VecDeque},
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

/// A message that comes back this soon after it was sent is an echo from a MIDI loop.
pub(super) const ECHO: Duration = Duration::from_millis(50);
/// How far a port's clock may run behind the system's: 200 parts in a million.
const DRIFT: f64 = 2e-4;
/// A message that seems to have waited longer was stamped before a suspend.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

const RING_GAP: Duration = Duration::from_millis(25);

#[derive(Clone, Debug, PartialEq)]
pub struct Heard {
    pub at: Instant,
    pub port: PortId,
    /// A channel message or SysEx.
    pub body: Body,
}

struct Inner {
    engine: Sender<Live>,
    overflowed: Arc<AtomicBool>,
    log: Sender<Heard>,
    switchboard: Switchboard,
    bell: OnceLock<Box<dyn Fn() + Send + Sync>>,
    rung: Mutex<Option<Instant>>,
    sent: Mutex<VecDeque<(Instant, Channel, Message)>>,
}

#[derive(Clone)]
pub struct Inlet(Arc<Inner>);

impl Inlet {
    pub(super) fn new(
        engine: Sender<Live>,
        overflowed: Arc<AtomicBool>,
        log: Sender<Heard>,
        switchboard: Switchboard,
    ) -> Self {
        Self(Arc::new(Inner {
            engine,
            overflowed,
            log,
            switchboard,
            bell: OnceLock::new(),
            rung: Mutex::default(),
            sent: Mutex::default(),
        }))
    }

    /// `waker` is called, on any thread, whenever there is input or the ports have changed.
    pub fn set_bell(&self, bell: impl Fn() + Send + Sync + 'static) {
        let _ = self.0.bell.set(Box::new(bell));
    }

    pub fn ring(&self) {
        self.0.bell.get().inspect(|bell| bell());
    }

    pub fn switchboard(&self) -> &Switchboard {
        &self.0.switchboard
    }

    pub fn jack(&self, name: &str) -> Jack {
        self.jack_of(PortId::named(name))
    }

    pub fn jack_of(&self, port: PortId) -> Jack {
        Jack {
            inlet: self.clone(),
            port,
            origin: None,
            pending: Vec::new(),
            timecode: QuarterFrames::default(),
            keys: BTreeSet::new(),
            hands: Default::default(),
        }
    }

    /// Records a sent message, so that its echo can be told from real playing.
    pub fn expect_echo(&self, at: Instant, channel: Channel, message: Message) {
        let mut sent = lock(&self.0.sent);
        while sent.pop_front_if(|(then, ..)| *then + ECHO < at).is_some() {}
        sent.push_back((at, channel, message));
    }

    fn is_echo(&self, at: Instant, channel: Channel, message: Message) -> bool {
        let mut sent = lock(&self.0.sent);
        let found = sent.iter().position(|own| (own.1, own.2) == (channel, message) && at <= own.0 + ECHO);
        found.and_then(|index| sent.remove(index)).is_some()
    }

    fn deliver(&self, heard: Heard) {
        if let Body::Channel(channel, message) = heard.body
            && self.0.engine.try_send(Live { port: heard.port, channel, message }).is_err()
        {
            self.0.overflowed.store(true, Relaxed);
        }
        let _ = self.0.log.send(heard);
        self.ring_now_and_then();
    }

    /// The woken thread keeps polling for a while, so a burst of input needs no wake-up for each message.
    fn ring_now_and_then(&self) {
        let mut rung = lock(&self.0.rung);
        if rung.is_none_or(|then| then.elapsed() > RING_GAP) {
            *rung = Some(Instant::now());
            self.ring();
        }
    }
}

/// Parses one port's byte stream for the input hub. Dropping it releases the port's held keys and pedals.
pub struct Jack {
    inlet: Inlet,
    port: PortId,
    /// The estimated time at which the port's clock was zero, and the port's last timestamp.
    origin: Option<(Instant, Duration)>,
    /// The message that is being put together, from its status byte on.
    pending: Vec<u8>,
    timecode: QuarterFrames,
    keys: BTreeSet<(Channel, Key)>,
    hands: [Hand; 16],
}

impl Jack {
    /// `stamp` is in microseconds by the port's own clock.
    pub fn receive_stamped(&mut self, stamp: u64, bytes: &[u8]) {
        let at = self.time_of(Duration::from_micros(stamp), Instant::now());
        self.receive(at, bytes);
    }

    /// Converts a port timestamp to system time. No message arrives before its timestamp, so the one with the
    /// least delay gives the best estimate of the clock's origin.
    fn time_of(&mut self, stamp: Duration, now: Instant) -> Instant {
        let Some(latest) = now.checked_sub(stamp) else { return now };
        let drifted = self.origin.map(|(origin, last)| origin + stamp.saturating_sub(last).mul_f64(DRIFT));
        let origin =
            drifted.filter(|&origin| origin < latest && latest - origin < LONGEST_WAIT).unwrap_or(latest);
        self.origin = Some((origin, stamp));
        origin + stamp
    }

    /// Parses any part of a MIDI stream. A real-time byte may appear inside any other message.
    pub fn receive(&mut self, at: Instant, bytes: &[u8]) {
        for &byte in bytes {
            match byte {
                0xF8.. => {
                    Signal::of_real_time(byte).into_iter().for_each(|signal| self.signal(at, Ok(signal)))
                }
                0x80.. => self.begin_message(at, byte),
                _ if self.pending.is_empty() => {}
                _ => self.go_on(at, byte),
            }
        }
    }

    /// Any status byte ends the message before it.
    fn begin_message(&mut self, at: Instant, status: u8) {
        match &std::mem::take(&mut self.pending)[..] {
            [0xF0, data @ ..] => self.take_sysex(at, data),
            [0xF1 | 0xF2, ..] => self.signal(at, Err(Malformed)),
            _ => {}
        }
        self.pending.extend((status <= 0xF2).then_some(status));
    }

    fn go_on(&mut self, at: Instant, byte: u8) {
        self.pending.push(byte);
        if let Some(signal) = Signal::of_common(&self.pending) {
            self.pending.clear();
            self.signal(at, Ok(signal));
        } else if let [status @ ..0xF0, data @ ..] = &self.pending[..]
            && data.len() == Message::data_length(*status)
        {
            let parsed = Message::parse(&self.pending);
            self.pending.truncate(1);
            parsed.into_iter().for_each(|(channel, message)| self.play(at, channel, message));
        }
    }

    fn take_sysex(&mut self, at: Instant, data: &[u8]) {
        match self.inlet.switchboard().signals_in(self.port, data) {
            Some(Ok(signals)) => signals.into_iter().for_each(|signal| self.signal(at, Ok(signal))),
            Some(Err(Malformed)) => self.signal(at, Err(Malformed)),
            None => self.inlet.deliver(Heard {
                at,
                port: self.port,
                body: Body::SysEx([data, &[0xF7]].concat().into()),
            }),
        }
    }

    fn signal(&mut self, at: Instant, signal: Result<Signal, Malformed>) {
        if self.inlet.switchboard().take(at, self.port, signal, &mut self.timecode) {
            self.inlet.ring_now_and_then();
        }
    }

    pub fn play(&mut self, at: Instant, channel: Channel, message: Message) {
        let before = self.hands[channel.index()];
        // A release is never treated as an echo, since losing it would leave a note hanging.
        let lets_go = match message {
            Message::NoteOn { key, velocity: 0 } | Message::NoteOff { key, .. } => {
                self.keys.remove(&(channel, key))
            }
            _ => before.letting_go().any(|own| own == message),
        };
        if !lets_go && self.port != PortId::WINDOW && self.inlet.is_echo(at, channel, message) {
            return;
        }
        if let Message::NoteOn { key, velocity: 1.. } = message {
            self.keys.insert((channel, key));
        }
        self.hands[channel.index()].follow(message);
        self.inlet.deliver(Heard { at, port: self.port, body: Body::Channel(channel, message) });
    }

    pub fn let_go(&mut self, at: Instant) {
        for (channel, key) in self.keys.clone() {
            self.play(at, channel, Message::NoteOff { key, velocity: 64 });
        }
        for (channel, hand) in Channel::all().zip(self.hands) {
            hand.letting_go().for_each(|message| self.play(at, channel, message));
        }
    }
}

impl Drop for Jack {
    fn drop(&mut self) {
        self.let_go(Instant::now());
    }
}

#[cfg(test)]
mod tests {
    use super::{super::Ports, *};
    use crate::midi::{from_hex, to_hex};

    fn heard(ports: &Ports) -> Vec<String> {
        let hex = |heard: Heard| match heard.body {
            Body::Channel(channel, message) => to_hex(&message.to_bytes(channel)),
            Body::SysEx(bytes) => format!("F0 {}", to_hex(&bytes)),
            other => panic!("{other:?}"),
        };
        ports.heard.try_iter().map(hex).collect()
    }

    #[test]
    fn a_stream_is_read_however_it_is_cut_and_unplugging_lets_go() {
        let stream = from_hex(
            "12 90 3C F8 64 3E 65 FE 3C 00 F0 7D F8 01 F7 55 F2 01 02 B1 40 7F C0 05 F0 7D 02 E0 00 50",
        )
        .unwrap();
        for size in [1, 2, 3, 100] {
            let ports = Ports::closed();
            let mut jack = ports.inlet.jack("keys");
            stream.chunks(size).for_each(|bytes| jack.receive(Instant::now(), bytes));
            assert_eq!(
                heard(&ports),
                [
                    "90 3C 64",
                    "90 3E 65",
                    "90 3C 00",
                    "F0 7D 01 F7",
                    "B1 40 7F",
                    "C0 05",
                    "F0 7D 02 F7",
                    "E0 00 50"
                ]
            );
            drop(jack);
            assert_eq!(heard(&ports), ["80 3E 40", "E0 00 40", "B1 40 00"]);
        }
    }

    #[test]
    fn an_echo_is_dropped_but_a_release_never_is() {
        let (ports, now) = (Ports::closed(), Instant::now());
        let mut jack = ports.inlet.jack("synth");
        let mut after_sending = |hex, wait| {
            let bytes = from_hex(hex).unwrap();
            let (channel, message) = Message::parse(&bytes).unwrap();
            ports.inlet.expect_echo(now, channel, message);
            jack.receive(now + Duration::from_millis(wait), &bytes);
            heard(&ports).len()
        };
        assert_eq!(
            [("90 3C 64", 2), ("80 3C 40", 2), ("90 3D 64", 80), ("80 3D 40", 2)]
                .map(|(hex, wait)| after_sending(hex, wait)),
            [0, 0, 1, 1]
        );
    }

    #[test]
    fn stamps_take_out_the_wait_for_the_thread() {
        let (mut jack, start) = (Ports::closed().inlet.jack("keys"), Instant::now());
        for (count, wait) in [0, 9, 30, 0, 4].into_iter().enumerate() {
            let stamp = Duration::from_millis(100 * count as u64);
            let at = jack.time_of(stamp, start + stamp + Duration::from_millis(wait));
            assert!(at - (start + stamp) < Duration::from_micros(100));
        }
    }
}
