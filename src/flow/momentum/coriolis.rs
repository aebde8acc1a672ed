//! The Coriolis force −2 Ω × u of a rotating frame. The centrifugal force is a gradient, and is part of the pressure.

use eddyline_kernels::{Pack, Real};

use crate::dg::{Field, Space};
use crate::mesh::Point;
use crate::vector::norm;

#[derive(Clone, Copy, Debug)]
pub struct Coriolis {
    /// Ω. In 2D it is along z.
    pub rotation: Point,
}

impl Coriolis {
    /// The CFL/Δt at which a step turns the velocity by the angle 2 |Ω| Δt = CFL/4. The force is explicit, and that
    /// keeps its error, and its growth of an inertial wave, small.
    pub fn cfl_per_dt(self, degree: usize) -> f64 {
        8.0 * norm(self.rotation) / (degree as f64).powf(1.5)
    }

    /// Adds the force on a batch, which has this many points in a cell, to its `acceleration`.
    #[inline(always)]
    pub fn add_to<T: Real>(self, points: usize, velocity: &[Pack<T>], acceleration: &mut [Pack<T>]) {
        for axis in (0..3).filter(|&axis| self.rotation[axis] != 0.0) {
            let (first, second) = ((axis + 1) % 3 * points, (axis + 2) % 3 * points);
            let rate = T::of(2.0 * self.rotation[axis]);
            for point in 0..points {
                acceleration[first + point] += velocity[second + point] * rate;
                acceleration[second + point] -= velocity[first + point] * rate;
            }
        }
    }

    pub fn add_to_field(self, space: &Space, velocity: &Field, acceleration: &mut Field) {
        if self.rotation != [0.0; 3] {
            space.batches.each(
                acceleration.all(),
                #[inline(always)]
                |batch, acceleration, _| self.add_to(space.basis.points, velocity.batch(batch), acceleration),
            );
        }
    }
}
