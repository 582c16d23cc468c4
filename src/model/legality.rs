//! Decides whether an execution with transactions is legal under a model. `docs/semantics.md` lists
//! the four clauses of legality (the paper's Definition 3.8).
//!
//! This is the reference against which the engines are checked, and it works on complete
//! executions. It prunes only in the search over a model's `with ... from` choices: a partial
//! selection is dropped only if it fails an axiom that no extension of it can satisfy.

use super::compiled::{CompiledCheck, CompiledModel};
use super::dag::ChoiceId;
use super::evaluate::{ChoiceOption, Evaluator};
use super::lazy::LazyEvaluator;
use super::rules::{AxiomId, FlagId, Property, WithFromChoice};
use crate::base::deadline::{Deadline, StopReason};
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
    let leaves = |set: &BitSet| {
        set.contains(from) && !set.contains(to) && execution.memory_accesses.contains(to)
    };
    let clause = if leaves(&forest.aborted_events) {
        Some(3)
    } else {
        leaves(&forest.undone_events).then_some(4)
    };
    clause.filter(|_| !execution.link(Link::Suspension).contains(from, to))
}

/// The result of a search over the options of a model's `with ... from` choices. A failure
/// describes the last combination of options that was tried.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ChoiceSearchOutcome {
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
    pub relation_values: Evaluator,
    /// The transitive closure of the `causal` relation, which determines the events that an aborted
    /// transaction depends on, as `compute_causal_closure` last computed it.
    causal_closure: Relation,
    lazy_evaluator: LazyEvaluator,
}

impl<'a> LegalityChecker<'a> {
    pub fn new(model: &'a CompiledModel, deadline: &'a Deadline) -> Self {
        Self {
            model,
            deadline,
            relation_values: Evaluator::default(),
            causal_closure: Relation::default(),
            lazy_evaluator: LazyEvaluator::new(&model.rules.dag),
        }
    }

    /// Returns the first reason found why `execution` is illegal, or `None` if it is legal.
    pub fn first_violation(
        &mut self,
        execution: &Execution,
    ) -> Result<Option<Violation>, StopReason> {
        if let Some(violation) = Self::first_edge_out_of_aborted(execution) {
            return Ok(Some(violation));
        }
        if let Some(axiom) =
            self.failed_axiom(execution, Self::events_not_undone(execution).as_ref())?
        {
            return Ok(Some(Violation::Axiom {
                axiom,
                history_of: None,
            }));
        }
        self.causal_history_violation(execution)
    }

