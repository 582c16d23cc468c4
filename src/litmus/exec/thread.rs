//! One thread of an execution: its accesses, fences, dependencies and transaction brackets, lowered
//! as they are read.

use nom::character::complete::one_of;

use super::access::{Shown, access_text};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::execution::{Fate, Tag, Tags, TxId};
use crate::litmus::parts::outline::Outline;
use crate::litmus::parts::transaction_names::transaction_name;
use crate::program::{
    Access, Code, DeclId, Declaration, Expr, Form, Joins, Observable, Observed, Op, Operand,
    Program, Proposition, Reg, ValueType, transaction_value,
};

const OPENERS: &str = "([<{";

const CLOSERS: &str = ")]>}";

pub(super) fn thread_heading(input: &mut Cursor) -> Option<u32> {
    let mut ahead = *input;
    ahead.take(nom::bytes::complete::tag_no_case("thread"))?;
    let number = ahead
        .take(nom::character::complete::u32)
        .filter(|_| ahead.eat(":"))?;
    *input = ahead;
    Some(number)
}

/// A transaction, or with no declaration a `yield`.
struct Open {
    declaration: Option<DeclId>,
    closer: char,
}

/// What the words before an access say about it.
#[derive(Default)]
struct Prefixes {
    address_from: Vec<Reg>,
    data_from: Vec<Reg>,
    tags: Tags,
    first: Option<Span>,
}

pub(super) struct ThreadParser<'p> {
    program: &'p mut Program,
    outline: &'p mut Outline,
    wanted: &'p mut Vec<Proposition>,
    shown: &'p mut Vec<Shown>,
    code: Code,
    open: Vec<Open>,
    unnamed: usize,
    reads: Vec<(Option<String>, Reg)>,
    prefixes: Prefixes,
    /// The read of a read-modify-write whose write comes next, and its address.
    updating: Option<(Reg, u64)>,
}

impl<'p> ThreadParser<'p> {
    pub(super) fn new(
        number: u32,
        program: &'p mut Program,
        outline: &'p mut Outline,
        wanted: &'p mut Vec<Proposition>,
        shown: &'p mut Vec<Shown>,
    ) -> Self {
        let code = Code::new(number, 0);
        let prefixes = Prefixes::default();
        Self {
            program,
            outline,
            wanted,
            shown,
            code,
            open: Vec::new(),
            unnamed: 0,
            reads: Vec::new(),
            prefixes,
            updating: None,
        }
    }

    pub(super) fn parse(mut self, input: &mut Cursor) -> Parsed<()> {
        let ends_thread = |input: &Cursor| {
            let mut ahead = *input;
            let is_line = ["kinds", "final", "init", "expect"]
                .iter()
                .any(|word| ahead.keyword(word))
                && !ahead.sees(":");
            input.at_end() || is_line || thread_heading(&mut { *input }).is_some()
        };
        while !ends_thread(input) {
            self.code.start(input.next_token());
            self.item(input)?;
        }
        if let Some(span) = self.prefixes.first {
            return Err(Diagnostic::invalid(span, "no access follows this"));
        }
        let end = input.since(0).end as usize;
        let live = self
            .open
            .iter()
            .rev()
            .filter_map(|open| Some((open.declaration?, Span::new(end, end), open.closer)));
        self.outline.closers.extend(live);
        self.program.threads.push(self.code.thread);
        Ok(())
    }

