//! Dropping the rows that cannot change a sketch.
//!
//! Once every register has reached some rank, its *floor*, only a coupon above that matters. In a
//! large input that is one row in hundreds. The rest are dropped by whole vectors, and the
//! survivors keep their order.

use super::integers::{Digests, Integer};
use super::{Coupon, Ranked, Scheme, set_bits};
use crate::core::simd::{Job, Kernel, Lanes, read_ahead};

/// The values whose rank may be above `floor`, found for less than their coupons would cost.
/// `wanted` has one bit for each value, 64 to a word, and those whose bit is clear are left out.
pub(crate) fn integers<S: Scheme, T: Integer>(
    kernel: Kernel,
    scheme: S,
    values: &[T],
    wanted: impl Iterator<Item = u64>,
    floor: u8,
) -> Vec<T> {
    let passed = kernel.run(MayExceed { scheme, values, floor });
    chosen(values, passed, wanted)
}

/// The coupons whose rank is above `floor`, and perhaps a few more.
pub(crate) fn coupons(
    kernel: Kernel,
    scheme: impl Ranked,
    coupons: &[Coupon],
    floor: u8,
) -> Vec<Coupon> {
    let limit = Coupon::try_from(scheme.last_of_rank(floor)).unwrap_or(Coupon::MAX);
    chosen(coupons, kernel.run(Exceeds { coupons, limit }), std::iter::repeat(u64::MAX))
}

/// The items whose bit is set in both masks. `passed` has no word for a last, partial block, all
/// of which passes.
fn chosen<T: Copy>(items: &[T], mut passed: Vec<u64>, wanted: impl Iterator<Item = u64>) -> Vec<T> {
    passed.push(!(u64::MAX << (items.len() % 64)));
    passed.iter_mut().zip(wanted).for_each(|(passed, wanted)| *passed &= wanted);
    let mut kept = Vec::with_capacity(items.len() / 16);
    for (items, words) in items.chunks(64 * 64).zip(passed.chunks(64)) {
        // Which words are empty cannot be predicted, so they are found without a branch.
        let in_use = words.iter().rev().fold(0, |in_use, &word| 2 * in_use + u64::from(word != 0));
        for word in set_bits(in_use) {
            set_bits(words[word]).for_each(|at| kept.push(items[64 * word + at]));
        }
    }
    kept
}

struct MayExceed<'a, S, T> {
    scheme: S,
    values: &'a [T],
    floor: u8,
}

impl<S: Scheme, T: Integer> Job for MayExceed<'_, S, T> {
    type Output = Vec<u64>;

    #[inline(always)]
    fn run<L: Lanes>(self, zero: L) -> Vec<u64> {
        if L::N == 1 {
            return self.one_by_one();
        }
        let blocks = self.values.len() / 64;
        let mut passed = Vec::with_capacity(blocks + 1);
        let mut digests = Digests::of::<S, L>(self.values);
        for _ in 0..blocks {
            let mut bits = 0;
            for i in 0..64 / L::N {
                let digest = digests.next::<S, L>(zero);
                bits |= self.scheme.may_exceed(digest, self.floor) << (i * L::N);
            }
            passed.push(bits);
        }
        passed
    }
}

impl<S: Scheme, T: Integer> MayExceed<'_, S, T> {
    /// So few values pass that a branch on each is cheaper than a bit for each.
    #[inline(always)]
    fn one_by_one(self) -> Vec<u64> {
        let (blocks, _) = self.values.as_chunks::<64>();
        let mut passed = Vec::with_capacity(blocks.len() + 1);
        for block in blocks {
            let mut bits = 0;
            for (nth, values) in block.as_chunks::<4>().0.iter().enumerate() {
                read_ahead(values);
                for (at, value) in values.iter().enumerate() {
                    if self.scheme.may_exceed(value.digest_alone::<S>(), self.floor) != 0 {
                        rarely();
                        bits |= 1 << (4 * nth + at);
                    }
                }
            }
            passed.push(bits);
        }
        passed
    }
}

/// Tells the compiler that the branch which leads here is seldom taken.
#[cold]
fn rarely() {}

/// Plain Rust, which the compiler vectorizes for each kernel.
struct Exceeds<'a> {
    coupons: &'a [Coupon],
    limit: Coupon,
}

impl Job for Exceeds<'_> {
    type Output = Vec<u64>;

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> Vec<u64> {
        let (blocks, _) = self.coupons.as_chunks::<64>();
        let mut passed = Vec::with_capacity(blocks.len() + 1);
        for block in blocks {
            let (mut low, mut high) = (0, 0);
            for i in 0..32 {
                low |= u32::from(block[i] > self.limit) << i;
                high |= u32::from(block[32 + i] > self.limit) << i;
            }
            passed.push(u64::from(high) << 32 | u64::from(low));
        }
        passed
    }
}
