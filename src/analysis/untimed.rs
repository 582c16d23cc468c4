//! Converts a history into a test that a memory model can judge, by giving each process a thread
//! and dropping the real-time order between processes.

use crate::api::Test;
use crate::base::error::{Diagnostic, Error, ParseResult};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{Fate, Kind, Tags, TxId};
use crate::history::{Action, EventIndex, History, Txn, Variable};
use crate::litmus::Litmus;
use crate::program::{
    Access, Addressing, Comparand, Observable, ObservedItem, Op, Program, Proposition,
    ThreadCodeBuilder, TransactionDeclaration, TransactionForm, ValueType, transaction_identifier,
};

const NO_SPAN: Span = Span { start: 0, end: 0 };

/// A history converted to a litmus test without real-time order, with the maps from the test back
/// to the history.
pub(super) struct UntimedHistory {
    pub test: Test,
    /// For each transaction of the test, the transaction of the history that it came from.
    pub history_transactions: IdVec<TxId, Txn>,
    /// For each read and write of the generated test, thread by thread, the position of its event
    /// in the history.
    pub access_history_positions: Vec<EventIndex>,
}

impl UntimedHistory {
    pub fn from_history(history: &History) -> Result<UntimedHistory, Error> {
        let mut actions = IdVec::filled(Vec::new(), history.transactions.len());
        for event in &history.events {
            actions[event.txn].push(event.action);
        }
        let mut builder = ProgramBuilder {
            history,
            actions: &actions,
            program: Program::new(Addressing::Words, Kind::Isolated),
            history_transactions: IdVec::default(),
            read_conditions: Vec::new(),
        };
        for process in history.transactions_by_process() {
            builder
                .add_thread(&process)
                .map_err(|error| error.into_error(&history.source))?;
        }
        builder.program.condition.proposition = Proposition::All(builder.read_conditions);
        Ok(UntimedHistory {
            test: Test::from_litmus(Litmus::from_execution(&history.name, builder.program)),
            access_history_positions: history_positions_of_accesses(
                history,
                &builder.history_transactions,
            ),
            history_transactions: builder.history_transactions,
        })
    }
}

fn history_positions_of_accesses(
    history: &History,
    history_transactions: &IdVec<TxId, Txn>,
) -> Vec<EventIndex> {
    let mut times = IdVec::filled(Vec::new(), history.transactions.len());
    for (time, event) in history.events.iter().enumerate() {
        if matches!(event.action, Action::Read(..) | Action::Write { .. }) {
            times[event.txn].push(time);
        }
    }
    history_transactions
        .iter()
        .flat_map(|&txn| times[txn].iter().copied())
        .collect()
}

struct ProgramBuilder<'a> {
    history: &'a History,
    /// The actions of each transaction of the history, in order.
    actions: &'a IdVec<Txn, Vec<Action>>,
    program: Program,
    history_transactions: IdVec<TxId, Txn>,
    /// For each read so far, the proposition that the read returns the value that it has in the
    /// history.
    read_conditions: Vec<Proposition>,
}

impl ProgramBuilder<'_> {
    fn add_thread(&mut self, process: &[Txn]) -> ParseResult<()> {
        self.program.check_room_for_thread(NO_SPAN)?;
        let mut code = ThreadCodeBuilder::new(self.program.threads.len() as u32 + 1, 0);
        for &txn in process {
            self.add_transaction(txn, &mut code)?;
        }
        self.program.threads.push(code.thread);
        Ok(())
    }

    fn add_transaction(&mut self, txn: Txn, code: &mut ThreadCodeBuilder) -> ParseResult<()> {
        let actions = &self.actions[txn];
        let fate = match actions.last() {
            Some(Action::Commit) => Some(Fate::Committed),
            Some(Action::Abort) => Some(Fate::Aborted),
            _ => None,
        };
        let declaration = TransactionDeclaration {
            name: self.history.transaction_name(txn),
            kind: None,
            form: TransactionForm::Given { parent: None, fate },
        };
        self.program.declare_transaction(declaration, NO_SPAN)?;
        code.emit(Op::Enter {
            transaction: transaction_identifier(self.history_transactions.push(txn)).into(),
            on_abort: None,
        });
        for &action in actions {
            match action {
                Action::Read(variable, value) => self.add_read(variable, value, code)?,
                Action::Write {
                    variable, value, ..
                } => code.store(self.access(variable)?, value as u64),
                Action::Commit | Action::Abort => code.emit(Op::Leave),
                _ => {}
            }
        }
        Ok(())
    }

    fn access(&mut self, variable: Variable) -> ParseResult<Access> {
        let name = &self.history.variables[variable];
        let address = self.program.memory.address_marking_used(name, NO_SPAN)?;
        Ok(Access::new(address, 1, Tags::default()))
    }

    fn add_read(
        &mut self,
        variable: Variable,
        value: i64,
        code: &mut ThreadCodeBuilder,
    ) -> ParseResult<()> {
        if self.read_conditions.len() == limits::EVENTS {
            return Err(Diagnostic::limit_exceeded(
                NO_SPAN,
                "events",
                limits::EVENTS,
            ));
        }
        let into = code.allocate_register();
        code.emit(Op::Load {
            into,
            access: self.access(variable)?,
        });
        let observed = self.program.condition.add_observed(ObservedItem {
            name: self.history.variables[variable].clone(),
            observable: Observable::Register(self.program.threads.next_id(), into),
            value_type: ValueType::WORD,
            listed: true,
            span: NO_SPAN,
        });
        self.read_conditions.push(Proposition::Equal(
            observed,
            Comparand::Values(vec![value as u64]),
        ));
        Ok(())
    }
}
