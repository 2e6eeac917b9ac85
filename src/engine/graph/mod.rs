//! The processing graph: devices and the edges between them, compiled into a [`Schedule`]. It knows nothing of tracks'
//! roles.

mod builder;
mod compensation_delay;
mod edge;
mod fader;
mod node;
mod retained;
mod schedule;

pub use builder::{DevicePlacement, GraphBuilder, Port};
pub use compensation_delay::CompensationDelay;
pub use edge::{Connection, EdgeId};
pub use fader::Fader;
pub use node::{Device, DeviceId, Node, NodeStatus, ParameterId, ProcessContext};
pub use retained::{Retained, StateCache};
pub use schedule::{Cycle, Schedule};
