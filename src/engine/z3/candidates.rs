//! The candidate executions of a program as one formula: paths, fates, `rf`, `co` and the values
//! that go with them.

use super::relations::SymbolicExecution;
use super::terms::EncodedTerms;
use super::transactions::{SymbolicForest, SymbolicTransaction};
use crate::base::deadline::Stop;
use crate::base::id::{Id, IdVec};
use crate::execution::{Kind, Link, Primitive, TxId};
use crate::program::{EventId, PreExecution};
use crate::sat::{Circuit, Lit, Matrix, one_of, total_order};

pub(super) struct Candidates<'a> {
    pre: &'a PreExecution,
    present: Vec<Lit>,
    forest: SymbolicForest,
    links: Vec<(Link, usize, usize, Lit)>,
    pub rf: Matrix,
    pub co: Matrix,
}

impl<'a> Candidates<'a> {
    pub fn encode(
        pre: &'a PreExecution,
        terms: &mut EncodedTerms,
        circuit: &mut Circuit,
    ) -> Result<Self, Stop> {
        let present: Vec<Lit> = pre
            .events
            .iter()
            .map(|event| terms.cond(event.guard, circuit))
            .collect();
        let links = pre.links.iter().map(|&(link, from, to, cond)| {
            let from = from.index();
            let to = to.index();
            let cond = terms.cond(cond, circuit);
            (
                link,
                from,
                to,
                circuit.all([cond, present[from], present[to]]),
            )
        });
        let links = links.collect();
        let forest = Self::encode_forest(pre, &present, terms, circuit);
        let mut rf = Vec::new();
        let mut co = Vec::new();
        for cell in pre.cells.iter() {
            let writes: Vec<usize> = cell.writes.iter().map(|write| write.index()).collect();
            for read in cell.reads.iter().map(|read| read.index()) {
                let sources: Vec<usize> = writes
                    .iter()
                    .copied()
                    .filter(|&write| write != read)
                    .collect();
                for (&write, chosen) in
                    sources
                        .iter()
                        .zip(one_of(sources.len(), present[read], circuit))
                {
                    circuit.require_any([!chosen, present[write]]);
                    rf.push((write, read, chosen));
                }
            }
            let initial = writes[0];
            let others = &writes[1..];
            for (&first, before) in others.iter().zip(total_order(others.len(), circuit)?) {
                co.push((initial, first, present[first]));
                co.extend(others.iter().zip(before).map(|(&next, lit)| {
                    (
                        first,
                        next,
                        circuit.all([lit, present[first], present[next]]),
                    )
                }));
            }
            circuit.check(rf.len())?;
        }
        let [rf, co] = [rf, co].map(|pairs| Matrix::from_pairs(present.len(), pairs, circuit));
        Ok(Self {
            pre,
            present,
            forest,
            links,
            rf,
            co,
        })
    }

    fn encode_forest(
        pre: &PreExecution,
        present: &[Lit],
        terms: &mut EncodedTerms,
        circuit: &mut Circuit,
    ) -> SymbolicForest {
        let mut guarded = |options: &[(TxId, _)], circuit: &mut Circuit| -> Vec<(TxId, Lit)> {
            options
                .iter()
                .map(|&(tx, cond)| (tx, terms.cond(cond, circuit)))
                .collect()
        };
        let ancestries: IdVec<TxId, _> = pre
            .transactions
            .iter()
            .map(|tx| guarded(&tx.ancestry, circuit))
            .collect();
        let parents: IdVec<TxId, _> = pre
            .transactions
            .iter()
            .map(|tx| guarded(&tx.parent, circuit))
            .collect();
        let mut held = Vec::new();
        for (index, event) in pre.events.iter().enumerate() {
            for (innermost, inside) in guarded(&event.innermost, circuit) {
                let around = ancestries[innermost].iter();
                held.extend(around.map(|&(tx, under)| {
                    (
                        tx.index(),
                        index,
                        circuit.all([present[index], inside, under]),
                    )
                }));
            }
        }
        let holds = Matrix::from_pairs(present.len().max(pre.transactions.len()), held, circuit);
        let aborts: IdVec<TxId, Lit> = pre
            .transactions
            .iter()
            .map(|tx| terms.cond(tx.aborts, circuit))
            .collect();
        let transactions = pre
            .transactions
            .entries()
            .zip(holds.rows)
            .map(|((id, tx), holds)| {
                let mut some_ancestor = |property: &dyn Fn(TxId) -> Lit| {
                    let each: Vec<Lit> = ancestries[id]
                        .iter()
                        .map(|&(tx, under)| circuit.and(under, property(tx)))
                        .collect();
                    circuit.any(each)
                };
                SymbolicTransaction {
                    holds,
                    aborts: aborts[id],
                    aborted: some_ancestor(&|tx| aborts[tx]),
                    isolated: some_ancestor(&|tx| {
                        Lit::constant(pre.transactions[tx].kind != Kind::Relaxed)
                    }),
                    undoable: Lit::constant(tx.kind == Kind::Undoable),
                    outermost: !circuit.any(parents[id].iter().map(|&(_, lit)| lit)),
                }
            });
        let transactions = transactions.collect();
        SymbolicForest::new(
            transactions,
            pre.events
                .iter()
                .map(|e| Lit::constant(e.event.is_memory()))
                .collect(),
            circuit,
        )
    }

    /// Whether `write` is executed, is not aborted, and is followed in `co` by aborted writes only.
    pub fn is_final(&self, write: EventId, circuit: &mut Circuit) -> Lit {
        let write = write.index();
        let aborted = &self.forest.aborted;
        let later: Vec<Lit> = self.co.rows[write]
            .iter()
            .map(|&(next, lit)| !circuit.and(lit, !aborted[next]))
            .collect();
        circuit.all(
            later
                .into_iter()
                .chain([self.present[write], !aborted[write]]),
        )
    }
}

impl SymbolicExecution for Candidates<'_> {
    fn present(&self) -> &[Lit] {
        &self.present
    }

    fn forest(&self) -> &SymbolicForest {
        &self.forest
    }

    fn given(&self, primitive: Primitive, circuit: &mut Circuit) -> Matrix {
        let events: &[_] = &self.pre.events;
        let present = &self.present;
        match primitive {
            Primitive::Rf => self.rf.clone(),
            Primitive::Co => self.co.clone(),
            Primitive::Tagged(tag) => Matrix::set(events.iter().zip(present).map(|(e, &lit)| {
                if e.event.tags.has(tag) {
                    lit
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
            Primitive::Link(wanted) => {
                let pairs = self.links.iter().filter(|(link, ..)| *link == wanted);
                Matrix::from_pairs(
                    present.len(),
                    pairs.map(|&(_, from, to, lit)| (from, to, lit)),
                    circuit,
                )
            }
            _ => Matrix::empty(present.len()),
        }
    }
}
