//! Display quantization: the simplest rhythm that explains when the notes of a bar began.
//!
//! Each subdivision of the meter is left whole, divided, or made a tuplet. Every division has a cost, as does
//! the distance that each note moves. The candidate with the lowest total cost is chosen.

use super::{NotatedValue, Pulse, PulseSpan, Quantization, ScoreBar, Tuplet};

/// Cost of writing two consecutive notes as a chord.
const COLLISION: f64 = 20.0;
/// The expected timing error of a drawn or quantized note, in pulses.
const EXACT_SPREAD: f64 = 25.0;

/// The costs for a straight or a shuffle feel. A shuffle has a fixed cost per bar, but makes each triplet cheap.
struct Feel {
    price: f64,
    triplet: f64,
}

const FEELS: [Feel; 2] = [Feel { price: 0.0, triplet: 4.6 }, Feel { price: 6.5, triplet: 0.8 }];

#[derive(Clone, Copy, Debug)]
pub struct PlayedOnset {
    /// In pulses from the bar's start.
    pub at: f64,
    pub is_exact: bool,
}

/// The positions in one bar of one staff at which a note may begin or end.
pub struct BarRhythm {
    points: Vec<Pulse>,
    pub tuplets: Vec<Tuplet>,
    /// Where notes begin.
    pub onsets: Vec<Pulse>,
    /// Both bar lines, and the beats that no tuplet runs across.
    pub beats: Vec<Pulse>,
}

#[derive(Default)]
struct RhythmCandidate {
    cost: f64,
    /// The start of each undivided span.
    starts: Vec<Pulse>,
    tuplets: Vec<Tuplet>,
}

struct RhythmSearch<'a> {
    bar: &'a ScoreBar,
    onsets: &'a [PlayedOnset],
    ends: &'a [f64],
    quantization: Quantization,
    feel: &'a Feel,
}

impl BarRhythm {
    /// `onsets` must be sorted, and extend into the neighbouring bars. `ends` are note ends that the rhythm
    /// must also be able to show.
    pub fn find(bar: &ScoreBar, onsets: &[PlayedOnset], ends: &[f64], quantization: Quantization) -> Self {
        let read = |feel| {
            let reading = RhythmSearch { bar, onsets, ends, quantization, feel }.read(bar.span(), None);
            RhythmCandidate { cost: reading.cost + feel.price, ..reading }
        };
        let RhythmCandidate { starts: mut points, tuplets, .. } = cheapest(FEELS.iter().map(read));
        points.push(bar.length());
        let beats = bar.beats().into_iter().map(|beat| beat.start).chain([bar.length()]);
        let beats = beats.filter(|&beat| !tuplets.iter().any(|own| own.span.surrounds(beat))).collect();
        let mut rhythm = Self { points, tuplets, onsets: Vec::new(), beats };
        let slack = bar.milliseconds(60.0);
        let near = onsets.iter().filter(|onset| (-slack..bar.length().real() + slack).contains(&onset.at));
        rhythm.onsets = near.map(|onset| rhythm.nearest(onset.at)).collect();
        rhythm.onsets.dedup();
        rhythm
    }

    pub fn nearest(&self, at: f64) -> Pulse {
        let after = self.points.partition_point(|point| point.real() <= at).clamp(1, self.points.len() - 1);
        nearer_end(PulseSpan::new(self.points[after - 1], self.points[after]), at)
    }

    pub fn is_in_tuplet(&self, place: Pulse) -> bool {
        self.tuplets.iter().any(|tuplet| tuplet.span.surrounds(place))
    }
}

fn nearer_end(span: PulseSpan, at: f64) -> Pulse {
    if at - span.start.real() <= span.end.real() - at { span.start } else { span.end }
}

fn cheapest(readings: impl Iterator<Item = RhythmCandidate>) -> RhythmCandidate {
    readings.min_by(|a, b| a.cost.total_cmp(&b.cost)).unwrap_or_default()
}

