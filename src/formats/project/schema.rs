//! The serialized types of a project file. They are separate from the song's types, so that the song model can change
//! without changing the file format.

use super::{
    clips::{self, StoredClip},
    composing::{StoredArpeggiator, StoredTuning},
    events::{StoredEvents, ticks},
    instrument::{SearchFolders, StoredInstrument, StoredPath, needs_version_3},
    macros::StoredControls,
    mixing::{StoredMixing, knob_name, knob_named},
};
use crate::{
    dsp::{
        filter::FilterResponse,
        parameter::{ParameterValue, read_word},
    },
    midi::{from_hex, to_hex},
    song::{
        self, Binding, ClipId, Division, Editor, Event, EventList, ForeignChunk, Format, Knob, PanLaw,
        PortAssignment, Role, Song, Tick, Timeline, TrackId, TrackMix,
    },
    sound::GeneralMidiSound,
};
use serde::{Deserialize, Serialize};
use std::{path::Path, sync::Arc};

/// Leaves room for more edits than anyone can make.
const HIGHEST_ID: u32 = u32::MAX / 2;

#[derive(Serialize, Deserialize)]
pub struct StoredProject {
    format: String,
    version: u32,
    midi_format: u16,
    division: u16,
    next_id: u32,
    /// Lets a project that was moved by itself find samples that lie outside its folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    saved_in: Option<StoredPath>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    soundfont: Option<StoredPath>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    programs: Vec<StoredProgramMapping>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tuning: Option<StoredTuning>,
    tracks: Vec<StoredTrack>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    groups: Vec<StoredTrack>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    returns: Vec<StoredTrack>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    master: Option<StoredTrack>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pan_law: Option<String>,
    /// Name and data, in hexadecimal.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    foreign_chunks: Vec<(String, String)>,
}

#[derive(Serialize, Deserialize)]
struct StoredProgramMapping {
    /// `None` for the drums.
    program: Option<u8>,
    #[serde(flatten)]
    instrument: StoredInstrument,
}

#[derive(Serialize, Deserialize)]
struct StoredTrack {
    id: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    channel: Option<u8>,
    colour: u8,
    #[serde(flatten)]
    instrument: StoredInstrument,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    arpeggiator: Option<StoredArpeggiator>,
    decibels: f32,
    pan: f32,
    mute: bool,
    solo: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    input_port: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    input_channel: Option<u8>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    output_port: Option<String>,
    /// MIDI learn bindings: the knob's name, the channel and the controller number.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    learned: Vec<(String, u8, u8)>,
    #[serde(flatten)]
    mixing: StoredMixing,
    #[serde(flatten)]
    controls: StoredControls,
    clips: Vec<StoredClip>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    takes: Vec<StoredTakes>,
}

#[derive(Serialize, Deserialize)]
struct StoredTakes {
    start: i64,
    end: i64,
    current: usize,
    passes: Vec<StoredEvents>,
}

impl StoredProject {
    pub fn of(song: &Song, folder: Option<&Path>) -> Self {
        let is_left = |folder: &&Path| song.files().iter().any(|file| !file.starts_with(folder));
        let strip = |track: &Arc<song::Track>| StoredTrack::of(track, &song.bindings, folder);
        let has_master = *song.master != song::Track::master()
            || song.bindings.iter().any(|binding| binding.track == TrackId::MASTER);
        let mut project = Self {
            format: super::NAME.into(),
            version: super::VERSION,
            midi_format: song.format as u16,
            division: song.division.word(),
            next_id: song.next_id,
            saved_in: folder.filter(is_left).map(|folder| StoredPath::of(folder, None)),
            soundfont: song.soundfont.as_ref().map(|font| StoredPath::of(font, folder)),
            programs: song
                .programs
                .iter()
                .map(|(general, own)| StoredProgramMapping {
                    program: if let GeneralMidiSound::Program(program) = general {
                        Some(program.get())
                    } else {
                        None
                    },
                    instrument: StoredInstrument::of(own, folder),
                })
                .collect(),
            tuning: StoredTuning::of(&song.tuning),
            tracks: song.tracks.iter().map(strip).collect(),
            groups: song.groups.iter().map(strip).collect(),
            returns: song.returns.iter().map(strip).collect(),
            master: has_master.then(|| strip(&song.master)),
            pan_law: (song.pan_law != PanLaw::Power).then(|| song.pan_law.write()),
            foreign_chunks: song
                .foreign_chunks
                .iter()
                .map(|chunk| (to_hex(&chunk.name), to_hex(&chunk.data)))
                .collect(),
        };
        project.version = project.lowest_version(song);
        project
    }

