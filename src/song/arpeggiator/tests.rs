use super::*;
use crate::{
    dsp::parameter::Parameters,
    formats,
    midi::{Channel, Key, Velocity},
    song::{Document, EventBody, Note, Song, Tempo},
};

/// Tick, key and length.
type NoteTuple = (i64, u8, i64);

const TRIAD: [NoteTuple; 3] = [(0, 64, 2880), (0, 60, 2880), (0, 67, 2880)];

fn arpeggiator(settings: &str) -> Arpeggiator {
    let mut own = Arpeggiator::default();
    for (name, value) in settings.split(',').filter_map(|setting| setting.split_once('=')) {
        own.pattern.set(name, value).or_else(|_| own.motion.set(name, value)).unwrap();
    }
    own
}

fn document(notes: &[NoteTuple], arpeggiator: Arpeggiator) -> Document {
    let mut document = Document::new(Song::default());
    let id = document.song().tracks[1].id;
    let body = |&(tick, key, length): &NoteTuple| {
        let note = Note::new(Channel::FIRST, Key::clamped(key.into()), Velocity::DEFAULT, Tick(length));
        (Tick(tick), EventBody::Note(note))
    };
    document.edit("Test", |editor| {
        editor.insert(id, notes.iter().map(body));
        editor.set_arpeggiator(id, Some(arpeggiator));
    });
    document
}

fn notes_of(song: &Song) -> Vec<(NoteTuple, u8)> {
    let notes = song.tracks[1].notes(Tick::ZERO..Tick::LAST);
    notes.map(|(tick, _, note)| ((tick.0, note.key.get(), note.length.0), note.velocity.get())).collect()
}

fn played(notes: &[NoteTuple], arpeggiator: Arpeggiator) -> Vec<(NoteTuple, u8)> {
    let document = document(notes, arpeggiator);
    notes_of(&document.song().as_played(document.timeline()))
}

fn keys(notes: &[NoteTuple], settings: &str) -> Vec<u8> {
    played(notes, arpeggiator(settings)).into_iter().map(|((_, key, _), _)| key).collect()
}

#[test]
fn nine_notes_of_a_cycle_end_on_its_first_key() {
    let chord = [60, 62, 64, 65].map(|key| (0, key, 9 * 960));
    let mut document =
        document(&chord, Arpeggiator { lengths: StepValues::cycle([100]), ..arpeggiator("rate=1/4") });
    document.edit("Test", |editor| editor.set_tempo(Tick::ZERO, Tempo(400_000)));
    let notes = notes_of(&document.song().as_played(document.timeline()));
    let ((tick, key, length), _) = notes[8];
    let seconds = |tick| document.timeline().tempo.seconds(Tick(tick));
    assert_eq!((notes.len(), key, seconds(tick), seconds(tick + length)), (9, 60, 3.2, 3.6));
}

#[test]
fn octaves_are_one_chord_or_wait_for_a_round_or_a_group() {
    for (settings, expected) in [
        ("octaves=2", [60, 64, 67, 72, 76, 79, 60, 64]),
        ("octaves=2,direction=down", [79, 76, 72, 67, 64, 60, 79, 76]),
        ("direction=as played", [64, 60, 67, 64, 60, 67, 64, 60]),
        ("octaves=2,order=palindrome", [60, 64, 67, 72, 76, 79, 76, 72]),
        ("octaves=2,order=palindrome,climb=after each round", [60, 64, 67, 64, 72, 76, 79, 76]),
        ("octaves=2,climb=after some notes,group=2", [60, 64, 79, 72, 64, 67, 72, 76]),
        ("octaves=3,interval=31", [60, 64, 67, 91, 95, 98, 122, 126]),
    ] {
        assert_eq!(keys(&TRIAD, settings)[..8], expected, "{settings}");
    }
    assert_eq!(keys(&[(0, 110, 960)], "octaves=4"), [110, 122, 122, 122]);
}

#[test]
fn lengths_and_velocities_go_round_by_themselves_and_a_rest_uses_up_no_key() {
    let own = Arpeggiator {
        lengths: StepValues::cycle([50, 150]),
        velocities: StepValues::new(PatternOrder::Palindrome, &[120, 50, 0]).unwrap(),
        ..arpeggiator("swing=60")
    };
    assert_eq!(
        played(&TRIAD, own)[..4],
        [((0, 60, 144), 120), ((288, 64, 288), 50), ((768, 67, 288), 50), ((960, 60, 144), 120)]
    );
    let tied = played(&[(0, 60, 480)], Arpeggiator { lengths: StepValues::cycle([200]), ..arpeggiator("") });
    assert_eq!(tied, [((0, 60, 240), 100), ((240, 60, 480), 100)]);
}

#[test]
fn chords_that_are_played_loosely_start_on_their_step_and_no_short_note_is_lost() {
    let loose = [(20, 64, 960), (35, 60, 950), (930, 65, 500), (1000, 62, 430), (2000, 70, 10)];
    let starts = |settings| {
        Vec::from_iter(
            played(&loose, arpeggiator(settings)).into_iter().map(|((tick, key, _), _)| (tick, key)),
        )
    };
    assert_eq!(starts(""), [(0, 60), (240, 64), (480, 60), (720, 64), (960, 62), (1200, 65), (2160, 70)]);
    let chords = [(0, 60, 720), (0, 64, 720), (720, 62, 480), (720, 65, 480)];
    assert_eq!(keys(&chords, "restart=at each chord"), [60, 64, 60, 62, 65]);
    assert_eq!(keys(&chords, "restart=after a rest"), [60, 64, 60, 65, 62]);
}

#[test]
fn the_seed_decides_a_random_order() {
    let [first, again, other] =
        [1, 1, 2].map(|seed| keys(&TRIAD, &format!("order=heap,octaves=3,seed={seed}")));
    assert!(first == again && first != other);
}

#[test]
fn a_midi_file_holds_what_is_played_and_a_project_what_is_written() {
    let document = document(&TRIAD, arpeggiator("order=weighted random,octaves=2"));
    let exported = formats::read_song(&formats::smf::write(document.song()).unwrap()).unwrap().song;
    assert_eq!(notes_of(&exported), notes_of(&document.song().as_played(document.timeline())));
    assert_eq!((exported.note_count(), exported.end()), (12, document.song().end()));
    let saved = formats::project::write(document.song(), None).unwrap();
    assert_eq!(formats::read_song(&saved).unwrap().song, *document.song());
}
