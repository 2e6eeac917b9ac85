//! Messages for the user, which wait until the window can show them.

use std::{
    collections::VecDeque,
    fmt,
    path::{Path, PathBuf},
    sync::Arc,
};

/// A message for the user, usually from background work.
#[derive(Debug, PartialEq)]
pub enum UserNotification {
    Notice(String),
    /// The current track has a new instrument.
    Loaded(String),
    Problem {
        title: String,
        body: String,
    },
    Missing(Vec<Arc<Path>>),
    /// The project was not saved, since another program has changed it.
    SaveConflict(PathBuf),
    /// An earlier run left a recovery file.
    Recoverable,
}

/// Formats the notification for the log.
impl fmt::Display for UserNotification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Notice(words) | Self::Loaded(words) => f.write_str(words),
            Self::Problem { title, body } => write!(f, "Problem: {title}\n{body}"),
            Self::Missing(files) => {
                write!(f, "Problem: missing files ({}): {:?}", files.len(), &files[..files.len().min(5)])
            }
            Self::Recoverable => f.write_str("An earlier run left unsaved work"),
            Self::SaveConflict(path) => write!(f, "Problem: {} has changed on the disk", path.display()),
        }
    }
}

#[derive(Default)]
pub struct Notifications(VecDeque<UserNotification>);

impl Notifications {
    pub fn push(&mut self, notification: UserNotification) {
        self.0.push_back(notification);
    }

    pub fn extend(&mut self, notifications: impl IntoIterator<Item = UserNotification>) {
        self.0.extend(notifications);
    }

    /// Queues a line for the status bar.
    pub fn notice(&mut self, words: impl Into<String>) {
        self.push(UserNotification::Notice(words.into()));
    }

    /// Queues a dialog.
    pub fn problem(&mut self, title: &str, body: impl ToString) {
        self.push(UserNotification::Problem { title: title.into(), body: body.to_string() });
    }

    /// Takes the oldest notification. A question about missing files waits until a recording has ended, since
    /// its dialog would take the keyboard away.
    pub fn take(&mut self, is_recording: bool) -> Option<UserNotification> {
        let must_wait =
            |next: &UserNotification| is_recording && matches!(next, UserNotification::Missing(_));
        loop {
            match self.0.remove(self.0.iter().position(|next| !must_wait(next))?)? {
                UserNotification::Missing(mut files) => {
                    // A file may have come back while the message waited.
                    files.retain(|file| !file.exists());
                    if !files.is_empty() {
                        return Some(UserNotification::Missing(files));
                    }
                }
                other => return Some(other),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{UserNotification::*, *};

    #[test]
    fn missing_files_wait_for_the_take_and_leave_out_those_that_came_back() {
        let folder = tempfile::tempdir().unwrap();
        let (back, gone): (Arc<Path>, Arc<Path>) = (folder.path().into(), folder.path().join("gone").into());
        let mut queue = Notifications::default();
        queue.extend([Missing(vec![back.clone()]), Missing(vec![back, gone.clone()])]);
        queue.notice("Reloaded");
        assert_eq!([queue.take(true), queue.take(true)], [Some(Notice("Reloaded".into())), None]);
        assert_eq!([queue.take(false), queue.take(false)], [Some(Missing(vec![gone])), None]);
    }
}
