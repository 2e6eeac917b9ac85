//! Patches, the voices that play them, and the effects.

mod bank;
pub mod effects;
pub mod fm;
mod modulation;
mod patch;
mod source;
pub mod subtractive;
#[cfg(test)]
mod tests;
mod voice;

pub use bank::{Bank, Slot, Sound};
pub use modulation::{Expression, Route};
pub use patch::{Layer, Patch};
pub use source::{SOURCE_KINDS, Source};
pub use voice::{Batch, Strike, Voice};
