//! A plug-in in a project file, and in a preset file.

use super::layout::RowFormatter;
use crate::{
    Error,
    formats::file,
    song::{ParameterInfo, PluginParameter, PluginSetup},
};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use std::path::Path;

pub const PRESET_EXTENSION: &str = "pianola-preset";

/// The id, the name, the lowest, the highest and the default value, whether values are whole numbers, and the value.
type ParameterRow = (u32, String, f32, f32, f32, bool, f32);

#[derive(Serialize, Deserialize)]
pub struct StoredPlugin {
    format: String,
    id: String,
    name: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    side_chain: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    in_process: bool,
    #[serde(default)]
    parameters: Vec<ParameterRow>,
    /// In Base64.
    #[serde(default)]
    state: String,
}

impl StoredPlugin {
    pub fn of(setup: &PluginSetup) -> Self {
        let row = |(PluginParameter { info, .. }, &value): (&PluginParameter, &f32)| {
            (info.id, info.name.clone(), info.low, info.high, info.default, info.is_stepped, value)
        };
        Self {
            format: setup.format.clone(),
            id: setup.id.clone(),
            name: setup.name.clone(),
            side_chain: setup.has_side_chain,
            in_process: setup.is_in_process,
            parameters: setup.parameters.iter().zip(&setup.values).map(row).collect(),
            state: BASE64_STANDARD.encode(&setup.state),
        }
    }

    pub fn into_setup(self) -> Result<PluginSetup, String> {
        let Self { format, id, name, .. } = self;
        let state = BASE64_STANDARD
            .decode(self.state)
            .map_err(|cause| format!("the state of {name} is damaged: {cause}"))?;
        let split = |(id, name, low, high, default, is_stepped, value): ParameterRow| {
            (ParameterInfo { id, name, low, high, default, is_stepped }, value)
        };
        let (infos, values): (Vec<_>, Vec<_>) = self.parameters.into_iter().map(split).unzip();
        if let Some((info, _)) =
            infos.iter().zip(&values).find(|(info, value)| !info.is_usable() || !value.is_finite())
        {
            return Err(format!(
                "the parameter \"{}\" of {name} has an impossible range or value",
                info.name
            ));
        }
        Ok(PluginSetup {
            format,
            id,
            name,
            state: state.into(),
            parameters: PluginParameter::declare_all(&infos),
            values,
            has_side_chain: self.side_chain,
            is_in_process: self.in_process,
        })
    }
}

pub fn save_preset(setup: &PluginSetup, path: &Path) -> Result<(), Error> {
    let mut bytes = Vec::new();
    let mut writer = serde_json::Serializer::with_formatter(&mut bytes, RowFormatter::default());
    StoredPlugin { in_process: false, ..StoredPlugin::of(setup) }
        .serialize(&mut writer)
        .map_err(Error::new)?;
    file::write(path, &bytes)
}

pub fn open_preset(path: &Path) -> Result<PluginSetup, Error> {
    let stored: StoredPlugin = serde_json::from_str(&file::text(&file::read(path)?))
        .map_err(|cause| Error::in_file(path, format!("is not a plug-in preset: {cause}")))?;
    stored.into_setup().map_err(|cause| Error::in_file(path, cause))
}
