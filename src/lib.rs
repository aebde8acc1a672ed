//! eddyline: a coarse discontinuous Galerkin field, closed at walls by One-Dimensional Turbulence lines.
//!
//! Each layer uses only those before it in this order: `parallel`, `archive`, `mesh`, `dg`, `linear`, `odt`, `flow`,
//! `closure`, `statistics`, `output`, `case`, `study`, `cli`.

mod archive;
mod case;
mod cli;
mod closure;
mod dg;
mod flow;
mod linear;
mod mesh;
mod odt;
mod output;
mod parallel;
mod statistics;
mod study;

#[doc(hidden)]
pub use cli::main;
#[doc(hidden)]
pub use study::bench::BENCHMARKS;
