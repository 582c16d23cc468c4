//! What the releases promised. Nothing here may change to make a test pass.

mod library;
mod program;
