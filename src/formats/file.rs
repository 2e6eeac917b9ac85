//! Reading whole files with a limit, and writing files that appear whole or not at all.

use crate::Error;
use std::{
    borrow::Cow,
    fs::{self, File},
    io::{self, ErrorKind, Read, Write},
    path::{Component, Path, PathBuf},
};
use tempfile::NamedTempFile;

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
    draft.file().write_all(bytes).map_err(|error| explain(path, &error))?;
    draft.publish()
}

/// A file being written beside its final place. Dropping it leaves no trace.
pub struct Draft {
    temporary: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    pub fn new(path: &Path) -> Result<Self, Error> {
        // Saving through a link changes what it points to, and keeps the link.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let old = fs::metadata(&target).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(Error::in_file(path, "is a folder or a device; name a file"));
        }
        if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
            return Err(Error::in_file(path, "is read-only; choose another name"));
        }
        let create = |name: &Path| File::options().read(true).write(true).create_new(true).open(name);
        let temporary = tempfile::Builder::new().prefix(".pianola-").make_in(folder_of(&target), create);
        let temporary = temporary.map_err(|error| explain(path, &error))?;
        if let Some(old) = old {
            // Some file systems have no permissions to keep.
            let _ = temporary.as_file().set_permissions(old.permissions());
        }
        Ok(Self { temporary, target })
    }

    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// Syncs the file and renames it into place.
    pub fn publish(self) -> Result<(), Error> {
        let failed = |error| explain(&self.target, &error);
        self.temporary.as_file().sync_all().map_err(failed)?;
        self.temporary.persist(&self.target).map_err(|failure| failed(failure.error))?;
        // Makes the rename itself survive a power cut, where the system can.
        let _ = File::open(folder_of(&self.target)).and_then(|folder| folder.sync_all());
        Ok(())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abandoned_draft_leaves_the_old_file_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("song.pianola");
        write(&path, b"old").unwrap();
        Draft::new(&path).unwrap().file().write_all(b"half").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn saving_through_a_link_keeps_the_link() {
        let folder = tempfile::tempdir().unwrap();
        let (real, link) = (folder.path().join("real"), folder.path().join("link"));
        write(&real, b"old").unwrap();
        std::os::unix::fs::symlink(&real, &link).unwrap();
        write(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&real).unwrap(), b"new");
    }
}
