//! Runs one client program on an STM, and compares its final states with those that the memory
//! model allows for given kinds of transaction.
//!
//! The model allows few final states, so they are enumerated. The STM is then searched for a state
//! outside that list. Each transaction may end in `abort`, so one search covers every choice of
//! which transactions abort.

use std::time::Duration;

use itertools::Itertools;

use super::client::{Client, ClientSource};
use crate::api::{FinalState, Model, Options, Outcome, Test, Verdict, run};
use crate::base::deadline::StopReason;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::engine::Engine;
use crate::execution::{Kind, ThreadId};
use crate::litmus::StmCompileOptions;
use crate::program::TrapKind;

/// The way in which an STM fails on a client program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ImplementationFlaw {
    /// The client program reaches a final state that the memory model forbids for its transactions.
    State,
    /// A thread of the client program can wait for ever.
    Hang,
    /// An assertion in the STM's own code fails.
    Assertion,
}

/// A client program on which an STM fails.
#[derive(Clone, Debug)]
pub(crate) struct Counterexample {
    pub flaw: ImplementationFlaw,
    pub access_count: usize,
    /// The client program on one line, as in `<Wx Wy abort> | Rx`.
    pub client_summary: String,
    /// The source of a litmus test that shows the failure when its transactions are run on the STM.
    pub test: String,
}

/// Why the check of a client program has no result: the check was stopped, for example by its
/// deadline, or it gave an error.
pub(super) enum Interruption {
    Stop(StopReason),
    Error(Error),
}

impl From<Error> for Interruption {
    fn from(error: Error) -> Self {
        Interruption::Error(error)
    }
}

/// Whether an STM behaves correctly on one client program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TrialResult {
    Passes,
    /// The STM is correct in every execution that was explored, but the loop bound cut off some
    /// executions.
    PassesBounded,
    Fails,
}

/// The check of one client program on one STM, under one memory model.
pub(super) struct ClientTrial<'t> {
    pub client: &'t Client,
    pub model: &'t Model,
    pub compile_options: StmCompileOptions,
    pub timeout: Option<Duration>,
    /// How many iterations a loop of the STM may take beyond the base bound, which is one for each
    /// writing transaction in the other threads.
    pub extra_loop_iterations: u32,
}

