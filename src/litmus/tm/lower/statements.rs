//! Lowers statements, including the statements that begin, enter and commit transactions.

use super::compiled::suspension_error;
use super::expressions::is_pure;
use super::state::{EnclosingConstruct, Lowering};
use super::target::FenceOrOrderingKind;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::litmus::parts::transaction_names::default_transaction_name;
use crate::litmus::tm::ast::{
    ASSERTION_FAILS_MESSAGE, Block, Expression, Operator, Statement, TransactionHeader,
};
use crate::program::{
    AbortPoint, Expr, Label, Op, Reg, TransactionDeclaration, TransactionForm, TrapKind,
};

const ASSERTION_TRAP: Op = Op::Trap(TrapKind::Failure, ASSERTION_FAILS_MESSAGE);

impl<'a> Lowering<'_, 'a> {
    pub fn lower_block(&mut self, block: &Block<'a>) -> ParseResult<()> {
        let mut rest = &block[..];
        while let Some((statement, span)) = rest.first() {
            match statement {
                // The span of a `do` loop is its test, and no barrier can be inserted before the
                // test.
                Statement::Loop(the_loop) if !the_loop.tests_before_body => {
                    self.code.start_instruction(*span)
                }
                _ => self.code.start_statement(*span),
            }
            let taken = match self.transaction_to_compile(rest)? {
                Some(parts) => self
                    .with_depth_limit(|this| this.compile_transaction(&parts))
                    .map(|()| parts.statement_count)?,
                None => self
                    .with_depth_limit(|this| this.lower_statement(statement, *span))
                    .map(|()| 1)?,
            };
            rest = &rest[taken..];
        }
        Ok(())
    }

    /// Marks the end of `block` as a position where a barrier can be inserted. Barriers otherwise
    /// go only before statements, so none could follow the block's last statement.
    pub fn mark_barrier_site_at_block_end(&mut self, block: &Block<'a>) {
        match block.last() {
            None | Some((Statement::Return(_) | Statement::Break | Statement::Continue, _)) => {}
            Some(&(_, span)) => self.code.end_statement(span),
        }
    }

    fn lower_statement(&mut self, statement: &Statement<'a>, span: Span) -> ParseResult<()> {
        match statement {
            Statement::Assign(name, value) => {
                self.lower_register_assignment(self.assignable_register(name, span)?, value)?
            }
            Statement::Store(address, value) => self.lower_store(address, None, value)?,
            Statement::Update(address, operator, value) => {
                self.lower_store(address, Some(*operator), value)?
            }
            Statement::Evaluate(Expression::Call(name, span, arguments)) => {
                drop(self.lower_call(name, *span, arguments)?)
            }
            Statement::Evaluate(value) => drop(self.lower_expression(value)?),
            Statement::Local(_) => {}
            Statement::Fence(_)
                if self.is_fence_or_ordering_omitted(FenceOrOrderingKind::Fence, span) => {}
            Statement::Fence(tags) => self.code.fence(*tags),
            Statement::Fault => self.emit_fault(),
            Statement::Assert(test) => self.emit_predicated_on_zero(test, ASSERTION_TRAP)?,
            Statement::Assume(test) => self.emit_predicated_on_zero(test, Op::Halt)?,
            Statement::If(test, then, otherwise) => {
                self.with_control_dependency_scope(|this| this.lower_if(test, then, otherwise))?
            }
            Statement::Loop(the_loop) if the_loop.keeps_control_dependency => {
                self.lower_loop(the_loop, span)?
            }
            Statement::Loop(the_loop) => {
                self.with_control_dependency_scope(|this| this.lower_loop(the_loop, span))?
            }
            Statement::Break | Statement::Continue => {
                self.lower_break_or_continue(statement, span)?
            }
            Statement::Return(value) => self.lower_return(value.as_ref(), span)?,
            Statement::Abort => self.lower_abort(span)?,
            Statement::Begin(name, header) => {
                let form = TransactionForm::FirstClass {
                    is_nested: self.is_in_transaction(),
                };
                self.begin_transaction(self.assignable_register(name, span)?, header, form, span)?;
            }
            Statement::Within(transaction, body) => {
                self.lower_within_block(transaction, body, span)?
            }
            Statement::IfCommit(transaction, then, otherwise) => {
                self.lower_if_commit(transaction, then, otherwise)?
            }
            Statement::Atomic(header, body, otherwise) => {
                let transaction = self.code.allocate_scratch();
                self.begin_transaction(transaction, header, TransactionForm::Block, span)?;
                let failed = self.lower_body_in_transaction(
                    transaction.into(),
                    EnclosingConstruct::Atomic,
                    body,
                )?;
                self.emit_normal_construct_exit(EnclosingConstruct::Atomic, span)?;
                self.lower_else_branch(failed, otherwise)?;
            }
        }
        Ok(())
    }

    fn lower_if(
        &mut self,
        test: &Expression<'a>,
        then: &Block<'a>,
        otherwise: &Block<'a>,
    ) -> ParseResult<()> {
        let test = self.lower_expression(test)?;
        let second = self.code.new_label();
        self.code.branch(test.equals_zero(), second);
        self.lower_block(then)?;
        self.lower_else_branch(second, otherwise)
    }

    fn lower_register_assignment(
        &mut self,
        register: Reg,
        value: &Expression<'a>,
    ) -> ParseResult<()> {
        let lowered = self.lower_expression(value)?;
        // An access and the assignment of its result are one step, with no abort between them.
        let is_procedure = |part: &&Expression| matches!(part, Expression::Call(name, ..) if self.file.procedures.contains_key(name));
        if is_pure(value) || value.subexpressions().iter().any(is_procedure) {
            self.code.emit(Op::MayAbort(AbortPoint::Assignment));
        }
        self.code.assign(register, lowered);
        Ok(())
    }

    /// Lowers `*address = value`, or with an `operator` a compound assignment such as `+=`.
    fn lower_store(
        &mut self,
        address: &Expression<'a>,
        operator: Option<Operator>,
        value: &Expression<'a>,
    ) -> ParseResult<()> {
        let place =
            self.lower_address_to_place(address, operator.is_some() || value.has_side_effect())?;
        let old = operator.map(|_| self.read_place(&place)).transpose()?;
        let mut value = self.lower_expression(value)?;
        if let Some((operator, old)) = operator.zip(old) {
            value = self.lower_binary(operator, old, value);
        }
        self.write_place(place, value)
    }

    fn lower_abort(&mut self, span: Span) -> ParseResult<()> {
        if let Some(on_abort) = self
            .stm_compilation
            .as_ref()
            .and_then(|stm_compilation| stm_compilation.abort_label)
        {
            self.code.jump(on_abort);
            return Ok(());
        }
        if !self.is_in_transaction() {
            let error = Diagnostic::invalid(span, "`abort` outside a transaction");
            return Err(error.help("it must stand inside `atomic { }` or `within t { }`"));
        }
        self.code.emit(Op::Abort);
        Ok(())
    }

    fn lower_within_block(
        &mut self,
        transaction: &Expression<'a>,
        body: &Block<'a>,
        span: Span,
    ) -> ParseResult<()> {
        let transaction = self.lower_transaction_id(transaction, "enter")?;
        self.code.emit(Op::MayAbort(AbortPoint::Effect));
        let end = self.lower_body_in_transaction(transaction, EnclosingConstruct::Within, body)?;
        self.code.start_instruction(span);
        self.emit_normal_construct_exit(EnclosingConstruct::Within, span)?;
        self.code.place_label(end);
        Ok(())
    }

    fn lower_if_commit(
        &mut self,
        transaction: &Expression<'a>,
        then: &Block<'a>,
        otherwise: &Block<'a>,
    ) -> ParseResult<()> {
        let transaction = self.lower_transaction_id(transaction, "commit")?;
        let failed = self.code.new_label();
        self.code.emit(Op::MayAbort(AbortPoint::Effect));
        self.code.emit(Op::Enter {
            transaction,
            on_abort: Some(failed),
        });
        self.code.emit(Op::Commit);
        self.lower_block(then)?;
        self.lower_else_branch(failed, otherwise)
    }

    /// Emits the code for leaving `construct` normally, which commits an `atomic` block and exits a
    /// `within` block.
    fn emit_normal_construct_exit(
        &mut self,
        construct: EnclosingConstruct,
        span: Span,
    ) -> ParseResult<()> {
        match construct {
            EnclosingConstruct::Atomic if self.stm_compilation.is_some() => self.stm_commit()?,
            EnclosingConstruct::Atomic => self.code.emit(Op::Commit),
            EnclosingConstruct::Within if self.stm_compilation.is_some() => {
                return Err(suspension_error(span));
            }
            EnclosingConstruct::Within => {
                self.code.emit(Op::MayAbort(AbortPoint::Exit));
                self.code.emit(Op::Leave);
            }
            EnclosingConstruct::Nested
            | EnclosingConstruct::Loop { .. }
            | EnclosingConstruct::Procedure { .. } => {}
        }
        Ok(())
    }

    /// Emits the code with which `break`, `continue` or `return` leaves its enclosing transactions,
    /// up to the innermost construct that satisfies `is_target`. Returns that construct, if the
    /// current procedure has one.
    pub fn emit_exits_up_to(
        &mut self,
        is_target: impl Fn(&EnclosingConstruct) -> bool,
        span: Span,
    ) -> ParseResult<Option<EnclosingConstruct<'a>>> {
        for index in (0..self.enclosing_constructs.len()).rev() {
            match self.enclosing_constructs[index] {
                target if is_target(&target) => return Ok(Some(target)),
                EnclosingConstruct::Procedure { .. } => break,
                inner => self.emit_normal_construct_exit(inner, span)?,
            }
        }
        Ok(None)
    }

    /// Emits `block` as an `else` branch that starts at `label`. The preceding code jumps over it.
    pub fn lower_else_branch(&mut self, label: Label, block: &Block<'a>) -> ParseResult<()> {
        let end = self.code.new_label();
        self.code.jump(end);
        self.code.place_label(label);
        self.lower_block(block)?;
        self.code.place_label(end);
        Ok(())
    }

    /// Lowers an expression that identifies a transaction. `verb` names the action in an error.
    fn lower_transaction_id(
        &mut self,
        transaction: &Expression<'a>,
        verb: &str,
    ) -> ParseResult<Expr> {
        match *transaction {
            Expression::Name(name, span) if self.find_variable(name).is_none() => {
                let error = Diagnostic::invalid(
                    span,
                    format!(
                        "there is no transaction to {verb}: this thread never assigns `{name}`"
                    ),
                );
                Err(error.help(format!("begin one with `{name} = begin;`")))
            }
            _ => self.lower_expression(transaction),
        }
    }

    /// Lowers `body` as part of `transaction`, and returns the label that an abort jumps to.
    fn lower_body_in_transaction(
        &mut self,
        transaction: Expr,
        construct: EnclosingConstruct<'a>,
        body: &Block<'a>,
    ) -> ParseResult<Label> {
        let on_abort = self.code.new_label();
        self.code.emit(Op::Enter {
            transaction,
            on_abort: Some(on_abort),
        });
        self.with_enclosing_construct(construct, |this| this.lower_block(body))?;
        Ok(on_abort)
    }

    fn begin_transaction(
        &mut self,
        into: Reg,
        header: &TransactionHeader,
        form: TransactionForm,
        span: Span,
    ) -> ParseResult<()> {
        let name = header.name.map_or_else(
            || default_transaction_name(self.code.thread.number, self.unnamed_transaction_count),
            str::to_owned,
        );
        self.unnamed_transaction_count += usize::from(header.name.is_none());
        let mut of_other_threads = self
            .program
            .transactions
            .iter()
            .take(self.first_transaction_index);
        // Threads that run the same code cannot avoid using the same transaction names.
        let is_shared_code = self.is_in_thread_range || self.active_procedures().next().is_some();
        if !is_shared_code && of_other_threads.any(|other| other.name == name) {
            let error = Diagnostic::invalid(
                span,
                format!("another thread also begins a transaction named `{name}`"),
            );
            return Err(error.help("to share one, pass its identifier through memory"));
        }
        let declaration = self.program.declare_transaction(
            TransactionDeclaration {
                name,
                kind: header.kind,
                form,
            },
            span,
        )?;
        self.code.emit(Op::MayAbort(AbortPoint::Effect));
        self.code.emit(Op::Begin { into, declaration });
        Ok(())
    }
}
