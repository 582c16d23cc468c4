//! herd's own operations, such as `__load{once}`, which the kernel's macros are written in.

use super::parser::Meaning;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::text::count;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::{Expression, Operator, Statement};
use crate::litmus::tm::primitive::{Atomicity, Combination, Guard, Primitive, Strength, Yield};

#[derive(Clone, Copy, Debug)]
pub(super) enum Intrinsic {
    Load,
    Store,
    Fence,
    Srcu,
    Swap,
    Exchange,
    /// As in C11, it yields whether it wrote. herd has no name for it.
    TryExchange,
    /// With `None` it yields nothing.
    Update(Combination, Option<Yield>),
    AddUnless,
    Lock,
    Unlock,
    TryLock,
    IsLocked,
}

/// A use of an intrinsic, or of a function that stands for one.
pub(super) struct Use<'n, 'a> {
    pub name: &'n str,
    pub span: Span,
    pub arguments: Vec<Expression<'a>>,
}

impl<'a> Use<'_, 'a> {
    pub fn check_count(&self, wanted: usize) -> Parsed<()> {
        if self.arguments.len() == wanted {
            return Ok(());
        }
        let message = format!(
            "`{}` takes {}, and is given {}",
            self.name,
            count(wanted, "argument"),
            self.arguments.len()
        );
        Err(Diagnostic::invalid(self.span, message))
    }

    /// It has as many `operands`.
    pub fn of(self, primitive: Primitive, operands: usize) -> Parsed<Expression<'a>> {
        self.check_count(operands)?;
        Ok(Expression::Primitive(Box::new(primitive), self.arguments))
    }

    /// Replaces the first argument, `*p`, by `p`.
    fn by_address(mut self) -> Parsed<Self> {
        match self.arguments.first_mut() {
            Some(Expression::Read(address)) => self.arguments[0] = *address.clone(),
            Some(_) => {
                let error = Diagnostic::invalid(
                    self.span,
                    format!("`{}` needs a location, not its address", self.name),
                );
                return Err(error.help("write `*x` for `x`"));
            }
            None => {}
        }
        Ok(self)
    }
}

pub(super) fn effect(value: Expression, span: Span) -> Meaning {
    Meaning::Effect(vec![(Statement::Evaluate(value), span)])
}

impl Intrinsic {
    /// That of `__atomic_op` and its kin comes with their operator.
    pub fn named(name: &str) -> Option<Intrinsic> {
        Some(match name {
            "__load" => Intrinsic::Load,
            "__store" => Intrinsic::Store,
            "__fence" => Intrinsic::Fence,
            "__srcu" => Intrinsic::Srcu,
            "__xchg" => Intrinsic::Swap,
            "__cmpxchg" => Intrinsic::Exchange,
            "__atomic_op" => Intrinsic::Update(Combination::Replace, None),
            "__atomic_op_return" => Intrinsic::Update(Combination::Replace, Some(Yield::New)),
            "__atomic_fetch_op" => Intrinsic::Update(Combination::Replace, Some(Yield::Old)),
            "__atomic_add_unless" => Intrinsic::AddUnless,
            "__lock" => Intrinsic::Lock,
            "__unlock" => Intrinsic::Unlock,
            "__trylock" => Intrinsic::TryLock,
            "__islocked" => Intrinsic::IsLocked,
            _ => return None,
        })
    }

