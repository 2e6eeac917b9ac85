//! Lays the step grid out, and paints it.

use super::{Message, ROW_HEIGHT, Region, StepEditor, ratchet_name};
use crate::{
    app::{
        Workstation,
        steps::{MOST_RATCHETS, StepHit},
    },
    song::grid::Snap,
    ui::{
        piano_roll::PianoRoll,
        ruler, theme,
        widgets::{
            chip, colour_block,
            labelled::Labelled,
            paint::{Paint, TextPen, area},
            scroll_bar,
            surface::Surface,
            with_tip, with_tip_above,
        },
    },
};
use iced::{
    Center, Color, Element, Fill, Point, Rectangle,
    mouse::Interaction,
    widget::{canvas::Frame, column, row},
};
use std::collections::BTreeSet;

const NAMES_WIDTH: f32 = 136.0;
/// Narrower steps could not be told apart.
const NARROWEST_STEP: f64 = 4.0;
const RATES: [Snap; 6] =
    [Snap::Note(4), Snap::Note(8), Snap::Note(16), Snap::Note(32), Snap::Note(12), Snap::Note(24)];
const SWINGS: [i32; 7] = [50, 54, 58, 62, 66, 70, 75];
const VELOCITIES: [u8; 6] = [40, 60, 80, 100, 115, 127];

impl StepEditor {
    pub fn toolbar<'a>(&self, roll: &PianoRoll, station: &Workstation) -> Element<'a, Message> {
        let rates = RATES.into_iter().chain(Some(roll.snap).filter(|own| !RATES.contains(own)));
        let rates = Labelled::list(
            rates.map(|own| (Snap::NAMES[own.place()].into(), own)),
            &roll.snap,
            Message::Snap,
        );
        let (own, swings) =
            (self.swing(roll, station), matches!(roll.snap, Snap::Note(steps) if steps % 3 != 0));
        let name = |swing| if swing == 50 { "No swing".into() } else { format!("Swing {swing}%") };
        let choices = BTreeSet::from_iter(SWINGS.into_iter().chain([own]))
            .into_iter()
            .map(|swing| (name(swing), swing));
        let swing = swings.then(|| {
            with_tip_above(
                Labelled::list(choices, &own, Message::Swing).padding([5, 8]),
                "Delays every second step of the clips in view".into(),
            )
        });
        let velocity = Labelled::list(
            VELOCITIES.map(|own| (format!("Velocity {own}"), own)),
            &self.brush.velocity.get(),
            Message::Velocity,
        );
        let ratchets = Labelled::list(
            (1..=MOST_RATCHETS).map(|own| (ratchet_name(own), own)),
            &self.brush.ratchets,
            Message::Ratchets,
        );
        let rows = match station.plays_drums()
            || station.current_track().is_none_or(|track| track.first_note().is_some())
        {
            true => with_tip(
                chip("Used rows", self.shows_used_only).padding([5, 8]).on_press(Message::ToggleUsedOnly),
                "Show only the rows that have hits".into(),
            ),
            false => chip("Use a drum kit", true).padding([5, 8]).on_press(Message::UseDrumKit).into(),
        };
        row![
            rows,
            with_tip_above(rates.padding([5, 8]), "The length of a step".into()),
            swing,
            with_tip_above(velocity.padding([5, 8]), "The velocity of new hits".into()),
            with_tip_above(ratchets.padding([5, 8]), "How many notes a new hit plays in its step".into()),
        ]
        .spacing(4)
        .align_y(Center)
        .into()
    }

