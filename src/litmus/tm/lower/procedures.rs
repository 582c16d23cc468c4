//! Inlines calls of the test's own procedures. Each call gets its own copy of the body and fresh
//! registers, so dependencies pass through arguments and results as through any assignment.

use itertools::Itertools;

use super::state::{EnclosingConstruct, Lowering, Scope, Variable};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::text::count_with_noun;
use crate::litmus::tm::ast::{
    Expression, Procedure, all_statements, assigned_names, declared_locals,
};
use crate::program::{Expr, Op, TrapKind};

const MISSING_RETURN_MESSAGE: &str = "this procedure can end without a `return`, and then gives 0";

impl<'a> Lowering<'_, 'a> {
    /// Lowers a call whose result is used, and fails if the procedure returns no value.
    pub fn lower_call_requiring_result(
        &mut self,
        name: &'a str,
        span: Span,
        arguments: &[Expression<'a>],
    ) -> ParseResult<Expr> {
        let procedure = self.file.procedures.get(name);
        if procedure.is_some_and(|own| !own.returns_a_value()) {
            let error = Diagnostic::invalid(span, format!("`{name}` returns no value"));
            return Err(error.help("end it with `return` and an expression"));
        }
        self.lower_call(name, span, arguments)
    }

    pub fn lower_call(
        &mut self,
        name: &'a str,
        span: Span,
        arguments: &[Expression<'a>],
    ) -> ParseResult<Expr> {
        let mut values = Vec::new();
        for argument in arguments {
            values.push(self.lower_into_register(argument)?);
        }
        self.call_with_lowered_arguments(name, span, values)
    }

    /// Lowers a call of a procedure or built-in function whose arguments are already lowered.
    pub fn call_with_lowered_arguments(
        &mut self,
        name: &'a str,
        span: Span,
        values: Vec<Expr>,
    ) -> ParseResult<Expr> {
        let Some(procedure) = self.file.procedures.get(name) else {
            return self.call_builtin(name, span, &values);
        };
        self.check_call(name, span, procedure, values.len())?;
        let result = self.code.allocate_scratch();
        let end = self.code.new_label();
        let caller = self.code.enter_call();
        let own = self.create_call_scope(name, procedure, values)?;
        self.check_register_limit(span)?;
        let outer = std::mem::replace(&mut self.scope, own);
        let lowered = self.with_enclosing_construct(
            EnclosingConstruct::Procedure { name, result, end },
            |this| this.lower_block(&procedure.body),
        );
        lowered.map_err(|error| error.with_call_site(Some(span)))?;
        self.mark_barrier_site_at_block_end(&procedure.body);
        self.scope = outer;
        let spans = || {
            all_statements(&procedure.body)
                .into_iter()
                .map(|&(_, span)| span)
        };
        let body = spans()
            .min()
            .zip(spans().max())
            .map(|(first, last)| first.to(last));
        if procedure.returns_a_value() {
            self.code.start_instruction(procedure.span);
            self.code
                .emit(Op::Trap(TrapKind::Notice, MISSING_RETURN_MESSAGE));
        }
        self.code
            .leave_call(caller, span, name, body.unwrap_or_default());
        self.code.assign(result, 0);
        self.code.place_label(end);
        Ok(result.into())
    }

    fn check_call(
        &self,
        name: &str,
        span: Span,
        procedure: &Procedure,
        arguments: usize,
    ) -> ParseResult<()> {
        let cycle: Vec<&str> = self
            .active_procedures()
            .skip_while(|&own| own != name)
            .collect();
        if !cycle.is_empty() {
            let chain = cycle.iter().chain([&name]).join(" -> ");
            let error =
                Diagnostic::unsupported(span, format!("recursion is not supported: {chain}"));
            return Err(error.help("write a loop"));
        }
        if arguments != procedure.parameters.len() {
            let wanted = count_with_noun(procedure.parameters.len(), "argument");
            let message = format!("`{name}` takes {wanted}, and is given {arguments}");
            return Err(Diagnostic::invalid(span, message));
        }
        if self.code.thread.calls.len() >= limits::PROCEDURE_CALLS {
            return Err(Diagnostic::limit_exceeded(
                span,
                "calls in one thread",
                limits::PROCEDURE_CALLS,
            ));
        }
        Ok(())
    }

    /// Creates the scope of one call, and emits code that sets the parameters to `values` and the
    /// procedure's other variables, except its `local`s, to 0.
    fn create_call_scope(
        &mut self,
        name: &'a str,
        procedure: &Procedure<'a>,
        values: Vec<Expr>,
    ) -> ParseResult<Scope<'a>> {
        self.declare_procedure_locals(name, procedure)?;
        let mut scope = self.procedure_locals[name].clone();
        let mut private: Vec<(&str, Expr)> =
            procedure.parameters.iter().copied().zip(values).collect();
        for variable in assigned_names(&procedure.body).into_iter().unique() {
            let is_declared = scope.contains_key(variable)
                || self.thread_locals.contains_key(variable)
                || procedure.parameters.contains(&variable);
            if !is_declared && self.can_be_private_variable(variable) {
                private.push((variable, Expr::Const(0)));
            }
        }
        for (variable, value) in private {
            let register = self.allocate_variable_register();
            self.code.assign(register, value);
            scope.insert(variable, Variable::Register(register));
        }
        Ok(scope)
    }

    pub fn declare_procedure_locals(
        &mut self,
        name: &'a str,
        procedure: &Procedure<'a>,
    ) -> ParseResult<()> {
        if !self.procedure_locals.contains_key(name) {
            let declared = self.declare_locals(&declared_locals(&procedure.body))?;
            self.procedure_locals.insert(name, declared);
        }
        Ok(())
    }

    /// Lowers `return`, which commits any `atomic` block that it leaves.
    pub fn lower_return(&mut self, value: Option<&Expression<'a>>, span: Span) -> ParseResult<()> {
        let value = match value {
            Some(value) => self.lower_into_register(value)?,
            None => Expr::Const(0),
        };
        let Some(EnclosingConstruct::Procedure { result, end, .. }) = self.emit_exits_up_to(
            |one| matches!(one, EnclosingConstruct::Procedure { .. }),
            span,
        )?
        else {
            return Err(Diagnostic::invalid(span, "`return` outside a procedure"));
        };
        self.code.assign(result, value);
        self.code.jump(end);
        Ok(())
    }
}
