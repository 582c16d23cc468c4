//! Edits the source text of a litmus test, and leaves all other text, including comments,
//! unchanged.
//!
//! Each edit returns a new text, which the caller must parse again.

use itertools::Itertools;

use super::parsed::Litmus;
use super::parts::notation::Notation;
use super::parts::outline::TransactionEnd;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::source::Span;
use crate::execution::{Fate, Kind};
use crate::program::FenceSlot;

/// Returns `text` with each span of `edits` replaced by its string. The spans must not overlap.
/// Insertions at the same position keep their order.
fn apply_edits(text: &str, mut edits: Vec<(Span, String)>) -> String {
    edits.sort_by_key(|(span, _)| *span);
    let mut result = String::new();
    let mut copied = 0;
    for (span, new) in edits {
        result.extend([&text[copied..span.start as usize], &new]);
        copied = span.end as usize;
    }
    result + &text[copied..]
}

/// Formats one column of instructions for each thread as a litmus table, headed `P0 | P1 ;`.
fn format_table(columns: &[Vec<&str>]) -> String {
    let height = columns.iter().map(Vec::len).max().unwrap_or(0);
    let mut rows = vec![Vec::new(); 1 + height];
    for (thread, column) in columns.iter().enumerate() {
        let heading = format!("P{thread}");
        let width = column
            .iter()
            .map(|cell| cell.len())
            .fold(heading.len(), usize::max);
        let mut cells = std::iter::once(heading.as_str()).chain(column.iter().copied());
        for row in &mut rows {
            row.push(format!("{:width$}", cells.next().unwrap_or("")));
        }
    }
    rows.iter().map(|row| row.join(" | ") + " ;").join("\n ")
}

/// Returns the byte offset of the `}` that closes the block around offset `inside`.
fn closing_brace_offset(text: &str, inside: usize) -> Option<usize> {
    let mut depth = 0;
    let closes = |byte: u8| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth < 0
    };
    Some(inside + text[inside..].bytes().position(closes)?)
}

fn starts_with_any(line: &str, words: &[&str]) -> bool {
    let line = line.trim_start().to_ascii_lowercase();
    words.iter().any(|word| line.starts_with(word))
}

impl Litmus {
    fn with_span_replaced(&self, span: Span, new: String) -> String {
        apply_edits(&self.source.text, vec![(span, new)])
    }

    /// Returns the test's text with thread `number` replaced or added, or removed if `body` is
    /// empty. Instructions in `body` are separated by `;`.
    pub fn text_with_thread(&self, number: u32, body: &str) -> Result<String, Error> {
        let existing = self
            .program
            .threads
            .find_id(|thread| thread.number == number)
            .map(Id::index);
        let new = match self.notation {
            _ if body.is_empty() && existing.is_none() => {
                return Err(Error::usage(format!("there is no thread {number}")));
            }
            Notation::Exec | Notation::Tm | Notation::C if body.is_empty() => String::new(),
            Notation::Exec => format!("Thread {number}: {body}"),
            Notation::C if body.starts_with('(') => format!("P{number}{body}"),
            Notation::C => format!(
                "P{number}({}) {{ {body} }}",
                self.program
                    .memory
                    .locations()
                    .map(|(_, location)| format!("int *{}", location.name))
                    .join(", ")
            ),
            Notation::Tm if body.starts_with('{') => format!("P{number} {body}"),
            Notation::Tm => format!("P{number} {{ {body} }}"),
            _ => return self.text_with_thread_column(number as usize, body),
        };
        let threads = &self.source_outline.spans_by_thread;
        if existing
            .is_some_and(|index| threads.iter().filter(|&own| *own == threads[index]).count() > 1)
        {
            return Err(Error::usage(format!(
                "P{number} is one of a range of threads, and cannot be changed alone"
            )));
        }
        let end = self.source_outline.all_threads_span.end;
        Ok(match existing {
            Some(index) => {
                self.with_span_replaced(self.source_outline.spans_by_thread[index][0], new)
            }
            None => self.with_span_replaced(Span { start: end, end }, format!("\n{new}")),
        })
    }

