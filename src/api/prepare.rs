//! Unfolds a test for a model. If the test uses features that the model does not cover, the test is
//! refused or gets a warning.

use super::reductions::ReductionChecks;
use super::{Model, Options, Test, vocabulary};
use crate::base::deadline::Deadline;
use crate::base::error::{Error, ErrorKind};
use crate::cat::{Builtin, ModelGroup};
use crate::engine::FinalStateDetail;
use crate::execution::{Kind, LayoutRelation, Link, Primitive, Tag, Tags};
use crate::litmus::{Notation, compile};
use crate::program::{
    AddressDerivation, Cond, IdleIterationPolicy, PreExecution, UnfoldSettings, unfold,
};

/// Returns `test` with its transactions compiled into calls of a software TM, if `options` name
/// one. Otherwise returns `test` unchanged.
pub(super) fn compile_transactions(
    test: &Test,
    model: &Model,
    options: &Options,
) -> Result<Test, Error> {
    let Some(compilation) = options
        .compilation
        .as_ref()
        .filter(|_| test.program().compiled_transactions.is_none())
    else {
        return Ok(test.clone());
    };
    if test.notation() != Notation::Tm {
        let message = format!(
            "only a TM program can use the implementation {}",
            compilation.implementation.name()
        );
        return Err(Error::new(ErrorKind::Unsupported, message).in_file(&test.source().name));
    }
    let mut settings = options.unfolding.clone();
    if model.rules().all_transactions_undoable {
        settings.forced_kind = Some(Kind::Undoable);
    }
    compile(test.litmus(), compilation, &settings).map(Test::from_litmus)
}

/// Unfolds `test` for `model`. Returns the pre-execution, and the warnings that need no search.
pub(crate) fn prepare(
    test: &Test,
    model: &Model,
    options: &Options,
) -> Result<(PreExecution, Vec<String>), Error> {
    prepare_until(test, model, options, Deadline::NEVER)
}

/// Unfolds `test` for `model` as `prepare` does, but gives up at `deadline`.
pub(super) fn prepare_until(
    test: &Test,
    model: &Model,
    options: &Options,
    deadline: &Deadline,
) -> Result<(PreExecution, Vec<String>), Error> {
    let in_file = |error: Error| error.in_file(&test.source().name);
    check_named_kinds(test, options).map_err(in_file)?;
    let vocabulary_warnings = vocabulary::check_model_vocabulary(test, model)?;
    let (pre, waiting) = unfold_for_model(test, model, options, deadline)?;
    check_model_support(&pre, model).map_err(in_file)?;
    let mut warnings = static_warnings(test, &pre, model);
    warnings.extend(vocabulary_warnings);
    if waiting == IdleIterationPolicy::Kept {
        let name = model.name();
        warnings.push(format!("an axiom of {name} may need the iterations in which a loop only waits, so they count against the loop bound"));
    }
    let UnfoldSettings {
        default_kind,
        named_kinds,
        ..
    } = &options.unfolding;
    let sets_kinds = default_kind.is_some() || !named_kinds.is_empty();
    if sets_kinds && test.notation() == Notation::C && !pre.transactions.is_empty() {
        warnings
            .push("the transactions of C have no kinds, so the one given changes nothing".into());
    }
    Ok((pre, warnings))
}

fn check_named_kinds(test: &Test, options: &Options) -> Result<(), Error> {
    let declared = &test.program().transactions;
    for (name, _) in &options.unfolding.named_kinds {
        if declared.iter().all(|tx| tx.name != *name) {
            return Err(Error::usage(format!(
                "there is no transaction named `{name}` to give a kind to"
            )));
        }
    }
    Ok(())
}

/// Unfolds `test` with the reductions that are sound for `model`. Returns the pre-execution, and
/// how the idle iterations of its waiting loops were treated.
fn unfold_for_model(
    test: &Test,
    model: &Model,
    options: &Options,
    deadline: &Deadline,
) -> Result<(PreExecution, IdleIterationPolicy), Error> {
    let unfold = |settings: &UnfoldSettings| {
        unfold(test.program(), settings, deadline).map_err(|error| error.into_error(test.source()))
    };
    let (mut settings, judged_as) = execution_settings(test, model, options);
    let mut pre = unfold(&settings)?;
    let reductions = ReductionChecks {
        model: model.compiled(),
        program: test.program(),
        pre: &pre,
    };
    let addresses_may_circle = pre.has_computed_addresses() && !reductions.forbids_cycles_of_data();
    let needs_idle_iterations = !reductions.tolerates_skipped_iterations();
    if addresses_may_circle {
        settings.address_flow = AddressDerivation::MayBeCyclic;
    }
    if needs_idle_iterations {
        settings.idle_iteration_policy = IdleIterationPolicy::Kept;
    }
    if addresses_may_circle || needs_idle_iterations {
        pre = unfold(&settings)?;
    }
    for tx in pre.transactions.iter_mut() {
        tx.kind = judged_as.unwrap_or(tx.kind);
    }
    Ok((pre, settings.idle_iteration_policy))
}

/// Chooses how to unfold waiting loops. They are unrolled when executions are counted, so that the
/// counts match herd's, unless the condition asks about hangs, which only a waiting loop can show.
fn waiting_loop_mode(test: &Test, model: &Model, options: &Options) -> IdleIterationPolicy {
    let is_unrolled = options.unfolding.idle_iteration_policy == IdleIterationPolicy::Unrolled
        || options.listing == FinalStateDetail::Counts;
    if is_unrolled && !test.program().condition.observes_hangs() {
        IdleIterationPolicy::Unrolled
    } else if model.rules().flags.is_empty() {
        IdleIterationPolicy::Skipped
    } else {
        IdleIterationPolicy::KeptOnce
    }
}

