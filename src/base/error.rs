//! Errors that name their file, line and cause.

use std::fmt;
use std::sync::Arc;

use codespan_reporting::diagnostic::{Diagnostic as Report, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term::{Chars, Config, emit_into_string};

use crate::base::source::{Source, Span};

/// The category of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// The text does not follow its notation.
    Syntax,
    /// The text is well formed but has no meaning, as when it jumps to a missing label.
    Invalid,
    /// The input needs something that liftmus does not do.
    Unsupported,
    /// The input exceeds one of the documented limits.
    Limit,
    /// The options conflict with each other or with the input.
    Usage,
    /// The cause is a bug in liftmus itself.
    Internal,
}

/// An error at a span, not yet tied to its source text. `Diagnostic::into_error` adds the source
/// and makes an `Error`.
#[derive(Clone, Debug)]
pub(crate) struct Diagnostic {
    kind: ErrorKind,
    span: Span,
    /// The call site of the procedure that contains `span`, if the error is inside a procedure.
    call_site: Option<Span>,
    message: String,
    help: Option<String>,
}

/// The result of parsing or translating source text, whose error has a span but is not yet tied to
/// a file.
pub(crate) type ParseResult<T> = Result<T, Diagnostic>;

impl Diagnostic {
    pub fn new(kind: ErrorKind, span: Span, message: impl Into<String>) -> Self {
        Self {
            kind,
            span,
            call_site: None,
            message: message.into(),
            help: None,
        }
    }

    pub fn syntax(span: Span, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Syntax, span, message)
    }

    pub fn invalid(span: Span, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, span, message)
    }

    pub fn unsupported(span: Span, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, span, message)
    }

    /// Makes the error "too many `what`", for an input that exceeds `limit`.
    pub fn limit_exceeded(span: Span, what: &str, limit: impl fmt::Display) -> Self {
        Self::new(
            ErrorKind::Limit,
            span,
            format!("too many {what}: the limit is {limit}"),
        )
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self {
            help: Some(help.into()),
            ..self
        }
    }

    /// Points the diagnostic at a different `span`, such as the use of a macro in whose body the
    /// error was found.
    pub fn with_span(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// Records the procedure call in which the error occurred. A call that is already recorded is
    /// kept, so that the message names the innermost call.
    pub fn with_call_site(self, call: Option<Span>) -> Self {
        Self {
            call_site: self.call_site.or(call),
            ..self
        }
    }

    /// Adds the help "did you mean `word`?", if there is a word to suggest.
    pub fn suggest(self, word: Option<&str>) -> Self {
        match word {
            Some(word) => self.help(format!("did you mean `{word}`?")),
            None => self,
        }
    }

    /// Turns the diagnostic into an `Error` that names its file and line in `source`.
    pub fn into_error(self, source: &Arc<Source>) -> Error {
        let (file, span) = source
            .included_file_at(self.span)
            .unwrap_or((source, self.span));
        let place = ErrorLocation::Text(file.clone(), span);
        let message = match self.call_site {
            Some(call) => format!(
                "{}, in the call on {}",
                self.message,
                source.describe_line(call)
            ),
            None => self.message,
        };
        Error(Box::new(ErrorDetails {
            kind: self.kind,
            message,
            help: self.help,
            location: place,
        }))
    }
}

/// A message about code that runs, but is probably not what its author meant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Warning {
    pub span: Span,
    pub message: String,
}

impl Warning {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self {
            span,
            message: message.into(),
        }
    }

    pub fn suggest(self, meant: Option<impl fmt::Display>) -> Self {
        match meant {
            Some(meant) => Self {
                message: format!("{}; did you mean `{meant}`?", self.message),
                ..self
            },
            None => self,
        }
    }

    pub fn text(&self, source: &Source) -> String {
        format!("{}: {}", source.describe_line(self.span), self.message)
    }
}

/// The reason why an input was refused. Its `Display` form is `file:line:column: cause`.
#[derive(Clone, Debug)]
pub struct Error(Box<ErrorDetails>);

#[derive(Clone, Debug)]
struct ErrorDetails {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    location: ErrorLocation,
}

/// Where an error occurred: at no known place, in a named file, or at a span of a source text.
#[derive(Clone, Debug)]
enum ErrorLocation {
    Unknown,
    File(String),
    Text(Arc<Source>, Span),
}

/// The length of the longest source line that an error quotes. A longer line would bury the
/// message.
const MAX_EXCERPT_BYTES: usize = 400;

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(ErrorDetails {
            kind,
            message: message.into(),
            help: None,
            location: ErrorLocation::Unknown,
        }))
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn io(file: &str, cause: &std::io::Error) -> Self {
        Self::new(ErrorKind::Io, cause.to_string()).in_file(file)
    }

    /// Attributes the error to `file`, unless the error already has a location.
    pub(crate) fn in_file(mut self, file: &str) -> Self {
        if matches!(self.0.location, ErrorLocation::Unknown) {
            self.0.location = ErrorLocation::File(file.into());
        }
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Returns the category of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Returns the cause of the error, without its file and line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Returns advice on how to fix the error, if there is any.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Returns the number of the line at fault, counted from 1, if the error has one.
    pub fn line(&self) -> Option<usize> {
        match &self.0.location {
            ErrorLocation::Text(source, span) => Some(source.line_number(*span)),
            _ => None,
        }
    }

    /// Returns the name of the file in which the error occurred, if it is known.
    pub(crate) fn file(&self) -> Option<&str> {
        match &self.0.location {
            ErrorLocation::Unknown => None,
            ErrorLocation::File(name) => Some(name),
            ErrorLocation::Text(source, _) => Some(&source.name),
        }
    }

    /// Formats the error for a terminal, with an excerpt of the source.
    pub fn render(&self) -> String {
        self.render_with_label("error")
    }

    /// Formats the error for a terminal, with `label` in place of the word "error".
    pub(crate) fn render_with_label(&self, label: &str) -> String {
        if let Some(excerpt) = self.excerpt() {
            return format!("{label}: {}\n{excerpt}\n", self.message());
        }
        match self.help() {
            Some(help) => format!("{label}: {self}\n  = help: {help}\n"),
            None => format!("{label}: {self}\n"),
        }
    }

    /// Formats the error's location, source line and help. Returns `None` if there is no line, or
    /// the line is too long or has control characters.
    fn excerpt(&self) -> Option<String> {
        let ErrorLocation::Text(source, span) = &self.0.location else {
            return None;
        };
        let line = source
            .text
            .lines()
            .nth(source.line_number(*span) - 1)
            .unwrap_or_default();
        if line.len() > MAX_EXCERPT_BYTES || line.contains(|c: char| c.is_control() && c != '\t') {
            return None;
        }
        let start = span.start as usize;
        let first_line = start..start + source.slice(*span).lines().next().map_or(0, str::len);
        let report = Report::error()
            .with_label(Label::primary((), first_line))
            .with_notes_iter(self.help().map(|help| format!("help: {help}")));
        let config = Config {
            chars: Chars::ascii(),
            ..Config::default()
        };
        let file = SimpleFile::new(&source.name, &source.text);
        let text = emit_into_string(&config, &file, &report).ok()?;
        let (_heading, excerpt) = text.split_once('\n')?;
        Some(excerpt.trim_end().into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.location {
            ErrorLocation::Unknown => {}
            ErrorLocation::File(file) => write!(out, "{file}: ")?,
            ErrorLocation::Text(source, span) => {
                let (line, column) = source.position(*span);
                write!(out, "{}:{line}:{column}: ", source.name)?;
            }
        }
        out.write_str(self.message())
    }
}

impl std::error::Error for Error {}
