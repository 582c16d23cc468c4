//! What a user can choose about a model from outside its text.

use std::path::PathBuf;

use super::part::Part;

/// What a model's meaning depends on, beside its text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub include_folders: Vec<PathBuf>,
    /// The strings for which `if "variant"` is true.
    pub variants: Vec<String>,
    /// Axioms to leave out, by name.
    pub skipped: Vec<String>,
    pub skips_every_axiom: bool,
    /// A part of the text to do without.
    pub dropped: Option<Part>,
    /// It is run before a model that is not built in.
    pub bell: Option<PathBuf>,
}

impl Settings {
    const AS_PRINTED: &str = "as-printed";

    /// The variant of `riscv` in which a load-acquire and a store-release are RCsc.
    pub const ZALASR: &str = "zalasr";

    /// Selects the paper's printed `fr`, or not.
    pub fn with_printed_fr(mut self, printed: bool) -> Self {
        self.variants.retain(|variant| variant != Self::AS_PRINTED);
        if printed {
            self.variants.push(Self::AS_PRINTED.into());
        }
        self
    }

    /// All but the one that selects the printed `fr`.
    pub fn other_variants(&self) -> impl Iterator<Item = &String> {
        self.variants
            .iter()
            .filter(|&variant| variant != Self::AS_PRINTED)
    }

    pub fn has_printed_fr(&self) -> bool {
        self.variants
            .iter()
            .any(|variant| variant == Self::AS_PRINTED)
    }
}
