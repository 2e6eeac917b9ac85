//! Lays the Automation tab out.

use super::{AutomationEditor, Message, Region};
use crate::{
    app::Workstation,
    song::{Role, Track},
    ui::{
        commands::Command,
        theme,
        time_axis::TimeAxis,
        tracks::HEADER_WIDTH,
        widgets::{
            chip, divider,
            labelled::Labelled,
            paint::{Paint, TextPen},
            scroll_bar,
            surface::Surface,
            with_tip,
        },
    },
};
use iced::{
    Center, Element, Fill,
    mouse::Interaction,
    widget::{column, row},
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
        let add =
            with_tip(chip("+ Lane", false).on_press(Message::Run(Command::AddLane)), Command::AddLane.tip());
        row![write_switch(station, Message::Run), strips.width(140), add].spacing(6).align_y(Center).into()
    }

    pub fn view<'a>(
        &'a self,
        strip: &'a Track,
        axis: &'a TimeAxis,
        station: &'a Workstation,
        version: u64,
    ) -> Element<'a, Message> {
        let on = |region| move |input| Message::Input(region, input);
        let headers = Surface::new("automation headers", version, |frame| {
            frame.clear(theme::panel());
            self.lanes(station).iter().for_each(|lane| lane.paint_header(frame, 13.0, station));
            frame.vertical(HEADER_WIDTH - 1.0, theme::line());
        });
        let lanes = Surface::new("automation", version, move |frame| {
            frame.clear(theme::well());
            if strip.automation.is_empty() {
                let words =
                    "No lanes yet. Click + Lane, or switch Write on and move a knob while the song plays.";
                return TextPen::new(12.0, theme::muted()).centred().write(frame, frame.center(), words);
            }
            axis.paint_lines(frame, station.timeline(), 0.0);
            self.lanes(station).iter().for_each(|lane| lane.paint(frame, axis, station));
            self.gesture.iter().for_each(|gesture| gesture.paint(frame));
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
