//! Detects the format of a history, and names the unsupported formats of Elle and dbcop in errors.

use serde::Deserialize;
use serde_json::Value as Json;

use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::{CommentStyle, Cursor, blank_comments};

/// A supported file format for histories.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    /// The notation of papers, such as `r1(x,0) w2(x,1) c2`.
    Notation,
    /// A log with one line of JSON for each event.
    Log,
    /// The JSON of Jepsen's `rw-register` workload.
    Jepsen,
}

fn unsupported_format(span: Span, format: &str) -> Diagnostic {
    Diagnostic::unsupported(
        span,
        format!("this is {format}, which liftmus does not read"),
    )
    .help("it reads Jepsen's rw-register histories in JSON, and its own notation and logs")
}

/// Parses one JSON value from `input`, and returns it with its source position.
pub(super) fn next_json<T: for<'a> Deserialize<'a>>(input: &mut Cursor) -> ParseResult<(T, Span)> {
    let start = input.offset();
    let mut stream = serde_json::Deserializer::from_str(input.rest()).into_iter();
    match stream.next() {
        None => Err(input.expected_error("an operation in JSON")),
        Some(Err(cause)) => {
            let cause = cause.to_string();
            let message = cause.split(" at line ").next().unwrap_or_default();
            Err(Diagnostic::syntax(input.next_token(), message))
        }
        Some(Ok(value)) => {
            input.advance(stream.byte_offset());
            Ok((value, input.span_since(start)))
        }
    }
}

impl Format {
    pub fn detect(text: &str) -> ParseResult<Format> {
        let mut input = Cursor::new(text);
        let span = input.next_token();
        let is_array = input.eat("[");
        if ["{:", "({:", "#jepsen."]
            .iter()
            .any(|start| input.next_starts_with(start))
        {
            return Err(unsupported_format(
                span,
                "a history of Jepsen or Elle in EDN",
            ));
        }
        if is_dbcop_text(text) {
            return Err(unsupported_format(span, "a history in dbcop's text format"));
        }
        if is_array && input.next_starts_with("[") {
            return Err(unsupported_format(span, "a history in dbcop's JSON format"));
        }
        if !input.next_starts_with("{") {
            let is_empty_log = is_array && input.next_starts_with("]");
            return Ok(if is_empty_log {
                Format::Jepsen
            } else {
                Format::Notation
            });
        }
        let first = next_json::<Json>(&mut input)
            .map(|(first, _)| first)
            .unwrap_or_default();
        let has = |field: &str| first.get(field).is_some();
        if !is_array && (has("tx") || has("op")) {
            Ok(Format::Log)
        } else if has("params") || has("data") {
            Err(unsupported_format(span, "a history in dbcop's JSON format"))
        } else if is_array || has("type") {
            Ok(Format::Jepsen)
        } else {
            Ok(Format::Log)
        }
    }
}

/// Returns whether `text` starts like dbcop's text format, such as `[x:=1 y==2]`.
fn is_dbcop_text(text: &str) -> bool {
    let text = blank_comments(text, 0, CommentStyle::Litmus).unwrap_or_default();
    let mut input = Cursor::new(&text);
    input.eat("[")
        && input.name().is_some()
        && (input.next_starts_with(":=") || input.next_starts_with("=="))
}

/// Returns the error for a Jepsen operation that is not a list of reads and writes. The error names
/// the workload that the operation probably comes from.
pub(super) fn unsupported_workload_error(
    function: Option<&str>,
    value: &Json,
    span: Span,
) -> Diagnostic {
    let steps = value.as_array().map_or(&[][..], Vec::as_slice);
    let is_of_lists = |step: &Json| step[0] == "append" || step[2].is_array();
    match function {
        _ if steps.iter().any(is_of_lists) => {
            unsupported_format(span, "a list-append history of Elle")
        }
        None | Some("txn") => Diagnostic::syntax(
            span,
            r#"expected a `value` such as [["r","x",1],["w","y",2]]"#,
        ),
        Some(other) => {
            let workloads = match other {
                "transfer" => "bank",
                "add" => "set or counter",
                "write" | "cas" => "cas-register",
                "acquire" | "release" => "mutex",
                "read" => "cas-register, bank, set or counter",
                _ => "other",
            };
            let format = format!(
                "a `{}` of Jepsen's {workloads} workload",
                other.escape_debug()
            );
            unsupported_format(span, &format)
        }
    }
}
