//! Reads the files that a `TM` test includes. It is the only part of `litmus` that opens any.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::error::{Diagnostic, Error, ErrorKind, Parsed};
use crate::base::files::Files;
use crate::base::limits;
use crate::base::source::{Included, Source, Span};
use crate::base::syntax::{Comments, Cursor, blank_comments, check_tokens};

/// A test and its included files, one after another and without their comments.
pub(crate) struct Text {
    /// It knows which file each span is in.
    pub source: Arc<Source>,
    pub(super) whole: String,
    /// By where each directive starts, its file.
    directives: FxHashMap<u32, Span>,
    /// A file is read once, however often it is named.
    files: FxHashMap<PathBuf, Span>,
}

impl Text {
    /// `start` is where the test's header ends.
    pub fn gather(source: &Arc<Source>, start: usize) -> Result<Text, Error> {
        let whole = blank_comments(&source.text, start, Comments::Program);
        let mut text = Text {
            source: source.clone(),
            whole: whole.map_err(|error| error.locate(source))?.into_owned(),
            directives: FxHashMap::default(),
            files: FxHashMap::default(),
        };
        text.follow(Span::new(start, source.text.len()), source.clone())?;
        check_tokens(&text.whole).map_err(|error| error.locate(&text.source))?;
        Ok(text)
    }

    /// Adds `file`, with all that it includes, and returns where it is.
    pub(super) fn append(&mut self, file: &Arc<Source>) -> Result<Span, Error> {
        // What both include is read again, so that each has its own spans.
        self.files.clear();
        let part = self.add(file)?;
        self.follow(part, file.clone())?;
        Ok(part)
    }

    fn follow(&mut self, part: Span, file: Arc<Source>) -> Result<(), Error> {
        let mut pending = vec![(part, file)];
        while let Some((part, file)) = pending.pop() {
            for (directive, name) in directives(&self.whole, part) {
                pending.extend(self.read(&file.files, &file.folder.join(name), directive)?);
            }
        }
        Ok(())
    }

    pub(super) fn included_by(&self, directive: Span) -> Option<Span> {
        self.directives.get(&directive.start).copied()
    }

    /// Returns the file's span and source, if it is new.
    fn read(
        &mut self,
        files: &Files,
        path: &Path,
        directive: Span,
    ) -> Result<Option<(Span, Arc<Source>)>, Error> {
        let identity = files.canonical(path);
        if let Some(&known) = self.files.get(&identity) {
            self.directives.insert(directive.start, known);
            return Ok(None);
        }
        let file = self
            .open(files, path, directive)
            .map_err(|error| error.locate(&self.source))?;
        let part = self.add(&file)?;
        self.files.insert(identity, part);
        self.directives.insert(directive.start, part);
        Ok(Some((part, file)))
    }

    fn add(&mut self, file: &Arc<Source>) -> Result<Span, Error> {
        let blanked = blank_comments(&file.text, 0, Comments::Program);
        self.whole.push('\n');
        let part = Span::new(self.whole.len(), self.whole.len() + file.text.len());
        self.whole += &blanked.map_err(|error| error.locate(file))?;
        Arc::make_mut(&mut self.source).included.push(Included {
            source: file.clone(),
            start: part.start,
        });
        Ok(part)
    }

    fn open(&self, files: &Files, path: &Path, directive: Span) -> Parsed<Arc<Source>> {
        if self.files.len() == limits::INCLUDED_FILES {
            return Err(Diagnostic::limit(
                directive,
                "included files",
                limits::INCLUDED_FILES,
            ));
        }
        let refusal = |cause: &str| {
            let message = format!("cannot include {}: {cause}", path.display());
            Diagnostic::new(ErrorKind::Io, directive, message)
        };
        // A device or a pipe might never end.
        if files.exists(path) && !files.is_file(path) {
            return Err(refusal("it is not a file"));
        }
        let file = Source::open(files, path).map_err(|error| refusal(error.message()))?;
        if self.whole.len() + file.text.len() > limits::FILE_BYTES {
            return Err(Diagnostic::limit(
                directive,
                "bytes in a test with its included files",
                limits::FILE_BYTES,
            ));
        }
        Ok(file)
    }
}

/// Each `include "name"` in `part`. Nothing else in `TM` code has a word before a quote.
fn directives(text: &str, part: Span) -> Vec<(Span, String)> {
    let mut found = Vec::new();
    let input = &mut Cursor::within(text, part);
    let last_quote = input.rest().rfind('"').map_or(0, |at| input.offset() + at);
    while input.offset() < last_quote {
        let token = input.next_token();
        if !input.keyword("include") {
            input.advance(token.range().len().max(1));
        } else if let Some(name) = input.quoted() {
            found.push((input.since(token.start as usize), name.into()));
        }
    }
    found
}
