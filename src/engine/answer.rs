//! All that one run wants to know of one test under one model.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::enumerate::OVER_BUDGET;
use super::{Engine, Problem, Query, Search};
use crate::base::deadline::Stop;
use crate::base::limits;
use crate::model::FlagId;
use crate::program::{State, Trap, TrapKind, Witness};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Listing {
    #[default]
    Nothing,
    /// The final states, with their counts of executions if those come cheaply.
    States,
    Counts,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tally {
    pub executions: u64,
    pub satisfies: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Answer {
    /// A legal execution that satisfies the proposition.
    pub witness: Option<Witness>,
    /// One that refutes it, if that was asked.
    pub counterexample: Option<Witness>,
    pub states: Option<Vec<(State, Tally)>>,
    /// Whether the tallies count every execution.
    pub counted: bool,
    /// The traps that some legal execution reaches.
    pub traps: Vec<Trap>,
    pub flags: Vec<FlagId>,
    pub thin_air: bool,
    pub engine: Engine,
    /// If set, the rest is only what was found until then.
    pub stopped: Option<Stop>,
}

impl Answer {
    pub fn has_trap(&self, kind: TrapKind) -> bool {
        self.traps.iter().any(|trap| trap.kind == kind)
    }
}

/// Partial choices that the enumerator may try before `auto` hands over: a few tenths of a second.
/// Where every execution has to be counted it gets more, because Z3 pays far more for each.
const STATES_BUDGET: u64 = 400_000;
const COUNTS_BUDGET: u64 = 10_000_000;

pub(crate) fn answer(problem: Problem, engine: Engine, listing: Listing, refute: bool) -> Answer {
    let with_z3 = |listing| ask(problem, &mut problem.z3(), Engine::Z3, listing, refute);
    let enumerating = |budget| {
        let listing = if listing == Listing::Nothing {
            listing
        } else {
            Listing::Counts
        };
        ask(
            problem,
            &mut problem.enumerator(budget),
            Engine::Enum,
            listing,
            refute,
        )
    };
    match (engine, listing) {
        (Engine::Auto | Engine::Z3, Listing::Nothing) => with_z3(listing),
        (Engine::Z3, _) => with_z3(Listing::Counts),
        (Engine::Enum, _) => enumerating(u64::MAX),
        (Engine::Auto, _) => {
            match enumerating(if listing == Listing::Counts {
                COUNTS_BUDGET
            } else {
                STATES_BUDGET
            }) {
                Answer {
                    stopped: Some(OVER_BUDGET),
                    ..
                } => with_z3(listing),
                answer => answer,
            }
        }
    }
}

fn ask<'a>(
    problem: Problem<'a>,
    search: &mut dyn Search<'a>,
    engine: Engine,
    listing: Listing,
    refute: bool,
) -> Answer {
    let mut answer = Answer {
        engine,
        counted: listing == Listing::Counts,
        ..Answer::default()
    };
    answer.stopped = fill(&mut answer, problem, search, listing, refute).err();
    answer.thin_air = search.met_thin_air();
    answer
}

fn fill<'a>(
    answer: &mut Answer,
    problem: Problem<'a>,
    search: &mut dyn Search<'a>,
    listing: Listing,
    refute: bool,
) -> Result<(), Stop> {
    let pre = problem.pre;
    problem.check_matrix_size()?;
    // Most traps are out of reach, and one search shows that of them all.
    let surprises = pre.traps.len() - pre.cuts().count();
    let may_surprise = surprises < 2 || search.find(Query::of(pre.meets_surprise))?.is_some();
    for trap in pre
        .traps
        .iter()
        .filter(|trap| may_surprise || trap.kind == TrapKind::Cut)
    {
        // One cut path says all that there is to say about the bound.
        let is_told = trap.kind == TrapKind::Cut && answer.has_trap(TrapKind::Cut);
        if !is_told && search.find(Query::of(trap.reached))?.is_some() {
            answer.traps.push(trap.clone());
            if trap.kind == TrapKind::Error {
                return Ok(());
            }
        }
    }
    if listing == Listing::Nothing {
        answer.witness = search.find(Query::symmetric(pre.satisfies))?;
        if refute {
            answer.counterexample = search.find(Query::symmetric(pre.refutes))?;
        }
    } else {
        list_states(answer, problem, search, refute)?;
    }
    for flag in problem.model.rules.flags.ids() {
        if search
            .find(Query {
                raising: Some(flag),
                ..Query::of(pre.finishes)
            })?
            .is_some()
        {
            answer.flags.push(flag);
        }
    }
    Ok(())
}

fn list_states<'a>(
    answer: &mut Answer,
    problem: Problem<'a>,
    search: &mut dyn Search<'a>,
    refute: bool,
) -> Result<(), Stop> {
    let mut tallies: FxHashMap<State, Tally> = FxHashMap::default();
    let mut state = State::new();
    let query = Query {
        one_per_state: !answer.counted,
        symmetric: !answer.counted,
        ..Query::of(problem.pre.finishes)
    };
    search.search(query, &mut |found| {
        found.values.state(found.shape, &mut state);
        if let Some(tally) = tallies.get_mut(&state) {
            tally.executions += 1;
            return Ok(ControlFlow::Continue(()));
        }
        if tallies.len() == limits::STATES || tallies.len() * state.len() > 16 * limits::STATES {
            return Err(Stop::TooLarge("the list of final states"));
        }
        let satisfies = found.values.holds(found.shape, problem.pre.satisfies) == Ok(true);
        tallies.insert(
            state.clone(),
            Tally {
                executions: 1,
                satisfies,
            },
        );
        if satisfies || refute {
            let example = if satisfies {
                &mut answer.witness
            } else {
                &mut answer.counterexample
            };
            example.get_or_insert_with(|| found.values.witness(found.shape));
        }
        Ok(ControlFlow::Continue(()))
    })?;
    answer.states = Some(tallies.into_iter().collect());
    Ok(())
}
