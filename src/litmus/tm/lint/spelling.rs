//! Warns of names that are probably misspellings of other names.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code_unit::{CodeUnit, InitialValue, as_name};
use crate::base::error::Warning;
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::closest_spelling;
use crate::program::{Observable, Program};

/// The minimum length, without digits, of a name that is checked for typos. Shorter names resemble
/// each other by chance.
const MIN_NAME_LENGTH: usize = 3;
/// The most names that one lint checks for typos. Each is compared with every other name, which
/// would be slow in a huge program.
const MAX_NAMES_CHECKED: usize = 10 * limits::WARNINGS;

pub(super) fn find_warnings(
    program: &Program,
    units: &[CodeUnit],
    declared: &FxHashSet<&str>,
) -> Vec<Warning> {
    let mut warnings = warn_of_locations_mentioned_once(program, units, declared);
    for unit in units {
        warnings.extend(warn_of_registers_named_like_locations(program, unit));
        warnings.extend(warn_of_unread_registers(program, unit));
    }
    warnings
}

/// Warns of misspelt names in a C test that cause no undeclared-name error, because each thread has
/// its own parameter list, and an assignment declares its variable.
pub(super) fn find_warnings_in_c(program: &Program, units: &[CodeUnit]) -> Vec<Warning> {
    let mut warnings = warn_of_locations_mentioned_once(program, units, &FxHashSet::default());
    warnings.extend(
        units
            .iter()
            .flat_map(|unit| warn_of_unread_registers(program, unit)),
    );
    warnings
}

/// Returns the candidate that `word` is probably a typo for. Names that differ only in digits, such
/// as `flag0` and `flag1`, do not count as typos.
fn intended_name<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let stem = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    let own = stem(word);
    let is_typo =
        |other: &&str| stem(other) != own && strsim::damerau_levenshtein(word, other) == 1;
    closest_spelling(word, candidates.filter(is_typo)).filter(|_| own.len() >= MIN_NAME_LENGTH)
}

fn assignments<'a>(unit: &CodeUnit<'_, 'a>) -> impl Iterator<Item = (&'a str, Span)> {
    unit.statements.iter().flat_map(|(statement, span)| {
        statement
            .assignments()
            .into_iter()
            .map(|(name, _)| (name, *span))
    })
}

fn warn_of_registers_named_like_locations(program: &Program, unit: &CodeUnit) -> Vec<Warning> {
    let warning = |(name, span)| {
        let display_name = &unit.display_name;
        let message =
            format!("this makes `{name}` a register of {display_name}, but it is also a location");
        Warning::new(span, message).suggest(Some(format!("*{name} = ...")))
    };
    assignments(unit)
        .filter(|(name, _)| program.memory.has_location(name))
        .map(warning)
        .collect()
}

fn warn_of_unread_registers(program: &Program, unit: &CodeUnit) -> Vec<Warning> {
    let mut read: FxHashSet<&str> = unit
        .expressions()
        .filter_map(as_name)
        .map(|(name, _)| name)
        .collect();
    for observed in program.condition.observed.iter() {
        if let Observable::Register(thread, register) = observed.observable {
            read.extend(unit.register_name(thread, register));
        }
    }
    let warning = |(name, span): (&str, Span)| {
        let matters = |other: &&str| {
            read.contains(other)
                || matches!(
                    unit.initial_values_by_name.get(other),
                    Some(InitialValue::Unknown)
                )
        };
        let meant = intended_name(name, unit.registers().filter(matters))?;
        Some(Warning::new(span, format!("`{name}` is set and never used")).suggest(Some(meant)))
    };
    assignments(unit)
        .filter(|(name, _)| {
            !read.contains(name)
                && !matches!(
                    unit.initial_values_by_name.get(name),
                    Some(InitialValue::Unknown)
                )
        })
        .take(MAX_NAMES_CHECKED)
        .filter_map(warning)
        .collect()
}

/// Warns of locations that the whole test mentions only once, and that resemble another name.
fn warn_of_locations_mentioned_once(
    program: &Program,
    units: &[CodeUnit],
    declared: &FxHashSet<&str>,
) -> Vec<Warning> {
    let mut mentions: FxHashMap<&str, usize> = declared.iter().map(|&name| (name, 1)).collect();
    for observed in program.condition.observed.iter() {
        if let Observable::Memory { name, .. } = &observed.observable {
            *mentions.entry(name).or_default() += 1;
        }
    }
    let mut in_code = Vec::new();
    for unit in units {
        for (name, span) in unit.location_mentions() {
            *mentions.entry(name).or_default() += 1;
            in_code.push((unit, name, span));
        }
    }
    let warning = |(unit, name, span): (&CodeUnit, &str, Span)| {
        let others = in_code
            .iter()
            .map(|&(_, other, _)| other)
            .chain(declared.iter().copied())
            .chain(unit.registers());
        let meant = intended_name(name, others)?;
        Some(Warning::new(span, format!("`{name}` is mentioned nowhere else")).suggest(Some(meant)))
    };
    in_code
        .iter()
        .copied()
        .filter(|(_, name, _)| mentions[name] == 1)
        .take(MAX_NAMES_CHECKED)
        .filter_map(warning)
        .collect()
}
