//! A short pop-up list of choices, opened next to its control.

use crate::ui::{theme, widgets::paint::TextPen, window::Message};
use iced::{
    Element, Fill, Rectangle, Size,
    widget::{Column, Row, button, container, mouse_area, opaque, pin, space, stack, text},
};
use std::borrow::Cow;

const WORDS_A_COLUMN: usize = 15;
const WORD: Size = Size::new(118.0, 24.0);
const MARGIN: f32 = 6.0;

pub struct ChoiceList {
    /// Each choice's label, whether it is the current one, and the message that it sends.
    pub offered: Vec<(Cow<'static, str>, bool, Message)>,
    /// The control's bounds, in window coordinates.
    pub field: Rectangle,
}

impl ChoiceList {
    pub fn view(&self, window: Size) -> Element<'_, Message> {
        let words = &self.offered;
        let rows = words.len().div_ceil(words.len().div_ceil(WORDS_A_COLUMN).max(1)).max(1);
        let pen = TextPen::new(12.0, theme::text());
        let column_width = words.iter().map(|own| pen.width(&own.0).ceil() + 18.0).fold(WORD.width, f32::max);
        let line = |(word, is_on, set): &(Cow<'static, str>, bool, Message)| {
            let face = button(text(word.clone()).wrapping(text::Wrapping::None).size(12))
                .padding([4, 8])
                .width(column_width)
                .height(WORD.height);
            face.style(theme::flat(*is_on)).on_press(super::answered(Some(set.clone()))).into()
        };
        let columns = words.chunks(rows).map(|words| Column::with_children(words.iter().map(line)).into());
        let width = column_width * words.len().div_ceil(WORDS_A_COLUMN) as f32 + 3.0 * MARGIN;
        let height = WORD.height * rows as f32 + 3.0 * MARGIN;
        let card = container(Row::with_children(columns)).padding(MARGIN).style(theme::card);
        let (x, y) = (
            self.field.x.min(window.width - width),
            (self.field.y + self.field.height).min(window.height - height),
        );
        let sheet = opaque(mouse_area(space().width(Fill).height(Fill)).on_press(super::answered(None)));
        stack![sheet, pin(opaque(card)).x(x.max(0.0)).y(y.max(0.0))].into()
    }
}
