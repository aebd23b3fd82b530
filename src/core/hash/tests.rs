//! Every kernel that this CPU can run, against the `murmur3` and `twox-hash` crates.

use proptest::prelude::*;

use super::column::{RUN, Strings};
use super::murmur3::{Murmur3, Murmur3Word};
use super::xxh64::{self, Xxh64};
use super::{Coupon, Ranked, Scheme, integers, sieve, strings};
use crate::core::simd::{Job, Kernel, Lanes, MAX_LANES, Padded, Places, Spaced};

fn murmur_coupon(bytes: &[u8]) -> Coupon {
    if bytes.is_empty() {
        return 0;
    }
    let hash = murmur3::murmur3_x64_128(&mut { bytes }, 9001).unwrap();
    let rank = ((hash >> 64) as u64).leading_zeros().min(62) + 1;
    rank << 26 | hash as u32 & 0x3ff_ffff
}

fn xxh_coupon(precision: u8, bytes: &[u8]) -> Coupon {
    let hash = twox_hash::XxHash64::oneshot(42, bytes);
    let rank = (hash << precision).leading_zeros().min(64 - u32::from(precision)) + 1;
    rank << precision | (hash >> (64 - precision)) as u32
}

fn integer_coupons<T: integers::Integer>(
    kernel: Kernel,
    scheme: impl Ranked,
    values: &[T],
) -> Vec<Coupon> {
    let mut out = vec![0; values.len()];
    integers::entries(kernel, scheme, values, &mut out);
    out
}

/// Strings laid end to end, with no spare bytes after the last.
struct Packed {
    bytes: Vec<u8>,
    offsets: Vec<i64>,
}

impl Packed {
    fn random(misalignment: usize, lengths: &[usize]) -> Self {
        let mut offsets = vec![misalignment as i64];
        for &len in lengths {
            offsets.push(offsets.last().unwrap() + len as i64);
        }
        let mut bytes = vec![0; *offsets.last().unwrap() as usize];
        fastrand::Rng::with_seed(bytes.len() as u64).fill(&mut bytes);
        Self { bytes, offsets }
    }

    fn assert_matches_the_reference(&self) {
        let rows = self.offsets.len() - 1;
        let murmur: Vec<_> = (0..rows).map(|row| murmur_coupon(self.get(row))).collect();
        let xxh: Vec<_> = (0..rows).map(|row| xxh_coupon(25, self.get(row))).collect();
        for kernel in Kernel::supported() {
            let mut out = vec![1; rows];
            strings::entries(kernel, Murmur3, self, 0, &mut out);
            assert_eq!(out, murmur, "{kernel:?}");
            strings::entries(kernel, Xxh64 { precision: 25 }, self, 0, &mut out);
            assert_eq!(out, xxh, "{kernel:?}");
            strings::masked_entries(kernel, Murmur3, self, &mut out);
            assert_eq!(out, murmur, "{kernel:?}, masked");
            strings::masked_entries(kernel, Xxh64 { precision: 25 }, self, &mut out);
            assert_eq!(out, xxh, "{kernel:?}, masked");
        }
    }
}

impl Strings for Packed {
    fn place(&self, row: usize) -> (&[u8], usize) {
        let (start, end) = (self.offsets[row] as usize, self.offsets[row + 1] as usize);
        (&self.bytes[start..], end - start)
    }

    /// Only where the first byte is odd, so that both ways are tried.
    fn spaced(&self, row: usize) -> Option<Spaced<'_>> {
        let (bytes, len) = self.place(row);
        let is_even = (row..row + RUN).all(|row| self.get(row).len() == len);
        (is_even && bytes.first()? % 2 == 1).then_some(Spaced { bytes, step: len, len })
    }

    fn locate<L: Lanes>(&self, zero: L, row: usize) -> (Places<'_, L>, L) {
        let (starts, ends) = (zero.load(&self.offsets[row..]), zero.load(&self.offsets[row + 1..]));
        (Places::within(&self.bytes, starts), ends.sub(starts))
    }
}

#[test]
fn a_floor_hides_no_string_that_ranks_above_it() {
    fn check<S: Scheme>(scheme: S, rank: impl Fn(u64) -> u32) {
        let lengths =
            Vec::from_iter((0..40_000).map(|row| if row < 20_000 { 36 } else { row % 41 }));
        let column = Packed::random(0, &lengths);
        for (kernel, floor) in Kernel::supported().flat_map(|it| [1, 7, 10].map(|at| (it, at))) {
            let mut out = vec![S::Entry::default(); lengths.len()];
            strings::entries(kernel, scheme, &column, floor, &mut out);
            for (row, &got) in out.iter().enumerate() {
                let want = scheme.string_entry(column.get(row));
                assert!(got == want || got.into() == 0 && rank(want.into()) <= floor.into());
            }
            assert!(floor < 10 || out.iter().filter(|&&entry| entry.into() != 0).count() < 5000);
        }
    }
    check(Murmur3, |coupon| (coupon >> 26) as u32);
    check(Xxh64 { precision: 9 }, |coupon| (coupon >> 9) as u32);
    check(Murmur3Word, u64::leading_zeros);
}

