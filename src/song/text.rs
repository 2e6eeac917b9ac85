//! Decodes a song's text for display. MIDI files do not say which encoding they use.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

/// The encoding assumed for any of a song's texts that is not valid UTF-8.
#[derive(Clone, Copy, Debug)]
pub struct TextEncoding(&'static Encoding);

impl TextEncoding {
    /// Guesses from all the texts at once, since a single syllable of a lyric tells too little.
    pub fn detect<'a>(texts: impl Iterator<Item = &'a [u8]>) -> Self {
        const ENOUGH_BYTES: usize = 16_384;
        let mut sample = Vec::new();
        for text in texts.filter(|text| std::str::from_utf8(text).is_err()) {
            sample.extend(text);
            sample.push(b' ');
            if sample.len() > ENOUGH_BYTES {
                break;
            }
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&sample, true);
        let guess = detector.guess(None, Utf8Detection::Deny);
        // On very little text the detector is unreliable, so prefer the two encodings that nearly all such files use.
        let high = sample.iter().filter(|byte| !byte.is_ascii()).count();
        let few = high < 12;
        Self(match guess {
            _ if 4 * japanese_leads(&sample) > high => encoding_rs::SHIFT_JIS,
            _ if !few => guess,
            _ if guess == encoding_rs::WINDOWS_1251 => guess,
            _ => encoding_rs::WINDOWS_1252,
        })
    }

    pub fn decode(self, bytes: &[u8]) -> String {
        let text = match std::str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => self.0.decode(bytes).0,
        };
        text.trim_start_matches('\u{FEFF}').trim_end_matches('\0').to_owned()
    }
}

/// Counts likely Shift-JIS lead bytes. Kana and common kanji start with bytes that Latin-1 reserves for
/// control codes, and that Windows-1252 uses only for quotes, dashes and a few rare letters.
fn japanese_leads(bytes: &[u8]) -> usize {
    match encoding_rs::SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes) {
        Some(_) => bytes.iter().filter(|byte| matches!(byte, 0x81..=0x90 | 0x95 | 0x98)).count(),
        None => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use encoding_rs::{SHIFT_JIS, UTF_8, WINDOWS_1251, WINDOWS_1252};

    #[test]
    fn names_and_lyrics_show_in_their_own_encoding() {
        let songs: [(&Encoding, &[&str]); 9] = [
            (UTF_8, &["Flöte", "さくら"]),
            (WINDOWS_1252, &["Flöte"]),
            (WINDOWS_1252, &["© 1998 José"]),
            (WINDOWS_1252, &["Don’t stop"]),
            (WINDOWS_1252, &["Là", "bas", "l'é", "té", "très", "ça"]),
            (SHIFT_JIS, &["ピアノ"]),
            (SHIFT_JIS, &["主旋律"]),
            (SHIFT_JIS, &["さ", "く", "ら", "や", "よ", "い", "の", "空", "は"]),
            (WINDOWS_1251, &["Подмосковные вечера", "Гитара"]),
        ];
        for (encoding, texts) in songs {
            let stored: Vec<_> = texts.iter().map(|text| encoding.encode(text).0).collect();
            let found = TextEncoding::detect(stored.iter().map(|bytes| &**bytes));
            let shown: Vec<_> = stored.iter().map(|bytes| found.decode(bytes)).collect();
            assert_eq!(shown, texts);
        }
    }
}
