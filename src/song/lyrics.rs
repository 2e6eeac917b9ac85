//! A song's lyrics, as lines of timed syllables.

use super::{Meta, MetaKind, Tick, text::TextEncoding};

/// Lyrics without line breaks are wrapped at about this many characters.
const LONGEST_LINE: usize = 60;

pub const MOST_VERSES: usize = 4;
/// After a rest of this many quarter notes, the next word begins a new line on screen.
const QUARTERS_OF_A_REST: i64 = 4;

pub type LyricLine = Vec<(Tick, String)>;

/// A karaoke file keeps its lyrics in text events, after headers that begin with `@`, and begins a line with
/// a slash. Other files have lyric events, and end a line with a line break.
pub fn lines<'a>(
    metas: impl Iterator<Item = (Tick, &'a Meta)> + Clone,
    encoding: TextEncoding,
) -> Vec<LyricLine> {
    let is_karaoke = metas
        .clone()
        .any(|(_, meta)| meta.kind == MetaKind::TEXT && matches!(*meta.data, [b'@', b'K' | b'T' | b'L', ..]));
    let kind = if is_karaoke { MetaKind::TEXT } else { MetaKind::LYRIC };
    let (mut lines, mut is_broken) = (Vec::<LyricLine>::new(), true);
    for (tick, meta) in metas.filter(|(_, meta)| meta.kind == kind && !meta.data.starts_with(b"@")) {
        let text = encoding.decode(&meta.data);
        let is_long = lines.last().is_some_and(|line| {
            line.iter().map(|(_, text)| text.chars().count()).sum::<usize>() > LONGEST_LINE
        });
        let begins_word = text.starts_with(' ')
            || lines.last().and_then(|line| line.last()).is_some_and(|last| last.1.ends_with(' '));
        if is_broken || text.starts_with(['/', '\\', '\r', '\n']) || (is_long && begins_word) {
            lines.push(LyricLine::new());
        }
        is_broken = text.ends_with(['\r', '\n']);
        let syllable = text.trim_start_matches(['/', '\\']).replace(char::is_control, "");
        lines
            .last_mut()
            .into_iter()
            .filter(|_| !syllable.is_empty())
            .for_each(|line| line.push((tick, syllable.clone())));
    }
    lines.retain(|line| !line.is_empty());
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_conventions_give_the_same_lines() {
        for (kind, texts) in [
            (MetaKind::TEXT, &["@KMIDI KARAOKE FILE", "\\Twin", "kle ", "/lit", "tle"][..]),
            (MetaKind::LYRIC, &["Twin", "kle \r", "lit", "tle", "\n"]),
        ] {
            let metas: Vec<_> = texts.iter().map(|text| Meta::new(kind, text.as_bytes())).collect();
            let lines =
                lines(metas.iter().map(|meta| (Tick::ZERO, meta)), TextEncoding::detect([].into_iter()));
            assert_eq!(
                Vec::from_iter(
                    lines.into_iter().map(|line| String::from_iter(line.into_iter().map(|(_, text)| text)))
                ),
                ["Twinkle ", "little"]
            );
        }
    }
}

/// Skips titles and credits: leading lines that start on the same tick as the next line.
pub fn sung(lines: &[LyricLine]) -> &[LyricLine] {
    let start = |line: &LyricLine| line.first().map(|(tick, _)| *tick);
    &lines[lines.windows(2).take_while(|pair| start(&pair[0]) == start(&pair[1])).count()..]
}

/// Each syllable's verse, counted from 0. Notation programs put the syllables of all verses on the same tick. If only
/// a few syllables share a tick, that is treated as coincidence.
pub fn verse_numbers(syllables: &[(Tick, &str)]) -> Vec<usize> {
    let is_stacked =
        8 * syllables.windows(2).filter(|pair| pair[0].0 == pair[1].0).count() >= syllables.len();
    let number = |verse: &mut usize, (_, text): &(Tick, &str)| {
        let own = (*verse).min(MOST_VERSES - 1);
        // A verse number, such as "1.", is stored as an extra syllable before the first syllable of the verse.
        *verse += usize::from(
            is_stacked && text.trim().strip_suffix('.').is_none_or(|text| text.parse::<u8>().is_err()),
        );
        Some(own)
    };
    syllables.chunk_by(|a, b| a.0 == b.0).flat_map(|together| together.iter().scan(0, number)).collect()
}

/// A line to sing along with.
#[derive(Debug, Default, PartialEq)]
pub struct KaraokeLine {
    /// It is never empty.
    pub syllables: LyricLine,
    /// The words of the second verse, if the file has them under the same notes.
    pub second_verse: String,
}

/// The lines with stacked verses taken apart, and broken at long rests.
pub fn karaoke_lines(lines: &[LyricLine], quarter: Tick) -> Vec<KaraokeLine> {
    let (titles, lines) = lines.split_at(lines.len() - sung(lines).len());
    let syllables = Vec::from_iter(lines.iter().flatten().map(|(tick, text)| (*tick, text.as_str())));
    let verses = verse_numbers(&syllables);
    let is_stacked = verses.iter().any(|&verse| verse > 0);
    let begins_line = lines.iter().flat_map(|line| (0..line.len()).map(|index| index == 0));
    let mut all = Vec::from_iter(
        titles.iter().map(|line| KaraokeLine { syllables: line.clone(), ..Default::default() }),
    );
    for (((tick, text), verse), begins_line) in syllables.into_iter().zip(verses).zip(begins_line) {
        let last = all.last().and_then(|line| line.syllables.last());
        let is_between_words = last.is_some_and(|last| last.1.ends_with(' ') || text.starts_with(' '));
        let follows_rest =
            last.is_none_or(|last| is_between_words && (tick - last.0).0 >= QUARTERS_OF_A_REST * quarter.0);
        let is_long = all
            .last()
            .is_some_and(|line| line.syllables.iter().map(|own| own.1.len()).sum::<usize>() > LONGEST_LINE);
        if verse == 0 && (follows_rest || if is_stacked { is_long && is_between_words } else { begins_line })
        {
            all.push(KaraokeLine::default());
        }
        match (all.last_mut(), verse) {
            (Some(line), 0) => line.syllables.push((tick, text.into())),
            (Some(line), 1) => line.second_verse += text,
            _ => {}
        }
    }
    all
}
