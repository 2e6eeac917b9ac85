//! When each command can run, and whether it is switched on.

use super::{
    commands::{Command, Menu},
    piano_roll::EditTool,
    score, theme,
    window::{Focus, Tab, Window},
};
use crate::song::grid::Snap;

impl Window {
    pub(super) fn can(&self, command: Command) -> bool {
        use Command::*;
        let station = &self.station;
        let has_zones = station.multisample().is_some() && !self.instrument.chosen.is_empty();
        match command {
            Earlier | Later if station.steps() => true,
            _ if score::COMMANDS.contains(&command) => self.tab == Tab::Score,
            Recover => station.recovery_file().is_some(),
            LastBackup => !station.backups(station.project_path()).is_empty(),
            Tuning => !station.is_recording(),
            Arpeggiator | Arpeggiate | Generate => {
                station.current_track().is_some_and(|track| track.channel.is_some())
                    && !station.is_recording()
            }
            Freeze => station.can_freeze(),
            SendToSampler => station.selected_audio().is_some(),
            NewClip | SplitByChannel | SplitByKey | TrackPorts | Step | Capture
                if station.current_track().is_some_and(|track| track.is_audio()) =>
            {
                false
            }
            Delete if self.tab == Tab::Mixer && self.focus == Focus::Editor => {
                self.mixer.shown(station).is_some()
            }
            Cut | Copy | Paste | Duplicate | Delete | Up | Down | OctaveUp | OctaveDown | Earlier | Later
            | Shorter | Longer
                if matches!(self.tab, Tab::Mixer | Tab::Automation)
                    && self.focus == Focus::Editor
                    && !station.steps() =>
            {
                false
            }
            Capture => station.can_capture(),
            NextTake | PreviousTake | KeepTake => station.nearest_takes().is_some(),
            Cut | Copy | Duplicate | Delete | Up | Down | Earlier | Later if self.focus == Focus::Tracks => {
                station.selected_clip_span().is_some()
            }
            Paste if self.focus == Focus::Tracks => station.can_paste_clips(),
            OctaveUp | OctaveDown | Shorter | Longer if self.focus == Focus::Tracks => false,
            JoinClips | MuteClips | RenameClip | ColourClips => !station.selected_clips().is_empty(),
            LoopSelection => station.selected_clip_span().is_some(),
            Merge => station.tracks_to_merge().len() > 1,
            Lyrics => !station.timeline().lyrics.is_empty(),
            _ if command.listing().menu == Menu::Notes => {
                station.current_track().is_some() && !station.is_recording()
            }
            _ if command.listing().menu == Menu::Sample => {
                self.tab == Tab::Instrument && station.sampled_zones(&self.instrument.chosen).next().is_some()
            }
            NewClip | SplitClips | DuplicateTrack | ColourTrack | SplitByChannel | SplitByKey | TrackUp
            | TrackDown => station.current_track().is_some(),
            Delete | Duplicate if self.tab == Tab::Instrument => has_zones,
            Cut | Copy | Paste | Up | Down | OctaveUp | OctaveDown | Earlier | Later
                if self.tab == Tab::Instrument =>
            {
                false
            }
            FindLoop => has_zones && self.tab == Tab::Instrument,
            SaveSfz => station.multisample().is_some(),
            SavePatch => station.patch().is_some(),
            SaveVoice | SaveDx7Bank => station.patch().is_some_and(|patch| patch.source_name() == "fm"),
            Collect => station.song().has_files(),
            Locate => !station.missing_files().is_empty(),
            Undo => station.document().undo_name().is_some(),
            Redo => station.document().redo_name().is_some(),
            Cut | Copy | Duplicate | Delete | Up | Down | OctaveUp | OctaveDown | Earlier | Later
            | Shorter | Longer => !station.selection().is_empty(),
            Paste => station.can_paste(),
            Arm | TrackPorts | RenameTrack | RemoveTrack | Mute | Solo | PreviousTrack | NextTrack => {
                station.current_track().is_some()
            }
            ExportAudio => self.files.export.is_none(),
            _ => true,
        }
    }

    /// Whether the command's menu item has a tick.
    pub(super) fn is_on(&self, command: Command) -> bool {
        let mix = self.station.current_track().map(|track| track.mix).unwrap_or_default();
        match command {
            Command::DrawTool => self.piano_roll.tool == EditTool::Draw,
            Command::SelectTool => self.piano_roll.tool == EditTool::Select,
            Command::EraseTool => self.piano_roll.tool == EditTool::Erase,
            Command::Mute => mix.mute,
            Command::Solo => mix.solo,
            Command::Loop => self.station.player().looped().is_some(),
            Command::PianoRoll => self.tab == Tab::PianoRoll,
            Command::Score => self.tab == Tab::Score,
            Command::Events => self.tab == Tab::Events,
            Command::Instrument => self.tab == Tab::Instrument,
            Command::Follow => self.follows,
            Command::Mixer => self.tab == Tab::Mixer,
            Command::Automation => self.tab == Tab::Automation,
            Command::WriteAutomation => self.station.writes_automation(),
            Command::Freeze => self.station.current_track().is_some_and(|track| track.frozen.is_some()),
            Command::Arpeggiator => {
                self.station.current_track().is_some_and(|track| track.arpeggiator.is_some())
            }
            Command::Tuning => !self.station.song().tuning.is_equal(),
            Command::Snap => self.piano_roll.snap() != Snap::Off,
            Command::TempoLane => self.tracks.shows_tempo,
            Command::Ghosts => self.piano_roll.shows_ghosts,
            Command::Lyrics => self.shows_lyrics,
            Command::Timecode => self.station.settings().sync.shows_timecode,
            Command::Light => theme::is_light(),
            Command::MaximiseEditor => self.panes.maximized().is_some(),
            Command::Arm => self.station.current_track().is_some_and(|track| self.station.is_armed(track.id)),
            Command::Record => self.station.is_recording(),
            Command::Step => self.station.steps(),
            Command::Typing => self.typing.is_on,
            Command::Click => self.station.clicks(),
            Command::CountIn => self.station.settings().count_in,
            Command::Replace => self.station.settings().replace,
            Command::Punch => self.station.punches(),
            _ => self.score.is_on(command),
        }
    }
}
