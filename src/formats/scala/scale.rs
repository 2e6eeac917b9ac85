//! A `.scl` file: a description, the number of pitches, and each as cents or as a ratio.

use super::lines::{ScalaLine, ScalaLines};
use crate::song::tuning::{Interval, TunedScale};

const MOST_PITCHES: usize = 10_000;
/// A hundred octaves.
const WIDEST_CENTS: f64 = 120_000.0;

pub fn read(text: &str) -> Result<TunedScale, String> {
    const COUNT: &str = "the number of pitches";
    let mut lines = ScalaLines::of(text);
    let (mut description, mut counting) = (lines.any().map_or("", |line| line.text), lines.needed(COUNT)?);
    // A blank first line may be a stray line before the description, rather than an empty description.
    if description.is_empty()
        && counting.text.split('!').next().is_none_or(|all| all.trim().parse::<usize>().is_err())
    {
        (description, counting) = (counting.text, lines.needed(COUNT)?);
    }
    let count: usize = counting.value("a number of pitches, which has to follow the description")?;
    if count > MOST_PITCHES {
        return Err(
            counting.fault(format!("{count} pitches are more than the {MOST_PITCHES} that a scale may have"))
        );
    }
    let pitch = |place| {
        interval(
            lines.needed(&format!("pitch {place} of the {count} that line {} promises", counting.number))?,
        )
    };
    Ok(TunedScale {
        description: description.into(),
        intervals: (1..=count).map(pitch).collect::<Result<_, _>>()?,
    })
}

pub fn lines(scale: &TunedScale) -> Vec<String> {
    let pitches = scale.intervals.iter().map(|interval| interval.written.clone());
    [scale.description.clone(), scale.intervals.len().to_string()].into_iter().chain(pitches).collect()
}

fn interval(line: ScalaLine) -> Result<Interval, String> {
    let (written, remark) = split_value(line.text);
    // Values such as `701,955` or `3:2` would otherwise parse as a shorter value and a comment, giving a wrong pitch.
    let goes_on =
        matches!(remark.as_bytes(), [b',' | b'\\' | b':' | b'e' | b'E', b'0'..=b'9' | b'+' | b'-', ..]);
    let cents = if written.contains('.') { written.parse().ok() } else { cents_of_ratio(&written) };
    let cents = cents.filter(|_| !goes_on).ok_or_else(|| {
        line.is_not("a pitch: use cents with a point, such as 701.955, or a ratio above 0, such as 3/2")
    })?;
    if f64::abs(cents) > WIDEST_CENTS {
        return Err(line.is_not("within a hundred octaves"));
    }
    Ok(Interval { cents, written })
}

/// Splits a line into its value, without spaces around the slash, and the comment after it.
fn split_value(text: &str) -> (String, &str) {
    fn figures(text: &str) -> (&str, &str) {
        text.split_at(text.find(|letter: char| !"0123456789./+-".contains(letter)).unwrap_or(text.len()))
    }
    let (first, rest) = figures(text);
    let (slash, after) = match rest.trim_start().strip_prefix('/') {
        Some(after) if !first.contains(['.', '/']) => ("/", after),
        _ if first.ends_with('/') => ("", rest),
        _ => return (first.into(), rest),
    };
    let (second, rest) = figures(after.trim_start());
    ([first, slash, second].concat(), rest)
}

/// The terms are parsed as floats, since they can have more digits than any integer type holds.
fn cents_of_ratio(written: &str) -> Option<f64> {
    let (above, below) = written.split_once('/').unwrap_or((written, "1"));
    let term = |digits: &str| digits.parse().ok().filter(|term: &f64| *term > 0.0 && term.is_finite());
    Some(1200.0 * (term(above)? / term(below)?).log2())
}
