//! An equilibrium wall model. The DG field slips, and feels the friction that Spalding's law gives for its velocity at a
//! matching height.

mod spalding_tables;

use std::sync::Arc;

use eddyline_kernels::basis::{Quadrature, interpolation_matrix};
use eddyline_kernels::{LANES, Pack, add_scaled, dot};

use self::spalding_tables::SpaldingTables;
use super::WallStressSettings;
use super::wall_cells::{WallCells, WallFace, weighted_sum};
use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Settings, UnsuitableCase, WallLayer, WallLayerSample, WallModel, WallStressModel};
use crate::parallel::{Batches, Scratch};

pub struct WallStress {
    cells: WallCells,
    law: SpaldingTables,
    /// For each line of each wall face: the matching height, and then the Lagrange polynomials there.
    matching: Field,
    /// The largest rate at which the friction damps the velocity, which limits Δt.
    stiffness: f64,
    /// The latest force of the fluid on each wall face.
    stress: Field,
}

impl WallStress {
    pub fn new(settings: &WallStressSettings, space: &Arc<Space>, flow: &Settings) -> Result<Self, UnsuitableCase> {
        if !flow.walls_rest() {
            let problem = "is \"wall-stress\", which needs walls that are at rest".into();
            return Err(UnsuitableCase { key: "closure.model", problem, hint: "Change the case or the model.".into() });
        }
        let (cells, law, basis) = (WallCells::new(space, flow)?, SpaldingTables::new(), &space.basis);
        let (n, estimate) = (basis.nodes_1d(), cells.estimate);
        let mut matching = Field::zeros(cells.faces.len(), (n + 1) * basis.face_points);
        let [mut thickest, mut stiffness] = [0.0f64; 2];
        for (index, wall) in cells.faces.iter().enumerate().filter_map(|(index, wall)| Some((index, wall.as_ref()?))) {
            for (line, thickness) in matching.batch_mut(index).chunks_exact_mut(n + 1).zip(&wall.thickness) {
                line[0] = settings.matching_height.map_or(*thickness, |height| thickness.min(Pack::splat(height)));
                for lane in (0..LANES).filter(|&lane| wall.mask[lane] > 0.0) {
                    let (height, thickness) = (line[0][lane], thickness[lane]);
                    let shapes = interpolation_matrix(&basis.rule.points, &[height / thickness]);
                    line[1..].iter_mut().zip(shapes.row(0)).for_each(|(weight, &shape)| weight[lane] = shape);
                    let stress_ratio = law.stress_ratio(estimate.speed(height) * height / estimate.viscosity);
                    stiffness =
                        stiffness.max(2.0 * (n * n) as f64 * estimate.viscosity * stress_ratio / (height * thickness));
                    thickest = thickest.max(thickness);
                }
            }
        }
        [thickest, stiffness] = space.world().maxima([thickest, stiffness]);
        if settings.matching_height.is_some_and(|height| thickest > 0.0 && height > thickest * (1.0 + 1e-6)) {
            return Err(UnsuitableCase {
                key: "closure.matching_height",
                problem: format!(
                    "lies above the cells on the walls, the thickest of which ends at {}",
                    thickest as f32
                ),
                hint: "Lower it, or leave it out to match at the top of each cell.".into(),
            });
        }
        Ok(Self {
            stress: Field::zeros(cells.faces.len(), basis.dimension * basis.face_points),

            cells,
            law,
            matching,
            stiffness,
        })
    }

    /// The matching height of a line, and the force of the fluid on the wall below it.
    #[inline(always)]
    fn friction(&self, index: usize, wall: &WallFace, point: usize, cell: &[Pack]) -> (Pack, [Pack; 3]) {
        let (basis, viscosity) = (&self.cells.space.basis, self.cells.estimate.viscosity);
        let (line, mut velocity) = (&self.matching.batch(index)[point * (basis.nodes_1d() + 1)..], [Pack::zero(); 3]);
        for (sum, scalar) in velocity.iter_mut().zip(cell.chunks_exact(basis.points)) {
            for (node, &weight) in basis.normal_line(wall.face, point).into_iter().zip(&line[1..=basis.nodes_1d()]) {
                *sum += scalar[node] * weight;
            }
        }
        let reynolds = wall.make_tangential(point, &mut velocity) * line[0] / viscosity;
        let factor = reynolds.map(|reynolds| self.law.stress_ratio(reynolds)) * viscosity / line[0];
        (line[0], velocity.map(|part| part * factor))
    }