#[test]
fn no_place_is_read_past_the_end_of_its_buffer() {
    struct Read(u64, u64);
    impl Job for Read {
        type Output = (u64, bool);

        fn run<L: Lanes>(self, zero: L) -> (u64, bool) {
            let places = Places::within(&[1; 40], zero.splat(self.0));
            let (words, cut_short) = places.words_at(zero.splat(self.1));
            (L::word(&words, 3).lane(L::N - 1), cut_short == L::ALL)
        }
    }
    for kernel in Kernel::supported() {
        assert_eq!(kernel.run(Read(5, 3)), (0x0101_0101_0101_0101, false));
        for (position, offset) in [(9, 0), (5, 4), (u64::MAX, 1), (1, u64::MAX), (1 << 40, 0)] {
            assert_eq!(kernel.run(Read(position, offset)), (0, true));
        }
    }
}

#[test]
fn spaced_strings_are_not_read_past_the_end_of_their_buffer() {
    let bytes = &[1; 100];
    let from = |start: usize, step, len| Spaced { bytes: &bytes[start..], step, len };
    let fits = [(4, 4), (4, 5), (5, 4), (usize::MAX, 4), (4, usize::MAX)]
        .map(|(step, len)| Padded::of(from(0, step, len), 16).is_some());
    assert_eq!(fits, [true, false, false, false, false]);

    let first = Padded::of(from(0, 4, 4), 8).unwrap();
    let joined = [(32, 4, 4, 8), (32, 4, 4, 9), (33, 4, 4, 1), (32, 3, 4, 1), (32, 4, 3, 1)]
        .map(|(start, step, len, count)| first.followed_by(from(start, step, len), count));
    assert_eq!(joined.map(|it| it.map(|it| it.count())), [Some(16), None, None, None, None]);
}

#[test]
fn integers_match_the_reference_at_every_length_and_alignment() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut longs: Vec<i64> = (0..150).map(|_| rng.i64(..)).collect();
    longs[10..14].copy_from_slice(&[0, -1, i64::MIN, i64::MAX]);
    let ints: Vec<i32> = longs.iter().map(|&value| value as i32).collect();
    let xxh = Xxh64 { precision: 9 };
    for kernel in Kernel::supported() {
        for (start, len) in (0..8).flat_map(|start| (0..=130).map(move |len| (start, len))) {
            let (longs, ints) = (&longs[start..start + len], &ints[start..start + len]);
            let got = [
                integer_coupons(kernel, Murmur3, longs),
                integer_coupons(kernel, Murmur3, ints),
                integer_coupons(kernel, xxh, longs),
                integer_coupons(kernel, xxh, ints),
            ];
            let want: [Vec<_>; 4] = [
                longs.iter().map(|value| murmur_coupon(&value.to_le_bytes())).collect(),
                ints.iter().map(|&value| murmur_coupon(&i64::from(value).to_le_bytes())).collect(),
                longs.iter().map(|value| xxh_coupon(9, &value.to_le_bytes())).collect(),
                ints.iter().map(|value| xxh_coupon(9, &value.to_le_bytes())).collect(),
            ];
            assert_eq!(got, want, "{kernel:?}");
        }
    }
}

#[test]
fn strings_match_the_reference_at_every_length_and_alignment() {
    for len in (0..=130).chain([255, 256, 257, 1025]) {
        // The strings after the first 64 give those room to be read in chunks.
        let lengths = [[len; 64].as_slice(), &[300, len]].concat();
        for misalignment in [0, 1, len % 61] {
            Packed::random(misalignment, &lengths).assert_matches_the_reference();
        }
    }
}

#[test]
fn a_long_column_matches_the_reference_where_its_lengths_change() {
    let (mut rng, mut lengths) = (fastrand::Rng::with_seed(1), Vec::new());
    while lengths.len() < 30_000 {
        let (shortest, spread) = (rng.usize(..70), [1, 1, 2, 20, 300][rng.usize(..5)]);
        lengths.extend((0..rng.usize(..1500)).map(|_| shortest + rng.usize(..spread)));
    }
    Packed::random(0, &lengths).assert_matches_the_reference();
}

