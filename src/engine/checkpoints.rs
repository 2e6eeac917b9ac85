//! Copies of the modules' state at intervals through a song. They are built off the audio thread, so that a chase
//! there replays only the controller messages since the nearest one.

use super::module::GmModule;
use crate::song::{EventReader, Song, Tick};

const SHORTEST_INTERVAL_EVENTS: usize = 2000;
/// A song with many modules gets fewer checkpoints, which keeps their memory in proportion to its events.
const INTERVAL_EVENTS_PER_MODULE: usize = 200;

#[derive(Default)]
pub struct ChaseCheckpoints {
    /// Each has the state after all events before its tick. They are sorted.
    states: Vec<(Tick, Vec<GmModule>)>,
}

impl ChaseCheckpoints {
    pub fn of(song: &Song, module_of: impl Fn(usize) -> usize, module_count: usize) -> Self {
        let interval = SHORTEST_INTERVAL_EVENTS.max(INTERVAL_EVENTS_PER_MODULE * module_count);
        let (mut reader, mut modules) =
            (EventReader::of_controls(song), vec![GmModule::default(); module_count]);
        let (mut states, mut count, mut last_tick) = (Vec::new(), 0, Tick::ZERO);
        while let Some((track, tick, event)) = reader.next_before(song, Tick::LAST) {
            if count >= interval && tick > last_tick {
                states.push((last_tick + Tick(1), modules.clone()));
                count = 0;
            }
            modules[module_of(track)].apply(&event.body);
            (count, last_tick) = (count + 1, tick);
        }
        if count >= interval {
            states.push((last_tick + Tick(1), modules));
        }
        Self { states }
    }

    pub fn at_or_before(&self, tick: Tick) -> Option<(Tick, &[GmModule])> {
        let (at, modules) = self.states[..self.states.partition_point(|(at, _)| *at <= tick)].last()?;
        Some((*at, modules))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{dsp::noise::scramble, engine::rack::ModuleRack, formats, testing};
    use std::sync::Arc;

    const EVENTS_PER_TICK: u32 = 7;

    /// Includes data entry and resets, whose result depends on the order of all messages.
    fn song_of_controllers(count: u32) -> Song {
        let message = |index: u32| {
            let random = scramble(index);
            let controller = [6, 7, 10, 11, 64, 100, 101, 121][random as usize % 8];
            format!(
                "B{} {controller:02X} {:02X}",
                random / 8 % 3,
                random / 32 % [3, 128][usize::from(controller < 100)]
            )
        };
        let messages = Vec::from_iter((0..count).map(message));
        testing::song(&[&Vec::from_iter(
            (0..).zip(&messages).map(|(index, hex)| (index / EVENTS_PER_TICK, &**hex)),
        )])
    }

    #[test]
    fn a_chase_from_a_checkpoint_is_short_and_gives_the_same_state_as_one_from_the_start() {
        let song = song_of_controllers(21_000);
        let [mut plain, mut quick] =
            [(); 2].map(|()| ModuleRack::new(&song, &formats::built_in_bank(), None));
        let checkpoints =
            Arc::new(ChaseCheckpoints::of(&song, |track| quick.routes[track].module, quick.modules.len()));
        quick.checkpoints = Some(Arc::clone(&checkpoints));
        let edges = checkpoints.states.iter().flat_map(|(at, _)| [at.0 - 1, at.0, at.0 + 1]);
        for tick in edges.chain([3000, 0, 1500, 1]).map(Tick) {
            [&mut plain, &mut quick].into_iter().for_each(|rack| rack.chase(&song, tick));
            assert!(format!("{:?}", plain.modules) == format!("{:?}", quick.modules), "at {tick:?}");
            let from = checkpoints.at_or_before(tick).map_or(Tick::ZERO, |(at, _)| at);
            assert!((tick - from).0 as usize * EVENTS_PER_TICK as usize <= SHORTEST_INTERVAL_EVENTS);
        }
    }
}