    /// The lowest format version that can hold the song, so that older releases can open it where possible.
    fn lowest_version(&self, song: &Song) -> u32 {
        let has_mixer = !self.returns.is_empty()
            || self.master.is_some()
            || self.pan_law.is_some()
            || self.tracks.iter().any(|track| !track.mixing.is_empty());
        let has_arpeggiator = self.tracks.iter().any(|track| track.arpeggiator.is_some());
        let has_zone_lane =
            song.strips().flat_map(|strip| &strip.automation).any(|lane| matches!(lane.knob, Knob::Zones(_)));
        let layers = song.instruments().filter_map(|own| own.synth()).flat_map(|synth| &synth.patch.layers);
        let has_new_filter = layers.flat_map(|layer| &layer.filters).any(|filter| {
            matches!(
                filter.mode,
                FilterResponse::LowShelf | FilterResponse::HighShelf | FilterResponse::AllPass
            )
        });
        if self.tracks.iter().any(StoredTrack::needs_version_5)
            || song.strips().any(|strip| needs_version_5(strip, song))
        {
            5
        } else if !self.groups.is_empty()
            || has_zone_lane
            || has_new_filter
            || song.returns.iter().any(|bus| bus.mix.solo)
        {
            4
        } else if self.tuning.is_some() || has_arpeggiator || song.instruments().any(needs_version_3) {
            3
        } else if has_mixer {
            2
        } else {
            1
        }
    }

    /// Sets the events of each clip in turn.
    pub fn fill_clips(&mut self, rows: impl Iterator<Item = StoredEvents>) {
        for (clip, rows) in self.tracks.iter_mut().flat_map(|track| &mut track.clips).zip(rows) {
            clip.set_rows(rows);
        }
    }

    pub fn into_song(self, folder: Option<&Path>) -> Result<Song, String> {
        let folders = SearchFolders(
            folder.map(Into::into).into_iter().chain(self.saved_in.map(StoredPath::into_path)).collect(),
        );
        let division = Division::from_word(self.division).ok_or("the division is impossible")?;
        let mut song = Song::empty(
            division,
            Format::numbered(self.midi_format).ok_or("the MIDI format is not 0, 1 or 2")?,
        );
        song.soundfont = self.soundfont.map(|font| folders.find(font));
        song.tuning = Arc::new(self.tuning.map(StoredTuning::into_tuning).transpose()?.unwrap_or_default());
        for StoredProgramMapping { program, instrument } in self.programs {
            let general = program
                .map(TryInto::try_into)
                .transpose()?
                .map_or(GeneralMidiSound::Drums, GeneralMidiSound::Program);
            song.programs.insert(
                general,
                instrument.into_instrument(&folders).map_err(|cause| format!("the program map: {cause}"))?,
            );
        }
        let mut unrepeated = Vec::new();
        for (index, track) in self.tracks.into_iter().enumerate() {
            song.bindings.extend(track.bindings()?);
            let (track, events) =
                track.into_track(&folders).map_err(|cause| format!("track {}: {cause}", index + 1))?;
            song.tracks.push(Arc::new(track));
            unrepeated.push(events);
        }
        let mut read_bus = |bus: StoredTrack, role| {
            song.bindings.extend(bus.bindings()?);
            bus.into_bus(role, &folders).map(Arc::new).map_err(|cause| format!("a bus: {cause}"))
        };
        song.groups =
            self.groups.into_iter().map(|bus| read_bus(bus, Role::Group)).collect::<Result<_, _>>()?;
        song.returns =
            self.returns.into_iter().map(|bus| read_bus(bus, Role::Bus)).collect::<Result<_, _>>()?;
        if let Some(master) = self.master {
            song.master = read_bus(StoredTrack { id: TrackId::MASTER.0, ..master }, Role::Bus)?;
        }
        song.pan_law = self.pan_law.map_or(Ok(PanLaw::Power), |word| read_word("pan_law", &word))?;
        for (name, data) in self.foreign_chunks {
            let name = from_hex(&name)?.try_into().map_err(|_| "a chunk's name is not four bytes")?;
            song.foreign_chunks.push(ForeignChunk { name, data: from_hex(&data)?.into() });
        }
        song.next_id = self.next_id.max(next_free_id(&song, &unrepeated)?);
        if song.next_id > HIGHEST_ID {
            return Err(format!("an id is above {HIGHEST_ID}"));
        }
        song.routing().check().map_err(|error| error.to_string())?;
        clips::check_repeats(&song)?;
        repair_clips(&mut song);
        if unrepeated.iter().any(|events| !events.is_empty()) {
            let timeline = Timeline::of(&song);
            let mut editor = Editor::new(&mut song, &timeline);
            unrepeated
                .into_iter()
                .enumerate()
                .for_each(|(track, events)| editor.add_to_fixed_clip(track, events));
        }
        song.drop_unused_links(&[]);
        Ok(song)
    }
}

