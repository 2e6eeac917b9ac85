//! A plug-in as a song holds it: its identity, its saved state, and the values of its parameters.

use super::{Editor, Insert, InsertId, Instrument, Knob, Song, Track, TrackId};
use crate::{
    dsp::parameter::{Declaration, KnobTaper, NumberRange, ParameterKind},
    sound::inserts::Effect,
};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex};

/// A range whose ends have at least this ratio, as one of frequencies does, gets a logarithmic knob.
const LOGARITHMIC_RATIO: f32 = 100.0;

/// The place of a plug-in in a song.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PluginAddress {
    pub strip: TrackId,
    /// `None` for the track's instrument.
    pub insert: Option<InsertId>,
}

/// A parameter as a plug-in describes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ParameterInfo {
    pub id: u32,
    pub name: String,
    pub low: f32,
    pub high: f32,
    pub default: f32,
    pub is_stepped: bool,
}

#[derive(Debug, PartialEq)]
pub struct PluginParameter {
    pub info: ParameterInfo,
    pub declaration: Declaration,
}

/// A song holds the parameters too, so that its lanes keep their names and ranges while the plug-in is missing.
#[derive(Clone, Debug, Default)]
pub struct PluginSetup {
    pub format: String,
    pub id: String,
    pub name: String,
    /// Only the plug-in can read this. It is empty until the plug-in has first run.
    pub state: Arc<[u8]>,
    pub parameters: &'static [PluginParameter],
    /// One for each parameter. They are set after the state is loaded.
    pub values: Vec<f32>,
    pub has_side_chain: bool,
    pub is_in_process: bool,
}

impl PartialEq for PluginSetup {
    fn eq(&self, other: &Self) -> bool {
        self.is_same_plugin(other)
            && self.has_parameters(other.parameters)
            && (&self.state, &self.values, self.has_side_chain, self.is_in_process)
                == (&other.state, &other.values, other.has_side_chain, other.is_in_process)
    }
}

impl Eq for PluginSetup {}

impl ParameterInfo {
    pub fn is_usable(&self) -> bool {
        self.low < self.high && (self.high - self.low).is_finite() && self.default.is_finite()
    }
}

impl PluginParameter {
    /// Knobs need declarations that last as long as the program, so each distinct list is kept once and never freed.
    pub fn declare_all(infos: &[ParameterInfo]) -> &'static [Self] {
        static LISTS: Mutex<Vec<&'static [PluginParameter]>> = Mutex::new(Vec::new());
        let mut lists = crate::mutex::lock(&LISTS);
        let known = lists.iter().find(|list| list.iter().map(|own| &own.info).eq(infos)).copied();
        known.unwrap_or_else(|| {
            let list = &*Vec::from_iter(infos.iter().map(Self::declare)).leak();
            lists.push(list);
            list
        })
    }

    fn declare(info: &ParameterInfo) -> Self {
        let &ParameterInfo { low, high, is_stepped, .. } = info;
        let is_wide = low > 0.0 && high >= LOGARITHMIC_RATIO * low && !is_stepped;
        let curve = if is_wide { KnobTaper::Logarithmic } else { KnobTaper::Linear };
        let kind = ParameterKind::Number(NumberRange { low, high, unit: "", is_whole: is_stepped, curve });
        let default = kind.write(info.default.clamp(low, high));
        Self {
            info: info.clone(),
            declaration: Declaration { name: info.name.clone().leak(), help: "", default, kind },
        }
    }
}

impl PluginSetup {
    pub fn is_same_plugin(&self, other: &Self) -> bool {
        (&self.format, &self.id) == (&other.format, &other.id)
    }

    pub fn has_parameters(&self, parameters: &'static [PluginParameter]) -> bool {
        std::ptr::eq(self.parameters, parameters) || (self.parameters.is_empty() && parameters.is_empty())
    }

    pub fn index_of(&self, parameter: u32) -> Option<usize> {
        self.parameters.iter().position(|own| own.info.id == parameter)
    }

