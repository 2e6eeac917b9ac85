//! Attaches lyrics to the notes that they are sung to.

use super::{Pulse, ScoreBar, ScorePart, StaffEntry};
use crate::song::{
    Tick, Timeline, Track,
    lyrics::{LyricLine, MOST_VERSES, lines, sung, verse_numbers},
};

/// Number of syllables examined to decide which part sings the lyrics.
const SYLLABLES_JUDGED: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Syllable {
    pub text: String,
    pub begins_word: bool,
    pub ends_word: bool,
    /// The verse number, counted from 0.
    pub verse: usize,
}

/// Assigns lyrics to parts. A part takes the lyrics in its tracks. If no part has any, the song's lyrics go to
/// the part whose notes match them best.
pub fn assign_to_parts(parts: &mut [ScorePart], timeline: &Timeline) {
    if timeline.lyrics.is_empty() {
        return;
    }
    for part in parts.iter_mut().filter(|part| part.has_notes()) {
        let metas = part.tracks.iter().flat_map(|track| track.metas());
        let mut metas = Vec::from_iter(metas.map(|(tick, _, meta)| (tick, meta)));
        metas.sort_by_key(|&(tick, _)| tick);
        part.lyrics = syllables(&lines(metas.iter().copied(), timeline.encoding));
    }
    if parts.iter().all(|part| part.lyrics.is_empty()) {
        let words = syllables(&timeline.lyrics);
        let judged = &words[..words.len().min(SYLLABLES_JUDGED)];
        let fit = |part: &&mut ScorePart| {
            (part.has_notes(), !part.is_drums(), fit(&part.tracks[0], judged, timeline))
        };
        if let Some(singer) = parts.iter_mut().rev().max_by_key(fit) {
            singer.lyrics = words;
        }
    }
}

/// Scores how well `track` matches the lyrics. A melody has one note per syllable, whereas an accompaniment has
/// no note, a chord, or extra notes in between.
fn fit(track: &Track, words: &[(Tick, Syllable)], timeline: &Timeline) -> usize {
    let of_pair = |pair: &[(Tick, Syllable)]| {
        let slack = Tick(timeline.meter.bar_at(pair[0].0).beat.0 / 8 + 1);
        let span = pair[0].0 - slack..pair[1].0 - slack;
        let starts =
            Vec::from_iter(track.notes(span.clone()).map(|note| note.0).filter(|at| span.contains(at)));
        if starts.iter().any(|&start| start <= pair[0].0 + slack) { 1 + 3 / starts.len() } else { 0 }
    };
    words.windows(2).map(of_pair).sum()
}

fn syllables(lines: &[LyricLine]) -> Vec<(Tick, Syllable)> {
    // If no lyric event starts or ends with a space, each event ends a word unless it ends in a hyphen.
    let is_spaced = lines.iter().flatten().any(|(_, text)| text.starts_with(' ') || text.ends_with(' '));
    let mut all = Vec::new();
    for line in sung(lines) {
        for (index, (tick, text)) in line.iter().enumerate() {
            let breaks =
                text.ends_with(' ') || line.get(index + 1).is_none_or(|next| next.1.starts_with(' '));
            let ends_word = !text.trim_end().ends_with('-') && (breaks || !is_spaced);
            let text = text.trim().trim_matches('-').to_owned();
            if !text.is_empty() {
                all.push((*tick, Syllable { text, begins_word: true, ends_word, verse: 0 }));
            }
        }
    }
    let verses = verse_numbers(&Vec::from_iter(all.iter().map(|(tick, own)| (*tick, own.text.as_str()))));
    all.iter_mut().zip(verses).for_each(|((_, own), verse)| own.verse = verse);
    let mut is_between_words = [true; MOST_VERSES];
    for (_, own) in &mut all {
        own.begins_word = std::mem::replace(&mut is_between_words[own.verse], own.ends_word);
    }
    all
}

/// Attaches each syllable in the bar to the nearest note onset, or to a rest or tied note if the bar has no onset.
pub fn underlay(voices: &mut [Vec<StaffEntry>], words: &[(Tick, Syllable)], [bar, next]: [&ScoreBar; 2]) {
    // A syllable just before the bar line belongs to the next bar, as its note does.
    let reached = |bar: &ScoreBar| {
        let edge = bar.tick(Pulse::ZERO - Pulse::note(32));
        words.partition_point(|&(tick, _)| tick < edge)
    };
    for (tick, syllable) in words.get(reached(bar)..reached(next)).unwrap_or_default() {
        let distance = |entry: &&mut StaffEntry| {
            let is_struck = entry.heads.iter().any(|head| !head.is_tied_from);
            (!is_struck, entry.is_hidden, (entry.span.start.real() - bar.pulses(*tick)).abs() as i64)
        };
        let Some(entry) = voices.iter_mut().flatten().min_by_key(distance) else { continue };
        match entry.syllables.iter_mut().find(|own| own.verse == syllable.verse) {
            Some(first) => {
                first.text.extend([if first.ends_word { " " } else { "" }, &syllable.text]);
                first.ends_word = syllable.ends_word;
            }
            None => entry.syllables.push(syllable.clone()),
        }
    }
}
