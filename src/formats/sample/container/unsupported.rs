//! Names the codecs and containers that cannot be read.

pub fn refusal(what: &str) -> String {
    format!("holds {what}, which Pianola cannot read; convert it to WAV or FLAC")
}

pub fn container_name(head: &[u8]) -> Option<&'static str> {
    Some(match (head.first_chunk()?, head.get(4..8)?) {
        (_, b"ftyp") => "MPEG-4 audio (AAC or Apple Lossless)",
        ([0x30, 0x26, 0xB2, 0x75], _) => "Windows Media Audio",
        ([0x1A, 0x45, 0xDF, 0xA3], _) => "Matroska or WebM audio",
        (b"wvpk", _) => "WavPack audio",
        (b"MAC ", [_, 0x0E | 0x0F, ..]) => "Monkey's Audio",
        (b"MPCK", _) => "Musepack audio",
        (b"TTA1", _) => "True Audio",
        (b"DSD ", [28, 0, ..]) | (b"FRM8", _) => "DSD audio",
        (b"#!AM", [b'R', ..]) => "AMR audio",
        _ => return None,
    })
}

/// Names a file in which no readable stream was found, from its first bytes.
pub fn stream_name(head: &[u8]) -> &'static str {
    match head {
        [0xFF, 0xF0 | 0xF1 | 0xF8 | 0xF9, ..] | b"ADIF" => "AAC audio",
        [0xFF, 0xE2..=0xFD, 0..=15, _] => "MPEG audio with a free-format bit rate",
        [0x0B, 0x77, ..] => "AC-3 audio",
        _ => "data of an unknown kind",
    }
}

pub fn wav_format(tag: u16, bits: u16) -> String {
    let name = match tag {
        1 | 3 => &format!("{bits}-bit PCM "),
        0x11 => &format!("{bits}-bit IMA ADPCM "),
        2 => "Microsoft ADPCM ",
        0x10 | 0x17 => "OKI ADPCM ",
        0x20 => "Yamaha ADPCM ",
        0x22 => "TrueSpeech ",
        0x31 | 0x32 => "GSM ",
        0x38 => "NMS ADPCM ",
        0x14 | 0x40 | 0x45 | 0x64 | 0x65 | 0x28F => "G.72x ADPCM ",
        0x92 | 0x2000 => "AC-3 ",
        0xFF | 0x1600..=0x1610 | 0x706D => "AAC ",
        0x160..=0x163 => "Windows Media ",
        0x270 => "ATRAC3 ",
        8 | 0x2001 => "DTS ",
        0x704F => "Opus ",
        0xA109 => "Speex ",
        _ => "",
    };
    refusal(&format!("{name}audio of WAV format 0x{tag:04X}"))
}

/// AIFF-C and CAF name a codec with four characters.
pub fn apple_type(kind: &[u8]) -> String {
    let name = match kind {
        b"alac" => "Apple Lossless ",
        [b'a', b'a', b'c', _] => "AAC ",
        b"opus" => "Opus ",
        b"MAC3" | b"MAC6" => "MACE ",
        b"QDMC" | b"QDM2" => "QDesign ",
        b"Qclp" => "Qualcomm PureVoice ",
        _ => "",
    };
    refusal(&format!("{name}audio of type \"{}\"", kind.escape_ascii()))
}

/// Names the codec of an Ogg stream from its first packet, if it is audio.
pub fn ogg_codec(packet: &[u8]) -> Option<&'static str> {
    match packet.first_chunk()? {
        b"OpusHead" => Some("Opus audio"),
        b"Speex   " => Some("Speex audio"),
        b"CELT    " => Some("CELT audio"),
        b"PCM     " => Some("Ogg PCM audio"),
        _ => None,
    }
}
