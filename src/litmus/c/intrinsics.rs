//! herd's own operations, such as `__load{once}`, which the kernel's macros are written in.

use super::arguments::{Call, Meaning};
use super::typing::Value;
use crate::base::error::{Diagnostic, Parsed};
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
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
        call: &mut Call<'_, 'a>,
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
        let typing = call.typing;
        if let Intrinsic::Load | Intrinsic::Store = self {
            call.refer_to_first()?;
        }
        let value = match self {
            Intrinsic::Load => call.apply(Primitive::Load(tags), 0)?,
            Intrinsic::Store => call.apply(Primitive::Store(tags), 1)?,
            Intrinsic::Fence => return call.fence(tags),
            Intrinsic::Srcu if annotations != ["sync-srcu"] => {
                let error = Diagnostic::unsupported(
                    call.span,
                    "`__srcu` is supported for `sync-srcu` only",
                );
                return Err(
                    error.help("since Linux 6.4 the read side of SRCU is a load and a store")
                );
            }
            Intrinsic::Srcu => call.apply(Primitive::Touch(tags), 0)?,
            Intrinsic::Swap => call.apply(
                Primitive::Update(how(), Combination::Replace, Yield::Old),
                1,
            )?,
            Intrinsic::Exchange => call.apply(Primitive::Exchange(how()), 2)?,
            Intrinsic::TryExchange => {
                call.exchange(Primitive::StandardExchange(how(), Strength::Strong))?
            }
            Intrinsic::Update(combination, yielded) => call.apply(
                Primitive::Update(how(), combination, yielded.unwrap_or(Yield::Old)),
                1,
            )?,
            Intrinsic::AddUnless => {
                let [pointer, addend, bound] = call.take()?;
                let add = Primitive::UpdateIf(
                    how(),
                    Combination::Apply(Operator::Add),
                    Guard::Compares(Operator::Differ),
                );
                typing.bind(typing.convert(bound, pointer.of.pointee()), |bound| {
                    let old = typing.operation(add, pointer, [addend, bound.clone()]);
                    typing.binary(Operator::Differ, old, bound)
                })
            }
            Intrinsic::Lock => call.apply(Primitive::Lock(SPINLOCK), 0)?,
            Intrinsic::TryLock => call.apply(Primitive::TryLock(SPINLOCK), 0)?,
            Intrinsic::IsLocked => call.apply(Primitive::IsLocked, 0)?,
            Intrinsic::Unlock => {
                let [lock] = call.take()?;
                typing.operation(Primitive::Store(Tag::Unlock.into()), lock, [Value::int(0)])
            }
        };
        Ok(match self {
            Intrinsic::Store
            | Intrinsic::Srcu
            | Intrinsic::Update(_, None)
            | Intrinsic::Lock
            | Intrinsic::Unlock => call.effect(value),
            _ => Meaning::Value(value),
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

/// The tags of `smp_acquire__after_ctrl_dep()`.
pub(super) fn acquire_after_control() -> Tags {
    Tags::from(Tag::annotation("rmb")) | Tag::annotation("after-ctrl-dep")
}

/// A read-modify-write of the kernel, all of whose events have `tags`.
pub(super) fn alike(tags: Tags) -> Atomicity {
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
