//! Removes drafts that a killed process left behind, without touching those of a running process.
//!
//! A process with drafts in a folder holds a lock on `.pianola-XXXXXX.lock` there, and names the drafts
//! `.pianola-XXXXXX.1` and so on. The OS releases the lock however the process ends.

use crate::mutex::lock;
use std::{
    collections::BTreeMap,
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    path::{Path, PathBuf},
    sync::{
        Arc, LazyLock, Mutex, Weak,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};
use tempfile::NamedTempFile;

const PREFIX: &str = ".pianola-";
const RANDOM_LETTERS: usize = 6;
const LOCK: &str = "lock";
/// If the lock is inconclusive, drafts that have not been modified for this long are stale.
const STALE_AFTER: Duration = Duration::from_secs(3600);
/// Limits how often a folder is scanned, so that collecting thousands of samples does not list it for each one.
const SWEEP_EVERY: Duration = Duration::from_secs(10);

/// Locks may not be visible to other computers that share the folder, so the lock file holds its owner's host name.
static HOST: LazyLock<String> =
    LazyLock::new(|| format!("{}\n", sysinfo::System::host_name().unwrap_or_default()));
/// The lease of each recently used folder, and when the folder was last scanned for stale drafts.
static LEASES: Mutex<BTreeMap<PathBuf, (Weak<FolderLease>, Instant)>> = Mutex::new(BTreeMap::new());

/// The lock file that all drafts in a folder share, so that hundreds of stems need only one descriptor.
pub struct FolderLease {
    lock: NamedTempFile,
    drafts: AtomicU32,
}

impl FolderLease {
    pub fn of(folder: &Path) -> io::Result<Arc<Self>> {
        let folder = std::path::absolute(folder)?;
        let mut leases = lock(&LEASES);
        leases.retain(|_, (lease, swept)| lease.strong_count() > 0 || swept.elapsed() < SWEEP_EVERY);
        let (known, _) = leases.entry(folder.clone()).or_insert_with(|| {
            remove_stale_drafts(&folder);
            (Weak::new(), Instant::now())
        });
        let lease = known.upgrade().map_or_else(|| Self::take(&folder).map(Arc::new), Ok)?;
        *known = Arc::downgrade(&lease);
        Ok(lease)
    }

    fn take(folder: &Path) -> io::Result<Self> {
        let mut lock = tempfile::Builder::new()
            .prefix(PREFIX)
            .rand_bytes(RANDOM_LETTERS)
            .suffix(&format!(".{LOCK}"))
            .make_in(folder, |path| File::create_new(path))?;
        // On a file system without locks the file stays empty, and staleness is judged by age alone.
        if lock.as_file().try_lock().is_ok() {
            lock.write_all(HOST.as_bytes())?;
        }
        Ok(Self { lock, drafts: AtomicU32::new(0) })
    }

    pub fn next_path(&self) -> PathBuf {
        self.lock.path().with_extension((self.drafts.fetch_add(1, Relaxed) + 1).to_string())
    }
}

/// The random part of a draft's or a lock's name.
fn owner_of(name: &str) -> Option<&str> {
    let (owner, ending) = name.strip_prefix(PREFIX)?.split_at_checked(RANDOM_LETTERS)?;
    let is_ours = match ending.strip_prefix('.') {
        Some(ending) => ending == LOCK || ending.parse::<u32>().is_ok(),
        // Earlier releases wrote drafts with no extension. A plain word such as "backup" marks a user's file.
        None => ending.is_empty() && !owner.bytes().skip(1).all(|letter| letter.is_ascii_lowercase()),
    };
    (is_ours && owner.bytes().all(|letter| letter.is_ascii_alphanumeric())).then_some(owner)
}

/// Whether the process that made this lock file has ended, or `None` if the lock is inconclusive.
fn is_owner_gone(lock: &Path) -> Option<bool> {
    let (file, mut host) = (super::open_regular(lock).ok()?, String::new());
    match file.try_lock_shared() {
        Ok(()) => (file.take(512).read_to_string(&mut host).is_ok() && host == *HOST).then_some(true),
        Err(TryLockError::WouldBlock) => Some(false),
        Err(TryLockError::Error(_)) => None,
    }
}

/// Removes the drafts that killed saves and exports left in this folder.
pub fn remove_stale_drafts(folder: &Path) {
    let mut owners = BTreeMap::<String, Vec<PathBuf>>::new();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if let Some(owner) = entry.file_name().to_str().and_then(owner_of)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
        {
            owners.entry(owner.into()).or_default().push(entry.path());
        }
    }
    let is_old = |path: &PathBuf| {
        let modified = path.metadata().and_then(|file| file.modified());
        modified.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > STALE_AFTER))
    };
    for (owner, mut files) in owners {
        if is_owner_gone(&folder.join(format!("{PREFIX}{owner}.{LOCK}")))
            .unwrap_or_else(|| files.iter().all(is_old))
        {
            // The lock sorts last, so a sweep that is cut short can be repeated.
            files.sort();
            files.iter().for_each(|file| _ = fs::remove_file(file));
            log::info!("Removed the unfinished files {PREFIX}{owner}* from {}", folder.display());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{super::DraftFile, *};
    use std::time::SystemTime;

    #[test]
    fn only_drafts_that_are_ours_and_stale_are_removed() {
        let folder = tempfile::tempdir().unwrap();
        let live = DraftFile::new(&folder.path().join("live.wav")).unwrap();
        let files = [
            (".pianola-Dead01.lock", HOST.as_str(), 0, false),
            (".pianola-Dead01.17", "", 0, false),
            (".pianola-Other1.lock", "another computer\n", 2, true),
            (".pianola-Other1.1", "", 0, true),
            (".pianola-Other2.lock", "another computer\n", 2, false),
            (".pianola-Other2.1", "", 2, false),
            (".pianola-a8Fk2Q", "", 2, false),
            (".pianola-b8Fk2Q", "", 0, true),
            (".pianola-backup", "", 2, true),
            (".pianola-a8Fk2Q.txt", "", 2, true),
        ];
        for (name, text, hours, _) in files {
            let mut file = File::create(folder.path().join(name)).unwrap();
            file.write_all(text.as_bytes()).unwrap();
            file.set_modified(SystemTime::now() - hours * STALE_AFTER).unwrap();
        }
        remove_stale_drafts(folder.path());
        for (name, _, _, stays) in files {
            assert_eq!(folder.path().join(name).exists(), stays, "{name}");
        }
        live.publish().unwrap();
    }
}