proptest! {
    #![proptest_config(crate::core::testing::seeded(48))]

    #[test]
    fn strings_of_mixed_lengths_match_the_reference(
        lengths in prop_oneof![Just(13_usize), Just(40), Just(97), Just(300)]
            .prop_flat_map(|limit| prop::collection::vec(0..limit, 0..600)),
        misalignment in 0..64_usize,
    ) {
        Packed::random(misalignment, &lengths).assert_matches_the_reference();
    }

    #[test]
    fn seeded_hashes_match_the_reference(value: i64, seed: u64) {
        prop_assert_eq!(xxh64::hash_long(value, seed), xxh64::hash_bytes(&value.to_le_bytes(), seed));
        let value = value as i32;
        prop_assert_eq!(xxh64::hash_int(value, seed), xxh64::hash_bytes(&value.to_le_bytes(), seed));
    }
}

#[test]
fn sifting_keeps_exactly_the_wanted_values_that_rank_above_the_floor() {
    fn check(scheme: impl Ranked, rank_shift: u32) {
        let mut rng = fastrand::Rng::with_seed(2);
        let values: Vec<i64> = (0..20_037).map(|_| rng.i64(..)).collect();
        let wanted: Vec<u64> = values.chunks(64).map(|_| rng.u64(..) | rng.u64(..)).collect();
        for kernel in Kernel::supported() {
            let all = integer_coupons(kernel, scheme, &values);
            for floor in [0, 1, 2, 5, 9, 31, 40, 63] {
                let is_above = |coupon: &Coupon| coupon >> rank_shift > floor.into();
                let rows = (0..values.len()).filter(|row| wanted[row / 64] >> (row % 64) & 1 == 1);
                let want: Vec<_> = rows.map(|row| all[row]).filter(is_above).collect();
                let kept = sieve::integers(kernel, scheme, &values, wanted.iter().copied(), floor);
                let got: Vec<_> =
                    integer_coupons(kernel, scheme, &kept).into_iter().filter(is_above).collect();
                assert_eq!(got, want, "{kernel:?} at floor {floor}");
                assert!(
                    kept.len() <= want.len() + 64,
                    "{kernel:?} keeps too much at floor {floor}"
                );

                let above =
                    |coupons: Vec<Coupon>| coupons.into_iter().filter(is_above).collect::<Vec<_>>();
                assert_eq!(above(sieve::coupons(kernel, scheme, &all, floor)), above(all.clone()));
            }
        }
    }
    check(Murmur3, 26);
    check(Xxh64 { precision: 9 }, 9);
}

/// Random values never come near the ends of the range, where too little slack would lose one.
#[test]
fn small_products_are_found_at_both_ends_of_their_range() {
    struct Find<'a>(&'a [i64], u64, u8);
    impl Job for Find<'_> {
        type Output = (u64, u64);
        fn run<L: Lanes>(self, zero: L) -> (u64, u64) {
            (zero.load(self.0).small_products(self.1, self.2), L::ALL)
        }
    }
    let mut rng = fastrand::Rng::with_seed(3);
    for (kernel, zeros) in Kernel::supported().flat_map(|it| (2..64).map(move |at| (it, at))) {
        for _ in 0..50 {
            let (factor, small) = (rng.u64(..) | 1, rng.u64(..));
            // Newton's iteration, modulo 2⁶⁴.
            let inverse = (0..5)
                .fold(factor, |x, _| x.wrapping_mul(2_u64.wrapping_sub(factor.wrapping_mul(x))));
            let ends = [(1_u64 << 33).wrapping_neg(), (u64::MAX >> zeros) + (1 << 33)];
            let values: [i64; MAX_LANES] = std::array::from_fn(|lane| {
                let product = if small >> lane & 1 == 1 { ends[rng.usize(..2)] } else { 1 << 63 };
                product.wrapping_mul(inverse).cast_signed()
            });
            let (found, all) = kernel.run(Find(&values, factor, zeros));
            assert_eq!(found, small & all, "{kernel:?} with {zeros} zeros");
        }
    }
}

/// Random values never reach the ranks where a vector count of zeros could go wrong.
#[test]
fn leading_zeros_are_right_for_every_bit() {
    struct Count(u64);
    impl Job for Count {
        type Output = u32;
        fn run<L: Lanes>(self, zero: L) -> u32 {
            let mut out = [0; MAX_LANES];
            zero.splat(self.0).leading_zeros().store_u32(&mut out);
            out[L::N - 1]
        }
    }
    for kernel in Kernel::supported() {
        for zeros in 0..64 {
            assert_eq!(kernel.run(Count(u64::MAX >> zeros)), zeros);
            assert_eq!(kernel.run(Count(1 << (63 - zeros))), zeros);
        }
    }
}
