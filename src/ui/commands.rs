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
}

impl Menu {
    pub const ALL: [Self; 6] = [Self::File, Self::Edit, Self::Track, Self::Play, Self::View, Self::Help];
}

pub struct Listing {
    pub command: Command,
    pub name: &'static str,
    /// As it is shown; empty for none.
    keys: &'static str,
    pub menu: Menu,
    /// Commands of one group stand together in their menu.
    pub group: u8,
}

macro_rules! commands {
    ($($menu:ident $group:literal { $($command:ident $name:literal $keys:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Command {
            $($($command,)*)*
        }

        pub const TABLE: &[Listing] = &[
            $($(Listing { command: Command::$command, name: $name, keys: $keys, menu: Menu::$menu, group: $group },)*)*
        ];
    };
}

commands! {
    File 0 {
        New "New" "Ctrl+N",
        Open "Open…" "Ctrl+O", Recover "Recover unsaved work…" "",
    }
    File 1 {
        Save "Save" "Ctrl+S",
        SaveAs "Save as…" "Ctrl+Shift+S",
    }
    File 2 {
        ExportMidi "Export MIDI…" "Ctrl+E",
        ExportAudio "Export WAV…" "Ctrl+Shift+E",
    }
    File 3 { Locate "Locate missing samples…" "", Collect "Collect samples" "", }
    File 4 { Settings "Settings…" "Ctrl+,", Quit "Quit" "Ctrl+Q",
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
    Edit 2 {
        Up "Semitone up" "Up",
        Down "Semitone down" "Down",
        OctaveUp "Octave up" "Shift+Up",
        OctaveDown "Octave down" "Shift+Down",
        Earlier "Move earlier" "Left",
        Later "Move later" "Right",
    }
    Edit 3 {
        DrawTool "Draw tool" "1",
        SelectTool "Select tool" "2",
        EraseTool "Erase tool" "3",
    }
    Track 0 {
        AddTrack "Add track" "Ctrl+T",
        RenameTrack "Rename track" "F2",
        RemoveTrack "Remove track" "",
    }
    Track 1 {
        Mute "Mute" "M",
        Solo "Solo" "S", Arm "Arm for recording" "A", TrackPorts "MIDI in and out…" "",
    }
    Track 2 {
        PreviousTrack "Previous track" "Ctrl+Up",
        NextTrack "Next track" "Ctrl+Down",
    }
    Track 3 {
        AddSamples "Add samples…" "",
        AddFolder "Add a folder…" "",
        AddBank "Add an SFZ or SoundFont…" "",
        FindLoop "Find loop" "",
        SaveSfz "Save instrument as SFZ…" "",
    }
    Track 4 { NextTake "Next take" "T", PreviousTake "Previous take" "Shift+T", KeepTake "Keep only this take" "", }
 Play 0 {
        PlayPause "Play or pause" "Space",
        Stop "Stop" "Shift+Space",
        ToStart "Go to start" "Home",
        ToEnd "Go to end" "End",
        Loop "Loop" "L",
    }
    Play 1 { Record "Record" "R", Capture "Capture what was played" "Shift+R", Step "Step entry" "Ctrl+R", Typing "Play on the computer's keys" "Ctrl+K", }
Play 2 { Click "Click" "C", CountIn "Count-in" "", Replace "Replace, not overdub" "", Punch "Punch in and out" "P", }
Play 3 { Panic "Silence everything" "Ctrl+.",
    }
    View 0 {
        PianoRoll "Piano roll" "Ctrl+1",
        Events "Events" "Ctrl+2", Instrument "Instrument" "Ctrl+3",
    }
    View 1 {
        ZoomIn "Zoom in" "+",
        ZoomOut "Zoom out" "-",
        ZoomToFit "Zoom to fit" "Z",
        Follow "Follow playhead" "F",
    }
    Help 0 {
        Shortcuts "Keyboard shortcuts" "F1",
        About "About Pianola" "",
    }
}

/// Other keys that hands are used to.
const ALSO: [(&str, Command); 3] =
    [("Ctrl+Y", Command::Redo), ("Backspace", Command::Delete), ("=", Command::ZoomIn)];

impl Listing {
    pub fn keys(&self) -> String {
        if cfg!(target_os = "macos") { self.keys.replace("Ctrl", "Cmd") } else { self.keys.into() }
    }
}

impl Command {
    pub fn listing(self) -> &'static Listing {
        &TABLE[self as usize]
    }

    pub fn tip(self) -> String {
        match self.listing() {
            Listing { name, keys: "", .. } => name.trim_end_matches('…').into(),
            listing => format!("{} ({})", listing.name, listing.keys()),
        }
    }

    pub fn for_keys(keys: &str) -> Option<Self> {
        let listed = TABLE.iter().map(|listing| (listing.keys, listing.command));
        listed.chain(ALSO).find(|&(own, _)| own == keys).map(|(_, command)| command)
    }

    /// Whether holding its key should do it again and again.
    pub fn repeats(self) -> bool {
        use Command::*;
        matches!(
            self,
            Undo | Redo | Up | Down | Earlier | Later | ZoomIn | ZoomOut | PreviousTrack | NextTrack
        )
    }
}

/// A key press as the table spells it. `typed` is the key with Shift applied.
pub fn spell(key: &Key, typed: &Key, physical: Physical, modifiers: Modifiers) -> Option<String> {
    let (name, shift) = match (key, typed) {
        (Key::Named(named), _) if *named != Named::Shift => {
            (format!("{named:?}").replace("Arrow", ""), modifiers.shift())
        }
        // Digits and signs need Shift on some layouts, so for them it does not count.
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
    fn no_two_commands_share_a_key() {
        for listing in TABLE.iter().filter(|listing| !listing.keys.is_empty()) {
            assert_eq!(Command::for_keys(listing.keys), Some(listing.command));
        }
    }
}
