//! A test's verdict, its examples (searched for when first asked), and the place that the user has
//! reached among them and in the run of the automaton.

use super::{AutomatonState, Direction, Example, Offers, Pick, Refusal};
use crate::analysis::explain::{
    DefectiveExecution, Explanation, Failure, Inquiry, Repairs, Scene, justify,
};
use crate::api::{DefectKind, Verdict};
use crate::base::deadline::{Deadline, Stop};
use crate::engine::FEW_EVENTS;
use crate::program::Witness;

const MOST_WITNESSES: usize = 200;

/// Witnesses; or for a forbidden test, an execution with its defect and the candidates that fail.
#[derive(Default)]
struct Examples {
    legal: Vec<Witness>,
    illegal: Vec<Failure>,
    /// That of the one legal execution, if the test is forbidden.
    defect: Option<DefectKind>,
    is_all: bool,
    /// The others are slow to find, and have not been asked for yet.
    is_only_the_first: bool,
}

impl Examples {
    fn of(inquiry: &Inquiry) -> Result<Self, Stop> {
        if let Some(stop) = &inquiry.outcome.answer.stopped {
            return Err(stop.clone());
        }
        if inquiry.outcome.pre.events.len() > FEW_EVENTS
            && let Some(shortest) = inquiry.witness()
        {
            return Ok(Self {
                legal: vec![shortest],
                is_only_the_first: true,
                ..Self::default()
            });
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
        let defective = DefectiveExecution::of(inquiry);
        Ok(Self {
            defect: defective.as_ref().map(|own| own.kind),
            legal: Vec::from_iter(defective.map(|own| own.witness)),
            illegal: refutation.failures,
            is_all: refutation.is_exhaustive,
            ..Self::default()
        })
    }

    fn find_the_rest(&mut self, inquiry: &Inquiry) -> Result<(), Stop> {
        let mut sample = inquiry.witnesses(MOST_WITNESSES)?;
        let is_known = |witness: &Witness| {
            self.legal.iter().any(|known| {
                known.written == witness.written
                    && known.execution.rf == witness.execution.rf
                    && known.execution.co == witness.execution.co
            })
        };
        sample.witnesses.retain(|witness| !is_known(witness));
        self.legal.append(&mut sample.witnesses);
        self.is_all = sample.is_all;
        self.is_only_the_first = false;
        Ok(())
    }

    fn len(&self) -> usize {
        self.legal.len() + self.illegal.len()
    }

    fn failure(&self, index: usize) -> Option<&Failure> {
        self.illegal.get(index.checked_sub(self.legal.len())?)
    }

    fn witness(&self, index: usize) -> Option<&Witness> {
        self.legal
            .get(index)
            .or_else(|| Some(&self.failure(index)?.example))
    }
}

pub(super) struct Tour {
    pub inquiry: Inquiry,
    /// Found when first asked for.
    examples: Option<Examples>,
    offers: Option<Offers>,
    /// The final state that `inquiry` is about, if not about the test's condition.
    pub ending: Option<String>,
    current: usize,
    automaton_steps: usize,
}

impl Tour {
    pub fn new(inquiry: Inquiry) -> Self {
        Self {
            inquiry,
            examples: None,
            offers: None,
            ending: None,
            current: 0,
            automaton_steps: 0,
        }
    }

    pub fn explanation(&self) -> Explanation {
        let examples = self.examples.as_ref();
        let witness = examples.and_then(|examples| examples.witness(self.current));
        Explanation::of(&self.inquiry, witness.cloned())
    }

    pub fn offers(&mut self) -> Result<(&Inquiry, &Offers), Refusal> {
        let inquiry = &self.inquiry;
        if !inquiry.has_something_to_repair() {
            return Err(Refusal::usage(
                "only an outcome that is allowed, or a program with a defect, has repairs",
            ));
        }
        let offers = match self.offers.take() {
            Some(known) => known,
            None => {
                let repairs = inquiry.repairs(&mut |_| {});
                let rewrites = match &repairs {
                    Repairs::Found {
                        sets, remaining, ..
                    } => sets
                        .iter()
                        .map(|set| inquiry.rewrite(set, remaining))
                        .collect(),
                    Repairs::Impossible | Repairs::Unknown => Vec::new(),
                };
                // What an interrupted search has found is not worth keeping.
                Deadline::NEVER.check()?;
                Offers { repairs, rewrites }
            }
        };
        Ok((inquiry, self.offers.insert(offers)))
    }

    pub fn go_to(&mut self, pick: Pick) -> Result<Example<'_>, Refusal> {
        let examples = match &mut self.examples {
            Some(examples) => examples,
            unknown => unknown.insert(Examples::of(&self.inquiry)?),
        };
        let index = match pick {
            Pick::Current => Some(self.current),
            Pick::Next => Some(self.current + 1),
            Pick::Previous => self.current.checked_sub(1),
            Pick::Number(number) => number.checked_sub(1),
        };
        if examples.is_only_the_first && index > Some(0) {
            examples.find_the_rest(&self.inquiry)?;
        }
        let examples = &*examples;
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
            outcome: self.inquiry.as_written(),
            scene: Scene::new(&self.inquiry.outcome, witness),
            failure: examples.failure(index),
            defect: examples.defect.filter(|_| index == 0),
            number: index + 1,
            found: examples.len(),
            is_all: examples.is_all,
            ending: self.ending.as_deref(),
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
            Direction::To(steps) => run.len().min(steps),
            Direction::Back => self.automaton_steps.saturating_sub(1),
        };
        let state = AutomatonState::after(&run, self.automaton_steps);
        Ok((self.go_to(Pick::Current)?.scene, state))
    }
}
