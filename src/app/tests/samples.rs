//! Sampled instruments in a song: loading, saving, moving and collecting them.

use crate::{
    app::{
        UserNotification, Workstation,
        bank_list::BankContents,
        settings::UserPaths,
        zones::{ZoneSelection, setting},
    },
    formats::{self, sf2::testing::font},
    midi::{Key, Program, Velocity},
    song::Tick,
    sound::{PresetNumber, Sound},
    testing::write_sine,
};
use std::{fs, path::Path, sync::Arc};

impl Workstation {
    /// Waits for all background work and returns its notifications.
    pub fn settle(&mut self) -> Vec<UserNotification> {
        while self.is_busy() {
            std::thread::yield_now();
            self.poll();
        }
        std::iter::from_fn(|| self.notifications.take(false))
            .filter(|notification| {
                !matches!(notification, UserNotification::Loaded(_) | UserNotification::Notice(_))
            })
            .collect()
    }

    pub fn open(&mut self, path: &Path) -> Vec<UserNotification> {
        self.adopt(formats::open_song(path).unwrap(), path);
        self.settle()
    }

    /// Each zone's lowest key, root and highest key.
    pub fn mapping(&self) -> Vec<(i32, u8, i32)> {
        let zones = self.multisample().unwrap().zones.iter();
        zones.map(|zone| (*zone.keys().start(), zone.root().unwrap().get(), *zone.keys().end())).collect()
    }

    fn layers(&self) -> usize {
        self.bank().patch(self.current_sound().unwrap(), Key::MIDDLE_C).map_or(0, |patch| patch.layers.len())
    }
}

/// The instrument is made of `Flöte/C4.wav` and `Flöte/C5.wav`.
pub fn with_flute(folder: &Path) -> Workstation {
    write_sine(folder, "Flöte/C4.wav", 60);
    write_sine(folder, "Flöte/C5.wav", 72);
    let mut station = Workstation::silent();
    station.choose_bank(folder.join("Flöte"));
    assert_eq!(station.settle(), []);
    station
}

fn set(station: &mut Workstation, chosen: ZoneSelection, opcode: &str, value: f64) {
    station.adjust_setting(&chosen, setting::all().find(|setting| setting.opcode == opcode).unwrap(), value);
    station.finish_step();
}

#[test]
fn added_samples_find_their_keys_and_no_file_is_loaded_twice() {
    let folder = tempfile::tempdir().unwrap();
    let (mut station, middle) = (with_flute(folder.path()), write_sine(folder.path(), "Flöte/C4.wav", 60));
    let first = Arc::clone(station.sounds().samples.get(&middle).unwrap());
    station.add_samples(vec![write_sine(folder.path(), "Flöte/C3.wav", 48).to_path_buf()]);
    station.settle();
    assert_eq!(station.mapping(), [(0, 48, 54), (55, 60, 66), (67, 72, 127)]);

    set(&mut station, [1].into(), "volume", -6.0);
    station.add_samples(vec![write_sine(folder.path(), "unnamed.wav", 66).to_path_buf()]);
    station.settle();
    assert_eq!(station.mapping(), [(0, 48, 54), (55, 60, 63), (70, 72, 127), (64, 66, 69)]);
    assert_eq!((station.multisample().unwrap().zones[1].get("volume"), station.layers()), (Some("-6"), 4));
    assert!(Arc::ptr_eq(&first, station.sounds().samples.get(&middle).unwrap()));

    (0..4).for_each(|_| station.undo());
    station.settle();
    assert_eq!(station.sounds().samples.iter().count(), 0);
}

