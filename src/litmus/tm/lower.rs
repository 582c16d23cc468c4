//! Lowers one `TM` thread to the common instructions.
//!
//! A name that the thread assigns is a register, and any other is a location. It adds the thread,
//! its transactions and its locations to the program.

use rustc_hash::FxHashMap;

use super::ast::{Block, Expression, Opening, Operator, Statement, flatten};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::Tags;
use crate::litmus::parts::transaction_names::transaction_name;
use crate::program::{
    AbortPoint, Access, Code, CompareAndSwap, Declaration, Expr, FailedSwap, Form, Joins, Label,
    Op, Program, Reg,
};

struct Lowering<'p, 'a> {
    program: &'p mut Program,
    code: Code,
    registers: FxHashMap<&'a str, Reg>,
    /// The first of this thread's declarations.
    first_declaration: usize,
    unnamed: usize,
    open_transactions: usize,
}

/// Adds the thread to `program`, and returns its registers.
pub(super) fn thread<'a>(
    number: u32,
    body: &Block<'a>,
    presets: impl Iterator<Item = (&'a str, u64)>,
    heading: Span,
    program: &mut Program,
) -> Parsed<FxHashMap<&'a str, Reg>> {
    let mut initial: Vec<(&str, u64)> = presets.collect();
    initial.extend(
        flatten(body)
            .into_iter()
            .filter_map(|(statement, _)| Some((statement.target()?, 0))),
    );
    initial.sort_by_key(|&(name, _)| name);
    initial.dedup_by_key(|&mut (name, _)| name);
    if initial.len() > limits::REGISTERS {
        return Err(Diagnostic::limit(
            heading,
            "registers in one thread",
            limits::REGISTERS,
        ));
    }
    let mut code = Code::new(number, initial.len());
    for (register, &(_, value)) in code.thread.registers.iter_mut().zip(&initial) {
        register.initial = value;
    }
    let registers = initial
        .iter()
        .map(|&(name, _)| name)
        .zip(code.thread.registers.ids())
        .collect();
    code.thread.register_names = initial.iter().map(|&(name, _)| name.into()).collect();
    let first_declaration = program.transactions.len();
    let mut lowering = Lowering {
        program,
        code,
        registers,
        first_declaration,
        unnamed: 0,
        open_transactions: 0,
    };
    lowering.block(body)?;
    lowering.program.threads.push(lowering.code.thread);
    Ok(lowering.registers)
}

/// Whether evaluating it can neither access memory nor fault.
fn is_pure(expression: &Expression) -> bool {
    match expression {
        Expression::Number(_) | Expression::Name(..) => true,
        Expression::Read(_)
        | Expression::Call(..)
        | Expression::Binary(Operator::Div | Operator::Rem, _) => false,
        Expression::Binary(_, operands) => operands.iter().all(is_pure),
        Expression::Conditional(operands) => operands.iter().all(is_pure),
    }
}

fn arithmetic(operator: Operator, a: Expr, b: Expr) -> Expr {
    match operator {
        Operator::Or => a.differs(0) | b.differs(0),
        Operator::And => a.differs(0) & b.differs(0),
        Operator::BitOr => a | b,
        Operator::BitXor => a ^ b,
        Operator::BitAnd => a & b,
        Operator::Equal => a.equals(b),
        Operator::Differ => a.differs(b),
        Operator::Less => a.less(b),
        Operator::AtMost => b.less(a).equals_zero(),
        Operator::Greater => b.less(a),
        Operator::AtLeast => a.less(b).equals_zero(),
        Operator::ShiftLeft => a << b,
        Operator::ShiftRight => a.shift_right_signed(b),
        Operator::Add => a + b,
        Operator::Sub => a - b,
        Operator::Mul => a * b,
        Operator::Div => a.quotient(b, true),
        Operator::Rem => a.remainder(b, true),
    }
}

