//! The transaction tree as formulas, and `lift` on it.
//!
//! The formulas are exact: under any assignment they give what `execution::Forest` and
//! `Execution::lift` compute.

use crate::base::deadline::Stop;
use crate::sat::{Circuit, Lit, Matrix, Row, RowBuilder, literal_at};

#[derive(Clone, Debug)]
pub(crate) struct SymbolicTransaction {
    /// Its own events and those of its descendants.
    pub holds: Row,
    /// It aborts in its own right.
    pub aborts: Lit,
    /// It or an ancestor aborts.
    pub aborted: Lit,
    /// It or an ancestor is not relaxed.
    pub isolated: Lit,
    pub undoable: Lit,
    pub outermost: Lit,
}

#[derive(Clone, Debug)]
pub(crate) struct SymbolicForest {
    pub transactions: Vec<SymbolicTransaction>,
    /// For each event, whether it is a read or a write.
    pub memory: Vec<Lit>,
    pub transactional: Vec<Lit>,
    pub aborted: Vec<Lit>,
    pub undone: Vec<Lit>,
}

impl SymbolicForest {
    pub fn new(
        transactions: Vec<SymbolicTransaction>,
        memory: Vec<Lit>,
        circuit: &mut Circuit,
    ) -> Self {
        let mut held_by = |property: &dyn Fn(&SymbolicTransaction, &mut Circuit) -> Lit| {
            let mut builder = RowBuilder::new(memory.len());
            for tx in &transactions {
                let holds = property(tx, circuit);
                builder.add_row(&tx.holds, holds, circuit);
            }
            let row = builder.finish(circuit);
            (0..memory.len())
                .map(|event| literal_at(&row, event))
                .collect()
        };
        Self {
            transactional: held_by(&|_, _| Lit::TRUE),
            aborted: held_by(&|tx, _| tx.aborts),
            undone: held_by(&|tx, circuit| circuit.and(tx.aborted, tx.undoable)),
            transactions,
            memory,
        }
    }

    fn size(&self) -> usize {
        self.memory.len()
    }

    /// For all pairs of events, executed or not.
    pub fn in_scope(&self, circuit: &mut Circuit) -> Matrix {
        let aborting: Vec<_> = self
            .transactions
            .iter()
            .filter(|tx| circuit.simplify(tx.aborts) != Lit::FALSE)
            .collect();
        Matrix::from_fn(self.size(), |from, to| {
            let excludes = |tx: &&SymbolicTransaction| {
                circuit.all([
                    literal_at(&tx.holds, from),
                    tx.aborts,
                    !literal_at(&tx.holds, to),
                ])
            };
            let exclusions: Vec<Lit> = aborting.iter().map(excludes).collect();
            !circuit.any(exclusions)
        })
    }

    pub fn stxn(&self, circuit: &mut Circuit) -> Matrix {
        let mut pairs = Vec::new();
        for tx in &self.transactions {
            let members = self.accesses_of(tx, &self.aborted, circuit);
            for &(from, first) in &members {
                pairs.extend(
                    members.iter().map(|&(to, second)| {
                        (from, to, circuit.all([tx.outermost, first, second]))
                    }),
                );
            }
        }
        Matrix::from_pairs(self.size(), pairs, circuit)
    }

    fn accesses_of(
        &self,
        tx: &SymbolicTransaction,
        excluded: &[Lit],
        circuit: &mut Circuit,
    ) -> Row {
        let member = |&(event, held): &(usize, Lit)| {
            (
                event,
                circuit.all([held, self.memory[event], !excluded[event]]),
            )
        };
        tx.holds
            .iter()
            .map(member)
            .filter(|&(_, lit)| lit != Lit::FALSE)
            .collect()
    }

