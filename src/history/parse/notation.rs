//! The `HISTORY` notation: a name, declarations, and operations such as `r1(x,0)`.

use nom::bytes::complete::take_till1;
use nom::character::complete::{alpha1, digit1};

use super::builder::Builder;
use crate::base::error::{Diagnostic, Error, Parsed};
use crate::base::source::Span;
use crate::base::syntax::{Comments, Cursor, blank_comments};
use crate::history::{Action, Transaction, Txn};

/// The transactions that declarations name, each with where.
type Declared = Vec<(Txn, Span)>;

fn heading<'a>(text: &str, input: &mut Cursor<'a>) -> Parsed<&'a str> {
    if !input.keyword("history") {
        let error = input.expected("`HISTORY` or a line of JSON");
        return Err(error.help("litmus tests go to `liftmus run`"));
    }
    let gap = &text[input.since(0).end as usize..input.offset()];
    let name = input.take(take_till1(|c: char| c.is_whitespace() || c == '"'));
    name.filter(|_| !gap.contains('\n')).ok_or_else(|| {
        Diagnostic::syntax(
            Span::new(0, 0),
            "expected the name of the history after `HISTORY`",
        )
    })
}

impl Builder {
    pub(super) fn read_notation(&mut self, text: &str) -> Parsed<()> {
        let text = blank_comments(text, 0, Comments::Litmus)?;
        let input = &mut Cursor::new(&text);
        self.history.name = heading(&text, input)?.into();
        let mut declared = Declared::new();
        while !input.at_end() {
            let line = |input: &mut Cursor| Cursor::within(&text, input.rest_of_line());
            if input.keyword("process") {
                declared.extend(self.read_process(line(input))?);
            } else if input.keyword("elastic") {
                declared.extend(self.read_members(line(input), |own| own.is_elastic = true)?);
            } else if input.keyword("may-abort") {
                declared.extend(self.read_members(line(input), |own| own.may_abort = true)?);
            } else if input.keyword("expect") {
                self.read_expectations(line(input))?;
            } else if input.quoted().is_none() && !input.eat(",") && !input.eat(";") {
                self.read_event(input)?;
            }
        }
        for (txn, span) in declared {
            if self.history.events.iter().all(|event| event.txn != txn) {
                let message = format!("{} has no operations", self.history.title(txn));
                return Err(Diagnostic::invalid(span, message));
            }
        }
        Ok(())
    }

    fn read_process(&mut self, mut line: Cursor) -> Parsed<Declared> {
        let name: Option<&str> = line.take(take_till1(|c| c == ':'));
        line.expect(":")?;
        self.read_members(line, |own| {
            if let Some(name) = name {
                own.process = Some(name.trim().into());
            }
        })
    }

    fn read_members(
        &mut self,
        mut line: Cursor,
        mark: impl Fn(&mut Transaction),
    ) -> Parsed<Declared> {
        let mut members = Declared::new();
        while !line.at_end() {
            let span = line.next_token();
            line.eat("T");
            let txn = self.read_number(&mut line)?;
            mark(&mut self.history.transactions[txn]);
            members.push((txn, span));
            line.eat(",");
        }
        Ok(members)
    }

    fn read_expectations(&mut self, mut line: Cursor) -> Parsed<()> {
        while !line.at_end() {
            let span = line.next_token();
            let name = line
                .name_with("-")
                .ok_or_else(|| line.expected("a criterion"))?;
            let criterion = name
                .parse()
                .map_err(|error: Error| Diagnostic::invalid(span, error.message()))?;
            line.expect("=")?;
            let holds = line.keyword("yes");
            if !holds && !line.keyword("no") {
                return Err(line.expected("`yes` or `no`"));
            }
            self.history.expectations.push((criterion, holds));
            line.eat(",");
        }
        Ok(())
    }

    fn read_number(&mut self, input: &mut Cursor) -> Parsed<Txn> {
        let digits: &str = input
            .take(digit1)
            .ok_or_else(|| input.expected("the number of a transaction"))?;
        let number = digits.trim_start_matches('0');
        Ok(self.transaction(if number.is_empty() { "0" } else { number }))
    }

    fn read_event(&mut self, input: &mut Cursor) -> Parsed<()> {
        let start = input.offset();
        let unknown = input.expected("an operation such as r1(x,0), w1(x,1), try1, c1 or a1");
        let word = input.take(alpha1).unwrap_or_default().to_ascii_lowercase();
        let mut actions = match word.as_str() {
            "r" | "w" => Vec::new(),
            "start" | "begin" => vec![Action::Start],
            "try" | "tryc" => vec![Action::TryCommit],
            "trya" => vec![Action::TryAbort],
            "abort" => vec![Action::TryAbort, Action::Abort],
            "c" => vec![Action::Commit],
            "a" => vec![Action::Abort],
            _ => return Err(unknown),
        };
        let txn = self.read_number(input)?;
        if actions.is_empty() {
            actions = self.read_access(word == "r", input)?;
        }
        for action in actions {
            self.push(txn, action, input.since(start))?;
        }
        Ok(())
    }

    fn read_access(&mut self, is_read: bool, input: &mut Cursor) -> Parsed<Vec<Action>> {
        let opened = input.offset();
        input.expect("(")?;
        let variable = self.variable(input.expect_name("a variable")?.0);
        let value = if is_read && input.sees(")") {
            None
        } else {
            input.expect(",").and_then(|()| input.integer())?
        }
        .map(|value| value as i64);
        let is_refused = (value.is_none() || input.eat(",")) && input.keyword("A");
        input.close(")", opened)?;
        let is_pending = is_refused || input.eat("?");
        let is_closing = !is_read && input.eat("!");
        let action = match (is_read, value, is_pending) {
            (true, None, true) => Action::InvokeRead(variable),
            (true, Some(value), false) => Action::Read(variable, value),
            (false, Some(value), true) => Action::InvokeWrite(variable, value),
            (false, Some(value), false) => Action::Write {
                variable,
                value,
                is_closing,
            },
            _ => {
                return Err(Diagnostic::syntax(
                    input.since(opened),
                    "expected a value, or for the invocation of a read `r1(x)?`",
                ));
            }
        };
        Ok([action]
            .into_iter()
            .chain(is_refused.then_some(Action::Abort))
            .collect())
    }
}
