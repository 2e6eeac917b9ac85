//! Standard MIDI Files. Reading and writing a file preserves every event's bytes, tick and order.

mod arrange;
#[cfg(test)]
mod export_tests;
mod nearest_program;
mod pairing;
mod portable;
mod read;
#[cfg(test)]
mod tests;
mod track;
mod write;

pub use portable::portable;
pub use read::{has_header, read};
pub use write::{wrap_in_riff, write};
