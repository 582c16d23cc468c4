//! Encodes the four clauses of legality (see `docs/semantics.md`) as formulas.
//!
//! Each formula is the symbolic form of what `model::Judge` computes, and can be requested
//! separately. The `lift` operator, which extends edges to whole transactions, is left out of an
//! axiom only if it can only make the axiom forbid more. The smaller form then follows from the
//! full axiom, and so loses no execution.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::relations::{RecursionEncoding, SymbolicExecution, SymbolicRelations};
use super::transactions::SymbolicTransaction;
use crate::base::deadline::StopReason;
use crate::base::id::{Id, IdVec};
use crate::execution::{LayoutRelation, Link, Primitive, Tag, TxId};
use crate::model::{AxiomId, CompiledModel, FlagId, NodeId};
use crate::sat::{Circuit, Lit, Matrix, literal_at};

/// The encoder of the conditions under which a symbolic execution is legal in one model.
pub(crate) struct LegalityEncoder<'a> {
    model: &'a CompiledModel,
    execution: Rc<dyn SymbolicExecution + 'a>,
    recursion: RecursionEncoding,
    /// The transitive closure of the `causal` relation, which determines the events that an aborted
    /// transaction depends on. It is `None` until it is first needed.
    causal_closure: Option<Matrix>,
    /// The encodings of the model on each set of events that must satisfy the axioms. The key is an
    /// aborted transaction for the events that it causally depends on, or `None` for all events
    /// outside aborted undoable transactions.
    validity_contexts: BTreeMap<Option<TxId>, ValidityContext<'a>>,
    /// Literals that are true if a `let rec` in the model's causal happens-before relation `chb`
    /// has not reached its fixed point within the encoded number of iterations.
    unconverged_literals: Vec<Lit>,
}

/// The encoding of a model on one set of events that must satisfy the axioms.
struct ValidityContext<'a> {
    /// The literal that is true if the set of events must satisfy the axioms. The causal history of
    /// a transaction must do so only if the transaction is undoable, is aborted and has events.
    must_be_valid: Lit,
    /// The model's relations, with `lift` encoded in full, restricted to the events that are being
    /// checked.
    lifted_relations: SymbolicRelations<'a>,
    /// The model's relations on the events that are being checked, with `lift(r)` treated as `r`,
    /// which gives a much smaller encoding.
    unlifted_relations: SymbolicRelations<'a>,
    /// For each axiom, the form in which the formula requires it so far on the events that are
    /// being checked.
    required_forms: IdVec<AxiomId, RequiredAxiomForm>,
}

/// The form in which the formula requires an axiom so far: not at all, weakened, or in full.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RequiredAxiomForm {
    Nothing,
    /// The formula requires the axiom with each `lift(r)` replaced by `r`, which is weaker than the
    /// whole axiom.
    Unlifted,
    Whole,
}

impl<'a> LegalityEncoder<'a> {
    pub fn new(
        model: &'a CompiledModel,
        execution: Rc<dyn SymbolicExecution + 'a>,
        recursion: RecursionEncoding,
    ) -> Self {
        Self {
            model,
            execution,
            recursion,
            causal_closure: None,
            validity_contexts: BTreeMap::new(),
            unconverged_literals: Vec::new(),
        }
    }

    fn has_transactions(&self) -> bool {
        !self.execution.forest().transactions.is_empty()
    }

