//! What a host's packet threads count on: that they do not slow each other, and do not allocate.

use std::thread;
use std::time::Instant;

use crate::allocations;
use crate::common::timing::Rounds;
use crate::common::{Failure, Pace};
use crate::engines::Libdmog;
use crate::race::count;
use crate::traffic::Traffic;

/// The allocations of a first and of a second pass of block scans with one scratch.
pub fn allocations(engine: &Libdmog, traffic: &Traffic) -> [usize; 2] {
    let mut engine = engine.share();
    [(); 2].map(|()| allocations::during(|| _ = count(&mut engine, traffic)))
}

/// The bytes a second of two threads on one database, over those of one. This goes by the wall
/// clock, since CPU time would hide waiting.
pub fn two_threads(engine: &Libdmog, traffic: &Traffic, pace: Pace) -> Result<f64, Failure> {
    let mut workers = [engine.share(), engine.share()];
    let expected = count(&mut workers[0], traffic);
    let start = Instant::now();
    count(&mut workers[1], traffic);
    let passes = 1 + (3.0 * pace.least_seconds() / start.elapsed().as_secs_f64()) as usize;
    let mut times = [Rounds::default(), Rounds::default()];
    for threads in [1, 2].repeat(pace.rounds()) {
        let work = |engine: &mut Libdmog| (0..passes).all(|_| count(engine, traffic) == expected);
        let start = Instant::now();
        let same = thread::scope(|scope| {
            let running = workers[..threads].iter_mut().map(|it| scope.spawn(move || work(it)));
            running.collect::<Vec<_>>().into_iter().all(|it| it.join().is_ok_and(|same| same))
        });
        if !same {
            return Err(Failure::Check(
                "a thread's count of reports differs from the first".into(),
            ));
        }
        times[threads - 1].0.push(start.elapsed().as_secs_f64() / threads as f64);
    }
    Ok(times[0].over(&times[1]))
}
