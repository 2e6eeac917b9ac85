use super::*;
use symphonia::core::{
    checksum::{Crc8Ccitt, Crc16Ansi},
    io::Monitor,
};

const BLOCK: usize = 64;

fn field(value: i64, width: usize) -> String {
    (0..width).rev().map(|bit| if value >> bit & 1 == 1 { '1' } else { '0' }).collect()
}

fn fields(values: &[i64], width: usize) -> String {
    values.iter().map(|&value| field(value, width)).collect()
}

fn verbatim(values: &[i64], width: usize) -> String {
    format!("00000010{}", fields(values, width))
}

/// A fixed predictor has no shift. The first partition has Rice codes, and the second is escaped.
fn predicted(values: &[i64], width: usize, weights: &[i64], shift: Option<i64>) -> String {
    let order = weights.len();
    let residual = |index: usize| {
        let sum: i64 =
            weights.iter().zip(values[..index].iter().rev()).map(|(weight, value)| weight * value).sum();
        values[index] - (sum >> shift.unwrap_or(0))
    };
    let rice = |value: i64| {
        let folded = value << 1 ^ value >> 63;
        format!("{}1{}", "0".repeat((folded >> 22) as usize), field(folded, 22))
    };
    let kind = field(order as i64 + if shift.is_some() { 31 } else { 8 }, 7);
    let predictor =
        shift.map_or(String::new(), |shift| format!("1110{}{}", field(shift, 5), fields(weights, 15)));
    let first = String::from_iter((order..BLOCK / 2).map(residual).map(rice));
    let second = fields(&Vec::from_iter((BLOCK / 2..BLOCK).map(residual)), 31);
    format!("{kind}0{}{predictor}01000110110{first}1111111111{second}", fields(&values[..order], width))
}

/// The codes are those of the rate, the channels and the depth.
fn frame(number: usize, [rate, channels, depth]: [u8; 3], size: usize, subframes: &str) -> Vec<u8> {
    let mut bytes = vec![0xFF, 0xF8, 0x70 | rate, channels << 4 | depth << 1];
    bytes.extend(
        char::from_u32(number as u32).unwrap().to_string().bytes().chain((size as u16 - 1).to_be_bytes()),
    );
    let (mut short, mut long) = (Crc8Ccitt::new(0), Crc16Ansi::new(0));
    short.process_buf_bytes(&bytes);
    bytes.push(short.crc());
    let byte = |bits: &[u8]| (0..8).fold(0, |byte, bit| byte << 1 | u8::from(bits.get(bit) == Some(&b'1')));
    bytes.extend(subframes.as_bytes().chunks(8).map(byte));
    long.process_buf_bytes(&bytes);
    [&bytes[..], &long.crc().to_be_bytes()].concat()
}

/// STREAMINFO says 16-bit mono at 48 kHz.
fn stream(blocks: [u16; 2], length: u64, comments: &[&str], frames: &[Vec<u8>]) -> Vec<u8> {
    let facts = (48_000 << 44 | 15 << 36 | length).to_be_bytes();
    let (blocks, comments) = (blocks.map(u16::to_be_bytes).concat(), comment_block(comments));
    let comment_header = [0x84, 0, 0, comments.len() as u8];
    [b"fLaC\0\0\0\x22", &blocks[..], &[0; 6], &facts, &[0; 16], &comment_header, &comments, &frames.concat()]
        .concat()
}

fn ramp() -> Vec<i64> {
    (1..=6 * BLOCK as i64).map(|index| 50 * index).collect()
}

fn ramp_frames() -> Vec<Vec<u8>> {
    let frame = |(number, values)| frame(number, [10, 0, 4], BLOCK, &verbatim(values, 16));
    ramp().chunks(BLOCK).enumerate().map(frame).collect()
}

fn ramp_stream(frames: &[Vec<u8>]) -> Vec<u8> {
    stream([BLOCK as u16; 2], 6 * BLOCK as u64, &[], frames)
}

fn scaled(values: &[i64], bits: i32) -> Vec<f32> {
    values.iter().map(|&value| value as f32 / 2f32.powi(bits - 1)).collect()
}

#[test]
fn every_stereo_mode_and_predictor_is_exact_at_32_bits() {
    let slope =
        |start: i64, step: i64| Vec::from_iter((0..BLOCK as i64).map(|at| start + step * at + at * at * 777));
    let (left, right) = (slope(2_100_000_001, -3_000_001), slope(-2_140_000_000, 1_000_003));
    let side = Vec::from_iter(left.iter().zip(&right).map(|(left, right)| left - right));
    let mid = Vec::from_iter(left.iter().zip(&right).map(|(left, right)| (left + right) >> 1));
    let long = [&[4065][..], &[1; 31]].concat();
    let predictors: [(&[i64], _); 7] = [
        (&[], None),
        (&[1], None),
        (&[2, -1], None),
        (&[3, -3, 1], None),
        (&[4, -6, 4, -1], None),
        (&[8000, -3900], Some(12)),
        (&long, Some(12)),
    ];
    for (weights, shift) in predictors {
        let code = |(values, width): (&Vec<i64>, usize)| match weights {
            [] => verbatim(values, width),
            _ => predicted(values, width, weights, shift),
        };
        for (mode, channels) in [
            (1, [(&left, 32), (&right, 32)]),
            (8, [(&left, 32), (&side, 33)]),
            (9, [(&side, 33), (&right, 32)]),
            (10, [(&mid, 32), (&side, 33)]),
        ] {
            let frames = [frame(0, [10, mode, 7], BLOCK, &channels.map(code).concat())];
            let expected = (vec![scaled(&left, 32), scaled(&right, 32)], String::new());
            assert_eq!(opened(&stream([64; 2], 64, &[], &frames)), expected, "{mode} {weights:?}");
        }
    }
}

