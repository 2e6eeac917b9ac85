//! Patch files: a line for each group of parameters, as `docs/patches.md` describes.

use super::{file, paths::PathResolver};
use crate::{
    dsp::parameter::{Parameters, read_number},
    midi::{Key, Program, general_midi},
    song::Synth,
    sound::{
        BankSlot, Layer, ModRoute, Patch, PatchSettings, PresetNumber, Source, recording::LayerRecording,
    },
};
use std::{path::Path, sync::Arc};

pub const EXTENSION: &str = "txt";
/// Limits on layers per patch and routes per layer. Copying a layer takes one line, so without the limits a short file
/// could exhaust memory.
const MOST_LAYERS: usize = 256;
const MOST_ROUTES: usize = 256;

type PatchFileEntry = (Option<BankSlot>, Patch);

pub fn begins_with_a_patch(text: &str) -> bool {
    let mut lines = text.split(['\n', '\r']).map(str::trim);
    let (keyword, rest) =
        first_word(lines.find(|line| !line.is_empty() && !line.starts_with('#')).unwrap_or(""));
    matches!(begin_patch(&keyword.to_lowercase(), rest), Ok(Some(_)))
}

/// Reads any number of patches. An error names its line.
pub fn read(text: &str) -> Result<Vec<PatchFileEntry>, String> {
    let mut entries = Vec::new();
    for (index, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let line = line.trim();
        if !line.is_empty() && !line.starts_with('#') {
            read_line(line, &mut entries).map_err(|cause| format!("line {}: {cause}", index + 1))?;
        }
    }
    Ok(entries)
}

/// Like [`read`], but resolves file paths relative to `folder`.
pub fn read_in(text: &str, folder: &Path) -> Result<Vec<PatchFileEntry>, String> {
    let (mut entries, mut resolver) = (read(text)?, PathResolver::default());
    for (_, patch) in &mut entries {
        patch.relink(|path| *path = resolver.find(folder, &path.to_string_lossy()).into());
    }
    Ok(entries)
}

/// Reads a text that holds exactly one patch.
pub fn read_one(text: &str) -> Result<Patch, String> {
    match <[PatchFileEntry; 1]>::try_from(read(text)?) {
        Ok([(_, patch)]) => Ok(patch),
        Err(all) => Err(format!("holds {} patches, where one is needed", all.len())),
    }
}

/// Converts a patch to the form that a song stores. The patch is written as text and parsed again, so that it sounds
/// the same when the song is reopened.
pub fn synth(patch: &Patch) -> Result<Synth, String> {
    let mut synth = read_synth(&write(patch))?;
    for (place, layer) in patch.layers.iter().enumerate() {
        layer
            .recording
            .iter()
            .try_for_each(|own| Arc::make_mut(&mut synth.patch).attach(place, Arc::clone(own)))?;
    }
    Ok(synth)
}

/// The first source that a `layer` line names and this release does not have.
pub fn unknown_source(lines: &[String]) -> Option<String> {
    lines.iter().find_map(|line| {
        let line = without_comment(line).to_lowercase();
        let ("layer", rest) = first_word(&line) else { return None };
        let (source, _) = first_word(rest);
        (!["", "copy"].contains(&source) && Source::named(source).is_none()).then(|| source.into())
    })
}

pub fn read_synth(text: &str) -> Result<Synth, String> {
    Ok(Synth { patch: Arc::new(read_one(text)?), text: text.into() })
}

/// Writes the settings that differ from the defaults. Sampler layers are omitted because they have no text form, and
/// other layers' files because their paths depend on where the text is saved.
pub fn write(patch: &Patch) -> String {
    write_in(patch, None)
}

/// Like [`write()`], but with a folder it also writes the layers' files, as paths relative to that folder.
pub fn write_in(patch: &Patch, folder: Option<&Path>) -> String {
    let playing = changes(&patch.playing, &PatchSettings::default());
    let mut text = format!("patch {} {}{playing}\n", quoted(&patch.name), quoted(&patch.category));
    for layer in &patch.layers {
        let Some(usual) = Source::named(layer.source.name()).map(Layer::new) else { continue };
        text += &format!("  layer {}{}\n", layer.source.name(), changes(&layer.placement, &usual.placement));
        if let Some((own, folder)) = layer.recording.as_ref().zip(folder) {
            text += &format!("    file {}\n", quoted(&file::relative(&own.path, folder).to_string_lossy()));
        }
        for name in layer.sections() {
            let both = layer.section_ref(name).zip(usual.section_ref(name));
            if let Some(settings) = both.map(|(own, usual)| changes(own, usual)).filter(|all| !all.is_empty())
            {
                text += &format!("    {name}{settings}\n");
            }
        }
        text.extend(
            layer.routes.iter().map(|route| format!("    route{}\n", changes(route, &ModRoute::default()))),
        );
    }
    text
}

