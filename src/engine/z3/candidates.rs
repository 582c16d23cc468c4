//! Encodes the candidate executions of a program as one formula: their paths, transaction outcomes,
//! `rf` and `co`, and the values that follow from those.
//!
//! A read may read from any other write of its cell, and the writes of a cell may come in any order
//! after the initial write. None of the constraints in this file depend on the memory model.

use itertools::Itertools;

use super::relations::SymbolicExecution;
use super::terms::{EncodedTerms, UnconstrainedWord};
use super::transactions::{SymbolicForest, SymbolicTransaction};
use crate::base::deadline::StopReason;
use crate::base::id::{Id, IdVec};
use crate::execution::{Kind, Link, Primitive, TxId};
use crate::program::{Cond, EventId, PreExecution, Term};
use crate::sat::{Circuit, Lit, Matrix, one_hot_literals, total_order};

/// A possible edge: its source event, its target event, and the literal under which it is present.
type GuardedEdge = (usize, usize, Lit);

/// A list of transactions, each with the literal under which it belongs to the list.
type GuardedTransactions = Vec<(TxId, Lit)>;

/// The symbolic execution that stands for all the candidate executions of a program. Its events are
/// numbered as in the pre-execution.
pub(super) struct SymbolicCandidates<'a> {
    pre: &'a PreExecution,
    /// For each event, the literal that is true if the event is executed.
    executed_literals: Vec<Lit>,
    forest: SymbolicForest,
    links: Vec<(Link, GuardedEdge)>,
    pub rf: Matrix,
    pub co: Matrix,
}

impl<'a> SymbolicCandidates<'a> {
    pub fn encode(
        pre: &'a PreExecution,
        terms: &mut EncodedTerms,
        circuit: &mut Circuit,
    ) -> Result<Self, StopReason> {
        let guards = pre.events.iter().map(|event| event.guard);
        let present: Vec<Lit> = guards
            .map(|guard| terms.condition_literal(guard, circuit))
            .collect();
        let mut links = Vec::new();
        for link in &pre.links {
            let from = link.from.index();
            let to = link.to.index();
            let cond = terms.condition_literal(link.cond, circuit);
            links.push((
                link.kind,
                (from, to, circuit.all([cond, present[from], present[to]])),
            ));
        }
        let forest = encode_forest(pre, &present, terms, circuit);
        let mut rf = Vec::new();
        let mut co = Vec::new();
        for cell in pre.cells.iter() {
            let writes: Vec<usize> = cell.writes.iter().map(|write| write.index()).collect();
            for read in &cell.reads {
                rf.extend(encode_rf_choice(read.index(), &writes, &present, circuit));
            }
            co.extend(encode_co_choice(&writes, &present, circuit)?);
            circuit.check_limits(rf.len())?;
        }
        let rf = Matrix::from_pairs(present.len(), rf, circuit);
        let co = Matrix::from_pairs(present.len(), co, circuit);
        Ok(Self {
            pre,
            executed_literals: present,
            forest,
            links,
            rf,
            co,
        })
    }

    /// Constrains each newly encoded value of a read to equal the value of its `rf` source, and
    /// each newly encoded final value to equal that of the location's last write.
    pub fn equate_values_with_writes(
        &self,
        terms: &mut EncodedTerms,
        circuit: &mut Circuit,
    ) -> Result<(), StopReason> {
        while let Some(UnconstrainedWord { read, cell, word }) = terms.unconstrained_words.pop() {
            for &write in &self.pre.cells[cell].writes {
                let is_source = match read {
                    Some(read) => self.supplies_read_value(write, read, circuit),
                    None => self.is_final_write(write, circuit),
                };
                let written = self.pre.events[write].written_value.unwrap_or(Term::ZERO);
                let written = terms.term_word(written, circuit);
                for (&own, &source) in word.iter().zip(written.iter()).dedup() {
                    if own != source {
                        circuit.require_equal(is_source, own, source);
                    }
                }
            }
            circuit.check_limits(0)?;
        }
        circuit.check_limits(0)
    }

    /// Returns the literal that is true if `read` takes its value from `write`. A read that is not
    /// executed takes the initial value, so that its bits are not left unconstrained.
    fn supplies_read_value(&self, write: EventId, read: EventId, circuit: &mut Circuit) -> Lit {
        let is_initial = self.pre.events[write].event.site.is_none();
        let is_idle = if is_initial {
            !self.executed_literals[read.index()]
        } else {
            Lit::FALSE
        };
        circuit.or(self.rf.get(write.index(), read.index()), is_idle)
    }

    /// Returns the literal that is true if `write` is executed, is not aborted, and is followed in
    /// `co` only by aborted writes.
    fn is_final_write(&self, write: EventId, circuit: &mut Circuit) -> Lit {
        let write = write.index();
        let aborted = &self.forest.aborted;
        let mut conditions = vec![self.executed_literals[write], !aborted[write]];
        for &(next, is_later) in &self.co.rows[write] {
            conditions.push(!circuit.and(is_later, !aborted[next]));
        }
        circuit.all(conditions)
    }
}

/// Returns the possible `rf` edges into `read`. Exactly one is present if the read is executed, and
/// it comes from an executed write.
fn encode_rf_choice(
    read: usize,
    writes: &[usize],
    present: &[Lit],
    circuit: &mut Circuit,
) -> Vec<GuardedEdge> {
    let sources: Vec<usize> = writes
        .iter()
        .copied()
        .filter(|&write| write != read)
        .collect();
    let choices = one_hot_literals(sources.len(), present[read], circuit);
    let mut edges = Vec::new();
    for (write, chosen) in sources.into_iter().zip(choices) {
        circuit.require_any([!chosen, present[write]]);
        edges.push((write, read, chosen));
    }
    edges
}

