//! The commands on clips, automation, bars and the tempo map.

use super::{
    commands::Command,
    window::{Focus, Request, Tab, Window},
};
use crate::{
    app::{arrangement::ArrangementSelection, knobs::KnobAddress},
    song::{MetaKind, Tempo, Tick, Transfer},
};
use std::time::{Duration, Instant};

/// A longer gap between taps starts a new measurement.
const LONGEST_TAP: Duration = Duration::from_secs(2);
const MOST_TAPS: usize = 12;

impl Window {
    /// Runs an Edit menu command while the track view has the focus.
    pub(super) fn edit_clips(&mut self, command: Command) {
        let station = &mut self.station;
        let beat =
            station.timeline().meter.bar_at(station.selected_clip_span().unwrap_or_default().start).beat;
        match command {
            Command::Copy => station.copy_selected_clips(),
            Command::Cut => {
                station.copy_selected_clips();
                station.delete_selected_clips();
            }
            Command::Paste => station.paste_clips(station.position()),
            Command::Duplicate => station.duplicate_selected_clips(Transfer::Copy),
            Command::Delete => station.delete_selected_clips(),
            Command::SelectAll => station.select_all_clips(),
            Command::Up => station.nudge_selected_clips(Tick::ZERO, -1),
            Command::Down => station.nudge_selected_clips(Tick::ZERO, 1),
            Command::Earlier => station.nudge_selected_clips(Tick::ZERO - beat, 0),
            Command::Later => station.nudge_selected_clips(beat, 0),
            Command::OctaveUp | Command::OctaveDown => {
                station.select(station.notes_in_selected_clips());
                station.nudge(Tick::ZERO, if command == Command::OctaveUp { 12 } else { -12 });
                self.piano_roll.viewport.centre_on_notes(station);
                station.select(Default::default());
            }
            _ => {}
        }
    }

    /// Whether the editing keys act on an automation lane.
    pub(super) fn edits_points(&self) -> bool {
        let is_in_view = |place: &KnobAddress| {
            self.focus == Focus::Tracks
                || (self.tab == Tab::Automation && self.station.current_strip().id == place.0)
        };
        self.station.selected_lane().is_some_and(is_in_view)
    }

    pub(super) fn edit_points(&mut self, command: Command) {
        const SHARE_A_STEP: f32 = 0.02;
        let station = &mut self.station;
        let first = station.selected_points().and_then(|group| group.span()).unwrap_or_default().start;
        let beat = station.timeline().meter.bar_at(first).beat;
        match command {
            Command::Copy => station.copy_points(),
            Command::Cut => {
                station.copy_points();
                station.delete_points();
            }
            Command::Paste => station.paste_points(station.position()),
            Command::Duplicate => station.duplicate_points(),
            Command::Delete => station.delete_points(),
            Command::SelectAll => station.select_all_points(),
            Command::Up => station.nudge_points(Tick::ZERO, SHARE_A_STEP),
            Command::Down => station.nudge_points(Tick::ZERO, -SHARE_A_STEP),
            Command::Earlier => station.nudge_points(Tick::ZERO - beat, 0.0),
            Command::Later => station.nudge_points(beat, 0.0),
            _ => {}
        }
    }

    pub(super) fn run_automation(&mut self, command: Command) -> Option<Request> {
        match command {
            Command::ShowLanes => {
                return self.tracks.toggle_lanes(self.station.current_row()?.id, &self.station);
            }
            Command::AddLane => return Some(Request::PickParameter(self.station.current_strip().id, None)),
            _ => self.automate(self.station.automation_writer.last_touched.clone()?),
        }
        None
    }

