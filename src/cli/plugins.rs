//! `pianola plugins`, and the `--plugin` and `--effect` options of `render` and `play`.

use crate::{
    Error,
    app::{dial::Dial, plugins},
    engine, formats,
    plugins::{Catalog, PluginInfo, PluginKind, ValueTexts},
    song::{Editor, PluginSetup, Song, Timeline, TrackId},
    sound::inserts::Effect,
};
use serde::Serialize;
use std::{borrow::Cow, cell::LazyCell, sync::Arc};

/// An error names this many of the nearest names.
const SUGGESTIONS: usize = 5;

#[derive(Serialize)]
struct ListedPlugin<'a> {
    #[serde(flatten)]
    info: &'a PluginInfo,
    path: Cow<'a, str>,
}

pub fn list(json: bool, rescan: bool) -> Result<(), Error> {
    let catalog = plugins::installed(rescan);
    for (path, cause) in &catalog.failures {
        super::print_diagnostic(
            "warning",
            &Error::in_file(path, format!("{cause}; --rescan tries it again")),
        );
    }
    if json {
        return super::print_json(&Vec::from_iter(
            catalog.plugins.iter().map(|info| ListedPlugin { info, path: info.path.to_string_lossy() }),
        ));
    }
    let line = |PluginInfo { id, name, vendor, format, kind, .. }: &PluginInfo| {
        format!("{name:<27} {vendor:<21} {:<11} {format:<5} {id}", format!("{kind:?}").to_lowercase())
    };
    super::print(catalog.plugins.iter().map(line))
}

#[derive(clap::Args)]
#[group(id = "devices")]
pub struct Arguments {
    /// Play every melodic channel with this plug-in (see `pianola plugins`)
    #[arg(long, value_name = "ID_OR_NAME")]
    plugin: Option<String>,
    /// Add a built-in effect or a plug-in to the master; may be repeated
    #[arg(long, value_name = "ID_OR_NAME[,PARAMETER=VALUE...]")]
    effect: Vec<String>,
}

enum MasterEffect {
    BuiltIn(Effect),
    Plugin(PluginSetup),
}

/// The instrument and the effects that the options ask for.
pub struct ChosenDevices {
    instrument: Option<PluginSetup>,
    effects: Vec<MasterEffect>,
}

impl Arguments {
    pub fn open(&self) -> Result<ChosenDevices, Error> {
        let catalog = LazyCell::new(|| plugins::installed(false));
        let effect = |text: &String| {
            let (name, settings) = split(text);
            let is_named =
                |own: &Effect| [own.name(), own.title()].iter().any(|own| is_same_name(own, &name));
            match Effect::all().into_iter().find(is_named) {
                Some(effect) => built_in(effect, &settings).map(MasterEffect::BuiltIn),
                None => plugin(&catalog, PluginKind::Effect, text).map(MasterEffect::Plugin),
            }
        };
        Ok(ChosenDevices {
            instrument: self
                .plugin
                .as_ref()
                .map(|text| plugin(&catalog, PluginKind::Instrument, text))
                .transpose()?,
            effects: self.effect.iter().map(effect).collect::<Result<_, _>>()?,
        })
    }
}

impl ChosenDevices {
    /// With `is_dry`, the effects replace those that the master has.
    pub fn add_to(&self, song: &mut Song, is_dry: bool) {
        let sounds = self
            .instrument
            .as_ref()
            .map(|_| engine::opening_sounds(song, &formats::built_in_bank()))
            .unwrap_or_default();
        let melodic =
            song.tracks.iter().zip(sounds).filter(|(track, sound)| {
                track.note_count() > 0 && sound.is_some_and(|own| !own.0.is_drums())
            });
        let (melodic, timeline) = (Vec::from_iter(melodic.map(|(track, _)| track.id)), Timeline::of(song));
        let dropped = Vec::from_iter(song.master.inserts.iter().map(|insert| insert.id).filter(|_| is_dry));
        let mut editor = Editor::new(song, &timeline);
        for (id, setup) in melodic.into_iter().zip(self.instrument.iter().cycle()) {
            editor.set_frozen(id, None);
            editor.set_plugin_instrument(id, setup.clone());
        }
        dropped.into_iter().for_each(|id| editor.remove_insert(TrackId::MASTER, id));
        for effect in &self.effects {
            match effect {
                MasterEffect::BuiltIn(effect) => editor.add_insert(TrackId::MASTER, *effect),
                MasterEffect::Plugin(setup) => editor.add_plugin_effect(TrackId::MASTER, setup.clone()),
            };
        }
    }
}

