//! Sorting hashes in linear time.
//!
//! Hashes are spread evenly, so the value of each says nearly where it belongs. They are dealt into
//! about as many buckets, which leaves only neighbours out of order.

use super::log::move_to_front;
use super::simd::{Kernel, read_ahead};

/// Fewer hashes are quicker to sort by comparing them.
const FEWEST: usize = 24;

/// Only repeats and crafted hashes put so many in one bucket, and they could take quadratic time.
const CROWDED: usize = 24;

/// Working memory, which grows to suit the largest log.
#[derive(Debug, Default)]
pub(super) struct Sorter {
    /// Where the next hash of each bucket goes, or which buckets have one.
    places: Vec<u32>,
    sorted: Vec<u64>,
}

impl Sorter {
    /// The lowest `most` distinct hashes of two lists, in ascending order. All must be below `limit`.
    /// It is `None` if they are too uneven, and then [`Self::lowest_of_any`] serves.
    pub(super) fn lowest(&mut self, lists: [&[u64]; 2], limit: u64, most: usize) -> Option<&[u64]> {
        let len = lists[0].len() + lists[1].len();
        if len < FEWEST {
            return Some(self.lowest_of_any(lists, most));
        }
        if lists.iter().all(|list| !list.is_empty() && ascends(list)) {
            return Some(self.merge(lists, most));
        }
        self.deal(lists, limit)?;
        // If repeats are rare, the wanted hashes are in the first buckets.
        let (sorted, mut end) = (&mut self.sorted[..len], most + most / 16);
        let repeats = |hashes: &[u64]| hashes.windows(2).filter(|it| it[0] == it[1]).count();
        order_neighbours(&mut sorted[..len.min(end + CROWDED)]);
        let mut repeated = repeats(&sorted[..end.min(len)]);
        if end >= len {
            end = len;
        } else if end - repeated < most {
            order_neighbours(&mut sorted[end.saturating_sub(CROWDED)..]);
            (end, repeated) = (len, 1);
        }
        if repeated > 0 {
            end = drop_repeats(&mut sorted[..end]);
        }
        Some(&sorted[..end.min(most)])
    }

    /// The same, by comparing them.
    pub(super) fn lowest_of_any(&mut self, lists: [&[u64]; 2], most: usize) -> &[u64] {
        self.sorted.clear();
        lists.iter().for_each(|list| self.sorted.extend_from_slice(list));
        self.sorted.sort_unstable();
        self.sorted.dedup();
        &self.sorted[..most.min(self.sorted.len())]
    }

    /// The same for ascending lists, with no branch on which has the next hash.
    fn merge(&mut self, [a, b]: [&[u64]; 2], most: usize) -> &[u64] {
        self.sorted.resize(most.min(a.len() + b.len()), 0);
        let (mut i, mut j, mut len) = (0, 0, 0);
        while let (Some(&x), Some(&y), Some(next)) = (a.get(i), b.get(j), self.sorted.get_mut(len))
        {
            *next = x.min(y);
            (i, j, len) = (i + usize::from(x <= y), j + usize::from(y <= x), len + 1);
        }
        self.sorted.truncate(len);
        self.sorted.extend(a[i..].iter().chain(&b[j..]).take(most - len));
        &self.sorted
    }

    /// A limit with at least `most` distinct hashes below it, and few more, found without sorting.
    /// Each hash marks a narrow bucket, and the marks are counted. All must be below `limit`.
    pub(super) fn cut(&mut self, hashes: &[u64], limit: u64, most: usize) -> Option<u64> {
        // A word has the marks of 32 buckets, so few hashes share a bucket.
        let words = 1_usize << most.ilog2();
        let shift = (limit.ilog2() + 1).checked_sub(words.ilog2() + 5).filter(|&it| it >= 8)?;
        self.places.clear();
        self.places.resize(words, 0);
        let marks = &mut self.places[..words];
        let last = Kernel::active().vectorize(
            #[inline(always)]
            || {
                for run in hashes.chunks(64) {
                    read_ahead(run);
                    for bucket in run.iter().map(|hash| (hash >> shift) as usize) {
                        marks[(bucket / 32) & (words - 1)] |= 1 << (bucket % 32);
                    }
                }
                let mut marked = 0;
                marks.iter().position(|word| {
                    marked += word.count_ones() as usize;
                    marked >= most
                })
            },
        )?;
        Some(limit.min((32 * (last as u64 + 1)) << shift))
    }

    /// Puts the hashes in order of their buckets, unless one would be crowded.
    fn deal(&mut self, lists: [&[u64]; 2], limit: u64) -> Option<()> {
        let len = lists[0].len() + lists[1].len();
        // The top 32 bits of a hash are enough to place it.
        let shift = (limit.ilog2() + 1).saturating_sub(32);
        let scale = ((len as u64) << 32) / ((limit >> shift) + 1);
        let bucket = |hash: u64| (((hash >> shift) * scale) >> 32) as usize;
        self.places.clear();
        self.places.resize(len, 0);
        self.sorted.resize(len.max(self.sorted.len()), 0);
        let (places, sorted) = (&mut self.places[..], &mut self.sorted[..]);

        for list in lists {
            list.iter().for_each(|&hash| places[bucket(hash)] += 1);
        }
        if places.iter().fold(false, |any, &count| any | (count as i32 >= CROWDED as i32)) {
            return None;
        }
        places.iter_mut().fold(0, |start, place| start + std::mem::replace(place, start));
        for list in lists {
            for &hash in list {
                let place = &mut places[bucket(hash)];
                sorted[*place as usize] = hash;
                *place += 1;
            }
        }
        Some(())
    }

