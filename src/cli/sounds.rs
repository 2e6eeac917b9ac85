//! `pianola sounds`.

use crate::{
    Error, formats,
    sound::{BankSlot, Patch},
};
use serde::Serialize;

#[derive(Serialize)]
struct SoundInfo<'a> {
    name: &'a str,
    source: &'static str,
    category: &'a str,
}

pub fn run(json: bool) -> Result<(), Error> {
    let bank = formats::built_in_bank();
    if json {
        let listed = bank.patches().iter().map(|(_, patch)| SoundInfo {
            name: &patch.name,
            source: patch.source_name(),
            category: &patch.category,
        });
        return super::print_json(&listed.collect::<Vec<_>>());
    }
    super::print(bank.patches().iter().map(line))
}

fn line((slot, patch): &(Option<BankSlot>, Patch)) -> String {
    let place = match slot {
        Some(BankSlot::Program(program)) => format!("program {program}"),
        Some(BankSlot::Drum(key)) => format!("drum {}", key.get()),
        _ => String::new(),
    };
    format!("{:<24}{:<22}{:<13}{place}", patch.name, patch.category, patch.source_name())
        .trim_end()
        .to_owned()
}
