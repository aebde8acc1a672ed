//! The plane channel in wall units, with its two halves folded together.

use std::array;

use crate::archive::Archive;
use crate::dg::Space;
use crate::flow::{Flow, ForcingSettings, PlaneMeans};
use crate::moments::{MeanAndSquare, VelocityMoments, WallProfile};
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::{GaussPlanes, WallLoads, WallUnits, centre_value};
use crate::statistics::table::{ResultTable, TableKind};
use crate::statistics::uncertainty::{Estimate, Series};

const PROFILE_COLUMNS: [&str; 8] =
    ["y", "y_plus", "u_plus", "uu_plus", "vv_plus", "ww_plus", "uv_plus", "u_plus_uncertainty"];

/// The places of τ_w, the bulk velocity and the centre velocity in [`ChannelSeries::overall`].
const STRESS: usize = 0;
const BULK: usize = 1;
const CENTRE: usize = 2;
/// The places of ⟨u⟩ and ⟨w⟩ in each of [`ChannelSeries::planes`].
const U: usize = 1;
const W: usize = 2;

pub struct ChannelAverages {
    stream_axis: usize,
    half_height: f64,
    viscosity: f64,
    gauss_planes: GaussPlanes,
    /// The distance of each folded plane from its wall, as the closure had them when the averages began.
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

impl Monitor for ChannelAverages {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (channel, flow) = (setup.channel.clone()?, &mut *setup.flow);
        let (stream_axis, half_height) = (channel.tangents[0], channel.height() / 2.0);
        let mut gauss_planes = GaussPlanes::new(&flow.space, channel, &flow.closure);
        let heights = &plane_means(flow, &mut gauss_planes).heights;
        let heights = heights[..heights.len().div_ceil(2)].to_vec();
        let record = ChannelSeries { overall: Series::new(3), planes: vec![Series::new(7); heights.len()] };
        Some(Self { stream_axis, half_height, viscosity: flow.settings.viscosity, gauss_planes, heights, record })
    }

    fn checkpoint_averages(&mut self, _: &Space, archive: &mut Archive) {
        archive.checked("channel.overall", &mut self.record.overall, Series::fits);
        if archive.has("channel.heights") {
            archive.checked("channel.heights", &mut self.heights, |stored, _| !stored.is_empty());
        }
        archive.checked("channel.planes", &mut self.record.planes, |stored, present| {
            stored.len() == self.heights.len() && stored.iter().all(|stored| stored.fits(&present[0]))
        });
    }

    fn average(&mut self, flow: &mut Flow, walls: &WallLoads, weight: f64) {
        let stress = walls.mean_stress(self.stream_axis);
        let bulk = if self.stream_axis == 0 { flow.bulk_velocity() } else { mean_velocity(flow, self.stream_axis) };
        let PlaneMeans { heights, moments } = plane_means(flow, &mut self.gauss_planes);
        let heights = &heights[..heights.len().div_ceil(2)];
        if heights != self.heights && self.record.overall.duration() == 0.0 {
            (self.heights, self.record.planes) = (heights.to_vec(), vec![Series::new(7); heights.len()]);
        }
        let is_same = heights == self.heights;
        let folded = |plane: usize| fold_moments(moments[plane], moments[moments.len() - 1 - plane]);
        for (plane, (series, &height)) in self.record.planes.iter_mut().zip(&self.heights).enumerate() {
            let VelocityMoments { u, w, uu, vv, ww, uv } =
                if is_same { folded(plane) } else { interpolate(heights, folded, height) };
            series.add(weight, &[stress, u, w, uu, vv, ww, uv]);
        }
        let point = |plane: usize| (self.half_height - heights[plane], folded(plane).u);
        let last = heights.len() - 1;
        let centre = centre_value(point(last), last.checked_sub(1).map_or((self.half_height, 0.0), point));
        self.record.overall.add(weight, &[stress, bulk, centre]);
    }

    fn history(&self, flow: &mut Flow, walls: &mut WallLoads) -> Vec<(&'static str, f64)> {
        walls.measure(flow);
        vec![("re_tau", self.re_tau(walls.mean_stress(self.stream_axis)))]
    }

