//! The friction of a channel over a range of Reynolds numbers, from stand-alone ODT.

use eddyline::{Error, Simulation};

fn main() -> Result<(), Error> {
    println!("re_bulk,re_tau,skin_friction,uncertainty");
    for re_bulk in [5_000, 10_000, 20_000, 40_000] {
        let results = Simulation::load("odt-channel", &[&format!("constants.re_bulk={re_bulk}")])?.finish()?;
        let [re_tau, friction, uncertainty] =
            [results.value("re_tau"), results.value("skin_friction"), results.uncertainty("skin_friction")]
                .map(|value| value.unwrap_or(f64::NAN));
        println!("{re_bulk},{re_tau:.1},{friction:.5},{uncertainty:.5}");
        results.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    }
    Ok(())
}