impl<'a> Lowering<'_, 'a> {
    fn block(&mut self, block: &Block<'a>) -> Parsed<()> {
        for (statement, span) in block {
            self.code.start(*span);
            self.statement(statement, *span)?;
        }
        Ok(())
    }

    fn statement(&mut self, statement: &Statement<'a>, span: Span) -> Parsed<()> {
        match statement {
            Statement::Assign(name, value) => self.assign(name, value)?,
            Statement::Store(address, value) => {
                let address = self.expression(address)?;
                let value = self.expression(value)?;
                self.code.store(Access::new(address, 1, Tags::NONE), value);
            }
            Statement::Evaluate(call) => drop(self.expression(call)?),
            Statement::Fence(tags) => self.code.fence(*tags),
            Statement::Fault => self.code.emit(Op::Fault),
            Statement::Abort if self.open_transactions == 0 => {
                let error = Diagnostic::invalid(span, "`abort` outside a transaction");
                return Err(error.help("it must stand inside `atomic { }` or `within t { }`"));
            }
            Statement::Abort => self.code.emit(Op::Abort),
            Statement::If(test, then, otherwise) => {
                let test = self.expression(test)?;
                let second = self.code.label();
                self.code.branch(test.equals_zero(), second);
                self.block(then)?;
                self.otherwise(second, otherwise)?;
            }
            Statement::While(test, body) => self.while_loop(test, body, span)?,
            Statement::Begin(name, opening) => {
                let form = Form::FirstClass {
                    is_nested: self.open_transactions > 0,
                };
                self.begin(self.registers[name], opening, form, span)?;
            }
            Statement::Within(transaction, body) => self.within(transaction, body, span)?,
            Statement::IfCommit(transaction, then, otherwise) => {
                self.if_commit(transaction, then, otherwise)?
            }
            Statement::Atomic(opening, body, otherwise) => {
                let transaction = self.code.scratch();
                self.begin(transaction, opening, Form::Block, span)?;
                let failed = self.enter(transaction.into(), body)?;
                self.code.emit(Op::Commit);
                self.otherwise(failed, otherwise)?;
            }
        }
        Ok(())
    }

    fn assign(&mut self, name: &str, value: &Expression<'a>) -> Parsed<()> {
        let lowered = self.expression(value)?;
        // A register is set in one step with the access that yields its value.
        if is_pure(value) {
            self.code.emit(Op::MayAbort(AbortPoint::Assignment));
        }
        self.code.assign(self.registers[name], lowered);
        Ok(())
    }

    fn within(&mut self, transaction: &Expression<'a>, body: &Block<'a>, span: Span) -> Parsed<()> {
        let transaction = self.identifier(transaction, "enter")?;
        self.code.emit(Op::MayAbort(AbortPoint::Effect));
        let end = self.enter(transaction, body)?;
        self.code.start(span);
        self.code.emit(Op::MayAbort(AbortPoint::Exit));
        self.code.emit(Op::Leave);
        self.code.place(end);
        Ok(())
    }

    fn if_commit(
        &mut self,
        transaction: &Expression<'a>,
        then: &Block<'a>,
        otherwise: &Block<'a>,
    ) -> Parsed<()> {
        let transaction = self.identifier(transaction, "commit")?;
        let failed = self.code.label();
        self.code.emit(Op::MayAbort(AbortPoint::Effect));
        self.code.emit(Op::Enter {
            transaction,
            on_abort: Some(failed),
        });
        self.code.emit(Op::Commit);
        self.block(then)?;
        self.otherwise(failed, otherwise)
    }

    fn while_loop(&mut self, test: &Expression<'a>, body: &Block<'a>, span: Span) -> Parsed<()> {
        let top = self.code.label();
        let end = self.code.label();
        self.code.place(top);
        let goes_on = self.expression(test)?;
        self.code.branch(goes_on.equals_zero(), end);
        self.block(body)?;
        self.code.start(span);
        match self.forecast(test) {
            None | Some(Expr::Const(_)) => self.code.jump(top),
            Some(test) => self.code.emit(Op::Repeat { test, to: top }),
        }
        self.code.place(end);
        Ok(())
    }

    /// The value that `expression` would have, as code with no effects. `None` if it needs memory.
    fn forecast(&mut self, expression: &Expression<'a>) -> Option<Expr> {
        match expression {
            Expression::Number(_) | Expression::Name(..) => self.expression(expression).ok(),
            Expression::Read(_) | Expression::Call(..) => None,
            Expression::Binary(operator, operands) => {
                let a = self.forecast(&operands[0])?;
                let b = self.forecast(&operands[1])?;
                if *operator == Operator::Rem {
                    // A remainder uses each operand twice, so nested ones would double in size.
                    return Some(arithmetic(*operator, self.code.keep(a), self.code.keep(b)));
                }
                Some(arithmetic(*operator, a, b))
            }
            Expression::Conditional(operands) => {
                let [test, then, otherwise] = &**operands;
                let test = self.forecast(test)?;
                Some(test.select(self.forecast(then)?, self.forecast(otherwise)?))
            }
        }
    }

    /// Emits `block` at `label`, off the path that gets here.
    fn otherwise(&mut self, label: Label, block: &Block<'a>) -> Parsed<()> {
        let end = self.code.label();
        self.code.jump(end);
        self.code.place(label);
        self.block(block)?;
        self.code.place(end);
        Ok(())
    }

    /// The value that identifies the transaction to `verb`.
    fn identifier(&mut self, transaction: &Expression<'a>, verb: &str) -> Parsed<Expr> {
        match *transaction {
            Expression::Name(name, span) if !self.registers.contains_key(name) => {
                let error = Diagnostic::invalid(
                    span,
                    format!(
                        "there is no transaction to {verb}: this thread never assigns `{name}`"
                    ),
                );
                Err(error.help(format!("begin one with `{name} = begin;`")))
            }
            _ => self.expression(transaction),
        }
    }

    /// Returns the label that an abort leads to.
    fn enter(&mut self, transaction: Expr, body: &Block<'a>) -> Parsed<Label> {
        let on_abort = self.code.label();
        self.code.emit(Op::Enter {
            transaction,
            on_abort: Some(on_abort),
        });
        self.open_transactions += 1;
        self.block(body)?;
        self.open_transactions -= 1;
        Ok(on_abort)
    }

    fn begin(&mut self, into: Reg, opening: &Opening, form: Form, span: Span) -> Parsed<()> {
        let name = opening.name.map_or_else(
            || transaction_name(self.code.thread.number, self.unnamed),
            str::to_owned,
        );
        self.unnamed += usize::from(opening.name.is_none());
        let mut of_other_threads = self
            .program
            .transactions
            .iter()
            .take(self.first_declaration);
        if of_other_threads.any(|other| other.name == name) {
            let error = Diagnostic::invalid(
                span,
                format!("another thread also begins a transaction named `{name}`"),
            );
            return Err(error.help("to share one, pass its identifier through memory"));
        }
        let declaration = self.program.declare(
            Declaration {
                name,
                kind: opening.kind,
                form,
            },
            span,
        )?;
        self.code.emit(Op::MayAbort(AbortPoint::Effect));
        self.code.emit(Op::Begin { into, declaration });
        Ok(())
    }

    fn expression(&mut self, expression: &Expression<'a>) -> Parsed<Expr> {
        Ok(match expression {
            Expression::Number(number) => Expr::Const(*number),
            Expression::Name(name, span) => match self.registers.get(name) {
                Some(&register) => register.into(),
                None => self.program.memory.refer_to(name, *span)?.into(),
            },
            Expression::Read(address) => {
                let address = self.expression(address)?;
                self.code.load(Access::new(address, 1, Tags::NONE)).into()
            }
            Expression::Call(name, span, arguments) => self.call(name, *span, arguments)?,
            Expression::Conditional(operands) => {
                let [test, then, otherwise] = &**operands;
                let test = self.kept(test)?;
                if is_pure(then) && is_pure(otherwise) {
                    return Ok(test.blend(self.kept(then)?, self.kept(otherwise)?));
                }
                let result = self.code.scratch();
                self.lazily(test.clone(), result, then)?;
                self.lazily(test.equals_zero(), result, otherwise)?;
                result.into()
            }
            Expression::Binary(operator @ (Operator::And | Operator::Or), operands)
                if !is_pure(&operands[1]) =>
            {
                let left = self.kept(&operands[0])?;
                let result = self.code.scratch();
                self.code.assign(result, left.clone());
                let needs_right = match operator {
                    Operator::And => left,
                    _ => left.equals_zero(),
                };
                self.lazily(needs_right, result, &operands[1])?;
                Expr::from(result).differs(0)
            }
            Expression::Binary(operator, operands) => {
                let a = self.expression(&operands[0])?;
                let b = self.expression(&operands[1])?;
                self.binary(*operator, a, b)
            }
        })
    }

    /// The value of `expression` in a register, so that it can be used more than once.
    fn kept(&mut self, expression: &Expression<'a>) -> Parsed<Expr> {
        let value = self.expression(expression)?;
        Ok(self.code.keep(value))
    }

    /// Evaluates `expression` into `result` behind a branch on `test`.
    fn lazily(&mut self, test: Expr, result: Reg, expression: &Expression<'a>) -> Parsed<()> {
        let end = self.code.label();
        self.code.branch(test.equals_zero(), end);
        let value = self.expression(expression)?;
        self.code.assign(result, value);
        self.code.place(end);
        Ok(())
    }

    /// A division by zero faults.
    fn binary(&mut self, operator: Operator, a: Expr, b: Expr) -> Expr {
        if !matches!(operator, Operator::Div | Operator::Rem) {
            return arithmetic(operator, a, b);
        }
        let dividend = self.code.keep(a);
        let divisor = self.code.keep(b);
        self.code
            .only_if(divisor.clone().equals_zero(), |code| code.emit(Op::Fault));
        arithmetic(operator, dividend, divisor)
    }

    fn call(&mut self, name: &str, span: Span, arguments: &[Expression<'a>]) -> Parsed<Expr> {
        let lower = name.to_ascii_lowercase();
        let (base, order) = Suffix::split(&lower);
        let values = arguments
            .iter()
            .map(|argument| self.kept(argument))
            .collect::<Parsed<Vec<_>>>()?;
        let read_tags = Tags::ACQUIRE.when(order.acquire);
        let write_tags = Tags::RELEASE.when(order.release);
        let read = |address: &Expr| Access::new(address.clone(), 1, read_tags);
        Ok(match (base, &values[..]) {
            ("load", [address]) if !order.release => self.code.load(read(address)).into(),
            ("store", [address, value]) if !order.acquire => {
                self.code
                    .store(Access::new(address.clone(), 1, write_tags), value.clone());
                value.clone()
            }
            ("swap", [address, value]) => {
                self.code
                    .update(read(address), write_tags, Joins::After, |_| value.clone())
            }
            ("fetch_add", [address, value]) => {
                self.code
                    .update(read(address), write_tags, Joins::After, |old| {
                        old + value.clone()
                    })
            }
            ("cas", [address, expected, new]) => {
                let swap = CompareAndSwap {
                    read: read(address),
                    write_tags,
                    halves: vec![(expected.clone(), new.clone())],
                    on_failure: FailedSwap::OnlyReads,
                };
                self.code.compare_and_swap(swap).swap_remove(0)
            }
            _ => return Err(unknown_function(name, values.len(), span)),
        })
    }
}

/// The ordering that the end of a function's name asks for.
#[derive(Default)]
struct Suffix {
    acquire: bool,
    release: bool,
}

impl Suffix {
    /// `name` without its suffix, and what that asks for.
    fn split(name: &str) -> (&str, Suffix) {
        for suffix in ["_acq_rel", "_acquire", "_release"] {
            if let Some(base) = name.strip_suffix(suffix) {
                let order = Suffix {
                    acquire: suffix != "_release",
                    release: suffix != "_acquire",
                };
                return (base, order);
            }
        }
        (name, Suffix::default())
    }
}

fn unknown_function(name: &str, arguments: usize, span: Span) -> Diagnostic {
    let message = format!("there is no function `{name}` of {arguments} arguments");
    Diagnostic::invalid(span, message).help(
        "there are load_acquire(p), store_release(p, v), swap(p, v), fetch_add(p, v) and \
         cas(p, old, new); the last three may end in _acquire, _release or _acq_rel",
    )
}
