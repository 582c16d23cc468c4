//! Lets the user browse a test's example executions and replay each step by step. The examples are
//! searched for on first use.

use super::{
    AutomatonState, CommandError, ExampleChoice, ExampleExecution, RepairSuggestions, StepDirection,
};
use crate::analysis::explain::{
    DefectiveExecution, Explainer, Explanation, IllegalityReason, NamedExecution, Repairs, justify,
};
use crate::api::{DefectKind, Verdict};
use crate::base::deadline::StopReason;
use crate::engine::MAX_ENUMERATED_WITNESS_EVENTS;
use crate::program::Witness;

const MAX_WITNESSES: usize = 200;

/// The example executions of a test. For an allowed test they are legal witnesses. For a forbidden
/// test they are illegal candidates, preceded by an execution with a defect such as a race, if
/// there is one.
#[derive(Default)]
struct ExampleExecutions {
    legal_executions: Vec<Witness>,
    illegal_candidates: Vec<IllegalityReason>,
    /// For a forbidden test, the kind of defect (such as a race or a hang) that its one legal
    /// example execution shows, if there is such an example.
    defect: Option<DefectKind>,
    /// Whether the examples are all that exist, and not only a sample.
    is_complete: bool,
    /// Whether only the first witness has been found. In a large test further witnesses are slow to
    /// find, so they are searched for on demand.
    has_only_first_witness: bool,
}

impl ExampleExecutions {
    fn of(explainer: &Explainer) -> Result<Self, StopReason> {
        if let Some(stop) = &explainer.outcome.answer.stop_reason {
            return Err(stop.clone());
        }
        if explainer.outcome.pre.events.len() > MAX_ENUMERATED_WITNESS_EVENTS
            && let Some(shortest) = explainer.witness()
        {
            return Ok(Self {
                legal_executions: vec![shortest],
                has_only_first_witness: true,
                ..Self::default()
            });
        }
        if explainer.outcome.verdict() == Verdict::Allowed {
            let sample = explainer.witnesses(MAX_WITNESSES)?;
            return Ok(Self {
                legal_executions: sample.witnesses,
                is_complete: sample.is_complete,
                ..Self::default()
            });
        }
        let refutation = explainer.refute()?;
        let defective = DefectiveExecution::for_first_defect(explainer);
        Ok(Self {
            defect: defective.as_ref().map(|own| own.kind),
            legal_executions: Vec::from_iter(defective.map(|own| own.witness)),
            illegal_candidates: refutation.failures,
            is_complete: refutation.is_exhaustive,
            ..Self::default()
        })
    }

    fn find_more_witnesses(&mut self, explainer: &Explainer) -> Result<(), StopReason> {
        let mut sample = explainer.witnesses(MAX_WITNESSES)?;
        let is_known = |witness: &Witness| {
            self.legal_executions.iter().any(|known| {
                known.written_values == witness.written_values
                    && known.execution.rf == witness.execution.rf
                    && known.execution.co == witness.execution.co
            })
        };
        sample.witnesses.retain(|witness| !is_known(witness));
        self.legal_executions.append(&mut sample.witnesses);
        self.is_complete = sample.is_complete;
        self.has_only_first_witness = false;
        Ok(())
    }

    fn len(&self) -> usize {
        self.legal_executions.len() + self.illegal_candidates.len()
    }

    fn illegality_reason(&self, index: usize) -> Option<&IllegalityReason> {
        self.illegal_candidates
            .get(index.checked_sub(self.legal_executions.len())?)
    }

    fn witness(&self, index: usize) -> Option<&Witness> {
        self.legal_executions
            .get(index)
            .or_else(|| Some(&self.illegality_reason(index)?.example))
    }
}

/// A test's verdict, with its examples and repairs and the user's position among the examples.
pub(super) struct ExampleBrowser {
    pub explainer: Explainer,
    /// The example executions, or `None` until they are first asked for.
    examples: Option<ExampleExecutions>,
    /// The suggested repairs, or `None` until they are first asked for.
    suggestions: Option<RepairSuggestions>,
    /// The final state that the user picked, if any. The examples are then executions that end in
    /// that state, and not executions that satisfy the test's condition.
    pub selected_final_state: Option<String>,
    /// The index of the example that is being shown, counted from 0.
    current_index: usize,
    /// How many steps of the operational replay of the current example execution have been taken.
    replay_steps_taken: usize,
}

