//! Finds one parameter of a patch.

use super::Patch;
use crate::dsp::parameter::{Declaration, NumberRange, ParameterKind, Parameters};
use std::{fmt, sync::Arc};

pub const PLAYING: &str = "patch";
pub const PLACEMENT: &str = "layer";
const ROUTE: &str = "route";

/// Identifies a parameter. Projects store it as `1/filter1/cutoff`, with layers and routes counted from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParameterAddress {
    pub layer: usize,
    pub section: String,
    pub name: String,
}

pub fn route_section(index: usize) -> String {
    format!("{ROUTE}{}", index + 1)
}

pub fn route_index(section: &str) -> Option<usize> {
    section.strip_prefix(ROUTE)?.parse::<usize>().ok()?.checked_sub(1)
}

pub fn group<'a>(patch: &'a Patch, layer: usize, section: &str) -> Option<&'a dyn Parameters> {
    match (section, route_index(section)) {
        (PLAYING, _) => Some(&patch.playing),
        (PLACEMENT, _) => Some(&patch.layers.get(layer)?.placement),
        (_, Some(index)) => Some(patch.layers.get(layer)?.routes.get(index)?),
        _ => patch.layers.get(layer)?.section_ref(section),
    }
}

impl ParameterAddress {
    pub fn new(layer: usize, section: &str, name: &str) -> Self {
        Self { layer: if section == PLAYING { 0 } else { layer }, section: section.into(), name: name.into() }
    }

    pub fn read(text: &str) -> Option<Self> {
        let (layer, rest) = text.split_once('/')?;
        let (section, name) = rest.split_once('/')?;
        Some(Self::new(layer.parse::<usize>().ok()?.checked_sub(1)?, section, name))
    }

    /// Allocates only if the layer is shared.
    pub fn group_mut<'a>(&self, patch: &'a mut Patch) -> Option<&'a mut dyn Parameters> {
        if self.section == PLAYING {
            return Some(&mut patch.playing);
        }
        let layer = Arc::make_mut(patch.layers.get_mut(self.layer)?);
        match (&*self.section, route_index(&self.section)) {
            (PLACEMENT, _) => Some(&mut layer.placement),
            (_, Some(index)) => Some(layer.routes.get_mut(index)?),
            (section, None) => layer.section(section),
        }
    }

    pub fn set(&self, patch: &mut Patch, text: &str) -> Result<(), String> {
        self.group_mut(patch).ok_or("the patch no longer has this parameter")?.set(&self.name, text)
    }

    /// Returns the parameter's declaration, kind and value. A route's amount has the range and unit of its target.
    pub fn declaration(&self, patch: &Patch) -> Option<(&'static Declaration, ParameterKind, String)> {
        let group = group(patch, self.layer, &self.section)?;
        let declaration = &group.declarations()[group.place_of(&self.name)?];
        let route =
            route_index(&self.section).and_then(|index| patch.layers.get(self.layer)?.routes.get(index));
        let kind = match (declaration.kind, route) {
            (ParameterKind::Number(number), Some(route)) if self.name == "amount" => {
                let (unit, most) = route.to.scale();
                ParameterKind::Number(NumberRange { low: -most, high: most, unit, ..number })
            }
            (kind, _) => kind,
        };
        Some((declaration, kind, group.get(&self.name)?))
    }
}

impl fmt::Display for ParameterAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}", self.layer + 1, self.section, self.name)
    }
}
