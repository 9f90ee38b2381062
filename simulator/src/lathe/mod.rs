//! The lathe's motion, its sensors and its faults.
