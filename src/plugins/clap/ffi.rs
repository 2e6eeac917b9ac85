//! The two calls into CLAP that `clack` cannot make safe.
#![expect(unsafe_code, reason = "CLAP is a C interface")]

use clack_extensions::gui::{GuiError, PluginGui, Window};
use clack_host::prelude::{PluginEntry, PluginMainThreadHandle};
use std::path::Path;

/// An error is a predicate.
pub fn load_file(path: &Path) -> Result<PluginEntry, String> {
    // SAFETY: loading a library runs its code, which nothing can check. That is why workers have their own processes.
    unsafe { PluginEntry::load(path) }.map_err(|error| format!("could not be loaded: {error}"))
}

/// The X11 window has to last until the editor is destroyed.
pub fn set_parent(gui: PluginGui, plugin: &PluginMainThreadHandle, window: u32) -> Result<(), GuiError> {
    // SAFETY: an X11 id is no pointer, and the worker destroys the editor before its window.
    unsafe { gui.set_parent(plugin, Window::from_x11_handle(window.into())) }
}
