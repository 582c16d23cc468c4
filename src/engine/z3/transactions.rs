//! Encodes the tree of transactions, and the `lift` operator, as formulas.
//!
//! The formulas are exact: under any assignment they equal what `execution::Forest` and
//! `Execution::lift` compute.

use crate::base::deadline::StopReason;
use crate::sat::{Circuit, Lit, Matrix, Row, RowBuilder, literal_at};

/// A transaction whose events, outcome (commit or abort) and isolation are given by Boolean
/// literals.
#[derive(Clone, Debug)]
pub(crate) struct SymbolicTransaction {
    /// The events of the transaction and of its descendants, each with the literal under which it
    /// belongs.
    pub contained_events: Row,
    /// The literal that is true if the transaction itself aborts, regardless of its ancestors.
    pub aborts_itself: Lit,
    /// The literal that is true if the transaction or one of its ancestors aborts.
    pub self_or_ancestor_aborts: Lit,
    /// The literal that is true if the transaction or an ancestor is atomic against
    /// non-transactional events too, that is, not `Kind::Relaxed`.
    pub isolated: Lit,
    pub undoable: Lit,
    /// The literal that is true if the transaction has no parent.
    pub outermost: Lit,
}

/// The nested transactions of a symbolic execution, and the sets of events that they determine.
#[derive(Clone, Debug)]
pub(crate) struct SymbolicForest {
    pub transactions: Vec<SymbolicTransaction>,
    /// For each event, the literal that is true if the event is a read or a write.
    pub memory_accesses: Vec<Lit>,
    /// For each event, the literal that is true if the event is in a transaction.
    pub transactional: Vec<Lit>,
    /// For each event, the literal that is true if the event is in an aborted transaction.
    pub aborted: Vec<Lit>,
    /// For each event, the literal that is true if the event is in an aborted undoable transaction.
    pub undone: Vec<Lit>,
}

impl SymbolicForest {
    pub fn new(
        transactions: Vec<SymbolicTransaction>,
        memory: Vec<Lit>,
        circuit: &mut Circuit,
    ) -> Self {
        debug_assert!(
            transactions
                .iter()
                .all(|tx| tx.contained_events.is_sorted_by(|a, b| a.0 < b.0)),
            "a row is sorted by column"
        );
        let mut held_by = |property: &dyn Fn(&SymbolicTransaction, &mut Circuit) -> Lit| {
            let mut builder = RowBuilder::new(memory.len());
            for tx in &transactions {
                let holds = property(tx, circuit);
                builder.add_row(&tx.contained_events, holds, circuit);
            }
            let row = builder.finish(circuit);
            (0..memory.len())
                .map(|event| literal_at(&row, event))
                .collect()
        };
        Self {
            transactional: held_by(&|_, _| Lit::TRUE),
            aborted: held_by(&|tx, _| tx.aborts_itself),
            undone: held_by(&|tx, circuit| circuit.and(tx.self_or_ancestor_aborts, tx.undoable)),
            transactions,
            memory_accesses: memory,
        }
    }

    fn event_count(&self) -> usize {
        self.memory_accesses.len()
    }

    /// Encodes the relation from each event to the events of the innermost transaction around it
    /// that aborts itself, or to all events if there is none. The result also relates events that
    /// are not executed.
    pub fn encode_abort_scope(&self, circuit: &mut Circuit) -> Matrix {
        let aborting: Vec<_> = self
            .transactions
            .iter()
            .filter(|tx| circuit.simplify(tx.aborts_itself) != Lit::FALSE)
            .collect();
        Matrix::from_fn(self.event_count(), |from, to| {
            let excludes = |tx: &&SymbolicTransaction| {
                circuit.all([
                    literal_at(&tx.contained_events, from),
                    tx.aborts_itself,
                    !literal_at(&tx.contained_events, to),
                ])
            };
            let exclusions: Vec<Lit> = aborting.iter().map(excludes).collect();
            !circuit.any(exclusions)
        })
    }

