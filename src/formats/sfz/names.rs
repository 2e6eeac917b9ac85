//! The canonical name of each opcode. SFZ and its players have many aliases.

/// The suffixes that attach a controller to a parameter.
pub const CONTROLLER_SUFFIXES: [&str; 4] = ["oncc", "curvecc", "stepcc", "smoothcc"];

/// Whole names, without a final number.
const ALIASES: [(&str, &str); 27] = [
    ("loopmode", "loop_mode"),
    ("loopstart", "loop_start"),
    ("loopend", "loop_end"),
    ("looptype", "loop_type"),
    ("loopcount", "loop_count"),
    ("loop_length_oncc", "loop_end_oncc"),
    ("offby", "off_by"),
    ("offmode", "off_mode"),
    ("filtype", "fil_type"),
    ("fil1type", "fil_type"),
    ("fil2type", "fil2_type"),
    ("bendup", "bend_up"),
    ("benddown", "bend_down"),
    ("bendstep", "bend_step"),
    ("rtdecay", "rt_decay"),
    ("polyphony_group", "group"),
    ("gain", "volume"),
    ("gain_random", "amp_random"),
    ("volume_random", "amp_random"),
    ("pitch", "tune"),
    ("tune_keytrack", "pitch_keytrack"),
    ("tune_veltrack", "pitch_veltrack"),
    ("tune_random", "pitch_random"),
    ("lorealcc", "lohdcc"),
    ("hirealcc", "hihdcc"),
    ("on_lorealcc", "on_lohdcc"),
    ("on_hirealcc", "on_hihdcc"),
];

/// Words in which the number 1 may be left out.
const NUMBERED_FROM_ONE: [&str; 7] =
    ["fil1", "cutoff1", "resonance1", "wave1", "ratio1", "scale1", "offset1"];

pub fn canonical(name: &str) -> String {
    let name = with_controller_number(without_leading_zeros(&name.to_lowercase()));
    let words = name.split('_').map(|word| match word.strip_prefix("velto") {
        Some(rest) => format!("vel2{rest}"),
        None if word == "filgain" => "fil1gain".into(),
        None if NUMBERED_FROM_ONE.contains(&word) => word.trim_end_matches('1').into(),
        None => word.into(),
    });
    let name = Vec::from_iter(words).join("_");
    let (stem, number) = name.split_at(name.trim_end_matches(|letter: char| letter.is_ascii_digit()).len());
    let stem = with_oncc(stem);
    let stem = match stem.split_once('_') {
        Some(("gain", suffix)) if CONTROLLER_SUFFIXES.contains(&suffix) => format!("volume_{suffix}"),
        Some(("pitch", suffix)) if CONTROLLER_SUFFIXES.contains(&suffix) => format!("tune_{suffix}"),
        _ => ALIASES.iter().find(|(alias, _)| *alias == stem).map_or(stem.clone(), |(_, own)| (*own).into()),
    };
    stem + number
}

fn without_leading_zeros(name: &str) -> String {
    let (mut kept, mut letters) = (String::with_capacity(name.len()), name.chars().peekable());
    while let Some(letter) = letters.next() {
        let is_leading = letter == '0' && !kept.ends_with(|last: char| last.is_ascii_digit());
        if !is_leading || !letters.peek().is_some_and(char::is_ascii_digit) {
            kept.push(letter);
        }
    }
    kept
}

/// Aftertouch is read as the controllers 129 and 130.
fn with_controller_number(name: String) -> String {
    for (suffix, controller) in [("chanaft", 129), ("polyaft", 130)] {
        match name.strip_suffix(suffix) {
            Some(edge @ ("lo" | "hi")) => return format!("{edge}cc{controller}"),
            Some(stem) => return format!("{}_oncc{controller}", stem.trim_end_matches('_')),
            None => {}
        }
    }
    name
}

/// Turns the endings `cc` and `_cc` into `_oncc`, where they attach a controller to a parameter.
fn with_oncc(stem: &str) -> String {
    const OTHER_WORDS: [&str; 11] =
        ["on", "lo", "hi", "curve", "smooth", "step", "lohd", "hihd", "loreal", "hireal", "hd"];
    const OTHER_OPCODES: [&str; 5] = ["set_", "set_real", "label_", "sustain_", "sostenuto_"];
    let has_other_use = |parameter: &str| {
        OTHER_OPCODES.contains(&parameter)
            || parameter.rsplit('_').next().is_some_and(|word| OTHER_WORDS.contains(&word))
    };
    match stem.strip_suffix("cc") {
        Some(parameter) if !has_other_use(parameter) => {
            format!("{}_oncc", parameter.trim_end_matches('_'))
        }
        // Projects from earlier releases hold the pedals' opcodes under these names.
        _ if ["sustain_oncc", "sostenuto_oncc"].contains(&stem) => stem.replace("_on", "_"),
        _ => stem.into(),
    }
}

/// Whether the value of the opcode with this canonical name is a key.
pub fn takes_key(name: &str) -> bool {
    ["lokey", "hikey", "keycenter"].iter().any(|ending| name.ends_with(ending))
        || ["key", "sw_last", "sw_lolast", "sw_hilast", "sw_default", "sw_down", "sw_up", "sw_previous"]
            .contains(&name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aliases_have_one_name_which_stays_as_it_is() {
        let cases = [
            ("LFO02_Freq_lfo010_cc007", "lfo2_freq_lfo10_oncc7"),
            ("eg01_time00", "eg1_time0"),
            ("eg1_cutoff1_cc100", "eg1_cutoff_oncc100"),
            ("ampeg_releasecc64", "ampeg_release_oncc64"),
            ("ampeg_sustain_cc1", "ampeg_sustain_oncc1"),
            ("ampeg_veltoattack", "ampeg_vel2attack"),
            ("offset_cc20", "offset_oncc20"),
            ("lfo1_offset_cc1", "lfo1_offset_oncc1"),
            ("eg1_filgain_cc1", "eg1_fil1gain_oncc1"),
            ("set_cc1", "set_cc1"),
            ("set_hdcc1", "set_hdcc1"),
            ("on_hirealcc1", "on_hihdcc1"),
            ("gain_cc1", "volume_oncc1"),
            ("pitch_smoothcc1", "tune_smoothcc1"),
            ("fil1_type", "fil_type"),
            ("cutoff_chanaft", "cutoff_oncc129"),
            ("sustain_cc", "sustain_cc"),
            ("sostenuto_oncc", "sostenuto_cc"),
            ("xfin_locc1", "xfin_locc1"),
        ];
        for (written, name) in cases {
            assert_eq!([canonical(written), canonical(name)], [name; 2]);
        }
    }
}
