//! What each command does.

use super::dialogs::program_map::ProgramMapDialog;
use super::{
    commands::{Command, Menu},
    dialogs::{Dialog, form::FormKind, sync},
    files::{self, CloseAction},
    piano_roll::EditTool,
    purpose::FilePurpose,
    row_actions, score,
    steps::StepEditor,
    theme, typing,
    window::{Focus, Message, Tab, Window},
};
use crate::{app::Reshape, song::Tick};
use iced::Task;

const MOST_NOTES_SEARCHED: usize = 10_000;
const ZOOM_STEP: f64 = 1.5;

impl Window {
    pub(super) fn run(&mut self, command: Command) -> Task<Message> {
        self.menu = None;
        if !self.can(command) {
            return Task::none();
        }
        match command.listing().menu {
            _ if score::COMMANDS.contains(&command) => self.run_score(command),
            _ if matches!(
                command,
                Command::Arpeggiator | Command::Arpeggiate | Command::Generate | Command::Tuning
            ) =>
            {
                self.open_aid(command)
            }
            Menu::File if command == Command::ProgramMap => {
                self.dialog = Some(Dialog::ProgramMap(ProgramMapDialog::new(&self.station)))
            }
            Menu::File | Menu::Recent | Menu::Backups => return self.run_file(command),
            Menu::Edit | Menu::Move => self.run_edit(command),
            Menu::Notes => self.run_notes(command),
            Menu::Clip => {
                let request = self.run_clip(command);
                return self.handle_request(request);
            }
            Menu::Time => {
                let request = self.run_time(command);
                return self.handle_request(request);
            }
            Menu::Track if row_actions::COMMANDS.contains(&command) => {
                let request = self.run_row(command);
                return self.handle_request(request);
            }
            Menu::Track | Menu::Sampler | Menu::Takes => return self.run_track(command),
            Menu::Automation => {
                let request = self.run_automation(command);
                return self.handle_request(request);
            }
            Menu::Synth => return self.run_synth(command),
            Menu::Sample => self.run_sample_tool(command),
            Menu::Play => self.run_play(command),
            Menu::Help if command == Command::Palette => {
                self.dialog = Some(Dialog::Palette(Default::default()));
                return super::keys::focus_text_field();
            }
            Menu::Help if command == Command::Log => self.dialog = Some(Dialog::log_file()),
            Menu::View | Menu::Lanes | Menu::Help => self.run_view(command),
        }
        Task::none()
    }

    fn run_file(&mut self, command: Command) -> Task<Message> {
        self.update_files(match command {
            Command::New => files::Message::ConfirmClose(CloseAction::New),
            Command::Open => files::Message::ConfirmClose(CloseAction::Open),
            Command::Demo => files::Message::ConfirmClose(CloseAction::Demo),
            Command::Save => files::Message::Save(None),
            Command::SaveAs => files::Message::Ask(FilePurpose::Save(None)),
            Command::Import => files::Message::Ask(FilePurpose::Import),
            Command::ExportMidi => files::Message::Ask(FilePurpose::ExportMidi),
            Command::ExportScore => files::Message::Ask(FilePurpose::ExportScore),
            Command::ImportAudio => files::Message::Ask(FilePurpose::ImportAudio),
            Command::ExportMidiWithMix => files::Message::Ask(FilePurpose::ExportMidiWithMix),
            Command::LastBackup => {
                let backup = self
                    .station
                    .file()
                    .project_path()
                    .and_then(|path| self.station.file().last_backup_of(path));
                let Some(backup) = backup else {
                    self.notice = Some("No backup differs from the saved project".into());
                    return Task::none();
                };
                files::Message::OpenBackup(backup)
            }
            Command::Recover => {
                self.offer_recovery();
                return Task::none();
            }
            Command::Settings => {
                self.station.devices.scan_audio_devices();
                self.dialog = Some(Dialog::Settings);
                return Task::none();
            }
            Command::Plugins => {
                self.dialog = Some(Dialog::Plugins);
                return Task::none();
            }
            Command::Sync => {
                self.dialog = Some(Dialog::Sync(sync::SyncFields::of(&self.station.settings().sync)));
                return Task::none();
            }
            Command::Locate => files::Message::Ask(FilePurpose::Locate),
            Command::Collect if self.station.file().project_path().is_none() => {
                files::Message::Ask(FilePurpose::SaveAndCollect)
            }
            Command::Collect => {
                self.station.collect_samples();
                return Task::none();
            }
            Command::ExportAudio => {
                self.dialog = Some(Dialog::Export(self.files.export_options));
                return Task::none();
            }
            _ => files::Message::ConfirmClose(CloseAction::Quit),
        })
    }

