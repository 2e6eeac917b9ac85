//! Loops, root keys and ranges, which neither hound nor symphonia reports.

use crate::formats::riff::{self, ByteOrder, u16_at, u32_at};
use std::ops::Range;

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
    pub fn of(file: &[u8]) -> Self {
        let (mut markers, body) = (Self::default(), file.get(12..).unwrap_or_default());
        match file.first_chunk() {
            Some(b"RIFF") => riff::chunks(body, ByteOrder::Little)
                .for_each(|(name, data)| _ = markers.take_wav(name, data)),
            Some(b"FORM") => _ = markers.take_aiff(riff::chunks(body, ByteOrder::Big).collect()),
            Some(b"fLaC") => markers.take_flac(&file[4..]),
            _ => {}
        }
        markers
    }

    fn take_wav(&mut self, name: &[u8; 4], data: &[u8]) -> Option<()> {
        let word = |at| u32_at(data, at, ByteOrder::Little);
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
    fn take_aiff(&mut self, chunks: Vec<(&[u8; 4], &[u8])>) -> Option<()> {
        let chunk = |wanted: &[u8; 4]| chunks.iter().find(|(name, _)| *name == wanted).map(|&(_, data)| data);
        let instrument = chunk(b"INST")?;
        self.take_instrument(*instrument.first_chunk()?);
        let [mode, first, last] = [8, 10, 12].map(|at| u16_at(instrument, at, ByteOrder::Big));
        let position = |id: u16| {
            let mut rest = chunk(b"MARK")?.get(2..)?;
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

    /// `flac --keep-foreign-metadata` puts each chunk of the original into an application block.
    fn take_flac(&mut self, mut blocks: &[u8]) {
        let mut aiff = Vec::new();
        while let Some((&[kind, a, b, c], rest)) = blocks.split_first_chunk() {
            let Some((block, rest)) = rest.split_at_checked(u32::from_be_bytes([0, a, b, c]) as usize) else {
                break;
            };
            match (kind & 0x7F, block.split_first_chunk()) {
                (2, Some((b"riff", chunk))) => riff::chunks(chunk, ByteOrder::Little)
                    .for_each(|(name, data)| _ = self.take_wav(name, data)),
                (2, Some((b"aiff", chunk))) => aiff.extend(riff::chunks(chunk, ByteOrder::Big)),
                _ => {}
            }
            blocks = if kind & 0x80 == 0 { rest } else { &[] };
        }
        self.take_aiff(aiff);
    }
}
