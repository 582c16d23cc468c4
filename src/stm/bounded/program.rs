//! Enumerates all the transactional programs of a given size.

use crate::base::id::IdVec;
use crate::history::{Action, Txn, Variable};

/// The limits on the programs that a bounded exploration generates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ProgramBounds {
    pub transactions: usize,
    /// The maximum number of reads and writes in all the transactions of a program together.
    pub max_operations: usize,
    pub variables: usize,
    /// Whether a transaction may end by asking to abort.
    pub may_abort: bool,
    /// Whether to skip the programs that do not declare how often they access each variable.
    pub requires_access_counts: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Operation {
    pub variable: Variable,
    /// The value that the operation writes, which is unique in its program, or `None` for a read.
    pub written_value: Option<i64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Transaction {
    pub operations: Vec<Operation>,
    pub asks_to_abort: bool,
}

/// A program made of transactions, each of which runs on its own thread.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub transactions: IdVec<Txn, Transaction>,
    pub variable_count: usize,
    /// Whether each transaction declares how often it accesses each variable. If not, the algorithm
    /// must assume that there is no bound.
    pub declares_access_counts: bool,
}

impl Transaction {
    pub fn access_count(&self, variable: Variable) -> usize {
        self.operations
            .iter()
            .filter(|operation| operation.variable == variable)
            .count()
    }

    /// Returns the action for the successful operation at `index`. A read returns `value`.
    pub fn successful_action(&self, index: usize, value: i64) -> Action {
        let Operation {
            variable,
            written_value: written,
        } = self.operations[index];
        let is_closing = !self.operations[index + 1..]
            .iter()
            .any(|later| later.variable == variable && later.written_value.is_some());
        written.map_or(Action::Read(variable, value), |value| Action::Write {
            variable,
            value,
            is_closing,
        })
    }

    /// Returns the invocation of the step at `index`, followed by an abort. The step after the last
    /// operation is the request to commit or abort.
    pub fn aborted_step_actions(&self, index: usize) -> Vec<Action> {
        let invocation = match self.operations.get(index) {
            Some(&Operation {
                variable,
                written_value: Some(value),
            }) => Action::InvokeWrite(variable, value),
            Some(&Operation {
                variable,
                written_value: None,
            }) => Action::InvokeRead(variable),
            None if self.asks_to_abort => Action::TryAbort,
            None => Action::TryCommit,
        };
        vec![invocation, Action::Abort]
    }
}

/// The number of programs that are generated at once and then checked in parallel.
const PROGRAMS_PER_BATCH: usize = 256;

impl ProgramBounds {
    /// Generates, in batches, the programs with exactly `operations` operations, up to renaming of
    /// variables.
    pub(super) fn program_batches(
        self,
        operations: usize,
        with_suprema: bool,
    ) -> impl Iterator<Item = Vec<Program>> {
        let empty = |declares_suprema: bool| {
            (
                Program {
                    declares_access_counts: declares_suprema,
                    ..Program::default()
                },
                0,
            )
        };
        let mut pending: Vec<(Program, usize)> = [false, true]
            .into_iter()
            .filter(|&declares| {
                if declares {
                    with_suprema
                } else {
                    !(with_suprema && self.requires_access_counts)
                }
            })
            .map(empty)
            .collect();
        std::iter::from_fn(move || {
            let mut batch = Vec::new();
            while let Some((program, size)) = pending.pop_if(|_| batch.len() < PROGRAMS_PER_BATCH) {
                if size == operations {
                    batch.push(program);
                } else {
                    pending.extend(
                        self.programs_with_one_more_operation(&program)
                            .into_iter()
                            .rev()
                            .map(|longer| (longer, size + 1)),
                    );
                }
            }
            (!batch.is_empty()).then_some(batch)
        })
    }

    /// Returns the programs that add one operation to `program`, in its last transaction or in a
    /// new transaction.
    fn programs_with_one_more_operation(self, program: &Program) -> Vec<Program> {
        let mut bases: Vec<Program> = (!program.transactions.is_empty())
            .then(|| program.clone())
            .into_iter()
            .collect();
        for asks_to_abort in [false, true] {
            if program.transactions.len() < self.transactions && (self.may_abort || !asks_to_abort)
            {
                let mut longer = program.clone();
                longer.transactions.push(Transaction {
                    operations: Vec::new(),
                    asks_to_abort,
                });
                bases.push(longer);
            }
        }
        let operations = program
            .transactions
            .iter()
            .flat_map(|transaction| &transaction.operations);
        let value = operations
            .filter_map(|operation| operation.written_value)
            .max()
            .unwrap_or(0)
            + 1;
        let mut all = Vec::new();
        for (base, number) in bases.iter().flat_map(|base| {
            (0..self.variables.min(base.variable_count + 1)).map(move |number| (base, number))
        }) {
            for written in [None, Some(value)] {
                let mut longer = Program {
                    variable_count: base.variable_count.max(number + 1),
                    ..base.clone()
                };
                if let Some(last) = longer.transactions.last_mut() {
                    last.operations.push(Operation {
                        variable: Variable(number as u32),
                        written_value: written,
                    });
                }
                all.push(longer);
            }
        }
        all
    }
}