    /// Returns literals of which at least one is true whenever a `let rec` has not reached its
    /// fixed point within the encoded number of iterations.
    pub fn unconverged(&self) -> impl Iterator<Item = Lit> + '_ {
        self.validity_contexts
            .values()
            .flat_map(|context| &context.lifted_relations.unconverged_literals)
            .chain(&self.unconverged_literals)
            .copied()
    }

    /// Returns the literal that is true if no `rf` or dependency edge leads from an aborted event
    /// to an access that is not aborted, and likewise for the events of aborted undoable
    /// transactions.
    pub fn no_edge_escapes_abort(&self, circuit: &mut Circuit) -> Lit {
        if !self.has_transactions() {
            return Lit::TRUE;
        }
        let forest = self.execution.forest();
        let exempt = self
            .execution
            .given(Primitive::Link(Link::Suspension), circuit);
        let mut escapes = Vec::new();
        let dependencies = Link::DEPENDENCIES.map(Primitive::Link);
        for primitive in dependencies.into_iter().chain([Primitive::Rf]) {
            for (from, to, edge) in self.execution.given(primitive, circuit).pairs() {
                for set in [&forest.aborted, &forest.undone] {
                    escapes.push(circuit.all([
                        edge,
                        set[from],
                        !set[to],
                        forest.memory_accesses[to],
                        !exempt.get(from, to),
                    ]));
                }
            }
        }
        !circuit.any(escapes)
    }

    /// Returns the literal that is true if the axioms hold outside aborted undoable transactions.
    /// With `history_of`, tests the causal history of that transaction instead, if it is aborted
    /// and undoable. The axioms then count as fully required, so `strengthen` adds no more of them.
    pub fn axioms_hold_literal(
        &mut self,
        history_of: Option<TxId>,
        circuit: &mut Circuit,
    ) -> Result<Lit, StopReason> {
        let schedule = self.model.schedule(self.has_transactions());
        let context = self.validity_context(history_of, circuit)?;
        let mut valid = Lit::TRUE;
        context.required_forms.fill(RequiredAxiomForm::Whole);
        for &check in schedule.axioms.iter() {
            if valid != Lit::FALSE && context.must_be_valid != Lit::FALSE {
                let holds = context
                    .lifted_relations
                    .passes_check_literal(check, circuit)?;
                valid = circuit.and(valid, holds);
            }
        }
        Ok(circuit.or(!context.must_be_valid, valid))
    }

    /// Returns the literal that is true if `flag` is raised, ignoring the events of aborted
    /// undoable transactions.
    pub fn raises_flag_literal(
        &mut self,
        flag: FlagId,
        circuit: &mut Circuit,
    ) -> Result<Lit, StopReason> {
        let check = self.model.schedule(self.has_transactions()).flags[flag];
        self.validity_context(None, circuit)?
            .lifted_relations
            .passes_check_literal(check, circuit)
    }

    /// Returns the encoding of the model's `node` on the events outside aborted undoable
    /// transactions.
    pub(super) fn relation(
        &mut self,
        node: NodeId,
        circuit: &mut Circuit,
    ) -> Result<Rc<Matrix>, StopReason> {
        self.validity_context(None, circuit)?
            .lifted_relations
            .node_matrix(node, circuit)
    }

    /// Adds a stronger form of `axiom` to the formula: first with `lift(r)` replaced by `r`, if
    /// that is weaker, and on the next call the whole axiom. Returns `false` if the whole axiom was
    /// already required.
    pub fn strengthen_axiom(
        &mut self,
        axiom: AxiomId,
        history_of: Option<TxId>,
        circuit: &mut Circuit,
    ) -> Result<bool, StopReason> {
        let model = self.model;
        let has_transactions = self.has_transactions();
        let context = self.validity_context(history_of, circuit)?;
        let holds = match context.required_forms[axiom] {
            RequiredAxiomForm::Whole => return Ok(false),
            // Which axiom fails depends on how the model's `with ... from` choices are resolved, so
            // a model that has any needs all its axioms at once.
            _ if !model.rules.choices.is_empty() => {
                self.axioms_hold_literal(history_of, circuit)?
            }
            RequiredAxiomForm::Nothing
                if has_transactions && model.is_weaker_without_lift(axiom) =>
            {
                context.required_forms[axiom] = RequiredAxiomForm::Unlifted;
                let holds = context
                    .unlifted_relations
                    .passes_check_literal(model.schedule(false).axioms[axiom], circuit)?;
                circuit.or(!context.must_be_valid, holds)
            }
            _ => {
                context.required_forms[axiom] = RequiredAxiomForm::Whole;
                let holds = context.lifted_relations.passes_check_literal(
                    model.schedule(has_transactions).axioms[axiom],
                    circuit,
                )?;
                circuit.or(!context.must_be_valid, holds)
            }
        };
        circuit.require(holds);
        Ok(true)
    }

    fn validity_context(
        &mut self,
        history_of: Option<TxId>,
        circuit: &mut Circuit,
    ) -> Result<&mut ValidityContext<'a>, StopReason> {
        let context = match self.validity_contexts.remove(&history_of) {
            Some(context) => context,
            None => self.new_validity_context(history_of, circuit)?,
        };
        Ok(self.validity_contexts.entry(history_of).or_insert(context))
    }

    fn new_validity_context(
        &mut self,
        history_of: Option<TxId>,
        circuit: &mut Circuit,
    ) -> Result<ValidityContext<'a>, StopReason> {
        let execution = Rc::clone(&self.execution);
        let forest = execution.forest();
        let tx = history_of.map(|tx| &forest.transactions[tx.index()]);
        let must_be_valid = tx.map_or(Lit::TRUE, |tx| {
            let has_events = circuit.any(tx.contained_events.iter().map(|&(_, held)| held));
            circuit.all([tx.self_or_ancestor_aborts, tx.undoable, has_events])
        });
        let kept = match tx {
            Some(tx) if must_be_valid != Lit::FALSE => self.causal_history(tx, circuit)?,
            _ => forest
                .undone
                .iter()
                .map(|&undone| circuit.simplify(!undone))
                .collect(),
        };
        let within = kept.iter().any(|&lit| lit != Lit::TRUE).then_some(kept);
        let relations = || {
            SymbolicRelations::new(
                self.model,
                Rc::clone(&execution),
                within.clone(),
                self.recursion,
            )
        };
        Ok(ValidityContext {
            must_be_valid,
            lifted_relations: relations(),
            unlifted_relations: relations().without_lift(),
            required_forms: IdVec::filled(
                RequiredAxiomForm::Nothing,
                self.model.rules.axioms.len(),
            ),
        })
    }

    /// Returns, for each event, the literal that is true if the event is in the causal history of
    /// `tx`: its own accesses, their causes, the initial writes and the fences.
    fn causal_history(
        &mut self,
        tx: &SymbolicTransaction,
        circuit: &mut Circuit,
    ) -> Result<Vec<Lit>, StopReason> {
        let execution = Rc::clone(&self.execution);
        let forest = execution.forest();
        let is_own = |event: usize| {
            circuit.and(
                forest.memory_accesses[event],
                literal_at(&tx.contained_events, event),
            )
        };
        let own: Vec<Lit> = (0..forest.memory_accesses.len()).map(is_own).collect();
        let initial = execution.given(Primitive::Tagged(Tag::Initial), circuit);
        let causal_closure = match self.causal_closure.take() {
            Some(causal_closure) => causal_closure,
            None => self.encode_causal_closure(circuit)?,
        };
        let mut history = Vec::new();
        for (event, effects) in causal_closure.rows.iter().enumerate() {
            let mut reasons = vec![
                own[event],
                initial.get(event, event),
                !forest.memory_accesses[event],
            ];
            for &(effect, is_cause) in effects {
                reasons.push(circuit.and(is_cause, own[effect]));
            }
            history.push(circuit.any(reasons));
        }
        self.causal_closure = Some(causal_closure);
        Ok(history)
    }

    /// Encodes the transitive closure of `causal`: the union of `rf`, `addr` and `data` with those
    /// `chb`, `po-loc` and `ctrl` edges that do not lead out of the aborted events.
    fn encode_causal_closure(&mut self, circuit: &mut Circuit) -> Result<Matrix, StopReason> {
        let execution = Rc::clone(&self.execution);
        let forest = execution.forest();
        let [po, same_cell, ctrl, addr, data, rf] = [
            Primitive::Layout(LayoutRelation::Po),
            Primitive::Layout(LayoutRelation::SameCell),
            Primitive::Link(Link::Ctrl),
            Primitive::Link(Link::Addr),
            Primitive::Link(Link::Data),
            Primitive::Rf,
        ]
        .map(|primitive| execution.given(primitive, circuit));
        let po_loc = po.map(|from, to, lit| circuit.and(lit, same_cell.get(from, to)));
        let mut order = ctrl
            .restricted(&forest.memory_accesses, circuit)
            .union(&po_loc, circuit);
        if let Some(chb) = &self.model.chb {
            let mut relations =
                SymbolicRelations::new(self.model, Rc::clone(&execution), None, self.recursion);
            order = order.union(&*relations.node_matrix(chb.node, circuit)?, circuit);
            self.unconverged_literals
                .append(&mut relations.unconverged_literals);
        }
        let order = order.map(|from, to, lit| {
            let is_dropped = circuit.and(forest.aborted[from], !forest.aborted[to]);
            circuit.and(lit, !is_dropped)
        });
        let edges = [&order, &addr, &data, &rf]
            .into_iter()
            .flat_map(Matrix::pairs);
        Matrix::from_pairs(order.size(), edges, circuit).transitive_closure(circuit)
    }
}
