//! Sampled banks, from their files to the engine's output.

use super::*;
use crate::{
    app::sounds::Sounds,
    dsp::{decibels_of_gain, hertz_of_pitch, noise::Noise},
    formats::{sample, sf2::testing::font},
    testing::seeded,
};
use proptest::prelude::*;
use std::{f64::consts::TAU, fs};
use tempfile::TempDir;

const HELD_A: Events = &[(0, "90 45 7F"), (1000, "80 45 00"), (3000, "FF 2F")];

fn sine(hertz: f32, frames: usize) -> Vec<f32> {
    (0..frames).map(|frame| 0.5 * (TAU * f64::from(hertz) * frame as f64 / 44_000.0).sin() as f32).collect()
}

/// Mono floats at 44 kHz, where a cycle of A4 is 100 frames.
fn wav(sound: &[f32]) -> Vec<u8> {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 44_000,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut bytes, spec).unwrap();
    sound.iter().for_each(|&value| writer.write_sample(value).unwrap());
    writer.finalize().unwrap();
    bytes.into_inner()
}

fn smpl(root: u32, first: u32, last: u32) -> Vec<u8> {
    [
        b"smpl".to_vec(),
        [60, 0, 0, 0, root, 0, 0, 0, 1, 0, 0, 0, first, last, 0, 0].map(u32::to_le_bytes).concat(),
    ]
    .concat()
}

struct TempSampleFolder(TempDir);

impl TempSampleFolder {
    fn new() -> Self {
        let sample_folder = Self(tempfile::tempdir().unwrap());
        sample_folder.put("Sub Folder/Ä4.wav", wav(&sine(440.0, 88_000)));
        sample_folder
    }

    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
        self
    }

    fn try_playing(&self, name: &str, from: i64, events: Events) -> Result<(EngineRig, String), String> {
        let song = testing::song(&[events]);
        let opened = Sounds::with_override(&self.0.path().join(name), &Default::default())
            .map_err(|error| error.to_string())?;
        let loaded = opened.for_song(&song, None, &Default::default()).map_err(|error| error.to_string())?;
        let (bank, warnings) = (loaded.bank, [opened.warnings, loaded.warnings].concat());
        let mut rig = EngineRig::with(song, bank, EngineSettings::default().dry());
        rig.remote.send(EngineCommand::Seek(Tick(from)));
        rig.remote.send(EngineCommand::Play);
        Ok((rig, warnings.iter().map(|warning| format!("{warning}\n")).collect()))
    }

    fn playing(&self, name: &str, events: Events) -> EngineRig {
        self.try_playing(name, 0, events).unwrap().0
    }

    /// Regions play the A4 at its own pitch unless they say otherwise.
    fn sfz(&self, text: &str, events: Events) -> EngineRig {
        self.put("a.sfz", format!("<global> sample=Sub Folder/Ä4.wav pitch_keycenter=69\n{text}"))
            .playing("a.sfz", events)
    }
}

/// The level of everything but the strongest partial, relative to that partial.
fn impurity(rig: &mut EngineRig) -> f32 {
    rig.hear(400);
    let bins = measure::spectrum(&rig.hear(500));
    let top = (0..bins.len()).max_by(|&a, &b| bins[a].total_cmp(&bins[b])).unwrap();
    let rest: f32 = bins
        .iter()
        .enumerate()
        .filter(|(bin, _)| bin.abs_diff(top) > 5)
        .map(|(_, value)| value * value)
        .sum();
    decibels_of_gain(rest.sqrt() / bins[top])
}

#[test]
fn a_loop_with_junk_on_both_sides_stays_pure_wherever_it_is_given() {
    let (sample_folder, junky) =
        (TempSampleFolder::new(), wav(&[vec![0.9; 50], sine(4400.0, 200), vec![-0.9; 50]].concat()));
    sample_folder
        .put("plain.wav", &junky)
        .put("after.wav", [junky.clone(), smpl(109, 50, 249), vec![7; 3]].concat());
    sample_folder.put("before.wav", [&junky[..12], &smpl(109, 50, 249), &junky[12..]].concat());
    for region in [
        "plain.wav pitch_keycenter=109 loop_mode=loop_continuous loop_start=50 loop_end=249",
        "after.wav",
        "before.wav",
    ] {
        let mut rig = sample_folder
            .put("a.sfz", format!("<region> sample={region}"))
            .playing("a.sfz", &[(0, "90 6A 7F"), (2000, "80 6A 00")]);
        assert!(impurity(&mut rig) < -80.0, "{region}");
        assert!((rig.pitch_after(0) - 105.863).abs() < 0.01, "{region}");
    }
    sample_folder.put("a.sf2", font(&[(0, 0, &[], &[])]));
    assert!(impurity(&mut sample_folder.playing("a.sf2", HELD_A)) < -80.0);
}

