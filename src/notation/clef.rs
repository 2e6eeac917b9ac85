//! Clefs and octave signs, chosen to keep notes near the staff.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clef {
    Treble,
    /// Sounds an octave lower, as for guitars.
    LowTreble,
    Bass,
    /// Sounds an octave lower, as for basses.
    LowBass,
    Percussion,
}

/// The clef and octave sign of a staff in one bar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register {
    pub clef: Clef,
    /// 1 under an 8va, and -1 over an 8vb.
    pub octaves: i32,
}

impl From<Clef> for Register {
    fn from(clef: Clef) -> Self {
        Self { clef, octaves: 0 }
    }
}

impl Register {
    /// The step of the middle line.
    pub fn middle(self) -> i32 {
        let middle = match self.clef {
            Clef::Treble | Clef::Percussion => 34,
            Clef::LowTreble => 27,
            Clef::Bass => 22,
            Clef::LowBass => 15,
        };
        middle + 7 * self.octaves
    }

    fn ledger_lines(self, step: i32) -> i32 {
        ((step - self.middle()).abs() / 2 - 2).max(0)
    }

    /// The readability cost of the ledger lines for notes on `steps`. One ledger line costs nothing.
    pub fn ledger_cost(self, steps: &[i32]) -> i64 {
        steps.iter().map(|&step| i64::from(self.ledger_lines(step) - 1).max(0).pow(2)).sum()
    }

    /// Another clef or octave sign for a bar with notes on `steps`, if it saves enough ledger lines.
    fn better_register(self, steps: &[i32], changes_clef: bool) -> Option<Self> {
        let worst = |register: Self| steps.iter().map(|&step| register.ledger_lines(step)).max();
        let (octaves, other) = match self.clef {
            Clef::Treble => (1, Some(Clef::Bass)),
            Clef::Bass => (-1, Some(Clef::Treble)),
            Clef::LowTreble => (1, None),
            Clef::LowBass => (1, None),
            Clef::Percussion => return None,
        };
        let shifted = Some(Self { octaves, ..self }).filter(|_| worst(self) >= Some(4));
        let swapped = other.map(Self::from).filter(|_| changes_clef && worst(self) >= Some(3));
        let best = swapped.into_iter().chain(shifted).min_by_key(|other| other.ledger_cost(steps))?;
        (3 * best.ledger_cost(steps) + 4 < self.ledger_cost(steps)).then_some(best)
    }

    /// Chooses the register for the middle one of three bars. `self` is the staff's default register.
    pub fn for_bar(self, bars: [&[i32]; 3], changes_clef: bool) -> Self {
        let [before, own, after] = bars.map(|steps| self.better_register(steps, changes_clef));
        // To avoid frequent changes, adopt a neighbouring bar's register if it makes this bar no harder to read.
        let is_shared = |other: &Self| {
            let (there, here) = (other.ledger_cost(bars[1]), self.ledger_cost(bars[1]));
            there < here || (there == here && before == after)
        };
        own.or(before.filter(is_shared)).or(after.filter(is_shared)).unwrap_or(self)
    }
}
