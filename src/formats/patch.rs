//! Patch files: a line for each group of parameters, as `docs/patches.md` describes.

use crate::{
    dsp::parameter::{Parameters, read_number},
    midi::{Key, Program, general_midi},
    sound::{Layer, Patch, Route, Slot, Source, Target},
};
use std::sync::Arc;

type Entry = (Option<Slot>, Patch);

/// Reads any number of patches. An error names its line.
pub fn read(text: &str) -> Result<Vec<Entry>, String> {
    let mut entries = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let line = line.split('#').next().unwrap_or_default().trim();
        if !line.is_empty() {
            read_line(line, &mut entries).map_err(|cause| format!("line {}: {cause}", index + 1))?;
        }
    }
    Ok(entries)
}

/// What the patch line says of ending holds for each layer.
fn inherit_ending(layer: &mut Layer, patch: &Patch) {
    const CHOKE_SECONDS: f32 = 0.02;
    let group = patch.playing.choke.into();
    (layer.trigger.oneshot, layer.trigger.group) = (patch.playing.oneshot, group);
    layer.trigger.off_by = (group > 0).then_some((group, Some(CHOKE_SECONDS)));
}

fn read_line(line: &str, entries: &mut Vec<Entry>) -> Result<(), String> {
    let (keyword, rest) = first_word(line);
    if let Some(entry) = begin_patch(keyword, rest)? {
        entries.push(entry);
        return Ok(());
    }
    let (_, patch) = entries.last_mut().ok_or("begin with a program, drum or patch line")?;
    if keyword == "layer" {
        return begin_layer(patch, rest);
    }
    let layer = Arc::make_mut(patch.layers.last_mut().ok_or("a layer line has to come first")?);
    if keyword == "route" {
        let mut route = Route::default();
        set_all(&mut route, rest)?;
        if route.to as usize >= Target::Attenuation as usize {
            return Err("only a sampled instrument can aim at that".into());
        }
        layer.routes.push(route);
        return Ok(());
    }
    let source = layer.source.name();
    set_all(layer.section(keyword).ok_or_else(|| format!("a {source} layer has no \"{keyword}\""))?, rest)
}

fn begin_patch(keyword: &str, rest: &str) -> Result<Option<Entry>, String> {
    let (number, settings) = first_word(rest);
    let (slot, name, category, settings) = match keyword {
        "program" => {
            let program = Program::clamped(i32::from(read_number::<u8>("program", number, 1..=128, "")?) - 1);
            (Some(Slot::Program(program)), program.name(), program.family(), settings)
        }
        "drum" => {
            let key: Key = number.parse()?;
            let name = general_midi::drum_name(key).ok_or("General MIDI has no drum on that key")?;
            (Some(Slot::Drum(key)), name, "Drums", settings)
        }
        "patch" => match *rest.split('"').collect::<Vec<_>>() {
            ["", name, _, category, settings] => (None, name, category, settings),
            _ => return Err("write: patch \"Name\" \"Category\"".into()),
        },
        _ => return Ok(None),
    };
    let mut patch = Patch::new(name, category, []);
    set_all(&mut patch.playing, settings)?;
    Ok(Some((slot, patch)))
}

fn begin_layer(patch: &mut Patch, rest: &str) -> Result<(), String> {
    let (source, settings) = first_word(rest);
    let mut layer = match source {
        "copy" => Layer::clone(patch.layers.last().ok_or("there is no layer to copy")?),
        _ => Layer::new(Source::named(source).ok_or_else(|| format!("no source is called \"{source}\""))?),
    };
    set_all(&mut layer.placement, settings)?;
    inherit_ending(&mut layer, patch);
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
    fn an_error_names_its_line_and_the_range() {
        let error = read("program 1\n\nlayer fm # bright\nop2 level=120").unwrap_err();
        assert_eq!(error, "line 4: level=120: use 0 to 99");
        let error = read("drum 36\nlayer subtractive\nop1 level=9").unwrap_err();
        assert_eq!(error, "line 3: a subtractive layer has no \"op1\"");
    }
}
