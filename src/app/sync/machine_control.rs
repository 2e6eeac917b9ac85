//! Applies MIDI Machine Control commands to the transport.

use crate::{app::Workstation, midi::sync::machine::MmcCommand, song::Tick};

impl Workstation {
    pub(super) fn apply_machine_command(&mut self, order: MmcCommand) {
        let (here, is_playing, meter) = (self.position(), self.player.is_playing(), &self.timeline().meter);
        match order {
            MmcCommand::Play | MmcCommand::DeferredPlay if is_playing => {}
            // After a Locate, play from that position even if it is past the song's end.
            MmcCommand::Play | MmcCommand::DeferredPlay if self.sync.located == Some(here) => {
                self.player.set_playing(true)
            }
            MmcCommand::Play | MmcCommand::DeferredPlay => self.play_or_pause(),
            MmcCommand::Stop | MmcCommand::Pause => {
                self.end_take();
                if is_playing {
                    self.player.set_playing(false);
                }
            }
            MmcCommand::Record if self.is_recording() => {}
            MmcCommand::Record => self.toggle_recording(),
            MmcCommand::EndRecord => self.end_take(),
            _ if self.sync.report.is_locked && is_playing => {}
            MmcCommand::FastForward => self.seek(meter.bar_at(here).span.end),
            MmcCommand::Rewind => {
                // During playback, go to the previous bar. Otherwise each press would return to the start of this bar.
                let from = if is_playing { meter.bar_at(here).span.start } else { here };
                self.seek(meter.bar_at((from - Tick(1)).max(Tick::ZERO)).span.start)
            }
            MmcCommand::Locate(time, hundredths) => {
                let part = f64::from(hundredths) / 100.0 / time.rate().frames_a_second();
                let tick = self.timeline().tempo.tick(time.seconds_since(self.settings.sync.start()) + part);
                self.seek(tick);
                self.sync.located = Some(tick);
            }
        }
    }
}
