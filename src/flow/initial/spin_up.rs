//! Develops the phases of isotropic turbulence, and the small scales on any lines, while its spectrum is held (Schmidt et
//! al. 2005, section 3.1).

use crate::dg::Fourier;
use crate::flow::measures::FlowMeasures;
use crate::flow::{Closure, Flow, Initial, StepError};

impl Flow {
    /// Runs for the time `initial.spin_up`, if there is one, and then sets the clock back to zero.
    pub fn spin_up(&mut self) -> Result<(), StepError> {
        let Initial::Spectrum { spin_up, .. } = self.settings.initial else { return Ok(()) };
        let Some(fourier) = (spin_up > 0.0).then(|| Fourier::new(&self.space)).flatten() else { return Ok(()) };
        let (held, mut elapsed) = (fourier.shell_spectrum(&self.space, self.state.velocity()), 0.0);
        while elapsed < spin_up {
            self.advance()?;
            elapsed += std::mem::take(&mut self.state.time);
            let change = fourier.change_to_spectrum(&self.space, self.state.velocity(), &held);
            for velocity in &mut self.state.velocities {
                eddyline_kernels::add_scaled(velocity, 1.0, &change);
            }
            if let Closure::Increments(model) = &mut self.closure {
                model.synchronise(self.state.velocity());
            }
            self.measures = FlowMeasures::of(&self.space, self.state.velocity());
        }
        (self.state.step, self.pressure_iterations) = (0, 0);
        Ok(())
    }
}
