//! What could not be taken from an audio file as it is.

#[derive(Debug, Default)]
pub struct DecodeLosses {
    pub is_cut_off: bool,
    /// The time of each damaged place, in seconds.
    pub damaged_at: Vec<f64>,
    /// The length of the silence that stands in for the damaged places.
    pub silent_seconds: f64,
    /// The file's channel count, if some of its channels are left out.
    pub surplus_channels: Option<usize>,
    pub has_rate_changes: bool,
    /// The number of unreadable bytes before the first frame.
    pub leading_bytes: u64,
    /// The number of bytes after the stated end that may be audio.
    pub trailing_bytes: u64,
    /// Why a stream of a chained file is left out.
    pub skipped_stream: Option<String>,
}

impl DecodeLosses {
    /// Each warning is worded to follow the file's name.
    pub fn warnings(&self) -> Vec<String> {
        let (leading, trailing) = (self.leading_bytes, self.trailing_bytes);
        let warnings = [
            self.is_cut_off.then(|| "is cut off; the readable part plays".into()),
            self.damage(),
            self.surplus_channels.map(|count| format!("has {count} channels; only the first two play")),
            self.has_rate_changes.then(|| "changes its sample rate; it plays resampled to one rate".into()),
            (leading > 0).then(|| format!("begins with {leading} unreadable bytes, which are skipped")),
            (trailing > 0).then(|| {
                format!("has {trailing} bytes after the end that its header states; they do not play")
            }),
            self.skipped_stream.as_ref().map(|cause| format!("has a stream that is left out: it {cause}")),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn damage(&self) -> Option<String> {
        let place = match self.damaged_at[..] {
            [] => return None,
            [only] => format!("at {only:.2} s"),
            [first, ..] => format!("in {} places, first at {first:.2} s", self.damaged_at.len()),
        };
        Some(match self.silent_seconds * 1000.0 {
            0.0 => format!("is damaged {place}; the damaged data is skipped"),
            silent => format!("is damaged {place}; {silent:.0} ms of silence stand in for what is lost"),
        })
    }
}
