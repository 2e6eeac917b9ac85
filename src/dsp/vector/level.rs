//! Instruction set selection, denormal handling and cache prefetching.

use fearless_simd::Level;
use std::sync::LazyLock;

static LEVEL: LazyLock<Level> = LazyLock::new(|| {
    let (wanted, all) = (std::env::var("PIANOLA_VECTORS").unwrap_or_default(), available());
    all.iter().find(|(name, _)| *name == wanted).map_or(Level::new(), |&(_, level)| level)
});

#[cfg(test)]
thread_local! {
    static UNDER_TEST: std::cell::Cell<Option<Level>> = const { std::cell::Cell::new(None) };
}

/// The instruction set in use. The first call allocates and locks.
#[inline(always)]
pub fn level() -> Level {
    #[cfg(test)]
    if let Some(level) = UNDER_TEST.get() {
        return level;
    }
    *LEVEL
}

/// Prevents the SSE2 version of a kernel from being inlined, which would slow every call of the caller.
#[inline(always)]
pub fn apart<T>(_simd: impl fearless_simd::Simd, kernel: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Level::Sse2(_) = _simd.level() {
        #[inline(never)]
        fn call<T>(kernel: impl FnOnce() -> T) -> T {
            kernel()
        }
        return call(kernel);
    }
    kernel()
}

/// The instruction sets that this processor has.
fn available() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let all = [
        ("sse2", best.as_sse2().map(Level::Sse2)),
        ("sse4.2", best.as_sse4_2().map(Level::Sse4_2)),
        ("avx2", best.as_avx2().map(Level::Avx2)),
        ("avx512", best.as_avx512().map(Level::Avx512)),
    ];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let all = [("best", Some(best))];
    all.into_iter().filter_map(|(name, level)| Some((name, level?))).collect()
}

#[cfg(test)]
pub fn on_every_level(mut test: impl FnMut()) {
    for (name, level) in available() {
        println!("with {name}");
        UNDER_TEST.set(Some(level));
        test();
    }
    UNDER_TEST.set(None);
}

/// Runs kernels with denormals flushed to zero. Decaying tails would otherwise take a hundred times as long.
#[allow(unsafe_code)]
pub fn without_denormals<T>(kernels: impl FnOnce() -> T) -> T {
    // SAFETY: the vector unit's mode is restored on return, and no kernel depends on whether a
    // value below 1e-38 is kept or flushed.
    unsafe { no_denormals::no_denormals(kernels) }
}

/// Prefetches memory that is needed in the next block. The hardware prefetcher tracks too few streams to
/// predict the reads of a hundred voices.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    hint::<false>(std::ptr::from_ref(value).cast());
}

/// Prefetches `lines` cache lines, starting at `first`, into the L1 cache.
#[inline(always)]
pub fn fetch_lines<T>(first: &T, lines: usize) {
    (0..lines).for_each(|line| hint::<true>(std::ptr::from_ref(first).cast::<i8>().wrapping_add(64 * line)));
}

#[inline(always)]
#[allow(unsafe_code)]
fn hint<const IS_URGENT: bool>(_address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction. It changes nothing but the cache, at any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        if IS_URGENT { _mm_prefetch::<_MM_HINT_T0>(_address) } else { _mm_prefetch::<_MM_HINT_T1>(_address) }
    }
}
