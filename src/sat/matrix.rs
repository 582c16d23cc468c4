//! Relations whose pairs are formulas.

use std::collections::{BTreeMap, BTreeSet};

use super::circuit::{Circuit, Lit, Operands};
use crate::base::deadline::Stop;

/// Sorted by column, and without the pairs that are false.
pub(crate) type Row = Vec<(usize, Lit)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Matrix(pub Vec<Row>);

/// Gathers the ways in which each pair of one row can hold.
pub(crate) struct RowBuilder {
    ways: Vec<Operands>,
    touched: Vec<usize>,
}

impl RowBuilder {
    pub fn new(size: usize) -> Self {
        Self {
            ways: vec![Operands::new(); size],
            touched: Vec::new(),
        }
    }

    pub fn add(&mut self, column: usize, lit: Lit) {
        if lit == Lit::FALSE || self.is_certain(column) {
            return;
        }
        if self.ways[column].is_empty() {
            self.touched.push(column);
        }
        self.ways[column].push(lit);
    }

    fn is_certain(&self, column: usize) -> bool {
        self.ways[column].last() == Some(&Lit::TRUE)
    }

    /// Adds each pair of `row`, on the further condition `when`.
    pub fn add_row(&mut self, row: &[(usize, Lit)], when: Lit, circuit: &mut Circuit) {
        for &(column, lit) in row {
            if !self.is_certain(column) {
                self.add(column, circuit.and(when, lit));
            }
        }
    }

    pub fn finish(&mut self, circuit: &mut Circuit) -> Row {
        self.touched.sort_unstable();
        let pairs = self
            .touched
            .drain(..)
            .map(|column| (column, circuit.any(self.ways[column].drain(..))));
        pairs.filter(|&(_, lit)| lit != Lit::FALSE).collect()
    }
}

pub(crate) fn lookup(row: &[(usize, Lit)], column: usize) -> Lit {
    row.binary_search_by_key(&column, |&(column, _)| column)
        .map_or(Lit::FALSE, |index| row[index].1)
}

impl Matrix {
    pub fn empty(size: usize) -> Self {
        Self(vec![Row::new(); size])
    }

    pub fn from_fn(size: usize, mut pair: impl FnMut(usize, usize) -> Lit) -> Self {
        Self(
            (0..size)
                .map(|from| {
                    (0..size)
                        .map(|to| (to, pair(from, to)))
                        .filter(|p| p.1 != Lit::FALSE)
                        .collect()
                })
                .collect(),
        )
    }

    pub fn set(members: impl IntoIterator<Item = Lit>) -> Self {
        let row = |(event, lit)| {
            if lit == Lit::FALSE {
                Row::new()
            } else {
                vec![(event, lit)]
            }
        };
        Self(members.into_iter().enumerate().map(row).collect())
    }

