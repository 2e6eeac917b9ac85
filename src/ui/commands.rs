//! Every command, in one table that feeds the menus, the tooltips, the keys and the shortcut list.

use iced::keyboard::{
    Key, Modifiers,
    key::{Named, Physical},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Menu {
    File,
    Edit,
    Track,
    Play,
    View,
    Help,
    Recent,
    Backups,
    Move,
    Notes,
    Clip,
    Time,
    Synth,
    Sampler,
    Sample,
    Takes,
    Lanes,
    Automation,
}

impl Menu {
    pub const BAR: [Self; 6] = [Self::File, Self::Edit, Self::Track, Self::Play, Self::View, Self::Help];
    /// Each submenu, its parent menu, and the group in the parent that it follows.
    pub const SUBMENUS: [(Self, Self, u8); 12] = [
        (Self::Recent, Self::File, 0),
        (Self::Backups, Self::File, 1),
        (Self::Move, Self::Edit, 2),
        (Self::Notes, Self::Edit, 2),
        (Self::Clip, Self::Edit, 2),
        (Self::Time, Self::Edit, 2),
        (Self::Automation, Self::Track, 4),
        (Self::Synth, Self::Track, 4),
        (Self::Sampler, Self::Track, 4),
        (Self::Sample, Self::Track, 4),
        (Self::Takes, Self::Track, 4),
        (Self::Lanes, Self::View, 2),
    ];

    pub fn name(self) -> &'static str {
        [
            "File",
            "Edit",
            "Track",
            "Play",
            "View",
            "Help",
            "Open recent",
            "Backups",
            "Move",
            "Notes",
            "Clips",
            "Time",
            "Synth",
            "Sampler",
            "Sample tools",
            "Takes",
            "Lanes",
            "Automation",
        ][self as usize]
    }
}

pub struct CommandInfo {
    pub command: Command,
    pub name: &'static str,
    /// The shortcut as displayed, or empty if there is none.
    keys: &'static str,
    pub menu: Menu,
    /// Commands with the same group number are listed together in their menu.
    pub group: u8,
}

