//! Parses the textual notation for histories, such as `r1(x,0) w2(x,1) c2`: an optional name, then
//! operations and declarations in any order.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take_till1;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, peek, value};
use nom::sequence::{preceded, terminated};
use rustc_hash::FxHashSet;

use super::builder::HistoryBuilder;
use super::interpret::{ParsedHistory, add_parsed_history};
use super::multiversion::VersionChain;
use super::operation::{self, ParsedOperation, operation_start};
use crate::base::error::{Diagnostic, Error, ParseResult};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::token::{keyword, name, name_with_extra_chars, on_same_line};
use crate::base::syntax::{CommentStyle, Cursor, IResult, after_whitespace, blank_comments};
use crate::history::{Transaction, Txn};

const DECLARATION_KEYWORDS: [&str; 6] = [
    "process",
    "elastic",
    "may-abort",
    "expect",
    "init",
    "versions",
];
const SEPARATORS: [&str; 5] = [",", ";", ".", "…", "·"];

/// The transactions that a `process`, `elastic` or `may-abort` line names, each with the source
/// position of the mention.
type DeclaredTransactions = Vec<(Txn, Span)>;

/// Skips `#` comments. A `#` starts a comment only between operations, since a name may contain
/// one.
fn skip_comments(input: &mut Cursor) {
    while input.next_starts_with("#") {
        input.rest_of_line();
    }
}

fn is_at_line_end(line: &Cursor) -> bool {
    line.at_end() || line.next_starts_with("#")
}

/// Parses a label such as `H1:` or `H1 =` that precedes an operation, and returns its name.
fn history_label(input: &str) -> IResult<&str, &str> {
    let end = (
        after_whitespace(one_of(":=")),
        peek(after_whitespace(operation_start)),
    );
    terminated(name_with_extra_chars(".-'"), end).parse(input)
}

/// Parses the heading `HISTORY name`. Returns the name, or `None` if the line lacks one.
fn heading(input: &str) -> IResult<&str, Option<&str>> {
    let name = take_till1(|c: char| c.is_whitespace() || c == '"');
    preceded(keyword("history"), opt(on_same_line(name))).parse(input)
}

/// Parses `yes` or `no`, the verdict that an `expect` line gives for a criterion.
fn yes_or_no(input: &str) -> IResult<&str, bool> {
    alt((value(true, keyword("yes")), value(false, keyword("no")))).parse(input)
}

/// Returns whether `text` starts like a history in the textual notation, such as `r1(x,0) c1`. All
/// comments except `#` comments must already be blanked out.
pub(super) fn starts_history(text: &str) -> bool {
    let mut input = Cursor::new(text);
    skip_comments(&mut input);
    while input.quoted().is_some() {}
    input.sees_keyword("history")
        || DECLARATION_KEYWORDS
            .iter()
            .any(|word| input.sees_keyword(word))
        || input.matches(operation_start)
        || input.matches(history_label)
}

/// Consumes the `HISTORY name` heading if there is one, and returns the name.
fn read_heading<'t>(text: &str, input: &mut Cursor<'t>) -> ParseResult<Option<&'t str>> {
    skip_comments(input);
    if !starts_history(text) {
        let error = input.expected_error("`HISTORY`, an operation such as r1(x,0), or JSON");
        return Err(error.help("if this is a litmus test, it goes to `liftmus run`"));
    }
    let message = "expected the name of the history after `HISTORY`";
    input
        .eat_with_parser(heading)
        .map(|name| name.ok_or_else(|| Diagnostic::syntax(Span::new(0, 0), message)))
        .transpose()
}

/// Parses the assignments of an `init` declaration, such as `x=50 y=v`.
fn read_initial_values<'t>(
    input: &mut Cursor<'t>,
    parsed: &mut ParsedHistory<'t>,
) -> ParseResult<()> {
    loop {
        let (variable, span) = input.expect_name("a variable")?;
        input.expect("=")?;
        let value = input.require("a value", operation::data_value)?;
        parsed.initial_values.push((variable, value, span));
        input.eat(",");
        if !input.matches((name, after_whitespace(char('=')))) || input.matches(history_label) {
            return Ok(());
        }
    }
}

/// Parses stated version orders, such as `[x1 << x2, y2 << y1]`.
fn read_version_chains<'t>(
    input: &mut Cursor<'t>,
    parsed: &mut ParsedHistory<'t>,
) -> ParseResult<()> {
    let opened = input.offset();
    input.expect("[")?;
    loop {
        let mut chain = VersionChain::new();
        while chain.is_empty() || input.eat("<<") || input.eat("≪") {
            let start = input.offset();
            let name = input.name_with_extra_chars(".");
            chain.push((
                name.ok_or_else(|| input.expected_error("a version"))?,
                input.span_since(start),
            ));
        }
        if chain.len() == 1 {
            return Err(input.expected_error("`<<`"));
        }
        parsed.version_chains.push(chain);
        if !input.eat(",") && !input.eat(";") {
            return input.expect_closing_bracket("]", opened);
        }
    }
}