/// The name, and each parameter with its value. A comma that no `=` follows is part of a name or of a number.
fn split(text: &str) -> (String, Vec<(String, String)>) {
    let (mut name, mut settings) = (String::new(), Vec::<(String, String)>::new());
    for (index, part) in text.split(',').enumerate() {
        match part.split_once('=').filter(|_| index > 0) {
            Some((parameter, value)) => settings.push((parameter.trim().into(), value.into())),
            None => {
                let last = settings.last_mut().map_or(&mut name, |own| &mut own.1);
                last.extend([if index > 0 { "," } else { "" }, part]);
            }
        }
    }
    (name.trim().into(), settings)
}

fn is_same_name(own: &str, typed: &str) -> bool {
    own.to_lowercase() == typed.to_lowercase()
}

fn nearest(typed: &str, names: impl Iterator<Item = String>) -> String {
    let typed = typed.to_lowercase();
    let likeness = |name: &str| {
        strsim::jaro_winkler(&name.to_lowercase(), &typed)
            + f64::from(u8::from(name.to_lowercase().contains(&typed)))
    };
    let mut names = Vec::from_iter(names);
    names.sort_by(|a, b| likeness(b).total_cmp(&likeness(a)));
    names.truncate(SUGGESTIONS);
    if names.is_empty() { "there are none".into() } else { format!("the nearest are {}", names.join(", ")) }
}

/// Sets the parameters among `dials` that the settings name. `set` gets a parameter's index and its value.
fn apply(
    device: &str,
    dials: &[Dial<()>],
    settings: &[(String, String)],
    mut set: impl FnMut(usize, f32),
) -> Result<(), Error> {
    for (name, text) in settings {
        let index = dials
            .iter()
            .position(|dial| is_same_name(&dial.label(), name) || is_same_name(dial.declaration.name, name));
        let unknown = || {
            format!("{device} has no parameter \"{name}\"; {}", nearest(name, dials.iter().map(Dial::label)))
        };
        let index = index.ok_or_else(|| Error::new(unknown()))?;
        let value = dials[index].parse(text).and_then(|own| dials[index].value_of(&own));
        set(index, value.map_err(|cause| Error::new(format!("{device}, {name}={text}: {cause}")))?);
    }
    Ok(())
}

fn built_in(mut effect: Effect, settings: &[(String, String)]) -> Result<Effect, Error> {
    let dials =
        Vec::from_iter(effect.parameters().declarations().iter().map(|own| Dial::at_default(own, None)));
    apply(effect.title(), &dials, settings, |index, value| effect.parameters_mut().set_number(index, value))?;
    Ok(effect)
}

fn plugin(catalog: &Arc<Catalog>, kind: PluginKind, text: &str) -> Result<PluginSetup, Error> {
    let ((name, settings), word) = (split(text), format!("{kind:?}").to_lowercase());
    let found = catalog
        .of_kind(kind)
        .find(|own| own.id == name)
        .or_else(|| catalog.of_kind(kind).find(|own| is_same_name(&own.name, &name)));
    let built_in =
        Effect::all().into_iter().filter(|_| kind == PluginKind::Effect).map(|own| own.title().to_owned());
    let names = built_in.chain(catalog.of_kind(kind).map(|own| own.name.clone()));
    let info = found.ok_or_else(|| {
        Error::new(format!(
            "no {word} is called \"{name}\"; {}. `pianola plugins` lists the plug-ins",
            nearest(&name, names)
        ))
    })?;
    plugins::configured(info, |setup, instance| {
        let texts = |parameter| Some(ValueTexts { instance: Arc::clone(instance), parameter });
        let dials = Vec::from_iter(
            setup.parameters.iter().map(|own| Dial::at_default(&own.declaration, texts(own.info.id))),
        );
        apply(&info.name, &dials, &settings, |index, value| setup.values[index] = value)
    })
}
