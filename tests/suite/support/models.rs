//! Cat models that are written to catch an engine out. The unit tests use this file too.

use proptest::prelude::*;

/// Models that an engine gets wrong if it assumes coherence, monotony or any solution of a
/// recursion.
pub const UNUSUAL_MODELS: [&str; 5] = [
    "let chb = po acyclic lift(po | rf)",
    "let chb = po acyclic lift(po | rf) ~empty rfe",
    "let chb = po acyclic lift(po-loc | rf) empty (rf & ext) \\ (co^-1 ; rf | [IW] ; rf)",
    "let chb = po let rec r = po | rf | r ; r  irreflexive lift(r) empty fr & ~(r | r^-1)",
    "let chb = po acyclic po | rf let rec a = rfe | b ; fr and b = co | a ; po  ~irreflexive lift(a ; b^-1) acyclic (b \\ a) | po-loc",
];

/// Generates a relation on accesses from the `names` and the `fixed` relations. Only a fixed
/// relation is ever subtracted, so the result grows with the `names`.
pub fn relations(
    names: &'static [&'static str],
    fixed: &'static [&'static str],
) -> impl Strategy<Value = String> {
    let leaf = prop::sample::select([names, fixed].concat()).prop_map(String::from);
    leaf.prop_recursive(3, 8, 2, move |inner| {
        let parts = (0..10, inner.clone(), inner, prop::sample::select(fixed));
        parts.prop_map(|(form, a, b, fixed)| match form {
            0 | 1 => format!("({a} | {b})"),
            2 => format!("({a} & {b})"),
            3 => format!("({a} \\ {fixed})"),
            4 | 5 => format!("({a} ; {b})"),
            6 => format!("([W] ; {a} | {b} ; [R])"),
            7 => format!("({a})^-1"),
            8 => format!("({a})+"),
            _ => format!("(domain({a}) * range({b}) & loc)"),
        })
    })
}

/// Generates a coherent model with three flags, over relations that are often empty.
pub fn flagging_models() -> impl Strategy<Value = String> {
    const GIVEN: &[&str] = &["po-loc", "rfi", "rfe", "coe", "fre", "rmw", "data", "ctrl"];
    let flagged = || relations(&["r"], GIVEN);
    (flagged(), flagged(), flagged(), flagged()).prop_map(|(body, a, b, c)| {
        format!(
            "let chb = po acyclic lift(po-loc | rf | co | fr) acyclic po | rf
            let rec r = rfi | {body}
            flag ~empty {a} as a  flag ~irreflexive {b} ; {a} as b  flag empty {c} \\ {a} as c"
        )
    })
}
