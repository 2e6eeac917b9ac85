//! Finds the installed plug-ins. Each file is scanned in a child process, and the results are cached.

use super::{
    clap,
    process::{WorkerProcess, are_child_processes_allowed},
    protocol::{Report, Request},
};
use crate::{
    formats::{JobProgress, file},
    song::PluginSetup,
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::{
    collections::HashSet,
    ffi::OsString,
    path::{Path, PathBuf},
    time::{Duration, Instant, SystemTime},
};

const SCAN_LIMIT: Duration = Duration::from_secs(10);
const DEEPEST_FOLDER: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PluginKind {
    Instrument,
    Effect,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PluginInfo {
    pub id: String,
    pub name: String,
    pub vendor: String,
    pub format: String,
    pub kind: PluginKind,
    #[serde(skip)]
    pub path: PathBuf,
}

impl PluginInfo {
    /// The plug-in as a song holds it before it has first run.
    pub fn setup(&self) -> PluginSetup {
        PluginSetup {
            format: self.format.clone(),
            id: self.id.clone(),
            name: self.name.clone(),
            ..Default::default()
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct ScannedFile {
    path: OsString,
    /// The file's size, and when it was changed.
    stamp: Option<(u64, SystemTime)>,
    /// An error is a predicate, such as "crashed".
    result: Result<Vec<PluginInfo>, String>,
}

/// Where to look for plug-ins.
#[derive(Clone, Debug, Default)]
pub struct PluginSearch {
    pub folders: Vec<PathBuf>,
    pub cache: Option<PathBuf>,
}

#[derive(Debug, Default)]
pub struct Catalog {
    /// Sorted by name. Of several with one id, the first that was found is listed.
    pub plugins: Vec<PluginInfo>,
    /// The files that could not be scanned, each with a predicate that says why.
    pub failures: Vec<(PathBuf, String)>,
}

/// The folders that the CLAP specification names.
pub fn standard_folders() -> Vec<PathBuf> {
    let under = |variable: &str, rest: &str| Some(Path::new(&std::env::var_os(variable)?).join(rest));
    let usual = if cfg!(windows) {
        vec![under("LOCALAPPDATA", "Programs/Common/CLAP"), under("COMMONPROGRAMFILES", "CLAP")]
    } else if cfg!(target_os = "macos") {
        vec![under("HOME", "Library/Audio/Plug-Ins/CLAP"), Some("/Library/Audio/Plug-Ins/CLAP".into())]
    } else {
        let system = ["/usr/local/lib/clap", "/usr/lib/clap", "/usr/lib64/clap"].map(|own| Some(own.into()));
        [under("HOME", ".clap")].into_iter().chain(system).collect()
    };
    let chosen = std::env::var_os("CLAP_PATH").unwrap_or_default();
    std::env::split_paths(&chosen)
        .filter(|path| path != Path::new(""))
        .chain(usual.into_iter().flatten())
        .collect()
}

impl PluginSearch {
    /// Scans the files that are new or changed, and those for which `is_forced` holds.
    pub fn scan(&self, is_forced: impl Fn(&Path) -> bool + Sync, progress: &JobProgress) -> Catalog {
        let cached = self.cache.as_ref().and_then(|path| std::fs::read(path).ok());
        let known: Vec<ScannedFile> =
            cached.and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default();
        let (mut seen, mut paths) = (HashSet::new(), Vec::new());
        self.folders.iter().for_each(|folder| find_files(folder, 0, &mut seen, &mut paths));
        let scanned = |path: PathBuf| {
            let stamp = path.metadata().ok().and_then(|own| Some((own.len(), own.modified().ok()?)));
            let same = known
                .iter()
                .find(|own| own.path == path.as_os_str() && own.stamp == stamp && !is_forced(&path));
            same.cloned().unwrap_or_else(|| ScannedFile {
                result: scan_file(&path, progress),
                path: path.into(),
                stamp,
            })
        };
        let files: Vec<_> = paths.into_par_iter().with_max_len(1).map(scanned).collect();
        if files != known && !progress.is_cancelled() {
            self.write_cache(&files);
        }
        Catalog::of(files)
    }

    /// Without a cache the next scan only takes longer, so a failure is just logged.
    fn write_cache(&self, files: &[ScannedFile]) {
        let (Some(path), Ok(bytes)) = (&self.cache, serde_json::to_vec(files)) else { return };
        _ = std::fs::create_dir_all(file::folder_of(path));
        _ = file::write(path, &bytes).inspect_err(|error| log::warn!("{error}"));
    }
}

fn find_files(folder: &Path, depth: usize, seen: &mut HashSet<PathBuf>, found: &mut Vec<PathBuf>) {
    for path in file::visible_entries(folder).unwrap_or_default() {
        let is_plugin =
            file::extension(&path) == clap::FORMAT && (path.is_file() || cfg!(target_os = "macos"));
        let is_wanted = is_plugin || (depth < DEEPEST_FOLDER && path.is_dir());
        if is_wanted && path.canonicalize().is_ok_and(|real| seen.insert(real)) {
            if is_plugin { found.push(path) } else { find_files(&path, depth + 1, seen, found) }
        }
    }
}

fn scan_file(path: &Path, progress: &JobProgress) -> Result<Vec<PluginInfo>, String> {
    if !are_child_processes_allowed() {
        return clap::scan(path);
    }
    let (sender, reports) = crossbeam_channel::unbounded();
    let mut process = WorkerProcess::start(move |report| _ = sender.send(report))
        .map_err(|error| format!("could not be scanned: {error}"))?;
    process.send(&Request::Scan(path.into()));
    let start = Instant::now();
    while start.elapsed() < SCAN_LIMIT && !progress.is_cancelled() {
        let ending = process.ending();
        match (reports.recv_timeout(Duration::from_millis(10)), ending) {
            (Ok(Report::Scanned(plugins)), _) => return Ok(plugins),
            (Ok(Report::Failed(cause)), _) | (_, Some(cause)) => return Err(cause),
            _ => {}
        }
    }
    process.kill();
    Err(format!("did not answer within {} s", SCAN_LIMIT.as_secs()))
}

impl Catalog {
    fn of(files: Vec<ScannedFile>) -> Self {
        let (mut catalog, mut ids) = (Self::default(), HashSet::new());
        for ScannedFile { path, result, .. } in files {
            match result {
                Ok(plugins) => {
                    let new =
                        plugins.into_iter().filter(|own| ids.insert((own.format.clone(), own.id.clone())));
                    catalog.plugins.extend(new.map(|own| PluginInfo { path: path.clone().into(), ..own }));
                }
                Err(cause) => catalog.failures.push((path.into(), cause)),
            }
        }
        catalog.plugins.sort_by_key(|own| own.name.to_lowercase());
        catalog
    }

    pub fn of_kind(&self, kind: PluginKind) -> impl Iterator<Item = &PluginInfo> {
        self.plugins.iter().filter(move |own| own.kind == kind)
    }

    /// An error is a predicate.
    pub fn find(&self, setup: &PluginSetup) -> Result<&PluginInfo, String> {
        let found = self.plugins.iter().find(|own| (&own.format, &own.id) == (&setup.format, &setup.id));
        found.ok_or_else(|| format!("is not installed ({}, {})", setup.format.to_uppercase(), setup.id))
    }
}
