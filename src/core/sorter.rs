//! Sorting hashes in linear time.
//!
//! Hashes are spread evenly, so the value of each says nearly where it belongs. They are dealt into
//! about as many buckets, which leaves only neighbours out of order.

/// Fewer hashes are quicker to sort by comparing them.
const FEWEST: usize = 24;

/// Only repeats and crafted hashes put so many in one bucket, and they could take quadratic time.
const CROWDED: usize = 24;

/// Working memory, which grows to suit the largest log.
#[derive(Debug, Default)]
pub(super) struct Sorter {
    /// Where the next hash of each bucket goes.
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
        if lists.iter().all(|list| !list.is_empty() && list.is_sorted_by(|a, b| a < b)) {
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

    /// Puts the hashes in order of their buckets, unless one would be crowded.
    fn deal(&mut self, lists: [&[u64]; 2], limit: u64) -> Option<()> {
        let len = lists[0].len() + lists[1].len();
        let scale = u64::try_from(((len as u128) << 64) / u128::from(limit)).ok()?;
        let bucket = |hash: u64| ((u128::from(hash) * u128::from(scale)) >> 64) as usize;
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
    let (mut len, mut last) = (1, hashes[0]);
    for at in 1..hashes.len() {
        let hash = hashes[at];
        hashes[len] = hash;
        len += usize::from(hash != std::mem::replace(&mut last, hash));
    }
    len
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
}
