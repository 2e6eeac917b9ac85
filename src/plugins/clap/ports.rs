//! The ports of a CLAP plug-in, and how Pianola's stereo signals map onto them.

use super::text;
use crate::plugins::ring::MOST_OUTPUTS;
use clack_extensions::{
    audio_ports::{AudioPortFlags, AudioPortInfoBuffer, PluginAudioPorts},
    note_ports::{NoteDialects, NotePortInfoBuffer, PluginNotePorts},
};
use clack_host::prelude::PluginMainThreadHandle;

const MOST_PORTS: u32 = 256;
const MOST_CHANNELS: u32 = 256;

/// A port, and a channel of that port.
pub type PortChannel = (usize, usize);

/// The ports of one direction.
#[derive(Default)]
pub struct PortList {
    /// Of each port.
    pub channel_counts: Vec<usize>,
    /// Each signal's name, and its left and right channel. The two are the same in a mono port.
    pub signals: Vec<(String, [PortChannel; 2])>,
}

pub struct PortLayout {
    pub inputs: PortList,
    pub outputs: PortList,
    /// Of the first note input.
    pub dialects: NoteDialects,
}

impl PortList {
    fn of(plugin: &PluginMainThreadHandle, is_input: bool, most_signals: usize) -> Self {
        let (mut list, mut buffer) = (Self::default(), AudioPortInfoBuffer::new());
        let Some(ports) = plugin.get_extension::<PluginAudioPorts>() else { return list };
        for index in 0..ports.count(plugin, is_input).min(MOST_PORTS) {
            let (info, port) = (ports.get(plugin, index, is_input, &mut buffer), index as usize);
            let count = info.as_ref().map_or(0, |info| info.channel_count.min(MOST_CHANNELS) as usize);
            list.channel_counts.push(count);
            match (info.filter(|_| count > 0), &mut list.signals[..]) {
                // Some plug-ins list left and right as two main ports of one channel each.
                (Some(info), [(_, [left, right])])
                    if info.flags.contains(AudioPortFlags::IS_MAIN) && count == 1 && left == right =>
                {
                    *right = (port, 0)
                }
                (Some(info), _) => {
                    list.signals.push((text(info.name), [(port, 0), (port, count.min(2) - 1)]))
                }
                (None, _) => {}
            }
        }
        list.signals.truncate(most_signals);
        list
    }
}

impl PortLayout {
    pub fn of(plugin: &PluginMainThreadHandle) -> Self {
        let notes = plugin.get_extension::<PluginNotePorts>().filter(|ports| ports.count(plugin, true) > 0);
        let dialects = notes.and_then(|ports| {
            Some(ports.get(plugin, 0, true, &mut NotePortInfoBuffer::new())?.supported_dialects)
        });
        Self {
            inputs: PortList::of(plugin, true, 2),
            outputs: PortList::of(plugin, false, MOST_OUTPUTS),
            dialects: dialects.unwrap_or(NoteDialects::empty()),
        }
    }

    pub fn input_count(&self) -> usize {
        self.inputs.signals.len()
    }

    pub fn output_names(&self) -> Vec<String> {
        self.outputs.signals.iter().map(|signal| signal.0.clone()).collect()
    }
}
