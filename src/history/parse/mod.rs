//! Parses a history from the notation of papers, from lines of JSON, or from a Jepsen log. All
//! three parsers feed one builder, which checks that the history is well formed.

mod ambiguity;
mod builder;
mod format;
mod interpret;
mod jepsen;
mod log;
mod multiversion;
mod notation;
mod operation;
mod values;

use std::path::Path;
use std::sync::Arc;

use super::History;
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::syntax::{CommentStyle, blank_comments};
use builder::HistoryBuilder;
use format::Format;

/// How the parser interprets names that end in a number, such as `x1`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NameSuffixMeaning {
    /// The history's own text decides whether numbered names are variables or versions.
    Inferred,
    /// Numbered names are always versions of a variable: `x1` is a version of `x`.
    Versions,
}

impl History {
    /// Returns whether `source` looks like a history, as opposed to a litmus test.
    pub fn looks_like_history(source: &Source) -> bool {
        let text = blank_comments(&source.text, 0, CommentStyle::Litmus).unwrap_or_default();
        !matches!(Format::detect(&source.text), Ok(Format::Notation))
            || notation::starts_history(&text)
    }

    pub fn parse(source: &Arc<Source>) -> Result<History, Error> {
        Self::parse_with_suffix_meaning(source, NameSuffixMeaning::Inferred)
    }

    pub fn parse_with_suffix_meaning(
        source: &Arc<Source>,
        numbered: NameSuffixMeaning,
    ) -> Result<History, Error> {
        let name = Path::new(&source.name).file_stem().unwrap_or_default();
        let mut builder = HistoryBuilder::new(History {
            source: source.clone(),
            ..History::from_events(&name.to_string_lossy(), Vec::new())
        });
        let text = &source.text;
        let read = Format::detect(text).and_then(|format| match format {
            Format::Notation => {
                builder.read_notation(text, numbered == NameSuffixMeaning::Versions)
            }
            Format::Log => builder.read_log(text),
            Format::Jepsen => jepsen::read_jepsen_history(text, &mut builder),
        });
        read.and_then(|()| builder.finish())
            .map_err(|error| error.into_error(source))
    }
}