#[test]
fn two_octaves_up_nothing_folds_back() {
    let sample_folder = TempSampleFolder::new();
    for (hertz, is_heard) in [(3000.0, true), (7000.0, false), (11_000.0, false), (19_000.0, false)] {
        let level = measure::rms(
            &sample_folder
                .put("high.wav", wav(&sine(hertz, 88_000)))
                .sfz("<region> sample=high.wav transpose=24", HELD_A)
                .hear(400)[9600..],
        );
        let decibels = decibels_of_gain(level / (0.5 * 0.62 * 0.5));
        assert!(if is_heard { decibels.abs() < 0.1 } else { decibels < -75.0 }, "{hertz} Hz: {decibels} dB");
    }
}

#[test]
fn a_crossfade_mends_a_bad_seam_and_a_sustain_loop_lets_go() {
    let (sample_folder, looped) = (
        TempSampleFolder::new(),
        "<region> loop_mode=loop_sustain loop_start=4000 loop_end=8024 end=12000 ampeg_release=9",
    );
    assert!(measure::largest_step(&sample_folder.sfz(looped, HELD_A).hear(900)) > 0.1);
    let mut rig = sample_folder.sfz(&format!("{looped} loop_crossfade=0.02"), HELD_A);
    assert_eq!(rig.keys_after(700), [69]);
    assert!(measure::largest_step(&rig.hear(400)) < 0.02);
    assert_eq!(rig.remote.voices(), 0);
}

#[test]
fn regions_are_chosen_as_their_opcodes_say() {
    let sample_folder = TempSampleFolder::new();
    let twice: Events = &[(0, "90 45 7F"), (50, "80 45 00"), (100, "90 45 30"), (2000, "80 45 00")];
    let switched: Events = &[(0, "90 19 7F"), (9, "80 19 00"), (100, "90 45 7F"), (2000, "80 45 00")];
    let released: Events = &[(0, "B0 40 7F"), (0, "90 45 7F"), (50, "80 45 00"), (2000, "B0 40 00")];
    let switches = "<group> lokey=60 sw_lokey=24 sw_hikey=25 sw_default=24 <region> sw_last=24 <region> sw_last=c#1 transpose=7";
    let cases: [(&str, Events, &[i32]); 12] = [
        ("<region> lovel=64 <region> hivel=63 transpose=7", twice, &[76]),
        ("<group> seq_length=2 <region> seq_position=1 <region> seq_position=2 transpose=7", twice, &[76]),
        ("<region> lovel=64 loop_mode=one_shot <region> hivel=63 transpose=7", twice, &[69, 76]),
        (
            "<region> lovel=64 loop_mode=one_shot off_by=2 <region> hivel=63 group=2 sample=*silence",
            twice,
            &[],
        ),
        (
            "<region> xfout_lovel=20 xfout_hivel=40 <region> xfin_lovel=20 xfin_hivel=40 transpose=7",
            twice,
            &[76],
        ),
        (switches, HELD_A, &[69]),
        (switches, switched, &[76]),
        ("<region> trigger=release <region> trigger=release_key transpose=7", released, &[76]),
        ("<region> key=-1 on_locc64=64 on_hicc64=127 transpose=7", released, &[76]),
        ("<control> set_cc20=90 <region> hicc20=63 <region> locc20=64 tune_oncc20=988", HELD_A, &[76]),
        ("#define $UP 7\n<master> transpose=$UP /* <region> */ <region> // transpose=1", HELD_A, &[76]),
        ("<region> sample=*sine <region> lochan=2", HELD_A, &[69]),
    ];
    for (text, events, keys) in cases {
        assert_eq!(sample_folder.sfz(text, events).keys_after(200), keys, "{text}");
    }
    assert_eq!(sample_folder.sfz("<region> trigger=release", released).keys_after(2020), [69]);
    sample_folder.sfz(switches, switched);
    assert_eq!(sample_folder.try_playing("a.sfz", 100, switched).unwrap().0.keys_after(0), [76]);
}

