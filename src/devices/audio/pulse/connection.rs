//! A connection to the server. Once it carries a stream, it reads and writes without allocating.

use super::{AudioOpenError, CLIENT};
use crate::dsp::SampleRate;
use pulseaudio::protocol::{
    self, AuthParams, AuthReply, ChannelMap, Command, CommandReply, CommandTag, LatencyParams, Prop, Props,
    ProtocolError, SampleFormat, SampleSpec, SetClientNameReply, TagStructRead, TagStructReader,
};
use std::{
    ffi::CString,
    io::{self, BufReader, Read, Write},
    net::Shutdown,
    os::unix::net::UnixStream,
    thread::{self, JoinHandle},
    time::{Duration, Instant, SystemTime},
};

/// The timeout for each reply while a stream is set up. A Bluetooth device can take seconds to wake.
const REPLY_TIMEOUT: Duration = Duration::from_secs(4);
const CONTROL_CHANNEL: u32 = u32::MAX;
/// The initial size of the packet buffer. It grows for larger packets, which a stream never receives.
const PACKET_BYTES: usize = 1 << 17;
const LARGEST_PACKET: usize = 16 << 20;
const TIMING_EVERY: Duration = Duration::from_millis(20);

pub struct PulseConnection {
    socket: BufReader<UnixStream>,
    version: u16,
    packet: Vec<u8>,
    /// When the stream's timing was last requested, and whether the reply is still pending.
    timing_asked: Option<(Instant, bool)>,
}

pub enum Packet<'a> {
    /// Recorded sound.
    Sound(&'a [u8]),
    Control(CommandTag, PacketFields<'a>),
}

/// What follows the tag of a command or a reply.
pub struct PacketFields<'a> {
    bytes: &'a [u8],
    version: u16,
}

impl PacketFields<'_> {
    pub fn read<T: TagStructRead>(mut self) -> Result<T, ProtocolError> {
        TagStructReader::new(&mut self.bytes, self.version).read()
    }
}

/// Gives the desktop's mixer a name and an icon to show.
pub fn properties(stream: &str) -> Props {
    let (mut props, pid) = (Props::new(), std::process::id().to_string());
    let values = [
        (Prop::ApplicationName, CLIENT),
        (Prop::ApplicationId, "pianola"),
        (Prop::ApplicationIconName, "pianola"),
        (Prop::ApplicationProcessId, &pid),
        (Prop::MediaName, stream),
        (Prop::MediaRole, "production"),
    ];
    values.into_iter().for_each(|(prop, value)| props.set(prop, CString::new(value).unwrap_or_default()));
    props
}

pub fn floats(channels: &ChannelMap, rate: SampleRate) -> SampleSpec {
    SampleSpec { format: SampleFormat::Float32Le, channels: channels.num_channels(), sample_rate: rate.0 }
}

impl PulseConnection {
    pub fn open() -> Result<Self, AudioOpenError> {
        let socket = pulseaudio::socket_path_from_env().and_then(|path| UnixStream::connect(path).ok());
        Ok(Self::greet(socket.ok_or(AudioOpenError::Absent)?)?)
    }

    fn greet(socket: UnixStream) -> Result<Self, ProtocolError> {
        const COOKIE_BYTES: usize = 256;
        socket.set_read_timeout(Some(REPLY_TIMEOUT))?;
        let (socket, version) = (BufReader::new(socket), protocol::MAX_VERSION);
        let mut connection = Self { socket, version, packet: vec![0; PACKET_BYTES], timing_asked: None };
        // A server that needs no cookie still checks its length.
        let cookie = pulseaudio::cookie_path_from_env().and_then(|path| std::fs::read(path).ok());
        let cookie = cookie.unwrap_or_else(|| vec![0; COOKIE_BYTES]);
        let auth = AuthParams { version, supports_shm: false, supports_memfd: false, cookie };
        connection.version = version.min(connection.ask::<AuthReply>(&Command::Auth(auth))?.version);
        connection.ask::<SetClientNameReply>(&Command::SetClientName(properties(CLIENT)))?;
        Ok(connection)
    }

