//! Stands in for the window of a plug-in's editor, on systems without X11.

/// The width and the height, in pixels.
pub type WindowSize = [u32; 2];

pub enum WindowEvent {
    Resized(WindowSize),
    Closed,
}

pub enum HostWindow {}

impl HostWindow {
    pub fn new(_title: &str) -> Result<Self, String> {
        Err("Pianola shows the windows of plug-ins only on Linux".into())
    }

    pub fn id(&self) -> u32 {
        match *self {}
    }

    pub fn show(&self) -> Result<(), String> {
        match *self {}
    }

    pub fn resize(&self, _: WindowSize, _can_resize: bool) -> Result<(), String> {
        match *self {}
    }

    pub fn next_event(&mut self) -> Option<WindowEvent> {
        match *self {}
    }
}