#[test]
fn a_constant_with_wasted_bits_is_shifted_back() {
    let frames = [frame(0, [10, 0, 4], 3, &format!("00000001001{}", field(-5, 13)))];
    assert_eq!(opened(&stream([3; 2], 3, &[], &frames)).0, [scaled(&[-40; 3], 16)]);
}

#[test]
fn a_metadata_block_that_claims_too_many_bytes_hides_no_frames() {
    let mut bytes = ramp_stream(&ramp_frames());
    // This is the low byte of the comment block's length.
    bytes[45] = 250;
    assert_eq!(opened(&bytes), (vec![scaled(&ramp(), 16)], String::new()));
}

#[test]
fn a_stream_needs_no_length_no_header_and_no_clean_start() {
    let (frames, expected) = (ramp_frames(), (vec![scaled(&ramp(), 16)], String::new()));
    let whole = ramp_stream(&frames);
    let in_wav = wav(&wav_format([0xF1AC, 1, 16], &[]), &[], &whole);
    let tagged = [ID3_TAG, &whole, b"TAG", &[b'x'; 125]].concat();
    for bytes in
        [stream([64; 2], 0, &[], &frames), frames.concat(), tagged, [b"garbage", &whole[..]].concat(), in_wav]
    {
        assert_eq!(opened(&bytes), expected);
    }
    let (sides, warnings) = opened(&frames.concat()[100..]);
    assert!(sides[0] == expected.0[0][BLOCK..] && warnings.contains("unreadable bytes"), "{warnings}");
    assert_eq!(opened(&whole.repeat(2)), (vec![expected.0[0].repeat(2)], String::new()));
}

#[test]
fn old_variable_blocks_are_numbered_by_sample() {
    let values = ramp();
    let part = |start: usize, end| frame(start, [10, 0, 4], end - start, &verbatim(&values[start..end], 16));
    let frames = [part(0, 16), part(16, 216), part(216, 250), part(250, 384)];
    assert_eq!(opened(&stream([16, 200], 384, &[], &frames)), (vec![scaled(&values, 16)], String::new()));
}

#[test]
fn a_damaged_frame_becomes_silence_of_its_length() {
    for (number, byte) in [(0, 40), (2, 0), (2, 4), (2, 40), (5, 40)] {
        let (mut frames, mut expected) = (ramp_frames(), scaled(&ramp(), 16));
        frames[number][byte] ^= 0x55;
        expected[number * BLOCK..][..BLOCK].fill(0.0);
        let (sides, warnings) = opened(&ramp_stream(&frames));
        assert!(sides == [expected] && warnings.starts_with("is damaged at"), "{number} {byte}: {warnings}");
    }
    let mut frames = ramp_frames();
    frames.remove(3);
    assert_eq!(opened(&stream([16, 64], 0, &[], &frames)).0[0].len(), 6 * BLOCK);
    let whole = ramp_stream(&ramp_frames());
    let (sides, warnings) = opened(&whole[..whole.len() - 30]);
    assert!(sides[0].len() == 5 * BLOCK && warnings.starts_with("is cut off"), "{warnings}");
}

#[test]
fn channels_depth_and_rate_may_change() {
    let constant = |value, width| format!("00000000{}", field(value, width));
    let stereo = [constant(1 << 21, 24), constant(-1, 24)].concat();
    let mut frames = vec![frame(0, [10, 0, 4], 2, &constant(1 << 14, 16)), frame(1, [10, 1, 6], 2, &stereo)];
    let least = -1.0 / 8_388_608.0;
    assert_eq!(
        opened(&stream([2; 2], 0, &[], &frames)).0,
        [[0.5, 0.5, 0.25, 0.25], [0.5, 0.5, least, least]]
    );
    frames.push(frame(2, [7, 1, 6], 2400, &stereo));
    let (sides, warnings) = opened(&stream([2; 2], 0, &[], &frames));
    assert!(
        sides[0].len() == 4804 && (sides[0][2400] - 0.25).abs() < 1e-4 && warnings.contains("sample rate")
    );
}

#[test]
fn a_false_frame_number_claims_no_memory() {
    let far = |number| frame(number, [10, 0, 4], 65_535, &"0".repeat(24));
    let (sides, warnings) = opened(&stream([65_535; 2], 0, &[], &[far(0), far(1_000_000)]));
    assert!(sides[0].len() == 2 * 65_535 && warnings.contains("damaged"));
}

#[test]
fn comments_give_the_loop() {
    for (comments, expected) in [
        (&["LOOPSTART=100", "LOOPLENGTH=50"][..], Some(100..150)),
        (&["loop_end=200", "LoopStart=100"], Some(100..200)),
        (&["LOOPSTART=100"], Some(100..384)),
        (&["LOOP_START=0:00.001", "LOOP_END=0:00.002"], Some(48..96)),
        (&["LOOPSTART=100", "LOOPEND=50"], None),
        (&["TITLE=LOOPSTART=1"], None),
    ] {
        assert_eq!(decode(stream([64; 2], 0, comments, &ramp_frames())).unwrap().markers.looped, expected);
    }
}

#[test]
fn flac_opens_in_ogg() {
    let first = [b"\x7FFLAC\x01\0\0\0", &ramp_stream(&[])[..42]].concat();
    let frames = ramp_frames();
    let pages = [
        lossy::page(2, 0, 0, &[&first]),
        lossy::page(4, 384, 1, &Vec::from_iter(frames.iter().map(|own| &own[..]))),
    ];
    assert_eq!(opened(&pages.concat()), (vec![scaled(&ramp(), 16)], String::new()));
}
