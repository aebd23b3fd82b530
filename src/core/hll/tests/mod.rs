mod building;
mod damage;
mod logs;
mod overlap;
mod unions;
mod upcoming;

use std::ops::Range;

use proptest::prelude::*;

use super::dense::registers_of;
use super::format::Body;
use super::{LgK, Sketch, SketchView};
use crate::core::counter::{Counter, Merge, Partial, Storable};
use crate::core::loglog::{LogLog, Logged};
use crate::core::scratch::Scratch;

fn sketch_of(lg_k: u8, values: Range<i64>) -> Sketch {
    let mut sketch = Sketch::new(LgK::new(lg_k).unwrap());
    sketch.update_longs(&values.collect::<Vec<_>>());
    sketch
}

fn compact(sketch: &Sketch) -> Vec<u8> {
    let mut bytes = Vec::new();
    sketch.write_compact(&mut bytes);
    bytes
}

fn view(bytes: &[u8]) -> SketchView<'_> {
    SketchView::parse(bytes).unwrap()
}

/// The registers of a stored sketch in any form, at this precision.
fn registers(bytes: &[u8], lg_k: u8) -> Box<[u8]> {
    let view = view(bytes);
    match &view.body {
        Body::Registers { registers, .. } => {
            crate::core::loglog::registers::folded(registers, 1 << lg_k)
        }
        Body::Coupons { .. } => registers_of(LgK::new(lg_k).unwrap(), view.coupons()),
    }
}

/// A precision and values, making empty sketches, lists, sets and dense ones that overlap.
fn contents() -> impl Strategy<Value = (u8, Range<i64>)> {
    let len = prop_oneof![0..9_i64, 8..120_i64, 100..2500_i64];
    (4..13_u8, 0..300_i64, len).prop_map(|(lg_k, start, len)| (lg_k, start..start + len))
}

/// [`contents`], and their sketch in the updatable or the compact form.
fn stored() -> impl Strategy<Value = (u8, Range<i64>, Vec<u8>)> {
    (contents(), any::<bool>()).prop_map(|((lg_k, values), is_compact)| {
        let sketch = sketch_of(lg_k, values.clone());
        (lg_k, values, if is_compact { compact(&sketch) } else { sketch.to_bytes() })
    })
}
