//! The sound card and the MIDI ports.

pub mod audio;
pub mod midi;

/// While it is held, ALSA does not print a dozen lines on this thread for each device that is not there.
fn hush_alsa() -> impl Sized {
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler()
}
