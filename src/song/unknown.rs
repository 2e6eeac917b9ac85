//! Effects and sources from a later release. A song keeps them as they were stored, so that saving loses nothing.

use super::{Instrument, Song};
use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::Arc,
};

#[derive(Debug, PartialEq)]
pub struct UnknownEffect {
    pub name: String,
    pub settings: BTreeMap<String, String>,
    /// The insert's fields that this release does not know.
    pub other_fields: serde_json::Map<String, serde_json::Value>,
}

/// A patch that has a layer with an unknown source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownSynth {
    pub source: String,
    pub lines: Vec<String>,
    /// The layers' audio files, each with its layer number, from 1.
    pub files: Vec<(usize, Arc<Path>)>,
}

impl Song {
    /// Gives one warning for each unknown effect and source.
    pub fn unknown_device_warnings(&self) -> Vec<String> {
        let warning = |kind: &str, name: &str, result: &str| {
            format!("this version of Pianola has no {kind} \"{name}\", so {result}; saving keeps it")
        };
        let effects = self.inserts().filter_map(|insert| insert.unknown.as_ref());
        let effects = effects.map(|effect| warning("effect", &effect.name, "it is bypassed"));
        let sources = self.instruments().filter_map(|instrument| match instrument {
            Instrument::Unknown(synth) => Some(warning("source", &synth.source, "its patch does not play")),
            _ => None,
        });
        BTreeSet::from_iter(effects.chain(sources)).into_iter().collect()
    }
}
