//! The plane channel in wall units, with its two halves folded together.

use std::array;

use super::planes::GaussPlanes;
use super::series::{Estimate, Series};
use crate::archive::Archive;
use crate::flow::{Flow, PlaneMeans};
use crate::mesh::Channel;
use crate::moments::VelocityMoments;

pub const PROFILE_COLUMNS: [&str; 8] =
    ["y", "y_plus", "u_plus", "uu_plus", "vv_plus", "ww_plus", "uv_plus", "u_plus_uncertainty"];

#[derive(Clone, Copy, Debug)]
pub struct WallUnits {
    /// Signed.
    pub stress: f64,
    pub viscosity: f64,
}

impl WallUnits {
    pub fn speed(self) -> f64 {
        self.stress.abs().sqrt()
    }

    pub fn length(self) -> f64 {
        self.viscosity / self.speed()
    }

    /// From the wall to the centre: y, y⁺, and the mean of `row` over a cell, with a side of 1, and its mirror image, with −1.
    pub fn fold(self, faces: &[f64], row: impl Fn(usize, f64) -> Vec<f64>) -> impl Iterator<Item = Vec<f64>> {
        (0..faces.len() / 2).map(move |cell| {
            let y = (faces[cell] + faces[cell + 1]) / 2.0;
            let both = row(cell, 1.0).into_iter().zip(row(faces.len() - 2 - cell, -1.0));
            [y, y / self.length()].into_iter().chain(both.map(|(lower, upper)| (lower + upper) / 2.0)).collect()
        })
    }
}

pub struct ChannelAverages {
    stream_axis: usize,
    half_height: f64,
    viscosity: f64,
    gauss_planes: GaussPlanes,
    /// The distance of each folded plane from its wall.
    heights: Vec<f64>,
    record: ChannelSeries,
}

/// Every series starts with the wall stress, so that intervals in wall units allow for its scatter.
#[derive(Clone, Debug)]
struct ChannelSeries {
    /// The wall stress, the bulk velocity and the centre velocity.
    overall: Series,
    /// For each folded plane, the wall stress and the plane's moments.
    planes: Vec<Series>,
}

impl ChannelAverages {
    pub fn new(flow: &mut Flow, channel: Channel) -> Self {
        let (stream_axis, half_height) = (channel.tangents[0], channel.height() / 2.0);
        let mut gauss_planes = GaussPlanes::new(&flow.space, channel, &flow.closure);
        let heights = &plane_means(flow, &mut gauss_planes).heights;
        let heights = heights[..heights.len().div_ceil(2)].to_vec();
        let record = ChannelSeries { overall: Series::new(3), planes: vec![Series::new(7); heights.len()] };
        Self { stream_axis, half_height, viscosity: flow.settings.viscosity, gauss_planes, heights, record }
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        archive.checked("channel.overall", &mut self.record.overall, Series::fits);
        archive.checked("channel.planes", &mut self.record.planes, |stored, present| {
            stored.len() == present.len() && stored.iter().zip(present).all(|(stored, present)| stored.fits(present))
        });
    }

    /// The axis of u: the first along the walls.
    pub fn stream_axis(&self) -> usize {
        self.stream_axis
    }

    pub fn re_tau(&self, stress: f64) -> f64 {
        stress.abs().sqrt() * self.half_height / self.viscosity
    }

    /// Adds the present flow, whose mean wall stress is `stress`, for the time `weight`.
    pub fn add(&mut self, flow: &mut Flow, weight: f64, stress: f64) {
        let bulk = if self.stream_axis == 0 { flow.bulk_velocity() } else { mean_velocity(flow, self.stream_axis) };
        let moments = &plane_means(flow, &mut self.gauss_planes).moments;
        let folded = |plane: usize| fold_moments(moments[plane], moments[moments.len() - 1 - plane]);
        for (plane, series) in self.record.planes.iter_mut().enumerate() {
            let VelocityMoments { u, w, uu, vv, ww, uv } = folded(plane);
            series.add(weight, &[stress, u, w, uu, vv, ww, uv]);
        }
        let point = |plane: usize| (self.half_height - self.heights[plane], folded(plane).u);
        let last = self.heights.len() - 1;
        let centre = vertex(point(last), last.checked_sub(1).map_or((self.half_height, 0.0), point));
        self.record.overall.add(weight, &[stress, bulk, centre]);
    }

