//! Warns when a built-in model that follows herd gives a different answer than today's standard
//! would.

use super::{Model, Options, Outcome, Test, Verdict};
use crate::cat::Builtin;
use crate::engine::FinalStateDetail;
use crate::execution::{Tag, Tags};
use crate::litmus::Notation;

/// Returns the model of today's standard to run `test` under as well, if it might disagree with
/// `model` and a warning is wanted.
pub(super) fn later_standard_to_compare<'m>(
    test: &Test,
    model: &'m Model,
    options: &Options,
) -> Option<&'m Model> {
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
    let is_wanted = !options.is_auxiliary && options.listing != FinalStateDetail::Counts;
    (may_differ && is_wanted).then(|| model.later_standard_model())?
}

impl Outcome {
    /// Returns the model of today's C++ standard, if the outcome's model may call a C test safe
    /// where that standard does not.
    pub(crate) fn current_cpp_standard_model(&self, options: &Options) -> Option<&Model> {
        later_standard_to_compare(&self.test, &self.model, options)
            .filter(|_| self.test.notation() == Notation::C)
    }
}

/// Returns a warning that says how the outcome under the `later` standard differs from the `given`
/// outcome, or `None` if they agree.
pub(super) fn difference_warning(given: &Outcome, later: &Outcome) -> Option<String> {
    let name = match later.model.as_builtin()? {
        Builtin::Riscv => "the Zalasr manual (--variant zalasr), where lw.aq and sw.rl are RCsc,",
        _ => "cpp20, which follows today's C++,",
    };
    if let Some(stop) = &later.answer.stop_reason {
        return Some(format!("under {name} the answer is unknown: {stop}"));
    }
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
    ];
    let [before, after] = [given, later].map(Outcome::defect_kinds);
    let gained = after.iter().filter(|kind| !before.contains(kind));
    let lost = before.iter().filter(|kind| !after.contains(kind));
    let findings: Vec<String> = findings
        .into_iter()
        .flatten()
        .map(String::from)
        .chain(gained.map(|kind| format!("there is a {kind}")))
        .chain(lost.map(|kind| format!("there is no {kind}")))
        .collect();
    (!findings.is_empty()).then(|| format!("under {name} {}", findings.join(", and ")))
}
