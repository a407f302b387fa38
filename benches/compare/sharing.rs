//! What a host's packet threads count on: that they do not slow each other, and do not allocate.

use std::thread;
use std::time::Instant;

use crate::allocations;
use crate::common::timing::{Rounds, cpu_time};
use crate::common::{Failure, Pace};
use crate::engines::Libdmog;
use crate::race::count;
use crate::traffic::Traffic;

/// The allocations of a first and of a second pass of block scans with one scratch.
pub fn allocations(engine: &Libdmog, traffic: &Traffic) -> [usize; 2] {
    let mut engine = engine.share();
    [(); 2].map(|()| allocations::during(|| _ = count(&mut engine, traffic)))
}

/// How two threads on one database fare.
pub struct Scaling {
    /// Their bytes a second over those of one, by the wall clock, since CPU time would hide waiting.
    pub gain: f64,
    /// The share of that time for which they ran. It falls if they wait, or the machine is busy.
    pub running: f64,
}

pub fn two_threads(engine: &Libdmog, traffic: &Traffic, pace: Pace) -> Result<Scaling, Failure> {
    let mut workers = [engine.share(), engine.share()];
    let expected = count(&mut workers[0], traffic);
    let start = Instant::now();
    count(&mut workers[1], traffic);
    let passes = 1 + (3.0 * pace.least_seconds() / start.elapsed().as_secs_f64()) as usize;
    let work = |engine: &mut Libdmog| {
        let start = cpu_time();
        (0..passes).all(|_| count(engine, traffic) == expected).then(|| cpu_time() - start)
    };
    // By the wall clock and in CPU time, the seconds for one thread's work.
    let mut measure = |threads: usize| {
        let start = Instant::now();
        let used: Option<f64> = thread::scope(|scope| {
            let spawned = workers[..threads].iter_mut().map(|it| scope.spawn(|| work(it)));
            spawned.collect::<Vec<_>>().into_iter().map(|it| it.join().ok()?).sum()
        });
        let used = used.ok_or(Failure::Check("threads disagree on the count of reports".into()))?;
        Ok::<_, Failure>((start.elapsed().as_secs_f64(), used / threads as f64))
    };
    let (mut gains, mut shares) = (Rounds::default(), Rounds::default());
    for _ in 0..pace.rounds() {
        let ((alone, _), (together, used)) = (measure(1)?, measure(2)?);
        gains.0.push(2.0 * alone / together);
        shares.0.push(used / together);
    }
    Ok(Scaling { gain: gains.median(), running: shares.median() })
}