impl ClientTrial<'_> {
    /// Checks the STM on this client program against all the transaction kinds in `kinds` at once.
    /// The check fails if the STM violates any of them.
    pub fn check(&self, kinds: &[Kind]) -> Result<TrialResult, Interruption> {
        let source = self.client.to_source(None, &[]);
        let compilation = StmCompileOptions {
            may_abort_explicitly: true,
            ..self.compile_options.clone()
        };
        let outcome = self.run_seeking_forbidden_state(&source, kinds, compilation)?;
        Ok(match flaw_of(&outcome) {
            Some(_) => TrialResult::Fails,
            None if outcome.is_bounded() => TrialResult::PassesBounded,
            None => TrialResult::Passes,
        })
    }

    /// Returns a counterexample to the STM implementing transactions of `kind`, in which as few
    /// transactions as possible end in `abort`.
    pub fn counterexample_for_kind(&self, kind: Kind) -> Result<Counterexample, Interruption> {
        for aborting in (0..self.client.transaction_count()).powerset() {
            let source = self.client.to_source(Some(kind), &aborting);
            let outcome =
                self.run_seeking_forbidden_state(&source, &[kind], self.compile_options.clone())?;
            if let Some(flaw) = flaw_of(&outcome) {
                let test = self.counterexample_test(flaw, kind, &source, &outcome);
                return Ok(Counterexample {
                    flaw,
                    access_count: self.client.access_count(),
                    client_summary: self.client.one_line_summary(&aborting),
                    test,
                });
            }
        }
        let lost = "a failure could not be repeated, which is a fault in liftmus";
        Err(Interruption::Stop(StopReason::Refused(lost.into())))
    }

    /// Returns `outcome`, or an interruption if the run stopped early without finding a failure of
    /// the STM.
    fn require_conclusive_outcome(&self, outcome: Outcome) -> Result<Outcome, Interruption> {
        match &outcome.answer.stop_reason {
            Some(stop) if flaw_of(&outcome).is_none() => {
                let reason = format!("{stop}, for {}", self.client.one_line_summary(&[]));
                Err(Interruption::Stop(StopReason::Refused(reason)))
            }
            _ => Ok(outcome),
        }
    }

    fn options(&self) -> Options {
        Options {
            timeout: self.timeout,
            ..Options::new()
        }
    }

    /// Runs the client program on the STM, and searches for a final state that the model forbids
    /// for one of the transaction kinds in `kinds`. Raises the loop bound step by step while the
    /// bound cuts off executions and no failure is found.
    fn run_seeking_forbidden_state(
        &self,
        source: &ClientSource,
        kinds: &[Kind],
        compilation: StmCompileOptions,
    ) -> Result<Outcome, Interruption> {
        let mut propositions = Vec::new();
        for &kind in kinds {
            propositions.push(self.allowed_states_proposition(source, kind)?);
        }
        let kept = propositions.into_iter().unique().join(" /\\ ");
        let test = Test::parse(&format!("TM client\n{}exists (~({kept}))", source.code))?;
        let mut options = self.options();
        options.compilation = Some(compilation);
        options.is_one_of_many = true;
        let mut extra = 0;
        loop {
            let writer_counts = self
                .client
                .writers_in_other_threads()
                .into_iter()
                .enumerate();
            let bound = |(thread, writers)| (ThreadId::new(thread), writers as u32 + extra);
            options.unfolding.unroll_by_thread = writer_counts.map(bound).collect();
            let in_client = |error: Error| {
                error.with_help(format!(
                    "the client is {}",
                    self.client.one_line_summary(&[])
                ))
            };
            let outcome = run(&test, self.model, &options).map_err(in_client)?;
            let is_cut_short = outcome.is_bounded() && flaw_of(&outcome).is_none();
            if !is_cut_short || extra == self.extra_loop_iterations {
                return self.require_conclusive_outcome(outcome);
            }
            extra += 1;
        }
    }

    /// Returns a proposition that holds in exactly the final states that the model allows for
    /// transactions of `kind`. It omits the registers that an abort restores, so it is right
    /// whether or not they were restored.
    fn allowed_states_proposition(
        &self,
        source: &ClientSource,
        kind: Kind,
    ) -> Result<String, Interruption> {
        let registers = source.registers.iter().map(|(name, _)| name.as_str());
        let listed = registers.chain(source.locations.iter().copied()).join("; ");
        let fates = source
            .transactions
            .iter()
            .map(|name| format!("committed({name})"));
        let faults = (0..self.client.thread_count()).map(|thread| format!("fault({thread})"));
        let fates = fates.chain(faults).join(" /\\ ");
        let test = Test::parse(&format!(
            "TM client\n{}locations [{listed};]\nexists ({fates})",
            source.code
        ))?;
        let options = self.options().kind(kind).engine(Engine::Enum).states(true);
        let outcome = self.require_conclusive_outcome(run(&test, self.model, &options)?)?;
        let is_undoable = kind == Kind::Undoable || self.model.rules().all_transactions_undoable;
        let allowed = |state: &FinalState| {
            let is_restored = |name: &str| is_undoable && source.is_aborted_register(name, state);
            format!(
                "({})",
                conjunction(state.values().filter(|(name, _)| !is_restored(name)))
            )
        };
        Ok(format!(
            "({})",
            outcome
                .states()
                .unwrap_or_default()
                .iter()
                .map(allowed)
                .join(" \\/ ")
        ))
    }

    /// Returns the source of a test that reproduces `flaw`, which was found in `outcome`.
    fn counterexample_test(
        &self,
        flaw: ImplementationFlaw,
        kind: Kind,
        source: &ClientSource,
        outcome: &Outcome,
    ) -> String {
        let model = self.model.name().replace('"', "'");
        let (description, condition) = match (flaw, &outcome.answer.witness) {
            (ImplementationFlaw::State, Some(witness)) => {
                let state = outcome.state_text(&witness.final_state);
                let values = state
                    .split(';')
                    .filter_map(|pair| pair.trim().split_once('='))
                    .filter(|&(name, value)| !is_predicate(name) || value == "1");
                (
                    format!("Forbidden under {model} for {kind} transactions"),
                    conjunction(values),
                )
            }
            (ImplementationFlaw::Hang, _) => {
                let threads = 0..self.client.thread_count();
                (
                    format!("A thread can wait for ever under {model}"),
                    threads
                        .map(|thread| format!("hangs({thread})"))
                        .join(" \\/ "),
                )
            }
            _ => {
                let places = outcome
                    .failed_assertions()
                    .map(|trap| outcome.test.source().describe_line(trap.span));
                let place = places.take(1).join("").replace('"', "'");
                (
                    format!("The assertion on {place} fails under {model}"),
                    "true".into(),
                )
            }
        };
        format!(
            "TM client\n\"{description}\"\n{}exists ({condition})\n",
            source.code
        )
    }
}

impl ClientSource {
    /// Returns whether `name` is a register of a transaction that has aborted in `state`.
    fn is_aborted_register(&self, name: &str, state: &FinalState) -> bool {
        let Some((_, Some(transaction))) = self.registers.iter().find(|(own, _)| own == name)
        else {
            return false;
        };
        let fate = format!("committed({transaction})");
        state.values().any(|pair| pair == (&fate, "0"))
    }
}

/// Returns whether `name` is a predicate, such as `committed(A)` or `fault(0)`, and not a variable.
fn is_predicate(name: &str) -> bool {
    name.ends_with(')')
}

fn conjunction<'v>(values: impl Iterator<Item = (&'v str, &'v str)>) -> String {
    let equation = |(name, value): (&str, &str)| match (is_predicate(name), value) {
        (true, "0") if name.starts_with("committed") => name.replacen("committed", "aborted", 1),
        (true, "0") => format!("~{name}"),
        (true, _) => name.into(),
        (false, _) => format!("{name}={value}"),
    };
    values.map(equation).join(" /\\ ")
}

fn flaw_of(outcome: &Outcome) -> Option<ImplementationFlaw> {
    if outcome.verdict() == Verdict::Allowed
        && outcome.test.program().compiled_transactions.is_some()
    {
        Some(ImplementationFlaw::State)
    } else if outcome.answer.has_trap(TrapKind::Hang) {
        Some(ImplementationFlaw::Hang)
    } else {
        outcome
            .answer
            .has_trap(TrapKind::Failure)
            .then_some(ImplementationFlaw::Assertion)
    }
}
