//! Translates herd's intrinsics, such as `__load{once}`, in which the kernel's macros are written.

use super::arguments::{Call, Meaning};
use super::typing::Value;
use crate::base::error::{Diagnostic, Parsed};
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{Atomicity, Combination, Guard, Primitive, Strength, Yield};

/// A built-in operation of herd, such as `__load` or `__cmpxchg`.
#[derive(Clone, Copy, Debug)]
pub(super) enum Intrinsic {
    Load,
    Store,
    Fence,
    Srcu,
    Swap,
    Exchange,
    /// A compare-and-exchange that yields whether it wrote, as in C11. herd has no name for it.
    TryExchange,
    /// A read-modify-write that yields the old or the new value, or with `None` no value.
    Update(Combination, Option<Yield>),
    AddUnless,
    Lock,
    Unlock,
    TryLock,
    IsLocked,
}

impl Intrinsic {
    /// Looks up an intrinsic by name. An `Update` is returned with a placeholder operation, which
    /// the caller replaces by the call's operator argument.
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

    /// Translates a call of the intrinsic. If `keeps_annotations` is false, a read-modify-write
    /// gets the tags and fences that herd gave it before variant `lkmmv2`.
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

/// The events of taking a kernel spinlock.
const SPINLOCK: Atomicity = Atomicity {
    read: Tags::of(&[Tag::Lock, Tag::LockRead]),
    write: Tags::of(&[Tag::Lock, Tag::LockWrite]),
    failed_read: Tags::of(&[Tag::LockFailed]),
    is_one_event: false,
    fence: None,
};

/// Returns the tags of the fence `smp_acquire__after_ctrl_dep()`.
pub(super) fn acquire_after_control() -> Tags {
    Tags::from(Tag::annotation("rmb")) | Tag::annotation("after-ctrl-dep")
}

/// Returns the events of a kernel read-modify-write in which every event has `tags`.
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

/// Returns the events that herd gave a read-modify-write before variant `lkmmv2`: `acquire` tags
/// the read, `release` tags the write, and `mb` adds a fence on either side.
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
