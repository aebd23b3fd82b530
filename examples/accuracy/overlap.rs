//! The intersection and the difference, beside what inclusion-exclusion makes of a union.

use datafusion::error::Result;
use datafusion_hll::core::hll::{LgK, Sketch};

use crate::stored::{self, Pair};
use crate::trials::{self, Errors};

/// The true sizes of the three parts of two sets.
#[derive(Clone, Copy)]
pub struct Sets {
    pub only_a: usize,
    pub only_b: usize,
    pub both: usize,
}

#[derive(Debug)]
pub struct OverlapErrors {
    pub intersection: Errors,
    pub intersection_by_union: Errors,
    pub difference: Errors,
    pub difference_by_union: Errors,
}

/// The errors from single sketches, and from the same sketches as a merge would leave them.
/// Inclusion-exclusion does better on those, since its three estimates then err together.
pub async fn errors(sets: Sets, trials: usize) -> Result<[OverlapErrors; 2]> {
    let pairs = sketches(sets, trials);
    let single = errors_of("a", "b", &pairs, sets).await?;
    let merged =
        errors_of("hll_sketch_normalize(a)", "hll_sketch_normalize(b)", &pairs, sets).await?;
    Ok([single, merged])
}

async fn errors_of(a: &str, b: &str, pairs: &[Pair], sets: Sets) -> Result<OverlapErrors> {
    let [size_a, size_b] = [a, b].map(|sketch| format!("hll_sketch_estimate({sketch})"));
    let either = format!("hll_sketch_estimate(hll_union({a}, {b}))");
    let expressions = [
        format!("hll_intersection_estimate({a}, {b})"),
        format!("greatest({size_a} + {size_b} - {either}, 0)"),
        format!("hll_difference_estimate({a}, {b})"),
        format!("greatest({either} - {size_b}, 0)"),
    ];
    let [intersection, intersection_by_union, difference, difference_by_union] =
        stored::evaluate(pairs, expressions).await?;
    Ok(OverlapErrors {
        intersection: Errors::of(intersection, sets.both),
        intersection_by_union: Errors::of(intersection_by_union, sets.both),
        difference: Errors::of(difference, sets.only_a),
        difference_by_union: Errors::of(difference_by_union, sets.only_a),
    })
}

fn sketches(Sets { only_a, only_b, both }: Sets, trials: usize) -> Vec<Pair> {
    trials::run(only_a + only_b + both, trials, |_, mut values| {
        let mut shared = Sketch::new(LgK::DEFAULT);
        values.feed(both, |batch| shared.update_longs(batch));
        [only_a, only_b].map(|own| {
            let mut sketch = shared.clone();
            values.feed(own, |batch| sketch.update_longs(batch));
            sketch.to_bytes()
        })
    })
}
