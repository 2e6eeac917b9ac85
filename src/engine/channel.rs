//! The state of one MIDI channel, and how General MIDI interprets that state.

use crate::{
    dsp::exp2,
    midi::{
        Channel, Controller, Key, Message, Program, Velocity,
        parameter_number::{ChannelSelection, ParameterNumber, SOUND_CONTROLLERS},
        sysex::{self, Standard},
    },
    sound::{Expression, NoteOnParams, PatchSettings, PresetNumber, Sound, VoiceMode, link::LinkControllers},
};

/// What a message does to the sounding voices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VoiceAction {
    /// Releases the voices that were held only by a pedal that is now up.
    PedalsMoved,
    SostenutoPressed,
    NotesOff,
    SoundOff,
}

/// The registered parameters, by number.
const BEND_RANGE: usize = 0;
const FINE_TUNING: usize = 1;
const COARSE_TUNING: usize = 2;
const TUNING_PROGRAM: usize = 3;
const TUNING_BANK: usize = 4;
const VIBRATO_RANGE: usize = 5;
const USUAL_REGISTERED: [[u8; 2]; 6] = [[2, 0], [64, 0], [64, 0], [0, 0], [0, 0], [0, 64]];

const XG_EFFECT_BANK: u8 = 64;
const XG_EFFECT_KIT_BANK: u8 = 126;
/// XG's sound effect kits are mapped to the drum bank, starting at this program.
const XG_EFFECT_KITS: i32 = 120;

#[derive(Clone, Debug)]
pub struct ChannelState {
    pub knobs: LinkControllers,
    /// `None` until the first program change.
    program: Option<Program>,
    /// The bank select MSB and LSB at the last program change.
    bank: Option<[u8; 2]>,
    /// The MSB and LSB of each registered parameter's value.
    registered: [[u8; 2]; 6],
    selection: ChannelSelection,
    is_bend_reversed: bool,
    mono: bool,
    last_key: Option<Key>,
    /// Set by the portamento-from controller, for one note.
    slide_from: Option<Key>,
}

/// The expression, gain, pan and sends that a channel applies to its voices.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChannelControls {
    pub expression: Expression,
    /// The module's master volume.
    pub gain: f32,
    pub volume: f32,
    pub swell: f32,
    /// Changes whenever any of the channel's state changes.
    pub version: u32,
    pub pan: f32,
    pub reverb: f32,
    pub chorus: f32,
}

impl ChannelState {
    pub fn new(channel: Channel) -> Self {
        let mut state = Self {
            knobs: LinkControllers { channel: channel.get(), ..LinkControllers::default() },
            program: None,
            bank: None,
            registered: USUAL_REGISTERED,
            selection: ChannelSelection::default(),
            is_bend_reversed: false,
            mono: false,
            last_key: None,
            slide_from: None,
        };
        state.set_all(&[Controller::PAN], 64);
        state.set_all(&SOUND_CONTROLLERS.map(|(controller, _)| controller), 64);
        state.set_all(&[Controller::VOLUME], 100);
        state.set_all(&[Controller::REVERB], 40);
        state.reset_controllers();
        state
    }

    /// The same sound and controllers on another channel, with the pitch wheel centred.
    pub fn copy_for(&self, channel: Channel) -> Self {
        let mut copy = self.clone();
        (copy.knobs.channel, copy.knobs.bend) = (channel.get(), 0);
        copy.selection = ChannelSelection::default();
        copy
    }

    fn get(&self, controller: Controller) -> u8 {
        self.knobs.controllers[usize::from(controller.get())]
    }

    fn set_all(&mut self, controllers: &[Controller], value: u8) {
        for controller in controllers {
            self.knobs.controllers[usize::from(controller.get())] = value;
        }
    }

    fn fraction(&self, controller: Controller) -> f32 {
        f32::from(self.get(controller)) / 127.0
    }

    fn centred(&self, controller: Controller) -> f32 {
        (f32::from(self.get(controller).max(1)) - 64.0) / 63.0
    }

    pub fn is_down(&self, pedal: Controller) -> bool {
        self.get(pedal) >= 64
    }

    pub fn is_mono(&self) -> bool {
        self.mono
    }

    /// Applies a channel message. Notes and key pressure are ignored.
    pub fn apply(&mut self, message: Message) -> Option<VoiceAction> {
        match message {
            Message::Control { controller, value } => return self.control(controller, value),
            Message::Program(program) => {
                (self.program, self.bank) = (Some(program), Some(self.selected_bank()))
            }
            Message::Pressure(pressure) => self.knobs.pressure = pressure,
            Message::Bend(bend) => self.knobs.bend = bend,
            Message::NoteOn { .. } | Message::NoteOff { .. } | Message::KeyPressure { .. } => {}
        }
        None
    }

