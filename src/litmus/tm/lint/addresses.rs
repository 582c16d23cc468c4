//! Addresses that stand where a number is wanted, as after a forgotten `*`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::text::{Text, name, names};
use crate::base::error::Warning;
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::closest;
use crate::litmus::tm::ast::{Expression, Operator, Statement};
use crate::program::{Observable, Operand, Program};

#[derive(Clone, Copy)]
enum Sort<'a> {
    /// The number 0, which is also the null pointer.
    Zero,
    Number,
    Address(Origin<'a>),
    Unknown,
}

/// The mention of a location that an address comes from.
#[derive(Clone, Copy)]
struct Origin<'a> {
    location: &'a str,
    span: Span,
    /// It came through a register that is used as a pointer, so that a test for null makes sense.
    may_be_null: bool,
    /// It came through memory, as pointers do.
    is_loaded: bool,
}

/// By the name of a register or a location.
type Sorts<'n, 'a> = FxHashMap<&'n str, Sort<'a>>;

impl Origin<'_> {
    fn admits_null_test(self) -> bool {
        self.may_be_null || self.is_loaded
    }
}

impl<'a> Sort<'a> {
    /// The sort of what may be either.
    fn or(self, other: Sort<'a>) -> Sort<'a> {
        match (self, other) {
            (Sort::Zero, only) | (only, Sort::Zero) => only,
            (Sort::Number, Sort::Number) | (Sort::Address(_), Sort::Address(_)) => self,
            _ => Sort::Unknown,
        }
    }
}

/// Passes over a thread, so that a loop carries sorts back to its start.
const PASSES: usize = 3;

struct Checker<'t, 'b, 'a> {
    text: &'t Text<'b, 'a>,
    registers: Sorts<'b, 'a>,
    /// What the threads together store in the locations that start at 0.
    memory: &'t Sorts<'a, 'a>,
    /// The registers whose value may be accessed or handed on.
    pointers: FxHashSet<&'a str>,
    warnings: Vec<Warning>,
}

pub(super) fn check(program: &Program, texts: &[Text]) -> Vec<Warning> {
    let memory = stored_sorts(program, texts);
    let loaded: FxHashSet<&str> = texts.iter().flat_map(loaded_names).collect();
    let mut checkers: Vec<Checker> = texts
        .iter()
        .map(|text| Checker::new(program, text, &memory))
        .collect();
    for checker in &mut checkers {
        checker.check_code();
        checker.check_condition(program, &loaded);
    }
    let mut seen = FxHashSet::default();
    let warnings = checkers.into_iter().flat_map(|checker| checker.warnings);
    warnings
        .filter(|warning| seen.insert(warning.span.start))
        .take(limits::WARNINGS)
        .collect()
}

fn stored_sorts<'a>(program: &Program, texts: &[Text<'_, 'a>]) -> Sorts<'a, 'a> {
    let nothing_known = Sorts::default();
    let mut stored = Sorts::default();
    for text in texts {
        for (location, sort) in Checker::new(program, text, &nothing_known).stores() {
            let known = stored.entry(location).or_insert(Sort::Zero);
            *known = known.or(sort);
        }
    }
    stored.retain(|name, _| program.memory.starts_at_zero(name));
    stored
}

