//! A CLAP plug-in's own editor, embedded in a window of the worker.

use super::{ClapPlugin, ffi};
use crate::{mutex::lock, plugins::worker::WindowSize};
use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui};
use clack_host::prelude::PluginMainThreadHandle;

const EMBEDDED: GuiConfiguration = GuiConfiguration { api_type: GuiApiType::X11, is_floating: false };
/// For an editor that states its size only once it is shown.
const FALLBACK_SIZE: WindowSize = [640, 480];

impl ClapPlugin {
    fn gui(&mut self) -> Option<(PluginGui, PluginMainThreadHandle<'_>)> {
        let handle = self.instance.plugin_handle();
        Some((handle.get_extension()?, handle))
    }

    pub(super) fn has_editor(&mut self) -> bool {
        self.gui().is_some_and(|(gui, handle)| gui.is_api_supported(&handle, EMBEDDED))
    }

    /// Returns the editor's size, and whether the user can change it.
    pub fn create_editor(&mut self) -> Result<(WindowSize, bool), String> {
        self.take_close_request();
        let (gui, handle) = self.gui().ok_or("it has none")?;
        gui.create(&handle, EMBEDDED).map_err(|error| error.to_string())?;
        Ok((
            gui.get_size(&handle).map_or(FALLBACK_SIZE, |size| [size.width, size.height]),
            gui.can_resize(&handle),
        ))
    }

    pub fn embed_editor(&mut self, window: u32) -> Result<(), String> {
        let (gui, handle) = self.gui().ok_or("it has none")?;
        ffi::set_parent(gui, &handle, window).map_err(|error| error.to_string())?;
        // Some editors report a failure here although they show.
        _ = gui.show(&handle);
        Ok(())
    }

    pub fn destroy_editor(&mut self) {
        if let Some((gui, handle)) = self.gui() {
            _ = gui.hide(&handle);
            gui.destroy(&handle);
        }
    }

    pub fn can_resize_editor(&mut self) -> bool {
        self.gui().is_some_and(|(gui, handle)| gui.can_resize(&handle))
    }

    /// Returns the nearest size that the editor can take, which it then has.
    pub fn resize_editor(&mut self, [width, height]: WindowSize) -> Option<WindowSize> {
        let (gui, handle) = self.gui().filter(|(gui, handle)| gui.can_resize(handle))?;
        let size = gui.adjust_size(&handle, GuiSize { width, height }).unwrap_or(GuiSize { width, height });
        gui.set_size(&handle, size).ok().map(|()| [size.width, size.height])
    }

    pub fn take_size_request(&self) -> Option<WindowSize> {
        self.instance.access_shared_handler(|requests| lock(&requests.size).take())
    }

    pub fn take_close_request(&self) -> bool {
        self.take(|requests| &requests.close)
    }
}