fn changes(own: &dyn Parameters, usual: &dyn Parameters) -> String {
    let change = |name| {
        Some(format!(" {name}={}", own.get(name).filter(|value| usual.get(name).as_ref() != Some(value))?))
    };
    own.declarations().iter().filter_map(|declaration| change(declaration.name)).collect()
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace(char::is_control, " ").replace('\\', "\\\\").replace('"', "\\\""))
}

/// Parses the quoted name at the start of `text`, and returns it with the remaining text.
fn unquote(text: &str) -> Option<(String, &str)> {
    let (mut letters, mut name) = (text.trim_start().strip_prefix('"')?.chars(), String::new());
    loop {
        match letters.next()? {
            '"' => return Some((name, letters.as_str())),
            '\\' => name.push(letters.next()?),
            letter => name.push(letter),
        }
    }
}

fn without_comment(text: &str) -> &str {
    text.split('#').next().unwrap_or_default().trim()
}

/// Applies the patch's one-shot and choke group settings to a layer.
fn inherit_oneshot_and_choke(layer: &mut Layer, patch: &Patch) {
    const CHOKE_SECONDS: f32 = 0.02;
    let group = patch.playing.choke.into();
    (layer.trigger.oneshot, layer.trigger.group) = (patch.playing.oneshot, group);
    layer.trigger.off_by = (group > 0).then_some((group, Some(CHOKE_SECONDS)));
}

fn read_line(line: &str, entries: &mut Vec<PatchFileEntry>) -> Result<(), String> {
    let (keyword, rest) = first_word(line);
    let keyword = keyword.to_lowercase();
    if let Some(entry) = begin_patch(&keyword, rest)? {
        entries.push(entry);
        return Ok(());
    }
    if keyword == "file" {
        let ((path, _), (_, patch)) =
            unquote(rest).zip(entries.last_mut()).ok_or("write, in a layer: file \"sound.wav\"")?;
        return patch.attach(patch.layers.len().saturating_sub(1), LayerRecording::at(Path::new(&path)));
    }
    // `#` starts a comment except inside quoted names, which were handled above.
    let line = without_comment(line).to_lowercase();
    let (keyword, rest) = first_word(&line);
    if keyword == "also" {
        let (_, patch) = entries.last().ok_or("there is no patch to repeat")?;
        let (keyword, rest) = first_word(rest);
        let (slot, _) = read_slot(keyword, rest)?.ok_or("write: also kit, or also variation")?;
        entries.push((Some(slot), patch.clone()));
        return Ok(());
    }
    let (_, patch) = entries.last_mut().ok_or("begin with a program, drum or patch line")?;
    if keyword == "layer" {
        return begin_layer(patch, rest);
    }
    let layer = Arc::make_mut(patch.layers.last_mut().ok_or("a layer line has to come first")?);
    if keyword == "route" {
        if layer.routes.len() == MOST_ROUTES {
            return Err(format!("a layer can have {MOST_ROUTES} routes"));
        }
        let mut route = ModRoute::default();
        set_all(&mut route, rest)?;
        layer.routes.push(route);
        return Ok(());
    }
    let source = layer.source.name();
    set_all(layer.section(keyword).ok_or_else(|| format!("a {source} layer has no \"{keyword}\""))?, rest)
}

/// Parses the bank slot at the start of a line, and returns it with the remaining text.
fn read_slot<'a>(keyword: &str, text: &'a str) -> Result<Option<(BankSlot, &'a str)>, String> {
    let (first, rest) = first_word(text);
    let (second, last) = first_word(rest);
    let program =
        || read_number::<u8>(keyword, first, 1..=128, "").map(|own| Program::clamped(i32::from(own) - 1));
    Ok(Some(match keyword {
        "program" => (BankSlot::Program(program()?), rest),
        "drum" => (BankSlot::Drum(first.parse()?), rest),
        "kit" => {
            let add = |keys: u128, key: &str| key.parse::<Key>().map(|key| keys | 1 << key.get());
            (BankSlot::Kit(program()?, second.split(',').try_fold(0, add)?), last)
        }
        "variation" => {
            let bank = read_number::<u8>("bank", second, 1..=127, "")?.into();
            (BankSlot::Variation(PresetNumber { bank, program: program()? }), last)
        }
        _ => return Ok(None),
    }))
}

