//! Paints the automation lanes, and lists the parameters that have no lane yet.

use super::{AutomationEditor, Message, PlacedLane, Region};
use crate::{
    app::Workstation,
    dsp::parameter::ParameterKind,
    song::{Role, Track, automation::value_at},
    ui::{
        commands::Command,
        theme,
        time_axis::TimeAxis,
        tracks::HEADER_WIDTH,
        widgets::{
            chip, choice, divider,
            labelled::Labelled,
            paint::{Paint, TextPen, area},
            scroll_bar,
            surface::Surface,
            with_tip,
        },
    },
};
use iced::{
    Center, Color, Element, Fill, Point,
    mouse::Interaction,
    widget::{canvas::Frame, column, row},
};

pub fn write_switch<'a, M: Clone + 'a>(station: &Workstation, run: impl Fn(Command) -> M) -> Element<'a, M> {
    let switch = chip("Write", false).style(theme::chip_in(theme::red(), station.automation_writer.is_on));
    with_tip(
        switch.on_press(run(Command::WriteAutomation)),
        "While the song plays, any knob that you move is recorded (W)".into(),
    )
}

impl AutomationEditor {
    pub fn toolbar<'a>(&self, strip: &Track, station: &Workstation) -> Element<'a, Message> {
        let strips = station
            .song()
            .outline(false)
            .into_iter()
            .chain(station.song().strips().filter(|own| own.role == Role::Bus));
        let strips = Labelled::list(
            strips.map(|own| (format!("{:.16}", station.track_name(own)), own.id)),
            &strip.id,
            Message::Strip,
        );
        let knobs: Vec<_> =
            station.knobs_of(strip).into_iter().map(|knob| (station.knob_name(strip, &knob), knob)).collect();
        let mut groups: Vec<_> = knobs.iter().map(|((group, _), _)| group.clone()).collect();
        groups.dedup();
        let group = groups.iter().find(|&group| *group == self.group).or(groups.first()).cloned();
        let free = knobs
            .into_iter()
            .filter(|((own, _), knob)| Some(own) == group.as_ref() && strip.lane(knob).is_none());
        let add = Labelled::list(free.map(|((_, name), knob)| (name, Some(knob))), &None, |knob| {
            Message::Add(knob.unwrap_or(crate::song::Knob::Volume))
        });
        row![
            write_switch(station, Message::Run),
            strips.width(140),
            choice(groups, group, Message::Group).width(150),
            add.placeholder("+ Lane").width(130)
        ]
        .spacing(6)
        .align_y(Center)
        .into()
    }

    pub fn view<'a>(
        &'a self,
        strip: &'a Track,
        axis: &'a TimeAxis,
        station: &'a Workstation,
        version: u64,
    ) -> Element<'a, Message> {
        let on = |region| move |input| Message::Input(region, input);
        let colour =
            if strip.role == Role::Bus { theme::accent() } else { theme::track_colour(strip.colour) };
        let headers = Surface::new("automation headers", version, |frame| {
            frame.clear(theme::panel());
            self.lanes(strip, station).iter().for_each(|shown| paint_header(frame, shown, strip, station));
            frame.vertical(HEADER_WIDTH - 1.0, theme::line());
        });
        let lanes = Surface::new("automation", version, move |frame| {
            frame.clear(theme::well());
            if strip.automation.is_empty() {
                let words = "No lanes yet. Choose one under + Lane, or switch Write on and move a knob while the song plays.";
                return TextPen::new(12.0, theme::muted()).centred().write(frame, frame.center(), words);
            }
            axis.paint_lines(frame, station.timeline(), 0.0);
            self.lanes(strip, station).iter().for_each(|shown| paint_lane(frame, shown, axis, colour));
        });
        let lanes = lanes.moving(|frame| axis.paint_playhead(frame, station)).pointer(Interaction::Crosshair);
        let bar =
            scroll_bar::vertical(version, self.rows.extent(self.content_height(strip)), on(Region::Down));
        column![
            divider(),
            row![
                headers.on_input(on(Region::Headers)).sized(HEADER_WIDTH, Fill),
                lanes.on_input(on(Region::Lanes)).filling(),
                bar
            ]
        ]
        .into()
    }
}

fn paint_header(frame: &mut Frame, shown: &PlacedLane, strip: &Track, station: &Workstation) {
    let ((group, name), top) = (station.knob_name(strip, &shown.lane.knob), shown.bounds.y);
    TextPen::new(theme::TEXT_SIZE, theme::text()).bold().write_within(
        frame,
        Point::new(13.0, top + 15.0),
        200.0,
        &name,
    );
    TextPen::new(theme::SMALL, theme::muted()).write_within(
        frame,
        Point::new(13.0, top + 33.0),
        200.0,
        &group,
    );
    TextPen::new(theme::SMALL, theme::text()).write(frame, Point::new(13.0, top + 52.0), shown.dial.text());
    TextPen::new(14.0, theme::muted()).centred().write(frame, shown.cross().center(), "×");
    frame.level(top + shown.bounds.height - 1.0, theme::line());
}

fn paint_lane(frame: &mut Frame, shown: &PlacedLane, axis: &TimeAxis, colour: Color) {
    let (points, kind, bottom) =
        (&shown.lane.points, shown.dial.kind, shown.bounds.y + shown.bounds.height - 1.0);
    let (visible, resting) = (axis.visible(), kind.read(&shown.dial.value).unwrap_or(0.0));
    let seen = &points[points.partition_point(|point| point.0 < visible.start)
        ..points.partition_point(|point| point.0 < visible.end)];
    let edge = |tick| (tick, value_at(points, tick, kind).unwrap_or(resting));
    let at = |(tick, value)| Point::new(axis.x(tick), shown.y(value));
    let mut line: Vec<Point> = Vec::new();
    for point in
        [edge(visible.start)].into_iter().chain(seen.iter().copied()).chain([edge(visible.end)]).map(at)
    {
        line.extend(
            line.last()
                .filter(|_| matches!(kind, ParameterKind::Words(_)))
                .map(|last| Point::new(point.x, last.y)),
        );
        line.push(point);
    }
    let colour = if points.is_empty() { theme::disabled() } else { colour };
    frame.shade_below(&line, bottom, colour.scale_alpha(0.1));
    frame.polyline(&line, colour);
    let size = if seen.len() as f32 * 6.0 > axis.width { 2.0 } else { 5.0 };
    seen.iter()
        .copied()
        .map(at)
        .for_each(|at| frame.block(area(at.x - size / 2.0, at.y - size / 2.0, size, size), theme::text()));
    let (range, pen) = (kind.as_number(), TextPen::new(9.0, theme::muted()));
    [(range.high, 2.0), (range.low, -2.0)]
        .into_iter()
        .for_each(|(value, by)| pen.write(frame, Point::new(4.0, shown.y(value) + by), shown.text(value)));
    frame.level(bottom, theme::strong_line());
}
