//! A bank: patches, and the programs and drum keys that choose them.

use super::{Patch, xg_effects::gs_equivalent};
use crate::midi::{Key, Program, general_midi};
use std::{collections::BTreeMap, sync::Arc};

/// A bank and program number, as a SoundFont numbers its presets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PresetNumber {
    pub bank: u16,
    pub program: Program,
}

impl PresetNumber {
    pub const DRUM_BANK: u16 = 128;

    /// Stands for XG's bank 64, whose programs have nothing to do with General MIDI's.
    pub const XG_EFFECT_BANK: u16 = 0x4000;
    /// Marks the variations of XG and General MIDI 2, which fall back in another way than those of GS.
    const BY_LSB: u16 = 0x2000;

    pub fn bank_by_lsb(variation: u8) -> u16 {
        if variation == 0 { 0 } else { Self::BY_LSB | u16::from(variation) }
    }

    /// Whether this is a program of XG's effect bank that has no voice, and so is silent.
    pub fn is_unused_effect(self) -> bool {
        self.bank == Self::XG_EFFECT_BANK && gs_equivalent(self.program).is_none()
    }

    /// The General MIDI program that plays if the preset is missing.
    pub fn general_program(self) -> Program {
        self.with_fallback()[2].program
    }

    /// The presets of a bank to try, in order. As on the Sound Canvas, kits and GS variations come in families of eight.
    pub fn with_fallback(self) -> [Self; 3] {
        const SEASHORE: Program = Program::clamped(122);
        let (in_bank, kit) = (|bank| Self { bank, ..self }, |program| Self { program, ..self });
        match self.bank {
            Self::DRUM_BANK => {
                [self, kit(Program::clamped((self.program.get() & !7).into())), kit(Program::PIANO)]
            }
            Self::XG_EFFECT_BANK => {
                let gs = gs_equivalent(self.program).unwrap_or(Self { bank: 0, program: SEASHORE });
                [in_bank(64), gs, Self { bank: 0, ..gs }]
            }
            bank @ ..64 if self.program.get() < 120 => [self, in_bank(bank & !7), in_bank(0)],
            bank => [in_bank(bank & !Self::BY_LSB), in_bank(0), in_bank(0)],
        }
    }
}

/// Sampled instruments that replace the General MIDI patches.
#[derive(Clone, Debug)]
pub enum SampledSounds {
    /// A missing preset falls back to the bank's patch.
    Presets(BTreeMap<PresetNumber, Arc<Patch>>),
    /// One instrument for every program and for the drums.
    Everything(Arc<Patch>),
}

/// The General MIDI program, drum key, kit or variation that a patch is assigned to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BankSlot {
    Program(Program),
    Drum(Key),
    /// The keys whose bit is set, in the kit that this program chooses on a drum channel.
    Kit(Program, u128),
    /// A variation of a program, chosen by bank select.
    Variation(PresetNumber),
}

/// What a channel or a track plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sound {
    Program(Program),
    /// The drum kit, with a patch on each key.
    Drums,
    /// The patch at this index in the bank.
    Patch(usize),
    /// The instrument of the track with this id.
    Own {
        track: u32,
        is_kit: bool,
    },
}

impl Sound {
    pub fn is_drums(self) -> bool {
        matches!(self, Self::Drums | Self::Own { is_kit: true, .. })
    }
}

/// A General MIDI sound that a program map can reassign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GeneralMidiSound {
    Program(Program),
    Drums,
}

impl GeneralMidiSound {
    pub fn all() -> impl Iterator<Item = Self> {
        Program::all().map(Self::Program).chain([Self::Drums])
    }

    pub fn of(sound: Sound) -> Option<Self> {
        match sound {
            Sound::Program(program) => Some(Self::Program(program)),
            Sound::Drums => Some(Self::Drums),
            _ => None,
        }
    }
}

/// What a patch that is not built in is assigned to.
#[derive(Clone, Copy, PartialEq)]
enum PatchAssignment {
    Everywhere,
    Preset(PresetNumber),
    Mapped(GeneralMidiSound),
    Track(u32),
}

