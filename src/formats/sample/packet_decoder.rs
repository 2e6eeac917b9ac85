//! Runs one of symphonia's codecs on packets that Pianola has found itself. symphonia's own container readers skip
//! damage without saying so, which would shift everything after it.

use symphonia::core::{
    codecs::audio::{AudioCodecParameters, AudioDecoder},
    packet::Packet,
    units::{Duration, Timestamp},
};

pub struct PacketDecoder {
    decoder: Box<dyn AudioDecoder>,
    values: Vec<f32>,
}

impl PacketDecoder {
    pub fn new(parameters: &AudioCodecParameters) -> Result<Self, String> {
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(parameters, &Default::default())
            .map_err(|error| format!("is damaged ({error}); get an intact copy"))?;
        Ok(Self { decoder, values: Vec::new() })
    }

    /// Returns the interleaved samples, or `None` for a damaged packet. Only ADPCM needs to be told the `frames`.
    pub fn decode(&mut self, data: &[u8], frames: usize) -> Option<&[f32]> {
        let packet = Packet::new(0, Timestamp::ZERO, Duration::new(frames as u64), data);
        let audio = self.decoder.decode(&packet).ok()?;
        self.values.resize(audio.samples_interleaved(), 0.0);
        audio.copy_to_slice_interleaved(&mut self.values);
        Some(&self.values)
    }

    /// Forgets the earlier packets, since the next does not follow them.
    pub fn reset(&mut self) {
        self.decoder.reset();
    }
}
