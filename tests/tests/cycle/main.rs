//! Parts and operations, on cuts of plain shapes whose right answers can be read off the script.

mod faults;
mod ordinary;
mod shop;
mod teaching;
