//! All that a step needs of earlier ones.

use super::bdf::{Bdf, HIGHEST_ORDER};
use crate::archive::Archive;
use crate::dg::{Field, Space};

/// What a closure or a scalar sees of the step from tⁿ to tⁿ⁺¹.
pub struct StepContext<'a> {
    pub bdf: &'a Bdf,
    /// uⁿ, uⁿ⁻¹, …
    pub velocities: &'a [Field],
}

/// Histories hold the newest entry first.
#[derive(Clone, Debug)]
pub struct State {
    pub time: f64,
    /// The number of steps taken.
    pub step: u64,
    /// The lengths of the latest steps.
    pub dt_history: [f64; HIGHEST_ORDER],
    /// How many entries of `velocities` are known.
    pub known: usize,
    pub velocities: Vec<Field>,
    /// −∇·(u ⊗ u) of the velocities before the newest.
    pub convections: Vec<Field>,
    pub pressures: Vec<Field>,
    pub pressure_gradient: Field,
    /// What the closure added over the latest steps; empty without one.
    pub increments: Vec<Field>,
}

impl State {
    pub fn at_rest(space: &Space, order: usize, has_increments: bool) -> Self {
        let vector = space.field(space.dimension());
        Self {
            time: 0.0,
            step: 0,
            dt_history: [0.0; HIGHEST_ORDER],
            known: 1,
            velocities: vec![vector.clone(); order],
            convections: vec![vector.clone(); order],
            pressures: vec![space.field(1); order],
            increments: vec![vector.clone(); if has_increments { order } else { 0 }],
            pressure_gradient: vector,
        }
    }

    pub fn checkpoint(&mut self, space: &Space, archive: &mut Archive) {
        let order = self.velocities.len();
        archive.checked("time", &mut self.time, |time, _| time.is_finite() && *time >= 0.0);
        archive.checked("step", &mut self.step, |step, _| *step < u64::MAX / 2);
        archive.checked("steps", &mut self.dt_history, |steps, _| {
            steps.iter().all(|step| step.is_finite() && *step >= 0.0)
        });
        archive.checked("known", &mut self.known, |known, _| (1..=order).contains(known));
        let histories = [
            ("velocity", &mut self.velocities),
            ("convection", &mut self.convections),
            ("pressure", &mut self.pressures),
            ("increment", &mut self.increments),
        ];
        for (name, history) in histories {
            for (age, field) in history.iter_mut().enumerate() {
                archive.field(&format!("{name}.{age}"), &space.layout.cells, field);
            }
        }
        archive.field("pressure_gradient", &space.layout.cells, &mut self.pressure_gradient);
    }

    /// Takes in the new velocity, and leaves the oldest in its place.
    pub fn accept(&mut self, velocity: &mut Field) {
        self.velocities.rotate_right(1);
        std::mem::swap(&mut self.velocities[0], velocity);
        self.known = (self.known + 1).min(self.velocities.len());
    }

    pub fn velocity(&self) -> &Field {
        &self.velocities[0]
    }

    pub fn pressure(&self) -> &Field {
        &self.pressures[0]
    }
}

/// Makes room for a new entry of a history, and fills it with the sum of the old ones under these weights.
pub fn extrapolate(space: &Space, history: &mut [Field], weights: &[f64]) {
    history.rotate_right(1);
    let Some((oldest, newer)) = history.split_first_mut() else { return };
    space.batches.each(
        oldest.all(),
        #[inline(always)]
        |batch, guess, _| {
            for value in guess.iter_mut() {
                *value = *value * weights[newer.len()];
            }
            for (field, &weight) in newer.iter().zip(weights) {
                eddyline_kernels::add_scaled(guess, weight, field.batch(batch));
            }
        },
    );
}
