//! A text with its name, and places in it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::files::Files;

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

#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    /// The folder in which the files that this text includes are looked for.
    pub folder: PathBuf,
    /// The place that those included files are read from.
    pub files: Files,
    /// The included files, in order. Their spans go on where those of `text` end.
    pub included: Vec<Included>,
}

#[derive(Clone, Debug)]
pub(crate) struct Included {
    pub source: Arc<Source>,
    pub start: u32,
}

impl Source {
    pub fn plain(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            ..Self::default()
        }
    }

    /// Returns a source with another text, which finds its included files as this one does.
    pub fn with_text(&self, text: String) -> Self {
        Self {
            folder: self.folder.clone(),
            files: self.files.clone(),
            ..Self::plain(&self.name, text)
        }
    }

    /// The included file that `span` is in, and the same span within that.
    pub fn included_at(&self, span: Span) -> Option<(&Arc<Source>, Span)> {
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
        match self.included_at(span) {
            Some((part, span)) => part.slice(span),
            None => self.text.get(span.range()).unwrap_or_default(),
        }
    }

    /// `line 3`, or `line 3 of locks.tm`.
    pub fn place(&self, span: Span) -> String {
        match self.included_at(span) {
            Some((part, span)) => format!("{} of {}", part.place(span), part.name),
            None => format!("line {}", self.line(span)),
        }
    }

    /// Each line, without its end. There is at least one.
    pub fn lines(&self) -> impl Iterator<Item = (&str, Span)> {
        self.text.split('\n').scan(0, |offset, line| {
            let span = Span::new(*offset, *offset + line.len());
            *offset += line.len() + 1;
            Some((line, span))
        })
    }

    /// The line, from 1, on which `span` starts.
    pub fn line(&self, span: Span) -> usize {
        let (line, _) = self.position(span);
        line
    }

    /// The line and column, both from 1, at which `span` starts.
    pub fn position(&self, span: Span) -> (usize, usize) {
        if let Some((part, span)) = self.included_at(span) {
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
