//! What a user can choose about how C is read.

use std::path::Path;
use std::sync::Arc;

use super::macros::Macros;
use crate::base::error::Error;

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
    /// With the macros of that file, under a model's `variants`.
    pub fn new(macros: Option<&Path>, variants: &[String]) -> Result<Self, Error> {
        Ok(Self {
            macros: macros.map(Macros::open).transpose()?.map(Arc::new),
            is_version_two: variants
                .iter()
                .any(|variant| variant.eq_ignore_ascii_case("lkmmv2")),
            is_as_herd: false,
        })
    }

    pub fn macros_file(&self) -> Option<&Path> {
        self.macros
            .as_ref()
            .map(|macros| Path::new(&macros.source.name))
    }

    /// The built-in primitives are those of today's kernel.
    pub(super) fn keeps_annotations(&self) -> bool {
        self.is_version_two || self.macros.is_none()
    }
}
