//! Tests that compare the notation of played notes with what an engraver would write.
//!
//! A voice is spelled out as its entries: `C4+E4:4.~` is a dotted quarter chord that is tied on, `r:8`
//! a rest, `(r:2)` a hidden one, `R` a bar's rest, and `:8/3` an eighth of a triplet.

use super::*;
use crate::{
    midi::{Channel, Key, Velocity},
    song::{Division, Editor, EventBody, Format, KeySignature, Meta, Meter, Note},
    testing,
};

/// Start, key and length.
pub type ScoreTestNotes<'a> = &'a [(i64, i32, i64)];

const Q: i64 = 960;

pub fn song_of(division: Division, notes: ScoreTestNotes, metas: &[(i64, Meta)]) -> Song {
    let mut song = Song::empty(division, Format::Parallel);
    let timeline = Timeline::of(&song);
    let mut editor = Editor::new(&mut song, &timeline);
    let track = editor.add_bare_track();
    let note = |&(start, key, length): &(i64, i32, i64)| {
        (
            Tick(start),
            EventBody::Note(Note::new(Channel::FIRST, Key::clamped(key), Velocity::DEFAULT, Tick(length))),
        )
    };
    let metas = metas.iter().map(|(tick, meta)| (Tick(*tick), EventBody::Meta(meta.clone())));
    editor.insert(track, metas.chain(notes.iter().map(note)));
    song
}

fn score_of(song: &Song, staves: Staves, quantization: Quantization) -> Score {
    let style = Style { quantization, staves: [(song.tracks[0].id, staves)].into() };
    Score::of(song, &Arc::new(Timeline::of(song)), &style)
}

fn on_staves(staves: Staves, notes: ScoreTestNotes, metas: &[(i64, Meta)]) -> Score {
    score_of(&song_of(Division::DEFAULT, notes, metas), staves, Quantization::default())
}

fn meter(text: &str) -> [(i64, Meta); 1] {
    [(0, text.parse::<Meter>().unwrap().into())]
}

fn key(text: &str) -> [(i64, Meta); 1] {
    [(0, text.parse::<KeySignature>().unwrap().into())]
}

fn spelled(entry: &StaffEntry) -> String {
    let Some(value) = entry.value else { return "R".into() };
    let names = Vec::from_iter(entry.heads.iter().map(|head| head.pitch.to_string())).join("+");
    let text = format!(
        "{}:{}{}{}{}",
        if entry.is_rest() { "r" } else { &names },
        value.fraction,
        if value.is_dotted { "." } else { "" },
        entry.tuplet.map_or(String::new(), |tuplet| format!("/{}", tuplet.count)),
        if entry.heads.iter().any(|head| head.is_tied_to_next) { "~" } else { "" },
    );
    if entry.is_hidden { format!("({text})") } else { text }
}

/// Bars are separated by `|`, and voices by `&`.
fn text_of(score: &Score, staff: usize, show: impl Fn(&StaffEntry) -> String) -> String {
    let voice = |voice: &Vec<StaffEntry>| Vec::from_iter(voice.iter().map(&show)).join(" ");
    let bar =
        |number| Vec::from_iter(score.parts[0].measure(number)[staff].voices.iter().map(voice)).join(" & ");
    Vec::from_iter((1..=score.last_bar()).map(bar)).join(" | ")
}

fn treble(notes: ScoreTestNotes, metas: &[(i64, Meta)]) -> String {
    text_of(&on_staves(Staves::Treble, notes, metas), 0, spelled)
}

/// Notes on one key, one after the other. A negative length is a rest.
fn line(lengths: &[i64]) -> Vec<(i64, i32, i64)> {
    let note = |now: &mut i64, &length: &i64| Some((std::mem::replace(now, *now + length.abs()), 72, length));
    lengths.iter().scan(0, note).filter(|note| note.2 > 0).collect()
}

fn values(score: &Score) -> String {
    text_of(score, 0, spelled).replace("C5:", "")
}

fn tune(keys: &[i32], length: i64) -> Vec<(i64, i32, i64)> {
    keys.iter().zip(0..).map(|(&key, place)| (place * length, key, length)).collect()
}

