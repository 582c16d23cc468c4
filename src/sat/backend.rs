//! Defines the interface to a SAT solver. Only its two implementations use the `z3` and `batsat`
//! crates.

use super::circuit::Lit;
use crate::base::deadline::StopReason;

/// An incremental SAT solver whose variables are the gates of a circuit. It gives up when the
/// deadline that it was created with passes.
pub(crate) trait SatSolver {
    /// Requires that one of the literals of `clause` holds.
    fn add_clause(&mut self, clause: &[Lit]);

    /// Returns whether the clauses can be satisfied with all the `assumptions` true.
    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool, StopReason>;

    /// Returns the value of `lit` in the last solution, or `None` if either value would do.
    fn value(&self, lit: Lit) -> Option<bool>;

    /// Fails if the clauses have taken more memory than the solver is allowed.
    fn check_memory(&self) -> Result<(), StopReason> {
        Ok(())
    }
}

/// The SAT solver that is used to solve a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    Z3,
    Batsat,
}
