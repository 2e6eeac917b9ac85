//! A track's quick controls and macros in a project file.

use super::mixing::{knob_name, knob_named, settings_of};
use crate::{
    dsp::parameter::Parameters,
    song::{Knob, MACROS, Macro, MacroTarget, Track},
    sound::quick::QuickControls,
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredControls {
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    quick: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    macros: Vec<StoredMacro>,
}

#[derive(Serialize, Deserialize)]
struct StoredMacro {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    value: f32,
    /// Each knob's name, and the depth.
    targets: Vec<(String, f32)>,
}

impl StoredControls {
    pub fn of(track: &Track) -> Self {
        let stored = |own: &Macro| StoredMacro {
            name: own.name.clone(),
            value: own.value,
            targets: own.targets.iter().map(|target| (knob_name(&target.knob), target.depth)).collect(),
        };
        let count = track.macros.iter().rposition(|own| *own != Macro::default()).map_or(0, |last| last + 1);
        Self {
            quick: if track.quick == QuickControls::default() {
                BTreeMap::new()
            } else {
                settings_of(&track.quick)
            },
            macros: track.macros[..count].iter().map(stored).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.quick.is_empty() && self.macros.is_empty()
    }

    pub fn apply_to(self, track: &mut Track) -> Result<(), String> {
        for (name, text) in &self.quick {
            track.quick.set(name, text).map_err(|cause| format!("its quick controls, {cause}"))?;
        }
        if self.macros.len() > MACROS {
            return Err(format!("it has more than {MACROS} macros"));
        }
        let target = |(name, depth): (String, f32)| match knob_named(&name)? {
            Knob::Macro(_) => Err("a macro cannot turn a macro".to_owned()),
            knob => Ok(MacroTarget { knob, depth: depth.clamp(-1.0, 1.0) }),
        };
        for (own, StoredMacro { name, value, targets }) in track.macros.iter_mut().zip(self.macros) {
            *own = Macro {
                name,
                value: value.clamp(0.0, 100.0),
                targets: targets.into_iter().map(target).collect::<Result<_, _>>()?,
            };
        }
        Ok(())
    }
}
