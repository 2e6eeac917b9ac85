//! Combines a preset's zones with its instruments' zones, and converts each result to a layer.

use super::{
    modulator::{self, ModulatorChain, Sf2Modulator},
    tables::{Bag, SampleHeader, Sf2Tables},
};
use crate::{
    dsp::{
        envelope::{DecayCurve, EnvelopeShape},
        filter::{FilterResponse, FilterShape},
        gain_of_decibels,
        lfo::{LfoShape, LfoWave},
    },
    sound::{
        Layer, ModTarget, PresetNumber, RouteSource as Moving, Source,
        link::{EnvelopeParameter, LinkCurve, LinkInput, LinkTarget, ModLink, SamplePoint},
        sampler::{SampleLoop, SampleWave, SamplerSettings},
    },
};
use std::{
    collections::BTreeSet,
    sync::{Arc, LazyLock},
};

const CUTOFF: usize = 8;
const RESONANCE: usize = 9;
const MODULATION_ENVELOPE: usize = 25;
const VOLUME_ENVELOPE: usize = 33;
const INSTRUMENT: u16 = 41;
const KEYS: usize = 43;
const VELOCITIES: usize = 44;
const FIXED_KEY: usize = 46;
const FIXED_VELOCITY: usize = 47;
const ATTENUATION: usize = 48;
const SAMPLE: u16 = 53;
const SAMPLE_MODE: usize = 54;
const SCALE_TUNING: usize = 56;
const EXCLUSIVE_CLASS: usize = 57;
const ROOT_KEY: usize = 58;
/// The generators that a preset may not add to: sample addresses, ranges and the like.
const INSTRUMENT_ONLY: [usize; 15] = [0, 1, 2, 3, 4, 12, 43, 44, 45, 46, 47, 50, 54, 57, 58];
/// The generators whose amount is multiplied by the key's distance below middle C.
const BY_KEY: [usize; 4] = [31, 32, 39, 40];
const COARSE_FRAMES: f32 = 32_768.0;
const OPEN_CUTOFF: i32 = 13_500;
/// The volume envelope's times are for 96 dB.
const SHARE_FOR_60_DB: f32 = 60.0 / 96.0;
/// Brings General MIDI SoundFonts to about the loudness of the built-in bank.
const LEVEL_DECIBELS: f32 = -8.0;

static BELOW_MIDDLE_C: LazyLock<LinkCurve> = LazyLock::new(|| LinkCurve::new(|key| 60.0 - key));

type Generators = [i32; 61];

pub struct Sf2Zone {
    pub sample: usize,
    generators: Generators,
    keys: (u8, u8),
    velocities: (u8, u8),
    modulators: Vec<ModulatorChain>,
}

/// Yields each bag that has a `what` generator, as that generator's index and the pair of global bag and own bag.
fn members(bags: &[Bag], what: u16) -> impl Iterator<Item = (usize, [&Bag; 2])> {
    let named = move |bag: &Bag| {
        bag.generators.iter().find(|(number, _)| *number == what).map(|&(_, index)| usize::from(index as u16))
    };
    let global = bags.first().filter(|first| named(first).is_none());
    bags.iter().filter_map(move |bag| Some((named(bag)?, [global.unwrap_or(bag), bag])))
}

/// Returns a function that estimates how many pairs of bags [`of_preset`] examines for a preset. Bags with modulators
/// weigh more.
pub fn cost_estimator(tables: &Sf2Tables) -> impl Fn(PresetNumber) -> usize {
    let of_instrument = |bags: &Vec<Bag>| {
        let weight = |bag: &Bag| 1 + bag.modulators.len().min(64) / 4 + bag.generators.len() / 64;
        bags.len() * bags.first().map_or(0, weight) + bags.iter().map(weight).sum::<usize>()
    };
    let cost_estimator = Vec::from_iter(tables.instruments.iter().map(of_instrument));
    move |preset| {
        members(&tables.presets[&preset].1, INSTRUMENT)
            .map(|(index, [global, _])| {
                cost_estimator.get(index).unwrap_or(&0) + global.generators.len() / 64
            })
            .sum()
    }
}

fn overridden(
    mut generators: Generators,
    mut modulators: Vec<ModulatorChain>,
    bags: [&Bag; 2],
) -> (Generators, Vec<ModulatorChain>) {
    (generators[KEYS], generators[VELOCITIES]) = (0x7F00, 0x7F00);
    for bag in bags {
        for &(number, amount) in &bag.generators {
            generators.get_mut(usize::from(number)).into_iter().for_each(|value| *value = amount.into());
        }
        for new in ModulatorChain::all_of(&bag.modulators) {
            modulators.retain(|old| !old.is_same_as(&new));
            modulators.push(new);
        }
    }
    (generators, modulators)
}

