//! Converts a region to layers: their sources and ranges.

use super::{Opcodes, SfzContext, shaping::LayerShaper, triggers};
use crate::{
    dsp::{hertz_of_pitch, oscillator::Waveform},
    formats::sample::Sample,
    midi::Key,
    song::Zone,
    sound::{
        Layer, ModTarget, Source,
        flex::FlexTarget,
        key_history::KeySet,
        link::{LinkInput, LinkTarget},
        sampler::{SampleLoop, SamplerSettings},
        subtractive::SubtractiveSettings,
        trigger::TriggerEvent,
    },
};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
enum SfzLoopMode {
    Not,
    OneShot,
    Always,
    WhileHeld,
}

/// One layer, or two for a stereo sample, or none if the region cannot sound.
pub fn layers(opcodes: &mut Opcodes, zone: &Zone, sample: Option<&Sample>, sfz: &SfzContext) -> Vec<Layer> {
    let name = opcodes.text("sample").unwrap_or_default();
    let modes = [
        ("no_loop", SfzLoopMode::Not),
        ("one_shot", SfzLoopMode::OneShot),
        ("loop_continuous", SfzLoopMode::Always),
        ("loop_sustain", SfzLoopMode::WhileHeld),
    ];
    let mode = opcodes.choice("loop_mode", &modes);
    let oneshot =
        mode == Some(SfzLoopMode::OneShot) || opcodes.peek("count").is_some_and(|count| count != "0");
    let (keys, has_off_time) = (zone.keys(), opcodes.peek("off_time").is_some());
    let keys = KeySet::of(Key::clamped(*keys.start())..=Key::clamped(*keys.end()));
    let mut trigger = triggers::trigger(opcodes, zone, keys, sfz);
    trigger.reads_earlier_keys |= trigger
        .conditions
        .iter()
        .any(|(input, _)| matches!(input, LinkInput::Interval | LinkInput::Distance));
    // A sample that is not started by a key press gets no note-off, so it must end by itself.
    let is_keyless =
        !matches!(trigger.when, TriggerEvent::Struck | TriggerEvent::First | TriggerEvent::Legato);
    let is_oscillator =
        opcodes.choice("oscillator", &[("on", true), ("off", false), ("auto", false)]) == Some(true);
    let cycle = sample.filter(|_| is_oscillator).map(|sample| {
        sample.markers.cycle.filter(|frames| (1..sample.len()).contains(frames)).unwrap_or(sample.len())
    });
    let is_endless = sample.is_none() || is_oscillator;
    // The sampler picks an interpolation whose error is inaudible, and there is one output.
    _ = ["sample_quality", "oscillator_quality"].map(|name| opcodes.number(name));
    opcodes.accept("output", "0");
    trigger.oneshot = !is_endless && (oneshot || matches!(trigger.when, TriggerEvent::Controller(..)));
    let sources = match (sample, cycle) {
        (Some(sample), Some(frames)) => single_cycle(sample, frames),
        (Some(sample), None) => {
            recorded(opcodes, sample, if is_keyless { Some(SfzLoopMode::Not) } else { mode }, &name)
        }
        (None, _) => generated(&name, opcodes).into_iter().collect(),
    };
    let Some(first) = sources.first() else {
        opcodes.forget_unread();
        return Vec::new();
    };
    let mut layer = Layer { trigger, ..Layer::new(first.clone()) };
    let is_reachable = place(opcodes, &mut layer, sample.filter(|_| !is_oscillator));
    if let Some((sample, frames)) = sample.zip(cycle) {
        tune_cycle(opcodes, &mut layer, sample.rate(), frames.max(1));
    }
    let width = opcodes.number("width").unwrap_or(100.0).clamp(-100.0, 100.0) / 100.0;
    LayerShaper::new(opcodes, &mut layer, sfz, sources.len() == 2).with_off_curve(has_off_time).shape();
    if is_endless && (is_keyless || name == "*silence") {
        layer.amp.sustain = 0.0;
    }
    let sides = if sources.len() == 2 { [-1.0, 1.0] } else { [0.0; 2] };
    let sources = sources.into_iter().zip(sides).filter(|_| is_reachable);
    sources.map(|(source, side)| on_side(Layer { source, ..layer.clone() }, side, width)).collect()
}

