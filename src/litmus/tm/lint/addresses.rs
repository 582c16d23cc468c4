//! Warns of addresses that are used as numbers, as happens when a `*` is forgotten.
//!
//! The lint infers whether each register and location holds a number or an address, without
//! following control flow. It stays silent about a value that could be either.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::text::{Initial, Text, name, names};
use crate::base::error::Warning;
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::closest;
use crate::litmus::tm::ast::{Expression, Operator, Statement};
use crate::program::{Comparand, Observable, Program};

/// The lint's approximation of a value: zero, a number, an address, or unknown.
#[derive(Clone, Copy)]
enum Content<'a> {
    /// The number 0, which is also the null pointer.
    Zero,
    Number,
    Address(Origin<'a>),
    Unknown,
}

/// The place in the source where an address was taken, and how the address has travelled since.
#[derive(Clone, Copy)]
struct Origin<'a> {
    location: &'a str,
    span: Span,
    /// Whether a test for null makes sense, because the address came through `?:` or through a
    /// register that is used as a pointer.
    may_be_null: bool,
    /// Whether the address was loaded from memory, as real pointers are.
    is_loaded: bool,
}

/// The abstract value of each register or location, by name.
type Contents<'n, 'a> = FxHashMap<&'n str, Content<'a>>;

impl Origin<'_> {
    fn admits_null_test(self) -> bool {
        self.may_be_null || self.is_loaded
    }
}

impl<'a> Content<'a> {
    /// Returns the abstract value of `self operator right`.
    fn combined(self, operator: Operator, right: Content<'a>) -> Content<'a> {
        use Content::{Address, Number, Unknown, Zero};
        match (operator, self, right) {
            (Operator::Sub, Address(_), Address(_)) => Number,
            (Operator::Add | Operator::Sub, Address(_), Zero | Number) => self,
            (Operator::Add, Zero | Number, Address(_)) => right,
            (_, Zero | Number, Zero | Number) => Number,
            _ => Unknown,
        }
    }

    /// Returns the abstract value of something that may be either `self` or `other`.
    fn or(self, other: Content<'a>) -> Content<'a> {
        match (self, other) {
            (Content::Zero, only) | (only, Content::Zero) => only,
            (Content::Number, Content::Number) | (Content::Address(_), Content::Address(_)) => self,
            _ => Content::Unknown,
        }
    }
}

/// The number of passes over the code. Repeated passes carry values around loops.
const PASSES: usize = 3;

struct Checker<'t, 'b, 'a> {
    text: &'t Text<'b, 'a>,
    registers: Contents<'b, 'a>,
    /// The abstract values that all the code together stores in the locations that start at 0.
    memory: &'t Contents<'a, 'a>,
    /// The registers whose value may be dereferenced, stored, copied or passed on.
    pointers: FxHashSet<&'a str>,
    warnings: Vec<Warning>,
}

pub(super) fn check(program: &Program, texts: &[Text]) -> Vec<Warning> {
    let memory = stored_contents(program, texts);
    let loaded: FxHashSet<&str> = texts.iter().flat_map(loaded_names).collect();
    let mut checkers: Vec<Checker> = texts
        .iter()
        .map(|text| Checker::new(program, text, &memory))
        .collect();
    for checker in &mut checkers {
        checker.check_code();
        checker.check_condition(program, &loaded);
    }
    let warnings = checkers.into_iter().flat_map(|checker| checker.warnings);
    warnings
        .unique_by(|warning| warning.span.start)
        .take(limits::WARNINGS)
        .collect()
}

fn stored_contents<'a>(program: &Program, texts: &[Text<'_, 'a>]) -> Contents<'a, 'a> {
    let nothing_known = Contents::default();
    let mut stored = Contents::default();
    for text in texts {
        Checker::new(program, text, &nothing_known).merge_stores(&mut stored);
    }
    stored.retain(|name, _| program.memory.starts_at_zero(name));
    stored
}