pub fn of_preset(tables: &Sf2Tables, preset: PresetNumber) -> impl Iterator<Item = Sf2Zone> {
    let mut usual = [0; 61];
    [21, 23, 25, 26, 27, 28, 30, 33, 34, 35, 36, 38].into_iter().for_each(|time| usual[time] = -12_000);
    (usual[CUTOFF], usual[SCALE_TUNING], usual[FIXED_KEY], usual[FIXED_VELOCITY], usual[ROOT_KEY]) =
        (OPEN_CUTOFF, 100, -1, -1, -1);
    members(&tables.presets[&preset].1, INSTRUMENT).flat_map(move |(instrument, bags)| {
        let (added, more) = overridden([0; 61], Vec::new(), bags);
        members(tables.instruments.get(instrument).map_or(&[], Vec::as_slice), SAMPLE).filter_map(
            move |(sample, bags)| {
                let (mut generators, mut modulators) =
                    overridden(usual, modulator::DEFAULTS.map(ModulatorChain::from).into(), bags);
                let shared = |range: usize| {
                    let [own, outer] =
                        [generators[range], added[range]].map(|range| (range as u16).to_le_bytes());
                    Some((own[0].max(outer[0]), own[1].min(outer[1]))).filter(|(low, high)| low <= high)
                };
                let (keys, velocities) = (shared(KEYS)?, shared(VELOCITIES)?);
                (0..generators.len())
                    .filter(|number| !INSTRUMENT_ONLY.contains(number))
                    .for_each(|number| generators[number] += added[number]);
                modulators.extend_from_slice(&more);
                (sample < tables.samples.len()).then_some(Sf2Zone {
                    sample,
                    generators,
                    keys,
                    velocities,
                    modulators,
                })
            },
        )
    })
}

/// The modulation destination of a generator, and the factor that converts to the destination's unit.
fn destination_of(generator: usize) -> Option<(LinkTarget, f32)> {
    let stages = [
        EnvelopeParameter::Delay,
        EnvelopeParameter::Attack,
        EnvelopeParameter::Hold,
        EnvelopeParameter::Decay,
        EnvelopeParameter::Sustain,
        EnvelopeParameter::Release,
    ];
    Some(match generator {
        0..=3 => (
            LinkTarget::Move(
                [SamplePoint::Start, SamplePoint::End, SamplePoint::LoopStart, SamplePoint::LoopEnd]
                    [generator],
            ),
            1.0,
        ),
        4 => (LinkTarget::Move(SamplePoint::Start), COARSE_FRAMES),
        12 => (LinkTarget::Move(SamplePoint::End), COARSE_FRAMES),
        45 => (LinkTarget::Move(SamplePoint::LoopStart), COARSE_FRAMES),
        50 => (LinkTarget::Move(SamplePoint::LoopEnd), COARSE_FRAMES),
        5 => (LinkTarget::Depth(Moving::Lfo1, ModTarget::Pitch), 0.01),
        6 => (LinkTarget::Depth(Moving::Lfo2, ModTarget::Pitch), 0.01),
        7 => (LinkTarget::Depth(Moving::Envelope1, ModTarget::Pitch), 0.01),
        CUTOFF => (LinkTarget::Target(ModTarget::Cutoff1), 0.01),
        RESONANCE => (LinkTarget::Target(ModTarget::Resonance1), 0.1),
        10 => (LinkTarget::Depth(Moving::Lfo1, ModTarget::Cutoff1), 0.01),
        11 => (LinkTarget::Depth(Moving::Envelope1, ModTarget::Cutoff1), 0.01),
        13 => (LinkTarget::Depth(Moving::Lfo1, ModTarget::Level), 0.1),
        15 => (LinkTarget::Target(ModTarget::Chorus), 0.001),
        16 => (LinkTarget::Target(ModTarget::Reverb), 0.001),
        17 => (LinkTarget::Target(ModTarget::Pan), 0.002),
        21 | 23 => (LinkTarget::LfoDelay(generator / 23), 1.0 / 1200.0),
        22 | 24 => (LinkTarget::LfoRate(generator / 24), 1.0 / 1200.0),
        31 | 32 => (LinkTarget::Stretch(1, stages[generator - 29]), 1.0 / 1200.0),
        39 | 40 => (LinkTarget::Stretch(0, stages[generator - 37]), 1.0 / 1200.0),
        29 => (LinkTarget::Add(1, EnvelopeParameter::Sustain), -0.001),
        37 => (LinkTarget::Stretch(0, EnvelopeParameter::Sustain), -1.0 / 60.2),
        25..=30 => (LinkTarget::Stretch(1, stages[generator - MODULATION_ENVELOPE]), 1.0 / 1200.0),
        33..=38 => (LinkTarget::Stretch(0, stages[generator - VOLUME_ENVELOPE]), 1.0 / 1200.0),
        ATTENUATION => (LinkTarget::Target(ModTarget::Attenuation), 0.1),
        51 => (LinkTarget::Target(ModTarget::Pitch), 1.0),
        52 | SCALE_TUNING => (LinkTarget::Target(ModTarget::Pitch), 0.01),
        _ => return None,
    })
}

