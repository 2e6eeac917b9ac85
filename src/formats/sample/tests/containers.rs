use super::*;
use crate::{Depth, formats::audio::wav::BulkWavWriter};
use std::io::Cursor;

const VALUES: [i16; 6] = [0, 1000, -1000, 32_767, -32_768, 7];

fn little() -> Vec<u8> {
    VALUES.map(i16::to_le_bytes).concat()
}

fn big() -> Vec<u8> {
    VALUES.map(i16::to_be_bytes).concat()
}

fn plain() -> Vec<u8> {
    wav_format([1, 2, 16], &[])
}

fn integers(bytes: &[u8]) -> (Vec<i16>, String) {
    let (sides, warnings) = opened(bytes);
    (sides[0].iter().map(|value| (value * 32_768.0) as i16).collect(), warnings)
}

fn assert_whole(bytes: &[u8]) {
    assert_eq!(integers(bytes), (VALUES.into(), String::new()), "{}", bytes.escape_ascii());
}

fn aiff(frames: u32, sound_size: u32) -> Vec<u8> {
    let common =
        [b"COMM\0\0\0\x12\0\x01", &frames.to_be_bytes()[..], b"\0\x10\x40\x0B\xFA\0\0\0\0\0\0\0"].concat();
    [b"FORM\0\0\0\0AIFF", &common[..], b"SSND", &sound_size.to_be_bytes(), &[0; 8], &big()].concat()
}

fn caf(kind: &[u8], size: i64) -> Vec<u8> {
    let fields = [0u32, 2, 1, 1, 16].map(u32::to_be_bytes).concat();
    let head =
        [b"caff\0\x01\0\0desc", &32u64.to_be_bytes()[..], &8000f64.to_be_bytes(), kind, &fields].concat();
    [&head[..], b"data", &size.to_be_bytes(), &[0; 4], &big()].concat()
}

#[test]
fn the_long_forms_of_wav_take_their_size_from_64_bits() {
    let sizes = chunk(b"ds64", &[[0, 12, 6].map(u64::to_le_bytes).as_flattened(), &[0; 4]].concat());
    let rest =
        [&sizes[..], &chunk(b"fmt ", &plain()), b"data\xFF\xFF\xFF\xFF", &little(), &chunk(b"LIST", b"INFO")];
    for name in [b"RF64", b"BW64"] {
        assert_whole(&[name, &b"\xFF\xFF\xFF\xFFWAVE"[..], &rest.concat()].concat());
    }
    let wide = |name: &[u8], body: &[u8]| {
        let guid = b"\x2E\x91\xCF\x11\xA5\xD6\x28\xDB\x04\xC1\0\0";
        [name, guid, &(24 + body.len() as u64).to_le_bytes(), body, &[0; 7][..body.len().wrapping_neg() % 8]]
            .concat()
    };
    let chunks =
        [b"wave            ".into(), wide(b"fmt ", &plain()), wide(b"data", &little()), wide(b"junk", b"x")];
    assert_whole(&wide(b"riff", &chunks.concat()));
}

#[test]
fn big_endian_containers_open() {
    let format = b"fmt \0\0\0\x10\0\x01\0\x01\0\0\x1F\x40\0\0\x3E\x80\0\x02\0\x10";
    assert_whole(&[b"RIFX\0\0\0\0WAVE", &format[..], b"data\0\0\0\x0C", &big()].concat());
    assert_whole(&aiff(6, 20));
    assert_whole(&caf(b"lpcm", 16));
    assert_whole(&[b".snd", [24u32, 12, 3, 8000, 1].map(u32::to_be_bytes).as_flattened(), &big()].concat());
}

#[test]
fn an_unfinished_file_runs_to_its_end() {
    for size in [0, 0x7FFF_F000, u32::MAX] {
        assert_whole(
            &[b"RIFF\x08\0\0\0WAVE", &chunk(b"fmt ", &plain())[..], b"data", &size.to_le_bytes(), &little()]
                .concat(),
        );
        assert_whole(&aiff(size, size));
    }
    assert_whole(&aiff(0, 8));
    assert_whole(&caf(b"lpcm", -1));
    let empty = [wav(&plain(), &[], &[]), chunk(b"LIST", b"INFO")].concat();
    assert_eq!(decode(empty).unwrap().len(), 0);
}

