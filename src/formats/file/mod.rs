//! Reading whole files with a limit, and writing files that appear whole or not at all.

mod draft;
mod handle;
mod lease;
mod stamp;

pub use draft::Draft;
pub use handle::Handle;
pub use lease::remove_stale_drafts;
pub use stamp::Stamp;

use crate::{Error, printable};
use std::{
    borrow::Cow,
    fs::{self, File},
    io::{self, ErrorKind, Read, Write},
    path::{Component, Path, PathBuf},
};

pub const LARGEST_SONG: u64 = 256 << 20;

/// In lower case, and empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn explain(path: &Path, error: &io::Error) -> Error {
    Error::in_file(path, cause_of(error))
}

/// Puts an operating system error into words that say what to do.
pub fn cause_of(error: &io::Error) -> String {
    let cause = match error.kind() {
        ErrorKind::NotFound => "no such file or folder; check the name",
        ErrorKind::PermissionDenied => "permission denied; choose a place that you may use",
        ErrorKind::ReadOnlyFilesystem => "the disk is read-only; choose another place",
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            "the disk is full; free some space or choose another place"
        }
        ErrorKind::IsADirectory => "this is a folder; name a file",
        _ => return error.to_string(),
    };
    cause.into()
}

/// For a file that another one names. A pipe or a device there could be waited on for ever.
pub fn open_stored(path: &Path) -> io::Result<File> {
    match fs::metadata(path)? {
        kind if kind.is_file() => File::open(path),
        kind if kind.is_dir() => Err(ErrorKind::IsADirectory.into()),
        _ => Err(io::Error::other("this is a pipe or a device; name a file")),
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let failed = |error| explain(path, &error);
    let file = File::open(path).map_err(failed)?;
    let mut bytes = Vec::new();
    let size = file.metadata().map_err(failed)?.len();
    // A pipe or a device does not tell its size.
    if size > LARGEST_SONG
        || file.take(LARGEST_SONG + 1).read_to_end(&mut bytes).map_err(failed)? as u64 > LARGEST_SONG
    {
        return Err(Error::in_file(path, "is larger than 256 MiB, the limit for a song or a text"));
    }
    Ok(bytes)
}

/// UTF-8, or UTF-16 with or without its mark, or else Windows-1252.
pub fn text(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = match bytes {
        [1..=127, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=127, ..] => encoding_rs::UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    };
    encoding.decode(bytes).0
}

/// What a folder holds, in order, less hidden files and what macOS adds to archives.
pub fn visible_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let is_visible = |entry: &fs::DirEntry| {
        !entry.file_name().to_string_lossy().starts_with('.') && entry.file_name() != "__MACOSX"
    };
    let mut paths: Vec<_> =
        fs::read_dir(folder)?.flatten().filter(is_visible).map(|entry| entry.path()).collect();
    paths.sort();
    Ok(paths)
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let draft = Draft::new(path)?;
    draft.handle().write_all(bytes).map_err(|error| explain(path, &error))?;
    draft.publish()
}

/// Makes the empty file `name 1.wav`, or the one with the first number that is free. No other thread or
/// program can get the same one.
pub fn create_numbered(folder: &Path, name: &str) -> Result<(PathBuf, File), Error> {
    let (name, mut number) = (printable::file_name(name), 0);
    loop {
        number += 1;
        let path = folder.join(format!("{name} {number}.wav"));
        match File::create_new(&path) {
            Ok(file) => return Ok((path, file)),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            Err(error) => return Err(explain(&path, &error)),
        }
    }
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The whole path of the folder that the file is really in, or will be.
pub fn real_folder_of(path: &Path) -> PathBuf {
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    folder_of(&real).canonicalize().unwrap_or_else(|_| folder_of(&real).to_owned())
}

/// The way from `folder` to `path`, with forward slashes. On another drive it is `path` itself.
pub fn relative(path: &Path, folder: &Path) -> PathBuf {
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        return path.to_owned();
    }
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let steps: Vec<_> = up.chain(path.components().skip(shared)).map(Component::as_os_str).collect();
    steps.join("/".as_ref()).into()
}

/// Where `way` leads from `folder`, whether or not anything is there.
pub fn resolved(folder: &Path, way: &Path) -> PathBuf {
    let mut path = PathBuf::new();
    for step in folder.join(way).components() {
        if step != Component::ParentDir || !path.pop() {
            path.push(step);
        }
    }
    path
}
