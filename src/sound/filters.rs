//! A voice's filters and their modulation.

use super::{
    Expression, Layer, ModTarget, Routing, link::LinkContext, linked, modulation::ModOffsets, patch::FILTERS,
};
use crate::dsp::{
    SampleRate,
    drive::Drive,
    filter::{FilterResponse, FilterShape, SvfStage, VoiceFilter},
    gain_of_decibels,
};

/// A SoundFont can ask for a peak of 96 dB.
const SHARPEST_Q: f32 = 45_000.0;
const CUTOFFS: [ModTarget; FILTERS] =
    [ModTarget::Cutoff1, ModTarget::Cutoff2, ModTarget::Cutoff3, ModTarget::Cutoff4, ModTarget::Cutoff5];
const DRIVES: [ModTarget; 2] = [ModTarget::Drive1, ModTarget::Drive2];
const PEAKS: [[ModTarget; 2]; 2] =
    [[ModTarget::Resonance1, ModTarget::Gain1], [ModTarget::Resonance2, ModTarget::Gain2]];
/// Equals no other peak, so the resonance and the gain are applied again.
const STALE_PEAK: [f32; 2] = [f32::NAN; 2];

pub const STAGES: usize = 2 * FILTERS;
/// Drive can amplify quiet signals by up to 40 dB.
const EMPHASIS_OF_DRIVE: f32 = 100.0;

/// The treble shelf starts this many times above the note's pitch.
const SHELF_RATIO: f32 = 2.5;
const MIDDLE_C_HERTZ: f32 = 261.63;
const OPEN_HERTZ: f32 = 20_000.0;

/// The filters that a voice gets in its layer's unused places, so that a control can be heard on any source.
#[derive(Clone, Copy, Debug, Default)]
pub struct AddedFilters {
    /// For the quick controls, in a layer that has no low-pass filter.
    pub low_pass: bool,
    /// For the brightness of a single note.
    pub shelf: bool,
}

#[derive(Clone, Copy, Debug)]
struct AddedFilter {
    index: usize,
    /// The resonance or the gain that it was last given, in decibels.
    decibels: f32,
}

fn added_low_pass(decibels: f32) -> FilterShape {
    let q = std::f32::consts::FRAC_1_SQRT_2 * gain_of_decibels(decibels);
    FilterShape { mode: FilterResponse::LowPass, cutoff: OPEN_HERTZ, q, ..Default::default() }
}

fn added_shelf(gain: f32) -> FilterShape {
    FilterShape {
        mode: FilterResponse::HighShelf,
        cutoff: SHELF_RATIO * MIDDLE_C_HERTZ,
        gain,
        ..Default::default()
    }
}

/// The fields that are used in every block come first, for cache locality.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct Filters {
    /// A bit for each filter stage in use.
    pub present: u16,
    pub is_parallel: bool,
    /// Whether the filters are a simple series of stages, without drive or parallel routing.
    pub is_plain: bool,
    /// An estimate of the filters' highest gain at any frequency.
    pub emphasis: f32,
    /// A bit for each stage of the added filters.
    added_stages: u16,
    all: [VoiceFilter; FILTERS],
    /// The settings of the first filter, which the automation of a sampler can override.
    first: FilterShape,
    /// `None` for filters without drive.
    pub drives: [Option<Drive>; FILTERS],
    /// The cutoff offset that links give each filter, in semitones.
    shifts: [f32; FILTERS],
    /// The resonance and gain offsets last applied to the first two filters, in decibels.
    peaks: [[f32; 2]; 2],
    low_pass: Option<AddedFilter>,
    shelf: Option<AddedFilter>,
}

