//! `pianola info` for a bank or a sample.

use crate::{
    Error,
    app::banks::{self, LoadedInstrument, SampledBank, SynthBank},
    formats::{FileKind, Samples, sample, sf2::SoundFont},
    midi::Key,
    sound::{BankSlot, Patch, Source},
};
use serde_json::{Value, json};
use std::path::Path;

pub fn run(path: &Path, kind: FileKind, as_json: bool) -> Result<(), Error> {
    let (lines, json) = if kind == FileKind::Sample {
        let sample = sample::open(path).map_err(|cause| Error::in_file(path, cause))?;
        sample
            .warnings
            .iter()
            .for_each(|warning| super::print_diagnostic("warning", &Error::in_file(path, warning)));
        of_sample(&sample)
    } else if kind.is_synthesized() {
        let bank = banks::open_synthesized(path)?;
        bank.warnings
            .iter()
            .for_each(|warning| super::print_diagnostic("warning", &Error::in_file(path, warning)));
        of_patches(&bank, kind == FileKind::Dx7)
    } else {
        match banks::open(path, &Samples::default(), &Default::default())? {
            SampledBank::Font(font) => of_font(&font),
            SampledBank::Instrument(instrument) => {
                instrument
                    .warnings
                    .iter()
                    .for_each(|warning| super::print_diagnostic("warning", &Error::in_file(path, warning)));
                of_instrument(&instrument)
            }
        }
    };
    if as_json { super::print_json(&json) } else { super::print(lines) }
}

fn of_sample(sample: &sample::Sample) -> (Vec<String>, Value) {
    let (markers, frames, rate) = (&sample.markers, sample.len(), sample.rate());
    let (root, looped) = (
        markers.root.map(|root| Key::clamped(root.round() as i32)),
        markers.looped.as_ref().map(|frames| [frames.start, frames.end.saturating_sub(1)]),
    );
    let lines = [
        Some(format!(
            "{} sample, {frames} frames at {rate} Hz",
            if sample.waves.len() == 1 { "Mono" } else { "Stereo" }
        )),
        root.map(|root| format!("Root key {root} ({})", root.get())),
        looped.map(|[first, last]| format!("Loops from frame {first} to {last}")),
    ];
    let (channels, root) = (sample.waves.len(), root.map(Key::get));
    let json = json!({"kind": "sample", "channels": channels, "rate": rate, "frames": frames, "root": root, "loop": looped});
    (Vec::from_iter(lines.into_iter().flatten()), json)
}

fn of_patches(bank: &SynthBank, is_dx7: bool) -> (Vec<String>, Value) {
    let (title, kind, things) =
        if is_dx7 { ("DX7 bank", "dx7", "voices") } else { ("Patch file", "patches", "patches") };
    let mut lines = vec![
        format!("{title}, {} {things}", bank.entries.len()),
        String::new(),
        "Program  Algorithm  Name".into(),
    ];
    let mut listed = Vec::new();
    for (slot, patch) in &bank.entries {
        let program =
            if let Some(BankSlot::Program(program)) = slot { Some(program.get() + 1) } else { None };
        let cells =
            [program, algorithm(patch)].map(|number| number.map_or(String::new(), |own| own.to_string()));
        lines.push(format!("{:>7}  {:>9}  {}", cells[0], cells[1], patch.name));
        listed.push(json!({"program": program, "algorithm": algorithm(patch), "name": patch.name}));
    }
    (lines, json!({"kind": kind, things: listed, "warnings": bank.warnings}))
}

fn algorithm(patch: &Patch) -> Option<u8> {
    if let Source::Fm(settings) = &patch.layers.first()?.source {
        Some(settings.common.algorithm)
    } else {
        None
    }
}

fn of_font(font: &SoundFont) -> (Vec<String>, Value) {
    let mut lines = vec![
        format!("SoundFont, {} presets, {} samples", font.presets().count(), font.sample_count()),
        String::new(),
        " Bank  Program  Name".into(),
    ];
    lines.extend(
        font.presets().map(|(preset, name)| format!("{:>5}  {:>7}  {name}", preset.bank, preset.program)),
    );
    let presets: Vec<_> = font
        .presets()
        .map(|(preset, name)| json!({"bank": preset.bank, "program": preset.program.get() + 1, "name": name}))
        .collect();
    (lines, json!({"kind": "soundfont", "samples": font.sample_count(), "presets": presets}))
}

fn of_instrument(instrument: &LoadedInstrument) -> (Vec<String>, Value) {
    let (LoadedInstrument { patch, zones, samples, .. }, warnings) = (instrument, instrument.warning_texts());
    let samples = samples.iter().count();
    let placements = || patch.layers.iter().map(|layer| layer.placement);
    let keys = [placements().map(|place| place.lowkey).min(), placements().map(|place| place.highkey).max()]
        .map(|key| Key::clamped(key.unwrap_or(0).into()));
    let text =
        format!("Sampled instrument, {zones} zones from {} to {}, {samples} samples", keys[0], keys[1]);
    (
        vec![text],
        json!({"kind": "instrument", "zones": zones, "samples": samples, "keys": keys.map(Key::get), "warnings": warnings}),
    )
}
