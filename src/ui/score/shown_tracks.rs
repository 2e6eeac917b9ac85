//! Which tracks the score shows. The current track is always shown.

use super::engraving::Engraver;
use crate::{app::Workstation, notation::ScorePart, song::TrackId};
use std::{collections::BTreeSet, fmt};

const LONGEST_NAME: usize = 16;

#[derive(Default)]
pub struct ShownTracks {
    is_all: bool,
    chosen: BTreeSet<TrackId>,
}

/// An entry in the track drop-down list.
#[derive(Clone, Debug, PartialEq)]
pub enum TrackChoice {
    Current,
    All,
    Part { tracks: Vec<TrackId>, name: String, is_shown: bool },
}

impl fmt::Display for TrackChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Current => f.write_str("Current track"),
            Self::All => f.write_str("All tracks"),
            Self::Part { name, is_shown, .. } => {
                let cut = if name.chars().count() > LONGEST_NAME { "…" } else { "" };
                write!(f, "{} {name:.LONGEST_NAME$}{cut}", if *is_shown { "✓" } else { "+" })
            }
        }
    }
}

impl ShownTracks {
    pub fn has(&self, part: &ScorePart, station: &Workstation) -> bool {
        let current = station.current_track().map(|track| track.id);
        self.is_all || self.chosen.iter().chain(&current).any(|&id| part.has_track(id))
    }

    pub fn is_several(&self) -> bool {
        !self.chosen.is_empty()
    }

    pub fn keep_current(&mut self, station: &Workstation) {
        self.chosen.extend(station.current_track().map(|track| track.id));
    }

    pub fn choices(&self, engraver: &Engraver, station: &Workstation) -> Vec<TrackChoice> {
        let part = |part: &ScorePart| TrackChoice::Part {
            tracks: part.tracks.iter().map(|track| track.id).collect(),
            name: part.name.clone(),
            is_shown: self.has(part, station),
        };
        [TrackChoice::Current, TrackChoice::All]
            .into_iter()
            .chain(engraver.score.parts.iter().map(|own| part(&own.part)))
            .collect()
    }

    pub fn title(&self, engraver: &Engraver) -> String {
        match engraver.rows.iter().filter(|row| row.staff == 0).count() {
            _ if self.is_all => TrackChoice::All.to_string(),
            0 | 1 => TrackChoice::Current.to_string(),
            count => format!("{count} tracks"),
        }
    }

    pub fn choose(&mut self, choice: TrackChoice, engraver: &Engraver, station: &mut Workstation) {
        let TrackChoice::Part { tracks, is_shown, .. } = choice else {
            return *self = Self { is_all: choice == TrackChoice::All, chosen: BTreeSet::new() };
        };
        let in_view = engraver.rows.iter().map(|row| engraver.part(row).track_of(row.staff).id);
        *self = Self { is_all: false, chosen: in_view.filter(|id| !tracks.contains(id)).collect() };
        if !is_shown {
            self.chosen.extend(tracks);
        } else if let Some(&other) = self.chosen.first()
            && station.current_track().is_some_and(|current| tracks.contains(&current.id))
        {
            station.choose_track(other);
        }
    }
}
