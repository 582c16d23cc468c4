//! Parses calls in C, and resolves each to a function, an intrinsic or a macro.

use super::arguments::{Arguments, Call, TranslatedCall};
use super::intrinsics::Intrinsic;
use super::macros::{Macro, Macros};
use super::parser::{MacroExpansion, Parser};
use super::standard::StandardFunction;
use super::typing::TypedExpression;
use super::{gnu, hints, kernel, orders, standard};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::{Cursor, closest_spelling};
use crate::execution::Tags;
use crate::litmus::tm::ast::{Expression, Operator};
use crate::litmus::tm::primitive::{Primitive, RmwOperation};

impl<'a> Parser<'a> {
    /// Parses and translates a call. Returns `None` if the input does not start with a call.
    pub fn parse_call(
        &mut self,
        input: &mut Cursor<'a>,
    ) -> ParseResult<Option<TranslatedCall<'a>>> {
        let start = input.offset();
        let mut ahead = *input;
        let Some(name) = ahead.name().filter(|&name| name != "sizeof") else {
            return Ok(None);
        };
        let intrinsic = Intrinsic::from_name(name);
        if intrinsic.is_none() && !ahead.next_starts_with("(") {
            return Ok(None);
        }
        *input = ahead;
        if let Some(tags) =
            kernel::waiting_macro_load_tags(name).filter(|_| self.dialect.macros.is_none())
        {
            return self
                .parse_spin_wait_macro(tags, input)
                .map(|value| Some(TranslatedCall::Value(value)));
        }
        self.uses_kernel_primitives |= intrinsic.is_some();
        let annotations = parse_annotations(input)?;
        let arguments = if input.next_starts_with("(") {
            self.parse_arguments(input)?
        } else {
            Arguments::default()
        };
        let span = self.span_in_test(input.span_since(start));
        let mut meaning = match intrinsic {
            Some(intrinsic) => self.translate_intrinsic_call(
                intrinsic,
                &annotations,
                self.new_call(name, span, arguments),
            )?,
            None => self.translate_function_call(name, span, arguments)?,
        };
        self.unsequence_call_arguments(&mut meaning, span);
        Ok(Some(meaning))
    }

    /// Parses the arguments of a macro such as `smp_cond_load_acquire`, and returns a spin loop
    /// whose loads have `tags`.
    fn parse_spin_wait_macro(
        &mut self,
        tags: Tags,
        input: &mut Cursor<'a>,
    ) -> ParseResult<TypedExpression<'a>> {
        self.uses_kernel_primitives = true;
        let opened = input.offset();
        input.expect("(")?;
        let pointer = self.parse_assignment(input)?;
        input.expect(",")?;
        let load = self
            .builder
            .apply_primitive(Primitive::Load(tags), pointer, []);
        let loaded = self.builder.new_temporary();
        let arguments = vec![(
            "VAL",
            TypedExpression::new(Expression::Temporary(loaded), load.ty),
        )];
        self.macro_expansions.push(MacroExpansion { arguments });
        let test = self.parse_expression(input);
        self.macro_expansions.pop();
        let wait = Expression::WaitUntil(loaded, Box::new([load.expression, test?]));
        input.expect_closing_bracket(")", opened)?;
        Ok(TypedExpression::new(wait, load.ty))
    }

    fn new_call(&self, name: &'a str, span: Span, arguments: Arguments<'a>) -> Call<'_, 'a> {
        Call {
            builder: &self.builder,
            name,
            span,
            arguments,
        }
    }

    fn translate_intrinsic_call(
        &self,
        mut intrinsic: Intrinsic,
        annotations: &[&str],
        mut call: Call<'_, 'a>,
    ) -> ParseResult<TranslatedCall<'a>> {
        if let Intrinsic::Update(rmw_operation, _) = &mut intrinsic {
            let lack =
                || Diagnostic::invalid(call.span, format!("`{}` needs an operator", call.name));
            *rmw_operation = call.arguments.rmw_operation.take().ok_or_else(lack)?;
        }
        let meaning = intrinsic.translate(
            annotations,
            &mut call,
            self.dialect.annotates_all_rmw_events(),
        )?;
        refuse_unused_arguments(call, meaning)
    }

    /// Translates a call of `name`. A macro from the user's macro file has priority, then come the
    /// C11 functions, gcc's builtins, the compiler hints and the kernel's primitives.
    fn translate_function_call(
        &mut self,
        name: &'a str,
        span: Span,
        arguments: Arguments<'a>,
    ) -> ParseResult<TranslatedCall<'a>> {
        let macros = self.dialect.macros.as_deref();
        if let Some(macros) = macros
            && let Some(definition) = macros
                .by_name
                .get(name)
                .filter(|_| arguments.memory_orders.is_empty())
        {
            let values = self
                .new_call(name, span, arguments)
                .take_value_list(definition.parameters.len())?;
            return self.expand_macro(macros, definition, name, span, values);
        }
        let standard = StandardFunction::from_name(name)
            .filter(|_| macros.is_some() || !is_kernel_fetch_op(name, &arguments));
        if let Some(order_warning) = standard
            .and_then(|function| function.invalid_memory_order_warning(&arguments.memory_orders))
        {
            self.warn(span, order_warning);
        }
        let mut call = self.new_call(name, span, arguments);
        // The kernel's scripts expect herd7's error for any name that the macro file does not
        // define.
        let has_hints = macros.is_none() || !self.dialect.mimics_herd;
        let portable = match standard {
            Some(function) => Some(function.translate(&mut call)),
            None => gnu::translate_call(&mut call)
                .or_else(|| has_hints.then(|| hints::translate_call(&mut call))?),
        };
        let is_kernel_primitive = portable.is_none();
        let meaning = portable.or_else(|| {
            macros
                .is_none()
                .then(|| kernel::translate_call(&mut call))?
        });
        let meaning = refuse_unused_arguments(
            call,
            meaning.unwrap_or_else(|| Err(self.unknown_function_error(name, span)))?,
        )?;
        self.uses_kernel_primitives |= is_kernel_primitive;
        Ok(meaning)
    }

    fn unknown_function_error(&self, name: &str, span: Span) -> Diagnostic {
        let mut known: Vec<&str> = match &self.dialect.macros {
            Some(macros) => macros.by_name.keys().map(String::as_str).collect(),
            None => Vec::<&'static str>::from_iter(kernel::suggested_names()),
        };
        for name in standard::suggested_names()
            .chain(gnu::SUGGESTED_NAMES)
            .chain(hints::SUGGESTED_NAMES)
        {
            known.push(name);
        }
        known.sort_unstable();
        let message = match self.dialect.macros {
            // The kernel's `judgelitmus.sh` searches the output for "Unknown macro".
            Some(_) => format!("Unknown macro {name}"),
            None => format!("there is no macro or function `{name}`"),
        };
        Diagnostic::invalid(span, message).suggest(closest_spelling(name, known))
    }

    fn expand_macro(
        &mut self,
        macros: &'a Macros,
        definition: &'a Macro,
        name: &str,
        span: Span,
        values: Vec<TypedExpression<'a>>,
    ) -> ParseResult<TranslatedCall<'a>> {
        if self.macro_expansions.len() == limits::MACRO_DEPTH {
            return Err(Diagnostic::limit_exceeded(
                span,
                "macros inside one another",
                limits::MACRO_DEPTH,
            ));
        }
        let names = definition.parameters.iter().map(String::as_str);
        self.macro_expansions.push(MacroExpansion {
            arguments: names.zip(values).collect(),
        });
        let outer = self.call_site.replace(span);
        let meaning = self.parse_macro_body(&mut Cursor::within(&macros.text, definition.body));
        self.call_site = outer;
        self.macro_expansions.pop();
        meaning.map_err(|error| match outer {
            Some(_) => error,
            None => error.with_span(span).help(format!(
                "`{name}` is defined on line {} of {}",
                macros.source.line_number(definition.body),
                macros.source.name
            )),
        })
    }

    fn parse_arguments(&mut self, input: &mut Cursor<'a>) -> ParseResult<Arguments<'a>> {
        let opened = input.offset();
        input.expect("(")?;
        let mut arguments = Arguments::default();
        let mut is_first = true;
        while !input.next_starts_with(")") && (std::mem::take(&mut is_first) || input.eat(",")) {
            if let Some(order) = orders::take_memory_order(input)? {
                arguments.memory_orders.push(order);
            } else if !arguments.memory_orders.is_empty() {
                let message = "the memory orders come after the other arguments";
                return Err(Diagnostic::invalid(input.next_token(), message));
            } else if let Some(rmw_operation) = parse_rmw_operator(input) {
                arguments.rmw_operation = Some(rmw_operation);
            } else if let Some(variable) = self.parse_address_of_variable(input) {
                arguments
                    .variable_address_indices
                    .push(arguments.values.len());
                arguments.values.push(variable);
            } else {
                arguments.values.push(self.parse_assignment(input)?);
            }
        }
        input.expect_closing_bracket(")", opened)?;
        Ok(arguments)
    }

    /// Parses an argument of the form `&variable`, if one is next, and returns the variable.
    fn parse_address_of_variable(&self, input: &mut Cursor<'a>) -> Option<TypedExpression<'a>> {
        let mut ahead = *input;
        let start = input.offset();
        let name = ahead.eat("&").then(|| ahead.name())??;
        if !self.variables.is_variable(name) || ahead.next_starts_with("[") {
            return None;
        }
        *input = ahead;
        let variable = Expression::Name(name, self.span_in_test(input.span_since(start)));
        Some(TypedExpression::new(variable, self.variables.type_of(name)))
    }
}

/// Returns the translated call `meaning`, or an error if `call` was given a memory order or an
/// operator that the function does not take.
fn refuse_unused_arguments<'a>(
    mut call: Call<'_, 'a>,
    meaning: TranslatedCall<'a>,
) -> ParseResult<TranslatedCall<'a>> {
    let [] = call.take_memory_orders()?;
    match call.arguments.rmw_operation {
        Some(_) => Err(Diagnostic::invalid(
            call.span,
            format!("`{}` takes no operator", call.name),
        )),
        None => Ok(meaning),
    }
}

