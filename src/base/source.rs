//! Source texts with their file names, and spans of bytes within them.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::files::FileSystem;

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            end: end as u32,
        }
    }

    /// Returns the span from the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self {
            start: self.start,
            end: last.end,
        }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The text of an input file, with its name and the files that it includes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    /// The folder in which the source's included files are looked for.
    pub folder: PathBuf,
    /// The file system from which the source's included files are read.
    pub file_system: FileSystem,
    /// The included files, in order. Their byte offsets are numbered as if they were appended to
    /// the source's own `text`.
    pub included: Vec<IncludedFile>,
}

/// A file that a source includes.
#[derive(Clone, Debug)]
pub(crate) struct IncludedFile {
    pub source: Arc<Source>,
    /// The byte offset of the included file's start, counted as if included files were appended to
    /// the including source's text.
    pub start: u32,
}

impl Source {
    /// Makes a source from `text` as it is, with no size limit and no normalization.
    pub fn verbatim(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            ..Self::default()
        }
    }

    /// Returns a source with a different `text`, but the same name and the same way of finding
    /// included files.
    pub fn with_text(&self, text: String) -> Self {
        Self {
            folder: self.folder.clone(),
            file_system: self.file_system.clone(),
            ..Self::verbatim(&self.name, text)
        }
    }

    /// Returns the included file that contains `span`, and the span relative to that file. Returns
    /// `None` if the span is in the source's own text.
    pub fn included_file_at(&self, span: Span) -> Option<(&Arc<Source>, Span)> {
        let part = self
            .included
            .iter()
            .rfind(|part| part.start <= span.start)?;
        Some((
            &part.source,
            Span {
                start: span.start - part.start,
                end: span.end - part.start,
            },
        ))
    }

    pub fn slice(&self, span: Span) -> &str {
        match self.included_file_at(span) {
            Some((part, span)) => part.slice(span),
            None => self.text.get(span.range()).unwrap_or_default(),
        }
    }

    /// Describes where `span` starts, as `line 3` or, in an included file, `line 3 of locks.tm`.
    pub fn describe_line(&self, span: Span) -> String {
        match self.included_file_at(span) {
            Some((part, span)) => format!("{} of {}", part.describe_line(span), part.name),
            None => format!("line {}", self.line_number(span)),
        }
    }

    /// Iterates over the lines of the text, without their newlines, each with its span. Even an
    /// empty text has one line.
    pub fn lines(&self) -> impl Iterator<Item = (&str, Span)> {
        self.text.split('\n').scan(0, |offset, line| {
            let span = Span::new(*offset, *offset + line.len());
            *offset += line.len() + 1;
            Some((line, span))
        })
    }

    /// Returns the number of the line on which `span` starts, counted from 1.
    pub fn line_number(&self, span: Span) -> usize {
        let (line, _) = self.position(span);
        line
    }

    /// Returns the line and the column at which `span` starts, both counted from 1.
    pub fn position(&self, span: Span) -> (usize, usize) {
        if let Some((part, span)) = self.included_file_at(span) {
            return part.position(span);
        }
        let before = self.text.get(..span.start as usize).unwrap_or(&self.text);
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        (
            before.matches('\n').count() + 1,
            before[line_start..].chars().count() + 1,
        )
    }
}
