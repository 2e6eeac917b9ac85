//! The two sides of whatever processes audio in the graph: a device on the main thread, and its node on the audio thread.

use super::retained::StateCache;
use crate::{
    dsp::{SampleRate, Stereo},
    engine::{bus::Bus, clock::SongTime, module::SendEffects, plugin_sender::TrackEvent},
    plugins::Transport,
    song::{InsertId, TrackId},
};
use std::any::Any;

/// Identifies a device across versions of a song.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DeviceId {
    Instrument(TrackId),
    Insert(TrackId, InsertId),
    GmEffects,
    /// The mix is output 0, and the stems follow.
    Output(usize),
}

/// One of a device's parameters, by a number that the device chooses.
#[derive(Clone, Copy, Debug)]
pub struct ParameterId(pub usize);

pub trait Device {
    fn id(&self) -> DeviceId;

    /// In frames.
    fn latency(&self, _: SampleRate) -> usize {
        0
    }

    /// Makes the node for one version of the song. State that the running node already has is not allocated again.
    fn activate(&self, rate: SampleRate, cache: &mut StateCache) -> Box<dyn Node>;
}

pub struct ProcessContext<'a> {
    /// The block's place in the cycle.
    pub block: usize,
    pub time: &'a SongTime,
    /// These two are for plug-ins, and are empty in a song without any.
    pub transport: Transport,
    pub events: &'a [TrackEvent],
    /// What the song has asked of General MIDI's reverb and chorus.
    pub send_effects: &'a SendEffects,
    /// Aligned with the node's input.
    pub side_chain: Option<&'a Stereo>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeStatus {
    /// Once the node's output has died away, it stays silent until there is input again.
    Quiet,
    /// More sound may come after a silence, as from an echo.
    Ringing,
}

/// Every method runs on an audio thread.
pub trait Node: Any + Send + Sync {
    /// Processes the first pair of `audio` in place.
    fn process(&mut self, context: &ProcessContext, audio: &mut Bus) -> NodeStatus;

    /// Called before each block for each automated parameter.
    fn set_parameter(&mut self, _: ParameterId, _value: f32) {}

    /// Called after the last block of each buffer of the sound card.
    fn end_buffer(&mut self) {}

    /// Takes over the running state from the same device's node in the previous schedule.
    fn inherit(&mut self, old: &mut dyn Any);

    /// Fades out what is still sounding, and then forgets it.
    fn cut_tail(&mut self) {}
}
