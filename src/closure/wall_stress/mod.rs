//! An equilibrium wall model. The DG field slips, and feels the friction that Spalding's law gives for its velocity at a
//! matching height, filtered in time (Yang, Park & Moin 2017).
//!
//! That velocity is relative to the wall. With blowing or suction v_w, the law is Stevenson's (1963):
//! U⁺ = U₀⁺ + v_w⁺ U₀⁺² / 4, where U₀⁺ is Spalding's.

mod default_height;
mod matching_point;
mod matching_velocity;
mod spalding_tables;

use std::sync::Arc;

use eddyline_kernels::basis::Quadrature;
use eddyline_kernels::{LANES, Pack, add_scaled, dot};

use self::matching_velocity::MatchingVelocity;
use self::spalding_tables::SpaldingTables;
use super::WallStressSettings;
use super::law::KARMAN;
use super::wall_cells::{WallCells, WallFace, weighted_sum};
use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Settings, UnsuitableCase, WallLayer, WallLayerSample, WallModel, WallStressModel, WallVelocity};
use crate::parallel::{Batches, Scratch};

/// The fixed-point iterations for Stevenson's law, and the least U/U₀ that suction may give.
const TRANSPIRATION_ITERATIONS: usize = 4;
const LEAST_SPEED_RATIO: f64 = 0.25;

pub struct WallStress {
    cells: WallCells,
    law: SpaldingTables,
    matching: MatchingVelocity,
    /// `None` if the walls rest.
    walls: Option<WallVelocity>,
    /// U, the filtered tangential velocity at the matching points of each wall face.
    filtered: Field,
    /// Whether `filtered` belongs to the present flow. If not, the filter starts again from the next velocity.
    has_history: bool,
    /// The latest force of the fluid on each wall face.
    stress: Field,
}

impl WallStress {
    pub fn new(settings: &WallStressSettings, space: &Arc<Space>, flow: &Settings) -> Result<Self, UnsuitableCase> {
        let cells = WallCells::new(space, flow)?;
        let matching = MatchingVelocity::new(&cells, flow, settings.matching_height)?;
        let stress = Field::zeros(cells.faces.len(), space.dimension() * space.basis.face_points);
        let walls = WallVelocity::new(space, flow);
        Ok(Self {
            cells,
            law: SpaldingTables::new(),
            matching,
            walls,
            filtered: stress.clone(),
            has_history: false,
            stress,
        })
    }

    /// τ_w / U, for the speed U at this height.
    #[inline(always)]
    fn drag(&self, velocity: &[Pack; 3], height: Pack) -> Pack {
        let viscosity = self.cells.estimate.viscosity;
        let reynolds = dot(velocity, velocity).sqrt() * height / viscosity;
        reynolds.map(|reynolds| self.law.stress_ratio(reynolds)) * viscosity / height
    }

    /// The same over a wall that blows at v_w. Under suction it is at least −v_w, that of the asymptotic layer.
    #[inline(always)]
    fn drag_with_blowing(&self, velocity: &[Pack; 3], height: Pack, blowing: Pack) -> Pack {
        // U/U₀ = 1 + v_w U₀ / (4 τ_w).
        let (mut ratio, mut drag) = (Pack::splat(1.0), Pack::zero());
        for _ in 0..TRANSPIRATION_ITERATIONS {
            drag = self.drag(&velocity.map(|part| part / ratio), height);
            ratio = (blowing / (drag * 4.0) + 1.0).max(Pack::splat(LEAST_SPEED_RATIO));
        }
        (drag / ratio).max(-blowing)
    }

    /// Makes a velocity at a point of a wall face tangential and relative to the wall. Returns v_w, if the walls move.
    #[inline(always)]
    fn make_relative(&self, (index, wall): (usize, &WallFace), point: usize, velocity: &mut [Pack; 3]) -> Option<Pack> {
        let given = self.walls.as_ref().map(|walls| walls.at(index, point));
        velocity.iter_mut().zip(given.iter().flatten()).for_each(|(part, &given)| *part -= given);
        wall.make_tangential(point, velocity);
        given.map(|given| dot(&given, &wall.normal[point]))
    }

