//! Size-limited file reads, atomic file writes and path helpers.

mod draft;
mod handle;
mod lease;
mod stamp;

pub use draft::DraftFile;
pub use handle::LazyFileHandle;
pub use lease::remove_stale_drafts;
pub use stamp::FileStamp;

use crate::{Error, printable};
use std::{
    borrow::Cow,
    fs::{self, File},
    io::{self, ErrorKind, Read, Write},
    path::{Component, Path, PathBuf},
};

pub const LARGEST_SONG: u64 = 256 << 20;

/// The extension in lower case, or an empty string if there is none.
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
        ErrorKind::PermissionDenied => "permission denied; choose a location that you can access",
        ErrorKind::ReadOnlyFilesystem => "the disk is read-only; choose another place",
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            "the disk is full; free some space or choose another place"
        }
        ErrorKind::IsADirectory => "this is a folder; name a file",
        _ => return error.to_string(),
    };
    cause.into()
}

/// Opens a regular file, such as one that another file refers to. Pipes and devices are refused, since reading them
/// could block forever.
pub fn open_regular(path: &Path) -> io::Result<File> {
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
    // Pipes and devices report no size, so the read itself is limited too.
    if size > LARGEST_SONG
        || file.take(LARGEST_SONG + 1).read_to_end(&mut bytes).map_err(failed)? as u64 > LARGEST_SONG
    {
        return Err(Error::in_file(path, "is larger than 256 MiB, the limit for a song or a text"));
    }
    Ok(bytes)
}

/// Decodes text as UTF-8, as UTF-16 with or without a byte order mark, or else as Windows-1252.
pub fn text(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = match bytes {
        [1..=127, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=127, ..] => encoding_rs::UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    };
    encoding.decode(bytes).0
}

/// A folder's entries, sorted, without hidden files and the `__MACOSX` folder of macOS archives.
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
    let draft = DraftFile::new(path)?;
    draft.handle().write_all(bytes).map_err(|error| explain(path, &error))?;
    draft.publish()
}

/// Creates the empty file `name 1.wav`, or uses the first free number. Creation is atomic, so no other thread or
/// process can get the same file.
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

/// The canonical path of the folder that contains, or will contain, the file. Symlinks are followed.
pub fn real_folder_of(path: &Path) -> PathBuf {
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    folder_of(&real).canonicalize().unwrap_or_else(|_| folder_of(&real).to_owned())
}

/// The relative path from `folder` to `path`, with forward slashes. Returns `path` itself if it is on another drive.
pub fn relative(path: &Path, folder: &Path) -> PathBuf {
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        return path.to_owned();
    }
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let steps: Vec<_> = up.chain(path.components().skip(shared)).map(Component::as_os_str).collect();
    steps.join("/".as_ref()).into()
}

/// Joins `way` to `folder` and resolves `..` lexically, so the path need not exist.
pub fn resolved(folder: &Path, way: &Path) -> PathBuf {
    let mut path = PathBuf::new();
    for step in folder.join(way).components() {
        if step != Component::ParentDir || !path.pop() {
            path.push(step);
        }
    }
    path
}
