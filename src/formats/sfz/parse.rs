//! Reads SFZ text: comments, `#define`, `#include`, headers and opcodes.

use super::{Opcodes, names, opcodes::leading_key};
use crate::{
    formats::{file, paths::PathResolver},
    song::{Multisample, OpcodeMap, Zone},
};
use std::{
    collections::HashSet,
    path::{Path, PathBuf},
    sync::Arc,
};

const DEEPEST_INCLUDE: usize = 32;
const MOST_REGIONS: usize = 200_000;
/// The limit on the text after expanding includes and definitions, which can grow exponentially.
const MOST_BYTES: usize = 256 << 20;
/// Small files have a lower limit: this many bytes plus [`MOST_GROWTH`] times their size.
const LEAST_BYTES: usize = 4 << 20;
const MOST_GROWTH: usize = 500;
const MOST_WARNINGS: usize = 100;
const MOST_STRAY_WORDS: usize = 10;
const SCOPES: [&str; 3] = ["global", "master", "group"];

#[derive(Default)]
struct Parser {
    multisample: Multisample,
    warnings: Vec<String>,
    /// The first words that are neither opcodes nor values.
    stray: Vec<String>,
    folder: PathBuf,
    resolver: PathResolver,
    /// The files being read, outermost first.
    open: Vec<PathBuf>,
    /// Sorted longest name first, so that `$KEY` does not match the start of `$KEY2`.
    definitions: Vec<(String, String)>,
    bytes: usize,
    /// Every file that has been read, and the sum of their sizes.
    seen: HashSet<PathBuf>,
    size: usize,
    header: String,
    opcodes: Opcodes,
    scopes: [OpcodeMap; 3],
    /// The merged opcodes of the scopes, except `sample`.
    group: Arc<OpcodeMap>,
    default_path: String,
    /// Semitones from `note_offset` and `octave_offset`.
    shift: i32,
}

/// Returns the instrument and any warnings.
pub fn parse(path: &Path) -> Result<(Multisample, Vec<String>), String> {
    let mut parser = Parser { folder: file::real_folder_of(path), ..Parser::default() };
    parser.multisample.name = path.file_stem().unwrap_or_default().to_string_lossy().into();
    parser.read_file(path.canonicalize().map_err(|error| file::cause_of(&error))?)?;
    parser.begin("")?;
    if !parser.stray.is_empty() && !parser.multisample.zones.is_empty() {
        parser.warn(format!("ignored words that are not opcodes, starting with: {}", parser.stray.join(" ")));
    }
    Ok((parser.multisample, parser.warnings))
}

/// Parses `text` as if it were a file in `folder`.
pub(super) fn parse_text(text: &str, folder: &Path) -> Result<Multisample, String> {
    let mut parser = Parser { folder: folder.into(), size: text.len(), ..Parser::default() };
    parser.read_lines(&without_comments(text))?;
    parser.begin("").map(|()| parser.multisample)
}

pub fn has_headers(text: &str) -> bool {
    let is_header = |rest: &str| {
        header(rest)
            .is_some_and(|(name, _)| ["region", "control"].iter().chain(&SCOPES).any(|own| *own == name))
    };
    without_comments(text).split('<').skip(1).any(is_header)
}

/// Parses a header from the text after its `<`, and returns the name and the remaining text.
fn header(text: &str) -> Option<(String, &str)> {
    let end = text.bytes().take(64).position(|byte| byte == b'>')?;
    Some((text[..end].trim().to_lowercase(), &text[end + 1..]))
}

/// The text after `directive`, which is matched case-insensitively.
fn after<'a>(directive: &str, text: &'a str) -> Option<&'a str> {
    text.split_at_checked(directive.len())
        .filter(|(own, _)| own.eq_ignore_ascii_case(directive))
        .map(|(_, rest)| rest)
}

fn without_comments(mut text: &str) -> String {
    let mut kept = String::new();
    while let Some(slash) = text.find('/') {
        kept.push_str(&text[..slash]);
        let rest = &text[slash + 1..];
        text = match rest.bytes().next() {
            Some(b'/') => &rest[rest.find(['\n', '\r']).unwrap_or(rest.len())..],
            // Inside a path, a slash followed by a star does not start a comment.
            Some(b'*') if kept.chars().next_back().is_none_or(|last| last.is_whitespace() || last == '>') => {
                rest.split_once("*/").map_or("", |(_, after)| after)
            }
            _ => {
                kept.push('/');
                rest
            }
        };
    }
    kept + text
}