#[test]
fn values_show_the_beat() {
    let cases: [(&str, &[i64], &str); 16] = [
        ("4/4", &[1440, 480, 1920], "4. 8 2"),
        ("4/4", &[960, 1920, 960], "4 2 4"),
        ("4/4", &[480, 960, 960, 960, 480], "8 4 8~ 8 4 8"),
        ("4/4", &[-960, 1440, 480], "r:4 4~ 8 8 r:4"),
        ("4/4", &[-2880, 1920], "r:2 r:4 4~ | 4 r:4 r:2"),
        ("4/4", &[720, 240, -720, 240, 3 * 1920], "8. 16 r:8. 16 2~ | 1"),
        ("4/4", &[320, 320, 320, 640, 320, 640, 640, 640], "8/3 8/3 8/3 4/3 8/3 4/3 4/3 4/3"),
        ("4/4", &[320, -640, 480, 160, 160, 160], "8/3 r:8/3 r:8/3 8 16/3 16/3 16/3 r:2"),
        ("4/4", &[192, 192, 192, 192, 192, 2880], "16/5 16/5 16/5 16/5 16/5 2."),
        ("4/4", &[-3840, 720, 120, 120], "R | 8. 32 32 r:4 r:2"),
        ("3/4", &[1440, 1440, -1920, 960], "4. 8~ 4 | r:4 r:4 4"),
        ("6/8", &[960, 960, 960, 2880], "4 8~ 8 4 | 2."),
        ("6/8", &[1920, -960, -960, 480], "4.~ 8 r:8 r:8 | r:4 8 r:4."),
        ("5/4", &[4800], "2.~ 2"),
        ("7/8", &[960, 960, 1440], "4 4 4."),
        ("2/2", &[2880, 960], "2. 4"),
    ];
    for (signature, lengths, written) in cases {
        assert_eq!(values(&on_staves(Staves::Treble, &line(lengths), &meter(signature))), written);
    }
}

#[test]
fn beams_follow_the_meter() {
    let cases: [(&str, &[i64], &str); 5] = [
        ("4/4", &[480; 8], "[ - - ] [ - - ]"),
        ("6/8", &[480; 6], "[ - ] [ - ]"),
        ("7/8", &[480; 7], "[ ] [ ] [ - ]"),
        ("2/4", &[720, 240, 240, 480, 240], "[ ]< [> - ]<"),
        ("2/4", &[480, 240, 240, -480, 480], "[ -[ ]]  "),
    ];
    let sign = |beam: &Beam| ["[", "-", "]", ">", "<"][*beam as usize];
    for (signature, lengths, beams) in cases {
        let score = on_staves(Staves::Treble, &line(lengths), &meter(signature));
        assert_eq!(text_of(&score, 0, |entry| entry.beams.iter().map(sign).collect()), beams);
    }
}

#[test]
fn notes_are_spelled_for_the_key_the_chord_and_where_they_lead() {
    let names = |keys: &[i32], signature| treble(&tune(keys, Q), &key(signature)).replace(":4", "");
    assert_eq!(names(&[62, 63, 64, 65, 64, 63, 62, 60], "C"), "D4 D#4 E4 F4 | E4 Eb4 D4 C4");
    assert_eq!(names(&[67, 66, 63, 70], "G minor"), "G4 F#4 Eb4 Bb4");
    assert_eq!(names(&[70, 68, 67, 66], "Bb"), "Bb4 Ab4 G4 F#4");
    assert_eq!(names(&[66, 65, 66, 61], "F#"), "F#4 E#4 F#4 C#4");
    assert_eq!(names(&[68, 67, 68, 63], "G# minor"), "G#4 F##4 G#4 D#4");
    assert_eq!(names(&[66, 71, 70, 68], "Gb"), "Gb4 Cb5 Bb4 Ab4");
    let chord = |keys: [i32; 3]| treble(&keys.map(|key| (0, key, 4 * Q)), &[]);
    assert_eq!([chord([64, 68, 71]), chord([65, 68, 72])], ["E4+G#4+B4:1", "F4+Ab4+C5:1"]);
}

#[test]
fn an_accidental_holds_for_its_line_to_the_end_of_the_bar() {
    let mut notes = tune(&[66, 66, 78, 65, 69, 69, 69, 73], Q);
    notes[7].2 = 2 * Q;
    notes.extend([(9 * Q, 73, Q), (10 * Q, 62, 2 * Q), (12 * Q, 72, 4 * Q)]);
    let signs =
        text_of(&on_staves(Staves::Treble, &notes, &[]), 0, |entry| match entry.heads[0].accidental {
            Some(Accidental::Needed) => "!".into(),
            Some(Accidental::Reminder) => "?".into(),
            None => "-".into(),
        });
    assert_eq!(signs, "! - ! ! | - - - ! | - ! - | ?");
}

#[test]
fn a_song_without_a_key_signature_gets_the_one_that_fits() {
    let key_of =
        |keys: &[i32], times| on_staves(Staves::Treble, &tune(&keys.repeat(times), Q), &[]).bars.bar(1).key;
    let (e_flat, b_minor) =
        ([63, 65, 67, 68, 70, 72, 74, 75, 70, 63], [71, 73, 74, 76, 78, 79, 70, 71, 66, 62]);
    assert_eq!([key_of(&e_flat, 4), key_of(&b_minor, 4)].map(|key| key.to_string()), ["Eb maj", "B min"]);
    assert_eq!(key_of(&e_flat, 1), KeySignature::default());
}

