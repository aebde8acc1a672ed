//! The header and the progress of a run.

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::note;
use crate::study::{Progress, Session};
use crate::text::{counted, duration, number, workers};

const BAR_STEPS: u64 = 1000;
const REDRAW_INTERVAL: Duration = Duration::from_millis(200);
/// The time between plain lines of progress. It grows to a tenth of the time elapsed.
const LINE_INTERVAL: Duration = Duration::from_secs(10);

/// A bar on a terminal, and plain lines elsewhere.
pub struct ProgressDisplay {
    bar: ProgressBar,
    started: Instant,
    /// The fraction of the run that was already done at `started`, which is not zero after a resume.
    first_fraction: f64,
    /// When to show the progress next, counted from `started`.
    next_update: Duration,
}

impl ProgressDisplay {
    /// Prints the header.
    pub fn start(session: &Session, folder: &Path) -> Self {
        let (run, Progress { step, time, fraction }) = (&session.run, session.progress());
        let (case, space) = (run.case, &run.flow.space);
        let (cells, points) = (counted(case.mesh.cell_count(), "cell"), space.point_count());
        let threads = workers(space.world().size, rayon::current_num_threads());
        let averages = case.statistics_start.map(|start| {
            format!(
                ", averaging from {}",
                if start.is_finite() { number(start, 6) } else { "the end of the transient".into() }
            )
        });
        note(&format!("{}: {cells} of degree {}, {points} points, about {}", case.name, case.degree, run.memory));
        note(&format!("closure {}", case.closure_summary));
        if session.saved_step.is_some() {
            note(&format!("resuming from step {step}, time {}", number(time, 6)));
        }
        note(&format!("running to time {}{}", number(case.flow.time.end, 6), averages.unwrap_or_default()));
        note(&format!("{threads} with {}, writing to {}", space.batches.isa.name(), folder.display()));

        let style = ProgressStyle::with_template("{bar:24} {wide_msg}").unwrap_or(ProgressStyle::default_bar());
        let bar = ProgressBar::new(BAR_STEPS).with_style(style).with_finish(ProgressFinish::AndClear);
        let next_update = if bar.is_hidden() { LINE_INTERVAL } else { REDRAW_INTERVAL };
        Self { bar, started: Instant::now(), first_fraction: fraction, next_update }
    }

    /// Shows the progress and the estimated time left, if an update is due.
    pub fn show(&mut self, Progress { step, time, fraction }: Progress) {
        let elapsed = self.started.elapsed();
        if elapsed < self.next_update {
            return;
        }
        let (percent, left) =
            (100.0 * fraction, duration(elapsed.as_secs_f64() * (1.0 - fraction) / (fraction - self.first_fraction)));
        let message = format!("{percent:3.0}%  {left} left  time {}  step {step}", number(time, 4));
        if self.bar.is_hidden() {
            note(&message);
            self.next_update = elapsed + LINE_INTERVAL.max(elapsed / 10);
        } else {
            self.bar.set_message(message);
            self.bar.set_position((fraction * BAR_STEPS as f64) as u64);
            self.next_update = elapsed + REDRAW_INTERVAL;
        }
    }
}
