//! Plug-ins without the window: for mixdowns, and for the command line.

use super::search_of;
use crate::{
    Error,
    app::settings::{UserPaths, UserSettings},
    dsp::SampleRate,
    plugins::{Catalog, Description, PluginInfo, PluginInstance, RunMode, RunningPlugins},
    song::{PluginAddress, PluginParameter, PluginSetup},
};
use std::sync::Arc;

/// The plug-ins in the standard folders and in the user's own. With `rescans`, the cache is not used.
pub fn installed(rescans: bool) -> Arc<Catalog> {
    Arc::new(
        search_of(&UserSettings::peek(), UserPaths::of_user().as_ref())
            .scan(|_| rescans, &Default::default()),
    )
}

/// Starts the plug-ins, and waits for them. Without a catalog, they are looked for only if there are any.
pub fn start_all<'a>(
    wanted: impl Iterator<Item = (PluginAddress, &'a Arc<PluginSetup>)>,
    catalog: Option<&Arc<Catalog>>,
    mode: RunMode,
) -> Result<Arc<RunningPlugins>, String> {
    let mut wanted = wanted.peekable();
    if wanted.peek().is_none() {
        return Ok(Arc::default());
    }
    RunningPlugins::start(wanted, &catalog.cloned().unwrap_or_else(|| installed(false)), mode).map(Arc::new)
}

/// Gives a setup the parameters that its plug-in has now. Those that are new get the values that the plug-in reports.
pub(super) fn describe(setup: &mut PluginSetup, description: &Description, reported: &[(u32, f32)]) {
    let value = |id| setup.value_of(id).or_else(|| Some(reported.iter().find(|own| own.0 == id)?.1));
    setup.values = description.parameters.iter().map(|info| value(info.id).unwrap_or(info.default)).collect();
    (setup.parameters, setup.has_side_chain) =
        (PluginParameter::declare_all(&description.parameters), description.inputs > 1);
}

/// Runs a plug-in to learn its parameters, and has `adjust` set them.
pub fn configured(
    info: &PluginInfo,
    adjust: impl FnOnce(&mut PluginSetup, &Arc<PluginInstance>) -> Result<(), Error>,
) -> Result<PluginSetup, Error> {
    let (mut setup, failed) =
        (info.setup(), |cause| Error::new(format!("the plug-in {} {cause}", info.name)));
    let instance = Arc::new(
        PluginInstance::start(info, &setup, RunMode::offline(SampleRate::DEFAULT), || {}).map_err(failed)?,
    );
    let description = instance.wait_until_active().map_err(failed)?;
    describe(&mut setup, &description, &instance.state().unwrap_or_default().values);
    adjust(&mut setup, &instance)?;
    Ok(setup)
}