    /// Returns the text of an assembly or LISA test with the instructions of thread `index`
    /// replaced by `body`. The index after the last thread adds a column.
    fn text_with_thread_column(&self, index: usize, body: &str) -> Result<String, Error> {
        let cells =
            |column: &Vec<Span>| column.iter().map(|&cell| self.source.slice(cell)).collect();
        let mut columns: Vec<Vec<&str>> = self
            .source_outline
            .spans_by_thread
            .iter()
            .map(cells)
            .collect();
        if index > columns.len() {
            return Err(Error::usage(format!(
                "the next thread is P{}",
                columns.len()
            )));
        }
        columns.resize(columns.len().max(index + 1), Vec::new());
        columns[index] = body
            .split(';')
            .map(str::trim)
            .filter(|cell| !cell.is_empty())
            .collect();
        Ok(self.with_span_replaced(self.source_outline.all_threads_span, format_table(&columns)))
    }

    /// Returns the test's text with each span of `edits` replaced by its string. Returns `None` if
    /// two spans overlap, or a span is in an included file.
    pub fn text_with_edits(&self, mut edits: Vec<(Span, String)>) -> Option<String> {
        edits.sort_by_key(|(span, _)| *span);
        let spans = || edits.iter().map(|(span, _)| span);
        let are_apart = spans()
            .tuple_windows()
            .all(|(first, second)| first.end <= second.start);
        let are_here = spans().all(|span| span.end as usize <= self.source.text.len());
        (are_apart && are_here).then(|| apply_edits(&self.source.text, edits))
    }

    /// Returns the text edit, a span and its replacement, that inserts the fence `barrier` at
    /// `gap`. Returns `None` if a fence cannot be written there.
    pub fn fence_insertion_edit(&self, barrier: &str, gap: FenceSlot) -> Option<(Span, String)> {
        let text = &self.source.text;
        let at = |place: usize| Span::new(place, place);
        let start = gap.span().start as usize;
        let line_start = text.get(..start)?.rfind('\n').map_or(0, |end| end + 1);
        let indent = &text[line_start..start];
        Some(match (self.notation, gap) {
            (Notation::Exec, FenceSlot::Before(_)) => (at(start), format!("{barrier} ")),
            (Notation::Tm | Notation::C, FenceSlot::Before(_)) if indent.trim().is_empty() => {
                (at(start), format!("{barrier};\n{indent}"))
            }
            (Notation::Tm | Notation::C, FenceSlot::Before(_)) => {
                // After anything but `;`, `{` or `}`, the fence could become the whole body of an
                // `if` or a loop that has no braces.
                indent.trim_end().ends_with([';', '{', '}']).then_some(())?;
                (at(start), format!("{barrier}; "))
            }
            (Notation::Tm | Notation::C, FenceSlot::After(_)) => {
                let last = text[..closing_brace_offset(text, start)?].trim_end().len();
                (at(last), format!(" {barrier};"))
            }
            (_, FenceSlot::Before(_)) => {
                let row = text[line_start..].split(';').next()?;
                let own = indent.matches('|').count();
                let cell = |(column, old): (usize, &str)| {
                    let new = if column == own { barrier } else { "" };
                    format!(" {new:width$}", width = old.len().saturating_sub(1))
                };
                (
                    at(line_start),
                    row.split('|').enumerate().map(cell).join("|") + ";\n",
                )
            }
            (_, FenceSlot::After(_)) => return None,
        })
    }

    /// Returns the text of an `EXEC` test in which transaction `name` commits or aborts, as `fate`
    /// says. With `None`, the transaction is left unfinished.
    pub fn text_with_transaction_fate(
        &self,
        name: &str,
        fate: Option<Fate>,
    ) -> Result<String, Error> {
        if self.notation != Notation::Exec {
            let error = Error::usage("a program's transactions can take either fate");
            return Err(error.with_help(format!(
                "ask about one in the condition, as in `exists (aborted({name}) /\\ ...)`"
            )));
        }
        let mut edits = Vec::new();
        for closer in &self.source_outline.transaction_ends {
            if self.transaction_name_of(closer) == name {
                edits.push((closer.span, self.transaction_end_text(closer, fate)?));
            }
        }
        Ok(apply_edits(&self.source.text, edits))
    }

