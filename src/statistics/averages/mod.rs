//! The means and the second moments in time: at the nodes, on the walls, and wherever the closure has finer fields.

mod fields;
mod lines;
pub mod record;

use eddyline_kernels::{Pack, dot};

pub use self::lines::{LineMoments, linear_weights};
use self::record::{
    MODELLED, MODELLED_FLUX, PAIRS, PRESSURE, SCALAR_WIDTH, SCALARS, add_mean, add_scalar, add_velocity,
};
use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Flow, WallLayer};

/// Each field holds one [`record`], or its start, after another.
pub struct TimeMoments {
    /// A whole record for each node. Like the lines' moments, it takes no memory before its first sample.
    pub nodes: Field,
    /// For each point of each boundary face, the mean and the covariance of the wall stress, in the velocity's places.
    pub walls: Field,
    /// With a closure that knows the wall layer: for each level of each of those points, a record up to the pressure.
    pub wall_layer: Field,
    /// For each sheet of a closure's lines.
    pub lines: Vec<LineMoments>,
    /// The time that the samples stand for: on the walls, at the nodes, and in the closure's fields.
    pub durations: [f64; 3],
}

impl TimeMoments {
    pub fn new(flow: &Flow) -> Self {
        let (space, scalars) = (&*flow.space, flow.scalars.each.len());
        let on_faces = |width: usize| Field::zeros(space.layout.boundary_faces.len(), width * space.basis.face_points);
        Self {
            nodes: space.unallocated_field(record::width(scalars)),
            walls: on_faces(MODELLED),
            wall_layer: on_faces(flow.closure.wall_layer().map_or(0, |layer| PRESSURE * layer.levels().points.len())),
            lines: flow.closure.sheets().map(|sheet| LineMoments::new(sheet, scalars)).collect(),
            durations: [0.0; 3],
        }
    }

    /// Adds the present flow, with a weight for each of [`Self::durations`]. A part whose weight is zero is skipped.
    pub fn add(&mut self, flow: &Flow, loads: &Field, weights: [f64; 3]) {
        let [on_walls, at_nodes, in_closure] = [0, 1, 2].map(|part| {
            self.durations[part] += weights[part];
            (weights[part] > 0.0).then(|| weights[part] / self.durations[part])
        });
        on_walls.into_iter().for_each(|fraction| self.add_walls(&flow.space, loads, fraction));
        at_nodes.into_iter().for_each(|fraction| self.add_nodes(flow, fraction));
        if let Some(fraction) = in_closure {
            flow.closure.wall_layer().into_iter().for_each(|layer| self.add_wall_layer(flow, layer, fraction));
            let dt = flow.state.dt_history[0];
            self.lines.iter_mut().zip(flow.closure.sheets()).for_each(|(lines, sheet)| lines.add(sheet, dt, fraction));
        }
    }

    /// Readies the moments for use: a part with no sample takes the present flow, and the lines' take their present cells.
    pub fn complete(&mut self, flow: &Flow) {
        self.add(flow, &Field::default(), [0, 1, 2].map(|part| f64::from(part > 0 && self.durations[part] == 0.0)));
        self.lines.iter_mut().zip(flow.closure.sheets()).for_each(|(lines, sheet)| lines.follow(sheet));
    }

    /// Saves or restores the moments under names that start with `prefix`. If a checkpoint lacks them, they start anew.
    pub fn checkpoint(&mut self, prefix: &str, space: &Space, archive: &mut Archive) {
        let name = |part: &str| format!("{prefix}.{part}");
        if !archive.has(&name("durations")) {
            return;
        }
        archive.checked(&name("durations"), &mut self.durations, |stored, _| stored.iter().all(|time| *time >= 0.0));
        let (faces, [on_walls, at_nodes, in_closure]) =
            (space.layout.boundary_numbers(), self.durations.map(|time| time > 0.0));
        let fields = [
            ("walls", &faces, &mut self.walls, on_walls),
            ("nodes", &space.layout.cells, &mut self.nodes, at_nodes),
            ("wall_layer", &faces, &mut self.wall_layer, in_closure),
        ];
        for (part, numbers, field, _) in fields.into_iter().filter(|own| own.3 && own.2.width() > 0) {
            field.allocate();
            archive.field(&name(part), numbers, field);
        }
        for (index, lines) in self.lines.iter_mut().enumerate().filter(|_| in_closure) {
            lines.checkpoint(&name(&format!("lines.{index}")), archive);
        }
    }

