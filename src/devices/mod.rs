//! The sound card.

pub mod audio;
