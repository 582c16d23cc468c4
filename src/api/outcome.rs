//! The result of running one test under one model.

use std::fmt;
use std::sync::OnceLock;

use super::caveats::Caveats;
use super::states::{StateFormat, ValueFormat};
use super::{FinalState, Model, Options, Test, Value};
use crate::engine::{Answer, StateId, StateTable, StateTally};
use crate::litmus::{KernelPredictedResult, PredictedFrequency};
use crate::model::{Flag, FlagKind};
use crate::program::{PreExecution, Quantifier, State, Trap, TrapKind, Witness};

/// The answer to "does some legal execution satisfy the test's proposition?".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Some legal execution satisfies the proposition.
    Allowed,
    /// No legal execution satisfies the proposition.
    Forbidden,
    /// The search met its time limit or a limit on resources, or no path ends within the loop
    /// bound.
    Unknown,
}

impl Verdict {
    pub(crate) fn from_allowed(allowed: bool) -> Verdict {
        if allowed {
            Verdict::Allowed
        } else {
            Verdict::Forbidden
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Verdict::Allowed => "allowed",
            Verdict::Forbidden => "forbidden",
            Verdict::Unknown => "unknown",
        })
    }
}

/// All the final states of a test. Their typed values are made only when they are asked for.
#[derive(Clone, Debug)]
struct StateList {
    table: StateTable,
    is_counted: bool,
    sorted: OnceLock<Vec<FinalState>>,
}

impl StateList {
    fn new(table: StateTable, is_counted: bool) -> Self {
        Self {
            table,
            is_counted,
            sorted: OnceLock::new(),
        }
    }

    fn final_states(&self, format: &StateFormat) -> Vec<FinalState> {
        let state = |id: StateId| {
            let tally = self.table.tallies[id];
            let executions = self.is_counted.then_some(tally.execution_count);
            format.final_state(
                self.table.state(id),
                executions,
                tally.satisfies_proposition,
            )
        };
        format.sorted(&self.table).into_iter().map(state).collect()
    }
}

/// The result of one test under one model.
///
/// It is displayed as the verdict followed by the final states, one a line and sorted, which suits
/// a snapshot test. That text leaves out the [warnings](Outcome::warnings), and whether the verdict
/// [is bounded](Outcome::is_bounded).
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) test: Test,
    pub(crate) model: Model,
    pub(crate) pre: PreExecution,
    pub(crate) answer: Answer,
    caveats: Caveats,
    states: Option<StateList>,
    pub(super) warnings: Vec<String>,
    is_hexadecimal: bool,
}

impl Outcome {
    pub(super) fn new(
        test: Test,
        model: Model,
        pre: PreExecution,
        mut answer: Answer,
        caveats: Caveats,
        mut warnings: Vec<String>,
        options: &Options,
    ) -> Self {
        warnings.extend(caveats.warnings(&answer, test.source()));
        let table = answer
            .states
            .take()
            .filter(|_| answer.stop_reason.is_none());
        Self {
            states: table.map(|table| StateList::new(table, answer.counts_every_execution)),
            test,
            model,
            pre,
            answer,
            caveats,
            warnings,
            is_hexadecimal: options.is_hexadecimal,
        }
    }

    /// Whether some legal execution satisfies the proposition of the test's condition, whatever its
    /// quantifier.
    pub fn verdict(&self) -> Verdict {
        if self.answer.stop_reason.is_some() {
            Verdict::Unknown
        } else {
            Verdict::from_allowed(self.answer.witness.is_some())
        }
    }

    /// Whether the condition holds with its quantifier, unless the verdict is unknown.
    pub fn holds(&self) -> Option<bool> {
        self.answer
            .stop_reason
            .is_none()
            .then_some(self.holds_of_what_was_found())
    }

    pub(crate) fn holds_of_what_was_found(&self) -> bool {
        match self.test.program().condition.quantifier {
            Quantifier::Exists => self.answer.witness.is_some(),
            Quantifier::NotExists => self.answer.witness.is_none(),
            Quantifier::Forall => self.answer.counterexample.is_none(),
        }
    }

