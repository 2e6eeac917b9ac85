//! MIDI Show Control: cues for lighting desks and stage machinery, as bytes and by name.

mod names;

use super::{ALL_DEVICES, FrameRate, Malformed, REAL_TIME, Timecode};
use names::{COMMANDS, CueCommand, CueField, FORMATS};

const SUB_ID: u8 = 0x02;
/// The standard's limit of 128 bytes, less the header and the closing `F7`.
const MOST_DATA: usize = 121;
const GROUPS: std::ops::RangeInclusive<u8> = 0x70..=0x7E;

/// Whether the bytes after `F0` are show control.
pub fn is_cue(bytes: &[u8]) -> bool {
    matches!(bytes, [REAL_TIME, _, SUB_ID, ..])
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cue {
    device: u8,
    /// The command format: the kind of equipment that the cue is for.
    format: u8,
    command: u8,
    data: Vec<u8>,
}

impl Default for Cue {
    /// `GO 1`, for all lighting.
    fn default() -> Self {
        Self { device: ALL_DEVICES, format: 0x01, command: 0x01, data: b"1".into() }
    }
}

impl Cue {
    /// Parses the bytes after `F0`. Returns `None` for other SysEx, and for an unknown command or command format.
    pub fn parse(bytes: &[u8]) -> Option<Result<Self, Malformed>> {
        let bytes = Some(bytes.strip_suffix(&[0xF7]).unwrap_or(bytes)).filter(|bytes| is_cue(bytes))?;
        let &[_, device, _, format, command, ref data @ ..] = bytes else { return Some(Err(Malformed)) };
        let cue = Self { device, format, command, data: data.into() };
        cue.format_name().and(cue.listing())?;
        Some(cue.words().filter(|_| bytes.is_ascii()).map(|_| cue).ok_or(Malformed))
    }

    /// The bytes after `F0`.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&[REAL_TIME, self.device, SUB_ID, self.format, self.command], &*self.data, &[0xF7]].concat()
    }

    fn format_name(&self) -> Option<&'static str> {
        FORMATS.iter().find(|own| own.0 == self.format).map(|own| own.1)
    }

    fn listing(&self) -> Option<(&'static str, &'static [CueField])> {
        COMMANDS.iter().find(|own| own.0 == self.command).map(|own| (own.1, own.2))
    }

    /// The cue's recipient as text, such as `Lighting, device 3`.
    pub fn address(&self) -> String {
        let format = self.format_name().unwrap_or_default();
        match self.device {
            ALL_DEVICES => format.into(),
            group if GROUPS.contains(&group) => format!("{format}, group {}", group - GROUPS.start() + 1),
            device => format!("{format}, device {device}"),
        }
    }

    pub fn set_address(&mut self, typed: &str) -> Result<(), String> {
        let typed = typed.to_lowercase().replace(',', " ");
        let words = Vec::from_iter(typed.split_whitespace());
        let (name, device) = match words[..] {
            [ref name @ .., "group", group] => {
                (name, GROUPS.start() + ranged(group, "a group", 1, 15)? as u8 - 1)
            }
            [ref name @ .., "device", device] => (name, ranged(device, "a device", 0, 111)? as u8),
            [ref name @ .., device] if device.parse::<u32>().is_ok() => {
                (name, ranged(device, "a device", 0, 111)? as u8)
            }
            ref name => (name, ALL_DEVICES),
        };
        let name = name.join(" ");
        if !name.is_empty() {
            let found = FORMATS.iter().find(|own| own.1.eq_ignore_ascii_case(&name));
            self.format = found.ok_or("enter a device type, such as Lighting, Sound, Video or All types")?.0;
        }
        self.device = device;
        Ok(())
    }

    /// The command and its data as text, such as `GO 12.5 list 2`.
    pub fn text(&self) -> String {
        self.words().unwrap_or_default().join(" ")
    }

    /// `None` if the data is not what the command takes.
    fn words(&self) -> Option<Vec<String>> {
        let ((name, parts), mut data) = (self.listing()?, &self.data[..]);
        let mut words = vec![name.to_owned()];
        for part in parts {
            let word = part.read(&mut data)?;
            if word.is_empty() && part.is_needed() {
                return None;
            } else if !word.is_empty() {
                words.extend(part.keyword().map(Into::into).into_iter().chain([word]));
            }
        }
        data.iter().all(|&byte| byte == 0).then_some(words)
    }

    pub fn set_text(&mut self, typed: &str) -> Result<(), String> {
        let ((command, name, parts), rest) = command_of(typed)?;
        let mut words = rest.iter().map(String::as_str).peekable();
        let (mut data, mut length) = (Vec::new(), 0);
        let usage = || {
            format!(
                "write {}",
                Vec::from_iter([name].into_iter().chain(parts.iter().map(CueField::usage))).join(" ")
            )
        };
        for part in parts {
            let word = match part.keyword() {
                Some(keyword) => {
                    words.next_if_eq(&keyword).map(|_| words.next().ok_or_else(usage)).transpose()?
                }
                None => words.next_if(|word| parts.iter().all(|other| other.keyword() != Some(word))),
            };
            match word {
                Some(word) => {
                    data.extend(part.write(word, &mut words)?);
                    length = data.len();
                }
                None if part.is_needed() => return Err(usage()),
                None => {}
            }
            data.extend(part.is_delimited().then_some(0));
        }
        data.truncate(length);
        match words.next() {
            Some(_) => return Err(usage()),
            None if length > MOST_DATA => return Err("a cue can be at most 128 bytes long".into()),
            None => (self.command, self.data) = (command, data),
        }
        Ok(())
    }
}

