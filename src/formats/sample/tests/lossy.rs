use super::*;
use symphonia::core::{checksum::Crc32, io::Monitor};

/// 440 Hz in mono: half a second at 48 kHz in frames of 192 bytes, and four seconds with faint noise at 8 kHz.
const MP3: &[u8] = include_bytes!("../../../../tests/seeds/tone.mp3");
const MP3_FRAME: usize = 192;
const OGG: &[u8] = include_bytes!("../../../../tests/seeds/tone.ogg");

fn with_checksum(mut page: Vec<u8>) -> Vec<u8> {
    let mut crc = Crc32::new(0);
    page[22..26].fill(0);
    crc.process_buf_bytes(&page);
    page[22..26].copy_from_slice(&crc.crc().to_le_bytes());
    page
}

/// The page has the serial number of [`OGG`], and its packets must be shorter than 255 bytes.
pub fn page(flags: u8, granule: u64, sequence: u32, packets: &[&[u8]]) -> Vec<u8> {
    let sizes = Vec::from_iter(packets.iter().map(|packet| packet.len() as u8));
    let header =
        [b"OggS\0", &[flags][..], &granule.to_le_bytes(), &OGG[14..18], &sequence.to_le_bytes(), &[0; 4]];
    with_checksum([header.concat(), vec![sizes.len() as u8], sizes, packets.concat()].concat())
}

fn ogg_pages() -> Vec<Vec<u8>> {
    let starts =
        Vec::from_iter((0..=OGG.len()).filter(|&at| at == OGG.len() || OGG[at..].starts_with(b"OggS")));
    starts.windows(2).map(|pair| OGG[pair[0]..pair[1]].to_vec()).collect()
}

fn tone(rate: u32, frames: u32) -> Vec<f32> {
    let phase = |frame| std::f64::consts::TAU * 440.0 * f64::from(frame) / f64::from(rate);
    (0..frames).map(|frame| 0.4 * phase(frame).sin() as f32).collect()
}

/// Returns the number of frames from the first to the last that the damage changed.
fn damaged_span(intact: &[u8], damaged: &[u8]) -> usize {
    let ((whole, _), (sides, warnings)) = (opened(intact), opened(damaged));
    assert!(warnings.starts_with("is damaged at") && !warnings.contains('\n'), "{warnings}");
    assert_eq!(sides[0].len(), whole[0].len());
    let changed =
        Vec::from_iter((0..whole[0].len()).filter(|&at| (whole[0][at] - sides[0][at]).abs() > 1e-4));
    changed.last().map_or(0, |last| last + 1 - changed[0])
}

#[test]
fn mp3_is_gapless_alone_joined_tagged_and_in_wav() {
    let (sides, warnings) = opened(MP3);
    assert!(largest_difference(&sides[0][1000..23_000], &tone(48_000, 23_000)[1000..]) < 0.03);
    assert_eq!((sides[0].len(), &warnings[..]), (24_000, ""));
    assert_eq!(opened(&[ID3_TAG, MP3, ID3_TAG, MP3].concat()), (vec![sides[0].repeat(2)], String::new()));
    assert_eq!(opened(&wav(&wav_format([0x55, 1, 0], &[]), &[], MP3)), (sides, warnings));
    assert!(opened(&MP3[..MP3.len() / 2]).1.starts_with("is cut off"));
}

#[test]
fn a_bad_mp3_frame_costs_that_frame_and_its_overlap() {
    let mut bytes = MP3.to_vec();
    bytes[8 * MP3_FRAME + 7..][..3].fill(0xFF);
    assert!((1152..=2304).contains(&damaged_span(MP3, &bytes)));
}

#[test]
fn mp3_keeps_its_time_over_bad_headers_with_or_without_a_frame_count() {
    for start in [0, MP3_FRAME] {
        // The changes break the sync word, the bit rate in both directions, and the channel mode.
        for (byte, value) in [(0, 0), (2, 0x14), (2, 0xD4), (3, 0)] {
            let mut bytes = MP3.to_vec();
            bytes[8 * MP3_FRAME + byte] = value;
            assert!(damaged_span(&MP3[start..], &bytes[start..]) <= 6 * 1152);
        }
    }
    assert_eq!(damaged_span(MP3, &[&MP3[..8 * MP3_FRAME], &[1; 500], &MP3[8 * MP3_FRAME..]].concat()), 0);
}

#[test]
fn vorbis_opens_alone_chained_and_in_wav() {
    let (sides, warnings) = opened(OGG);
    assert!(largest_difference(&sides[0], &tone(8000, 32_000)) < 0.15 && warnings.is_empty());
    assert_eq!(opened(&OGG.repeat(2)), (vec![sides[0].repeat(2)], String::new()));
    assert_eq!(opened(&wav(&wav_format([0x674F, 1, 16], &[]), &[], OGG)), (sides, warnings));
    assert!(opened(&OGG[..OGG.len() - 10]).1.starts_with("is cut off"));
    assert!(opened(&[OGG, &page(2, 0, 0, &[b"OpusHead\x01\x02"])].concat()).1.contains("Opus"));
}

#[test]
fn a_bad_ogg_page_costs_that_page() {
    for number in 2..ogg_pages().len() - 2 {
        let mut pages = ogg_pages();
        pages[number][500] ^= 1;
        let granule = |page: &[u8]| usize::from(u16::from_le_bytes([page[6], page[7]]));
        let lost = granule(&pages[number]) - granule(&pages[number - 1]);
        assert!((lost - 10..lost + 1024).contains(&damaged_span(OGG, &pages.concat())));
    }
}

#[test]
fn vorbis_comments_give_the_loop() {
    let mut pages = ogg_pages();
    let comments = [b"\x03vorbis", &comment_block(&["LOOPSTART=100", "LOOPEND=900"])[..], &[1]].concat();
    pages[0] = page(2, 0, 0, &[&pages[0][28..], &comments]);
    assert_eq!(decode(pages.concat()).unwrap().markers.looped, Some(100..900));
}