#[test]
fn audio_is_found_behind_a_tag_and_behind_large_chunks() {
    assert_whole(&[ID3_TAG, &wav(&plain(), &[], &little())].concat());
    assert_eq!(integers(&wav(&plain(), &chunk(b"JUNK", &vec![0; 5 << 20]), &little())).0, VALUES);
}

#[test]
fn what_is_lost_is_named() {
    let whole = wav(&plain(), &[], &little());
    assert_eq!(
        integers(&whole[..whole.len() - 3]),
        (VALUES[..4].into(), "is cut off; the readable part plays".into())
    );
    assert!(integers(&[&whole[..], &little().repeat(1000)].concat()).1.contains("12000 bytes after the end"));
    let mut three = wav_format([1, 6, 16], &[]);
    three[2] = 3;
    assert_eq!(
        integers(&wav(&three, &[], &little())),
        (vec![0, 32_767], "has 3 channels; only the first two play".into())
    );
}

#[test]
fn other_codecs_are_refused_by_name() {
    for (bytes, name) in [
        (wav(&wav_format([0x31, 65, 0], &[]), &[], &[0; 65]), "GSM"),
        (caf(b"alac", 16), "Apple Lossless"),
        (b"\0\0\0\x20ftypM4A \0\0\0\0".into(), "AAC"),
        (b"\xFF\xF1\x50\x80\0\0\0\0".into(), "AAC"),
        (lossy::page(2, 0, 0, &[b"OpusHead\x01\x02"]), "Opus"),
    ] {
        assert!(refusal(&bytes).contains(name), "{name}: {}", refusal(&bytes));
    }
}

#[test]
fn telephone_codes_give_their_standard_values() {
    let decoded = |tag, data| integers(&wav(&wav_format([tag, 1, 8], &[]), &[], data)).0;
    assert_eq!(decoded(7, &[0xFF, 0xFE, 0x80, 0x00]), [0, 8, 32_124, -32_124]);
    assert_eq!(decoded(6, &[0xD5, 0x55, 0xAA, 0x2A]), [8, -8, 32_256, -32_256]);
}

#[test]
fn adpcm_ends_at_its_stated_length() {
    let decoded =
        |format: Vec<u8>, frames, data| integers(&wav(&format, &chunk(b"fact", &[frames, 0, 0, 0]), data)).0;
    let microsoft = [4, 7, 256, 0, 512, -256, 0, 0, 192, 64, 240, 0, 460, -208, 392, -232];
    assert_eq!(decoded(wav_format([2, 8, 4], &microsoft), 3, &[0, 16, 0, 20, 0, 10, 0, 0x10]), [10, 20, 36]);
    assert_eq!(decoded(wav_format([0x11, 8, 4], &[9]), 3, &[100, 0, 0, 0, 0x77, 0, 0, 0]), [100, 111, 141]);
    assert_eq!(decoded(wav_format([0x11, 8, 4], &[9]), 0, &[100, 0, 0, 0, 0x77, 0, 0, 0]).len(), 9);
}

#[test]
fn a_take_opens_whether_or_not_it_was_finished_and_names_no_speaker() {
    let floats = VALUES.map(|value| f32::from(value) / 32_768.0);
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = BulkWavWriter::new(&mut bytes, SampleRate(8000), Depth::Float32, 1).unwrap();
    writer.write_floats(&floats).unwrap();
    assert_whole(writer.out.get_ref());
    writer.finish().unwrap();
    let (data, mut format) = (floats.map(f32::to_le_bytes).concat(), wav_format([3, 4, 32], &[]));
    format[8..12].copy_from_slice(&32_000u32.to_le_bytes());
    assert_eq!(*bytes.get_ref(), wav(&format, &chunk(b"fact", &[6, 0, 0, 0]), &data));

    // Earlier releases began a take with this header.
    let sample_format = hound::SampleFormat::Float;
    let earlier = hound::WavSpec { channels: 1, sample_rate: 8000, bits_per_sample: 32, sample_format };
    assert_whole(&[earlier.into_header_for_infinite_file(), data].concat());
}
