//! The wavetable source: morphs through a table of cycles, and mixes four such tables from the corners
//! of a square.

mod built_in;
mod table;

use super::{
    Layer, ModTarget,
    figure::{Ink, SourceFigure},
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
    recording::FileUse,
};
use crate::dsp::{
    BLOCK, Block, Ramp, SILENCE,
    noise::scramble,
    oscillator::TURN,
    parameter::{ParameterValue, parameters, sections},
    vector::{self, vectorized},
};
use arrayvec::ArrayVec;
use built_in::WavetableChoice;
use table::{BITS, WavetableData};

const CORNERS: usize = 4;

parameters! {
    pub struct Corner {
        table: WavetableChoice = WavetableChoice::Basic;
        /// Wavetable position, from the first cycle to the last.
        morph: f32 = 0.0, 0.0..=1.0, "";
    }
}

parameters! {
    pub struct Joystick {
        /// Crossfades from tables 1 and 3 to tables 2 and 4.
        x: f32 = 0.0, 0.0..=1.0, "";
        /// Crossfades from tables 1 and 2 to tables 3 and 4.
        y: f32 = 0.0, 0.0..=1.0, "";
    }
}

#[derive(Clone, Debug, Default)]
pub struct Wavetable {
    corners: [Corner; CORNERS],
    vector: Joystick,
}

sections!(Wavetable { "table1" => corners[0], "table2" => corners[1], "table3" => corners[2], "table4" => corners[3], "vector" => vector, });

/// A row of a table, and its weight in the mix.
#[derive(Clone, Copy, Debug)]
struct Tap {
    table: WavetableChoice,
    row: usize,
    weight: Ramp,
}

#[derive(Clone, Debug)]
pub struct WavetableVoice {
    phase: u32,
    /// In cycles per frame.
    frequency: f32,
    tables: [WavetableChoice; CORNERS],
    /// Each corner's morph and weight.
    corners: [(f32, f32); CORNERS],
    /// Two rows for each corner, and as many that are fading out. `None` before the first block.
    taps: Option<ArrayVec<Tap, { 4 * CORNERS }>>,
}

fn table_of(choice: WavetableChoice, layer: &Layer) -> Option<&WavetableData> {
    choice.table().or_else(|| layer.content())
}

fn weights(x: f32, y: f32) -> [f32; CORNERS] {
    [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y]
}

impl WavetableVoice {
    /// Ramps each row from its previous weight to its new one, to avoid clicks.
    fn update_taps(&mut self, layer: &Layer) {
        let is_first = self.taps.is_none();
        let taps = self.taps.get_or_insert_default();
        taps.retain(|tap| tap.weight.to != 0.0);
        taps.iter_mut().for_each(|tap| tap.weight.go_to(0.0));
        for (table, (morph, share)) in
            self.tables.into_iter().zip(self.corners).filter(|(_, own)| own.1 > 0.0)
        {
            let rows = table_of(table, layer).map(|own| own.rows_at(morph, self.frequency));
            for (row, weight) in rows.into_iter().flatten().filter(|own| own.1 > 0.0) {
                match taps.iter_mut().find(|tap| (tap.table, tap.row) == (table, row)) {
                    Some(tap) => tap.weight.to += weight * share,
                    None => {
                        _ = taps.try_push(Tap { table, row, weight: Ramp { from: 0.0, to: weight * share } })
                    }
                }
            }
        }
        taps.iter_mut().filter(|_| is_first).for_each(|tap| tap.weight.settle());
    }
}

impl Wavetable {
    fn draw_square(&self, figure: &mut SourceFigure) {
        const LEFT: f32 = 0.72;
        let place = |x: f32, y: f32| [LEFT + (1.0 - LEFT) * x, y];
        figure.line(
            Ink::Faint,
            [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)].map(|(x, y)| place(x, y)),
        );
        for (index, (x, y)) in [(0.1, 0.1), (0.9, 0.1), (0.1, 0.9), (0.9, 0.9)].into_iter().enumerate() {
            figure.label(place(x, y), (index + 1).to_string());
        }
        let pulls = vec![("vector", "x", [1.0 - LEFT, 0.0]), ("vector", "y", [0.0, 1.0])];
        figure.handles.push((place(self.vector.x, self.vector.y), pulls));
    }
}

