//! Parses one thread of an `EXEC` test, and lowers its accesses, fences, dependencies and
//! transaction brackets in the same pass.

use nom::Parser;
use nom::character::complete::{char, one_of, u32};
use nom::sequence::{delimited, terminated};

use super::access::{ParsedAccess, ResolvedAccess, access};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::token::{name, tag_any_case};
use crate::base::syntax::{Cursor, IResult, after_whitespace};
use crate::execution::{Fate, Tag, Tags, TxId};
use crate::litmus::parts::boundary::is_section_keyword_next;
use crate::litmus::parts::outline::{SourceOutline, TransactionEnd};
use crate::litmus::parts::transaction_names::default_transaction_name;
use crate::program::{
    Access, AccessGrouping, Comparand, DeclId, Expr, Observable, ObservedItem, Op, Program,
    Proposition, Reg, ThreadCodeBuilder, TransactionDeclaration, TransactionForm, ValueType,
    transaction_identifier,
};

const OPENING_BRACKETS: &str = "([<{";
const CLOSING_BRACKETS: &str = ")]>}";

/// The part of an `EXEC` test that has been parsed so far.
pub(super) struct ExecutionDraft {
    pub program: Program,
    pub outline: SourceOutline,
    /// The propositions whose conjunction will be the test's condition.
    pub condition_conjuncts: Vec<Proposition>,
    pub accesses: Vec<ResolvedAccess>,
}

/// Parses a heading such as `Thread 1:`, and returns the thread's number.
pub(super) fn thread_heading(input: &str) -> IResult<&str, u32> {
    delimited(
        tag_any_case("thread"),
        after_whitespace(u32),
        after_whitespace(char(':')),
    )
    .parse(input)
}

fn ends_thread(input: Cursor) -> bool {
    input.at_end()
        || is_section_keyword_next(&input, &["kinds", "final", "init", "expect"])
        || input.matches(thread_heading)
}

/// Parses a label `name:`, and returns the name.
fn label(input: &str) -> IResult<&str, &str> {
    terminated(name, after_whitespace(char(':'))).parse(input)
}

/// A region that an `EXEC` thread has entered and not yet left: a transaction, or a suspension of
/// one from `yield` to `resume`.
#[derive(Clone, Copy)]
enum OpenTxnOrSuspension {
    Transaction { id: DeclId, closing_bracket: char },
    Yield,
}

/// The read of a read-modify-write whose write has not been parsed yet.
#[derive(Clone, Copy)]
struct PendingRmw {
    read_register: Reg,
    location: u64,
}

/// The dependencies and ordering that the `EXEC` keywords `addr`, `data`, `acq` and `rel` give to
/// the next access.
#[derive(Default)]
struct AccessPrefixes {
    address_dependencies: Vec<Reg>,
    data_dependencies: Vec<Reg>,
    tags: Tags,
    /// The span of the first `addr`, `data`, `acq` or `rel`, or of the read before `rmw`, that no
    /// access has followed yet. It locates the error if the thread ends there.
    first_pending_prefix_span: Option<Span>,
}

impl AccessPrefixes {
    /// Fails if `data` or `rel` precedes a read, or `acq` precedes a write.
    fn check_fit_read_or_write(&self, access: &ParsedAccess, span: Span) -> ParseResult<()> {
        let message = if access.is_read && !self.data_dependencies.is_empty() {
            "a `data` dependency leads to a write"
        } else if access.is_read && self.tags.has(Tag::Release) {
            "only a write can be `rel`"
        } else if !access.is_read && self.tags.has(Tag::Acquire) {
            "only a read can be `acq`"
        } else {
            return Ok(());
        };
        Err(Diagnostic::invalid(span, message))
    }
}

/// Returns the constant `value` with an artificial dependency on each register of `sources`.
fn with_dependencies(value: u64, sources: &[Reg]) -> Expr {
    sources.iter().fold(Expr::Const(value), |all, &source| {
        all.with_dependency_on(source)
    })
}

pub(super) struct ThreadParser<'p> {
    draft: &'p mut ExecutionDraft,
    code: ThreadCodeBuilder,
    /// The transactions and `yield` suspensions that enclose the current position, outermost first.
    open_regions: Vec<OpenTxnOrSuspension>,
    /// The number of the thread's transactions so far that have no label.
    unlabelled_transaction_count: usize,
    /// The label, if any, and the destination register of each read of the thread so far.
    earlier_reads: Vec<(Option<String>, Reg)>,
    prefixes: AccessPrefixes,
    pending_rmw: Option<PendingRmw>,
}

