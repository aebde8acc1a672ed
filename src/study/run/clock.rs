//! What a run has cost, over all the times that it was resumed.

use std::time::Instant;

use cpu_time::ProcessTime;
use serde::{Deserialize, Serialize};

use crate::archive::Archive;
use crate::flow::Flow;
use crate::output::Communication;
use crate::parallel::Traffic;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct RunCost {
    pub wall_seconds: f64,
    /// The processor time, summed over the ranks.
    pub cpu_seconds: f64,
    pub stage_seconds: Vec<(String, f64)>,
}

pub struct Clock {
    started: (Instant, ProcessTime),
    /// The cost before the restart.
    earlier: RunCost,
    /// The step from which messages are counted, and their count up to it.
    traffic: (u64, Traffic),
}

impl Clock {
    pub fn start() -> Self {
        Self { started: (Instant::now(), ProcessTime::now()), earlier: RunCost::default(), traffic: Default::default() }
    }

    pub fn count_traffic_from(&mut self, step: u64) {
        self.traffic = (step, Traffic::so_far());
    }

    pub fn cost(&self, flow: &Flow) -> RunCost {
        let mut cost = self.earlier.clone();
        cost.wall_seconds += self.started.0.elapsed().as_secs_f64();
        cost.cpu_seconds += flow.space.world().sum(self.started.1.elapsed().as_secs_f64());
        for &(stage, seconds) in &flow.stopwatch.stages {
            match cost.stage_seconds.iter_mut().find(|(name, _)| name == stage) {
                Some((_, total)) => *total += seconds,
                None => cost.stage_seconds.push((stage.to_owned(), seconds)),
            }
        }
        cost
    }

    pub fn communication(&self, flow: &Flow) -> Option<Communication> {
        let (world, (first_step, then), now) = (flow.space.world(), self.traffic, Traffic::so_far());
        let steps = flow.state.step - first_step;
        let counts = [
            now.messages - then.messages,
            now.bytes - then.bytes,
            now.reductions - then.reductions,
            now.reduced_bytes - then.reduced_bytes,
        ];
        let [messages, bytes, reductions, reduced_bytes] =
            world.maxima(counts.map(|count| count as f64 / steps.max(1) as f64));
        (world.size > 1 && steps > 0).then_some(Communication { messages, bytes, reductions, reduced_bytes })
    }

    pub fn checkpoint(&mut self, flow: &Flow, archive: &mut Archive) {
        match archive {
            Archive::Saving { .. } => archive.value("spent", &mut self.cost(flow)),
            Archive::Restoring { .. } => archive.value("spent", &mut self.earlier),
        }
    }
}