    /// Returns why the verdict is unknown, such as "the time limit was reached", if it is.
    pub fn unknown_reason(&self) -> Option<String> {
        self.answer.stop_reason.as_ref().map(ToString::to_string)
    }

    /// Whether the loop bound cut a legal execution short, so that a larger bound might allow more.
    pub fn is_bounded(&self) -> bool {
        self.answer.has_trap(TrapKind::Cut) || self.caveats.possible_cut.is_some()
    }

    /// Returns whether the verdict is "forbidden" but the loop bound cut some execution short.
    pub(crate) fn is_forbidden_within_bound(&self) -> bool {
        self.verdict() == Verdict::Forbidden && self.is_bounded()
    }

    /// Every final state, sorted, if [`Options::states`](crate::Options::states) asked for them and
    /// the verdict is known.
    pub fn states(&self) -> Option<&[FinalState]> {
        let list = self.states.as_ref()?;
        Some(
            list.sorted
                .get_or_init(|| list.final_states(&self.state_format())),
        )
    }

    /// Returns the tally of each final state, in no particular order.
    pub(crate) fn final_state_tallies(&self) -> Option<&[StateTally]> {
        Some(&self.states.as_ref()?.table.tallies)
    }

    /// Returns the text of the final states, sorted and one to a line.
    pub(crate) fn state_lines(&self) -> String {
        let Some(StateList { table, .. }) = &self.states else {
            return String::new();
        };
        let format = self.state_format();
        let mut lines = String::new();
        for id in format.sorted(table) {
            format.write(&mut lines, table.state(id));
            lines.push('\n');
        }
        lines
    }

    /// Returns the warnings that qualify the verdict, such as a cut loop or a stuck thread.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// The names of the model's flags that some legal execution raises.
    pub fn flags(&self) -> impl Iterator<Item = &str> {
        self.raised_flags().map(|flag| flag.check.name.as_str())
    }

    pub(crate) fn raised_flags(&self) -> impl Iterator<Item = &Flag> {
        self.answer
            .flags
            .iter()
            .map(|&(flag, _)| &self.model.rules().flags[flag])
    }

    /// Whether some legal execution breaks an `undefined_unless` of the model.
    pub(crate) fn has_undefined_behaviour(&self) -> bool {
        self.raised_flags()
            .any(|flag| flag.kind == FlagKind::Undefined)
    }

    pub(crate) fn has_race(&self) -> bool {
        self.raised_flags().any(Flag::is_race)
    }

    /// The flags that count as a part of the result, when two are compared. In C a race matters
    /// more than any state.
    pub(crate) fn compared_flags(&self) -> impl Iterator<Item = &str> {
        self.flags().filter(|_| self.test.notation().is_c_or_lisa())
    }

    /// The verdict that the test's `expect` line gives this model.
    pub fn expected(&self) -> Option<Verdict> {
        let file_name = std::path::Path::new(self.model.name())
            .file_name()
            .and_then(|name| name.to_str());
        let is_meant = |name: &str| {
            file_name.is_some_and(|own| {
                own.eq_ignore_ascii_case(name) || own.strip_suffix(".cat") == Some(name)
            })
        };
        self.test
            .litmus()
            .expectations
            .iter()
            .rfind(|expectation| is_meant(&expectation.model))
            .map(|e| Verdict::from_allowed(e.allowed))
    }

