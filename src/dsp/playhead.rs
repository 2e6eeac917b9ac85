//! Reads a signal at any speed, with the cheapest interpolation whose error cannot be heard.

use super::{
    BLOCK, Block, cubic, rounded_sinc,
    sinc::{self, FRACTION_BITS, Kernel, ReadPath, fixed},
};

/// The maximum error that a fast interpolator may add to the mix: -96 dBFS, the level of 16-bit dither.
const MOST_ERROR: f32 = 1.5e-5;
/// Blocks to wait before retrying cubic interpolation after its error was too high. The shorter wait applies if
/// the error was within 10 dB of the limit.
const BLOCKS_OF_SINC: [u8; 2] = [8, 32];
/// The maximum playback speed: five octaves up.
const LONGEST_STEP: f32 = 32.0;
const LONGEST_SHORT_STEP: i32 = fixed(cubic::LONGEST_STEP.min(sinc::LONGEST_PLAIN_STEP));

#[derive(Clone, Copy, Debug)]
pub struct Playhead {
    position: i64,
    /// Source frames per output frame, at the start and at the end of the next block.
    steps: Option<[i32; 2]>,
    /// The highest gain downstream, which decides how much interpolation error is audible.
    pub audibility: f32,
    blocks_of_sinc: u8,
}

impl Playhead {
    pub fn at(frame: f64) -> Self {
        let position = (frame * f64::from(1 << FRACTION_BITS)) as i64;
        Self { position, steps: None, audibility: 1.0, blocks_of_sinc: 0 }
    }

    #[inline]
    pub fn frame(&self) -> i64 {
        self.position >> FRACTION_BITS
    }

    /// Sets the playback speed to ramp to over the next block.
    #[inline]
    pub fn set_step(&mut self, step: f32) {
        let step = fixed(step.min(LONGEST_STEP));
        self.steps = Some([self.steps.map_or(step, |[_, last]| last), step]);
    }

    /// How many frames the interpolator reads ahead of the current position.
    pub fn reach(&self) -> usize {
        kernel_for(self.steps.unwrap_or_default()[1]).taps() / 2
    }

    pub fn needs_sinc(&self) -> bool {
        self.blocks_of_sinc > 0 || self.steps.is_some_and(|[_, step]| step > LONGEST_SHORT_STEP)
    }

    /// Renders one block. `fill(first, count, buffer)` must write at least `count` source frames, starting with
    /// frame `first`, to the start of `buffer`.
    #[inline]
    pub fn read(
        &mut self,
        PlayheadBuffer(window): &mut PlayheadBuffer,
        out: &mut Block,
        fill: impl FnOnce(i64, usize, &mut sinc::SincInput),
    ) {
        let steps @ [from, to] = self.steps.unwrap_or_default();
        self.steps = Some([to; 2]);
        let path = ReadPath::between(self.position & ((1 << FRACTION_BITS) - 1), steps);
        let wide = (from.max(to) > LONGEST_SHORT_STEP).then(|| kernel_for(from.max(to)));
        let (end, taps) = (path.after(BLOCK as i64), wide.map_or(rounded_sinc::TAPS, Kernel::taps));
        let lead = sinc::lead(taps);
        fill(self.frame() - lead as i64, end.frame() + 1 + taps, window);
        self.position += end.position - path.position;
        match wide {
            Some(kernel) => kernel.read(window, path, out),
            None if path.position == 0 && steps == [fixed(1.0); 2] => {
                out.copy_from_slice(&window[lead..][..BLOCK]);
            }
            None => self.interpolate(window, path, out),
        }
    }

    #[inline]
    fn interpolate(&mut self, window: &sinc::SincInput, path: ReadPath, out: &mut Block) {
        const LEAD: usize = sinc::lead(rounded_sinc::TAPS) - cubic::LEAD;
        let weight = (self.audibility * (1.0 / MOST_ERROR)).powi(2);
        if let (0, Some(source)) = (self.blocks_of_sinc, window[LEAD..].first_chunk()) {
            let error = cubic::read(source, path, out) * weight;
            if error < 1.0 {
                return;
            }
            self.blocks_of_sinc = BLOCKS_OF_SINC[usize::from(error > 10.0)];
        }
        self.blocks_of_sinc = self.blocks_of_sinc.saturating_sub(1);
        if !rounded_sinc::read(window, path, weight, out) {
            kernel_for(0).read(window, path, out);
        }
    }
}

fn kernel_for(step: i32) -> &'static Kernel {
    Kernel::for_step(step as f32 / fixed(1.0) as f32)
}

/// A scratch buffer for the source frames that one block can need.
#[repr(align(64))]
pub struct PlayheadBuffer(sinc::SincInput);

impl Default for PlayheadBuffer {
    fn default() -> Self {
        Self([0.0; _])
    }
}
