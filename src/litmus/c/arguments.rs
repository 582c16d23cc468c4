//! A call of a function or a macro, with its arguments.

use super::types::Type;
use super::typing::{Typing, Value};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::text::count;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::{Block, Expression, Statement};
use crate::litmus::tm::primitive::{Combination, Primitive};

/// What a call stands for.
pub(super) enum Meaning<'a> {
    Value(Value<'a>),
    /// It can only be a statement.
    Effect(Block<'a>),
}

pub(super) struct Call<'c, 'a> {
    pub typing: &'c Typing,
    pub name: &'a str,
    pub span: Span,
    pub arguments: Arguments<'a>,
}

/// What stands between the brackets of a call.
#[derive(Default)]
pub(super) struct Arguments<'a> {
    pub values: Vec<Value<'a>>,
    /// They come after the values.
    pub orders: Vec<Tag>,
    /// An operator that is a whole argument, as in `__atomic_op(X, +, V)`.
    pub combination: Option<Combination>,
    /// The positions of the values that are written `&variable`. Each stands here as its variable.
    pub variables: Vec<usize>,
}

impl<'a> Call<'_, 'a> {
    /// Takes the values, of which there must be `wanted`.
    pub fn take_all(&mut self, wanted: usize) -> Parsed<Vec<Value<'a>>> {
        if !self.arguments.variables.is_empty() {
            let message =
                "a variable has no address, except as the expected value of a compare-and-exchange";
            return Err(Diagnostic::unsupported(self.span, message));
        }
        let given = self.arguments.values.len();
        if given != wanted {
            let message = format!(
                "`{}` takes {}, and is given {given}",
                self.name,
                count(wanted, "argument")
            );
            return Err(Diagnostic::invalid(self.span, message));
        }
        Ok(std::mem::take(&mut self.arguments.values))
    }

    pub fn take<const N: usize>(&mut self) -> Parsed<[Value<'a>; N]> {
        let mut values = self.take_all(N)?.into_iter();
        Ok(std::array::from_fn(|_| {
            values.next().unwrap_or(Value::int(0))
        }))
    }

    /// Takes the memory orders, of which there must be `N`.
    pub fn take_orders<const N: usize>(&mut self) -> Parsed<[Tag; N]> {
        std::mem::take(&mut self.arguments.orders)
            .try_into()
            .map_err(|_| {
                let wanted = ["no memory order", "one memory order", "two memory orders"][N];
                Diagnostic::invalid(self.span, format!("`{}` takes {wanted}", self.name))
            })
    }

    /// Replaces the pointer at `position` by the variable or the object that it leads to.
    pub fn follow(&mut self, position: usize) {
        let Arguments {
            values, variables, ..
        } = &mut self.arguments;
        if variables.contains(&position) {
            variables.retain(|&other| other != position);
        } else if let Some(pointer) = values.get_mut(position) {
            *pointer = self.typing.dereference(pointer.clone());
        }
    }

    /// Replaces the first value, `*p`, by `p`.
    pub fn refer_to_first(&mut self) -> Parsed<()> {
        if let Some(object) = self.arguments.values.first_mut() {
            *object = object.address().ok_or_else(|| {
                let message = format!("`{}` needs a location, not its address", self.name);
                Diagnostic::invalid(self.span, message).help("write `*x` for `x`")
            })?;
        }
        Ok(())
    }

    /// `primitive` of the values: an address, and so many `operands`.
    pub fn apply(&mut self, primitive: Primitive, operands: usize) -> Parsed<Value<'a>> {
        let mut values = self.take_all(1 + operands)?;
        let pointer = values.remove(0);
        Ok(self.typing.operation(primitive, pointer, values))
    }

    /// `primitive`, a compare-and-exchange, of an address, a pointer to the expected value, and the
    /// new one.
    pub fn exchange(&mut self, primitive: Primitive) -> Parsed<Value<'a>> {
        self.follow(1);
        let [pointer, expected, new] = self.take()?;
        Ok(self.typing.exchange(primitive, pointer, expected, new))
    }

    /// A statement that evaluates `value`.
    pub fn effect(&self, value: Value<'a>) -> Meaning<'a> {
        Meaning::Effect(vec![(Statement::Evaluate(value.expression), self.span)])
    }

    pub fn fence(&mut self, tags: Tags) -> Parsed<Meaning<'a>> {
        let [] = self.take()?;
        Ok(Meaning::Effect(vec![(Statement::Fence(tags), self.span)]))
    }
}

/// A fence within an expression, which yields 0.
pub(super) fn fence<'a>(tags: Tags) -> Value<'a> {
    let fence = Expression::Primitive(Box::new(Primitive::Fence(tags)), Vec::new());
    Value::new(fence, Type::INT)
}
