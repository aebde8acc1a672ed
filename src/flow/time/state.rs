//! The solution at the latest time levels.

use super::bdf::{Bdf, MAX_ORDER};
use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::TimeSettings;

/// What a closure or a scalar sees of the step from tⁿ to tⁿ⁺¹.
pub struct StepContext<'a> {
    pub bdf: &'a Bdf,
    /// uⁿ, uⁿ⁻¹, …
    pub velocities: &'a [Field],
}

/// Each history holds its newest entry first.
#[derive(Clone, Debug)]
pub struct State {
    pub time: f64,
    /// The number of steps taken.
    pub step: u64,
    /// Δtⁿ, Δtⁿ⁻¹, …
    pub dt_history: [f64; MAX_ORDER],
    /// How many entries of `velocities` are known, which limits the order of the next step.
    pub known_levels: usize,
    pub velocities: Vec<Field>,
    /// −∇·(u ⊗ u) of the velocities before the newest; with Runge-Kutta steps, its mean over the last step.
    pub convections: Vec<Field>,
    pub pressures: Vec<Field>,
    pub pressure_gradient: Field,
    /// The closure's Δu over the latest steps; empty if it gives none.
    pub increments: Vec<Field>,
}

impl State {
    pub fn at_rest(space: &Space, time: &TimeSettings, has_increments: bool) -> Self {
        let (vector, order) = (space.field(space.dimension()), time.bdf_order());
        Self {
            time: 0.0,
            step: 0,
            dt_history: [0.0; MAX_ORDER],
            known_levels: 1,
            velocities: vec![vector.clone(); time.order],
            convections: vec![vector.clone(); order],
            pressures: vec![space.field(1); time.order],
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
        archive.checked("known", &mut self.known_levels, |known_levels, _| (1..=order).contains(known_levels));
        let mut explicit_levels = self.convections.len();
        if archive.has("explicit_levels") {
            archive.checked("explicit_levels", &mut explicit_levels, |levels, _| (1..=order).contains(levels));
        }
        if explicit_levels < self.convections.len() {
            // Runge-Kutta steps leave no history for BDF, which starts again at first order.
            self.known_levels = 1;
        }
        let histories = [
            ("velocity", &mut self.velocities, order),
            ("convection", &mut self.convections, explicit_levels),
            ("pressure", &mut self.pressures, order),
            ("increment", &mut self.increments, explicit_levels),
        ];
        for (name, history, levels) in histories {
            for (age, field) in history.iter_mut().enumerate().take(levels) {
                archive.field(&format!("{name}.{age}"), &space.layout.cells, field);
            }
        }
        archive.field("pressure_gradient", &space.layout.cells, &mut self.pressure_gradient);
    }

    /// Makes `velocity` the newest time level, and leaves the storage of the oldest in its place.
    pub fn accept(&mut self, velocity: &mut Field) {
        self.velocities.rotate_right(1);
        std::mem::swap(&mut self.velocities[0], velocity);
        self.known_levels = (self.known_levels + 1).min(self.velocities.len());
    }

    pub fn velocity(&self) -> &Field {
        &self.velocities[0]
    }

    pub fn pressure(&self) -> &Field {
        &self.pressures[0]
    }
}

/// Shifts a history by one time level, and sets the new level to Σ weightsᵢ historyᵢ of the old ones.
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
