//! The allocator, and how long it may keep memory that was freed.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay`, which the bindings do not name.
const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
const DEFAULT_DELAY_MS: usize = 1000;

/// Freed memory is kept for a millisecond for each so many bytes of the limit. A shorter delay
/// would cost time, since the system clears each page that it hands out again.
const LIMIT_PER_MS: usize = 4 << 20;

/// Has freed memory go back to the system the sooner, the lower the limit is. It must be called
/// before any other thread starts.
#[expect(unsafe_code)]
pub(crate) fn keep_to(limit: usize) {
    let delay = (limit / LIMIT_PER_MS).clamp(1, DEFAULT_DELAY_MS);
    // SAFETY: it only stores a number, which no other thread can be reading yet.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, delay as _) };
}