/// Assigns a new id to each clip whose id is missing or not unique, and puts a track's fixed clip first.
fn repair_clips(song: &mut Song) {
    let (mut seen, mut tracks) =
        (std::collections::HashSet::from([ClipId(0)]), std::mem::take(&mut song.tracks));
    for track in tracks.iter_mut().map(Arc::make_mut) {
        track.clips.sort_by_key(|clip| (!clip.is_fixed, clip.span.start));
        for (index, clip) in track.clips.iter_mut().enumerate() {
            clip.is_fixed &= index == 0 && clip.origin == Tick::ZERO && clip.span.start == Tick::ZERO;
            if clip.id.0 >= song.next_id || !seen.insert(clip.id) {
                clip.id = ClipId(song.fresh_id());
                seen.insert(clip.id);
            }
        }
    }
    song.tracks = tracks;
}

/// Whether a strip has a plug-in, a curved lane, a latch, or a lane or a binding for a knob that version 4 lacks.
fn needs_version_5(strip: &song::Track, song: &Song) -> bool {
    let bound = song.bindings.iter().filter(|binding| binding.track == strip.id).map(|binding| &binding.knob);
    let mut knobs = strip.automation.iter().map(|lane| &lane.knob).chain(bound);
    knobs.any(|knob| matches!(knob, Knob::Quick(_) | Knob::Macro(_) | Knob::Controller(_) | Knob::Plugin(..)))
        || strip.instrument.is_from_plugin()
        || strip.inserts.iter().any(|insert| insert.plugin.is_some())
        || strip.automation.iter().flat_map(|lane| &*lane.points).any(|point| point.curvature != 0.0)
        || strip.arpeggiator.as_ref().is_some_and(|own| own.motion.latch)
}

fn next_free_id(song: &Song, unrepeated: &[Vec<Event>]) -> Result<u32, String> {
    let events = || {
        let owners = song.tracks.iter().flat_map(|track| clips::with_ownership(track)).filter(|own| own.1);
        owners.flat_map(|(clip, _)| clip.pattern.iter()).chain(unrepeated.iter().flatten())
    };
    let mut ids: Vec<u32> = events()
        .map(|event| event.id.0)
        .chain(song.tracks.iter().chain(&song.groups).chain(&song.returns).map(|track| track.id.0))
        .collect();
    ids.sort_unstable();
    if let Some(pair) = ids.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(format!("id {} is used twice", pair[0]));
    }
    let links = song.tracks.iter().flat_map(|track| &track.clips).filter_map(|clip| Some(clip.link?.0));
    Ok(events().map(|event| event.order.0).chain(links).chain(ids.pop()).fold(1, u32::max).saturating_add(1))
}