/// The command that the text begins with, and the words after it. Spaces are accepted in place of underscores.
fn command_of(typed: &str) -> Result<(CueCommand, Vec<String>), String> {
    let words = |text: &str| {
        Vec::from_iter(text.to_lowercase().replace('_', " ").split_whitespace().map(String::from))
    };
    let typed = words(typed);
    let named = COMMANDS.iter().filter_map(|&own| Some((own, typed.strip_prefix(&*words(own.1))?.to_vec())));
    named
        .min_by_key(|own| own.1.len())
        .ok_or_else(|| "begin with a command such as GO, STOP, RESUME or RESET".into())
}

fn ranged(word: &str, what: &str, low: u16, high: u16) -> Result<u16, String> {
    let number = word.parse().ok().filter(|number| (low..=high).contains(number));
    number.ok_or_else(|| format!("{what} is a whole number from {low} to {high}"))
}

fn is_cue_number(text: &[u8]) -> bool {
    text.iter().all(|&byte| byte.is_ascii_digit() || byte == b'.')
}

impl CueField {
    /// Reads this field from the front of `data` and advances past it. An omitted field gives an empty string.
    fn read(self, data: &mut &[u8]) -> Option<String> {
        Some(match self {
            _ if data.is_empty() => String::new(),
            Self::Macro => data.split_off_first()?.to_string(),
            Self::Control | Self::Value => {
                let wide = data.split_off(..2)?;
                (u16::from(wide[1]) << 7 | u16::from(wide[0])).to_string()
            }
            Self::Time | Self::Fade => {
                let &[hours, minutes, seconds, frames, hundredths] = data.split_off(..5)? else {
                    return None;
                };
                let time = Timecode::from_bytes([hours, minutes & 0x3F, seconds, frames & 0x1F]).ok()?;
                time_text(time, if frames & 0x20 == 0 { hundredths } else { 0 })
            }
            _ => {
                let number =
                    data.split_off(..data.iter().position(|&byte| byte == 0).unwrap_or(data.len()))?;
                data.split_off_first();
                String::from_utf8(number.into()).ok().filter(|_| is_cue_number(number))?
            }
        })
    }

    fn write<'a>(
        self,
        word: &str,
        later: &mut std::iter::Peekable<impl Iterator<Item = &'a str>>,
    ) -> Result<Vec<u8>, String> {
        Ok(match self {
            Self::Macro => vec![ranged(word, "a macro", 0, 127)? as u8],
            Self::Control | Self::Value => {
                let number = ranged(word, "a control or its value", 0, 0x3FFF)?;
                vec![number as u8 & 0x7F, (number >> 7) as u8]
            }
            Self::Time | Self::Fade => time_bytes(word, later.next_if_eq(&"at").and_then(|_| later.next()))?,
            _ if is_cue_number(word.as_bytes()) => word.into(),
            _ => return Err(format!("\"{word}\" is not a cue number: use only digits and points")),
        })
    }
}

/// Appends the frame rate, except for 30, which is the default, and for drop-frame, which the `;` shows.
fn time_text(time: Timecode, hundredths: u8) -> String {
    let hundredths = if hundredths > 0 { format!(".{:02}", hundredths.min(99)) } else { String::new() };
    match time.rate() {
        rate @ (FrameRate::Film | FrameRate::Pal) => format!("{time}{hundredths} at {rate}"),
        _ => format!("{time}{hundredths}"),
    }
}

fn time_bytes(word: &str, rate: Option<&str>) -> Result<Vec<u8>, String> {
    let rate = match rate {
        None if word.contains(';') => FrameRate::Drop,
        None | Some("30") => FrameRate::Thirty,
        Some("24") => FrameRate::Film,
        Some("25") => FrameRate::Pal,
        Some("29.97") => FrameRate::Drop,
        Some(_) => return Err("the frame rate must be 24, 25, 29.97 or 30".into()),
    };
    let (label, hundredths) = word.split_once('.').unwrap_or((word, "0"));
    let time = Timecode::read(label, rate)?;
    Ok([&time.to_bytes()[..], &[ranged(hundredths, "a subframe", 0, 99)? as u8]].concat())
}
