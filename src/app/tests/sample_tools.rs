//! Reworking samples, and synthesizers that play from files.

use crate::{
    app::{
        UserNotification, Workstation,
        zones::{
            markers::{Marker, ZoneMarkers},
            tools::SampleTool,
        },
    },
    dsp::{decibels_of_gain, measure},
    formats,
    song::Zone,
    sound::Source,
    testing::write_sine,
};
use std::{fs, path::Path, sync::Arc};

impl Workstation {
    fn zone(&self) -> &Zone {
        &self.multisample().unwrap().zones[0]
    }

    fn sound_of_zone(&self) -> Vec<f32> {
        self.sample_of(self.zone()).unwrap().waves[0].to_vec()
    }

    fn reworked(&mut self, tool: SampleTool) -> Vec<f32> {
        self.process_samples(&[0].into(), tool);
        assert_eq!(self.settle(), []);
        self.sound_of_zone()
    }
}

/// The instrument is `tone/A4.wav`, and the song is saved as `song.pianola`.
fn with_tone(folder: &Path) -> Workstation {
    write_sine(folder, "tone/A4.wav", 69);
    let mut station = Workstation::silent();
    station.choose_bank(folder.join("tone"));
    station.settle();
    station.save_project(&folder.join("song.pianola")).unwrap();
    station
}

#[test]
fn reversing_twice_is_exact_and_the_file_of_the_user_is_never_changed() {
    let folder = tempfile::tempdir().unwrap();
    let (mut station, file) = (with_tone(folder.path()), folder.path().join("tone/A4.wav"));
    let (bytes, zone, sound) = (fs::read(&file).unwrap(), station.zone().clone(), station.sound_of_zone());
    assert!(station.reworked(SampleTool::Reverse).iter().rev().eq(&sound));
    assert_eq!(station.reworked(SampleTool::Reverse), sound);
    assert!(station.zone().file.as_ref().unwrap().parent().unwrap().ends_with("song audio"));
    (0..2).for_each(|_| station.undo());
    assert_eq!((station.zone(), fs::read(&file).unwrap()), (&zone, bytes));
}

#[test]
fn a_sample_is_trimmed_to_its_markers_normalised_and_faded() {
    let folder = tempfile::tempdir().unwrap();
    let mut station = with_tone(folder.path());
    let (sound, track) = (station.sound_of_zone(), station.selected_tracks.track().unwrap());
    station.adjust_multisample("Markers", track, |own, _| {
        for (marker, frame) in [(Marker::Start, 1000), (Marker::End, 21_000)] {
            marker.store(Arc::make_mut(&mut own.zones[0]), frame);
        }
    });
    assert_eq!(station.reworked(SampleTool::Trim), sound[1000..21_000]);
    assert_eq!(ZoneMarkers::of(station.zone(), station.sample_of(station.zone()).unwrap()).span(), 0..20_000);
    assert!((decibels_of_gain(measure::peak(&station.reworked(SampleTool::Normalise))) + 1.0).abs() < 0.001);
    let faded = station.reworked(SampleTool::Fade(0.1, 0.2));
    let [start, half_way, middle, end] =
        [0, 2155, 8000, 19_900].map(|frame| measure::peak(&faded[frame..][..100]));
    assert!(start < 0.002 && end < 0.002 && middle > 0.89 && (half_way / middle - 0.5).abs() < 0.02);
}

#[test]
fn stretching_keeps_the_pitch_and_shifting_the_length() {
    let folder = tempfile::tempdir().unwrap();
    let mut station = with_tone(folder.path());
    let frames = station.sound_of_zone().len();
    for (tool, key) in [(SampleTool::Stretch(2.0), 69.0), (SampleTool::Shift(7.0), 76.0)] {
        let sound = station.reworked(tool);
        assert!(
            sound.len() == 2 * frames && (measure::pitch(&sound, 44_100.0) - key).abs() < 0.01,
            "{tool:?}"
        );
    }
}

#[test]
fn resynthesis_puts_an_additive_patch_on_a_new_track() {
    let folder = tempfile::tempdir().unwrap();
    let mut station = with_tone(folder.path());
    let old = station.selected_tracks.track();
    station.resynthesise(&[0].into());
    assert!(station.settle().is_empty() && station.selected_tracks.track() != old);
    let Source::Additive(own) = &station.patch().unwrap().layers[0].source else { panic!("another source") };
    assert!(
        own.partials[0].level == 1.0 && (own.partials[0].ratio - 1.0).abs() < 0.001 && own.level_sum() < 1.01
    );
}

#[test]
fn the_file_of_a_layer_moves_with_its_project_and_is_named_when_it_is_missing() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (folder.path().join("old"), folder.path().join("new"));
    let mut station = with_tone(&old);
    station.new_patch("granular");
    station.load_layer_file(0, &old.join("song.pianola"));
    assert!(
        matches!(&station.settle()[..], [UserNotification::Problem { .. }])
            && station.patch().unwrap().files().count() == 0
    );
    station.load_layer_file(0, &old.join("tone/A4.wav"));
    assert_eq!(station.settle(), []);
    station.save_project(&old.join("song.pianola")).unwrap();
    fs::rename(&old, &new).unwrap();

    let (song, caption) =
        (new.join("song.pianola"), |own: &Workstation| own.patch().unwrap().layers[0].file_caption());
    assert_eq!((station.open(&song), caption(&station)), (vec![], "A4.wav".into()));
    assert_eq!(formats::open_song(&song).unwrap().song.files().len(), 1);
    fs::remove_file(new.join("tone/A4.wav")).unwrap();
    assert!(format!("{:?}", station.open(&song)).contains("A4.wav"));
    assert_eq!((station.missing_files().len(), caption(&station)), (1, "A4.wav is not loaded".into()));
}
