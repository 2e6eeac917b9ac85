//! The step grid.

use super::*;
use crate::ui::steps::{self, Region};

impl User {
    fn in_steps() -> Self {
        let mut user = Self::new();
        user.keys("Ctrl+7");
        user.send(Message::Steps(steps::Message::Input(
            Region::Cells,
            Self::input(PointerAction::Resize, Point::ORIGIN, NONE),
        )));
        user.send(Message::Steps(steps::Message::UseDrumKit));
        user
    }

    /// Drags along the row of a key from one sixteenth to another, and up by `rise` pixels.
    fn on_steps(
        &mut self,
        press: PointerAction,
        modifiers: Modifiers,
        key: i32,
        [from, to]: [i64; 2],
        rise: f32,
    ) {
        let top = self.0.steps.placed_rows(&self.0.station).find(|row| row.0 == Key::clamped(key)).unwrap().1;
        for (act, step, rise) in
            [(press, from, 0.0), (PointerAction::Drag, to, rise), (PointerAction::Release, to, rise)]
        {
            let at = Point::new(self.0.piano_roll.viewport.time.x(Tick(240 * step + 120)), top + 10.0 - rise);
            self.send(Message::Steps(steps::Message::Input(Region::Cells, Self::input(act, at, modifiers))));
        }
    }
}

#[test]
fn hits_are_painted_and_erased_by_dragging_in_one_step_each() {
    let mut user = User::in_steps();
    user.on_steps(LEFT, NONE, 42, [0, 5], 0.0);
    user.on_steps(LEFT, NONE, 42, [1, 3], 0.0);
    user.on_steps(LEFT, NONE, 42, [5, 5], 0.0);
    assert_eq!(user.notes(), [(0, 42, 240), (960, 42, 240)]);
    user.keys("Ctrl+Z Ctrl+Z");
    assert_eq!(user.notes().len(), 6);
    user.send(Message::Steps(steps::Message::ToggleUsedOnly));
    assert_eq!(user.0.steps.keys(&user.0.station), [Key::clamped(42)]);
}

#[test]
fn a_hit_has_a_velocity_and_ratchets_which_swing_keeps() {
    let mut user = User::in_steps();
    user.on_steps(LEFT, NONE, 38, [0, 1], 0.0);
    user.on_steps(LEFT, NONE, 38, [1, 1], -20.0);
    user.on_steps(LEFT, Modifiers::COMMAND, 38, [1, 1], 0.0);
    assert_eq!(user.notes(), [(0, 38, 240), (240, 38, 120), (360, 38, 120)]);
    assert_eq!(
        user.0.station.current_track().unwrap().notes(Tick(361)..Tick(362)).next().unwrap().2.velocity.get(),
        70
    );
    user.send(Message::Steps(steps::Message::Swing(75)));
    user.0.piano_roll.swing = 50;
    user.on_steps(LEFT, NONE, 38, [3, 3], 0.0);
    assert_eq!(user.notes(), [(0, 38, 240), (360, 38, 60), (420, 38, 60), (840, 38, 120)]);
}

#[test]
fn a_kit_of_samples_has_rows_with_their_names() {
    let (folder, mut user) = (tempfile::tempdir().unwrap(), User::in_steps());
    let zone = |key: i32, name: &str| {
        let own = [("lokey", key), ("hikey", key), ("pitch_keytrack", 0)]
            .map(|(opcode, value)| (opcode.into(), value.to_string()));
        let mut zone = crate::song::Zone {
            file: Some(crate::testing::write_sine(folder.path(), name, 60)),
            own: own.into(),
            ..Default::default()
        };
        zone.set("loop_mode", "one_shot");
        std::sync::Arc::new(zone)
    };
    let kit = crate::song::Multisample {
        zones: vec![zone(36, "Boom.wav"), zone(40, "Crack.wav")],
        ..Default::default()
    };
    user.0.station.choose_instrument(crate::song::Instrument::Sampler(kit.into()));
    user.0.station.settle();
    assert_eq!(user.0.steps.keys(&user.0.station), [36, 40].map(Key::clamped));
    assert_eq!(user.0.station.key_name(Key::clamped(40), Tick::ZERO), "Crack (E2)");
}

#[test]
fn the_grid_opens_with_steps_that_can_be_clicked() {
    let mut user = User::with_two_notes();
    user.0.piano_roll.viewport.time.show(Tick::ZERO..Tick(400_000));
    user.keys("Ctrl+7");
    assert_eq!(user.0.piano_roll.viewport.time.visible().end.0 / 240, 64);
}