    /// Sends a command and waits for its reply.
    pub fn ask<R: CommandReply>(&mut self, command: &Command) -> Result<R, ProtocolError> {
        protocol::write_command_message(self.socket.get_mut(), 0, command, self.version)?;
        loop {
            match self.next_packet()? {
                Packet::Control(CommandTag::Reply, fields) => return fields.read(),
                Packet::Control(CommandTag::Error, PacketFields { mut bytes, version }) => {
                    return Err(ProtocolError::ServerError(
                        TagStructReader::new(&mut bytes, version).read_enum()?,
                    ));
                }
                _ => {}
            }
        }
    }

    /// Blocks until a packet arrives. The wait resumes after an interruption by Ctrl-Z.
    pub fn next_packet(&mut self) -> Result<Packet<'_>, ProtocolError> {
        let descriptor = protocol::read_descriptor(&mut self.socket)?;
        let length = descriptor.length as usize;
        if length > LARGEST_PACKET {
            return Err(io::Error::from(io::ErrorKind::InvalidData).into());
        }
        self.packet.resize(self.packet.len().max(length), 0);
        self.socket.read_exact(&mut self.packet[..length])?;
        let mut bytes = &self.packet[..length];
        if descriptor.channel != CONTROL_CHANNEL {
            return Ok(Packet::Sound(bytes));
        }
        let mut header = TagStructReader::new(&mut bytes, self.version);
        let (tag, _sequence) = (header.read_enum()?, header.read_u32()?);
        Ok(Packet::Control(tag, PacketFields { bytes, version: self.version }))
    }

    pub fn write(&mut self, packet: &[u8]) -> io::Result<()> {
        self.socket.get_mut().write_all(packet)
    }

    /// Requests the stream's timing if a request is due, and returns whether it did. PipeWire replies with
    /// the state at its last cycle, so call this just after a packet has arrived.
    pub fn ask_timing(
        &mut self,
        command: fn(LatencyParams) -> Command,
        channel: u32,
    ) -> Result<bool, ProtocolError> {
        if self.timing_asked.is_some_and(|(asked, is_open)| is_open || asked.elapsed() < TIMING_EVERY) {
            return Ok(false);
        }
        self.timing_asked = Some((Instant::now(), true));
        let (mut packet, command) = ([0; 64], command(LatencyParams { channel, now: SystemTime::now() }));
        let length = protocol::encode_command_message(&mut packet[..], 0, &command, self.version)?;
        self.write(&packet[..length])?;
        Ok(true)
    }

    /// Records that the timing reply has arrived, and converts the server's timestamp to an `Instant`.
    pub fn timing_arrived(&mut self, stamp: SystemTime) -> Instant {
        let (age, now) = (stamp.elapsed().unwrap_or_default(), Instant::now());
        let asked = self.timing_asked.map_or(now, |(asked, _)| asked);
        self.timing_asked = Some((asked, false));
        now.checked_sub(age).map_or(asked, |stamped| stamped.max(asked))
    }

    /// Runs a stream on a thread of its own.
    pub fn spawn(self, name: &str, run: impl FnOnce(Self) + Send + 'static) -> io::Result<StreamThread> {
        let socket = self.socket.get_ref().try_clone()?;
        socket.set_read_timeout(None)?;
        let thread = thread::Builder::new().name(name.into()).spawn(move || run(self))?;
        Ok(StreamThread { socket, thread: Some(thread) })
    }
}

/// Dropping it closes the connection, which ends the stream and its thread.
pub struct StreamThread {
    socket: UnixStream,
    thread: Option<JoinHandle<()>>,
}

impl Drop for StreamThread {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// The time at which one frame of a stream is played or captured. The times of other frames follow from it.
#[derive(Clone, Copy)]
pub struct StreamTimestamp {
    pub frame: i64,
    pub time: Instant,
}

impl StreamTimestamp {
    pub fn time_of(self, frame: i64, rate: SampleRate) -> Instant {
        let apart = rate.duration(frame.abs_diff(self.frame) as usize);
        let time =
            if frame < self.frame { self.time.checked_sub(apart) } else { self.time.checked_add(apart) };
        time.unwrap_or(self.time)
    }
}
