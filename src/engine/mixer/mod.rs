//! Compiles a song's mixer into a schedule, for playing and for mixdowns alike.
//!
//! Each strip has an input, its effects, and edges from there for its fader and its sends. The General MIDI sends
//! bypass the effects, and follow the faders through the groups to the General MIDI reverb and chorus.

mod devices;
mod gm_effects;
mod insert;
mod output;
mod plugin;

use super::{
    bus::BusChannelPair,
    graph::{Connection, DevicePlacement, EdgeId, Fader, GraphBuilder, Port, Schedule, StateCache},
    meter::StripMeter,
    settings::EngineSettings,
};
use crate::{
    plugins::RunningPlugins,
    song::{Knob, Role, RoutingTable, Song, Track, TrackId, TrackMix},
    sound::Media,
};
use gm_effects::GmEffects;
use output::OutputStage;
use std::{collections::HashMap, sync::Arc};

/// What a schedule puts out.
pub enum RenderOutputs {
    /// The mix, and then each of these strips by itself. `None` is General MIDI's reverb and chorus.
    Stems(Vec<Option<TrackId>>),
    /// The raw output of a track's instrument: left and right, then the reverb and chorus sends.
    Bus(TrackId),
}

impl RenderOutputs {
    pub const MIX: Self = Self::Stems(Vec::new());
}

pub struct MixerOptions<'a> {
    pub settings: EngineSettings,
    pub outputs: &'a RenderOutputs,
    pub meters: &'a [(TrackId, Arc<StripMeter>)],
    /// The length of a cycle.
    pub blocks: usize,
}

pub fn compile(
    song: &Song,
    media: &Media,
    plugins: &RunningPlugins,
    options: &MixerOptions,
    cache: &mut StateCache,
) -> Schedule {
    let mut compiler = MixerCompiler {
        song,
        media,
        plugins,
        settings: options.settings,
        routing: song.routing(),
        graph: GraphBuilder::new(options.settings.rate, cache),
        meters: options.meters.iter().map(|(id, meter)| (*id, meter)).collect(),
        inputs: song.tracks.iter().enumerate().map(|(index, track)| (track.id, Port::input(index))).collect(),
        processed: HashMap::new(),
        sends: HashMap::new(),
    };
    compiler.add_instruments(options.blocks);
    let outputs = match options.outputs {
        RenderOutputs::Stems(stems) => compiler.add_mix(stems),
        RenderOutputs::Bus(track) => {
            compiler.inputs.get(track).into_iter().flat_map(|&port| [port, port.gm_sends()]).collect()
        }
    };
    compiler.graph.finish(&outputs, options.blocks)
}

struct MixerCompiler<'a> {
    song: &'a Song,
    media: &'a Media,
    plugins: &'a RunningPlugins,
    settings: EngineSettings,
    routing: RoutingTable<'a>,
    graph: GraphBuilder<'a>,
    meters: HashMap<TrackId, &'a Arc<StripMeter>>,
    /// Each strip's signal before its effects, and after them.
    inputs: HashMap<TrackId, Port>,
    processed: HashMap<TrackId, Port>,
    /// The edges into each return.
    sends: HashMap<TrackId, Vec<(Port, Connection)>>,
}

impl<'a> MixerCompiler<'a> {
    fn add_mix(&mut self, stems: &[Option<TrackId>]) -> Vec<Port> {
        let (song, monitor) = (self.song, Port::input(self.song.tracks.len()));
        for group in self.routing.groups_in_order() {
            let sum = self.add_members(Some(group.id));
            self.inputs.insert(group.id, sum);
        }
        let tracks = self.add_members(None);
        let ambience = self.settings.effects.then(|| {
            let inputs = vec![
                (tracks.gm_sends(), Connection::fixed("General MIDI sends")),
                (monitor.gm_sends(), Connection::fixed("monitor sends")),
            ];
            self.graph.add(inputs, 0, vec![DevicePlacement::of(GmEffects)])
        });
        let mut inputs = vec![(tracks, Connection::fixed("tracks"))];
        inputs.extend(ambience.map(|port| (port, Connection::fixed("ambience"))));
        for bus in &song.returns {
            // All returns wait for the latest track, so that opening a send does not change the latency.
            let sends = self.sends.remove(&bus.id).unwrap_or_default();
            let port = self.add_effects(bus, sends, tracks.latency);
            inputs.push((port, self.fader(bus)));
        }
        let master = self.add_effects(&song.master, inputs, 0);
        let inputs = vec![(master, self.fader(&song.master)), (monitor, Connection::fixed("monitor"))];
        let stage = OutputStage { index: 0, has_limiter: self.settings.limiter };
        let mut outputs = vec![self.graph.add(inputs, 0, vec![DevicePlacement::of(stage)])];
        for (stem, index) in stems.iter().zip(1..) {
            let source = match stem {
                Some(id) => song.track(*id).and_then(|strip| self.stem_source(strip, tracks)),
                None => ambience,
            };
            let inputs = Vec::from_iter(source.map(|port| (port, self.fader(&song.master))));
            let stage = OutputStage { index, has_limiter: false };
            outputs.push(self.graph.add(inputs, master.latency, vec![DevicePlacement::of(stage)]));
        }
        outputs
    }

