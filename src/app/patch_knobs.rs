//! Which of a patch's parameters affect its sound.

use super::dial::{PLACEMENT, PLAYING, ParameterAddress, group, route_index, route_section};
use crate::{
    dsp::{filter::FilterResponse, parameter::ParameterValue},
    sound::{Layer, Patch, RouteSource},
};

/// Whether anything can be heard of this section of a layer.
pub fn is_section_in_use(patch: &Patch, index: usize, section: &str) -> bool {
    let Some(layer) = patch.layers.get(index) else { return false };
    let value = |name| group(patch, index, section)?.get(name);
    let is_silent = value("level").as_deref() == Some("0") && ![PLAYING, PLACEMENT].contains(&section);
    !is_silent && value("mode").as_deref() != Some("off") && !layer.source.ignores(section, "")
}

/// Whether the other settings of its section leave a parameter without effect.
pub fn is_ignored(patch: &Patch, address: &ParameterAddress) -> bool {
    let ParameterAddress { layer, section, name } = address;
    let value = |name| group(patch, *layer, section).and_then(|group| group.get(name)).unwrap_or_default();
    let route = route_index(section).and_then(|index| patch.layers.get(*layer)?.routes.get(index));
    let by_source = patch.layers.get(*layer).is_some_and(|own| own.source.ignores(section, name));
    by_source
        || match &**name {
            "gain" => {
                section.starts_with("filter") && !["bell", "lowshelf", "highshelf"].contains(&&*value("mode"))
            }
            "width" => section.starts_with("osc") && value("wave") != "pulse",
            "rate" => !["", "off"].contains(&&*value("sync")),
            "detune" | "spread" => value("voices") == "1",
            "controller" => route.is_some_and(|route| !route.reads(RouteSource::Controller)),
            _ => false,
        }
}

/// Whether a section is wired in: an envelope or an LFO needs a route that reads it, and the routing two filters.
fn is_connected(layer: &Layer, section: &str) -> bool {
    match RouteSource::read(section) {
        Some(source) => layer.routes.iter().any(|route| route.reads(source)),
        None => section != "filters" || layer.filters[..2].iter().all(|own| own.mode != FilterResponse::Off),
    }
}

pub fn parameters_in_use(patch: &Patch) -> Vec<ParameterAddress> {
    let mut addresses = Vec::new();
    for (index, layer) in patch.layers.iter().enumerate() {
        let sections = (index == 0).then_some(PLAYING).into_iter().chain([PLACEMENT]).chain(layer.sections());
        let sections = sections.map(String::from).chain((0..layer.routes.len()).map(route_section));
        for section in sections.filter(|own| is_section_in_use(patch, index, own) && is_connected(layer, own))
        {
            let names = group(patch, index, &section).into_iter().flat_map(|group| group.declarations());
            addresses.extend(names.map(|own| ParameterAddress::new(index, &section, own.name)));
        }
    }
    addresses.retain(|address| !is_ignored(patch, address));
    addresses
}
