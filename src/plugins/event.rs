//! What reaches a plug-in beside its audio, in a form that does not depend on its format.

use crate::{midi::Key, song::Dimension};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PluginEvent {
    /// The three bytes of a channel message.
    Midi([u8; 3]),
    /// The expression of a sounding note, in the units of [`Dimension`].
    Expression {
        channel: u8,
        key: Key,
        dimension: Dimension,
        value: f32,
    },
    Parameter {
        id: u32,
        value: f32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimedEvent {
    pub frame: u16,
    pub event: PluginEvent,
}

/// The song's position at the start of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Transport {
    pub is_playing: bool,
    pub quarters: f64,
    pub seconds: f64,
    /// In quarter notes per minute.
    pub tempo: f64,
    /// In quarter notes.
    pub bar_start: f64,
    /// From 0.
    pub bar: i32,
    /// The time signature's upper and lower number.
    pub meter: [u16; 2],
}

impl TimedEvent {
    pub const WORDS: usize = 3;

    pub fn to_words(self) -> [u32; Self::WORDS] {
        let (kind, subject, value) = match self.event {
            PluginEvent::Midi([status, first, second]) => {
                (0, u32::from_le_bytes([status, first, second, 0]), 0.0)
            }
            PluginEvent::Expression { channel, key, dimension, value } => {
                (1, u32::from_le_bytes([channel, key.get(), dimension as u8, 0]), value)
            }
            PluginEvent::Parameter { id, value } => (2, id, value),
        };
        [kind << 16 | u32::from(self.frame), subject, value.to_bits()]
    }

    pub fn of_words([head, subject, value]: [u32; Self::WORDS]) -> Option<Self> {
        let ([first, second, third, _], value) = (subject.to_le_bytes(), f32::from_bits(value));
        let event = match head >> 16 {
            0 => PluginEvent::Midi([first, second, third]),
            1 => PluginEvent::Expression {
                channel: first,
                key: Key::clamped(second.into()),
                dimension: *Dimension::ALL.get(usize::from(third))?,
                value,
            },
            _ => PluginEvent::Parameter { id: subject, value },
        };
        Some(Self { frame: head as u16, event })
    }
}

impl Transport {
    pub const WORDS: usize = 11;

    pub fn to_words(self) -> [u32; Self::WORDS] {
        let [[a, b], [c, d], [e, f], [g, h]] = [self.quarters, self.seconds, self.tempo, self.bar_start]
            .map(|number| [number.to_bits() as u32, (number.to_bits() >> 32) as u32]);
        let meter = u32::from(self.meter[0]) << 16 | u32::from(self.meter[1]);
        [a, b, c, d, e, f, g, h, self.bar as u32, meter, self.is_playing.into()]
    }

    pub fn of_words(words: [u32; Self::WORDS]) -> Self {
        let [quarters, seconds, tempo, bar_start] =
            [0, 2, 4, 6].map(|low| f64::from_bits(u64::from(words[low]) | u64::from(words[low + 1]) << 32));
        let [.., bar, meter, is_playing] = words;
        let meter = [(meter >> 16) as u16, meter as u16];
        Self { is_playing: is_playing != 0, quarters, seconds, tempo, bar_start, bar: bar as i32, meter }
    }

    /// Whether a plug-in that was told `self` can work out `later`, which comes this many seconds after it.
    pub fn leads_to(&self, later: &Self, seconds: f64) -> bool {
        let expected = self.seconds + if self.is_playing { seconds } else { 0.0 };
        (self.is_playing, self.tempo, self.meter) == (later.is_playing, later.tempo, later.meter)
            && (later.seconds - expected).abs() < 1e-5
    }
}
