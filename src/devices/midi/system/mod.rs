//! Connections to the system's MIDI ports. midir lists the ports everywhere, and connects to them on all
//! systems but Linux. On Linux it would take one of ALSA's 32 queues for each input, and could not send SysEx
//! in pieces.

#[cfg(target_os = "linux")]
mod alsa;
#[cfg(not(target_os = "linux"))]
mod midir;

#[cfg(target_os = "linux")]
pub use self::alsa::{InputConnection, InputListener, OutputConnection};
#[cfg(not(target_os = "linux"))]
pub use self::midir::{InputConnection, InputListener, OutputConnection};

/// Pianola's name for the pair of virtual ports that other programs connect to.
pub const VIRTUAL: &str = "Virtual port";
/// The names that other programs see for the virtual ports.
pub const VIRTUAL_INPUT: &str = "Pianola In";
const VIRTUAL_OUTPUT: &str = "Pianola Out";
pub const HAS_VIRTUAL_PORTS: bool = cfg!(unix);
