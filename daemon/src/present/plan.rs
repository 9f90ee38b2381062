//! Plans for the further processes.