/// Fails if `pre` has transactions, aborts or mixed-size accesses that `model` cannot handle.
fn check_model_support(pre: &PreExecution, model: &Model) -> Result<(), Error> {
    let name = model.name();
    if !pre.transactions.is_empty() && !model.compiled().mentions_transactions {
        let message = format!(
            "the test has transactions, but the model {name} never mentions them: \
             lift its axioms and define chb"
        );
        return Err(Error::new(ErrorKind::Unsupported, message).with_help(
            "write `acyclic lift(r)` for `acyclic r`, and add `let chb = ...`; \
             `liftmus models tso` shows an example",
        ));
    }
    if may_roll_back_transaction(pre) {
        model.check_defines_chb()?;
    }
    if may_tear(pre, model) && model.as_builtin().is_some() {
        let message = format!("mixed-size accesses are not supported under {name}");
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    Ok(())
}

/// Returns whether an undoable transaction, or an ancestor of an undoable transaction, can abort.
fn may_roll_back_transaction(pre: &PreExecution) -> bool {
    let undoable = pre
        .transactions
        .iter()
        .filter(|tx| tx.kind == Kind::Undoable);
    let mut ancestors = undoable.flat_map(|tx| &tx.ancestry);
    ancestors.any(|&(ancestor, _)| pre.transactions[ancestor].aborts != Cond::FALSE)
}

/// Returns whether `pre` mixes access sizes under a model that never mentions `si`, so that an
/// access may tear.
fn may_tear(pre: &PreExecution, model: &Model) -> bool {
    pre.mixed_size
        && !model
            .compiled()
            .axioms_use_primitive(Primitive::Layout(LayoutRelation::SameAccess))
}

fn static_warnings(test: &Test, pre: &PreExecution, model: &Model) -> Vec<String> {
    let name = model.name();
    let about_source = test.program().warnings.iter().chain(&pre.warnings);
    let mut warnings: Vec<String> = about_source
        .map(|warning| warning.text(test.source()))
        .collect();
    if may_tear(pre, model) {
        warnings.push(format!(
            "the test mixes sizes, but {name} never mentions `si`, so its accesses may tear"
        ));
    }
    let non_temporal = Tags::from(Tag::NonTemporal);
    if model.as_builtin().is_none()
        && test.program().has_tags(non_temporal)
        && !model.rules().depends_on_any_tag(non_temporal)
    {
        warnings.push(format!(
            "{name} never mentions `NT`, so it orders non-temporal stores like any other"
        ));
    }
    let is_assembly = test.notation().is_hardware();
    let is_foreign = |builtin: Builtin| {
        builtin != Builtin::Sc
            && builtin.group() != ModelGroup::IsolationLevels
            && !test.default_models().contains(&builtin.without_htm())
    };
    if is_assembly && model.as_builtin().is_some_and(is_foreign) {
        warnings.push(format!(
            "{name} is not a model of {}: barriers that it does not name order nothing",
            test.notation().name()
        ));
    }
    warnings
}

/// Returns the settings that determine the executions of `test` under `model`, and the kind that
/// legality takes every transaction to have, if that is not its own.
pub(super) fn execution_settings(
    test: &Test,
    model: &Model,
    options: &Options,
) -> (UnfoldSettings, Option<Kind>) {
    let mut settings = UnfoldSettings {
        needs_every_execution: options.listing != FinalStateDetail::Nothing,
        idle_iteration_policy: waiting_loop_mode(test, model, options),
        allows_copy_cycles: test.notation().is_c_or_lisa(),
        undeclared_access_faults: test.notation() == Notation::C,
        needs_transaction_boundaries: model
            .compiled()
            .axioms_use_primitive(Primitive::Tagged(Tag::Boundary)),
        needs_suspension_links: model
            .compiled()
            .axioms_use_primitive(Primitive::Link(Link::Suspension)),
        internal_events: model.compiled().has_internal_events,
        hardware_transactions: model.rules().has_hardware_transactions,
        ..options.unfolding.clone()
    };
    if model.rules().all_transactions_undoable {
        settings.forced_kind = Some(Kind::Undoable);
    }
    let mut judged_as = options.judged_as;
    if test.notation() == Notation::C {
        // A C transaction aborts only when it is cancelled. Cancelling restores its variables, but
        // its earlier accesses have still happened: they saw one state, and may have raced.
        settings.spontaneous_aborts = false;
        settings.transactions_take_turns = true;
        settings.forced_kind = Some(Kind::Undoable);
        judged_as = Some(Kind::Isolated);
    }
    (settings, judged_as)
}

/// Makes the checks of [`prepare`] and returns its warnings, with each loop run only once.
pub(super) fn check_with_loops_run_once(
    test: &Test,
    model: &Model,
    options: &Options,
    deadline: &Deadline,
) -> Result<Vec<String>, Error> {
    let mut once = options.clone();
    once.unfolding.unroll = 0;
    once.unfolding.unroll_by_thread.clear();
    once.unfolding.idle_iteration_policy = IdleIterationPolicy::Unrolled;
    prepare_until(test, model, &once, deadline).map(|(_, warnings)| warnings)
}
