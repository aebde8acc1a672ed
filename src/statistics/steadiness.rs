//! Whether a flow has stopped changing.

use std::slice;

use eddyline_kernels::Pack;

use crate::archive::Archive;
use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Flow, ForcingSettings};
use crate::mesh::Point;
use crate::statistics::sampling::surface;

/// The change is measured over this many steps, which evens out the errors of the iterative solvers.
const WINDOW_STEPS: u64 = 20;
/// A fluid that moves by less than this fraction of the shortest edge in that time is at rest.
const AT_REST: f64 = 1e-10;
/// Data that depend on time are sampled over this many intervals of the run, and at up to `MAX_POINTS` points.
const INTERVALS: usize = 1000;
const MAX_POINTS: usize = 64;

/// Watches ‖Δu‖ / (‖u‖ Δt), in the L2 norm, and the same of each scalar.
pub struct Steadiness {
    tolerance: f64,
    /// That rate over the latest window. `None` before the first, and for a fluid at rest.
    pub rate: Option<f64>,
    /// When the boundary values and the force stop changing. No earlier state counts as steady.
    settling_time: f64,
    pub is_reached: bool,
    /// The start of the present window, and the velocity and the scalars at that time.
    since: f64,
    earlier: Field,
    earlier_scalars: Vec<Field>,
}

impl Steadiness {
    /// A name that a checkpoint has only if its run set `time.steady`.
    pub const SINCE: &str = "steady.since";

    pub fn new(flow: &Flow, tolerance: f64) -> Self {
        let (since, earlier) = (flow.state.time, flow.state.velocity().clone());
        let [settling_time] = flow.space.world().maxima([settling_time(flow, tolerance)]);
        let earlier_scalars = flow.scalars.each.iter().map(|scalar| scalar.values().clone()).collect();
        Self { tolerance, rate: None, settling_time, is_reached: false, since, earlier, earlier_scalars }
    }

    /// A run that is resumed under a tighter tolerance goes on.
    pub fn checkpoint(&mut self, space: &Space, archive: &mut Archive) {
        archive.value(Self::SINCE, &mut self.since);
        archive.value("steady.rate", &mut self.rate);
        archive.value("steady.is_reached", &mut self.is_reached);
        archive.field("steady.earlier", &space.layout.cells, &mut self.earlier);
        for (index, earlier) in self.earlier_scalars.iter_mut().enumerate() {
            archive.field(&format!("steady.scalar.{index}"), &space.layout.cells, earlier);
        }
        self.is_reached &= self.rate.is_some_and(|rate| rate < self.tolerance);
    }

    /// Why the flow does not count as steady, if it does not.
    pub fn reason_unsteady(&self) -> Option<String> {
        let Self { tolerance, rate, settling_time, .. } = *self;
        (!self.is_reached).then(|| match rate {
            Some(rate) if rate >= tolerance => {
                format!("the flow still changes at a rate of {rate:.1e}, against time.steady = {tolerance:.1e}")
            }
            _ if settling_time > 0.0 => {
                format!("the boundary values or the force change until time {}", settling_time as f32)
            }
            _ => "the fluid is at rest, or the run is too short to tell".to_owned(),
        })
    }

    /// Takes in the step just taken.
    pub fn sample(&mut self, flow: &Flow) {
        let state = &flow.state;
        if !state.step.is_multiple_of(WINDOW_STEPS) {
            return;
        }
        let mut relative_square =
            mean_square_difference(&flow.space, state.velocity(), &self.earlier) / (2.0 * flow.measures.kinetic_energy);
        // A fluid that stays at rest, or as good as at rest, leaves the verdict to its scalars.
        if !self.earlier_scalars.is_empty()
            && flow.measures.max_speed * (state.time - self.since) < AT_REST * flow.space.measures.shortest_edge
        {
            relative_square = f64::NAN;
        }
        for (scalar, earlier) in flow.scalars.each.iter().zip(&mut self.earlier_scalars) {
            let change = mean_square_difference(&flow.space, scalar.values(), earlier);
            // The difference from zero is the mean square of the scalar itself.
            earlier.fill(Pack::zero());
            relative_square =
                relative_square.max(change / mean_square_difference(&flow.space, scalar.values(), earlier));
            earlier.copy_from_slice(scalar.values());
        }
        let rate = relative_square.sqrt() / (state.time - self.since);
        self.rate = rate.is_finite().then_some(rate);
        self.is_reached = rate < self.tolerance && self.since >= self.settling_time;
        self.since = state.time;
        self.earlier.copy_from_slice(state.velocity());
    }
}

