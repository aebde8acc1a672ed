//! Flows that the tests of several closures share.
