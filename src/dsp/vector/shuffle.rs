//! Lane shuffles. AVX2 shuffles cheaply only within each 128-bit half, so it has separate implementations.

use super::{Columns, LANES, Lanes, Vector, load};
use crate::dsp::{BLOCK, Block};
use fearless_simd::prelude::*;

/// Runs the body if the instruction set is AVX2. The body must return from the function.
macro_rules! with_avx2 {
    ($simd:expr, $token:ident => $body:block) => {
        #[cfg(target_arch = "x86_64")]
        if let fearless_simd::Level::Avx2($token) = $simd.level() $body
    };
}

/// Copies lane `i` of every column to row `i`.
#[inline(always)]
pub fn to_rows<S: Simd>(simd: S, columns: &Columns, rows: &mut [&mut Block]) {
    with_avx2!(simd, avx2 => {
        for (first, rows) in (0..LANES).step_by(4).zip(rows.chunks_mut(4)) {
            let mut rows = rows.iter_mut();
            let mut rows = [(); 4].map(#[inline(always)] |()| rows.next().map(|row| &mut **row));
            for frame in (0..BLOCK).step_by(8) {
                let turned = halves::turn(avx2, #[inline(always)] |down| &columns[frame + down][first..]);
                for (row, values) in rows.iter_mut().zip(&turned) {
                    if let Some(row) = row {
                        row[frame..][..8].copy_from_slice(values);
                    }
                }
            }
        }
        return;
    });
    for (part, columns) in columns.as_chunks::<LANES>().0.iter().enumerate() {
        let square = transposed(
            simd,
            #[inline(always)]
            |frame| &columns[frame],
        );
        for (row, values) in rows.iter_mut().zip(&square) {
            values.store_array(&mut row.as_chunks_mut().0[part]);
        }
    }
}

/// The inverse of [`to_rows`]. The rows from index `_used` on must be silent.
#[inline(always)]
pub fn to_columns<S: Simd>(simd: S, rows: &[&Block; LANES], _used: usize, columns: &mut Columns) {
    with_avx2!(simd, avx2 => {
        for (first, &rows) in [0, 8].into_iter().zip(rows.as_chunks::<8>().0) {
            for (frame, columns) in (0..BLOCK).step_by(4).zip(columns.as_chunks_mut::<4>().0) {
                let turned = match first < _used {
                    true => halves::turn(avx2, #[inline(always)] |down| &rows[down][frame..]),
                    false => [[0.0; 8]; 4],
                };
                for (column, values) in columns.iter_mut().zip(&turned) {
                    column[first..][..8].copy_from_slice(values);
                }
            }
        }
        return;
    });
    for (part, columns) in columns.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let square = transposed(
            simd,
            #[inline(always)]
            |lane| &rows[lane].as_chunks().0[part],
        );
        for (column, values) in columns.iter_mut().zip(&square) {
            values.store_array(column);
        }
    }
}

/// `row` has to be `#[inline(always)]`.
#[inline(always)]
fn transposed<'a, S: Simd>(simd: S, row: impl Fn(usize) -> &'a Lanes) -> [Vector<S>; LANES] {
    let mut square = [Vector::splat(simd, 0.0); LANES];
    for (index, vector) in square.iter_mut().enumerate() {
        *vector = load(simd, row(index));
    }
    // Four perfect shuffles transpose a square of 16.
    perfect_shuffle(&perfect_shuffle(&perfect_shuffle(&perfect_shuffle(&square))))
}

#[inline(always)]
fn perfect_shuffle<S: Simd>(square: &[Vector<S>; LANES]) -> [Vector<S>; LANES] {
    let mut result = *square;
    for i in 0..LANES / 2 {
        (result[2 * i], result[2 * i + 1]) = square[i].interleave(square[i + LANES / 2]);
    }
    result
}

/// Calls `next` once per lane, and returns the horizontal sum of the `i`th vector in lane `i`. `next` has to be
/// `#[inline(always)]`.
#[inline(always)]
pub fn sum_each<S: Simd>(_simd: S, mut next: impl FnMut() -> S::f32s) -> S::f32s {
    with_avx2!(_simd, avx2 => {
        macro_rules! two {
            () => { halves::fold_singles(avx2, eight::<S>(next()), eight::<S>(next())) };
        }
        let (low, high) = (halves::fold_pairs(avx2, two!(), two!()), halves::fold_pairs(avx2, two!(), two!()));
        return S::f32s::from_slice(_simd, &halves::fold_halves(avx2, low, high));
    });
    macro_rules! four {
        () => {
            fold::<S>(fold::<S>(next(), next()), fold::<S>(next(), next()))
        };
    }
    match S::f32s::LEN {
        4 => four!(),
        8 => fold::<S>(four!(), four!()),
        _ => fold::<S>(fold::<S>(four!(), four!()), fold::<S>(four!(), four!())),
    }
}

/// Adds neighbouring lanes: those of `a` into the lower half, and those of `b` into the upper.
#[inline(always)]
fn fold<S: Simd>(a: S::f32s, b: S::f32s) -> S::f32s {
    let (even, odd) = a.deinterleave(b);
    even + odd
}

/// For each lane, gathers the four values of `source` that start at the lane's index. An index may exceed its
/// lane number only if `_overtake` is set, and then by at most 1 (2 with sixteen lanes). `source` has to be two
/// vectors long.
#[inline(always)]
pub fn gather_four<S: Simd>(simd: S, source: &[f32], indexes: S::i32s, _overtake: bool) -> [S::f32s; 4] {
    let width = S::f32s::LEN;
    let mut picked = [S::f32s::splat(simd, 0.0); 4];
    with_avx2!(simd, avx2 => {
        if let (Some(source), Some(indexes)) = (source.first_chunk(), indexes.as_slice().first_chunk()) {
            for (picked, values) in picked.iter_mut().zip(&halves::gather_four(avx2, source, *indexes, _overtake)) {
                *picked = S::f32s::from_slice(simd, values);
            }
        }
        return picked;
    });
    let (low, high) =
        (S::f32s::from_slice(simd, &source[..width]), S::f32s::from_slice(simd, &source[width..][..width]));
    // The byte indexes of each value.
    let mut bytes = indexes * 0x0404_0404 + 0x0302_0100;
    for picked in &mut picked {
        *picked = low.concat_swizzle_dyn(high, bytes.to_bytes());
        bytes += 0x0404_0404;
    }
    picked
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn eight<S: Simd>(vector: S::f32s) -> [f32; 8] {
    vector.as_slice().first_chunk().copied().unwrap_or_default()
}

#[cfg(target_arch = "x86_64")]
mod halves {
    use fearless_simd::{Avx2, f32x8, i32x8, kernel, prelude::*};
    use std::arch::x86_64::*;

    type Eight = [f32; 8];

    #[inline(always)]
    fn packed(avx2: Avx2, values: &[f32]) -> __m256 {
        f32x8::from_slice(avx2, &values[..8]).into()
    }

    #[inline(always)]
    fn plain(avx2: Avx2, vector: __m256) -> Eight {
        f32x8::simd_from(avx2, vector).to_array()
    }

    /// Takes four values from each of eight rows, and gives the four columns. `row` has to be
    /// `#[inline(always)]`.
    #[inline(always)]
    pub fn turn<'a>(avx2: Avx2, row: impl Fn(usize) -> &'a [f32]) -> [Eight; 4] {
        let mut rows = [[0.0; 8]; 4];
        for (index, halves) in rows.iter_mut().enumerate() {
            halves[..4].copy_from_slice(&row(index)[..4]);
            halves[4..].copy_from_slice(&row(4 + index)[..4]);
        }
        transpose(avx2, rows)
    }

    kernel!(
        #[inline(always)]
        fn transpose(avx2: Avx2, rows: [Eight; 4]) -> [Eight; 4] {
            let (a, b) = (packed(avx2, &rows[0]), packed(avx2, &rows[1]));
            let (c, d) = (packed(avx2, &rows[2]), packed(avx2, &rows[3]));
            let low = (_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d));
            let high = (_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d));
            [
                plain(avx2, _mm256_shuffle_ps::<0x44>(low.0, low.1)),
                plain(avx2, _mm256_shuffle_ps::<0xEE>(low.0, low.1)),
                plain(avx2, _mm256_shuffle_ps::<0x44>(high.0, high.1)),
                plain(avx2, _mm256_shuffle_ps::<0xEE>(high.0, high.1)),
            ]
        }
    );

    // These two functions avoid adding adjacent lanes, which the compiler would turn into a slow horizontal add.
    kernel!(
        #[inline(always)]
        pub fn fold_singles(avx2: Avx2, a: Eight, b: Eight) -> Eight {
            let (a, b) = (packed(avx2, &a), packed(avx2, &b));
            plain(avx2, _mm256_add_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b)))
        }
    );

    kernel!(
        #[inline(always)]
        pub fn fold_pairs(avx2: Avx2, a: Eight, b: Eight) -> Eight {
            let (a, b) = (packed(avx2, &a), packed(avx2, &b));
            plain(avx2, _mm256_add_ps(_mm256_shuffle_ps::<0x4E>(a, b), _mm256_blend_ps::<0xCC>(a, b)))
        }
    );

    kernel!(
        #[inline(always)]
        pub fn fold_halves(avx2: Avx2, a: Eight, b: Eight) -> Eight {
            let (a, b) = (packed(avx2, &a), packed(avx2, &b));
            plain(avx2, _mm256_add_ps(_mm256_permute2f128_ps::<0x21>(a, b), _mm256_blend_ps::<0xF0>(a, b)))
        }
    );

    kernel!(
        #[inline(always)]
        pub fn gather_four(avx2: Avx2, source: &[f32; 12], indexes: [i32; 8], overtake: bool) -> [Eight; 4] {
            // Only the last lane can index past the first eight values, and then only by one.
            let indexes: __m256i = i32x8::simd_from(avx2, indexes).into();
            let is_beyond = _mm256_castsi256_ps(_mm256_slli_epi32::<28>(indexes));
            let mut picked = [[0.0; 8]; 4];
            for (later, picked) in picked.iter_mut().enumerate() {
                let within = _mm256_permutevar8x32_ps(packed(avx2, &source[later..]), indexes);
                let beyond = packed(avx2, &source[later + 1..]);
                *picked =
                    plain(avx2, if overtake { _mm256_blendv_ps(within, beyond, is_beyond) } else { within });
            }
            picked
        }
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::vector::{on_every_level, vectorized};

    fn sums_and_picks<S: Simd>(simd: S) {
        let (width, mut rows) = (S::f32s::LEN, 0..);
        let sums = sum_each(simd, || {
            let row: usize = rows.next().unwrap();
            S::f32s::from_fn(simd, |lane| (row * row + lane) as f32)
        });
        assert_eq!(
            sums.as_slice(),
            Vec::from_iter(
                (0..width).map(|row| (0..width).map(|lane| (row * row + lane) as f32).sum::<f32>())
            )
        );
        let source = Vec::from_iter((0..32).map(|index| index as f32));
        for index in
            [|lane| lane + 1, |lane| lane / 3, |lane| lane * 6 / 5 % (lane + 2)] as [fn(usize) -> usize; 3]
        {
            for (later, picked) in
                gather_four(simd, &source, S::i32s::from_fn(simd, |lane| index(lane) as i32), true)
                    .iter()
                    .enumerate()
            {
                assert_eq!(
                    picked.as_slice(),
                    Vec::from_iter((0..width).map(|lane| source[index(lane) + later]))
                );
            }
        }
    }

    #[test]
    fn sums_and_picks_land_in_their_own_lanes() {
        on_every_level(|| vectorized!(simd => sums_and_picks(simd)));
    }
}
