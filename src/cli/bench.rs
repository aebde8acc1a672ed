//! `eddyline bench`.

use std::time::Duration;

use serde_json::json;

use super::arguments::BenchArguments;
use super::{CommandError, machine, note, text};
use crate::study::bench::{BENCHMARKS, Timing};

pub fn run(arguments: &BenchArguments) -> Result<String, CommandError> {
    let (isa, pool) = (machine::instruction_set()?, machine::thread_pool(arguments.threads)?);
    let (threads, duration) = (pool.current_num_threads(), Duration::from_secs_f64(arguments.seconds));
    let is_wanted = |name: &str| arguments.only.is_empty() || arguments.only.iter().any(|only| only == name);
    let mut timings = Vec::new();
    for benchmark in BENCHMARKS.iter().filter(|benchmark| is_wanted(benchmark.name)) {
        if !arguments.json {
            note(&format!("timing {}", benchmark.name));
        }
        timings.push(pool.install(|| benchmark.time(isa, duration)).ok_or(CommandError::Benchmark(benchmark.name))?);
    }
    if arguments.json {
        return Ok(format!(
            "{:#}\n",
            json!({"instruction_set": isa.name(), "threads": threads, "benchmarks": timings})
        ));
    }
    let header = ["benchmark", "size", "ns each", "million a second", "iterations"].map(str::to_owned);
    let rows: Vec<_> = [header].into_iter().chain(timings.iter().map(row)).collect();
    Ok(format!("{} on {}\n\n{}", isa.name(), text::counted(threads, "thread"), text::columns(&rows)))
}

fn row(timing: &Timing) -> [String; 5] {
    [
        timing.name.to_owned(),
        format!("{} {}", timing.points, timing.unit),
        text::number(timing.nanoseconds_per_point, 3),
        text::number(1e3 / timing.nanoseconds_per_point, 3),
        timing.iterations.map_or_else(String::new, |iterations| text::number(iterations, 3)),
    ]
}
