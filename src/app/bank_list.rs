//! The banks that the browser lists: Pianola's own, the system's, and those that the user added.

use super::banks;
use crate::{
    Error,
    formats::{FileKind, JobProgress, file, folder, patch, sf2::SoundFont},
    song::{FontPreset, Synth},
};
use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    sync::Arc,
};

const DEEPEST: usize = 5;
const SYSTEM_FOLDERS: [&str; 4] = ["sounds/sf2", "sounds/sf3", "soundfonts", "sounds/sfz"];

#[derive(Clone, Debug, PartialEq)]
pub enum BankContents {
    /// A SoundFont's presets.
    Presets(Vec<FontPreset>),
    /// SFZ files, folders of samples and single samples.
    Instruments(Vec<PathBuf>),
    /// The voices of a DX7 bank, or patches.
    Synths(Vec<Synth>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct BankEntry {
    pub path: Arc<Path>,
    pub holding: BankContents,
}

/// What a bank is called in the browser.
pub fn name_of(path: &Path) -> String {
    if path.is_dir() { path.file_name() } else { path.file_stem() }
        .unwrap_or_default()
        .to_string_lossy()
        .replace('_', " ")
}

/// Pianola's own banks, in a checkout or an installation, and where systems keep SoundFonts.
pub fn usual_folders() -> Vec<PathBuf> {
    let program = std::env::current_exe().unwrap_or_default();
    let beside = program.ancestors().skip(1).take(3);
    let own = beside
        .flat_map(|folder| ["sample-banks", "share/pianola/sample-banks"].map(|name| folder.join(name)));
    let user = directories::BaseDirs::new();
    let data =
        user.iter().map(|user| user.data_dir()).chain(["/usr/share", "/usr/local/share"].map(Path::new));
    let system = data.flat_map(|folder| SYSTEM_FOLDERS.map(|name| folder.join(name)));
    let macos = user.iter().map(|user| user.home_dir().join("Library/Audio/Sounds/Banks"));
    own.chain(system).chain(macos).collect()
}

/// Returns an entry for each SoundFont and synth bank, and one for the sampled instruments in each of `places`.
pub fn scan(places: &[PathBuf], progress: &JobProgress) -> Vec<BankEntry> {
    let (mut bank_entries, mut seen) = (Vec::new(), BTreeSet::new());
    for place in places.iter().filter_map(|place| place.canonicalize().ok()) {
        let mut found = banks_in(&place, progress);
        found.retain(|path| seen.insert(path.clone()));
        let (mut synths, mut fonts, mut instruments) = (Vec::new(), Vec::new(), Vec::new());
        for path in found {
            match FileKind::of(&path) {
                kind if kind.is_synthesized() => synths.push(path),
                FileKind::Font => fonts.push(path),
                _ => instruments.push(path),
            }
        }
        if !instruments.is_empty() {
            bank_entries
                .push(BankEntry { path: place.into(), holding: BankContents::Instruments(instruments) });
        }
        bank_entries.extend(fonts.into_iter().filter_map(|font| font_entry(font.into())));
        bank_entries.extend(synths.into_iter().filter_map(|path| {
            Some(BankEntry { holding: BankContents::Synths(synths_in(&path).ok()?.0), path: path.into() })
        }));
    }
    bank_entries
}

/// The patches in a file, and the warnings from reading it.
pub fn synths_in(path: &Path) -> Result<(Vec<Synth>, Vec<String>), Error> {
    let banks::SynthBank { entries, warnings } = banks::open_synthesized(path)?;
    let synths = entries.iter().map(|(_, own)| patch::synth(own)).collect::<Result<_, _>>();
    Ok((synths.map_err(|cause| Error::in_file(path, cause))?, warnings))
}

/// One entry for all patch files in the user's patch folder, and the errors of the unreadable files.
pub fn own_patches(folder: &Path) -> (Option<BankEntry>, Vec<Error>) {
    let (mut synths, mut faults) = (Vec::new(), Vec::new());
    for path in file::visible_entries(folder)
        .unwrap_or_default()
        .iter()
        .filter(|path| FileKind::by_name(path) == FileKind::Patches)
    {
        match synths_in(path) {
            Ok((own, _)) => synths.extend(own),
            Err(error) => faults.push(error),
        }
    }
    (
        (!synths.is_empty())
            .then(|| BankEntry { path: folder.into(), holding: BankContents::Synths(synths) }),
        faults,
    )
}

pub fn banks_in(place: &Path, progress: &JobProgress) -> Vec<PathBuf> {
    let mut found = Vec::new();
    gather(place, 0, &mut found, progress);
    found
}

pub fn presets_of(font: &SoundFont, path: &Arc<Path>) -> Vec<FontPreset> {
    font.presets()
        .map(|(preset, name)| FontPreset { font: Arc::clone(path), preset, name: name.into() })
        .collect()
}

fn font_entry(path: Arc<Path>) -> Option<BankEntry> {
    Some(BankEntry { holding: BankContents::Presets(presets_of(&SoundFont::open(&path).ok()?, &path)), path })
}

fn gather(place: &Path, depth: usize, found: &mut Vec<PathBuf>, progress: &JobProgress) {
    if !place.is_dir() {
        return found.extend(place.canonicalize());
    }
    let entries = file::visible_entries(place).unwrap_or_default();
    let entries = Vec::from_iter(entries.iter().map(|path| (FileKind::by_name(path), path)));
    let of_kind = |kind| entries.iter().filter(move |(own, _)| *own == kind).map(|&(_, path)| path);
    let (before, has_sfz) = (found.len(), of_kind(FileKind::Sfz).next().is_some());
    let banks = [FileKind::Sfz, FileKind::Font, FileKind::Dx7].into_iter().flat_map(of_kind);
    found.extend(banks.filter_map(|path| path.canonicalize().ok()));
    // Folders below an SFZ file hold its samples and includes, so they are not searched.
    if has_sfz || progress.is_cancelled() {
        return;
    }
    let folders = of_kind(FileKind::Folder).filter(|_| depth < DEEPEST);
    let are_layers = folder::are_layers(folders.clone());
    if are_layers || of_kind(FileKind::Sample).next().is_some() {
        found.insert(before, place.to_owned());
    }
    if !are_layers {
        folders.for_each(|folder| gather(folder, depth + 1, found, progress));
    }
}