    /// A flow that only buoyancy drives has no wall units.
    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        if flow.scalars.force.is_some() && matches!(flow.settings.forcing, ForcingSettings::None) {
            return;
        }
        if self.is_skewed(conclusion.negligible_speed) {
            let warning = "no profile in wall units: the mean flow is not along the first periodic axis.";
            return conclusion.results.warnings.push(warning.into());
        }
        conclusion.wall_units = self.wall_units(conclusion.negligible_speed);
        if conclusion.wall_units.is_some() {
            conclusion.add_averages(self.results());
            conclusion.results.tables.push(ResultTable::new(TableKind::Profiles, &PROFILE_COLUMNS, self.profile()));
        }
    }
}

impl ChannelAverages {
    fn re_tau(&self, stress: f64) -> f64 {
        stress.abs().sqrt() * self.half_height / self.viscosity
    }

    /// The mean wall units, if there is friction and a bulk velocity above `negligible`.
    fn wall_units(&self, negligible: f64) -> Option<WallUnits> {
        let mean = self.record.overall.mean();
        (mean[STRESS] != 0.0 && mean[BULK].abs() > negligible)
            .then_some(WallUnits { stress: mean[STRESS], viscosity: self.viscosity })
    }

    /// Whether so much of the mean flow is along the other tangent that u alone would misstate the friction.
    fn is_skewed(&self, negligible: f64) -> bool {
        let [along, across] =
            [U, W].map(|moment| self.record.planes.iter().map(|plane| plane.mean()[moment]).sum::<f64>().abs());
        across > 0.1 * along + negligible * self.heights.len() as f64
    }

    fn results(&self) -> Vec<(&'static str, Estimate)> {
        let series = &self.record.overall;
        vec![
            ("re_tau", series.estimate(|mean| self.re_tau(mean[STRESS]))),
            ("bulk_velocity_plus", series.estimate(|mean| mean[BULK] / friction_velocity(mean[STRESS]))),
            ("centre_velocity_plus", series.estimate(|mean| mean[CENTRE] / friction_velocity(mean[STRESS]))),
            (
                "centre_less_bulk_plus",
                series.estimate(|mean| (mean[CENTRE] - mean[BULK]) / friction_velocity(mean[STRESS])),
            ),
            ("skin_friction", series.estimate(|mean| 2.0 * mean[STRESS] / (mean[BULK] * mean[BULK].abs()))),
        ]
    }

    /// The rows of [`PROFILE_COLUMNS`]. An unknown uncertainty is NaN.
    fn profile(&self) -> Vec<Vec<f64>> {
        let row = |(&y, series): (&f64, &Series)| {
            let mean = series.mean();
            let [stress, u, w, uu, vv, ww, uv] = array::from_fn(|at| mean[at]);
            let u_plus = series.estimate(|mean| mean[U] / friction_velocity(mean[STRESS]));
            let [uu, vv, ww] = [uu - u * u, vv, ww - w * w].map(|variance| variance.max(0.0) / stress.abs());
            let y_plus = y / self.half_height * self.re_tau(stress);
            vec![y, y_plus, u_plus.value, uu, vv, ww, uv / stress, u_plus.half_width.unwrap_or(f64::NAN)]
        };
        self.heights.iter().zip(&self.record.planes).map(row).collect()
    }
}

/// The present means over planes: of the closure's lines if it has any, and otherwise of the DG field.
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

/// The moments at a height, from those at other `heights`.
fn interpolate(heights: &[f64], moments: impl Fn(usize) -> VelocityMoments, height: f64) -> VelocityMoments {
    let profile = WallProfile { heights, far_wall: None };
    let [u, v, w] = [0, 1, 2].map(|component| {
        profile.moments_at(height, |at| {
            let VelocityMoments { u, w, uu, vv, ww, .. } = moments(at);
            MeanAndSquare { mean: [u, 0.0, w][component], square: [uu, vv, ww][component] }
        })
    });
    let uv = profile.at(height, |at| moments(at).uv);
    VelocityMoments { u: u.mean, w: w.mean, uu: u.square, vv: v.square, ww: w.square, uv }
}

fn mean_velocity(flow: &Flow, axis: usize) -> f64 {
    let (space, velocity) = (&*flow.space, flow.state.velocity());
    let integral = |batch| space.integrate(batch, |point| velocity.batch(batch)[axis * space.basis.points + point]);
    space.batches.sum((), |batch, (), _| integral(batch).sum()) / space.volume
}

/// u_τ with the sign of τ_w, so that a flow towards −x has the same profile in wall units.
fn friction_velocity(stress: f64) -> f64 {
    stress.abs().sqrt().copysign(stress)
}