#[test]
fn random_regions_take_turns_and_a_controller_moves_a_sounding_note() {
    let (sample_folder, notes) = (
        TempSampleFolder::new(),
        (0..20).flat_map(|n| [(n * 300, "90 45 7F"), (n * 300 + 250, "80 45 00")]).collect::<Vec<_>>(),
    );
    let mut rig = sample_folder.sfz("<region> hirand=0.5 <region> lorand=0.5 transpose=7", &notes);
    let heard: Vec<_> = (0..20).map(|note| rig.keys_after(if note == 0 { 20 } else { 100 })).collect();
    assert!(
        heard.iter().all(|keys| keys.len() == 1) && heard.contains(&vec![69]) && heard.contains(&vec![76])
    );
    let mut rig = sample_folder.sfz(
        "<curve> curve_index=9 v000=0 v064=1 v127=0 <region> tune_oncc1=700 tune_curvecc1=9",
        &[HELD_A[0], (300, "B0 01 40"), HELD_A[1]],
    );
    assert_eq!((rig.keys_after(0), rig.keys_after(150)), (vec![69], vec![76]));
}

#[test]
fn any_encoding_and_any_spelling_of_a_path_reads_alike() {
    let (sample_folder, text) =
        (TempSampleFolder::new(), "// é\r\n<region>\r\nsample=SUB FOLDER\\ä4.WAV key=a4\r\n");
    let wide = |order: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{text}").encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let forms = [
        text.into(),
        format!("\u{FEFF}{text}").into(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
    ];
    for bytes in forms {
        assert_eq!(sample_folder.put("a.sfz", bytes).playing("a.sfz", HELD_A).keys_after(0), [69]);
    }
}

#[test]
fn faults_are_named_and_the_rest_plays() {
    let text = "<region> sample=gone.wav <region> sample=bad.wav <region> sample=Sub Folder/Ä4.wav key=69 loop_end=99999 eg1_time2=1 eg2_time1=1 volume=loud";
    let (mut rig, warnings) = TempSampleFolder::new()
        .put("bad.wav", "words")
        .put("a.sfz", text)
        .try_playing("a.sfz", 0, HELD_A)
        .unwrap();
    assert_eq!(rig.keys_after(0), [69]);
    for said in [
        "gone.wav: no such file",
        "bad.wav: holds data of an unknown kind",
        "is clamped",
        "ignored: eg1_time2, eg2_time1\n",
        "volume=loud",
    ] {
        assert_eq!(warnings.matches(said).count(), 1, "{said}: {warnings}");
    }
}

#[test]
fn what_is_beyond_the_limits_is_refused() {
    let sample_folder = TempSampleFolder::new();
    (0..40).for_each(|depth| {
        _ = sample_folder.put(&format!("{depth}.sfz"), format!("#include \"{}.sfz\"", depth + 1))
    });
    let whole = font(&[(0, 0, &[], &[])]);
    sample_folder
        .put("many.sfz", "<region>\n".repeat(200_001))
        .put("cut.sf2", &whole[..900])
        .put("words.doc", "words")
        .put("words.txt", "\nwords");
    for (name, cause) in [
        ("0.sfz", "more than 32 deep"),
        ("many.sfz", "200,000"),
        ("cut.sf2", "more than there are"),
        ("words.doc", "no bank"),
        ("words.txt", "line 2"),
    ] {
        assert!(sample_folder.try_playing(name, 0, HELD_A).err().unwrap().contains(cause), "{name}");
    }
}

