use super::*;
use crate::midi::Key;

const JUST: &str = include_str!("../../../tests/fixtures/just.scl");
const WHITE_KEYS: &str = include_str!("../../../tests/fixtures/white-keys.kbm");

fn tuning(scale: Option<&str>, map: Option<&str>) -> Tuning {
    Tuning {
        scale: scale.map(|text| scale::read(text).unwrap()),
        map: map.map(|text| map::read(&text.replace(';', "\n")).unwrap()),
    }
}

/// The keys' frequencies, rounded to 0.01 Hz; 0 for a silent key.
fn hertz<const COUNT: usize>(tuning: &Tuning, keys: [i32; COUNT]) -> [f64; COUNT] {
    let of = |pitch: f32| (44_000.0 * ((f64::from(pitch) - 69.0) / 12.0).exp2()).round() / 100.0;
    keys.map(|key| tuning.pitch(Key::clamped(key)).map_or(0.0, of))
}

#[test]
fn every_form_of_pitch_that_the_format_allows_is_read() {
    for (line, cents) in [
        ("81/64", 407.82),
        ("408.0", 408.0),
        ("408.", 408.0),
        (".5", 0.5),
        ("5", 2786.31),
        ("-5.0", -5.0),
        ("10/20", -1200.0),
        ("100.0 cents", 100.0),
        (" 100.0 C#", 100.0),
        ("100.0 / a semitone", 100.0),
        (" 5/4   E\\", 386.31),
        ("\t3 / 2!fifth", 701.96),
        ("3/ 2", 701.96),
        ("3000000000000000000000000/2000000000000000000000000", 701.96),
    ] {
        let scale = scale::read(&format!("\n1\n{line}\nanything")).unwrap();
        assert!((scale.intervals[0].cents - cents).abs() < 0.006, "{line}");
        assert_eq!(scale::read(&scale::lines(&scale).join("\n")), Ok(scale));
    }
    assert_eq!(hertz(&tuning(Some("Only 1/1\n0"), None), [10, 90]), [261.63; 2]);
}

#[test]
fn a_scale_alone_starts_on_middle_c_and_repeats_at_its_period() {
    assert_eq!(
        hertz(&tuning(Some(JUST), None), [53, 59, 60, 62, 67]),
        [130.81, 245.27, 261.63, 327.03, 523.25]
    );
    assert_eq!(
        hertz(&tuning(Some("Tritave\n2\n5/3\n3/1"), None), [58, 61, 62, 127]),
        [87.21, 436.04, 784.88, 0.0]
    );
}

#[test]
fn a_map_lays_degrees_on_keys_and_sets_the_pitch() {
    let white = tuning(Some(JUST), Some(WHITE_KEYS));
    assert_eq!(hertz(&white, [48, 60, 61, 64, 69, 71, 72]), [129.6, 259.2, 0.0, 324.0, 432.0, 486.0, 518.4]);
    assert_eq!(
        white.map.as_ref(),
        map::read(&map::lines(white.map.as_ref().unwrap()).join("\n")).ok().as_ref()
    );
    for (map, expected) in [
        // Linear, within a range.
        ("0;60;61;60;61;300;0", [246.94, 266.67, 300.0, 293.66]),
        // The last keys are left out, and the formal octave is a fifth.
        ("3;0;127;59;59;200;4;0;X", [200.0, 0.0, 0.0, 300.0]),
        // Degrees outside the scale, and the period for an octave of 0.
        ("2;0;127;60;60;100;0;-7;7", [200.0, 100.0, 400.0, 200.0]),
    ] {
        assert_eq!(hertz(&tuning(Some(JUST), Some(map)), [59, 60, 61, 62]), expected, "{map}");
    }
    assert_eq!(hertz(&tuning(None, Some("0;0;127;60;69;415;0")), [57, 69, 70]), [207.5, 415.0, 439.68]);
}

#[test]
fn a_fault_names_its_line() {
    for (text, fault) in [
        ("", "line 1: the file ends before the number of pitches"),
        ("!;Name;twelve", "line 3: \"twelve\" is not a number of pitches"),
        ("Name;3;!;9/8;2/1", "line 5: the file ends before pitch 3 of the 3 that line 2 promises"),
        ("Name;99999", "line 2: 99999 pitches are more"),
        ("Name;1;999999.0", "line 3: \"999999.0\" is not within"),
    ] {
        let said = scale::read(&text.replace(';', "\n")).unwrap_err();
        assert!(said.starts_with(fault), "{said}");
    }
    for pitch in
        ["-3/2", "-3/-2", "3/0", "0", "3/2/1", "3/", "3 /", "1.5/1", "701,955", "7\\12", "3:2", "1.2e3", "C"]
    {
        let said = scale::read(&format!("!\r\nName\r\n2\r\n9/8\r\n{pitch}\r\n")).unwrap_err();
        assert!(said.starts_with(&format!("line 5: \"{pitch}\" is not a pitch")), "{said}");
    }
    for (text, fault) in [
        ("-1", "line 1: \"-1\" is not a size"),
        ("0;!;0;128", "line 4: \"128\" is not a key"),
        ("0;70;60", "line 3: the last key to retune is below"),
        ("0;0;127;60;69;440,5;0", "line 6: \"440,5\" is not a frequency"),
        ("0;0;127;60;69;NaN;0", "line 6: \"NaN\" is not a frequency"),
        ("0;0;127;60;69;440", "line 6: the file ends before the degree of the formal octave"),
        ("2;0;127;60;60;440;2;0;y", "line 9: \"y\" is not a degree"),
        ("2;0;127;60;61;440;2;0;x", "line 5: the reference key is not mapped"),
    ] {
        let said = map::read(&text.replace(';', "\n")).unwrap_err();
        assert!(said.starts_with(fault), "{said}");
    }
}

#[test]
fn files_read_alike_in_any_encoding_and_with_any_line_ending() {
    let folder = tempfile::tempdir().unwrap();
    let (whole, mut opened) = (tuning(Some(JUST), Some(WHITE_KEYS)), Tuning::default());
    let forms: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("{}\u{1A}", text.replace('\n', "\r")).into(),
        |text| format!("\n{}", text.replace('\n', " \n\n")).into(),
        |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for form in forms {
        for (name, text) in [("JUST.SCL", JUST), ("white keys.Kbm", WHITE_KEYS)] {
            std::fs::write(folder.path().join(name), form(text)).unwrap();
            opened = open_into(&opened, &folder.path().join(name)).unwrap();
        }
        assert_eq!(std::mem::take(&mut opened), whole);
    }
}

proptest::proptest! {
    #![proptest_config(crate::testing::seeded(300))]
    #[test]
    fn a_damaged_file_is_refused_by_line_or_keeps_to_the_keyboard(
        place in 0..90usize,
        damage in "[-0-9./x!é \n]{0,12}",
    ) {
        let damaged = |text: &str| {
            let (before, after) = text.split_at(text.floor_char_boundary(text.len() - place));
            [before, &damage, after].concat()
        };
        let (scale, map) = (scale::read(&damaged(JUST)), map::read(&damaged(WHITE_KEYS)));
        for fault in [scale.as_ref().err(), map.as_ref().err()].into_iter().flatten() {
            proptest::prop_assert!(fault.starts_with("line "));
        }
        let tuning = Tuning { scale: scale.ok(), map: map.ok() };
        let mut pitches = (0..128).filter_map(|key| tuning.pitch(Key::clamped(key)));
        proptest::prop_assert!(pitches.all(|pitch| (-1.0..=128.0).contains(&pitch)));
    }
}
