use super::*;
use crate::formats::patch;
use proptest::prelude::*;

const TEXT: &str = "patch \"Test #1\" \"DX7\" level=-16
  layer fm velocity=0
    fm algorithm=18 feedback=5 transpose=-12 sync=off
    op1 level=98 coarse=3 fine=7 detune=-2 fixed=on
    op6 r1=11 l4=22 velocity=6 ratescale=5 breakpoint=50 left=8 rightcurve=+exp tremolo=1
    fm-pitch r2=33
    fm-lfo wave=sine speed=44 sensitivity=6
";

fn bank() -> Vec<u8> {
    write_bank([&patch::read_one(TEXT).unwrap()]).unwrap()
}

fn first(bytes: &[u8]) -> (String, usize, usize) {
    let voices = read(bytes).unwrap();
    (patch::write(&voices.patches[0]), voices.patches.len(), voices.warnings.len())
}

#[test]
fn parameters_lie_where_the_format_puts_them() {
    let bytes = bank();
    assert_eq!((&bytes[..6], bytes.len()), (&[0xF0, 0x43, 0, 9, 0x20, 0][..], 4104));
    let data = &bytes[6..];
    assert_eq!(data[..14], [11, 99, 99, 70, 99, 99, 99, 22, 33, 8, 0, 2 << 2, 7 << 3 | 5, 6 << 2 | 1]);
    assert_eq!(data[97..104], [5 << 3, 0, 98, 3 << 1 | 1, 7, 99, 33]);
    assert_eq!(data[110..118], [17, 5, 44, 0, 0, 0, 6 << 4 | 4 << 1 | 1, 12]);
    assert_eq!(&data[118..128], b"Test #1   ");
    assert_eq!(data[..4097].iter().map(|&byte| u32::from(byte)).sum::<u32>() % 128, 0);
}

#[test]
fn banks_and_voices_read_back_with_and_without_their_header() {
    let (bank, single) = (bank(), write_voice(&patch::read_one(TEXT).unwrap()).unwrap());
    assert_eq!(single[..6], [0xF0, 0x43, 0, 0, 1, 0x1B]);
    let among_others = [&[0xF0, 0x7E, 0x7F, 9, 1, 0xF7], &bank[..], &single].concat();
    for (bytes, count) in
        [(&bank[..], 32), (&bank[6..4102], 32), (&single, 1), (&single[6..161], 1), (&among_others, 33)]
    {
        assert_eq!(first(bytes), (TEXT.into(), count, 0));
    }
}

#[test]
fn the_length_of_a_dump_outweighs_its_format_byte_and_count() {
    let (bank, single) = (bank(), write_voice(&patch::read_one(TEXT).unwrap()).unwrap());
    for header in [[0, 0x20, 0], [0, 1, 0x1B], [9, 0x10, 0], [9, 1, 0x1B]] {
        let [bank, single] = [&bank, &single].map(|dump| [&dump[..3], &header, &dump[6..]].concat());
        assert_eq!(first(&bank), (TEXT.into(), 32, 0));
        assert_eq!(first(&single.repeat(40)), (TEXT.into(), 40, 0));
    }
}

#[test]
fn damage_warns_and_loads() {
    let mut bytes = bank();
    assert_eq!(first(&bytes[..700]), (TEXT.into(), 5, 1));
    bytes[6] = 127;
    assert_eq!(first(&bytes), (TEXT.replace("r1=11 ", ""), 32, 1));
}

#[test]
fn other_instruments_are_refused_by_name() {
    for (bytes, name) in
        [(&[0xF0, 0x41, 0, 0xF7][..], "Roland"), (&[0xF0, 0x43, 0, 4, 0x20, 0], "TX81Z"), (&[], "neither")]
    {
        assert!(read(bytes).unwrap_err().contains(name));
    }
    assert!(write_voice(&patch::read_one("program 1\nlayer subtractive").unwrap()).is_err());
}

proptest! {
    #![proptest_config(crate::testing::seeded(16))]

    #[test]
    fn any_bytes_in_a_bank_load_and_then_stay_as_they_are(data in prop::collection::vec(any::<u8>(), BANK)) {
        let saved = write_bank(&read(&message(BANK_FORMAT, &data)).unwrap().patches).unwrap();
        prop_assert_eq!(write_bank(&read(&saved).unwrap().patches).unwrap(), saved);
    }
}
