//! Times the audio buffer in which the engine seeks through many controller messages:
//! `cargo bench --features bench --bench seek`.

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use std::error::Error;

fn controller(index: u32) -> TrackEvent<'static> {
    let message = MidiMessage::Controller { controller: 11.into(), value: (index as u8 / 2).into() };
    TrackEvent { delta: 1.into(), kind: TrackEventKind::Midi { channel: 0.into(), message } }
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("controllers.mid");
    for count in [10_000, 1_000_000] {
        let end = TrackEvent { delta: 0.into(), kind: TrackEventKind::Meta(MetaMessage::EndOfTrack) };
        let tracks = vec![(0..count).map(controller).chain([end]).collect()];
        Smf { header: Header::new(Format::Parallel, Timing::Metrical(480.into())), tracks }.save(&path)?;
        let (setup, slowest) = pianola::time_seeks(&path)?;
        println!("{count:8} messages: slowest buffer {slowest:.1?}, setup on the main thread {setup:.1?}");
    }
    Ok(())
}