    fn add_walls(&mut self, space: &Space, loads: &Field, fraction: f64) {
        let (points, dimension) = (space.basis.face_points, space.dimension());
        space.batches.over(space.layout.boundary_faces.len()).each(
            self.walls.all(),
            #[inline(always)]
            |face, records, _| {
                let stress = &loads.batch(face)[..dimension * points];
                for (point, record) in records.chunks_exact_mut(MODELLED).enumerate() {
                    add_velocity(record, vector(stress, points, point), fraction);
                }
            },
        );
    }

    fn add_nodes(&mut self, flow: &Flow, fraction: f64) {
        let (space, width) = (&*flow.space, record::width(flow.scalars.each.len()));
        let (points, dimension) = (space.basis.points, space.dimension());
        self.nodes.allocate();
        space.batches.each(
            self.nodes.all(),
            #[inline(always)]
            |batch, records, mut scratch| {
                let (velocity, pressure) = (flow.state.velocity().batch(batch), flow.state.pressure().batch(batch));
                for (point, record) in records.chunks_exact_mut(width).enumerate() {
                    let excess = add_velocity(record, vector(velocity, points, point), fraction);
                    add_scalar(&mut record[PRESSURE..], pressure[point], &[], fraction);
                    for (record, scalar) in record[SCALARS..].chunks_exact_mut(SCALAR_WIDTH).zip(&flow.scalars.each) {
                        add_scalar(record, scalar.values().batch(batch)[point], &excess, fraction);
                    }
                }
                let Some(eddy_viscosity) = flow.closure.eddy_viscosity().map(|field| field.batch(batch)) else {
                    return;
                };
                // −ν_t (∂u_i/∂x_j + ∂u_j/∂x_i), and −(ν_t/Pr_t) ∂θ/∂x_i.
                let gradients = scratch.take(dimension * dimension * points);
                space.cell_gradients(batch, velocity, gradients);
                for (point, record) in records.chunks_exact_mut(width).enumerate() {
                    for (at, [i, j]) in PAIRS.into_iter().enumerate() {
                        if j < dimension {
                            let strain = gradients[(i * dimension + j) * points + point]
                                + gradients[(j * dimension + i) * points + point];
                            add_mean(&mut record[MODELLED + at], -eddy_viscosity[point] * strain, fraction);
                        }
                    }
                }
                for (index, scalar) in flow.scalars.each.iter().enumerate() {
                    space.cell_gradient(batch, scalar.values().batch(batch), &mut gradients[..dimension * points]);
                    for (point, record) in records.chunks_exact_mut(width).enumerate() {
                        let diffusivity = eddy_viscosity[point] / scalar.settings.turbulent_prandtl;
                        for c in 0..dimension {
                            let mean = &mut record[SCALARS + index * SCALAR_WIDTH + MODELLED_FLUX + c];
                            add_mean(mean, -diffusivity * gradients[c * points + point], fraction);
                        }
                    }
                }
            },
        );
    }

    /// The modelled flux f away from a wall, whose normal into the fluid is n, is the stress f ⊗ n + n ⊗ f.
    fn add_wall_layer(&mut self, flow: &Flow, layer: &dyn WallLayer, fraction: f64) {
        let (space, levels) = (&*flow.space, layer.levels().points.len());
        layer.faces().each(
            self.wall_layer.all(),
            #[inline(always)]
            |index, records, mut scratch| {
                let (face, samples) = (&space.layout.boundary_faces[index], scratch.take(6 * records.len() / PRESSURE));
                samples.fill(Pack::zero());
                let samples = samples.as_chunks_mut().0.as_chunks_mut().0;
                layer.sample(
                    index,
                    flow.state.velocity().batch(face.batch),
                    flow.closure.eddy_viscosity(),
                    samples,
                    scratch,
                );
                let normals = space.geometry.nodal.normals.group(face.batch * space.layout.faces + face.face);
                for (point, records) in records.chunks_exact_mut(levels * PRESSURE).enumerate() {
                    let outward = vector(normals.row(point), 1, 0);
                    let scale = Pack::splat(-1.0) / dot(&outward, &outward).sqrt();
                    for (record, &[velocity, flux]) in
                        records.chunks_exact_mut(PRESSURE).zip(&samples[point * levels..])
                    {
                        add_velocity(record, velocity, fraction);
                        for (at, [i, j]) in PAIRS.into_iter().enumerate() {
                            add_mean(
                                &mut record[MODELLED + at],
                                (flux[i] * outward[j] + flux[j] * outward[i]) * scale,
                                fraction,
                            );
                        }
                    }
                }
            },
        );
    }
}

/// The vector at a point of a field that has `points` values of each of its two or three components.
#[inline(always)]
fn vector(field: &[Pack], points: usize, point: usize) -> [Pack; 3] {
    [field[point], field[points + point], field.get(2 * points + point).copied().unwrap_or_default()]
}
