//! Every file is opened both as a sample and as a clip.

mod containers;
mod flac;
mod lossy;

use super::*;
use crate::{dsp::SampleRate, sound::AudioFileReader};

/// Returns each channel's values and the warnings, after checking that a clip gives the same.
fn opened(bytes: &[u8]) -> (Vec<Vec<f32>>, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let sample = open(file.path()).unwrap();
    let clip = disk_reader::open(file.path(), SampleRate(sample.rate()), &Default::default()).unwrap();
    assert_eq!((clip.frames() as usize, clip.channels()), (sample.len(), sample.waves.len()));
    assert_eq!(clip.warnings, sample.warnings);
    let mut values = vec![0.0; sample.len() * clip.channels()];
    clip.read(0, &mut values);
    let side = |channel| Vec::from_iter(values.iter().copied().skip(channel).step_by(clip.channels()));
    let sides = Vec::from_iter((0..clip.channels()).map(side));
    for (side, wave) in sides.iter().zip(&sample.waves) {
        assert!(largest_difference(side, &wave.to_vec()) <= 1.0 / 32_768.0);
    }
    (sides, sample.warnings.join("\n"))
}

fn largest_difference(first: &[f32], second: &[f32]) -> f32 {
    assert_eq!(first.len(), second.len());
    first.iter().zip(second).map(|(first, second)| (first - second).abs()).fold(0.0, f32::max)
}

fn refusal(bytes: &[u8]) -> String {
    decode(bytes.to_vec()).unwrap_err()
}

fn chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

/// Mono at 8 kHz. `more` follows the usual fields.
fn wav_format([tag, block, bits]: [u16; 3], more: &[i16]) -> Vec<u8> {
    let fields = [tag, 1, 8000, 0, 8000, 0, block, bits, 2 * more.len() as u16].into_iter();
    fields.chain(more.iter().map(|&field| field as u16)).flat_map(u16::to_le_bytes).collect()
}

fn wav(format: &[u8], before: &[u8], data: &[u8]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE", &chunk(b"fmt ", format)[..], before, &chunk(b"data", data)].concat())
}

fn comment_block(comments: &[&str]) -> Vec<u8> {
    let entries = comments.iter().flat_map(|comment| chunk(b"", comment.as_bytes()));
    chunk(b"", b"test").into_iter().chain((comments.len() as u32).to_le_bytes()).chain(entries).collect()
}

const ID3_TAG: &[u8] = b"ID3\x04\0\0\0\0\0\x03abc";