#[derive(Clone, Debug)]
pub struct PatchBank {
    patches: Arc<[(Option<BankSlot>, Patch)]>,
    /// The drums of the non-standard kits, and program variations. The last entry for a slot wins.
    alternatives: Arc<[(BankSlot, Patch)]>,
    sampled: Option<SampledSounds>,
    /// The program map, which overrides sampled and built-in patches.
    mapped: BTreeMap<GeneralMidiSound, Arc<Patch>>,
    /// Track instruments, by track id.
    own: BTreeMap<u32, Arc<Patch>>,
    programs: [Option<usize>; 128],
    drums: [Option<usize>; 128],
}

impl PatchBank {
    pub const KIT_NAME: &str = "Standard Kit";

    pub fn new(mut patches: Vec<(Option<BankSlot>, Patch)>) -> Self {
        let alternatives = patches
            .extract_if(.., |(slot, _)| matches!(slot, Some(BankSlot::Kit(..) | BankSlot::Variation(_))))
            .filter_map(|(slot, patch)| Some((slot?, patch)))
            .collect();
        let (mut programs, mut drums) = ([None; 128], [None; 128]);
        for (index, (slot, _)) in patches.iter().enumerate() {
            match slot {
                Some(BankSlot::Program(program)) => programs[usize::from(program.get())] = Some(index),
                Some(BankSlot::Drum(key)) => drums[key.index()] = Some(index),
                _ => {}
            }
        }
        Self {
            patches: patches.into(),
            alternatives,
            sampled: None,
            mapped: BTreeMap::new(),
            own: BTreeMap::new(),
            programs,
            drums,
        }
    }

    pub fn with(
        &self,
        sampled: Option<SampledSounds>,
        mapped: BTreeMap<GeneralMidiSound, Arc<Patch>>,
        own: BTreeMap<u32, Arc<Patch>>,
    ) -> Self {
        Self { sampled, mapped, own, ..self.clone() }
    }

    /// Returns the bank with these track instruments added.
    pub fn with_track_patches(self: &Arc<Self>, own: Vec<(u32, Arc<Patch>)>) -> Arc<Self> {
        if own.is_empty() {
            return Arc::clone(self);
        }
        let mut bank = Self::clone(self);
        bank.own.extend(own);
        Arc::new(bank)
    }

    /// Returns the bank with `entries` overriding their slots. Existing patches keep their indices.
    pub fn overlaid(&self, entries: Vec<(Option<BankSlot>, Patch)>) -> Self {
        let alternatives = self.alternatives.iter().map(|(slot, patch)| (Some(*slot), patch.clone()));
        Self::new(self.patches.iter().cloned().chain(alternatives).chain(entries).collect())
    }

    /// The kits, each with the program that chooses it on a drum channel.
    pub fn kits(&self) -> Vec<(Program, &'static str)> {
        let all = general_midi::KITS.map(|(number, name)| (Program::clamped(number), name));
        all.into_iter().filter(|&(program, _)| program == Program::PIANO || self.has_kit(program)).collect()
    }

    /// Kits come in families of eight programs. A missing kit falls back to the first of its family.
    fn kit_for(&self, program: Program) -> Program {
        if self.has_kit(program) { program } else { Program::clamped(i32::from(program.get() / 8 * 8)) }
    }

    fn has_kit(&self, program: Program) -> bool {
        self.alternatives.iter().any(|(slot, _)| matches!(slot, BankSlot::Kit(own, _) if *own == program))
    }

    #[cfg(test)]
    pub fn alternatives(&self) -> &[(BankSlot, Patch)] {
        &self.alternatives
    }

    /// The variation or kit drum that `preset` selects instead of the General MIDI sound, if any.
    fn alternative(&self, sound: Sound, preset: PresetNumber, key: Key) -> Option<&Patch> {
        let mut all = self.alternatives.iter().rev();
        let found = match sound {
            Sound::Program(_) if preset.bank != 0 => {
                let variation = |own| all.clone().find(|(slot, _)| *slot == BankSlot::Variation(own));
                preset.with_fallback().into_iter().find_map(variation)
            }
            Sound::Drums if preset.program != Program::PIANO => {
                let kit = self.kit_for(preset.program);
                all.find(|(slot, _)| matches!(slot, BankSlot::Kit(own, keys) if *own == kit && keys >> key.get() & 1 == 1))
            }
            _ => None,
        };
        found.map(|(_, patch)| patch)
    }

