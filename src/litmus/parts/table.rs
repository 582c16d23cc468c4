//! Parses the table of an assembly or LISA test, whose rows end in `;` and whose cells are
//! separated by `|`. It finds each thread's labels and instructions, but does not parse the
//! instructions.

use memchr::memchr2_iter;
use nom::Parser;
use nom::bytes::complete::take_while1;
use nom::character::complete::char;
use nom::sequence::terminated;
use rustc_hash::FxHashSet;

use super::boundary::is_end_of_threads;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::{Cursor, IResult, after_whitespace, is_word_character};

/// The number of rows to preallocate for a test's instruction table. Few tests have more.
const TYPICAL_ROW_COUNT: usize = 8;

/// One thread's column in the table of an assembly or LISA test.
pub(crate) struct Column<'a> {
    /// The thread's labels, each with the index of the instruction that follows it.
    pub labels: Vec<(&'a str, usize)>,
    pub instructions: Vec<Span>,
    /// The spans of the thread's non-empty cells in the instruction table, including their labels.
    pub non_empty_cell_spans: Vec<Span>,
}

impl Column<'_> {
    /// Returns the index of the instruction that follows `label`.
    pub fn instruction_index_of(&self, label: &str) -> Option<usize> {
        self.labels
            .iter()
            .find(|(name, _)| *name == label)
            .map(|&(_, position)| position)
    }

    /// Resolves a reference such as `1b` or `1f` in the instruction at index `from`. Returns the
    /// index of the instruction at the nearest `1:` backward or forward.
    pub fn nearest_numeric_label(&self, reference: &str, from: usize) -> Option<usize> {
        let (label, side) = reference.split_at_checked(reference.len().checked_sub(1)?)?;
        let named = self
            .labels
            .iter()
            .filter(|(name, _)| *name == label && is_numeric_label(name));
        let mut positions = named.map(|&(_, position)| position);
        match side {
            "b" | "B" => positions.rfind(|&position| position <= from),
            "f" | "F" => positions.find(|&position| position > from),
            _ => None,
        }
    }
}

fn is_numeric_label(label: &str) -> bool {
    label.bytes().all(|byte| byte.is_ascii_digit())
}

/// Consumes the column heading for `thread`, such as `P1` or `1`, and returns whether it was there.
fn eat_thread_heading(input: &mut Cursor, thread: usize) -> bool {
    let word = &input.rest()[..input.next_token().range().len()];
    let digits = word.strip_prefix(['P', 'p']).unwrap_or(word);
    let has_no_padding = digits == "0" || !digits.starts_with('0');
    has_no_padding && digits.parse() == Ok(thread) && input.eat(word)
}

/// Parses the heading row, such as `P0 | P1 ;`, and returns an empty column for each thread.
fn parse_headings<'a>(input: &mut Cursor) -> ParseResult<Vec<Column<'a>>> {
    let mut columns: Vec<Column> = Vec::new();
    while columns.is_empty() || input.eat("|") {
        if columns.len() == limits::THREADS {
            return Err(Diagnostic::limit_exceeded(
                input.next_token(),
                "threads",
                limits::THREADS,
            ));
        }
        if !eat_thread_heading(input, columns.len()) {
            return Err(input.expected_error(&format!("`P{}`", columns.len())));
        }
        columns.push(Column {
            labels: Vec::new(),
            instructions: Vec::with_capacity(TYPICAL_ROW_COUNT),
            non_empty_cell_spans: Vec::with_capacity(TYPICAL_ROW_COUNT),
        });
    }
    input.expect(";")?;
    Ok(columns)
}

pub(crate) fn parse_table<'a>(
    text: &'a str,
    input: &mut Cursor<'a>,
) -> ParseResult<Vec<Column<'a>>> {
    let mut columns = parse_headings(input)?;
    let mut labels = FxHashSet::default();
    let mut rows = 0;
    let mut cells = Vec::new();
    while !is_end_of_threads(input) {
        let start = *input;
        parse_row(text, input, &mut cells)?;
        rows += 1;
        if rows > limits::INSTRUCTION_ROWS {
            return Err(Diagnostic::limit_exceeded(
                start.next_token(),
                "rows of instructions",
                limits::INSTRUCTION_ROWS,
            ));
        }
        let is_blank = matches!(cells[..], [only] if only.start == only.end);
        if cells.len() != columns.len() && !is_blank {
            let message = format!(
                "this row has {} columns, but there are {} threads",
                cells.len(),
                columns.len()
            );
            let error = Diagnostic::syntax(start.next_token(), message);
            return Err(error
                .help("cells are separated by `|`, and every row ends with `;`, before any `//`"));
        }
        for (thread, (column, &cell)) in columns.iter_mut().zip(&cells).enumerate() {
            if cell.start < cell.end {
                add_cell(text, cell, column, thread, &mut labels)?;
            }
        }
    }
    Ok(columns)
}

