//! Reads exports back with another XML parser, and checks them as a notation program would.

use super::*;
use crate::{
    formats,
    notation::{
        Quantization, Staves,
        tests::{ScoreTestNotes, song_of},
    },
    song::{Division, Meta, MetaKind, Meter},
    testing,
};
use proptest::prelude::*;
use roxmltree::{Document, Node, ParsingOptions};

fn export(song: &Song, style: &Style) -> String {
    String::from_utf8(write(song, style, "Title").unwrap()).unwrap()
}

fn parse(text: &str) -> Document<'_> {
    Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() }).unwrap()
}

fn all<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.descendants().filter(move |own| own.has_tag_name(name))
}

fn texts<'a>(node: Node<'a, 'a>, name: &'a str) -> Vec<&'a str> {
    all(node, name).filter_map(|own| own.text()).collect()
}

fn number(node: Node, name: &str) -> Option<i64> {
    texts(node, name).first().map(|text| text.parse().unwrap())
}

fn has(node: Node, name: &str, kind: &str) -> bool {
    all(node, name).any(|own| own.attribute("type") == Some(kind))
}

fn key_of(note: Node) -> i64 {
    if let Some(drum) = all(note, "instrument").next() {
        return drum.attribute("id").unwrap().rsplit('I').next().unwrap().parse::<i64>().unwrap() - 1;
    }
    let natural = "C D EF G A B".find(texts(note, "step")[0]).unwrap() as i64;
    12 * (number(note, "octave").unwrap() + 1) + natural + number(note, "alter").unwrap_or(0)
}

/// The duration that a note's type, dot and tuplet stand for.
fn shown_duration(note: Node, whole: i64) -> Option<i64> {
    let types = ["whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th"];
    let kind = *texts(note, "type").first()?;
    let plain = whole >> types.iter().position(|&own| own == kind).unwrap();
    let dotted = plain * (2 + all(note, "dot").count() as i64) / 2;
    Some(dotted * number(note, "normal-notes").unwrap_or(1) / number(note, "actual-notes").unwrap_or(1))
}

/// Checks that each voice's notated durations fill each bar, and that every tie has both ends. Returns the keys of the
/// notes that do not continue a tie.
fn check_part(part: Node) -> Vec<i64> {
    let whole = 4 * number(part, "divisions").unwrap();
    let (mut length, mut line) = (0, 0);
    let (mut struck, mut ties) = (Vec::new(), [Vec::new(), Vec::new()]);
    for measure in all(part, "measure") {
        length = number(measure, "beats")
            .map_or(length, |beats| beats * whole / number(measure, "beat-type").unwrap());
        let mut now = 0;
        for item in measure.children().filter(|own| own.has_tag_name("note") || own.has_tag_name("backup")) {
            let duration = number(item, "duration").unwrap();
            if item.has_tag_name("backup") {
                assert_eq!((std::mem::take(&mut now), duration), (length, length), "{measure:?}");
                continue;
            }
            assert_eq!(shown_duration(item, whole).unwrap_or(length), duration, "{measure:?}");
            now += if all(item, "chord").count() == 0 { duration } else { 0 };
            if all(item, "rest").count() == 0 {
                let at = |time: i64| (line + time, number(item, "staff"), key_of(item));
                ties[0].extend(has(item, "tie", "start").then(|| at(now)));
                ties[1].extend(has(item, "tie", "stop").then(|| at(now - duration)));
                struck.extend((!has(item, "tie", "stop")).then(|| key_of(item)));
            }
        }
        assert_eq!(now, length, "{measure:?}");
        line += length;
    }
    ties.iter_mut().for_each(|ends| ends.sort_unstable());
    assert_eq!(ties[0], ties[1]);
    for (name, start) in [("tuplet", ["start"; 2]), ("octave-shift", ["up", "down"])] {
        let count = |kinds: [&str; 2]| {
            all(part, name).filter(|own| kinds.contains(&own.attribute("type").unwrap())).count()
        };
        assert_eq!(count(start), count(["stop"; 2]), "{name}");
    }
    struck
}

fn check(song: &Song, style: &Style) -> String {
    let text = export(song, style);
    let mut written = Vec::from_iter(all(parse(&text).root(), "part").flat_map(check_part));
    let notes = song.tracks.iter().flat_map(|track| track.notes(Tick::ZERO..Tick::LAST));
    let mut played = Vec::from_iter(notes.map(|(.., note)| i64::from(note.key.get())));
    played.sort_unstable();
    written.sort_unstable();
    assert_eq!(written, played);
    text
}

#[test]
fn the_demo_exports_with_full_bars_and_each_note_once() {
    let song = testing::demo();
    let text = check(&song, &Style::default());
    let document = parse(&text);
    assert_eq!(all(document.root(), "part").count(), song.instrument_tracks().count());
    assert!(texts(document.root(), "sign").contains(&"percussion"));
}

#[test]
fn a_song_without_notes_or_tracks_is_one_empty_bar() {
    for song in [Song::default(), Song::empty(Division::DEFAULT, crate::song::Format::Parallel)] {
        assert_eq!(all(parse(&check(&song, &Style::default())).root(), "measure").count(), 1);
    }
}