    /// An edge is lifted at its source, at its target, or at both. Each case is first summed up per
    /// transaction, so that the formula grows with the edges and not with the edges times the pairs
    /// of their blocks.
    pub fn lift(&self, relation: &Matrix, circuit: &mut Circuit) -> Result<Matrix, Stop> {
        let size = self.size();
        let between_accesses = relation.restricted(&self.memory, circuit);
        let backward = between_accesses.inverse();
        let members: Vec<Row> = self
            .transactions
            .iter()
            .map(|tx| self.accesses_of(tx, &self.undone, circuit))
            .collect();
        let around = self.transactions_around();
        let mut lifted: Vec<(usize, usize, Lit)> = relation.pairs().collect();
        let mut targets = RowBuilder::new(size);
        for (index, tx) in self.transactions.iter().enumerate() {
            let own = &members[index];
            if own.is_empty() {
                continue;
            }
            for (from, enters) in self.targets_outside(tx, &backward, circuit) {
                for &(to, member) in own {
                    lifted.push((from, to, circuit.and(enters, member)));
                }
            }
            let mut entered =
                self.transactions_entered_from(index, &between_accesses, &around, circuit);
            let left_for = self.targets_outside(tx, &between_accesses, circuit);
            targets.add_row(&left_for, Lit::TRUE, circuit);
            for (other, enters) in entered.finish(circuit) {
                targets.add_row(&members[other], enters, circuit);
            }
            let reached = targets.finish(circuit);
            for &(from, member) in own {
                for &(to, reaches) in &reached {
                    lifted.push((from, to, circuit.and(member, reaches)));
                }
            }
            circuit.check(lifted.len())?;
        }
        Ok(Matrix::from_pairs(size, lifted, circuit))
    }

    /// Whether `event` takes part when an edge between the accesses `end` and `other` is lifted at
    /// `end`.
    pub fn is_in_block(
        &self,
        event: usize,
        end: usize,
        other: usize,
        circuit: &mut Circuit,
    ) -> Lit {
        if event == end {
            return Lit::TRUE;
        }
        let mut ways = Vec::new();
        for tx in &self.transactions {
            let holds = |event| literal_at(&tx.holds, event);
            let is_atomic = circuit.or(tx.isolated, self.transactional[other]);
            ways.push(circuit.all([holds(event), holds(end), !holds(other), is_atomic]));
        }
        let shares_transaction = circuit.any(ways);
        circuit.and(shares_transaction, !self.undone[event])
    }

    /// For each event, the transactions that may hold it.
    fn transactions_around(&self) -> Vec<Row> {
        let mut around = vec![Row::new(); self.size()];
        for (index, tx) in self.transactions.iter().enumerate() {
            for &(event, held) in &tx.holds {
                around[event].push((index, held));
            }
        }
        around
    }

    /// The transactions that one of `edges` enters as it leaves the transaction at `index`.
    fn transactions_entered_from(
        &self,
        index: usize,
        edges: &Matrix,
        around: &[Row],
        circuit: &mut Circuit,
    ) -> RowBuilder {
        let holds = &self.transactions[index].holds;
        let mut entered = RowBuilder::new(self.transactions.len());
        for &(from, held) in holds {
            for &(to, edge) in &edges.rows[from] {
                for &(other, enters) in around[to].iter().filter(|&&(other, _)| other != index) {
                    let was_inside = literal_at(&self.transactions[other].holds, from);
                    let conditions = [held, edge, enters, !literal_at(holds, to), !was_inside];
                    entered.add(other, circuit.all(conditions));
                }
            }
        }
        entered
    }

    /// The events outside `tx` that one of `edges` reaches from inside, and against which `tx` is
    /// atomic.
    fn targets_outside(
        &self,
        tx: &SymbolicTransaction,
        edges: &Matrix,
        circuit: &mut Circuit,
    ) -> Row {
        let mut builder = RowBuilder::new(self.size());
        for &(event, held) in tx.holds.iter() {
            builder.add_row(&edges.rows[event], held, circuit);
        }
        let reached = builder.finish(circuit);
        let qualify = |(other, reached): (usize, Lit)| {
            let is_atomic = circuit.or(tx.isolated, self.transactional[other]);
            (
                other,
                circuit.all([reached, !literal_at(&tx.holds, other), is_atomic]),
            )
        };
        reached
            .into_iter()
            .map(qualify)
            .filter(|&(_, lit)| lit != Lit::FALSE)
            .collect()
    }
}
