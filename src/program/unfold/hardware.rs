//! The features that hardware transactions add to ordinary transactions: barriers at their
//! boundaries, and rules for suspension.
//!
//! Boundary events and suspension links are created only for a model that mentions them, so they
//! cannot change any other model's verdict. Under every model, a suspended store to memory that its
//! transaction has accessed aborts the transaction.

use super::cells::CellPlan;
use super::state::ThreadState;
use super::thread::ThreadRunner;
use super::tree::TransactionTree;
use super::unfolder::Unfolder;
use crate::base::error::Warning;
use crate::execution::{AccessId, Link, Tag, Tags};
use crate::program::pre_execution::{GuardedAccess, GuardedLink};
use crate::program::term::Terms;
use crate::program::{AccessGrouping, BinaryOp, CompareOp, Cond, Op, Term, TransactionForm};

const SUSPENDED_USE_WARNING: &str = "this suspended access uses a value of its transaction, which this \
    model forbids if the transaction aborts (clause 3); Power allows it, and so does ppc-htm";

impl ThreadRunner<'_, '_> {
    fn thread_has_suspension(&self) -> bool {
        self.code.ops.iter().any(|(op, _)| *op == Op::Suspend)
    }

    fn needs_boundary_events(&self, state: &ThreadState) -> bool {
        let is_outermost = state
            .transaction_frames
            .iter()
            .rev()
            .nth(1)
            .is_none_or(|outer| outer.transaction == Term::ZERO);
        self.unfolder.settings.needs_transaction_boundaries && is_outermost
    }

    /// Adds a barrier event at the start of an outermost transaction, if the model needs one.
    ///
    /// A model infers most boundaries from the accesses on either side. It needs events only for a
    /// transaction with no access, and in a thread whose suspended accesses lie between the
    /// boundaries.
    pub fn add_transaction_start_barrier(&mut self, state: &ThreadState) {
        if self.needs_boundary_events(state) && self.thread_has_suspension() {
            self.add_access(
                state,
                Tags::TRANSACTION_BOUNDARY,
                AccessGrouping::Nothing,
                state.guard,
            );
        }
    }

    /// Adds a barrier event at the end of an outermost transaction, if the model orders accesses
    /// around transactions and cannot infer this transaction's end from its accesses.
    pub fn add_transaction_end_barrier(&mut self, state: &ThreadState) {
        let Some(frame) = state
            .transaction_frames
            .last()
            .filter(|_| self.needs_boundary_events(state))
        else {
            return;
        };
        let is_seen_anyway = if self.thread_has_suspension() {
            Cond::FALSE
        } else {
            frame.has_accessed
        };
        let guard = self.unfolder.terms.and_not(state.guard, is_seen_anyway);
        if guard != Cond::FALSE {
            self.add_access(
                state,
                Tags::TRANSACTION_BOUNDARY,
                AccessGrouping::Nothing,
                guard,
            );
        }
    }

    /// Returns the transaction whose abort ends the control dependency of a branch on the value
    /// that `source` read. On hardware, an abort also undoes a suspended branch on a transactional
    /// read.
    pub fn control_dependency_scope(&self, state: &ThreadState, source: AccessId) -> Term {
        let is_undone_too = self.unfolder.settings.needs_suspension_links
            && self.unfolder.accesses[source].transaction != Term::ZERO;
        if is_undone_too {
            state.transaction_even_if_suspended()
        } else {
            state.transaction()
        }
    }

    /// Updates the innermost open transaction or suspension after the access `id`. Records that the
    /// transaction has made an access, or that the access is made during a suspension and may
    /// conflict with the suspended transaction.
    pub fn record_access_in_frame(&mut self, state: &mut ThreadState, id: AccessId) {
        let suspended = state.transaction_even_if_suspended();
        let Some(frame) = state.transaction_frames.last_mut() else {
            return;
        };
        if frame.transaction != Term::ZERO {
            let access = &self.unfolder.accesses[id];
            let is_certain = access.guard == state.guard;
            frame.has_accessed = if is_certain {
                Cond::TRUE
            } else {
                self.unfolder.terms.or(frame.has_accessed, access.guard)
            };
            return;
        }
        self.unfolder.suspended_accesses.push((id, suspended));
        if self.unfolder.accesses[id].tags.has(Tag::Write)
            && self.unfolder.has_hardware_transaction()
        {
            let collides = self.unfolder.overlaps_transaction_accesses(id, suspended);
            frame.has_stored_to_tx_footprint = self
                .unfolder
                .terms
                .or(frame.has_stored_to_tx_footprint, collides);
        }
    }
}