    pub(super) fn run_clip(&mut self, command: Command) -> Option<Request> {
        let station = &mut self.station;
        match command {
            Command::NewClip => station.add_clip(station.current_track()?.id, station.position()),
            Command::SplitClips => station.split_selected_clips(),
            Command::JoinClips => {
                station.edit_selected_clips("Join clips", |editor, clips| editor.join_clips(&clips))
            }
            Command::SendToSampler => {
                station.send_to_sampler();
                self.tab = Tab::Instrument;
            }
            Command::DuplicateLinked => station.duplicate_selected_clips(Transfer::Link),
            Command::SelectLinked => station.select_linked_clips(),
            Command::MakeUnique => station.edit_selected_clips("Make unique", |editor, clips| {
                editor.make_clips_unique(&clips);
                clips
            }),
            Command::FlattenClips => station.edit_selected_clips("Flatten clips", |editor, clips| {
                editor.flatten_clips(&clips);
                clips
            }),
            Command::MuteClips => station.toggle_selected_clips_mute(),
            Command::RenameClip => return self.tracks.clip_entry(station).map(Request::Type),
            Command::ColourClips => {
                let colour = station
                    .song()
                    .clips(&station.selected_clips())
                    .next()
                    .map(|(track, clip)| clip.colour.unwrap_or(track.colour).wrapping_add(1));
                station.edit_selected_clips("Colour clips", |editor, clips| {
                    editor.change_clips(&clips, |clip, _| clip.colour = colour);
                    clips
                });
            }
            _ => station.loop_over(station.selected_clip_span()?),
        }
        None
    }

    pub(super) fn run_time(&mut self, command: Command) -> Option<Request> {
        let kind = match command {
            Command::AddMarker => MetaKind::MARKER,
            Command::AddTempo => MetaKind::TEMPO,
            Command::AddMeter => MetaKind::METER,
            Command::AddKey => MetaKind::KEY,
            _ => {
                self.change_time(command);
                return None;
            }
        };
        self.reveal_playhead();
        Some(Request::Type(self.tracks.meta_entry(kind, &self.station)))
    }

    fn change_time(&mut self, command: Command) {
        let (now, markers) = (
            self.station.position(),
            Vec::from_iter(self.station.timeline().markers.iter().map(|marker| marker.0)),
        );
        match command {
            Command::InsertBars => self.station.insert_bars(),
            Command::DeleteBars => self.station.delete_bars(),
            Command::Tap => self.tap(Instant::now()),
            Command::NextMarker => {
                self.station.seek(markers.into_iter().find(|&tick| tick > now).unwrap_or(now))
            }
            _ => {
                // During playback, skip a marker that the playhead has only just passed.
                let passed = if self.station.player().is_playing() {
                    self.station.song().division.quarter()
                } else {
                    Tick::ZERO
                };
                self.station.seek(markers.into_iter().rfind(|&tick| tick < now - passed).unwrap_or_default());
            }
        }
        if matches!(command, Command::NextMarker | Command::PreviousMarker) {
            self.reveal_playhead();
        } else if command == Command::InsertBars
            && matches!(self.station.arrangement_selection(), ArrangementSelection::Clips(_))
        {
            self.notice = Some("Inserted a bar at the playhead; select a time range to insert more".into());
        }
    }

    /// Each tap is one beat of the time signature. A run of taps is one undo step.
    pub(super) fn tap(&mut self, at: Instant) {
        if self.taps.last().is_none_or(|&last| at > last + LONGEST_TAP) {
            self.taps.clear();
            self.station.finish_step();
        }
        self.taps.push(at);
        let (recent, tick) =
            (&self.taps[self.taps.len().saturating_sub(MOST_TAPS)..], self.station.position());
        if recent.len() < 2 {
            return self.notice = Some("Keep tapping the beat".into());
        }
        let quarters_a_beat = 4.0 / f64::from(self.station.timeline().meter.bar_at(tick).meter.unit);
        let bpm = (60.0 * quarters_a_beat * (recent.len() - 1) as f64 / (at - recent[0]).as_secs_f64())
            .round()
            .clamp(4.0, 999.0);
        self.station.amend("Tap tempo", |editor| editor.set_tempo(tick, Tempo((60e6 / bpm).round() as u32)));
        self.notice = Some(format!("{bpm} bpm from {} taps", recent.len()));
    }
}
