//! The public interface: a test and a model in, an outcome out.

mod caveats;
mod model;
mod options;
mod outcome;
mod probe;
mod test;

pub use model::Model;
pub use options::Options;
pub use outcome::{FinalState, Outcome, Verdict};
pub use test::Test;

use crate::base::deadline::Deadline;
use crate::base::error::{Diagnostic, Error, ErrorKind};
use crate::cat::Builtin;
use crate::engine::{Listing, Problem, Question, answer};
use crate::execution::{Kind, Layout, Link, Primitive, Tag};
use crate::litmus::Notation;
use crate::program::{AddressFlow, Cond, PreExecution, Quantifier, TrapKind, Unfolding, unfold};

/// Classifies `test` under `model`.
///
/// # Errors
///
/// If the test cannot be judged under this model, if it is past a limit, or if a legal execution of
/// it does something that has no meaning, such as a commit outside a transaction. A time-out is no
/// error: the verdict is then [`Verdict::Unknown`].
pub fn run(test: &Test, model: &Model, options: &Options) -> Result<Outcome, Error> {
    let deadline = Deadline::after(options.timeout);
    let (pre, warnings) = prepare(test, model, options)?;
    let question = Question {
        listing: options.listing,
        wants_counterexample: test.program().condition.quantifier == Quantifier::Forall,
    };
    let problem = Problem {
        pre: &pre,
        model: model.compiled(),
        deadline,
    };
    let mut answer = answer(problem, options.engine, question);
    if let Some(trap) = answer
        .traps
        .iter()
        .find(|trap| trap.kind == TrapKind::Error)
    {
        return Err(Diagnostic::invalid(trap.span, trap.message).locate(test.source()));
    }
    let caveats = caveats::Review {
        test,
        model,
        options,
        problem,
    }
    .caveats(&mut answer);
    Ok(Outcome::new(
        test.clone(),
        model.clone(),
        pre,
        answer,
        caveats,
        warnings,
    ))
}

/// Unfolds `test`, and refuses it or warns if `model` does not cover what it has.
pub(crate) fn prepare(
    test: &Test,
    model: &Model,
    options: &Options,
) -> Result<(PreExecution, Vec<String>), Error> {
    let litmus = test.litmus();
    let rules = model.compiled();
    let name = model.name();
    let refuse = |kind, message: String| Error::new(kind, message).in_file(&litmus.source.name);
    let is_declared = |wanted: &String| {
        litmus
            .program
            .transactions
            .iter()
            .any(|tx| tx.name == *wanted)
    };
    if let Some((unknown, _)) = options
        .unfolding
        .named_kinds
        .iter()
        .find(|(wanted, _)| !is_declared(wanted))
    {
        return Err(refuse(
            ErrorKind::Usage,
            format!("there is no transaction named `{unknown}` to give a kind to"),
        ));
    }
    let forced_kind = rules
        .rules
        .all_undoable
        .then_some(Kind::Undoable)
        .or(options.unfolding.forced_kind);
    let unfolding = Unfolding {
        forced_kind,
        every_execution: options.listing != Listing::Nothing,
        boundaries: rules.uses(Primitive::Tagged(Tag::Boundary)),
        suspensions: rules.uses(Primitive::Link(Link::Suspension)),
        ..options.unfolding.clone()
    };
    let mut pre =
        unfold(&litmus.program, &unfolding).map_err(|error| error.locate(&litmus.source))?;
    if pre.has_computed_addresses() && model.admits_dependency_cycles() {
        let unfolding = Unfolding {
            address_flow: AddressFlow::MayCircle,
            ..unfolding
        };
        pre = unfold(&litmus.program, &unfolding).map_err(|error| error.locate(&litmus.source))?;
    }
    for tx in pre.transactions.iter_mut() {
        tx.kind = options.judged_as.unwrap_or(tx.kind);
    }

    if !pre.transactions.is_empty() && !rules.mentions_transactions {
        let message = format!(
            "the test has transactions, but the model {name} never mentions them: lift its axioms and define chb"
        );
        return Err(refuse(ErrorKind::Unsupported, message).with_help(
            "write `acyclic lift(r)` for `acyclic r`, and add `let chb = ...`; `liftmus models tso` shows an example",
        ));
    }
    if pre.transactions.iter().any(|tx| {
        tx.kind == Kind::Undoable
            && tx
                .ancestry
                .iter()
                .any(|&(a, _)| pre.transactions[a].aborts != Cond::FALSE)
    }) {
        model
            .check_causality()
            .map_err(|error| error.in_file(&litmus.source.name))?;
    }
    let doubts = litmus.program.warnings.iter().chain(&pre.warnings);
    let mut warnings: Vec<String> = doubts.map(|warning| warning.text(&litmus.source)).collect();
    if pre.mixed_size && !rules.uses(Primitive::Layout(Layout::SameAccess)) {
        if model.as_builtin().is_some() {
            return Err(refuse(
                ErrorKind::Unsupported,
                format!("mixed-size accesses are not supported under {name}"),
            ));
        }
        warnings.push(format!(
            "the test mixes sizes, but {name} never mentions `si`, so its accesses may tear"
        ));
    }
    let is_foreign =
        |builtin: Builtin| builtin != Builtin::Sc && !test.own_models().contains(&builtin.base());
    if model.as_builtin().is_some_and(is_foreign)
        && !matches!(litmus.notation, Notation::Exec | Notation::Tm)
    {
        warnings.push(format!(
            "{name} is not a model of {}: barriers that it does not name order nothing",
            litmus.notation.name()
        ));
    }
    Ok((pre, warnings))
}
