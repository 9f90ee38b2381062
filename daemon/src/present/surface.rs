//! Roughness and roundness.
