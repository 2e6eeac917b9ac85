//! The commands on notes, and the dialogs that preview them.

use super::{
    commands::Command,
    dialogs::{
        Dialog,
        form::{self, Form, Subject},
    },
    piano_roll::ScaleUse,
    window::{Focus, Window},
};
use crate::{
    app::{lanes::Lane, scale::Scale, transform::Transform},
    midi::Key,
};

fn transform_of(command: Command) -> Option<Transform> {
    Some(match command {
        Command::Quantize | Command::QuantizeWith => Transform::Quantize,
        Command::Humanize => Transform::Humanize,
        Command::Transpose => Transform::Transpose,
        Command::ScaleVelocity => Transform::Velocity,
        Command::Legato => Transform::Legato,
        Command::SplitNotes => Transform::Split,
        Command::Glue => Transform::Glue,
        Command::Strum => Transform::Strum,
        Command::Roll => Transform::Roll,
        Command::Stretch => Transform::Stretch,
        Command::Reverse => Transform::Reverse,
        Command::Invert => Transform::Invert,
        Command::Pedal => Transform::Pedal,
        Command::Thin => Transform::Thin,
        Command::Tidy => Transform::Tidy,
        _ => return None,
    })
}

impl Window {
    pub(super) fn run_notes(&mut self, command: Command) {
        let Some(transform) = transform_of(command) else { return };
        if self.focus == Focus::Tracks && self.station.picked_span().is_some() {
            let notes = self.station.picked_notes();
            if notes.is_empty() {
                return self.notice = Some("There are no notes in the selection".into());
            }
            self.station.select(notes);
        }
        let before = self.station.document().revision();
        self.open_form(Subject::Transform(transform));
        if command == Command::Quantize || transform.dials().is_empty() {
            self.update_form(form::Message::Accept);
            self.notice = (self.station.document().revision() == before)
                .then(|| format!("{}: there was nothing to change", transform.name()));
        }
    }

    pub(super) fn open_form(&mut self, subject: Subject) {
        let (roll, usual) =
            (&self.piano_roll, Vec::from_iter(subject.dials().iter().map(|dial| dial.usual())));
        let Scale { root, mode } = roll.scale(&self.station);
        let before = match subject {
            Subject::Scale => vec![root as i32, mode as i32, roll.scale_use as i32],
            Subject::Swing => vec![roll.swing],
            Subject::SplitByKey => vec![
                self.station.plays_drums().into(),
                self.station.selection_keys().map_or(usual[1], |keys| keys.0.get().max(1).into()),
            ],
            Subject::Transform(transform) => self.last_values.get(&transform).cloned().unwrap_or(usual),
            Subject::OtherLane | Subject::Sample(_) => usual,
        };
        let mut values = before.clone();
        match subject {
            Subject::Transform(Transform::Quantize) => values[1] = roll.swing,
            Subject::Scale => values[2] = values[2].max(1),
            _ => {}
        }
        self.station.finish_step();
        self.try_out(subject, &values);
        self.dialog = Some(Dialog::Form(Form { subject, values, before }));
    }

    fn try_out(&mut self, subject: Subject, values: &[i32]) {
        let roll = &mut self.piano_roll;
        match subject {
            Subject::Transform(transform) => {
                self.station.abandon_step();
                let scale = roll.scale(&self.station);
                self.station.transform(transform, values, (roll.snap, roll.swing), scale);
            }
            Subject::Scale => {
                roll.chosen_scale = Some(Scale { root: values[0] as usize, mode: values[1] as usize });
                roll.scale_use = [ScaleUse::Off, ScaleUse::Highlight, ScaleUse::Snap][values[2] as usize];
            }
            Subject::Swing => roll.swing = values[0],
            Subject::SplitByKey | Subject::OtherLane | Subject::Sample(_) => {}
        }
    }

    pub(super) fn update_form(&mut self, message: form::Message) {
        let Some(Dialog::Form(mut form)) = self.dialog.take() else { return };
        match (message, form.subject) {
            (form::Message::Set(index, value), subject) => {
                form.values[index] = value;
                self.try_out(subject, &form.values);
                self.dialog = Some(Dialog::Form(form));
            }
            (_, Subject::Transform(transform)) => {
                self.station.finish_step();
                // The grid adopts the quantize swing, so that notes drawn later match.
                self.piano_roll.swing =
                    if transform == Transform::Quantize { form.values[1] } else { self.piano_roll.swing };
                self.last_values.insert(transform, form.values);
            }
            (_, Subject::SplitByKey) => {
                let count = self
                    .station
                    .split_track_by_key((form.values[0] == 0).then(|| Key::clamped(form.values[1])));
                self.tell_of_split(count);
            }
            (_, Subject::OtherLane) => self.piano_roll.show_lane(Lane::Controller(form.values[0] as u8)),
            (_, Subject::Sample(reworking)) => {
                self.station.rework_samples(&self.instrument.chosen, reworking.tool(&form.values))
            }
            (_, Subject::Scale | Subject::Swing) => {}
        }
    }

    pub(super) fn abandon_form(&mut self, form: &Form) {
        match form.subject {
            Subject::Transform(_) => self.station.abandon_step(),
            subject => self.try_out(subject, &form.before),
        }
    }

    pub(super) fn tell_of_split(&mut self, tracks: usize) {
        self.notice = Some(if tracks > 1 {
            format!("Split into {tracks} tracks")
        } else {
            "There was nothing to split off".into()
        });
    }
}
