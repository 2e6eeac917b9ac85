//! Synthesizes the banks in `sample-banks/`: `cargo run --release --example sample_banks [FOLDER]`.
//! All chance comes from fixed seeds, so a second run writes the same files.

mod choir;
mod drums;
mod kit;
mod signal;
mod wav;

use std::{error::Error, fs, path::PathBuf};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> Outcome {
    let banks = std::env::args_os().nth(1).map_or_else(|| "sample-banks".into(), PathBuf::from);
    let [choir, kit] = ["glass-choir", "pocket-kit"].map(|name| banks.join(name));
    fs::create_dir_all(&choir)?;
    fs::create_dir_all(&kit)?;
    choir::write(&choir)?;
    kit::write(&kit)
}