    /// G: in a step, the explicit friction changes the velocity at the wall by about G times a change of U.
    #[inline(always)]
    fn gain(&self, dt: f64, drag: Pack, depth: Pack) -> Pack {
        let (viscosity, n) = (self.cells.estimate.viscosity, self.cells.space.basis.nodes_1d() as f64);
        drag * (2.0 * dt) / (depth / (n * n)).max(Pack::splat((viscosity * dt).sqrt()))
    }

    /// The new U, from the `last` and the present `input`. `depth` is the larger of the height and the cell's thickness.
    ///
    /// The filter's time scale is that of diffusion from the matching height to the wall, h² / (ν + κ u_τ h). Its weight
    /// stays below 1 / 2G, which keeps any step stable. With no history it starts as an implicit friction would.
    #[inline(always)]
    fn filter(&self, dt: f64, last: [Pack; 3], input: [Pack; 3], [height, depth]: [Pack; 2]) -> [Pack; 3] {
        if !self.has_history {
            let divisor = self.gain(dt, self.drag(&input, height), depth) + 1.0;
            return input.map(|part| part / divisor);
        }
        let drag = self.drag(&last, height);
        // Where the flow starts or reverses, U is small and would hold itself back, so the input's u_τ counts by half.
        let present = self.drag(&input, height) * dot(&input, &input).sqrt();
        let friction_velocity = (drag * dot(&last, &last).sqrt()).max(present * 0.25).sqrt();
        let time_scale = height * height / (friction_velocity * height * KARMAN + self.cells.estimate.viscosity);
        let weight = (Pack::splat(dt) / (time_scale + dt)).min(Pack::splat(0.5) / self.gain(dt, drag, depth));
        std::array::from_fn(|component| last[component] + (input[component] - last[component]) * weight)
    }

    /// Advances the filter by `dt` with this velocity, and sets τ_w on every wall face.
    fn measure(&mut self, velocity: &Field, dt: f64) {
        self.matching.exchange(velocity);
        let (mut stress, mut filtered) = (std::mem::take(&mut self.stress), std::mem::take(&mut self.filtered));
        let (count, dimension) = (self.cells.face_weights.len(), self.cells.space.dimension());
        self.cells.over_faces().each(
            (stress.all(), filtered.all()),
            #[inline(always)]
            |index, (stress, filtered), _| {
                let Some(wall) = &self.cells.faces[index] else { return };
                for point in 0..count {
                    let (height, mut input) =
                        (self.matching.height(index, point), self.matching.at(index, point, velocity));
                    let blowing = self.make_relative((index, wall), point, &mut input);
                    let lengths = [height, wall.thickness[point].max(height)];
                    let input = self.filter(dt, vector_at(filtered, count, point), input, lengths);
                    let drag = match blowing.filter(|&blowing| blowing != Pack::zero()) {
                        Some(blowing) => self.drag_with_blowing(&input, height, blowing),
                        None => self.drag(&input, height),
                    };
                    for (component, &part) in input[..dimension].iter().enumerate() {
                        (filtered[component * count + point], stress[component * count + point]) = (part, part * drag);
                    }
                }
            },
        );
        (self.stress, self.filtered, self.has_history) = (stress, filtered, dt > 0.0);
    }
}

