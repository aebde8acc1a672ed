//! Krank's wall model for LES (2019, chapter 10): a mixing length acts on the law of the wall, and not on the polynomial.

use eddyline_kernels::{Pack, dot};

use super::enrichment::{EnrichedLayer, EnrichedTurbulenceModel, MIN_THICKNESS_PLUS, ViscosityRatios};
use super::law::{KARMAN, VAN_DRIEST_A_PLUS};
use crate::archive::Archive;
use crate::dg::Field;
use crate::flow::{StepContext, StepError};
use crate::parallel::Scratch;

/// The mixing length levels off at this many node spacings from the wall.
const RESOLVED_HEIGHT: f64 = 0.85;

pub struct Multiscale;

impl EnrichedTurbulenceModel for Multiscale {
    const WALL_PENALTY: f64 = 10.0;
    /// Eqs. 10.24 and 10.37.
    const CROSSES_TOP: bool = false;

    fn eddy_viscosity(&self) -> Option<&Field> {
        None
    }

    fn update(&mut self, _: &StepContext, _: &EnrichedLayer, _: &mut Field) -> Result<(), StepError> {
        Ok(())
    }

    fn checkpoint(&mut self, _: &mut Archive) {}

    /// The mixing length of eq. 10.37. The viscosity that couples the scales is limited so that the form stays coercive
    /// (eq. 10.52).
    ///
    /// A cell that resolves the wall layer has no model.
    #[inline(always)]
    fn viscosities(&self, layer: &EnrichedLayer, index: usize, result: &mut [ViscosityRatios], mut scratch: Scratch) {
        let (cells, Some(wall)) = (&layer.cells, &layer.cells.faces[index]) else { return };
        let (thickness_plus, one) = (layer.thickness_plus[index], Pack::splat(1.0));
        let is_modelled = thickness_plus.map(|thickness_plus| f64::from(thickness_plus >= MIN_THICKNESS_PLUS));
        let (squares, top) = (scratch.take(cells.level_count()), RESOLVED_HEIGHT / cells.space.basis.nodes_1d() as f64);
        for (square, &level) in squares.iter_mut().zip(&cells.levels.points) {
            let height = (level.powi(-6) + top.powi(-6)).powf(-1.0 / 6.0);
            let length = thickness_plus
                .map(|thickness_plus| KARMAN * height * (-level * thickness_plus / VAN_DRIEST_A_PLUS).exp_m1());
            *square = length * length * is_modelled / cells.estimate.viscosity;
        }
        for (point, result) in result.chunks_exact_mut(squares.len()).enumerate() {
            let amplitudes = layer.amplitudes(index, point, layer.coefficients[0].batch(wall.batch));
            for (level, (result, &square)) in result.iter_mut().zip(&*squares).enumerate() {
                let strain = layer.sum(index, &amplitudes, |shape| shape.law_derivatives[level]);
                let total = square * wall.thickness[point] * dot(&strain, &strain).sqrt() + 1.0;
                *result = [one, total.min(total.sqrt() * 2.0), one - is_modelled, total];
            }
        }
    }
}
