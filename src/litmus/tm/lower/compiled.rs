//! Lowers transactions to calls of a software TM, in this layout:
//!
//! ```text
//!     begin(); the body, with read() and write(); commit(); goto end
//! on_abort:
//!     rollback(); restore the registers if the transaction is undoable; the `else` block
//! end:
//! ```
//!
//! A nested transaction is part of the outermost transaction, and commits or aborts with it.

use std::mem::swap;

use itertools::Itertools;

use super::state::{
    EnclosingConstruct, InactiveScopes, Lowering, ThreadStmCompilation, TransactionOutcomeRegisters,
};
use super::target::{CompilationProgress, StmEntryPoint, StmTarget};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::id::Id;
use crate::base::source::Span;
use crate::execution::{Fate, Kind};
use crate::litmus::tm::ast::{Block, Expression, Statement};
use crate::program::{DeclId, Expr, FateRegister, Label, Op, Reg, TmOperation};

/// The parts of a transaction that can be compiled for a software TM: an `atomic` block, or
/// consecutive `begin`, `within` and `ifcommit` statements.
pub(super) struct TransactionParts<'b, 'a> {
    /// The number of consecutive source statements that make up the transaction.
    pub statement_count: usize,
    span: Span,
    /// The name of the register in which `begin` puts the transaction's id, or `None` for an
    /// `atomic` block.
    id_register_name: Option<&'a str>,
    bodies: Vec<&'b Block<'a>>,
    /// The block of `ifcommit` that runs after a commit, or `None` for an `atomic` block.
    on_commit_block: Option<&'b Block<'a>>,
    /// The transaction's `else` block, which runs after an abort.
    on_abort_block: &'b Block<'a>,
}

const COMPILABLE_TRANSACTIONS_HELP: &str =
    "write an `atomic` block, or `begin`, `within` and `ifcommit` with nothing between them";

pub(super) fn suspension_error(span: Span) -> Diagnostic {
    Diagnostic::unsupported(
        span,
        "a software TM cannot suspend a transaction, or leave it live",
    )
    .help(COMPILABLE_TRANSACTIONS_HELP)
}

fn foreign_transaction_error(span: Span) -> Diagnostic {
    let message = "a software TM cannot enter a transaction that was begun elsewhere";
    Diagnostic::unsupported(span, message).help(COMPILABLE_TRANSACTIONS_HELP)
}

/// Collects the `within` and `ifcommit` statements at the start of `rest`, which follows the
/// statement `id_register_name = begin` at `span`.
fn collect_transaction_parts<'b, 'a>(
    id_register_name: &'a str,
    span: Span,
    rest: &'b [(Statement<'a>, Span)],
) -> ParseResult<TransactionParts<'b, 'a>> {
    let mut bodies = Vec::new();
    for (statement, _) in rest {
        match statement {
            Statement::Within(Expression::Name(own, _), body) if *own == id_register_name => {
                bodies.push(body)
            }
            Statement::IfCommit(Expression::Name(own, _), then, otherwise)
                if *own == id_register_name =>
            {
                return Ok(TransactionParts {
                    statement_count: bodies.len() + 2,
                    span,
                    id_register_name: Some(id_register_name),
                    bodies,
                    on_commit_block: Some(then),
                    on_abort_block: otherwise,
                });
            }
            _ => break,
        }
    }
    Err(suspension_error(
        rest.get(bodies.len()).map_or(span, |&(_, between)| between),
    ))
}

