//! The choices for a WAV export.

use super::{answered, buttons, card};
use crate::{
    Depth,
    dsp::SampleRate,
    ui::{files, purpose::Purpose, theme, widgets::chip, window::Message},
};
use iced::{
    Center, Element,
    widget::{column, row, text},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ExportOptions {
    pub rate: SampleRate,
    pub depth: Depth,
}

impl Default for ExportOptions {
    fn default() -> Self {
        Self { rate: SampleRate::DEFAULT, depth: Depth::default() }
    }
}

impl ExportOptions {
    pub fn confirmation(self) -> Message {
        Message::Files(files::Message::Ask(Purpose::ExportAudio(self)))
    }

    pub fn view<'a>(self) -> Element<'a, Message> {
        let option =
            |label, with: Self| chip(label, with == self).on_press(Message::ExportOptions(with)).into();
        let rates = [("44.1 kHz", 44_100), ("48 kHz", 48_000), ("96 kHz", 96_000)];
        let depths = [("16 bit", Depth::Int16), ("24 bit", Depth::Int24), ("32-bit float", Depth::Float32)];
        let line = |name, options: [Element<'a, Message>; 3]| {
            row![text(name).color(theme::muted()).width(96)].extend(options).spacing(6).align_y(Center)
        };
        let body = column![
            line(
                "Sample rate",
                rates.map(|(label, hertz)| option(label, Self { rate: SampleRate(hertz), ..self }))
            ),
            line("Depth", depths.map(|(label, depth)| option(label, Self { depth, ..self }))),
            text("The whole song, as you hear it: muted tracks stay out.").size(12).color(theme::muted()),
        ];
        card(
            "Export WAV",
            440.0,
            body.spacing(12),
            buttons([("Cancel", answered(None)), ("Export…", answered(Some(self.confirmation())))]),
        )
    }
}
