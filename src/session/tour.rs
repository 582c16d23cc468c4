//! A test's verdict, its examples (searched for when first asked), and the place that the user has
//! reached among them and in the run of the automaton.

use super::{AutomatonState, Direction, Example, Pick, Refusal};
use crate::analysis::explain::{Explanation, Failure, Inquiry, Scene, justify};
use crate::api::Verdict;
use crate::base::deadline::Stop;
use crate::program::Witness;

const MOST_WITNESSES: usize = 200;

/// Witnesses, or for a forbidden test candidates that fail.
#[derive(Default)]
struct Examples {
    legal: Vec<Witness>,
    illegal: Vec<Failure>,
    is_all: bool,
}

impl Examples {
    fn of(inquiry: &Inquiry) -> Result<Self, Stop> {
        if let Some(stop) = &inquiry.outcome.answer.stopped {
            return Err(stop.clone());
        }
        if inquiry.outcome.verdict() == Verdict::Allowed {
            let sample = inquiry.witnesses(MOST_WITNESSES)?;
            return Ok(Self {
                legal: sample.witnesses,
                is_all: sample.is_all,
                ..Self::default()
            });
        }
        let refutation = inquiry.refute()?;
        Ok(Self {
            illegal: refutation.failures,
            is_all: refutation.is_exhaustive,
            ..Self::default()
        })
    }

    fn len(&self) -> usize {
        self.legal.len() + self.illegal.len()
    }

    fn witness(&self, index: usize) -> Option<&Witness> {
        self.legal
            .get(index)
            .or_else(|| Some(&self.illegal.get(index)?.example))
    }
}

pub(super) struct Tour {
    pub inquiry: Inquiry,
    /// Found when first asked for.
    examples: Option<Examples>,
    current: usize,
    automaton_steps: usize,
}

impl Tour {
    pub fn new(inquiry: Inquiry) -> Self {
        Self {
            inquiry,
            examples: None,
            current: 0,
            automaton_steps: 0,
        }
    }

    pub fn explanation(&self) -> Explanation {
        let examples = self.examples.as_ref();
        let witness = examples.and_then(|examples| examples.witness(self.current));
        Explanation::of(&self.inquiry, witness.cloned())
    }

    pub fn go_to(&mut self, pick: Pick) -> Result<Example<'_>, Refusal> {
        let examples = match &mut self.examples {
            Some(examples) => &*examples,
            unknown => unknown.insert(Examples::of(&self.inquiry)?),
        };
        let index = match pick {
            Pick::Current => Some(self.current),
            Pick::Next => Some(self.current + 1),
            Pick::Previous => self.current.checked_sub(1),
            Pick::Number(number) => number.checked_sub(1),
        };
        let Some((index, witness)) = index.and_then(|at| Some((at, examples.witness(at)?))) else {
            let number = self.current + 1;
            return Err(Refusal::usage(match examples.len() {
                0 => "no candidate execution has the values asked for".into(),
                all => format!("there is no other that way: this is {number} of {all}"),
            }));
        };
        if index != self.current {
            self.current = index;
            self.automaton_steps = 0;
        }
        Ok(Example {
            scene: Scene::new(&self.inquiry.outcome, witness),
            failure: examples.illegal.get(index),
            number: index + 1,
            found: examples.len(),
            is_all: examples.is_all,
        })
    }

    pub fn step(&mut self, direction: Direction) -> Result<(Scene<'_>, AutomatonState), Refusal> {
        let Example { scene, failure, .. } = self.go_to(Pick::Current)?;
        if failure.is_some() {
            return Err(Refusal::usage(
                "only a legal execution has a run of the automaton",
            ));
        }
        let model = &scene.outcome.model;
        let Some(Ok(run)) = justify(model.compiled(), scene.execution).run else {
            let name = model.name();
            let message = format!("{name} has no global happens-before, and so no automaton");
            return Err(Refusal::usage(message));
        };
        self.automaton_steps = match direction {
            Direction::Forward => run.len().min(self.automaton_steps + 1),
            Direction::Back => self.automaton_steps.saturating_sub(1),
        };
        let state = AutomatonState::after(&run, self.automaton_steps);
        Ok((self.go_to(Pick::Current)?.scene, state))
    }
}
