//! JACK, and PipeWire's JACK interface. Pianola is one client with fixed port names, so a patchbay can
//! connect its inputs before a take and remember them. cpal would make two clients, named by process id.

use super::{
    AudioOutput, BuildEngine, CLIENT, OutputChoice,
    feeder::{Feeder, Health},
    host::{AudioOpenError, AudioStreamHandle, Host, OutputDevice},
    input::InputSink,
};
use crate::dsp::SampleRate;
use crossbeam_channel::{Receiver, Sender, bounded};
use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientOptions, ClientStatus, Control, LatencyType, Port,
    PortFlags, ProcessScope,
};
use std::{
    sync::{Arc, Weak},
    time::Instant,
};

const NAME: &str = "JACK";
const OUTPUTS: [&str; 2] = ["out_1", "out_2"];
const INPUTS: [&str; 2] = ["in_1", "in_2"];
/// The longest period that JACK and PipeWire allow.
const MOST_FRAMES: usize = 8192;

pub struct JackHost;

fn connect() -> Result<Client, AudioOpenError> {
    Client::new(CLIENT, ClientOptions::NO_START_SERVER)
        .map(|(client, _)| client)
        .map_err(|_| AudioOpenError::Absent)
}

impl Host for JackHost {
    fn name(&self) -> &'static str {
        NAME
    }

    fn cards(&self) -> Vec<OutputDevice> {
        let card = |client: Client| OutputDevice {
            host: NAME,
            id: self.id_of("output"),
            name: NAME.into(),
            is_default: true,
            rates: vec![client.sample_rate()],
        };
        connect().into_iter().map(card).collect()
    }

    fn inputs(&self) -> Vec<(String, String)> {
        connect().into_iter().map(|_| (self.id_of("input"), NAME.into())).collect()
    }

    /// The server decides the rate and the buffer.
    fn play(
        &self,
        _: Option<&str>,
        _: &OutputChoice,
        build: BuildEngine,
    ) -> Result<AudioOutput, AudioOpenError> {
        let client = connect()?;
        let rate = SampleRate(client.sample_rate());
        let (feeder, health) = Feeder::new(build(rate), rate);
        let session = JackSession::start(client, Some(feeder), Arc::clone(&health))?;
        session.connect_to_hardware(OUTPUTS, PortFlags::IS_INPUT);
        health.thread.guard();
        Ok(AudioOutput::playing(Box::new(session), NAME, NAME.into(), health, rate))
    }

    fn record(
        &self,
        _: Option<&str>,
        output: &AudioOutput,
        input_sink: InputSink,
    ) -> Result<(AudioStreamHandle, SampleRate), AudioOpenError> {
        let playing = output.stream.as_ref().and_then(|stream| stream.downcast_ref::<Arc<JackSession>>());
        let session =
            playing.cloned().map_or_else(|| JackSession::start(connect()?, None, Arc::default()), Ok)?;
        session.returned.try_iter().for_each(drop);
        session
            .input_sinks
            .try_send(Some(input_sink))
            .map_err(|_| AudioOpenError::Failed("JACK is not responding".into()))?;
        let rate = SampleRate(session.client.as_client().sample_rate());
        let recording = JackRecording {
            links: session.connect_to_hardware(INPUTS, PortFlags::IS_OUTPUT),
            session: Arc::downgrade(&session),
            _own_session: playing.is_none().then_some(session),
        };
        Ok((Box::new(recording), rate))
    }
}

/// An active client.
struct JackSession {
    client: AsyncClient<JackNotifications, JackProcess>,
    /// `None` ends a recording.
    input_sinks: Sender<Option<InputSink>>,
    /// The audio thread sends old sinks back here, so that it does not have to free them.
    returned: Receiver<InputSink>,
}

impl JackSession {
    fn start(
        client: Client,
        feeder: Option<Feeder>,
        health: Arc<Health>,
    ) -> Result<Arc<Self>, AudioOpenError> {
        let output = |name| client.register_port(name, AudioOut::default());
        let input = |name| client.register_port(name, AudioIn::default());
        let ((input_sinks, inbox), (outbox, returned)) = (bounded(4), bounded(8));
        let process = JackProcess {
            outputs: [output(OUTPUTS[0])?, output(OUTPUTS[1])?],
            inputs: [input(INPUTS[0])?, input(INPUTS[1])?],
            frames: vec![[0.0; 2]; MOST_FRAMES],
            rate: SampleRate(client.sample_rate()),
            feeder,
            input_sink: None,
            inbox,
            outbox,
        };
        let notifications = JackNotifications { health, rate: client.sample_rate() };
        Ok(Arc::new(Self { client: client.activate_async(notifications, process)?, input_sinks, returned }))
    }

