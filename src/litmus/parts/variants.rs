//! Rejects the variants of herd that liftmus cannot support.

use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;

/// Returns an error message if `variant` is one of herd's variants that change what instructions
/// do. Any other variant is accepted, since a cat model may test for it.
pub(crate) fn unsupported_variant_message(variant: &str) -> Option<String> {
    let lower = variant.to_ascii_lowercase();
    let feature = match lower.split(':').next().unwrap_or_default() {
        "vmsa" | "kvm" | "pte2" => "page tables",
        "neon" | "sve" | "sme" => "vectors",
        "memtag" | "mte" | "sync" | "async" | "asymm" => "memory tags",
        "self" | "ifetch" => "self-modifying code",
        "morello" | "pac" => "capabilities and signed pointers",
        "fatal" | "handled" | "faulttonext" | "precise" | "imprecise" | "nv2" => "exceptions",
        "asl"
        | "telechat"
        | "success"
        | "deps"
        | "instr"
        | "specialx0"
        | "splittedrmw"
        | "acqrelasfence"
        | "fullscdepend"
        | "switchdepscwrite"
        | "switchdepscresult"
        | "lrscdiffok"
        | "notweakpredicated"
        | "constrainedunpredictable"
        | "cutoff"
        | "unaligned"
        | "dontcheckmixed"
        | "mixed-unaligned"
        | "no-rmw"
        | "normw"
        | "strict" => "other semantics of instructions",
        _ => return None,
    };
    Some(format!(
        "the variant `{variant}` ({feature}) is not supported"
    ))
}

/// Checks a test's `Variant=` line, which may name only `mixed` and `lkmmv2`. A model is loaded
/// once for all tests, so a test cannot choose the model's variants.
pub(super) fn check_variants(text: &str, line: Span) -> ParseResult<()> {
    let mut variants = text[line.range()]
        .split([',', ' ', '\t'])
        .filter(|word| !word.is_empty());
    let Some(variant) = variants.find(|variant| {
        !["mixed", "lkmmv2"]
            .iter()
            .any(|own| own.eq_ignore_ascii_case(variant))
    }) else {
        return Ok(());
    };
    let message = unsupported_variant_message(variant).unwrap_or_else(|| {
        format!("a test cannot select the variant `{variant}`: give it with --variant")
    });
    Err(Diagnostic::unsupported(line, message))
}
