//! Vector instructions, chosen once at run time. All of the crate's `unsafe` is in this folder.
//!
//! An algorithm is written once, as a [`Job`] over [`Lanes`], and [`Kernel::run`] compiles it for
//! each instruction set. That only works if the whole job is inlined into the function that
//! enables the instructions, so in an optimized build everything generic over `Lanes` is
//! `#[inline(always)]`, and keeps vectors out of closures.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod census;
mod lanes;
mod list_check;
#[cfg(target_arch = "x86_64")]
mod pair;
mod places;
mod portable;
mod spaced;

use std::sync::LazyLock;

pub(crate) use census::Census;
pub(crate) use lanes::{Chunk, Lanes, MAX_LANES};
pub(crate) use list_check::is_list;
pub(crate) use places::Places;
pub(crate) use spaced::{Padded, PaddedLanes, Spaced};

/// Work that can run on any instruction set.
pub(crate) trait Job {
    type Output;

    /// Whether it has many words in flight for each lane, so that it may be faster on fewer lanes.
    const IS_BULKY: bool = false;

    /// Does the work. `zero` is the vector from which others are made.
    fn run<L: Lanes>(self, zero: L) -> Self::Output;
}

/// An instruction set that this CPU supports. All of them give the same results.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kernel(InstructionSet);

#[derive(Clone, Copy, Debug)]
enum InstructionSet {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Supported),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Supported),
}

impl Kernel {
    /// The kernel in use: the one named by the environment variable `DATAFUSION_HLL_KERNEL` if
    /// this CPU supports it, and otherwise the widest.
    #[inline]
    pub(crate) fn active() -> Self {
        static ACTIVE: LazyLock<Kernel> = LazyLock::new(|| {
            let wanted = std::env::var("DATAFUSION_HLL_KERNEL").unwrap_or_default();
            let named = Kernel::supported().find(|kernel| kernel.name() == wanted);
            let widest = Kernel::supported().last();
            named.or(widest).unwrap_or(Kernel(InstructionSet::Portable))
        });
        *ACTIVE
    }

    /// `portable`, `avx2` or `avx512`.
    pub(crate) fn name(self) -> &'static str {
        match self.0 {
            InstructionSet::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512(_) => "avx512",
        }
    }

    /// Every kernel that this CPU can run, narrowest first.
    pub(crate) fn supported() -> impl Iterator<Item = Self> {
        let sets = [
            Some(InstructionSet::Portable),
            #[cfg(target_arch = "x86_64")]
            avx2::Supported::detect().map(InstructionSet::Avx2),
            #[cfg(all(test, target_arch = "x86_64"))]
            avx512::Supported::detect().map(|it| InstructionSet::Avx512(it.tuned_otherwise())),
            #[cfg(target_arch = "x86_64")]
            avx512::Supported::detect().map(InstructionSet::Avx512),
        ];
        sets.into_iter().flatten().map(Self)
    }

    #[inline]
    pub(crate) fn run<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            InstructionSet::Portable => job.run(0_u64),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2(supported) => supported.run(job),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512(supported) => supported.run(job),
        }
    }

    /// Runs a plain loop, which the compiler vectorizes for this instruction set. Like a job, the
    /// closure must be `#[inline(always)]`.
    #[inline]
    pub(crate) fn vectorize<T>(self, work: impl FnOnce() -> T) -> T {
        struct Plain<F>(F);

        impl<T, F: FnOnce() -> T> Job for Plain<F> {
            type Output = T;

            #[inline(always)]
            fn run<L: Lanes>(self, _: L) -> T {
                (self.0)()
            }
        }

        self.run(Plain(work))
    }
}

/// Stores one word, and keeps the compiler from moving it, or the work that made it, to a vector.
#[inline(always)]
pub(crate) fn store_scalar(place: &mut i64, word: u64) {
    // SAFETY: it is a reference.
    unsafe { std::ptr::write_volatile(place, word as i64) }
}

/// Asks for the memory at `address` to be cached. Any address will do, valid or not.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

pub(crate) const CACHE_LINE: usize = 64;

/// How many bytes ahead of a sequential reader to prefetch.
pub(crate) const READ_AHEAD: usize = 4096;

/// Prefetches the memory that a sequential reader of `items` will reach a little later. The CPU's
/// own prefetcher stops at each page boundary.
#[inline(always)]
pub(crate) fn read_ahead<T>(items: &[T]) {
    for offset in (0..size_of_val(items)).step_by(CACHE_LINE) {
        prefetch(items.as_ptr().wrapping_byte_add(READ_AHEAD + offset));
    }
}