    /// Returns a violation for the first `rf` or dependency edge that leads out of the aborted
    /// events, or out of the events of aborted undoable transactions.
    pub fn first_edge_out_of_aborted(execution: &Execution) -> Option<Violation> {
        let links = Link::DEPENDENCIES.map(|link| (Some(link), execution.link(link)));
        for from in execution.transactions.aborted_events.iter() {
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
    pub fn events_not_undone(execution: &Execution) -> Option<BitSet> {
        let undone = &execution.transactions.undone_events;
        (!undone.is_empty()).then(|| BitSet::full(execution.event_count()).without(undone))
    }

    /// Returns a violation if an axiom fails on some aborted undoable transaction together with the
    /// events that it causally depends on.
    pub fn causal_history_violation(
        &mut self,
        execution: &Execution,
    ) -> Result<Option<Violation>, StopReason> {
        if execution.transactions.undone_events.is_empty() {
            return Ok(None);
        }
        self.compute_causal_closure(execution);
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
        self.compute_causal_closure(execution);
        self.history_from_causal_closure(execution, tx)
    }

    /// Computes and returns the transitive closure of `causal`: the union of `rf`, `addr` and
    /// `data` with those `chb`, `po-loc` and `ctrl` edges that do not lead out of the aborted
    /// events.
    pub fn compute_causal_closure(&mut self, execution: &Execution) -> &Relation {
        let aborted = &execution.transactions.aborted_events;
        self.causal_closure.clone_from(execution.link(Link::Ctrl));
        self.causal_closure.restrict(&execution.memory_accesses);
        if let Some(chb) = &self.model.chb {
            self.relation_values
                .run(&self.model.rules.dag, &chb.steps, execution, None);
            self.causal_closure
                .union_with(&self.relation_values[chb.node]);
        }
        for from in 0..execution.event_count() {
            for to in 0..execution.event_count() {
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
    /// and the fences. `compute_causal_closure` must have been called on `execution` first.
    fn history_from_causal_closure(&self, execution: &Execution, tx: TxId) -> BitSet {
        let mut own = execution.transactions[tx].contained_events.clone();
        own.intersect_with(&execution.memory_accesses);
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
        (0..execution.event_count()).filter(kept).collect()
    }

    /// Returns whether the legal `execution` raises `flag`, under some resolution of the model's
    /// `with ... from` choices that satisfies the axioms.
    pub fn raises_flag(&mut self, execution: &Execution, flag: FlagId) -> Result<bool, StopReason> {
        self.relation_values.selected_options = IdVec::default();
        let within = Self::events_not_undone(execution);
        Ok(
            self.search_choice_options(execution, within.as_ref(), Some(flag))?
                == ChoiceSearchOutcome::Accepted,
        )
    }

    /// Returns the members of `flags` that the legal `execution` raises.
    pub fn raised_flags(
        &mut self,
        execution: &Execution,
        flags: &[FlagId],
    ) -> Result<Vec<FlagId>, StopReason> {
        let mut raised = Vec::new();
        if !self.model.rules.choices.is_empty() {
            for &flag in flags {
                raised.extend(self.raises_flag(execution, flag)?.then_some(flag));
            }
            return Ok(raised);
        }
        let dag = &self.model.rules.dag;
        let checks = &self
            .model
            .schedule(!execution.transactions.is_empty())
            .flags;
        let within = Self::events_not_undone(execution);
        self.lazy_evaluator.reset();
        for &flag in flags {
            self.lazy_evaluator.evaluate(
                &mut self.relation_values,
                dag,
                checks[flag].relation,
                execution,
                within.as_ref(),
            );
            raised.extend(checks[flag].holds(&self.relation_values).then_some(flag));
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
        (is_of_pairs && self.raises_flag(execution, flag).ok()?)
            .then(|| self.relation_values[check.relation].pairs().next())?
    }

    fn is_flag_raised(
        &mut self,
        execution: &Execution,
        within: Option<&BitSet>,
        flag: FlagId,
    ) -> bool {
        let schedule = self.model.schedule(!execution.transactions.is_empty());
        self.relation_values.run(
            &self.model.rules.dag,
            &schedule.flag_steps,
            execution,
            within,
        );
        schedule.flags[flag].holds(&self.relation_values)
    }

    /// Returns an axiom that fails on the events `within`, or `None` if some resolution of the
    /// model's `with ... from` choices satisfies all the axioms. Leaves `values` as they were for
    /// the last resolution tried.
    pub fn failed_axiom(
        &mut self,
        execution: &Execution,
        within: Option<&BitSet>,
    ) -> Result<Option<AxiomId>, StopReason> {
        self.relation_values.selected_options = IdVec::default();
        Ok(match self.search_choice_options(execution, within, None)? {
            ChoiceSearchOutcome::Rejected(axiom) => Some(axiom),
            ChoiceSearchOutcome::Accepted | ChoiceSearchOutcome::FlagNotRaised => None,
        })
    }

    /// Searches for a way to resolve the remaining `with ... from` choices that satisfies the
    /// axioms, and that raises the `wanted` flag if one is given.
    fn search_choice_options(
        &mut self,
        execution: &Execution,
        within: Option<&BitSet>,
        wanted: Option<FlagId>,
    ) -> Result<ChoiceSearchOutcome, StopReason> {
        let model = self.model;
        let schedule = model.schedule(!execution.transactions.is_empty());
        self.relation_values
            .run(&model.rules.dag, &schedule.axiom_steps, execution, within);
        let next_picks = self.next_choice_options(execution.event_count());
        // While the `with ... from` choices are only partly resolved, a failing axiom counts only
        // if resolving them further cannot make it hold.
        let is_final = |check: &CompiledCheck| {
            let polarity = model.choice_polarities[check.relation];
            let may_recover = if check.negated {
                polarity.may_grow
            } else {
                polarity.may_shrink
            };
            next_picks.is_empty() || !may_recover
        };
        if let Some(axiom) = schedule
            .axioms
            .find_id(|check| is_final(check) && !check.holds(&self.relation_values))
        {
            return Ok(ChoiceSearchOutcome::Rejected(axiom));
        }
        if next_picks.is_empty()
            && wanted.is_none_or(|flag| self.is_flag_raised(execution, within, flag))
        {
            return Ok(ChoiceSearchOutcome::Accepted);
        }
        let mut outcome = ChoiceSearchOutcome::FlagNotRaised;
        for picks in next_picks {
            self.deadline.check()?;
            self.relation_values.selected_options = picks;
            outcome = self.search_choice_options(execution, within, wanted)?;
            if outcome == ChoiceSearchOutcome::Accepted {
                break;
            }
        }
        Ok(outcome)
    }

    /// Returns each way to resolve the `with ... from` choices one step further, by ordering one
    /// more pair or starting the next choice. Returns nothing if all are resolved.
    fn next_choice_options(&self, size: usize) -> Vec<IdVec<ChoiceId, ChoiceOption>> {
        let picks = &self.relation_values.selected_options;
        let choices = &self.model.rules.choices;
        if let Some((last, ChoiceOption::Order(order))) = picks.entries().next_back()
            && let WithFromChoice::Order { among } = choices[last]
            && let Some((a, b)) = self.relation_values[among]
                .pairs()
                .find(|&(a, b)| a != b && !order.contains(a, b) && !order.contains(b, a))
        {
            let extend = |(from, to)| {
                let mut order = order.clone();
                let mut picks = picks.clone();
                order.insert(from, to);
                order.close_transitively();
                debug_assert!(order.is_irreflexive(), "a picked order is strict");
                picks[last] = ChoiceOption::Order(order);
                picks
            };
            return [(a, b), (b, a)].map(extend).into();
        }
        let with = |pick| picks.iter().cloned().chain([pick]).collect();
        match choices.get(picks.next_id().index()) {
            None => Vec::new(),
            Some(WithFromChoice::Order { .. }) => {
                vec![with(ChoiceOption::Order(Relation::new(size)))]
            }
            Some(&WithFromChoice::OneOf(count)) => (0..count)
                .map(|taken| with(ChoiceOption::Alternative(taken)))
                .collect(),
        }
    }
}
