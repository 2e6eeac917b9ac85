//! Keeps unsaved work in a journal, and finds the journals that a crash has left behind.
//!
//! Each running instance has a separate folder and locks a file in it. The operating system releases the lock when the
//! process ends, even in a crash.

use crate::{
    Error,
    formats::{
        file,
        project::journal::{self, SongOrigin},
    },
    song::Song,
};
use crossbeam_channel::{Receiver, Sender, unbounded};
use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Write},
    path::{Path, PathBuf},
    thread::{self, JoinHandle},
    time::{Duration, SystemTime},
};

const JOURNAL: &str = "song.journal";
const LOCK: &str = "lock";
/// The pause between writes, so that a drag or a take does not keep the disk busy.
const PAUSE: Duration = Duration::from_millis(if cfg!(test) { 2 } else { 200 });
/// A journal is rewritten once the appended bytes exceed both this limit and the journal's initial size.
const MOST_ADDED: usize = if cfg!(test) { 100_000 } else { 16 << 20 };

/// A locked recovery folder, which belongs to this instance or to one that has exited.
struct LockedFolder {
    folder: PathBuf,
    _lock: File,
}

impl LockedFolder {
    fn take(folder: PathBuf) -> std::io::Result<Self> {
        let lock = File::options().create(true).append(true).open(folder.join(LOCK))?;
        lock.try_lock()?;
        Ok(Self { folder, _lock: lock })
    }

    /// Removes a folder whose owner was killed before finishing its first journal. New folders are skipped, since they
    /// may not be locked yet.
    fn remove_unused(folder: PathBuf) {
        let age = folder.join(LOCK).metadata().ok().and_then(|lock| lock.modified().ok()?.elapsed().ok());
        if age.is_some_and(|age| age > Duration::from_secs(60))
            && let Ok(claim) = Self::take(folder)
            && !claim.folder.join(JOURNAL).exists()
        {
            claim.remove();
        }
    }

