//! A song's lyrics, as lines of timed syllables.

use super::{Meta, MetaKind, Tick, text::TextEncoding};

/// Lyrics without line breaks are wrapped at about this many characters.
const LONGEST_LINE: usize = 60;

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
