//! Counts elementary steps in tests, so that they can show the bounds without a clock.

#[cfg(test)]
thread_local! {
    static STEPS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
    static CAPPED_STEPS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

/// Notes `steps` of work. Does nothing outside tests.
#[inline(always)]
pub(crate) fn count(steps: usize) {
    #[cfg(test)]
    STEPS.set(STEPS.get() + steps as u64);
    let _ = steps;
}

/// Notes `steps` of the work that a cap limits.
#[inline(always)]
pub(crate) fn count_capped(steps: usize) {
    #[cfg(test)]
    CAPPED_STEPS.set(CAPPED_STEPS.get() + steps as u64);
    count(steps);
}

/// The steps of a search in, or a change to, a sorted structure of `len` items.
#[inline(always)]
pub(crate) fn log(len: usize) -> usize {
    (usize::BITS - len.leading_zeros()) as usize
}

/// The steps that `work` takes.
#[cfg(test)]
pub(crate) fn during(work: impl FnOnce()) -> u64 {
    let before = STEPS.get();
    work();
    STEPS.get() - before
}

/// The steps that `work` takes and that a cap limits.
#[cfg(test)]
pub(crate) fn capped_during(work: impl FnOnce()) -> u64 {
    let before = CAPPED_STEPS.get();
    work();
    CAPPED_STEPS.get() - before
}
