//! Mixes the track buses that the render workers have produced.

use super::{RenderFlow, RenderOutputs, RenderRange, render_worker::BusBuffer};
use crate::{
    dsp::{BLOCK, Frame, SILENCE, SampleRate, Stereo, vector},
    engine::{
        EngineSettings, Snapshot,
        console::{BlockClock, CompensationDelay, Console, StateCache},
        master::MasterOutput,
        strip::TrackStrip,
    },
    sound::effects::DcBlocker,
};

/// Receives the frames of each output, and whether a voice, a clip or an effect tail is still active.
pub trait RenderSink: FnMut(&[&[[f32; 2]]], bool) -> RenderFlow {}

impl<T: FnMut(&[&[[f32; 2]]], bool) -> RenderFlow> RenderSink for T {}

struct Stem {
    /// The index of the tapped console channel, or `None` for the General MIDI reverb and chorus.
    tap: Option<usize>,
    /// Latency compensation before the master fader, and after it.
    delays: [CompensationDelay; 2],
    dc_blocker: DcBlocker,
}

pub struct OfflineMixer {
    snapshot: Box<Snapshot>,
    master: MasterOutput,
    stems: Vec<Stem>,
    /// If set, this track's unprocessed bus is the output and nothing is mixed.
    bare: Option<usize>,
    outputs: Vec<[[f32; 2]; BLOCK]>,
    /// Frames still to be dropped from the start of the output, to cancel the mixer's latency.
    early: usize,
    passage: RenderRange,
    rate: SampleRate,
}

fn interleaved([left, right]: &Stereo) -> [[f32; 2]; BLOCK] {
    std::array::from_fn(|frame| [left[frame], right[frame]])
}

impl OfflineMixer {
    pub fn new(
        settings: EngineSettings,
        mut snapshot: Box<Snapshot>,
        passage: RenderRange,
        taps: &RenderOutputs,
    ) -> Self {
        let (master, mut state_cache) = (MasterOutput::new(settings), StateCache::default());
        snapshot.console = Console::new(&snapshot, settings, false, &mut state_cache);
        let [tracks, _, all] = snapshot.console.latencies;
        let (strips, bare) = match taps {
            RenderOutputs::Stems(strips) => (&strips[..], None),
            RenderOutputs::Bus(track) => (&[][..], snapshot.index_of(*track)),
        };
        let stem = |(index, strip): (usize, &Option<_>)| {
            let tapped = strip.and_then(|id| snapshot.console.tap(id));
            let frames = [all - tapped.map_or(tracks, |(_, late)| late), master.latency()];
            Stem {
                tap: tapped.map(|(place, _)| place),
                delays: [0, 1].map(|compensation| {
                    CompensationDelay::new(frames[compensation], (index, compensation), &mut state_cache)
                }),
                dc_blocker: DcBlocker::new(settings.rate),
            }
        };
        let stems = strips.iter().enumerate().map(stem).collect();
        let early = if bare.is_some() { 0 } else { all + master.latency() };
        Self { snapshot, master, stems, bare, outputs: Vec::new(), early, passage, rate: settings.rate }
    }

    pub fn mix(&mut self, buffers: &[BusBuffer], block: usize, take: &mut impl RenderSink) -> RenderFlow {
        let voices: usize = buffers.iter().map(|buffer| buffer.play(block, &mut self.snapshot.strips)).sum();
        self.mix_buses(voices, take)
    }

    /// Mixes a worker's buses directly and clears them, so that a single thread needs no `BusBuffer`.
    pub fn mix_from(
        &mut self,
        strips: &mut Vec<TrackStrip>,
        voices: usize,
        take: &mut impl RenderSink,
    ) -> RenderFlow {
        std::mem::swap(strips, &mut self.snapshot.strips);
        let flow = self.mix_buses(voices, take);
        std::mem::swap(strips, &mut self.snapshot.strips);
        flow
    }

    fn mix_buses(&mut self, voices: usize, take: &mut impl RenderSink) -> RenderFlow {
        self.outputs.clear();
        if let Some(bus) = self.bare.map(|track| &mut self.snapshot.strips[track].bus) {
            self.outputs.extend(bus.channels.as_chunks().0.iter().map(interleaved));
            bus.clear();
        } else {
            let clock = self.next_clock();
            self.outputs.push(interleaved(&self.master.mix(&mut self.snapshot, &clock)));
            self.add_stems();
        }
        let (skipped, is_busy) = (self.early.min(BLOCK), voices > 0 || self.snapshot.console.is_ringing());
        self.early -= skipped;
        match &self.outputs[..] {
            [only] => take(&[&only[skipped..]], is_busy),
            all => take(&Vec::from_iter(all.iter().map(|frames| &frames[skipped..])), is_busy),
        }
    }

    /// The clock that a sequencer playing the render range would return for the next block.
    fn next_clock(&mut self) -> BlockClock {
        let RenderRange { from, until } = self.passage;
        let mut clock = BlockClock {
            tick: self.snapshot.timeline.tempo.first_tick_from(from, self.rate),
            ..BlockClock::default()
        };
        let frames = until.map_or(BLOCK as i64, |until| (until.0 - from.0).clamp(0, BLOCK as i64));
        clock.runs.extend((frames > 0).then_some((0..frames as usize, from)));
        self.passage.from = Frame(from.0 + frames);
        clock
    }

    fn add_stems(&mut self) {
        let console = &self.snapshot.console;
        for Stem { tap, delays, dc_blocker } in &mut self.stems {
            let (mut sound, mut out) =
                (*tap.and_then(|tap| console.tapped(tap)).unwrap_or(&self.master.ambience), [SILENCE; 2]);
            delays[0].process(&mut sound, true);
            (0..2).for_each(|side| {
                vector::add_ramped(&mut out[side], &sound[side], console.master_gains()[side])
            });
            dc_blocker.process(&mut out);
            delays[1].process(&mut out, true);
            self.outputs.push(interleaved(&out));
        }
    }
}