    fn run_edit(&mut self, command: Command) {
        // Cancel any drag first, since a gesture refers to the song as it was before this edit.
        self.piano_roll.cancel(&mut self.station);
        self.score.cancel(&mut self.station);
        self.tracks.cancel(&mut self.station);
        self.instrument.cancel(&mut self.station);
        self.synth.cancel(&mut self.station);
        self.mixer.cancel(&mut self.station);
        self.automation.cancel(&mut self.station);
        self.steps.cancel(&mut self.station);
        self.quick.cancel(&mut self.station);
        let has_zones = self.tab == Tab::Instrument;
        let acts_on_selection =
            matches!((command.listing().menu, command.listing().group), (Menu::Move, _) | (Menu::Edit, 1));
        match command {
            Command::Earlier if self.station.recorder.steps() => self.station.step_by(-1),
            Command::Later if self.station.recorder.steps() => self.station.step_by(1),
            _ if acts_on_selection && self.edits_points() => self.edit_points(command),
            _ if acts_on_selection && self.focus == Focus::Tracks => self.edit_clips(command),
            Command::TransposeSong => self.open_form(FormKind::TransposeSong),
            Command::Delete if self.tab == Tab::Mixer => {
                _ = self.mixer.update(super::mixer::Message::Remove, &mut self.station)
            }
            Command::Snap => self.piano_roll.snaps ^= true,
            Command::Swing => self.open_form(FormKind::Swing),
            Command::Scale => self.open_form(FormKind::Scale),
            Command::Shorter => self.lengthen(-1),
            Command::Longer => self.lengthen(1),
            Command::Delete if has_zones => {
                self.station.remove_zones(&std::mem::take(&mut self.instrument.chosen))
            }
            Command::Duplicate if has_zones => {
                self.instrument.chosen = self.station.duplicate_zones(&self.instrument.chosen)
            }
            Command::SelectAll if has_zones => self.instrument.select_all_zones(&self.station),
            Command::Undo => self.station.undo(),
            Command::Redo => self.station.redo(),
            Command::Copy => self.station.copy(),
            Command::Cut => {
                self.station.copy();
                self.station.delete_selection();
            }
            Command::Paste => self.paste(),
            Command::Duplicate => self.duplicate(),
            Command::Delete => self.station.delete_selection(),
            Command::SelectAll if self.tab == Tab::Events => self.event_list.select_all(&mut self.station),
            Command::SelectAll => self.station.select_all_notes(),
            Command::Up => self.nudge(0, 1),
            Command::Down => self.nudge(0, -1),
            Command::OctaveUp => self.nudge(0, 12),
            Command::OctaveDown => self.nudge(0, -12),
            Command::Earlier => self.nudge(-1, 0),
            Command::Later => self.nudge(1, 0),
            Command::DrawTool => self.piano_roll.tool = EditTool::Draw,
            Command::PaintTool => self.piano_roll.tool = EditTool::Paint,
            Command::SlideTool => self.piano_roll.tool = EditTool::Slide,
            Command::SelectTool => self.piano_roll.tool = EditTool::Select,
            _ => self.piano_roll.tool = EditTool::Erase,
        }
    }

    fn lengthen(&mut self, steps: i64) {
        let step = self.piano_roll.nudge_step(&self.station);
        self.station.reshape_selection(Reshape {
            end: Tick(steps * step.0),
            shortest: step,
            ..Default::default()
        });
    }

    fn nudge(&mut self, steps: i64, semitones: i32) {
        match self.piano_roll.snapping_scale(&self.station).filter(|_| semitones.abs() == 1) {
            Some(scale) => self
                .station
                .reshape_selection(Reshape { in_scale: Some((scale, semitones)), ..Default::default() }),
            None => self.station.nudge(Tick(steps * self.piano_roll.nudge_step(&self.station).0), semitones),
        }
        self.reveal_selection();
        let first = self.station.selected().find_map(|(_, body)| body.note().cloned());
        if let Some(note) = first.filter(|_| semitones != 0) {
            self.play_preview_note(note.key, note.velocity);
        }
    }

    fn paste(&mut self) {
        self.station.paste(self.piano_roll.grid(&self.station).nearest(self.station.position()));
        self.reveal_selection();
    }

