//! The enrichment of the velocity: ũ = Σ c t̂ L(ξ) φ(η), over the wall's tangents t̂, the Legendre polynomials L along
//! it, and the shapes φ. On one line that is Σ a φ, with a vector a of amplitudes for each shape.

use eddyline_kernels::{Pack, dot};

use super::shapes::{EnrichmentBasis, EnrichmentFunction, inner_product};
use crate::archive::Archive;
use crate::closure::EnrichmentSettings;
use crate::closure::wall_cells::{WallCells, WallFace, weighted_sum};
use crate::dg::Field;
use crate::parallel::Scratch;

/// Across a cell with a smaller Δy⁺ the law is nearly a polynomial, so it keeps the shape that it has at this Δy⁺.
pub const MIN_THICKNESS_PLUS: f64 = 30.0;

/// For each shape φ, the vector a that multiplies it.
pub type Amplitudes = [[Pack; 3]; 2];

pub struct EnrichedLayer {
    pub cells: WallCells,
    pub shapes: EnrichmentBasis,
    /// For each wall face, Δy⁺ of its cells.
    pub thickness_plus: Field,
    /// For each wall face, the shapes at that Δy⁺.
    tables: Field,
    /// The histories of c and of its rate of change by convection. A batch holds them by face, shape, tangent and L.
    pub coefficients: Vec<Field>,
    pub convections: Vec<Field>,
    /// For each wall face, the tangents at each point.
    tangents: Vec<Vec<[[Pack; 3]; 2]>>,
    /// For each point of a face, the values of L.
    modes: Vec<Vec<f64>>,
}

impl EnrichedLayer {
    /// With no enrichment yet, and histories for BDF of this order.
    pub fn new(cells: WallCells, settings: EnrichmentSettings, order: usize) -> Self {
        let (space, shapes) = (cells.space.clone(), EnrichmentBasis::new(&cells, settings));
        let (nodes, along_wall) = (&space.basis.rule.points, space.dimension() - 1);
        let modes = |point: usize| {
            let linear = |axis: u32| 12f64.sqrt() * (nodes[point / nodes.len().pow(axis) % nodes.len()] - 0.5);
            let mode = |mode: usize| (0..2).filter(|axis| mode >> axis & 1 == 1).map(linear).product();
            (0..shapes.count().pow(along_wall as u32)).map(mode).collect()
        };
        let modes: Vec<Vec<f64>> = (0..space.basis.face_points).map(modes).collect();
        let zeros =
            Field::zeros(space.layout.batches(), space.layout.faces * shapes.count() * along_wall * modes[0].len());
        let mut layer = Self {
            thickness_plus: Field::zeros(cells.faces.len(), 1),
            tables: Field::zeros(cells.faces.len(), shapes.count() * shapes.width()),
            coefficients: vec![zeros.clone(); order],
            convections: vec![zeros; order],
            tangents: cells
                .faces
                .iter()
                .map(|wall| wall.iter().flat_map(|wall| tangents(&cells, wall)).collect())
                .collect(),
            cells,
            shapes,
            modes,
        };
        for (thickness_plus, wall) in layer.thickness_plus.iter_mut().zip(&layer.cells.faces) {
            let Some(wall) = wall else { continue };
            *thickness_plus = weighted_sum(&layer.cells.face_weights, &wall.thickness) * wall.mask
                / layer.cells.estimate.viscous_length();
        }
        layer.tabulate();
        layer
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        let layout = &self.cells.space.layout;
        archive.field("enrichment.reach", &layout.boundary_numbers(), &mut self.thickness_plus);
        for (name, history) in [("coefficients", &mut self.coefficients), ("convection", &mut self.convections)] {
            for (age, field) in history.iter_mut().enumerate() {
                archive.field(&format!("enrichment.{name}.{age}"), &layout.cells, field);
            }
        }
        self.tabulate();
    }

    /// The number of coefficients of one face.
    #[inline(always)]
    pub fn per_face(&self) -> usize {
        self.coefficients[0].width() / self.cells.space.layout.faces
    }

