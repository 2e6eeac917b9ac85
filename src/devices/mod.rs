//! The sound card and the MIDI ports.

pub mod audio;
pub mod midi;

/// Suppresses ALSA's error output about missing devices on this thread, while the returned guard is held.
fn silence_alsa_errors() -> impl Sized {
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler()
}
