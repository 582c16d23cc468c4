//! Warns of names that are probably misspellings of other names.

use rustc_hash::{FxHashMap, FxHashSet};

use super::text::{Initial, Text, name};
use crate::base::error::Warning;
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::closest;
use crate::program::{Observable, Program};

/// The minimum length, without digits, of a name that is checked for typos. Shorter names resemble
/// each other by chance.
const SHORTEST_NAME: usize = 3;
/// The most names that one lint checks for typos. Each is compared with every other name, which
/// would be slow in a huge program.
const MOST_SUSPECTS: usize = 10 * limits::WARNINGS;

pub(super) fn check(program: &Program, texts: &[Text], declared: &FxHashSet<&str>) -> Vec<Warning> {
    let mut warnings = lone_locations(program, texts, declared);
    for text in texts {
        warnings.extend(registers_named_like_locations(program, text));
        warnings.extend(unread_registers(program, text));
    }
    warnings
}

/// Finds the typos that C's declarations miss: each thread has its own parameter list, and an
/// assignment declares its variable.
pub(super) fn check_c(program: &Program, texts: &[Text]) -> Vec<Warning> {
    let mut warnings = lone_locations(program, texts, &FxHashSet::default());
    warnings.extend(
        texts
            .iter()
            .flat_map(|text| unread_registers(program, text)),
    );
    warnings
}

/// Returns the candidate that `word` is probably a typo for. Names that differ only in digits, such
/// as `flag0` and `flag1`, do not count as typos.
fn meant<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let stem = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    let own = stem(word);
    let is_slip =
        |other: &&str| stem(other) != own && strsim::damerau_levenshtein(word, other) == 1;
    closest(word, candidates.filter(is_slip)).filter(|_| own.len() >= SHORTEST_NAME)
}

fn assignments<'a>(text: &Text<'_, 'a>) -> impl Iterator<Item = (&'a str, Span)> {
    text.statements.iter().flat_map(|(statement, span)| {
        statement
            .assignments()
            .into_iter()
            .map(|(name, _)| (name, *span))
    })
}

fn registers_named_like_locations(program: &Program, text: &Text) -> Vec<Warning> {
    let warning = |(name, span)| {
        let owner = &text.owner;
        let message =
            format!("this makes `{name}` a register of {owner}, but it is also a location");
        Warning::new(span, message).suggest(Some(format!("*{name} = ...")))
    };
    assignments(text)
        .filter(|(name, _)| program.memory.knows(name))
        .map(warning)
        .collect()
}

fn unread_registers(program: &Program, text: &Text) -> Vec<Warning> {
    let mut read: FxHashSet<&str> = text
        .expressions()
        .filter_map(name)
        .map(|(name, _)| name)
        .collect();
    for observed in program.condition.observed.iter() {
        if let Observable::Register(thread, register) = observed.what {
            read.extend(text.name_of(thread, register));
        }
    }
    let warning = |(name, span): (&str, Span)| {
        let matters = |other: &&str| {
            read.contains(other) || matches!(text.variables.get(other), Some(Initial::Unknown))
        };
        let meant = meant(name, text.registers().filter(matters))?;
        Some(Warning::new(span, format!("`{name}` is set and never used")).suggest(Some(meant)))
    };
    assignments(text)
        .filter(|(name, _)| {
            !read.contains(name) && !matches!(text.variables.get(name), Some(Initial::Unknown))
        })
        .take(MOST_SUSPECTS)
        .filter_map(warning)
        .collect()
}

/// Warns of locations that the whole test mentions only once, and that resemble another name.
fn lone_locations(program: &Program, texts: &[Text], declared: &FxHashSet<&str>) -> Vec<Warning> {
    let mut mentions: FxHashMap<&str, usize> = declared.iter().map(|&name| (name, 1)).collect();
    for observed in program.condition.observed.iter() {
        if let Observable::Memory { name, .. } = &observed.what {
            *mentions.entry(name).or_default() += 1;
        }
    }
    let mut in_code = Vec::new();
    for text in texts {
        for (name, span) in text.locations() {
            *mentions.entry(name).or_default() += 1;
            in_code.push((text, name, span));
        }
    }
    let warning = |(text, name, span): (&Text, &str, Span)| {
        let others = in_code
            .iter()
            .map(|&(_, other, _)| other)
            .chain(declared.iter().copied())
            .chain(text.registers());
        let meant = meant(name, others)?;
        Some(Warning::new(span, format!("`{name}` is mentioned nowhere else")).suggest(Some(meant)))
    };
    in_code
        .iter()
        .copied()
        .filter(|(_, name, _)| mentions[name] == 1)
        .take(MOST_SUSPECTS)
        .filter_map(warning)
        .collect()
}
