//! A thread as the lints see it: its statements in a flat list, and the names in them.

use crate::base::source::Span;
use crate::execution::ThreadId;
use crate::litmus::tm::ast::{Expression, Statement};
use crate::program::Thread;

/// One thread as it was written, beside what it was lowered to.
pub(super) struct Text<'b, 'a> {
    pub id: ThreadId,
    pub thread: &'b Thread,
    pub statements: Vec<&'b (Statement<'a>, Span)>,
}

impl<'b, 'a> Text<'b, 'a> {
    pub fn is_register(&self, name: &str) -> bool {
        self.thread
            .register_names
            .binary_search_by(|known| known.as_str().cmp(name))
            .is_ok()
    }

    pub fn registers(&self) -> impl Iterator<Item = &'b str> + use<'b> {
        self.thread.register_names.iter().map(String::as_str)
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