    fn item(&mut self, input: &mut Cursor) -> Parsed<()> {
        let start = input.offset();
        let span = input.next_token();
        let mut ahead = *input;
        let label = ahead.name().filter(|_| ahead.eat(":"));
        if label.is_some() {
            *input = ahead;
        }
        if let Some(opener) = input.take(one_of(OPENERS)) {
            return self.open(label, opener, input.since(start));
        }
        if label.is_some() {
            return self.access(input, label, start);
        }
        let fate = if input.keyword("abort") {
            Fate::Aborted
        } else {
            Fate::Committed
        };
        if let Some(closer) = input.take(one_of(CLOSERS)) {
            return self.close(closer, fate, input.since(start));
        } else if fate == Fate::Aborted {
            let error = Diagnostic::syntax(
                span,
                "`abort` stands just before the bracket that closes a transaction",
            );
            return Err(if self.open.is_empty() {
                error.help("no transaction is open here")
            } else {
                error
            });
        }
        let mut ahead = *input;
        let word = ahead
            .name_with(".")
            .unwrap_or_default()
            .to_ascii_lowercase();
        let before = std::mem::replace(input, ahead);
        match word.as_str() {
            "fence" => self.code.fence(Tags::FULL_FENCE),
            "lwfence" => self.code.fence(Tags::LIGHT_FENCE),
            "cfence" => self.code.fence(Tags::CONTROL_FENCE),
            "yield" if self.parent().is_some() => {
                self.open.push(Open {
                    declaration: None,
                    closer: ' ',
                });
                self.code.emit(Op::Suspend);
            }
            "yield" => {
                return Err(Diagnostic::invalid(
                    span,
                    "there is no running transaction to yield from",
                ));
            }
            "resume"
                if self
                    .open
                    .pop_if(|open| open.declaration.is_none())
                    .is_some() =>
            {
                self.code.emit(Op::Leave)
            }
            "resume" => {
                return Err(Diagnostic::invalid(
                    span,
                    "there is no `yield` to resume from",
                ));
            }
            "ctrl" => {
                let read = self.source(input, span)?;
                let next = self.code.label();
                self.code.branch(read.into(), next);
                self.code.place(next);
            }
            "addr" | "data" | "acq" | "rel" => {
                match word.as_str() {
                    "addr" => self.prefixes.address_from.push(self.source(input, span)?),
                    "data" => self.prefixes.data_from.push(self.source(input, span)?),
                    _ => {
                        self.prefixes.tags = self.prefixes.tags
                            | if word == "acq" {
                                Tags::ACQUIRE
                            } else {
                                Tags::RELEASE
                            }
                    }
                }
                self.prefixes.first.get_or_insert(span);
            }
            "rmw" => {
                return Err(Diagnostic::invalid(
                    span,
                    "`rmw` stands between a read and a write of one location",
                ));
            }
            other => match Tag::barrier(other) {
                Some(barrier) => self.code.fence(barrier),
                None => {
                    *input = before;
                    return self.access(input, None, start);
                }
            },
        }
        Ok(())
    }

    /// The read that a dependency starts from: the one named after `@`, or else the latest.
    fn source(&self, input: &mut Cursor, span: Span) -> Parsed<Reg> {
        let (found, error) = if input.eat("@") {
            let (name, span) = input.expect_name("the label of a read")?;
            let read = self
                .reads
                .iter()
                .rfind(|(label, _)| label.as_deref() == Some(name));
            (
                read,
                Diagnostic::invalid(
                    span,
                    format!("no earlier read of this thread is labelled `{name}`"),
                ),
            )
        } else {
            (
                self.reads.last(),
                Diagnostic::invalid(span, "a dependency needs an earlier read in its thread"),
            )
        };
        found.map(|&(_, register)| register).ok_or(error)
    }

    fn parent(&self) -> Option<DeclId> {
        self.open.last()?.declaration
    }

    fn open(&mut self, label: Option<&str>, opener: char, span: Span) -> Parsed<()> {
        if self.open.len() == limits::NESTING {
            return Err(Diagnostic::limit(
                span,
                "levels of nesting",
                limits::NESTING,
            ));
        }
        let name = label.map_or_else(
            || transaction_name(self.code.thread.number, self.unnamed),
            str::to_owned,
        );
        self.unnamed += usize::from(label.is_none());
        let parent = self.parent();
        let id = match self.program.transactions.find(|known| known.name == name) {
            Some(id) => match self.program.transactions[id].form {
                Form::Given { parent: known, .. } if known == parent || parent.is_none() => id,
                _ => {
                    return Err(Diagnostic::invalid(
                        span,
                        format!("`{name}` was opened before, with another parent"),
                    ));
                }
            },
            None => self.program.declare(
                Declaration {
                    name,
                    kind: None,
                    form: Form::Given { parent, fate: None },
                },
                span,
            )?,
        };
        let closer = OPENERS
            .chars()
            .zip(CLOSERS.chars())
            .find(|pair| pair.0 == opener)
            .map_or('>', |pair| pair.1);
        self.open.push(Open {
            declaration: Some(id),
            closer,
        });
        self.code.emit(Op::Enter {
            transaction: transaction_value(TxId(id.0)).into(),
            on_abort: None,
        });
        Ok(())
    }

