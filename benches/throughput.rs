//! The work of `eddyline bench` under Criterion, which tells a change from noise.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use eddyline::BENCHMARKS;
use eddyline_kernels::Isa;

fn throughput(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group(Isa::best().name());
    group.sample_size(10).sampling_mode(SamplingMode::Flat).warm_up_time(Duration::from_millis(500));
    for benchmark in BENCHMARKS {
        // Set up only if the filter on the command line selects it.
        let mut work = None;
        group.bench_function(benchmark.name, |bencher| {
            let work = work.get_or_insert_with(|| benchmark.set_up(Isa::best()).expect("the set-up succeeds"));
            bencher.iter(|| rayon::scope(|_| (work.repeat)().expect("the solvers succeed")));
        });
    }
}

criterion_group!(benches, throughput);
criterion_main!(benches);
