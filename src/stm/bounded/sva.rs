//! Implements the supremum versioning algorithm (SVA): Figure 23 of Siek and Wojciechowski,
//! "Last-use Opacity".
//!
//! Transactions take turns on each variable in the order in which they start, and pass the variable
//! on after their last access. Each procedure is one step, which is taken once everything that the
//! procedure waits for holds.

use super::machine::SteppedAlgorithm;
use super::program::{Program, Transaction};
use crate::base::id::IdVec;
use crate::history::{Action, Txn, Variable};

/// A variant of the supremum versioning algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sva {
    /// The algorithm as Siek and Wojciechowski print it.
    AsPrinted,
    /// A corrected variant of the algorithm. An abort also restores the variables that its
    /// transaction has not yet released. It forces the later users of each restored variable to
    /// abort, instead of relying on their version checks.
    Repaired,
    /// A variant with a seeded bug: a commit does not wait for the earlier transactions to end.
    CommitWithoutWaiting,
}

type Version = usize;

/// The value of one shared variable, and its version counters.
#[derive(Clone, Copy, Debug, Default)]
struct SharedVariable {
    value: i64,
    /// The ticket number for the variable that was most recently handed to a starting transaction.
    global_version: Version,
    /// The ticket number (private version) of the last transaction that released the variable.
    released_version: Version,
    /// The ticket number (private version) of the last transaction that uses the variable and has
    /// ended.
    terminated_version: Version,
    /// The version of the variable's current value, which an abort rolls back.
    current_version: Version,
}

/// What one transaction records about one variable.
#[derive(Clone, Copy, Debug, Default)]
struct VariableUse {
    /// The ticket number that the transaction draws for the variable when it starts. Transactions
    /// access the variable in ticket order.
    private_version: Version,
    /// The variable's current version at the transaction's first access, which an abort restores.
    recovery_version: Version,
    access_count: usize,
    /// The variable's value before the transaction's first access, which an abort restores.
    saved_value: i64,
    /// Whether an earlier transaction's abort has rolled back a value that this transaction used.
    is_doomed: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct State {
    shared_variables: IdVec<Variable, SharedVariable>,
    variable_uses: IdVec<Txn, IdVec<Variable, VariableUse>>,
    /// For each transaction, the number of operations that it has done, or `None` before it starts.
    operations_done: IdVec<Txn, Option<usize>>,
}

impl SteppedAlgorithm for Sva {
    type State = State;

    const USES_SUPREMA: bool = true;

    fn start(self, program: &Program) -> State {
        let transactions = program.transactions.len();
        State {
            shared_variables: IdVec::filled(SharedVariable::default(), program.variable_count),
            variable_uses: IdVec::filled(
                IdVec::filled(VariableUse::default(), program.variable_count),
                transactions,
            ),
            operations_done: IdVec::filled(None, transactions),
        }
    }

    fn step(self, state: &mut State, program: &Program, txn: Txn) -> Option<Vec<Action>> {
        let code = &program.transactions[txn];
        let done = state.operations_done[txn];
        state.operations_done[txn] = Some(done.map_or(0, |done| done + 1));
        let Some(index) = done else {
            for x in state.access_set(code) {
                state.shared_variables[x].global_version += 1;
                state.variable_uses[txn][x].private_version =
                    state.shared_variables[x].global_version;
            }
            return Some(vec![Action::Start]);
        };
        let reply = match code.operations.get(index) {
            Some(_) => self.access(state, program, txn, index)?,
            None if code.asks_to_abort => ProcedureOutcome::CallsAbort,
            None => self.commit(state, code, txn)?,
        };
        match reply {
            ProcedureOutcome::Done(action) => Some(vec![action]),
            ProcedureOutcome::CallsAbort => {
                self.abort(state, code, txn)?;
                Some(code.aborted_step_actions(index))
            }
        }
    }
}

/// The outcome of an SVA procedure that does not have to wait.
enum ProcedureOutcome {
    Done(Action),
    CallsAbort,
}

/// Each procedure of the algorithm returns `None` if its transaction must wait.
impl Sva {
    fn access(
        self,
        state: &mut State,
        program: &Program,
        txn: Txn,
        index: usize,
    ) -> Option<ProcedureOutcome> {
        let code = &program.transactions[txn];
        let operation = code.operations[index];
        let is_doomed = state.variable_uses[txn].iter().any(|own| own.is_doomed);
        let x = &mut state.shared_variables[operation.variable];
        let own = &mut state.variable_uses[txn][operation.variable];
        (own.private_version - 1 == x.released_version).then_some(())?;
        if own.access_count == 0 {
            own.saved_value = x.value;
            own.recovery_version = x.current_version;
        }
        if own.recovery_version != x.current_version || is_doomed {
            return Some(ProcedureOutcome::CallsAbort);
        }
        let response = code.successful_action(index, x.value);
        x.value = operation.written_value.unwrap_or(x.value);
        own.access_count += 1;
        if program.declares_access_counts
            && own.access_count == code.access_count(operation.variable)
        {
            x.current_version = own.private_version;
            x.released_version = own.private_version;
        }
        Some(ProcedureOutcome::Done(response))
    }

