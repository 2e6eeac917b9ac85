//! Indented JSON in which an array inside an array stays on one line, for `diff` and `grep`.

use serde_json::ser::Formatter;
use std::io::{Result, Write};

#[derive(Clone, Copy, PartialEq)]
enum JsonContainer {
    Object,
    List,
    Row,
}

#[derive(Default)]
pub struct RowFormatter {
    open: Vec<JsonContainer>,
    is_empty: bool,
}

impl RowFormatter {
    fn begin<W: ?Sized + Write>(&mut self, out: &mut W, nest: JsonContainer, bracket: &[u8]) -> Result<()> {
        self.open.push(nest);
        self.is_empty = true;
        out.write_all(bracket)
    }

    fn item<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> Result<()> {
        self.is_empty = false;
        out.write_all(if first { b"" } else { b"," })?;
        if self.open.last() == Some(&JsonContainer::Row) { Ok(()) } else { self.new_line(out) }
    }

    fn end<W: ?Sized + Write>(&mut self, out: &mut W, bracket: &[u8]) -> Result<()> {
        let is_empty = std::mem::take(&mut self.is_empty);
        if self.open.pop() != Some(JsonContainer::Row) && !is_empty {
            self.new_line(out)?;
        }
        out.write_all(bracket)
    }

    fn new_line<W: ?Sized + Write>(&self, out: &mut W) -> Result<()> {
        out.write_all(b"\n")?;
        self.open.iter().try_for_each(|_| out.write_all(b" "))
    }
}

impl Formatter for RowFormatter {
    fn begin_array<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        let nest = if self.open.last() == Some(&JsonContainer::Object) {
            JsonContainer::List
        } else {
            JsonContainer::Row
        };
        self.begin(out, nest, b"[")
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> Result<()> {
        self.item(out, first)
    }

    fn end_array<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        self.end(out, b"]")
    }

    fn begin_object<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        let nest = if self.open.last() == Some(&JsonContainer::Row) {
            JsonContainer::Row
        } else {
            JsonContainer::Object
        };
        self.begin(out, nest, b"{")
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> Result<()> {
        self.item(out, first)
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        out.write_all(b": ")
    }

    fn end_object<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        self.end(out, b"}")
    }
}
