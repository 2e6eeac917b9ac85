use super::{cue::Cue, *};
use crate::{
    midi::{from_hex, to_hex},
    testing,
};
use proptest::prelude::*;
use std::time::{Duration, Instant};

fn time(text: &str, rate: FrameRate) -> Timecode {
    Timecode::read(text, rate).unwrap()
}

fn sysex(hex: &str) -> Option<Result<Vec<SyncSignal>, Malformed>> {
    SyncSignal::of_sysex(&from_hex(hex).unwrap())
}

#[test]
fn timecode_has_the_bytes_of_the_standard() {
    let time = time("01:30:35:20", FrameRate::Thirty);
    assert_eq!(to_hex(&SyncSignal::FullFrame(time).to_bytes()), "F0 7F 7F 01 01 61 1E 23 14 F7");
    assert_eq!(sysex("7F 7F 01 01 61 1E 23 14"), Some(Ok(vec![SyncSignal::FullFrame(time)])));
    assert_eq!(to_hex(&[0, 1, 2, 3, 4, 5, 6, 7].map(|number| time.piece(number))), "04 11 23 32 4E 51 61 76");
}

/// The labels are counted out as the standard describes, without the arithmetic under test.
#[test]
fn every_frame_of_a_day_has_its_label_and_comes_back_from_it() {
    for (rate, frames) in FrameRate::ALL.into_iter().zip([24, 25, 30, 30]) {
        let mut count = 0;
        for second in 0..24 * 3600u32 {
            let [hours, minutes, seconds] =
                [second / 3600, second / 60 % 60, second % 60].map(|part| part as u8);
            for label in (0..frames).map(|frame| [hours, minutes, seconds, frame]) {
                let is_skipped = rate == FrameRate::Drop && seconds == 0 && label[3] < 2 && minutes % 10 != 0;
                let time = Some(Timecode::counting(count, rate)).filter(|_| !is_skipped);
                assert_eq!(Timecode::labelled(label, rate), time);
                assert!(time.is_none_or(
                    |time| time.label() == label && Timecode::from_bytes(time.to_bytes()) == Ok(time)
                ));
                count += i64::from(!is_skipped);
            }
        }
        assert_eq!((count, Timecode::counting(count, rate).label()), (rate.frames_a_day(), [0; 4]));
    }
}

#[test]
fn drop_frame_keeps_up_with_the_clock_and_time_goes_round_midnight() {
    let start = time("23:30:00;00", FrameRate::Drop);
    let (later, _) = start.after(3600.0);
    assert_eq!(later.to_string(), "00:30:00;00");
    assert!((later.seconds_since(start) - 3599.9964).abs() < 1e-6 && start.seconds_since(later) < 0.0);
}

#[test]
fn a_time_that_there_is_not_is_refused_with_the_reason() {
    assert_eq!(time("1:01:00", FrameRate::Drop).to_string(), "01:01:00;02");
    for (text, rate, reason) in [
        ("0:1:0;1", FrameRate::Drop, "the next is 00:01:00;02"),
        ("0:0:0:25", FrameRate::Pal, "up to 24"),
        ("24:0:0:0", FrameRate::Film, "up to 23"),
        ("0:0:60", FrameRate::Film, "up to 59"),
        ("1:30", FrameRate::Film, "as in 01:00:00:00"),
    ] {
        assert!(Timecode::read(text, rate).unwrap_err().ends_with(reason), "{text}");
    }
}

/// The positions decoded from these pieces, sent 10 ms apart, in quarter frames since `start`.
fn readings(reader: &mut QuarterFrames, start: Timecode, pieces: &[u8]) -> Vec<Option<i64>> {
    let now = Instant::now();
    let read = |(&piece, count)| {
        let (time, quarter) = reader.read(now + count * Duration::from_millis(10), piece).ok()??;
        Some(4 * time.frames_since(start) + i64::from(quarter))
    };
    pieces.iter().zip(0u32..).map(read).collect()
}

fn running(start: Timecode, quarters: std::ops::Range<i64>) -> Vec<u8> {
    let frame = |quarter: i64| Timecode::counting(start.count() + quarter / 8 * 2, start.rate());
    quarters.map(|quarter| frame(quarter).piece((quarter % 8) as u8)).collect()
}

#[test]
fn quarter_frames_tell_the_time_after_eight_or_at_once_after_a_full_frame() {
    for rate in FrameRate::ALL {
        let start = time("23:59:59:20", rate);
        let read = readings(&mut QuarterFrames::default(), start, &running(start, 3..99));
        assert_eq!(read, Vec::from_iter((3..99).map(|quarter| Some(quarter).filter(|_| quarter >= 15))));
        let mut reader = QuarterFrames::default();
        assert!(reader.locate(Instant::now(), start));
        assert_eq!(readings(&mut reader, start, &running(start, 0..20)), Vec::from_iter((0..20).map(Some)));
        assert!(!reader.locate(Instant::now(), Timecode::counting(start.count() + 5, rate)));
    }
}

