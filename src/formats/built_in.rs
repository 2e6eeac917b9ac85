//! The built-in bank: the text patches under `assets/patches`, embedded in the binary.

use super::patch;
use crate::sound::PatchBank;
use std::sync::{Arc, LazyLock};

macro_rules! embedded {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../assets/patches/", $name, ".txt")))),*]
    };
}

const FILES: &[(&str, &str)] = embedded!(
    "piano" "chromatic-percussion" "organ" "guitar" "bass" "strings" "ensemble" "brass"
    "reed" "pipe" "synth-lead" "synth-pad" "synth-effects" "world" "percussive"
    "sound-effects" "drums" "kits" "fm" "subtractive" "additive" "wavetable" "waveshaping"
    "granular" "plucked" "waveguide" "modal" "voice"
);

pub fn built_in_bank() -> Arc<PatchBank> {
    static BANK: LazyLock<Arc<PatchBank>> = LazyLock::new(|| {
        // Parsing cannot fail in a release: the patches are embedded, and every test run parses them.
        let read = |(name, text): &(&str, &str)| {
            patch::read(text).unwrap_or_else(|error| panic!("{name}.txt: {error}"))
        };
        Arc::new(PatchBank::new(FILES.iter().flat_map(read).collect()))
    });
    Arc::clone(&BANK)
}

#[cfg(test)]
mod tests;
