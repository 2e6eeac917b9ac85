//! Builds small SoundFonts for tests.

use std::f32::consts::TAU;

/// An instrument of one zone: its bank and program, its generators, and its modulators.
pub type TestPreset<'a> = (u16, u16, &'a [(u16, i16)], &'a [[u16; 5]]);

fn chunk(name: &str, data: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &(data.len() as u32).to_le_bytes(), data].concat()
}

fn list(name: &str, chunks: &[Vec<u8>]) -> Vec<u8> {
    chunk("LIST", &[name.as_bytes(), &chunks.concat()].concat())
}

fn shorts(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// Builds a SoundFont whose presets all play one looped sine at A4, with junk after the loop. The sample data has an
/// odd length and no pad byte.
pub fn font(voices: &[TestPreset]) -> Vec<u8> {
    let sine = (0..1100).map(|frame| {
        if frame < 1000 { (16_000.0 * (TAU * frame as f32 / 100.0).sin()) as i16 as u16 } else { 30_000 }
    });
    let samples = [shorts(&sine.collect::<Vec<_>>()), vec![0]].concat();
    let header = [
        &[b's'; 20][..],
        &[0, 1100, 200, 1000, 44_000].map(u32::to_le_bytes).concat(),
        &[69, 0, 0, 0, 1, 0],
        &[0; 46],
    ]
    .concat();
    let [mut phdr, mut pbag, mut pgen, mut inst, mut ibag, mut igen, mut imod]: [Vec<u8>; 7] =
        Default::default();
    let terminal: TestPreset = (0, 0, &[], &[]);
    for (index, &(bank, program, generators, modulators)) in (0..).zip(voices.iter().chain([&terminal])) {
        phdr.extend([&[b'p'; 20][..], &shorts(&[program, bank, index]), &[0; 12]].concat());
        pbag.extend(shorts(&[index, 0]));
        pgen.extend(shorts(&[41, index]));
        inst.extend([&[b'i'; 20][..], &shorts(&[index])].concat());
        ibag.extend(shorts(&[igen.len() as u16 / 4, imod.len() as u16 / 10]));
        igen.extend(
            [(54, 1)]
                .iter()
                .chain(generators)
                .chain(&[(53, 0)])
                .flat_map(|&(number, amount)| shorts(&[number, amount as u16])),
        );
        imod.extend(shorts(modulators.as_flattened()));
    }
    let tables = [
        ("phdr", phdr),
        ("pbag", pbag),
        ("pmod", vec![0; 10]),
        ("pgen", pgen),
        ("inst", inst),
        ("ibag", ibag),
        ("imod", imod),
        ("igen", igen),
        ("shdr", header),
    ];
    let body = [
        b"sfbk".to_vec(),
        list("sdta", &[chunk("smpl", &samples)]),
        list("pdta", &tables.map(|(name, data)| chunk(name, &data))),
    ];
    chunk("RIFF", &body.concat())
}