    /// Places a copy after the selection, offset by whole grid steps, beats or bars, depending on its length.
    fn duplicate(&mut self) {
        let Some(span) = self.station.selection_span() else { return };
        let (bar, length) =
            (self.station.timeline().meter.bar_at(span.start), (span.end - span.start).max(Tick(1)));
        let bar_length = bar.span.end - bar.span.start;
        let unit = match length.0 {
            ticks if ticks > bar_length.0 / 2 => bar_length,
            ticks if ticks > bar.beat.0 / 2 => bar.beat,
            _ => self.piano_roll.nudge_step(&self.station),
        };
        self.station.duplicate_selection(Reshape::moved(Tick((length.0 + unit.0 - 1) / unit.0 * unit.0), 0));
        self.reveal_selection();
    }

    fn reveal_selection(&mut self) {
        let (viewport, station) = (&mut self.piano_roll.viewport, &self.station);
        // A note of a looped or linked clip may be in view at a later place than its first.
        let in_view =
            station.edited_tracks().into_iter().flat_map(|track| track.notes(viewport.time.visible()));
        let is_in_view =
            in_view.take(MOST_NOTES_SEARCHED).any(|(_, event, _)| station.selection().contains(&event.id));
        if let Some(span) = station.selection_span().filter(|_| !is_in_view).filter(|span| {
            span.start >= viewport.time.visible().end || span.end <= viewport.time.visible().start
        }) {
            viewport.time.reveal(span.start, station.timeline());
        }
        station.selection_keys().into_iter().for_each(|keys| viewport.reveal_keys(keys));
        self.score.reveal_selection(station);
        if self.tab == Tab::Events {
            self.event_list.reveal(station);
        }
    }

    fn run_track(&mut self, command: Command) -> Task<Message> {
        match (command, self.station.current_track().map(|track| track.id)) {
            (Command::AddTrack, _) => self.station.add_track(),
            (Command::AddAudioTrack, _) => self.station.add_audio_track(),
            (Command::Freeze, _) => self.station.toggle_freeze(),
            (Command::AddReturn, _) => {
                self.mixer.choose(self.station.add_return(), &mut self.station);
                self.tab = Tab::Mixer;
            }
            (Command::AddSamples, _) => return self.ask(FilePurpose::AddSamples),
            (Command::AddFolder, _) => return self.ask(FilePurpose::AddFolder),
            (Command::AddBank, _) => return self.ask(FilePurpose::AddBank),
            (Command::SaveSfz, _) => return self.ask(FilePurpose::SaveSfz),
            (Command::FindLoop, _) => {
                let (found, asked) =
                    (self.station.find_loops(&self.instrument.chosen), self.instrument.chosen.len());
                self.notice = Some(match (found, asked) {
                    (0, _) => "No loop was found: the sample has no steady part".into(),
                    (1, 1) => "Found a loop".into(),
                    _ => format!("Found loops for {found} of {asked} zones"),
                });
            }
            (Command::DuplicateTrack, _) => self.station.duplicate_track(),
            (Command::Merge, _) => self.station.merge_tracks(),
            (Command::SplitByKey, _) => self.open_form(FormKind::SplitByKey),
            (Command::SplitByChannel, _) => {
                let count = self.station.split_track_by_channel();
                self.report_split(count);
            }
            (Command::Arm, Some(id)) => self.station.toggle_arm(id),
            (Command::TrackPorts, _) => self.dialog = Some(Dialog::TrackPorts),
            (Command::NextTake | Command::PreviousTake | Command::KeepTake, _) => self.run_take(command),
            _ => {}
        }
        Task::none()
    }

    fn run_take(&mut self, command: Command) {
        let Some(takes) = self.station.nearest_takes() else { return };
        match command {
            Command::NextTake => self.station.switch_take(takes, 1),
            Command::PreviousTake => self.station.switch_take(takes, -1),
            _ => self.station.edit("Keep take", |editor| editor.drop_other_takes(takes.0, takes.1)),
        }
    }

    fn capture(&mut self) {
        let notes = self.station.capture();
        self.notice = Some(match self.station.selection().len() {
            0 => "Nothing was captured: the track's MIDI input is set to another port or channel".into(),
            _ => format!("Captured {notes} note{}", if notes == 1 { "" } else { "s" }),
        });
        self.reveal_selection();
    }