    pub fn value_of(&self, parameter: u32) -> Option<f32> {
        self.values.get(self.index_of(parameter)?).copied()
    }

    pub fn set_value(&mut self, parameter: u32, value: f32) {
        if let Some(own) = self.index_of(parameter).and_then(|index| self.values.get_mut(index)) {
            *own = value;
        }
    }

    /// Each parameter's id, with its value.
    pub fn each_value(&self) -> impl Iterator<Item = (u32, f32)> {
        self.parameters.iter().map(|own| own.info.id).zip(self.values.iter().copied())
    }
}

impl Instrument {
    pub fn plugin(&self) -> Option<&Arc<PluginSetup>> {
        if let Self::Plugin(setup) = self { Some(setup) } else { None }
    }

    /// Whether the sound comes from a plug-in, and not from Pianola's voices.
    pub fn is_from_plugin(&self) -> bool {
        matches!(self, Self::Plugin(_) | Self::PluginOutput { .. })
    }
}

impl Track {
    pub fn plugin(&self, insert: Option<InsertId>) -> Option<&Arc<PluginSetup>> {
        match insert {
            Some(id) => self.insert(id)?.plugin.as_ref(),
            None => self.instrument.plugin(),
        }
    }

    /// The plug-ins that play. A frozen track needs no instrument, nor does one that plays to a MIDI port.
    pub fn plugins(&self) -> impl Iterator<Item = (PluginAddress, &Arc<PluginSetup>)> {
        let instrument =
            self.instrument.plugin().filter(|_| self.frozen.is_none() && self.ports.output.is_none());
        let effects =
            self.inserts.iter().filter_map(|insert| Some((Some(insert.id), insert.plugin.as_ref()?)));
        let all = instrument.map(|setup| (None, setup)).into_iter().chain(effects);
        all.map(|(insert, setup)| (PluginAddress { strip: self.id, insert }, setup))
    }
}

impl Song {
    pub fn plugin(&self, address: PluginAddress) -> Option<&Arc<PluginSetup>> {
        self.track(address.strip)?.plugin(address.insert)
    }

    pub fn plugins(&self) -> impl Iterator<Item = (PluginAddress, &Arc<PluginSetup>)> {
        self.strips().flat_map(Track::plugins)
    }

    /// The further outputs of a track's plug-in that have tracks of their own.
    pub fn used_plugin_outputs(&self, source: TrackId) -> impl Iterator<Item = usize> {
        self.tracks.iter().filter_map(move |track| match track.instrument {
            Instrument::PluginOutput { track, port } if track == source => Some(port),
            _ => None,
        })
    }
}

impl Editor<'_> {
    pub fn add_plugin_effect(&mut self, strip: TrackId, setup: PluginSetup) -> Option<InsertId> {
        let id = self.add_insert(strip, Effect::Unknown(Default::default()))?;
        self.change_insert(strip, id, |insert| insert.plugin = Some(Arc::new(setup)));
        Some(id)
    }

    /// Removes the lanes and bindings of the track's earlier plug-in, whose parameter ids mean nothing to another.
    pub fn set_plugin_instrument(&mut self, id: TrackId, setup: PluginSetup) {
        self.readdress_knobs(id, |knob| (!matches!(knob, Knob::Plugin(None, _))).then(|| knob.clone()));
        self.set_instrument(id, Instrument::Plugin(Arc::new(setup)));
    }

    pub fn change_plugin(&mut self, address: PluginAddress, change: impl FnOnce(&mut PluginSetup)) {
        let Some(strip) = self.track_mut(address.strip) else { return };
        let setup = match (address.insert, &mut strip.instrument) {
            (None, Instrument::Plugin(setup)) => Some(setup),
            (id, _) => strip
                .inserts
                .iter_mut()
                .find(|own| Some(own.id) == id)
                .and_then(|Insert { plugin, .. }| plugin.as_mut()),
        };
        if let Some(setup) = setup {
            change(Arc::make_mut(setup));
        }
    }
}