fn mean_square_difference(space: &Space, first: &Field, second: &Field) -> f64 {
    let integral = space.batches.sum((), |batch, (), _| {
        let (first, second) = (first.batch(batch), second.batch(batch));
        let square = |point: usize| {
            let differences = (point..first.len()).step_by(space.basis.points).map(|at| first[at] - second[at]);
            differences.fold(Pack::zero(), |sum, difference| sum + difference * difference)
        };
        space.integrate(batch, square).sum()
    });
    integral / space.volume
}

fn settling_time(flow: &Flow, tolerance: f64) -> f64 {
    let (space, settings) = (&*flow.space, &flow.settings);
    let last_change_of = |data: &[Function], points: &dyn Fn() -> Vec<Point>| {
        let varies = data.iter().any(Function::is_unsteady);
        if varies { last_change(data, &points(), settings.time.end, tolerance) } else { 0.0 }
    };
    let of_boundary = |(index, condition): (usize, &Condition)| {
        let data = match condition {
            Condition::Wall(velocity) | Condition::Velocity(velocity) => &velocity[..],
            Condition::Outflow(pressure) => slice::from_ref(pressure),
            Condition::Symmetry => &[],
        };
        let points = || surface::nodes(space, |other| other == index).iter().map(|node| node.position).collect();
        let of_scalars = settings.scalars.iter().map(|scalar| slice::from_ref(scalar.boundaries[index].function()));
        of_scalars.chain([data]).map(|data| last_change_of(data, &points)).fold(0.0, f64::max)
    };
    let force = if let ForcingSettings::BodyForce(force) = &settings.forcing { &force[..] } else { &[] };
    // Off the centre, where a symmetric function may vanish.
    let within_cells = || (0..space.mesh.cell_count()).map(|cell| space.mesh.position(cell, [0.4; 3])).collect();
    let sources = settings.scalars.iter().map(|scalar| slice::from_ref(&scalar.source)).chain([force]);
    let of_sources = sources.map(|data| last_change_of(data, &within_cells));
    settings.boundaries.iter().enumerate().map(of_boundary).chain(of_sources).fold(0.0, f64::max)
}

/// The end of the last interval in which the data change faster than `tolerance` times their largest magnitude.
fn last_change(data: &[Function], points: &[Point], end: f64, tolerance: f64) -> f64 {
    // The stride is odd, so as not to fall into step with the even counts of a regular mesh.
    let (interval, stride) = (end / INTERVALS as f64, points.len().div_ceil(MAX_POINTS) | 1);
    let values_at = |index: usize| -> Vec<f64> {
        let at = |&point: &Point| data.iter().map(move |function| function.at(point, index as f64 * interval));
        points.iter().step_by(stride).flat_map(at).collect()
    };
    let values: Vec<_> = (0..=INTERVALS).map(values_at).collect();
    let allowed = tolerance * interval * values.iter().flatten().fold(0.0, |largest, value| value.abs().max(largest));
    let changes = |pair: &[Vec<f64>]| pair[0].iter().zip(&pair[1]).any(|(old, new)| (new - old).abs() > allowed);
    values.windows(2).rposition(changes).map_or(0.0, |last| (last + 1) as f64 * interval)
}