    fn control(&mut self, controller: Controller, value: u8) -> Option<VoiceAction> {
        let was_down = self.is_down(controller);
        self.set_all(&[controller], value);
        self.knobs.touched |= 1 << controller.get();
        self.knobs.reset &= !(1 << controller.get());
        self.selection.follow(controller, value);
        match controller {
            Controller::SOSTENUTO if value >= 64 && !was_down => return Some(VoiceAction::SostenutoPressed),
            Controller::SUSTAIN | Controller::SOSTENUTO => return Some(VoiceAction::PedalsMoved),
            Controller::ALL_SOUND_OFF => return Some(VoiceAction::SoundOff),
            Controller::ALL_NOTES_OFF | Controller::OMNI_OFF | Controller::OMNI_ON => {
                return Some(VoiceAction::NotesOff);
            }
            Controller::MONO | Controller::POLY => {
                self.mono = controller == Controller::MONO;
                return Some(VoiceAction::NotesOff);
            }
            Controller::RESET_CONTROLLERS => {
                self.reset_controllers();
                return Some(VoiceAction::PedalsMoved);
            }
            Controller::DATA | Controller::DATA_FINE | Controller::DATA_UP | Controller::DATA_DOWN => {
                self.enter_data(controller, value)
            }
            Controller::PORTAMENTO_FROM => self.slide_from = Some(Key::clamped(value.into())),
            _ => {}
        }
        None
    }

    /// The parameter that data entry would set.
    pub fn selected_parameter(&self) -> ParameterNumber {
        self.selection.selected()
    }

    /// In semitones and cents.
    pub fn bend_range(&self) -> [u8; 2] {
        self.registered[BEND_RANGE]
    }

    pub fn set_bend_range(&mut self, range: [u8; 2], is_reversed: bool) {
        (self.registered[BEND_RANGE], self.knobs.bend_range, self.is_bend_reversed) =
            (range, range[0], is_reversed);
    }

    pub fn set_fine_tuning(&mut self, data: [u8; 2]) {
        self.registered[FINE_TUNING] = data;
    }

    pub fn set_vibrato_range(&mut self, semitones: f32) {
        self.registered[VIBRATO_RANGE] = [semitones as u8, (128.0 * semitones.fract()) as u8];
    }

    /// The bank and the number of the selected tuning program.
    pub fn tuning_program(&self) -> [u8; 2] {
        [self.registered[TUNING_BANK][0], self.registered[TUNING_PROGRAM][0]]
    }

    fn enter_data(&mut self, controller: Controller, value: u8) {
        let ParameterNumber::Registered([0, number]) = self.selection.selected() else { return };
        let number = usize::from(number);
        let Some(data) = self.registered.get_mut(number) else { return };
        // Bend range counts in cents, 100 to the semitone, and coarse tuning in whole semitones.
        let (base, step) =
            (if number == BEND_RANGE { 100 } else { 128 }, if number == COARSE_TUNING { 128 } else { 1 });
        let stepped = |by: i32| {
            let sum = (i32::from(data[0]) * base + i32::from(data[1]) + by).clamp(0, 128 * base - 1);
            [(sum / base) as u8, (sum % base) as u8]
        };
        *data = match controller {
            Controller::DATA => [value, 0],
            Controller::DATA_FINE => [data[0], value],
            Controller::DATA_UP => stepped(step),
            _ => stepped(-step),
        };
        self.knobs.bend_range = self.registered[BEND_RANGE][0];
    }

    /// Volume, pan, program, sends and the values of registered parameters are not reset.
    fn reset_controllers(&mut self) {
        use Controller as C;
        self.set_all(&[C::MODULATION, C::SUSTAIN, C::PORTAMENTO, C::SOSTENUTO, C::SOFT], 0);
        self.set_all(&[C::EXPRESSION], 127);
        (self.knobs.bend, self.knobs.pressure, self.slide_from) = (0, 0, None);
        self.knobs.reset = self.knobs.touched;
    }

    /// Whether the channel has received a controller, or has pitch bend or pressure applied.
    pub fn is_used(&self) -> bool {
        self.knobs.touched != 0 || self.knobs.bend != 0 || self.knobs.pressure != 0
    }

    /// A variation falls back to its General MIDI sound, and one of XG's effect voices to the nearest General MIDI effect.
    pub fn sound(&self, standard: Option<Standard>, is_drum_part: bool) -> Sound {
        match self.preset(standard, is_drum_part) {
            PresetNumber { bank: PresetNumber::DRUM_BANK, .. } => Sound::Drums,
            preset => Sound::Program(preset.general_program()),
        }
    }

    pub fn leave_drum_bank(&mut self) {
        if self.get(Controller::BANK) >= XG_EFFECT_KIT_BANK {
            self.set_all(&[Controller::BANK], 0);
            self.bank = None;
        }
    }

    fn selected_bank(&self) -> [u8; 2] {
        [self.get(Controller::BANK), self.get(Controller::BANK_FINE)]
    }

