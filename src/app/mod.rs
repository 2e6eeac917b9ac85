//! The workstation without a screen.

pub mod mixdown;
pub mod player;
