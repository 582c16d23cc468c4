//! Searches for the smallest sets of changes that forbid a test's outcome and remove its defects.
//!
//! Each candidate set is checked by running the changed test.

use itertools::Itertools;

use super::Explainer;
use super::change::{
    Barrier, Change, acquire_release_changes, apply_changes, grace_period_barrier,
    insertable_barriers, is_in_rcu_reader, seq_cst_changes, strongest_changes,
    supports_acquire_release,
};
use crate::api::{DefectKind, Model, Outcome, Verdict, run};
use crate::base::source::Span;
use crate::program::{FenceSlot, Ordering};

/// The maximum number of test runs to spend on trying every small set of changes. Beyond this many,
/// the search for a repair settles for a set from which no change can be dropped.
const MAX_REPAIR_TRIALS: usize = 300;
/// The most alternative repairs of the smallest size to look for.
const MAX_ALTERNATIVE_REPAIRS: usize = 4;
/// How many accesses on each side of a barrier are tried as an acquire or a release to replace it.
const ACCESSES_TRIED_BESIDE_BARRIER: usize = 2;

/// The result of searching for changes that forbid a test's outcome and remove its defects.
pub(crate) enum Repairs {
    /// The test cannot be repaired, even with barriers everywhere and every transaction isolated.
    Impossible,
    /// No repair is known, because the search has not run or some changed version of the test got
    /// no verdict.
    Unknown,
    /// At least one repair was found.
    Found {
        /// The alternative repairs. Each set of changes is enough by itself.
        sets: Vec<Vec<Change>>,
        minimality: RepairMinimality,
        /// The kinds of defect that remain in the test, because no available change removes them.
        remaining_defects: Vec<DefectKind>,
        /// How many of the repairs at the start of `sets` also work under the model of the later
        /// language standard (`cpp20` for `rc11`). If there is no such model, all repairs count.
        sets_valid_in_successor_model: usize,
    },
}

/// How close to minimal the repairs that were found are known to be.
#[derive(Clone, Copy)]
pub(crate) enum RepairMinimality {
    /// The repairs that were found have the fewest changes possible.
    Smallest,
    /// No change can be dropped from a repair, but a different, smaller repair may exist.
    Irreducible,
    /// Some changed version of the test got no verdict, so a repair may contain unnecessary
    /// changes.
    Unknown,
}

impl Explainer {
    /// Searches for the smallest sets of changes that forbid the outcome and remove the defects.
    /// Calls `progress` with a running count each time that a changed test is about to be run.
    pub fn repairs(&self, progress: &mut dyn FnMut(usize)) -> Repairs {
        let mut trials = RepairSearch {
            explainer: self,
            model: &self.outcome.model,
            progress,
            trial_count: 0,
            has_undecided_trial: false,
            tolerated_defects: Vec::new(),
        };
        let defects = self.outcome.defects_beside_the_verdict();
        // If the outcome is already forbidden, a repair must remove at least one defect.
        let is_allowed = self.outcome.verdict() == Verdict::Allowed;
        let mut tolerable_sets = defects
            .iter()
            .copied()
            .powerset()
            .filter(|some| is_allowed || some.len() < defects.len());
        let strongest = tolerable_sets.find_map(|tolerated_defects| {
            trials.tolerated_defects = tolerated_defects;
            trials.find_sufficient_changes()
        });
        let Some(SufficientChanges {
            changes: all,
            barriers,
        }) = strongest
        else {
            return if trials.has_undecided_trial {
                Repairs::Unknown
            } else {
                Repairs::Impossible
            };
        };
        let irreducible = trials.minimize(&all);
        let (mut sets, mut minimality) = trials.smallest_repairs(&all, irreducible);
        for changes in &mut sets {
            trials.weaken_barriers(changes, &barriers);
        }
        if trials.has_undecided_trial {
            minimality = RepairMinimality::Unknown;
        }
        if supports_acquire_release(self.outcome.test.notation()) {
            let ordered: Vec<_> = sets
                .iter()
                .map(|set| trials.barriers_to_acquire_release(set))
                .collect();
            sets = ordered.into_iter().chain(sets).unique().collect();
        }
        if !sets.iter().any(|set| has_no_barrier(set))
            && let Some(orders) = trials.repair_by_memory_orders()
        {
            sets.insert(0, orders);
        }
        let mut outdated = Vec::new();
        if let Some(successor) = self.outcome.current_cpp_standard_model(&self.options) {
            trials.model = successor;
            (sets, outdated) = sets.into_iter().partition(|set| trials.is_repair(set));
        }
        let sets_valid_in_successor_model = sets.len();
        sets.extend(outdated);
        Repairs::Found {
            sets,
            sets_valid_in_successor_model,
            minimality,
            remaining_defects: trials.tolerated_defects,
        }
    }
}