impl<'p> ThreadParser<'p> {
    pub(super) fn new(number: u32, draft: &'p mut ExecutionDraft) -> Self {
        Self {
            draft,
            code: ThreadCodeBuilder::new(number, 0),
            open_regions: Vec::new(),
            unlabelled_transaction_count: 0,
            earlier_reads: Vec::new(),
            prefixes: AccessPrefixes::default(),
            pending_rmw: None,
        }
    }

    pub(super) fn parse(mut self, input: &mut Cursor) -> ParseResult<()> {
        let room = self.draft.program.remaining_op_budget();
        while !ends_thread(*input) {
            self.code.start_instruction(input.next_token());
            self.parse_item(input)?;
            self.code.check_op_limit(room)?;
        }
        if let Some(span) = self.prefixes.first_pending_prefix_span {
            return Err(Diagnostic::invalid(span, "no access follows this"));
        }
        let end = input.span_since(0).end as usize;
        for &open in self.open_regions.iter().rev() {
            if let OpenTxnOrSuspension::Transaction {
                id,
                closing_bracket,
            } = open
            {
                self.draft.outline.transaction_ends.push(TransactionEnd {
                    transaction: id,
                    span: Span::new(end, end),
                    bracket: closing_bracket,
                });
            }
        }
        self.draft.program.threads.push(self.code.thread);
        Ok(())
    }

    /// Parses one item of a thread: a transaction bracket, a keyword or an access.
    fn parse_item(&mut self, input: &mut Cursor) -> ParseResult<()> {
        let start = input.offset();
        let span = input.next_token();
        let label = input.eat_with_parser(label);
        if let Some(opener) = input.eat_with_parser(one_of(OPENING_BRACKETS)) {
            return self.open_transaction(label, opener, input.span_since(start));
        }
        if label.is_some() {
            return self.parse_access(input, label, start);
        }
        let fate = if input.keyword("abort") {
            Fate::Aborted
        } else {
            Fate::Committed
        };
        if let Some(closing_bracket) = input.eat_with_parser(one_of(CLOSING_BRACKETS)) {
            return self.close_transaction(closing_bracket, fate, input.span_since(start));
        }
        if fate == Fate::Aborted {
            return Err(self.misplaced_abort_error(span));
        }
        if self.parse_keyword(input)? {
            return Ok(());
        }
        self.parse_access(input, None, start)
    }

    fn misplaced_abort_error(&self, span: Span) -> Diagnostic {
        let message = "`abort` stands just before the bracket that closes a transaction";
        let error = Diagnostic::syntax(span, message);
        if self.open_regions.is_empty() {
            error.help("no transaction is open here")
        } else {
            error
        }
    }

    /// Parses a fence, a dependency, `acq`, `rel`, `yield` or `resume`. Returns `false` if none is
    /// next.
    fn parse_keyword(&mut self, input: &mut Cursor) -> ParseResult<bool> {
        let span = input.next_token();
        let mut ahead = *input;
        let word = ahead
            .name_with_extra_chars(".")
            .unwrap_or_default()
            .to_ascii_lowercase();
        match word.as_str() {
            "fence" => self.code.fence(Tags::FULL_FENCE),
            "lwfence" => self.code.fence(Tags::LIGHT_FENCE),
            "cfence" => self.code.fence(Tags::CONTROL_FENCE),
            "yield" => self.suspend_transaction(span)?,
            "resume" => self.resume_transaction(span)?,
            "ctrl" => {
                let read = self.dependency_source(&mut ahead, span)?;
                let next = self.code.new_label();
                self.code.branch(read.into(), next);
                self.code.place_label(next);
            }
            "addr" | "data" | "acq" | "rel" => self.add_prefix(&word, &mut ahead, span)?,
            "rmw" => {
                let message = "`rmw` stands between a read and a write of one location";
                return Err(Diagnostic::invalid(span, message));
            }
            other => match Tag::barrier(other) {
                Some(barrier) => self.code.fence(barrier),
                None => return Ok(false),
            },
        }
        *input = ahead;
        Ok(true)
    }

    fn add_prefix(&mut self, word: &str, input: &mut Cursor, span: Span) -> ParseResult<()> {
        match word {
            "addr" => self
                .prefixes
                .address_dependencies
                .push(self.dependency_source(input, span)?),
            "data" => self
                .prefixes
                .data_dependencies
                .push(self.dependency_source(input, span)?),
            "acq" => self.prefixes.tags = self.prefixes.tags | Tags::ACQUIRE,
            _ => self.prefixes.tags = self.prefixes.tags | Tags::RELEASE,
        }
        self.prefixes.first_pending_prefix_span.get_or_insert(span);
        Ok(())
    }

