//! The audio export options and their dialog.

use super::{answered, buttons, card, field};
use crate::{
    Depth,
    app::{
        Workstation,
        mixdown::{self, Ending, LoudnessTarget, MixdownOptions},
    },
    dsp::SampleRate,
    engine::EngineSettings,
    song::Tick,
    ui::{
        files,
        purpose::FilePurpose,
        theme,
        widgets::{chip, labelled::Labelled},
        window::Message,
    },
};
use iced::{
    Center, Element,
    widget::{column, row, text},
};
use std::{ops::Range, path::Path};

const RATES: [u32; 8] = [22_050, 32_000, 44_100, 48_000, 88_200, 96_000, 176_400, 192_000];
const LOUDNESSES: [(&str, f32); 5] =
    [("club", -9.0), ("streaming", -14.0), ("podcast", -16.0), ("games", -18.0), ("broadcast", -23.0)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ExportOptions {
    pub is_flac: bool,
    pub rate: SampleRate,
    pub depth: Depth,
    pub is_range: bool,
    pub ending: Ending,
    pub lufs: Option<f32>,
    pub ceiling: f32,
    pub has_stems: bool,
}

impl Default for ExportOptions {
    fn default() -> Self {
        Self {
            is_flac: false,
            rate: SampleRate::DEFAULT,
            depth: Depth::default(),
            is_range: false,
            ending: Ending::Tail,
            lufs: None,
            ceiling: mixdown::USUAL_CEILING,
            has_stems: false,
        }
    }
}

/// The loop range, or else the range selected in the track view.
fn range(station: &Workstation) -> Option<Range<Tick>> {
    station.loop_range().cloned().or(station.selected_clip_span())
}

impl ExportOptions {
    pub fn confirmation(self) -> Message {
        Message::Files(files::Message::Ask(FilePurpose::ExportAudio(self)))
    }

    /// Stems get a new folder beside the file.
    pub fn for_file(self, path: &Path, station: &Workstation) -> MixdownOptions {
        let (range, seconds) =
            (range(station).filter(|_| self.is_range), |tick| station.timeline().tempo.seconds(tick));
        let name = format!("{} stems", crate::app::files::title_of(Some(path)));
        let mut folders = std::iter::once(name.clone())
            .chain((2..).map(|number| format!("{name} {number}")))
            .map(|name| path.with_file_name(name));
        MixdownOptions {
            engine: EngineSettings { rate: self.rate, ..EngineSettings::default() },
            depth: self.depth,
            from: range.as_ref().map_or(0.0, |range| seconds(range.start)),
            to: range.map(|range| seconds(range.end)),
            ending: self.ending,
            loudness: self.lufs.map(|lufs| LoudnessTarget { lufs, ceiling: self.ceiling }),
            stems: self.has_stems.then(|| folders.find(|folder| !folder.exists())).flatten(),
            ..MixdownOptions::default()
        }
    }

    pub fn view<'a>(self, station: &Workstation) -> Element<'a, Message> {
        let options = |all: Vec<(String, Self)>| {
            row(all
                .into_iter()
                .map(|(label, with)| chip(label, with == self).on_press(Message::ExportOptions(with)).into()))
            .spacing(6)
        };
        let named =
            |all: &[(&str, Self)]| options(all.iter().map(|&(label, with)| (label.into(), with)).collect());
        let list = |all: Vec<(String, Self)>| Labelled::list(all, &self, Message::ExportOptions);
        let flac = Self {
            is_flac: true,
            depth: if self.depth == Depth::Float32 { Depth::Int24 } else { self.depth },
            ..self
        };
        let depths = [("16 bit", Depth::Int16), ("24 bit", Depth::Int24), ("32-bit float", Depth::Float32)]
            .map(|(label, depth)| (label, Self { depth, ..self }));
        let (place, range) = (|tick| station.timeline().meter.position(tick), range(station));
        let is_range = self.is_range && range.is_some();
        let whole = Self {
            is_range: self.is_range && range.is_none(),
            ending: if self.ending == Ending::Cut { Ending::Tail } else { self.ending },
            ..self
        };
        let part = range.map(|range| {
            (format!("{} to {}", place(range.start), place(range.end)), Self { is_range: true, ..self })
        });
        let endings = [("Ring out", Ending::Tail), ("Seamless loop", Ending::Loop), ("Cut", Ending::Cut)]
            .map(|(label, ending)| (label, Self { ending, ..self }));
        let goals = LOUDNESSES
            .map(|(name, lufs)| (format!("{lufs} LUFS, {name}"), Self { lufs: Some(lufs), ..self }));
        let ceilings = self.lufs.map(|_| {
            list(
                [-0.3, -1.0, -2.0]
                    .map(|ceiling| (format!("Ceiling {ceiling} dBTP"), Self { ceiling, ..self }))
                    .into(),
            )
        });
        let note = if part.is_some() {
            "Muted tracks are not exported."
        } else {
            "Muted tracks are not exported. To export a range, drag on the ruler first."
        };
        let body = column![
            field("Format", named(&[("WAV", Self { is_flac: false, ..self }), ("FLAC", flac)])),
            field("Depth", named(&depths[..if self.is_flac { 2 } else { 3 }])),
            field(
                "Sample rate",
                list(
                    RATES
                        .map(|hertz| (
                            format!("{} kHz", hertz as f32 / 1000.0),
                            Self { rate: SampleRate(hertz), ..self }
                        ))
                        .into()
                )
            ),
            field("Range", options([("Whole song".into(), whole)].into_iter().chain(part).collect())),
            field("End", named(&endings[..if is_range { 3 } else { 2 }])),
            field(
                "Loudness",
                row![
                    list(
                        [("As mixed".into(), Self { lufs: None, ..self })].into_iter().chain(goals).collect()
                    ),
                    ceilings
                ]
                .spacing(6)
                .align_y(Center)
            ),
            field(
                "Files",
                named(&[
                    ("Mix only", Self { has_stems: false, ..self }),
                    ("Mix and stems", Self { has_stems: true, ..self })
                ])
            ),
            text(note).size(12).color(theme::muted()),
        ];
        card(
            "Export audio",
            490.0,
            body.spacing(10),
            buttons([("Cancel", answered(None)), ("Export…", answered(Some(self.confirmation())))]),
        )
    }
}