impl Filters {
    /// `first` stands in for the layer's first filter.
    pub fn new(layer: &Layer, first: FilterShape, added: AddedFilters) -> Self {
        let mut shapes = layer.filters;
        shapes[0] = first;
        let is_on = |index: usize| shapes[index].mode != FilterResponse::Off;
        let is_routed = |index: usize| layer.routes.iter().any(|route| DRIVES.get(index) == Some(&route.to));
        let drives: [_; FILTERS] = std::array::from_fn(|index| {
            (is_on(index) && (shapes[index].drive > 0.0 || is_routed(index))).then(Drive::default)
        });
        let is_parallel = layer.wiring.routing == Routing::Parallel && is_on(0) && is_on(1);
        let all = shapes.each_ref().map(VoiceFilter::new);
        let stages = all.iter().flat_map(|filter| &filter.stages).rev();
        let mut filters = Self {
            present: stages.fold(0, |bits, stage| bits << 1 | u16::from(stage.is_some())),
            all,
            first,
            drives,
            is_parallel,
            is_plain: !is_parallel && drives.iter().all(Option::is_none),
            emphasis: 1.0,
            shifts: [0.0; FILTERS],
            peaks: Default::default(),
            added_stages: 0,
            low_pass: None,
            shelf: None,
        };
        filters.add(layer, added);
        filters
    }

    pub fn add(&mut self, layer: &Layer, added: AddedFilters) {
        let has_low_pass = [&self.first]
            .into_iter()
            .chain(&layer.filters[1..])
            .any(|own| own.mode == FilterResponse::LowPass);
        if added.low_pass && !has_low_pass && self.low_pass.is_none() {
            self.low_pass = self.put_in_unused_place(&added_low_pass(0.0));
        }
        if added.shelf && self.shelf.is_none() {
            self.shelf = self.put_in_unused_place(&added_shelf(0.0));
        }
        self.update_emphasis();
    }

    fn put_in_unused_place(&mut self, shape: &FilterShape) -> Option<AddedFilter> {
        let index = (0..FILTERS).rfind(|&index| self.present & Self::stages_of(index) == 0)?;
        self.all[index] = VoiceFilter::new(shape);
        self.added_stages |= 1 << (2 * index);
        self.present |= self.added_stages;
        Some(AddedFilter { index, decibels: 0.0 })
    }

    fn update_added(&mut self, octaves: f32, expression: &Expression, rate: SampleRate) {
        let [opening, resonance] = expression.low_pass;
        let filters = [
            (&mut self.low_pass, added_low_pass as fn(f32) -> FilterShape, resonance, opening.min(0.0)),
            (&mut self.shelf, added_shelf, expression.treble, octaves),
        ];
        let mut is_reshaped = false;
        for (added, shape, decibels, octaves) in filters {
            let Some(added) = added else { continue };
            let (filter, shape) = (&mut self.all[added.index], shape(decibels));
            if std::mem::replace(&mut added.decibels, decibels) != decibels {
                filter.reshape(&shape);
                is_reshaped = true;
            }
            filter.tune(shape.cutoff, octaves, rate);
        }
        if is_reshaped {
            self.update_emphasis();
        }
    }

    fn update_emphasis(&mut self) {
        let drive = if self.drives.iter().any(Option::is_some) { EMPHASIS_OF_DRIVE } else { 1.0 };
        self.emphasis = self
            .all
            .iter()
            .flat_map(|filter| filter.stages.iter().flatten())
            .map(SvfStage::emphasis)
            .product::<f32>()
            .min(1e6)
            * drive;
    }

    /// The bit mask of one filter's stages.
    pub fn stages_of(filter: usize) -> u16 {
        0b11 << (2 * filter)
    }

    /// The cost class: 0 for one stage, 1 for a series, 2 with drive or parallel routing. `None` without filters.
    #[inline]
    pub fn effort(&self) -> Option<usize> {
        (self.present != 0).then_some(if self.is_plain {
            usize::from(!self.present.is_power_of_two())
        } else {
            2
        })
    }

    pub fn inherit(&mut self, old: &Self) {
        self.all.iter_mut().zip(&old.all).for_each(|(new, old)| new.inherit(old));
    }