impl StoredTrack {
    fn of(track: &song::Track, bindings: &[Binding], folder: Option<&Path>) -> Self {
        let TrackMix { decibels, pan, mute, solo } = track.mix;
        let (label, channel) = (track.label.clone(), track.channel.map(|channel| channel.get()));
        let clips =
            clips::with_ownership(track).map(|(clip, owns)| StoredClip::of(clip, owns, folder)).collect();
        Self {
            id: track.id.0,
            label,
            channel,
            colour: track.colour,
            instrument: StoredInstrument::of(&track.instrument, folder),
            arpeggiator: track.arpeggiator.as_ref().map(StoredArpeggiator::of),
            decibels,
            pan,
            mute,
            solo,
            clips,
            input_port: track.ports.input.clone(),
            input_channel: track.ports.input_channel.map(|channel| channel.get()),
            output_port: track.ports.output.clone(),
            learned: bindings.iter().filter(|binding| binding.track == track.id).map(learned_row).collect(),
            takes: track.takes.iter().map(StoredTakes::of).collect(),
            mixing: StoredMixing::of(track, folder),
            controls: StoredControls::of(track),
        }
    }

    fn needs_version_5(&self) -> bool {
        !self.controls.is_empty()
            || self.clips.iter().any(StoredClip::needs_version_5)
            || self.takes.iter().flat_map(|takes| &takes.passes).any(StoredEvents::needs_version_5)
    }

    fn bindings(&self) -> Result<Vec<Binding>, String> {
        let binding = |(knob, channel, controller): &(String, u8, u8)| {
            let knob = knob_named(knob)?;
            Ok(Binding {
                channel: (*channel).try_into()?,
                controller: (*controller).try_into()?,
                track: TrackId(self.id),
                knob,
            })
        };
        self.learned.iter().map(binding).collect()
    }

    fn into_bus(self, role: Role, folders: &SearchFolders) -> Result<song::Track, String> {
        let (bus, _) = Self { clips: Vec::new(), arpeggiator: None, controls: Default::default(), ..self }
            .into_track(folders)?;
        Ok(song::Track { role, output: bus.output.filter(|_| role == Role::Group), ..bus })
    }

    /// Also returns the events for the setup clip, as [`clips::read`] does.
    fn into_track(self, folders: &SearchFolders) -> Result<(song::Track, Vec<Event>), String> {
        let instrument = self.instrument.into_instrument(folders)?;
        let decibels = self.decibels.clamp(*TrackMix::DECIBELS.start(), *TrackMix::DECIBELS.end());
        let mut bare = self.mixing.into_track(TrackId(self.id), folders)?;
        self.controls.apply_to(&mut bare)?;
        let (clips, unrepeated) = clips::read(self.clips, folders)?;
        if clips.iter().any(|clip| clip.audio.is_some() != bare.is_audio()) {
            return Err("audio clips must be on audio tracks, and MIDI clips on MIDI tracks".into());
        }
        let arpeggiator = self.arpeggiator.filter(|_| !bare.is_audio());
        let track = song::Track {
            label: self.label,
            channel: self.channel.map(TryInto::try_into).transpose()?,
            colour: self.colour,
            instrument,
            arpeggiator: arpeggiator.map(StoredArpeggiator::into_arpeggiator).transpose()?,
            mix: TrackMix { decibels, pan: self.pan.clamp(-1.0, 1.0), mute: self.mute, solo: self.solo },
            ports: PortAssignment {
                input: self.input_port,
                input_channel: self.input_channel.map(TryInto::try_into).transpose()?,
                output: self.output_port,
            },
            takes: self.takes.into_iter().map(StoredTakes::into_takes).collect::<Result<_, _>>()?,
            clips,
            ..bare
        };
        Ok((track, unrepeated))
    }
}

fn learned_row(binding: &Binding) -> (String, u8, u8) {
    (knob_name(&binding.knob), binding.channel.get(), binding.controller.get())
}

impl StoredTakes {
    fn of(song::Takes { span, passes, current }: &song::Takes) -> Self {
        Self {
            start: span.start.0,
            end: span.end.0,
            current: *current,
            passes: passes.iter().map(|pass| StoredEvents::of(pass.iter())).collect(),
        }
    }

    fn into_takes(self) -> Result<song::Takes, String> {
        let passes: Vec<EventList> =
            self.passes.into_iter().map(StoredEvents::into_events).collect::<Result<_, _>>()?;
        if self.current >= passes.len() {
            return Err(format!("there is no take {}", self.current));
        }
        Ok(song::Takes { span: ticks(self.start)?..ticks(self.end)?, passes, current: self.current })
    }
}