/// Pans a layer to its side of a stereo sample, which is -1 or 1, or 0 for a mono sample. Width becomes pan.
fn on_side(mut layer: Layer, side: f32, width: f32) -> Layer {
    layer.placement.pan += side * width;
    // Each side of a stereo sample is panned to one speaker, which would make it 3 dB louder than a mono sample.
    layer.placement.level -= 3.01 * side.abs();
    for link in layer.links.iter_mut().filter(|link| link.aim == LinkTarget::Target(ModTarget::Width)) {
        (link.aim, link.amount) = (LinkTarget::Target(ModTarget::Pan), side * link.amount);
    }
    let routes = layer.flex.iter_mut().flat_map(|flex| &mut flex.routes);
    for route in routes.filter(|route| route.to == FlexTarget::Voice(ModTarget::Width)) {
        (route.to, route.scale) = (FlexTarget::Voice(ModTarget::Pan), side * route.scale);
    }
    layer
}

fn generated(name: &str, opcodes: &mut Opcodes) -> Option<Source> {
    let mut settings = SubtractiveSettings::default();
    let oscillator = &mut settings.oscillators[0];
    match name {
        "*sine" => oscillator.wave = Waveform::Sine,
        "*saw" => oscillator.wave = Waveform::Saw,
        "*square" => oscillator.wave = Waveform::Pulse,
        "*tri" | "*triangle" => oscillator.wave = Waveform::Triangle,
        "*noise" | "*gnoise" => (oscillator.level, settings.mix.noise) = (0.0, 1.0),
        "*silence" => oscillator.level = 0.0,
        _ => {
            opcodes.note(format!("skipped a region whose sample is \"{name}\""));
            return None;
        }
    }
    Some(Source::Subtractive(settings))
}

/// Loops the first `frames` of a sample as one cycle of a waveform.
fn single_cycle(sample: &Sample, frames: usize) -> Vec<Source> {
    let looped =
        SampleLoop { frames: 0..frames, ping_pong: false, until_release: false, crossfade: 0, repeats: None };
    let source = |wave| {
        Source::Sampler(SamplerSettings {
            wave: Arc::clone(wave),
            span: 0..frames,
            looped: Some(looped.clone()),
            is_reversed: false,
        })
    };
    sample.waves.iter().map(source).collect()
}

/// Tunes a cycle to the keyboard, and warns if the region has keys that are too high for it.
fn tune_cycle(opcodes: &mut Opcodes, layer: &mut Layer, rate: u32, frames: usize) {
    /// A playhead moves at most 32 frames for each frame of output. This assumes an output of 44.1 kHz.
    const MOST_FRAMES_A_SECOND: f32 = 32.0 * 44_100.0;
    let highest = MOST_FRAMES_A_SECOND / frames as f32;
    if hertz_of_pitch(layer.placement.highkey.into()) > highest {
        let name = opcodes.spelled("oscillator");
        opcodes.note(format!(
            "with {name}=on, a cycle of {frames} frames plays flat above about {highest:.0} Hz"
        ));
    }
    layer.placement.tune += 12.0 * (hertz_of_pitch(60.0) * frames as f32 / rate as f32).log2();
}

