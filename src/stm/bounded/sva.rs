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
    /// A corrected variant. An abort also restores the variables that it has not yet released, and
    /// dooms the later users of each restored variable instead of leaving them to compare versions.
    Repaired,
    /// A variant with a seeded bug: a commit does not wait for the earlier transactions to end.
    CommitWithoutWaiting,
}

type Version = usize;

/// The value of one shared variable, and its version counters.
#[derive(Clone, Copy, Debug, Default)]
struct SharedVariable {
    value: i64,
    /// The private version most recently handed to a starting transaction.
    global: Version,
    /// The private version of the last transaction that released the variable.
    released: Version,
    /// The private version of the last transaction that uses the variable and has ended.
    terminated: Version,
    /// The version of the variable's current value, which an abort rolls back.
    current: Version,
}

/// What one transaction records about one variable.
#[derive(Clone, Copy, Debug, Default)]
struct VariableUse {
    /// The transaction's turn on the variable, which it draws when it starts.
    private: Version,
    /// The variable's current version at the transaction's first access, which an abort restores.
    recovery: Version,
    accesses: usize,
    /// The variable's value before the transaction's first access, which an abort restores.
    stored: i64,
    /// Whether an earlier transaction's abort has rolled back a value that this transaction used.
    is_doomed: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct State {
    shared: IdVec<Variable, SharedVariable>,
    uses: IdVec<Txn, IdVec<Variable, VariableUse>>,
    /// For each transaction, the number of operations that it has done, or `None` before it starts.
    done: IdVec<Txn, Option<usize>>,
}

impl SteppedAlgorithm for Sva {
    type State = State;

    const USES_SUPREMA: bool = true;

    fn start(self, program: &Program) -> State {
        let transactions = program.transactions.len();
        State {
            shared: IdVec::filled(SharedVariable::default(), program.variables),
            uses: IdVec::filled(
                IdVec::filled(VariableUse::default(), program.variables),
                transactions,
            ),
            done: IdVec::filled(None, transactions),
        }
    }

    fn step(self, state: &mut State, program: &Program, txn: Txn) -> Option<Vec<Action>> {
        let code = &program.transactions[txn];
        let done = state.done[txn];
        state.done[txn] = Some(done.map_or(0, |done| done + 1));
        let Some(index) = done else {
            for x in state.access_set(code) {
                state.shared[x].global += 1;
                state.uses[txn][x].private = state.shared[x].global;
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
                Some(code.aborted_step(index))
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
        let is_doomed = state.uses[txn].iter().any(|own| own.is_doomed);
        let x = &mut state.shared[operation.variable];
        let own = &mut state.uses[txn][operation.variable];
        (own.private - 1 == x.released).then_some(())?;
        if own.accesses == 0 {
            own.stored = x.value;
            own.recovery = x.current;
        }
        if own.recovery != x.current || is_doomed {
            return Some(ProcedureOutcome::CallsAbort);
        }
        let response = code.response(index, x.value);
        x.value = operation.written.unwrap_or(x.value);
        own.accesses += 1;
        if program.declares_suprema && own.accesses == code.accesses(operation.variable) {
            x.current = own.private;
            x.released = own.private;
        }
        Some(ProcedureOutcome::Done(response))
    }

    fn commit(self, state: &mut State, code: &Transaction, txn: Txn) -> Option<ProcedureOutcome> {
        let set = state.access_set(code);
        (self == Sva::CommitWithoutWaiting || set.iter().all(|&x| state.is_turn_to_end(txn, x)))
            .then_some(())?;
        for &x in set.iter() {
            state.dismiss(txn, x);
        }
        let was_rolled_back = |&x: &Variable| state.uses[txn][x].recovery > state.shared[x].current;
        if set.iter().any(was_rolled_back) || state.uses[txn].iter().any(|own| own.is_doomed) {
            return Some(ProcedureOutcome::CallsAbort);
        }
        for &x in set.iter() {
            state.shared[x].terminated = state.uses[txn][x].private;
        }
        Some(ProcedureOutcome::Done(Action::Commit))
    }

    fn abort(self, state: &mut State, code: &Transaction, txn: Txn) -> Option<()> {
        let set = state.access_set(code);
        set.iter()
            .all(|&x| state.is_turn_to_end(txn, x))
            .then_some(())?;
        for x in set {
            state.dismiss(txn, x);
            let own = state.uses[txn][x];
            let shared = &mut state.shared[x];
            let is_responsible = if self == Sva::Repaired {
                !own.is_doomed
            } else {
                own.recovery < shared.current
            };
            if own.accesses != 0 && is_responsible {
                shared.value = own.stored;
                shared.current = own.recovery;
                for later in state
                    .uses
                    .iter_mut()
                    .map(|uses| &mut uses[x])
                    .filter(|other| other.private > own.private)
                {
                    later.is_doomed |= self == Sva::Repaired && later.accesses != 0;
                }
            }
            shared.terminated = own.private;
        }
        Some(())
    }
}

impl State {
    fn access_set(&self, code: &Transaction) -> Vec<Variable> {
        self.shared
            .ids()
            .filter(|&x| code.accesses(x) > 0)
            .collect()
    }

    /// Returns whether every transaction with an earlier turn on `x` than `txn` has ended.
    fn is_turn_to_end(&self, txn: Txn, x: Variable) -> bool {
        self.uses[txn][x].private - 1 == self.shared[x].terminated
    }

    /// Runs the paper's `dismiss` procedure, which releases `x` if `txn` has not yet released it.
    fn dismiss(&mut self, txn: Txn, x: Variable) {
        let own = self.uses[txn][x];
        let x = &mut self.shared[x];
        if own.accesses == 0 && own.recovery == x.current {
            x.current = own.private;
        }
        if own.private - 1 == x.released {
            x.released = own.private;
        }
    }
}
