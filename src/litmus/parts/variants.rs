//! herd's variants, and the refusal of those that liftmus cannot honour.

use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;

/// The refusal of one of herd's variants that changes what instructions do. Any other name is for
/// models to test.
pub(crate) fn unsupported_variant(variant: &str) -> Option<String> {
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

/// A model is loaded once for all tests, so a test cannot choose the model's variants either.
pub(super) fn check_variants(text: &str, line: Span) -> Parsed<()> {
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
    let message = unsupported_variant(variant).unwrap_or_else(|| {
        format!("a test cannot select the variant `{variant}`: give it with --variant")
    });
    Err(Diagnostic::unsupported(line, message))
}