    /// Sets τ_w on every wall face from this velocity.
    fn measure(&mut self, velocity: &Field) {
        let (mut stress, count) = (std::mem::take(&mut self.stress), self.cells.face_weights.len());
        self.cells.over_faces().each(
            stress.all(),
            #[inline(always)]
            |index, stress, _| {
                let Some(wall) = &self.cells.faces[index] else { return };
                for point in 0..count {
                    let (_, force) = self.friction(index, wall, point, velocity.batch(wall.batch));
                    stress[point..].iter_mut().step_by(count).zip(force).for_each(|(stress, force)| *stress = force);
                }
            },
        );
        self.stress = stress;
    }
}

impl WallModel for WallStress {
    fn wall_stress(&mut self, faces: &mut Field) {
        for index in 0..self.cells.faces.len() {
            faces.batch_mut(index)[..self.stress.width()].copy_from_slice(self.stress.batch(index));
        }
    }
}

impl WallStressModel for WallStress {
    fn initialise(&mut self, velocity: &Field) {
        self.measure(velocity);
    }

    fn add_friction(&mut self, velocity: &Field, acceleration: &mut Field) {
        self.measure(velocity);
        let (space, width) = (&*self.cells.space, self.stress.width());
        space.batches.each(
            acceleration.all(),
            #[inline(always)]
            |batch, acceleration, mut scratch| {
                let (pair, lifted) = (scratch.take(2 * width), scratch.take(acceleration.len()));
                for (index, wall) in self.cells.of(batch) {
                    pair.fill(Pack::zero());
                    lifted.fill(Pack::zero());
                    let forces = self.stress.batch(index).iter().zip(wall.area.iter().cycle());
                    pair[wall.face % 2 * width..].iter_mut().zip(forces).for_each(|(force, (&a, &b))| *force = a * b);
                    space.basis.lift.add_from_faces(wall.face / 2, pair, width, lifted);
                    space.divide_by_jacobian(batch, lifted);
                    add_scaled(acceleration, -1.0, lifted);
                }
            },
        );
    }

    /// The friction is explicit, so Δt must not exceed its time scale.
    fn stable_dt_fraction(&self, dt: f64) -> f64 {
        (self.stiffness * dt).max(1.0).recip()
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        let layout = &self.cells.space.layout;
        archive.field("wall_stress.stress", &layout.boundary_numbers(), &mut self.stress);
    }
}

impl WallLayer for WallStress {
    fn levels(&self) -> &Quadrature {
        &self.cells.levels
    }

    fn faces(&self) -> Batches {
        self.cells.over_faces()
    }

    /// The law below the matching height, and the DG field above it.
    fn sample(
        &self,
        index: usize,
        cell: &[Pack],
        eddy_viscosity: Option<&Field>,
        samples: &mut [WallLayerSample],
        mut scratch: Scratch,
    ) {
        let (cells, basis, viscosity) = (&self.cells, &self.cells.space.basis, self.cells.estimate.viscosity);
        let Some(wall) = &cells.faces[index] else { return };
        let (line, nodal_viscosity, logarithms) =
            (scratch.take(basis.nodes_1d()), scratch.take(basis.nodes_1d()), scratch.take::<f64>(cells.level_count()));
        logarithms.iter_mut().zip(&cells.levels.points).for_each(|(logarithm, level)| logarithm[0] = level.ln());
        nodal_viscosity.fill(Pack::zero());
        for (point, samples) in samples.chunks_exact_mut(cells.level_count()).enumerate() {
            let (thickness, (height, force)) = (wall.thickness[point], self.friction(index, wall, point, cell));
            eddy_viscosity.iter().for_each(|field| cells.gather(wall, point, field.batch(wall.batch), nodal_viscosity));
            for (component, scalar) in cell.chunks_exact(basis.points).enumerate().filter(|_| height != thickness) {
                cells.gather(wall, point, scalar, line);
                for (level, [velocity, flux]) in samples.iter_mut().enumerate() {
                    let (values, derivatives) = (cells.values.row(level), cells.derivatives.row(level));
                    velocity[component] = weighted_sum(values, line);
                    flux[component] =
                        -weighted_sum(values, nodal_viscosity) * weighted_sum(derivatives, line) / thickness;
                }
            }
            let thickness_plus = dot(&force, &force).sqrt().sqrt() * thickness / viscosity;
            for lane in (0..LANES).filter(|&lane| wall.mask[lane] > 0.0) {
                let log_thickness_plus = thickness_plus[lane].ln();
                for (([velocity, flux], level), logarithm) in
                    samples.iter_mut().zip(&cells.levels.points).zip(&*logarithms)
                {
                    let distance = level * thickness[lane];
                    let [ratio, derivative] = self.law.profile(log_thickness_plus + logarithm[0]);
                    for (component, force) in force.iter().enumerate().filter(|_| distance < height[lane]) {
                        velocity[component][lane] = force[lane] * (ratio * distance / viscosity);
                        flux[component][lane] = force[lane] * (derivative - 1.0);
                    }
                }
            }
        }
    }
}
