//! The state of the C parser: the names that the current thread knows, and the macros that are
//! being expanded.

use super::dialect::Dialect;
use super::locations::Locations;
use super::typing::{ExpressionBuilder, TypedExpression, TypingContext};
use super::variables::Variables;
use crate::base::error::{Diagnostic, ParseResult, Warning};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::closest_spelling;
use crate::litmus::parts::literal::truth_value;
use crate::litmus::tm::ast::Expression;

/// The expansion of a macro whose body is being parsed.
pub(super) struct MacroExpansion<'a> {
    /// The name of each parameter of the macro, with the value passed for it.
    pub arguments: Vec<(&'a str, TypedExpression<'a>)>,
}

pub(super) struct Parser<'a> {
    pub dialect: &'a Dialect,
    pub builder: ExpressionBuilder,
    /// The macro expansions in progress, innermost last.
    pub macro_expansions: Vec<MacroExpansion<'a>>,
    /// The span of the outermost macro call in the test, while a macro is being expanded.
    pub call_site: Option<Span>,
    pub locations: Locations<'a>,
    pub variables: Variables<'a>,
    pub warnings: Vec<Warning>,
    /// Whether the test has called a primitive of the Linux kernel so far.
    pub uses_kernel_primitives: bool,
    /// The names that the current thread has used before declaring them.
    names_used_before_declaration: Vec<(&'a str, Span)>,
    /// The number of expression nodes that macro expansion has copied so far, which is limited to
    /// stop exponential growth.
    nodes_copied_by_macros: usize,
}

/// Returns the value of `NULL`, `true` or `false`, and `None` for any other name.
fn predefined_constant(name: &str) -> Option<u64> {
    truth_value(name).or((name == "NULL").then_some(0))
}

impl<'a> Parser<'a> {
    pub fn new(dialect: &'a Dialect, context: TypingContext, locations: Locations<'a>) -> Self {
        Self {
            dialect,
            builder: ExpressionBuilder::new(context),
            macro_expansions: Vec::new(),
            call_site: None,
            locations,
            variables: Variables::default(),
            warnings: Vec::new(),
            uses_kernel_primitives: false,
            names_used_before_declaration: Vec::new(),
            nodes_copied_by_macros: 0,
        }
    }

    /// Returns the default element size and the treatment of atomic objects that the parsed test
    /// needs. A setting that no expression depended on is left unchanged, which saves a second
    /// parse.
    pub fn inferred_typing_context(&self) -> TypingContext {
        let mut context = self.builder.context;
        if self.builder.has_used_default_size.get() {
            context.default_element_size = self.locations.first_array_element_size();
        }
        // The kernel's memory model has no C11 atomics, so `*p` is always a plain access there.
        if self.uses_kernel_primitives && self.builder.first_implicit_atomic_access.get().is_some()
        {
            context.has_atomic_objects = false;
        }
        context
    }

    /// Returns the span at which to report a diagnostic about `span`. Inside a macro that is the
    /// span of the call, because a macro's body is not part of the test's text.
    pub fn span_in_test(&self, span: Span) -> Span {
        self.call_site.unwrap_or(span)
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.warnings
            .push(Warning::new(self.span_in_test(span), message));
    }

    /// Resolves a use of `name` to a macro argument, a constant, or a variable or parameter.
    pub fn resolve_name(&mut self, name: &'a str, span: Span) -> ParseResult<TypedExpression<'a>> {
        let span = self.span_in_test(span);
        let mut arguments = self
            .macro_expansions
            .last()
            .into_iter()
            .flat_map(|expansion| &expansion.arguments);
        if let Some((_, argument)) = arguments.find(|(own, _)| *own == name) {
            self.nodes_copied_by_macros += argument.expression.subexpressions().len();
            if self.nodes_copied_by_macros > limits::MACRO_EXPANSION_NODES {
                let what = "parts of expressions copied by macros";
                return Err(Diagnostic::limit_exceeded(
                    span,
                    what,
                    limits::MACRO_EXPANSION_NODES,
                ));
            }
            return Ok(argument.clone());
        }
        if let Some(number) = predefined_constant(name) {
            return Ok(TypedExpression::int(number as i32));
        }
        if !self.is_variable_or_parameter(name) {
            self.names_used_before_declaration.push((name, span));
        }
        Ok(TypedExpression::new(
            Expression::Name(name, span),
            self.variables.type_of(name),
        ))
    }

    fn is_variable_or_parameter(&self, name: &str) -> bool {
        self.variables.is_variable(name) || self.variables.is_parameter(name)
    }

    /// Fails if the thread just parsed uses a name that it never declares or assigns.
    pub fn refuse_undeclared_names(&mut self) -> ParseResult<()> {
        let mut names = std::mem::take(&mut self.names_used_before_declaration).into_iter();
        let Some((name, span)) = names.find(|(name, _)| !self.is_variable_or_parameter(name))
        else {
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
