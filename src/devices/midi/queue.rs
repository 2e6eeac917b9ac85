//! The queue of outgoing messages. The engine posts a block's sync messages after its notes, so the two kinds
//! are merged by due time. Each kind keeps its own order, or a note could end before it began.

use crate::engine::midi_queues::{OutgoingMessage, PortPayload};
use std::{collections::VecDeque, time::Instant};

#[derive(Default)]
pub struct SendQueue {
    /// One queue for sync messages, which win ties, and one for all other messages.
    lines: [VecDeque<OutgoingMessage>; 2],
}

impl SendQueue {
    pub fn push(&mut self, outgoing: OutgoingMessage) {
        self.lines[usize::from(!matches!(outgoing.payload, PortPayload::Sync(_)))].push_back(outgoing);
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.lines.iter().filter_map(|line| Some(line.front()?.due)).min()
    }

    pub fn pop_due(&mut self, now: Instant) -> Option<OutgoingMessage> {
        let due = self.next_due().filter(|&due| due <= now)?;
        self.lines.iter_mut().find_map(|line| line.pop_front_if(|first| first.due == due))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::midi::{PortId, sync::SyncSignal};
    use std::time::Duration;

    #[test]
    fn a_pulse_does_not_wait_behind_a_later_note() {
        let (mut queue, now, pulse) =
            (SendQueue::default(), Instant::now(), PortPayload::Sync(SyncSignal::Pulse));
        let at = |microseconds| now + Duration::from_micros(microseconds);
        for (due, payload) in [
            (900, &PortPayload::Panic),
            (500, &PortPayload::Panic),
            (100, &pulse),
            (900, &pulse),
            (2000, &pulse),
        ] {
            queue.push(OutgoingMessage { port: PortId::WINDOW, due: at(due), payload: payload.clone() });
        }
        let sent = Vec::from_iter(
            std::iter::from_fn(|| queue.pop_due(at(1000))).map(|own| (own.due, own.payload == pulse)),
        );
        assert_eq!(sent, [(at(100), true), (at(900), true), (at(900), false), (at(500), false)]);
    }
}