    fn close(&mut self, closer: char, fate: Fate, span: Span) -> Parsed<()> {
        let id = match self.open.pop() {
            None => {
                return Err(Diagnostic::invalid(
                    span,
                    "this ends a transaction, but none is open",
                ));
            }
            Some(Open {
                declaration: None, ..
            }) => {
                return Err(Diagnostic::invalid(
                    span,
                    "expected `resume` before the transaction ends",
                ));
            }
            Some(Open {
                declaration: Some(id),
                closer: wanted,
            }) if wanted == closer => id,
            Some(open) => {
                return Err(Diagnostic::syntax(
                    span,
                    format!("the open transaction ends with `{}`", open.closer),
                ));
            }
        };
        if let Form::Given { fate: known, .. } = &mut self.program.transactions[id].form {
            // A transaction in several parts aborts if any of them does.
            *known = known.filter(|&known| known == Fate::Aborted).or(Some(fate));
        }
        self.outline.closers.push((id, span, closer));
        self.code.emit(Op::Leave);
        Ok(())
    }

    fn access(&mut self, input: &mut Cursor, label: Option<&str>, start: usize) -> Parsed<()> {
        let (is_read, name, value) = access_text(input)?;
        let span = input.since(start);
        let prefixes = std::mem::take(&mut self.prefixes);
        let misplaced = match is_read {
            true if !prefixes.data_from.is_empty() => Some("a `data` dependency leads to a write"),
            true if prefixes.tags.has(Tag::Release) => Some("only a write can be `rel`"),
            false if prefixes.tags.has(Tag::Acquire) => Some("only a read can be `acq`"),
            _ => None,
        };
        if let Some(message) = misplaced {
            return Err(Diagnostic::invalid(span, message));
        }
        let location = self.program.memory.refer_to(name, span)?;
        let updated = self.updating.take();
        if updated.is_some_and(|(_, address)| is_read || address != location) {
            return Err(Diagnostic::invalid(
                span,
                "after `rmw` comes a write of the location that was read",
            ));
        }
        let depending = |value: u64, sources: &[Reg]| {
            sources
                .iter()
                .fold(Expr::Const(value), |all, &source| all.after(source))
        };
        if prefixes.address_from.len() + prefixes.data_from.len() > limits::NESTING {
            return Err(Diagnostic::limit(
                span,
                "dependencies of one access",
                limits::NESTING,
            ));
        }
        let starts_update = is_read && input.keyword("rmw");
        let tags =
            prefixes.tags | Tags::from(Tag::Exclusive).when(starts_update || updated.is_some());
        let access = Access {
            label: label.map(Box::from),
            ..Access::new(depending(location, &prefixes.address_from), 1, tags)
        };
        self.code.start(span);
        self.shown.push(Shown {
            is_read,
            location,
            value,
            span,
        });
        if !is_read {
            let access = access.joining(if updated.is_some() {
                Joins::After
            } else {
                Joins::Nothing
            });
            let pairs_with = updated.map(|u| u.0);
            self.code.emit(Op::Store {
                value: depending(value, &prefixes.data_from),
                access,
                when: None,
                pairs_with,
                status: None,
            });
            return Ok(());
        }
        if self.reads.len() == limits::EVENTS {
            return Err(Diagnostic::limit(span, "events", limits::EVENTS));
        }
        let into = self.code.register();
        self.code.emit(Op::Load { into, access });
        self.reads.push((label.map(str::to_owned), into));
        if starts_update {
            (self.updating, self.prefixes.first) = (Some((into, location)), Some(span));
        }
        self.ask_for(
            value,
            into,
            label.map_or_else(|| format!("R{name}"), str::to_owned),
            span,
        );
        Ok(())
    }

    /// In final states a read goes by its label, or is `1:Rx`, `1:Rx'`, ...
    fn ask_for(&mut self, value: u64, register: Reg, name: String, span: Span) {
        let mut name = format!("{}:{name}", self.code.thread.number);
        let earlier = self
            .program
            .condition
            .observed
            .iter()
            .filter(|o| o.name.trim_end_matches('\'') == name)
            .count();
        name.extend(std::iter::repeat_n('\'', earlier));
        let what = Observable::Register(self.program.threads.next_id(), register);
        let observed = self.program.condition.observe(Observed {
            name,
            what,
            value_type: ValueType::WORD,
            listed: true,
            span,
        });
        self.wanted
            .push(Proposition::Equal(observed, Operand::Values(vec![value])));
    }
}
