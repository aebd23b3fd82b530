//! Frames that are built side by side have the bytes of those that are built alone.

use fastrand::Rng;

use crate::core::counter::{Merge, Storable};
use crate::core::hash::murmur3::ADDRESS_BITS;
use crate::core::hll::upcoming::Upcoming;
use crate::core::hll::{LgK, Sketch, SketchView, UnionRules};
use crate::core::loglog::LogLog;
use crate::core::recap::Shortcut;
use crate::core::scratch::Scratch;

/// Mostly sparse sketches of values below `spread`, and now and then one that lanes cannot take.
fn row(rng: &mut Rng, spread: i64) -> Option<SketchView<'static>> {
    let oddity = rng.u16(..600);
    let mut sketch = Sketch::new(LgK::new(if oddity == 0 { 9 } else { 10 }).unwrap());
    let len = if oddity == 1 { 500 } else { [0, 3, 20, 60, 90][rng.usize(..5)] };
    sketch.update_longs(&Vec::from_iter((0..len).map(|_| rng.i64(0..spread))));
    if oddity == 2 {
        sketch.extend(&[rng.u32(32..64) << ADDRESS_BITS | 5]);
    }
    (oddity < 570).then(|| SketchView::parse(&sketch.to_bytes()).unwrap().kept())
}

#[test]
fn each_frame_has_the_bytes_of_its_rows() {
    let (rng, scratch) = (&mut Rng::with_seed(1), &mut Scratch::default());
    let rules = UnionRules { allow_different: true, distinct: false };
    // A set holds 96 coupons, so the first spread seldom needs registers.
    for (spread, len, fewest_served) in
        [(100, 20, 20), (300, 9, 300), (1 << 40, 28, 900), (2000, 32, 500)]
    {
        let rows = Vec::from_iter((0..2000).map(|_| row(rng, spread)));
        let (mut upcoming, mut frame, mut served) = (Upcoming::default(), 0..0, 0);
        while frame.end < rows.len() {
            let step = if rng.u8(..20) == 0 { rng.usize(..12) } else { 1 };
            frame.end = rows.len().min(frame.end + step);
            let start = frame.end.saturating_sub(len + usize::from(rng.u8(..50) == 0));
            let departed = start.saturating_sub(frame.start);
            frame.start += departed;
            let rows = rows[frame.clone()].iter().map(Option::as_ref);
            if let Some(mut found) = upcoming.state(departed, rows.clone(), scratch) {
                let mut alone = rules.empty();
                rows.flatten().for_each(|row| rules.add(&mut alone, row, scratch).unwrap());
                assert_eq!(found.to_stored(scratch), alone.to_stored(scratch), "{frame:?}");
                served += 1;
            }
        }
        assert!(served >= fewest_served, "{served} of spread {spread}");
    }
}
