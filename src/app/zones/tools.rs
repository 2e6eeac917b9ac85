//! Tools that process the samples of zones. Each writes a new file and leaves the original unchanged.

use super::{
    ZoneSelection,
    markers::{Marker, ZoneMarkers},
};
use crate::{
    Error,
    app::{UserNotification, Workstation, audio_tracks::TaskOutcome},
    dsp::{
        SampleRate, decibels_of_gain, gain_of_decibels, hertz_of_pitch,
        phase_vocoder::{self, StretchMap},
        pitch, vector,
    },
    formats::{audio::wav, patch, sample::Sample, sfz},
    song::{Instrument, TrackId, Zone},
    sound::{Layer, Patch, Source, additive},
};
use std::{
    f32::consts::FRAC_PI_2,
    path::{Path, PathBuf},
    sync::Arc,
};

/// Leaves headroom for inter-sample peaks.
const NORMAL_DECIBELS: f32 = -1.0;
/// The limit per channel. In stereo, this is the largest file that the sampler opens.
const MOST_FRAMES: f64 = 1.3e8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SampleTool {
    /// Trims to the zone's start and end.
    Trim,
    /// The fade-in and fade-out times in seconds, from the zone's start and to its end.
    Fade(f32, f32),
    Reverse,
    Normalise,
    /// The factor for the length.
    Stretch(f32),
    /// In semitones.
    Shift(f32),
}

/// A sample's channels, and the frames of a zone's markers.
struct EditedSample {
    sides: Vec<Vec<f32>>,
    marks: [usize; 4],
    rate: u32,
}

impl SampleTool {
    /// The name of the undo step, and the suffix of the new file's name.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Trim => ("Trim sample", "trimmed"),
            Self::Fade(..) => ("Fade sample", "faded"),
            Self::Reverse => ("Reverse sample", "reversed"),
            Self::Normalise => ("Normalise sample", "normalised"),
            Self::Stretch(_) => ("Stretch sample", "stretched"),
            Self::Shift(_) => ("Shift sample", "shifted"),
        }
    }
}

impl EditedSample {
    fn of(zone: &Zone, sample: &Sample) -> Self {
        let markers = ZoneMarkers::of(zone, sample);
        let mut marks = Marker::ALL.map(|marker| markers.frame(marker));
        marks[1] = markers.span().end;
        Self { sides: sample.waves.iter().map(|wave| wave.to_vec()).collect(), marks, rate: sample.rate() }
    }

    fn scale(&mut self, gain: impl Fn(usize) -> f32) {
        self.sides
            .iter_mut()
            .flat_map(|side| side.iter_mut().zip(0..))
            .for_each(|(value, frame)| *value *= gain(frame));
    }

    fn rework(&mut self, tool: SampleTool) -> Result<(), String> {
        let ([start, end, ..], frames, rate) = (self.marks, self.sides[0].len(), self.rate);
        if start == end {
            return Err("the zone has zero length; move its start and end apart".into());
        }
        match tool {
            SampleTool::Trim => {
                self.sides.iter_mut().for_each(|side| *side = side[start..end].to_vec());
                self.marks = self.marks.map(|mark| mark.clamp(start, end) - start);
            }
            SampleTool::Fade(rise, fall) => {
                let slope = |way: usize, seconds: f32| {
                    if seconds > 0.0 {
                        (FRAC_PI_2 * (way as f32 / (seconds * rate as f32)).min(1.0)).sin().powi(2)
                    } else {
                        1.0
                    }
                };
                self.scale(|frame| {
                    slope(frame.saturating_sub(start), rise) * slope(end.saturating_sub(frame + 1), fall)
                });
            }
            SampleTool::Reverse => {
                self.sides.iter_mut().for_each(|side| side.reverse());
                self.marks = [1, 0, 3, 2].map(|other| frames - self.marks[other]);
            }
            SampleTool::Normalise => {
                let peak = self.sides.iter().map(|side| vector::peak_of(side)).fold(0.0, f32::max);
                let gain = Some(gain_of_decibels(NORMAL_DECIBELS) / peak)
                    .filter(|_| peak > 1e-9)
                    .ok_or("is silent")?;
                self.scale(|_| gain);
            }
            SampleTool::Stretch(factor) if frames as f64 * f64::from(factor) > MOST_FRAMES => {
                return Err("would exceed 1 GiB, the limit for a sample; trim it first".into());
            }
            SampleTool::Stretch(factor) => {
                let warp = StretchMap::new(frames, factor.into(), rate);
                self.sides = phase_vocoder::stretch(&self.sides, warp, rate);
                self.marks = self.marks.map(|mark| warp.forward(mark).min(warp.frames));
            }
            SampleTool::Shift(semitones) => {
                self.sides = phase_vocoder::shift(&self.sides, (semitones / 12.0).exp2(), rate)
            }
        }
        Ok(())
    }

    fn save(&self, folder: &Path, name: &str) -> Result<PathBuf, Error> {
        let values =
            (0..self.sides[0].len()).flat_map(|frame| self.sides.iter().map(move |side| side[frame]));
        wav::draft_of_floats(folder, SampleRate(self.rate), self.sides.len(), &Vec::from_iter(values))?
            .publish_numbered(name)
    }
}

fn stem_of(zone: &Zone) -> String {
    zone.file.as_ref().and_then(|file| file.file_stem()).unwrap_or_default().to_string_lossy().into()
}