impl HistoryBuilder {
    /// Parses a history in the textual notation, such as `r1(x,0) c1`. `has_versions` forces names
    /// such as `x1` to be read as versions.
    pub(super) fn read_notation(&mut self, text: &str, has_versions: bool) -> ParseResult<()> {
        let text = blank_comments(text, 0, CommentStyle::Litmus)?;
        let input = &mut Cursor::new(&text);
        let mut name = read_heading(&text, input)?;
        let mut declared = DeclaredTransactions::new();
        let mut parsed = ParsedHistory {
            declares_versions: has_versions,
            ..ParsedHistory::default()
        };
        while !input.at_end() {
            let line = |input: &mut Cursor| Cursor::within(&text, input.rest_of_line());
            if input.keyword("process") {
                declared.extend(self.read_process(line(input))?);
            } else if input.keyword("elastic") {
                declared
                    .extend(self.read_transaction_list(line(input), |own| own.is_elastic = true)?);
            } else if input.keyword("may-abort") {
                declared
                    .extend(self.read_transaction_list(line(input), |own| own.may_abort = true)?);
            } else if input.keyword("expect") {
                self.read_expectations(line(input))?;
            } else if input.keyword("init") {
                read_initial_values(input, &mut parsed)?;
            } else if input.keyword("versions") {
                parsed.declares_versions = true;
            } else if input.next_starts_with("[") {
                read_version_chains(input, &mut parsed)?;
            } else if parsed.operations.is_empty()
                && let Some(label) = input.eat_with_parser(history_label)
            {
                name.get_or_insert(label);
            } else if input.quoted().is_none()
                && !SEPARATORS.iter().any(|separator| input.eat(separator))
                && input.eat_with_parser(operation::arrow).is_none()
                && !input.next_starts_with("#")
            {
                self.read_operation(input, &mut parsed)?;
            }
            skip_comments(input);
        }
        if let Some(name) = name {
            self.history.name = name.into();
        }
        add_parsed_history(parsed, self)?;
        self.check_declared_have_events(&declared)
    }

    fn read_operation<'t>(
        &mut self,
        input: &mut Cursor<'t>,
        parsed: &mut ParsedHistory<'t>,
    ) -> ParseResult<()> {
        let parsed_op = ParsedOperation::read(input)?;
        if parsed.operations.len() == limits::HISTORY_EVENTS {
            let what = "events in a history";
            return Err(Diagnostic::limit_exceeded(
                parsed_op.span,
                what,
                limits::HISTORY_EVENTS,
            ));
        }
        self.transaction(&parsed_op.txn_number);
        parsed.operations.push(parsed_op);
        Ok(())
    }

    /// Fails if a declaration names a transaction that has no operations.
    fn check_declared_have_events(&self, declared: &DeclaredTransactions) -> ParseResult<()> {
        let active: FxHashSet<Txn> = self.history.events.iter().map(|event| event.txn).collect();
        match declared.iter().find(|(txn, _)| !active.contains(txn)) {
            Some(&(txn, span)) => {
                let message = format!("{} has no operations", self.history.transaction_name(txn));
                Err(Diagnostic::invalid(span, message))
            }
            None => Ok(()),
        }
    }

    fn read_process(&mut self, mut line: Cursor) -> ParseResult<DeclaredTransactions> {
        let name: Option<&str> = line.eat_with_parser(take_till1(|c| c == ':'));
        line.expect(":")?;
        self.read_transaction_list(line, |own| {
            if let Some(name) = name {
                own.process = Some(name.trim().into());
            }
        })
    }

    /// Parses the list of transactions in a declaration, and applies `mark` to each.
    fn read_transaction_list(
        &mut self,
        mut line: Cursor,
        mark: impl Fn(&mut Transaction),
    ) -> ParseResult<DeclaredTransactions> {
        let mut members = DeclaredTransactions::new();
        while !is_at_line_end(&line) {
            let span = line.next_token();
            line.eat("T");
            let txn = self.transaction(&operation::read_transaction_number(&mut line)?);
            mark(&mut self.history.transactions[txn]);
            members.push((txn, span));
            line.eat(",");
        }
        Ok(members)
    }

    fn read_expectations(&mut self, mut line: Cursor) -> ParseResult<()> {
        while !is_at_line_end(&line) {
            let span = line.next_token();
            let name = line
                .name_with_extra_chars("-")
                .ok_or_else(|| line.expected_error("a criterion"))?;
            let criterion = name
                .parse()
                .map_err(|error: Error| Diagnostic::invalid(span, error.message()))?;
            line.expect("=")?;
            let holds = line.require("`yes` or `no`", yes_or_no)?;
            self.history.expectations.push((criterion, holds));
            line.eat(",");
        }
        Ok(())
    }
}
