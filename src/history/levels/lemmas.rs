//! What has been learnt about the order of commits and the sources of reads, kept by a SAT solver.
//!
//! A pair of transactions gets a variable only once a lemma mentions it, so a long log with little
//! concurrency has few. Each variable starts as things stand, and changes only if a lemma makes it.

use batsat::{BasicSolver, Lit, SolverInterface, Var, lbool};
use rustc_hash::FxHashMap;

use super::level::BaseOrder;
use super::table::{ReadId, Source, TableMember, TxnTable};
use crate::base::deadline::{Deadline, Stop};
use crate::base::limits;

/// Gaps in real time are graded by powers of four, and this many grades cover any history.
const GAP_CLASSES: usize = 10;

#[derive(Clone, Copy, Debug)]
pub(super) enum Premise {
    Before(TableMember, TableMember),
    ReadsFrom(ReadId, Source),
}

/// Premises that cannot all hold.
pub(super) type Lemma = Vec<Premise>;

pub(super) struct LemmaSolver<'l> {
    table: &'l TxnTable,
    base_order: BaseOrder,
    deadline: Deadline,
    solver: BasicSolver,
    /// True if the pair is the other way round.
    reversed: FxHashMap<(TableMember, TableMember), Var>,
    /// True if the read may not have that source.
    excluded: FxHashMap<(ReadId, Source), Var>,
    /// For each grade, the assumption that real time is respected across such gaps. A system seldom
    /// strays far from it, so the search stays local. One that stands in the way is given up.
    assumptions: [Option<Var>; GAP_CLASSES],
    literals: usize,
}

impl<'l> LemmaSolver<'l> {
    pub fn new(table: &'l TxnTable, base_order: BaseOrder, deadline: Deadline) -> Self {
        let mut solver = BasicSolver::default();
        solver.cb_mut().set_stop(move || deadline.check().is_err());
        Self {
            table,
            base_order,
            deadline,
            assumptions: std::array::from_fn(|_| Some(solver.new_var_default())),
            solver,
            reversed: FxHashMap::default(),
            excluded: FxHashMap::default(),
            literals: 0,
        }
    }

    /// The pairs that are decided, each with the earlier first.
    pub fn orders(&self) -> impl Iterator<Item = (TableMember, TableMember)> {
        self.reversed.iter().map(|(&(first, second), &variable)| {
            if self.holds(variable) {
                (second, first)
            } else {
                (first, second)
            }
        })
    }

    pub fn source(&self, read: ReadId) -> Option<Source> {
        let is_excluded = |source| {
            let variable = self.excluded.get(&(read, source));
            variable.is_some_and(|&variable| self.holds(variable))
        };
        self.table
            .sources(read)
            .find(|&source| !is_excluded(source))
    }

    fn holds(&self, variable: Var) -> bool {
        self.solver.value_var(variable) == lbool::TRUE
    }

    pub fn learn(&mut self, lemma: &Lemma) {
        let negations = lemma.iter().filter_map(|&premise| self.negation(premise));
        let mut clause: Vec<Lit> = negations.collect();
        self.literals += clause.len();
        self.solver.add_clause_reuse(&mut clause);
    }

    /// `None` if the premise is certain.
    fn negation(&mut self, premise: Premise) -> Option<Lit> {
        match premise {
            Premise::Before(first, second) => Some(self.reversal_literal(first, second)),
            Premise::ReadsFrom(read, source) => self
                .table
                .is_ambiguous(read)
                .then(|| self.exclusion_literal(read, source)),
        }
    }

    fn reversal_literal(&mut self, first: TableMember, second: TableMember) -> Lit {
        if let Some(&variable) = self.reversed.get(&(first, second)) {
            return Lit::new(variable, true);
        }
        if let Some(&variable) = self.reversed.get(&(second, first)) {
            return Lit::new(variable, false);
        }
        let variable = self.solver.new_var_default();
        self.reversed.insert((first, second), variable);
        let reversal_literal = Lit::new(variable, true);
        if let Some(gap) = self.table.gap(first, second) {
            self.prefer_real_time(!reversal_literal, gap);
        } else if let Some(gap) = self.table.gap(second, first) {
            self.prefer_real_time(reversal_literal, gap);
        }
        reversal_literal
    }

    fn prefer_real_time(&mut self, in_real_time: Lit, gap: usize) {
        let gap_class = (gap.ilog(4) as usize).min(GAP_CLASSES - 1);
        let mut clause = match self.assumptions[gap_class] {
            _ if self.base_order == BaseOrder::RealTime => vec![in_real_time],
            Some(assumption) => vec![Lit::new(assumption, false), in_real_time],
            None => return,
        };
        self.solver.add_clause_reuse(&mut clause);
    }

    fn exclusion_literal(&mut self, read: ReadId, source: Source) -> Lit {
        if let Some(&variable) = self.excluded.get(&(read, source)) {
            return Lit::new(variable, true);
        }
        let variable = self.solver.new_var_default();
        self.excluded.insert((read, source), variable);
        // Until every source has a variable, one that has none is still open.
        let is_open = |source| Some(Lit::new(*self.excluded.get(&(read, source))?, false));
        let some_is_open: Option<Vec<Lit>> = self.table.sources(read).map(is_open).collect();
        if let Some(mut clause) = some_is_open {
            self.solver.add_clause_reuse(&mut clause);
        }
        Lit::new(variable, true)
    }

    /// Chooses again, so that every lemma is met. Returns whether that can be done.
    pub fn solve(&mut self) -> Result<bool, Stop> {
        if self.literals > limits::FORMULA_SIZE {
            return Err(Stop::TooLarge("the formula"));
        }
        loop {
            let assumptions = self.assumptions.iter().flatten();
            let assumed: Vec<Lit> = assumptions
                .map(|&assumption| Lit::new(assumption, true))
                .collect();
            let answer = self.solver.solve_limited(&assumed);
            if answer == lbool::TRUE {
                return Ok(true);
            }
            if answer != lbool::FALSE {
                return Err(self.deadline.check().err().unwrap_or(Stop::Cancelled));
            }
            let is_in_core = |assumption: &&mut Option<Var>| {
                assumption.is_some_and(|assumption| self.solver.unsat_core_contains_var(assumption))
            };
            match self.assumptions.iter_mut().find(is_in_core) {
                Some(assumption) => *assumption = None,
                None => return Ok(false),
            }
        }
    }
}