    /// If there is friction, and a bulk velocity above `negligible`.
    pub fn wall_units(&self, negligible: f64) -> Option<WallUnits> {
        let mean = self.record.overall.mean();
        (mean[0] != 0.0 && mean[1].abs() > negligible)
            .then_some(WallUnits { stress: mean[0], viscosity: self.viscosity })
    }

    /// Whether so much of the mean flow is along the other tangent that u alone would misstate the friction.
    pub fn is_skewed(&self, negligible: f64) -> bool {
        let [along, across] =
            [1, 2].map(|moment| self.record.planes.iter().map(|plane| plane.mean()[moment]).sum::<f64>().abs());
        across > 0.1 * along + negligible * self.heights.len() as f64
    }

    pub fn results(&self) -> Vec<(&'static str, Estimate)> {
        let series = &self.record.overall;
        vec![
            ("re_tau", series.estimate(|mean| self.re_tau(mean[0]))),
            ("bulk_velocity_plus", series.estimate(|mean| mean[1] / friction_velocity(mean[0]))),
            ("centre_velocity_plus", series.estimate(|mean| mean[2] / friction_velocity(mean[0]))),
            ("centre_less_bulk_plus", series.estimate(|mean| (mean[2] - mean[1]) / friction_velocity(mean[0]))),
            ("skin_friction", series.estimate(|mean| 2.0 * mean[0] / (mean[1] * mean[1].abs()))),
        ]
    }

    /// An unknown uncertainty is NaN.
    pub fn profile(&self) -> Vec<Vec<f64>> {
        let row = |(&y, series): (&f64, &Series)| {
            let mean = series.mean();
            let [stress, u, w, uu, vv, ww, uv] = array::from_fn(|at| mean[at]);
            let u_plus = series.estimate(|mean| mean[1] / friction_velocity(mean[0]));
            let [uu, vv, ww] = [uu - u * u, vv, ww - w * w].map(|variance| variance.max(0.0) / stress.abs());
            let y_plus = y / self.half_height * self.re_tau(stress);
            vec![y, y_plus, u_plus.value, uu, vv, ww, uv / stress, u_plus.half_width.unwrap_or(f64::NAN)]
        };
        self.heights.iter().zip(&self.record.planes).map(row).collect()
    }
}

/// At the closure's resolution, if it has one of its own.
fn plane_means<'a>(flow: &'a mut Flow, gauss_planes: &'a mut GaussPlanes) -> &'a PlaneMeans {
    if flow.closure.lines_mut().and_then(|lines| lines.plane_means()).is_none() {
        return gauss_planes.measure(&flow.space, flow.state.velocity(), &flow.closure);
    }
    flow.closure.lines_mut().and_then(|lines| lines.plane_means()).unwrap_or(&gauss_planes.means)
}

/// The mean of a plane's moments and those of its mirror image, in which v changes sign.
fn fold_moments(lower: VelocityMoments, upper: VelocityMoments) -> VelocityMoments {
    let mean = |lower: f64, upper: f64| (lower + upper) / 2.0;
    VelocityMoments {
        u: mean(lower.u, upper.u),
        w: mean(lower.w, upper.w),
        uu: mean(lower.uu, upper.uu),
        vv: mean(lower.vv, upper.vv),
        ww: mean(lower.ww, upper.ww),
        uv: mean(lower.uv, -upper.uv),
    }
}

fn mean_velocity(flow: &Flow, axis: usize) -> f64 {
    let (space, velocity) = (&*flow.space, flow.state.velocity());
    let integral = |batch| space.integrate(batch, |point| velocity.batch(batch)[axis * space.basis.points + point]);
    space.batches.sum((), |batch, (), _| integral(batch).sum()) / space.volume
}

/// Signed, so that a flow towards −x has the same profile in wall units.
fn friction_velocity(stress: f64) -> f64 {
    stress.abs().sqrt().copysign(stress)
}

/// The a of u = a + b d² through two points (d, u).
pub fn vertex((near, inner): (f64, f64), (far, outer): (f64, f64)) -> f64 {
    inner + (inner - outer) * near * near / (far * far - near * near)
}
