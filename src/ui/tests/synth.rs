//! The synth editor, patch files, kits and the program map.

use super::*;
use crate::{
    app::{
        dial::{Dial, ParameterAddress},
        mixdown,
        settings::UserPaths,
    },
    formats::{self, dx7},
    midi::Program,
    song::Instrument,
    sound::{GeneralMidiSound, Sound, Source},
    ui::{
        browser::{self, BrowserAction},
        dialogs::{Dialog, program_map},
        files,
        purpose::FilePurpose,
        synth::{self, LayerAction, curve::EditableCurve, page::SynthPage},
    },
};

impl User {
    fn with_patch(command: Command) -> Self {
        let mut user = Self::with_two_notes();
        user.send(Message::Run(command));
        user.panels(&[(PointerAction::Resize, Point::ORIGIN)]);
        user
    }

    fn synth(&mut self, message: synth::Message) {
        self.send(Message::Synth(message));
    }

    fn panels(&mut self, acts: &[(PointerAction, Point)]) {
        for &(act, at) in acts {
            self.synth(synth::Message::Input(synth::Region::Panels, Self::input(act, at, NONE)));
        }
    }

    fn pull(&mut self, from: Point, by: Vector) {
        self.panels(&[
            (LEFT, from),
            (PointerAction::Drag, from + by * 0.5),
            (PointerAction::Drag, from + by),
            (PointerAction::Release, from + by),
        ]);
    }

    fn dial(&self, address: &str) -> Dial {
        ParameterAddress::read(address).unwrap().dial(self.0.station.patch().unwrap()).unwrap()
    }

    fn place_of(&self, address: &str) -> Point {
        let dials =
            self.0.synth.panels(self.0.station.patch().unwrap()).into_iter().flat_map(|panel| panel.dials);
        dials.into_iter().find(|(_, dial)| dial.address.to_string() == address).unwrap().0.center()
    }

    fn handle(&self, section: &str, index: usize) -> Point {
        let patch = self.0.station.patch().unwrap();
        let panel = self.0.synth.panels(patch).into_iter().find(|panel| panel.section == section).unwrap();
        EditableCurve::of(&panel, patch, 0).unwrap().handles[index].at
    }

    fn use_file(&mut self, purpose: FilePurpose, path: &std::path::Path) {
        self.send(files::Message::Use(purpose, path.into()));
        self.settle();
    }

    fn settle(&mut self) {
        while self.0.station.is_busy() {
            self.send(Message::Frame);
        }
    }

    fn find(&mut self, words: &str) {
        self.send(Message::Browser(browser::Message::Search(words.into())));
        self.send(Message::Browser(browser::Message::TakeFirst));
    }

    fn sound_name(&self) -> &str {
        self.0.station.sound_name(self.0.station.current_track().unwrap())
    }

    fn mixdown(&mut self) -> Vec<u8> {
        self.settle();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("mix.wav");
        let mut export = crate::app::export::Export::start(
            &mut self.0.station,
            mixdown::MixdownOptions::default(),
            path.clone(),
        );
        while export.job.outcome().is_none() {
            std::thread::yield_now();
        }
        std::fs::read(path).unwrap()
    }
}

#[test]
fn a_knob_makes_a_program_the_tracks_own_in_one_step_and_the_project_keeps_it() {
    let mut user = User::with_patch(Command::Instrument);
    let before = user.mixdown();
    user.synth(synth::Message::Show(SynthPage::Layers));
    user.pull(user.place_of("1/layer/pan"), Vector::new(0.0, -100.0));
    assert_eq!((user.dial("1/layer/pan").share(), user.sound_name()), (1.0, "Acoustic Grand"));
    let edited = user.mixdown();
    assert!(edited != before);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("song.pianola");
    user.use_file(FilePurpose::Save(None), &path);
    assert_eq!(&formats::open_song(&path).unwrap().song, user.0.station.song());
    user.keys("Ctrl+Z");
    assert_eq!(user.0.station.current_track().unwrap().instrument, Instrument::GeneralMidi);
    user.use_file(FilePurpose::Open, &path);
    assert!(user.mixdown() == edited);
}

