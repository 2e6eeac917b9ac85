//! DX7 voices: banks of 32 and single voices, as SysEx or as bare dumps.

mod identify;
#[cfg(test)]
mod tests;
mod voice;

use super::file;
use crate::{
    Error,
    sound::{Layer, Patch, Source, fm::FmSettings},
};
use std::path::Path;
use voice::{PACKED, SINGLE};

pub const EXTENSIONS: [&str; 2] = ["syx", "dx7"];
pub const BANK_VOICES: usize = 32;

const BANK: usize = BANK_VOICES * PACKED;
const START: u8 = 0xF0;
const END: u8 = 0xF7;
const YAMAHA: u8 = 0x43;
const SINGLE_FORMAT: u8 = 0;
const BANK_FORMAT: u8 = 9;

#[derive(Debug, Default)]
pub struct Dx7Voices {
    pub patches: Vec<Patch>,
    pub warnings: Vec<String>,
}

/// Whether the file name suggests a DX7 file. Headerless dumps use many extensions, so their size is checked too.
pub(super) fn has_dx7_name(path: &Path) -> bool {
    let has_the_size = || path.metadata().is_ok_and(|own| [BANK, BANK + 8].contains(&(own.len() as usize)));
    match file::extension(path).as_str() {
        "" | "bin" | "raw" | "dat" | "rom" | "dx" => path.is_file() && has_the_size(),
        extension => EXTENSIONS.contains(&extension),
    }
}

pub fn open(path: &Path) -> Result<Dx7Voices, Error> {
    read(&file::read(path)?).map_err(|cause| Error::in_file(path, cause))
}

/// Reads the voices of every dump in `bytes`, and skips other SysEx messages.
pub fn read(bytes: &[u8]) -> Result<Dx7Voices, String> {
    let mut voices = Dx7Voices::default();
    let is_bare = bytes.first() != Some(&START) && !bytes.windows(2).any(|pair| pair == [START, YAMAHA]);
    if is_bare && (bytes.len() == SINGLE || bytes.len() == PACKED || bytes.len().is_multiple_of(BANK)) {
        voices.add(bytes, bytes.len() != SINGLE)?;
    } else {
        let mut rest = bytes;
        while let Some(start) = rest.iter().position(|&byte| byte == START) {
            rest = voices.add_message(&rest[start + 1..])?;
        }
    }
    if voices.patches.is_empty() { Err(identify::unsupported_message(bytes)) } else { Ok(voices) }
}

impl Dx7Voices {
    fn add(&mut self, data: &[u8], is_packed: bool) -> Result<(), String> {
        let singles = match is_packed {
            true => data.as_chunks().0.iter().map(voice::unpack).collect(),
            false => data.as_chunks().0.to_vec(),
        };
        singles.iter().try_for_each(|single| voice::read(single).map(|patch| self.patches.push(patch)))
    }

    /// Reads any voices in the message that follows a `START` byte, and returns the remaining bytes.
    fn add_message<'a>(&mut self, message: &'a [u8]) -> Result<&'a [u8], String> {
        let &[YAMAHA, 0..=15, format @ (SINGLE_FORMAT | BANK_FORMAT), high, low, ref body @ ..] = message
        else {
            return Ok(message);
        };
        let is_bank = holds_a_bank(format, usize::from(high) << 7 | usize::from(low), body);
        let size = if is_bank { BANK } else { SINGLE };
        let (data, rest) = body.split_at(size.min(body.len()));
        if data.len() < size {
            self.warnings.push("the dump is cut off; the complete voices were loaded".into());
        } else if rest.first() != Some(&checksum(data)) {
            self.warnings.push("the checksum is wrong; the voices were loaded, but may be damaged".into());
        }
        self.add(data, is_bank)?;
        Ok(rest)
    }
}

/// Editors write wrong format bytes and wrong byte counts, so the place where the message ends has the last word.
fn holds_a_bank(format: u8, count: usize, body: &[u8]) -> bool {
    let Some((voice, &[sum, end, ..])) = body.split_at_checked(SINGLE) else { return format == BANK_FORMAT };
    let ends_as_a_bank = body.get(BANK + 1).map_or(body.len() >= BANK, |&byte| byte == END);
    match format {
        BANK_FORMAT => (sum, end) != (checksum(voice), END),
        _ => ![sum, end].iter().any(|byte| [START, END].contains(byte)) && (count == BANK || ends_as_a_bank),
    }
}

fn checksum(data: &[u8]) -> u8 {
    data.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte)) & 127
}

fn message(format: u8, data: &[u8]) -> Vec<u8> {
    let header = [START, YAMAHA, 0, format, (data.len() >> 7) as u8, data.len() as u8 & 127];
    [&header, data, &[checksum(data), END]].concat()
}

/// Writes the first layer's FM settings and ten characters of the patch name, which is all a DX7 voice holds.
pub fn write_voice(patch: &Patch) -> Result<Vec<u8>, String> {
    Ok(message(SINGLE_FORMAT, &voice::write(patch)?))
}

/// Writes a bank of up to 32 voices, padded with plain sine voices.
pub fn write_bank<'a>(patches: impl IntoIterator<Item = &'a Patch>) -> Result<Vec<u8>, String> {
    let mut singles = patches.into_iter().map(voice::write).collect::<Result<Vec<_>, _>>()?;
    if singles.len() > BANK_VOICES {
        return Err(format!("a DX7 bank holds {BANK_VOICES} voices, not {}", singles.len()));
    }
    let mut sine = FmSettings::default();
    sine.operators[0].level = 99;
    singles.resize(BANK_VOICES, voice::write(&Patch::new("Sine", "DX7", [Layer::new(Source::Fm(sine))]))?);
    Ok(message(BANK_FORMAT, &singles.iter().flat_map(voice::pack).collect::<Vec<_>>()))
}
