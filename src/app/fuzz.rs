//! Feeds arbitrary bytes to a file reader and exercises the result. Used by `scripts/fuzz` and the tests.

use super::sounds::Sounds;
use crate::{
    dsp::Frame,
    engine::{EngineSettings, OfflineRenderer, RenderFlow, RenderOutputs, RenderRange, Snapshot},
    formats::{self, project, scala, smf},
    song::{Document, Song, Timeline},
};
use std::{
    path::Path,
    sync::{Arc, LazyLock},
};

const BLOCKS: usize = 24;
/// A MIDI file with two notes, a pitch bend and a drum hit.
const TUNE: &[u8] =
    b"MThd\0\0\0\x06\0\0\0\x01\x01\xF4MTrk\0\0\0\x1C\0\x90\x45\x7F\0\x90\x24\x20\0\x99\x26\x60\
                      \x05\xE0\x7F\x7F\x05\x80\x45\0\x05\x80\x24\0\0\xFF\x2F\0";

/// `extension` selects the reader. The file is written to `folder`, where an SFZ file finds its samples. Returns
/// whether the file was accepted.
pub fn feed(folder: &Path, extension: &str, bytes: &[u8]) -> bool {
    static BUILT_IN: LazyLock<Sounds> = LazyLock::new(Sounds::built_in);
    let (path, progress) = (folder.join("input").with_extension(extension), Default::default());
    let tune = || smf::read(TUNE).ok().map(|opened| opened.song);
    let use_it = || match extension {
        "mid" | "pianola" => {
            let song = formats::open_song(&path).ok()?.song;
            write_and_read_back(&song);
            play(&song, &BUILT_IN)
        }
        "scl" | "kbm" => {
            let (tuning, mut document) =
                (scala::open_into(&Default::default(), &path).ok()?, Document::new(tune()?));
            document.edit("Tuning", |editor| editor.set_tuning(tuning));
            write_and_read_back(document.song());
            play(document.song(), &BUILT_IN)
        }
        _ => play(&tune()?, &Sounds::with_override(&path, &progress).ok()?),
    };
    std::fs::write(&path, bytes).is_ok() && use_it().is_some()
}

fn write_and_read_back(song: &Song) {
    if let Ok(bytes) = project::write(song, None) {
        assert_eq!(project::read(&bytes, None).err(), None, "a project that was saved has to open");
    }
    if let Ok(bytes) = smf::write(song) {
        assert!(smf::read(&bytes).is_ok(), "a MIDI file that was written has to open");
    }
}

/// Renders a few blocks from the start of the song and from its middle.
fn play(song: &Song, sounds: &Sounds) -> Option<()> {
    let (timeline, settings) =
        (Arc::new(Timeline::of(song)), EngineSettings { polyphony: 16, ..EngineSettings::default() });
    let sounds = sounds.for_song(song, None, &Default::default()).ok()?;
    let middle = timeline.tempo.seconds(song.end()).min(3600.0) / 2.0;
    for from in [Frame(0), settings.rate.frames(middle)] {
        let snapshot = Snapshot::new(song, &timeline, &sounds.bank, None).with_media(&sounds.media);
        let (passage, mut blocks) = (RenderRange { from, until: None }, 1..BLOCKS);
        OfflineRenderer::new(settings, snapshot, passage, &RenderOutputs::MIX, 1).run(
            |outputs: &[&[[f32; 2]]], _| {
                assert!(
                    outputs[0].as_flattened().iter().all(|sample| sample.is_finite()),
                    "a sample is not finite"
                );
                blocks.next().map_or(RenderFlow::Break(()), |_| RenderFlow::Continue(()))
            },
        );
    }
    Some(())
}