    fn places(&self) -> impl Iterator<Item = (PatchAssignment, &Arc<Patch>)> {
        let (presets, everything) = match &self.sampled {
            Some(SampledSounds::Presets(presets)) => (Some(presets), None),
            Some(SampledSounds::Everything(patch)) => (None, Some((PatchAssignment::Everywhere, patch))),
            None => (None, None),
        };
        let presets =
            presets.into_iter().flatten().map(|(&preset, patch)| (PatchAssignment::Preset(preset), patch));
        let mapped = self.mapped.iter().map(|(&general, patch)| (PatchAssignment::Mapped(general), patch));
        presets
            .chain(everything)
            .chain(mapped)
            .chain(self.own.iter().map(|(&track, patch)| (PatchAssignment::Track(track), patch)))
    }

    pub fn sampled_patches(&self) -> impl Iterator<Item = &Arc<Patch>> {
        self.places().map(|(_, patch)| patch)
    }

    pub fn has_the_samples_of(&self, other: &Self) -> bool {
        let address = |(place, patch)| (place, Arc::as_ptr(patch));
        self.places().map(address).eq(other.places().map(address))
    }

    /// The patch for a note on a channel that has selected `preset`.
    pub fn choose(&self, sound: Sound, preset: PresetNumber, key: Key) -> Option<&Patch> {
        let sampled = match (&self.sampled, sound) {
            (None, _) | (_, Sound::Patch(_) | Sound::Own { .. }) => None,
            (Some(SampledSounds::Everything(patch)), _) => Some(patch),
            (Some(SampledSounds::Presets(presets)), _) => {
                preset.with_fallback().iter().find_map(|preset| presets.get(preset))
            }
        };
        GeneralMidiSound::of(sound)
            .and_then(|general| self.mapped.get(&general))
            .or(sampled)
            .map(Arc::as_ref)
            .or_else(|| self.alternative(sound, preset, key))
            .or_else(|| self.patch(sound, key))
    }

    /// Whether [`Patch::reads_earlier_keys`] holds for a patch that `sound` plays, or with `None` for one that any
    /// program plays.
    pub fn reads_earlier_keys(&self, sound: Option<Sound>) -> bool {
        if let Some(own @ Sound::Own { .. }) = sound {
            return self.patch(own, Key::MIDDLE_C).is_some_and(Patch::reads_earlier_keys);
        }
        matches!(&self.sampled, Some(SampledSounds::Everything(patch)) if patch.reads_earlier_keys())
            || self.mapped.values().any(|patch| patch.reads_earlier_keys())
    }

    pub fn patches(&self) -> &[(Option<BankSlot>, Patch)] {
        &self.patches
    }

    /// The patch that plays `key` of `sound`.
    pub fn patch(&self, sound: Sound, key: Key) -> Option<&Patch> {
        let index = match sound {
            Sound::Program(program) => self.programs[usize::from(program.get())]?,
            Sound::Drums => self.drums[key.index()]?,
            Sound::Patch(index) => index,
            Sound::Own { track, .. } => return self.own.get(&track).map(Arc::as_ref),
        };
        self.patches.get(index).map(|(_, patch)| patch)
    }

    /// The patch of this name, in any letter case.
    pub fn find(&self, name: &str) -> Option<Sound> {
        let named = |(_, patch): &(_, Patch)| patch.name.eq_ignore_ascii_case(name.trim());
        self.patches.iter().position(named).map(Sound::Patch)
    }

    /// The name of the kit that `program` chooses.
    pub fn kit_name(&self, program: Program) -> &'static str {
        let kit = i32::from(self.kit_for(program).get());
        general_midi::KITS.iter().find(|own| own.0 == kit).map_or(Self::KIT_NAME, |own| own.1)
    }

    pub fn name(&self, sound: Sound) -> &str {
        match sound {
            Sound::Drums => Self::KIT_NAME,
            _ => self.patch(sound, Key::MIDDLE_C).map_or("No sound", |patch| &patch.name),
        }
    }
}
