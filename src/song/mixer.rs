//! The song's mixer settings: insert effects, sends, return buses and the master.

use super::{Editor, Knob, Role, Song, Track, TrackId, UnknownEffect};
use crate::{
    dsp::parameter::{choices, parameters},
    sound::inserts::Effect,
};
use std::{path::Path, sync::Arc};

parameters! {
    /// Declares the knobs that every strip has.
    pub struct StripParameters {
        /// The lowest setting is silence.
        volume: f32 = 0.0, -60.0..=12.0, "dB";
        pan: f32 = 0.0, -1.0..=1.0, "";
        /// How much goes to the return. The lowest setting is none.
        send: f32 = -60.0, -60.0..=6.0, "dB";
    }
}

choices! {
    /// How many decibels the centre is below a hard pan. Every law gives a centred track unity gain.
    pub enum PanLaw {
        Balance = "0",
        Power = "3",
        Compromise = "4.5",
        Linear = "6",
    }
}

impl PanLaw {
    /// The left and right gains for a pan position from -1 to 1.
    pub fn gains(self, pan: f32) -> [f32; 2] {
        [1.0 - pan, 1.0 + pan].map(|share| match self {
            Self::Balance => share.min(1.0),
            Self::Power => share.sqrt(),
            Self::Compromise => (share * share.sqrt()).sqrt(),
            Self::Linear => share,
        })
    }
}

/// Unique within its strip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InsertId(pub u32);

#[derive(Clone, Debug, PartialEq)]
pub struct Insert {
    pub id: InsertId,
    pub effect: Effect,
    pub is_bypassed: bool,
    /// The track or group that is the side-chain, tapped before its effects and its fader.
    pub key: Option<TrackId>,
    /// The file of an impulse response.
    pub response: Option<Arc<Path>>,
    /// What the project stored, if `effect` is [`Effect::Unknown`].
    pub unknown: Option<Arc<UnknownEffect>>,
    /// If this is set, `effect` is [`Effect::Unknown`] too.
    pub plugin: Option<Arc<super::PluginSetup>>,
}

impl Insert {
    pub fn title(&self) -> String {
        let unknown = self.unknown.as_ref().map(|effect| format!("{:.24} (unknown)", effect.name));
        unknown
            .or_else(|| Some(self.plugin.as_ref()?.name.clone()))
            .unwrap_or_else(|| self.effect.title().into())
    }

