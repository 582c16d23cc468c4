//! Changes to the text of a test that leave the rest of it, comments included, as it is.

use super::parsed::Litmus;
use super::parts::notation::Notation;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::source::Span;
use crate::execution::{Fate, Kind};

/// Spans must not overlap. Insertions at one place keep their order.
fn replaced(text: &str, mut edits: Vec<(Span, String)>) -> String {
    edits.sort_by_key(|(span, _)| *span);
    let mut result = String::new();
    let mut copied = 0;
    for (span, new) in edits {
        result.extend([&text[copied..span.start as usize], &new]);
        copied = span.end as usize;
    }
    result + &text[copied..]
}

impl Litmus {
    fn edited(&self, span: Span, new: String) -> String {
        replaced(&self.source.text, vec![(span, new)])
    }

    /// Replaces or adds thread `number`, or removes it if `body` is empty. Instructions are
    /// separated by `;`.
    pub fn with_thread(&self, number: u32, body: &str) -> Result<String, Error> {
        let existing = self
            .program
            .threads
            .find(|thread| thread.number == number)
            .map(Id::index);
        let new = match self.notation {
            _ if body.is_empty() && existing.is_none() => {
                return Err(Error::usage(format!("there is no thread {number}")));
            }
            Notation::Exec | Notation::Tm if body.is_empty() => String::new(),
            Notation::Exec => format!("Thread {number}: {body}"),
            Notation::Tm if body.starts_with('{') => format!("P{number} {body}"),
            Notation::Tm => format!("P{number} {{ {body} }}"),
            _ => return self.with_column(number as usize, body),
        };
        Ok(match existing {
            Some(index) => self.edited(self.outline.threads[index][0], new),
            None => self.edited(
                Span {
                    start: self.outline.code.end,
                    ..self.outline.code
                },
                format!("\n{new}"),
            ),
        })
    }

    fn with_column(&self, index: usize, body: &str) -> Result<String, Error> {
        let cells =
            |column: &Vec<Span>| column.iter().map(|&cell| self.source.slice(cell)).collect();
        let mut columns: Vec<Vec<&str>> = self.outline.threads.iter().map(cells).collect();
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
        let headings: Vec<String> = (0..columns.len())
            .map(|thread| format!("P{thread}"))
            .collect();
        for (column, heading) in columns.iter_mut().zip(&headings) {
            column.insert(0, heading);
        }
        let row = |line: usize| {
            let cell = |column: &Vec<&str>| {
                let width = column.iter().map(|cell| cell.len()).max().unwrap_or(0);
                format!("{:width$}", column.get(line).unwrap_or(&""))
            };
            columns.iter().map(cell).collect::<Vec<_>>().join(" | ") + " ;"
        };
        let rows: Vec<String> = (0..columns.iter().map(Vec::len).max().unwrap_or(0))
            .map(row)
            .collect();
        Ok(self.edited(self.outline.code, rows.join("\n ")))
    }

    /// With no fate, the transaction is left live.
    pub fn with_fate(&self, name: &str, fate: Option<Fate>) -> Result<String, Error> {
        if self.notation != Notation::Exec {
            let error = Error::usage("a program's transactions can take either fate");
            return Err(error.with_help(format!(
                "ask about one in the condition, as in `exists (aborted({name}) /\\ ...)`"
            )));
        }
        let own = self
            .outline
            .closers
            .iter()
            .filter(|(id, ..)| self.program.transactions[*id].name == name);
        let mut edits = Vec::new();
        for &(_, span, closer) in own {
            let thread = self
                .outline
                .threads
                .iter()
                .flatten()
                .find(|thread| thread.start <= span.start && span.end <= thread.end);
            if fate.is_none() && thread.is_some_and(|thread| thread.end != span.end) {
                return Err(Error::usage(format!(
                    "{name} cannot be left live: more of its thread follows it"
                )));
            }
            if fate.is_some()
                && span.start == span.end
                && self
                    .outline
                    .closers
                    .iter()
                    .find(|other| other.1 == span)
                    .is_some_and(|inner| self.program.transactions[inner.0].name != name)
            {
                return Err(Error::usage(format!(
                    "a transaction inside {name} is still live: give that a fate first"
                )));
            }
            let space = if span.start == span.end { " " } else { "" };
            let word = if fate == Some(Fate::Aborted) {
                "abort"
            } else {
                ""
            };
            edits.push((
                span,
                fate.map_or_else(String::new, |_| format!("{space}{word}{closer}")),
            ));
        }
        Ok(replaced(&self.source.text, edits))
    }

    /// Declares kinds, over any that the test declares already.
    pub fn with_kinds(&self, kinds: &[(String, Kind)]) -> String {
        let pairs: Vec<String> = kinds
            .iter()
            .map(|(name, kind)| format!("{name}={kind}"))
            .collect();
        let text = self.source.text.trim_end();
        if pairs.is_empty() {
            format!("{text}\n")
        } else {
            format!("{text}\nkinds {}\n", pairs.join(" "))
        }
    }

    /// Replaces the lines that start with one of `keywords` by `line`. In a program, all that
    /// follows them goes too.
    pub fn with_line(&self, keywords: &[&str], line: &str) -> String {
        let start = if self.notation == Notation::Exec {
            self.outline.body
        } else {
            self.outline.code.end as usize
        };
        let (head, tail) = self.source.text.split_at(start);
        let starts_with = |line: &str, words: &[&str]| {
            words
                .iter()
                .any(|word| line.trim_start().to_ascii_lowercase().starts_with(word))
        };
        let mut is_dropped = false;
        let kept = tail.lines().filter(|line| {
            let is_new_part = self.notation == Notation::Exec
                || starts_with(line, &["kinds", "expect", "filter", "locations"]);
            is_dropped = starts_with(line, keywords) || (is_dropped && !is_new_part);
            !is_dropped
        });
        format!(
            "{head}{}\n{line}\n",
            kept.collect::<Vec<_>>().join("\n").trim_end()
        )
    }
}