/// Adds a cell's labels and its instruction, if any, to `column`. `labels` holds the labels of all
/// threads so far, to detect duplicates.
fn add_cell<'a>(
    text: &'a str,
    cell: Span,
    column: &mut Column<'a>,
    thread: usize,
    labels: &mut FxHashSet<(usize, &'a str)>,
) -> ParseResult<()> {
    column.non_empty_cell_spans.push(cell);
    let mut rest = Cursor::within(text, cell);
    let mut ahead = rest;
    while let Some(label) = ahead.eat_with_parser(label_definition) {
        if !labels.insert((thread, label)) && !is_numeric_label(label) {
            let message = format!("the label `{label}` is defined twice in this thread");
            return Err(Diagnostic::invalid(rest.next_token(), message));
        }
        if labels.len().max(column.labels.len()) > limits::INSTRUCTION_ROWS {
            return Err(Diagnostic::limit_exceeded(
                rest.next_token(),
                "labels",
                limits::INSTRUCTION_ROWS,
            ));
        }
        column.labels.push((label, column.instructions.len()));
        rest = ahead;
    }
    if !rest.at_end() {
        column
            .instructions
            .push(Span::new(rest.offset(), cell.end as usize));
    }
    Ok(())
}

/// Returns whether `cell` is only x86's `LOCK` or `REP`, after any labels. In `LOCK; ADD` and
/// `REP; NOP` the semicolon does not end the row.
fn is_instruction_prefix(cell: &str) -> bool {
    let is_alone = |prefix: &str| {
        let start = cell.len().checked_sub(prefix.len());
        start
            .and_then(|start| cell.split_at_checked(start))
            .filter(|(_, last)| last.eq_ignore_ascii_case(prefix))
            .map(|(labels, _)| labels.trim_ascii_end())
            .is_some_and(|labels| labels.is_empty() || labels.ends_with(':'))
    };
    is_alone("lock") || is_alone("rep")
}

/// Parses the next row of the instruction table, and replaces the contents of `cells` with its
/// cells.
fn parse_row(text: &str, input: &mut Cursor, cells: &mut Vec<Span>) -> ParseResult<()> {
    let base = input.offset();
    let rest = input.rest();
    cells.clear();
    let mut start = 0;
    for at in memchr2_iter(b'|', b';', rest.as_bytes()) {
        let separator = rest.as_bytes()[at];
        let padded = rest[start..at].trim_ascii_start();
        let cell = padded.trim_ascii_end();
        if separator == b';' && is_instruction_prefix(cell) {
            continue;
        }
        let first = base + at - padded.len();
        cells.push(Span::new(first, first + cell.len()));
        start = at + 1;
        if separator == b';' {
            input.advance(start);
            return Ok(());
        }
    }
    let line = text[base..].lines().next().unwrap_or_default();
    Err(Diagnostic::syntax(
        Span::new(base, base + line.len()),
        "expected a row that ends with `;`, or a condition",
    ))
}

/// Parses the name of a label or a symbol in assembly, such as `L0`, `.LBB0_1` or `1`.
pub(crate) fn label_name(input: &str) -> IResult<&str, &str> {
    take_while1(is_name_character).parse(input)
}

/// Parses the definition of a label, such as `L0:`, and returns the label's name.
fn label_definition(input: &str) -> IResult<&str, &str> {
    terminated(label_name, after_whitespace(char(':'))).parse(input)
}

/// Returns whether `character` can be part of the name of a label or a symbol in assembly.
#[inline]
pub(crate) fn is_name_character(character: char) -> bool {
    is_word_character(character) || character == '.'
}
