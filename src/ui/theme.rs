//! Every colour, font and widget style.

use iced::{
    Background, Border, Color, Font, Theme, border, color, font,
    overlay::menu,
    widget::{button, container, pick_list, progress_bar, scrollable, text_input},
};
use std::borrow::Cow;

pub const WELL: Color = color!(0x14161a);
pub const PANEL: Color = color!(0x1b1e24);
pub const RAISED: Color = color!(0x262a32);
pub const LINE: Color = color!(0x2f343e);
pub const STRONG_LINE: Color = color!(0x3d4350);
pub const FAINT_LINE: Color = color!(0x20232a);
pub const TEXT: Color = color!(0xe4e7ec);
pub const MUTED: Color = color!(0x8b93a1);
pub const DISABLED: Color = color!(0x565d6a);
pub const ACCENT: Color = color!(0xf2b84b);
pub const RED: Color = color!(0xef5b5b);
pub const GREEN: Color = color!(0x7bd88f);
pub const WHITE_KEY: Color = color!(0xd9dde5);
pub const SELECTED_NOTE: Color = color!(0xfff6e0);
pub const SHADE: Color = color!(0x000000, 0.55);

const TRACK_COLOURS: [Color; 8] = [
    ACCENT,
    color!(0x5ab8f0),
    GREEN,
    color!(0xc58bf2),
    color!(0xf58a63),
    color!(0x4fd1c5),
    color!(0xee6a98),
    color!(0x9aa5ff),
];

pub fn track_colour(number: u8) -> Color {
    TRACK_COLOURS[usize::from(number) % TRACK_COLOURS.len()]
}

/// `share` of `colour` over `base`.
pub fn blend(base: Color, colour: Color, share: f32) -> Color {
    let mix = |from: f32, to: f32| from + (to - from) * share;
    Color::from_rgb(mix(base.r, colour.r), mix(base.g, colour.g), mix(base.b, colour.b))
}

pub const FONT: Font = Font::with_name("Inter Variable");
pub const BOLD: Font = Font { weight: font::Weight::Semibold, ..FONT };
pub const TEXT_SIZE: f32 = 13.0;
pub const SMALL: f32 = 11.0;
pub const RADIUS: f32 = 5.0;

pub fn font_files() -> Vec<Cow<'static, [u8]>> {
    let regular = damascene_fonts_inter::INTER_VARIABLE;
    [Some(regular.into()), declared_semibold(regular).map(Into::into)].into_iter().flatten().collect()
}

/// iced draws a variable font at any weight, but picks it only for the weight that it declares.
fn declared_semibold(font: &[u8]) -> Option<Vec<u8>> {
    let record = font.get(12..)?.as_chunks::<16>().0.iter().find(|record| record.starts_with(b"OS/2"))?;
    let weight = u32::from_be_bytes(*record[8..].first_chunk()?) as usize + 4;
    let mut copy = font.to_vec();
    copy.get_mut(weight..weight + 2)?.copy_from_slice(&600u16.to_be_bytes());
    Some(copy)
}

pub fn theme() -> Theme {
    static THEME: std::sync::LazyLock<Theme> = std::sync::LazyLock::new(|| {
        let palette = iced::theme::Palette {
            background: PANEL,
            text: TEXT,
            primary: ACCENT,
            success: GREEN,
            warning: ACCENT,
            danger: RED,
        };
        Theme::custom("Pianola", palette)
    });
    THEME.clone()
}

fn outline(colour: Color) -> Border {
    border::rounded(RADIUS).color(colour).width(1)
}

pub fn filled(colour: Color) -> impl Fn(&Theme) -> container::Style {
    move |_| container::background(colour)
}

/// For menus, dialogs and tooltips.
pub fn card(_: &Theme) -> container::Style {
    container::background(PANEL).border(outline(STRONG_LINE).rounded(7))
}

pub fn well(_: &Theme) -> container::Style {
    container::background(WELL).border(border::rounded(RADIUS))
}

fn button_style(background: Option<Color>, text_color: Color) -> button::Style {
    button::Style {
        background: background.map(Background::from),
        text_color,
        border: border::rounded(RADIUS),
        ..Default::default()
    }
}

/// A raised button, in the accent colour while it is on.
pub fn chip(on: bool) -> impl Fn(&Theme, button::Status) -> button::Style {
    chip_in(ACCENT, on)
}

pub fn chip_in(colour: Color, on: bool) -> impl Fn(&Theme, button::Status) -> button::Style {
    move |_, status| {
        let (base, text) = if on { (colour, WELL) } else { (RAISED, TEXT) };
        match status {
            button::Status::Active => button_style(Some(base), text),
            button::Status::Disabled => button_style(Some(RAISED), DISABLED),
            _ => button_style(Some(blend(base, TEXT, 0.12)), text),
        }
    }
}

/// A button that shows its shape only when pointed at or chosen.
pub fn flat(chosen: bool) -> impl Fn(&Theme, button::Status) -> button::Style {
    move |_, status| match status {
        button::Status::Disabled => button_style(None, DISABLED),
        _ if chosen => button_style(Some(RAISED), ACCENT),
        button::Status::Active => button_style(None, TEXT),
        _ => button_style(Some(RAISED), TEXT),
    }
}

pub fn tab(chosen: bool) -> impl Fn(&Theme, button::Status) -> button::Style {
    move |_, status| button_style(None, if chosen || status != button::Status::Active { TEXT } else { MUTED })
}

pub fn input(is_wrong: bool) -> impl Fn(&Theme, text_input::Status) -> text_input::Style {
    move |_, status| text_input::Style {
        background: WELL.into(),
        border: outline(match status {
            _ if is_wrong => RED,
            text_input::Status::Focused { .. } => ACCENT,
            _ => WELL,
        }),
        icon: MUTED,
        placeholder: MUTED,
        value: TEXT,
        selection: ACCENT.scale_alpha(0.35),
    }
}

pub fn choice(_: &Theme, status: pick_list::Status) -> pick_list::Style {
    let background = if status == pick_list::Status::Active { RAISED } else { blend(RAISED, TEXT, 0.12) };
    pick_list::Style {
        text_color: TEXT,
        placeholder_color: TEXT,
        handle_color: MUTED,
        background: background.into(),
        border: border::rounded(RADIUS),
    }
}

pub fn choices(_: &Theme) -> menu::Style {
    menu::Style {
        background: PANEL.into(),
        border: outline(STRONG_LINE),
        text_color: TEXT,
        selected_text_color: ACCENT,
        selected_background: RAISED.into(),
        shadow: Default::default(),
    }
}

pub fn scroller(theme: &Theme, status: scrollable::Status) -> scrollable::Style {
    let scroller = scrollable::Scroller { background: STRONG_LINE.into(), border: border::rounded(3) };
    let rail = scrollable::Rail { background: None, border: Border::default(), scroller };
    scrollable::Style { vertical_rail: rail, horizontal_rail: rail, ..scrollable::default(theme, status) }
}

pub fn progress(_: &Theme) -> progress_bar::Style {
    progress_bar::Style { background: WELL.into(), bar: ACCENT.into(), border: border::rounded(3) }
}
