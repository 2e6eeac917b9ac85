//! What version 3 added to a project file: arpeggiators and the tuning.

use super::mixing::settings_of;
use crate::{
    dsp::parameter::{ParameterValue, Parameters, read_word},
    formats::scala,
    song::{arpeggiator, tuning},
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Serialize, Deserialize)]
pub struct StoredArpeggiator {
    /// Every setting is stored, so that changing a default later does not change saved songs.
    settings: BTreeMap<String, String>,
    lengths: StoredSteps,
    velocities: StoredSteps,
    weights: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
struct StoredSteps {
    order: String,
    steps: Vec<u8>,
}

/// The lines of the two Scala files, without their comments.
#[derive(Serialize, Deserialize)]
pub struct StoredTuning {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    scl: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    kbm: Option<Vec<String>>,
}

impl StoredArpeggiator {
    pub fn of(own: &arpeggiator::Arpeggiator) -> Self {
        Self {
            // Versions 3 and 4 refuse a setting that they do not know.
            settings: settings_of(&own.pattern)
                .into_iter()
                .chain(settings_of(&own.motion))
                .filter(|(name, _)| name != "latch" || own.motion.latch)
                .collect(),
            lengths: StoredSteps::of(&own.lengths),
            velocities: StoredSteps::of(&own.velocities),
            weights: own.weights.values().into(),
        }
    }

    pub fn into_arpeggiator(self) -> Result<arpeggiator::Arpeggiator, String> {
        let usual = arpeggiator::Arpeggiator::default();
        let about = |part: &'static str| move |cause| format!("its arpeggiator's {part}: {cause}");
        let mut own = arpeggiator::Arpeggiator {
            lengths: self.lengths.into_steps().map_err(about("lengths"))?,
            velocities: self.velocities.into_steps().map_err(about("velocities"))?,
            weights: arpeggiator::StepValues::new(usual.weights.order, &self.weights)
                .map_err(about("weights"))?,
            ..usual
        };
        for (name, text) in &self.settings {
            let group: &mut dyn Parameters =
                if own.pattern.place_of(name).is_some() { &mut own.pattern } else { &mut own.motion };
            group.set(name, text).map_err(about("settings"))?;
        }
        Ok(own)
    }
}

impl StoredSteps {
    fn of(own: &arpeggiator::StepValues) -> Self {
        Self { order: own.order.write(), steps: own.values().into() }
    }

    fn into_steps(self) -> Result<arpeggiator::StepValues, String> {
        arpeggiator::StepValues::new(read_word("order", &self.order)?, &self.steps)
    }
}

impl StoredTuning {
    pub fn of(own: &tuning::Tuning) -> Option<Self> {
        let (scl, kbm) =
            (own.scale.as_ref().map(scala::scale::lines), own.map.as_ref().map(scala::map::lines));
        (!own.is_equal()).then_some(Self { scl, kbm })
    }

    pub fn into_tuning(self) -> Result<tuning::Tuning, String> {
        let about = |part: &'static str| move |cause| format!("the tuning's {part}, {cause}");
        Ok(tuning::Tuning {
            scale: self
                .scl
                .map(|lines| scala::scale::read(&lines.join("\n")))
                .transpose()
                .map_err(about("scl"))?,
            map: self
                .kbm
                .map(|lines| scala::map::read(&lines.join("\n")))
                .transpose()
                .map_err(about("kbm"))?,
        })
    }
}