#[test]
fn a_held_note_under_a_moving_line_is_a_second_voice() {
    let mut notes = tune(&[72, 74, 76, 77, 79], Q);
    notes.push((2 * Q, 67, 3 * Q));
    assert_eq!(treble(&notes, &[]), "C5:4 D5:4 E5:4 F5:4 & (r:2) G4:2~ | G4+G5:4 r:4 r:2");
    let stems = text_of(&on_staves(Staves::Treble, &notes, &[]), 0, |entry| format!("{:?}", entry.stem));
    assert!(stems.starts_with("Down Down Up Up & Down Down"), "{stems}");
}

#[test]
fn a_line_that_leaps_or_rings_on_stays_one_voice() {
    let leaping = [(0, 60, 480), (Q, 60, 480), (2 * Q, 84, 480), (3 * Q, 84, 480)];
    assert_eq!(treble(&leaping, &[]), "C4:8 r:8 C4:8 r:8 C6:8 r:8 C6:8 r:8");
    let picked = tune(&[65, 69, 76, 72, 79, 76, 69, 72], 480)
        .into_iter()
        .map(|(start, key, _)| (start, key, 920.min(3800 - start)));
    assert_eq!(treble(&Vec::from_iter(picked), &[]), "F4:8 A4:8 E5:8 C5:8 G5:8 E5:8 A4:8 C5:8");
}

#[test]
fn a_chord_for_one_hand_is_not_torn_between_the_staves() {
    let score = on_staves(Staves::Grand, &[56, 60, 63, 67].map(|key| (0, key, 4 * Q)), &key("Eb"));
    assert_eq!([0, 1].map(|staff| text_of(&score, staff, spelled)), ["Ab3+C4+Eb4+G4:1", "R"]);
}

#[test]
fn three_against_two_keeps_the_two_plain() {
    let notes = [(0, 76, 320), (320, 77, 320), (640, 79, 320), (0, 64, 480), (480, 65, 480)];
    assert_eq!(treble(&notes, &meter("1/4")), "E5:8/3 F5:8/3 G5:8/3 & E4:8 F4:8");
}

#[test]
fn the_hands_keep_their_staves_across_middle_c() {
    let mut notes = tune(&[64, 62, 59, 57], Q);
    notes.extend([(0, 36, 4 * Q), (0, 43, 4 * Q)]);
    let score = on_staves(Staves::Grand, &notes, &[]);
    assert_eq!([0, 1].map(|staff| text_of(&score, staff, spelled)), ["E4:4 D4:4 B3:4 A3:4", "C2+G2:1"]);
}

#[test]
fn far_notes_get_another_clef_or_an_octave_sign() {
    let low = [40, 43, 47, 43];
    let keys = [low, [67, 69, 71, 72], low, low, [24, 26, 28, 29], low, low, low].concat();
    let mut song = song_of(Division::DEFAULT, &tune(&keys, Q), &key("C"));
    let right = song_of(Division::DEFAULT, &[(0, 84, Q)], &[]).tracks.remove(0);
    song.tracks.insert(0, right);
    let score = score_of(&song, Staves::Automatic, Quantization::default());
    let left = [1, 2, 3, 5].map(|number| score.parts[0].measure(number)[1].register);
    assert_eq!(
        left.map(|own| (own.clef, own.octaves)),
        [(Clef::Bass, 0), (Clef::Treble, 0), (Clef::Bass, 0), (Clef::Bass, -1)]
    );
    let high = on_staves(Staves::Treble, &tune(&[93, 95, 96, 98], Q), &[]);
    assert_eq!(high.parts[0].measure(1)[0].register, Register { clef: Clef::Treble, octaves: 1 });
}

#[test]
fn drums_have_hands_up_and_feet_down_and_no_ties() {
    let mut notes = Vec::from_iter((0..4).map(|eighth| (480 * eighth, 42, 10)));
    notes.extend([(0, 36, 5000), (960, 38, 0)]);
    let score = on_staves(Staves::Drums, &notes, &meter("2/4"));
    assert_eq!(text_of(&score, 0, spelled), "G5:8 G5:8 C5+G5:8 G5:8 & F4:4 (r:4)");
}

#[test]
fn a_coarser_quantization_rounds_what_is_finer() {
    let song = song_of(Division::DEFAULT, &[(0, 72, 1200), (1200, 72, 720), (2560, 72, 1280)], &[]);
    let with = |shortest, has_tuplets| {
        values(&score_of(&song, Staves::Treble, Quantization { shortest, has_tuplets }))
    };
    assert_eq!(with(None, true), "4~ 16 8. r:4/3 8/3~ 4");
    assert_eq!(with(Some(4), false), "4 4 r:4 4");
}

