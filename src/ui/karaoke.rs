//! The karaoke view: the current line of lyrics and the next.

use super::{
    theme,
    widgets::{
        paint::{Paint, TextPen},
        surface::Surface,
    },
};
use crate::{
    app::Workstation,
    song::{Tick, lyrics::KaraokeLine},
};
use iced::{Element, Fill, Point, widget::canvas::Frame};

/// A line appears this long before it is sung, if the previous line has ended.
const LEAD_SECONDS: f64 = 1.0;

/// The line to show, and how many of its syllables have been reached.
pub fn place(station: &Workstation, now: Tick) -> (usize, usize) {
    let (lines, tempo) = (&station.timeline().karaoke, &station.timeline().tempo);
    let reached = |line: &KaraokeLine| line.syllables.partition_point(|syllable| syllable.0 <= now);
    let index = lines.partition_point(|line| reached(line) > 0).saturating_sub(1);
    let since = |tick: Tick| tempo.seconds(now) - tempo.seconds(tick);
    let is_over =
        |line: &KaraokeLine| line.syllables.last().is_some_and(|last| since(last.0) > LEAD_SECONDS / 2.0);
    match (lines.get(index), lines.get(index + 1)) {
        (Some(line), Some(next)) if is_over(line) && since(next.syllables[0].0) > -LEAD_SECONDS => {
            (index + 1, 0)
        }
        (line, _) => (index, line.map_or(0, reached)),
    }
}

pub fn view<'a, M: 'a>(station: &'a Workstation, version: u64) -> Element<'a, M> {
    let (line, sung) = place(station, station.position());
    Surface::new("lyrics", version ^ (line as u64) << 44 ^ (sung as u64) << 32, move |frame| {
        paint(frame, &station.timeline().karaoke[line..], sung)
    })
    .sized(Fill, 50)
}

fn paint(frame: &mut Frame, lines: &[KaraokeLine], sung: usize) {
    let words = |syllables: &[(Tick, String)]| String::from_iter(syllables.iter().map(|own| own.1.as_str()));
    frame.clear(theme::well());
    let Some(KaraokeLine { syllables: line, second_verse }) = lines.first() else { return };
    let pen = |colour| TextPen::new(18.0, colour).bold();
    let (whole, rest) = (pen(theme::text()).width(&words(line)), words(&line[sung..]));
    let left = (frame.center().x - whole / 2.0).max(8.0);
    pen(theme::accent()).write(frame, Point::new(left, 17.0), words(&line[..sung]));
    pen(theme::text()).write(frame, Point::new(left + whole - pen(theme::text()).width(&rest), 17.0), rest);
    let next = lines.get(1).map(|next| words(&next.syllables));
    let below = if second_verse.is_empty() { next } else { Some(format!("Verse 2: {second_verse}")) };
    below.into_iter().for_each(|below| {
        TextPen::new(12.0, theme::muted()).centred().write(frame, Point::new(frame.center().x, 39.0), below)
    });
}