#[test]
fn a_project_moves_with_its_samples_or_without_them() {
    let (root, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (old, new) = (root.path().join("old"), root.path().join("new"));
    let mut station = with_flute(&old);
    fs::create_dir(old.join("songs")).unwrap();
    station.save_project(&old.join("songs/a.pianola")).unwrap();
    assert!(fs::read_to_string(old.join("songs/a.pianola")).unwrap().contains("[\"../Flöte/C4.wav\",{"));

    fs::copy(old.join("songs/a.pianola"), elsewhere.path().join("a.pianola")).unwrap();
    let song = station.song().clone();
    assert_eq!((station.open(&elsewhere.path().join("a.pianola")), station.song()), (vec![], &song));

    fs::rename(&old, &new).unwrap();
    let mut station = Workstation::silent();
    assert_eq!((station.open(&new.join("songs/a.pianola")), station.layers()), (vec![], 2));
}

#[test]
fn missing_samples_are_named_kept_located_and_collected() {
    let temporary = tempfile::tempdir().unwrap();
    let root = temporary.path().canonicalize().unwrap();
    let (project, lost) = (root.join("a.pianola"), root.join("Flöte/C5.wav"));
    with_flute(&root).save_project(&project).unwrap();
    fs::remove_file(&lost).unwrap();
    write_sine(&root, "disk/Bass/C5.wav", 36);
    let moved = write_sine(&root, "disk/more/flöte/c5.WAV", 72);

    let (mut station, before) = (Workstation::silent(), fs::read(&project).unwrap());
    assert_eq!(
        (station.open(&project), station.layers()),
        (vec![UserNotification::Missing(vec![lost.into()])], 1)
    );
    station.save_project(&project).unwrap();
    assert_eq!(fs::read(&project).unwrap(), before);

    station.locate_samples(root.join("disk"));
    assert_eq!((station.settle(), station.layers()), (vec![], 2));
    assert!(station.song().files().contains(&moved));

    station.collect_samples();
    assert_eq!((station.settle(), station.document().is_dirty()), (vec![], false));
    ["disk", "Flöte"].into_iter().for_each(|folder| fs::remove_dir_all(root.join(folder)).unwrap());
    let mut station = Workstation::silent();
    assert_eq!((station.open(&project), station.layers()), (vec![], 2));
}

#[test]
fn an_sfz_keeps_every_opcode_through_a_project_and_a_save() {
    let folder = tempfile::tempdir().unwrap();
    write_sine(folder.path(), "my samples/a b.wav", 60);
    let text = "<control> default_path=my samples\\ octave_offset=1 set_cc20=64 <global> volume=-3 unheard_of=1
        <group> sample=a b.wav locc20=10 hichanaft=90 <region> key=c3 <region> lokey=49 volume=0 pan_curvecc1=9
        <group> <region> sample=*sine <curve> curve_index=9 v64=1";
    fs::write(folder.path().join("in.sfz"), text).unwrap();
    let mut station = Workstation::silent();
    station.choose_bank(folder.path().join("in.sfz"));
    station.settle();
    let first = Arc::clone(station.multisample().unwrap());
    assert_eq!((first.zones[0].keys(), first.zones[1].keys()), (60..=60, 61..=127));

    station.save_project(&folder.path().join("a.pianola")).unwrap();
    station.open(&folder.path().join("a.pianola"));
    fs::create_dir(folder.path().join("out")).unwrap();
    station.save_sfz(&folder.path().join("out/in.sfz")).unwrap();
    station.new_song();
    station.choose_bank(folder.path().join("out/in.sfz"));
    station.settle();
    assert_eq!(station.multisample(), Some(&first));
}

#[test]
fn the_default_soundfont_is_remembered_and_loads_only_what_is_played() {
    let temporary = tempfile::tempdir().unwrap();
    let (root, home) = (temporary.path().canonicalize().unwrap(), Some(UserPaths::within(temporary.path())));
    fs::write(root.join("bank.sf2"), font(&[(0, 0, &[], &[]), (0, 1, &[], &[])])).unwrap();
    let mut station = Workstation::silent_in(home.clone());
    station.add_to_browser(&root);
    station.change_settings(|settings| settings.soundfont = Some(root.join("bank.sf2")));

    let mut station = Workstation::silent_in(home);
    station.draw_note(Tick::ZERO, Key::MIDDLE_C, Velocity::DEFAULT, Tick(960));
    let source = |station: &mut Workstation, bank, program| {
        station.settle();
        let (program, key) = (Program::clamped(program), Key::MIDDLE_C);
        station
            .bank()
            .choose(Sound::Program(program), PresetNumber { bank, program }, key)
            .unwrap()
            .source_name()
            == "sampler"
    };
    assert_eq!([0, 1].map(|program| source(&mut station, 0, program)), [true, false]);
    station.choose_sound(Sound::Program(Program::clamped(1)));
    assert_eq!([0, 1].map(|program| source(&mut station, 0, program)), [false, true]);

    let BankContents::Presets(presets) = station.bank_entries()[0].holding.clone() else {
        panic!("no SoundFont is listed")
    };
    station.set_soundfont(None);
    station.choose_instrument(crate::song::Instrument::Preset(presets[0].clone()));
    station.save_project(&root.join("a.pianola")).unwrap();
    assert_eq!(
        (station.open(&root.join("a.pianola")), station.layers(), station.song().soundfont.clone()),
        (vec![], 1, None)
    );
}

#[test]
fn broken_settings_are_kept_and_told_of() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("settings.json"), "{\"banks\": [").unwrap();
    let notifications = Workstation::silent_in(Some(UserPaths::within(folder.path()))).settle();
    assert!(
        matches!(&notifications[..], [UserNotification::Problem { body, .. }] if body.contains("settings.json.broken"))
    );
    assert_eq!(fs::read(folder.path().join("settings.json.broken")).unwrap(), b"{\"banks\": [");
}
