//! The engine's state for one voice: the note that owns it, the keys and pedals that hold it, and its routing.

use super::{note_controls::NoteControls, note_stack::NoteStack};
use crate::{
    dsp::{self, Ramp},
    engine::{
        bus::{BUS_CHANNELS, Bus},
        channel::ChannelControls,
        instrument_automation::InstrumentAutomation,
        module::{GmModule, NoteAdjustment},
        note_owner::NoteOwner,
        strip::TrackStrip,
        tuned::TunedKey,
    },
    midi::{Channel, Key},
    song::Tick,
    sound::{
        Layer, PatchSettings, Voice, VoiceAutomation, VoiceMix,
        link::LinkControllers,
        trigger::{Pedal, Pedals, Trigger, TriggerEvent},
    },
};

/// Semitones of vibrato at full pressure.
const PRESSURE_VIBRATO: f32 = 0.3;

/// The fields that every block reads come first, for cache locality.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct VoiceState {
    /// Whether the current block is the voice's last.
    pub is_over: bool,
    /// Whether the voice's expression and gains have to be recomputed.
    is_stale: bool,
    /// Whether the gains are still ramping toward their targets.
    is_gliding: bool,
    tempo: f32,
    /// The channel version and the key pressure that were last passed to the voice's modulation.
    heard: (u32, f32),
    pub key_pressure: f32,
    pub note_controls: NoteControls,
    gains: Option<[Ramp; BUS_CHANNELS]>,
    /// The frame of each engine block on which the voice's own block starts.
    offset: usize,
    release: ReleaseState,
    /// The index of the voice's track. A voice with no track plays on the monitor strip.
    pub track: Option<usize>,
    /// The module and channel that control the voice. With `None`, the controls keep their last values.
    pub part: Option<(usize, Channel)>,
    voice_mix: VoiceMix,
    targets: [f32; BUS_CHANNELS],
    pub owner: NoteOwner,
    pub key: Key,
    pub tuned: TunedKey,
    pub is_key_down: bool,
    /// Whether the key was down when the sostenuto pedal was pressed.
    pub is_latched: bool,
    /// A drum keeps its pitch in any scale.
    pub is_drum: bool,
    pub note_stack: NoteStack,
    /// The choke group that cuts the voice off, and the fade time in seconds. With no time, the voice is released.
    pub off_by: Option<(i64, Option<f32>)>,
    /// Increases from note to note. All voices of one note share a serial.
    pub serial: u64,
    /// Whether a polyphony limit or a controller has already ended the voice.
    pub is_cut_off: bool,
    /// Whether a release sample has yet to cut off the voices that its group and its limits end.
    pub cuts_at_release: bool,
    pedals: Pedals,
    controls: ChannelControls,
    /// Replaces the fader gains after the voice's track is removed.
    trim: [f32; BUS_CHANNELS],
    oneshot: bool,
    reverb: f32,
    pub adjustment: NoteAdjustment,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum ReleaseState {
    NotAsked,
    /// On this frame of the current engine block.
    Due(usize),
    Done,
}

impl VoiceState {
    pub fn new(
        owner: NoteOwner,
        key: Key,
        playing: &PatchSettings,
        controls: ChannelControls,
        offset: usize,
    ) -> Self {
        Self {
            is_over: false,
            is_stale: true,
            is_gliding: true,
            tempo: 0.0,
            voice_mix: VoiceMix::default(),
            targets: [0.0; BUS_CHANNELS],
            owner,
            key,
            tuned: TunedKey::plain(key),
            track: None,
            part: None,
            is_key_down: true,
            is_latched: false,
            key_pressure: 0.0,
            note_controls: NoteControls::default(),
            is_drum: false,
            note_stack: NoteStack::default(),
            off_by: None,
            heard: (controls.version, 0.0),
            serial: 0,
            is_cut_off: false,
            cuts_at_release: false,
            pedals: Pedals::default(),
            controls,
            trim: [1.0; BUS_CHANNELS],
            oneshot: false,
            reverb: playing.reverb,
            adjustment: NoteAdjustment::NONE,
            offset,
            release: ReleaseState::NotAsked,
            gains: None,
        }
    }

    /// A copy of this state for one layer of the note.
    pub fn of_layer(&self, trigger: &Trigger) -> Self {
        let is_by_key = matches!(trigger.when, TriggerEvent::KeyUp(_));
        Self {
            off_by: trigger.off_by,
            oneshot: trigger.oneshot && !trigger.is_release(),
            cuts_at_release: trigger.is_release() && trigger.may_cut(),
            pedals: if is_by_key { Pedals::NONE } else { trigger.pedals },
            ..self.clone()
        }
    }

