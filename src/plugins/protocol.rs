//! The messages between Pianola and a worker. Between processes, each is a line of JSON.

use super::{catalog::PluginInfo, ring::CHUNK_BLOCKS};
use crate::{
    dsp::{BLOCK, SampleRate},
    song::{ParameterInfo, PluginSetup},
};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::DeserializeOwned};
use std::{
    ffi::OsString,
    io::{self, BufRead, Write},
    sync::Arc,
};

const MOST_DELAY_BLOCKS: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunMode {
    /// In hertz.
    pub rate: u32,
    /// How long after a block's input the engine reads its output.
    pub delay_blocks: u32,
    pub is_offline: bool,
}

impl RunMode {
    /// A worker has the time of one buffer of the sound card for that buffer's blocks.
    pub fn live(rate: SampleRate, buffer_frames: usize) -> Self {
        let delay_blocks = buffer_frames.div_ceil(BLOCK).clamp(1, MOST_DELAY_BLOCKS) as u32;
        Self { rate: rate.0, delay_blocks, is_offline: false }
    }

    /// A worker processes one chunk while the engine fills the next.
    pub fn offline(rate: SampleRate) -> Self {
        Self { rate: rate.0, delay_blocks: 2 * CHUNK_BLOCKS, is_offline: true }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SavedState {
    #[serde(serialize_with = "write_bytes", deserialize_with = "read_bytes")]
    pub bytes: Arc<[u8]>,
    /// Each parameter's id, with its value.
    pub values: Vec<(u32, f32)>,
}

impl SavedState {
    pub fn of(setup: &PluginSetup) -> Self {
        Self { bytes: Arc::clone(&setup.state), values: setup.each_value().collect() }
    }
}

fn write_bytes<S: Serializer>(bytes: &Arc<[u8]>, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str(&BASE64_STANDARD.encode(bytes))
}

fn read_bytes<'a, D: Deserializer<'a>>(input: D) -> Result<Arc<[u8]>, D::Error> {
    BASE64_STANDARD.decode(String::deserialize(input)?).map(Into::into).map_err(serde::de::Error::custom)
}

/// What an active plug-in says about itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Description {
    pub parameters: Vec<ParameterInfo>,
    /// In frames.
    pub latency: u32,
    /// How many frames it may sound on after its input, if it says.
    pub tail: Option<u32>,
    /// 0 without an audio input, 1 with one, and 2 with a side-chain too.
    pub inputs: usize,
    /// The name of each stereo output.
    pub outputs: Vec<String>,
    pub has_window: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// Lists the plug-ins in a file. This or `Load` is a worker's first request.
    Scan(OsString),
    Load {
        file: OsString,
        id: String,
        ring: OsString,
        mode: RunMode,
        state: SavedState,
    },
    Restore(SavedState),
    /// Asks for `Report::Saved`.
    Save,
    /// Opens the plug-in's window with this title.
    OpenWindow(String),
    CloseWindow,
    /// The number is repeated in the answer.
    Ask(u32, Question),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Question {
    State,
    TextOf { id: u32, value: f32 },
    ValueOf { id: u32, text: String },
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Answer {
    State(SavedState),
    Text(Option<String>),
    Value(Option<f32>),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Report {
    Scanned(Vec<PluginInfo>),
    /// Comes after each activation, and when the parameters have new names.
    Active(Description),
    /// The plug-in has stopped for good. The text is a predicate, such as "crashed".
    Failed(String),
    /// The plug-in goes on. The text is a predicate.
    Problem(String),
    Answer(u32, Answer),
    Saved(SavedState),
    /// The plug-in has changed a parameter itself, as it does for a move in its window.
    Changed {
        id: u32,
        value: f32,
    },
    GestureEnded,
    /// Without `is_certain`, the window has been open, and some plug-ins do not announce what is changed there.
    StateChanged {
        is_certain: bool,
    },
    WindowClosed,
}

pub fn send(out: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    out.write_all(&line)?;
    out.flush()
}

/// The messages until the other side closes. Other lines, which a plug-in may have printed, are skipped.
pub fn receive<T: DeserializeOwned>(input: impl io::Read) -> impl Iterator<Item = T> {
    let lines = io::BufReader::new(input).split(b'\n').map_while(Result::ok);
    lines.filter_map(|line| serde_json::from_slice(&line).ok())
}
