//! Writes notes and rests. The schema fixes the order of the elements in a `note`.

use super::{instrument_id, xml::XmlWriter};
use crate::notation::{
    Accidental, Beam, HeadShape, NotatedValue, Notehead, StaffEntry, StemDirection, Syllable,
};

const TYPES: [&str; 8] = ["whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th"];
const ACCIDENTALS: [&str; 5] = ["flat-flat", "flat", "natural", "sharp", "double-sharp"];

pub struct StaffVoice {
    pub part: usize,
    /// `staff` and `number` count from 1.
    pub staff: usize,
    pub number: usize,
    pub is_drums: bool,
}

impl StaffVoice {
    pub fn write(&self, xml: &mut XmlWriter, entry: &StaffEntry) {
        let attributes: &[_] = if entry.is_hidden { &[("print-object", "no")] } else { &[] };
        for place in 0..entry.heads.len().max(1) {
            xml.element("note", attributes, |xml| self.note(xml, entry, entry.heads.get(place), place == 0));
        }
    }

    /// Elements that apply to a whole chord are written with its first note.
    fn note(&self, xml: &mut XmlWriter, entry: &StaffEntry, head: Option<&Notehead>, is_first: bool) {
        if !is_first {
            xml.empty("chord", &[]);
        }
        match head {
            Some(head) => self.pitch(xml, head),
            None => xml.empty("rest", if entry.value.is_none() { &[("measure", "yes")] } else { &[] }),
        }
        xml.text("duration", entry.span.length().0);
        ties(head).for_each(|kind| xml.empty("tie", &[("type", kind)]));
        if let Some(head) = head.filter(|_| self.is_drums) {
            xml.empty("instrument", &[("id", &instrument_id(self.part, Some(head.key)))]);
        }
        xml.text("voice", self.number);
        appearance(xml, entry, head);
        xml.text("staff", self.staff);
        if is_first {
            beams(xml, &entry.beams);
        }
        notations(xml, head, Some(entry).filter(|_| is_first));
        entry.syllables.iter().filter(|_| is_first).for_each(|syllable| lyric(xml, syllable));
    }

    fn pitch(&self, xml: &mut XmlWriter, &Notehead { pitch, .. }: &Notehead) {
        if self.is_drums {
            return xml.group("unpitched", |xml| {
                xml.text("display-step", pitch.letter());
                xml.text("display-octave", pitch.octave());
            });
        }
        xml.group("pitch", |xml| {
            xml.text("step", pitch.letter());
            if pitch.alter != 0 {
                xml.text("alter", pitch.alter);
            }
            // MusicXML has no octave below 0, so MIDI's lowest twelve keys are written an octave up.
            xml.text("octave", pitch.octave().max(0));
        });
    }
}

fn ties(head: Option<&Notehead>) -> impl Iterator<Item = &'static str> {
    let ends =
        head.into_iter().flat_map(|head| [(head.is_tied_from, "stop"), (head.is_tied_to_next, "start")]);
    ends.filter_map(|(is_tied, kind)| is_tied.then_some(kind))
}

fn type_of(value: NotatedValue) -> &'static str {
    TYPES[value.fraction.ilog2() as usize]
}

fn appearance(xml: &mut XmlWriter, entry: &StaffEntry, head: Option<&Notehead>) {
    entry.value.into_iter().for_each(|value| xml.text("type", type_of(value)));
    if entry.is_dotted() {
        xml.empty("dot", &[]);
    }
    if let Some(&Notehead { accidental: Some(why), pitch, .. }) = head {
        let attributes: &[_] = if why == Accidental::Reminder { &[("cautionary", "yes")] } else { &[] };
        xml.text_with("accidental", attributes, ACCIDENTALS[(pitch.alter + 2).clamp(0, 4) as usize]);
    }
    if let Some(tuplet) = entry.tuplet {
        xml.group("time-modification", |xml| {
            xml.text("actual-notes", tuplet.count);
            xml.text("normal-notes", tuplet.normal());
            NotatedValue::of(tuplet.unit())
                .into_iter()
                .for_each(|unit| xml.text("normal-type", type_of(unit)));
        });
    }
    if entry.has_stem() {
        xml.text("stem", if entry.stem == StemDirection::Up { "up" } else { "down" });
    }
    match head.map_or(HeadShape::Round, |head| head.shape) {
        HeadShape::Round => {}
        HeadShape::Cross => xml.text("notehead", "x"),
        HeadShape::CircledCross => xml.text("notehead", "circle-x"),
        HeadShape::Diamond => xml.text("notehead", "diamond"),
        HeadShape::Square => xml.text("notehead", "square"),
    }
}

fn beams(xml: &mut XmlWriter, beams: &[Beam]) {
    for (beam, level) in beams.iter().zip(1..) {
        let kind = match beam {
            Beam::Begin => "begin",
            Beam::Continue => "continue",
            Beam::End => "end",
            Beam::ForwardHook => "forward hook",
            Beam::BackwardHook => "backward hook",
        };
        xml.text_with("beam", &[("number", &u8::to_string(&level))], kind);
    }
}

fn notations(xml: &mut XmlWriter, head: Option<&Notehead>, entry: Option<&StaffEntry>) {
    let tuplet_edge = entry.and_then(|entry| match entry.tuplet?.span {
        span if span.start == entry.span.start => Some("start"),
        span => (span.end == entry.span.end).then_some("stop"),
    });
    if ties(head).next().is_some() || tuplet_edge.is_some() {
        xml.group("notations", |xml| {
            ties(head).for_each(|kind| xml.empty("tied", &[("type", kind)]));
            tuplet_edge.into_iter().for_each(|kind| xml.empty("tuplet", &[("type", kind)]));
        });
    }
}

fn lyric(xml: &mut XmlWriter, syllable: &Syllable) {
    let place = match (syllable.begins_word, syllable.ends_word) {
        (true, true) => "single",
        (true, false) => "begin",
        (false, false) => "middle",
        (false, true) => "end",
    };
    xml.element("lyric", &[("number", &(syllable.verse + 1).to_string())], |xml| {
        xml.text("syllabic", place);
        xml.text("text", &syllable.text);
    });
}