    fn suspend_transaction(&mut self, span: Span) -> ParseResult<()> {
        if self.enclosing_transaction().is_none() {
            let message = "there is no running transaction to yield from";
            return Err(Diagnostic::invalid(span, message));
        }
        self.open_regions.push(OpenTxnOrSuspension::Yield);
        self.code.emit(Op::Suspend);
        Ok(())
    }

    fn resume_transaction(&mut self, span: Span) -> ParseResult<()> {
        let Some(OpenTxnOrSuspension::Yield) = self.open_regions.pop() else {
            return Err(Diagnostic::invalid(
                span,
                "there is no `yield` to resume from",
            ));
        };
        self.code.emit(Op::Leave);
        Ok(())
    }

    /// Returns the register of the read that a dependency starts from: the read named after `@`, or
    /// else the thread's latest read.
    fn dependency_source(&self, input: &mut Cursor, span: Span) -> ParseResult<Reg> {
        if !input.eat("@") {
            let message = "a dependency needs an earlier read in its thread";
            let &(_, register) = self
                .earlier_reads
                .last()
                .ok_or_else(|| Diagnostic::invalid(span, message))?;
            return Ok(register);
        }
        let (name, span) = input.expect_name("the label of a read")?;
        let labelled = self
            .earlier_reads
            .iter()
            .rfind(|(label, _)| label.as_deref() == Some(name));
        let Some(&(_, register)) = labelled else {
            let message = format!("no earlier read of this thread is labelled `{name}`");
            return Err(Diagnostic::invalid(span, message));
        };
        Ok(register)
    }

    /// Returns the innermost open transaction, or `None` if there is none or a `yield` has
    /// suspended it.
    fn enclosing_transaction(&self) -> Option<DeclId> {
        match *self.open_regions.last()? {
            OpenTxnOrSuspension::Transaction { id, .. } => Some(id),
            OpenTxnOrSuspension::Yield => None,
        }
    }

    fn open_transaction(
        &mut self,
        label: Option<&str>,
        opener: char,
        span: Span,
    ) -> ParseResult<()> {
        if self.open_regions.len() == limits::NESTING_DEPTH {
            return Err(Diagnostic::limit_exceeded(
                span,
                "levels of nesting",
                limits::NESTING_DEPTH,
            ));
        }
        let name = label.map_or_else(
            || default_transaction_name(self.code.thread.number, self.unlabelled_transaction_count),
            str::to_owned,
        );
        self.unlabelled_transaction_count += usize::from(label.is_none());
        let id = self.find_or_declare_transaction(name, span)?;
        let mut pairs = OPENING_BRACKETS.chars().zip(CLOSING_BRACKETS.chars());
        let closing_bracket = pairs
            .find(|&(known, _)| known == opener)
            .map_or('>', |(_, closing_bracket)| closing_bracket);
        self.open_regions.push(OpenTxnOrSuspension::Transaction {
            id,
            closing_bracket,
        });
        self.code.emit(Op::Enter {
            transaction: transaction_identifier(TxId(id.0)).into(),
            on_abort: None,
        });
        Ok(())
    }

    /// Returns the transaction called `name`, and declares it if it is being opened for the first
    /// time.
    fn find_or_declare_transaction(&mut self, name: String, span: Span) -> ParseResult<DeclId> {
        let parent = self.enclosing_transaction();
        let program = &mut self.draft.program;
        let Some(id) = program.transactions.find_id(|known| known.name == name) else {
            let form = TransactionForm::Given { parent, fate: None };
            return program.declare_transaction(
                TransactionDeclaration {
                    name,
                    kind: None,
                    form,
                },
                span,
            );
        };
        match program.transactions[id].form {
            TransactionForm::Given { parent: known, .. } if known == parent || parent.is_none() => {
                Ok(id)
            }
            _ => {
                let message = format!("`{name}` was opened before, with another parent");
                Err(Diagnostic::invalid(span, message))
            }
        }
    }

    fn close_transaction(&mut self, bracket: char, fate: Fate, span: Span) -> ParseResult<()> {
        let id = match self.open_regions.pop() {
            Some(OpenTxnOrSuspension::Transaction {
                id,
                closing_bracket,
            }) if closing_bracket == bracket => id,
            Some(OpenTxnOrSuspension::Transaction {
                closing_bracket, ..
            }) => {
                let message = format!("the open transaction ends with `{closing_bracket}`");
                return Err(Diagnostic::syntax(span, message));
            }
            Some(OpenTxnOrSuspension::Yield) => {
                let message = "expected `resume` before the transaction ends";
                return Err(Diagnostic::invalid(span, message));
            }
            None => {
                let message = "this ends a transaction, but none is open";
                return Err(Diagnostic::invalid(span, message));
            }
        };
        if let TransactionForm::Given { fate: known, .. } =
            &mut self.draft.program.transactions[id].form
        {
            // A labelled transaction may be opened and closed several times, and aborts if any of
            // those parts ends in `abort`.
            *known = known.filter(|&known| known == Fate::Aborted).or(Some(fate));
        }
        self.draft.outline.transaction_ends.push(TransactionEnd {
            transaction: id,
            span,
            bracket,
        });
        self.code.emit(Op::Leave);
        Ok(())
    }

