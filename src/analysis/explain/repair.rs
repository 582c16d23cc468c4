//! The smallest changes that forbid an outcome and end the program's defects.
//!
//! Each candidate is tried by running it.

use itertools::Itertools;

use super::Inquiry;
use super::change::{
    Barrier, Change, barriers, changed, grace_period, has_ordered_accesses, is_in_reader,
    ordering_changes, sequential_changes, strongest_changes,
};
use crate::api::{DefectKind, Model, Outcome, Verdict, run};
use crate::base::source::Span;
use crate::program::{Gap, Ordering};

/// Runs to spend on trying every small set, before settling for one from which nothing can be
/// dropped.
const MOST_TRIALS: usize = 300;
const MOST_REPAIRS: usize = 4;
/// How many statements from a barrier an acquire or a release is looked for.
const NEIGHBOURS: usize = 2;

pub(crate) enum Repairs {
    /// Not even all barriers and the strongest kinds together forbid it.
    Impossible,
    Unknown,
    /// Alternatives.
    Found {
        sets: Vec<Vec<Change>>,
        economy: Economy,
        /// The test's defects that no such change ends.
        remaining: Vec<DefectKind>,
        /// How many of the sets, which come first, also do under `cpp20`, if the model is `rc11`.
        lasting: usize,
    },
}

#[derive(Clone, Copy)]
pub(crate) enum Economy {
    Smallest,
    /// Nothing can be dropped from a set, but a smaller one may exist.
    Irreducible,
    /// Some trial had no answer, so a set may have changes to spare.
    Unknown,
}

impl Inquiry {
    /// `progress` is told the number of each trial as it starts.
    pub fn repairs(&self, progress: &mut dyn FnMut(usize)) -> Repairs {
        let mut trials = Trials {
            inquiry: self,
            model: &self.outcome.model,
            progress,
            count: 0,
            is_in_doubt: false,
            tolerated: Vec::new(),
        };
        let defects = self.outcome.defects_beside_the_verdict();
        // A forbidden outcome is not repaired by changes that leave every defect.
        let is_allowed = self.outcome.verdict() == Verdict::Allowed;
        let mut concessions = defects
            .iter()
            .copied()
            .powerset()
            .filter(|some| is_allowed || some.len() < defects.len());
        let strongest = concessions.find_map(|tolerated| {
            trials.tolerated = tolerated;
            trials.enough()
        });
        let Some(Remedy { all, barriers }) = strongest else {
            return if trials.is_in_doubt {
                Repairs::Unknown
            } else {
                Repairs::Impossible
            };
        };
        let irreducible = trials.irreducible(&all);
        let (mut sets, mut economy) = trials.smallest(&all, irreducible);
        for changes in &mut sets {
            trials.weaken(changes, &barriers);
        }
        if trials.is_in_doubt {
            economy = Economy::Unknown;
        }
        if has_ordered_accesses(self.outcome.test.notation()) {
            let ordered: Vec<_> = sets
                .iter()
                .map(|set| trials.with_ordered_accesses(set))
                .collect();
            sets = ordered.into_iter().chain(sets).unique().collect();
        }
        if !sets.iter().any(|set| has_no_barrier(set))
            && let Some(orders) = trials.weakest_orders()
        {
            sets.insert(0, orders);
        }
        let mut outdated = Vec::new();
        if let Some(successor) = self.outcome.successor_model(&self.options) {
            trials.model = successor;
            (sets, outdated) = sets.into_iter().partition(|set| trials.forbids(set));
        }
        let lasting = sets.len();
        sets.extend(outdated);
        Repairs::Found {
            sets,
            lasting,
            economy,
            remaining: trials.tolerated,
        }
    }
}

/// Whether `outcome` is forbidden, and has no defects but those that are `tolerated`.
pub(super) fn is_repaired(outcome: &Outcome, tolerated: &[DefectKind]) -> bool {
    let mut defects = outcome.defects();
    outcome.verdict() == Verdict::Forbidden && defects.all(|own| tolerated.contains(&own.kind()))
}

fn has_no_barrier(changes: &[Change]) -> bool {
    !changes
        .iter()
        .any(|change| matches!(change, Change::Insert(..)))
}

/// Changes that together will do.
struct Remedy {
    all: Vec<Change>,
    /// Those to choose from, weakest first.
    barriers: Vec<Barrier>,
}

struct Trials<'a> {
    inquiry: &'a Inquiry,
    model: &'a Model,
    progress: &'a mut dyn FnMut(usize),
    count: usize,
    /// Some trial had no answer.
    is_in_doubt: bool,
    /// A program with a defect is not safe, whatever it forbids. But no change ends these.
    tolerated: Vec<DefectKind>,
}

