//! Tests of the binary, as a user runs it.

mod channel;
mod closures;
mod converge;
mod errors;
mod forgery;
mod harness;
mod input;
mod inspection;
mod isotropic;
mod laminar;
mod monitors;
mod resume;
#[cfg(unix)]
mod signals;
mod stored;
mod transfer;
