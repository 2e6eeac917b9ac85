//! Every colour, font and widget style.

use iced::{
    Background, Border, Color, Font, Theme, border, color, font,
    overlay::menu,
    widget::{button, container, pick_list, progress_bar, scrollable, slider as sliders, text_input},
};
use std::{
    borrow::Cow,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

static IS_LIGHT: AtomicBool = AtomicBool::new(false);

pub fn is_light() -> bool {
    IS_LIGHT.load(Relaxed)
}

pub fn set_light(is_light: bool) {
    IS_LIGHT.store(is_light, Relaxed);
}

/// Declares each colour with its dark theme value and its light theme value.
macro_rules! colours {
    ($($name:ident: $dark:literal $light:literal,)*) => {
        $(pub fn $name() -> Color {
            if is_light() { color!($light) } else { color!($dark) }
        })*
    };
}

colours! {
    well: 0x14161a 0xfcfcfd,
    panel: 0x1b1e24 0xf0f1f4,
    raised: 0x262a32 0xdfe2e8,
    line: 0x2f343e 0xd3d7de,
    strong_line: 0x3d4350 0xb9bfc9,
    faint_line: 0x20232a 0xe8eaee,
    text: 0xe4e7ec 0x1d2129,
    muted: 0x8b93a1 0x5f6775,
    disabled: 0x565d6a 0xa0a6b1,
    accent: 0xf2b84b 0xa8690a,
    red: 0xef5b5b 0xcf3434,
    green: 0x7bd88f 0x23873f,
    selected_note: 0xfff6e0 0x23262e,
    black_row: 0x14161a 0xeceef2,
    white_row: 0x1b1e24 0xfcfcfd,
}

pub const WHITE_KEY: Color = color!(0xd9dde5);
pub const BLACK_KEY: Color = color!(0x262a32);
pub const KEY_SEAM: Color = color!(0xa8abb2);
pub const SHADE: Color = color!(0x000000, 0.55);

pub fn track_colour(number: u8) -> Color {
    const DARK: [u32; 8] = [0xf2b84b, 0x5ab8f0, 0x7bd88f, 0xc58bf2, 0xf58a63, 0x4fd1c5, 0xee6a98, 0x9aa5ff];
    const LIGHT: [u32; 8] = [0xa8690a, 0x1672b0, 0x23873f, 0x8440c2, 0xc24e22, 0x0d8479, 0xbf2c63, 0x4a57d1];
    let [_, red, green, blue] =
        if is_light() { LIGHT } else { DARK }[usize::from(number) % DARK.len()].to_be_bytes();
    Color::from_rgb8(red, green, blue)
}

/// Mixes `share` (0 to 1) of `colour` into `base`.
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

/// A copy of the font that declares itself semibold. iced can draw a variable font at any weight, but selects it only
/// for the weight that it declares.
fn declared_semibold(font: &[u8]) -> Option<Vec<u8>> {
    let record = font.get(12..)?.as_chunks::<16>().0.iter().find(|record| record.starts_with(b"OS/2"))?;
    let weight = u32::from_be_bytes(*record[8..].first_chunk()?) as usize + 4;
    let mut copy = font.to_vec();
    copy.get_mut(weight..weight + 2)?.copy_from_slice(&600u16.to_be_bytes());
    Some(copy)
}

pub fn theme() -> Theme {
    let palette = iced::theme::Palette {
        background: panel(),
        text: text(),
        primary: accent(),
        success: green(),
        warning: accent(),
        danger: red(),
    };
    static THEMES: [std::sync::OnceLock<Theme>; 2] = [const { std::sync::OnceLock::new() }; 2];
    THEMES[usize::from(is_light())]
        .get_or_init(|| Theme::custom(if is_light() { "Light" } else { "Dark" }, palette))
        .clone()
}

fn outline(colour: Color) -> Border {
    border::rounded(RADIUS).color(colour).width(1)
}

pub fn filled(colour: Color) -> impl Fn(&Theme) -> container::Style {
    move |_| container::background(colour)
}

/// The style of menus, dialogs and tooltips.
pub fn card(_: &Theme) -> container::Style {
    container::background(panel()).border(outline(strong_line()).rounded(7))
}

pub fn sunken(_: &Theme) -> container::Style {
    container::background(well()).border(border::rounded(RADIUS))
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
    chip_in(accent(), on)
}

pub fn chip_in(colour: Color, on: bool) -> impl Fn(&Theme, button::Status) -> button::Style {
    move |_, status| {
        let (base, ink) = if on { (colour, well()) } else { (raised(), text()) };
        match status {
            button::Status::Active => button_style(Some(base), ink),
            button::Status::Disabled => button_style(Some(raised()), disabled()),
            _ => button_style(Some(blend(base, text(), 0.12)), ink),
        }
    }
}

/// A button whose background shows only when it is hovered or selected.
pub fn flat(chosen: bool) -> impl Fn(&Theme, button::Status) -> button::Style {
    move |_, status| match status {
        button::Status::Disabled => button_style(None, disabled()),
        _ if chosen => button_style(Some(raised()), accent()),
        button::Status::Active => button_style(None, text()),
        _ => button_style(Some(raised()), text()),
    }
}

pub fn tab(chosen: bool) -> impl Fn(&Theme, button::Status) -> button::Style {
    move |_, status| {
        button_style(None, if chosen || status != button::Status::Active { text() } else { muted() })
    }
}

pub fn input(is_wrong: bool) -> impl Fn(&Theme, text_input::Status) -> text_input::Style {
    move |_, status| text_input::Style {
        background: well().into(),
        border: outline(match status {
            _ if is_wrong => red(),
            text_input::Status::Focused { .. } => accent(),
            _ => well(),
        }),
        icon: muted(),
        placeholder: muted(),
        value: text(),
        selection: accent().scale_alpha(0.35),
    }
}

pub fn choice(_: &Theme, status: pick_list::Status) -> pick_list::Style {
    let background =
        if status == pick_list::Status::Active { raised() } else { blend(raised(), text(), 0.12) };
    pick_list::Style {
        text_color: text(),
        placeholder_color: text(),
        handle_color: muted(),
        background: background.into(),
        border: border::rounded(RADIUS),
    }
}

pub fn choices(_: &Theme) -> menu::Style {
    menu::Style {
        background: panel().into(),
        border: outline(strong_line()),
        text_color: text(),
        selected_text_color: accent(),
        selected_background: raised().into(),
        shadow: Default::default(),
    }
}

pub fn scroller(theme: &Theme, status: scrollable::Status) -> scrollable::Style {
    let scroller = scrollable::Scroller { background: strong_line().into(), border: border::rounded(3) };
    let rail = scrollable::Rail { background: None, border: Border::default(), scroller };
    scrollable::Style { vertical_rail: rail, horizontal_rail: rail, ..scrollable::default(theme, status) }
}

pub fn progress(_: &Theme) -> progress_bar::Style {
    progress_bar::Style { background: well().into(), bar: accent().into(), border: border::rounded(3) }
}

pub fn slider(_: &Theme, _: sliders::Status) -> sliders::Style {
    let rail = sliders::Rail {
        backgrounds: (accent().into(), strong_line().into()),
        width: 3.0,
        border: border::rounded(2),
    };
    let handle = sliders::Handle {
        shape: sliders::HandleShape::Circle { radius: 6.0 },
        background: text().into(),
        border_width: 0.0,
        border_color: Color::TRANSPARENT,
    };
    sliders::Style { rail, handle }
}
