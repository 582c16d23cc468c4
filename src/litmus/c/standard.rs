//! Translates the functions of `<stdatomic.h>` and the mutex functions of `<threads.h>`.

use super::arguments::{Call, TranslatedCall};
use super::orders::{C11_ATOMIC_TAG, c11_event_tags};
use super::types::{BaseType, Type};
use super::typing::TypedExpression;
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{CasStrength, Primitive, RmwEvents, RmwOperation, YieldedValue};

/// A function of `<stdatomic.h>`, or a mutex function of `<threads.h>`.
#[derive(Clone, Copy)]
pub(super) enum StandardFunction {
    Load,
    Store,
    Update(RmwOperation),
    CompareExchange(CasStrength),
    TestAndSet,
    Clear,
    Initialise,
    Fence,
    SignalFence,
    Lock,
    Unlock,
}

#[rustfmt::skip]
const STANDARD_FUNCTIONS: [(&str, StandardFunction); 19] = [
    ("atomic_load", StandardFunction::Load),
    ("atomic_store", StandardFunction::Store),
    ("atomic_exchange", StandardFunction::Update(RmwOperation::Replace)),
    ("atomic_fetch_add", StandardFunction::Update(RmwOperation::Apply(Operator::Add))),
    ("atomic_fetch_sub", StandardFunction::Update(RmwOperation::Apply(Operator::Sub))),
    ("atomic_fetch_and", StandardFunction::Update(RmwOperation::Apply(Operator::BitAnd))),
    ("atomic_fetch_or", StandardFunction::Update(RmwOperation::Apply(Operator::BitOr))),
    ("atomic_fetch_xor", StandardFunction::Update(RmwOperation::Apply(Operator::BitXor))),
    ("atomic_compare_exchange_strong", StandardFunction::CompareExchange(CasStrength::Strong)),
    ("atomic_compare_exchange_weak", StandardFunction::CompareExchange(CasStrength::Weak)),
    ("atomic_flag_test_and_set", StandardFunction::TestAndSet),
    ("atomic_flag_clear", StandardFunction::Clear),
    ("atomic_init", StandardFunction::Initialise),
    ("atomic_thread_fence", StandardFunction::Fence),
    ("atomic_signal_fence", StandardFunction::SignalFence),
    ("mtx_lock", StandardFunction::Lock), ("lock", StandardFunction::Lock),
    ("mtx_unlock", StandardFunction::Unlock), ("unlock", StandardFunction::Unlock),
];

/// The event tags of `mtx_lock`, which is a single acquiring read-modify-write.
const MUTEX_LOCK_EVENT_TAGS: RmwEvents = {
    let taken = Tags::of(&[C11_ATOMIC_TAG, Tag::Acq, Tag::Lock, Tag::MutexLock]);
    RmwEvents {
        read_tags: taken,
        write_tags: taken,
        failed_read_tags: Tags::of(&[C11_ATOMIC_TAG, Tag::LockFailed]),
        is_one_event: true,
        surrounding_fence_tags: None,
    }
};

/// Returns the standard function names that are suggested for a misspelt name.
pub(super) fn suggested_names() -> impl Iterator<Item = &'static str> {
    let explicit = [
        "atomic_load_explicit",
        "atomic_store_explicit",
        "atomic_exchange_explicit",
        "atomic_fetch_add_explicit",
    ];
    STANDARD_FUNCTIONS
        .into_iter()
        .map(|(name, _)| name)
        .chain(explicit)
}

impl StandardFunction {
    pub fn from_name(name: &str) -> Option<StandardFunction> {
        let stem = name.strip_suffix("_explicit").unwrap_or(name);
        STANDARD_FUNCTIONS
            .into_iter()
            .find(|&(own, _)| own == stem)
            .map(|(_, function)| function)
    }