fn is_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_' || letter == '$'
}

/// A value can hold spaces, so it runs up to the next opcode, header or directive.
fn split_value(text: &str) -> (&str, &str) {
    let ending = |(at, mark): (usize, &str)| match mark {
        "=" => {
            let before = text[..at].trim_end().trim_end_matches(is_name);
            before.ends_with(char::is_whitespace).then_some(before.len())
        }
        "#" => after("#include", &text[at..]).or(after("#define", &text[at..])).map(|_| at),
        _ => Some(at),
    };
    let end = text.match_indices(['=', '<', '#']).find_map(ending).unwrap_or(text.len());
    (text[..end].trim(), &text[end..])
}

impl Parser {
    fn read_file(&mut self, path: PathBuf) -> Result<(), String> {
        let bytes = file::read(&path).map_err(|error| error.to_string())?;
        let text = without_comments(&file::text(&bytes));
        if self.seen.insert(path.clone()) {
            self.size = self.size.saturating_add(bytes.len());
        }
        self.spend(bytes.len() - text.len().min(bytes.len()))?;
        self.open.push(path);
        self.read_lines(&text)?;
        self.open.pop();
        Ok(())
    }

    fn read_lines(&mut self, text: &str) -> Result<(), String> {
        for mut line in text.split(['\n', '\r']) {
            self.spend(line.len() + 64)?;
            while !line.trim_start().is_empty() {
                line = self.read_item(line.trim_start())?;
            }
        }
        Ok(())
    }

    fn spend(&mut self, bytes: usize) -> Result<(), String> {
        self.bytes = self.bytes.saturating_add(bytes);
        let most = self.size.saturating_mul(MOST_GROWTH).saturating_add(LEAST_BYTES).min(MOST_BYTES);
        if self.bytes > most {
            Err(format!("its includes, definitions and regions expand to more than {} MiB", most >> 20))
        } else {
            Ok(())
        }
    }

