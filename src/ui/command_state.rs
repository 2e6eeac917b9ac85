//! When each command can run, and whether it is switched on.

use super::{
    commands::{Command, Menu},
    knob,
    piano_roll::EditTool,
    score, theme,
    window::{Focus, Tab, Window},
};
use crate::song::{Clip, Role, grid::Snap};

/// Whether a command can run, or else the reason why it cannot.
type Availability = Result<(), &'static str>;

fn require(condition: bool, reason: &'static str) -> Availability {
    if condition { Ok(()) } else { Err(reason) }
}

impl Window {
    pub(super) fn can(&self, command: Command) -> bool {
        self.availability(command).is_ok()
    }

    pub(super) fn availability(&self, command: Command) -> Availability {
        use Command::*;
        const WRONG_VIEW: Availability = Err("Not available in this view");
        let station = &self.station;
        let track = || station.current_track().ok_or("Add a track first");
        let not_recording = || require(!station.is_recording(), "Stop recording first");
        let clips = || require(station.selected_clip_span().is_some(), "Select clips or a time range");
        let selected_clips = |is_meant: fn(&Clip) -> bool, reason| {
            require(station.song().clips(&station.selected_clips()).any(|(_, clip)| is_meant(clip)), reason)
        };
        let zones = || {
            let has_zones = station.multisample().is_some() && !self.instrument.chosen.is_empty();
            require(has_zones && self.tab == Tab::Instrument, "Select a zone in the Instrument tab")
        };
        match command {
            Earlier | Later if station.recorder.steps() => Ok(()),
            _ if score::COMMANDS.contains(&command) => require(self.tab == Tab::Score, "Open the Score tab"),
            Recover => require(station.recovery_file().is_some(), "There is nothing to recover"),
            LastBackup => require(!station.file().backups().is_empty(), "This song has no backups"),
            Tuning => not_recording(),
            Group | Output | RenameTrack | ColourTrack | RemoveTrack | Mute | Solo | TrackUp | TrackDown
            | PreviousTrack | NextTrack => require(station.current_row().is_some(), "Add a track first"),
            Ungroup | FoldGroup => require(station.current_group().is_some(), "Select a group"),
            DuplicateTrack | SplitByChannel | SplitByKey | Merge | Arm | Freeze | Arpeggiator
            | TrackPorts
                if station.current_strip().role == Role::Group =>
            {
                Err("Select a track inside the group")
            }
            Arpeggiator | Arpeggiate | Generate => {
                require(track()?.channel.is_some(), "Select a MIDI track").and(not_recording())
            }
            Freeze => require(station.can_freeze(), "Select an instrument track with notes"),
            SendToSampler => require(station.selected_audio().is_some(), "Select an audio clip"),
            NewClip | SplitByChannel | SplitByKey | TrackPorts | Step | Capture
                if track().is_ok_and(|track| track.is_audio()) =>
            {
                Err("Select a MIDI track")
            }
            Delete if self.tab == Tab::Mixer && self.focus == Focus::Editor => {
                require(self.mixer.shown(station).is_some(), "Select an effect")
            }
            Paste if self.edits_points() => require(station.can_paste_points(), "Copy points first"),
            Cut | Copy | Duplicate | Delete | Up | Down | Earlier | Later if self.edits_points() => {
                require(station.selected_points().is_some(), "Select points")
            }
            Cut | Copy | Paste | Duplicate | Delete | Up | Down | OctaveUp | OctaveDown | Earlier | Later
            | Shorter | Longer
                if matches!(self.tab, Tab::Mixer | Tab::Automation)
                    && self.focus == Focus::Editor
                    && !station.recorder.steps() =>
            {
                WRONG_VIEW
            }
            Capture => require(station.recorder.can_capture(), "Play something first"),
            NextTake | PreviousTake | KeepTake => {
                require(station.nearest_takes().is_some(), "This track has no takes")
            }
            Cut | Copy | Duplicate | Delete | Up | Down | OctaveUp | OctaveDown | Earlier | Later
                if self.focus == Focus::Tracks =>
            {
                clips()
            }
            Paste if self.focus == Focus::Tracks => require(station.can_paste_clips(), "Copy clips first"),
            Shorter | Longer if self.focus == Focus::Tracks => WRONG_VIEW,
            DuplicateLinked => selected_clips(|clip| clip.audio.is_none(), "Select MIDI clips"),
            MakeUnique | SelectLinked => selected_clips(|clip| clip.link.is_some(), "Select a linked clip"),
            FlattenClips => selected_clips(Clip::repeats, "Select a looped or linked clip"),
            TakeGroove => require(station.groove_source().is_some(), "Select a clip with notes"),
            ApplyGroove if station.groove.is_none() => Err("Take a groove from a clip first"),
            TransposeSong => not_recording(),
            ShowLanes => require(station.current_row().is_some(), "Add a track first"),
            AutomateLast => {
                let place = station.automation_writer.last_touched.as_ref().ok_or("Turn a knob first")?;
                require(knob::can_automate(place, station), "That knob cannot be automated")
            }
            JoinClips | MuteClips | RenameClip | ColourClips => {
                require(!station.selected_clips().is_empty(), "Select clips")
            }
            LoopSelection => clips(),
            Merge => require(station.tracks_to_merge().len() > 1, "Select a track that has another below it"),
            Lyrics => require(!station.timeline().lyrics.is_empty(), "This song has no lyrics"),
            _ if command.listing().menu == Menu::Notes => track().and(not_recording()),
            _ if command.listing().menu == Menu::Sample => require(
                self.tab == Tab::Instrument
                    && station.sampled_zones(&self.instrument.chosen).next().is_some(),
                "Select a zone in the Instrument tab",
            ),
            NewClip | SplitClips | DuplicateTrack | SplitByChannel | SplitByKey | Arm | TrackPorts => {
                track().map(drop)
            }
            Delete | Duplicate if self.tab == Tab::Instrument => zones(),
            Cut | Copy | Paste | Up | Down | OctaveUp | OctaveDown | Earlier | Later
                if self.tab == Tab::Instrument =>
            {
                WRONG_VIEW
            }
            FindLoop => zones(),
            SaveSfz => require(station.multisample().is_some(), "Select a sampler track"),
            SavePatch => require(station.patch().is_some(), "Select a synth track"),
            SaveVoice | SaveDx7Bank => require(
                station.patch().is_some_and(|patch| patch.source_name() == "fm"),
                "Select an FM track",
            ),
            Collect => require(station.song().has_files(), "This song uses no files"),
            Locate => require(!station.missing_files().is_empty(), "No files are missing"),
            Undo => require(station.document().undo_name().is_some(), "There is nothing to undo"),
            Redo => require(station.document().redo_name().is_some(), "There is nothing to redo"),
            Cut | Copy | Duplicate | Delete | Up | Down | OctaveUp | OctaveDown | Earlier | Later
            | Shorter | Longer => require(!station.selection().is_empty(), "Select notes or events"),
            Paste => require(station.can_paste(), "Copy notes or events first"),
            ExportAudio => require(self.files.export.is_none(), "An export is running"),
            _ => Ok(()),
        }
    }

