//! Times each source and effect as a sound card would call it: `cargo bench --features bench --bench live`.
//! Then finds how many heavy tracks one core carries, and how many all cores do. A word after `--` chooses the cases that have it in their names.

use serde_json::{Value, json};
use std::{error::Error, path::Path, time::Duration};

/// Twenty seconds.
const BUFFERS: usize = 7500;
const BUDGET: Duration = Duration::from_nanos(128 * 1_000_000_000 / 48_000);
const PLUGIN_CASE: &str = "--time-plug-ins";
const FM: &str = "layer fm\nfm algorithm=1 feedback=6\nop1 level=90\nop2 level=70\nop3 level=90\nop4 level=70\nop5 level=70\nop6 level=70";
const SAWS: &str =
    "layer subtractive\nosc1 wave=saw\nosc2 wave=saw level=1\nfilter1 mode=lowpass slope=24 cutoff=2000";
const EQ: &str = "eq low_cut=40 low_gain=2 gain_1=-3 gain_2=2 gain_3=-2 high_gain=3 high_cut=16000";
const EFFECTS: &str = "filter compressor gate limiter delay comb chorus flanger phaser tremolo autopan ring distortion crusher reverb convolution vocoder";
const STRING: &str = "layer subtractive\nosc1 level=0\nstring level=1 damping=0";

/// Each at its dearest, and with a vibrato.
const SOURCES: [&str; 12] = [
    "additive\ntone shimmer=0.5\nroute from=lfo1 to=tilt amount=1",
    "wavetable\ntable2 table=fold\ntable3 table=fm\ntable4 table=sync\nvector x=0.5 y=0.5\nroute from=lfo1 to=morph amount=0.5",
    "waveshaping\nshaper curve=drawn index=0.7\npoint3 output=1\nroute from=lfo1 to=index amount=3",
    "granular # FM\ngrains of=fm density=100 jitter=1 spread=1",
    "granular # sample\nfile \"36.wav\"\ngrains of=sample density=50 jitter=1 spread=1",
    "plucked\nbody build=guitar\namplifier drive=24 howl=0.6",
    "waveguide # saxophone\ninstrument model=saxophone",
    "waveguide # bowed\ninstrument model=bowed\nbody build=violin",
    "modal\nobject shape=drum modes=32\nmallet rub=0.5",
    "voice # filters",
    "voice # FOF\nthroat method=fof",
    "voice # VOSIM\nthroat method=vosim",
];

/// A project whose tracks each hold this many keys down.
fn project(tracks: usize, keys: usize, fields: &Value) -> Value {
    let track = |track: usize| {
        let id = |key: usize| 1000 + 100 * track + key;
        let notes = (0..keys).map(|key| json!([key, 96_000, 0, 36 + key, 100, 64, id(key), id(key), 0]));
        let clip =
            json!({"origin": 0, "start": 0, "end": 97_000, "notes": Vec::from_iter(notes), "events": []});
        let mut own = json!({"id": track + 2, "channel": 0, "colour": 0, "decibels": 0, "pan": 0, "mute": false, "solo": false, "clips": [clip]});
        fields.as_object().into_iter().flatten().for_each(|(name, value)| own[name] = value.clone());
        own
    };
    json!({"format": "pianola", "version": 2, "midi_format": 1, "division": 960, "next_id": 2, "tracks": Vec::from_iter((0..tracks).map(track))})
}

/// An effect's word, and then settings as `name=value`.
fn inserts(lines: &[&str]) -> Value {
    let insert = |(line, id): (&&str, u32)| {
        let settings = Value::from_iter(line.split(' ').filter_map(|word| word.split_once('=')));
        json!({"id": id, "effect": line.split(' ').next(), "settings": settings, "side_chain": 2, "response": "36.wav"})
    };
    lines.iter().zip(1..).map(insert).collect()
}

