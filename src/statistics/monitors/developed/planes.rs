//! The profile of a channel or a half channel whose cells lie in layers, from the means over planes in every step.

use std::array;

use super::ProfileScales;
use crate::archive::Archive;
use crate::flow::{Flow, PlaneMeans};
use crate::mesh::PlaneLayers;
use crate::moments::{MeanAndSquare, VelocityMoments, WallProfile};
use crate::statistics::geometry::{Section, SectionShape};
use crate::statistics::sampling::{GaussPlanes, centre_value};
use crate::statistics::uncertainty::Series;
use crate::vector::dot;

/// The places of τ_w, ⟨u⟩ and ⟨w⟩ in each of [`PlaneProfile::planes`].
const STRESS: usize = 0;
const U: usize = 1;
const W: usize = 2;

pub struct PlaneProfile {
    gauss_planes: GaussPlanes,
    height: f64,
    has_upper_wall: bool,
    is_folded: bool,
    /// Whether the means are those of a closure's lines.
    has_lines: bool,
    /// The distance of each row from the lower wall, as the closure had them when the averages began.
    heights: Vec<f64>,
    /// For each row, the wall stress and the moments. With the stress, intervals in wall units allow for its scatter.
    planes: Vec<Series>,
    /// The time integral of the mean velocity across the planes, which blowing and suction give.
    crossing: f64,
}

impl PlaneProfile {
    pub fn new(flow: &mut Flow, section: &Section, layers: &PlaneLayers) -> Self {
        flow.closure.lines_mut().into_iter().for_each(|lines| lines.use_planes(layers, section.frame.0));
        let mut profile = Self {
            gauss_planes: GaussPlanes::new(&flow.space, section, layers, &flow.closure),
            height: layers.height(),
            has_upper_wall: section.shape == SectionShape::Channel,
            is_folded: section.is_folded(),
            has_lines: flow.closure.lines_mut().and_then(|lines| lines.plane_means()).is_some(),
            heights: Vec::new(),
            planes: Vec::new(),
            crossing: 0.0,
        };
        profile.add(flow, 0.0, 0.0);
        profile
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        if archive.has("channel.heights") {
            archive.checked("channel.heights", &mut self.heights, |stored, _| !stored.is_empty());
        }
        archive.checked("channel.planes", &mut self.planes, |stored, present| {
            stored.len() == self.heights.len() && stored.iter().all(|stored| stored.fits(&present[0]))
        });
        if archive.has("channel.crossing") {
            archive.value("channel.crossing", &mut self.crossing);
        }
    }

    /// Adds the present flow, and returns its velocity at the centre, or at the top of a half channel.
    pub fn add(&mut self, flow: &mut Flow, stress: f64, weight: f64) -> f64 {
        if !flow.settings.walls_rest() {
            self.crossing += weight * dot(flow.measures.mean_velocity, self.gauss_planes.axes[1]);
        }
        let PlaneMeans { heights, moments } = match flow.closure.lines_mut().and_then(|lines| lines.plane_means()) {
            Some(means) => means,
            None => self.gauss_planes.measure(&flow.space, flow.state.velocity(), &flow.closure, None),
        };
        let centre = if self.has_upper_wall { self.height / 2.0 } else { self.height };
        let lower_half = heights.partition_point(|&height| height <= centre * (1.0 + 1e-9));
        let rows = if self.is_folded { &heights[..lower_half] } else { &heights[..] };
        if rows != self.heights && self.planes.first().is_none_or(|series| series.duration() == 0.0) {
            (self.heights, self.planes) = (rows.to_vec(), vec![Series::new(7); rows.len()]);
        }
        let profile = WallProfile { heights, far_wall: self.has_upper_wall.then_some(self.height) };
        let at = |height: f64| interpolate(&profile, moments, height);
        let folded =
            |height: f64| if self.has_upper_wall { fold(at(height), at(self.height - height)) } else { at(height) };
        for (series, &height) in self.planes.iter_mut().zip(&self.heights) {
            let VelocityMoments { u, w, uu, vv, ww, uv } = if self.is_folded { folded(height) } else { at(height) };
            series.add(weight, &[stress, u, w, uu, vv, ww, uv]);
        }
        let point = |back: usize| {
            lower_half
                .checked_sub(back)
                .map_or((centre, 0.0), |plane| (centre - heights[plane], folded(heights[plane]).u))
        };
        centre_value(point(1), point(2))
    }

    /// Whether so much of the mean flow is across the span that u alone would misstate the friction.
    pub fn is_skewed(&self, negligible: f64) -> bool {
        let [along, across] =
            [U, W].map(|moment| self.planes.iter().map(|plane| plane.mean()[moment].abs()).sum::<f64>());
        across > 0.1 * along + negligible * self.heights.len() as f64
    }

    /// The rows of [`super::PROFILE_COLUMNS`]. An unknown uncertainty is NaN.
    pub fn rows(&self, ProfileScales { units, wall_velocity }: ProfileScales) -> Vec<Vec<f64>> {
        let row = |(&y, series): (&f64, &Series)| {
            let (mean, v) = (series.mean(), if self.is_folded { 0.0 } else { self.crossing / series.duration() });
            let [stress, u, w, uu, vv, ww, uv] = array::from_fn(|at| mean[at]);
            let friction = |mean: &[f64]| (units.speed() * (mean[STRESS] / stress).sqrt()).copysign(units.stress);
            let u_plus = series.estimate(|mean| (mean[U] - wall_velocity) / friction(mean));
            let [uu, vv, ww] =
                [uu - u * u, vv - v * v, ww - w * w].map(|variance| variance.max(0.0) / units.stress.abs());
            // The lines count their flux from its value on the lower wall.
            let uv = uv - v * (u - if self.has_lines { wall_velocity } else { 0.0 });
            vec![
                y,
                y / units.length(),
                u_plus.value,
                uu,
                vv,
                ww,
                uv / units.stress,
                u_plus.half_width.unwrap_or(f64::NAN),
            ]
        };
        self.heights.iter().zip(&self.planes).map(row).collect()
    }
}

/// The mean of a plane's moments and those of its mirror image, in which v changes sign.
fn fold(lower: VelocityMoments, upper: VelocityMoments) -> VelocityMoments {
    VelocityMoments {
        u: lower.u.midpoint(upper.u),
        w: lower.w.midpoint(upper.w),
        uu: lower.uu.midpoint(upper.uu),
        vv: lower.vv.midpoint(upper.vv),
        ww: lower.ww.midpoint(upper.ww),
        uv: lower.uv.midpoint(-upper.uv),
    }
}

/// The moments at a height. They are those of a plane that lies there but for round-off.
fn interpolate(profile: &WallProfile, moments: &[VelocityMoments], height: f64) -> VelocityMoments {
    let tolerance = 1e-11 * profile.heights[profile.heights.len() - 1];
    let plane = profile.heights.partition_point(|&own| own < height - tolerance);
    if profile.heights.get(plane).is_some_and(|&own| own <= height + tolerance) {
        return moments[plane];
    }
    let [u, v, w] = [0, 1, 2].map(|component| {
        profile.moments_at(height, |at| {
            let VelocityMoments { u, w, uu, vv, ww, .. } = moments[at];
            MeanAndSquare { mean: [u, 0.0, w][component], square: [uu, vv, ww][component] }
        })
    });
    let uv = profile.at(height, |at| moments[at].uv);
    VelocityMoments { u: u.mean, w: w.mean, uu: u.square, vv: v.square, ww: w.square, uv }
}
