//! A pass in detail.