    fn run_play(&mut self, command: Command) {
        match command {
            Command::Record => self.station.toggle_recording(),
            Command::Capture => return self.capture(),
            Command::Step => self
                .station
                .recorder
                .set_step((!self.station.recorder.steps()).then_some(self.piano_roll.snap)),
            Command::Typing => {
                self.typing.is_on ^= true;
                self.notice = self.typing.is_on.then(|| typing::HINT.into());
                return self.typing.update(typing::Message::ReleaseAll, &mut self.station);
            }
            Command::WriteAutomation => return self.station.automation_writer.is_on ^= true,
            Command::ClearPeaks => return self.meters.clear_holds(),
            Command::Click => return self.station.toggle_click(),
            Command::CountIn => return self.station.change_settings(|settings| settings.count_in ^= true),
            Command::Replace => return self.station.change_settings(|settings| settings.replace ^= true),
            Command::PauseReturns => {
                return self.station.change_settings(|settings| settings.pause_returns ^= true);
            }
            Command::MpeKeyboard => return self.station.toggle_mpe_keyboard(),
            Command::Punch => return self.station.toggle_punch(),
            Command::PlayPause => self.station.play_or_pause(),
            Command::Stop => self.station.stop(),
            Command::ToStart => self.station.seek(Tick::ZERO),
            Command::ToEnd => self.station.seek(self.station.song().end()),
            Command::Loop => return self.station.toggle_loop(),
            _ => return self.station.panic(),
        }
        if self.follows || command != Command::PlayPause {
            self.reveal_playhead();
        }
    }

    pub(super) fn reveal_playhead(&mut self) {
        self.score.reveal(self.station.position());
        for axis in [&mut self.tracks.axis, &mut self.piano_roll.viewport.time] {
            axis.reveal(self.station.position(), self.station.timeline());
        }
    }

    fn run_view(&mut self, command: Command) {
        if matches!(
            command,
            Command::PianoRoll
                | Command::Steps
                | Command::Events
                | Command::Instrument
                | Command::Mixer
                | Command::Automation
        ) {
            self.focus = Focus::Editor;
        }
        match command {
            Command::TempoLane => self.tracks.shows_tempo ^= true,
            Command::Ghosts => self.piano_roll.shows_ghosts ^= true,
            Command::Lyrics => self.shows_lyrics ^= true,
            Command::Timecode => {
                self.station.change_settings(|settings| settings.sync.shows_timecode ^= true)
            }
            Command::MaximiseEditor => self.toggle_maximised_editor(),
            Command::OtherLane => self.open_form(FormKind::OtherLane),
            Command::Light => {
                theme::set_light(!theme::is_light());
                self.remember_layout();
            }
            Command::PianoRoll => {
                self.tab = Tab::PianoRoll;
                self.reveal_selection();
            }
            Command::Events => {
                self.tab = Tab::Events;
                self.event_list.reveal(&self.station);
            }
            Command::Steps => {
                self.tab = Tab::Steps;
                StepEditor::zoom_to_steps(&mut self.piano_roll, &self.station);
            }
            Command::Score => self.show_score(),
            Command::Instrument => self.tab = Tab::Instrument,
            Command::Mixer => self.tab = Tab::Mixer,
            Command::Automation => self.tab = Tab::Automation,
            Command::ZoomIn => self.zoom(ZOOM_STEP),
            Command::ZoomOut => self.zoom(1.0 / ZOOM_STEP),
            Command::ZoomToFit if self.is_score_focused() => self.score.fit(),
            Command::ZoomToFit => {
                self.tracks.fit(&self.station);
                self.piano_roll.viewport.fit(&self.station);
            }
            Command::Follow => {
                self.follows ^= true;
                if self.follows {
                    self.reveal_playhead();
                }
            }
            Command::Shortcuts => self.dialog = Some(Dialog::Shortcuts),
            _ => self.dialog = Some(Dialog::about()),
        }
    }

    /// Zooms the focused view. A timeline zooms around the playhead if that is in view.
    fn zoom(&mut self, factor: f64) {
        if self.is_score_focused() {
            return self.score.zoom(factor);
        }
        let axis = if matches!(self.tab, Tab::PianoRoll | Tab::Steps) && self.focus == Focus::Editor {
            &mut self.piano_roll.viewport.time
        } else {
            &mut self.tracks.axis
        };
        let playhead = Some(axis.x(self.station.position())).filter(|x| (0.0..axis.width).contains(x));
        axis.zoom(factor, playhead.unwrap_or(axis.width / 2.0), self.station.song());
    }
}
