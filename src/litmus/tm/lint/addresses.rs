//! Warns of addresses that are used as numbers, as happens when a `*` is forgotten.
//!
//! The lint infers whether each register and location holds a number or an address, without
//! following control flow. It stays silent about a value that could be either.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::code_unit::{CodeUnit, InitialValue, as_name, names_in};
use crate::base::error::Warning;
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::closest_spelling;
use crate::litmus::tm::ast::{Expression, Operator, Statement};
use crate::program::{Comparand, Observable, Program};

/// The lint's approximation of a value: zero, a number, an address, or unknown.
#[derive(Clone, Copy)]
enum AbstractValue<'a> {
    /// The number 0, which is also the null pointer.
    Zero,
    Number,
    Address(AddressOrigin<'a>),
    Unknown,
}

/// The position in the source where a location's address was taken, and whether the address has
/// since passed through memory or a pointer that may be null.
#[derive(Clone, Copy)]
struct AddressOrigin<'a> {
    location: &'a str,
    span: Span,
    /// Whether a test for null makes sense, because the address came through `?:` or through a
    /// register that is used as a pointer.
    may_be_null: bool,
    /// Whether the address was loaded from memory, as real pointers are.
    was_loaded_from_memory: bool,
}

/// A map from each register or location name to whether it holds a number or an address.
type AbstractValuesByName<'n, 'a> = FxHashMap<&'n str, AbstractValue<'a>>;

impl AddressOrigin<'_> {
    fn admits_null_test(self) -> bool {
        self.may_be_null || self.was_loaded_from_memory
    }
}

impl<'a> AbstractValue<'a> {
    /// Returns whether `self operator right` is a number, an address or unknown.
    fn apply_operator(self, operator: Operator, right: AbstractValue<'a>) -> AbstractValue<'a> {
        use AbstractValue::{Address, Number, Unknown, Zero};
        match (operator, self, right) {
            (Operator::Sub, Address(_), Address(_)) => Number,
            (Operator::Add | Operator::Sub, Address(_), Zero | Number) => self,
            (Operator::Add, Zero | Number, Address(_)) => right,
            (_, Zero | Number, Zero | Number) => Number,
            _ => Unknown,
        }
    }

    /// Returns the abstract value of something that may be either `self` or `other`.
    fn join(self, other: AbstractValue<'a>) -> AbstractValue<'a> {
        match (self, other) {
            (AbstractValue::Zero, only) | (only, AbstractValue::Zero) => only,
            (AbstractValue::Number, AbstractValue::Number)
            | (AbstractValue::Address(_), AbstractValue::Address(_)) => self,
            _ => AbstractValue::Unknown,
        }
    }
}

/// The number of passes that infer which registers hold addresses. Repeated passes carry values
/// around loops.
const ANALYSIS_PASSES: usize = 3;

struct AddressMisuseChecker<'t, 'b, 'a> {
    code_unit: &'t CodeUnit<'b, 'a>,
    registers: AbstractValuesByName<'b, 'a>,
    /// For each location that starts at 0, whether the whole program stores numbers or addresses in
    /// it.
    memory_values: &'t AbstractValuesByName<'a, 'a>,
    /// The registers whose value may be dereferenced, stored, copied or passed on.
    pointer_registers: FxHashSet<&'a str>,
    warnings: Vec<Warning>,
}

pub(super) fn find_warnings(program: &Program, units: &[CodeUnit]) -> Vec<Warning> {
    let memory = infer_stored_abstract_values(program, units);
    let loaded: FxHashSet<&str> = units.iter().flat_map(names_in_loads_and_calls).collect();
    let mut checkers: Vec<AddressMisuseChecker> = units
        .iter()
        .map(|unit| AddressMisuseChecker::new(program, unit, &memory))
        .collect();
    for checker in &mut checkers {
        checker.check_for_address_misuse();
        checker.check_final_condition(program, &loaded);
    }
    let warnings = checkers.into_iter().flat_map(|checker| checker.warnings);
    warnings
        .unique_by(|warning| warning.span.start)
        .take(limits::WARNINGS)
        .collect()
}

fn infer_stored_abstract_values<'a>(
    program: &Program,
    units: &[CodeUnit<'_, 'a>],
) -> AbstractValuesByName<'a, 'a> {
    let nothing_known = AbstractValuesByName::default();
    let mut stored = AbstractValuesByName::default();
    for unit in units {
        AddressMisuseChecker::new(program, unit, &nothing_known)
            .join_stored_values_into(&mut stored);
    }
    stored.retain(|name, _| program.memory.starts_at_zero(name));
    stored
}

