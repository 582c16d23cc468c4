//! Translates herd7's names for models and axioms into the names that liftmus uses.

use crate::cat::Builtin;

/// Returns the built-in model that stands in for herd's model file `name`, if there is one.
pub(super) fn builtin_model_for(name: &str) -> Option<Builtin> {
    Builtin::named(match name.strip_suffix(".cat").unwrap_or(name) {
        "x86tso" | "x86tso-mixed" => "tso",
        "aarch64" => "armv8",
        "arm" => "armv7",
        other => other,
    })
}

/// Returns the built-in name of the axiom that herd7's default models call `name`, if there is one.
pub(super) fn builtin_axiom_for(name: &str) -> Option<&'static str> {
    Some(match name {
        "internal" | "scperlocation" | "uniproc" | "Coherence" => "sc-per-location",
        "atomic" | "Atomic" | "atom" => "atomicity",
        "external" | "tso" | "Model" => "global-happens-before",
        "thinair" => "no-thin-air",
        "scXX" => "reservations",
        _ => return None,
    })
}