/// Tracks of one note with these effects, which all send to each of so many reverbs.
fn mixed(tracks: usize, effects: &[&str], reverbs: usize) -> Value {
    let (mut fields, ids) = (synth(SAWS), 90_000..90_000 + reverbs);
    (fields["inserts"], fields["sends"]) =
        (inserts(effects), ids.clone().map(|id| json!([id, -12, false])).collect());
    let reverb = |id| json!({"id": id, "channel": null, "colour": 0, "decibels": 0, "pan": 0, "mute": false, "solo": false, "clips": [], "inserts": inserts(&["reverb mix=1"])});
    let mut project = project(tracks, 1, &fields);
    project["returns"] = ids.map(reverb).collect();
    project
}

/// An additive layer gets all its partials, and a `file` line a sample.
fn synth(layer: &str) -> Value {
    let (files, lines): (Vec<_>, Vec<_>) = layer.lines().partition(|line| line.starts_with("file"));
    let partials =
        (2..=64).filter(|_| layer.contains("additive")).map(|number| format!("partial{number} level=0.5"));
    let lines =
        ["patch \"Bench\" \"Mine\" level=-20"].into_iter().chain(lines).map(String::from).chain(partials);
    json!({"synth": Vec::from_iter(lines), "layer_files": Vec::from_iter(files.iter().map(|line| json!([1, line.split('"').nth(1)])))})
}

/// Noise, so that no voice can take the short interpolator, in a zone for every four keys.
fn sampler(folder: &Path) -> Result<Value, hound::Error> {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 44_100,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let (mut zones, mut seed) = (Vec::new(), 1u32);
    for key in (36..100).step_by(4) {
        let mut writer = hound::WavWriter::create(folder.join(format!("{key}.wav")), spec)?;
        for _ in 0..5 * 44_100 {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            writer.write_sample((seed >> 16) as i16 / 4)?;
        }
        writer.finalize()?;
        let [low, root, high] = [key, key + 1, key + 3].map(|key| key.to_string());
        zones.push(json!([format!("{key}.wav"), {"lokey": low, "pitch_keycenter": root, "hikey": high}]));
    }
    let opcodes =
        json!({"loop_mode": "loop_continuous", "loop_start": "0", "loop_end": "220499", "cutoff": "8000"});
    Ok(json!({"sampler": {"name": "Noise", "groups": [{"opcodes": opcodes, "zones": zones}]}}))
}

/// The most tracks for which 99 in 100 buffers take less than 80% of their time, over two seconds in real time.
fn most_tracks(
    path: &Path,
    threads: usize,
    project: impl Fn(usize) -> Value,
) -> Result<usize, Box<dyn Error>> {
    let fits = |tracks| -> Result<bool, Box<dyn Error>> {
        std::fs::write(path, project(tracks).to_string())?;
        let (mut times, _) = pianola::time_buffers(path, 750, Some(threads))?;
        times.sort_unstable();
        Ok(times[times.len() * 99 / 100] < BUDGET.mul_f64(0.8))
    };
    let (mut most, mut too_many) = (0, 256);
    while most + 1 < too_many {
        let tracks = (most + too_many) / 2;
        // A second try keeps one disturbance from ending the search.
        if fits(tracks)? || fits(tracks)? { most = tracks } else { too_many = tracks }
    }
    Ok(most)
}

fn compare_cores(path: &Path, word: Option<&str>) -> Result<(), Box<dyn Error>> {
    let cores = std::thread::available_parallelism()?.get();
    type Project = fn(usize) -> Value;
    let cases: [(_, Project); 2] = [
        ("cores, effects", |tracks| mixed(tracks, &[EQ, "compressor", "distortion", "vocoder", "reverb"], 2)),
        ("cores, voices", |tracks| project(tracks, 4, &synth(&format!("layer {}", SOURCES[4])))),
    ];
    for (name, project) in cases.into_iter().filter(|(name, _)| word.is_none_or(|word| name.contains(word))) {
        let (one, all) = (most_tracks(path, 1, project)?, most_tracks(path, cores, project)?);
        println!("{name}: {one} tracks on one core, {all} on {cores}: {:.2} times", all as f64 / one as f64);
    }
    Ok(())
}