/// The new file has no embedded markers, so the old file's markers are copied into the zone.
fn reworked(zone: &Zone, sample: &Sample, tool: SampleTool, folder: &Path) -> Result<Zone, Error> {
    const SEAM_SECONDS: f64 = 0.05;
    let (mut piece, mut new, markers) =
        (EditedSample::of(zone, sample), zone.clone(), ZoneMarkers::of(zone, sample));
    piece.rework(tool).map_err(|cause| Error::new(format!("{}: {cause}", zone.name())))?;
    let path = piece.save(folder, &format!("{} {}", stem_of(zone), tool.names().1))?;
    sfz::write_metadata_opcodes(&mut new, sample);
    new.file = Some(path.into());
    new.set("loop_mode", super::setting::loop_mode(zone, Some(sample)));
    Marker::ALL.into_iter().zip(piece.marks).for_each(|(marker, frame)| marker.store(&mut new, frame));
    // After stretching or shifting, the waveform no longer matches at the loop points.
    if markers.loops && matches!(tool, SampleTool::Stretch(_) | SampleTool::Shift(_)) {
        new.set("loop_crossfade", zone.number("loop_crossfade").unwrap_or(0.0).max(SEAM_SECONDS));
    }
    Ok(new)
}

fn resynthesised(zone: &Zone, sample: &Sample) -> Option<Patch> {
    let (EditedSample { sides, marks: [start, end, ..], rate }, name) =
        (EditedSample::of(zone, sample), stem_of(zone));
    // Use the louder channel, since summing the channels could cancel a partial.
    let sound = &sides.iter().max_by(|a, b| vector::peak_of(a).total_cmp(&vector::peak_of(b)))?[start..end];
    let root = zone.root().map(|key| f32::from(key.get())).or(sample.markers.root);
    let heard = pitch::detect(sound, rate).filter(|heard| root.is_none_or(|root| (root - heard).abs() < 1.0));
    let (settings, gain) = additive::analyse(sound, rate, hertz_of_pitch(heard.or(root).unwrap_or(60.0)))?;
    let mut patch = Patch::new(&name, "Mine", [Layer::new(Source::Additive(settings))]);
    patch.playing.level = (decibels_of_gain(gain) - 6.0).round().clamp(-60.0, 40.0);
    Some(patch)
}

impl Workstation {
    /// The selected zones whose samples are loaded.
    pub fn sampled_zones(&self, chosen: &ZoneSelection) -> impl Iterator<Item = (Arc<Zone>, Arc<Sample>)> {
        let zones = chosen.iter().filter_map(|&index| self.multisample()?.zones.get(index));
        zones.filter_map(|zone| {
            Some((Arc::clone(zone), Arc::clone(self.sounds().samples.get(zone.file.as_ref()?)?)))
        })
    }

    /// Runs in the background, and ends in one undo step.
    pub fn process_samples(&mut self, chosen: &ZoneSelection, tool: SampleTool) {
        let (Some(track), zones, folder) =
            (self.selected_tracks.track(), Vec::from_iter(self.sampled_zones(chosen)), self.audio_folder())
        else {
            return;
        };
        self.start_background_task("Processing samples", move |progress| {
            let (folder, mut done) = (folder?, Vec::new());
            let outcome =
                zones.iter().take_while(|_| !progress.is_cancelled()).try_for_each(|(zone, sample)| {
                    done.push((Arc::clone(zone), reworked(zone, sample, tool, &folder)?));
                    _ = progress.reach(done.len() as f32 / zones.len() as f32);
                    Ok(())
                });
            if outcome.is_err() || progress.is_cancelled() {
                done.iter().flat_map(|(_, new)| &new.file).for_each(|file| _ = std::fs::remove_file(file));
                return outcome.map(|()| TaskOutcome::Cancelled);
            }
            Ok(TaskOutcome::Reworked(track, tool.names().0, done))
        });
    }

    pub(in crate::app) fn take_reworked(
        &mut self,
        track: TrackId,
        name: &'static str,
        zones: &[(Arc<Zone>, Zone)],
    ) {
        let mut left = Vec::from_iter(zones);
        self.finish_step();
        self.adjust_multisample(name, track, |multisample, _| {
            for zone in &mut multisample.zones {
                if let Some(place) = left.iter().position(|(old, _)| old == zone) {
                    *zone = Arc::new(left.remove(place).1.clone());
                }
            }
        });
        self.finish_step();
        left.iter().flat_map(|(_, new)| &new.file).for_each(|file| _ = std::fs::remove_file(file));
        self.notifications.push(match left.is_empty() {
            true => {
                UserNotification::Loaded(format!("{name}: saved as a new file; the original is unchanged"))
            }
            false => UserNotification::Notice(
                "A zone changed during processing, so it keeps its old sample".into(),
            ),
        });
    }

    /// Makes an additive patch from the first selected zone, on a new track.
    pub fn resynthesise(&mut self, chosen: &ZoneSelection) {
        let Some((zone, sample)) = self.sampled_zones(chosen).next() else { return };
        self.start_background_task("Resynthesising", move |_| {
            let refusal = || {
                Error::new(format!(
                    "{}: has no steady partials; noise is better played in a granular layer",
                    zone.name()
                ))
            };
            resynthesised(&zone, &sample)
                .map(|patch| TaskOutcome::Resynthesised(Box::new(patch)))
                .ok_or_else(refusal)
        });
    }

    pub(in crate::app) fn take_resynthesised(&mut self, patch: &Patch) {
        match patch::synth(patch) {
            Ok(synth) => {
                self.add_track();
                self.choose_instrument(Instrument::Synth(synth));
                self.notifications.push(UserNotification::Loaded(format!(
                    "{} is now an additive patch, on a new track",
                    patch.name
                )));
            }
            Err(cause) => self.notifications.problem("Resynthesising failed", cause),
        }
    }
}