    /// Parses the first directive, header or opcode in `text`, and returns the remaining text.
    fn read_item<'a>(&mut self, text: &'a str) -> Result<&'a str, String> {
        if let Some(rest) = after("#define", text) {
            let (name, rest) = rest.trim_start().split_once(char::is_whitespace).unwrap_or_default();
            let (value, rest) = split_value(rest.trim_start());
            let value = self.expand(value)?;
            self.spend(self.definitions.len())?;
            self.definitions.retain(|(old, _)| old != name);
            self.definitions.extend(name.starts_with('$').then(|| (name.to_owned(), value)));
            self.definitions.sort_by_key(|(name, _)| std::cmp::Reverse(name.len()));
            Ok(rest)
        } else if let Some(rest) = after("#include", text) {
            let (name, rest) =
                rest.trim_start().trim_start_matches('"').split_once('"').unwrap_or((rest.trim(), ""));
            self.include(name).map(|()| rest)
        } else if let Some((header, rest)) = text.strip_prefix('<').and_then(header) {
            self.begin(&header).map(|()| rest)
        } else {
            let after = text.trim_start_matches(is_name);
            let Some(rest) = after.trim_start().strip_prefix('=') else {
                let word = &text[..text.len() - after.len()];
                if word.is_empty() {
                    return Ok(&text[text.ceil_char_boundary(1)..]);
                }
                self.stray.extend((self.stray.len() < MOST_STRAY_WORDS).then(|| format!("{word:.40}")));
                return Ok(after);
            };
            let (value, rest) = split_value(rest);
            let (name, value) = (self.expand(&text[..text.len() - after.len()])?, self.expand(value)?);
            self.add_opcode(name, value.trim_matches('"'));
            Ok(rest)
        }
    }

    fn add_opcode(&mut self, written: String, value: &str) {
        let name = self.opcodes.set(&written, value);
        // Keys are stored as plain numbers, so this is the last chance to report how one was read.
        if names::takes_key(&name)
            && let Some((key, false)) = leading_key(value)
        {
            self.warn(format!("read {written}={value:.40} as {key}"));
        }
        if name != written && name != "key" && self.header != "curve" {
            Arc::make_mut(&mut self.multisample.spellings).entry(name).or_insert(written);
        }
    }

    fn expand(&mut self, text: &str) -> Result<String, String> {
        let mut text = text.to_owned();
        for index in 0..self.definitions.len() {
            if !text.contains('$') {
                break;
            }
            let (name, value) = &self.definitions[index];
            let count = text.matches(name).count();
            self.spend(1 + text.len() / 16 + count.saturating_mul(value.len()))?;
            if count > 0 {
                text = text.replace(&self.definitions[index].0, &self.definitions[index].1);
            }
        }
        Ok(text)
    }

    fn include(&mut self, name: &str) -> Result<(), String> {
        let name = self.expand(name)?;
        let path = self.resolver.find(&self.folder, &name);
        if self.open.contains(&path) {
            self.warn(format!("{name} includes itself, and is read once"));
        } else if self.open.len() > DEEPEST_INCLUDE {
            return Err(format!("includes are nested more than {DEEPEST_INCLUDE} deep, at {name}"));
        } else if path.is_file() {
            self.spend(4096)?;
            self.read_file(path)?;
        } else {
            self.warn(format!("the included file {name} is missing"));
        }
        Ok(())
    }

    fn warn(&mut self, warning: String) {
        if self.warnings.len() < MOST_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Closes the section that is open, and opens the next.
    fn begin(&mut self, header: &str) -> Result<(), String> {
        let (closed, mut opcodes) =
            (std::mem::replace(&mut self.header, header.into()), std::mem::take(&mut self.opcodes));
        match (closed.as_str(), SCOPES.iter().position(|&scope| scope == closed)) {
            (_, Some(depth)) => {
                self.scopes[depth..].fill(OpcodeMap::new());
                self.scopes[depth] = opcodes.into_map(self.shift);
                self.group = Arc::new(
                    self.scopes
                        .iter()
                        .flat_map(OpcodeMap::clone)
                        .filter(|(name, _)| name != "sample")
                        .collect(),
                );
                self.spend(self.group.iter().map(|(name, value)| 64 + name.len() + value.len()).sum())?;
            }
            ("region", _) => self.add_region(opcodes)?,
            ("", _) if opcodes.unread().next().is_none() => {}
            ("", _) => {
                self.warn("opcodes before the first header are ignored; put <global> above them".into())
            }
            ("control", _) => self.control(opcodes),
            ("curve", _) => {
                let index = opcodes
                    .number("curve_index")
                    .map_or(7 + self.multisample.curves.len() as u32, |index| index as u32);
                self.multisample.curves.insert(index, opcodes.into_map(0));
            }
            _ => self.warn(format!(
                "<{}> is not supported, and ignored",
                closed.escape_debug().take(20).collect::<String>()
            )),
        }
        Ok(())
    }

    fn control(&mut self, mut opcodes: Opcodes) {
        self.default_path =
            ["prefix_sfz_path", "default_path"].map(|name| opcodes.text(name).unwrap_or_default()).concat();
        let shift = opcodes.number("note_offset").unwrap_or(0.0)
            + 12.0 * opcodes.number("octave_offset").unwrap_or(0.0);
        self.shift = shift.clamp(-127.0, 127.0) as i32;
        std::mem::take(&mut opcodes.notes).into_iter().for_each(|note| self.warn(note));
        self.multisample.control.extend(opcodes.into_map(0));
    }

    fn add_region(&mut self, mut opcodes: Opcodes) -> Result<(), String> {
        if self.multisample.zones.len() == MOST_REGIONS {
            return Err("has more than 200,000 regions".into());
        }
        let inherited = || self.scopes.iter().rev().find_map(|scope| scope.get("sample")).cloned();
        let sample = opcodes.text("sample").or_else(inherited);
        self.spend(
            512 + 8 * self.group.len() + self.default_path.len() + sample.as_ref().map_or(0, String::len),
        )?;
        let mut zone = Zone { file: None, group: Arc::clone(&self.group), own: opcodes.into_map(self.shift) };
        match sample {
            Some(generator) if generator.starts_with('*') => zone.set("sample", generator),
            Some(file) => {
                zone.file =
                    Some(self.resolver.find(&self.folder, &format!("{}{file}", self.default_path)).into())
            }
            None => {}
        }
        self.multisample.zones.push(Arc::new(zone));
        Ok(())
    }
}