impl ExampleBrowser {
    pub fn new(explainer: Explainer) -> Self {
        Self {
            explainer,
            examples: None,
            suggestions: None,
            selected_final_state: None,
            current_index: 0,
            replay_steps_taken: 0,
        }
    }

    pub fn explanation(&self) -> Explanation {
        let examples = self.examples.as_ref();
        let witness = examples.and_then(|examples| examples.witness(self.current_index));
        Explanation::of(&self.explainer, witness.cloned())
    }

    pub fn suggestions(&mut self) -> Result<(&Explainer, &RepairSuggestions), CommandError> {
        let explainer = &self.explainer;
        if !explainer.has_something_to_repair() {
            return Err(CommandError::usage(
                "only an outcome that is allowed, or a program with a defect, has repairs",
            ));
        }
        let suggestions = match self.suggestions.take() {
            Some(known) => known,
            None => {
                let repairs = explainer.repairs(&mut |_| {});
                let rewrites = match &repairs {
                    Repairs::Found {
                        sets,
                        remaining_defects: remaining,
                        ..
                    } => sets
                        .iter()
                        .map(|set| explainer.repaired_test(set, remaining))
                        .collect(),
                    Repairs::Impossible | Repairs::Unknown => Vec::new(),
                };
                // Fail if the user interrupted the search, so that its partial result is not
                // cached.
                explainer.deadline.check_not_cancelled()?;
                RepairSuggestions {
                    repairs,
                    repaired_tests: rewrites,
                }
            }
        };
        Ok((explainer, self.suggestions.insert(suggestions)))
    }

    /// Makes the example that `pick` selects the current one, and returns it.
    pub fn select_example(
        &mut self,
        pick: ExampleChoice,
    ) -> Result<ExampleExecution<'_>, CommandError> {
        let examples = match &mut self.examples {
            Some(examples) => examples,
            unknown => unknown.insert(ExampleExecutions::of(&self.explainer)?),
        };
        let index = match pick {
            ExampleChoice::Current => Some(self.current_index),
            ExampleChoice::Next => Some(self.current_index + 1),
            ExampleChoice::Previous => self.current_index.checked_sub(1),
            ExampleChoice::Number(number) => number.checked_sub(1),
        };
        if examples.has_only_first_witness && index > Some(0) {
            examples.find_more_witnesses(&self.explainer)?;
        }
        let examples = &*examples;
        let Some((index, witness)) = index.and_then(|at| Some((at, examples.witness(at)?))) else {
            let number = self.current_index + 1;
            return Err(CommandError::usage(match examples.len() {
                0 => "no candidate execution has the values asked for".into(),
                all => format!("there is no other that way: this is {number} of {all}"),
            }));
        };
        if index != self.current_index {
            self.current_index = index;
            self.replay_steps_taken = 0;
        }
        Ok(ExampleExecution {
            outcome: self.explainer.outcome_as_written(),
            named_execution: NamedExecution::new(&self.explainer.outcome, witness),
            illegality_reason: examples.illegality_reason(index),
            defect: examples.defect.filter(|_| index == 0),
            number: index + 1,
            examples_found: examples.len(),
            all_examples_found: examples.is_complete,
            final_state: self.selected_final_state.as_deref(),
        })
    }

    /// Moves forward or back in the operational replay of the current witness, and returns the
    /// witness and the new state of the replay.
    pub fn step_replay(
        &mut self,
        direction: StepDirection,
    ) -> Result<(NamedExecution<'_>, AutomatonState), CommandError> {
        let ExampleExecution {
            named_execution: named,
            illegality_reason: failure,
            ..
        } = self.select_example(ExampleChoice::Current)?;
        if failure.is_some() {
            return Err(CommandError::usage(
                "only a legal execution has a run of the automaton",
            ));
        }
        let model = &named.outcome.model;
        let Some(Ok(run)) = justify(model.compiled(), named.execution).operational_replay else {
            let name = model.name();
            let message = format!("{name} has no global happens-before, and so no automaton");
            return Err(CommandError::usage(message));
        };
        self.replay_steps_taken = match direction {
            StepDirection::Forward => run.len().min(self.replay_steps_taken + 1),
            StepDirection::To(steps) => run.len().min(steps),
            StepDirection::Back => self.replay_steps_taken.saturating_sub(1),
        };
        let state = AutomatonState::after_steps(&run, self.replay_steps_taken);
        Ok((
            self.select_example(ExampleChoice::Current)?.named_execution,
            state,
        ))
    }
}