fn recorded(opcodes: &mut Opcodes, sample: &Sample, mode: Option<SfzLoopMode>, name: &str) -> Vec<Source> {
    // SFZ end positions are inclusive.
    let past = |last: i64| (last + 1).max(0) as usize;
    let end = opcodes.whole("end").map_or(sample.len(), past).min(sample.len());
    let start = opcodes.whole("offset").map_or(0, |offset| offset.max(0) as usize).min(end);
    let (own_start, own_end) =
        (opcodes.whole("loop_start").map(|start| start.max(0) as usize), opcodes.whole("loop_end").map(past));
    let embedded = sample.markers.looped.clone();
    let mode = mode.unwrap_or(if embedded.is_some() || own_end.is_some() {
        SfzLoopMode::Always
    } else {
        SfzLoopMode::Not
    });
    let fallback = embedded.unwrap_or(0..sample.len());
    let mut frames = own_start.unwrap_or(fallback.start)..own_end.unwrap_or(fallback.end);
    let loops = matches!(mode, SfzLoopMode::Always | SfzLoopMode::WhileHeld);
    // Many editors write an end that is one too far.
    if loops && (frames.end > sample.len() + 1 || frames.is_empty()) {
        opcodes.note(format!(
            "{name}: the loop from {} to {} does not fit its {} frames, and is clamped",
            frames.start,
            frames.end.saturating_sub(1),
            sample.len()
        ));
    }
    frames.end = frames.end.min(sample.len());
    let mut looped = SampleLoop {
        frames: if frames.is_empty() { 0..sample.len() } else { frames },
        ping_pong: opcodes
            .choice("loop_type", &[("forward", false), ("alternate", true)])
            .unwrap_or(sample.markers.is_ping_pong),
        until_release: mode == SfzLoopMode::WhileHeld,
        crossfade: (opcodes.number("loop_crossfade").unwrap_or(0.0) * sample.rate() as f32).min(1e9) as usize,
        repeats: opcodes
            .whole("loop_count")
            .filter(|&count| count > 0)
            .map(|count| count.min(1 << 20) as u32),
    };
    let count = opcodes.whole("count").unwrap_or(0).min(1 << 20);
    if count > 0 {
        looped = SampleLoop {
            frames: start..end,
            ping_pong: false,
            until_release: false,
            crossfade: 0,
            repeats: Some(count as u32 - 1),
        };
    }
    let (looped, is_reversed) = (
        (loops || count > 0).then_some(looped),
        opcodes.choice("direction", &[("forward", false), ("reverse", true)]) == Some(true),
    );
    let source = |wave| {
        Source::Sampler(SamplerSettings {
            wave: Arc::clone(wave),
            span: start..end,
            looped: looped.clone(),
            is_reversed,
        })
    };
    sample.waves.iter().map(source).collect()
}

/// Sets the key range, velocity range and tuning, and returns whether the layer can be triggered.
fn place(opcodes: &mut Opcodes, layer: &mut Layer, sample: Option<&Sample>) -> bool {
    let embedded = sample.and_then(|sample| sample.markers.root);
    if opcodes.peek("pitch_keycenter") == Some("sample") {
        opcodes.text("pitch_keycenter");
    }
    let root = opcodes
        .key("pitch_keycenter")
        .filter(|&root| root >= 0)
        .map(|root| root as f32)
        .or(embedded)
        .unwrap_or(60.0);
    let (mut keys, placement) =
        ((opcodes.key("lokey").unwrap_or(0), opcodes.key("hikey").unwrap_or(127)), &mut layer.placement);
    placement.keytrack = opcodes.number("pitch_keytrack").unwrap_or(100.0).clamp(-1200.0, 1200.0) / 100.0;
    let own = opcodes.number("transpose").unwrap_or(0.0) + opcodes.number("tune").unwrap_or(0.0) / 100.0;
    placement.tune =
        own + (60.0 - root) * placement.keytrack + if sample.is_none() { root - 60.0 } else { 0.0 };
    if matches!(layer.trigger.when, TriggerEvent::Controller(..)) {
        (keys, placement.tune) = ((0, 127), own);
    }
    (placement.lowkey, placement.highkey) = (Key::clamped(keys.0).get(), Key::clamped(keys.1).get());
    let velocities = ["lovel", "hivel"].map(|name| opcodes.whole(name));
    [placement.lowvelocity, placement.highvelocity] =
        [velocities[0].unwrap_or(1), velocities[1].unwrap_or(127)]
            .map(|velocity| velocity.clamp(0, 127) as u8);
    // A key of -1 is the usual way to keep notes from starting a region.
    if keys.1 >= 0 && keys.0 > keys.1 {
        opcodes.note(format!("regions with lokey={} above hikey={} never play", keys.0, keys.1));
    }
    if let [Some(low), Some(high)] = velocities
        && low > high
    {
        opcodes.note(format!("regions with lovel={low} above hivel={high} never play"));
    }
    keys.1 >= 0 && keys.0 <= keys.1
}