    /// Translates a call of the C11 function, with its explicit memory orders or else `seq_cst`.
    pub fn translate<'a>(self, call: &mut Call<'_, 'a>) -> ParseResult<TranslatedCall<'a>> {
        let [success, failure] = match (self, call.name.ends_with("_explicit")) {
            (StandardFunction::CompareExchange(_), true) => call.take_memory_orders()?,
            (StandardFunction::Fence | StandardFunction::SignalFence, _) | (_, true) => {
                call.take_memory_orders().map(|[order]| [order; 2])?
            }
            (_, false) => call.take_memory_orders().map(|[]| [Tag::SeqCst; 2])?,
        };
        self.translate_with_orders(success, failure, call)
    }

    /// Translates a call of the C11 function with the given memory orders. `failure` applies only
    /// to a compare-and-exchange that does not write.
    pub fn translate_with_orders<'a>(
        self,
        success: Tag,
        failure: Tag,
        call: &mut Call<'_, 'a>,
    ) -> ParseResult<TranslatedCall<'a>> {
        let builder = call.builder;
        let events = c11_event_tags(success, failure);
        let mut set = |primitive, number| {
            call.take_values().map(|[pointer]| {
                builder.apply_primitive(primitive, pointer, [TypedExpression::int(number)])
            })
        };
        let value = match self {
            StandardFunction::TestAndSet => {
                let old = set(
                    Primitive::Update(events, RmwOperation::Replace, YieldedValue::Old),
                    1,
                )?;
                builder.convert(old, Type::from_base(BaseType::Bool))
            }
            StandardFunction::Clear => set(Primitive::Store(events.write_tags), 0)?,
            StandardFunction::Unlock => set(
                Primitive::Store(Tags::of(&[C11_ATOMIC_TAG, Tag::Rel, Tag::Unlock])),
                0,
            )?,
            StandardFunction::Load => call.apply_primitive(Primitive::Load(events.read_tags), 0)?,
            StandardFunction::Store => {
                call.apply_primitive(Primitive::Store(events.write_tags), 1)?
            }
            StandardFunction::Initialise => {
                call.apply_primitive(Primitive::Store(Tag::NonAtomic.into()), 1)?
            }
            StandardFunction::Update(rmw_operation) => {
                let [pointer, operand] = call.take_values()?;
                builder.c11_rmw(
                    Primitive::Update(events, rmw_operation, YieldedValue::Old),
                    pointer,
                    operand,
                )
            }
            StandardFunction::CompareExchange(strength) => {
                call.compare_exchange(Primitive::CompareExchange(events, strength))?
            }
            StandardFunction::Fence => return call.translate_as_fence(success.into()),
            StandardFunction::SignalFence => {
                return call
                    .take_values()
                    .map(|[]| TranslatedCall::Statements(Vec::new()));
            }
            StandardFunction::Lock => {
                call.apply_primitive(Primitive::Lock(MUTEX_LOCK_EVENT_TAGS), 0)?
            }
        };
        Ok(match self {
            StandardFunction::Load
            | StandardFunction::Update(_)
            | StandardFunction::TestAndSet
            | StandardFunction::CompareExchange(_) => TranslatedCall::Value(value),
            _ => call.discard_value(value),
        })
    }

    /// Returns a warning if C does not allow the memory `orders` for the function.
    pub fn invalid_memory_order_warning(self, orders: &[Tag]) -> Option<&'static str> {
        match (self, orders) {
            (StandardFunction::Load, [Tag::Rel | Tag::AcqRel]) => {
                Some("C does not allow a load to release")
            }
            (
                StandardFunction::Store | StandardFunction::Clear,
                [Tag::Consume | Tag::Acq | Tag::AcqRel],
            ) => Some("C does not allow a store to acquire"),
            (StandardFunction::CompareExchange(_), [_, Tag::Rel | Tag::AcqRel]) => {
                Some("C does not allow a compare-and-exchange that fails to release")
            }
            _ => None,
        }
    }
}