    /// Follows a change of continuous settings in `first`, and in the other filters of `layer` if one is given. The next
    /// [`Self::update_controls`] ramps to them.
    pub fn follow_settings(&mut self, layer: Option<&Layer>, first: FilterShape) {
        self.all.iter_mut().for_each(VoiceFilter::invalidate_tuning);
        let before = std::mem::replace(&mut self.first, first);
        if (before.q, before.gain) != (first.q, first.gain) {
            self.peaks[0] = STALE_PEAK;
        }
        if let Some(layer) = layer.filter(|_| self.present & !Self::stages_of(0) != 0) {
            self.peaks[1] = STALE_PEAK;
            let others = self.all.iter_mut().zip(&layer.filters).skip(PEAKS.len());
            others
                .filter(|(_, shape)| shape.mode != FilterResponse::Off)
                .for_each(|(filter, shape)| filter.reshape(shape));
            self.update_emphasis();
        }
    }

    /// Applies the layer's links to the last three filters, which serve as an equaliser.
    pub fn listen(&mut self, layer: &Layer, moment: LinkContext) {
        for band in 0..FILTERS - 2 {
            if let Some(offsets) = linked::band_offsets(layer, band, moment) {
                self.move_band(layer, band, offsets);
            }
        }
    }

    pub fn move_band(&mut self, layer: &Layer, band: usize, [hertz, octaves, decibels]: linked::BandOffsets) {
        let (index, shape) = (band + 2, layer.filters[band + 2]);
        if self.added_stages & Self::stages_of(index) != 0 {
            return;
        }
        self.all[index].reshape(&FilterShape {
            q: FilterShape::q_of_octaves((shape.octaves() + octaves).clamp(0.01, 4.0)),
            gain: (shape.gain + decibels).clamp(-96.0, 24.0),
            ..shape
        });
        self.shifts[index] = 12.0 * ((shape.cutoff + hertz).max(1.0) / shape.cutoff).log2();
        self.update_emphasis();
    }

    /// Sets the filters for the next block of a note that is `octaves` above middle C.
    #[inline]
    pub fn update_controls(
        &mut self,
        layer: &Layer,
        octaves: f32,
        offsets: &ModOffsets,
        expression: &Expression,
        rate: SampleRate,
    ) {
        if self.added_stages != 0 {
            self.update_added(octaves, expression, rate);
        }
        let mut firsts = self.present & !self.added_stages & 0x5555;
        while firsts != 0 {
            let index = firsts.trailing_zeros() as usize / 2;
            firsts &= firsts - 1;
            let shape = &if index == 0 { self.first } else { layer.filters[index] };
            let (follows, [octaves_added, decibels_added]) = match shape.mode {
                FilterResponse::LowPass => (layer.following.brightness, expression.low_pass),
                _ => (0.0, [0.0; 2]),
            };
            if let Some(&[resonance, gain]) = PEAKS.get(index) {
                let resonance = offsets[resonance] + 12.0 * expression.resonance * follows + decibels_added;
                self.set_resonance_and_gain(index, shape, [resonance, offsets[gain]]);
            }
            if let Some(drive) = &mut self.drives[index] {
                drive.set(shape.drive + DRIVES.get(index).map_or(0.0, |&target| offsets[target]));
            }
            let sweep = (offsets[CUTOFFS[index]] + self.shifts[index]) * (1.0 / 12.0);
            let opening = 2.0 * expression.brightness * follows + octaves_added;
            self.all[index].tune(shape.cutoff, shape.keytrack * octaves + sweep + opening, rate);
        }
    }

    #[inline]
    fn set_resonance_and_gain(
        &mut self,
        index: usize,
        shape: &FilterShape,
        peak @ [resonance, gain]: [f32; 2],
    ) {
        if std::mem::replace(&mut self.peaks[index], peak) != peak {
            let q = (shape.q * gain_of_decibels(resonance)).clamp(0.1, SHARPEST_Q);
            self.all[index].reshape(&FilterShape { q, gain: shape.gain + gain.clamp(-40.0, 40.0), ..*shape });
            self.update_emphasis();
        }
    }

    /// The first of the stages whose bits are set in `stages`.
    #[inline]
    pub fn first_of(&mut self, stages: u16) -> Option<&mut SvfStage> {
        let place = stages.trailing_zeros() as usize;
        self.all.get_mut(place / 2)?.stages[place % 2].as_mut()
    }
}
