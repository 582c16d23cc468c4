//! Warns where a model that is kept as herd has it answers otherwise than today's standard would.

use super::{Model, Options, Outcome, Test, Verdict};
use crate::cat::Builtin;
use crate::engine::Listing;
use crate::execution::{Tag, Tags};
use crate::litmus::Notation;

/// The model to put `test` to as well, if the two might disagree and a warning is wanted.
pub(super) fn successor<'m>(test: &Test, model: &'m Model, options: &Options) -> Option<&'m Model> {
    let is_plainly_ordered = |tags: Tags| {
        tags.has_any(Tags::of(&[Tag::Acq, Tag::Rel, Tag::AcqRel])) && !tags.has(Tag::Exclusive)
    };
    let may_differ = match (test.notation(), model.as_builtin()?) {
        (Notation::C, Builtin::Rc11) => true,
        (Notation::Riscv, Builtin::Riscv) => {
            test.program().has_op(|op| is_plainly_ordered(op.tags()))
        }
        _ => false,
    };
    let is_wanted = !options.is_trial && options.listing != Listing::Counts;
    (may_differ && is_wanted).then(|| model.successor())?
}

/// What to say of the `later` model's outcome, if it differs from the `given` one.
pub(super) fn difference(given: &Outcome, later: &Outcome) -> Option<String> {
    let name = match later.model.as_builtin()? {
        Builtin::Riscv => "the Zalasr manual (--variant zalasr), where lw.aq and sw.rl are RCsc,",
        _ => "cpp20, which follows today's C++,",
    };
    if let Some(stop) = &later.answer.stopped {
        return Some(format!("under {name} the answer is unknown: {stop}"));
    }
    let fails = |outcome: &Outcome| outcome.failures().next().is_some();
    let is_asked = !given.test.program().condition.observes_failures();
    let findings = [
        (is_asked && given.verdict() != later.verdict()).then(|| match later.verdict() {
            Verdict::Allowed => "the outcome is allowed",
            _ => "the outcome is forbidden",
        }),
        (given.verdict() == later.verdict() && given.holds() != later.holds()).then(|| match later
            .holds()
        {
            Some(true) => "the condition holds",
            _ => "the condition fails",
        }),
        (fails(given) != fails(later)).then(|| {
            if fails(later) {
                "an assertion fails"
            } else {
                "no assertion fails"
            }
        }),
        (given.has_race() != later.has_race()).then(|| {
            if later.has_race() {
                "there is a race"
            } else {
                "there is no race"
            }
        }),
    ];
    let findings: Vec<&str> = findings.into_iter().flatten().collect();
    (!findings.is_empty()).then(|| format!("under {name} {}", findings.join(", and ")))
}
