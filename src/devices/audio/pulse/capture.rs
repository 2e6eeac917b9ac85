//! The PulseAudio recording stream.

use super::{
    PulseRoute,
    connection::{self, Packet, PulseConnection, StreamThread, StreamTimestamp},
};
use crate::{
    devices::audio::{PREFERRED_BUFFER, input::InputSink},
    dsp::SampleRate,
};
use pulseaudio::protocol::{
    Command, CommandTag, CreateRecordStreamReply, ProtocolError, RecordLatency, RecordStreamParams,
    stream::BufferAttr,
};
use std::time::{Duration, Instant};

pub fn start(
    mut connection: PulseConnection,
    PulseRoute { device, channels, flags }: PulseRoute,
    rate: SampleRate,
    input_sink: InputSink,
) -> Result<StreamThread, ProtocolError> {
    let count = channels.num_channels().max(1);
    let parameters = RecordStreamParams {
        sample_spec: connection::floats(&channels, rate),
        channel_map: channels,
        source_name: device,
        // By default the servers deliver two seconds at a time. The queue keeps its full length, so Pianola
        // can stall for about ten seconds without losing audio.
        buffer_attr: BufferAttr {
            fragment_size: PREFERRED_BUFFER * 4 * u32::from(count),
            ..Default::default()
        },
        flags,
        props: connection::properties("Recording"),
        ..Default::default()
    };
    let reply: CreateRecordStreamReply = connection.ask(&Command::CreateRecordStream(parameters))?;
    let mut capture = PulseCapture {
        channel: reply.channel,
        channels: count.into(),
        rate,
        input_sink,
        received: 0,
        timestamp: None,
        upcoming: None,
    };
    Ok(connection.spawn("audio input", move |mut connection| _ = capture.run(&mut connection))?)
}

struct PulseCapture {
    input_sink: InputSink,
    channel: u32,
    channels: usize,
    rate: SampleRate,
    /// In frames.
    received: i64,
    timestamp: Option<StreamTimestamp>,
    /// A timestamp is valid only from its own frame on, since the server may have dropped audio before it.
    upcoming: Option<StreamTimestamp>,
}

impl PulseCapture {
    /// Returns when the stream has ended.
    fn run(&mut self, connection: &mut PulseConnection) -> Result<(), ProtocolError> {
        loop {
            match connection.next_packet()? {
                Packet::Sound(bytes) => {
                    self.take_sound(bytes);
                    connection.ask_timing(Command::GetRecordLatency, self.channel)?;
                }
                Packet::Control(CommandTag::Reply, fields) => {
                    let latency: RecordLatency = fields.read()?;
                    self.take_timing(latency, connection.timing_arrived(latency.remote_time));
                }
                Packet::Control(CommandTag::RecordStreamKilled | CommandTag::Error, _) => return Ok(()),
                _ => {}
            }
        }
    }

    fn take_timing(&mut self, latency: RecordLatency, at: Instant) {
        let queued = latency.write_offset.saturating_sub(latency.read_offset) / (4 * self.channels as i64);
        // A monitor source captures an output's audio before the speakers play it.
        let [ahead, behind] = [latency.sink_usec, latency.source_usec].map(Duration::from_micros);
        let time = at.checked_add(ahead).and_then(|time| time.checked_sub(behind)).unwrap_or(at);
        let timestamp = StreamTimestamp { frame: self.received + queued.max(0), time };
        // After an overrun PipeWire drops its queue, so a later answer can be for an earlier frame.
        self.upcoming = self.upcoming.into_iter().chain([timestamp]).min_by_key(|own| own.frame);
    }

    fn take_sound(&mut self, bytes: &[u8]) {
        let mut samples = [0f32; 512];
        let end = self.received + (bytes.len() / 4 / self.channels) as i64;
        let arrival = StreamTimestamp { frame: end, time: Instant::now() };
        for part in bytes.as_chunks().0.chunks(samples.len()) {
            self.timestamp = self.upcoming.take_if(|next| next.frame <= self.received).or(self.timestamp);
            samples.iter_mut().zip(part).for_each(|(sample, &bytes)| *sample = f32::from_le_bytes(bytes));
            let captured = self.timestamp.unwrap_or(arrival).time_of(self.received, self.rate);
            self.input_sink.take(&samples[..part.len()], self.channels, captured);
            self.received += (part.len() / self.channels) as i64;
        }
    }
}
