//! Decides whether an execution with transactions is legal under a model. `docs/semantics.md` lists
//! the four clauses of legality (the paper's Definition 3.8).
//!
//! This is the reference against which the engines are checked, and it works on complete
//! executions. It prunes only in the search over a model's `with ... from` choices: a partial
//! selection is dropped only if it fails an axiom that no extension of it can satisfy.

use super::compiled::{CompiledCheck, CompiledModel};
use super::dag::ChoiceId;
use super::evaluate::{Evaluator, Pick};
use super::lazy::LazyEvaluator;
use super::rules::{AxiomId, Choice, FlagId, Property};
use crate::base::deadline::{Deadline, Stop};
use crate::base::id::{Id, IdVec};
use crate::base::relation::{BitSet, Relation};
use crate::execution::{Execution, Link, Tag, TxId};

/// The reason why an execution is illegal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Violation {
    /// An axiom fails on the events outside aborted undoable transactions or, if `history_of` is
    /// set, on that transaction and the events that it causally depends on.
    Axiom {
        axiom: AxiomId,
        history_of: Option<TxId>,
    },
    /// An edge leads out of the aborted events (`clause` is 3), or out of the events of aborted
    /// undoable transactions (`clause` is 4). `link` is the kind of dependency, or `None` for an
    /// `rf` edge.
    EscapingEdge {
        clause: u8,
        link: Option<Link>,
        from: usize,
        to: usize,
    },
}

/// Returns the number of the legality rule that an `rf` or dependency edge from `from` to `to`
/// would break, if any: 3 if it leads out of the aborted events, or 4 if it leads out of the events
/// of aborted undoable transactions.
pub(crate) fn clause_broken_by_edge(execution: &Execution, from: usize, to: usize) -> Option<u8> {
    let forest = &execution.transactions;
    let leaves =
        |set: &BitSet| set.contains(from) && !set.contains(to) && execution.memory.contains(to);
    let clause = if leaves(&forest.aborted) {
        Some(3)
    } else {
        leaves(&forest.undone).then_some(4)
    };
    clause.filter(|_| !execution.link(Link::Suspension).contains(from, to))
}

/// The result of a search over the options of a model's `with ... from` choices. A failure
/// describes the last combination of options that was tried.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PickOutcome {
    /// Some resolution of the `with ... from` choices satisfies all the axioms, and raises the
    /// wanted flag if there is one.
    Accepted,
    /// No resolution of the `with ... from` choices succeeds, and the last one tried fails the
    /// given axiom.
    Rejected(AxiomId),
    /// No resolution of the `with ... from` choices succeeds, and the last one tried satisfies the
    /// axioms but does not raise the wanted flag.
    FlagNotRaised,
}

/// The reference checker that decides whether complete executions are legal under one model.
pub(crate) struct LegalityChecker<'a> {
    model: &'a CompiledModel,
    deadline: &'a Deadline,
    /// The values of the model's relations from the most recent evaluation.
    pub values: Evaluator,
    /// The transitive closure of the `causal` relation, which determines the events that an aborted
    /// transaction depends on, as `derive_causal` last computed it.
    causal_closure: Relation,
    lazy_evaluator: LazyEvaluator,
}

impl<'a> LegalityChecker<'a> {
    pub fn new(model: &'a CompiledModel, deadline: &'a Deadline) -> Self {
        Self {
            model,
            deadline,
            values: Evaluator::default(),
            causal_closure: Relation::default(),
            lazy_evaluator: LazyEvaluator::new(&model.rules.dag),
        }
    }

    /// Returns the first reason found why `execution` is illegal, or `None` if it is legal.
    pub fn violation(&mut self, execution: &Execution) -> Result<Option<Violation>, Stop> {
        if let Some(violation) = Self::first_escaping_edge(execution) {
            return Ok(Some(violation));
        }
        if let Some(axiom) = self.failed_axiom(execution, Self::not_undone(execution).as_ref())? {
            return Ok(Some(Violation::Axiom {
                axiom,
                history_of: None,
            }));
        }
        self.failed_history(execution)
    }

    /// Returns a violation for the first `rf` or dependency edge that leads out of the aborted
    /// events, or out of the events of aborted undoable transactions.
    pub fn first_escaping_edge(execution: &Execution) -> Option<Violation> {
        let links = Link::DEPENDENCIES.map(|link| (Some(link), execution.link(link)));
        for from in execution.transactions.aborted.iter() {
            for (link, relation) in links.into_iter().chain([(None, &execution.rf)]) {
                for to in relation.successors(from) {
                    if let Some(clause) = clause_broken_by_edge(execution, from, to) {
                        return Some(Violation::EscapingEdge {
                            clause,
                            link,
                            from,
                            to,
                        });
                    }
                }
            }
        }
        None
    }