macro_rules! commands {
    ($($menu:ident $group:literal { $($command:ident $name:literal $keys:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Command {
            $($($command,)*)*
        }

        pub const TABLE: &[CommandInfo] = &[
            $($(CommandInfo { command: Command::$command, name: $name, keys: $keys, menu: Menu::$menu, group: $group },)*)*
        ];
    };
}

commands! {
    File 0 {
        New "New" "Ctrl+N",
        Open "Open…" "Ctrl+O",
        Demo "Open the demo song" "",
        Recover "Recover unsaved work…" "",
    }
    File 1 {
        Save "Save" "Ctrl+S",
        SaveAs "Save as…" "Ctrl+Shift+S",
    }
    Backups 0 {
        LastBackup "Open the last backup" "",
    }
    File 2 {
        Import "Import MIDI…" "Ctrl+I",
        ImportAudio "Import audio…" "",
        ExportMidi "Export MIDI…" "Ctrl+E",
        ExportMidiWithMix "Export MIDI with mix…" "",
        ExportScore "Export MusicXML…" "",
        ExportAudio "Export audio…" "Ctrl+Shift+E",
    }
    File 3 {
        Locate "Locate missing files…" "",
        Collect "Collect samples and audio" "",
    }
    File 4 {
        ProgramMap "Program map…" "",
        Tuning "Tuning…" "",
        Settings "Settings…" "Ctrl+,",
        Plugins "Plug-ins…" "",
        Sync "Sync…" "",
        Quit "Quit" "Ctrl+Q",
    }
    Edit 0 {
        Undo "Undo" "Ctrl+Z",
        Redo "Redo" "Ctrl+Shift+Z",
    }
    Edit 1 {
        Cut "Cut" "Ctrl+X",
        Copy "Copy" "Ctrl+C",
        Paste "Paste at playhead" "Ctrl+V",
        Duplicate "Duplicate" "Ctrl+D",
        Delete "Delete" "Delete",
        SelectAll "Select all" "Ctrl+A",
    }
    Edit 3 {
        DrawTool "Draw tool" "1",
        SelectTool "Select tool" "2",
        EraseTool "Erase tool" "3",
        PaintTool "Paint tool" "4",
        SlideTool "Slide tool" "5",
    }
    Edit 4 {
        Snap "Snap to grid" "N",
        Swing "Grid swing…" "",
        Scale "Scale…" "",
        TransposeSong "Transpose song…" "",
    }
    Edit 5 {
        ShorterValue "Shorter note value" "[",
        LongerValue "Longer note value" "]",
        Dotted "Dotted value" ".",
        Triplet "Triplet value" "/",
    }
    Move 0 {
        Up "Up" "Up",
        Down "Down" "Down",
        OctaveUp "Octave up" "Shift+Up",
        OctaveDown "Octave down" "Shift+Down",
        Earlier "Earlier" "Left",
        Later "Later" "Right",
        Shorter "Shorter" "Shift+Left",
        Longer "Longer" "Shift+Right",
    }
    Notes 0 {
        Quantize "Quantize" "Q",
        QuantizeWith "Quantize with options…" "Shift+Q",
        Humanize "Humanize…" "Shift+H",
        Transpose "Transpose…" "Ctrl+Shift+T",
        ScaleVelocity "Scale or ramp velocity…" "Shift+V",
    }
    Notes 1 {
        Legato "Legato" "Shift+L",
        SplitNotes "Split notes" "Ctrl+U",
        Glue "Glue notes" "Ctrl+G",
        Strum "Strum…" "Shift+S",
        Roll "Roll or trill…" "",
    }
    Notes 2 {
        Stretch "Stretch…" "",
        Reverse "Reverse" "",
        Invert "Invert…" "",
    }
    Notes 3 {
        Pedal "Pedal to note lengths" "",
        Thin "Thin controllers…" "",
        Tidy "Remove duplicates and overlaps" "",
    }
    Notes 4 {
        Chance "Chance…" "",
        TakeGroove "Take groove from clip" "",
        ApplyGroove "Apply groove…" "",
        ClearExpression "Clear note expression" "",
    }
    Notes 5 {
        Arpeggiate "Arpeggiate notes…" "",
        Generate "Generate…" "Shift+G",
    }
    Clip 0 {
        NewClip "New clip at playhead" "",
        SplitClips "Split clips at playhead" "Ctrl+B",
        JoinClips "Join clips" "Ctrl+J",
        MuteClips "Mute clips" "Ctrl+M",
    }
    Clip 1 {
        DuplicateLinked "Duplicate linked" "Shift+D",
        MakeUnique "Make unique" "Shift+U",
        SelectLinked "Select linked clips" "",
        FlattenClips "Flatten loops and links" "",
    }
    Clip 2 {
        RenameClip "Rename clips" "Shift+F2",
        ColourClips "Next clip colour" "Shift+C",
        LoopSelection "Loop selection" "Ctrl+L",
        SendToSampler "Send audio to the sampler" "",
    }
    Time 0 {
        AddMarker "Add marker" "Shift+M",
        PreviousMarker "Previous marker" "Ctrl+Left",
        NextMarker "Next marker" "Ctrl+Right",
    }
    Time 1 {
        AddTempo "Add tempo change" "",
        AddMeter "Add time signature" "",
        AddKey "Add key signature" "",
        Tap "Tap tempo" "B",
    }
    Time 2 {
        InsertBars "Insert bars" "Ctrl+Shift+I",
        DeleteBars "Delete bars" "Ctrl+Delete",
    }
    Track 0 {
        AddTrack "Add track" "Ctrl+T",
        AddAudioTrack "Add audio track" "Ctrl+Shift+A",
        AddReturn "Add return bus" "",
        DuplicateTrack "Duplicate track" "Ctrl+Shift+D",
        RenameTrack "Rename track" "F2",
        ColourTrack "Next track colour" "",
        RemoveTrack "Remove track" "",
    }
    Track 1 {
        Mute "Mute" "M",
        Solo "Solo" "S",
        Arm "Arm for recording" "A",
        Freeze "Freeze" "Ctrl+F",
        Arpeggiator "Arpeggiator…" "Shift+A",
        TrackPorts "MIDI in and out…" "",
    }
    Track 2 {
        Group "Group tracks" "Ctrl+G",
        Ungroup "Ungroup" "Ctrl+Shift+G",
        FoldGroup "Fold group" "U",
        Output "Output…" "",
    }
    Track 3 {
        SplitByChannel "Split track by channel" "",
        SplitByKey "Split track by key…" "",
        Merge "Merge tracks" "",
    }
    Track 5 {
        PreviousTrack "Previous track" "Ctrl+Up",
        NextTrack "Next track" "Ctrl+Down",
        TrackUp "Move track up" "Ctrl+Shift+Up",
        TrackDown "Move track down" "Ctrl+Shift+Down",
    }
    Automation 0 {
        ShowLanes "Show automation lanes" "V",
        AddLane "Automate a knob…" "Shift+K",
        AutomateLast "Automate the last knob touched" "K",
    }
    Synth 0 {
        NewSubtractive "New subtractive patch" "",
        NewFm "New FM patch" "",
        OpenPatches "Open a DX7 bank or a patch…" "",
    }
    Synth 1 {
        SavePatch "Save as my patch…" "",
        SaveVoice "Save as a DX7 voice…" "",
        SaveDx7Bank "Save as a DX7 bank…" "",
    }
    Sampler 0 {
        AddSamples "Add samples…" "",
        AddFolder "Add a folder…" "",
        AddBank "Add an SFZ or SoundFont…" "",
        FindLoop "Find loop" "",
        SaveSfz "Save instrument as SFZ…" "",
    }
    Sample 0 {
        TrimSample "Trim to start and end" "",
        FadeSample "Fade sample…" "",
        ReverseSample "Reverse sample" "",
        NormaliseSample "Normalise sample" "",
    }
    Sample 1 {
        StretchSample "Stretch sample…" "",
        ShiftSample "Pitch-shift sample…" "",
    }
    Sample 2 {
        Resynthesise "Resynthesise" "",
    }
    Takes 0 {
        NextTake "Next take" "T",
        PreviousTake "Previous take" "Shift+T",
        KeepTake "Keep only this take" "",
    }
    Play 0 {
        PlayPause "Play or pause" "Space",
        Stop "Stop" "Shift+Space",
        ToStart "Go to start" "Home",
        ToEnd "Go to end" "End",
        Loop "Loop" "L",
        PauseReturns "Space returns to where playing began" "",
    }
    Play 1 {
        Record "Record" "R",
        Capture "Capture MIDI" "Shift+R",
        Step "Step entry" "Ctrl+R",
        Typing "Typing keyboard" "Ctrl+K",
        MpeKeyboard "MPE keyboard" "",
    }
    Play 2 {
        Click "Metronome click" "C",
        CountIn "Count-in" "",
        Replace "Replace when recording" "",
        Punch "Punch in and out" "P",
        WriteAutomation "Write automation" "W",
    }
    Play 3 {
        Panic "Panic (all sound off)" "Ctrl+.",
        ClearPeaks "Reset peak meters" "",
    }
    View 0 {
        PianoRoll "Piano roll" "Ctrl+1",
        Steps "Steps" "Ctrl+7",
        Score "Score" "Ctrl+6",
        Events "Events" "Ctrl+2",
        Instrument "Instrument" "Ctrl+3",
        Mixer "Mixer" "Ctrl+4",
        Automation "Automation" "Ctrl+5",
    }
    View 1 {
        ZoomIn "Zoom in" "+",
        ZoomOut "Zoom out" "-",
        ZoomToFit "Zoom to fit" "Z",
        Follow "Follow playhead" "F",
    }
    View 2 {
        TempoLane "Tempo lane" "",
        Ghosts "Ghost notes" "G",
        Lyrics "Lyrics" "",
        Page "Score page view" "Shift+P",
        Tuplets "Tuplets in the score" "",
        Timecode "Position as timecode" "",
    }
    View 3 {
        MaximiseEditor "Maximise editor" "E",
        Light "Light theme" "",
    }
    Lanes 1 {
        OtherLane "Other controller…" "",
    }
    Help 0 {
        Palette "Find a command…" "Ctrl+P",
        Shortcuts "Keyboard shortcuts" "F1",
        Log "Log file…" "",
        About "About Pianola" "",
    }
}

/// Alternative shortcuts, familiar from other programs.
const ALTERNATIVE_KEYS: [(&str, Command); 4] = [
    ("Ctrl+Shift+P", Command::Palette),
    ("Ctrl+Y", Command::Redo),
    ("Backspace", Command::Delete),
    ("=", Command::ZoomIn),
];

/// Replaces "Ctrl" with "Cmd" on macOS.
pub fn for_this_system(words: &str) -> String {
    if cfg!(target_os = "macos") { words.replace("Ctrl", "Cmd") } else { words.into() }
}

impl CommandInfo {
    pub fn keys(&self) -> String {
        for_this_system(self.keys)
    }
}

impl Command {
    pub fn listing(self) -> &'static CommandInfo {
        &TABLE[self as usize]
    }

    pub fn tip(self) -> String {
        match self.listing() {
            CommandInfo { name, keys: "", .. } => name.trim_end_matches('…').into(),
            listing => format!("{} ({})", listing.name, listing.keys()),
        }
    }

    /// Ctrl+G gives [`Self::Glue`], which the window replaces with [`Self::Group`] outside the note editors.
    pub fn for_keys(keys: &str) -> Option<Self> {
        let listed = TABLE.iter().map(|listing| (listing.keys, listing.command));
        listed.chain(ALTERNATIVE_KEYS).find(|&(own, _)| own == keys).map(|(_, command)| command)
    }

    /// Whether the command repeats while its key is held.
    pub fn repeats(self) -> bool {
        use Command::*;
        matches!(
            self,
            Undo | Redo
                | Up
                | Down
                | Earlier
                | Later
                | Shorter
                | Longer
                | ZoomIn
                | ZoomOut
                | PreviousTrack
                | NextTrack
        )
    }
}

/// A key press as the table spells it. `typed` is the key with Shift applied.
pub fn spell(key: &Key, typed: &Key, physical: Physical, modifiers: Modifiers) -> Option<String> {
    let (name, shift) = match (key, typed) {
        (Key::Named(named), _) if *named != Named::Shift => {
            (format!("{named:?}").replace("Arrow", ""), modifiers.shift())
        }
        // Digits and symbols need Shift on some layouts, so Shift is ignored for them.
        (_, Key::Character(sign)) if !sign.chars().any(char::is_alphabetic) => (sign.to_string(), false),
        _ => (key.to_latin(physical)?.to_uppercase().to_string(), modifiers.shift()),
    };
    let held = [(modifiers.command(), "Ctrl+"), (modifiers.alt(), "Alt+"), (shift, "Shift+")];
    Some(held.iter().filter(|(is_held, _)| *is_held).map(|&(_, name)| name).chain([name.as_str()]).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_every_key_and_no_other() {
        let page = include_str!("../../docs/shortcuts.md");
        let listed = TABLE.iter().filter(|listing| !listing.keys.is_empty());
        let rows = listed.map(|own| format!("| {} | `{}` |", own.name.trim_end_matches('…'), own.keys));
        let (mut rows, mut printed) =
            (Vec::from_iter(rows), Vec::from_iter(page.lines().filter(|line| line.ends_with("` |"))));
        rows.sort();
        printed.sort();
        assert_eq!(rows, printed);
    }

    #[test]
    fn no_two_commands_share_a_key() {
        for listing in
            TABLE.iter().filter(|listing| !listing.keys.is_empty() && listing.command != Command::Group)
        {
            assert_eq!(Command::for_keys(listing.keys), Some(listing.command));
        }
    }
}
