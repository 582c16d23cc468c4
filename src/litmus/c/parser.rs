//! The state of the C parser: the names that the current thread knows, and the macros that are
//! being expanded.

use super::dialect::Dialect;
use super::locations::Locations;
use super::typing::{Typing, TypingContext, Value};
use super::variables::Variables;
use crate::base::error::{Diagnostic, Parsed, Warning};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::closest_spelling;
use crate::litmus::parts::literal::truth_value;
use crate::litmus::tm::ast::Expression;

/// The expansion of a macro whose body is being parsed.
pub(super) struct Expansion<'a> {
    /// The name of each parameter of the macro, with the value passed for it.
    pub arguments: Vec<(&'a str, Value<'a>)>,
}

pub(super) struct Parser<'a> {
    pub dialect: &'a Dialect,
    pub typing: Typing,
    /// The macro expansions in progress, innermost last.
    pub expansions: Vec<Expansion<'a>>,
    /// The span of the outermost macro call in the test, while a macro is being expanded.
    pub call_site: Option<Span>,
    pub locations: Locations<'a>,
    pub variables: Variables<'a>,
    pub warnings: Vec<Warning>,
    /// Whether the test has called a primitive of the Linux kernel so far.
    pub uses_kernel: bool,
    /// The names that the current thread has used before declaring them.
    unknown_names: Vec<(&'a str, Span)>,
    /// How many expression nodes macro expansion has copied. A limit stops exponential growth.
    copied_nodes: usize,
}

/// Returns the value of `NULL`, `true` or `false`, and `None` for any other name.
fn header_constant(name: &str) -> Option<u64> {
    truth_value(name).or((name == "NULL").then_some(0))
}

impl<'a> Parser<'a> {
    pub fn new(dialect: &'a Dialect, context: TypingContext, locations: Locations<'a>) -> Self {
        Self {
            dialect,
            typing: Typing::new(context),
            expansions: Vec::new(),
            call_site: None,
            locations,
            variables: Variables::default(),
            warnings: Vec::new(),
            uses_kernel: false,
            unknown_names: Vec::new(),
            copied_nodes: 0,
        }
    }

    /// Returns the typing context that the parsed test needs. A setting that no expression depended
    /// on is left unchanged, which saves a second parse.
    pub fn inferred_context(&self) -> TypingContext {
        let mut context = self.typing.context;
        if self.typing.has_used_default_size.get() {
            context.default_element_size = self.locations.first_array_element_size();
        }
        // The kernel's memory model has no C11 atomics, so `*p` is always a plain access there.
        if self.uses_kernel && self.typing.first_implicit_atomic.get().is_some() {
            context.has_atomic_objects = false;
        }
        context
    }

    /// Returns the span to report for `span`. Inside a macro that is the span of the call, because
    /// a macro's body is not part of the test's text.
    pub fn span_in_test(&self, span: Span) -> Span {
        self.call_site.unwrap_or(span)
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.warnings
            .push(Warning::new(self.span_in_test(span), message));
    }

    /// Resolves a use of `name` to a macro argument, a constant, or a variable or parameter.
    pub fn resolve_name(&mut self, name: &'a str, span: Span) -> Parsed<Value<'a>> {
        let span = self.span_in_test(span);
        let mut arguments = self
            .expansions
            .last()
            .into_iter()
            .flat_map(|expansion| &expansion.arguments);
        if let Some((_, argument)) = arguments.find(|(own, _)| *own == name) {
            self.copied_nodes += argument.expression.subexpressions().len();
            if self.copied_nodes > limits::MACRO_PARTS {
                let what = "parts of expressions copied by macros";
                return Err(Diagnostic::limit(span, what, limits::MACRO_PARTS));
            }
            return Ok(argument.clone());
        }
        if let Some(number) = header_constant(name) {
            return Ok(Value::int(number as i32));
        }
        if !self.is_known(name) {
            self.unknown_names.push((name, span));
        }
        Ok(Value::new(
            Expression::Name(name, span),
            self.variables.type_of(name),
        ))
    }

    fn is_known(&self, name: &str) -> bool {
        self.variables.is_variable(name) || self.variables.is_parameter(name)
    }

    /// Fails if the thread just parsed uses a name that it never declares or assigns.
    pub fn check_names(&mut self) -> Parsed<()> {
        let mut names = std::mem::take(&mut self.unknown_names).into_iter();
        let Some((name, span)) = names.find(|(name, _)| !self.is_known(name)) else {
            return Ok(());
        };
        let error = Diagnostic::invalid(span, format!("`{name}` is not declared"));
        Err(if self.locations.contains(name) {
            error.help(format!(
                "a thread reaches a location through a parameter, such as `int *{name}`"
            ))
        } else {
            error.suggest(closest_spelling(name, self.variables.names()))
        })
    }
}