impl RhythmSearch<'_> {
    fn read(&self, span: PulseSpan, within: Option<Tuplet>) -> RhythmCandidate {
        let whole = RhythmCandidate {
            cost: self.quantization_cost(span, within),
            starts: vec![span.start],
            tuplets: Vec::new(),
        };
        if whole.cost < 0.3 {
            return whole;
        }
        let tuplets = [3, 5, 7].into_iter().filter(|_| within.is_none());
        let tuplets = tuplets.filter_map(|count| self.as_tuplet(Tuplet { span, count }, whole.cost));
        let others = Vec::from_iter(self.divided(span, within, whole.cost).into_iter().chain(tuplets));
        cheapest([whole].into_iter().chain(others))
    }

    /// Subdivides `span`. Returns `None` if that cannot be notated, or if the cost of the division alone
    /// reaches `limit`.
    fn divided(&self, span: PulseSpan, within: Option<Tuplet>, limit: f64) -> Option<RhythmCandidate> {
        let parts = if within.is_some() { span.split(2) } else { self.bar.divide(span) };
        let shortest = parts.iter().map(|part| part.length()).min()?;
        let written = within.map_or(shortest, |tuplet| tuplet.written(shortest));
        let price = match shortest {
            _ if within.is_some_and(|tuplet| tuplet.span.length() > Pulse::QUARTER) => return None,
            length if length >= Pulse::QUARTER => 0.0,
            length if length >= Pulse::EIGHTH.min(self.bar.unit()) && within.is_none() => 0.6,
            length if length >= Pulse::SIXTEENTH => 1.4,
            length if length >= Pulse::note(32) => 7.0,
            _ => 12.0,
        };
        let is_allowed = written >= self.quantization.shortest_note() && price < limit;
        is_allowed.then(|| self.joined(&parts, within, price))
    }

    fn as_tuplet(&self, tuplet: Tuplet, limit: f64) -> Option<RhythmCandidate> {
        let length = tuplet.span.length();
        let price = match tuplet.count {
            3 if length >= Pulse::QUARTER => self.feel.triplet + 0.1 * length.quarters(),
            3 if length >= Pulse::EIGHTH => 8.0,
            3 => 18.0,
            _ if length < Pulse::QUARTER => 8.0 * tuplet.count as f64,
            count => 3.0 * count as f64 - 4.0,
        };
        let is_allowed = self.quantization.has_tuplets
            && price < limit
            && NotatedValue::is_plain(length)
            && tuplet.unit() >= self.quantization.shortest_note();
        (is_allowed && self.is_plausible(tuplet)).then(|| {
            let mut reading = self.joined(&tuplet.span.split(tuplet.count), Some(tuplet), price);
            reading.tuplets.push(tuplet);
            reading
        })
    }

    /// A tuplet needs a note in each of its slots. Only a triplet may have gaps, and only if it is drawn or is
    /// one beat long, as in a shuffle.
    fn is_plausible(&self, Tuplet { span, count }: Tuplet) -> bool {
        let (own, step) = (&self.onsets[self.indexes_in(span)], span.length() / count);
        let has = |slot: i64| {
            own.iter().any(|onset| step.nearest_multiple(onset.at - span.start.real()) == step * slot)
        };
        let may_have_gaps = span.length() == Pulse::QUARTER || own.iter().all(|onset| onset.is_exact);
        (count == 3 && may_have_gaps) || (1..count).all(has)
    }

    fn joined(&self, parts: &[PulseSpan], within: Option<Tuplet>, price: f64) -> RhythmCandidate {
        let mut all = RhythmCandidate { cost: price, ..RhythmCandidate::default() };
        for part in parts.iter().map(|&part| self.read(part, within)) {
            all.cost += part.cost;
            all.starts.extend(part.starts);
            all.tuplets.extend(part.tuplets);
        }
        all
    }

    fn indexes_in(&self, span: PulseSpan) -> std::ops::Range<usize> {
        let reached = |edge: Pulse| self.onsets.partition_point(|onset| onset.at < edge.real());
        reached(span.start)..reached(span.end)
    }

    /// The cost of moving every onset and note end in `span` to the nearer end of the span.
    fn quantization_cost(&self, span: PulseSpan, within: Option<Tuplet>) -> f64 {
        let error = |at: f64, spread: f64| ((at - nearer_end(span, at).real()) / spread).powi(2);
        let of_onset = |index: usize| {
            // Collisions cost more in a tuplet, which is pointless if it does not separate the notes.
            let collision_cost = self.collision_cost(index, span) * if within.is_some() { 3.0 } else { 1.0 };
            error(self.onsets[index].at, self.spread(self.onsets[index])) + collision_cost
        };
        let ends = self.ends.iter().filter(|&&end| span.start.real() < end && end < span.end.real());
        let of_end = |&at: &f64| error(at, self.spread(PlayedOnset { at, is_exact: true }));
        self.indexes_in(span).map(of_onset).chain(ends.map(of_end)).sum()
    }

    /// The expected timing error of an onset, in pulses.
    fn spread(&self, onset: PlayedOnset) -> f64 {
        let shortest = self.quantization.shortest_note();
        let is_on = |step: Pulse| (step.nearest_multiple(onset.at).real() - onset.at).abs() < EXACT_SPREAD;
        if onset.is_exact && (is_on(shortest) || (self.quantization.has_tuplets && is_on(shortest * 2 / 3))) {
            return EXACT_SPREAD;
        }
        (self.bar.milliseconds(22.0) + 0.016 * Pulse::QUARTER.real()).max(shortest.real() / 4.0)
    }

    /// The collision cost of an onset: it applies if another onset is nearer to the same grid position.
    fn collision_cost(&self, index: usize, span: PulseSpan) -> f64 {
        let at = self.onsets[index].at;
        let place = nearer_end(span, at).real();
        let neighbour = if place <= at { index.checked_sub(1) } else { Some(index + 1) };
        let rival = neighbour.and_then(|index| self.onsets.get(index));
        // If two onsets are equally near, the earlier one wins.
        let is_nearer =
            |rival: &&PlayedOnset| ((rival.at - place).abs(), rival.at) < ((at - place).abs(), at);
        rival
            .filter(is_nearer)
            .map_or(0.0, |rival| COLLISION * ((rival.at - at) / self.bar.milliseconds(50.0)).powi(2).min(1.0))
    }
}
