//! Runs that the system stops, kills or starves of disk space.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::harness::{Workspace, expect};
use crate::resume::{assert_same, with_wake};

const ENDLESS: &str = "run poiseuille.toml --set time.end=1e9";

/// A run that has printed its header, and so holds its folder.
struct Running(Child);

impl Running {
    fn start(space: &Workspace, arguments: &str) -> Self {
        let mut child = space.command(arguments).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        let (running, mut printed) = (Self(child), Vec::new());
        assert!(
            lines.inspect(|line| printed.push(line.clone())).any(|line| line.contains("writing to")),
            "{printed:?}"
        );
        running
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

#[test]
fn a_signal_stops_a_run_after_a_checkpoint() {
    let space = Workspace::new();
    for signal in ["INT", "TERM", "USR1"] {
        let mut run = Running::start(&space, &format!("{ENDLESS} --out {signal}"));
        expect(0, Command::new("sh").args(["-c", &format!("kill -s {signal} {}", run.0.id())]));
        assert_eq!(run.0.wait().unwrap().code(), Some(130), "{signal}");
        let steps = space.summary(signal)["steps"].as_u64().unwrap();
        assert_eq!(space.list(&format!("{signal}/checkpoint")), [format!("step_{steps:012}")]);
    }
}

#[test]
fn two_runs_cannot_share_a_folder_and_a_killed_one_leaves_no_lock() {
    let space = Workspace::new();
    let first = Running::start(&space, ENDLESS);
    for option in ["--resume", "--overwrite"] {
        assert!(space.expect(2, &format!("{ENDLESS} {option}")).err.contains("another run is writing"));
    }
    drop(first);
    space.expect(130, &format!("{ENDLESS} --resume --wall-limit 0s"));
}

/// A checkpoint follows every second step or so, so that many kills fall within one.
#[test]
fn a_run_that_is_killed_again_and_again_ends_on_the_same_bits() {
    let channel = "channel --set mesh.cells=[3,3,3] --set time.end=1 --set statistics.start=0.2 \
                   --set output.fields_every=0.2 --set output.history_every=1";
    for (case, interval) in [("wake.toml", 0.002), (channel, 0.04)] {
        let (space, mut random) = (with_wake(), Xoshiro256PlusPlus::seed_from_u64(5));
        space.expect(0, &format!("run {case} --out unbroken"));
        let resume = format!("run {case} --set output.checkpoint_every={interval} --out killed --resume");
        for threads in (1..=3).cycle().take(15) {
            let _killed_on_drop = Running::start(&space, &format!("{resume} --threads {threads}"));
            sleep(Duration::from_micros(random.random_range(0..15_000)));
        }
        space.expect(0, &resume);
        assert_same(&space, "unbroken", "killed");
    }
}

#[test]
fn a_write_that_finds_no_room_is_named_and_leaves_the_last_checkpoint_whole() {
    let space = with_wake();
    space.expect(0, "run wake.toml --out unbroken");
    space.expect(130, "run wake.toml --out run --wall-limit 0s");
    let before = space.files("run/checkpoint");
    let limited = r#"ulimit -f 8 && exec "$0" run wake.toml --out run --resume --wall-limit 0s"#;
    let mut shell = Command::new("sh");
    let err = expect(1, shell.args(["-c", limited, env!("CARGO_BIN_EXE_eddyline")]).current_dir(space.path(""))).err;
    assert!(err.contains("part_0000.bin") && err.contains("Free some space"), "{err}");
    assert!(space.files("run/checkpoint") == before);
    space.expect(0, "run wake.toml --out run --resume");
    assert_same(&space, "unbroken", "run");
}