/// Times 32 tracks of a plug-in instrument, each in its own process, in real time. The audio thread does little else than
/// the bridge's work.
fn time_plugins(path: &Path) -> Result<(), Box<dyn Error>> {
    let plugin = json!({"plugin": {"format": "clap", "id": "test.sine", "name": "Test Sine"}});
    std::fs::write(path, project(32, 1, &plugin).to_string())?;
    let (mut times, _) = pianola::time_buffers(path, BUFFERS, Some(1))?;
    times.sort_unstable();
    let [median, slow] =
        [500, 999].map(|share| 100.0 * times[BUFFERS * share / 1000].div_duration_f64(BUDGET));
    println!("{:24} {:6} {median:7.2}% {slow:7.2}%", "32 plug-in tracks", 32);
    Ok(())
}

/// Runs this program again with the test plug-ins in `CLAP_PATH`, and with a home of its own for the cache.
fn run_plugin_case(folder: &Path) -> Result<(), Box<dyn Error>> {
    test_plugins::install(folder, "test.clap");
    let mut command = std::process::Command::new(std::env::current_exe()?);
    command
        .arg(PLUGIN_CASE)
        .arg(folder.join("plugins.pianola"))
        .env("CLAP_PATH", folder)
        .env("XDG_CACHE_HOME", folder)
        .status()?;
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    pianola::serve_plugin_if_asked();
    if let [_, flag, path] = &Vec::from_iter(std::env::args())[..]
        && flag == PLUGIN_CASE
    {
        return time_plugins(Path::new(path));
    }
    let (folder, word) =
        (tempfile::tempdir()?, std::env::args().skip(1).find(|word| !word.starts_with("--")));
    let mut cases = vec![
        ("silent tracks".to_owned(), project(32, 0, &synth(FM))),
        ("sampler".into(), project(16, 64, &sampler(folder.path())?)),
        ("fm".into(), project(8, 64, &synth(FM))),
        ("subtractive".into(), project(4, 64, &synth(SAWS))),
        ("string".into(), project(4, 64, &synth(STRING))),
    ];
    for layer in SOURCES {
        let name = layer.lines().next().unwrap_or_default().replace(" # ", ", ");
        cases.push((
            name,
            project(1, 64, &synth(&format!("layer {layer}\nlfo1\nroute from=lfo1 to=pitch amount=0.2"))),
        ));
    }
    let chain = [EQ, "compressor"];
    cases.push(("32 tracks, no effects".into(), project(32, 1, &synth(SAWS))));
    cases.push(("32 tracks, mixed".into(), mixed(32, &chain, 2)));
    for effect in EFFECTS.split(' ').chain([EQ]) {
        cases
            .push((format!("8 of {}", effect.split(' ').next().unwrap_or_default()), mixed(8, &[effect], 0)));
    }
    cases.push(("8 of no effect".into(), mixed(8, &[], 0)));
    cases.retain(|(name, _)| word.as_ref().is_none_or(|word| name.contains(word)));
    println!("{:24} {:>6} {:>8} {:>8}", "share of the budget", "voices", "median", "99.9%");
    for (name, project) in cases {
        let path = folder.path().join("case.pianola");
        std::fs::write(&path, project.to_string())?;
        let (mut times, voices) = pianola::time_buffers(&path, BUFFERS, None)?;
        times.sort_unstable();
        let [median, slow] =
            [500, 999].map(|share| 100.0 * times[BUFFERS * share / 1000].div_duration_f64(BUDGET));
        println!("{name:24} {voices:6} {median:7.2}% {slow:7.2}%");
    }
    if word.as_ref().is_none_or(|word| "plug-in".contains(word)) {
        run_plugin_case(folder.path())?;
    }
    compare_cores(&folder.path().join("cores.pianola"), word.as_deref())
}
