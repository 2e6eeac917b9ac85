//! The song's plug-ins: finding them, adding them, and the commands that act on one.

mod hosting;
mod offline;

pub use hosting::PluginStatus;
pub use offline::{configured, installed, start_all};

use super::{Workstation, job::Job, settings::UserPaths, settings::UserSettings};
use crate::{
    Error,
    formats::project::plugin::{open_preset, save_preset},
    plugins::{Catalog, PluginInfo, PluginSearch, Request, RunningPlugins, ValueTexts, standard_folders},
    song::{InsertId, Instrument, Knob, PluginAddress, PluginSetup, TrackId},
};
use hosting::{HostedPlugin, LiveMode};
use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

#[derive(Default)]
pub struct PluginHost {
    /// `None` until the first scan has ended.
    catalog: Option<Arc<Catalog>>,
    scanning: Option<Job<Catalog>>,
    hosted: BTreeMap<PluginAddress, HostedPlugin>,
    /// Those of the hosted plug-ins that are active, for the engine.
    pub running: Arc<RunningPlugins>,
    mode: Option<LiveMode>,
}

fn search_of(settings: &UserSettings, home: Option<&UserPaths>) -> PluginSearch {
    let standard = if cfg!(test) { Vec::new() } else { standard_folders() };
    PluginSearch {
        folders: [settings.plugin_folders.clone(), standard].concat(),
        cache: home.map(|home| home.plugin_cache.clone()),
    }
}

impl Workstation {
    pub fn plugin_catalog(&self) -> Option<&Arc<Catalog>> {
        self.plugins.catalog.as_ref()
    }

    pub fn is_scanning_plugins(&self) -> bool {
        self.plugins.scanning.is_some()
    }

    /// Looks for new and changed files in the background. The files in `again` are scanned even if they have not changed.
    pub fn scan_plugins(&mut self, again: Vec<PathBuf>) {
        let search = search_of(&self.settings, self.home.as_ref());
        self.plugins.scanning = Some(Job::start(move |progress| {
            Ok(search.scan(|path| again.iter().any(|own| own == path), progress))
        }));
    }

    pub fn add_plugin_folder(&mut self, folder: &Path) {
        let folder = folder.canonicalize().unwrap_or_else(|_| folder.into());
        if !self.settings.plugin_folders.contains(&folder) {
            self.change_settings(|settings| settings.plugin_folders.push(folder));
        }
    }

    /// Makes a plug-in the current track's instrument.
    pub fn choose_plugin(&mut self, info: &PluginInfo) {
        self.finish_step();
        let (id, setup) = (self.track_for_instrument("Change sound"), info.setup());
        self.cancel_import();
        if !self
            .song()
            .plugin(PluginAddress { strip: id, insert: None })
            .is_some_and(|own| own.is_same_plugin(&setup))
        {
            self.amend("Change sound", |editor| editor.set_plugin_instrument(id, setup));
        }
        self.finish_step();
    }

    pub fn add_plugin_effect(&mut self, strip: TrackId, info: &PluginInfo) -> Option<InsertId> {
        self.edit("Add effect", |editor| editor.add_plugin_effect(strip, info.setup()))
    }

    /// The current track's instrument, or the plug-in whose further output the track plays.
    pub fn current_plugin(&self) -> Option<PluginAddress> {
        let track = self.current_track()?;
        let strip =
            if let Instrument::PluginOutput { track, .. } = track.instrument { track } else { track.id };
        Some(PluginAddress { strip, insert: None }).filter(|&address| self.song().plugin(address).is_some())
    }

    /// Adds a track that plays a further output of an instrument.
    pub fn add_plugin_output(&mut self, source: TrackId, port: usize, name: &str) {
        self.edit("Add output", |editor| {
            let id = editor.add_track();
            editor.set_instrument(id, Instrument::PluginOutput { track: source, port });
            editor.rename_track(id, name);
        });
    }

    pub fn toggle_plugin_window(&mut self, address: PluginAddress) {
        let (Some(strip), Some(setup)) = (self.song().track(address.strip), self.song().plugin(address))
        else {
            return;
        };
        let title = format!("{} on {}", setup.name, self.track_name(strip));
        if let Some(hosted) = self.plugins.hosted.get_mut(&address) {
            hosted.is_window_open ^= true;
            hosted.send(if hosted.is_window_open {
                Request::OpenWindow(title)
            } else {
                Request::CloseWindow
            });
        }
    }

    pub fn is_plugin_window_open(&self, address: PluginAddress) -> bool {
        self.plugins.hosted.get(&address).is_some_and(|hosted| hosted.is_window_open)
    }

    /// Starts the plug-ins anew, from the state that the song holds.
    pub fn restart_plugins(&mut self, addresses: &[PluginAddress]) {
        self.plugins.hosted.retain(|address, _| !addresses.contains(address));
        self.follow_plugins();
        self.update_engine();
    }

    /// Those that have failed.
    pub fn stopped_plugins(&self) -> Vec<PluginAddress> {
        let is_stopped =
            |&address: &PluginAddress| matches!(self.plugin_status(address), PluginStatus::Failed(_));
        self.plugins.hosted.keys().copied().filter(is_stopped).collect()
    }

    pub fn toggle_plugin_in_process(&mut self, address: PluginAddress) {
        self.capture_plugin_states();
        self.edit("Change plug-in process", |editor| {
            editor.change_plugin(address, |setup| setup.is_in_process ^= true)
        });
    }

    pub fn save_plugin_preset(&mut self, address: PluginAddress, path: &Path) -> Result<(), Error> {
        self.capture_plugin_states();
        save_preset(
            self.song().plugin(address).ok_or_else(|| Error::new("the plug-in has been removed"))?,
            path,
        )
    }

    pub fn load_plugin_preset(&mut self, address: PluginAddress, path: &Path) -> Result<(), Error> {
        let preset = open_preset(path)?;
        if let Some(other) = self.song().plugin(address).filter(|own| !own.is_same_plugin(&preset)) {
            return Err(Error::in_file(
                path,
                format!("is a preset for {}, and not for {}", preset.name, other.name),
            ));
        }
        self.capture_plugin_states();
        let load = |setup: &mut PluginSetup| {
            preset.each_value().for_each(|(id, value)| setup.set_value(id, value));
            setup.state = Arc::clone(&preset.state);
        };
        self.edit("Load preset", |editor| editor.change_plugin(address, load));
        Ok(())
    }

    /// Holds the user's presets of one plug-in.
    pub fn plugin_preset_folder(&self, address: PluginAddress) -> Option<PathBuf> {
        Some(
            self.home.as_ref()?.presets.join(crate::printable::file_name(&self.song().plugin(address)?.name)),
        )
    }

    /// The texts for a knob's values, if it belongs to a running plug-in.
    pub(super) fn value_texts(&self, strip: TrackId, knob: &Knob) -> Option<ValueTexts> {
        let Knob::Plugin(insert, parameter) = *knob else { return None };
        Some(ValueTexts {
            instance: Arc::clone(&self.plugins.running.0.get(&PluginAddress { strip, insert })?.instance),
            parameter,
        })
    }
}
