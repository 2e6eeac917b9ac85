//! The queue of outgoing messages. The engine posts a block's sync messages after its notes, so the two kinds
//! are merged by due time. Each kind keeps its own order, or a note could end before it began.

use crate::engine::wires::{Outgoing, Parcel};
use std::{collections::VecDeque, time::Instant};

#[derive(Default)]
pub struct Queue {
    /// One queue for sync messages, which win ties, and one for all other messages.
    lines: [VecDeque<Outgoing>; 2],
}

impl Queue {
    pub fn push(&mut self, outgoing: Outgoing) {
        self.lines[usize::from(!matches!(outgoing.parcel, Parcel::Sync(_)))].push_back(outgoing);
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.lines.iter().filter_map(|line| Some(line.front()?.due)).min()
    }

    pub fn pop_due(&mut self, now: Instant) -> Option<Outgoing> {
        let due = self.next_due().filter(|&due| due <= now)?;
        self.lines.iter_mut().find_map(|line| line.pop_front_if(|first| first.due == due))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::midi::{PortId, sync::Signal};
    use std::time::Duration;

    #[test]
    fn a_pulse_does_not_wait_behind_a_later_note() {
        let (mut queue, now, pulse) = (Queue::default(), Instant::now(), Parcel::Sync(Signal::Pulse));
        let at = |microseconds| now + Duration::from_micros(microseconds);
        for (due, parcel) in
            [(900, &Parcel::Panic), (500, &Parcel::Panic), (100, &pulse), (900, &pulse), (2000, &pulse)]
        {
            queue.push(Outgoing { port: PortId::WINDOW, due: at(due), parcel: parcel.clone() });
        }
        let sent = Vec::from_iter(
            std::iter::from_fn(|| queue.pop_due(at(1000))).map(|own| (own.due, own.parcel == pulse)),
        );
        assert_eq!(sent, [(at(100), true), (at(900), true), (at(900), false), (at(500), false)]);
    }
}
