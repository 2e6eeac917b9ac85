//! The X11 window that holds a plug-in's editor. Under Wayland, XWayland shows it.

use std::{cell::Cell, error::Error};
use x11rb::{
    connection::Connection,
    properties::WmSizeHints,
    protocol::{
        Event,
        xproto::{
            AtomEnum, ConfigureWindowAux, ConnectionExt, CreateWindowAux, EventMask, PropMode, StackMode,
            WindowClass,
        },
    },
    rust_connection::RustConnection,
    wrapper::ConnectionExt as _,
};

const LARGEST_SIDE: u32 = 16_384;

/// The width and the height, in pixels.
pub type WindowSize = [u32; 2];

pub enum WindowEvent {
    Resized(WindowSize),
    Closed,
}

x11rb::atom_manager! {
    Atoms: AtomsCookie { WM_PROTOCOLS, WM_DELETE_WINDOW, _NET_WM_NAME, UTF8_STRING, }
}

/// The window closes with its connection.
pub struct HostWindow {
    connection: RustConnection,
    id: u32,
    atoms: Atoms,
    size: Cell<WindowSize>,
}

fn explained<T>(work: impl FnOnce() -> Result<T, Box<dyn Error>>) -> Result<T, String> {
    work().map_err(|error| format!("it needs X11 or XWayland ({error})"))
}

impl HostWindow {
    pub fn new(title: &str) -> Result<Self, String> {
        explained(|| {
            let (connection, screen) = x11rb::connect(None)?;
            let (id, atoms, screen) = (
                connection.generate_id()?,
                Atoms::new(&connection)?.reply()?,
                &connection.setup().roots[screen],
            );
            let settings = CreateWindowAux::new()
                .event_mask(EventMask::STRUCTURE_NOTIFY)
                .background_pixel(screen.black_pixel);
            connection.create_window(
                0,
                id,
                screen.root,
                0,
                0,
                1,
                1,
                0,
                WindowClass::INPUT_OUTPUT,
                0,
                &settings,
            )?;
            let texts = [
                (AtomEnum::WM_NAME.into(), atoms.UTF8_STRING, title.as_bytes()),
                (atoms._NET_WM_NAME, atoms.UTF8_STRING, title.as_bytes()),
                (AtomEnum::WM_CLASS.into(), AtomEnum::STRING.into(), b"pianola\0pianola\0"),
            ];
            for (property, kind, text) in texts {
                connection.change_property8::<u32, u32>(PropMode::REPLACE, id, property, kind, text)?;
            }
            connection.change_property32(
                PropMode::REPLACE,
                id,
                atoms.WM_PROTOCOLS,
                AtomEnum::ATOM,
                &[atoms.WM_DELETE_WINDOW],
            )?;
            Ok(Self { connection, id, atoms, size: Cell::new([1, 1]) })
        })
    }

    pub fn id(&self) -> u32 {
        self.id
    }

    /// Returns once the server has the window, so that the plug-in's own connection can use it.
    pub fn show(&self) -> Result<(), String> {
        explained(|| {
            self.connection.map_window(self.id)?;
            Ok(self
                .connection
                .configure_window(self.id, &ConfigureWindowAux::new().stack_mode(StackMode::ABOVE))?
                .check()?)
        })
    }

    pub fn resize(&self, size: WindowSize, can_resize: bool) -> Result<(), String> {
        let [width, height] = size.map(|side| side.clamp(1, LARGEST_SIDE));
        self.size.set([width, height]);
        let fixed = (!can_resize).then_some((width as i32, height as i32));
        explained(|| {
            WmSizeHints { min_size: fixed, max_size: fixed, ..WmSizeHints::new() }
                .set_normal_hints(&self.connection, self.id)?;
            Ok(self
                .connection
                .configure_window(self.id, &ConfigureWindowAux::new().width(width).height(height))?
                .check()?)
        })
    }

    /// Of several changes of size, only the last is reported.
    pub fn next_event(&mut self) -> Option<WindowEvent> {
        let mut size = self.size.get();
        loop {
            match self.connection.poll_for_event() {
                Ok(Some(Event::ConfigureNotify(event))) => size = [event.width.into(), event.height.into()],
                Ok(Some(Event::ClientMessage(event)))
                    if event.data.as_data32()[0] == self.atoms.WM_DELETE_WINDOW =>
                {
                    return Some(WindowEvent::Closed);
                }
                Ok(Some(Event::DestroyNotify(_))) | Err(_) => return Some(WindowEvent::Closed),
                Ok(Some(_)) => {}
                Ok(None) => return (self.size.replace(size) != size).then_some(WindowEvent::Resized(size)),
            }
        }
    }
}