/// Returns whether `outcome` is forbidden and has no defects other than `tolerated_defects`.
pub(super) fn is_repaired(outcome: &Outcome, tolerated_defects: &[DefectKind]) -> bool {
    let mut defects = outcome.defect_evidence();
    outcome.verdict() == Verdict::Forbidden
        && defects.all(|own| tolerated_defects.contains(&own.kind()))
}

fn has_no_barrier(changes: &[Change]) -> bool {
    !changes
        .iter()
        .any(|change| matches!(change, Change::Insert(..)))
}

/// A set of changes that is enough to repair the test, before it is minimized.
struct SufficientChanges {
    changes: Vec<Change>,
    /// The barriers that a repair may use, weakest first.
    barriers: Vec<Barrier>,
}

/// The state of a search for repairs, which runs the test with one set of changes after another.
struct RepairSearch<'a> {
    explainer: &'a Explainer,
    model: &'a Model,
    progress: &'a mut dyn FnMut(usize),
    /// The number of changed versions of the test that have been run so far.
    trial_count: usize,
    /// Whether some changed version of the test was run without reaching a verdict.
    has_undecided_trial: bool,
    /// The kinds of defect that a repair may leave, because no change removes them. Any other
    /// defect disqualifies a repair, even one that forbids the outcome.
    tolerated_defects: Vec<DefectKind>,
}

