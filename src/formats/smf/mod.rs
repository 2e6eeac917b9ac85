//! Standard MIDI Files. Reading and writing a file preserves every event's bytes, tick and order.

mod arrange;
mod read;
#[cfg(test)]
mod tests;
mod track;
mod write;

pub use read::{has_header, read};
pub use write::{wrap_in_riff, write};
