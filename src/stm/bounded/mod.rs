//! Algorithms that carry values and counters, and so have no finite state space. Every schedule of
//! every small program is run, and the histories are judged.

mod program;
mod sgt;
mod sva;

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

pub(crate) use program::Extent;
pub(crate) use sgt::Sgt;
pub(crate) use sva::Sva;

use crate::base::deadline::{Deadline, Stop};
use crate::history::{Action, Criterion, Event, Fault, History, NeedlessAbort, Ruling, Txn};
use program::Program;

pub(crate) trait Machine: Copy + Sync {
    type State: Clone;

    /// Whether it is told beforehand how often a transaction uses each variable.
    const USES_SUPREMA: bool;

    fn start(self, program: &Program) -> Self::State;

    /// Takes the next step of a transaction that has not ended, and says what is seen of it. `None`
    /// if it must wait.
    fn step(self, state: &mut Self::State, program: &Program, txn: Txn) -> Option<Vec<Action>>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    /// A local criterion judges an uncommitted transaction as of its last read, as the proof of SGT
    /// does.
    Meets(Criterion),
    /// As of its last event, as the definition does, even if that is the abort which the criterion
    /// calls for.
    MeetsToTheLetter(Criterion),
    Permissive(Criterion),
    NonInterfering(Criterion),
}

#[derive(Clone, Debug)]
pub(crate) enum Reason {
    Fault(Fault),
    Abort(NeedlessAbort),
}

/// The shortest failing prefix of a history.
#[derive(Clone, Debug)]
pub(crate) struct Violation {
    pub history: History,
    pub reason: Reason,
}

pub(crate) struct Exploration {
    pub programs: usize,
    pub schedules: usize,
    pub claims: Vec<(Claim, Option<Violation>)>,
    /// Why the claims with no violation are unknown.
    pub stopped: Option<Stop>,
}

impl Claim {
    pub fn name(self) -> String {
        match self {
            Claim::Meets(criterion) => criterion.name().into(),
            Claim::MeetsToTheLetter(criterion) => format!("{}-to-the-letter", criterion.name()),
            Claim::Permissive(_) => "permissive".into(),
            Claim::NonInterfering(_) => "non-interfering".into(),
        }
    }

    fn violation(self, events: &[Event]) -> Result<Option<Violation>, Stop> {
        use Claim::*;
        let (Meets(criterion)
        | MeetsToTheLetter(criterion)
        | Permissive(criterion)
        | NonInterfering(criterion)) = self;
        let is_local = matches!(
            criterion,
            Criterion::LocalOpacity | Criterion::ConflictLocalOpacity
        );
        let judge = |events: &[Event]| {
            let is_cut = is_local && self != MeetsToTheLetter(criterion);
            let history = History::of(
                "schedule",
                if is_cut {
                    up_to_last_reads(events)
                } else {
                    events.into()
                },
            );
            let refusal = || {
                Err(Stop::Refused(format!(
                    "{} needs a memory model",
                    criterion.name()
                )))
            };
            Ok((
                criterion
                    .judge(&history, Deadline::NEVER)
                    .unwrap_or_else(refusal)?,
                history,
            ))
        };
        let violation = |events: &[Event], reason: Reason| Violation {
            history: History::of(&self.name(), events.into()),
            reason,
        };
        if let Meets(_) | MeetsToTheLetter(_) = self {
            let (Ruling::Fails(length, fault), history) = judge(events)? else {
                return Ok(None);
            };
            return Ok(Some(violation(
                &history.events[..length],
                Reason::Fault(fault),
            )));
        }
        let review = History::of("schedule", events.into())
            .review_aborts(criterion, &|other| Ok(judge(&other.events)?.0.holds()))?;
        let counts =
            |abort: &NeedlessAbort| abort.caused_by.is_empty() || self != Permissive(criterion);
        Ok(review
            .needless
            .into_iter()
            .find(counts)
            .map(|abort| violation(&events[..=abort.time], Reason::Abort(abort))))
    }
}

/// Without what a transaction that does not commit does after its last read.
fn up_to_last_reads(events: &[Event]) -> Vec<Event> {
    let counts = |event: &Event| matches!(event.action, Action::Read(..) | Action::Commit);
    let is_kept = |at: &usize| {
        events[*at..]
            .iter()
            .any(|later| later.txn == events[*at].txn && counts(later))
    };
    (0..events.len())
        .filter(is_kept)
        .map(|at| events[at])
        .collect()
}

fn shorter(a: Option<Violation>, b: Option<Violation>) -> Option<Violation> {
    a.into_iter()
        .chain(b)
        .min_by_key(|violation| violation.history.events.len())
}

/// Smaller programs come first, and a claim that they break is not looked at again.
pub(crate) fn explore<M: Machine>(
    machine: M,
    extent: Extent,
    claims: &[Claim],
    most_schedules: usize,
) -> Exploration {
    let claims = claims.iter().map(|&claim| (claim, None)).collect();
    let mut result = Exploration {
        programs: 0,
        schedules: 0,
        claims,
        stopped: None,
    };
    let schedules = AtomicUsize::new(0);
    for operations in 1..=extent.operations {
        let open: Vec<Option<Claim>> = result
            .claims
            .iter()
            .map(|(claim, known)| known.is_none().then_some(*claim))
            .collect();
        let judge = |program: &Program| {
            let mut found = vec![None; open.len()];
            schedule(
                machine,
                program,
                &machine.start(program),
                &mut Vec::new(),
                &mut |events| {
                    if schedules.fetch_add(1, Ordering::Relaxed) >= most_schedules {
                        return Err(Stop::TooLarge("the number of schedules"));
                    }
                    for (claim, found) in open.iter().zip(&mut found) {
                        *found = shorter(
                            found.take(),
                            claim.map_or(Ok(None), |claim| claim.violation(events))?,
                        );
                    }
                    Ok(())
                },
            )?;
            Ok(found)
        };
        for programs in extent.programs(operations, M::USES_SUPREMA) {
            result.programs += programs.len();
            for found in programs
                .par_iter()
                .map(judge)
                .collect::<Vec<Result<_, Stop>>>()
            {
                match found {
                    Ok(found) => {
                        for ((_, known), new) in result.claims.iter_mut().zip(found) {
                            *known = shorter(known.take(), new);
                        }
                    }
                    Err(stop) => result.stopped = Some(stop),
                }
            }
            result.schedules = schedules.load(Ordering::Relaxed).min(most_schedules);
            if result.stopped.is_some() {
                return result;
            }
        }
    }
    result
}

/// Visits the history of each complete schedule. Programs come in every order of their
/// transactions, so it is enough that these begin in order.
fn schedule<M: Machine>(
    machine: M,
    program: &Program,
    state: &M::State,
    events: &mut Vec<Event>,
    visit: &mut dyn FnMut(&[Event]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let begun = events
        .iter()
        .map(|event| event.txn.0 + 1)
        .max()
        .unwrap_or(0);
    let length = events.len();
    let mut has_moved = false;
    for txn in program.transactions.ids().filter(|txn| txn.0 <= begun) {
        let has_ended = [Action::Commit, Action::Abort]
            .iter()
            .any(|&action| events.contains(&Event { txn, action }));
        if has_ended {
            continue;
        }
        let mut next = state.clone();
        let Some(actions) = machine.step(&mut next, program, txn) else {
            continue;
        };
        events.extend(actions.into_iter().map(|action| Event { txn, action }));
        schedule(machine, program, &next, events, visit)?;
        events.truncate(length);
        has_moved = true;
    }
    if has_moved { Ok(()) } else { visit(events) }
}
