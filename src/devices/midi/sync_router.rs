//! Routes incoming sync messages: the sync master's go straight to the engine, machine control goes to the
//! workstation, and malformed messages are counted.

use super::{input_hub::ECHO, lock};
use crate::{
    engine::midi_queues::SyncMessage,
    midi::{
        PortId,
        sync::{
            ALL_DEVICES, Malformed, QuarterFrames, SyncSignal, SyncSource, cue::Cue, machine::MmcCommand,
        },
    },
};
use crossbeam_channel::Sender;
use std::{
    collections::{BTreeMap, VecDeque},
    sync::Mutex,
    time::{Duration, Instant},
};

/// Clock pulses closer together than this do not wake the window.
const STEADY: Duration = Duration::from_millis(250);

/// A master answers a machine control command within this time. Its answer may equal a message that was just
/// sent to other gear, and must not be dropped as an echo.
const ANSWER: Duration = Duration::from_secs(1);

/// Which ports are accepted as the sync master and for machine control.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SyncInputConfig {
    pub master: Option<(PortId, SyncSource)>,
    /// The device number for MIDI Machine Control. `None` ignores machine control.
    pub device: Option<u8>,
    /// Machine control from these ports is treated as ordinary SysEx.
    pub unheeded: Vec<PortId>,
}

impl SyncInputConfig {
    fn obeys(&self, port: PortId, device: u8) -> bool {
        let is_meant = |own| own == ALL_DEVICES || [own, ALL_DEVICES].contains(&device);
        self.device.is_some_and(is_meant) && !self.unheeded.contains(&port)
    }
}

#[derive(Default)]
struct SyncRouterState {
    input_config: SyncInputConfig,
    malformed: BTreeMap<PortId, u32>,
    sent: VecDeque<(Instant, SyncSignal)>,
    last_order: Option<Instant>,
    last_pulse: Option<Instant>,
    last_activity: Option<Instant>,
}

impl SyncRouterState {
    fn is_echo(&mut self, at: Instant, signal: SyncSignal) -> bool {
        let may_be_answer = !matches!(signal, SyncSignal::Machine(..))
            && self.last_order.is_some_and(|then| at < then + ANSWER);
        let found = self.sent.iter().position(|&(then, own)| own == signal && at <= then + ECHO);
        found.and_then(|index| self.sent.remove(index)).is_some() && !may_be_answer
    }
}

pub struct SyncRouter {
    engine: Sender<(Instant, SyncMessage)>,
    orders: Sender<MmcCommand>,
    state: Mutex<SyncRouterState>,
}

impl SyncRouter {
    pub(super) fn new(engine: Sender<(Instant, SyncMessage)>, orders: Sender<MmcCommand>) -> Self {
        Self { engine, orders, state: Mutex::default() }
    }

    pub(super) fn set_input_config(&self, input_config: SyncInputConfig) {
        lock(&self.state).input_config = input_config;
    }

    /// How many malformed messages have come from a port.
    pub fn malformed(&self, port: PortId) -> u32 {
        lock(&self.state).malformed.get(&port).copied().unwrap_or(0)
    }

    /// When the last message arrived that may move the transport or change the display.
    pub fn last_activity(&self) -> Option<Instant> {
        lock(&self.state).last_activity
    }

    /// Records a sent signal so that its echo is ignored. Obeying it would restart or locate the song endlessly.
    pub fn expect_echo(&self, at: Instant, signal: SyncSignal) {
        let SyncRouterState { sent, last_order, .. } = &mut *lock(&self.state);
        while sent.pop_front_if(|(then, _)| *then + ECHO < at).is_some() {}
        // A stop is never treated as an echo, since losing one would leave the song running.
        sent.extend((!signal.is_steady() && signal != SyncSignal::Stop).then_some((at, signal)));
        *last_order = matches!(signal, SyncSignal::Machine(..)).then_some(at).or(*last_order);
    }

    /// Takes the bytes between `F0` and `F7`. `None` leaves them to be recorded as SysEx.
    pub(super) fn signals_in(&self, port: PortId, data: &[u8]) -> Option<Result<Vec<SyncSignal>, Malformed>> {
        if let Some(Err(Malformed)) = Cue::parse(data) {
            return Some(Err(Malformed));
        }
        let is_unheeded = |signal: &SyncSignal| match *signal {
            SyncSignal::Machine(device, _) => !lock(&self.state).input_config.obeys(port, device),
            _ => false,
        };
        SyncSignal::of_sysex(data).filter(|signals| !signals.iter().flatten().any(is_unheeded))
    }

    /// Handles one signal, and returns whether the window should be woken.
    pub(super) fn take(
        &self,
        at: Instant,
        port: PortId,
        signal: Result<SyncSignal, Malformed>,
        timecode: &mut QuarterFrames,
    ) -> bool {
        let state = &mut *lock(&self.state);
        let is_news = match signal.and_then(|signal| self.pass_on(at, port, signal, timecode, state)) {
            Ok(is_news) => is_news,
            Err(Malformed) => {
                let count = state.malformed.entry(port).or_default();
                *count = count.saturating_add(1);
                true
            }
        };
        state.last_activity = is_news.then_some(at).or(state.last_activity);
        is_news
    }

    fn pass_on(
        &self,
        at: Instant,
        port: PortId,
        signal: SyncSignal,
        timecode: &mut QuarterFrames,
        state: &mut SyncRouterState,
    ) -> Result<bool, Malformed> {
        let word = match signal {
            _ if state.is_echo(at, signal) => None,
            SyncSignal::Machine(_, order) => return Ok(self.orders.try_send(order).is_ok()),
            SyncSignal::Pulse => Some(SyncMessage::Pulse),
            SyncSignal::Start => Some(SyncMessage::Start),
            SyncSignal::Continue => Some(SyncMessage::Continue),
            SyncSignal::Stop => Some(SyncMessage::Stop),
            SyncSignal::Position(sixteenths) => Some(SyncMessage::Position(sixteenths)),
            SyncSignal::FullFrame(time) => timecode.locate(at, time).then_some(SyncMessage::Located(time)),
            SyncSignal::QuarterFrame(data) => {
                timecode.read(at, data)?.map(|(time, quarter)| SyncMessage::Running(time, quarter))
            }
        };
        let Some(word) = word.filter(|word| state.input_config.master == Some((port, word.source()))) else {
            return Ok(false);
        };
        // If the queue is full, the engine will treat the master as lost, and stop.
        let _ = self.engine.try_send((at, word));
        Ok(word != SyncMessage::Pulse || state.last_pulse.replace(at).is_none_or(|then| then + STEADY < at))
    }
}
