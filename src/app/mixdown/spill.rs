//! Buffers an output in a temporary file, for processing that needs the whole render first.

use crate::{
    Error,
    formats::file::{DraftFile, LazyFileHandle},
};
use std::{
    io::{self, Read, Seek, SeekFrom, Write},
    path::Path,
};

const FRAME_BYTES: u64 = 8;
const CHUNK: u64 = 8192;

pub struct SpillFile {
    file: LazyFileHandle,
    /// The draft is never published, so dropping it deletes the file.
    _draft: DraftFile,
    frames: u64,
    written: u64,
    looped: Option<u64>,
}

fn read_frames(file: &mut LazyFileHandle, start: u64, count: u64) -> io::Result<Vec<[f32; 2]>> {
    let mut bytes = vec![0; (count * FRAME_BYTES) as usize];
    file.seek(SeekFrom::Start(start * FRAME_BYTES))?;
    file.read_exact(&mut bytes)?;
    Ok(bytes
        .as_chunks::<4>()
        .0
        .as_chunks::<2>()
        .0
        .iter()
        .map(|frame| frame.map(f32::from_le_bytes))
        .collect())
}

impl SpillFile {
    /// Frames beyond `looped` are mixed into the start, as they would sound on the next repeat.
    pub fn new(beside: &Path, looped: Option<u64>) -> Result<Self, Error> {
        let draft = DraftFile::new(beside)?;
        Ok(Self { file: draft.handle(), _draft: draft, frames: 0, written: 0, looped })
    }

    pub fn write(&mut self, mut frames: &[[f32; 2]]) -> io::Result<()> {
        while !frames.is_empty() {
            let length = self.looped.unwrap_or(u64::MAX);
            let start = self.written % length;
            let part;
            (part, frames) = frames.split_at((length - start).min(frames.len() as u64) as usize);
            let count = part.len() as u64;
            let beneath = if self.written < length {
                vec![[0.0; 2]; part.len()]
            } else {
                read_frames(&mut self.file, start, count)?
            };
            let sums = part
                .as_flattened()
                .iter()
                .zip(beneath.as_flattened())
                .map(|(new, old)| (new + old).to_le_bytes());
            self.file.seek(SeekFrom::Start(start * FRAME_BYTES))?;
            self.file.write_all(Vec::from_iter(sums).as_flattened())?;
            (self.written, self.frames) = (self.written + count, self.frames.max(start + count));
        }
        Ok(())
    }

    pub fn chunks(&mut self) -> impl Iterator<Item = io::Result<Vec<[f32; 2]>>> {
        (0..self.frames)
            .step_by(CHUNK as usize)
            .map(|start| read_frames(&mut self.file, start, CHUNK.min(self.frames - start)))
    }
}
