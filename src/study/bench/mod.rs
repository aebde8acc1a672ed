//! Fixed pieces of work, and how long they take on this machine.

mod limits;
mod operators;
mod steps;
mod workload;

use std::time::{Duration, Instant};

use eddyline_kernels::Isa;
use serde::Serialize;

pub use self::workload::Workload;

/// A benchmark that is not yet set up.
#[derive(Clone, Copy)]
pub struct Benchmark {
    pub name: &'static str,
    /// What its figures count.
    pub unit: &'static str,
    set_up: fn(Isa) -> Option<Workload>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Timing {
    pub name: &'static str,
    pub unit: &'static str,
    pub points: usize,
    /// Wall time: the median over the repetitions.
    pub nanoseconds_per_point: f64,
    /// The mean number of solver iterations in a repetition.
    pub iterations: Option<f64>,
}

const fn on_points(name: &'static str, set_up: fn(Isa) -> Option<Workload>) -> Benchmark {
    Benchmark { name, unit: "points", set_up }
}

/// All that `eddyline bench` times.
pub const BENCHMARKS: [Benchmark; 24] = [
    Benchmark { name: "arithmetic", unit: "operations", set_up: limits::arithmetic },
    Benchmark { name: "cache", unit: "bytes", set_up: |isa| limits::stream(1 << 22, isa) },
    Benchmark { name: "memory", unit: "bytes", set_up: |isa| limits::stream(1 << 28, isa) },
    on_points("laplacian-box-3", |isa| operators::laplacian([16; 3], 3, false, isa)),
    on_points("laplacian-box-4", |isa| operators::laplacian([14, 14, 12], 4, false, isa)),
    on_points("laplacian-box-5", |isa| operators::laplacian([12, 12, 10], 5, false, isa)),
    on_points("laplacian-curved-3", |isa| operators::laplacian([16; 3], 3, true, isa)),
    on_points("laplacian-curved-4", |isa| operators::laplacian([14, 14, 12], 4, true, isa)),
    on_points("laplacian-curved-5", |isa| operators::laplacian([12, 12, 10], 5, true, isa)),
    on_points("convection-box", |isa| operators::convection(false, isa)),
    on_points("convection-curved", |isa| operators::convection(true, isa)),
    on_points("multigrid", |isa| operators::multigrid(false, isa)),
    on_points("multigrid-curved", |isa| operators::multigrid(true, isa)),
    on_points("direct", operators::direct),
    Benchmark { name: "odt", unit: "line cells", set_up: steps::lines },
    Benchmark { name: "odt-channel", unit: "h/u_tau", set_up: steps::lines_alone },
    on_points("step-channel", |isa| steps::channel([8; 3], isa)),
    on_points("step-channel-large", |isa| steps::channel([16, 16, 20], isa)),
    on_points("step-ddes", |isa| steps::ddes("none", isa)),
    on_points("step-ddes-enriched", |isa| steps::ddes("sa", isa)),
    on_points("step-hill", |isa| steps::hill([32, 16, 8], false, isa)),
    on_points("step-hill-large", |isa| steps::hill([64, 32, 20], false, isa)),
    on_points("step-hill-small", |isa| steps::hill([16, 6, 4], false, isa)),
    on_points("step-hill-multigrid", |isa| steps::hill([32, 16, 8], true, isa)),
];

impl Benchmark {
    /// `None` if a solver fails on the way.
    pub fn set_up(&self, isa: Isa) -> Option<Workload> {
        (self.set_up)(isa)
    }

    /// Repeats the work for about `duration`, and at least three times, after once to warm up.
    pub fn time(&self, isa: Isa, duration: Duration) -> Option<Timing> {
        let Workload { size, mut repeat } = self.set_up(isa)?;
        repeat()?;
        let (started, mut seconds, mut iterations) = (Instant::now(), Vec::new(), 0);
        while seconds.len() < 3 || started.elapsed() < duration {
            let before = Instant::now();
            iterations += repeat()?;
            seconds.push(before.elapsed().as_secs_f64());
        }
        seconds.sort_by(f64::total_cmp);
        Some(Timing {
            name: self.name,
            unit: self.unit,
            points: size,
            nanoseconds_per_point: 1e9 * seconds[seconds.len() / 2] / size as f64,
            iterations: (iterations > 0).then(|| iterations as f64 / seconds.len() as f64),
        })
    }
}
