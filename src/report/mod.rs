//! Results as text, JSON and herd logs.

pub(crate) mod comparison;
pub(crate) mod explanation;
pub(crate) mod herd;
pub(crate) mod history;
pub(crate) mod json;
pub(crate) mod picture;
pub(crate) mod snapshot;
pub(crate) mod text;

use crate::api::Outcome;
use crate::program::{Operand, Proposition, Quantifier};

/// Appends a line to a `String`, which cannot fail.
macro_rules! say {
    ($text:expr) => { $text.push('\n') };
    ($text:expr, $($format:tt)*) => {{
        use std::fmt::Write as _;
        let _ = writeln!($text, $($format)*);
    }};
}
pub(crate) use say;

/// `1 state`, `2 states`.
pub(crate) fn count(number: impl std::fmt::Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// Rows with their columns aligned.
pub(crate) fn table(indent: &str, rows: &[Vec<String>]) -> String {
    let visible = |cell: &String| anstream::adapter::strip_str(cell).map(|part| part.chars().count()).sum::<usize>();
    let width = |column: usize| {
        rows.iter().filter(|row| column + 1 < row.len()).map(|row| visible(&row[column])).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let mut text = String::new();
    for row in rows {
        let padded = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| cell.clone() + &" ".repeat(width.saturating_sub(visible(cell)) + 2));
        say!(text, "{indent}{}", padded.collect::<String>().trim_end());
    }
    text
}

/// The test's condition, as herd writes it.
pub(crate) fn condition(outcome: &Outcome) -> String {
    let condition = &outcome.test.0.program.condition;
    let mut text = String::from(match condition.quantifier {
        Quantifier::Exists => "exists (",
        Quantifier::NotExists => "~exists (",
        Quantifier::Forall => "forall (",
    });
    write_proposition(&mut text, &condition.proposition, outcome);
    text + ")"
}

pub(crate) fn proposition(proposition: &Proposition, outcome: &Outcome) -> String {
    let mut text = String::new();
    write_proposition(&mut text, proposition, outcome);
    text
}

fn write_proposition(text: &mut String, proposition: &Proposition, outcome: &Outcome) {
    let observed = &outcome.test.0.program.condition.observed;
    match proposition {
        Proposition::All(parts) if parts.is_empty() => text.push_str("true"),
        Proposition::Any(parts) if parts.is_empty() => text.push_str("false"),
        Proposition::All(parts) | Proposition::Any(parts) => {
            let is_all = matches!(proposition, Proposition::All(_));
            for (index, part) in parts.iter().enumerate() {
                let bracketed = is_all && matches!(part, Proposition::Any(_));
                text.push_str(if index == 0 {
                    ""
                } else if is_all {
                    " /\\ "
                } else {
                    " \\/ "
                });
                text.push_str(if bracketed { "(" } else { "" });
                write_proposition(text, part, outcome);
                text.push_str(if bracketed { ")" } else { "" });
            }
        }
        Proposition::Not(inner) => {
            text.push_str("not (");
            write_proposition(text, inner, outcome);
            text.push(')');
        }
        Proposition::Equal(left, _) if observed[*left].is_fact() => text.push_str(&observed[*left].name),
        Proposition::Equal(left, Operand::Observed(right)) => {
            text.extend([observed[*left].name.as_str(), "=", &observed[*right].name])
        }
        Proposition::Equal(left, Operand::Values(values)) => {
            text.extend([observed[*left].name.as_str(), if values.len() > 1 { "={" } else { "=" }]);
            for (index, &value) in values.iter().enumerate() {
                text.push_str(if index > 0 { "," } else { "" });
                outcome.write_value(text, value, true);
            }
            text.push_str(if values.len() > 1 { "}" } else { "" });
        }
    }
}