    /// GS selects a variation by the bank MSB; XG and General MIDI 2 by the LSB. In all three, a bank select takes
    /// effect at the next program change.
    pub fn preset(&self, standard: Option<Standard>, is_drum_part: bool) -> PresetNumber {
        let (program, is_xg) = (self.program.unwrap_or(Program::PIANO), standard == Some(Standard::Xg));
        let is_drums = sysex::selects_drums(standard, self.get(Controller::BANK), is_drum_part);
        let bank = match self.bank.unwrap_or(self.selected_bank()) {
            [XG_EFFECT_KIT_BANK, _] if is_drums && is_xg => {
                let program = Program::clamped(XG_EFFECT_KITS + i32::from(program.get()));
                return PresetNumber { bank: PresetNumber::DRUM_BANK, program };
            }
            _ if is_drums => PresetNumber::DRUM_BANK,
            [XG_EFFECT_BANK, _] if is_xg || standard.is_none() => PresetNumber::XG_EFFECT_BANK,
            [121, fine] => PresetNumber::bank_by_lsb(fine),
            [0, fine] if is_xg => PresetNumber::bank_by_lsb(fine),
            [coarse, _] => coarse.into(),
        };
        PresetNumber { bank, program }
    }

    fn portamento_seconds(&self) -> f32 {
        // Songs switch portamento on without setting a time, and expect to hear it.
        const SHORTEST: f32 = 0.04;
        const LONGEST: f32 = 4.0;
        SHORTEST + (LONGEST - SHORTEST) * self.fraction(Controller::PORTAMENTO_TIME).powi(3)
    }

    /// The channel's portamento overrides the patch's glide.
    pub fn glide_seconds(&self, playing: &PatchSettings) -> f32 {
        if self.is_down(Controller::PORTAMENTO) { self.portamento_seconds() } else { playing.glide }
    }

    pub fn strike(&mut self, key: Key, velocity: Velocity, playing: &PatchSettings) -> NoteOnParams {
        const SOFT_PEDAL: f32 = 0.78;
        let softened = Velocity::clamped((f32::from(velocity.get()) * SOFT_PEDAL) as i32);
        let glides = self.is_down(Controller::PORTAMENTO)
            || (playing.glide > 0.0 && playing.mode != VoiceMode::Legato);
        let previous = self.last_key.replace(key).filter(|_| glides);
        let (from, seconds) = match self.slide_from.take() {
            Some(from) => (from, self.portamento_seconds()),
            None => (previous.unwrap_or(key), self.glide_seconds(playing)),
        };
        let times = [Controller::ATTACK_TIME, Controller::DECAY_TIME, Controller::RELEASE_TIME];
        NoteOnParams {
            glide: (12.0 * (from.octaves() - key.octaves()), seconds),
            stretch: times.map(|controller| exp2(3.0 * self.centred(controller))),
            vibrato_delay: self.centred(Controller::VIBRATO_DELAY),
            ..NoteOnParams::new(key, if self.is_down(Controller::SOFT) { softened } else { velocity })
        }
    }

    /// In semitones.
    pub fn tuning(&self) -> f32 {
        let [coarse, fine] = self.registered[FINE_TUNING];
        f32::from(self.registered[COARSE_TUNING][0]) - 64.0 + sysex::bipolar(coarse, fine)
    }

    /// In semitones.
    pub fn bend(&self) -> f32 {
        let bend = f32::from(self.knobs.bend) / 8192.0 * self.semitones(BEND_RANGE, 100.0);
        if self.is_bend_reversed { -bend } else { bend }
    }

    fn semitones(&self, parameter: usize, fine_steps: f32) -> f32 {
        f32::from(self.registered[parameter][0]) + f32::from(self.registered[parameter][1]) / fine_steps
    }

    /// The controls, without the tuning and the master volume, which the module adds.
    pub fn controls(&self) -> ChannelControls {
        /// In semitones, at the top of the vibrato depth controller.
        const ADDED_VIBRATO: f32 = 0.5;
        let (wheel, depth) = (self.fraction(Controller::MODULATION), self.centred(Controller::VIBRATO_DEPTH));
        ChannelControls {
            expression: Expression {
                bend: self.bend(),
                tuning: 0.0,
                vibrato: wheel * self.semitones(VIBRATO_RANGE, 128.0) + ADDED_VIBRATO * depth.max(0.0),
                wheel,
                pressure: f32::from(self.knobs.pressure) / 127.0,
                brightness: self.centred(Controller::BRIGHTNESS),
                resonance: self.centred(Controller::RESONANCE),
                vibrato_rate_factor: exp2(self.centred(Controller::VIBRATO_RATE)),
                vibrato_scale: 1.0 + depth.min(0.0),
                ..Expression::default()
            },
            gain: 1.0,
            volume: self.fraction(Controller::VOLUME).powi(2),
            swell: self.fraction(Controller::EXPRESSION).powi(2),
            version: 0,
            pan: self.centred(Controller::PAN),
            reverb: self.fraction(Controller::REVERB),
            chorus: self.fraction(Controller::CHORUS),
        }
    }
}