    /// Returns the prediction of the test's `Result:` comment, if a kernel model contradicts it.
    /// As in the kernel's own script, a race that was foreseen excuses any outcome.
    pub(crate) fn contradicted_result_comment(&self) -> Option<KernelPredictedResult> {
        let is_of_kernel = !self.model.rules().annotations.is_empty();
        let predicted = self
            .test
            .litmus()
            .kernel_predicted_result
            .filter(|_| is_of_kernel && self.answer.stop_reason.is_none())?;
        let has_race = self.has_race();
        let frequency = match (&self.answer.witness, &self.answer.counterexample) {
            (None, None)
                if predicted.frequency == PredictedFrequency::Deadlock
                    || self.answer.has_no_final_state =>
            {
                PredictedFrequency::Deadlock
            }
            (None, _) => PredictedFrequency::Never,
            (Some(_), None) => PredictedFrequency::Always,
            (Some(_), Some(_)) => PredictedFrequency::Sometimes,
        };
        let is_borne_out =
            has_race == predicted.has_race && (has_race || frequency == predicted.frequency);
        (!is_borne_out).then_some(predicted)
    }

    /// Replaces the list of states by the one state that settles the condition, if there is one, as
    /// herd's `-speedcheck` does.
    pub(crate) fn list_only_the_evidence(&mut self) {
        let satisfies = self.test.program().condition.quantifier != Quantifier::Forall;
        let evidence = if satisfies {
            &self.answer.witness
        } else {
            &self.answer.counterexample
        };
        let mut table = StateTable::new(self.pre.observed_terms.len());
        if let Some(witness) = evidence {
            table.push(&witness.final_state, satisfies);
        }
        let has_ended = self.answer.stop_reason.is_none();
        self.states = has_ended.then(|| StateList::new(table, true));
    }

    /// The assertions that some legal execution fails.
    pub(crate) fn failed_assertions(&self) -> impl Iterator<Item = &Trap> {
        self.answer
            .reachable_traps
            .iter()
            .filter(|trap| trap.kind == TrapKind::Failure)
    }

    /// Returns whether some legal execution fails an assertion, and the test's `expect` line does
    /// not say that one should.
    pub(crate) fn fails_assertion_unexpectedly(&self) -> bool {
        let is_expected = self.test.program().condition.observes_failures()
            && self.expected() == Some(Verdict::Allowed);
        self.failed_assertions().next().is_some() && !is_expected
    }

    pub(crate) fn is_unexpected(&self) -> bool {
        self.unmet_expectation().is_some() || self.contradicted_result_comment().is_some()
    }

    /// Returns the verdict that the test's `expect` line gives, if the run found the opposite.
    pub(crate) fn unmet_expectation(&self) -> Option<Verdict> {
        let verdict = self.verdict();
        self.expected()
            .filter(|&expected| verdict != Verdict::Unknown && expected != verdict)
    }

    pub(crate) fn state_text(&self, state: &State) -> String {
        let mut text = String::new();
        if !state.is_empty() {
            self.state_format().write(&mut text, state);
        }
        text
    }

    /// Returns the final state of `witness`, or `None` if the witness stops before it has one.
    pub(crate) fn witness_final_state(
        &self,
        witness: &Witness,
        satisfies: bool,
    ) -> Option<FinalState> {
        let is_complete = witness.final_state.len() == self.pre.observed_terms.len();
        is_complete.then(|| {
            self.state_format()
                .final_state(&witness.final_state, None, satisfies)
        })
    }

    /// Returns the location, label or transaction that `bits` stands for, or else the signed
    /// number.
    pub(crate) fn decode_value(&self, bits: u64) -> Value {
        self.value_format().value(bits, true)
    }

    /// Appends the location, label or transaction that `bits` stands for, or else the number.
    pub(crate) fn write_value(&self, text: &mut String, bits: u64, signed: bool) {
        let format = self.value_format();
        format.write(text, &format.value(bits, signed));
    }

    fn state_format(&self) -> StateFormat<'_> {
        StateFormat::new(self.value_format())
    }

    fn value_format(&self) -> ValueFormat<'_> {
        ValueFormat {
            test: &self.test,
            pre: &self.pre,
            is_hexadecimal: self.is_hexadecimal,
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "{}: {} under {}",
            self.test.name(),
            self.verdict(),
            self.model.name()
        )?;
        for state in self.states().unwrap_or_default() {
            write!(out, "\n  {state}")?;
        }
        Ok(())
    }
}
