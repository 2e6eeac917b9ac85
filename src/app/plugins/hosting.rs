//! Keeps an instance running for each plug-in of the song, and the two in step. A change of the song reaches the
//! instance, and a change in the plug-in's own window reaches the song, and so the undo history and the journal.

use super::{PluginHost, offline::describe};
use crate::{
    app::{Workstation, job},
    devices::audio::Health,
    plugins::{
        Description, PluginInstance, Report, Request, RunMode, RunningPlugin, RunningPlugins, SavedState,
    },
    printable::bulleted,
    song::{Editor, Knob, PluginAddress, PluginParameter, PluginSetup, TrackId},
};
use std::{
    collections::BTreeSet,
    sync::{Arc, Weak, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

/// A new value of the song has reached the plug-in after this long, so that the plug-in's values are the newer ones.
const SETTLING_TIME: Duration = Duration::from_millis(300);
/// For an output that has not asked for a buffer yet, and for the silent clock.
const USUAL_BUFFER: usize = 512;
const LATE_NOTICE_EVERY: Duration = Duration::from_secs(5);

/// How the plug-ins run, and the audio output that this was chosen for.
pub struct LiveMode(RunMode, Weak<Health>);

#[derive(Clone, Debug, PartialEq)]
pub enum PluginStatus<'a> {
    /// The track is frozen, or plays to a MIDI port.
    Unused,
    Starting,
    Active(&'a Description),
    /// These two hold a predicate.
    Missing(&'a str),
    Failed(&'a str),
}

/// Why the plug-in's state has to be fetched.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum StateChange {
    /// Its window has been open.
    Possible,
    /// It has announced a change, which is an undo step.
    Announced,
    /// It has just started, and the song does not have its parameters.
    NewParameters,
}

pub struct HostedPlugin {
    /// An error says why the plug-in could not be started.
    instance: Result<Arc<PluginInstance>, String>,
    fault: Option<String>,
    description: Option<Description>,
    started_with: Arc<PluginSetup>,
    /// The setup that the instance is in step with, and when its values last changed.
    setup: Arc<PluginSetup>,
    changed_at: Instant,
    change: Option<StateChange>,
    /// The reason for the request that is under way, and the setup at that time.
    request: Option<(StateChange, Arc<PluginSetup>)>,
    pub is_window_open: bool,
    late_told: Option<Instant>,
}

impl HostedPlugin {
    pub fn send(&self, request: Request) {
        self.instance.iter().zip([request]).for_each(|(instance, request)| instance.send(request));
    }

    /// Whether the instance can go on for this setup. One without parameters or state was added just now.
    fn can_become(&self, setup: &PluginSetup) -> bool {
        let is_new = |own: &PluginSetup| own.parameters.is_empty() && own.state.is_empty();
        self.setup.is_same_plugin(setup)
            && self.setup.is_in_process == setup.is_in_process
            && (!is_new(setup) || is_new(&self.setup))
    }

    fn follow(&mut self, setup: &Arc<PluginSetup>) {
        if self.setup.state != setup.state {
            self.send(Request::Restore(SavedState::of(setup)));
        }
        if self.setup != *setup {
            (self.setup, self.changed_at) = (Arc::clone(setup), Instant::now());
        }
    }

    fn note_change(&mut self, change: StateChange) {
        self.change = Some(self.change.filter(|&earlier| earlier > change).unwrap_or(change));
    }

    fn wants_state(&self) -> bool {
        self.change.is_some() && self.request.is_none() && self.fault.is_none()
    }

    fn running(&self) -> Option<RunningPlugin> {
        let (instance, description) = (self.instance.clone().ok()?, self.description.clone()?);
        Some(RunningPlugin { instance, description, started_with: Arc::clone(&self.started_with) })
    }
}

impl PluginHost {
    pub fn close_all(&mut self) {
        (self.hosted, self.running) = Default::default();
    }

    pub fn is_starting(&self) -> bool {
        let is_new = |own: &HostedPlugin| {
            own.description.is_none()
                || own.request.as_ref().is_some_and(|own| own.0 == StateChange::NewParameters)
        };
        self.hosted.values().any(|own| own.instance.is_ok() && own.fault.is_none() && is_new(own))
    }

    pub fn is_busy(&self) -> bool {
        self.scanning.is_some() || self.is_starting() || self.hosted.values().any(HostedPlugin::wants_state)
    }

    fn list_running(&mut self) {
        self.running = Arc::new(RunningPlugins(
            self.hosted.iter().filter_map(|(&address, own)| Some((address, own.running()?))).collect(),
        ));
    }
}

impl Workstation {
    pub fn plugin_status(&self, address: PluginAddress) -> PluginStatus<'_> {
        match self.plugins.hosted.get(&address) {
            None if self.is_scanning_plugins() => PluginStatus::Starting,
            None => PluginStatus::Unused,
            Some(HostedPlugin { instance: Err(cause), .. }) => PluginStatus::Missing(cause),
            Some(HostedPlugin { fault: Some(cause), .. }) => PluginStatus::Failed(cause),
            Some(hosted) => hosted.description.as_ref().map_or(PluginStatus::Starting, PluginStatus::Active),
        }
    }

    /// Starts and ends instances, and gives each the state that the song now has. The engine has to be updated afterwards.
    pub(in crate::app) fn follow_plugins(&mut self) {
        let wanted =
            Vec::from_iter(self.song().plugins().map(|(address, setup)| (address, Arc::clone(setup))));
        if wanted.is_empty() && self.plugins.running.0.is_empty() {
            return self.plugins.hosted.clear();
        }
        let (mut before, mut missing) = (std::mem::take(&mut self.plugins.hosted), BTreeSet::new());
        for (address, setup) in wanted {
            let had_window = before
                .get(&address)
                .is_some_and(|own| own.is_window_open && own.setup.is_same_plugin(&setup));
            let kept = before.remove(&address).filter(|own| own.can_become(&setup));
            let is_new = kept.is_none();
            let Some(mut hosted) = kept.or_else(|| self.start_plugin(&setup)) else { continue };
            missing.extend(
                hosted
                    .instance
                    .as_ref()
                    .err()
                    .filter(|_| is_new)
                    .map(|cause| format!("{} {cause}", setup.name)),
            );
            hosted.follow(&setup);
            self.plugins.hosted.insert(address, hosted);
            if is_new && had_window {
                self.toggle_plugin_window(address);
            }
        }
        self.plugins.list_running();
        if !missing.is_empty() {
            let body = format!(
                "The rest of the song plays, and saving keeps their settings and their lanes. File > Plug-ins looks for them in other folders.\n\n{}",
                bulleted(missing)
            );
            self.notifications.problem("Some plug-ins cannot play", body);
        }
    }

    /// `None` while a scan may still find the plug-in.
    fn start_plugin(&mut self, setup: &Arc<PluginSetup>) -> Option<HostedPlugin> {
        let (mode, input_hub) = (self.live_mode(), self.player.ports.input_hub.clone());
        let info = self.plugins.catalog.as_ref()?.find(setup);
        (info.is_ok() || !self.is_scanning_plugins()).then(|| HostedPlugin {
            instance: info
                .and_then(|info| PluginInstance::start(info, setup, mode, move || input_hub.wake()))
                .map(Arc::new),
            fault: None,
            description: None,
            started_with: Arc::clone(setup),
            setup: Arc::clone(setup),
            changed_at: Instant::now(),
            change: None,
            request: None,
            is_window_open: false,
            late_told: None,
        })
    }

    /// The buffer size is read once for each output, since some sound systems vary it.
    fn live_mode(&mut self) -> RunMode {
        let (output, known) = (self.player.output(), &mut self.plugins.mode);
        let health = Arc::downgrade(&output.health);
        match (known.as_ref().filter(|own| own.1.ptr_eq(&health)), output.health.buffer() as usize) {
            (Some(own), _) => own.0,
            (None, 0) => RunMode::live(output.rate, USUAL_BUFFER),
            (None, frames) => known.insert(LiveMode(RunMode::live(output.rate, frames), health)).0,
        }
    }

    /// Returns whether anything about the plug-ins has changed.
    pub(in crate::app) fn poll_plugins(&mut self) -> bool {
        let scanned = job::finished(&mut self.plugins.scanning).and_then(Result::ok);
        let mut needs_engine_update =
            scanned.map(|catalog| self.take_catalog(catalog)).is_some() | self.follow_output();
        let mut has_changed = needs_engine_update;
        for address in Vec::from_iter(self.plugins.hosted.keys().copied()) {
            let reports = self
                .plugins
                .hosted
                .get(&address)
                .and_then(|own| Some(own.instance.as_ref().ok()?.take_reports()));
            for report in reports.unwrap_or_default() {
                (needs_engine_update, has_changed) =
                    (needs_engine_update | matches!(report, Report::Active(_)), true);
                self.take_plugin_report(address, report);
            }
            self.request_state(address);
            self.report_lateness(address);
        }
        if needs_engine_update {
            self.follow_plugins();
            self.update_engine();
        }
        has_changed
    }

    fn take_catalog(&mut self, catalog: crate::plugins::Catalog) {
        self.plugins.hosted.retain(|_, own| own.instance.is_ok() || catalog.find(&own.setup).is_err());
        self.plugins.catalog = Some(Arc::new(catalog));
    }

    /// Ends the instances that were started for another rate or buffer size. Returns whether there were any.
    fn follow_output(&mut self) -> bool {
        let mode = self.live_mode();
        let is_stale = |own: &HostedPlugin| {
            let fits = |instance: &Arc<PluginInstance>| {
                instance.mode.rate == mode.rate
                    && [0, mode.delay_blocks].contains(&instance.mode.delay_blocks)
            };
            own.fault.is_none() && !own.instance.as_ref().map_or(true, fits)
        };
        let has_stale = self.plugins.hosted.values().any(is_stale);
        if has_stale {
            self.capture_plugin_states();
            self.plugins.hosted.retain(|_, own| !is_stale(own));
        }
        has_stale
    }

    fn take_plugin_report(&mut self, address: PluginAddress, report: Report) {
        let Some(hosted) = self.plugins.hosted.get_mut(&address) else { return };
        let name = hosted.setup.name.clone();
        match report {
            Report::Active(description) => {
                let is_known =
                    hosted.setup.has_parameters(PluginParameter::declare_all(&description.parameters));
                if !is_known || hosted.setup.has_side_chain != (description.inputs > 1) {
                    hosted.note_change(StateChange::NewParameters);
                }
                hosted.description = Some(description);
            }
            Report::Failed(cause) => {
                self.notifications.notice(format!("{name} {cause}. The song plays on without it"));
                (hosted.fault, hosted.is_window_open) = (Some(cause), false);
            }
            Report::Problem(cause) => self.notifications.notice(format!("{name} {cause}")),
            Report::StateChanged { is_certain } => {
                hosted.note_change(if is_certain { StateChange::Announced } else { StateChange::Possible })
            }
            Report::Saved(state) => match hosted.request.take() {
                Some((change, setup)) if setup == hosted.setup => self.take_state(address, change, state),
                Some((change, _)) => hosted.note_change(change),
                None => {}
            },
            Report::Changed { id, value } => {
                self.follow_plugin_knob((address.strip, Knob::Plugin(address.insert, id)), value)
            }
            Report::GestureEnded => self.finish_step(),
            Report::WindowClosed => hosted.is_window_open = false,
            Report::Scanned(_) | Report::Answer(..) => {}
        }
    }

    /// The plug-in's value includes what macros add, and the knob's own setting does not.
    fn follow_plugin_knob(&mut self, place: (TrackId, Knob), value: f32) {
        let Some((strip, dial)) = self.song().track(place.0).zip(self.dial(&place)) else { return };
        let share_of = |(index, depth): (usize, f32)| {
            depth * self.value_of(strip, &Knob::Macro(index)).unwrap_or(0.0) / 100.0
        };
        let (added, range) = (strip.macros_of(&place.1).map(share_of).sum::<f32>(), dial.kind.as_number());
        self.turn_knob(
            "Turn knob",
            &place,
            if added == 0.0 { value } else { range.at_share(range.share(value) - added) },
        );
    }

    /// A state that may only have changed is not fetched after an undo, since storing it would clear what can be redone.
    fn request_state(&mut self, address: PluginAddress) {
        let can_redo = self.document.redo_name().is_some();
        let Some(hosted) = self.plugins.hosted.get_mut(&address).filter(|own| own.wants_state()) else {
            return;
        };
        let is_due = |change: &mut StateChange| {
            *change == StateChange::NewParameters || hosted.changed_at.elapsed() > SETTLING_TIME
        };
        if let Some(change) =
            hosted.change.take_if(is_due).filter(|&change| change > StateChange::Possible || !can_redo)
        {
            hosted.request = Some((change, Arc::clone(&hosted.setup)));
            hosted.send(Request::Save);
        }
    }

    /// Brings the song up to date with what has been changed in the plug-ins' own windows. It waits for their answers.
    pub fn capture_plugin_states(&mut self) {
        for address in Vec::from_iter(self.plugins.hosted.keys().copied()) {
            let Some(hosted) = self.plugins.hosted.get_mut(&address) else { continue };
            let change = hosted
                .change
                .take()
                .or(hosted.request.take().map(|own| own.0))
                .or(hosted.is_window_open.then_some(StateChange::Possible));
            if let Some((change, state)) =
                change.and_then(|change| Some((change, hosted.instance.as_ref().ok()?.state()?)))
            {
                self.take_state(address, change, state);
            }
        }
    }

    /// The values of automated parameters are left out, since they are only those of the moment.
    fn take_state(&mut self, address: PluginAddress, change: StateChange, state: SavedState) {
        let Some((strip, hosted)) =
            self.document.song().track(address.strip).zip(self.plugins.hosted.get_mut(&address))
        else {
            return;
        };
        let (mut setup, lanes) = (PluginSetup::clone(&hosted.setup), strip.lanes_with_macros());
        let is_automated = |id| {
            lanes.iter().any(|lane| lane.knob == Knob::Plugin(address.insert, id) && !lane.points.is_empty())
        };
        hosted.description.iter().for_each(|description| describe(&mut setup, description, &state.values));
        if hosted.changed_at.elapsed() > SETTLING_TIME {
            state
                .values
                .iter()
                .filter(|own| !is_automated(own.0))
                .for_each(|&(id, value)| setup.set_value(id, value));
        }
        if !state.bytes.is_empty() {
            setup.state = state.bytes;
        }
        if change == StateChange::NewParameters {
            hosted.started_with = Arc::new(setup.clone());
        }
        let is_step = change == StateChange::Announced
            || (change == StateChange::Possible && setup.values != hosted.setup.values);
        hosted.setup = Arc::new(setup.clone());
        let store = |editor: &mut Editor| editor.change_plugin(address, |own| *own = setup);
        if is_step {
            self.edit("Change plug-in", store);
        } else {
            self.change_document(|document| document.extend_last_step(store));
        }
    }

    fn report_lateness(&mut self, address: PluginAddress) {
        let Some(hosted) = self.plugins.hosted.get_mut(&address) else { return };
        let is_late = hosted
            .instance
            .as_ref()
            .is_ok_and(|own| own.late_blocks.swap(0, Relaxed) > 0 && !own.has_failed());
        if is_late && hosted.late_told.is_none_or(|told| told.elapsed() > LATE_NOTICE_EVERY) {
            hosted.late_told = Some(Instant::now());
            self.notifications.notice(format!(
                "{} fell behind. Choose a larger buffer, or freeze its track",
                hosted.setup.name
            ));
        }
    }
}