impl Sf2Zone {
    fn get(&self, generator: usize) -> f32 {
        self.generators[generator] as f32
    }

    fn seconds(&self, generator: usize) -> f32 {
        (self.get(generator).clamp(-12_000.0, 8000.0) / 1200.0).exp2()
    }

    /// Converts cents above key 0 to hertz.
    fn hertz(cents: f32) -> f32 {
        8.176 * (cents / 1200.0).exp2()
    }

    pub fn layer(
        &self,
        header: &SampleHeader,
        wave: &Arc<SampleWave>,
        faults: &mut BTreeSet<String>,
    ) -> Layer {
        let mut layer = Layer::new(Source::Sampler(self.source(header, wave, faults)));
        self.place(&mut layer, header);
        layer.amp = self.envelope(VOLUME_ENVELOPE, DecayCurve::Decibels);
        layer.envelopes[0] = self.envelope(MODULATION_ENVELOPE, DecayCurve::Straight);
        for (lfo, delay) in layer.lfos.iter_mut().zip([21, 23]) {
            *lfo = LfoShape {
                wave: LfoWave::Triangle,
                delay: self.seconds(delay),
                rate: Self::hertz(self.get(delay + 1).clamp(-16_000.0, 4500.0)),
                ..*lfo
            };
        }
        self.link_generators(&mut layer);
        self.follow_channel(&mut layer);
        self.link_modulators(&mut layer, header, faults);
        self.filter(&mut layer);
        let class = self.generators[EXCLUSIVE_CLASS].into();
        (layer.trigger.group, layer.trigger.off_by) = (class, (class != 0).then_some((class, Some(0.02))));
        layer
    }

    fn source(
        &self,
        header: &SampleHeader,
        wave: &Arc<SampleWave>,
        faults: &mut BTreeSet<String>,
    ) -> SamplerSettings {
        let length = wave.len() as i64;
        let moved = |frame: i64, fine: usize, coarse: usize| {
            frame + i64::from(self.generators[fine]) + 32_768 * i64::from(self.generators[coarse])
        };
        let within = |frame: i64| frame.clamp(0, length) as usize;
        let (start, end) = (moved(header.looped.start, 2, 45), moved(header.looped.end, 3, 50));
        let mode = self.generators[SAMPLE_MODE] & 3;
        // The format puts 46 frames of silence after a sample, and many loops end just inside them.
        if mode & 1 == 1 && (start < 0 || end > length + 46 || end < start) {
            faults.insert(format!("sample {}: its loop lies outside it, and is clamped", header.name));
        }
        let looped = SampleLoop {
            frames: within(start)..within(end),
            ping_pong: false,
            until_release: mode == 3,
            crossfade: 0,
            repeats: None,
        };
        SamplerSettings {
            wave: Arc::clone(wave),
            span: within(moved(0, 0, 4))..within(moved(length, 1, 12)),
            looped: (mode & 1 == 1).then_some(looped),
            is_reversed: false,
        }
    }

    fn fixed(&self, generator: usize) -> Option<f32> {
        Some(self.get(generator)).filter(|value| (0.0..128.0).contains(value))
    }

    fn root(&self, header: &SampleHeader) -> f32 {
        self.fixed(ROOT_KEY).unwrap_or(header.root.into())
    }

    fn place(&self, layer: &mut Layer, header: &SampleHeader) {
        let placement = &mut layer.placement;
        ((placement.lowkey, placement.highkey), (placement.lowvelocity, placement.highvelocity)) =
            (self.keys, self.velocities);
        let (root, scale) = (self.root(header), self.get(SCALE_TUNING).clamp(0.0, 1200.0) / 100.0);
        placement.keytrack = if self.fixed(FIXED_KEY).is_some() { 0.0 } else { scale };
        placement.tune = (self.fixed(FIXED_KEY).unwrap_or(60.0) - root) * scale
            + self.get(51)
            + (self.get(52) + f32::from(header.cents)) / 100.0;
        // Velocity, pan and vibrato come through the modulators.
        (placement.level, placement.velocity) = (LEVEL_DECIBELS, 0.0);
        (layer.following.pan, layer.following.vibrato) = (0.0, 0.0);
    }

