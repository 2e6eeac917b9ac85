//! The PulseAudio playback stream.

use super::{
    PulseRoute,
    connection::{self, Packet, PulseConnection, StreamThread, StreamTimestamp},
};
use crate::devices::audio::feeder::Feeder;
use pulseaudio::protocol::{
    self, Command, CommandTag, CreatePlaybackStreamReply, DESCRIPTOR_SIZE, Descriptor, DescriptorFlags,
    PlaybackLatency, PlaybackStreamParams, ProtocolError, Request, ServerInfo, stream::BufferAttr,
};
use std::time::{Duration, Instant};

const FRAME_BYTES: u32 = 8;

/// `frames` is the size of a buffer. The route has two channels.
pub fn start(
    mut connection: PulseConnection,
    PulseRoute { device, channels, flags }: PulseRoute,
    frames: u32,
    feeder: Feeder,
) -> Result<StreamThread, ProtocolError> {
    let bytes = frames * FRAME_BYTES;
    let parameters = PlaybackStreamParams {
        sample_spec: connection::floats(&channels, feeder.rate),
        channel_map: channels,
        sink_name: device,
        // Both servers give the device half of the target length that remains after two requests. So the
        // device gets one buffer, and two wait in the queue.
        buffer_attr: BufferAttr {
            target_length: 3 * bytes,
            minimum_request_length: bytes / 2,
            ..Default::default()
        },
        flags,
        props: connection::properties("Playback"),
        ..Default::default()
    };
    let server: ServerInfo = connection.ask(&Command::GetServerInfo)?;
    let reply: CreatePlaybackStreamReply = connection.ask(&Command::CreatePlaybackStream(parameters))?;
    let mut playback = PulsePlayback {
        channel: reply.channel,
        samples: vec![0.0; 2 * frames as usize],
        packet: vec![0; DESCRIPTOR_SIZE + bytes as usize],
        requested: reply.requested_bytes.into(),
        written: 0,
        when_asked: (0, 0),
        timestamp: None,
        is_pipewire: server.server_name.is_some_and(|name| name.to_string_lossy().contains("PipeWire")),
        feeder,
    };
    Ok(connection.spawn("audio output", move |mut connection| {
        let _ = playback.run(&mut connection);
        playback.feeder.health.mark_lost();
    })?)
}

struct PulsePlayback {
    feeder: Feeder,
    channel: u32,
    samples: Vec<f32>,
    packet: Vec<u8>,
    /// Bytes that the server has requested. Only whole buffers are sent, so this can be negative.
    requested: i64,
    /// In frames.
    written: i64,
    /// The frames written when the timing was requested, and the frames in the server's preceding request.
    when_asked: (i64, i64),
    is_pipewire: bool,
    timestamp: Option<StreamTimestamp>,
}

impl PulsePlayback {
    /// Returns when the stream has ended.
    fn run(&mut self, connection: &mut PulseConnection) -> Result<(), ProtocolError> {
        loop {
            while self.requested > 0 {
                self.send_buffer(connection)?;
            }
            match connection.next_packet()? {
                Packet::Control(CommandTag::Request, fields) => {
                    let length = fields.read::<Request>()?.length;
                    self.requested += i64::from(length);
                    if connection.ask_timing(Command::GetPlaybackLatency, self.channel)? {
                        self.when_asked = (self.written, (length / FRAME_BYTES).into());
                    }
                }
                Packet::Control(CommandTag::Reply, fields) => {
                    let latency: PlaybackLatency = fields.read()?;
                    self.take_timing(latency, connection.timing_arrived(latency.remote_time));
                }
                Packet::Control(CommandTag::Underflow, _) => self.feeder.health.count_dropout(),
                Packet::Control(CommandTag::PlaybackStreamKilled | CommandTag::Error, _) => return Ok(()),
                _ => {}
            }
        }
    }

    fn take_timing(&mut self, latency: PlaybackLatency, at: Instant) {
        let queued = latency.write_offset.saturating_sub(latency.read_offset) / i64::from(FRAME_BYTES);
        let time = at.checked_add(Duration::from_micros(latency.sink_usec)).unwrap_or(at);
        // PipeWire reports the delay of the first frame of the cycle that it has just consumed and requested again.
        let (written, cycle) = self.when_asked;
        let frame = written - queued.max(0) - if self.is_pipewire { cycle } else { 0 };
        self.timestamp = Some(StreamTimestamp { frame, time });
    }

    fn send_buffer(&mut self, connection: &mut PulseConnection) -> Result<(), ProtocolError> {
        let (now, rate) = (Instant::now(), self.feeder.rate);
        let heard = self.timestamp.map_or(now, |timestamp| timestamp.time_of(self.written, rate).max(now));
        self.feeder.fill(&mut self.samples, 2, heard);
        let (mut header, sound) = self.packet.split_at_mut(DESCRIPTOR_SIZE);
        let (length, flags) = (sound.len() as u32, DescriptorFlags::empty());
        protocol::write_descriptor(
            &mut header,
            &Descriptor { length, channel: self.channel, offset: 0, flags },
        )?;
        sound
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(&self.samples)
            .for_each(|(bytes, value)| *bytes = value.to_le_bytes());
        self.requested -= i64::from(length);
        self.written += i64::from(length / FRAME_BYTES);
        Ok(connection.write(&self.packet)?)
    }
}