#[test]
fn quarter_frames_outlast_a_lost_piece_and_a_wrong_one_and_follow_a_jump() {
    let start = time("00:00:59:20", FrameRate::Pal);
    let mut pieces = running(start, 0..48);
    pieces[20] = 0x41;
    pieces.remove(32);
    let read = readings(&mut QuarterFrames::default(), start, &pieces);
    assert_eq!(read[7..], Vec::from_iter((7..48).filter(|&quarter| quarter != 32).map(Some)));

    let jumped = [running(start, 0..16), running(start, 800..816)].concat();
    assert_eq!(readings(&mut QuarterFrames::default(), start, &jumped).last(), Some(&Some(815)));
    let backwards =
        Vec::from_iter(running(start, 0..16).into_iter().chain(running(start, 0..15).into_iter().rev()));
    assert_eq!(readings(&mut QuarterFrames::default(), start, &backwards)[16..], [None; 15]);
}

#[test]
fn machine_control_is_read_as_a_string_of_orders() {
    let locate = MmcCommand::Locate(time("01:02:03:04", FrameRate::Pal), 50);
    assert_eq!(
        to_hex(&SyncSignal::Machine(0x7F, locate).to_bytes()),
        "F0 7F 7F 06 44 06 01 21 02 03 04 32 F7"
    );
    assert_eq!(to_hex(&SyncSignal::Machine(3, MmcCommand::Record).to_bytes()), "F0 7F 03 06 06 F7");
    // Stop, eject, a write of track bits, locate with the colour flag, deferred play.
    assert_eq!(
        sysex("7F 10 06 01 0A 40 03 4F 01 02 44 06 01 21 42 03 04 32 03"),
        Some(Ok([MmcCommand::Stop, locate, MmcCommand::DeferredPlay]
            .map(|order| SyncSignal::Machine(16, order))
            .into()))
    );
    for hex in [
        "7F 7F 06",
        "7F 7F 06 44",
        "7F 7F 06 44 06 01 21",
        "7F 7F 06 44 06 01 21 02 03 19 00",
        "7F 7F 01 01 61",
    ] {
        assert_eq!(sysex(hex), Some(Err(Malformed)), "{hex}");
    }
    assert_eq!(sysex("7F 7F 04 01 00 40"), None);
}

#[test]
fn cues_are_written_and_read_by_name() {
    for (text, hex) in [
        ("GO", "01"),
        ("GO 235.6 list 36.6 path 59", "01 32 33 35 2E 36 00 33 36 2E 36 00 35 39"),
        ("STOP list 2", "02 00 32"),
        ("RESUME 7", "03 37"),
        ("TIMED_GO 00:00:05:12.50 at 25 3", "04 20 00 05 0C 32 33"),
        ("SET 510 16383", "06 7E 03 7F 7F"),
        ("SET 1 2 00:00:01;05", "06 01 00 02 00 40 00 01 05 00"),
        ("FIRE 0", "07 00"),
        ("RESET", "0A"),
        ("GO_OFF 4", "0B 34"),
        ("STANDBY_+ list 1", "11 31"),
        ("OPEN_CUE_LIST 9", "1B 39"),
    ] {
        let (mut cue, bytes) = (Cue::default(), from_hex(&format!("7F 7F 02 01 {hex} F7")).unwrap());
        cue.set_text(&text.to_lowercase().replace('_', " ")).unwrap();
        assert_eq!(cue.to_bytes(), bytes, "{text}");
        assert_eq!(Cue::parse(&bytes).unwrap().unwrap().text(), text);
    }
}

#[test]
fn a_cue_is_addressed_by_name_and_a_wrong_one_is_explained() {
    let mut cue = Cue::default();
    for (typed, shown, head) in [
        ("sound 3", "Sound, device 3", "7F 03 02 10"),
        ("group 15", "Sound, group 15", "7F 7E 02 10"),
        ("Moving Lights", "Moving lights", "7F 7F 02 02"),
    ] {
        cue.set_address(typed).unwrap();
        assert_eq!((cue.address(), to_hex(&cue.to_bytes()[..4])), (shown.into(), head.into()));
    }
    assert!(cue.set_address("Lighting 112").is_err() && cue.set_address("Catering").is_err());
    for (typed, reason) in [
        ("LOAD", "write LOAD number [list number] [path number]"),
        ("RESET 1", "write RESET"),
        ("GO 1 list", "write GO [cue] [list number] [path number]"),
        ("GO x", "\"x\" is not a cue number: use only digits and points"),
        ("FIRE 128", "a macro is a whole number from 0 to 127"),
    ] {
        assert_eq!(cue.set_text(typed), Err(reason.into()));
    }
    assert_eq!(
        Cue::parse(&from_hex("7F 7F 02 01 01 31 00 00 00 00 F7").unwrap()).unwrap().unwrap().text(),
        "GO 1"
    );
    assert_eq!(Cue::parse(&from_hex("7F 7F 02 01 06 01 F7").unwrap()), Some(Err(Malformed)));
}

proptest! {
    #![proptest_config(testing::seeded(2000))]

    #[test]
    fn any_cue_that_can_be_read_can_be_typed_back(
        command in 0..32u8,
        data in prop::collection::vec(prop::sample::select(&[0u8, 1, 0x21, 0x2E, 0x31, 0x45][..]), 0..10),
    ) {
        if let Some(Ok(cue)) = Cue::parse(&[&[0x7F, 1, 2, 1, command], &*data].concat()) {
            let mut typed = Cue::default();
            prop_assert_eq!(typed.set_text(&cue.text()), Ok(()));
            prop_assert_eq!(typed.text(), cue.text());
        }
    }
}