#[test]
fn values_are_typed_as_people_type_them_and_escape_takes_a_drag_back() {
    let mut user = User::with_patch(Command::NewSubtractive);
    for (page, address, typed, shown) in [
        (SynthPage::Filters, "1/filter1/cutoff", "1,25k", "1.25 kHz"),
        (SynthPage::Envelopes, "1/amp/attack", "250", "250 ms"),
        (SynthPage::Envelopes, "1/amp/release", "1.5 s", "1.5 s"),
        (SynthPage::Layers, "1/layer/lowkey", "c#3", "C#3"),
        (SynthPage::Source, "1/osc2/cents", "-7 cents", "-7 ct"),
    ] {
        user.synth(synth::Message::Show(page));
        user.panels(&[(PointerAction::DoublePress, user.place_of(address))]);
        user.enter(typed);
        assert_eq!(user.dial(address).text(), shown);
    }
    let at = user.place_of("1/osc2/cents");
    user.panels(&[(LEFT, at), (PointerAction::Drag, at + Vector::new(40.0, 0.0))]);
    assert_eq!(user.dial("1/osc2/cents").value, "33");
    user.send(Message::Escape);
    user.panels(&[(PointerAction::DoublePress, at)]);
    user.enter("500");
    assert_eq!(user.0.entry.as_ref().unwrap().refusal.as_deref(), Some("cents=500: use -100 to 100 cents"));
    assert_eq!(user.dial("1/osc2/cents").value, "-7");
}

#[test]
fn the_handles_of_envelopes_and_filters_follow_the_pointer() {
    let mut user = User::with_patch(Command::NewFm);
    user.synth(synth::Message::Set(ParameterAddress::new(0, "filter1", "mode"), "lowpass"));
    for (page, section, index, by) in [
        (SynthPage::Source, "op2", 1, Vector::new(20.0, 24.0)),
        (SynthPage::Envelopes, "amp", 3, Vector::new(-20.0, 24.0)),
        (SynthPage::Filters, "filter1", 0, Vector::new(30.0, 0.0)),
    ] {
        user.synth(synth::Message::Show(page));
        let from = user.handle(section, index);
        user.pull(from, by);
        assert!(user.handle(section, index).distance(from + by) < 1.0, "{section}");
    }
}

#[test]
fn layers_and_routes_are_added_and_removed() {
    let mut user = User::with_patch(Command::NewSubtractive);
    user.synth(synth::Message::Layers(LayerAction::Add("fm")));
    user.synth(synth::Message::Show(SynthPage::Modulation));
    user.synth(synth::Message::AddRoute);
    user.panels(&[(LEFT, user.place_of("2/route1/to"))]);
    assert!(
        matches!(&user.0.dialog, Some(Dialog::Words(words)) if words.offered.iter().any(|line| (&*line.0, line.1) == ("cutoff1", true)))
    );
    user.send(Message::Escape);
    user.pull(user.place_of("2/route1/amount"), Vector::new(25.0, 0.0));
    assert_eq!(user.dial("2/route1/amount").text(), "24 st");
    let panels = user.0.synth.panels(user.0.station.patch().unwrap());
    user.panels(&[(LEFT, panels.iter().find_map(|panel| panel.cross()).unwrap().0.center())]);
    assert!(user.0.station.patch().unwrap().layers[1].routes.is_empty());
    user.synth(synth::Message::Layers(LayerAction::Show(0)));
    user.synth(synth::Message::Layers(LayerAction::Remove));
    assert_eq!(user.0.station.patch().unwrap().source_name(), "fm");
}

#[test]
fn every_parameter_has_one_dial_and_no_panels_overlap() {
    for source in Source::synthesizers() {
        let mut user = User::with_patch(Command::NewFm);
        user.synth(synth::Message::Layers(LayerAction::Change(source.name())));
        let patch = user.0.station.patch().unwrap();
        let (layer, mut dials) = (&patch.layers[0], 0);
        for panels in SynthPage::all(layer).map(|(page, _)| page.panels(patch, (0, 0), 900.0)) {
            for (index, panel) in panels.iter().enumerate() {
                assert!(panels[..index].iter().all(|other| !other.bounds.intersects(&panel.bounds)));
                dials += panel.dials.len();
            }
        }
        let declared = |section| crate::app::dial::group(patch, 0, section).unwrap().declarations().len();
        // Only one of the sections drawn in the diagram shows its knobs.
        let is_row =
            |section: &&str| source.about().rows.contains(&section.trim_end_matches(char::is_numeric));
        let shown = layer.sections().filter(|section| !is_row(section)).chain(layer.sections().find(is_row));
        assert_eq!(
            dials - 4 * layer.routes.len(),
            shown.chain(["patch", "layer"]).map(declared).sum::<usize>(),
            "{}",
            source.name()
        );
    }
}

