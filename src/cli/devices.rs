//! `pianola devices`.

use crate::{
    Error,
    devices::{
        audio::{self, OutputDevice},
        midi,
    },
};
use serde_json::json;

pub fn run(as_json: bool) -> Result<(), Error> {
    let (cards, ports) = (audio::survey(), midi::survey());
    if ports.has_system == Some(false) {
        super::print_diagnostic("warning", &Error::new(midi::NO_SYSTEM));
    }
    if as_json {
        return super::print_json(
            &json!({"audio": cards, "midi_inputs": ports.inputs, "midi_outputs": ports.outputs}),
        );
    }
    let card = |card: &OutputDevice| {
        format!(
            "{}: {} [{}]{}",
            card.host,
            card.name,
            card.id,
            if card.is_default { ", the default" } else { "" }
        )
    };
    let lists = [
        ("Audio outputs", cards.iter().map(card).collect()),
        ("MIDI inputs", ports.inputs),
        ("MIDI outputs", ports.outputs),
    ];
    let section = |(title, names): (&str, Vec<String>)| {
        let names = if names.is_empty() { vec!["none".into()] } else { names };
        [title.to_owned()].into_iter().chain(names.into_iter().map(|name| format!("  {name}")))
    };
    super::print(lists.into_iter().flat_map(section))
}