#[test]
fn names_and_lyrics_are_escaped() {
    let text = |kind, text: &str| Meta::new(kind, text.as_bytes());
    let metas = [
        (0, text(MetaKind::TRACK_NAME, "Tom & \"Jerry\" <1>")),
        (0, text(MetaKind::MARKER, "]]>\u{1}\u{FFFF}")),
        (0, text(MetaKind::LYRIC, "<R&")),
        (960, text(MetaKind::LYRIC, "B> ")),
        (1920, text(MetaKind::LYRIC, "さ'")),
    ];
    let song = song_of(Division::DEFAULT, &[(0, 72, 960), (960, 74, 960), (1920, 76, 960)], &metas);
    let text = check(&song, &Style::default());
    let document = parse(&text);
    assert_eq!(texts(document.root(), "part-name"), ["Tom & \"Jerry\" <1>"]);
    assert_eq!(texts(document.root(), "rehearsal"), ["]]>"]);
    assert_eq!(texts(document.root(), "text"), ["<R&", "B>", "さ'"]);
    assert_eq!(texts(document.root(), "syllabic"), ["begin", "end", "single"]);
}

#[test]
fn syllables_on_one_tick_are_verses_and_a_title_is_not_sung() {
    let words = [(0, "A title\r"), (0, "1. "), (0, "La"), (0, "Oh "), (960, "dy "), (960, "my ")];
    let metas = words.map(|(tick, text)| (tick, Meta::new(MetaKind::LYRIC, text.as_bytes())));
    let text = check(&song_of(Division::DEFAULT, &[(0, 72, 960), (960, 74, 960)], &metas), &Style::default());
    let document = parse(&text);
    assert_eq!(texts(document.root(), "text"), ["1. La", "Oh", "dy", "my"]);
    assert_eq!(texts(document.root(), "syllabic"), ["begin", "single", "end", "single"]);
    assert_eq!(
        String::from_iter(all(document.root(), "lyric").filter_map(|own| own.attribute("number"))),
        "1212"
    );
}

#[test]
fn a_bar_that_a_new_meter_cuts_short_has_a_signature_of_its_own() {
    let song = song_of(Division::DEFAULT, &[(0, 60, 9600)], &[(6240, Meter { beats: 7, unit: 8 }.into())]);
    let text = check(&song, &Style::default());
    let document = parse(&text);
    assert_eq!(texts(document.root(), "beats"), ["4", "5", "7"]);
    assert_eq!(texts(document.root(), "beat-type"), ["4", "8", "8"]);
}

#[test]
fn a_stray_note_far_out_is_refused_and_an_export_is_not_opened() {
    let (folder, far) = (tempfile::tempdir().unwrap(), song_of(Division::DEFAULT, &[(1 << 35, 60, 1)], &[]));
    let path = folder.path().join("Tune.MusicXML");
    assert!(formats::save_song(&far, &path).unwrap_err().to_string().contains("the last note is in bar"));
    assert!(!path.exists());
    formats::save_song(&Song::default(), &path).unwrap();
    assert!(formats::open_song(&path).unwrap_err().to_string().contains("is a MusicXML score"));
}

fn any_division() -> impl Strategy<Value = Division> {
    let timecode = Division::Timecode { frames_per_second: 29, ticks_per_frame: 7 };
    prop::sample::select(
        [1, 7, 96, 256, 960].map(Division::PerQuarter).into_iter().chain([timecode]).collect::<Vec<_>>(),
    )
}

fn any_style() -> impl Strategy<Value = (Quantization, Staves)> {
    let shortest = prop::option::of(prop::sample::select(vec![4, 8, 16, 32, 64]));
    let quantization = (shortest, prop::bool::weighted(0.8))
        .prop_map(|(shortest, has_tuplets)| Quantization { shortest, has_tuplets });
    (
        quantization,
        prop::sample::select(vec![Staves::Automatic, Staves::Treble, Staves::Grand, Staves::Drums]),
    )
}

proptest! {
    #![proptest_config(testing::seeded(200))]

    /// Times are in 240ths of a quarter, and `grid` makes some songs look drawn and others played.
    #[test]
    fn any_song_has_full_bars_and_each_note_once(
        division in any_division(),
        grid in prop::sample::select(vec![1i64, 10, 20, 30, 48, 80]),
        notes in prop::collection::vec((0..3000i64, 14..126i32, prop_oneof![0..240i64, 0..3000i64]), 0..70),
        meters in prop::collection::vec((prop_oneof![Just(0), 0..3000i64], 1..=13u8, 0..=7u8), 0..3),
        (quantization, staves) in any_style(),
    ) {
        let ticks = |time: i64| time / grid * grid * division.quarter().0 / 240;
        let notes: ScoreTestNotes = &Vec::from_iter(notes.iter().map(|&(start, key, length)| (ticks(start), key, ticks(length))));
        let meter = |&(at, beats, power): &(i64, u8, u8)| (ticks(at), Meter { beats, unit: 1 << power }.into());
        let song = song_of(division, notes, &Vec::from_iter(meters.iter().map(meter)));
        check(&song, &Style { quantization, staves: [(song.tracks[0].id, staves)].into() });
    }
}
