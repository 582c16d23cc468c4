//! The user's options for how C tests are parsed.

use std::path::Path;
use std::sync::Arc;

use super::macros::Macros;
use crate::base::error::Error;
use crate::base::files::FileSystem;

/// The options that change the meaning of a C test: a macro file and herd's variants.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dialect {
    /// The user's herd macro file, if any, whose definitions replace the built-in Linux kernel
    /// primitives.
    pub macros: Option<Arc<Macros>>,
    /// Whether herd's variant `lkmmv2` is on, under which every event of a read-modify-write
    /// carries the operation's annotation.
    pub is_lkmmv2: bool,
    /// Whether numbers and atomic objects mean what they do in herd7, as is required for output in
    /// herd7's log format.
    pub mimics_herd: bool,
}

impl Dialect {
    /// Creates a dialect from an optional macro file and the `variants` of the model.
    pub fn new(
        files: &FileSystem,
        macros: Option<&Path>,
        variants: &[String],
    ) -> Result<Self, Error> {
        Ok(Self {
            macros: macros
                .map(|path| Macros::open(files, path))
                .transpose()?
                .map(Arc::new),
            is_lkmmv2: variants
                .iter()
                .any(|variant| variant.eq_ignore_ascii_case("lkmmv2")),
            mimics_herd: false,
        })
    }

    pub fn macros_file(&self) -> Option<&Path> {
        self.macros
            .as_ref()
            .map(|macros| Path::new(&macros.source.name))
    }

    /// Returns whether every event of a read-modify-write carries the operation's annotation. That
    /// always holds for the built-in primitives, which follow the current kernel.
    pub(super) fn annotates_all_rmw_events(&self) -> bool {
        self.is_lkmmv2 || self.macros.is_none()
    }
}
