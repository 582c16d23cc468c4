//! Reads a history, in the `HISTORY` notation or as lines of JSON. Both feed one builder, which
//! checks that the history is well formed.

mod builder;
mod log;
mod notation;

use std::path::Path;
use std::sync::Arc;

use super::History;
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::syntax::{Comments, Cursor, blank_comments};
use builder::Builder;

impl History {
    /// Whether `source` is meant as a history, and not as a litmus test.
    pub fn is_one(source: &Source) -> bool {
        let text = blank_comments(&source.text, 0, Comments::Litmus).unwrap_or_default();
        is_log(source) || Cursor::new(&text).keyword("history")
    }

    pub fn parse(source: &Arc<Source>) -> Result<History, Error> {
        let name = Path::new(&source.name).file_stem().unwrap_or_default();
        let mut builder = Builder::new(History {
            source: source.clone(),
            ..History::of(&name.to_string_lossy(), Vec::new())
        });
        let read = if is_log(source) {
            builder.read_log(&source.text)
        } else {
            builder.read_notation(&source.text)
        };
        read.and_then(|()| builder.finish())
            .map_err(|error| error.locate(source))
    }
}

fn is_log(source: &Source) -> bool {
    source.text.trim_start().starts_with('{')
}