fn begin_patch(keyword: &str, rest: &str) -> Result<Option<PatchFileEntry>, String> {
    let named = |text| unquote(text).ok_or("a name in quotes is missing");
    let (slot, (name, settings), category) = match read_slot(keyword, rest)? {
        Some((slot @ BankSlot::Program(own), rest)) => {
            (Some(slot), (own.name().into(), rest), own.family().into())
        }
        Some((slot @ BankSlot::Drum(key), rest)) => {
            let name = general_midi::drum_name(key).ok_or("General MIDI has no drum on that key")?;
            (Some(slot), (name.into(), rest), "Drums".into())
        }
        Some((slot @ BankSlot::Kit(..), rest)) => (Some(slot), named(rest)?, "Drums".into()),
        Some((slot @ BankSlot::Variation(own), rest)) => {
            (Some(slot), named(rest)?, own.program.family().into())
        }
        None if keyword == "patch" => {
            let names = unquote(rest).and_then(|(name, rest)| Some((name, unquote(rest)?)));
            let (name, (category, rest)) = names.ok_or("write: patch \"Name\" \"Category\"")?;
            (None, (name, rest), category)
        }
        None => return Ok(None),
    };
    let mut patch = Patch::new(&name, &category, []);
    set_all(&mut patch.playing, &without_comment(settings).to_lowercase())?;
    Ok(Some((slot, patch)))
}

fn begin_layer(patch: &mut Patch, rest: &str) -> Result<(), String> {
    if patch.layers.len() == MOST_LAYERS {
        return Err(format!("a patch can have {MOST_LAYERS} layers"));
    }
    let (source, settings) = first_word(rest);
    let mut layer = match source {
        "copy" => Layer::clone(patch.layers.last().ok_or("there is no layer to copy")?),
        _ => Layer::new(Source::named(source).ok_or_else(|| {
            let names = Vec::from_iter(Source::synthesizers().map(|own| own.name())).join(", ");
            format!("no source is called \"{source}\": use one of {names}")
        })?),
    };
    set_all(&mut layer.placement, settings)?;
    inherit_oneshot_and_choke(&mut layer, patch);
    patch.layers.push(Arc::new(layer));
    Ok(())
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()))
}

fn set_all(parameters: &mut dyn Parameters, settings: &str) -> Result<(), String> {
    settings.split_whitespace().try_for_each(|setting| {
        let (name, value) =
            setting.split_once('=').ok_or_else(|| format!("write \"{setting}\" as name=value"))?;
        parameters.set(name, value)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_patch_reads_back_as_it_was_written() {
        for (_, patch) in crate::formats::built_in_bank().patches() {
            assert_eq!(format!("{:?}", read_one(&write(patch)).unwrap()), format!("{patch:?}"));
        }
    }

    #[test]
    fn only_changes_are_written_and_any_name_survives() {
        let text = "patch \"12\\\" #1 \\\\\" \"Bass\" pan=0.5\n  layer fm\n    op2 level=70\n";
        let patch = read_one(&format!("{text}op3 level=0 # off")).unwrap();
        assert_eq!((&*patch.name, &*write(&patch)), ("12\" #1 \\", text));
        assert!(read_one("").is_err());
    }

    #[test]
    fn the_defaults_are_those_that_stored_patches_count_on() {
        let patch = read_one(include_str!("../../tests/fixtures/version-1-defaults.txt")).unwrap();
        assert_eq!(
            write(&patch),
            "patch \"Defaults\" \"Test\"\n  layer subtractive\n    route\n  layer fm\n"
        );
        let text = write(&read_one(include_str!("../../tests/fixtures/version-3-defaults.txt")).unwrap());
        assert!(text.lines().count() == 9 && !text.contains('='), "{text}");
    }

    #[test]
    fn an_error_names_its_line_and_the_range() {
        let error = read("program 1\n\nlayer fm # bright\nop2 level=120").unwrap_err();
        assert_eq!(error, "line 4: level=120: use 0 to 99");
        assert_eq!(read("program 1\r\n\rlayer fm\rop2 level=120").unwrap_err(), error);
        let error = read("drum 36\nlayer subtractive\nop1 level=9").unwrap_err();
        assert_eq!(error, "line 3: a subtractive layer has no \"op1\"");
    }
}
