//! Represents symbolic relations, in which each pair of events is present under a Boolean formula.

use super::circuit::{Circuit, Lit, Operands};
use crate::base::deadline::StopReason;

/// One row of a symbolic relation: each column with the literal under which its pair is present.
/// The row is sorted by column, and omits the pairs whose literal is false.
pub(crate) type Row = Vec<(usize, Lit)>;

/// A symbolic relation, as a sparse square matrix with one row of literals for each event.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Matrix {
    pub rows: Vec<Row>,
}

/// A reusable builder of one matrix row, in which a pair is present if any literal that was added
/// for its column is true.
pub(crate) struct RowBuilder {
    /// For each column, the literals that have been added for it.
    disjuncts: Vec<Operands>,
    /// The columns that have at least one literal.
    nonempty_columns: Vec<usize>,
}

impl RowBuilder {
    pub fn new(size: usize) -> Self {
        Self {
            disjuncts: vec![Operands::new(); size],
            nonempty_columns: Vec::new(),
        }
    }

    pub fn add(&mut self, column: usize, lit: Lit) {
        if lit == Lit::FALSE || self.is_column_certain(column) {
            return;
        }
        if self.disjuncts[column].is_empty() {
            self.nonempty_columns.push(column);
        }
        self.disjuncts[column].push(lit);
    }

    fn is_column_certain(&self, column: usize) -> bool {
        self.disjuncts[column].last() == Some(&Lit::TRUE)
    }

    /// Adds each pair of `row`, with `when` as an extra condition on its literal.
    pub fn add_row(&mut self, row: &[(usize, Lit)], when: Lit, circuit: &mut Circuit) {
        for &(column, lit) in row {
            if !self.is_column_certain(column) {
                self.add(column, circuit.and(when, lit));
            }
        }
    }

    /// Returns the row that has been built, and leaves the builder empty for the next row.
    pub fn finish(&mut self, circuit: &mut Circuit) -> Row {
        self.nonempty_columns.sort_unstable();
        let pairs = self
            .nonempty_columns
            .drain(..)
            .map(|column| (column, circuit.any(self.disjuncts[column].drain(..))));
        pairs.filter(|&(_, lit)| lit != Lit::FALSE).collect()
    }
}

/// Returns the literal at `column` of a sorted `row`, or `Lit::FALSE` if the row lacks that column.
pub(crate) fn literal_at(row: &[(usize, Lit)], column: usize) -> Lit {
    row.binary_search_by_key(&column, |&(column, _)| column)
        .map_or(Lit::FALSE, |index| row[index].1)
}

impl Matrix {
    pub fn empty(size: usize) -> Self {
        Self {
            rows: vec![Row::new(); size],
        }
    }

    pub fn from_fn(size: usize, mut pair: impl FnMut(usize, usize) -> Lit) -> Self {
        let row = |from| {
            let pairs = (0..size).map(|to| (to, pair(from, to)));
            pairs.filter(|&(_, lit)| lit != Lit::FALSE).collect()
        };
        Self {
            rows: (0..size).map(row).collect(),
        }
    }

    /// Returns a symbolic set as an identity relation, given the membership literal of each event.
    pub fn identity_on_set(members: impl IntoIterator<Item = Lit>) -> Self {
        let row = |(event, lit)| {
            if lit == Lit::FALSE {
                Row::new()
            } else {
                vec![(event, lit)]
            }
        };
        Self {
            rows: members.into_iter().enumerate().map(row).collect(),
        }
    }

    /// Builds a matrix from `(from, to, literal)` triples. A pair that is listed several times is
    /// present if any of its literals is true.
    pub fn from_pairs(
        size: usize,
        pairs: impl IntoIterator<Item = (usize, usize, Lit)>,
        circuit: &mut Circuit,
    ) -> Self {
        let mut rows = vec![Row::new(); size];
        let mut builder = RowBuilder::new(size);
        for (from, to, lit) in pairs {
            rows[from].push((to, lit));
        }
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            builder.add_row(row, Lit::TRUE, circuit);
            *row = builder.finish(circuit);
        }
        Self { rows }
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    pub fn pair_count(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.iter().all(Vec::is_empty)
    }

