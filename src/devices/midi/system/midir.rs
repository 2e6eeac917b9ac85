//! CoreMIDI and Windows, through midir.

use crate::{
    devices::midi::{CLIENT, PortParser},
    midi::stream::SysExJoiner,
};
use midir::{
    Ignore, MidiInput, MidiInputConnection, MidiInputPort, MidiOutput, MidiOutputConnection, MidiOutputPort,
};

pub type InputConnection = MidiInputConnection<PortParser>;

pub struct InputListener;

fn input() -> Option<MidiInput> {
    let mut input = MidiInput::new(CLIENT).ok()?;
    input.ignore(Ignore::ActiveSense);
    Some(input)
}

fn receive(stamp: u64, bytes: &[u8], parser: &mut PortParser) {
    parser.receive_stamped(stamp, bytes);
}

impl InputListener {
    pub fn open() -> Option<Self> {
        Some(Self)
    }

    /// `None` is the virtual input.
    pub fn connect(&self, port: Option<&MidiInputPort>, parser: PortParser) -> Option<InputConnection> {
        match port {
            Some(port) => input()?.connect(port, "Input", receive, parser).ok(),
            #[cfg(unix)]
            None => {
                midir::os::unix::VirtualInput::create_virtual(input()?, super::VIRTUAL_INPUT, receive, parser)
                    .ok()
            }
            #[cfg(not(unix))]
            None => None,
        }
    }
}

/// These systems take only whole messages, and pace them themselves.
pub struct OutputConnection(MidiOutputConnection, SysExJoiner);

impl OutputConnection {
    /// `None` is the virtual output.
    pub fn open(port: Option<&MidiOutputPort>) -> Option<Self> {
        let output = MidiOutput::new(CLIENT).ok()?;
        let connection = match port {
            Some(port) => output.connect(port, "Output").ok(),
            #[cfg(unix)]
            None => midir::os::unix::VirtualOutput::create_virtual(output, super::VIRTUAL_OUTPUT).ok(),
            #[cfg(not(unix))]
            None => None,
        };
        Some(Self(connection?, SysExJoiner::default()))
    }

    /// Takes one message, or a piece of SysEx.
    pub fn send(&mut self, piece: &[u8]) {
        if let Some(message) = self.1.join(piece) {
            let _ = self.0.send(&message);
        }
    }
}
