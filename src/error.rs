//! The one error that reaches users.

use crate::printable::escaped;
use std::{
    fmt,
    path::{Path, PathBuf},
};

/// Why something could not be done. Its text names the file, the cause and, where there is one,
/// the remedy. Control characters in it are escaped, so it is safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    file: Option<PathBuf>,
    cause: String,
    /// Each is shown on a line of its own.
    details: Vec<String>,
}

/// What code may decide by. The text of an error is only for the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ErrorKind {
    /// A valid file uses a feature that Pianola ignores.
    Unsupported,
    Other,
}

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self { kind: ErrorKind::Other, file: None, cause: cause.to_string(), details: Vec::new() }
    }

    pub(crate) fn in_file(file: &Path, cause: impl fmt::Display) -> Self {
        Self { file: Some(file.to_owned()), ..Self::new(cause) }
    }

    pub(crate) fn with_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    pub(crate) fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn with_details(mut self, details: impl IntoIterator<Item = String>) -> Self {
        self.details.extend(details);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}: ", escaped(&file.to_string_lossy()))?;
        }
        f.write_str(&escaped(&self.cause))?;
        self.details.iter().try_for_each(|detail| write!(f, "\n  {}", escaped(detail)))
    }
}

impl std::error::Error for Error {}