impl RepairSearch<'_> {
    /// Finds some set of changes that repairs the test. Tries barriers everywhere first, then adds
    /// acquires and releases within statements, and finally uses RCU grace periods.
    fn find_sufficient_changes(&mut self) -> Option<SufficientChanges> {
        let outcome = &self.explainer.outcome;
        let mut barriers = insertable_barriers(outcome);
        let Some(&strongest) = barriers.last() else {
            self.has_undecided_trial = true;
            return None;
        };
        let mut all = strongest_changes(outcome, strongest);
        if self.is_repair(&all) {
            return Some(SufficientChanges {
                changes: all,
                barriers,
            });
        }
        let orders = acquire_release_changes(outcome);
        all.extend_from_slice(&orders);
        if !orders.is_empty() && self.is_repair(&all) {
            return Some(SufficientChanges {
                changes: all,
                barriers,
            });
        }
        let wait = grace_period_barrier(outcome)?;
        barriers.push(wait);
        for change in &mut all {
            if let Change::Insert(barrier, gap) = change
                && !is_in_rcu_reader(outcome, gap.span())
            {
                *barrier = wait;
            }
        }
        self.is_repair(&all).then_some(SufficientChanges {
            changes: all,
            barriers,
        })
    }

    /// Runs the test with `changes`, and returns whether they forbid the outcome and leave only
    /// tolerated defects.
    fn is_repair(&mut self, changes: &[Change]) -> bool {
        self.trial_count += 1;
        (self.progress)(self.trial_count);
        let Explainer {
            outcome,
            options,
            deadline,
            ..
        } = self.explainer;
        let mut options = options.with_deadline(deadline);
        options.is_auxiliary = true;
        // Of all changes, only an RCU grace period can add a defect (a hang), so a test with one
        // must be searched for hangs as well as for its verdict.
        let wait = grace_period_barrier(outcome);
        let may_hang = changes
            .iter()
            .any(|change| matches!(change, Change::Insert(own, _) if Some(*own) == wait));
        let is_other_model = self.model.name() != outcome.model.name();
        options.wants_verdict_alone = !may_hang
            && !is_other_model
            && self.tolerated_defects == outcome.defects_beside_the_verdict();
        let test = apply_changes(outcome, changes, &mut options);
        let tried = deadline
            .check()
            .ok()
            .and_then(|()| run(&test, self.model, &options).ok());
        let verdict = tried.as_ref().map_or(Verdict::Unknown, Outcome::verdict);
        self.has_undecided_trial |= verdict == Verdict::Unknown;
        tried.is_some_and(|tried| is_repaired(&tried, &self.tolerated_defects))
    }

    /// Finds a repair of a C test that changes only memory orders, and uses `seq_cst` only where an
    /// acquire or a release is not enough.
    fn repair_by_memory_orders(&mut self) -> Option<Vec<Change>> {
        let outcome = &self.explainer.outcome;
        let mut changes = acquire_release_changes(outcome);
        if !changes.is_empty() && self.is_repair(&changes) {
            return Some(self.minimize(&changes));
        }
        let sequential = seq_cst_changes(outcome);
        // The `seq_cst` changes go last, because minimization drops the last changes first.
        changes.extend_from_slice(&sequential);
        (!sequential.is_empty() && self.is_repair(&changes)).then(|| self.minimize(&changes))
    }

    /// Returns a subset of `all` that repairs the test and from which no change can be dropped.
    /// Most changes are unnecessary, so they are dropped in bisected groups, starting from the end.
    fn minimize(&mut self, all: &[Change]) -> Vec<Change> {
        let mut kept = all.to_vec();
        let mut pending = vec![all];
        while let Some(group) = pending.pop() {
            let mut rest = kept.clone();
            rest.retain(|change| !group.contains(change));
            if group.len() < all.len() && self.is_repair(&rest) {
                kept = rest;
            } else if group.len() > 1 {
                let (early, late) = group.split_at(group.len() / 2);
                pending.extend([early, late]);
            }
        }
        kept
    }

    /// Looks for the smallest repairs by trying every subset of `all`, in order of size. Falls back
    /// to `irreducible` when there are too many subsets to try.
    fn smallest_repairs(
        &mut self,
        all: &[Change],
        irreducible: Vec<Change>,
    ) -> (Vec<Vec<Change>>, RepairMinimality) {
        let events = self.explainer.outcome.pre.events.len();
        // Try fewer sets of changes on a large test, because each run takes longer.
        let mut trials = MAX_REPAIR_TRIALS / (1 + (events / 64).pow(2) * 4);
        for size in 1..=irreducible.len() {
            let sets: Vec<_> = all
                .iter()
                .cloned()
                .combinations(size)
                .take(trials + 1)
                .collect();
            if sets.len() > trials {
                if size < irreducible.len() {
                    return (vec![irreducible], RepairMinimality::Irreducible);
                }
                break;
            }
            trials -= sets.len();
            let forbidding = sets.into_iter().filter(|changes| self.is_repair(changes));
            let found: Vec<_> = forbidding.take(MAX_ALTERNATIVE_REPAIRS).collect();
            if !found.is_empty() {
                return (found, RepairMinimality::Smallest);
            }
        }
        (vec![irreducible], RepairMinimality::Smallest)
    }

    /// Replaces each barrier in `changes` with the first of `barriers` that still repairs the test.
    fn weaken_barriers(&mut self, changes: &mut [Change], barriers: &[Barrier]) {
        for index in 0..changes.len() {
            let Change::Insert(strongest, gap) = changes[index] else {
                continue;
            };
            for &barrier in barriers {
                changes[index] = Change::Insert(barrier, gap);
                if barrier == strongest || self.is_repair(changes) {
                    break;
                }
            }
        }
    }

    /// Returns `changes` with each barrier replaced by an acquire, a release or both, wherever the
    /// result still repairs the test.
    fn barriers_to_acquire_release(&mut self, changes: &[Change]) -> Vec<Change> {
        let mut kept = changes.to_vec();
        for change in changes {
            let Change::Insert(_, gap) = *change else {
                continue;
            };
            for substitute in self.barrier_substitutes(gap) {
                let replace = |own: &Change| {
                    if own == change {
                        substitute.clone()
                    } else {
                        vec![own.clone()]
                    }
                };
                let tried: Vec<Change> = kept.iter().flat_map(replace).unique().collect();
                if self.is_repair(&tried) {
                    kept = tried;
                    break;
                }
            }
        }
        if kept == changes {
            kept
        } else {
            self.minimize(&kept)
        }
    }

    /// Returns sets of changes that might replace a barrier at `gap`: making a later write a
    /// release, making an earlier read an acquire, or making both an earlier write a release and a
    /// later read an acquire.
    fn barrier_substitutes(&self, gap: FenceSlot) -> Vec<Vec<Change>> {
        let threads = &self.explainer.outcome.test.program().threads;
        let Some(sides) = threads
            .iter()
            .find_map(|thread| thread.accesses_around(gap))
        else {
            return Vec::new();
        };
        let procedure = |span| threads.iter().find_map(|thread| thread.procedure_of(span));
        let home = procedure(gap.span());
        let is_in_same_procedure = |&&span: &&Span| home.is_none() || procedure(span) == home;
        let near = |ordering, spans: &[Span]| {
            let spans = spans
                .iter()
                .filter(is_in_same_procedure)
                .take(ACCESSES_TRIED_BESIDE_BARRIER);
            spans
                .map(|&span| Change::Order(ordering, span))
                .collect::<Vec<_>>()
        };
        let singles = near(Ordering::Release, &sides.writes_after)
            .into_iter()
            .interleave(near(Ordering::Acquire, &sides.reads_before));
        let releases = near(Ordering::Release, &sides.writes_before);
        let pair = releases
            .into_iter()
            .zip(near(Ordering::Acquire, &sides.reads_after))
            .take(1);
        let pair = pair.map(|(release, acquire)| vec![release, acquire]);
        singles.map(|single| vec![single]).chain(pair).collect()
    }
}
