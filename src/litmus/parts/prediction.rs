//! Parses the `Result:` comment of a Linux kernel test, which says what the kernel's model should
//! find.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{is_a, tag, take_till1, take_while};
use nom::combinator::{all_consuming, opt, value};
use nom::multi::fold_many0;
use nom::sequence::preceded;

use crate::base::syntax::IResult;

/// How often a kernel test's `Result:` comment says that the condition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PredictedFrequency {
    Never,
    Sometimes,
    Always,
    /// The prediction `DEADLOCK`, which means that the test has no execution at all.
    Deadlock,
}

/// The result that a kernel test's `Result:` comment predicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KernelPredictedResult {
    pub frequency: PredictedFrequency,
    pub has_race: bool,
}

impl KernelPredictedResult {
    /// Parses the first `Result:` comment in `text`. Returns `None` if there is none, or if it
    /// predicts nothing definite, as with `Maybe`.
    pub fn find_in_text(text: &str) -> Option<KernelPredictedResult> {
        let (rest, _) = text.lines().find_map(|line| result_marker(line).ok())?;
        let (_, prediction) = prediction(rest).ok()?;
        Some(prediction)
    }
}

/// Parses the start of a comment's line up to and including `Result:`.
fn result_marker(input: &str) -> IResult<&str, &str> {
    preceded(opt(is_a(" \t(/*")), tag("Result:")).parse(input)
}

/// Skips white space, and parses the text up to the next white space.
fn next_word(input: &str) -> IResult<&str, &str> {
    preceded(
        take_while(char::is_whitespace),
        take_till1(char::is_whitespace),
    )
    .parse(input)
}

fn frequency(input: &str) -> IResult<&str, PredictedFrequency> {
    alt((
        value(PredictedFrequency::Never, tag("Never")),
        value(PredictedFrequency::Sometimes, tag("Sometimes")),
        value(PredictedFrequency::Always, tag("Always")),
        value(PredictedFrequency::Deadlock, tag("DEADLOCK")),
    ))
    .parse(input)
}

/// Parses the text after `Result:`, such as `Sometimes DATARACE`.
fn prediction(input: &str) -> IResult<&str, KernelPredictedResult> {
    let has_race = fold_many0(next_word, || false, |seen, word| seen || word == "DATARACE");
    (next_word.and_then(all_consuming(frequency)), has_race)
        .map(|(frequency, has_race)| KernelPredictedResult {
            frequency,
            has_race,
        })
        .parse(input)
}

impl std::fmt::Display for KernelPredictedResult {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let frequency = match self.frequency {
            PredictedFrequency::Never => "Never",
            PredictedFrequency::Sometimes => "Sometimes",
            PredictedFrequency::Always => "Always",
            PredictedFrequency::Deadlock => "DEADLOCK",
        };
        write!(
            out,
            "{frequency}{}",
            if self.has_race { " DATARACE" } else { "" }
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_first_result_comment_predicts() {
        let shown = |text| {
            KernelPredictedResult::find_in_text(text).map(|prediction| prediction.to_string())
        };
        assert_eq!(
            shown("a Result: Always\n * Result: Never").unwrap(),
            "Never"
        );
        assert_eq!(
            shown("(* Result:Always or DATARACE *)").unwrap(),
            "Always DATARACE"
        );
        assert_eq!(shown("// Result: Nevermore\n// Result: Never"), None);
    }
}
