//! Tests of the binary, as a user runs it.

mod channel;
mod converge;
mod errors;
mod harness;
mod inspection;
mod laminar;
mod monitors;