    fn parse_access(
        &mut self,
        input: &mut Cursor,
        label: Option<&str>,
        start: usize,
    ) -> ParseResult<()> {
        let what = "an access such as `Rx1`, a bracket, a dependency or a fence";
        let text = input.require(what, access)?;
        let span = input.span_since(start);
        let prefixes = std::mem::take(&mut self.prefixes);
        prefixes.check_fit_read_or_write(&text, span)?;
        let location = self
            .draft
            .program
            .memory
            .address_marking_used(text.location_name, span)?;
        let update = self.pending_rmw.take();
        if update.is_some_and(|update| text.is_read || update.location != location) {
            let message = "after `rmw` comes a write of the location that was read";
            return Err(Diagnostic::invalid(span, message));
        }
        if prefixes.address_dependencies.len() + prefixes.data_dependencies.len()
            > limits::NESTING_DEPTH
        {
            return Err(Diagnostic::limit_exceeded(
                span,
                "dependencies of one access",
                limits::NESTING_DEPTH,
            ));
        }
        let starts_update = text.is_read && input.keyword("rmw");
        let exclusive = Tags::from(Tag::Exclusive).when(starts_update || update.is_some());
        let address = with_dependencies(location, &prefixes.address_dependencies);
        let access = Access {
            label: label.map(Box::from),
            ..Access::new(address, 1, prefixes.tags | exclusive)
        };
        self.code.start_instruction(span);
        self.draft.accesses.push(ResolvedAccess {
            is_read: text.is_read,
            location,
            value: text.value,
            span,
        });
        if !text.is_read {
            self.emit_write(
                access,
                with_dependencies(text.value, &prefixes.data_dependencies),
                update,
            );
            return Ok(());
        }
        let read = self.emit_read(access, &text, label, span)?;
        if starts_update {
            self.pending_rmw = Some(PendingRmw {
                read_register: read,
                location,
            });
            self.prefixes.first_pending_prefix_span = Some(span);
        }
        Ok(())
    }

    fn emit_write(&mut self, access: Access, value: Expr, update: Option<PendingRmw>) {
        let joins = if update.is_some() {
            AccessGrouping::After
        } else {
            AccessGrouping::Nothing
        };
        self.code.emit(Op::Store {
            value,
            access: access.with_grouping(joins),
            when: None,
            pairs_with: update.map(|update| update.read_register),
            status: None,
        });
    }

    /// Emits a load that must return the value in `text`, and returns its destination register.
    fn emit_read(
        &mut self,
        access: Access,
        text: &ParsedAccess,
        label: Option<&str>,
        span: Span,
    ) -> ParseResult<Reg> {
        if self.earlier_reads.len() == limits::EVENTS {
            return Err(Diagnostic::limit_exceeded(span, "events", limits::EVENTS));
        }
        let into = self.code.allocate_register();
        self.code.emit(Op::Load { into, access });
        self.earlier_reads.push((label.map(str::to_owned), into));
        let name = label.map_or_else(|| format!("R{}", text.location_name), str::to_owned);
        self.require_read_value(text.value, into, &name, span);
        Ok(into)
    }

    /// Adds to the final condition that the read into `register` returns `value`. Printed final
    /// states name the read by its label, or else as `1:Rx`, `1:Rx'` and so on.
    fn require_read_value(&mut self, value: u64, register: Reg, name: &str, span: Span) {
        let mut name = format!("{}:{name}", self.code.thread.number);
        let program = &mut self.draft.program;
        let has_same_name = |other: &&ObservedItem| other.name.trim_end_matches('\'') == name;
        let earlier = program
            .condition
            .observed
            .iter()
            .filter(has_same_name)
            .count();
        name.extend(std::iter::repeat_n('\'', earlier));
        let what = Observable::Register(program.threads.next_id(), register);
        let observed = program.condition.add_observed(ObservedItem {
            name,
            observable: what,
            value_type: ValueType::WORD,
            listed: true,
            span,
        });
        self.draft
            .condition_conjuncts
            .push(Proposition::Equal(observed, Comparand::Values(vec![value])));
    }
}