impl Trials<'_> {
    /// Barriers everywhere; failing that, also orders within statements, and then grace periods.
    fn enough(&mut self) -> Option<Remedy> {
        let outcome = &self.inquiry.outcome;
        let mut barriers = barriers(outcome);
        let Some(&strongest) = barriers.last() else {
            self.is_in_doubt = true;
            return None;
        };
        let mut all = strongest_changes(outcome, strongest);
        if self.forbids(&all) {
            return Some(Remedy { all, barriers });
        }
        let orders = ordering_changes(outcome);
        all.extend_from_slice(&orders);
        if !orders.is_empty() && self.forbids(&all) {
            return Some(Remedy { all, barriers });
        }
        let wait = grace_period(outcome)?;
        barriers.push(wait);
        for change in &mut all {
            if let Change::Insert(barrier, gap) = change
                && !is_in_reader(outcome, gap.span())
            {
                *barrier = wait;
            }
        }
        self.forbids(&all).then_some(Remedy { all, barriers })
    }

    fn forbids(&mut self, changes: &[Change]) -> bool {
        self.count += 1;
        (self.progress)(self.count);
        let Inquiry {
            outcome,
            options,
            deadline,
            ..
        } = self.inquiry;
        let mut options = options.until(*deadline);
        options.is_trial = true;
        // A grace period is the one change that can add a defect, by waiting for ever.
        let wait = grace_period(outcome);
        let may_hang = changes
            .iter()
            .any(|change| matches!(change, Change::Insert(own, _) if Some(*own) == wait));
        let is_other_model = self.model.name() != outcome.model.name();
        options.wants_verdict_alone =
            !may_hang && !is_other_model && self.tolerated == outcome.defects_beside_the_verdict();
        let test = changed(outcome, changes, &mut options);
        let tried = deadline
            .check()
            .ok()
            .and_then(|()| run(&test, self.model, &options).ok());
        let verdict = tried.as_ref().map_or(Verdict::Unknown, Outcome::verdict);
        self.is_in_doubt |= verdict == Verdict::Unknown;
        tried.is_some_and(|tried| is_repaired(&tried, &self.tolerated))
    }

    /// C's memory orders alone, with `seq_cst` only where an acquire or a release will not do.
    fn weakest_orders(&mut self) -> Option<Vec<Change>> {
        let outcome = &self.inquiry.outcome;
        let mut changes = ordering_changes(outcome);
        if !changes.is_empty() && self.forbids(&changes) {
            return Some(self.irreducible(&changes));
        }
        let sequential = sequential_changes(outcome);
        // The last changes are the first to be dropped.
        changes.extend_from_slice(&sequential);
        (!sequential.is_empty() && self.forbids(&changes)).then(|| self.irreducible(&changes))
    }

    /// A part of `all` from which no change can be dropped. Most can, so they go many at a time, the
    /// last first.
    fn irreducible(&mut self, all: &[Change]) -> Vec<Change> {
        let mut kept = all.to_vec();
        let mut pending = vec![all];
        while let Some(doubted) = pending.pop() {
            let mut rest = kept.clone();
            rest.retain(|change| !doubted.contains(change));
            if doubted.len() < all.len() && self.forbids(&rest) {
                kept = rest;
            } else if doubted.len() > 1 {
                let (early, late) = doubted.split_at(doubted.len() / 2);
                pending.extend([early, late]);
            }
        }
        kept
    }

    /// Tries every set of each size in turn, for as long as those are few.
    fn smallest(
        &mut self,
        all: &[Change],
        irreducible: Vec<Change>,
    ) -> (Vec<Vec<Change>>, Economy) {
        let events = self.inquiry.outcome.pre.events.len();
        // Each trial of a large test takes a while.
        let mut trials = MOST_TRIALS / (1 + (events / 64).pow(2) * 4);
        for size in 1..=irreducible.len() {
            let sets: Vec<_> = all
                .iter()
                .cloned()
                .combinations(size)
                .take(trials + 1)
                .collect();
            if sets.len() > trials {
                if size < irreducible.len() {
                    return (vec![irreducible], Economy::Irreducible);
                }
                break;
            }
            trials -= sets.len();
            let forbidding = sets.into_iter().filter(|changes| self.forbids(changes));
            let found: Vec<_> = forbidding.take(MOST_REPAIRS).collect();
            if !found.is_empty() {
                return (found, Economy::Smallest);
            }
        }
        (vec![irreducible], Economy::Smallest)
    }

    /// Makes each barrier the first of `barriers` that will do.
    fn weaken(&mut self, changes: &mut [Change], barriers: &[Barrier]) {
        for index in 0..changes.len() {
            let Change::Insert(strongest, gap) = changes[index] else {
                continue;
            };
            for &barrier in barriers {
                changes[index] = Change::Insert(barrier, gap);
                if barrier == strongest || self.forbids(changes) {
                    break;
                }
            }
        }
    }

    /// `changes`, with an acquire, a release or both in place of each barrier that allows it.
    fn with_ordered_accesses(&mut self, changes: &[Change]) -> Vec<Change> {
        let mut kept = changes.to_vec();
        for change in changes {
            let Change::Insert(_, gap) = *change else {
                continue;
            };
            for substitute in self.substitutes(gap) {
                let replace = |own: &Change| {
                    if own == change {
                        substitute.clone()
                    } else {
                        vec![own.clone()]
                    }
                };
                let tried: Vec<Change> = kept.iter().flat_map(replace).unique().collect();
                if self.forbids(&tried) {
                    kept = tried;
                    break;
                }
            }
        }
        if kept == changes {
            kept
        } else {
            self.irreducible(&kept)
        }
    }

    /// What might do the work of a barrier at `gap`: a release of a write that follows, an acquire
    /// of a read that precedes, or a release and an acquire on either side of it.
    fn substitutes(&self, gap: Gap) -> Vec<Vec<Change>> {
        let threads = &self.inquiry.outcome.test.program().threads;
        let Some(sides) = threads.iter().find_map(|thread| thread.around(gap)) else {
            return Vec::new();
        };
        let procedure = |span| threads.iter().find_map(|thread| thread.procedure_of(span));
        let home = procedure(gap.span());
        let is_at_home = |&&span: &&Span| home.is_none() || procedure(span) == home;
        let near = |ordering, spans: &[Span]| {
            let spans = spans.iter().filter(is_at_home).take(NEIGHBOURS);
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
