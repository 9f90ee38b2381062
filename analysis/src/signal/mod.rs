//! Spectra and other signal processing.
