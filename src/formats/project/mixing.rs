//! The mixer in a project file: effects, sends, groups, automation and audio.

use super::{
    events::ticks,
    instrument::{SearchFolders, StoredPath},
    plugin::StoredPlugin,
};
use crate::{
    dsp::parameter::Parameters,
    song::{
        self, AudioRegion, Automation, AutomationPoint, BusSend, InsertId, Knob, Role, Tick, TrackId,
        UnknownEffect,
    },
    sound::inserts::Effect,
};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, path::Path, sync::Arc};

/// The `effect` of an insert that is a plug-in.
const PLUGIN: &str = "plugin";
/// A day.
const LONGEST_SECONDS: f64 = 86_400.0;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredMixing {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    audio: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    frozen: Option<StoredPath>,
    /// The id of the group that the strip plays into.
    #[serde(skip_serializing_if = "Option::is_none")]
    group: Option<u32>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    folded: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    inserts: Vec<StoredInsert>,
    /// Each send's return track id, level in decibels, and whether it is pre-fader.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sends: Vec<(u32, f32, bool)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    automation: Vec<StoredAutomation>,
}

#[derive(Serialize, Deserialize)]
struct StoredInsert {
    id: u32,
    effect: String,
    /// Every setting is stored, so that changing a default later does not change saved songs.
    #[serde(default)]
    settings: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    bypassed: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    side_chain: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    response: Option<StoredPath>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    plugin: Option<StoredPlugin>,
    #[serde(flatten)]
    other_fields: serde_json::Map<String, serde_json::Value>,
}

#[derive(Serialize, Deserialize)]
struct StoredAutomation {
    knob: String,
    points: Vec<(i64, f32)>,
    /// The tick and the curvature of each point whose line to the next is bent.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    curves: Vec<(i64, f32)>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredAudioClip {
    file: StoredPath,
    file_seconds: f64,
    from: f64,
    to: f64,
    decibels: f32,
    fade_in: f64,
    fade_out: f64,
}

pub fn knob_name(knob: &Knob) -> String {
    match knob {
        Knob::Volume => "fader".into(),
        Knob::Pan => "pan knob".into(),
        Knob::Zones(name) | Knob::Patch(name) => name.clone(),
        Knob::Quick(name) => format!("quick {name}"),
        Knob::Macro(index) => format!("macro {}", index + 1),
        Knob::Controller(number) => format!("controller {number}"),
        Knob::Send(to) => format!("send {}", to.0),
        Knob::Plugin(None, id) => format!("plugin {id}"),
        Knob::Plugin(Some(insert), id) => format!("insert {} plugin {id}", insert.0),
        Knob::Insert(id, name) => format!("insert {} {name}", id.0),
    }
}

pub fn knob_named(name: &str) -> Result<Knob, String> {
    let number = |word: &str| word.parse::<u32>().map_err(|_| format!("there is no knob \"{name}\""));
    Ok(match Vec::from_iter(name.split(' '))[..] {
        ["fader"] => Knob::Volume,
        ["pan", "knob"] => Knob::Pan,
        ["quick", name] => Knob::Quick(name.into()),
        ["macro", count] => Knob::Macro((number(count)? as usize).saturating_sub(1)),
        ["controller", own] => Knob::Controller(number(own)?),
        ["plugin", id] => Knob::Plugin(None, number(id)?),
        ["insert", insert, "plugin", id] => Knob::Plugin(Some(InsertId(number(insert)?)), number(id)?),
        ["send", to] => Knob::Send(TrackId(number(to)?)),
        ["insert", id, parameter] => Knob::Insert(InsertId(number(id)?), parameter.into()),
        _ if name.contains('/') => Knob::Patch(name.into()),
        _ => Knob::Zones(name.into()),
    })
}

pub fn settings_of(group: &dyn Parameters) -> BTreeMap<String, String> {
    group.declarations().iter().filter_map(|own| Some((own.name.into(), group.get(own.name)?))).collect()
}

