//! Chooses between X11 and Wayland. winit prefers Wayland when both are available, but reports no dropped files there.
//! So Pianola uses XWayland, which GNOME and KDE have by default.

use crate::Error;
use std::{env, ffi::OsString};

const WAYLAND: [&str; 2] = ["WAYLAND_DISPLAY", "WAYLAND_SOCKET"];
/// The environment variable that requests a native Wayland window.
const NATIVE: &str = "PIANOLA_WAYLAND";
const X11_SCALE: &str = "WINIT_X11_SCALE_FACTOR";

fn is_set(variable: &str) -> bool {
    cfg!(target_os = "linux") && env::var_os(variable).is_some_and(|value| !value.is_empty())
}

/// Whether files can be dropped on the window.
pub fn accepts_drops() -> bool {
    !WAYLAND.into_iter().any(is_set)
}

/// Whether the X server sets `Xft.dpi`, or `None` if there is no X server.
fn x11_states_scale() -> Option<bool> {
    #[cfg(target_os = "linux")]
    {
        let resources = x11rb::resource_manager::new_from_default(&x11rb::connect(None).ok()?.0).ok()?;
        Some(resources.get_string("Xft.dpi", "").is_some())
    }
    #[cfg(not(target_os = "linux"))]
    None
}

/// The Wayland variables that were removed from the environment.
pub struct HiddenWayland(Vec<(&'static str, OsString)>);

/// This has to be called before any thread is started.
#[expect(
    unsafe_code,
    reason = "iced lets winit choose by the environment alone, and no other thread reads that yet"
)]
pub fn prefer_x11() -> Option<HiddenWayland> {
    if accepts_drops() || is_set(NATIVE) {
        return None;
    }
    // If the desktop sets no scale, the compositor does the scaling, and winit must not guess a factor too.
    if !x11_states_scale()? && !is_set(X11_SCALE) {
        unsafe { env::set_var(X11_SCALE, "1") };
    }
    let hidden = WAYLAND.into_iter().filter_map(|name| Some((name, env::var_os(name)?))).collect();
    WAYLAND.into_iter().for_each(|name| unsafe { env::remove_var(name) });
    Some(HiddenWayland(hidden))
}

impl HiddenWayland {
    /// Restarts the program on Wayland, for systems that lack the X11 libraries. A restart is needed because winit
    /// tries only once per process. Returns only on failure.
    pub fn restart(self) -> Error {
        log::warn!("X11 could not be used, so the window opens on Wayland");
        let mut command = std::process::Command::new(env::current_exe().unwrap_or_else(|_| "pianola".into()));
        command.args(env::args_os().skip(1)).envs(self.0).env(NATIVE, "1");
        #[cfg(unix)]
        let cause = std::os::unix::process::CommandExt::exec(&mut command);
        #[cfg(not(unix))]
        let cause = "this system has no Wayland";
        Error::new(format!("cannot open the window: {cause}"))
    }
}
