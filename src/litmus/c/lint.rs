//! Warns where liftmus reads a test differently from C, or from what its author may expect.

use super::parser::Parser;
use super::types::{BaseType, Type};
use crate::base::source::Span;

impl<'a> Parser<'a> {
    /// Warns if the type written at `span` is unknown, or is narrow or unsigned in herd7 mode,
    /// where every number is an `int`.
    pub fn lint_type(&mut self, ty: Type, span: Span) {
        let is_unlike_int =
            matches!(ty.base, BaseType::Integer(own) if own.bytes < 4 || !own.signed);
        if ty.equals_base_type(BaseType::Unknown) {
            self.warn(span, "this type is not known, and is taken to be `long`");
        } else if self.builder.context.mimics_herd && is_unlike_int {
            self.warn(span, "as in herd7, every number of this log is an `int`; without `--format herd`, `liftmus run` follows the types");
        }
    }

    /// Warns of the first access such as `*p` to an atomic object, which is `seq_cst` in C but
    /// plain in herd7. Call this method after all threads are parsed.
    pub fn lint_atomic_objects(&mut self) {
        let message = match self.builder.context.has_atomic_objects {
            true => {
                "as in C, this access to an atomic object is `seq_cst`; herd7 takes it to be plain"
            }
            false => "as in herd7, this access to an atomic object is plain; in C it is `seq_cst`",
        };
        if let Some(span) = self.builder.first_implicit_atomic_access.get() {
            self.warn(span, message);
        }
    }

    /// Warns if declaring `name` would shadow an outer variable or a parameter. Call this method
    /// before the declaration takes effect.
    pub fn lint_declaration(&mut self, name: &'a str, span: Span) {
        if self.variables.is_declared_in_outer_block(name) {
            self.warn(
                span,
                format!(
                    "as in herd, this is the `{name}` of the block around it, and no new variable"
                ),
            );
        } else if self.variables.is_parameter(name) {
            self.warn(
                span,
                format!("this makes `{name}` a variable, and so hides the location of that name"),
            );
        }
    }

    /// Warns if an assignment changes the pointer parameter `name`, where `*name` was probably
    /// meant.
    pub fn lint_assignment(&mut self, name: &str, span: Span) {
        if self.variables.is_parameter(name) && !self.variables.is_variable(name) {
            self.warn(
                span,
                format!(
                    "this changes the pointer `{name}` and no location; did you mean `*{name}`?"
                ),
            );
        }
    }
}
