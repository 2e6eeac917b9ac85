//! The tables of a SoundFont: presets and instruments as bags of generators and modulators.

use super::modulator::Sf2Modulator;
use crate::{
    formats::riff::{ByteOrder, u16_at, u32_at},
    midi::Program,
    sound::PresetNumber,
};
use std::{collections::BTreeMap, ops::Range};

/// The generators and modulators of one preset zone or instrument zone.
#[derive(Default)]
pub struct Bag {
    pub generators: Vec<(u16, i16)>,
    pub modulators: Vec<Sf2Modulator>,
}

pub struct SampleHeader {
    pub name: String,
    /// In frames, or in bytes if it is compressed.
    pub start: u32,
    pub end: u32,
    /// The loop in frames from the start of the sample, with an exclusive end.
    pub looped: Range<i64>,
    pub rate: u32,
    pub root: u8,
    pub cents: i8,
    pub is_compressed: bool,
    pub is_in_rom: bool,
}

pub struct Sf2Tables {
    pub presets: BTreeMap<PresetNumber, (String, Vec<Bag>)>,
    pub instruments: Vec<Vec<Bag>>,
    pub samples: Vec<SampleHeader>,
}

fn short(record: &[u8], at: usize) -> u16 {
    u16_at(record, at, ByteOrder::Little).unwrap_or_default()
}

fn name(record: &[u8]) -> String {
    let bytes = record[..20].split(|&byte| byte == 0).next().unwrap_or_default();
    encoding_rs::WINDOWS_1252.decode(bytes).0.trim().into()
}

/// Each record owns the rows of `table` from its own index, at byte `at`, up to the next record's.
fn owned<'a, T>(records: &[&[u8]], at: usize, table: &'a [T]) -> Result<Vec<&'a [T]>, String> {
    let rows = |pair: &[&[u8]]| table.get(usize::from(short(pair[0], at))..usize::from(short(pair[1], at)));
    records
        .windows(2)
        .map(|pair| rows(pair).ok_or_else(|| "is damaged: its tables do not fit together".into()))
        .collect()
}

impl Sf2Tables {
    pub fn read(mut chunk: impl FnMut(&str) -> Result<Vec<u8>, String>) -> Result<Self, String> {
        let (presets, instruments, samples) = (chunk("phdr")?, chunk("inst")?, chunk("shdr")?);
        let mut bags_of = |letter: char, headers: &[&[u8]], at: usize| -> Result<Vec<Vec<Bag>>, String> {
            let [bags, generators, modulators] =
                ["bag", "gen", "mod"].map(|table| chunk(&format!("{letter}{table}")));
            let (bags, generators, modulators) = (bags?, generators?, modulators?);
            let generators: Vec<_> =
                generators.chunks_exact(4).map(|row| (short(row, 0), short(row, 2) as i16)).collect();
            let modulators: Vec<_> = modulators
                .chunks_exact(10)
                .map(|row| Sf2Modulator::new([0, 2, 4, 6, 8].map(|at| short(row, at))))
                .collect();
            let bags: Vec<_> = bags.chunks_exact(4).collect();
            let bags: Vec<_> =
                owned(&bags, 0, &generators)?.into_iter().zip(owned(&bags, 2, &modulators)?).collect();
            let bag = |&(generators, modulators): &(&[_], &[_])| Bag {
                generators: generators.into(),
                modulators: modulators.into(),
            };
            Ok(owned(headers, at, &bags)?.into_iter().map(|bags| bags.iter().map(bag).collect()).collect())
        };
        let presets: Vec<_> = presets.chunks_exact(38).collect();
        let entry = |(record, bags): (&&[u8], Vec<Bag>)| {
            let program = Program::try_from(u8::try_from(short(record, 20)).ok()?).ok()?;
            Some((PresetNumber { bank: short(record, 22), program }, (name(record), bags)))
        };
        Ok(Self {
            // If two presets have the same bank and program, the first is used.
            presets: presets.iter().zip(bags_of('p', &presets, 24)?).rev().filter_map(entry).collect(),
            instruments: bags_of('i', &instruments.chunks_exact(22).collect::<Vec<_>>(), 20)?,
            samples: samples
                .chunks_exact(46)
                .take((samples.len() / 46).saturating_sub(1))
                .map(sample_header)
                .collect(),
        })
    }
}

fn sample_header(record: &[u8]) -> SampleHeader {
    let word = |at| u32_at(record, at, ByteOrder::Little).unwrap_or_default();
    let is_compressed = short(record, 44) & 0x10 != 0;
    let origin = if is_compressed { 0 } else { i64::from(word(20)) };
    SampleHeader {
        name: name(record),
        start: word(20),
        end: word(24),
        looped: i64::from(word(28)) - origin..i64::from(word(32)) - origin,
        rate: word(36),
        root: if record[40] < 128 { record[40] } else { 60 },
        cents: record[41] as i8,
        is_compressed,
        is_in_rom: short(record, 44) & 0x8000 != 0,
    }
}
