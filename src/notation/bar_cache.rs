//! A cache of per-bar results. When it is full, bars far from the requested one are dropped.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

const MOST_BARS: usize = 256;

pub struct BarCache<T>(RefCell<BTreeMap<i64, Rc<T>>>);

impl<T> Default for BarCache<T> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<T> BarCache<T> {
    pub fn get(&self, bar: i64, compute: impl FnOnce() -> T) -> Rc<T> {
        if let Some(known) = self.0.borrow().get(&bar) {
            return Rc::clone(known);
        }
        let (new, mut kept) = (Rc::new(compute()), self.0.borrow_mut());
        if kept.len() >= MOST_BARS {
            kept.retain(|other, _| other.abs_diff(bar) < MOST_BARS as u64 / 4);
        }
        kept.insert(bar, Rc::clone(&new));
        new
    }

    #[cfg(test)]
    pub fn bars(&self) -> Vec<i64> {
        self.0.borrow().keys().copied().collect()
    }
}
