//! The recovery journal of an unsaved song, as JSON lines. Each revision appends only the pieces of its clips that are
//! new. The last complete revision is the one recovered, so a truncated final write is harmless.

use super::{events::StoredEvents, instrument::StoredPath, schema::StoredProject};
use crate::song::{EventList, Song};
use serde::{Deserialize, Serialize};
use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
};

const MARK: &[u8] = br#"{"pianola_journal":"#;
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct JournalHeader {
    pianola_journal: u32,
    /// The file that the song came from.
    path: Option<StoredPath>,
    is_project: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    checksum: Option<u32>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum JournalLine {
    Piece(u64, StoredEvents),
    /// A project with empty clips, and the piece numbers of each clip in order. Of linked clips, only the first has any.
    Song(Box<StoredProject>, Vec<Vec<u64>>),
}

/// The file that a song was opened from or saved to.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SongOrigin {
    pub path: Option<PathBuf>,
    pub is_project: bool,
    /// The CRC-32 of the project's file when it was last opened or saved.
    pub checksum: Option<u32>,
}

impl SongOrigin {
    pub fn of_project(path: &Path, checksum: Option<u32>) -> Self {
        Self { path: std::path::absolute(path).ok(), is_project: true, checksum }
    }
}

fn push_line(bytes: &mut Vec<u8>, line: &impl Serialize) {
    // These types always serialise, and writing to a Vec cannot fail.
    let _ = serde_json::to_writer(&mut *bytes, line);
    bytes.push(b'\n');
}

#[derive(Default)]
pub struct JournalEncoder {
    /// The last revision's pieces with their numbers. Keeping the pieces alive stops their keys from being reused.
    known: HashMap<usize, (u64, EventList)>,
    count: u64,
}

impl JournalEncoder {
    /// Returns the header of a new journal, and a writer for its revisions.
    pub fn begin(origin: &SongOrigin) -> (Vec<u8>, Self) {
        let (mut bytes, path) =
            (Vec::new(), origin.path.as_deref().map(|path: &Path| StoredPath::of(path, None)));
        push_line(
            &mut bytes,
            &JournalHeader {
                pianola_journal: VERSION,
                path,
                is_project: origin.is_project,
                checksum: origin.checksum,
            },
        );
        (bytes, Self::default())
    }

    pub fn add(&mut self, song: &Song, bytes: &mut Vec<u8>) {
        let (mut bare, mut clips, before) = (song.clone(), Vec::new(), std::mem::take(&mut self.known));
        bare.tracks
            .iter_mut()
            .flat_map(|track| &mut Arc::make_mut(track).clips)
            .for_each(|clip| clip.pattern = EventList::default());
        for (clip, owns_pattern) in song.tracks.iter().flat_map(|track| super::clips::with_ownership(track)) {
            let number = |(key, piece): (usize, EventList)| {
                let number = before.get(&key).map(|known| known.0).unwrap_or_else(|| {
                    self.count += 1;
                    push_line(bytes, &JournalLine::Piece(self.count, StoredEvents::of(piece.iter())));
                    self.count
                });
                self.known.insert(key, (number, piece));
                number
            };
            clips.push(clip.pattern.pieces().take_while(|_| owns_pattern).map(number).collect());
        }
        push_line(bytes, &JournalLine::Song(Box::new(StoredProject::of(&bare, None)), clips));
    }
}

pub fn is_journal(bytes: &[u8]) -> bool {
    bytes.starts_with(MARK)
}

pub fn origin(bytes: &[u8]) -> Result<SongOrigin, String> {
    let first = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
    match serde_json::from_slice(first) {
        Ok(JournalHeader { pianola_journal: ..=VERSION, path, is_project, checksum }) => {
            Ok(SongOrigin { path: path.map(StoredPath::into_path), is_project, checksum })
        }
        Ok(_) => Err("the recovery file is from a later Pianola; update Pianola".into()),
        Err(error) => Err(format!("the recovery file is damaged ({error})")),
    }
}

pub fn read(bytes: &[u8]) -> Result<Song, String> {
    origin(bytes)?;
    let (mut pieces, mut last) = (HashMap::new(), None);
    for line in bytes.split(|&byte| byte == b'\n').skip(1).map_while(|line| serde_json::from_slice(line).ok())
    {
        match line {
            JournalLine::Piece(number, rows) => _ = pieces.insert(number, rows),
            JournalLine::Song(project, clips) => last = Some((project, clips)),
        }
    }
    let (mut project, clips) = last.ok_or("the recovery file holds no song")?;
    let join = |numbers: Vec<u64>| {
        numbers.iter().try_fold(StoredEvents::default(), |mut all, number| {
            // Each piece may be used only once, or a small file could exhaust memory by repeating a large piece.
            all.append(pieces.remove(number)?);
            Some(all)
        })
    };
    let clips: Option<Vec<_>> = clips.into_iter().map(join).collect();
    project.fill_clips(clips.ok_or("the recovery file lacks a piece")?.into_iter());
    project.into_song(None)
}
