//! The profiles of the scalars across a channel or a half channel.

use super::fluxes::ScalarFluxes;
use crate::archive::Archive;
use crate::flow::{Closure, Flow, Observation, ScalarMoments};
use crate::mesh::PlaneLayers;
use crate::statistics::geometry::{Section, SectionShape};
use crate::statistics::sampling::{GaussPlanes, WallUnits, centre_value, flux_of};
use crate::statistics::table::{ResultTable, TableKind};

const COLUMNS: [&str; 10] =
    ["scalar", "y", "mean", "variance", "flux", "eddy_flux", "y_plus", "mean_plus", "variance_plus", "flux_plus"];

pub struct ScalarProfiles {
    height: f64,
    /// The boundaries on the lower and the upper wall. A half channel has only the first.
    walls: Vec<usize>,
    planes: GaussPlanes,
    /// For each scalar and plane, the time integrals of θ, θ² and v θ.
    integrals: Vec<[f64; 3]>,
}

impl ScalarProfiles {
    pub fn new(flow: &Flow, section: &Section, layers: &PlaneLayers) -> Self {
        let planes = GaussPlanes::new(&flow.space, section, layers, &Closure::None);
        let integrals = vec![[0.0; 3]; flow.scalars.each.len() * planes.means.heights.len()];
        let walls = layers.sides[..1 + usize::from(section.shape == SectionShape::Channel)].to_vec();
        Self { height: layers.height(), walls, planes, integrals }
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        if archive.has("integral.scalar_planes") {
            archive.checked("integral.scalar_planes", &mut self.integrals, |stored, own| stored.len() == own.len());
        }
    }

    /// Adds a scalar's present profile for the time `weight`, and returns its value at the centre.
    pub fn add(&mut self, flow: &Flow, scalar: usize, weight: f64) -> f64 {
        let values = Some(flow.scalars.each[scalar].values());
        let means = self.planes.measure(&flow.space, flow.state.velocity(), &Closure::None, values);
        let count = means.heights.len();
        for (integrals, moments) in self.integrals[scalar * count..].iter_mut().zip(&means.moments) {
            integrals
                .iter_mut()
                .zip([moments.u, moments.uu, moments.uv])
                .for_each(|(integral, moment)| *integral += weight * moment);
        }
        let is_whole = self.walls.len() == 2;
        let point = |plane: usize| {
            let image = if is_whole { count - 1 - plane } else { plane };
            let folded = (means.moments[plane].u + means.moments[image].u) / 2.0;
            (self.height / self.walls.len() as f64 - means.heights[plane], folded)
        };
        let last = (count - 1) / self.walls.len();
        last.checked_sub(1).map_or(point(last).1, |before| centre_value(point(last), point(before)))
    }

    /// From wall to wall, on the lines if they were observed. Wall units are those of the nearer wall.
    pub fn table(
        &self,
        fluxes: &[ScalarFluxes],
        duration: f64,
        lines: Option<&Observation>,
        units: Option<WallUnits>,
    ) -> ResultTable {
        let (height, mut rows) = (self.height, Vec::new());
        for (scalar, at_walls) in fluxes.iter().enumerate() {
            let profile = lines.map_or_else(|| self.on_planes(scalar, duration), |means| on_lines(means, scalar));
            let sides: Vec<_> = self.walls.iter().map(|&wall| at_walls.flux_and_value(wall)).collect();
            for row @ [y, mean, variance, flux, _] in profile {
                let is_upper = sides.len() == 2 && y > height / 2.0;
                let ([wall_flux, value], sign) = (sides[usize::from(is_upper)], if is_upper { -1.0 } else { 1.0 });
                let plus = units.map_or([f64::NAN; 4], |units| {
                    let scale = if wall_flux == 0.0 { f64::NAN } else { wall_flux / units.speed() };
                    let y_plus = (if is_upper { height - y } else { y }) / units.length();
                    [y_plus, (value - mean) / scale, variance / (scale * scale), sign * flux / (scale * units.speed())]
                });
                rows.push((vec![at_walls.name.clone()], [&row[..], &plus].concat()));
            }
        }
        ResultTable::named(TableKind::Scalars, &COLUMNS, rows)
    }

    /// Rows of y, ⟨θ⟩, its variance, the turbulent flux, and the part of that flux that ODT eddies carry: here none.
    fn on_planes(&self, scalar: usize, duration: f64) -> Vec<[f64; 5]> {
        let heights = &self.planes.means.heights;
        let row = |(&y, integrals): (&f64, &[f64; 3])| {
            let [mean, square, flux] = integrals.map(|integral| integral / duration);
            [y, mean, (square - mean * mean).max(0.0), flux, 0.0]
        };
        heights.iter().zip(&self.integrals[scalar * heights.len()..]).map(row).collect()
    }
}

/// The turbulent flux is the one that explains all changes but those by diffusion and the source.
fn on_lines(means: &Observation, scalar: usize) -> Vec<[f64; 5]> {
    let (faces, cells) = (&means.faces, &means.scalars[scalar * means.ledger.len()..][..means.ledger.len()]);
    let fluxes = [
        flux_of(faces, |cell| cells[cell].total_change - cells[cell].diffusion_change),
        flux_of(faces, |cell| cells[cell].eddy_change),
    ];
    let row = |(cell, &ScalarMoments { mean, square, .. }): (usize, &ScalarMoments)| {
        let [y, flux, by_eddies] =
            [faces, &fluxes[0], &fluxes[1]].map(|values| (values[cell] + values[cell + 1]) / 2.0);
        [y, mean, (square - mean * mean).max(0.0), flux, by_eddies]
    };
    cells.iter().enumerate().map(row).collect()
}