impl<'p, 'a> Lowering<'p, 'a> {
    /// Prepares to compile the thread's transactions for the software TM `target`. Call this method
    /// after the thread's own registers are declared.
    pub fn prepare_stm_compilation(
        &mut self,
        target: &'p StmTarget<'a>,
        progress: &'p mut CompilationProgress,
    ) -> ParseResult<()> {
        // A transaction that restores registers on abort saves them when it begins, so the
        // registers for each procedure's `local`s must exist before the procedure is first called.
        for (name, procedure) in &self.file.procedures {
            self.declare_procedure_locals(name, procedure)?;
        }
        let fates = self.declare_outcome_registers(target, progress);
        let mut constants = target.file.constants.clone();
        constants.set("tid", self.code.thread.number.into());
        self.stm_compilation = Some(ThreadStmCompilation {
            target,
            cross_thread_state: progress,
            inactive_scopes: InactiveScopes {
                file: &target.file,
                constants,
                thread_locals: Default::default(),
                procedure_locals: Default::default(),
                enclosing_constructs: Vec::new(),
            },
            is_in_stm_code: false,
            outcome_registers: fates,
            abort_label: None,
            has_faulted: self.code.allocate_unrestored_register(),
        });
        self.swap_client_and_stm_scopes();
        self.thread_locals = self.declare_locals(&target.file.locals.iter().collect_vec())?;
        self.swap_client_and_stm_scopes();
        Ok(())
    }

    /// Allocates the registers that record whether each of the thread's transactions commits or
    /// aborts.
    fn declare_outcome_registers(
        &mut self,
        target: &StmTarget,
        progress: &mut CompilationProgress,
    ) -> Vec<TransactionOutcomeRegisters> {
        let thread = self.program.threads.next_id();
        let name = |(op, _): &(Op, Span)| match *op {
            Op::Begin { declaration, .. } => {
                Some(self.program.transactions[declaration].name.clone())
            }
            _ => None,
        };
        let mut fates = Vec::new();
        for name in target.client_threads[thread]
            .ops
            .iter()
            .filter_map(name)
            .unique()
        {
            let fate = self.code.allocate_unrestored_register();
            progress.outcome_registers.push(FateRegister {
                transaction: name.clone(),
                thread,
                register: fate,
            });
            fates.push(TransactionOutcomeRegisters {
                name,
                commit_or_abort_status: fate,
                is_outcome_pending: self.code.allocate_unrestored_register(),
            });
        }
        fates
    }

    /// Switches from the test's names and scopes to those of the software TM, or back.
    fn swap_client_and_stm_scopes(&mut self) {
        let Some(stm_compilation) = &mut self.stm_compilation else {
            return;
        };
        stm_compilation.is_in_stm_code ^= true;
        self.program.memory.swap_namespace(
            &mut stm_compilation
                .cross_thread_state
                .out_of_scope_location_names,
        );
        let inactive_scopes = &mut stm_compilation.inactive_scopes;
        swap(&mut self.file, &mut inactive_scopes.file);
        swap(&mut self.constants, &mut inactive_scopes.constants);
        swap(&mut self.thread_locals, &mut inactive_scopes.thread_locals);
        swap(
            &mut self.procedure_locals,
            &mut inactive_scopes.procedure_locals,
        );
        swap(
            &mut self.enclosing_constructs,
            &mut inactive_scopes.enclosing_constructs,
        );
    }

    fn call_stm_entry_point(
        &mut self,
        entry_point: StmEntryPoint,
        values: Vec<Expr>,
    ) -> ParseResult<Expr> {
        self.swap_client_and_stm_scopes();
        let result =
            self.call_with_lowered_arguments(entry_point.name(), self.code.span(), values)?;
        self.swap_client_and_stm_scopes();
        Ok(result)
    }

