//! Converts a region to layers: their sources and trigger conditions.

use super::{Opcodes, SfzContext, shaping::LayerShaper};
use crate::{
    dsp::oscillator::Waveform,
    formats::sample::Sample,
    midi::Key,
    sound::{
        Layer, ModTarget, Source,
        link::{LinkInput, LinkTarget},
        sampler::{SampleLoop, SamplerSettings},
        subtractive::SubtractiveSettings,
        trigger::{KeySwitch, PolyphonyLimit, Trigger, TriggerEvent},
    },
};
use std::{collections::BTreeSet, sync::Arc};

const ON_OR_OFF: [(&str, bool); 2] = [("on", true), ("off", false)];

/// Warnings that are reported once for the whole instrument.
#[derive(Default)]
pub struct SfzWarnings {
    pub unsupported: BTreeSet<String>,
    pub faults: BTreeSet<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum SfzLoopMode {
    Not,
    OneShot,
    Always,
    WhileHeld,
}

/// One layer, or two for a stereo sample, or none if the region cannot sound.
pub fn layers(
    mut opcodes: Opcodes,
    sample: Option<&Sample>,
    sfz: &SfzContext,
    notes: &mut SfzWarnings,
) -> Vec<Layer> {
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
    let mut trigger = trigger(&mut opcodes, sfz);
    // A sample that is not started by a key press gets no note-off, so it must end by itself.
    let is_keyless =
        !matches!(trigger.when, TriggerEvent::Struck | TriggerEvent::First | TriggerEvent::Legato);
    trigger.oneshot = sample.is_some() && (oneshot || matches!(trigger.when, TriggerEvent::Controller(..)));
    let sources = match sample {
        Some(sample) => recorded(
            &mut opcodes,
            sample,
            if is_keyless { Some(SfzLoopMode::Not) } else { mode },
            &name,
            notes,
        ),
        None => generated(&name, notes).into_iter().collect(),
    };
    let Some(first) = sources.first() else { return Vec::new() };
    let mut layer = Layer { trigger, ..Layer::new(first.clone()) };
    let is_reachable = place(&mut opcodes, &mut layer, sample);
    let is_stereo = sources.len() == 2;
    let width = opcodes.number("width").unwrap_or(100.0);
    LayerShaper { opcodes: &mut opcodes, layer: &mut layer, sfz, is_stereo }.shape();
    if sample.is_none() && (is_keyless || name == "*silence") {
        layer.amp.sustain = 0.0;
    }
    notes.unsupported.extend(opcodes.unread());
    notes.faults.extend(
        opcodes.unreadable.iter().map(|opcode| format!("ignored {opcode}, whose value cannot be used")),
    );
    let spread = if is_stereo { width.clamp(-100.0, 100.0) / 100.0 } else { 0.0 };
    let side = |(source, side): (Source, f32)| {
        let mut layer = Layer { source, ..layer.clone() };
        layer.placement.pan += side * spread;
        for link in layer.links.iter_mut().filter(|link| link.aim == LinkTarget::Target(ModTarget::Width)) {
            (link.aim, link.amount) =
                (LinkTarget::Target(ModTarget::Pan), if is_stereo { side * link.amount } else { 0.0 });
        }
        layer
    };
    // Each side of a stereo sample is panned to one speaker, which would make it 3 dB louder than a mono sample.
    let level = if is_stereo { -3.01 } else { 0.0 };
    let mut layers: Vec<_> =
        sources.into_iter().zip([-1.0, 1.0]).filter(|_| is_reachable).map(side).collect();
    layers.iter_mut().for_each(|layer| layer.placement.level += level);
    layers
}

fn generated(name: &str, notes: &mut SfzWarnings) -> Option<Source> {
    let mut settings = SubtractiveSettings::default();
    let oscillator = &mut settings.oscillators[0];
    match name {
        "*sine" => oscillator.wave = Waveform::Sine,
        "*saw" => oscillator.wave = Waveform::Saw,
        "*square" => oscillator.wave = Waveform::Pulse,
        "*tri" | "*triangle" => oscillator.wave = Waveform::Triangle,
        "*noise" => (oscillator.level, settings.mix.noise) = (0.0, 1.0),
        "*silence" => oscillator.level = 0.0,
        _ => {
            notes.faults.insert(format!("skipped a region whose sample is \"{name}\""));
            return None;
        }
    }
    Some(Source::Subtractive(settings))
}

fn recorded(
    opcodes: &mut Opcodes,
    sample: &Sample,
    mode: Option<SfzLoopMode>,
    name: &str,
    notes: &mut SfzWarnings,
) -> Vec<Source> {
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
        notes.faults.insert(format!(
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
    [placement.lowvelocity, placement.highvelocity] = [("lovel", 1), ("hivel", 127)]
        .map(|(name, usual)| opcodes.whole(name).unwrap_or(usual).clamp(0, 127) as u8);
    keys.1 >= 0
}

fn trigger(opcodes: &mut Opcodes, sfz: &SfzContext) -> Trigger {
    let loss = opcodes.number("rt_decay").unwrap_or(0.0).max(0.0);
    let whens = [
        ("attack", TriggerEvent::Struck),
        ("first", TriggerEvent::First),
        ("legato", TriggerEvent::Legato),
        ("release", TriggerEvent::Released(loss)),
        ("release_key", TriggerEvent::KeyUp(loss)),
    ];
    let mut when = opcodes.choice("trigger", &whens).unwrap_or_default();
    if let Some((number, (low, high))) =
        [ranges(opcodes, "on_locc", "on_hicc"), ranges(opcodes, "start_locc", "start_hicc")]
            .into_iter()
            .flatten()
            .find(|(number, range)| *number < 128 && range.0 >= 0.0)
    {
        when = TriggerEvent::Controller(number as u8, low as u8..=high as u8);
    }
    let (length, position) = (
        opcodes.whole("seq_length").unwrap_or(1).clamp(1, 10_000),
        opcodes.whole("seq_position").unwrap_or(1).clamp(1, 10_000),
    );
    let off_time = opcodes.number("off_time").map(|seconds| seconds.max(0.001));
    let is_gentle =
        opcodes.choice("off_mode", &[("fast", false), ("time", false), ("normal", true)]) == Some(true);
    let fade = (!is_gentle).then(|| off_time.unwrap_or(0.006));
    let [ignores_sustain, ignores_sostenuto] =
        ["sustain_sw", "sostenuto_sw"].map(|name| opcodes.choice(name, &ON_OR_OFF) == Some(false));
    // A release sample plays whether or not its note has died away, at the note's own velocity.
    for (name, as_played) in [("rt_dead", "on"), ("sw_vel", "current")] {
        if opcodes.peek(name) == Some(as_played) {
            opcodes.text(name);
        }
    }
    // Release samples hold a voice from note-on, so a polyphony limit would cut them before they sound.
    let limits = Some(limits(opcodes, fade))
        .filter(|_| !matches!(when, TriggerEvent::Released(_) | TriggerEvent::KeyUp(_)));
    Trigger {
        limits: limits.unwrap_or_default(),
        ignores_sustain,
        ignores_sostenuto,
        when,
        conditions: conditions(opcodes, sfz),
        switches: switches(opcodes),
        turn: (length > 1).then_some((position as u32 - 1, length as u32)),
        oneshot: false,
        group: opcodes.whole("group").unwrap_or(0),
        off_by: opcodes.whole("off_by").filter(|&group| group != 0).map(|group| (group, fade)),
    }
}

fn limits(opcodes: &mut Opcodes, fade: Option<f32>) -> Vec<PolyphonyLimit> {
    let is_masking = opcodes.choice("note_selfmask", &ON_OR_OFF).unwrap_or(true);
    let limit = |(name, is_for_each_key)| {
        let notes = opcodes.whole(name).filter(|&notes| notes > 0)?.min(1 << 20) as usize;
        Some(PolyphonyLimit { notes, is_for_each_key, spares_louder: is_for_each_key && is_masking, fade })
    };
    [("note_polyphony", true), ("polyphony", false)].into_iter().filter_map(limit).collect()
}

/// The low and high value for each controller that either prefix names.
pub fn ranges(opcodes: &mut Opcodes, low: &str, high: &str) -> Vec<(u32, (f32, f32))> {
    let (lows, highs) = (opcodes.numbered(low), opcodes.numbered(high));
    let numbers: BTreeSet<u32> = lows.keys().chain(highs.keys()).copied().collect();
    numbers
        .into_iter()
        .map(|number| {
            (
                number,
                (lows.get(&number).copied().unwrap_or(0.0), highs.get(&number).copied().unwrap_or(127.0)),
            )
        })
        .collect()
}

/// A controller, or one of the values that ARIA numbers from 128 up.
pub fn input(number: u32, sfz: &SfzContext) -> Option<LinkInput> {
    Some(match number {
        7 | 10 | 11 => LinkInput::Controller(number as u8, sfz.initial.get(&number).copied()),
        // SFZ players start the rest at 0, where General MIDI centres some.
        0..128 => LinkInput::Controller(number as u8, Some(sfz.initial.get(&number).copied().unwrap_or(0.0))),
        128 => LinkInput::Bend,
        129 => LinkInput::Pressure,
        130 => LinkInput::KeyPressure,
        131 => LinkInput::Velocity,
        133 => LinkInput::Key,
        135 | 136 => LinkInput::Chance(number as u8),
        _ => return None,
    })
}

fn conditions(opcodes: &mut Opcodes, sfz: &SfzContext) -> Vec<(LinkInput, std::ops::Range<f32>)> {
    let controllers = ranges(opcodes, "locc", "hicc").into_iter();
    let mut conditions: Vec<_> = controllers
        .filter_map(|(number, (low, high))| Some((input(number, sfz)?, low..high + 1.0)))
        .collect();
    let mut bounded = |what: &str, input, edge: &dyn Fn(f32, bool) -> f32| {
        let (low, high) = (opcodes.number(&format!("lo{what}")), opcodes.number(&format!("hi{what}")));
        let range =
            low.map_or(f32::MIN, |low| edge(low, false))..high.map_or(f32::MAX, |high| edge(high, true));
        conditions.extend(low.or(high).map(|_| (input, range)));
    };
    bounded("chan", LinkInput::Channel, &|channel, is_high| channel - f32::from(!is_high));
    bounded("bend", LinkInput::Bend, &|bend, is_high| LinkInput::of_bend(bend + f32::from(is_high)));
    bounded("rand", LinkInput::Chance(0), &|share, _| if share >= 1.0 { 128.0 } else { 127.0 * share });
    conditions
}

fn switches(opcodes: &mut Opcodes) -> Vec<KeySwitch> {
    let mut key = |name| opcodes.key(name).filter(|&key| key >= 0).map(Key::clamped);
    let (low, high, default) = (key("sw_lokey"), key("sw_hikey"), key("sw_default"));
    let last = key("sw_last").map(|key| KeySwitch::Last {
        key,
        among: low.unwrap_or(key)..=high.unwrap_or(key),
        is_default: default == Some(key),
    });
    [
        last,
        key("sw_down").map(KeySwitch::Down),
        key("sw_up").map(KeySwitch::Up),
        key("sw_previous").map(KeySwitch::Previous),
    ]
    .into_iter()
    .flatten()
    .collect()
}
