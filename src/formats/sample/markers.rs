//! Loops, root keys and ranges, which neither hound nor symphonia reports.

use crate::formats::riff::{self, ByteOrder, u16_at, u32_at};
use std::ops::Range;

/// The WAV chunks that hold markers.
pub(super) const WAV_CHUNKS: [&[u8; 4]; 4] = [b"inst", b"smpl", b"clm ", b"srge"];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SampleMetadata {
    /// The pitch of the recording as a key number, with its fraction.
    pub root: Option<f32>,
    /// The loop in frames, with an exclusive end.
    pub looped: Option<Range<usize>>,
    pub is_ping_pong: bool,
    pub keys: Option<(u8, u8)>,
    pub velocities: Option<(u8, u8)>,
    /// The length of one cycle in frames, if the file is a wavetable.
    pub cycle: Option<usize>,
}

impl SampleMetadata {
    pub(super) fn take_wav(&mut self, name: &[u8; 4], data: &[u8], order: ByteOrder) -> Option<()> {
        let word = |at| u32_at(data, at, order);
        match (name, data) {
            (b"smpl", _) => {
                // Writers that know no root leave it at 0.
                let root = Some(word(12)?).filter(|root| (1..128).contains(root));
                let fraction = word(16)? as f32 / 4_294_967_296.0;
                self.root = root.map(|root| root as f32 + fraction).or(self.root);
                if word(28)? > 0 {
                    self.looped = Some(word(44)? as usize..(word(48)? as usize).saturating_add(1));
                    self.is_ping_pong = word(40)? == 1;
                }
            }
            // Serum (`clm `) and Surge (`srge`) store a wavetable's cycle length.
            (b"clm ", [b'<', b'!', b'>', rest @ ..]) => {
                self.cycle = String::from_utf8_lossy(rest)
                    .split(|letter: char| !letter.is_ascii_digit())
                    .next()?
                    .parse()
                    .ok()
            }
            (b"srge", _) => self.cycle = Some(word(4)? as usize),
            (b"inst", &[root, cents, _, low, high, soft, loud, ..]) => {
                self.take_instrument([root, cents, low, high, soft, loud])
            }
            _ => {}
        }
        Some(())
    }

    fn take_instrument(&mut self, [root, cents, low, high, soft, loud]: [u8; 6]) {
        self.root =
            self.root.or((1..128).contains(&root).then(|| f32::from(root) - f32::from(cents as i8) / 100.0));
        let narrowed = |low: u8, high: u8| {
            (low <= high && (1..128).contains(&high) && high - low < 126).then_some((low, high))
        };
        (self.keys, self.velocities) = (narrowed(low, high), narrowed(soft, loud));
    }

    /// An AIFF loop refers to two markers, and marker positions lie between frames.
    pub(super) fn take_aiff(&mut self, instrument: &[u8], marks: &[u8]) -> Option<()> {
        self.take_instrument(*instrument.first_chunk()?);
        let [mode, first, last] = [8, 10, 12].map(|at| u16_at(instrument, at, ByteOrder::Big));
        let position = |id: u16| {
            let mut rest = marks.get(2..)?;
            while u16_at(rest, 0, ByteOrder::Big)? != id {
                rest = rest.get(6 + (usize::from(*rest.get(6)?) + 1).next_multiple_of(2)..)?;
            }
            u32_at(rest, 2, ByteOrder::Big).map(|frame| frame as usize)
        };
        if mode? > 0 {
            (self.looped, self.is_ping_pong) = (Some(position(first?)?..position(last?)?), mode? == 2);
        }
        Some(())
    }

    /// Takes the loop that game engines read from Vorbis comments. `LOOPEND` is the first frame after the loop.
    pub(super) fn take_comments(&mut self, block: &[u8], rate: u32) {
        let [mut start, mut length, mut end] = [None; 3];
        for (name, value) in
            comments(block).filter_map(|comment| str::from_utf8(comment).ok()?.split_once('='))
        {
            match name.to_ascii_uppercase().replace(['_', '-'], "").as_str() {
                "LOOPSTART" => start = frame_number(value, rate),
                "LOOPLENGTH" => length = frame_number(value, rate).filter(|&length| length > 0),
                "LOOPEND" => end = frame_number(value, rate).filter(|&end| end > 0),
                _ => {}
            }
        }
        if start.or(length).or(end).is_some() && self.looped.is_none() {
            let start = start.unwrap_or(0);
            let end = length.map(|length| start.saturating_add(length)).or(end).unwrap_or(UNTIL_THE_END);
            self.looped = Some(start..end).filter(|frames| !frames.is_empty());
        }
    }

    /// Gives a loop that states only its start the sample's end.
    pub(super) fn close_loop(&mut self, frames: usize) {
        if let Some(Range { start, end: UNTIL_THE_END }) = self.looped {
            self.looped = Some(start..frames).filter(|looped| !looped.is_empty());
        }
    }
}

const UNTIL_THE_END: usize = usize::MAX;

/// Iterates over the `NAME=value` entries that follow the vendor's name and the count.
fn comments(block: &[u8]) -> impl Iterator<Item = &[u8]> {
    fn field(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
        bytes.get(4..)?.split_at_checked(u32_at(bytes, 0, ByteOrder::Little)? as usize)
    }
    let first = field(block).and_then(|(_, rest)| field(rest.get(4..)?));
    std::iter::successors(first, |(_, rest)| field(rest)).map(|(comment, _)| comment)
}

/// Reads a number of frames, or a time such as `1:02.5`.
fn frame_number(text: &str, rate: u32) -> Option<usize> {
    let add = |seconds: f64, part: &str| Some(60.0 * seconds + part.parse::<f64>().ok()?);
    let seconds = || text.trim().split(':').try_fold(0.0, add).filter(|seconds| (0.0..1e9).contains(seconds));
    text.trim().parse().ok().or_else(|| Some((seconds()? * f64::from(rate)).round() as usize))
}

/// The metadata blocks of a FLAC stream that may hold markers.
#[derive(Default)]
pub(super) struct FlacMarkers {
    /// `flac --keep-foreign-metadata` puts each chunk of the original into an application block.
    applications: Vec<Vec<u8>>,
    comments: Vec<u8>,
}

impl FlacMarkers {
    pub fn take_block(&mut self, kind: u8, body: &[u8]) {
        match kind {
            2 => self.applications.push(body.to_vec()),
            4 => self.comments = body.to_vec(),
            _ => {}
        }
    }

    pub fn apply(&self, markers: &mut SampleMetadata, rate: u32) {
        let chunks = |id: &'static [u8], order| {
            let blocks = self.applications.iter().filter_map(move |block| block.strip_prefix(id));
            blocks.flat_map(move |block| riff::chunks(block, order))
        };
        for (name, data) in chunks(b"riff", ByteOrder::Little) {
            markers.take_wav(name, data, ByteOrder::Little);
        }
        let [instrument, marks] = [b"INST", b"MARK"].map(|wanted| {
            chunks(b"aiff", ByteOrder::Big)
                .find(|(name, _)| *name == wanted)
                .map_or(&[][..], |(_, data)| data)
        });
        markers.take_aiff(instrument, marks);
        markers.take_comments(&self.comments, rate);
    }
}
