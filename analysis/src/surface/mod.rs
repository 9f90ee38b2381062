//! Surface metrology.
