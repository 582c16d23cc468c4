//! A parsed call of a C function or macro, and helpers that consume its arguments.

use super::types::Type;
use super::typing::{ExpressionBuilder, TypedExpression};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::text::count_with_noun;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::{Block, Expression, Statement};
use crate::litmus::tm::primitive::{Primitive, RmwOperation};

/// The syntax tree that a C call translates to: an expression or a list of statements.
pub(super) enum TranslatedCall<'a> {
    Value(TypedExpression<'a>),
    /// The translation of a call that has no value, and so can be used only as a statement.
    Statements(Block<'a>),
}

/// A C call that is being translated, with the arguments that have not yet been consumed.
pub(super) struct Call<'c, 'a> {
    pub builder: &'c ExpressionBuilder,
    pub name: &'a str,
    pub span: Span,
    pub arguments: Arguments<'a>,
}

/// The arguments of a C call, sorted into values, memory orders, and any operator such as the `+`
/// in `__atomic_op(X, +, V)`.
#[derive(Default)]
pub(super) struct Arguments<'a> {
    pub values: Vec<TypedExpression<'a>>,
    /// The memory-order arguments, which follow the value arguments in the call.
    pub memory_orders: Vec<Tag>,
    /// The operator passed as an argument, if any, such as the `+` in `__atomic_op(X, +, V)`.
    pub rmw_operation: Option<RmwOperation>,
    /// The indices of the value arguments that are written `&variable`. Variables are registers and
    /// have no address, so such an argument is stored as the variable itself.
    pub variable_address_indices: Vec<usize>,
}

impl<'a> Call<'_, 'a> {
    /// Consumes the value arguments, and fails unless there are exactly `wanted`.
    pub fn take_value_list(&mut self, wanted: usize) -> ParseResult<Vec<TypedExpression<'a>>> {
        if !self.arguments.variable_address_indices.is_empty() {
            let message =
                "a variable has no address, except as the expected value of a compare-and-exchange";
            return Err(Diagnostic::unsupported(self.span, message));
        }
        let given = self.arguments.values.len();
        if given != wanted {
            let message = format!(
                "`{}` takes {}, and is given {given}",
                self.name,
                count_with_noun(wanted, "argument")
            );
            return Err(Diagnostic::invalid(self.span, message));
        }
        Ok(std::mem::take(&mut self.arguments.values))
    }

    pub fn take_values<const N: usize>(&mut self) -> ParseResult<[TypedExpression<'a>; N]> {
        let mut values = self.take_value_list(N)?.into_iter();
        Ok(std::array::from_fn(|_| {
            values.next().unwrap_or(TypedExpression::int(0))
        }))
    }

    /// Consumes the memory-order arguments, and fails unless there are exactly `N`.
    pub fn take_memory_orders<const N: usize>(&mut self) -> ParseResult<[Tag; N]> {
        std::mem::take(&mut self.arguments.memory_orders)
            .try_into()
            .map_err(|_| {
                let wanted = ["no memory order", "one memory order", "two memory orders"][N];
                Diagnostic::invalid(self.span, format!("`{}` takes {wanted}", self.name))
            })
    }

    /// Replaces the pointer argument at `position` by the variable or object that it points to.
    pub fn dereference_argument(&mut self, position: usize) {
        let Arguments {
            values,
            variable_address_indices,
            ..
        } = &mut self.arguments;
        if variable_address_indices.contains(&position) {
            variable_address_indices.retain(|&other| other != position);
        } else if let Some(pointer) = values.get_mut(position) {
            *pointer = self.builder.dereference(pointer.clone());
        }
    }

    /// Replaces the first argument, which must have the form `*p`, by the pointer `p`.
    pub fn take_address_of_first_argument(&mut self) -> ParseResult<()> {
        if let Some(object) = self.arguments.values.first_mut() {
            *object = object.address().ok_or_else(|| {
                let message = format!("`{}` needs a location, not its address", self.name);
                Diagnostic::invalid(self.span, message).help("write `*x` for `x`")
            })?;
        }
        Ok(())
    }

    /// Applies `primitive` to the call's arguments: an address, then `operands` more values.
    pub fn apply_primitive(
        &mut self,
        primitive: Primitive,
        operands: usize,
    ) -> ParseResult<TypedExpression<'a>> {
        let mut values = self.take_value_list(1 + operands)?;
        let pointer = values.remove(0);
        Ok(self.builder.apply_primitive(primitive, pointer, values))
    }

    /// Applies the compare-and-exchange `primitive` to the call's three arguments: an address, a
    /// pointer to the expected value, and the new value.
    pub fn compare_exchange(&mut self, primitive: Primitive) -> ParseResult<TypedExpression<'a>> {
        self.dereference_argument(1);
        let [pointer, expected, new] = self.take_values()?;
        Ok(self
            .builder
            .compare_exchange(primitive, pointer, expected, new))
    }

    /// Wraps `value` in a statement that evaluates it and discards the result.
    pub fn discard_value(&self, value: TypedExpression<'a>) -> TranslatedCall<'a> {
        TranslatedCall::Statements(vec![(Statement::Evaluate(value.expression), self.span)])
    }

    /// Translates a call without arguments into a fence statement with `tags`.
    pub fn translate_as_fence(&mut self, tags: Tags) -> ParseResult<TranslatedCall<'a>> {
        let [] = self.take_values()?;
        Ok(TranslatedCall::Statements(vec![(
            Statement::Fence(tags),
            self.span,
        )]))
    }
}

/// Returns an expression that executes a fence with `tags` and yields 0.
pub(super) fn fence_expression<'a>(tags: Tags) -> TypedExpression<'a> {
    let fence = Expression::Primitive(Box::new(Primitive::Fence(tags)), Vec::new());
    TypedExpression::new(fence, Type::INT)
}
