//! Reads the files that a `TM` test includes, and joins them to the text of the test.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::error::{Diagnostic, Error, ErrorKind, ParseResult};
use crate::base::files::FileSystem;
use crate::base::limits;
use crate::base::source::{IncludedFile, Source, Span};
use crate::base::syntax::{CommentStyle, Cursor, blank_comments, check_token_limit};

/// The text of a `TM` test followed by that of its included files, with all comments blanked out.
pub(crate) struct TextWithIncludes {
    /// The test's source, which also records the included file that each span belongs to.
    pub source: Arc<Source>,
    /// The test and its included files as one string. Spans are offsets into this string.
    pub(super) combined_text: String,
    /// A map from the offset of each `include` directive to the span of the file that it includes.
    span_by_directive: FxHashMap<u32, Span>,
    /// The span of each included file, by canonical path, so that a file is read only once.
    span_by_path: FxHashMap<PathBuf, Span>,
}

impl TextWithIncludes {
    /// Reads every file that `source` includes, directly or indirectly. `start` is the offset at
    /// which the test's header ends.
    pub fn read_includes(source: &Arc<Source>, start: usize) -> Result<TextWithIncludes, Error> {
        let whole = blank_comments(&source.text, start, CommentStyle::Program);
        let mut text = TextWithIncludes {
            source: source.clone(),
            combined_text: whole
                .map_err(|error| error.into_error(source))?
                .into_owned(),
            span_by_directive: FxHashMap::default(),
            span_by_path: FxHashMap::default(),
        };
        text.read_includes_of(Span::new(start, source.text.len()), source.clone())?;
        check_token_limit(&text.combined_text).map_err(|error| error.into_error(&text.source))?;
        Ok(text)
    }

    /// Appends `file` and every file that it includes, and returns the span of `file`.
    pub(super) fn append_file_with_includes(&mut self, file: &Arc<Source>) -> Result<Span, Error> {
        // A file that both the test and `file` include is read twice, so that each copy has its own
        // spans.
        self.span_by_path.clear();
        let part = self.append_text(file)?;
        self.read_includes_of(part, file.clone())?;
        Ok(part)
    }

    /// Reads every file that `file` includes, directly or indirectly. `part` is the span to search
    /// for directives.
    fn read_includes_of(&mut self, part: Span, file: Arc<Source>) -> Result<(), Error> {
        let mut pending = vec![(part, file)];
        while let Some((part, file)) = pending.pop() {
            for (directive, name) in find_include_directives(&self.combined_text, part) {
                pending.extend(self.read_included_file_once(
                    &file.file_system,
                    &file.folder.join(name),
                    directive,
                )?);
            }
        }
        Ok(())
    }

    /// Returns the span of the file that the `include` at `directive` names.
    pub(super) fn span_of_included_file(&self, directive: Span) -> Option<Span> {
        self.span_by_directive.get(&directive.start).copied()
    }

    /// Reads and appends the file that `directive` includes. Returns its span and source, or `None`
    /// if the file had been read before.
    fn read_included_file_once(
        &mut self,
        files: &FileSystem,
        path: &Path,
        directive: Span,
    ) -> Result<Option<(Span, Arc<Source>)>, Error> {
        let identity = files.canonical_path(path);
        if let Some(&known) = self.span_by_path.get(&identity) {
            self.span_by_directive.insert(directive.start, known);
            return Ok(None);
        }
        let file = self
            .open_included_file(files, path, directive)
            .map_err(|error| error.into_error(&self.source))?;
        let part = self.append_text(&file)?;
        self.span_by_path.insert(identity, part);
        self.span_by_directive.insert(directive.start, part);
        Ok(Some((part, file)))
    }

    fn append_text(&mut self, file: &Arc<Source>) -> Result<Span, Error> {
        let blanked = blank_comments(&file.text, 0, CommentStyle::Program);
        self.combined_text.push('\n');
        let part = Span::new(
            self.combined_text.len(),
            self.combined_text.len() + file.text.len(),
        );
        self.combined_text += &blanked.map_err(|error| error.into_error(file))?;
        Arc::make_mut(&mut self.source).included.push(IncludedFile {
            source: file.clone(),
            start: part.start,
        });
        Ok(part)
    }

    fn open_included_file(
        &self,
        files: &FileSystem,
        path: &Path,
        directive: Span,
    ) -> ParseResult<Arc<Source>> {
        if self.span_by_path.len() == limits::INCLUDED_FILES {
            return Err(Diagnostic::limit_exceeded(
                directive,
                "included files",
                limits::INCLUDED_FILES,
            ));
        }
        let refusal = |cause: &str| {
            let message = format!("cannot include {}: {cause}", path.display());
            Diagnostic::new(ErrorKind::Io, directive, message)
        };
        // Only regular files are included, because a device or a pipe might never end.
        if files.exists(path) && !files.is_file(path) {
            return Err(refusal("it is not a file"));
        }
        let file = Source::open(files, path).map_err(|error| refusal(error.message()))?;
        if self.combined_text.len() + file.text.len() > limits::FILE_BYTES {
            return Err(Diagnostic::limit_exceeded(
                directive,
                "bytes in a test with its included files",
                limits::FILE_BYTES,
            ));
        }
        Ok(file)
    }
}

/// Returns the span and the file name of each `include "name"` in `part` of `text`. A scan of the
/// tokens is enough, because nothing else in `TM` code has a word before a quote.
fn find_include_directives(text: &str, part: Span) -> Vec<(Span, String)> {
    let mut found = Vec::new();
    let input = &mut Cursor::within(text, part);
    let last_quote = input.rest().rfind('"').map_or(0, |at| input.offset() + at);
    while input.offset() < last_quote {
        let token = input.next_token();
        if !input.keyword("include") {
            input.advance(token.range().len().max(1));
        } else if let Some(name) = input.quoted() {
            found.push((input.span_since(token.start as usize), name.into()));
        }
    }
    found
}
