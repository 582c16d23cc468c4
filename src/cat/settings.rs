//! The settings with which a user can change a cat model without editing its text.

use std::path::PathBuf;

use super::part::DroppablePart;
use crate::base::files::FileSystem;

/// Everything other than its text that the meaning of a cat model depends on.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    /// The file system that a model's file and its bell file are read from.
    pub file_system: FileSystem,
    pub include_folders: Vec<PathBuf>,
    /// The selected variants: the names for which a model's `if "name"` is true.
    pub variants: Vec<String>,
    /// The names of the checks, or of the procedure calls around checks, to leave out of the model.
    pub skipped_checks: Vec<String>,
    pub skips_every_axiom: bool,
    /// The axiom, union operand or use of `lift` to leave out of the model, if any.
    pub dropped_part: Option<DroppablePart>,
    /// The bell file, if any, which is run before a model that is not built in.
    pub bell: Option<PathBuf>,
}

impl Settings {
    const PAPER_FR_VARIANT: &str = "as-printed";

    /// The variant of `riscv` in which a load-acquire and a store-release are RCsc.
    pub const RISCV_RCSC_VARIANT: &str = "zalasr";

    /// Returns the default settings for a model that is read from the disk.
    pub fn on_disk() -> Self {
        Self {
            file_system: FileSystem::Disk,
            ..Self::default()
        }
    }

    /// Turns on or off the variant `as-printed`, which defines `fr` exactly as "Transactions in
    /// Relaxed Memory Architectures" prints it.
    pub fn with_paper_fr(mut self, printed: bool) -> Self {
        self.variants
            .retain(|variant| variant != Self::PAPER_FR_VARIANT);
        if printed {
            self.variants.push(Self::PAPER_FR_VARIANT.into());
        }
        self
    }

    /// Returns the selected variants other than `as-printed`.
    pub fn variants_except_paper_fr(&self) -> impl Iterator<Item = &String> {
        self.variants
            .iter()
            .filter(|&variant| variant != Self::PAPER_FR_VARIANT)
    }

    pub fn uses_paper_fr(&self) -> bool {
        self.variants
            .iter()
            .any(|variant| variant == Self::PAPER_FR_VARIANT)
    }
}
