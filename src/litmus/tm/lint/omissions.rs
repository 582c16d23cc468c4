//! Warns of steps that a program seems to have left out: writing a location, defining a constant,
//! or committing a transaction.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code_unit::{CodeUnit, as_name, names_in};
use crate::base::error::Warning;
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::closest_spelling;
use crate::litmus::tm::ast::{Expression, Operator, Statement};

pub(super) fn find_warnings(units: &[CodeUnit], declared: &FxHashSet<&str>) -> Vec<Warning> {
    let mut warnings = warn_of_unwritten_locations(units, declared);
    warnings.extend(warn_of_missing_constants(units, declared));
    warnings.extend(units.iter().flat_map(warn_of_uncommitted_transactions));
    warnings
}

/// Counts the occurrences of each name.
fn count_mentions<'a>(names: impl Iterator<Item = (&'a str, Span)>) -> FxHashMap<&'a str, usize> {
    let mut counts = FxHashMap::default();
    for (name, _) in names {
        *counts.entry(name).or_default() += 1;
    }
    counts
}

/// Warns of locations that the initial state does not declare and that the code only loads from.
fn warn_of_unwritten_locations(units: &[CodeUnit], declared: &FxHashSet<&str>) -> Vec<Warning> {
    let mut all = Vec::new();
    let mut loads = Vec::new();
    for unit in units {
        let is_location = |(name, _): &(&str, Span)| !unit.is_register(name);
        all.extend(unit.location_mentions());
        let addresses = unit.expressions().filter_map(|part| match part {
            Expression::Read(address) => as_name(address),
            _ => None,
        });
        let ordered = unit
            .builtin_call_arguments()
            .filter(|arguments| arguments.len() == 1)
            .filter_map(|arguments| as_name(&arguments[0]));
        loads.extend(addresses.chain(ordered).filter(is_location));
    }
    let everywhere = count_mentions(all.iter().copied());
    let mut in_loads = count_mentions(loads.iter().copied());
    let mut warnings = Vec::new();
    for (location, span) in loads {
        let is_only_loaded = in_loads.remove(location) == everywhere.get(location).copied();
        if is_only_loaded && !declared.contains(location) && warnings.len() < limits::WARNINGS {
            let others = all
                .iter()
                .map(|&(other, _)| other)
                .filter(|&other| other != location);
            let message = format!("nothing writes or declares `{location}`, so it is always 0");
            warnings.push(Warning::new(span, message).suggest(closest_spelling(location, others)));
        }
    }
    warnings
}

/// Warns of undefined names that are used like constants. Such a name denotes the address of a
/// location, and so differs from every number.
fn warn_of_missing_constants(units: &[CodeUnit], declared: &FxHashSet<&str>) -> Vec<Warning> {
    let everywhere = count_mentions(units.iter().flat_map(CodeUnit::location_mentions));
    let compared = count_mentions(units.iter().flat_map(names_compared_for_equality));
    let accessed: FxHashSet<&str> = units.iter().flat_map(names_in_access_addresses).collect();
    let mut warnings = Vec::new();
    for unit in units {
        for (word, span) in unit
            .location_mentions()
            .filter(|(word, _)| !declared.contains(word) && !accessed.contains(word))
        {
            let warning = |message: &str| {
                Warning::new(
                    span,
                    format!("`{word}` is the address of a location here{message}"),
                )
            };
            warnings.push(match word {
                "NULL" | "null" | "nullptr" => {
                    warning(", and not 0").suggest(Some(format!("const {word} = 0;")))
                }
                "tid" => warning(", since the test has no definition and no range of threads"),
                _ if compared.get(word) == everywhere.get(word)
                    && warnings.len() < limits::WARNINGS =>
                {
                    warning(", and is only ever compared").suggest(closest_spelling(
                        word,
                        unit.registers()
                            .chain(unit.all_constant_names.iter().copied()),
                    ))
                }
                _ => continue,
            });
        }
    }
    warnings
}

/// Returns the names that are compared for equality, by an operator or by a compare-and-swap.
fn names_compared_for_equality<'a>(unit: &CodeUnit<'_, 'a>) -> Vec<(&'a str, Span)> {
    let operands = unit.expressions().flat_map(|part| match part {
        Expression::Binary(Operator::Equal | Operator::Differ, operands) => &operands[..],
        _ => &[],
    });
    let expected = unit
        .builtin_call_arguments()
        .filter_map(|arguments| match arguments {
            [_, expected, _] => Some(expected),
            _ => None,
        });
    operands.chain(expected).filter_map(as_name).collect()
}

/// Returns the names that occur in the address of some access.
fn names_in_access_addresses<'a>(unit: &CodeUnit<'_, 'a>) -> Vec<&'a str> {
    let read = unit.expressions().filter_map(|part| match part {
        Expression::Read(address) => Some(&**address),
        _ => None,
    });
    let written = unit
        .statements
        .iter()
        .filter_map(|(statement, _)| match statement {
            Statement::Store(address, _) | Statement::Update(address, ..) => Some(address),
            _ => None,
        });
    let addresses = read
        .chain(written)
        .chain(unit.builtin_call_arguments().filter_map(<[_]>::first));
    addresses.flat_map(names_in).map(|(word, _)| word).collect()
}

/// Warns of transactions that are entered but never committed, unless the code has an `abort`.
fn warn_of_uncommitted_transactions(unit: &CodeUnit) -> Vec<Warning> {
    let statements = || unit.statements.iter().map(|(statement, _)| statement);
    if statements().any(|statement| matches!(statement, Statement::Abort)) {
        return Vec::new();
    }
    let everywhere = count_mentions(unit.expressions().filter_map(as_name));
    let entered = count_mentions(statements().filter_map(|statement| match statement {
        Statement::Within(transaction, _) => as_name(transaction),
        _ => None,
    }));
    let warning = |(statement, span): &&(Statement, Span)| match statement {
        Statement::Begin(register, _)
            if entered.contains_key(register)
                && entered.get(register) == everywhere.get(register) =>
        {
            let message = format!("nothing commits `{register}`, so it aborts at the end");
            Some(Warning::new(*span, message).suggest(Some(format!("ifcommit {register} {{ }}"))))
        }
        _ => None,
    };
    unit.statements.iter().filter_map(warning).collect()
}