    /// Returns the events outside aborted undoable transactions, on which the axioms are tested.
    /// Returns `None` if those are all the events.
    pub fn not_undone(execution: &Execution) -> Option<BitSet> {
        let undone = &execution.transactions.undone;
        (!undone.is_empty()).then(|| BitSet::full(execution.size()).without(undone))
    }

    /// Returns a violation if an axiom fails on some aborted undoable transaction together with the
    /// events that it causally depends on.
    pub fn failed_history(&mut self, execution: &Execution) -> Result<Option<Violation>, Stop> {
        if execution.transactions.undone.is_empty() {
            return Ok(None);
        }
        self.derive_causal(execution);
        for tx in execution.transactions.aborted_undoable() {
            let history = self.history_from_causal_closure(execution, tx);
            if let Some(axiom) = self.failed_axiom(execution, Some(&history))? {
                return Ok(Some(Violation::Axiom {
                    axiom,
                    history_of: Some(tx),
                }));
            }
        }
        Ok(None)
    }

    /// Returns the causal history of `tx`: its accesses, the events that they causally depend on,
    /// the initial writes and the fences.
    pub fn causal_history(&mut self, execution: &Execution, tx: TxId) -> BitSet {
        self.derive_causal(execution);
        self.history_from_causal_closure(execution, tx)
    }

    /// Computes and returns the transitive closure of `causal`: the union of `rf`, `addr` and
    /// `data` with those `chb`, `po-loc` and `ctrl` edges that do not lead out of the aborted
    /// events.
    pub fn derive_causal(&mut self, execution: &Execution) -> &Relation {
        let aborted = &execution.transactions.aborted;
        self.causal_closure.clone_from(execution.link(Link::Ctrl));
        self.causal_closure.restrict(&execution.memory);
        if let Some(chb) = &self.model.chb {
            self.values
                .run(&self.model.rules.dag, &chb.steps, execution, None);
            self.causal_closure.union_with(&self.values[chb.node]);
        }
        for from in 0..execution.size() {
            for to in 0..execution.size() {
                if aborted.contains(from) && !aborted.contains(to) {
                    self.causal_closure.remove(from, to);
                } else if execution.is_po_loc(from, to) {
                    self.causal_closure.insert(from, to);
                }
            }
        }
        for relation in [
            &execution.rf,
            execution.link(Link::Addr),
            execution.link(Link::Data),
        ] {
            self.causal_closure.union_with(relation);
        }
        self.causal_closure.close_transitively();
        &self.causal_closure
    }

    /// Returns the accesses of `tx`, the events that they causally depend on, the initial writes
    /// and the fences. `derive_causal` must have been called on `execution` first.
    fn history_from_causal_closure(&self, execution: &Execution, tx: TxId) -> BitSet {
        let mut own = execution.transactions[tx].contained_events.clone();
        own.intersect_with(&execution.memory);
        let kept = |&event: &usize| {
            let tags = execution.events[event].tags;
            let is_cause = || {
                self.causal_closure
                    .successors(event)
                    .any(|effect| own.contains(effect))
            };
            tags.has(Tag::Initial)
                || tags.has(Tag::Fence)
                || tags.is_internal()
                || own.contains(event)
                || is_cause()
        };
        (0..execution.size()).filter(kept).collect()
    }

    /// Returns whether the legal `execution` raises `flag`, under some resolution of the model's
    /// `with ... from` choices that satisfies the axioms.
    pub fn raises(&mut self, execution: &Execution, flag: FlagId) -> Result<bool, Stop> {
        self.values.picks = IdVec::default();
        let within = Self::not_undone(execution);
        Ok(self.search_picks(execution, within.as_ref(), Some(flag))? == PickOutcome::Accepted)
    }

    /// Returns the members of `flags` that the legal `execution` raises.
    pub fn raised(&mut self, execution: &Execution, flags: &[FlagId]) -> Result<Vec<FlagId>, Stop> {
        let mut raised = Vec::new();
        if !self.model.rules.choices.is_empty() {
            for &flag in flags {
                raised.extend(self.raises(execution, flag)?.then_some(flag));
            }
            return Ok(raised);
        }
        let dag = &self.model.rules.dag;
        let checks = &self
            .model
            .schedule(!execution.transactions.is_empty())
            .flags;
        let within = Self::not_undone(execution);
        self.lazy_evaluator.reset();
        for &flag in flags {
            self.lazy_evaluator.evaluate(
                &mut self.values,
                dag,
                checks[flag].relation,
                execution,
                within.as_ref(),
            );
            raised.extend(checks[flag].holds(&self.values).then_some(flag));
        }
        Ok(raised)
    }