    /// Whether the command's menu item has a tick.
    pub(super) fn is_on(&self, command: Command) -> bool {
        let mix = self.station.current_strip().mix;
        match command {
            Command::DrawTool => self.piano_roll.tool == EditTool::Draw,
            Command::SelectTool => self.piano_roll.tool == EditTool::Select,
            Command::EraseTool => self.piano_roll.tool == EditTool::Erase,
            Command::PaintTool => self.piano_roll.tool == EditTool::Paint,
            Command::SlideTool => self.piano_roll.tool == EditTool::Slide,
            Command::Steps => self.tab == Tab::Steps,
            Command::ShowLanes => self.station.current_row().is_some_and(|row| self.tracks.shows_lanes(row)),
            Command::PauseReturns => self.station.settings().pause_returns,
            Command::MpeKeyboard => self.station.is_keyboard_mpe(),
            Command::Mute => mix.mute,
            Command::Solo => mix.solo,
            Command::FoldGroup => self.station.current_group().is_some_and(|group| group.is_folded),
            Command::Loop => self.station.player().looped().is_some(),
            Command::PianoRoll => self.tab == Tab::PianoRoll,
            Command::Score => self.tab == Tab::Score,
            Command::Events => self.tab == Tab::Events,
            Command::Instrument => self.tab == Tab::Instrument,
            Command::Follow => self.follows,
            Command::Mixer => self.tab == Tab::Mixer,
            Command::Automation => self.tab == Tab::Automation,
            Command::WriteAutomation => self.station.automation_writer.is_on,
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
            Command::Arm => {
                self.station.current_track().is_some_and(|track| self.station.recorder.is_armed(track.id))
            }
            Command::Record => self.station.is_recording(),
            Command::Step => self.station.recorder.steps(),
            Command::Typing => self.typing.is_on,
            Command::Click => self.station.clicks(),
            Command::CountIn => self.station.settings().count_in,
            Command::Replace => self.station.settings().replace,
            Command::Punch => self.station.recorder.punches(),
            _ => self.score.is_on(command),
        }
    }
}
