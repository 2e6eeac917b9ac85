//! Scala's scales (`.scl`) and keyboard maps (`.kbm`).

mod lines;
pub mod map;
pub mod scale;
#[cfg(test)]
mod tests;

use super::{FileKind, file};
use crate::{Error, song::tuning::Tuning};
use std::path::Path;

pub const SCALE_EXTENSION: &str = "scl";
pub const MAP_EXTENSION: &str = "kbm";

/// Returns `tuning` with its scale or keyboard map replaced by the one in the file.
pub fn open_into(tuning: &Tuning, path: &Path) -> Result<Tuning, Error> {
    let bytes = file::read(path)?;
    let (text, mut tuning) = (file::text(&bytes), tuning.clone());
    let outcome = match FileKind::of(path) {
        FileKind::Scale => scale::read(&text).map(|scale| tuning.scale = Some(scale)),
        FileKind::KeyMap => map::read(&text).map(|map| tuning.map = Some(map)),
        _ => Err("a tuning is a Scala scale or keyboard map; name a .scl or .kbm file".into()),
    };
    outcome.map(|()| tuning).map_err(|cause| Error::in_file(path, cause))
}