    /// Returns a pair of events that makes `execution` raise `flag`. Returns `None` if the flag is
    /// not raised or is not of the form `~empty r`, or if the search stops.
    pub fn flagged_pair(&mut self, execution: &Execution, flag: FlagId) -> Option<(usize, usize)> {
        let check = self
            .model
            .schedule(!execution.transactions.is_empty())
            .flags[flag];
        let is_of_pairs = check.negated && check.property == Property::Empty;
        (is_of_pairs && self.raises(execution, flag).ok()?)
            .then(|| self.values[check.relation].pairs().next())?
    }

    fn is_flag_raised(
        &mut self,
        execution: &Execution,
        within: Option<&BitSet>,
        flag: FlagId,
    ) -> bool {
        let schedule = self.model.schedule(!execution.transactions.is_empty());
        self.values.run(
            &self.model.rules.dag,
            &schedule.flag_steps,
            execution,
            within,
        );
        schedule.flags[flag].holds(&self.values)
    }

    /// Returns an axiom that fails on the events `within`, or `None` if some resolution of the
    /// model's `with ... from` choices satisfies all the axioms. Leaves `values` as they were for
    /// the last resolution tried.
    pub fn failed_axiom(
        &mut self,
        execution: &Execution,
        within: Option<&BitSet>,
    ) -> Result<Option<AxiomId>, Stop> {
        self.values.picks = IdVec::default();
        Ok(match self.search_picks(execution, within, None)? {
            PickOutcome::Rejected(axiom) => Some(axiom),
            PickOutcome::Accepted | PickOutcome::FlagNotRaised => None,
        })
    }

    /// Searches for a way to resolve the remaining `with ... from` choices that satisfies the
    /// axioms, and that raises the `wanted` flag if one is given.
    fn search_picks(
        &mut self,
        execution: &Execution,
        within: Option<&BitSet>,
        wanted: Option<FlagId>,
    ) -> Result<PickOutcome, Stop> {
        let model = self.model;
        let schedule = model.schedule(!execution.transactions.is_empty());
        self.values
            .run(&model.rules.dag, &schedule.steps, execution, within);
        let next_picks = self.next_picks(execution.size());
        // While the `with ... from` choices are only partly resolved, a failing axiom counts only
        // if resolving them further cannot make it hold.
        let is_final = |check: &CompiledCheck| {
            let polarity = model.choice_polarities[check.relation];
            let may_recover = if check.negated {
                polarity.grows
            } else {
                polarity.shrinks
            };
            next_picks.is_empty() || !may_recover
        };
        if let Some(axiom) = schedule
            .axioms
            .find(|check| is_final(check) && !check.holds(&self.values))
        {
            return Ok(PickOutcome::Rejected(axiom));
        }
        if next_picks.is_empty()
            && wanted.is_none_or(|flag| self.is_flag_raised(execution, within, flag))
        {
            return Ok(PickOutcome::Accepted);
        }
        let mut outcome = PickOutcome::FlagNotRaised;
        for picks in next_picks {
            self.deadline.check()?;
            self.values.picks = picks;
            outcome = self.search_picks(execution, within, wanted)?;
            if outcome == PickOutcome::Accepted {
                break;
            }
        }
        Ok(outcome)
    }

    /// Returns each way to resolve the `with ... from` choices one step further, by ordering one
    /// more pair or starting the next choice. Returns nothing if all are resolved.
    fn next_picks(&self, size: usize) -> Vec<IdVec<ChoiceId, Pick>> {
        let picks = &self.values.picks;
        let choices = &self.model.rules.choices;
        if let Some((last, Pick::Order(order))) = picks.entries().next_back()
            && let Choice::Order { among } = choices[last]
            && let Some((a, b)) = self.values[among]
                .pairs()
                .find(|&(a, b)| a != b && !order.contains(a, b) && !order.contains(b, a))
        {
            let extend = |(from, to)| {
                let mut order = order.clone();
                let mut picks = picks.clone();
                order.insert(from, to);
                order.close_transitively();
                debug_assert!(order.is_irreflexive(), "a picked order is strict");
                picks[last] = Pick::Order(order);
                picks
            };
            return [(a, b), (b, a)].map(extend).into();
        }
        let with = |pick| picks.iter().cloned().chain([pick]).collect();
        match choices.get(picks.next_id().index()) {
            None => Vec::new(),
            Some(Choice::Order { .. }) => vec![with(Pick::Order(Relation::new(size)))],
            Some(&Choice::OneOf(count)) => (0..count)
                .map(|taken| with(Pick::Alternative(taken)))
                .collect(),
        }
    }
}