    pub fn has_side_chain(&self) -> bool {
        self.plugin.as_ref().map_or(self.effect.has_side_chain(), |setup| setup.has_side_chain)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BusSend {
    pub to: TrackId,
    pub decibels: f32,
    pub is_before_fader: bool,
}

impl Track {
    pub fn insert(&self, id: InsertId) -> Option<&Insert> {
        self.inserts.iter().find(|insert| insert.id == id)
    }

    /// A send that was never set is off.
    pub fn send_to(&self, to: TrackId) -> BusSend {
        let off = BusSend { to, decibels: StripParameters::default().send, is_before_fader: false };
        self.sends.iter().copied().find(|send| send.to == to).unwrap_or(off)
    }

    pub(super) fn set_send(&mut self, send: BusSend) {
        match self.sends.iter_mut().find(|own| own.to == send.to) {
            Some(own) => *own = send,
            None => self.sends.push(send),
        }
    }
}

impl Song {
    /// The tracks, the groups, the returns, and last the master.
    pub fn strips(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().chain(&self.groups).chain(&self.returns).chain([&self.master]).map(Arc::as_ref)
    }

    pub(super) fn strips_mut(&mut self) -> impl Iterator<Item = &mut Arc<Track>> {
        self.tracks.iter_mut().chain(&mut self.groups).chain(&mut self.returns).chain([&mut self.master])
    }

    /// `stem` with the lowest number that no strip has in its label.
    pub fn unused_label(&self, stem: &str) -> String {
        let is_free = |name: &String| self.strips().all(|strip| strip.label.as_ref() != Some(name));
        (1..).map(|number| format!("{stem} {number}")).find(is_free).unwrap_or_default()
    }

    pub fn inserts(&self) -> impl Iterator<Item = &Insert> {
        self.strips().flat_map(|strip| &strip.inserts)
    }

    /// Removes the bindings, sends, automation and side-chains that refer to a deleted strip.
    pub(super) fn forget_strip(&mut self, id: TrackId) {
        self.bindings.retain(|binding| binding.track != id && binding.knob != Knob::Send(id));
        for strip in self.strips_mut().map(Arc::make_mut) {
            strip.sends.retain(|send| send.to != id);
            strip.automation.retain(|lane| lane.knob != Knob::Send(id));
            strip
                .macros
                .iter_mut()
                .for_each(|own| own.targets.retain(|target| target.knob != Knob::Send(id)));
            strip.inserts.iter_mut().for_each(|insert| _ = insert.key.take_if(|key| *key == id));
        }
    }
}

impl Editor<'_> {
    pub fn set_pan_law(&mut self, law: PanLaw) {
        self.song.pan_law = law;
    }

    pub fn add_return(&mut self, name: &str) -> TrackId {
        let id = TrackId(self.song.fresh_id());
        self.song.returns.push(Arc::new(Track {
            label: Some(name.into()),
            role: Role::Bus,
            ..Track::new(id, None)
        }));
        id
    }

    pub fn remove_return(&mut self, id: TrackId) {
        if self.song.returns.extract_if(.., |bus| bus.id == id).count() > 0 {
            self.song.forget_strip(id);
        }
    }

    pub fn set_send(&mut self, id: TrackId, send: BusSend) {
        self.track_mut(id).into_iter().for_each(|track| track.set_send(send));
    }

    pub fn add_insert(&mut self, strip: TrackId, effect: Effect) -> Option<InsertId> {
        let inserts = &mut self.track_mut(strip)?.inserts;
        let id = (1..).map(InsertId).find(|&id| inserts.iter().all(|own| own.id != id))?;
        inserts.push(Insert {
            id,
            effect,
            is_bypassed: false,
            key: None,
            response: None,
            unknown: None,
            plugin: None,
        });
        Some(id)
    }

    pub fn change_insert(&mut self, strip: TrackId, id: InsertId, change: impl FnOnce(&mut Insert)) {
        if let Some(insert) =
            self.track_mut(strip).and_then(|strip| strip.inserts.iter_mut().find(|own| own.id == id))
        {
            change(insert);
        }
    }

    pub fn move_insert(&mut self, strip: TrackId, id: InsertId, place: usize) {
        let Some(inserts) = self.track_mut(strip).map(|strip| &mut strip.inserts) else { return };
        if let Some(from) = inserts.iter().position(|own| own.id == id) {
            let insert = inserts.remove(from);
            inserts.insert(place.min(inserts.len()), insert);
        }
    }

    /// Also removes the effect's automation and MIDI-learn bindings.
    pub fn remove_insert(&mut self, strip: TrackId, id: InsertId) {
        let is_own =
            |knob: &Knob| matches!(knob, Knob::Insert(own, _) | Knob::Plugin(Some(own), _) if *own == id);
        self.readdress_knobs(strip, |knob| (!is_own(knob)).then(|| knob.clone()));
        if let Some(strip) = self.track_mut(strip) {
            strip.inserts.retain(|own| own.id != id);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_law_puts_the_centre_at_its_textbook_share_of_a_side() {
        for (law, share) in [
            (PanLaw::Linear, 0.5),
            (PanLaw::Power, 0.5f32.sqrt()),
            (PanLaw::Compromise, 0.5946),
            (PanLaw::Balance, 1.0),
        ] {
            let [silent, side] = law.gains(1.0);
            assert!(law.gains(0.0) == [1.0; 2] && silent == 0.0 && (1.0 / side - share).abs() < 1e-4);
        }
    }
}