impl Unfolder<'_> {
    fn has_hardware_transaction(&self) -> bool {
        self.program
            .transactions
            .iter()
            .any(|tx| matches!(tx.form, TransactionForm::Hardware))
    }

    /// Returns the condition under which `store` overlaps memory that `transaction` has accessed so
    /// far.
    fn overlaps_transaction_accesses(&mut self, store: AccessId, transaction: Term) -> Cond {
        let store = &self.accesses[store];
        let mut hits = Vec::new();
        for earlier in self.accesses.iter().filter(|earlier| earlier.length > 0) {
            let is_own = self.terms.equal(earlier.transaction, transaction);
            if is_own != Cond::FALSE {
                let overlaps = accesses_overlap(earlier, store, &mut self.terms);
                hits.push(
                    self.terms
                        .all(&[is_own, earlier.guard, store.guard, overlaps]),
                );
            }
        }
        self.terms.any(&hits)
    }

    /// Adds [`Link::Suspension`] edges if the model asks for them. Otherwise warns about each
    /// suspended access that uses a value of its hardware transaction, which those edges would have
    /// allowed.
    pub(super) fn link_suspensions(&mut self, plan: &mut CellPlan, tree: &TransactionTree) {
        for (access, transaction) in std::mem::take(&mut self.suspended_accesses) {
            let links = self.suspension_links(access, transaction, plan, tree);
            if self.settings.needs_suspension_links {
                plan.links.extend(links);
            } else if self.has_hardware_transaction()
                && self.uses_transactional_value(access, &links, plan)
            {
                self.warnings.push(Warning::new(
                    self.accesses[access].span,
                    SUSPENDED_USE_WARNING,
                ));
            }
        }
        self.warnings.dedup();
    }

    fn suspension_links(
        &mut self,
        access: AccessId,
        transaction: Term,
        plan: &CellPlan,
        tree: &TransactionTree,
    ) -> Vec<GuardedLink> {
        let thread = self.accesses[access].site.thread;
        let mut links = Vec::new();
        let mut is_overwritten = vec![Cond::FALSE; plan.cells.len()];
        let earlier = self
            .accesses
            .entries()
            .rev()
            .filter(|&(id, own)| id < access && own.site.thread == thread);
        for (id, own) in earlier {
            let is_inside =
                tree.is_same_or_descendant(own.transaction, transaction, &mut self.terms);
            if is_inside == Cond::FALSE {
                continue;
            }
            for from in plan.events_of(id) {
                let guarded = &plan.events[from];
                let mut is_shown = is_inside;
                if let Some(cell) = guarded.event.cell.filter(|_| guarded.event.writes()) {
                    let hidden = &mut is_overwritten[cell.0 as usize];
                    is_shown = self.terms.and_not(is_inside, *hidden);
                    let hides = self.terms.and(is_inside, guarded.guard);
                    *hidden = self.terms.or(*hidden, hides);
                }
                links.extend(plan.events_of(access).map(|to| GuardedLink {
                    kind: Link::Suspension,
                    from,
                    to,
                    cond: is_shown,
                }));
            }
        }
        links
    }

    fn uses_transactional_value(
        &self,
        access: AccessId,
        links: &[GuardedLink],
        plan: &CellPlan,
    ) -> bool {
        let is_shown = |event| links.iter().any(|shown| shown.from == event);
        // The control dependency of a branch inside the transaction ends when the transaction
        // aborts, so only other dependencies count.
        let depends = self.links.iter().any(|link| {
            link.to == access
                && Link::DEPENDENCIES.contains(&link.link)
                && link.branch_transaction == Term::ZERO
                && plan.events_of(link.from).any(is_shown)
        });
        let may_read = |link: &GuardedLink| {
            let write = plan.events[link.from].event;
            let read = plan.events[link.to].event;
            write.writes() && read.reads() && write.cell == read.cell
        };
        depends || links.iter().any(may_read)
    }
}

fn accesses_overlap(a: &GuardedAccess, b: &GuardedAccess, terms: &mut Terms) -> Cond {
    let mut starts_before_end_of = |first: &GuardedAccess, second: &GuardedAccess| {
        let end = terms.binary_with_constant(BinaryOp::Add, second.address, second.length.into());
        terms.compare(CompareOp::Below, first.address, end)
    };
    let both = [starts_before_end_of(a, b), starts_before_end_of(b, a)];
    let overlap = terms.all(&both);
    terms.mark_decided_early(overlap)
}