impl<'t, 'b, 'a: 'b> AddressMisuseChecker<'t, 'b, 'a> {
    fn new(
        program: &Program,
        unit: &'t CodeUnit<'b, 'a>,
        memory: &'t AbstractValuesByName<'a, 'a>,
    ) -> Self {
        let mut checker = Self {
            code_unit: unit,
            registers: AbstractValuesByName::default(),
            memory_values: memory,
            pointer_registers: names_used_as_pointers(unit),
            warnings: Vec::new(),
        };
        for (&name, &initial) in &unit.initial_values_by_name {
            let abstract_value = match initial {
                InitialValue::Value(0) => AbstractValue::Zero,
                InitialValue::Value(value)
                    if program.memory.location_and_offset(value).is_none() =>
                {
                    AbstractValue::Number
                }
                _ => AbstractValue::Unknown,
            };
            checker.registers.insert(name, abstract_value);
        }
        for _ in 0..ANALYSIS_PASSES {
            checker.propagate_assignments();
        }
        checker
    }

    fn propagate_assignments(&mut self) {
        for (statement, _) in &self.code_unit.statements {
            for (name, value) in statement.assignments() {
                let abstract_value =
                    value.map_or(AbstractValue::Unknown, |value| self.abstract_value(value));
                if let Some(known) = self.registers.get_mut(name) {
                    *known = known.join(abstract_value);
                }
            }
        }
    }

    fn value_of_name(&self, name: &'a str, span: Span) -> AbstractValue<'a> {
        match self.registers.get(name) {
            None => AbstractValue::Address(AddressOrigin {
                location: name,
                span,
                may_be_null: false,
                was_loaded_from_memory: false,
            }),
            Some(&AbstractValue::Address(origin)) => AbstractValue::Address(AddressOrigin {
                may_be_null: self.pointer_registers.contains(name),
                ..origin
            }),
            Some(&other) => other,
        }
    }

    fn named_location(&self, expression: &Expression<'a>) -> Option<&'a str> {
        as_name(expression.without_conversions())
            .map(|(name, _)| name)
            .filter(|name| !self.code_unit.is_register(name))
    }

    fn abstract_value(&self, expression: &Expression<'a>) -> AbstractValue<'a> {
        match expression {
            Expression::Number(0) => AbstractValue::Zero,
            Expression::Number(_) => AbstractValue::Number,
            Expression::Name(name, span) => self.value_of_name(name, *span),
            Expression::Read(address) => match self
                .named_location(address)
                .and_then(|location| self.memory_values.get(location))
            {
                Some(&AbstractValue::Address(origin)) => AbstractValue::Address(AddressOrigin {
                    was_loaded_from_memory: true,
                    ..origin
                }),
                _ => AbstractValue::Unknown,
            },
            Expression::Convert(_, inner)
            | Expression::Typed(_, inner)
            | Expression::Tagged(_, inner) => self.abstract_value(inner),
            Expression::Call(..)
            | Expression::Primitive(..)
            | Expression::Assign(..)
            | Expression::Bind(..)
            | Expression::Temporary(_)
            | Expression::WaitUntil(..)
            | Expression::Checked(..) => AbstractValue::Unknown,
            Expression::Conditional(operands) => {
                match self
                    .abstract_value(&operands[1])
                    .join(self.abstract_value(&operands[2]))
                {
                    AbstractValue::Address(origin) => AbstractValue::Address(AddressOrigin {
                        may_be_null: true,
                        ..origin
                    }),
                    other => other,
                }
            }
            Expression::Binary(operator, operands) => {
                let [left, right] = &**operands;
                self.abstract_value(left)
                    .apply_operator(*operator, self.abstract_value(right))
            }
        }
    }

    fn warn(&mut self, origin: AddressOrigin, misuse: &str) {
        if self.warnings.len() < limits::WARNINGS {
            let AddressOrigin { location, span, .. } = origin;
            if location == "tid" {
                let message = "`tid` is a location here: it is the thread's number only in a test with a range of threads, as in `P0..1`, or a procedure";
                return self.warnings.push(Warning::new(span, message));
            }
            let meant = closest_spelling(location, self.code_unit.registers())
                .map_or_else(|| format!("*{location}"), str::to_owned);
            self.warnings.push(
                Warning::new(span, format!("the address `{location}` {misuse}"))
                    .suggest(Some(meant)),
            );
        }
    }

    fn check_for_address_misuse(&mut self) {
        for (statement, _) in &self.code_unit.statements {
            match statement {
                Statement::If(test, ..) | Statement::Assert(test) | Statement::Assume(test) => {
                    self.check_truth_test(test)
                }
                Statement::Loop(the_loop) => self.check_truth_test(&the_loop.test),
                _ => {}
            }
        }
        for expression in self.code_unit.expressions() {
            match expression {
                Expression::Conditional(operands) => self.check_truth_test(&operands[0]),
                Expression::Binary(operator, operands) => {
                    self.check_operands(*operator, &operands[0], &operands[1])
                }
                _ => {}
            }
        }
    }

    fn check_truth_test(&mut self, test: &Expression<'a>) {
        if let AbstractValue::Address(origin) = self.abstract_value(test)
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
        let is_location = |side| self.named_location(side).is_some();
        match (
            operator,
            self.abstract_value(left),
            self.abstract_value(right),
        ) {
            (And | Or, ..) => {
                self.check_truth_test(left);
                self.check_truth_test(right);
            }
            (Add, AbstractValue::Address(_), AbstractValue::Address(origin)) => {
                self.warn(origin, "is added to another address")
            }
            (Mul | Div | Rem | ShiftLeft | ShiftRight, AbstractValue::Address(origin), _)
            | (Mul | Div | Rem | ShiftLeft | ShiftRight, _, AbstractValue::Address(origin)) => {
                self.warn(origin, "is used as a number");
            }
            (Equal | Differ | Less | AtMost | Greater | AtLeast, a, b) => match (a, b) {
                (AbstractValue::Address(origin), AbstractValue::Address(_))
                    if is_location(left) && is_location(right) =>
                {
                    self.warn(origin, "is compared with another fixed address");
                }
                (AbstractValue::Address(origin), other)
                | (other, AbstractValue::Address(origin)) => {
                    self.check_comparison(origin, other, "is compared with a number");
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn check_comparison(&mut self, origin: AddressOrigin, other: AbstractValue, misuse: &str) {
        if matches!(other, AbstractValue::Number)
            || (matches!(other, AbstractValue::Zero) && !origin.admits_null_test())
        {
            self.warn(origin, misuse);
        }
    }

    /// Warns if the final condition compares a number with a register or location to which the
    /// checked code gives only addresses.
    fn check_final_condition(&mut self, program: &Program, loaded: &FxHashSet<&str>) {
        let mut stored = AbstractValuesByName::default();
        self.join_stored_values_into(&mut stored);
        let condition = &program.condition;
        let parts = [&condition.proposition, &condition.filter];
        for (id, operand) in parts.into_iter().flat_map(|part| part.comparisons()) {
            let asked = match operand {
                Comparand::Values(values) if values[..] == [0] => AbstractValue::Zero,
                Comparand::Values(values)
                    if values
                        .iter()
                        .all(|&v| program.memory.location_and_offset(v).is_none()) =>
                {
                    AbstractValue::Number
                }
                _ => continue,
            };
            let (known_value, may_be_null) = match &condition.observed[id].observable {
                &Observable::Register(thread, register) => {
                    let Some(name) = self.code_unit.register_name(thread, register) else {
                        continue;
                    };
                    (
                        self.registers.get(name),
                        self.pointer_registers.contains(name),
                    )
                }
                Observable::Memory { name, address, .. }
                    if program.memory.name_of(*address).as_ref() == Some(name) =>
                {
                    (stored.get(name.as_str()), loaded.contains(name.as_str()))
                }
                _ => continue,
            };
            if let Some(&AbstractValue::Address(origin)) = known_value {
                let holder = &condition.observed[id].name;
                let misuse =
                    format!("ends in `{holder}`, which the condition compares with a number");
                let origin = AddressOrigin {
                    may_be_null,
                    ..origin
                };
                self.check_comparison(origin, asked, &misuse);
            }
        }
    }

    fn join_stored_values_into(&self, stored: &mut AbstractValuesByName<'a, 'a>) {
        for (location, abstract_value) in self.stored_values_by_location() {
            let known = stored.entry(location).or_insert(AbstractValue::Zero);
            *known = known.join(abstract_value);
        }
    }

    /// Returns each location that the code writes by name, with whether the value written or added
    /// is a number or an address.
    fn stored_values_by_location(&self) -> Vec<(&'a str, AbstractValue<'a>)> {
        let plain = self
            .code_unit
            .statements
            .iter()
            .filter_map(|(statement, _)| match statement {
                Statement::Store(address, value) => Some((address, value)),
                _ => None,
            });
        let called = self
            .code_unit
            .builtin_call_arguments()
            .filter(|arguments| arguments.len() > 1)
            .filter_map(|arguments| arguments.first().zip(arguments.last()));
        plain
            .chain(called)
            .filter_map(|(address, value)| {
                Some((self.named_location(address)?, self.abstract_value(value)))
            })
            .collect()
    }
}

/// Returns the names that occur in the address of a load, or in the arguments of a call.
fn names_in_loads_and_calls<'a>(unit: &CodeUnit<'_, 'a>) -> Vec<&'a str> {
    let loads = unit.expressions().filter(|part| {
        matches!(
            part,
            Expression::Read(_) | Expression::Call(..) | Expression::Primitive(..)
        )
    });
    loads.flat_map(names_in).map(|(name, _)| name).collect()
}

/// Returns the names whose value may be dereferenced, stored, copied or passed on.
fn names_used_as_pointers<'a>(unit: &CodeUnit<'_, 'a>) -> FxHashSet<&'a str> {
    let mut uses = Vec::new();
    for (statement, _) in &unit.statements {
        if let Statement::Store(..)
        | Statement::Update(..)
        | Statement::Return(_)
        | Statement::Assign(_, Expression::Name(..)) = statement
        {
            uses.extend(statement.expressions());
        }
    }
    uses.extend(unit.expressions().filter(|part| {
        matches!(
            part,
            Expression::Read(_) | Expression::Call(..) | Expression::Primitive(..)
        )
    }));
    uses.into_iter()
        .flat_map(names_in)
        .map(|(name, _)| name)
        .collect()
}
