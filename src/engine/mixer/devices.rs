//! Places a song's effects and plug-in instruments in the graph.

use super::{
    MixerCompiler,
    insert::InsertDevice,
    plugin::{OutputBuffer, OutputDevice, PluginDevice},
};
use crate::{
    engine::graph::{Connection, DevicePlacement, EdgeId, Fader, ParameterId},
    song::{Insert, InsertId, Instrument, Knob, PluginAddress, Track},
};
use std::sync::Arc;

impl<'a> MixerCompiler<'a> {
    /// Makes each running plug-in instrument, and each of its further outputs, the input of its track.
    pub(super) fn add_instruments(&mut self, blocks: usize) {
        let song = self.song;
        for track in
            song.tracks.iter().filter(|track| track.frozen.is_none() && track.instrument.plugin().is_some())
        {
            let outputs = Vec::from_iter(song.tracks.iter().filter_map(|other| match other.instrument {
                Instrument::PluginOutput { track: source, port } if source == track.id => {
                    Some((other.id, OutputBuffer::new(port, blocks)))
                }
                _ => None,
            }));
            let Some(device) = self.plugin(track, None, outputs.iter().map(|own| own.1.clone()).collect())
            else {
                continue;
            };
            let port = self.graph.add(Vec::new(), 0, vec![device]);
            self.inputs.insert(track.id, port);
            for (id, buffer) in outputs {
                self.inputs
                    .insert(id, self.graph.add_after(port, DevicePlacement::of(OutputDevice(id, buffer))));
            }
        }
    }

    /// `None` for a plug-in that is not running.
    pub(super) fn insert(
        &self,
        strip: &'a Track,
        place: usize,
        insert: &'a Insert,
    ) -> Option<DevicePlacement<'a>> {
        let placement = match insert.plugin {
            Some(_) => self.plugin(strip, Some(insert.id), Vec::new())?,
            None => self.built_in(strip, place, insert),
        };
        let key = insert.key.filter(|_| insert.has_side_chain()).and_then(|key| self.inputs.get(&key));
        let side_chain =
            key.map(|&port| (port, Connection::new(EdgeId::SideChain(strip.id, insert.id), Fader::UNITY)));
        Some(DevicePlacement { side_chain, ..placement })
    }

    fn built_in(&self, strip: &Track, place: usize, insert: &'a Insert) -> DevicePlacement<'a> {
        let response = insert.response.as_ref().and_then(|file| self.media.responses.get(file));
        let device = InsertDevice {
            strip: strip.id,
            insert,
            response: response.filter(|_| self.media.rate == self.settings.rate),
            meter: self.meters.get(&strip.id).map(|meter| (Arc::clone(meter), place)),
            fades_in: self.graph.cache.had(strip.id),
        };
        let automation = strip.automation.iter().filter_map(|lane| match &lane.knob {
            Knob::Insert(id, name) if *id == insert.id => {
                Some((ParameterId(insert.effect.parameters().place_of(name)?), strip.curve(&lane.knob)?))
            }
            _ => None,
        });
        DevicePlacement { automation: automation.collect(), ..DevicePlacement::of(device) }
    }

    fn plugin(
        &self,
        strip: &'a Track,
        insert: Option<InsertId>,
        mut further_outputs: Vec<OutputBuffer>,
    ) -> Option<DevicePlacement<'a>> {
        let (address, setup) = (PluginAddress { strip: strip.id, insert }, strip.plugin(insert)?);
        let running =
            self.plugins.0.get(&address).filter(|own| own.instance.mode.rate == self.settings.rate.0)?;
        further_outputs.retain(|output| output.port < running.description.outputs.len());
        let automation = Vec::from_iter(strip.automation.iter().filter_map(|lane| match lane.knob {
            Knob::Plugin(own, id) if own == insert => {
                Some((ParameterId(setup.index_of(id)?), strip.curve(&lane.knob)?))
            }
            _ => None,
        }));
        let device = PluginDevice {
            address,
            setup,
            running,
            is_bypassed: insert.and_then(|id| strip.insert(id)).is_some_and(|own| own.is_bypassed),
            fades_in: self.graph.cache.had(strip.id),
            automated: automation.iter().map(|(ParameterId(index), _)| *index).collect(),
            further_outputs,
        };
        Some(DevicePlacement { automation, ..DevicePlacement::of(device) })
    }
}
