//! The commands on notes, and the dialogs that preview them.

use super::{
    commands::Command,
    dialogs::{
        Dialog,
        form::{self, Form, FormKind},
    },
    piano_roll::ScaleUse,
    window::{Focus, Window},
};
use crate::{
    app::{lanes::ControllerLane, scale::Scale, transform::NoteTransform},
    midi::Key,
    song::grid::Snap,
};

fn transform_of(command: Command) -> Option<NoteTransform> {
    Some(match command {
        Command::Quantize | Command::QuantizeWith => NoteTransform::Quantize,
        Command::Humanize => NoteTransform::Humanize,
        Command::Transpose => NoteTransform::Transpose,
        Command::ScaleVelocity => NoteTransform::Velocity,
        Command::Legato => NoteTransform::Legato,
        Command::SplitNotes => NoteTransform::Split,
        Command::Glue => NoteTransform::Glue,
        Command::Strum => NoteTransform::Strum,
        Command::Roll => NoteTransform::Roll,
        Command::Stretch => NoteTransform::Stretch,
        Command::Reverse => NoteTransform::Reverse,
        Command::Invert => NoteTransform::Invert,
        Command::Pedal => NoteTransform::Pedal,
        Command::Thin => NoteTransform::Thin,
        Command::Tidy => NoteTransform::Tidy,
        Command::Chance => NoteTransform::Chance,
        Command::ApplyGroove => NoteTransform::Groove,
        Command::ClearExpression => NoteTransform::ClearExpression,
        _ => return None,
    })
}

impl Window {
    pub(super) fn run_notes(&mut self, command: Command) {
        let Some(transform) = transform_of(command) else {
            self.station.take_groove();
            return self.notice =
                Some("The groove is taken. Select other notes or clips, and choose Apply groove".into());
        };
        if self.focus == Focus::Tracks && self.station.selected_clip_span().is_some() {
            let notes = self.station.notes_in_selected_clips();
            if notes.is_empty() {
                return self.notice = Some("There are no notes in the selection".into());
            }
            self.station.select(notes);
        }
        let before = self.station.document().revision();
        self.open_form(FormKind::Transform(transform));
        if command == Command::Quantize || transform.dials().is_empty() {
            self.update_form(form::Message::Accept);
            self.notice = (self.station.document().revision() == before)
                .then(|| format!("{}: there was nothing to change", transform.name()));
        }
    }

    pub(super) fn open_form(&mut self, subject: FormKind) {
        let (roll, usual) =
            (&self.piano_roll, Vec::from_iter(subject.dials().iter().map(|dial| dial.usual())));
        let Scale { root, mode } = roll.scale(&self.station);
        let before = match subject {
            FormKind::Scale => vec![root as i32, mode as i32, roll.scale_use as i32],
            FormKind::Swing => vec![roll.swing],
            FormKind::SplitByKey => vec![
                self.station.plays_drums().into(),
                self.station.selection_keys().map_or(usual[1], |keys| keys.0.get().max(1).into()),
            ],
            FormKind::Transform(transform) => self.last_values.get(&transform).cloned().unwrap_or(usual),
            FormKind::OtherLane | FormKind::TransposeSong | FormKind::Sample(_) => usual,
        };
        let mut values = before.clone();
        match subject {
            FormKind::Transform(NoteTransform::Quantize) => {
                (values[1], values[3]) = (roll.swing, roll.snap.place() as i32)
            }
            FormKind::Scale => values[2] = values[2].max(1),
            _ => {}
        }
        self.station.finish_step();
        self.apply_preview(subject, &values);
        self.dialog = Some(Dialog::Form(Form { subject, values, before }));
    }

    fn apply_preview(&mut self, subject: FormKind, values: &[i32]) {
        let roll = &mut self.piano_roll;
        match subject {
            FormKind::Transform(transform) => {
                self.station.abandon_step();
                let scale = roll.scale(&self.station);
                self.station.transform(transform, values, (roll.snap, roll.swing), scale);
            }
            FormKind::Scale => {
                roll.chosen_scale = Some(Scale { root: values[0] as usize, mode: values[1] as usize });
                roll.scale_use = [ScaleUse::Off, ScaleUse::Highlight, ScaleUse::Snap][values[2] as usize];
            }
            FormKind::Swing => roll.swing = values[0],
            FormKind::TransposeSong => {
                self.station.replace_adjustment(|station| station.transpose_song(values[0]))
            }
            FormKind::SplitByKey | FormKind::OtherLane | FormKind::Sample(_) => {}
        }
    }

    pub(super) fn update_form(&mut self, message: form::Message) {
        let Some(Dialog::Form(mut form)) = self.dialog.take() else { return };
        match (message, form.subject) {
            (form::Message::Set(index, value), subject) => {
                form.values[index] = value;
                self.apply_preview(subject, &form.values);
                self.dialog = Some(Dialog::Form(form));
            }
            (_, FormKind::Transform(transform)) => {
                self.station.finish_step();
                // The piano roll adopts the grid and the swing, so that notes drawn later match.
                if transform == NoteTransform::Quantize {
                    (self.piano_roll.swing, self.piano_roll.snap) =
                        (form.values[1], Snap::at_place(form.values[3] as usize));
                }
                self.last_values.insert(transform, form.values);
            }
            (_, FormKind::TransposeSong) => {
                self.station.finish_step();
                self.piano_roll.viewport.centre_on_notes(&self.station);
                self.piano_roll.chosen_scale.iter_mut().for_each(|scale| {
                    scale.root = (scale.root as i32 + form.values[0]).rem_euclid(12) as usize
                });
                let has_audio = self.station.song().tracks.iter().any(|track| track.is_audio());
                self.notice = has_audio.then(|| "Audio clips keep their pitch".into());
            }
            (_, FormKind::SplitByKey) => {
                let count = self
                    .station
                    .split_track_by_key((form.values[0] == 0).then(|| Key::clamped(form.values[1])));
                self.report_split(count);
            }
            (_, FormKind::OtherLane) => {
                self.piano_roll.show_lane(ControllerLane::Controller(form.values[0] as u8))
            }
            (_, FormKind::Sample(sample_tool)) => {
                self.station.process_samples(&self.instrument.chosen, sample_tool.tool(&form.values))
            }
            (_, FormKind::Scale | FormKind::Swing) => {}
        }
    }

    pub(super) fn abandon_form(&mut self, form: &Form) {
        match form.subject {
            FormKind::Transform(_) | FormKind::TransposeSong => self.station.abandon_step(),
            subject => self.apply_preview(subject, &form.before),
        }
    }

    pub(super) fn report_split(&mut self, tracks: usize) {
        self.notice = Some(if tracks > 1 {
            format!("Split into {tracks} tracks")
        } else {
            "There was nothing to split off".into()
        });
    }
}
