//! Why a verdict is what it is, in the test's own terms.

mod scene;

pub(crate) use scene::{Piece, Scene};