    pub fn get(&self, from: usize, to: usize) -> Lit {
        literal_at(&self.rows[from], to)
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, Lit)> + '_ {
        self.rows
            .iter()
            .enumerate()
            .flat_map(|(from, row)| row.iter().map(move |&(to, lit)| (from, to, lit)))
    }

    /// Returns a matrix with `change` applied to the literal of each stored pair. Absent pairs stay
    /// absent.
    pub fn map(&self, mut change: impl FnMut(usize, usize, Lit) -> Lit) -> Self {
        let row = |(from, row): (usize, &Row)| {
            row.iter()
                .map(|&(to, lit)| (to, change(from, to, lit)))
                .filter(|&(_, lit)| lit != Lit::FALSE)
                .collect()
        };
        Self {
            rows: self.rows.iter().enumerate().map(row).collect(),
        }
    }

    pub fn union(&self, other: &Self, circuit: &mut Circuit) -> Self {
        Self::from_pairs(self.size(), self.pairs().chain(other.pairs()), circuit)
    }

    pub fn inverse(&self) -> Self {
        let mut rows = vec![Row::new(); self.size()];
        for (from, to, lit) in self.pairs() {
            rows[to].push((from, lit));
        }
        Self { rows }
    }

    pub fn domain(&self, circuit: &mut Circuit) -> Self {
        let has_pair = |row: &Row| circuit.any(row.iter().map(|&(_, lit)| lit));
        Self::identity_on_set(self.rows.iter().map(has_pair))
    }

    /// Returns the relation restricted to the events whose literals in `members` are true.
    pub fn restricted(&self, members: &[Lit], circuit: &mut Circuit) -> Self {
        self.map(|from, to, lit| {
            let both = circuit.and(members[from], members[to]);
            circuit.and(lit, both)
        })
    }

    pub fn sequence(&self, other: &Self, circuit: &mut Circuit) -> Result<Self, StopReason> {
        let mut builder = RowBuilder::new(self.size());
        let mut rows = Vec::with_capacity(self.size());
        for row in &self.rows {
            for &(middle, lit) in row {
                builder.add_row(&other.rows[middle], lit, circuit);
            }
            circuit.check_limits(0)?;
            rows.push(builder.finish(circuit));
        }
        Ok(Self { rows })
    }

    /// Returns the transitive closure, by Warshall's algorithm. The encoding is exact, so it may be
    /// negated.
    pub fn transitive_closure(&self, circuit: &mut Circuit) -> Result<Self, StopReason> {
        let mut rows = self.rows.clone();
        let mut builder = RowBuilder::new(self.size());
        for middle in self.elimination_order() {
            let onward = rows[middle].clone();
            for (from, row) in rows.iter_mut().enumerate().filter(|_| !onward.is_empty()) {
                let lit = literal_at(row, middle);
                if lit != Lit::FALSE && from != middle {
                    builder.add_row(row, Lit::TRUE, circuit);
                    builder.add_row(&onward, lit, circuit);
                    *row = builder.finish(circuit);
                }
            }
            circuit.check_limits(0)?;
        }
        Ok(Self { rows })
    }

    /// Returns the events that have both predecessors and successors, sorted so that those which
    /// join the fewest pairs come first.
    fn elimination_order(&self) -> Vec<usize> {
        let mut predecessors = vec![0; self.size()];
        for (_, to, _) in self.pairs() {
            predecessors[to] += 1;
        }
        let joined = |event: &usize| predecessors[*event] * self.rows[*event].len();
        let mut order: Vec<usize> = (0..self.size()).filter(|event| joined(event) > 0).collect();
        order.sort_by_key(joined);
        order
    }
}
