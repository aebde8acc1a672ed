//! Steps a heated cavity, and watches its flow on the way to the steady state.

use eddyline::{Error, Simulation};

fn main() -> Result<(), Error> {
    let mut simulation = Simulation::load("heated-cavity", &["constants.rayleigh=1e4"])?;
    let mut next = 0.0;
    while !simulation.is_finished() {
        simulation.step()?;
        if simulation.time() >= next {
            let [_, rise, _] = simulation.velocity_at([0.1, 0.5, 0.0]).unwrap_or_default();
            println!(
                "time {:5.1}: energy {:.6}, rise at the hot wall {rise:.5}",
                simulation.time(),
                simulation.kinetic_energy()
            );
            next += 5.0;
        }
    }
    let results = simulation.finish()?;
    results.names().for_each(|name| println!("{name} = {:.5}", results.value(name).unwrap_or(f64::NAN)));
    Ok(())
}
