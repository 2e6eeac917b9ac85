//! Controller numbers and their names.

super::ranged!(
    /// The number of a control change.
    Controller,
    0..=127
);

macro_rules! named {
    ($($number:literal $($constant:ident)? : $name:literal,)*) => {
        impl Controller {
            $($(pub const $constant: Self = Self($number);)?)*

            pub fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($number => Some($name),)*
                    _ => None,
                }
            }
        }
    };
}

named! {
    0 BANK: "Bank",
    1 MODULATION: "Modulation",
    2: "Breath",
    4: "Foot",
    5 PORTAMENTO_TIME: "Portamento time",
    6 DATA: "Data entry",
    7 VOLUME: "Volume",
    8: "Balance",
    10 PAN: "Pan",
    11 EXPRESSION: "Expression",
    32 BANK_FINE: "Bank, fine",
    38 DATA_FINE: "Data entry, fine",
    64 SUSTAIN: "Sustain pedal",
    65 PORTAMENTO: "Portamento",
    66 SOSTENUTO: "Sostenuto pedal",
    67 SOFT: "Soft pedal",
    68: "Legato",
    71 RESONANCE: "Resonance",
    72 RELEASE_TIME: "Release time",
    73 ATTACK_TIME: "Attack time",
    74 BRIGHTNESS: "Brightness",
    75 DECAY_TIME: "Decay time",
    76 VIBRATO_RATE: "Vibrato rate",
    77 VIBRATO_DEPTH: "Vibrato depth",
    78 VIBRATO_DELAY: "Vibrato delay",
    84 PORTAMENTO_FROM: "Portamento from key",
    91 REVERB: "Reverb",
    92: "Tremolo",
    93 CHORUS: "Chorus",
    94: "Detune",
    95: "Phaser",
    96 DATA_UP: "Data increment",
    97 DATA_DOWN: "Data decrement",
    98 NRPN_FINE: "NRPN, fine",
    99 NRPN: "NRPN",
    100 RPN_FINE: "RPN, fine",
    101 RPN: "RPN",
    120 ALL_SOUND_OFF: "All sound off",
    121 RESET_CONTROLLERS: "Reset all controllers",
    122: "Local control",
    123 ALL_NOTES_OFF: "All notes off",
    124 OMNI_OFF: "Omni off",
    125 OMNI_ON: "Omni on",
    126 MONO: "Mono mode",
    127 POLY: "Poly mode",
}