    fn remove(self) {
        let _ = fs::remove_file(self.folder.join(JOURNAL));
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// Unsaved work that no running instance owns. While this value exists, no other instance offers to recover it.
pub struct RecoveryFile {
    claim: LockedFolder,
    pub origin: SongOrigin,
    pub written: SystemTime,
}

impl RecoveryFile {
    /// Lists the recovery files, newest last.
    pub fn all(home: &Path) -> Vec<Self> {
        let folders = fs::read_dir(home).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut recovery_files: Vec<_> = folders.filter_map(Self::at).collect();
        recovery_files.sort_by_key(|recovery_file| recovery_file.written);
        recovery_files
    }

    fn at(folder: PathBuf) -> Option<Self> {
        if !folder.join(JOURNAL).exists() {
            LockedFolder::remove_unused(folder);
            return None;
        }
        let (journal, mut first) = (File::open(folder.join(JOURNAL)).ok()?, Vec::new());
        let (claim, written) = (LockedFolder::take(folder).ok()?, journal.metadata().ok()?.modified().ok()?);
        BufReader::new(journal).read_until(b'\n', &mut first).ok()?;
        Some(Self { claim, origin: journal::origin(&first).unwrap_or_default(), written })
    }

    pub fn path(&self) -> PathBuf {
        self.claim.folder.join(JOURNAL)
    }

    pub fn read(&self) -> Result<Song, Error> {
        let bytes = fs::read(self.path()).map_err(|error| file::explain(&self.path(), &error))?;
        journal::read(&bytes).map_err(|cause| Error::in_file(&self.path(), cause))
    }

    pub fn discard(self) {
        self.claim.remove();
    }
}

enum JournalCommand {
    /// `None` once there is nothing unsaved.
    Keep(Option<(Song, SongOrigin)>),
    /// This instance has recovered the file's song. The file is deleted after the next successful journal update.
    Supersede(RecoveryFile),
    /// Replies once all earlier commands are done.
    Confirm(Sender<()>),
}

/// Dropping the journal finishes pending writes and leaves the file on disk.
pub struct Journal {
    orders: Option<Sender<JournalCommand>>,
    faults: Receiver<Error>,
    thread: Option<JoinHandle<()>>,
}

impl Journal {
    pub fn start(home: PathBuf) -> Self {
        let ((orders, inbox), (fault_sender, faults)) = (unbounded(), unbounded());
        let worker =
            JournalWorker { home, claim: None, open: None, superseded: Vec::new(), is_failing: false };
        Self {
            orders: Some(orders),
            faults,
            thread: Some(thread::spawn(move || worker.run(&inbox, &fault_sender))),
        }
    }

    fn order(&self, order: JournalCommand) {
        if let Some(orders) = &self.orders {
            let _ = orders.send(order);
        }
    }

    pub fn keep(&self, unsaved: Option<(Song, SongOrigin)>) {
        self.order(JournalCommand::Keep(unsaved));
    }

    pub fn supersede(&self, recovery_file: RecoveryFile) {
        self.order(JournalCommand::Supersede(recovery_file));
    }

    /// Waits until all queued commands have been written to disk.
    pub fn flush(&self) {
        let (confirm, confirmed) = unbounded();
        self.order(JournalCommand::Confirm(confirm));
        let _ = confirmed.recv();
    }

    /// Consecutive failures are reported only once.
    pub fn fault(&self) -> Option<Error> {
        self.faults.try_recv().ok()
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.orders = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

struct OpenJournal {
    file: File,
    writer: journal::JournalEncoder,
    origin: SongOrigin,
    room: usize,
}

struct JournalWorker {
    home: PathBuf,
    claim: Option<LockedFolder>,
    open: Option<OpenJournal>,
    superseded: Vec<RecoveryFile>,
    is_failing: bool,
}

impl JournalWorker {
    fn run(mut self, orders: &Receiver<JournalCommand>, fault_sender: &Sender<Error>) {
        while let Ok(first) = orders.recv() {
            let (mut newest, mut waiting) = (None, Vec::new());
            for order in std::iter::once(first).chain(orders.try_iter()) {
                match order {
                    JournalCommand::Keep(unsaved) => newest = Some(unsaved),
                    JournalCommand::Supersede(recovery_file) => self.superseded.push(recovery_file),
                    JournalCommand::Confirm(confirm) => waiting.push(confirm),
                }
            }
            match newest.map(|unsaved| self.keep(unsaved)) {
                Some(Ok(())) => self.is_failing = false,
                Some(Err(error)) if !std::mem::replace(&mut self.is_failing, true) => {
                    _ = fault_sender.send(error)
                }
                _ => {}
            }
            waiting.iter().for_each(|confirm| _ = confirm.send(()));
            if waiting.is_empty() {
                thread::sleep(PAUSE);
            }
        }
    }

    fn keep(&mut self, unsaved: Option<(Song, SongOrigin)>) -> Result<(), Error> {
        // After a failure the file may end in a partial line, so a new file is started.
        match (unsaved, self.open.take()) {
            (None, _) => self.claim.take().into_iter().for_each(LockedFolder::remove),
            (Some((song, origin)), Some(open)) if open.origin == origin && open.room > 0 => {
                self.append(open, &song)?
            }
            (Some((song, origin)), _) => self.begin(&song, origin)?,
        }
        self.superseded.drain(..).for_each(RecoveryFile::discard);
        Ok(())
    }

    fn append(&mut self, mut open: OpenJournal, song: &Song) -> Result<(), Error> {
        let mut bytes = Vec::new();
        open.writer.add(song, &mut bytes);
        open.file
            .write_all(&bytes)
            .and_then(|()| open.file.sync_data())
            .map_err(|error| file::explain(&self.home, &error))?;
        self.open = Some(OpenJournal { room: open.room.saturating_sub(bytes.len()), ..open });
        Ok(())
    }

    fn begin(&mut self, song: &Song, origin: SongOrigin) -> Result<(), Error> {
        let failed = |error| file::explain(&self.home, &error);
        let claim = match self.claim.take() {
            Some(claim) => claim,
            None => fs::create_dir_all(&self.home)
                .and_then(|()| {
                    LockedFolder::take(
                        tempfile::Builder::new().prefix("song-").tempdir_in(&self.home)?.keep(),
                    )
                })
                .map_err(failed)?,
        };
        let (path, (mut bytes, mut writer)) =
            (self.claim.insert(claim).folder.join(JOURNAL), journal::JournalEncoder::begin(&origin));
        writer.add(song, &mut bytes);
        file::write(&path, &bytes)?;
        let file = File::options().append(true).open(&path).map_err(failed)?;
        self.open = Some(OpenJournal { file, writer, origin, room: MOST_ADDED.max(bytes.len()) });
        Ok(())
    }
}