#[test]
fn a_saved_patch_and_a_kept_program_map_are_there_in_the_next_run() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        let mut user = User(Window::new(Workstation::silent_in(Some(UserPaths::within(folder.path())))));
        user.settle();
        user
    };
    let mut user = start();
    user.send(Message::Run(Command::NewFm));
    user.send(Message::Run(Command::SavePatch));
    user.use_file(FilePurpose::SavePatch, &folder.path().join("patches/Tin Roof.txt"));
    let mut user = start();
    user.send(Message::Run(Command::ProgramMap));
    for message in [browser::Message::Search("my tin".into()), browser::Message::TakeFirst] {
        user.send(Message::ProgramMap(program_map::Message::Browser(message)));
    }
    user.send(Message::ProgramMap(program_map::Message::Keep));
    assert_eq!(start().sound_name(), "Tin Roof");
}

#[test]
fn a_mapped_program_sounds_as_its_stand_in_does() {
    let (mut mapped, mut chosen) = (User::with_two_notes(), User::with_two_notes());
    let (piano, flute) = (GeneralMidiSound::Program(Program::PIANO), Sound::Program(Program::clamped(73)));
    let before = mapped.mixdown();
    mapped.0.station.map_to_built_in(piano, flute);
    chosen.send(Message::Browser(browser::Message::Choose(BrowserAction::Sound(flute))));
    assert!(mapped.mixdown() == chosen.mixdown());
    let folder = tempfile::tempdir().unwrap();
    crate::testing::write_sine(folder.path(), "hum C4.wav", 60);
    mapped.0.station.map_to_bank(piano, folder.path().into());
    assert!(mapped.mixdown() != chosen.mixdown());
    assert_eq!(mapped.0.station.song().files().len(), 1);
    mapped.0.station.map_program(piano, None);
    assert!(mapped.mixdown() == before);
}

#[test]
fn a_dropped_dx7_bank_plays_and_is_saved_with_its_edit() {
    let (mut user, folder) = (User::with_patch(Command::NewFm), tempfile::tempdir().unwrap());
    let voice =
        |name: &str| crate::sound::Patch { name: name.into(), ..user.0.station.patch().unwrap().clone() };
    let (old, new) = (folder.path().join("old.syx"), folder.path().join("new.syx"));
    std::fs::write(&old, dx7::write_bank(&[voice("ONE"), voice("TWO")]).unwrap()).unwrap();
    user.send(files::Message::Dropped(old));
    user.settle();
    assert_eq!(user.sound_name(), "ONE");
    user.find("old two");
    user.synth(synth::Message::Set(ParameterAddress::new(0, "fm", "algorithm"), "17"));
    user.use_file(FilePurpose::SaveDx7Bank, &new);
    let algorithm = |patch| ParameterAddress::new(0, "fm", "algorithm").dial(patch).unwrap().value;
    let saved = dx7::open(&new).unwrap().patches;
    assert_eq!((saved.len(), &*algorithm(&saved[0]), &*algorithm(&saved[1])), (32, "1", "17"));
}

#[test]
fn a_kit_is_chosen_in_one_step_and_its_hits_are_drawn_short() {
    let mut user = User::with_two_notes();
    user.find("brush kit");
    assert_eq!((user.sound_name(), user.0.station.plays_drums()), ("Brush Kit", true));
    user.keys("Ctrl+Z");
    assert_eq!(user.sound_name(), "Acoustic Grand");
    user.find("standard kit");
    user.drag(LEFT, NONE, (3850, 62), (3850, 62));
    assert_eq!(user.notes().last(), Some(&(3840, 62, 240)));
}

#[test]
fn one_stroke_draws_every_partial_that_it_passes_in_one_undo_step() {
    let mut user = User::with_patch(Command::NewFm);
    user.synth(synth::Message::Layers(LayerAction::Change("additive")));
    let room = user.0.synth.panels(user.0.station.patch().unwrap())[0].picture.unwrap().0;
    user.pull(Point::new(room.center_x(), room.y + 1.0), Vector::new(room.width, 0.0));
    let levels =
        |user: &User| [30, 34, 50, 64].map(|number| user.dial(&format!("1/partial{number}/level")).value);
    assert_eq!(levels(&user), ["0", "1", "1", "1"]);
    user.pull(user.place_of("1/partial64/decay"), Vector::new(0.0, -40.0));
    assert_ne!(user.dial("1/partial64/decay").value, "0");
    user.keys("Ctrl+Z Ctrl+Z");
    assert_eq!(levels(&user), ["0"; 4]);
}
