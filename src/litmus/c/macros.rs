//! Reads a herd macro file, whose definitions are `NAME(X, V) expression` or
//! `NAME(X, V) { statements }`.
//!
//! A macro's body is kept as text, and is parsed wherever the macro is used.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::error::{Diagnostic, Error, ParseResult};
use crate::base::files::FileSystem;
use crate::base::source::{Source, Span};
use crate::base::syntax::{CommentStyle, Cursor, blank_comments, check_token_limit};

#[derive(Debug)]
pub(crate) struct Macros {
    pub(super) source: Arc<Source>,
    /// The text of the macro file, with its comments blanked out.
    pub(super) text: String,
    pub(super) by_name: FxHashMap<String, Macro>,
}

#[derive(Debug)]
pub(super) struct Macro {
    pub parameters: Vec<String>,
    /// The span of the macro's body in the macro file.
    pub body: Span,
}

impl Macros {
    pub fn open(files: &FileSystem, path: &Path) -> Result<Macros, Error> {
        let source = Source::open(files, path)?;
        let text = blank_comments(&source.text, 0, CommentStyle::Program)
            .map_err(|error| error.into_error(&source))?
            .into_owned();
        let by_name = check_token_limit(&text)
            .and_then(|()| parse_definitions(&text))
            .map_err(|error| error.into_error(&source))?;
        Ok(Macros {
            source,
            text,
            by_name,
        })
    }
}

fn parse_definitions(text: &str) -> ParseResult<FxHashMap<String, Macro>> {
    let input = &mut Cursor::new(text);
    let mut all = FxHashMap::default();
    while !input.at_end() {
        let (name, _) = input.expect_name("the name of a macro")?;
        let opened = input.offset();
        input.expect("(")?;
        let mut parameters = Vec::new();
        while !input.next_starts_with(")") && (parameters.is_empty() || input.eat(",")) {
            parameters.push(input.expect_name("the name of a parameter")?.0.to_owned());
        }
        input.expect_closing_bracket(")", opened)?;
        all.insert(
            name.to_owned(),
            Macro {
                parameters,
                body: skip_macro_body(input)?,
            },
        );
    }
    Ok(all)
}

/// Skips a macro's body and returns its span. A block ends at its closing brace, and an expression
/// at the end of the first line that leaves no bracket open.
fn skip_macro_body(input: &mut Cursor) -> ParseResult<Span> {
    let start = input.offset();
    let is_block = input.next_starts_with("{");
    let mut depth = 0_i64;
    let ends = |byte: u8| {
        depth += i64::from(matches!(byte, b'(' | b'{')) - i64::from(matches!(byte, b')' | b'}'));
        depth <= 0 && byte == if is_block { b'}' } else { b'\n' }
    };
    let rest = input.rest();
    let length = rest.bytes().position(ends).map(|at| at + 1);
    if depth != 0 || rest.is_empty() {
        return Err(Diagnostic::syntax(
            input.next_token(),
            "the body of this macro is missing, or its brackets do not match",
        ));
    }
    let length = length.unwrap_or(rest.len());
    input.advance(length);
    Ok(Span::new(start, start + length))
}