    #[inline(always)]
    pub fn shape(&self, index: usize, which: usize) -> EnrichmentFunction<'_> {
        self.shapes.read(self.tables.batch(index), which)
    }

    /// The amplitudes a on the line through a point of a wall face, from the coefficients c of its batch.
    #[inline(always)]
    pub fn amplitudes(&self, index: usize, point: usize, coefficients: &[Pack]) -> Amplitudes {
        let (modes, space, mut result) = (&self.modes[point], &self.cells.space, Amplitudes::default());
        let mut own = &coefficients[space.layout.boundary_faces[index].face * self.per_face()..];
        for vector in &mut result[..self.shapes.count()] {
            for tangent in &self.tangents[index][point][..space.dimension() - 1] {
                let size = weighted_sum(modes, own);
                vector.iter_mut().zip(tangent).for_each(|(sum, &direction)| *sum += direction * size);
                own = &own[modes.len()..];
            }
        }
        result
    }

    /// The transpose of [`Self::amplitudes`]: adds `factor` times the equations of one line to those of the coefficients.
    #[inline(always)]
    pub fn restrict(&self, index: usize, point: usize, factor: Pack, rows: &Amplitudes, coefficients: &mut [Pack]) {
        let (modes, space) = (&self.modes[point], &self.cells.space);
        let mut own = coefficients[space.layout.boundary_faces[index].face * self.per_face()..].iter_mut();
        for vector in &rows[..self.shapes.count()] {
            for tangent in &self.tangents[index][point][..space.dimension() - 1] {
                let size = dot(vector, tangent) * factor;
                modes.iter().zip(&mut own).for_each(|(&mode, sum)| *sum += size * mode);
            }
        }
    }

    /// Subtracts from values on a face their L2 projection onto the polynomials L.
    #[inline(always)]
    pub fn remove_modes(&self, values: &mut [Pack]) {
        for mode in 0..self.modes[0].len() {
            let mut size = Pack::zero();
            for ((&value, modes), weight) in values.iter().zip(&self.modes).zip(&self.cells.face_weights) {
                size += value * (modes[mode] * weight);
            }
            values.iter_mut().zip(&self.modes).for_each(|(value, modes)| *value -= size * modes[mode]);
        }
    }

    /// Applies `factor` times the mass matrix to the coefficients of a batch, with J taken as uniform in a cell.
    #[inline(always)]
    pub fn multiply_by_mass(&self, batch: usize, factor: f64, coefficients: &mut [Pack]) {
        for (_, wall) in self.cells.of(batch) {
            let own = &mut coefficients[wall.face * self.per_face()..][..self.per_face()];
            own.iter_mut().for_each(|value| *value *= wall.volume * factor);
        }
    }

    /// Σ a f(φ), where f is `value`: ũ or its derivative at one level.
    #[inline(always)]
    pub fn sum(&self, index: usize, amplitudes: &Amplitudes, value: impl Fn(EnrichmentFunction) -> Pack) -> [Pack; 3] {
        let mut result = [Pack::zero(); 3];
        for (which, vector) in amplitudes[..self.shapes.count()].iter().enumerate() {
            let value = value(self.shape(index, which));
            result.iter_mut().zip(vector).for_each(|(sum, &amplitude)| *sum += amplitude * value);
        }
        result
    }

    /// Adds the newest ∂ũ/∂η ∇η to the gradients of the velocity at the nodes of a batch.
    #[inline(always)]
    pub fn add_gradients(&self, batch: usize, gradients: &mut [Pack], mut scratch: Scratch) {
        let (space, basis) = (&*self.cells.space, &self.cells.space.basis);
        let (dimension, n, derivatives) = (basis.dimension, basis.nodes_1d(), scratch.take(2 * basis.nodes_1d()));
        let (cofactors, inverse) =
            (space.geometry.nodal.cofactors.group(batch), space.geometry.inverse_jacobian.group(batch));
        for (index, wall) in self.cells.of(batch) {
            for (at, derivative) in derivatives.iter_mut().enumerate() {
                let shape = self.shape(index, at / n % self.shapes.count());
                *derivative = weighted_sum(self.shapes.at_nodes.row(at % n), shape.derivatives) * wall.direction();
            }
            for point in 0..basis.face_points {
                let [first, second] = self.amplitudes(index, point, self.coefficients[0].batch(batch));
                for (along, &node) in basis.normal_line(wall.face, point)[..n].iter().enumerate() {
                    for i in 0..dimension {
                        let derivative =
                            (first[i] * derivatives[along] + second[i] * derivatives[n + along]) * inverse.scalar(node);
                        for j in 0..dimension {
                            gradients[(i * dimension + j) * basis.points + node] +=
                                derivative * cofactors.entry(node, wall.face / 2 * dimension + j);
                        }
                    }
                }
            }
        }
    }

    /// Moves the shapes this fraction of the way to those of the friction `stress`, and projects the histories onto
    /// them. `spare` is a work table.
    pub fn adapt_to_stress(&mut self, stress: &Field, relaxation: f64, spare: &mut Field) {
        let cells = &self.cells;
        cells.over_faces().each(
            self.thickness_plus.all(),
            #[inline(always)]
            |index, thickness_plus, _| {
                let Some(wall) = &cells.faces[index] else { return };
                // The magnitude of the mean stress, in which its fluctuations cancel (eq. 6.11).
                let (count, mut mean) = (cells.face_weights.len(), [Pack::zero(); 3]);
                for (point, &weight) in cells.face_weights.iter().enumerate() {
                    let mut vector =
                        [0, 1, 2].map(|c| stress.batch(index).get(c * count + point).copied().unwrap_or_default());
                    wall.make_tangential(point, &mut vector);
                    mean.iter_mut().zip(vector).for_each(|(sum, part)| *sum += part * weight);
                }
                let friction = dot(&mean, &mean).sqrt();
                let present =
                    friction.sqrt() * weighted_sum(&cells.face_weights, &wall.thickness) / cells.estimate.viscosity;
                thickness_plus[0] += (present * wall.mask - thickness_plus[0]) * relaxation;
            },
        );
        std::mem::swap(&mut self.tables, spare);
        self.tabulate();
        let (cells, shapes, count, per_face) = (&self.cells, &self.shapes, self.shapes.count(), self.per_face());
        for field in self.coefficients.iter_mut().chain(&mut self.convections) {
            cells.batches.each(
                field.all(),
                #[inline(always)]
                |batch, coefficients, mut scratch| {
                    for (index, wall) in cells.of(batch) {
                        let (own, old) =
                            (&mut coefficients[wall.face * per_face..][..per_face], scratch.take(per_face));
                        old.copy_from_slice(own);
                        own.fill(Pack::zero());
                        for (to, own) in own.chunks_exact_mut(per_face / count).enumerate() {
                            for (from, old) in old.chunks_exact(per_face / count).enumerate() {
                                let (new, former) =
                                    (shapes.read(self.tables.batch(index), to), shapes.read(spare.batch(index), from));
                                let overlap = inner_product(&cells.levels.weights, new.values, former.values);
                                own.iter_mut().zip(old).for_each(|(sum, &value)| *sum += value * overlap);
                            }
                        }
                    }
                },
            );
        }
    }

    /// A work table for [`Self::adapt_to_stress`].
    pub fn spare_table(&self) -> Field {
        self.tables.clone()
    }

    fn tabulate(&mut self) {
        self.cells.over_faces().each(
            self.tables.all(),
            #[inline(always)]
            |index, table, scratch| {
                let Some(wall) = &self.cells.faces[index] else { return };
                let thickness_plus = self.thickness_plus[index].max(Pack::splat(MIN_THICKNESS_PLUS));
                self.shapes.tabulate(&self.cells, thickness_plus, wall.mask, table, scratch);
            },
        );
    }
}

/// Two unit vectors in the wall at each point, which turn smoothly with it. In 2D the second is not used.
fn tangents<'a>(cells: &'a WallCells, wall: &'a WallFace) -> impl Iterator<Item = [[Pack; 3]; 2]> + 'a {
    let (space, dimension) = (&cells.space, cells.space.dimension());
    wall.normal.iter().enumerate().map(move |(point, normal)| {
        let row = space.geometry.nodal.cofactors.group(wall.batch).row(space.basis.normal_line(wall.face, point)[0]);
        let row = &row[(wall.face / 2 + 1) % dimension * dimension..][..dimension];
        let mut first = [0, 1, 2].map(|c| row.get(c).copied().unwrap_or_default());
        let length = wall.make_tangential(point, &mut first);
        let first = first.map(|part| part / length);
        [first, [0, 1, 2].map(|c| normal[(c + 1) % 3] * first[(c + 2) % 3] - normal[(c + 2) % 3] * first[(c + 1) % 3])]
    })
}
