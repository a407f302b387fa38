//! Times rivals in turn, so that a change in the machine's load meets them all.

use super::Pace;

/// One measurement from each round.
#[derive(Clone, Debug, Default)]
pub struct Rounds(pub Vec<f64>);

impl Rounds {
    pub fn median(&self) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
    }

    /// How many times as long these took as `base`: the median of the ratios within a round.
    pub fn over(&self, base: &Rounds) -> f64 {
        Rounds(self.0.iter().zip(&base.0).map(|(ours, base)| ours / base).collect()).median()
    }
}

/// The CPU time that this thread has used, in seconds.
pub fn cpu_time() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place for the result.
    let status = unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    assert_eq!(status, 0, "the system has no clock of a thread's CPU time");
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// The CPU time of one call of `run` for each of `count` rivals, in each round.
pub fn alternate(pace: Pace, count: usize, mut run: impl FnMut(usize)) -> Vec<Rounds> {
    let mut times = vec![Rounds::default(); count];
    for round in 0..pace.rounds() {
        for rival in (0..count).map(|turn| (turn + round) % count) {
            let (start, mut calls) = (cpu_time(), 0.0);
            let elapsed = loop {
                run(rival);
                calls += 1.0;
                let elapsed = cpu_time() - start;
                if elapsed >= pace.least_seconds() {
                    break elapsed;
                }
            };
            times[rival].0.push(elapsed / calls);
        }
    }
    times
}
