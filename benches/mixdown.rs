//! Times whole mixdowns on one thread, file and all: `cargo bench --bench mixdown -- SONG...`.
//! Without songs it takes the demo.

use pianola::{Bank, Mixdown, Song};
use std::{error::Error, path::Path, time::Instant};

/// Other work on the machine only ever adds time, so the best run counts.
const RUNS: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let mut songs: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    if songs.is_empty() {
        songs.push("projects/night-ferry.pianola".into());
    }
    let (folder, mixdown, mut speeds) = (tempfile::tempdir()?, Mixdown::new(&Bank::built_in()), Vec::new());
    for path in songs.iter().map(Path::new) {
        let mut speed = 0f64;
        for _ in 0..RUNS {
            let started = Instant::now();
            let song = Song::open(path)?;
            mixdown.render(&song, folder.path().join("mix.wav"))?;
            speed = speed.max(song.duration().as_secs_f64() / started.elapsed().as_secs_f64());
        }
        println!("{speed:6.0}x real time  {}", path.file_name().unwrap_or_default().display());
        speeds.push(speed);
    }
    speeds.sort_by(f64::total_cmp);
    println!("slowest {:.0}x, median {:.0}x", speeds[0], speeds[speeds.len() / 2]);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak memory {}", peak.trim());
    }
    Ok(())
}
