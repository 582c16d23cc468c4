//! What version 0.1.0 promised. Nothing here may change to make a test pass.

mod library;
mod program;