impl StoredMixing {
    pub fn of(track: &song::Track, folder: Option<&Path>) -> Self {
        let lane = |lane: &Automation| StoredAutomation {
            knob: knob_name(&lane.knob),
            points: lane.points.iter().map(|point| (point.tick.0, point.value)).collect(),
            curves: lane
                .points
                .iter()
                .map(|point| (point.tick.0, point.curvature))
                .filter(|own| own.1 != 0.0)
                .collect(),
        };
        Self {
            audio: track.is_audio(),
            frozen: track.frozen.as_ref().map(|file| StoredPath::of(file, folder)),
            group: track.output.map(|group| group.0),
            folded: track.is_folded,
            inserts: track.inserts.iter().map(|insert| StoredInsert::of(insert, folder)).collect(),
            sends: track.sends.iter().map(|send| (send.to.0, send.decibels, send.is_before_fader)).collect(),
            automation: track.automation.iter().map(lane).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        !self.audio
            && self.frozen.is_none()
            && self.inserts.is_empty()
            && self.sends.is_empty()
            && self.automation.is_empty()
    }

    /// Returns a track with these mixer settings and defaults for everything else.
    pub fn into_track(self, id: TrackId, folders: &SearchFolders) -> Result<song::Track, String> {
        let send = |(to, decibels, is_before_fader): (_, f32, _)| BusSend {
            to: TrackId(to),
            decibels: decibels.clamp(-60.0, 6.0),
            is_before_fader,
        };
        let mut ids = std::collections::HashSet::new();
        if let Some(twin) = self.inserts.iter().find(|insert| !ids.insert(insert.id)) {
            return Err(format!("two effects have id {}", twin.id));
        }
        Ok(song::Track {
            role: if self.audio { Role::Audio } else { Role::Midi },
            frozen: self.frozen.map(|file| folders.find(file)),
            output: self.group.map(TrackId),
            is_folded: self.folded,
            inserts: self
                .inserts
                .into_iter()
                .map(|insert| insert.into_insert(folders))
                .collect::<Result<_, _>>()?,
            sends: self.sends.into_iter().map(send).collect(),
            automation: self
                .automation
                .into_iter()
                .map(StoredAutomation::into_lane)
                .collect::<Result<_, _>>()?,
            ..song::Track::new(id, None)
        })
    }
}

impl StoredInsert {
    fn of(insert: &song::Insert, folder: Option<&Path>) -> Self {
        let (effect, settings, other_fields) = match insert.unknown.as_deref() {
            Some(own) => (own.name.clone(), own.settings.clone(), own.other_fields.clone()),
            None if insert.plugin.is_some() => (PLUGIN.into(), Default::default(), Default::default()),
            None => {
                (insert.effect.name().into(), settings_of(insert.effect.parameters()), Default::default())
            }
        };
        Self {
            id: insert.id.0,
            effect,
            settings,
            other_fields,
            plugin: insert.plugin.as_deref().map(StoredPlugin::of),
            bypassed: insert.is_bypassed,
            side_chain: insert.key.map(|key| key.0),
            response: insert.response.as_ref().map(|file| StoredPath::of(file, folder)),
        }
    }

    fn into_insert(self, folders: &SearchFolders) -> Result<song::Insert, String> {
        let Self { effect: name, settings, other_fields, .. } = self;
        let plugin = self.plugin.map(StoredPlugin::into_setup).transpose()?.map(Arc::new);
        let (effect, unknown) = match Effect::named(&name) {
            _ if plugin.is_some() => (Effect::Unknown(Default::default()), None),
            Some(mut effect) => {
                let set = settings
                    .iter()
                    .try_for_each(|(setting, text)| effect.parameters_mut().set(setting, text));
                set.map_err(|cause| format!("its {name}, {cause}"))?;
                (effect, None)
            }
            None => (
                Effect::Unknown(Default::default()),
                Some(Arc::new(UnknownEffect { name, settings, other_fields })),
            ),
        };
        let (key, response) = (self.side_chain.map(TrackId), self.response.map(|file| folders.find(file)));
        Ok(song::Insert {
            id: InsertId(self.id),
            effect,
            is_bypassed: self.bypassed,
            key,
            response,
            unknown,
            plugin,
        })
    }
}

impl StoredAutomation {
    fn into_lane(self) -> Result<Automation, String> {
        let point = |(tick, value): (i64, f32)| Ok((ticks(tick)?.max(Tick::ZERO), value.clamp(-1e9, 1e9)));
        let points: BTreeMap<_, _> = self.points.into_iter().map(point).collect::<Result<_, String>>()?;
        let (curves, most) = (BTreeMap::from_iter(self.curves), AutomationPoint::MOST_CURVATURE);
        let curvature = |tick: Tick| curves.get(&tick.0).map_or(0.0, |own| own.clamp(-most, most));
        let points = points.into_iter().map(|(tick, value)| AutomationPoint {
            tick,
            value,
            curvature: curvature(tick),
        });
        Ok(Automation { knob: knob_named(&self.knob)?, points: points.collect() })
    }
}

impl StoredAudioClip {
    pub fn of(own: &AudioRegion, folder: Option<&Path>) -> Self {
        let (file, [fade_in, fade_out]) = (StoredPath::of(&own.file, folder), own.fades);
        Self {
            file,
            file_seconds: own.whole,
            from: own.part.start,
            to: own.part.end,
            decibels: own.decibels,
            fade_in,
            fade_out,
        }
    }

    pub fn into_excerpt(self, folders: &SearchFolders) -> Result<AudioRegion, String> {
        let Self { file_seconds: whole, from, to, fade_in, fade_out, .. } = self;
        if [whole, from, to - from, fade_in, fade_out]
            .iter()
            .any(|seconds| !(0.0..=LONGEST_SECONDS).contains(seconds))
        {
            return Err(format!("an audio clip from {from} to {to} s has impossible times"));
        }
        let decibels = self.decibels.clamp(*AudioRegion::DECIBELS.start(), *AudioRegion::DECIBELS.end());
        Ok(AudioRegion {
            file: folders.find(self.file),
            whole,
            part: from..to,
            decibels,
            fades: [fade_in, fade_out],
        })
    }
}