    /// A pair that is listed twice holds if either of its formulas does.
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
        Self(rows)
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn entries(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Vec::is_empty)
    }

    pub fn get(&self, from: usize, to: usize) -> Lit {
        lookup(&self.0[from], to)
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, Lit)> + '_ {
        self.0
            .iter()
            .enumerate()
            .flat_map(|(from, row)| row.iter().map(move |&(to, lit)| (from, to, lit)))
    }

    pub fn map(&self, mut change: impl FnMut(usize, usize, Lit) -> Lit) -> Self {
        let row = |(from, row): (usize, &Row)| {
            row.iter()
                .map(|&(to, lit)| (to, change(from, to, lit)))
                .filter(|pair| pair.1 != Lit::FALSE)
                .collect()
        };
        Self(self.0.iter().enumerate().map(row).collect())
    }

    pub fn union(&self, other: &Self, circuit: &mut Circuit) -> Self {
        Self::from_pairs(self.size(), self.pairs().chain(other.pairs()), circuit)
    }

    pub fn inverse(&self) -> Self {
        let mut rows = vec![Row::new(); self.size()];
        for (from, to, lit) in self.pairs() {
            rows[to].push((from, lit));
        }
        Self(rows)
    }

    pub fn restricted(&self, members: &[Lit], circuit: &mut Circuit) -> Self {
        self.map(|from, to, lit| {
            let both = circuit.and(members[from], members[to]);
            circuit.and(lit, both)
        })
    }

    pub fn sequence(&self, other: &Self, circuit: &mut Circuit) -> Result<Self, Stop> {
        let mut builder = RowBuilder::new(self.size());
        let row = |row: &Row| {
            for &(middle, lit) in row.iter() {
                builder.add_row(&other.0[middle], lit, circuit);
            }
            circuit.check(0).map(|()| builder.finish(circuit))
        };
        self.0.iter().map(row).collect::<Result<_, _>>().map(Self)
    }

    /// Warshall's algorithm, which gives the least closure and so may be negated.
    pub fn closure(&self, circuit: &mut Circuit) -> Result<Self, Stop> {
        let mut rows = self.0.clone();
        let mut builder = RowBuilder::new(self.size());
        for middle in self.elimination_order() {
            let onward = rows[middle].clone();
            for (from, row) in rows.iter_mut().enumerate().filter(|_| !onward.is_empty()) {
                let lit = lookup(row, middle);
                if lit != Lit::FALSE && from != middle {
                    builder.add_row(row, Lit::TRUE, circuit);
                    builder.add_row(&onward, lit, circuit);
                    *row = builder.finish(circuit);
                }
            }
            circuit.check(0)?;
        }
        Ok(Self(rows))
    }

    /// The events that have both predecessors and successors, those that join the fewest pairs
    /// first.
    fn elimination_order(&self) -> Vec<usize> {
        let mut predecessors = vec![0; self.size()];
        for (_, to, _) in self.pairs() {
            predecessors[to] += 1;
        }
        let joined = |event: &usize| predecessors[*event] * self.0[*event].len();
        let mut order: Vec<usize> = (0..self.size()).filter(|event| joined(event) > 0).collect();
        order.sort_by_key(joined);
        order
    }

    /// Eliminates events one by one, joining their predecessors to their successors; a cycle ends
    /// as a loop. An event that can lie on no cycle goes first and for nothing, and the formula
    /// stays purely Boolean.
    pub fn has_cycle(&self, circuit: &mut Circuit) -> Result<Lit, Stop> {
        let mut onward: Vec<BTreeMap<usize, Operands>> = vec![BTreeMap::new(); self.size()];
        let mut backward: Vec<BTreeSet<usize>> = vec![BTreeSet::new(); self.size()];
        let mut loops = Vec::new();
        let mut edges: Vec<(usize, usize, Lit)> = self.pairs().collect();
        let mut remaining: Vec<usize> = (0..self.size()).collect();
        loop {
            for (from, to, lit) in edges.drain(..).filter(|edge| edge.2 != Lit::FALSE) {
                if from == to {
                    loops.push(lit);
                } else {
                    onward[from].entry(to).or_default().push(lit);
                    backward[to].insert(from);
                }
            }
            let cost =
                |&index: &usize| onward[remaining[index]].len() * backward[remaining[index]].len();
            let Some(cheapest) = (0..remaining.len()).min_by_key(cost) else {
                return Ok(circuit.any(loops));
            };
            let middle = remaining.swap_remove(cheapest);
            let targets = std::mem::take(&mut onward[middle]);
            let sources = std::mem::take(&mut backward[middle]);
            for &to in targets.keys() {
                backward[to].remove(&middle);
            }
            let incoming: Vec<_> = sources
                .into_iter()
                .filter_map(|from| Some((from, onward[from].remove(&middle)?)))
                .collect();
            if incoming.is_empty() || targets.is_empty() {
                continue;
            }
            let outgoing: Row = targets
                .into_iter()
                .map(|(to, ways)| (to, circuit.any(ways)))
                .collect();
            for (from, ways) in incoming {
                let first = circuit.any(ways);
                let is_certain = |to: usize| {
                    onward[from]
                        .get(&to)
                        .is_some_and(|ways| ways[0] == Lit::TRUE)
                };
                let open = outgoing.iter().filter(|&&(to, _)| !is_certain(to));
                edges.extend(open.map(|&(to, second)| (from, to, circuit.and(first, second))));
            }
            circuit.check(edges.len())?;
        }
    }
}