impl<'t, 'b, 'a: 'b> Checker<'t, 'b, 'a> {
    fn new(program: &Program, text: &'t Text<'b, 'a>, memory: &'t Sorts<'a, 'a>) -> Self {
        let mut checker = Self {
            text,
            registers: Sorts::default(),
            memory,
            pointers: pointers(text),
            warnings: Vec::new(),
        };
        for (name, register) in text.registers().zip(text.thread.registers.iter()) {
            let sort = match register.initial {
                0 => Sort::Zero,
                value if program.memory.locate(value).is_some() => Sort::Unknown,
                _ => Sort::Number,
            };
            checker.registers.insert(name, sort);
        }
        for _ in 0..PASSES {
            for (statement, _) in &text.statements {
                let Some(name) = statement.target() else {
                    continue;
                };
                let sort = if let Statement::Assign(_, value) = statement {
                    checker.sort(value)
                } else {
                    Sort::Unknown
                };
                checker
                    .registers
                    .entry(name)
                    .and_modify(|known| *known = known.or(sort));
            }
        }
        checker
    }

    fn sort_of_name(&self, name: &'a str, span: Span) -> Sort<'a> {
        match self.registers.get(name) {
            None => Sort::Address(Origin {
                location: name,
                span,
                may_be_null: false,
                is_loaded: false,
            }),
            Some(&Sort::Address(origin)) => Sort::Address(Origin {
                may_be_null: self.pointers.contains(name),
                ..origin
            }),
            Some(&other) => other,
        }
    }

    fn location(&self, expression: &Expression<'a>) -> Option<&'a str> {
        name(expression)
            .map(|(name, _)| name)
            .filter(|name| !self.text.is_register(name))
    }

    fn sort(&self, expression: &Expression<'a>) -> Sort<'a> {
        match expression {
            Expression::Number(0) => Sort::Zero,
            Expression::Number(_) => Sort::Number,
            Expression::Name(name, span) => self.sort_of_name(name, *span),
            Expression::Read(address) => match self
                .location(address)
                .and_then(|location| self.memory.get(location))
            {
                Some(&Sort::Address(origin)) => Sort::Address(Origin {
                    is_loaded: true,
                    ..origin
                }),
                _ => Sort::Unknown,
            },
            Expression::Call(..) => Sort::Unknown,
            Expression::Conditional(operands) => {
                match self.sort(&operands[1]).or(self.sort(&operands[2])) {
                    Sort::Address(origin) => Sort::Address(Origin {
                        may_be_null: true,
                        ..origin
                    }),
                    other => other,
                }
            }
            Expression::Binary(operator, operands) => {
                match (operator, self.sort(&operands[0]), self.sort(&operands[1])) {
                    (Operator::Sub, Sort::Address(_), Sort::Address(_)) => Sort::Number,
                    (
                        Operator::Add | Operator::Sub,
                        address @ Sort::Address(_),
                        Sort::Zero | Sort::Number,
                    )
                    | (Operator::Add, Sort::Zero | Sort::Number, address @ Sort::Address(_)) => {
                        address
                    }
                    (_, Sort::Zero | Sort::Number, Sort::Zero | Sort::Number) => Sort::Number,
                    _ => Sort::Unknown,
                }
            }
        }
    }

    fn warn(&mut self, origin: Origin, misuse: &str) {
        if self.warnings.len() < limits::WARNINGS {
            let Origin { location, span, .. } = origin;
            let meant = closest(location, self.text.registers())
                .map_or_else(|| format!("*{location}"), str::to_owned);
            self.warnings.push(
                Warning::new(span, format!("the address `{location}` {misuse}"))
                    .suggest(Some(meant)),
            );
        }
    }

    fn check_code(&mut self) {
        for (statement, _) in &self.text.statements {
            if let Statement::If(test, ..) | Statement::While(test, _) = statement {
                self.check_truth(test);
            }
        }
        for expression in self.text.expressions() {
            match expression {
                Expression::Conditional(operands) => self.check_truth(&operands[0]),
                Expression::Binary(operator, operands) => {
                    self.check_operands(*operator, &operands[0], &operands[1])
                }
                _ => {}
            }
        }
    }

    fn check_truth(&mut self, test: &Expression<'a>) {
        if let Sort::Address(origin) = self.sort(test)
            && !origin.admits_null_test()
        {
            self.warn(origin, "is used as a truth value");
        }
    }

    fn check_operands(
        &mut self,
        operator: Operator,
        left: &Expression<'a>,
        right: &Expression<'a>,
    ) {
        use Operator::*;
        let is_location = |side| self.location(side).is_some();
        match (operator, self.sort(left), self.sort(right)) {
            (And | Or, ..) => {
                self.check_truth(left);
                self.check_truth(right);
            }
            (Add, Sort::Address(_), Sort::Address(origin)) => {
                self.warn(origin, "is added to another address")
            }
            (Mul | Div | Rem | ShiftLeft | ShiftRight, Sort::Address(origin), _)
            | (Mul | Div | Rem | ShiftLeft | ShiftRight, _, Sort::Address(origin)) => {
                self.warn(origin, "is used as a number");
            }
            (Equal | Differ | Less | AtMost | Greater | AtLeast, a, b) => match (a, b) {
                (Sort::Address(origin), Sort::Address(_))
                    if is_location(left) && is_location(right) =>
                {
                    self.warn(origin, "is compared with another fixed address");
                }
                (Sort::Address(origin), other) | (other, Sort::Address(origin)) => {
                    self.check_comparison(origin, other, "is compared with a number");
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn check_comparison(&mut self, origin: Origin, other: Sort, misuse: &str) {
        if matches!(other, Sort::Number)
            || (matches!(other, Sort::Zero) && !origin.admits_null_test())
        {
            self.warn(origin, misuse);
        }
    }

    /// The numbers that the condition asks of registers and locations to which this thread gives
    /// only addresses.
    fn check_condition(&mut self, program: &Program, loaded: &FxHashSet<&str>) {
        let mut stored = Sorts::default();
        for (location, sort) in self.stores() {
            let known = stored.entry(location).or_insert(Sort::Zero);
            *known = known.or(sort);
        }
        let condition = &program.condition;
        for (id, operand) in [&condition.proposition, &condition.filter]
            .into_iter()
            .flat_map(|part| part.comparisons())
        {
            let asked = match operand {
                Operand::Values(values) if values[..] == [0] => Sort::Zero,
                Operand::Values(values)
                    if values.iter().all(|&v| program.memory.locate(v).is_none()) =>
                {
                    Sort::Number
                }
                _ => continue,
            };
            let (held, may_be_null) = match &condition.observed[id].what {
                &Observable::Register(thread, register) if thread == self.text.id => {
                    let name = self.text.thread.register_names[register.0 as usize].as_str();
                    (self.registers.get(name), self.pointers.contains(name))
                }
                Observable::Memory { name, address, .. }
                    if program.memory.name_of(*address).as_ref() == Some(name) =>
                {
                    (stored.get(name.as_str()), loaded.contains(name.as_str()))
                }
                _ => continue,
            };
            if let Some(&Sort::Address(origin)) = held {
                let holder = &condition.observed[id].name;
                let misuse =
                    format!("ends in `{holder}`, which the condition compares with a number");
                self.check_comparison(
                    Origin {
                        may_be_null,
                        ..origin
                    },
                    asked,
                    &misuse,
                );
            }
        }
    }

    /// What the thread writes or adds to the locations that it names.
    fn stores(&self) -> Vec<(&'a str, Sort<'a>)> {
        let plain = self
            .text
            .statements
            .iter()
            .filter_map(|(statement, _)| match statement {
                Statement::Store(address, value) => Some((address, value)),
                _ => None,
            });
        let called = self
            .text
            .expressions()
            .filter_map(|expression| match expression {
                Expression::Call(.., arguments) if arguments.len() > 1 => {
                    arguments.first().zip(arguments.last())
                }
                _ => None,
            });
        plain
            .chain(called)
            .filter_map(|(address, value)| Some((self.location(address)?, self.sort(value))))
            .collect()
    }
}

/// The names that take part in the address of a load.
fn loaded_names<'a>(text: &Text<'_, 'a>) -> Vec<&'a str> {
    let loads = text
        .expressions()
        .filter(|part| matches!(part, Expression::Read(_) | Expression::Call(..)));
    loads.flat_map(names).map(|(name, _)| name).collect()
}

fn pointers<'a>(text: &Text<'_, 'a>) -> FxHashSet<&'a str> {
    let mut uses = Vec::new();
    for (statement, _) in &text.statements {
        if let Statement::Store(..) | Statement::Assign(_, Expression::Name(..)) = statement {
            uses.extend(statement.expressions());
        }
    }
    uses.extend(
        text.expressions()
            .filter(|part| matches!(part, Expression::Read(_) | Expression::Call(..))),
    );
    uses.into_iter()
        .flat_map(names)
        .map(|(name, _)| name)
        .collect()
}