#[test]
fn a_soundfont_is_played_by_bank_and_program() {
    let sample_folder = TempSampleFolder::new();
    let no_bend = [0x020E, 52, 0, 0x0010, 0];
    sample_folder.put(
        "a.sf2",
        font(&[
            (0, 0, &[], &[]),
            (8, 0, &[(51, 7)], &[]),
            (128, 0, &[(51, 12)], &[]),
            (0, 1, &[], &[no_bend, [0x0082, 52, 500, 0, 0]]),
        ]),
    );
    let cases: [(&[&str], &str, i32); 7] = [
        (&["E0 00 00"], "90 45 7F", 67),
        (&["B0 00 08"], "90 45 7F", 76),
        (&["B0 00 09"], "90 45 7F", 76),
        (&["B0 00 10"], "90 45 7F", 69),
        (&["B0 00 79", "B0 20 08"], "90 45 7F", 76),
        (&["C9 19"], "99 45 7F", 81),
        (&["C0 01", "E0 00 00", "B0 02 7F"], "90 45 7F", 74),
    ];
    for (messages, note, key) in cases {
        let events: Vec<_> =
            messages.iter().chain([&note]).map(|&hex| (0, hex)).chain([(900, "FF 2F")]).collect();
        assert_eq!(sample_folder.playing("a.sf2", &events).keys_after(20), [key], "{messages:?}");
    }
}

#[test]
fn soundfont_levels_follow_the_specification_and_its_quirk() {
    let sample_folder = TempSampleFolder::new();
    let level = |generators, note| {
        let mut rig = sample_folder
            .put("a.sf2", font(&[(0, 0, generators, &[])]))
            .playing("a.sf2", &[(0, note), (900, "FF 2F")]);
        decibels_of_gain(measure::rms(&rig.hear(600)[4800..]))
    };
    let cases: [(&[_], &str, f32); 4] = [
        (&[(48, 50)], "90 45 7F", -2.0),
        (&[(48, -120)], "90 45 7F", 0.0),
        (&[], "90 45 6F", -2.34),
        (&[(37, 120)], "90 45 7F", -12.0),
    ];
    for (generators, note, decibels) in cases {
        assert!((level(generators, note) - level(&[], "90 45 7F") - decibels).abs() < 0.02, "{generators:?}");
    }
}

#[test]
fn a_folder_plays_in_tune_however_its_files_are_named() {
    let namings = [
        ["C3", "C4", "Db5"],
        ["x_c2", "x_c3", "x_c#4"],
        ["048", "060", "073"],
        ["one", "two", "three"],
        ["take 3", "take 1", "take 2"],
    ];
    for names in namings {
        let sample_folder = TempSampleFolder::new();
        for (name, key) in names.iter().zip([48.0, 60.0, 73.0]) {
            sample_folder.put(&format!("bank/{name}.WAV"), wav(&sine(hertz_of_pitch(key), 30_000)));
        }
        sample_folder.put("bank/._C4.wav", "junk").put("bank/notes.txt", "words");
        let (mut rig, warnings) = sample_folder
            .try_playing("bank", 0, &[(0, "90 32 7F"), (0, "90 3E 7F"), (0, "90 47 7F"), (900, "FF 2F")])
            .unwrap();
        assert_eq!((rig.keys_after(0), warnings), (vec![50, 62, 71], String::new()), "{names:?}");
    }
}

#[test]
fn a_folder_of_hits_is_a_kit_on_the_general_midi_keys() {
    let sample_folder = TempSampleFolder::new();
    for (name, key) in
        [("Kick", 50.0), ("snare_soft", 60.0), ("snare_hard", 62.0), ("hh open", 80.0), ("hh closed", 90.0)]
    {
        sample_folder.put(&format!("kit/{name}.wav"), wav(&sine(hertz_of_pitch(key), 44_000)));
    }
    let mut rig = sample_folder.playing(
        "kit",
        &[(0, "99 24 7F"), (0, "99 26 30"), (0, "99 2E 7F"), (300, "99 2A 7F"), (300, "99 26 7F")],
    );
    assert_eq!((rig.keys_after(20), rig.keys_after(150)), (vec![50, 60, 80], vec![50, 60, 62, 90]));
}

