//! Planning of vibration turning, gear grinding and boring.
