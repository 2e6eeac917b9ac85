//! Atomic file writes: a file appears complete or not at all.

use super::{LazyFileHandle, create_numbered, explain, folder_of, lease::FolderLease};
use crate::Error;
use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

/// A hidden temporary file in the same folder as its target. Dropping an unpublished draft deletes it.
pub struct DraftFile {
    temporary: PathBuf,
    target: PathBuf,
    _lease: Arc<FolderLease>,
}

impl DraftFile {
    pub fn new(path: &Path) -> Result<Self, Error> {
        // Saving through a symlink replaces the link's target and keeps the link.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let old = fs::metadata(&target).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(Error::in_file(path, "is a folder or a device; name a file"));
        }
        if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
            return Err(Error::in_file(path, "is read-only; choose another name"));
        }
        let draft =
            Self::in_folder(folder_of(&target), target.clone()).map_err(|error| explain(path, &error))?;
        if let Some(old) = old {
            // Some file systems have no permissions to keep.
            let _ = fs::set_permissions(&draft.temporary, old.permissions());
        }
        Ok(draft)
    }

    /// Creates a draft for a WAV file that [`Self::publish_numbered`] will name.
    pub fn unnamed(folder: &Path) -> Result<Self, Error> {
        Self::in_folder(folder, folder.to_owned()).map_err(|error| explain(folder, &error))
    }

    fn in_folder(folder: &Path, target: PathBuf) -> io::Result<Self> {
        let lease = FolderLease::of(folder)?;
        let temporary = lease.next_path();
        File::create_new(&temporary)?;
        Ok(Self { temporary, target, _lease: lease })
    }

    /// Returns a read-write handle positioned at the start of the draft.
    pub fn handle(&self) -> LazyFileHandle {
        LazyFileHandle::new(self.temporary.clone())
    }

    /// Converts an I/O error into one that names the target, not the temporary file.
    pub fn explain(&self, error: io::Error) -> Error {
        explain(&self.target, &error)
    }

    /// Flushes the draft to disk. A full disk may be reported only at this point.
    pub fn sync(&self) -> Result<(), Error> {
        let file = File::options().write(true).open(&self.temporary);
        file.and_then(|file| file.sync_all()).map_err(|error| self.explain(error))
    }

    /// Syncs the file and renames it into place.
    pub fn publish(self) -> Result<(), Error> {
        self.sync()?;
        self.rename_to(&self.target)
    }

    /// Publishes the draft as `name 1.wav`, or with the first free number. Existing files are never replaced.
    pub fn publish_numbered(self, name: &str) -> Result<PathBuf, Error> {
        self.sync()?;
        let (path, _) = create_numbered(folder_of(&self.temporary), name)?;
        self.rename_to(&path).inspect_err(|_| _ = fs::remove_file(&path))?;
        Ok(path)
    }

    fn rename_to(&self, path: &Path) -> Result<(), Error> {
        fs::rename(&self.temporary, path).map_err(|error| explain(path, &error))?;
        // Makes the rename itself survive a power cut, where the system can.
        let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Drop for DraftFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}

#[cfg(test)]
mod tests {
    use super::{super::write, *};
    use std::io::Write;

    #[test]
    fn an_abandoned_draft_leaves_the_old_file_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("song.pianola");
        write(&path, b"old").unwrap();
        DraftFile::new(&path).unwrap().handle().write_all(b"half").unwrap();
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
