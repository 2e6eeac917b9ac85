//! The user interface: a thin layer over [`crate::app`].

mod actions;
mod aids;
mod arrange_actions;
mod automation;
#[cfg(feature = "bench")]
pub mod benchmark;
mod browser;
mod command_state;
mod commands;
mod dialogs;
mod display;
mod entry;
mod event_list;
mod files;
mod flags;
mod instrument;
mod karaoke;
mod keys;
mod knob;
mod lane;
mod layout;
mod menu;
mod meters;
mod midi_learn;
mod miniature;
mod mixer;
mod note_actions;
mod piano_roll;
mod plugin_editor;
mod purpose;
mod quick_controls;
mod routing;
mod row_actions;
mod ruler;
mod sample_actions;
mod saving;
mod score;
mod sounds;
mod status_bar;
mod steps;
mod synth;
#[cfg(test)]
mod tests;
mod theme;
mod time_axis;
mod tracks;
mod transport_bar;
mod typing;
mod widgets;
mod window;

use crate::{
    Error,
    app::{
        Workstation,
        files::StartupContent,
        settings::{SMALLEST_WINDOW, UserSettings},
    },
};

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};
use window::Window;

/// Returns when the window closes.
pub fn open_window(start: StartupContent) -> Result<(), Error> {
    static HAS_DISPLAY: AtomicBool = AtomicBool::new(false);
    let (start, wayland) = (Cell::new(start), display::prefer_x11());
    let boot = move || {
        HAS_DISPLAY.store(true, Relaxed);
        let mut window = Window::new(Workstation::new());
        let task = window.start_on(start.take());
        window.show_notifications();
        let tasks = [task, layout::fit_to_screen(window.size), window.wake_on_input()];
        (window, iced::Task::batch(tasks))
    };
    // iced panics when it cannot reach a display, before it calls `boot`.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if HAS_DISPLAY.load(Relaxed) { report(info) } else { crate::logging::log_panic(info) }
    }));
    let cause = match panic::catch_unwind(AssertUnwindSafe(|| run(boot))) {
        Ok(Ok(())) => return Ok(()),
        Ok(Err(error)) => error.to_string(),
        Err(_) if !HAS_DISPLAY.load(Relaxed) => match wayland {
            Some(wayland) => return Err(wayland.restart()),
            None => "there is no display".into(),
        },
        Err(payload) => panic::resume_unwind(payload),
    };
    Err(Error::new(format!("cannot open the window: {cause}; `pianola render IN -o OUT.wav` needs none")))
}

fn run(boot: impl Fn() -> (Window, iced::Task<window::Message>) + 'static) -> iced::Result {
    let window = iced::window::Settings {
        size: UserSettings::peek().layout.size.into(),
        min_size: Some(SMALLEST_WINDOW.into()),
        exit_on_close_request: false,
        // Ties the window to its desktop entry, and so to its icon.
        #[cfg(target_os = "linux")]
        platform_specific: iced::window::settings::PlatformSpecific {
            application_id: "pianola".into(),
            ..Default::default()
        },
        ..Default::default()
    };
    let settings = iced::Settings {
        id: Some("pianola".into()),
        fonts: theme::font_files(),
        default_font: theme::FONT,
        default_text_size: theme::TEXT_SIZE.into(),
        antialiasing: true,
        ..Default::default()
    };
    iced::application(boot, Window::update, Window::view)
        .settings(settings)
        .window(window)
        .title(Window::title)
        .subscription(Window::subscription)
        .theme(|_: &Window| theme::theme())
        .run()
}
