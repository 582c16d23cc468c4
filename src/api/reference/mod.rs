//! Compares every engine, with all its reductions, with a search that has none. It is only for
//! tests.

mod search;
mod tests;