impl SynthMethod for Wavetable {
    type Voice = WavetableVoice;
    const NAME: &str = "wavetable";
    const TITLE: &str = "Wavetable";
    const TARGETS: &[ModTarget] = &[ModTarget::Morph, ModTarget::Across, ModTarget::Up];
    const STARTER_PATCH: &str =
        "table1 table=fold morph=0.3\ntable2 table=pulse\ntable3 table=glass\ntable4 table=formant";
    const FILE: Option<FileUse> = Some(FileUse {
        noun: "wavetable",
        switch: ["table1", "table", "file"],
        prepare: |take| Ok(Box::new(WavetableData::of_take(&take)?)),
    });

    fn warm_up() {
        WavetableChoice::all().for_each(|choice| _ = choice.table());
    }

    fn start(&self, onset: &VoiceStartContext) -> WavetableVoice {
        // Unison copies that started in phase would add up to one loud wave.
        let phase = if onset.layer.unison.voices > 1 { scramble(onset.strike.seed) } else { 0 };
        WavetableVoice {
            phase,
            frequency: 0.0,
            tables: self.corners.map(|corner| corner.table),
            corners: Default::default(),
            taps: None,
        }
    }

    fn update_controls(&self, voice: &mut WavetableVoice, controls: &VoiceControls) {
        let weights = weights(
            controls.share(self.vector.x, ModTarget::Across),
            controls.share(self.vector.y, ModTarget::Up),
        );
        voice.corners = std::array::from_fn(|index| {
            (controls.share(self.corners[index].morph, ModTarget::Morph), weights[index])
        });
        voice.frequency = controls.frequency();
    }

    fn render(voice: &mut WavetableVoice, layer: &Layer, _: &mut SourceBuffers, out: &mut Block) {
        voice.update_taps(layer);
        let (start, step, mut wave) = (voice.phase, (voice.frequency * TURN) as u32, SILENCE);
        *out = SILENCE;
        for tap in voice.taps.iter().flatten() {
            let Some(row) = table_of(tap.table, layer).and_then(|table| table.row(tap.row)) else { continue };
            vectorized!(_ => for (value, frame) in wave.iter_mut().zip(0..) {
                let phase = start.wrapping_add(step.wrapping_mul(frame));
                let (point, share) = ((phase >> (32 - BITS)) as usize, (phase << BITS >> 8) as i32 as f32 * (256.0 / TURN));
                *value = row[point] + (row[point + 1] - row[point]) * share;
            });
            vector::add_ramped(out, &wave, tap.weight);
        }
        voice.phase = start.wrapping_add(step.wrapping_mul(BLOCK as u32));
    }

    fn inherit(voice: &mut WavetableVoice, old: &WavetableVoice) {
        voice.phase = old.phase;
    }

    /// Draws the table with the largest weight, with its cycles one behind another.
    fn figure(&self, layer: &Layer) -> Option<SourceFigure> {
        const SECTIONS: [&str; CORNERS] = ["table1", "table2", "table3", "table4"];
        const DEPTH: [f32; 2] = [0.2, 0.56];
        let weights = weights(self.vector.x, self.vector.y);
        let index = (0..CORNERS).rev().max_by(|&a, &b| weights[a].total_cmp(&weights[b]))?;
        let Corner { table, morph } = self.corners[index];
        let name = if table == WavetableChoice::File { layer.file_caption() } else { table.write() };
        let mut figure = SourceFigure::new(format!("Table {}: {name}", index + 1));
        if let Some(table) = table_of(table, layer) {
            let shown = table.cycles().min(12);
            let behind = (0..shown).rev().map(|cycle| (cycle as f32 / (shown - 1).max(1) as f32, Ink::Faint));
            for (morph, ink) in behind.chain([(morph, Ink::Strong)]) {
                let place = |turns| {
                    [
                        DEPTH[0] * morph + 0.46 * turns,
                        DEPTH[1] * morph + 0.22 * (1.0 + table.value(morph, turns)),
                    ]
                };
                figure.curve(ink, 160, place);
            }
            figure.handles.push((
                [DEPTH[0] * morph, DEPTH[1] * morph + 0.22],
                vec![(SECTIONS[index], "morph", [0.0, DEPTH[1]])],
            ));
        }
        self.draw_square(&mut figure);
        Some(figure)
    }
}

#[cfg(test)]
mod tests;