    /// Encodes `stxn`, which relates the non-aborted accesses of the same outermost transaction.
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
        Matrix::from_pairs(self.event_count(), pairs, circuit)
    }

    /// Returns the reads and writes of `tx`, leaving out each event whose `excluded` literal is
    /// true.
    fn accesses_of(
        &self,
        tx: &SymbolicTransaction,
        excluded: &[Lit],
        circuit: &mut Circuit,
    ) -> Row {
        let member = |&(event, held): &(usize, Lit)| {
            (
                event,
                circuit.all([held, self.memory_accesses[event], !excluded[event]]),
            )
        };
        tx.contained_events
            .iter()
            .map(member)
            .filter(|&(_, lit)| lit != Lit::FALSE)
            .collect()
    }

    /// Encodes `lift(relation)`, which extends each edge to the transactions around its source, its
    /// target, or both. Each case is first combined per transaction, so that the formula grows with
    /// the number of edges, and not with the edges times the pairs of events in their transactions.
    pub fn lift(&self, relation: &Matrix, circuit: &mut Circuit) -> Result<Matrix, StopReason> {
        let size = self.event_count();
        let between_accesses = relation.restricted(&self.memory_accesses, circuit);
        let backward = between_accesses.inverse();
        let members: Vec<Row> = self
            .transactions
            .iter()
            .map(|tx| self.accesses_of(tx, &self.undone, circuit))
            .collect();
        let around = self.enclosing_transactions_by_event();
        let mut lifted: Vec<(usize, usize, Lit)> = relation.pairs().collect();
        let mut targets = RowBuilder::new(size);
        for (index, tx) in self.transactions.iter().enumerate() {
            let own = &members[index];
            if own.is_empty() {
                continue;
            }
            for (from, enters) in self.liftable_edge_targets(tx, &backward, circuit) {
                for &(to, member) in own {
                    lifted.push((from, to, circuit.and(enters, member)));
                }
            }
            let mut entered =
                self.transactions_entered_from(index, &between_accesses, &around, circuit);
            let left_for = self.liftable_edge_targets(tx, &between_accesses, circuit);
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
            circuit.check_limits(lifted.len())?;
        }
        Ok(Matrix::from_pairs(size, lifted, circuit))
    }

    /// Returns the literal that is true if lifting the edge between the accesses `end` and `other`
    /// to whole transactions extends the edge from `end` to the access `event`.
    pub fn is_lifted_endpoint(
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
            let holds = |event| literal_at(&tx.contained_events, event);
            let is_atomic = circuit.or(tx.isolated, self.transactional[other]);
            ways.push(circuit.all([holds(event), holds(end), !holds(other), is_atomic]));
        }
        let shares_transaction = circuit.any(ways);
        circuit.and(shares_transaction, !self.undone[event])
    }

    /// Returns, for each event, the transactions that may contain it, each with the literal under
    /// which it does.
    fn enclosing_transactions_by_event(&self) -> Vec<Row> {
        let mut around = vec![Row::new(); self.event_count()];
        for (index, tx) in self.transactions.iter().enumerate() {
            for &(event, held) in &tx.contained_events {
                around[event].push((index, held));
            }
        }
        around
    }

    /// Returns the transactions in which one of `edges` ends that starts in the transaction at
    /// `index`. Each comes with the conditions under which such an edge exists.
    fn transactions_entered_from(
        &self,
        index: usize,
        edges: &Matrix,
        around: &[Row],
        circuit: &mut Circuit,
    ) -> RowBuilder {
        let holds = &self.transactions[index].contained_events;
        let mut entered = RowBuilder::new(self.transactions.len());
        for &(from, held) in holds {
            for &(to, edge) in &edges.rows[from] {
                for &(other, enters) in around[to].iter().filter(|&&(other, _)| other != index) {
                    let was_inside = literal_at(&self.transactions[other].contained_events, from);
                    let conditions = [held, edge, enters, !literal_at(holds, to), !was_inside];
                    entered.add(other, circuit.all(conditions));
                }
            }
        }
        entered
    }

    /// Returns the events outside `tx` that one of `edges` reaches from inside `tx`, and against
    /// which `tx` is atomic: any event if `tx` is isolated, and otherwise only transactional
    /// events.
    fn liftable_edge_targets(
        &self,
        tx: &SymbolicTransaction,
        edges: &Matrix,
        circuit: &mut Circuit,
    ) -> Row {
        let mut builder = RowBuilder::new(self.event_count());
        for &(event, held) in tx.contained_events.iter() {
            builder.add_row(&edges.rows[event], held, circuit);
        }
        let reached = builder.finish(circuit);
        let qualify = |(other, reached): (usize, Lit)| {
            let is_atomic = circuit.or(tx.isolated, self.transactional[other]);
            (
                other,
                circuit.all([reached, !literal_at(&tx.contained_events, other), is_atomic]),
            )
        };
        reached
            .into_iter()
            .map(qualify)
            .filter(|&(_, lit)| lit != Lit::FALSE)
            .collect()
    }
}