    pub fn knobs<'a>(&self, modules: &'a [GmModule]) -> Option<&'a LinkControllers> {
        self.part.map(|(module, channel)| &modules[module].channel(channel).knobs)
    }

    /// The index of the voice's strip. The last strip is the monitor.
    #[inline]
    pub fn strip(&self, strips: &[TrackStrip]) -> usize {
        self.track.unwrap_or(strips.len() - 1)
    }

    pub fn has_sounded(&self) -> bool {
        self.gains.is_some()
    }

    /// A factor on the voice's loudness for voice stealing. Voices whose key is down are the last to be stolen.
    pub fn importance(&self) -> f32 {
        let hold = match (self.is_key_down, self.release) {
            (true, _) => 1.0,
            (false, ReleaseState::NotAsked) => 0.25,
            _ => 0.05,
        };
        hold * self.controls.volume * self.controls.swell
    }

    /// Releases the voice on this frame of the block, even if a key or a pedal holds it.
    pub fn force_release(&mut self, frame: usize) {
        self.is_key_down = false;
        if self.release == ReleaseState::NotAsked && !self.oneshot {
            self.release = ReleaseState::Due(frame);
        }
    }

    /// Releases the voice unless its key or a pedal holds it.
    pub fn settle(&mut self, modules: &[GmModule], frame: usize) {
        let is_down = |pedal: Option<Pedal>| {
            pedal.zip(self.knobs(modules)).is_some_and(|(own, knobs)| own.is_down(knobs))
        };
        let is_pedalled = is_down(self.pedals.sustain) || (self.is_latched && is_down(self.pedals.sostenuto));
        if !self.is_key_down && !is_pedalled {
            self.force_release(frame);
        }
    }

    pub fn is_release_due(&self) -> bool {
        matches!(self.release, ReleaseState::Due(_))
    }

    /// Follows a press of the channel's sostenuto pedal, unless the layer has its own.
    pub fn press_sostenuto(&mut self) {
        if self.pedals.sostenuto == Pedals::default().sostenuto {
            self.is_latched = self.is_key_down;
        }
    }

    /// Follows the layer's own pedals, after the channel's controllers have changed from `before`.
    pub fn follow_pedals(&mut self, before: &LinkControllers, modules: &[GmModule], frame: usize) {
        let pedal = self.pedals.sostenuto.zip(self.knobs(modules));
        if pedal.is_some_and(|(pedal, now)| pedal.is_down(now) && !pedal.is_down(before)) {
            self.is_latched = self.is_key_down;
        }
        self.settle(modules, frame);
    }

    pub fn lift_key(&mut self, modules: &[GmModule], frame: usize) {
        self.is_key_down = false;
        self.settle(modules, frame);
    }

    /// Returns to the previous key in the note stack that is still down at `now`, or else lifts the voice's key.
    pub fn lift_or_go_back(&mut self, voice: &mut Voice, modules: &[GmModule], now: Tick, frame: usize) {
        match self.note_stack.take(now).filter(|_| self.is_key_down) {
            Some((owner, key, tuned)) => self.move_to(voice, owner, key, tuned),
            None => self.lift_key(modules, frame),
        }
    }

    /// Moves the sounding voice to another key without retriggering it.
    pub fn move_to(&mut self, voice: &mut Voice, owner: NoteOwner, key: Key, tuned: TunedKey) {
        (self.owner, self.key, self.tuned) = (owner, key, tuned);
        self.invalidate();
        voice.slide_to(tuned.key, self.note_stack.glide);
    }

    /// Makes the voice reread its channel and strip in the next block, even if the channel's version is unchanged.
    pub fn invalidate(&mut self) {
        (self.is_stale, self.heard.1) = (true, -1.0);
    }

    /// Moves the voice to the monitor strip, at the level that it had on `strip`.
    pub fn leave_track(&mut self, strip: &TrackStrip) {
        self.trim = strip.gains;
        for (gain, trim) in self.gains.iter_mut().flatten().zip(self.trim) {
            gain.to *= trim;
        }
        (self.track, self.part) = (None, None);
    }

    /// Brings the voice up to date for the coming block.
    #[inline]
    pub fn prepare(
        &mut self,
        voice: &mut Voice,
        strip: &TrackStrip,
        modules: &[GmModule],
        tempo: f32,
        smoothing: f32,
    ) {
        self.release_if_due(voice, modules);
        let share = if self.has_sounded() { smoothing } else { 1.0 };
        self.is_stale |= self.note_controls.approach(&strip.quick.values, share);
        let is_stale = self.follow_channel(voice, modules) || self.is_stale || self.tempo != tempo;
        if voice.is_smoothing()
            && let Some(knobs) = self.knobs(modules)
        {
            voice.smooth(knobs, self.pressure());
        }
        if is_stale {
            (self.is_stale, self.tempo) = (false, tempo);
            self.express(voice);
        }
        if self.is_gliding || is_stale {
            let now = self.gains.iter().flatten().map(|gain| gain.to).fold(0.0, f32::max);
            voice.set_downstream_gain(strip.most_gain * self.gain(voice).max(now));
        }
        let automated = strip
            .automation
            .as_ref()
            .and_then(|automation| self.follow_automation(voice, automation, modules));
        if (voice.update(automated) && voice.voice_mix() != self.voice_mix) || is_stale {
            (self.voice_mix, self.is_gliding) = (voice.voice_mix(), true);
            self.targets = self.targets(voice);
        }
        if self.is_gliding {
            let gains = self.gains.get_or_insert(self.targets.map(Ramp::steady));
            gains.iter_mut().zip(self.targets).for_each(|(ramp, target)| ramp.approach(target, smoothing));
            self.is_gliding = gains.iter().any(|ramp| ramp.from != ramp.to);
        }
    }

    /// Returns the automated layer that the voice plays.
    fn follow_automation<'a>(
        &self,
        voice: &mut Voice,
        automation: &'a InstrumentAutomation,
        modules: &[GmModule],
    ) -> Option<&'a Layer> {
        let automated = automation.for_voice(voice);
        if !automation.moved.is_empty() && !matches!(automated, VoiceAutomation::None) {
            match self.knobs(modules) {
                Some(knobs) => voice.follow(automated, automation.moved, knobs),
                None => voice.follow(automated, automation.moved, &LinkControllers::default()),
            }
        }
        automated.layer()
    }

    #[inline]
    fn release_if_due(&mut self, voice: &mut Voice, modules: &[GmModule]) {
        if let ReleaseState::Due(frame) = self.release {
            // A release waits for the voice's next block, so that it is never early.
            let is_now = frame <= self.offset && self.has_sounded();
            self.release = if is_now { ReleaseState::Done } else { ReleaseState::Due(0) };
            if is_now {
                voice.end_note(self.knobs(modules).unwrap_or(&LinkControllers::default()), self.key_pressure);
            }
        }
    }

    /// Applies the channel's state to the voice. Returns whether that state or the key pressure had changed.
    #[inline]
    fn follow_channel(&mut self, voice: &mut Voice, modules: &[GmModule]) -> bool {
        let Some((module, channel)) = self.part else { return false };
        let controls = modules[module].controls(channel);
        let now = (controls.version, self.pressure());
        if std::mem::replace(&mut self.heard, now) == now {
            return false;
        }
        let state = modules[module].channel(channel);
        self.controls = *controls;
        voice.listen(&state.knobs, now.1);
        voice.retune(if self.is_drum {
            self.adjustment.semitones
        } else {
            modules[module].detune(channel, self.tuned.key) + self.tuned.detune
        });
        true
    }

    fn express(&self, voice: &mut Voice) {
        let mut expression = self.controls.expression;
        expression.pressure = expression.pressure.max(self.key_pressure);
        expression.vibrato += expression.pressure * PRESSURE_VIBRATO;
        expression.tempo = self.tempo;
        expression.brightness += self.adjustment.brightness;
        expression.resonance += self.adjustment.resonance;
        self.note_controls.add_to(&mut expression);
        voice.express(expression);
    }

    fn pressure(&self) -> f32 {
        self.key_pressure.max(self.note_controls.pressure())
    }

    fn gain(&self, voice: &Voice) -> f32 {
        let (ChannelControls { gain, volume, swell, .. }, follows) = (self.controls, voice.following());
        let weighed = |gain: f32, share: f32| if share == 1.0 { gain } else { gain.powf(share) };
        gain * weighed(volume, follows.volume) * weighed(swell, follows.expression) * self.adjustment.gain
    }

    fn targets(&self, voice: &Voice) -> [f32; BUS_CHANNELS] {
        let (ChannelControls { pan, reverb, chorus, .. }, follows, voice_mix) =
            (self.controls, voice.following(), self.voice_mix);
        let (gain, pan) = (self.gain(voice), pan * follows.pan);
        let [reverb, chorus] =
            [reverb * follows.reverb + voice_mix.sends[0], chorus * follows.chorus + voice_mix.sends[1]]
                .map(|send| send.clamp(0.0, 1.0));
        // The channel's pan pulls a voice that has its own pan toward the channel's side.
        let [left, right] = balanced(
            dsp::pan_gains(pan + self.adjustment.place(voice_mix.pan) * (1.0 - pan.abs())),
            voice_mix.balance,
        );
        let shares = [
            left,
            right,
            reverb * self.adjustment.reverb.unwrap_or(self.reverb),
            chorus * self.adjustment.chorus,
        ];
        std::array::from_fn(|channel| gain * shares[channel] * self.trim[channel])
    }

    #[inline]
    pub fn mix(&self, voice: &mut Voice, bus: &mut Bus) {
        if let Some(gains) = self.gains.as_ref().filter(|_| !voice.is_waiting()) {
            bus.filled |= voice.mix(&mut bus.channels, self.offset, gains);
        }
    }
}

#[inline]
fn balanced(gains: [f32; 2], balance: f32) -> [f32; 2] {
    if balance == 0.0 {
        return gains;
    }
    let shares = dsp::pan_gains(balance);
    [0, 1].map(|side| gains[side] * shares[side] * std::f32::consts::SQRT_2)
}