/// Returns the possible `co` edges among one cell's `writes`, which must start with the initial
/// write. The edges that are present order the executed writes totally.
fn encode_co_choice(
    writes: &[usize],
    present: &[Lit],
    circuit: &mut Circuit,
) -> Result<Vec<GuardedEdge>, StopReason> {
    let initial = writes[0];
    let others = &writes[1..];
    let mut edges = Vec::new();
    for (&first, precedes) in others.iter().zip(total_order(others.len(), circuit)?) {
        edges.push((initial, first, present[first]));
        for (&next, is_later) in others.iter().zip(precedes) {
            edges.push((
                first,
                next,
                circuit.all([is_later, present[first], present[next]]),
            ));
        }
    }
    Ok(edges)
}

fn encode_guards(
    options: &[(TxId, Cond)],
    terms: &mut EncodedTerms,
    circuit: &mut Circuit,
) -> GuardedTransactions {
    options
        .iter()
        .map(|&(tx, cond)| (tx, terms.condition_literal(cond, circuit)))
        .collect()
}

/// Returns the literal that is true if some transaction that is in `ancestry` has `property`.
fn some_ancestor_has(
    ancestry: &GuardedTransactions,
    property: impl Fn(TxId) -> Lit,
    circuit: &mut Circuit,
) -> Lit {
    let each = ancestry
        .iter()
        .map(|&(tx, under)| circuit.and(under, property(tx)));
    let each: Vec<Lit> = each.collect();
    circuit.any(each)
}

fn encode_forest(
    pre: &PreExecution,
    present: &[Lit],
    terms: &mut EncodedTerms,
    circuit: &mut Circuit,
) -> SymbolicForest {
    let all = || pre.transactions.iter();
    let ancestries: IdVec<TxId, GuardedTransactions> = all()
        .map(|tx| encode_guards(&tx.ancestry, terms, circuit))
        .collect();
    let parents: IdVec<TxId, GuardedTransactions> = all()
        .map(|tx| encode_guards(&tx.parent, terms, circuit))
        .collect();
    let mut held = Vec::new();
    for (index, event) in pre.events.iter().enumerate() {
        for (innermost, inside) in encode_guards(&event.innermost_transaction, terms, circuit) {
            for &(tx, under) in &ancestries[innermost] {
                held.push((
                    tx.index(),
                    index,
                    circuit.all([present[index], inside, under]),
                ));
            }
        }
    }
    let holds = Matrix::from_pairs(present.len().max(pre.transactions.len()), held, circuit);
    let aborts: IdVec<TxId, Lit> = all()
        .map(|tx| terms.condition_literal(tx.aborts, circuit))
        .collect();
    let isolates = |tx: TxId| Lit::constant(pre.transactions[tx].kind != Kind::Relaxed);
    let mut transactions = Vec::new();
    for ((id, tx), holds) in pre.transactions.entries().zip(holds.rows) {
        transactions.push(SymbolicTransaction {
            contained_events: holds,
            aborts_itself: aborts[id],
            self_or_ancestor_aborts: some_ancestor_has(&ancestries[id], |tx| aborts[tx], circuit),
            isolated: some_ancestor_has(&ancestries[id], isolates, circuit),
            undoable: Lit::constant(tx.kind == Kind::Undoable),
            outermost: !circuit.any(parents[id].iter().map(|&(_, lit)| lit)),
        });
    }
    let is_memory = pre.events.iter().map(|guarded| guarded.event.is_memory());
    SymbolicForest::new(
        transactions,
        is_memory.map(Lit::constant).collect(),
        circuit,
    )
}

impl SymbolicExecution for SymbolicCandidates<'_> {
    fn present(&self) -> &[Lit] {
        &self.executed_literals
    }

    fn forest(&self) -> &SymbolicForest {
        &self.forest
    }

    fn given(&self, primitive: Primitive, circuit: &mut Circuit) -> Matrix {
        let events: &[_] = &self.pre.events;
        let present = &self.executed_literals;
        match primitive {
            Primitive::Rf => self.rf.clone(),
            Primitive::Co => self.co.clone(),
            Primitive::Tagged(tag) => Matrix::identity_on_set((0..present.len()).map(|event| {
                let is_tagged = events[event].event.tags.has(tag);
                if is_tagged {
                    present[event]
                } else {
                    Lit::FALSE
                }
            })),
            Primitive::Layout(layout) => Matrix::from_fn(present.len(), |from, to| {
                if layout.relates(&events[from].event, &events[to].event) {
                    circuit.and(present[from], present[to])
                } else {
                    Lit::FALSE
                }
            }),
            // The solver may put any pair in `different-values`. The concrete check of the flag
            // then uses the real values.
            Primitive::DifferentValues => Matrix::from_fn(present.len(), |from, to| {
                let may_differ = circuit.new_input();
                circuit.all([may_differ, present[from], present[to]])
            }),
            Primitive::Link(wanted) => {
                let pairs = self.links.iter().filter(|(link, _)| *link == wanted);
                Matrix::from_pairs(present.len(), pairs.map(|&(_, edge)| edge), circuit)
            }
            _ => Matrix::empty(present.len()),
        }
    }
}
