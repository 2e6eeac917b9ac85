//! SoundFonts, SF2 and SF3. Opening one reads only its tables; samples are read for the presets
//! that are asked for.

mod modulator;
mod tables;
#[cfg(test)]
pub mod testing;
mod zone;

use super::{JobProgress, file, memory, sample};
use crate::{
    mutex::lock,
    sound::{
        Patch, PresetNumber,
        sampler::{Frames, SampleWave},
    },
};
use rayon::prelude::*;
use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fs::File,
    io::{Read, Seek, SeekFrom},
    ops::Range,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, Weak},
};
use tables::{SampleHeader, Sf2Tables};
use zone::Sf2Zone;

pub const EXTENSIONS: [&str; 2] = ["sf2", "sf3"];
const MOST_ZONES: usize = 200_000;
/// Even a small file's presets and instruments can multiply into many zones, so a file's limit is this many plus one
/// per [`BYTES_PER_ZONE`] bytes.
const LEAST_ZONES: usize = 20_000;
const BYTES_PER_ZONE: u64 = 16;
/// Limits loading time: the pairs of preset and instrument bags that may be examined per permitted zone.
const PAIRS_PER_ZONE: usize = 100;
/// The limit on the total length of the samples in use, as a multiple of the file's sample data.
const MOST_OVERLAP: u64 = 16;

pub struct SoundFont {
    path: PathBuf,
    most_zones: usize,
    /// Where in the file the samples' upper 16 bits are, and their lowest 8 if it has them.
    samples: Range<u64>,
    low_bytes: Option<Range<u64>>,
    tables: Sf2Tables,
    /// Loaded audio by sample index, so that presets loaded at different times share their samples.
    waves: Vec<Mutex<Weak<SampleWave>>>,
}

fn read(file: &mut File, range: Range<u64>) -> Result<Vec<u8>, String> {
    let mut bytes = vec![0; (range.end - range.start) as usize];
    file.seek(SeekFrom::Start(range.start))
        .and_then(|_| file.read_exact(&mut bytes))
        .map_err(|error| file::cause_of(&error))?;
    Ok(bytes)
}

/// Reads through a small buffer, since allocating fresh memory costs more than the read.
fn read_words(file: &mut File, range: Range<u64>) -> std::io::Result<Vec<i16>> {
    let (count, mut buffer) = ((range.end - range.start) as usize / 2, [[0; 2]; 1 << 14]);
    let mut words = Vec::with_capacity(count);
    file.seek(SeekFrom::Start(range.start))?;
    while words.len() < count {
        let part = &mut buffer[..(count - words.len()).min(1 << 14)];
        file.read_exact(part.as_flattened_mut())?;
        words.extend(part.iter().map(|&pair| i16::from_le_bytes(pair)));
    }
    Ok(words)
}

/// Records the position of each chunk in `span`, descending into lists. A size that exceeds the file is rejected here,
/// before any memory is allocated for it.
fn walk(
    file: &mut File,
    mut span: Range<u64>,
    is_top: bool,
    found: &mut HashMap<Vec<u8>, Range<u64>>,
) -> Result<(), String> {
    while span.start + 8 <= span.end && found.len() < 1000 {
        let header = read(file, span.start..span.start + 8)?;
        // An odd-sized chunk should be followed by a zero pad byte, which some writers omit.
        if header[0] == 0 {
            span.start += 1;
            if span.start.is_multiple_of(2) { continue } else { break }
        }
        let size = u64::from(u32::from_le_bytes([header[4], header[5], header[6], header[7]]));
        let data = span.start + 8..span.start + 8 + size;
        if data.end > span.end && is_top && found.contains_key(&b"shdr"[..]) {
            break;
        } else if data.end > span.end {
            return Err(format!(
                "is damaged or cut off: its {} chunk claims {size} bytes, more than there are",
                header[..4].escape_ascii()
            ));
        } else if is_top && header.starts_with(b"LIST") {
            walk(file, data.start + 4..data.end, false, found)?;
        }
        span.start = data.end;
        found.insert(header[..4].to_vec(), data);
    }
    Ok(())
}

impl SoundFont {
    pub fn open(path: &Path) -> Result<Self, String> {
        let mut file = file::open_regular(path).map_err(|error| file::cause_of(&error))?;
        if !read(&mut file, 0..12).is_ok_and(|head| head.starts_with(b"RIFF") && head.ends_with(b"sfbk")) {
            return Err("is not a SoundFont, despite its name; if it is an archive, unpack it first".into());
        }
        let (size, mut chunks) =
            (file.metadata().map_err(|error| file::cause_of(&error))?.len(), HashMap::new());
        walk(&mut file, 12..size, true, &mut chunks)?;
        let place = |name: &str| {
            chunks.get(name.as_bytes()).cloned().ok_or_else(|| format!("is damaged: it has no {name} chunk"))
        };
        let samples = place("smpl")?;
        let low_bytes =
            place("sm24").ok().filter(|low| low.end - low.start >= (samples.end - samples.start) / 2);
        let tables = Sf2Tables::read(|name| read(&mut file, place(name)?))?;
        Ok(Self {
            path: path.to_owned(),
            most_zones: (LEAST_ZONES as u64 + size / BYTES_PER_ZONE).min(MOST_ZONES as u64) as usize,
            samples,
            low_bytes,
            waves: tables.samples.iter().map(|_| Mutex::default()).collect(),
            tables,
        })
    }

