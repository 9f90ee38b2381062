//! A virtual lathe that speaks the instruments' protocols on ptys.
//!
//! It integrates its own equations of motion, and never calls the models that it is used to test.

pub mod cnc;
pub mod instrument;
pub mod lathe;
