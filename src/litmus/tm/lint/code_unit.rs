//! The lints' view of a thread or procedure: a flat list of statements, and the names in them.

use std::collections::BTreeMap;

use crate::base::id::Id;
use crate::base::source::Span;
use crate::execution::ThreadId;
use crate::litmus::tm::ast::{Expression, Statement};
use crate::litmus::tm::lower::is_builtin;
use crate::program::{Reg, Thread};

/// The initial value of a variable or constant, as far as the lints know it.
#[derive(Clone, Copy)]
pub(super) enum InitialValue {
    Value(u64),
    /// An unknown initial value, as of a parameter or a `local` variable, which other code sets.
    Unknown,
}

/// The source code of one thread or procedure, prepared for the lints.
pub(super) struct CodeUnit<'b, 'a> {
    /// The lowered thread and its id, or `None` if the code is a procedure.
    pub thread: Option<(ThreadId, &'b Thread)>,
    /// The name by which warnings refer to the thread or procedure, such as `P0`.
    pub display_name: String,
    /// The initial value of each variable of the thread or procedure, and of each constant that it
    /// mentions.
    pub initial_values_by_name: BTreeMap<&'b str, InitialValue>,
    /// The names of all the file's constants, including any that this thread or procedure does not
    /// mention.
    pub all_constant_names: Vec<&'a str>,
    pub statements: Vec<&'b (Statement<'a>, Span)>,
}

impl<'b, 'a> CodeUnit<'b, 'a> {
    pub fn is_register(&self, name: &str) -> bool {
        self.initial_values_by_name.contains_key(name)
    }

    pub fn registers(&self) -> impl Iterator<Item = &'b str> {
        self.initial_values_by_name.keys().copied()
    }

    /// Returns the source name of `register` of `thread`, or `None` if the code being linted is
    /// another thread or a procedure.
    pub fn register_name(&self, thread: ThreadId, register: Reg) -> Option<&'b str> {
        let (_, own) = self.thread.filter(|&(id, _)| id == thread)?;
        Some(&own.register_names[register.index()])
    }

    /// Returns the argument list of each call of a built-in load, store or read-modify-write.
    pub fn builtin_call_arguments(&self) -> impl Iterator<Item = &'b [Expression<'a>]> {
        self.expressions().filter_map(|part| match part {
            Expression::Call(name, _, arguments) if is_builtin(name) => Some(&arguments[..]),
            _ => None,
        })
    }

    /// Returns every mention of a location, which is any name that is neither a variable nor a
    /// constant.
    pub fn location_mentions(&self) -> impl Iterator<Item = (&'a str, Span)> {
        self.expressions()
            .filter_map(as_name)
            .filter(|(name, _)| !self.is_register(name))
    }

    /// Returns every expression in the thread or procedure, including all subexpressions.
    pub fn expressions(&self) -> impl Iterator<Item = &'b Expression<'a>> {
        self.statements
            .iter()
            .flat_map(|(statement, _)| statement.expressions())
            .flat_map(Expression::subexpressions)
    }
}

/// Returns every name that occurs in `expression`, with its span.
pub(super) fn names_in<'a>(expression: &Expression<'a>) -> Vec<(&'a str, Span)> {
    expression
        .subexpressions()
        .into_iter()
        .filter_map(as_name)
        .collect()
}

/// Returns the name and its span, if `expression` is just a name.
pub(super) fn as_name<'a>(expression: &Expression<'a>) -> Option<(&'a str, Span)> {
    if let Expression::Name(name, span) = *expression {
        Some((name, span))
    } else {
        None
    }
}