/// Returns whether a call such as `atomic_fetch_add` is the kernel's version, which takes the
/// address last, and not the C11 function of the same name.
fn is_kernel_fetch_op(name: &str, arguments: &Arguments) -> bool {
    let [first, last] = &arguments.values[..] else {
        return false;
    };
    let is_address_last =
        !first.ty.is_pointer() && (last.ty.is_pointer() || first.as_number().is_some());
    name.starts_with("atomic_fetch_") && !name.ends_with("_explicit") && is_address_last
}

/// Parses an optional list of herd annotations in braces, such as `{once}`.
fn parse_annotations<'a>(input: &mut Cursor<'a>) -> ParseResult<Vec<&'a str>> {
    let opened = input.offset();
    let mut names = Vec::new();
    if input.eat("{") {
        while names.is_empty() || input.eat(",") {
            names.push(
                input
                    .name_with_extra_chars("-")
                    .ok_or_else(|| input.expected_error("an annotation"))?,
            );
        }
        input.expect_closing_bracket("}", opened)?;
    }
    Ok(names)
}

/// Parses an operator that is passed as an argument, such as the `+` in `__atomic_op(X, +, V)`.
fn parse_rmw_operator(input: &mut Cursor) -> Option<RmwOperation> {
    let all = [
        ("&~", RmwOperation::AndNot),
        ("+", RmwOperation::Apply(Operator::Add)),
        ("-", RmwOperation::Apply(Operator::Sub)),
        ("&", RmwOperation::Apply(Operator::BitAnd)),
        ("|", RmwOperation::Apply(Operator::BitOr)),
        ("^", RmwOperation::Apply(Operator::BitXor)),
    ];
    let (token, rmw_operation) = all
        .into_iter()
        .find(|(token, _)| input.next_starts_with(token))?;
    let mut ahead = *input;
    ahead.eat(token);
    ahead
        .next_starts_with(",")
        .then(|| *input = ahead)
        .map(|()| rmw_operation)
}