    pub fn view<'a>(
        &'a self,
        roll: &'a PianoRoll,
        station: &'a Workstation,
        version: u64,
    ) -> Element<'a, Message> {
        let on = |region| move |input| Message::Input(region, input);
        let (axis, bar) = (&roll.viewport.time, scroll_bar::THICKNESS);
        let playhead = |frame: &mut _| axis.paint_playhead(frame, station);
        let ruler = Surface::new("step ruler", version, |frame| self.ruler.paint(frame, axis, station))
            .moving(playhead);
        let names = Surface::new("step names", version, |frame| self.paint_names(frame, station));
        let cells =
            Surface::new("steps", version, |frame| self.paint_cells(frame, roll, station)).moving(playhead);
        let gap = |width, height| colour_block(theme::panel(), width, height);
        column![
            row![
                gap(NAMES_WIDTH, ruler::NUMBERS_HEIGHT),
                ruler.on_input(on(Region::Ruler)).sized(Fill, ruler::NUMBERS_HEIGHT),
                gap(bar, 1.0)
            ],
            row![
                names.on_input(on(Region::Names)).pointer(Interaction::Pointer).sized(NAMES_WIDTH, Fill),
                cells.on_input(on(Region::Cells)).filling(),
                scroll_bar::vertical(
                    version,
                    self.rows.extent(self.content_height(station)),
                    on(Region::Down)
                ),
            ],
            row![
                gap(NAMES_WIDTH, bar),
                scroll_bar::level(version, axis.extent(station.song()), on(Region::Across)),
                gap(bar, bar)
            ],
        ]
        .into()
    }

    fn paint_names(&self, frame: &mut Frame, station: &Workstation) {
        frame.clear(theme::panel());
        let (names, height) = (station.drum_names(), frame.height());
        for (key, top) in self.placed_rows(station).filter(|own| (-ROW_HEIGHT..height).contains(&own.1)) {
            let colour = if station.recorder.is_key_down(key) {
                theme::accent()
            } else {
                theme::blend(theme::muted(), theme::text(), 0.7)
            };
            let name = match names.get(&key) {
                Some(name) if names.values().filter(|&other| other == name).count() > 1 => {
                    format!("{name} ({key})")
                }
                Some(name) => name.clone(),
                None => key.to_string(),
            };
            TextPen::new(11.5, colour).write_within(
                frame,
                Point::new(10.0, top + ROW_HEIGHT / 2.0),
                NAMES_WIDTH - 14.0,
                &name,
            );
        }
    }

    fn paint_cells(&self, frame: &mut Frame, roll: &PianoRoll, station: &Workstation) {
        frame.clear(theme::well());
        let (axis, grid, height) = (&roll.viewport.time, station.step_grid(roll.snap), frame.height());
        let (view, pen) = (axis.visible(), TextPen::new(theme::TEXT_SIZE, theme::muted()).centred());
        let Some(track) = station.current_track() else {
            return pen.write(frame, frame.center(), "Add a track to write a beat on.");
        };
        if axis.pixels(grid.exact_step(view.start)) < NARROWEST_STEP {
            return pen.write(
                frame,
                frame.center(),
                "The steps are too small to show. Zoom in with Ctrl and the wheel.",
            );
        }
        let (first, colour) = (grid.floor(view.start), theme::track_colour(track.colour));
        let hits = station.step_hits(roll.snap, first..view.end);
        let rows =
            Vec::from_iter(self.placed_rows(station).filter(|own| (-ROW_HEIGHT..height).contains(&own.1)));
        for step in std::iter::successors(Some(first), |&step| Some(grid.next(step)))
            .take_while(|&step| step < view.end)
        {
            let [left, right] = [step, grid.next(step)].map(|tick| axis.x(tick).round());
            let position = station.timeline().meter.position(step);
            let face = if position.beat % 2 == 1 {
                theme::line()
            } else {
                theme::blend(theme::faint_line(), theme::line(), 0.35)
            };
            let is_in_clip = track.shown_clips().any(|clip| !clip.is_muted && clip.span.contains(&step));
            for &(key, top) in &rows {
                let cell = area(left + 1.0, top + 1.0, right - left - 2.0, ROW_HEIGHT - 2.0);
                match hits.get(&(key, step)) {
                    Some(&hit) => paint_hit(frame, cell, hit, colour),
                    None => frame
                        .block(cell, if is_in_clip { face } else { theme::blend(theme::well(), face, 0.6) }),
                }
            }
            if (position.beat, position.tick) == (1, 0) {
                frame.vertical(left - 1.0, theme::muted());
            }
        }
    }
}

/// The bright part shows the velocity, the columns the ratchets, and a gap in the corner a chance.
fn paint_hit(frame: &mut Frame, cell: Rectangle, hit: StepHit, colour: Color) {
    let count = hit.ratchets.min(2 * MOST_RATCHETS);
    let (width, bright) =
        ((cell.width + 1.0) / f32::from(count), (cell.height * hit.velocity.fraction()).round().max(2.0));
    for left in (0..count).map(|index| cell.x + width * f32::from(index)) {
        frame.block(area(left, cell.y, width - 1.0, cell.height), theme::blend(theme::well(), colour, 0.4));
        frame.block(area(left, cell.y + cell.height - bright, width - 1.0, bright), colour);
    }
    if hit.chance < 100 {
        frame.block(area(cell.x + cell.width - 6.0, cell.y + cell.height - 6.0, 4.0, 4.0), theme::well());
    }
}
