//! The enriched space against exact solutions.

use approx::assert_relative_eq;
use eddyline_kernels::dot;

use super::*;
use crate::closure::Law;
use crate::closure::law::tests::speed;
use crate::dg::testing::{function, noise, scrambled, space, unit_box};
use crate::dg::{Function, Operator};
use crate::flow::{Closure, Condition, Flow, ForcingSettings, Initial, SolverSettings, TimeSettings, TimeStep};
use crate::mesh::Mesh;

/// The viscosity under which the law carries a uniform stress, in cells `thickness_plus` wall units thick.
struct LawViscosity {
    law: Law,
    thickness_plus: f64,
    nodal: Field,
}

impl LawViscosity {
    fn new(space: &Space, law: Law, thickness_plus: f64) -> Self {
        let mut nodal = space.field(1);
        let excess = function(move |[_, y, _], _| {
            (law.derivative(thickness_plus * y.abs()).recip() - 1.0).max(0.0) / thickness_plus
        });
        space.interpolate(&[excess], 0.0, &mut nodal);
        Self { law, thickness_plus, nodal }
    }
}

impl EnrichedTurbulenceModel for LawViscosity {
    fn eddy_viscosity(&self) -> Option<&Field> {
        Some(&self.nodal)
    }

    fn update(&mut self, _: &StepContext, _: &EnrichedLayer, _: &mut Field) -> Result<(), StepError> {
        Ok(())
    }

    fn checkpoint(&mut self, _: &mut Archive) {}

    fn viscosities(&self, layer: &EnrichedLayer, _: usize, result: &mut [ViscosityRatios], _: Scratch) {
        for (result, level) in result.iter_mut().zip(layer.cells.levels.points.iter().cycle()) {
            *result = [Pack::splat(self.law.derivative(self.thickness_plus * level).recip()); 4];
        }
    }
}

/// Flow over the wall y = 0, which a boundary at y = 1 drags along.
fn couette(mesh: &Mesh, viscosity: f64, lid: &[f64]) -> Settings {
    let given =
        |fraction: f64| lid[..mesh.dimension].iter().map(|speed| Function::Constant(fraction * speed)).collect();
    Settings {
        viscosity,
        boundaries: vec![Condition::Wall(given(0.0)), Condition::Velocity(given(1.0))],
        turbulence: Vec::new(),
        scalars: Vec::new(),
        forcing: ForcingSettings::None,
        initial: Initial::Velocity(given(0.8)),
        exact: None,
        time: TimeSettings::bdf(1e3, 2, TimeStep::Fixed(0.1)),
        solver: SolverSettings::default(),
        backflow: Vec::new(),
        rotation: [0.0; 3],
        estimates: None,
    }
}

#[test]
fn one_cell_reproduces_its_law_of_the_wall() {
    // The last entry is the accuracy of the quadrature, whose panels have k + 3 points.
    let cases = [(2, 4, 100.0, 1, 3e-4), (3, 2, 5000.0, 0, 1e-3), (3, 3, 400.0, 1, 3e-4), (2, 1, 1e5, 0, 6e-3)];
    for (law, (dimension, degree, thickness_plus, enrichment_degree, accuracy)) in Law::ALL.into_iter().zip(cases) {
        let long = |[x, y, z]: [f64; 3]| [100.0 * x, y, 100.0 * z];
        let mut mesh = unit_box(&[2, 1, 2][..dimension], [true, false, true], 0.0).mapped(1, long);
        mesh.periods.iter_mut().for_each(|period| period.shift = long(period.shift));
        mesh.rotate_cells(1);
        let direction = if dimension == 2 { [-1.0, 0.0, 0.0] } else { [0.6, 0.0, -0.8] };
        let settings = couette(&mesh, 1.0 / thickness_plus, &direction.map(|part| part * speed(law, thickness_plus)));
        let (space, own) = (space(mesh, degree), EnrichmentSettings { law, degree: enrichment_degree });
        let closure = Enriched::new(LawViscosity::new(&space, law, thickness_plus), own, &space, &settings).unwrap();
        let mut flow = Flow::new(&space, &settings, Closure::Enrichment(Box::new(closure))).unwrap();
        (0..1200).for_each(|_| flow.advance().unwrap());

        let layer = flow.closure.wall_layer().unwrap();
        for (index, face) in space.layout.boundary_faces.iter().enumerate() {
            let levels = &layer.levels().points;
            let mut samples = vec![WallLayerSample::default(); levels.len() * space.basis.face_points];
            Scratch::with(1 << 14, |scratch| {
                layer.sample(index, flow.state.velocity().batch(0), None, &mut samples, scratch)
            });
            for (lane, _) in face.lanes().filter(|&(_, boundary)| boundary == 0) {
                for ([velocity, flux], level) in samples.iter().zip(levels.iter().cycle()) {
                    let along = |vector: &[Pack; 3]| (0..3).map(|c| vector[c][lane] * direction[c]).sum::<f64>();
                    assert_relative_eq!(along(velocity), speed(law, thickness_plus * level), max_relative = accuracy);
                    assert_relative_eq!(
                        along(flux),
                        law.derivative(thickness_plus * level) - 1.0,
                        epsilon = accuracy / 10.0
                    );
                }
            }
        }
    }
}

#[test]
fn the_viscous_operator_is_symmetric_and_positive_on_curved_cells_with_corners() {
    for (cells, degree) in [(&[3, 3][..], 4), (&[2, 3, 2], 2)] {
        let space = space(scrambled(unit_box(cells, [false; 3], 0.0), degree + 1), degree);
        let mut settings = couette(&space.mesh, 1e-3, &[10.0, 0.0, 0.0]);
        settings.boundaries = vec![settings.boundaries[0].clone(); 2 * cells.len()];
        let (own, mut model) =
            (EnrichmentSettings { law: Law::Spalding, degree: 1 }, LawViscosity::new(&space, Law::Spalding, 1e3));
        (model.thickness_plus, model.nodal) = (100.0, space.field(1));
        model.nodal.fill(Pack::splat(0.04));
        let Enriched { mut viscous, model, system, .. } = Enriched::new(model, own, &space, &settings).unwrap();
        viscous.update(&model, 1.0);
        let [first, second] = [1, 2].map(|seed| {
            let (mut vector, values) = (system[0].clone(), noise(&space, 10, seed));
            for batch in 0..space.layout.batches() {
                vector.batch_mut(batch).iter_mut().zip(values.batch(batch)).for_each(|(own, &value)| *own = value);
            }
            let mut image = vector.clone();
            viscous.apply(&vector, &mut image);
            (vector, image)
        });
        let product = |vector: &Field, image: &Field| dot(vector, image).sum();
        assert_relative_eq!(product(&first.0, &second.1), product(&second.0, &first.1), max_relative = 1e-10);
        assert!(product(&first.0, &first.1) > 0.0);
    }
}