#[test]
fn samples_are_held_no_wider_than_their_files() {
    use crate::sound::sampler::Frames;
    let mut bytes = std::io::Cursor::new(Vec::new());
    let spec = hound::WavSpec {
        channels: 2,
        sample_rate: 8000,
        bits_per_sample: 24,
        sample_format: hound::SampleFormat::Int,
    };
    let mut writer = hound::WavWriter::new(&mut bytes, spec).unwrap();
    [1, -8_388_608].into_iter().for_each(|value| writer.write_sample(value).unwrap());
    writer.finalize().unwrap();
    let sample = sample::decode(bytes.into_inner()).unwrap();
    assert!(matches!(&sample.waves[0].frames, Frames::TwentyFour(frames) if *frames == [[1, 0, 0]]));
    assert_eq!(sample.waves[1].to_vec(), [-1.0]);
}

mod sfz;
mod sfz_controllers;
mod soundfont;

#[rustfmt::skip]
const OPCODES: [&str; 60] = [
    "offset", "end", "loop_start", "loop_end", "loop_crossfade", "loop_count", "count", "transpose", "tune", "pitch_keytrack",
    "cutoff", "resonance", "volume", "amplitude", "pan", "delay", "ampeg_attack", "ampeg_release", "ampeg_vel2decay", "pitcheg_depth",
    "pitcheg_sustain", "pitchlfo_depth", "pitchlfo_freq", "offset_random", "eq1_gain", "eq1_freq", "seq_position", "sw_hikey", "xfin_lovel", "bend_up",
    "bend_step", "eq1_vel2gain", "eq1_vel2freq", "eq1_bw_oncc7", "lfo1_pitch", "lfo1_freq", "lfo1_volume", "eg1_pitch", "eg1_ampeg",
    "eg1_level1", "eg1_time1", "eg1_shape1", "eg1_sustain", "loop_start_oncc7", "loop_end_oncc7", "end_oncc7",
    "ampeg_attack_shape", "ampeg_decay_shape", "ampeg_release_shape", "amp_veltrack_oncc7", "bend_smooth", "lfo1_ratio", "lfo1_scale",
    "lfo1_steps", "lfo1_eq1gain", "lfo1_freq_lfo1", "eg1_eq1bw", "tune_oncc140", "sustain_cc", "sw_lolast",
];

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_opcode_values_play_finite_sound(
        settings in prop::collection::vec((prop::sample::select(&OPCODES[..]), prop::sample::select(&[-1e9, -100.0, -1.0, 0.0, 0.01, 1.0, 3.0, 99.0, 299.0, 1e4, 1e9][..])), 1..8),
        mode in prop::sample::select(&["", "loop_mode=loop_sustain", "loop_mode=loop_continuous loop_type=alternate", "loop_mode=loop_continuous direction=reverse"][..]),
    ) {
        let (sample_folder, mut noise) = (TempSampleFolder(tempfile::tempdir().unwrap()), Noise::new(1));
        let opcodes: Vec<_> = settings.iter().map(|(name, value)| format!("{name}={value}")).collect();
        sample_folder.put("n.wav", wav(&(0..300).map(|_| noise.next()).collect::<Vec<_>>()));
        let mut rig = sample_folder.sfz(&format!("<region> sample=n.wav {mode} {}", opcodes.join(" ")), &[(0, "90 45 7F"), (10, "E0 7F 7F"), (20, "80 45 00")]);
        prop_assert!(rig.hear(40).iter().all(|value| value.is_finite()));
    }

    #[test]
    fn any_damage_to_a_font_or_a_sample_gives_an_error_or_finite_sound(damage in prop::collection::vec(any::<(u16, u8)>(), 1..6), is_font: bool) {
        let sample_folder = TempSampleFolder(tempfile::tempdir().unwrap());
        let generators = [(8, 9000), (9, 100), (0, 5), (2, 5), (34, 0), (7, 100), (56, 100)];
        let (name, mut bytes) = match is_font {
            true => ("a.sf2", font(&[(0, 0, &generators, &[[0x0502, 8, 900, 0, 0]])])),
            false => ("a.wav", [wav(&sine(440.0, 20)), smpl(69, 2, 17)].concat()),
        };
        let length = bytes.len();
        for (place, byte) in damage {
            bytes[length - 1 - usize::from(place) % length.min(420)] = byte;
        }
        if let Ok((mut rig, _)) = sample_folder.put(name, bytes).try_playing(name, 0, HELD_A) {
            prop_assert!(rig.hear(30).iter().all(|value| value.is_finite()));
        }
    }
}
