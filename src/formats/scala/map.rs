//! A `.kbm` file: seven numbers, and then the degree of each key.

use super::lines::{ScalaLine, ScalaLines};
use crate::{midi::Key, song::tuning::KeyMap};

const LARGEST: usize = 10_000;

pub fn read(text: &str) -> Result<KeyMap, String> {
    let mut lines = ScalaLines::of(text);
    let sizing = lines.needed("the size of the map")?;
    let size = sizing.value("a size of the map: use a whole number, or 0 for a key to each degree")?;
    if size > LARGEST {
        return Err(sizing.fault(format!("{size} keys are more than the {LARGEST} that a map may have")));
    }
    let (first, last) =
        (key(lines.needed("the first key to retune")?)?, lines.needed("the last key to retune")?);
    let retuned = first..=key(last)?;
    if retuned.is_empty() {
        return Err(last.fault(format!("the last key to retune is below the first, {}", first.get())));
    }
    let (middle, reference) = (key(lines.needed("the middle key")?)?, lines.needed("the reference key")?);
    let map = KeyMap {
        size,
        retuned,
        middle,
        reference: key(reference)?,
        hertz: hertz(lines.needed("the reference frequency")?)?,
        octave: lines.needed("the degree of the formal octave")?.value("a degree: use a whole number")?,
        degrees: std::iter::from_fn(|| lines.filled()).take(size).map(degree).collect::<Result<_, _>>()?,
    };
    match map.place_of(map.reference) {
        Some(_) => Ok(map),
        None => Err(reference.fault("the reference key is not mapped; give it a degree, or choose another")),
    }
}

pub fn lines(map: &KeyMap) -> Vec<String> {
    let keys = [*map.retuned.start(), *map.retuned.end(), map.middle, map.reference]
        .map(|key| key.get().to_string());
    let degrees = map.degrees.iter().map(|degree| degree.map_or("x".into(), |degree| degree.to_string()));
    let head = [map.size.to_string()].into_iter().chain(keys);
    head.chain([map.hertz.to_string(), map.octave.to_string()]).chain(degrees).collect()
}

fn key(line: ScalaLine) -> Result<Key, String> {
    const WANTED: &str = "a key: use 0 to 127";
    Key::try_from(line.value::<u8>(WANTED)?).map_err(|_| line.is_not(WANTED))
}

fn hertz(line: ScalaLine) -> Result<f64, String> {
    const WANTED: &str = "a frequency: use hertz above 0, with a point for decimals, such as 440.0";
    Some(line.value(WANTED)?)
        .filter(|hertz: &f64| hertz.is_normal() && *hertz > 0.0)
        .ok_or_else(|| line.is_not(WANTED))
}

fn degree(line: ScalaLine) -> Result<Option<i32>, String> {
    match line.first_word() {
        "x" | "X" => Ok(None),
        _ => line.value("a degree: use a whole number, or x for a silent key").map(Some),
    }
}
