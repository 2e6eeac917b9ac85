//! Keeps the playing song aligned with the sync master.

use super::{Follower, FollowerContext};
use crate::{
    dsp::{BLOCK, Frame},
    engine::{clock::BlockClock, playback_rate::PlaybackRate, snapshot::Snapshot},
    song::Tick,
};

/// If the song is further than this from the master, it jumps. Otherwise it speeds up or slows down.
const JUMP_SECONDS: f64 = 0.5;
const CATCH_UP_SECONDS: f64 = 0.01;
const MOST_HURRY: f64 = 3.0;
/// Audio clips play at normal speed to keep their pitch, and jump back into place once they drift this far.
const SLIP_SECONDS: f64 = 0.01;

impl Follower {
    /// Sets the stride that takes the song to where the master is when this block has been heard.
    pub(super) fn keep_up(&mut self, now: f64, transport: &mut FollowerContext) {
        let (place, block) = (self.estimator.place(now) + self.origin, self.block_seconds());
        let [from, to] = [place, place + block / self.estimator.period()]
            .map(|steps| self.song_seconds(steps, transport.snapshot));
        let (speed, rate) = ((to - from) / block, f64::from(self.rate.0));
        let behind = from - transport.sequencer.frame().0 as f64 / rate;
        if !transport.sequencer.is_rolling() || behind.abs() > JUMP_SECONDS * speed.max(0.1) {
            return self.join(place, to, transport);
        }
        let hurry = (behind / CATCH_UP_SECONDS).clamp(-speed, (MOST_HURRY - 1.0) * speed);
        let stride = (speed + hurry) * BLOCK as f64 + self.carry;
        self.carry = stride.fract();
        transport.sequencer.playback_rate =
            PlaybackRate { stride: stride as i64, speed, may_loop: self.frames.is_none() };
        // Timestamps are extrapolated at a steady speed, so a song that is catching up has to send more of them.
        if behind.abs() > 1e-3 {
            transport.sequencer.announce();
        }
    }

    /// Jumps to the master's position. If the block `ends` (in song seconds) before the song begins, waits at the
    /// start.
    fn join(&mut self, place: f64, ends: f64, transport: &mut FollowerContext) {
        if ends > 0.0 {
            let within = self.within_loop(place, transport);
            self.origin += within - place;
            let is_opening = self.song_seconds(within, transport.snapshot) < 2.0 * self.block_seconds();
            self.play_from(if is_opening { 0.0 } else { within }, transport);
        } else if transport.sequencer.is_playing() || transport.sequencer.position() > Tick::ZERO {
            self.locate(0.0, self.state, transport);
        }
    }

    /// Call this after the sequencer's block. Gives delays and LFOs the master's tempo, and keeps audio clips at a
    /// steady speed while the stride varies.
    pub fn retime(&mut self, clock: &mut BlockClock, snapshot: &Snapshot) {
        if !self.is_steering() {
            self.clip_frame = None;
            return;
        }
        if self.frames.is_none() {
            clock.tempo_offset = (snapshot.seconds_a_pulse(clock.tick) / self.steady_period - 1.0) as f32;
        }
        let slack = self.rate.frames(SLIP_SECONDS).0;
        for (within, from) in &mut clock.runs {
            *from =
                self.clip_frame.filter(|clip_frame| (clip_frame.0 - from.0).abs() < slack).unwrap_or(*from);
            self.clip_frame = Some(Frame(from.0 + within.len() as i64));
        }
    }
}