    pub(super) fn heap_size(&self) -> usize {
        self.places.capacity() * size_of::<u32>() + self.sorted.capacity() * size_of::<u64>()
    }
}

/// Whether each hash is above the one before. As hashes have 63 bits, the sign of a difference
/// tells, and that is vectorized on any CPU.
pub(super) fn ascends(hashes: &[u64]) -> bool {
    let later = hashes.get(1..).unwrap_or_default();
    later.chunks(64).zip(hashes.chunks(64)).all(|(later, earlier)| {
        later.iter().zip(earlier).fold(!0, |all, (b, a)| all & a.wrapping_sub(*b)) >> 63 == 1
    })
}

/// An insertion sort that keeps the three highest hashes so far in registers, so that it needs a
/// branch only for the one in a hundred that moves further.
fn order_neighbours(hashes: &mut [u64]) {
    hashes[..3].sort_unstable();
    let [mut a, mut b, mut c] = [hashes[0], hashes[1], hashes[2]];
    let mut last = 0;
    for at in 0..hashes.len() - 3 {
        let next = hashes[at + 3];
        let lowest = a.min(next);
        (a, b, c) = (a.max(next).min(b), b.max(next).min(c), c.max(next));
        hashes[at] = lowest;
        if lowest < last {
            let mut place = at;
            while place > 0 && hashes[place - 1] > lowest {
                hashes.swap(place - 1, place);
                place -= 1;
            }
        }
        last = last.max(lowest);
    }
    *hashes.last_chunk_mut().expect("there are at least three") = [a, b, c];
}

/// Moves the distinct hashes of a sorted list to its front, with no branch, and counts them.
fn drop_repeats(hashes: &mut [u64]) -> usize {
    let mut last = !hashes[0];
    move_to_front(hashes, |hash| hash != std::mem::replace(&mut last, hash))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_lowest_hashes_are_found_however_unevenly_they_lie() {
        let (mut sorter, mut rng, mut dealt) = (Sorter::default(), fastrand::Rng::with_seed(1), 0);
        for round in 0..4000 {
            let limit = [40, 600, 5000, i64::MAX as u64][round % 4];
            // Squeezed into a part of their range, they fill some buckets and crowd others.
            let start = limit - limit / rng.u64(1..20);
            let hashes = Vec::from_iter((0..rng.usize(..400)).map(|_| rng.u64(start..limit)));
            let (lists, most) = (hashes.split_at(rng.usize(..=hashes.len())), rng.usize(1..450));
            let expected =
                Vec::from_iter(BTreeSet::from_iter(hashes.clone()).into_iter().take(most));
            assert_eq!(sorter.lowest_of_any(lists.into(), most), expected);
            if let Some(found) = sorter.lowest(lists.into(), limit, most) {
                assert_eq!(found, expected);
                dealt += 1;
            }
            let [a, b] =
                [lists.0, lists.1].map(|it| Vec::from_iter(BTreeSet::from_iter(it.to_vec())));
            assert_eq!(sorter.merge([&a, &b], most), expected);
        }
        assert!((2000..3800).contains(&dealt), "{dealt}");
    }

    #[test]
    fn a_cut_keeps_enough_distinct_hashes_and_few_more() {
        let (mut sorter, mut rng) = (Sorter::default(), fastrand::Rng::with_seed(1));
        for round in 0..300 {
            let (limit, most) = (i64::MAX as u64 >> rng.u32(..30) | 1, (1 << rng.u32(4..13)) + 1);
            let limit = limit - rng.u64(..limit / 2);
            let len = rng.usize(most / 2..2 * most);
            let mut hashes = Vec::from_iter((0..len).map(|_| rng.u64(1..limit)));
            hashes.extend_from_within(..len * (round % 2));
            match sorter.cut(&hashes, limit, most) {
                Some(cut) => {
                    let kept = BTreeSet::from_iter(hashes.iter().filter(|&&hash| hash < cut)).len();
                    assert!(cut <= limit && (most..most + most / 8 + 12).contains(&kept), "{kept}");
                }
                None => assert!(len < most + most / 8 + 12, "{len} of {most}"),
            }
        }
        assert_eq!(sorter.cut(&Vec::from_iter(1..40), 40, 17), None);
    }

    #[test]
    fn one_step_that_does_not_rise_is_seen_anywhere() {
        let rising = Vec::from_iter((1..=200).map(|step| step << 55));
        assert!((0..=200).all(|len| ascends(&rising[..len])));
        for (at, fall) in (1..200).flat_map(|at| [(at, 0), (at, 1)]) {
            let mut hashes = rising.clone();
            hashes[at] = hashes[at - 1] - fall;
            assert!(!ascends(&hashes), "{at}");
        }
    }
}
