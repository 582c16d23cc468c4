//! herd7's names for what liftmus has under others.

use crate::cat::Builtin;

/// herd's name for the model of an architecture, where no file of that name is to be found.
pub(super) fn builtin_for(name: &str) -> Option<Builtin> {
    Builtin::named(match name.strip_suffix(".cat").unwrap_or(name) {
        "x86tso" | "x86tso-mixed" => "tso",
        "aarch64" => "armv8",
        "arm" => "armv7",
        other => other,
    })
}

/// The axiom of the built-in models that stands for one of herd7's default models.
pub(super) fn axiom_for(name: &str) -> Option<&'static str> {
    Some(match name {
        "internal" | "scperlocation" | "uniproc" | "Coherence" => "sc-per-location",
        "atomic" | "Atomic" | "atom" => "atomicity",
        "external" | "tso" | "Model" => "global-happens-before",
        "thinair" => "no-thin-air",
        "scXX" => "reservations",
        _ => return None,
    })
}
