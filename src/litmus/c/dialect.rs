//! What a user can choose about how C is read.

use std::sync::Arc;

use super::macros::Macros;

#[derive(Clone, Debug, Default)]
pub(crate) struct Dialect {
    /// They take the place of the built-in primitives of the kernel.
    pub macros: Option<Arc<Macros>>,
    /// herd's variant `lkmmv2`: a read-modify-write keeps its annotation on all its events.
    pub is_version_two: bool,
    /// Numbers and atomic objects mean what they do to herd7, as they must in its logs.
    pub is_as_herd: bool,
}

impl Dialect {
    /// The built-in primitives are those of today's kernel.
    pub(super) fn keeps_annotations(&self) -> bool {
        self.is_version_two || self.macros.is_none()
    }
}