    fn envelope(&self, first: usize, fall: DecayCurve) -> EnvelopeShape {
        let (drop, is_volume) = (self.get(first + 4).max(0.0), fall == DecayCurve::Decibels);
        let share = if is_volume { SHARE_FOR_60_DB } else { 1.0 };
        // The format's minimum time is about a millisecond, and stands for zero.
        let unless_least =
            |generator| if self.generators[generator] <= -12_000 { 0.0 } else { self.seconds(generator) };
        EnvelopeShape {
            delay: unless_least(first),
            attack: self.seconds(first + 1),
            hold: self.seconds(first + 2),
            decay: share * self.seconds(first + 3),
            sustain: if is_volume { gain_of_decibels(-drop / 10.0) } else { (1.0 - drop / 1000.0).max(0.0) },
            release: share * self.seconds(first + 5).max(1.0 / 64.0),
            fall,
            ..Default::default()
        }
    }

    fn add(&self, layer: &mut Layer, mut link: ModLink) {
        for (input, fixed) in
            [(LinkInput::Key, self.fixed(FIXED_KEY)), (LinkInput::Velocity, self.fixed(FIXED_VELOCITY))]
        {
            fixed.inspect(|&step| link.pin(input, step));
        }
        if link.amount != 0.0 {
            layer.links.push(link);
        }
    }

    fn link_generators(&self, layer: &mut Layer) {
        for generator in [5, 6, 7, 10, 11, 13, 15, 16, 17, ATTENUATION].into_iter().chain(BY_KEY) {
            let Some((aim, unit)) = destination_of(generator) else { continue };
            // The hardware that SoundFonts were made on applied 0.4 of the stated attenuation.
            let quirk = if generator == ATTENUATION { 0.4 } else { 1.0 };
            let key = BY_KEY.contains(&generator).then(|| (LinkInput::Key, BELOW_MIDDLE_C.clone()));
            self.add(layer, ModLink::new(aim, self.get(generator) * unit * quirk, key));
        }
    }

    /// The MIDI channel implements five of the default modulators, scaled by the amounts that the SoundFont gives them.
    fn follow_channel(&self, layer: &mut Layer) {
        let share = |usual: Sf2Modulator| {
            let same = self.modulators.iter().filter(|own| own.last.is_same_as(&usual));
            same.map(|own| own.last.amount / usual.amount).sum::<f32>()
        };
        let ([volume, expression, reverb, chorus, bend], follows) =
            (modulator::CHANNEL_MODULATORS.map(share), &mut layer.following);
        (follows.volume, follows.expression, follows.bend) = (volume.max(0.0), expression.max(0.0), bend);
        // The channel's sends already span the whole range, where the format's defaults span a fifth.
        (follows.reverb, follows.chorus) = (reverb.min(1.0), chorus.min(1.0));
    }

    fn link_modulators(&self, layer: &mut Layer, header: &SampleHeader, faults: &mut BTreeSet<String>) {
        let is_own = |own: &Sf2Modulator| {
            own.amount != 0.0 && !modulator::CHANNEL_MODULATORS.iter().any(|usual| own.is_same_as(usual))
        };
        for chain in self.modulators.iter().filter(|chain| is_own(&chain.last)) {
            let generator = usize::from(chain.last.generator);
            let Some(mut link) = destination_of(generator).and_then(|(aim, unit)| chain.link(aim, unit))
            else {
                faults.insert(format!("a modulator of generator {generator} is not supported, and ignored"));
                continue;
            };
            match generator {
                RESONANCE => self.add(
                    layer,
                    ModLink {
                        aim: LinkTarget::Target(ModTarget::Level),
                        amount: -link.amount / 2.0,
                        ..link.clone()
                    },
                ),
                SCALE_TUNING => {
                    link.inputs.push((LinkInput::Key, LinkCurve::new(|key| key - self.root(header))))
                }
                _ if BY_KEY.contains(&generator) => {
                    link.inputs.push((LinkInput::Key, BELOW_MIDDLE_C.clone()))
                }
                _ => {}
            }
            self.add(layer, link);
        }
    }

    fn filter(&self, layer: &mut Layer) {
        let is_swept = |link: &ModLink| {
            matches!(
                link.aim,
                LinkTarget::Target(ModTarget::Cutoff1 | ModTarget::Resonance1)
                    | LinkTarget::Depth(_, ModTarget::Cutoff1)
            )
        };
        let (peak, is_swept) =
            (self.get(RESONANCE).clamp(0.0, 960.0) / 10.0, layer.links.iter().any(is_swept));
        if self.generators[CUTOFF] < OPEN_CUTOFF || peak > 0.0 || is_swept {
            // A sweep starts from the sum of the generators, even where that is out of range.
            let cents =
                if is_swept { self.get(CUTOFF) } else { self.get(CUTOFF).clamp(1500.0, OPEN_CUTOFF as f32) };
            layer.filters[0] = FilterShape {
                mode: FilterResponse::LowPass,
                cutoff: Self::hertz(cents),
                q: gain_of_decibels(peak - 3.01),
                ..Default::default()
            };
            // The format lowers the overall level by half the height of the resonance peak.
            layer.placement.level -= peak / 2.0;
        }
    }
}
