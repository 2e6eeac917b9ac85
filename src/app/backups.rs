//! The recent versions of each project, kept in the user's data folder.

use crate::{
    Error,
    formats::{self, file, project},
    printable,
    song::Song,
};
use chrono::{Local, NaiveDateTime};
use std::{
    fs,
    path::{Path, PathBuf},
};

/// This many recent backups are kept. Of older ones, only the last of each day is kept.
const NEWEST_KEPT: usize = 12;
const MOST_KEPT: usize = 24;
/// The size limit per project. The newest backup is kept whatever its size.
const MOST_BYTES: u64 = 500_000_000;
const NAME: &str = "%Y-%m-%d %H.%M.%S%.3f";

/// Why a version was kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BackupKind {
    Saved,
    /// A save replaced it, and it had no backup yet.
    Replaced,
    /// A save replaced it, and it could not be read.
    Damaged,
    /// Reload discarded these changes.
    Unsaved,
}

impl BackupKind {
    const ALL: [Self; 4] = [Self::Saved, Self::Replaced, Self::Damaged, Self::Unsaved];

    /// What follows the time in the file's name.
    fn suffix(self) -> &'static str {
        match self {
            Self::Saved => "",
            Self::Replaced => " replaced",
            Self::Damaged => " damaged",
            Self::Unsaved => " unsaved",
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Saved => "Saved",
            Self::Replaced => "Replaced by a save",
            Self::Damaged => "Damaged, and replaced",
            Self::Unsaved => "Discarded by Reload",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Backup {
    pub project: PathBuf,
    file: PathBuf,
    made: NaiveDateTime,
    kind: BackupKind,
}

impl Backup {
    fn at(project: &Path, file: PathBuf) -> Option<Self> {
        let (made, rest) = NaiveDateTime::parse_and_remainder(file.file_stem()?.to_str()?, NAME).ok()?;
        let kind = BackupKind::ALL.into_iter().find(|kind| kind.suffix() == rest)?;
        Some(Self { project: project.into(), made, kind, file })
    }

    pub fn name(&self) -> String {
        let is_today = self.made.date() == Local::now().date_naive();
        let time = self.made.format(if is_today { "at %H:%M:%S" } else { "on %-d %b %Y, %H:%M" });
        format!("{} {time}", self.kind.label())
    }

    /// Resolves relative paths against the project's folder, as when the backup was saved.
    pub fn read(&self) -> Result<Song, Error> {
        let song = project::read(&file::read(&self.file)?, Some(&file::real_folder_of(&self.project)));
        song.map_err(|cause| Error::in_file(&self.file, cause))
    }
}

/// The backups of one project.
pub struct Backups<'a> {
    project: &'a Path,
    folder: PathBuf,
}

impl<'a> Backups<'a> {
    pub fn of(project: &'a Path, home: &Path) -> Self {
        let in_real_folder = || file::real_folder_of(project).join(project.file_name().unwrap_or_default());
        let real = project.canonicalize().unwrap_or_else(|_| in_real_folder());
        let name = printable::file_name(&super::files::title_of(Some(&real)));
        let folder =
            home.join(format!("{name} {:08x}", crc32fast::hash(real.as_os_str().as_encoded_bytes())));
        Self { project, folder }
    }

    /// Lists the backups, newest first.
    pub fn list(&self) -> Vec<Backup> {
        let files = file::visible_entries(&self.folder).unwrap_or_default();
        files.into_iter().rev().filter_map(|file| Backup::at(self.project, file)).collect()
    }

    /// The newest one that is whole and differs from the project on the disk.
    pub fn last(&self) -> Option<Backup> {
        let on_disk = file::read(self.project).ok();
        let differs = |backup: &Backup| file::read(&backup.file).is_ok_and(|kept| Some(kept) != on_disk);
        self.list().into_iter().find(|backup| backup.kind != BackupKind::Damaged && differs(backup))
    }

    /// Stores a project file's bytes as a backup, unless the newest backup is identical.
    pub fn add(&self, bytes: &[u8], kind: BackupKind) -> Result<(), Error> {
        let newest = self.list().into_iter().next();
        if newest.as_ref().is_some_and(|newest| file::read(&newest.file).is_ok_and(|kept| kept == bytes)) {
            return Ok(());
        }
        // The names have to stay in order when the clocks go back.
        let earliest =
            newest.map(|newest| newest.made + chrono::Duration::milliseconds(1)).unwrap_or_default();
        let (time, kind) = (Local::now().naive_local().max(earliest), kind.suffix());
        fs::create_dir_all(&self.folder).map_err(|error| file::explain(&self.folder, &error))?;
        file::write(
            &self.folder.join(format!("{}{kind}.{}", time.format(NAME), formats::PROJECT_EXTENSION)),
            bytes,
        )?;
        self.remove_old();
        Ok(())
    }

    fn remove_old(&self) {
        let (mut kept, mut bytes, mut last_day) = (0, 0, None);
        for Backup { file, made, .. } in self.list() {
            let is_last_of_day = last_day.replace(made.date()) != Some(made.date());
            let size = file.metadata().map_or(0, |file| file.len());
            let is_wanted = kept < NEWEST_KEPT || (is_last_of_day && kept < MOST_KEPT);
            if kept == 0 || (is_wanted && bytes + size <= MOST_BYTES) {
                (kept, bytes) = (kept + 1, bytes + size);
            } else {
                let _ = fs::remove_file(file);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_saves_in_a_day_do_not_push_out_the_days_before() {
        let home = tempfile::tempdir().unwrap();
        let backups = Backups::of("/music/song.pianola".as_ref(), home.path());
        fs::create_dir(&backups.folder).unwrap();
        for (day, hour) in (1..=20).flat_map(|day| [(day, 10), (day, 22)]) {
            fs::write(backups.folder.join(format!("2020-03-{day:02} {hour}.00.00.000.pianola")), "old")
                .unwrap();
        }
        (0..50).for_each(|count| backups.add(&[count], BackupKind::Saved).unwrap());
        let kept = backups.list();
        assert_eq!((kept.len(), fs::read(&kept[0].file).unwrap()), (MOST_KEPT, vec![49]));
        assert_eq!(
            [&kept[12], &kept[23]].map(Backup::name),
            ["20", "9"].map(|day| format!("Saved on {day} Mar 2020, 22:00"))
        );
    }
}