    /// Adds the strips that play into a group or the master, and returns their sum.
    fn add_members(&mut self, group: Option<TrackId>) -> Port {
        let mut edges = Vec::new();
        for strip in self.routing.members(group).to_vec() {
            let Some(&input) = self.inputs.get(&strip.id) else { continue };
            let port = match strip.inserts.is_empty() {
                true => input,
                false => self.add_effects(
                    strip,
                    vec![(input, Connection::new(EdgeId::Inserts(strip.id), Fader::UNITY))],
                    0,
                ),
            };
            self.processed.insert(strip.id, port);
            self.add_sends(strip, port);
            let volume = Fader::volume(strip, self.routing.feeds_output(strip));
            let gm_sends = Connection {
                to: BusChannelPair::GmSends,
                ..Connection::new(EdgeId::GmSends(strip.id), volume)
            };
            edges.extend([(port, self.fader(strip)), (input.gm_sends(), gm_sends)]);
        }
        self.graph.add(edges, 0, Vec::new())
    }

    fn fader(&mut self, strip: &'a Track) -> Connection {
        let fader = Fader::volume_and_pan(strip, self.song.pan_law, self.routing.feeds_output(strip));
        self.graph.cache.remember(strip.id);
        let meter = self.meters.get(&strip.id).map(|meter| Arc::clone(meter));
        Connection { meter, ..Connection::new(EdgeId::Fader(strip.id), fader) }
    }

    fn add_sends(&mut self, strip: &'a Track, port: Port) {
        for bus in &self.song.returns {
            let (id, cache) = (EdgeId::Send(strip.id, bus.id), &mut *self.graph.cache);
            let is_used = TrackMix::gain(strip.send_to(bus.id).decibels) > 0.0
                || strip.lane(&Knob::Send(bus.id)).is_some();
            // A send that was in use keeps its edge, so that it fades out.
            if is_used || cache.had(id) {
                cache.remember(id);
                let fader = Fader::send(strip, bus.id, self.song.pan_law, self.routing.is_heard(strip));
                let connection = Connection { fades_in: cache.had(strip.id), ..Connection::new(id, fader) };
                self.sends.entry(bus.id).or_default().push((port, connection));
            }
        }
    }

    fn add_effects(
        &mut self,
        strip: &'a Track,
        inputs: Vec<(Port, Connection)>,
        least_latency: usize,
    ) -> Port {
        let inserts =
            strip.inserts.iter().filter(|_| self.settings.master_inserts || strip.id != TrackId::MASTER);
        let devices =
            inserts.enumerate().filter_map(|(place, insert)| self.insert(strip, place, insert)).collect();
        let port = self.graph.add(inputs, least_latency, devices);
        self.processed.insert(strip.id, port);
        port
    }

    /// A strip after its fader. The fader acts at the same latency as in the mix, so that the stems add up to the mix.
    fn stem_source(&mut self, strip: &'a Track, tracks: Port) -> Option<Port> {
        let latency = match strip.role {
            Role::Bus => {
                self.song.returns.iter().filter_map(|bus| Some(self.processed.get(&bus.id)?.latency)).max()?
            }
            _ => strip.output.and_then(|group| self.inputs.get(&group)).unwrap_or(&tracks).latency,
        };
        let inputs = vec![(*self.processed.get(&strip.id)?, self.fader(strip))];
        Some(self.graph.add(inputs, latency, Vec::new()))
    }
}
