//! Code as the lints see it: its statements in a flat list, and the names in them.

use std::collections::BTreeMap;

use crate::base::id::Id;
use crate::base::source::Span;
use crate::execution::ThreadId;
use crate::litmus::tm::ast::{Expression, Statement};
use crate::litmus::tm::lower::is_builtin;
use crate::program::{Reg, Thread};

/// What a name that is no location holds at first.
#[derive(Clone, Copy)]
pub(super) enum Initial {
    Value(u64),
    /// It is a parameter or a `local`, which other code sets too.
    Unknown,
}

/// A thread or a procedure as it was written.
pub(super) struct Text<'b, 'a> {
    /// What a thread was lowered to.
    pub thread: Option<(ThreadId, &'b Thread)>,
    /// `P0`, or the procedure's name.
    pub owner: String,
    /// Constants too.
    pub variables: BTreeMap<&'b str, Initial>,
    /// All of the file's, whether or not this text mentions them.
    pub constants: Vec<&'a str>,
    pub statements: Vec<&'b (Statement<'a>, Span)>,
}

impl<'b, 'a> Text<'b, 'a> {
    pub fn is_register(&self, name: &str) -> bool {
        self.variables.contains_key(name)
    }

    pub fn registers(&self) -> impl Iterator<Item = &'b str> {
        self.variables.keys().copied()
    }

    /// The name of a register of `thread`, if this is that thread's text.
    pub fn name_of(&self, thread: ThreadId, register: Reg) -> Option<&'b str> {
        let (_, own) = self.thread.filter(|&(id, _)| id == thread)?;
        Some(&own.register_names[register.index()])
    }

    /// The arguments of each ordered access and read-modify-write.
    pub fn builtin_calls(&self) -> impl Iterator<Item = &'b [Expression<'a>]> {
        self.expressions().filter_map(|part| match part {
            Expression::Call(name, _, arguments) if is_builtin(name) => Some(&arguments[..]),
            _ => None,
        })
    }

    /// Every mention of a name that is not a register.
    pub fn locations(&self) -> impl Iterator<Item = (&'a str, Span)> {
        self.expressions()
            .filter_map(name)
            .filter(|(name, _)| !self.is_register(name))
    }

    /// Every expression, with all its parts.
    pub fn expressions(&self) -> impl Iterator<Item = &'b Expression<'a>> {
        self.statements
            .iter()
            .flat_map(|(statement, _)| statement.expressions())
            .flat_map(Expression::parts)
    }
}

/// The names anywhere in `expression`.
pub(super) fn names<'a>(expression: &Expression<'a>) -> Vec<(&'a str, Span)> {
    expression.parts().into_iter().filter_map(name).collect()
}

/// The name that `expression` is, if it is one.
pub(super) fn name<'a>(expression: &Expression<'a>) -> Option<(&'a str, Span)> {
    if let Expression::Name(name, span) = *expression {
        Some((name, span))
    } else {
        None
    }
}
