//! Writes nested XML elements and escapes their text.

use quick_xml::{
    Writer,
    events::{BytesDecl, BytesStart, BytesText, Event},
};
use std::{fmt::Display, io};

type Attributes<'a> = &'a [(&'a str, &'a str)];

pub struct XmlWriter {
    writer: Writer<Vec<u8>>,
    fault: Option<io::Error>,
}

impl XmlWriter {
    pub fn new(doctype: &str) -> Self {
        let mut xml = Self { writer: Writer::new_with_indent(Vec::new(), b' ', 1), fault: None };
        xml.put(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)));
        xml.put(Event::DocType(BytesText::from_escaped(doctype)));
        xml
    }

    fn put(&mut self, event: Event) {
        self.fault = self.writer.write_event(event).err().or(self.fault.take());
    }

    pub fn element(&mut self, name: &str, attributes: Attributes, content: impl FnOnce(&mut Self)) {
        let start = BytesStart::new(name).with_attributes(attributes.iter().copied());
        self.put(Event::Start(start.borrow()));
        content(self);
        self.put(Event::End(start.to_end()));
    }

    pub fn group(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        self.element(name, &[], content);
    }

    pub fn empty(&mut self, name: &str, attributes: Attributes) {
        self.put(Event::Empty(BytesStart::new(name).with_attributes(attributes.iter().copied())));
    }

    pub fn text(&mut self, name: &str, text: impl Display) {
        self.text_with(name, &[], text);
    }

    /// Control characters are dropped, since XML cannot represent them even when escaped.
    pub fn text_with(&mut self, name: &str, attributes: Attributes, text: impl Display) {
        let mut text = text.to_string();
        text.retain(|letter| !letter.is_control() && !matches!(letter, '\u{FFFE}' | '\u{FFFF}'));
        self.element(name, attributes, |xml| xml.put(Event::Text(BytesText::new(&text))));
    }

    pub fn finish(self) -> Result<Vec<u8>, String> {
        let mut bytes = self.writer.into_inner();
        bytes.push(b'\n');
        self.fault.map_or(Ok(bytes), |fault| Err(fault.to_string()))
    }
}
