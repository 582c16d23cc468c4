//! Uses a SAT solver to choose the commit order and the sources of reads. Each lemma is a learnt
//! clause that rules out one combination of choices.
//!
//! A pair of transactions gets a SAT variable only once a lemma mentions it, so a long log with
//! little concurrency needs few variables. Each variable starts with the value that it has in the
//! current candidate order, and changes only if a lemma forces it to.

use rustc_hash::FxHashMap;

use super::level::BaseOrder;
use super::table::{ReadId, ReadSource, TableTxnId, TxnTable};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::limits;
use crate::sat::{Batsat, Lit, SatSolver};

/// The number of buckets into which the real-time gaps between transactions are sorted by length.
/// Bucket sizes grow by powers of four, so ten cover any history.
const REAL_TIME_GAP_BUCKETS: usize = 10;

/// One choice that a candidate solution makes: the commit order of two transactions, or the source
/// of a read.
#[derive(Clone, Copy, Debug)]
pub(super) enum Premise {
    /// The first transaction commits before the second.
    Before(TableTxnId, TableTxnId),
    ReadsFrom(ReadId, ReadSource),
}

/// A set of choices of commit order and read source that no valid solution makes all together. The
/// SAT solver learns its negation as a clause.
pub(super) type Lemma = Vec<Premise>;

/// A SAT solver that chooses orders of transactions and sources of reads so as to avoid every
/// violation found so far.
pub(super) struct LemmaSolver<'l> {
    table: &'l TxnTable,
    base_order: BaseOrder,
    solver: Batsat,
    /// For each pair of transactions, the SAT variable that is true if the second commits first.
    reversal_variables: FxHashMap<(TableTxnId, TableTxnId), Lit>,
    /// For each read and source, the SAT variable that is true if the read may not use that source.
    exclusion_variables: FxHashMap<(ReadId, ReadSource), Lit>,
    /// For each bucket of gap lengths, the SAT assumption that transactions so far apart in real
    /// time commit in that order. Real systems seldom stray far from real time, so the assumptions
    /// keep the search local. An assumption that blocks every solution is dropped, and becomes
    /// `None`.
    real_time_assumptions: [Option<Lit>; REAL_TIME_GAP_BUCKETS],
    /// The total number of literals in the clauses learnt so far.
    literal_count: usize,
}

impl<'l> LemmaSolver<'l> {
    pub fn new(table: &'l TxnTable, base_order: BaseOrder, deadline: &Deadline) -> Self {
        let mut solver = Batsat::new(deadline);
        Self {
            table,
            base_order,
            real_time_assumptions: std::array::from_fn(|_| Some(solver.new_variable())),
            solver,
            reversal_variables: FxHashMap::default(),
            exclusion_variables: FxHashMap::default(),
            literal_count: 0,
        }
    }

    /// Returns the pairs of transactions that the solver has ordered, with the earlier one first.
    pub fn ordered_pairs(&self) -> impl Iterator<Item = (TableTxnId, TableTxnId)> {
        self.reversal_variables
            .iter()
            .map(|(&(first, second), &variable)| {
                if self.is_true(variable) {
                    (second, first)
                } else {
                    (first, second)
                }
            })
    }

    /// Returns the likeliest source of `read` that the solver has not excluded.
    pub fn chosen_source(&self, read: ReadId) -> Option<ReadSource> {
        let is_excluded = |source| {
            let variable = self.exclusion_variables.get(&(read, source));
            variable.is_some_and(|&variable| self.is_true(variable))
        };
        self.table
            .possible_sources(read)
            .find(|&source| !is_excluded(source))
    }

    fn is_true(&self, variable: Lit) -> bool {
        self.solver.value(variable) == Some(true)
    }

    pub fn learn(&mut self, lemma: &Lemma) {
        let negations = lemma
            .iter()
            .filter_map(|&premise| self.negated_literal(premise));
        let clause: Vec<Lit> = negations.collect();
        self.literal_count += clause.len();
        self.solver.add_clause(&clause);
    }

    /// Returns the literal that negates `premise`, or `None` if the premise always holds.
    fn negated_literal(&mut self, premise: Premise) -> Option<Lit> {
        match premise {
            Premise::Before(first, second) => Some(self.reversal_literal(first, second)),
            Premise::ReadsFrom(read, source) => self
                .table
                .has_several_sources(read)
                .then(|| self.exclusion_literal(read, source)),
        }
    }

    /// Returns the literal that is true if `second` commits before `first`, creating it if needed.
    fn reversal_literal(&mut self, first: TableTxnId, second: TableTxnId) -> Lit {
        if let Some(&variable) = self.reversal_variables.get(&(first, second)) {
            return variable;
        }
        if let Some(&variable) = self.reversal_variables.get(&(second, first)) {
            return !variable;
        }
        let variable = self.solver.new_variable();
        self.reversal_variables.insert((first, second), variable);

        if let Some(gap) = self.table.real_time_gap(first, second) {
            self.prefer_real_time(!variable, gap);
        } else if let Some(gap) = self.table.real_time_gap(second, first) {
            self.prefer_real_time(variable, gap);
        }
        variable
    }

    /// Makes the solver prefer the literal `in_real_time`, or require it if the level demands real
    /// time. `gap` is the number of events between the two transactions.
    fn prefer_real_time(&mut self, in_real_time: Lit, gap: usize) {
        let gap_bucket = (gap.ilog(4) as usize).min(REAL_TIME_GAP_BUCKETS - 1);
        let clause = match self.real_time_assumptions[gap_bucket] {
            _ if self.base_order == BaseOrder::RealTime => vec![in_real_time],
            Some(assumption) => vec![!assumption, in_real_time],
            None => return,
        };
        self.solver.add_clause(&clause);
    }

    /// Returns the literal that is true if `read` may not use `source`, creating it if needed.
    fn exclusion_literal(&mut self, read: ReadId, source: ReadSource) -> Lit {
        if let Some(&variable) = self.exclusion_variables.get(&(read, source)) {
            return variable;
        }
        let variable = self.solver.new_variable();
        self.exclusion_variables.insert((read, source), variable);
        // A source that has no SAT variable yet is always allowed, so the clause "the read has some
        // source" is added only once every source of the read has a variable.
        let is_open = |source| Some(!*self.exclusion_variables.get(&(read, source))?);
        let some_is_open: Option<Vec<Lit>> =
            self.table.possible_sources(read).map(is_open).collect();
        if let Some(clause) = some_is_open {
            self.solver.add_clause(&clause);
        }
        variable
    }

    /// Finds new choices of commit order and read sources that satisfy every learnt clause. Returns
    /// `false` if there are no such choices.
    pub fn solve(&mut self) -> Result<bool, StopReason> {
        if self.literal_count > limits::FORMULA_SIZE {
            return Err(StopReason::TooLarge("the formula"));
        }
        loop {
            let assumed: Vec<Lit> = self
                .real_time_assumptions
                .iter()
                .flatten()
                .copied()
                .collect();
            if self.solver.solve(&assumed)? {
                return Ok(true);
            }
            let is_in_core = |assumption: &&mut Option<Lit>| {
                assumption.is_some_and(|assumption| self.solver.is_in_unsat_core(assumption))
            };
            match self.real_time_assumptions.iter_mut().find(is_in_core) {
                Some(assumption) => *assumption = None,
                None => return Ok(false),
            }
        }
    }
}
