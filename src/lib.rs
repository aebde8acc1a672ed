//! A solver for turbulent wall-bounded flow: a coarse discontinuous Galerkin field, closed at walls by One-Dimensional
//! Turbulence lines.
//!
//! The `eddyline` program is the usual way in. From Rust, a [`Simulation`] runs the same cases in memory:
//!
//! ```
//! let mut simulation = eddyline::Simulation::load("heated-cavity", &["constants.rayleigh=1e3", "mesh.cells=[3,3]"])?;
//! simulation.step()?;
//! assert!(simulation.time() > 0.0);
//! let nusselt = simulation.finish()?.value("nusselt");
//! assert!(nusselt.is_some_and(|nusselt| (nusselt - 1.118).abs() < 1e-3));
//! # Ok::<(), eddyline::Error>(())
//! ```

#![warn(missing_docs)]

mod api;
mod archive;
mod case;
mod cli;
mod closure;
mod dg;
mod encoding;
mod flow;
mod linear;
mod mesh;
mod moments;
mod odt;
mod output;
mod parallel;
mod report;
mod statistics;
mod study;
mod text;
mod vector;

pub use api::{Error, Results, Simulation};
#[doc(hidden)]
pub use cli::main;
#[doc(hidden)]
pub use study::bench::BENCHMARKS;
