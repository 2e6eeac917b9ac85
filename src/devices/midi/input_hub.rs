//! The entry point for all MIDI input. Messages go from a port's thread straight to the engine, and into the
//! log that recording reads.

use super::{lock, sync_router::SyncRouter};
use crate::{
    engine::midi_queues::LiveMessage,
    midi::{
        Channel, ControllerState, Key, Message, PortId,
        sync::{Malformed, QuarterFrames, SyncSignal},
    },
    song::EventBody,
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

const WAKE_INTERVAL: Duration = Duration::from_millis(25);

#[derive(Clone, Debug, PartialEq)]
pub struct MidiInputEvent {
    pub at: Instant,
    pub port: PortId,
    /// A channel message or SysEx.
    pub body: EventBody,
}

struct InputHubState {
    engine: Sender<LiveMessage>,
    overflowed: Arc<AtomicBool>,
    log: Sender<MidiInputEvent>,
    sync_router: SyncRouter,
    waker: OnceLock<Box<dyn Fn() + Send + Sync>>,
    last_wake: Mutex<Option<Instant>>,
    sent: Mutex<VecDeque<(Instant, Channel, Message)>>,
}

#[derive(Clone)]
pub struct InputHub(Arc<InputHubState>);

impl InputHub {
    pub(super) fn new(
        engine: Sender<LiveMessage>,
        overflowed: Arc<AtomicBool>,
        log: Sender<MidiInputEvent>,
        sync_router: SyncRouter,
    ) -> Self {
        Self(Arc::new(InputHubState {
            engine,
            overflowed,
            log,
            sync_router,
            waker: OnceLock::new(),
            last_wake: Mutex::default(),
            sent: Mutex::default(),
        }))
    }

    /// `waker` is called, on any thread, whenever there is input or the ports have changed.
    pub fn set_waker(&self, waker: impl Fn() + Send + Sync + 'static) {
        let _ = self.0.waker.set(Box::new(waker));
    }

    pub fn wake(&self) {
        self.0.waker.get().inspect(|waker| waker());
    }

    pub fn sync_router(&self) -> &SyncRouter {
        &self.0.sync_router
    }

    pub fn parser(&self, name: &str) -> PortParser {
        self.parser_of(PortId::named(name))
    }

    pub fn parser_of(&self, port: PortId) -> PortParser {
        PortParser {
            input_hub: self.clone(),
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

    fn deliver(&self, heard: MidiInputEvent) {
        if let EventBody::Channel(channel, message) = heard.body
            && self
                .0
                .engine
                .try_send(LiveMessage { arrived: heard.at, port: heard.port, channel, message })
                .is_err()
        {
            self.0.overflowed.store(true, Relaxed);
        }
        let _ = self.0.log.send(heard);
        self.wake_throttled();
    }

    /// The woken thread keeps polling for a while, so a burst of input needs no wake-up for each message.
    fn wake_throttled(&self) {
        let mut last_wake = lock(&self.0.last_wake);
        if last_wake.is_none_or(|then| then.elapsed() > WAKE_INTERVAL) {
            *last_wake = Some(Instant::now());
            self.wake();
        }
    }
}

/// Parses one port's byte stream for the input hub. Dropping it releases the port's held keys and pedals.
pub struct PortParser {
    input_hub: InputHub,
    port: PortId,
    /// The estimated time at which the port's clock was zero, and the port's last timestamp.
    origin: Option<(Instant, Duration)>,
    /// The message that is being put together, from its status byte on.
    pending: Vec<u8>,
    timecode: QuarterFrames,
    keys: BTreeSet<(Channel, Key)>,
    hands: [ControllerState; 16],
}

impl PortParser {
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
                    SyncSignal::of_real_time(byte).into_iter().for_each(|signal| self.signal(at, Ok(signal)))
                }
                0x80.. => self.begin_message(at, byte),
                _ if self.pending.is_empty() => {}
                _ => self.add_data_byte(at, byte),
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

    fn add_data_byte(&mut self, at: Instant, byte: u8) {
        self.pending.push(byte);
        if let Some(signal) = SyncSignal::of_common(&self.pending) {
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
        match self.input_hub.sync_router().signals_in(self.port, data) {
            Some(Ok(signals)) => signals.into_iter().for_each(|signal| self.signal(at, Ok(signal))),
            Some(Err(Malformed)) => self.signal(at, Err(Malformed)),
            None => self.input_hub.deliver(MidiInputEvent {
                at,
                port: self.port,
                body: EventBody::SysEx([data, &[0xF7]].concat().into()),
            }),
        }
    }

    fn signal(&mut self, at: Instant, signal: Result<SyncSignal, Malformed>) {
        if self.input_hub.sync_router().take(at, self.port, signal, &mut self.timecode) {
            self.input_hub.wake_throttled();
        }
    }

    pub fn play(&mut self, at: Instant, channel: Channel, message: Message) {
        let before = self.hands[channel.index()];
        // A release is never treated as an echo, since losing it would leave a note hanging.
        let lets_go = match message {
            Message::NoteOn { key, velocity: 0 } | Message::NoteOff { key, .. } => {
                self.keys.remove(&(channel, key))
            }
            _ => before.release_messages().any(|own| own == message),
        };
        if !lets_go && self.port != PortId::WINDOW && self.input_hub.is_echo(at, channel, message) {
            return;
        }
        if let Message::NoteOn { key, velocity: 1.. } = message {
            self.keys.insert((channel, key));
        }
        self.hands[channel.index()].follow(message);
        self.input_hub.deliver(MidiInputEvent {
            at,
            port: self.port,
            body: EventBody::Channel(channel, message),
        });
    }

    pub fn let_go(&mut self, at: Instant) {
        for (channel, key) in self.keys.clone() {
            self.play(at, channel, Message::NoteOff { key, velocity: 64 });
        }
        for (channel, hand) in Channel::all().zip(self.hands) {
            hand.release_messages().for_each(|message| self.play(at, channel, message));
        }
    }
}

impl Drop for PortParser {
    fn drop(&mut self) {
        self.let_go(Instant::now());
    }
}

#[cfg(test)]
mod tests {
    use super::{super::MidiPorts, *};
    use crate::midi::{from_hex, to_hex};

    fn heard(ports: &MidiPorts) -> Vec<String> {
        let hex = |heard: MidiInputEvent| match heard.body {
            EventBody::Channel(channel, message) => to_hex(&message.to_bytes(channel)),
            EventBody::SysEx(bytes) => format!("F0 {}", to_hex(&bytes)),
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
            let ports = MidiPorts::closed();
            let mut parser = ports.input_hub.parser("keys");
            stream.chunks(size).for_each(|bytes| parser.receive(Instant::now(), bytes));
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
            drop(parser);
            assert_eq!(heard(&ports), ["80 3E 40", "E0 00 40", "B1 40 00"]);
        }
    }

    #[test]
    fn an_echo_is_dropped_but_a_release_never_is() {
        let (ports, now) = (MidiPorts::closed(), Instant::now());
        let mut parser = ports.input_hub.parser("synth");
        let mut after_sending = |hex, wait| {
            let bytes = from_hex(hex).unwrap();
            let (channel, message) = Message::parse(&bytes).unwrap();
            ports.input_hub.expect_echo(now, channel, message);
            parser.receive(now + Duration::from_millis(wait), &bytes);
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
        let (mut parser, start) = (MidiPorts::closed().input_hub.parser("keys"), Instant::now());
        for (count, wait) in [0, 9, 30, 0, 4].into_iter().enumerate() {
            let stamp = Duration::from_millis(100 * count as u64);
            let at = parser.time_of(stamp, start + stamp + Duration::from_millis(wait));
            assert!(at - (start + stamp) < Duration::from_micros(100));
        }
    }
}
