//! Translates herd's intrinsics, such as `__load{once}`, in which the kernel's macros are written.

use super::arguments::{Call, TranslatedCall};
use super::typing::TypedExpression;
use crate::base::error::{Diagnostic, ParseResult};
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{
    CasStrength, Primitive, RmwCondition, RmwEvents, RmwOperation, YieldedValue,
};

/// A built-in operation of herd, such as `__load` or `__cmpxchg`.
#[derive(Clone, Copy, Debug)]
pub(super) enum Intrinsic {
    Load,
    Store,
    Fence,
    Srcu,
    Swap,
    CompareAndSwap,
    /// A compare-and-exchange that yields whether it wrote, as in C11. herd has no name for it.
    CompareExchange,
    /// An arithmetic read-modify-write such as `__atomic_op`, which yields the old value, the new
    /// value, or with `None` no value.
    Update(RmwOperation, Option<YieldedValue>),
    AddUnless,
    Lock,
    Unlock,
    TryLock,
    IsLocked,
}

impl Intrinsic {
    /// Looks up an intrinsic by name. For `__atomic_op` and its variants the operation is a
    /// placeholder, which the caller replaces by the operator that the call passes.
    pub fn from_name(name: &str) -> Option<Intrinsic> {
        Some(match name {
            "__load" => Intrinsic::Load,
            "__store" => Intrinsic::Store,
            "__fence" => Intrinsic::Fence,
            "__srcu" => Intrinsic::Srcu,
            "__xchg" => Intrinsic::Swap,
            "__cmpxchg" => Intrinsic::CompareAndSwap,
            "__atomic_op" => Intrinsic::Update(RmwOperation::Replace, None),
            "__atomic_op_return" => {
                Intrinsic::Update(RmwOperation::Replace, Some(YieldedValue::New))
            }
            "__atomic_fetch_op" => {
                Intrinsic::Update(RmwOperation::Replace, Some(YieldedValue::Old))
            }
            "__atomic_add_unless" => Intrinsic::AddUnless,
            "__lock" => Intrinsic::Lock,
            "__unlock" => Intrinsic::Unlock,
            "__trylock" => Intrinsic::TryLock,
            "__islocked" => Intrinsic::IsLocked,
            _ => return None,
        })
    }