    /// Connects these ports to the sound card's first ports, unless a patchbay has connected them already.
    /// Returns the new connections, source first.
    fn connect_to_hardware(&self, ports: [&str; 2], direction: PortFlags) -> Vec<[String; 2]> {
        let client = self.client.as_client();
        let own = ports.map(|port| format!("{}:{port}", client.name()));
        let is_linked = |name: &String| {
            client.port_by_name(name).is_some_and(|port| port.connected_count().unwrap_or(0) > 0)
        };
        if own.iter().any(is_linked) {
            return Vec::new();
        }
        // On PipeWire, these names stand for the desktop's default devices.
        let system =
            if direction == PortFlags::IS_INPUT { "system:playback_.*" } else { "system:capture_.*" };
        let mut found = [Some(system), None]
            .into_iter()
            .map(|name| client.ports(name, Some("audio"), direction | PortFlags::IS_PHYSICAL));
        let hardware = found.find(|ports| !ports.is_empty()).unwrap_or_default();
        let link = |(own, other)| if direction == PortFlags::IS_INPUT { [own, other] } else { [other, own] };
        let links = own.into_iter().zip(hardware).map(link);
        links.filter(|[from, to]| client.connect_ports_by_name(from, to).is_ok()).collect()
    }
}

/// A recording in progress. It holds the output's client weakly, since a live client keeps its name reserved.
struct JackRecording {
    session: Weak<JackSession>,
    _own_session: Option<Arc<JackSession>>,
    links: Vec<[String; 2]>,
}

impl Drop for JackRecording {
    fn drop(&mut self) {
        let Some(session) = self.session.upgrade() else { return };
        let _ = session.input_sinks.try_send(None);
        for [from, to] in &self.links {
            let _ = session.client.as_client().disconnect_ports_by_name(from, to);
        }
    }
}

struct JackProcess {
    outputs: [Port<AudioOut>; 2],
    inputs: [Port<AudioIn>; 2],
    frames: Vec<[f32; 2]>,
    rate: SampleRate,
    feeder: Option<Feeder>,
    input_sink: Option<InputSink>,
    inbox: Receiver<Option<InputSink>>,
    outbox: Sender<InputSink>,
}

impl jack::ProcessHandler for JackProcess {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let rate = self.rate;
        let duration = |frames: u32| rate.duration(frames as usize);
        let before = |instant: Instant, frames| instant.checked_sub(duration(frames)).unwrap_or(instant);
        let elapsed = scope.frames_since_cycle_start();
        let cycle_start = before(Instant::now(), elapsed);
        while let Ok(next) = self.inbox.try_recv() {
            if let Some(old) = std::mem::replace(&mut self.input_sink, next) {
                let _ = self.outbox.try_send(old);
            }
        }
        let frames = &mut self.frames[..MOST_FRAMES.min(scope.n_frames() as usize)];
        if let Some(input_sink) = &mut self.input_sink {
            let [left, right] = self.inputs.each_ref().map(|port| port.as_slice(scope));
            frames.iter_mut().zip(left.iter().zip(right)).for_each(|(frame, (&a, &b))| *frame = [a, b]);
            let latency = self.inputs.iter().map(|port| port.get_latency_range(LatencyType::Capture).1).max();
            input_sink.take(frames.as_flattened(), 2, before(cycle_start, latency.unwrap_or(0)));
        }
        // An unconnected port reports no latency, but its output is still one period late.
        let latency = self.outputs[0].get_latency_range(LatencyType::Playback).1.max(scope.n_frames());
        match &mut self.feeder {
            Some(feeder) => feeder.fill(frames.as_flattened_mut(), 2, cycle_start + duration(latency)),
            None => frames.fill([0.0; 2]),
        }
        for (side, port) in self.outputs.iter_mut().enumerate() {
            port.as_mut_slice(scope).iter_mut().zip(&*frames).for_each(|(out, frame)| *out = frame[side]);
        }
        Control::Continue
    }
}

struct JackNotifications {
    health: Arc<Health>,
    rate: u32,
}

impl jack::NotificationHandler for JackNotifications {
    #[expect(unsafe_code, reason = "JACK calls this like a signal handler, and it only stores to an atomic")]
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.health.mark_lost();
    }

    /// The engine is built for one sample rate, so a change of rate means reopening the output.
    fn sample_rate(&mut self, _: &Client, rate: u32) -> Control {
        if rate != self.rate {
            self.health.mark_lost();
        }
        Control::Continue
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.health.count_dropout();
        Control::Continue
    }
}

impl From<jack::Error> for AudioOpenError {
    fn from(error: jack::Error) -> Self {
        Self::Failed(format!("JACK reported an error ({error})"))
    }
}
