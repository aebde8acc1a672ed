//! Tests of the binary, as a user runs it.

mod channel;
mod closures;
mod converge;
mod coupling;
mod developed;
mod errors;
mod forgery;
mod gmsh;
mod harness;
mod input;
mod inspection;
mod invariance;
mod isotropic;
mod laminar;
mod launch;
mod lines;
mod moments;
mod monitors;
mod pages;
mod precision;
mod published;
mod released;
mod resume;
mod runge_kutta;
mod scalars;
#[cfg(unix)]
mod signals;
mod similarity;
mod stored;
mod transfer;
mod walls;
