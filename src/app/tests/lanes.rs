//! Automation that travels with clips and time ranges, and selected points.

use super::*;
use crate::song::AutomationPoint;

/// Two clips of one bar each. Pan is centred, sweeps along a curve to the right in the second bar, and returns.
fn swept() -> Workstation {
    let mut station = station_with_bar(&[(0, 60)]);
    station.duplicate_selected_clips(Transfer::Copy);
    let id = station.selected_tracks().track().unwrap();
    let points = [(0, 0.0, 0.0), (BAR, 0.0, 3.0), (2 * BAR - 1, 1.0, 0.0), (2 * BAR, 0.0, 0.0)];
    let points =
        points.map(|(tick, value, curvature)| AutomationPoint { tick: Tick(tick), value, curvature });
    station.edit("Automate", |editor| editor.set_points(id, &Knob::Pan, .., points));
    station
}

/// The pan in the middle of each of the first five bars, in percent.
fn pans(station: &Workstation) -> [i32; 5] {
    let at =
        |bar: i64| station.current_track().unwrap().value_at(&Knob::Pan, Tick(bar * BAR + BAR / 2)).unwrap();
    [0, 1, 2, 3, 4].map(|bar| (100.0 * at(bar)).round() as i32)
}

#[test]
fn points_travel_with_their_clip() {
    assert_eq!(pans(&swept()), [0, 18, 0, 0, 0]);
    let cases: [(fn(&mut Workstation), _); 5] = [
        (|station| station.move_selected_clips(Tick(2 * BAR), 0, Transfer::Move), [0, 0, 0, 18, 0]),
        (|station| station.duplicate_selected_clips(Transfer::Copy), [0, 18, 18, 0, 0]),
        (|station| station.duplicate_selected_clips(Transfer::Link), [0, 18, 18, 0, 0]),
        (Workstation::delete_selected_clips, [0; 5]),
        (
            |station| {
                station.copy_selected_clips();
                station.paste_clips(Tick(4 * BAR))
            },
            [0, 18, 0, 0, 18],
        ),
    ];
    for (change, expected) in cases {
        let mut station = swept();
        change(&mut station);
        assert_eq!(pans(&station), expected);
        assert_eq!(&reopened(&station), station.song());
    }
}

#[test]
fn a_time_range_takes_its_part_of_a_curve_and_leaves_the_rest_as_it_was() {
    let (before, mut station) = (swept(), swept());
    select_range(&mut station, BAR + 960, BAR + 2880);
    station.move_selected_clips(Tick(2 * BAR), 0, Transfer::Copy);
    let pan = |station: &Workstation, tick| {
        station.current_track().unwrap().value_at(&Knob::Pan, Tick(tick)).unwrap()
    };
    for tick in (0..5 * BAR).step_by(97) {
        let source = if (3 * BAR + 960..3 * BAR + 2880).contains(&tick) { tick - 2 * BAR } else { tick };
        assert!((pan(&station, tick) - pan(&before, source)).abs() < 1e-3, "at {tick}");
    }
}

#[test]
fn selected_points_are_duplicated_and_pasted_into_another_lane() {
    let mut station = swept();
    let id = station.selected_tracks().track().unwrap();
    station.select_points(&(id, Knob::Pan), [BAR, 2 * BAR - 1, 2 * BAR].map(Tick).into());
    station.duplicate_points();
    assert_eq!(pans(&station), [0, 18, 18, 0, 0]);
    station.copy_points();
    station.add_lane(&(id, Knob::Macro(0)));
    station.select_points(&(id, Knob::Macro(0)), Default::default());
    station.paste_points(Tick::ZERO);
    assert_eq!(
        Vec::from_iter(station.selected_points().unwrap().points.iter().map(|point| point.value)),
        [50.0, 100.0, 50.0]
    );
}

#[test]
fn only_what_the_patch_uses_can_be_automated() {
    let mut station = Workstation::silent();
    let text = "patch \"A\" \"B\"\nlayer subtractive\nosc1 wave=saw\nfilter1 mode=lowpass\nroute from=lfo2 to=cutoff1 amount=3";
    station.choose_instrument(crate::song::Instrument::Synth(formats::patch::read_synth(text).unwrap()));
    let knobs = station.knobs_of(station.current_track().unwrap());
    let has = |address: &str| knobs.contains(&Knob::Patch(address.into()));
    assert!(["1/filter1/cutoff", "1/lfo2/rate", "1/amp/attack", "1/route1/amount"].into_iter().all(has));
    assert!(
        !["1/filter2/cutoff", "1/filter1/gain", "1/lfo1/rate", "1/env1/attack", "1/osc1/width"]
            .into_iter()
            .any(has)
    );
}
