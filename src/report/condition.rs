//! Prints a test's final condition in herd's syntax.

use crate::api::Outcome;
use crate::program::{Comparand, Proposition, Quantifier};

/// Returns the test's final condition in herd's syntax, such as `exists (x=1)`.
pub(crate) fn condition(outcome: &Outcome) -> String {
    let mut text = String::new();
    write_condition(&mut text, outcome);
    text
}

pub(super) fn write_condition(text: &mut String, outcome: &Outcome) {
    let condition = &outcome.test.program().condition;
    text.push_str(match condition.quantifier {
        Quantifier::Exists => "exists (",
        Quantifier::NotExists => "~exists (",
        Quantifier::Forall => "forall (",
    });
    write_proposition(text, &condition.proposition, outcome);
    text.push(')');
}

pub(crate) fn proposition(proposition: &Proposition, outcome: &Outcome) -> String {
    let mut text = String::new();
    write_proposition(&mut text, proposition, outcome);
    text
}

fn write_proposition(text: &mut String, proposition: &Proposition, outcome: &Outcome) {
    let observed = &outcome.test.program().condition.observed;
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
        Proposition::Ordered(left, order, right) => {
            text.extend([observed[*left].name.as_str(), order.symbol()]);
            match right {
                Comparand::Observed(right) => text.push_str(&observed[*right].name),
                Comparand::Values(values) => outcome.write_value(text, values[0], true),
            }
        }
        Proposition::Equal(left, _) if observed[*left].is_predicate() => {
            text.push_str(&observed[*left].name)
        }
        Proposition::Equal(left, Comparand::Observed(right)) => {
            text.extend([observed[*left].name.as_str(), "=", &observed[*right].name])
        }
        Proposition::Equal(left, Comparand::Values(values)) => {
            text.extend([
                observed[*left].name.as_str(),
                if values.len() > 1 { "={" } else { "=" },
            ]);
            for (index, &value) in values.iter().enumerate() {
                text.push_str(if index > 0 { "," } else { "" });
                outcome.write_value(text, value, true);
            }
            text.push_str(if values.len() > 1 { "}" } else { "" });
        }
    }
}