    /// Unless it `keeps_annotations`, a read-modify-write is spelt out as before variant `lkmmv2`.
    pub fn apply<'a>(
        self,
        annotations: &[&str],
        mut used: Use<'_, 'a>,
        keeps_annotations: bool,
    ) -> Parsed<Meaning<'a>> {
        let tags = annotations
            .iter()
            .fold(Tags::NONE, |tags, name| tags | Tag::annotation(name));
        let how = || {
            if keeps_annotations {
                alike(tags)
            } else {
                spelt_out(self, annotations)
            }
        };
        let span = used.span;
        Ok(match self {
            Intrinsic::Load => Meaning::Value(used.by_address()?.of(Primitive::Load(tags), 1)?),
            Intrinsic::Store => effect(used.by_address()?.of(Primitive::Store(tags), 2)?, span),
            Intrinsic::Fence => used
                .check_count(0)
                .map(|()| Meaning::Effect(vec![(Statement::Fence(tags), span)]))?,
            Intrinsic::Srcu if annotations != ["sync-srcu"] => {
                let error =
                    Diagnostic::unsupported(span, "`__srcu` is supported for `sync-srcu` only");
                return Err(
                    error.help("since Linux 6.4 the read side of SRCU is a load and a store")
                );
            }
            Intrinsic::Srcu => effect(used.of(Primitive::Touch(tags), 1)?, span),
            Intrinsic::Swap => Meaning::Value(used.of(
                Primitive::Update(how(), Combination::Replace, Yield::Old),
                2,
            )?),
            Intrinsic::Exchange => Meaning::Value(used.of(Primitive::Exchange(how()), 3)?),
            Intrinsic::TryExchange => {
                Meaning::Value(used.of(Primitive::StandardExchange(how(), Strength::Strong), 3)?)
            }
            Intrinsic::Update(combination, Some(yielded)) => {
                Meaning::Value(used.of(Primitive::Update(how(), combination, yielded), 2)?)
            }
            Intrinsic::Update(combination, None) => effect(
                used.of(Primitive::Update(how(), combination, Yield::Old), 2)?,
                span,
            ),
            Intrinsic::AddUnless => {
                let guard = Guard::Compares(Operator::Differ);
                let bound = used
                    .arguments
                    .last()
                    .cloned()
                    .unwrap_or(Expression::Number(0));
                let old = used.of(
                    Primitive::UpdateIf(how(), Combination::Apply(Operator::Add), guard),
                    3,
                )?;
                Meaning::Value(Expression::Binary(Operator::Differ, Box::new([old, bound])))
            }
            Intrinsic::Lock => effect(used.of(Primitive::Lock(SPINLOCK), 1)?, span),
            Intrinsic::TryLock => Meaning::Value(used.of(Primitive::TryLock(SPINLOCK), 1)?),
            Intrinsic::IsLocked => Meaning::Value(used.of(Primitive::IsLocked, 1)?),
            Intrinsic::Unlock => {
                used.check_count(1)?;
                used.arguments.push(Expression::Number(0));
                effect(used.of(Primitive::Store(Tag::Unlock.into()), 2)?, span)
            }
        })
    }
}

const SPINLOCK: Atomicity = Atomicity {
    read: Tags::of(&[Tag::Lock, Tag::LockRead]),
    write: Tags::of(&[Tag::Lock, Tag::LockWrite]),
    failed_read: Tags::of(&[Tag::LockFailed]),
    is_one_event: false,
    fence: None,
};

fn alike(tags: Tags) -> Atomicity {
    let tags = tags | Tag::InRmw;
    Atomicity {
        read: tags,
        write: tags,
        failed_read: tags,
        is_one_event: false,
        fence: None,
    }
}

/// An acquire is on the read and a release on the write, and `mb` is a fence on either side.
fn spelt_out(intrinsic: Intrinsic, annotations: &[&str]) -> Atomicity {
    let tagged = |name| Tags::from(Tag::InRmw) | Tag::annotation(name);
    let own_or_once = |name| tagged(if annotations == [name] { name } else { "once" });
    let mb = Some(Tag::annotation("mb").into());
    let once = alike(Tag::annotation("once").into());
    match intrinsic {
        Intrinsic::Update(_, None) => Atomicity {
            read: tagged("noreturn"),
            ..once
        },
        Intrinsic::AddUnless => Atomicity { fence: mb, ..once },
        _ => Atomicity {
            read: own_or_once("acquire"),
            write: own_or_once("release"),
            fence: mb.filter(|_| annotations == ["mb"]),
            ..once
        },
    }
}
