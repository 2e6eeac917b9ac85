//! Choosing where a track plays, and selecting several tracks. The track view and the mixer share these.

use super::{
    dialogs::choice_list::ChoiceList,
    mixer,
    window::{Message, Request},
};
use crate::{
    app::Workstation,
    printable::shortened,
    song::{RoutingError, Track, TrackId},
};
use iced::{Rectangle, keyboard::Modifiers};

pub const SELECT_HINT: &str = "Ctrl-click or Shift-click selects more, and Ctrl+G groups them";

/// Selects a strip as a click with these keys does. Returns whether it was a plain click.
pub fn select(id: TrackId, modifiers: Modifiers, station: &mut Workstation) -> bool {
    match (modifiers.shift(), modifiers.command()) {
        (true, _) => station.select_tracks_to(id),
        (_, true) => station.toggle_track_selected(id),
        _ => station.choose_track(id),
    }
    !modifiers.shift() && !modifiers.command()
}

/// Selects a strip for its context menu. A selection that includes the strip stays.
pub fn select_for_menu(id: TrackId, station: &mut Workstation) {
    if !station.selected_tracks().contains(id) {
        station.choose_track(id);
    }
}

pub fn output_name(strip: &Track, station: &Workstation) -> String {
    station.track_name(strip.output.and_then(|id| station.song().track(id)).unwrap_or(&station.song().master))
}

/// Lists the master and the other groups, below `field`.
pub fn output_list(strip: &Track, field: Rectangle, station: &Workstation) -> Request {
    let song = station.song();
    let groups =
        song.groups.iter().filter(|group| group.id != strip.id).map(|group| (&**group, Some(group.id)));
    let choice = |(bus, output)| {
        let message = Message::Mixer(mixer::Message::SetOutput(strip.id, output));
        (shortened(&station.track_name(bus), 15).into(), strip.output == output, message)
    };
    let offered = [(&*song.master, None)].into_iter().chain(groups).map(choice).collect();
    Request::Choose(Box::new(ChoiceList { offered, field }))
}

/// Tells the user why a routing was refused.
pub fn refusal(result: Result<(), RoutingError>, station: &Workstation) -> Option<Request> {
    let reason = result.err()?;
    let listener =
        if let RoutingError::SideChainLoop(_, id) = reason { station.song().track(id) } else { None };
    let place = listener.map(|strip| format!(" That effect is on \"{}\".", station.track_name(strip)));
    let body = format!("Nothing was changed, since {reason}.{}", place.unwrap_or_default());
    Some(Request::ShowNotice("This routing is not possible", body))
}