/// The vector at one of the `count` points of a face, padded with zeros.
#[inline(always)]
fn vector_at(face: &[Pack], count: usize, point: usize) -> [Pack; 3] {
    std::array::from_fn(|component| face.get(component * count + point).copied().unwrap_or_default())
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
        self.has_history = false;
        self.measure(velocity, 0.0);
    }

    fn add_friction(&mut self, velocity: &Field, time: f64, dt: f64, acceleration: &mut Field) {
        self.walls.iter_mut().for_each(|walls| walls.update(time));
        self.measure(velocity, dt);
        let (space, width) = (&*self.cells.space, self.stress.width());
        space.batches.each(
            acceleration.all(),
            #[inline(always)]
            |batch, acceleration, mut scratch| {
                let (pair, traces, lifted) =
                    (scratch.take(2 * width), scratch.take(2 * width), scratch.take(acceleration.len()));
                for (index, wall) in self.cells.of(batch) {
                    pair.fill(Pack::zero());
                    lifted.fill(Pack::zero());
                    let forces = self.stress.batch(index).iter().zip(wall.area.iter().cycle());
                    pair[wall.face % 2 * width..].iter_mut().zip(forces).for_each(|(force, (&a, &b))| *force = a * b);
                    if self.walls.is_some() {
                        // Fluid passes the wall with the wall's velocity, but convection gave it that of the slip.
                        let (count, side) = (wall.area.len(), wall.face % 2 * width);
                        space.basis.trace.to_faces(wall.face / 2, velocity.batch(batch), traces, width);
                        for (point, &area) in wall.area.iter().enumerate() {
                            let mut slip = vector_at(&traces[side..][..width], count, point);
                            let flow = self.make_relative((index, wall), point, &mut slip).unwrap_or_default() * area;
                            let forces = pair[side + point..side + width].iter_mut().step_by(count);
                            forces.zip(slip).for_each(|(force, slip)| *force += flow * slip);
                        }
                    }
                    space.basis.lift.add_from_faces(wall.face / 2, pair, width, lifted);
                    space.divide_by_jacobian(batch, lifted);
                    add_scaled(acceleration, -1.0, lifted);
                }
            },
        );
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        let faces = self.cells.space.layout.boundary_numbers();
        archive.field("wall_stress.stress", &faces, &mut self.stress);
        if archive.has("wall_stress.has_history") {
            archive.value("wall_stress.has_history", &mut self.has_history);
            archive.field("wall_stress.filtered", &faces, &mut self.filtered);
        } else {
            self.has_history = false;
        }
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
            let (thickness, height) = (wall.thickness[point], self.matching.height(index, point));
            let force = vector_at(self.stress.batch(index), basis.face_points, point);
            eddy_viscosity.iter().for_each(|field| cells.gather(wall, point, field.batch(wall.batch), nodal_viscosity));
            for (component, scalar) in cell.chunks_exact(basis.points).enumerate() {
                cells.gather(wall, point, scalar, line);
                for (level, [velocity, flux]) in samples.iter_mut().enumerate() {
                    let (values, derivatives) = (cells.values.row(level), cells.derivatives.row(level));
                    velocity[component] = weighted_sum(values, line);
                    flux[component] =
                        -weighted_sum(values, nodal_viscosity) * weighted_sum(derivatives, line) / thickness;
                }
            }
            let given = self.walls.as_ref().map_or([Pack::zero(); 3], |walls| walls.at(index, point));
            let blowing = dot(&given, &wall.normal[point]);
            let thickness_plus = dot(&force, &force).sqrt().sqrt() * thickness / viscosity;
            for lane in (0..LANES).filter(|&lane| wall.mask[lane] > 0.0) {
                let log_thickness_plus = thickness_plus[lane].ln();
                for (([velocity, flux], level), logarithm) in
                    samples.iter_mut().zip(&cells.levels.points).zip(&*logarithms)
                {
                    let distance = level * thickness[lane];
                    let [ratio, derivative] = self.law.profile(log_thickness_plus + logarithm[0]);
                    // U₀/τ_w, and U/U₀.
                    let resistance = ratio * distance / viscosity;
                    let speed_ratio = (1.0 + blowing[lane] * resistance / 4.0).max(LEAST_SPEED_RATIO);
                    for (component, force) in force.iter().enumerate().filter(|_| distance < height[lane]) {
                        velocity[component][lane] = given[component][lane] + force[lane] * resistance * speed_ratio;
                        flux[component][lane] = force[lane]
                            * (derivative * (2.0 * speed_ratio - 1.0) - 1.0 - blowing[lane] * resistance * speed_ratio);
                    }
                }
            }
        }
    }
}
