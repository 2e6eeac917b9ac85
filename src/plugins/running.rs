//! The plug-ins that an engine or a mixdown can use.

use super::{
    catalog::Catalog,
    instance::PluginInstance,
    protocol::{Description, Report, RunMode},
};
use crate::song::{PluginAddress, PluginSetup};
use std::{collections::BTreeMap, sync::Arc};

#[derive(Clone)]
pub struct RunningPlugin {
    pub instance: Arc<PluginInstance>,
    pub description: Description,
    /// The engine sends each value that differs from these.
    pub started_with: Arc<PluginSetup>,
}

#[derive(Clone, Default)]
pub struct RunningPlugins(pub BTreeMap<PluginAddress, RunningPlugin>);

impl RunningPlugins {
    /// Starts the plug-ins, and waits until all are active. The error names each one that cannot play.
    pub fn start<'a>(
        wanted: impl Iterator<Item = (PluginAddress, &'a Arc<PluginSetup>)>,
        catalog: &Catalog,
        mode: RunMode,
    ) -> Result<Self, String> {
        let start = |setup| PluginInstance::start(catalog.find(setup)?, setup, mode, || {});
        let started = Vec::from_iter(wanted.map(|(address, setup)| (address, setup, start(setup))));
        let (mut running, mut faults) = (BTreeMap::new(), Vec::new());
        for (address, setup, instance) in started {
            match instance.and_then(|instance| Ok((ready(&instance)?, Arc::new(instance)))) {
                Ok((description, instance)) => {
                    running.insert(
                        address,
                        RunningPlugin { instance, description, started_with: Arc::clone(setup) },
                    );
                }
                Err(cause) => faults.push(format!("the plug-in {} {cause}", setup.name)),
            }
        }
        faults.dedup();
        if faults.is_empty() { Ok(Self(running)) } else { Err(faults.join("; ")) }
    }

    /// Names the first plug-in that has stopped, with the cause.
    pub fn fault(&self) -> Option<String> {
        self.0
            .values()
            .find_map(|own| Some(format!("the plug-in {} {}", own.started_with.name, own.instance.fault()?)))
    }
}

/// A plug-in that has refused its state would not sound as it was saved.
fn ready(instance: &PluginInstance) -> Result<Description, String> {
    let description = instance.wait_until_active()?;
    let problem = |report| if let Report::Problem(cause) = report { Some(cause) } else { None };
    instance.take_reports().into_iter().find_map(problem).map_or(Ok(description), Err)
}