    fn commit(self, state: &mut State, code: &Transaction, txn: Txn) -> Option<ProcedureOutcome> {
        let set = state.access_set(code);
        (self == Sva::CommitWithoutWaiting
            || set.iter().all(|&x| state.have_predecessors_ended(txn, x)))
        .then_some(())?;
        for &x in set.iter() {
            state.release_if_held(txn, x);
        }
        let was_rolled_back = |&x: &Variable| {
            state.variable_uses[txn][x].recovery_version > state.shared_variables[x].current_version
        };
        if set.iter().any(was_rolled_back)
            || state.variable_uses[txn].iter().any(|own| own.is_doomed)
        {
            return Some(ProcedureOutcome::CallsAbort);
        }
        for &x in set.iter() {
            state.shared_variables[x].terminated_version =
                state.variable_uses[txn][x].private_version;
        }
        Some(ProcedureOutcome::Done(Action::Commit))
    }

    fn abort(self, state: &mut State, code: &Transaction, txn: Txn) -> Option<()> {
        let set = state.access_set(code);
        set.iter()
            .all(|&x| state.have_predecessors_ended(txn, x))
            .then_some(())?;
        for x in set {
            state.release_if_held(txn, x);
            let own = state.variable_uses[txn][x];
            let shared = &mut state.shared_variables[x];
            let is_responsible = if self == Sva::Repaired {
                !own.is_doomed
            } else {
                own.recovery_version < shared.current_version
            };
            if own.access_count != 0 && is_responsible {
                shared.value = own.saved_value;
                shared.current_version = own.recovery_version;
                for later in state
                    .variable_uses
                    .iter_mut()
                    .map(|uses| &mut uses[x])
                    .filter(|other| other.private_version > own.private_version)
                {
                    later.is_doomed |= self == Sva::Repaired && later.access_count != 0;
                }
            }
            shared.terminated_version = own.private_version;
        }
        Some(())
    }
}

impl State {
    fn access_set(&self, code: &Transaction) -> Vec<Variable> {
        self.shared_variables
            .ids()
            .filter(|&x| code.access_count(x) > 0)
            .collect()
    }

    /// Returns whether every transaction that drew a ticket for the variable `x` before `txn` did
    /// has ended.
    fn have_predecessors_ended(&self, txn: Txn, x: Variable) -> bool {
        self.variable_uses[txn][x].private_version - 1
            == self.shared_variables[x].terminated_version
    }

    /// Runs SVA's `dismiss` procedure, which passes the variable `x` on to the next transaction if
    /// `txn` has not yet released it.
    fn release_if_held(&mut self, txn: Txn, x: Variable) {
        let own = self.variable_uses[txn][x];
        let x = &mut self.shared_variables[x];
        if own.access_count == 0 && own.recovery_version == x.current_version {
            x.current_version = own.private_version;
        }
        if own.private_version - 1 == x.released_version {
            x.released_version = own.private_version;
        }
    }
}
