//! Stands in for an effect that this release does not have, and passes the sound through.

use super::{EffectContext, EffectUnit};
use crate::dsp::{
    SampleRate, Stereo,
    parameter::{Declaration, Parameters},
};

/// The stored settings stay with the song's insert, since their meaning is unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Settings {}

impl Parameters for Settings {
    fn declarations(&self) -> &'static [Declaration] {
        &[]
    }

    fn get(&self, _: &str) -> Option<String> {
        None
    }

    fn set(&mut self, _: &str, _: &str) -> Result<(), String> {
        Err("this effect is unknown, so it cannot be changed".into())
    }

    fn set_number(&mut self, _: usize, _: f32) {}
}

pub struct Unknown;

impl EffectUnit for Unknown {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[];

    fn new(_: SampleRate) -> Self {
        Self
    }

    fn process(&mut self, _: &Settings, _: &EffectContext, _: &mut Stereo) {}

    fn clear(&mut self) {}
}