    pub fn presets(&self) -> impl Iterator<Item = (PresetNumber, &str)> {
        self.tables.presets.iter().map(|(&preset, (name, _))| (preset, name.as_str()))
    }

    pub fn sample_count(&self) -> usize {
        self.tables.samples.len()
    }

    /// Loads these presets or their fallbacks. Each sample is read once.
    pub fn load(
        &self,
        wanted: &BTreeSet<PresetNumber>,
        warnings: &mut Vec<String>,
        progress: &JobProgress,
    ) -> Result<BTreeMap<PresetNumber, Patch>, String> {
        let (mut zones, mut count, mut pairs) = (BTreeMap::<PresetNumber, Vec<Sf2Zone>>::new(), 0, 0);
        let too_many = || format!("the presets in use have more than {} zones", self.most_zones);
        let cost_of = zone::cost_estimator(&self.tables);
        for preset in wanted {
            let Some(found) =
                preset.with_fallback().into_iter().find(|preset| self.tables.presets.contains_key(preset))
            else {
                warnings.push(format!(
                    "has no program {} in bank {}, so the built-in sound plays",
                    preset.program,
                    preset.with_fallback()[0].bank
                ));
                continue;
            };
            if zones.contains_key(&found) {
                continue;
            }
            pairs += cost_of(found);
            if pairs > PAIRS_PER_ZONE * self.most_zones {
                return Err(too_many());
            }
            let own: Vec<_> =
                zone::of_preset(&self.tables, found).take(self.most_zones + 1 - count).collect();
            count += own.len();
            if count > self.most_zones {
                return Err(too_many());
            }
            zones.insert(found, own);
        }
        let used: BTreeSet<usize> = zones.values().flatten().map(|zone| zone.sample).collect();
        self.check_overlap(&used)?;
        memory::ensure(used.iter().map(|&index| self.bytes_to_load(index)).sum())?;
        progress.expect(used.len());
        let waves: BTreeMap<_, _> =
            used.into_par_iter().map(|index| (index, progress.step(|| self.shared_wave(index)))).collect();
        let mut faults: BTreeSet<_> = waves
            .iter()
            .filter_map(|(&index, wave)| {
                Some(format!("sample {}: {}", self.tables.samples[index].name, wave.as_ref().err()?))
            })
            .collect();
        let mut patch = |(preset, zones): (PresetNumber, Vec<Sf2Zone>)| {
            let layers = zones.iter().filter_map(|zone| {
                Some(zone.layer(
                    &self.tables.samples[zone.sample],
                    waves[&zone.sample].as_ref().ok()?,
                    &mut faults,
                ))
            });
            (preset, Patch::new(&self.tables.presets[&preset].0, "SoundFont", layers))
        };
        let patches = zones.into_iter().map(&mut patch).collect();
        warnings.extend(faults);
        Ok(patches)
    }

    fn check_overlap(&self, used: &BTreeSet<usize>) -> Result<(), String> {
        let all = self.samples.end - self.samples.start;
        let headers =
            used.iter().map(|&index| &self.tables.samples[index]).filter(|own| u64::from(own.end) <= all);
        match headers.map(|own| u64::from(own.end.saturating_sub(own.start))).sum::<u64>() {
            total if total > MOST_OVERLAP * all + (1 << 22) => Err("is damaged: its samples overlap".into()),
            _ => Ok(()),
        }
    }

    /// The extra memory needed to load a sample: zero if it is already loaded, and an estimate if it is compressed.
    fn bytes_to_load(&self, index: usize) -> u64 {
        let (header, all) = (&self.tables.samples[index], self.samples.end - self.samples.start);
        let is_loaded = self.waves[index].lock().is_ok_and(|wave| wave.strong_count() > 0);
        let length = u64::from(header.end.saturating_sub(header.start));
        match (header.is_compressed, &self.low_bytes) {
            _ if is_loaded || u64::from(header.end) > all => 0,
            (true, _) => 2 * sample::TYPICAL_VALUES_PER_BYTE * length,
            (false, Some(_)) => 3 * length,
            (false, None) => 2 * length,
        }
    }

    fn shared_wave(&self, index: usize) -> Result<Arc<SampleWave>, String> {
        let mut known = lock(&self.waves[index]);
        let wave = known.upgrade().map_or_else(|| self.wave(&self.tables.samples[index]), Ok)?;
        *known = Arc::downgrade(&wave);
        Ok(wave)
    }

    fn wave(&self, header: &SampleHeader) -> Result<Arc<SampleWave>, String> {
        let (start, end) = (u64::from(header.start), u64::from(header.end));
        let width = if header.is_compressed { 1 } else { 2 };
        let bytes = self.samples.start + start * width..self.samples.start + end * width;
        if header.is_in_rom || header.rate == 0 || start > end || bytes.end > self.samples.end {
            return Err("is not in the file".into());
        }
        let mut file = file::open_regular(&self.path).map_err(|error| file::cause_of(&error))?;
        if header.is_compressed {
            return Ok(sample::decode(read(&mut file, bytes)?)?.waves.remove(0));
        }
        let upper = read_words(&mut file, bytes).map_err(|error| file::cause_of(&error))?;
        let frames = match &self.low_bytes {
            Some(low) => {
                let pairs = read(&mut file, low.start + start..low.start + end)?.into_iter().zip(upper);
                Frames::TwentyFour(pairs.map(|(low, upper)| [low, upper as u8, (upper >> 8) as u8]).collect())
            }
            None => Frames::Sixteen(upper),
        };
        Ok(Arc::new(SampleWave::new(frames, header.rate)))
    }
}