    /// Returns the transaction at the start of `statements`, if there is one and transactions are
    /// being compiled for a software TM.
    pub fn transaction_to_compile<'b>(
        &self,
        statements: &'b [(Statement<'a>, Span)],
    ) -> ParseResult<Option<TransactionParts<'b, 'a>>> {
        let (Some(_), [(first, span), rest @ ..]) = (&self.stm_compilation, statements) else {
            return Ok(None);
        };
        let span = *span;
        match first {
            Statement::Atomic(..) | Statement::Begin(..) if self.is_in_stm_code() => Err(
                Diagnostic::unsupported(span, "an implementation cannot use transactions itself"),
            ),
            Statement::Atomic(_, body, otherwise) => Ok(Some(TransactionParts {
                statement_count: 1,
                span,
                id_register_name: None,
                bodies: vec![body],
                on_commit_block: None,
                on_abort_block: otherwise,
            })),
            Statement::Begin(id_register_name, _) => {
                collect_transaction_parts(id_register_name, span, rest).map(Some)
            }
            Statement::Within(..) | Statement::IfCommit(..) => Err(foreign_transaction_error(span)),
            _ => Ok(None),
        }
    }

    pub fn compile_transaction(&mut self, parts: &TransactionParts<'_, 'a>) -> ParseResult<()> {
        let is_nested = self.is_in_compiled_transaction();
        if let Some(id_register_name) = parts.id_register_name {
            self.code
                .assign(self.assignable_register(id_register_name, parts.span)?, 1);
        }
        let (declaration, kind) = self.record_transaction_begin(parts.span)?;
        let on_abort = self.code.new_label();
        if is_nested {
            self.lower_transaction_bodies(parts, EnclosingConstruct::Nested)?;
            self.lower_optional_block(parts.on_commit_block)?;
            return self.lower_else_branch(on_abort, parts.on_abort_block);
        }
        let saved = if kind == Kind::Undoable {
            self.save_registers_for_rollback(parts.span)?
        } else {
            Vec::new()
        };
        self.code.emit(Op::Note(TmOperation::Begin(declaration)));
        self.set_abort_label(Some(on_abort));
        self.call_stm_entry_point(StmEntryPoint::Begin, Vec::new())?;
        self.lower_transaction_bodies(
            parts,
            if parts.id_register_name.is_some() {
                EnclosingConstruct::Within
            } else {
                EnclosingConstruct::Atomic
            },
        )?;
        self.code.start_instruction(parts.span);
        self.stm_commit()?;
        self.set_abort_label(None);
        self.lower_optional_block(parts.on_commit_block)?;

        let end = self.code.new_label();
        self.code.jump(end);
        self.code.place_label(on_abort);
        self.code.start_instruction(parts.span);
        self.roll_back(&saved)?;
        self.lower_block(parts.on_abort_block)?;
        self.code.place_label(end);
        Ok(())
    }

    fn lower_transaction_bodies(
        &mut self,
        parts: &TransactionParts<'_, 'a>,
        construct: EnclosingConstruct<'a>,
    ) -> ParseResult<()> {
        for body in &parts.bodies {
            self.with_enclosing_construct(construct, |this| this.lower_block(body))?;
        }
        Ok(())
    }

    fn lower_optional_block(&mut self, block: Option<&Block<'a>>) -> ParseResult<()> {
        block.map_or(Ok(()), |block| self.lower_block(block))
    }

    fn set_abort_label(&mut self, label: Option<Label>) {
        if let Some(stm_compilation) = &mut self.stm_compilation {
            stm_compilation.abort_label = label;
        }
    }

    /// Emits code that records the start of the next transaction, and returns its declaration and
    /// its transaction kind. The transaction is recorded as aborted until it commits, since the
    /// thread may never get that far.
    fn record_transaction_begin(&mut self, span: Span) -> ParseResult<(DeclId, Kind)> {
        let changed =
            || Diagnostic::invalid(span, "an included file changed while the test was read");
        let stm_compilation = self.stm_compilation.as_mut().ok_or_else(changed)?;
        let index = stm_compilation
            .cross_thread_state
            .compiled_transaction_count;
        stm_compilation
            .cross_thread_state
            .compiled_transaction_count += 1;
        let name = &self
            .program
            .transactions
            .get(index)
            .ok_or_else(changed)?
            .name;
        let own = stm_compilation
            .outcome_registers
            .iter()
            .find(|own| own.name == *name)
            .ok_or_else(changed)?;
        self.code.assign(
            own.commit_or_abort_status,
            FateRegister::value_for_fate(Fate::Aborted),
        );
        self.code.assign(own.is_outcome_pending, 1);
        let declaration = DeclId::new(index);
        Ok((
            declaration,
            stm_compilation.target.transaction_kinds[declaration],
        ))
    }

    /// Emits code that records the outermost transaction, and all transactions nested in it, as
    /// committed or aborted according to `fate`.
    fn record_transaction_outcome(&mut self, fate: Fate) {
        for own in self
            .stm_compilation
            .iter()
            .flat_map(|stm_compilation| &stm_compilation.outcome_registers)
        {
            let code = Expr::from(own.is_outcome_pending).select(
                FateRegister::value_for_fate(fate),
                own.commit_or_abort_status,
            );
            self.code.assign(own.commit_or_abort_status, code);
            self.code.assign(own.is_outcome_pending, 0);
        }
        self.code.emit(Op::Note(TmOperation::End(fate)));
    }

    /// Emits a copy of each register that an abort restores, and returns the (register, copy)
    /// pairs.
    fn save_registers_for_rollback(&mut self, span: Span) -> ParseResult<Vec<(Reg, Reg)>> {
        let registers = self.code.thread.registers.entries();
        let restorable = registers
            .filter(|(_, register)| register.restorable)
            .map(|(id, _)| id)
            .collect_vec();
        let mut saved = Vec::new();
        for register in restorable {
            let copy = self.code.allocate_unrestored_register();
            self.code.assign(copy, register);
            saved.push((register, copy));
        }
        self.check_register_limit(span).map(|()| saved)
    }

    fn roll_back(&mut self, saved: &[(Reg, Reg)]) -> ParseResult<()> {
        let rolled_back = self.code.new_label();
        self.set_abort_label(Some(rolled_back));
        self.call_stm_entry_point(StmEntryPoint::Rollback, Vec::new())?;
        self.set_abort_label(None);
        self.code.place_label(rolled_back);
        for &(register, copy) in saved {
            self.code.assign(register, copy);
        }
        self.record_transaction_outcome(Fate::Aborted);
        if let Some(stm_compilation) = &self.stm_compilation {
            self.code
                .emit_if(stm_compilation.has_faulted.into(), |code| {
                    code.emit(Op::Fault)
                });
        }
        Ok(())
    }

    pub fn stm_commit(&mut self) -> ParseResult<()> {
        if let Some(stm_compilation) = &self.stm_compilation
            && let Some(on_abort) = stm_compilation
                .abort_label
                .filter(|_| stm_compilation.target.may_abort_explicitly)
        {
            let gives_up = self.code.emit_choice(Expr::Const(1));
            self.code.branch(gives_up, on_abort);
        }
        self.call_stm_entry_point(StmEntryPoint::Commit, Vec::new())?;
        self.record_transaction_outcome(Fate::Committed);
        Ok(())
    }

    pub fn stm_read(&mut self, address: Expr) -> ParseResult<Expr> {
        let address = self.code.evaluate_into_scratch(address);
        let value = self.call_stm_entry_point(StmEntryPoint::Read, vec![address.clone()])?;
        self.code.emit(Op::Note(TmOperation::Read {
            address,
            value: value.clone(),
        }));
        Ok(value)
    }

    pub fn stm_write(&mut self, address: Expr, value: Expr) -> ParseResult<()> {
        let address = self.code.evaluate_into_scratch(address);
        let value = self.code.evaluate_into_scratch(value);
        self.call_stm_entry_point(StmEntryPoint::Write, vec![address.clone(), value.clone()])?;
        self.code
            .emit(Op::Note(TmOperation::Write { address, value }));
        Ok(())
    }

    /// Emits a fault. A transaction that is compiled to software TM calls first rolls back, because
    /// the TM would otherwise keep its locks.
    pub fn emit_fault(&mut self) {
        match &self.stm_compilation {
            Some(ThreadStmCompilation {
                abort_label: Some(on_abort),
                is_in_stm_code: false,
                has_faulted,
                ..
            }) => {
                self.code.assign(*has_faulted, 1);
                self.code.jump(*on_abort);
            }
            _ => self.code.emit(Op::Fault),
        }
    }
}