    fn transaction_name_of(&self, closer: &TransactionEnd) -> &str {
        &self.program.transactions[closer.transaction].name
    }

    /// Returns the text, such as `abort>`, that must replace the transaction end `closer` so that
    /// the transaction commits, aborts or stays unfinished, as `fate` says.
    fn transaction_end_text(
        &self,
        closer: &TransactionEnd,
        fate: Option<Fate>,
    ) -> Result<String, Error> {
        let name = self.transaction_name_of(closer);
        let span = closer.span;
        let Some(fate) = fate else {
            let mut threads = self.source_outline.spans_by_thread.iter().flatten();
            let thread =
                threads.find(|thread| thread.start <= span.start && span.end <= thread.end);
            if thread.is_some_and(|thread| thread.end != span.end) {
                let message = format!("{name} cannot be left live: more of its thread follows it");
                return Err(Error::usage(message));
            }
            return Ok(String::new());
        };
        let is_live = span.start == span.end;
        let innermost = self
            .source_outline
            .transaction_ends
            .iter()
            .find(|other| other.span == span);
        if is_live && innermost.is_some_and(|inner| self.transaction_name_of(inner) != name) {
            let message =
                format!("a transaction inside {name} is still live: give that a fate first");
            return Err(Error::usage(message));
        }
        let space = if is_live { " " } else { "" };
        let word = if fate == Fate::Aborted { "abort" } else { "" };
        Ok(format!("{space}{word}{}", closer.bracket))
    }

    /// Returns the test's text with a last line that declares the given transaction kinds, as in
    /// `kinds T1=relaxed`. The line overrides earlier declarations.
    pub fn text_with_transaction_kinds(&self, kinds: &[(String, Kind)]) -> String {
        let text = self.source.text.trim_end();
        if kinds.is_empty() {
            return format!("{text}\n");
        }
        // A `kinds` line that already ends the test is updated, so that such lines do not pile up.
        let is_pair = |word: &&str| {
            word.split_once('=')
                .is_some_and(|(_, kind)| kind.parse::<Kind>().is_ok())
        };
        let (text, known) = text
            .rsplit_once("\nkinds ")
            .filter(|(_, line)| line.split(' ').all(|word| is_pair(&word)))
            .unwrap_or((text, ""));
        let is_kept = |pair: &&str| {
            kinds
                .iter()
                .all(|(name, _)| !pair.starts_with(&format!("{name}=")))
        };
        let kept = known.split_whitespace().filter(is_kept).map(String::from);
        let new = kinds.iter().map(|(name, kind)| format!("{name}={kind}"));
        format!("{text}\nkinds {}\n", kept.chain(new).join(" "))
    }

    /// Returns the test's text with `line` appended, and without the lines that start with one of
    /// `keywords`. Except in `EXEC` tests, their continuation lines are removed too, up to the next
    /// `kinds`, `expect`, `filter` or `locations`.
    pub fn text_with_line_replaced(&self, keywords: &[&str], line: &str) -> String {
        let start = if self.notation == Notation::Exec {
            self.source_outline.body_start
        } else {
            self.source_outline.all_threads_span.end as usize
        };
        let (head, tail) = self.source.text.split_at(start);
        let mut kept = Vec::new();
        let mut is_dropped = false;
        for old in tail.lines() {
            let is_new_part = self.notation == Notation::Exec
                || starts_with_any(old, &["kinds", "expect", "filter", "locations"]);
            is_dropped = starts_with_any(old, keywords) || (is_dropped && !is_new_part);
            if !is_dropped {
                kept.push(old);
            }
        }
        format!("{head}{}\n{line}\n", kept.join("\n").trim_end())
    }
}