    /// Translates a call of the herd intrinsic. If `annotates_all_rmw_events` is false, a
    /// read-modify-write gets the tags and fences that herd gave it before variant `lkmmv2`.
    pub fn translate<'a>(
        self,
        annotations: &[&str],
        call: &mut Call<'_, 'a>,
        annotates_all_rmw_events: bool,
    ) -> ParseResult<TranslatedCall<'a>> {
        let tags = annotations
            .iter()
            .fold(Tags::NONE, |tags, name| tags | Tag::annotation(name));
        let events = || {
            if annotates_all_rmw_events {
                kernel_rmw_events(tags)
            } else {
                rmw_events_before_lkmmv2(self, annotations)
            }
        };
        let builder = call.builder;
        if let Intrinsic::Load | Intrinsic::Store = self {
            call.take_address_of_first_argument()?;
        }
        let value = match self {
            Intrinsic::Load => call.apply_primitive(Primitive::Load(tags), 0)?,
            Intrinsic::Store => call.apply_primitive(Primitive::Store(tags), 1)?,
            Intrinsic::Fence => return call.translate_as_fence(tags),
            Intrinsic::Srcu if annotations != ["sync-srcu"] => {
                let error = Diagnostic::unsupported(
                    call.span,
                    "`__srcu` is supported for `sync-srcu` only",
                );
                return Err(
                    error.help("since Linux 6.4 the read side of SRCU is a load and a store")
                );
            }
            Intrinsic::Srcu => call.apply_primitive(Primitive::AddressOnlyEvent(tags), 0)?,
            Intrinsic::Swap => call.apply_primitive(
                Primitive::Update(events(), RmwOperation::Replace, YieldedValue::Old),
                1,
            )?,
            Intrinsic::CompareAndSwap => {
                call.apply_primitive(Primitive::CompareAndSwap(events()), 2)?
            }
            Intrinsic::CompareExchange => {
                call.compare_exchange(Primitive::CompareExchange(events(), CasStrength::Strong))?
            }
            Intrinsic::Update(rmw_operation, yielded) => call.apply_primitive(
                Primitive::Update(
                    events(),
                    rmw_operation,
                    yielded.unwrap_or(YieldedValue::Old),
                ),
                1,
            )?,
            Intrinsic::AddUnless => {
                let [pointer, addend, bound] = call.take_values()?;
                let add = Primitive::UpdateIf(
                    events(),
                    RmwOperation::Apply(Operator::Add),
                    RmwCondition::Compares(Operator::Differ),
                );
                builder.let_bind(builder.convert(bound, pointer.ty.pointee()), |bound| {
                    let old = builder.apply_primitive(add, pointer, [addend, bound.clone()]);
                    builder.binary(Operator::Differ, old, bound)
                })
            }
            Intrinsic::Lock => call.apply_primitive(Primitive::Lock(SPINLOCK_ACQUIRE_TAGS), 0)?,
            Intrinsic::TryLock => {
                call.apply_primitive(Primitive::TryLock(SPINLOCK_ACQUIRE_TAGS), 0)?
            }
            Intrinsic::IsLocked => call.apply_primitive(Primitive::IsLocked, 0)?,
            Intrinsic::Unlock => {
                let [lock] = call.take_values()?;
                builder.apply_primitive(
                    Primitive::Store(Tag::Unlock.into()),
                    lock,
                    [TypedExpression::int(0)],
                )
            }
        };
        Ok(match self {
            Intrinsic::Store
            | Intrinsic::Srcu
            | Intrinsic::Update(_, None)
            | Intrinsic::Lock
            | Intrinsic::Unlock => call.discard_value(value),
            _ => TranslatedCall::Value(value),
        })
    }
}

/// The event tags for taking a kernel spinlock.
const SPINLOCK_ACQUIRE_TAGS: RmwEvents = RmwEvents {
    read_tags: Tags::of(&[Tag::Lock, Tag::LockRead]),
    write_tags: Tags::of(&[Tag::Lock, Tag::LockWrite]),
    failed_read_tags: Tags::of(&[Tag::LockFailed]),
    is_one_event: false,
    surrounding_fence_tags: None,
};

/// Returns the tags of the fence `smp_acquire__after_ctrl_dep()`.
pub(super) fn acquire_after_control_tags() -> Tags {
    Tags::from(Tag::annotation("rmb")) | Tag::annotation("after-ctrl-dep")
}

/// Describes a kernel read-modify-write as a separate read and write that both have `tags`.
pub(super) fn kernel_rmw_events(tags: Tags) -> RmwEvents {
    let tags = tags | Tag::InRmw;
    RmwEvents {
        read_tags: tags,
        write_tags: tags,
        failed_read_tags: tags,
        is_one_event: false,
        surrounding_fence_tags: None,
    }
}

/// Returns the events that herd gave a read-modify-write before variant `lkmmv2`: `acquire` tags
/// the read, `release` tags the write, and `mb` adds a fence on either side.
fn rmw_events_before_lkmmv2(intrinsic: Intrinsic, annotations: &[&str]) -> RmwEvents {
    let tagged = |name| Tags::from(Tag::InRmw) | Tag::annotation(name);
    let own_or_once = |name| tagged(if annotations == [name] { name } else { "once" });
    let mb = Some(Tag::annotation("mb").into());
    let once = kernel_rmw_events(Tag::annotation("once").into());
    match intrinsic {
        Intrinsic::Update(_, None) => RmwEvents {
            read_tags: tagged("noreturn"),
            ..once
        },
        Intrinsic::AddUnless => RmwEvents {
            surrounding_fence_tags: mb,
            ..once
        },
        _ => RmwEvents {
            read_tags: own_or_once("acquire"),
            write_tags: own_or_once("release"),
            surrounding_fence_tags: mb.filter(|_| annotations == ["mb"]),
            ..once
        },
    }
}
