//! Loads the implementation of a software TM: a file of `TM` definitions with the procedures
//! `begin`, `read`, `write`, `commit` and `rollback`.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::ast::{Expression, Statement, all_statements};
use super::include::TextWithIncludes;
use super::lower::{FenceOrOrderingKind, StmEntryPoint, orderings_from_name_suffix};
use super::syntax::ParsedFile;
use crate::base::error::{Diagnostic, Error, ParseResult};
use crate::base::files::FileSystem;
use crate::base::source::{Source, Span};
use crate::base::syntax::closest_spelling;
use crate::base::text::count_with_noun;

const BUILT_IN_IMPLEMENTATIONS: [(&str, &str); 4] = [
    ("lock", include_str!("../../../stm/lock.tm")),
    ("tml", include_str!("../../../stm/tml.tm")),
    ("norec", include_str!("../../../stm/norec.tm")),
    ("tl2", include_str!("../../../stm/tl2.tm")),
];

/// A software TM, written as `TM` procedures, that transactions can be compiled to call. It is
/// cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct StmImplementation {
    pub(super) source: Arc<Source>,
    /// The software TM's fences and acquire or release orderings, in source order.
    pub fences_and_orderings: Arc<[FenceOrOrdering]>,
}

/// One fence of a software TM, or one acquire or release ordering on one of its accesses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FenceOrOrdering {
    pub kind: FenceOrOrderingKind,
    /// The byte offset of the fence or the access in the software TM's source text.
    pub(super) offset: u32,
    /// The fence or the ordered access as the software TM's source spells it, such as `lwfence` or
    /// `cas_acquire`.
    pub source_text: String,
    /// The name of the software TM's procedure that contains the fence or ordered access.
    pub procedure: String,
    pub line: usize,
    /// The source position of the fence or ordered access, for messages: its line, and its file if
    /// that is an included file.
    pub source_position: String,
}

impl StmImplementation {
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN_IMPLEMENTATIONS.into_iter().map(|(name, _)| name)
    }

    /// Loads the built-in software TM called `name`, or else the file at that path.
    pub fn load(files: &FileSystem, name: &str) -> Result<Self, Error> {
        if let Some((name, text)) = BUILT_IN_IMPLEMENTATIONS
            .into_iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
        {
            return Self::parse(Source::new(name, text)?);
        }
        if !files.exists(Path::new(name)) && !name.contains(['.', '/']) {
            let help = match closest_spelling(name, Self::built_in_names()) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!(
                    "name a file, or one of {}",
                    Self::built_in_names().join(", ")
                ),
            };
            return Err(
                Error::usage(format!("there is no implementation `{name}`")).with_help(help)
            );
        }
        Self::parse(Source::open(files, Path::new(name))?)
    }

    pub fn parse(source: Arc<Source>) -> Result<Self, Error> {
        let text = TextWithIncludes::read_includes(&source, 0)?;
        let file = parse_implementation(&text, Span::new(0, source.text.len()))
            .map_err(|error| error.into_error(&text.source))?;
        Ok(Self {
            fences_and_orderings: find_fences_and_orderings(&file, &text.source).into(),
            source,
        })
    }

    pub fn name(&self) -> &str {
        &self.source.name
    }

    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// Returns the comment on the first line of the software TM's source, or an empty string if
    /// there is no such comment.
    pub fn first_line_comment(&self) -> &str {
        let first = self.text().lines().next().unwrap_or_default();
        first.strip_prefix("//").unwrap_or_default().trim()
    }
}

/// Parses the software TM at the span `part` of `text`, and checks that it defines `begin`, `read`,
/// `write`, `commit` and `rollback`.
pub(super) fn parse_implementation(
    text: &TextWithIncludes,
    part: Span,
) -> ParseResult<ParsedFile<'_>> {
    let mut file = ParsedFile::default();
    file.parse_definitions(text, part)?;
    file.substitute_constants();
    for entry_point in StmEntryPoint::ALL {
        let name = entry_point.name();
        let help = "an implementation has begin(), read(p), write(p, v), commit() and rollback()";
        let Some(procedure) = file.procedures.get(name) else {
            let start = Span {
                end: part.start,
                ..part
            };
            return Err(
                Diagnostic::invalid(start, format!("there is no procedure `{name}`")).help(help),
            );
        };
        if procedure.parameters.len() != entry_point.parameter_count() {
            let message = format!(
                "`{name}` must have {}",
                count_with_noun(entry_point.parameter_count(), "parameter")
            );
            return Err(Diagnostic::invalid(procedure.span, message).help(help));
        }
        if entry_point == StmEntryPoint::Read && !procedure.returns_a_value() {
            return Err(Diagnostic::invalid(
                procedure.span,
                "`read` must return the value read",
            ));
        }
    }
    Ok(file)
}

/// Lists every fence and every acquire or release ordering in the procedures of `file`, in source
/// order.
fn find_fences_and_orderings(file: &ParsedFile, source: &Source) -> Vec<FenceOrOrdering> {
    let mut all = Vec::new();
    for (&procedure, definition) in &file.procedures {
        let mut add = |kind, word: &str, span: Span| {
            all.push(FenceOrOrdering {
                kind,
                offset: span.start,
                source_text: word.into(),
                procedure: procedure.into(),
                line: source.line_number(span),
                source_position: source.describe_line(span),
            });
        };
        for (statement, span) in all_statements(&definition.body) {
            if let Statement::Fence(_) = statement {
                add(FenceOrOrderingKind::Fence, source.slice(*span), *span);
            }
            for part in statement
                .expressions()
                .into_iter()
                .flat_map(Expression::subexpressions)
            {
                match *part {
                    Expression::Call(name, span, _) if !file.procedures.contains_key(name) => {
                        for ordering in orderings_from_name_suffix(name) {
                            add(FenceOrOrderingKind::Ordering(ordering), name, span);
                        }
                    }
                    _ => {}
                }
            }
        }
    }
    all.sort_by_key(|safeguard| safeguard.offset);
    all
}
