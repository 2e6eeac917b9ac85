//! Tells whether a file has changed, without reading it.

use std::{fs::Metadata, path::Path, time::SystemTime};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileStamp {
    size: u64,
    modified: Option<SystemTime>,
    /// Detects a file that was replaced by another with the same size and modification time.
    inode: u64,
}

impl FileStamp {
    /// `None` if the file is missing.
    pub fn of(path: &Path) -> Option<Self> {
        path.metadata().ok().as_ref().map(Self::from)
    }
}

impl From<&Metadata> for FileStamp {
    fn from(file: &Metadata) -> Self {
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(file);
        #[cfg(not(unix))]
        let inode = 0;
        Self { size: file.len(), modified: file.modified().ok(), inode }
    }
}