impl<'t, 'b, 'a: 'b> Checker<'t, 'b, 'a> {
    fn new(program: &Program, text: &'t Text<'b, 'a>, memory: &'t Contents<'a, 'a>) -> Self {
        let mut checker = Self {
            text,
            registers: Contents::default(),
            memory,
            pointers: pointers(text),
            warnings: Vec::new(),
        };
        for (&name, &initial) in &text.variables {
            let content = match initial {
                Initial::Value(0) => Content::Zero,
                Initial::Value(value) if program.memory.locate(value).is_none() => Content::Number,
                _ => Content::Unknown,
            };
            checker.registers.insert(name, content);
        }
        for _ in 0..PASSES {
            checker.follow_assignments();
        }
        checker
    }

    fn follow_assignments(&mut self) {
        for (statement, _) in &self.text.statements {
            for (name, value) in statement.assignments() {
                let content = value.map_or(Content::Unknown, |value| self.content(value));
                if let Some(known) = self.registers.get_mut(name) {
                    *known = known.or(content);
                }
            }
        }
    }

    fn content_of_name(&self, name: &'a str, span: Span) -> Content<'a> {
        match self.registers.get(name) {
            None => Content::Address(Origin {
                location: name,
                span,
                may_be_null: false,
                is_loaded: false,
            }),
            Some(&Content::Address(origin)) => Content::Address(Origin {
                may_be_null: self.pointers.contains(name),
                ..origin
            }),
            Some(&other) => other,
        }
    }

    fn location(&self, expression: &Expression<'a>) -> Option<&'a str> {
        name(expression.untyped())
            .map(|(name, _)| name)
            .filter(|name| !self.text.is_register(name))
    }

    fn content(&self, expression: &Expression<'a>) -> Content<'a> {
        match expression {
            Expression::Number(0) => Content::Zero,
            Expression::Number(_) => Content::Number,
            Expression::Name(name, span) => self.content_of_name(name, *span),
            Expression::Read(address) => match self
                .location(address)
                .and_then(|location| self.memory.get(location))
            {
                Some(&Content::Address(origin)) => Content::Address(Origin {
                    is_loaded: true,
                    ..origin
                }),
                _ => Content::Unknown,
            },
            Expression::Convert(_, inner)
            | Expression::Typed(_, inner)
            | Expression::Tagged(_, inner) => self.content(inner),
            Expression::Call(..)
            | Expression::Primitive(..)
            | Expression::Assign(..)
            | Expression::Bind(..)
            | Expression::Temporary(_)
            | Expression::Await(..)
            | Expression::Checked(..) => Content::Unknown,
            Expression::Conditional(operands) => {
                match self.content(&operands[1]).or(self.content(&operands[2])) {
                    Content::Address(origin) => Content::Address(Origin {
                        may_be_null: true,
                        ..origin
                    }),
                    other => other,
                }
            }
            Expression::Binary(operator, operands) => {
                let [left, right] = &**operands;
                self.content(left).combined(*operator, self.content(right))
            }
        }
    }

    fn warn(&mut self, origin: Origin, misuse: &str) {
        if self.warnings.len() < limits::WARNINGS {
            let Origin { location, span, .. } = origin;
            if location == "tid" {
                let message = "`tid` is a location here: it is the thread's number only in a test with a range of threads, as in `P0..1`, or a procedure";
                return self.warnings.push(Warning::new(span, message));
            }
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
            match statement {
                Statement::If(test, ..) | Statement::Assert(test) | Statement::Assume(test) => {
                    self.check_truth(test)
                }
                Statement::Loop(repeated) => self.check_truth(&repeated.test),
                _ => {}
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
        if let Content::Address(origin) = self.content(test)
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
        match (operator, self.content(left), self.content(right)) {
            (And | Or, ..) => {
                self.check_truth(left);
                self.check_truth(right);
            }
            (Add, Content::Address(_), Content::Address(origin)) => {
                self.warn(origin, "is added to another address")
            }
            (Mul | Div | Rem | ShiftLeft | ShiftRight, Content::Address(origin), _)
            | (Mul | Div | Rem | ShiftLeft | ShiftRight, _, Content::Address(origin)) => {
                self.warn(origin, "is used as a number");
            }
            (Equal | Differ | Less | AtMost | Greater | AtLeast, a, b) => match (a, b) {
                (Content::Address(origin), Content::Address(_))
                    if is_location(left) && is_location(right) =>
                {
                    self.warn(origin, "is compared with another fixed address");
                }
                (Content::Address(origin), other) | (other, Content::Address(origin)) => {
                    self.check_comparison(origin, other, "is compared with a number");
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn check_comparison(&mut self, origin: Origin, other: Content, misuse: &str) {
        if matches!(other, Content::Number)
            || (matches!(other, Content::Zero) && !origin.admits_null_test())
        {
            self.warn(origin, misuse);
        }
    }

    /// Warns if the final condition compares a number with a register or location to which the
    /// checked code gives only addresses.
    fn check_condition(&mut self, program: &Program, loaded: &FxHashSet<&str>) {
        let mut stored = Contents::default();
        self.merge_stores(&mut stored);
        let condition = &program.condition;
        let parts = [&condition.proposition, &condition.filter];
        for (id, operand) in parts.into_iter().flat_map(|part| part.comparisons()) {
            let asked = match operand {
                Comparand::Values(values) if values[..] == [0] => Content::Zero,
                Comparand::Values(values)
                    if values.iter().all(|&v| program.memory.locate(v).is_none()) =>
                {
                    Content::Number
                }
                _ => continue,
            };
            let (held, may_be_null) = match &condition.observed[id].what {
                &Observable::Register(thread, register) => {
                    let Some(name) = self.text.name_of(thread, register) else {
                        continue;
                    };
                    (self.registers.get(name), self.pointers.contains(name))
                }
                Observable::Memory { name, address, .. }
                    if program.memory.name_of(*address).as_ref() == Some(name) =>
                {
                    (stored.get(name.as_str()), loaded.contains(name.as_str()))
                }
                _ => continue,
            };
            if let Some(&Content::Address(origin)) = held {
                let holder = &condition.observed[id].name;
                let misuse =
                    format!("ends in `{holder}`, which the condition compares with a number");
                let origin = Origin {
                    may_be_null,
                    ..origin
                };
                self.check_comparison(origin, asked, &misuse);
            }
        }
    }

    fn merge_stores(&self, stored: &mut Contents<'a, 'a>) {
        for (location, content) in self.stores() {
            let known = stored.entry(location).or_insert(Content::Zero);
            *known = known.or(content);
        }
    }

    /// Returns the abstract values that the code writes or adds to directly named locations.
    fn stores(&self) -> Vec<(&'a str, Content<'a>)> {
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
            .builtin_calls()
            .filter(|arguments| arguments.len() > 1)
            .filter_map(|arguments| arguments.first().zip(arguments.last()));
        plain
            .chain(called)
            .filter_map(|(address, value)| Some((self.location(address)?, self.content(value))))
            .collect()
    }
}

/// Returns the names that occur in the address of a load, or in the arguments of a call.
fn loaded_names<'a>(text: &Text<'_, 'a>) -> Vec<&'a str> {
    let loads = text.expressions().filter(|part| {
        matches!(
            part,
            Expression::Read(_) | Expression::Call(..) | Expression::Primitive(..)
        )
    });
    loads.flat_map(names).map(|(name, _)| name).collect()
}

/// Returns the names whose value may be dereferenced, stored, copied or passed on.
fn pointers<'a>(text: &Text<'_, 'a>) -> FxHashSet<&'a str> {
    let mut uses = Vec::new();
    for (statement, _) in &text.statements {
        if let Statement::Store(..)
        | Statement::Update(..)
        | Statement::Return(_)
        | Statement::Assign(_, Expression::Name(..)) = statement
        {
            uses.extend(statement.expressions());
        }
    }
    uses.extend(text.expressions().filter(|part| {
        matches!(
            part,
            Expression::Read(_) | Expression::Call(..) | Expression::Primitive(..)
        )
    }));
    uses.into_iter()
        .flat_map(names)
        .map(|(name, _)| name)
        .collect()
}
