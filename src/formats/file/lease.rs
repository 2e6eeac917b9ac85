//! Tells the drafts of a running program from those that a killed one has left, and removes those.
//!
//! A program with drafts in a folder holds a lock on `.pianola-XXXXXX.lock` there, and calls them
//! `.pianola-XXXXXX.1` and so on. The system lets go of the lock however the program ends.

use std::{
    collections::BTreeMap,
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    path::{Path, PathBuf},
    sync::{
        Arc, LazyLock, Mutex, PoisonError, Weak,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};
use tempfile::NamedTempFile;

const PREFIX: &str = ".pianola-";
const RANDOM_LETTERS: usize = 6;
const LOCK: &str = "lock";
/// Where no lock can tell, drafts that have not been written to for this long are stale.
const STALE_AFTER: Duration = Duration::from_secs(3600);
/// Collecting thousands of samples into a folder must not list it for each one.
const SWEEP_EVERY: Duration = Duration::from_secs(10);

/// A lock says nothing of another computer that shares the folder, so it holds the name of its own.
static HOST: LazyLock<String> =
    LazyLock::new(|| format!("{}\n", sysinfo::System::host_name().unwrap_or_default()));
/// For each folder in recent use: its lease, and when it was swept.
static LEASES: Mutex<BTreeMap<PathBuf, (Weak<Lease>, Instant)>> = Mutex::new(BTreeMap::new());

/// The drafts of one folder share it, so hundreds of stems take one descriptor.
pub struct Lease {
    lock: NamedTempFile,
    drafts: AtomicU32,
}

impl Lease {
    pub fn of(folder: &Path) -> io::Result<Arc<Self>> {
        let folder = std::path::absolute(folder)?;
        let mut leases = LEASES.lock().unwrap_or_else(PoisonError::into_inner);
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
        // On a file system without locks it stays empty, and only its age counts.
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
        // Earlier releases gave a draft no ending. A word such as "backup" is the user's.
        None => ending.is_empty() && !owner.bytes().skip(1).all(|letter| letter.is_ascii_lowercase()),
    };
    (is_ours && owner.bytes().all(|letter| letter.is_ascii_alphanumeric())).then_some(owner)
}

/// `None` if the lock cannot tell.
fn is_owner_gone(lock: &Path) -> Option<bool> {
    let (file, mut host) = (super::open_stored(lock).ok()?, String::new());
    match file.try_lock_shared() {
        Ok(()) => (file.take(512).read_to_string(&mut host).is_ok() && host == *HOST).then_some(true),
        Err(TryLockError::WouldBlock) => Some(false),
        Err(TryLockError::Error(_)) => None,
    }
}

/// Removes what killed saves and exports have left in this folder.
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
    use super::{super::Draft, *};
    use std::time::SystemTime;

    #[test]
    fn only_drafts_that_are_ours_and_stale_are_removed() {
        let folder = tempfile::tempdir().unwrap();
        let live = Draft::new(&folder.path().join("live.wav")).unwrap();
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