/// Simulates a player who is up to 35 ms early or late, holds each key from half of its value to well into the
/// next note, and does not strike the notes of a chord exactly together.
fn as_played(notes: ScoreTestNotes, seed: u64) -> Vec<(i64, i32, i64)> {
    let mut state = seed;
    let mut between = |low: i64, high: i64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        low + (state >> 33) as i64 % (high - low + 1)
    };
    let mut played = Vec::new();
    for chord in notes.chunk_by(|a, b| a.0 == b.0) {
        let late = between(-26, 26) + between(-26, 26);
        for &(start, key, length) in chord {
            let held = length + length.min(Q) * between(-45, 20) / 100;
            played.push(((start + late + between(-15, 15)).max(0), key, held));
        }
    }
    played
}

#[test]
fn a_played_take_reads_as_the_music_that_was_meant() {
    let lengths = [
        [960, 480, 480, 1440, 480].as_slice(),
        &[240, 240, 240, 240, 720, 240, 1920],
        &[320, 320, 320, 960, -960, 480, 480],
        &[480, 960, 480, 2880],
        &[480, 240, 240, 1920],
        &[640, 320, 640, 320, 640, 320, 960],
    ];
    let mut notes = line(&lengths.concat());
    notes.iter_mut().zip([72, 74, 76, 79, 77].iter().cycle()).for_each(|(note, &key)| note.1 = key);
    notes.extend((0..12).flat_map(|half| [43, 50, 55].map(|key| (2 * Q * half, key, 2 * Q))));
    notes.sort_unstable();
    let bars = |notes: ScoreTestNotes| {
        let score = on_staves(Staves::Grand, notes, &key("C"));
        let text = [0, 1].map(|staff| text_of(&score, staff, spelled)).join(" | ");
        Vec::from_iter(text.split(" | ").map(String::from))
    };
    let meant = bars(&notes);
    let takes = (0..50).map(|seed| bars(&as_played(&notes, seed)));
    let wrong = Vec::from_iter(
        takes.flat_map(|take| take.into_iter().zip(&meant)).filter(|(own, meant)| own != *meant),
    );
    assert!(wrong.len() <= 50 * meant.len() / 20, "{} bars: {wrong:#?}", wrong.len());
}

#[test]
fn words_in_a_track_of_their_own_go_to_the_part_that_sings_them() {
    let song = testing::song(&[
        &[(0, "FF 05 4C 61 2D"), (500, "FF 05 64 79"), (1000, "FF 05 6F 68")],
        &[(0, "90 30 40"), (2000, "80 30 40")],
        &[
            (0, "91 48 40"),
            (500, "81 48 40"),
            (510, "91 4A 40"),
            (1000, "91 4C 40"),
            (1010, "81 4A 40"),
            (2000, "81 4C 40"),
        ],
    ]);
    let score = Score::of(&song, &Arc::new(Timeline::of(&song)), &Style::default());
    let words = |part: &Transcriber| {
        let syllables =
            part.measure(1).remove(0).voices.concat().into_iter().flat_map(|entry| entry.syllables);
        String::from_iter(syllables.map(|own| own.text + if own.ends_word { " " } else { "-" }))
    };
    assert_eq!(Vec::from_iter(score.parts.iter().map(words)), ["", "La-dy oh "]);
}

#[test]
fn two_tracks_on_one_channel_are_the_hands_of_one_piano() {
    let song =
        testing::song(&[&[(0, "90 39 40"), (2000, "80 39 40")], &[(0, "90 37 40"), (2000, "80 37 40")]]);
    let score = Score::of(&song, &Arc::new(Timeline::of(&song)), &Style::default());
    assert_eq!(
        (score.parts.len(), [0, 1].map(|staff| text_of(&score, staff, spelled))),
        (1, ["A3:1".into(), "G3:1".into()])
    );
}

#[test]
fn a_bar_needs_only_its_neighbours_and_is_the_same_however_it_is_reached() {
    let notes = Vec::from_iter(
        (0..4000).map(|index| (index * 480, 48 + (index * 7 % 31) as i32, 480 * (1 + index % 5))),
    );
    let song = song_of(Division::DEFAULT, &as_played(&notes, 1), &[]);
    let [read_through, opened] = [(); 2].map(|()| score_of(&song, Staves::Grand, Quantization::default()));
    let expected = Vec::from_iter((280..=300).map(|number| read_through.parts[0].measure(number))).pop();
    assert_eq!(Some(opened.parts[0].measure(300)), expected);
    assert!(opened.parts[0].bars_analyzed().iter().all(|number| number.abs_diff(300) <= 5));
}
