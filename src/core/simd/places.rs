//! Reading from a different place in memory for each lane.

use std::marker::PhantomData;
use std::ptr::with_exposed_provenance;

use super::{Chunk, Lanes, MAX_LANES, READ_AHEAD, prefetch};

static BLANK: Chunk = [0; 32];

/// Positions are cut to this, which no buffer reaches, so that no address wraps around.
const REACH: u64 = (1 << 47) - 1;

/// A position in a buffer for each lane. Bounds are checked for all lanes at once.
#[derive(Clone, Copy)]
pub(crate) struct Places<'a, L> {
    /// Each is at or after the start of its buffer.
    addresses: L,
    ends: L,
    buffers: PhantomData<&'a [u8]>,
}

impl<'a, L: Lanes> Places<'a, L> {
    #[inline(always)]
    pub(crate) fn within(buffer: &'a [u8], positions: L) -> Self {
        let start = buffer.as_ptr().expose_provenance() as u64;
        Self {
            addresses: positions.masked(REACH).plus(start),
            ends: positions.splat(start + buffer.len() as u64),
            buffers: PhantomData,
        }
    }

    /// Takes `other` where the mask says yes.
    #[inline(always)]
    pub(crate) fn replace(self, mask: L::Mask, other: Self) -> Self {
        let addresses = self.addresses.replace(mask, other.addresses);
        Self { addresses, ends: self.ends.replace(mask, other.ends), ..self }
    }

    /// Four words from `offsets` past each place, and a bit for each lane whose buffer ends too
    /// soon for that. Those lanes get zeros.
    #[inline(always)]
    pub(crate) fn words_at(self, offsets: L) -> (L::Words<'a>, u64) {
        let wanted = self.addresses.add(offsets.masked(REACH));
        let cut_short = self.ends.below(wanted.plus(BLANK.len() as u64));
        let blank = wanted.splat(BLANK.as_ptr().expose_provenance() as u64);
        let mut addresses = [0; MAX_LANES];
        wanted.replace(cut_short, blank).store(&mut addresses);

        let mut chunks = [&BLANK; MAX_LANES];
        for (chunk, address) in chunks.iter_mut().zip(&addresses[..L::N]) {
            // SAFETY: it is a reference. Being volatile, the read stays a load, which is cheaper
            // than taking a lane out of its register.
            let address = unsafe { std::ptr::read_volatile(address) };
            let address = with_exposed_provenance::<Chunk>(address as usize);
            prefetch(address.wrapping_byte_add(READ_AHEAD));
            // SAFETY: it is that of `BLANK`, or of a whole chunk in a buffer that is borrowed.
            *chunk = unsafe { &*address };
        }
        (wanted.load_chunks(&chunks), wanted.bits(cut_short))
    }
}
