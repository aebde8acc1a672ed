//! The wall time, cost and peak memory of the built-in channel on two threads. Further arguments go to `eddyline run`.

use std::error::Error;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let mut run = Command::new(env!("CARGO_BIN_EXE_eddyline"))
        .args(["run", "channel", "--threads", "2", "--quiet", "--out"])
        .arg(folder.path())
        .args(env::args().skip(1).filter(|argument| argument != "--bench"))
        .stdin(Stdio::null())
        .spawn()?;
    let mut peak = None;
    while run.try_wait()?.is_none() {
        peak = peak_megabytes(run.id()).or(peak);
        thread::sleep(Duration::from_millis(20));
    }
    let summary: serde_json::Value = serde_json::from_slice(&fs::read(folder.path().join("summary.json"))?)?;
    let number = |key: &str| summary[key].as_f64().ok_or(format!("the summary has no {key}"));
    let cost = 1e6 * number("wall_seconds")? * number("threads")? / (number("points")? * number("steps")?);
    println!(
        "\nwall time    {:.1} s with {}",
        number("wall_seconds")?,
        summary["instruction_set"].as_str().unwrap_or("?")
    );
    println!("cost         {cost:.3} core-microseconds per point and step");
    println!("peak memory  {}", peak.map_or("not known on this system".into(), |peak| format!("{peak:.0} MB")));
    Ok(())
}

/// The most resident memory that a process has had so far, where Linux reports it.
fn peak_megabytes(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024e-6)
}
