//! Translates the functions of `<stdatomic.h>` and the mutex functions of `<threads.h>`.

use super::arguments::{Call, Meaning};
use super::orders::{ATOMIC, atomicity};
use super::types::{Base, Type};
use super::typing::Value;
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{Atomicity, Combination, Primitive, Strength, Yield};

/// A function of `<stdatomic.h>`, or a mutex function of `<threads.h>`.
#[derive(Clone, Copy)]
pub(super) enum Function {
    Load,
    Store,
    Update(Combination),
    Exchange(Strength),
    TestAndSet,
    Clear,
    Initialise,
    Fence,
    SignalFence,
    Lock,
    Unlock,
}

#[rustfmt::skip]
const FUNCTIONS: [(&str, Function); 19] = [
    ("atomic_load", Function::Load),
    ("atomic_store", Function::Store),
    ("atomic_exchange", Function::Update(Combination::Replace)),
    ("atomic_fetch_add", Function::Update(Combination::Apply(Operator::Add))),
    ("atomic_fetch_sub", Function::Update(Combination::Apply(Operator::Sub))),
    ("atomic_fetch_and", Function::Update(Combination::Apply(Operator::BitAnd))),
    ("atomic_fetch_or", Function::Update(Combination::Apply(Operator::BitOr))),
    ("atomic_fetch_xor", Function::Update(Combination::Apply(Operator::BitXor))),
    ("atomic_compare_exchange_strong", Function::Exchange(Strength::Strong)),
    ("atomic_compare_exchange_weak", Function::Exchange(Strength::Weak)),
    ("atomic_flag_test_and_set", Function::TestAndSet),
    ("atomic_flag_clear", Function::Clear),
    ("atomic_init", Function::Initialise),
    ("atomic_thread_fence", Function::Fence),
    ("atomic_signal_fence", Function::SignalFence),
    ("mtx_lock", Function::Lock), ("lock", Function::Lock),
    ("mtx_unlock", Function::Unlock), ("unlock", Function::Unlock),
];

/// The events of `mtx_lock`: a single acquiring read-modify-write.
const MUTEX: Atomicity = {
    let taken = Tags::of(&[ATOMIC, Tag::Acq, Tag::Lock, Tag::MutexLock]);
    Atomicity {
        read: taken,
        write: taken,
        failed_read: Tags::of(&[ATOMIC, Tag::LockFailed]),
        is_one_event: true,
        fence: None,
    }
};

/// Returns the standard function names that are suggested for a misspelt name.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    let explicit = [
        "atomic_load_explicit",
        "atomic_store_explicit",
        "atomic_exchange_explicit",
        "atomic_fetch_add_explicit",
    ];
    FUNCTIONS.into_iter().map(|(name, _)| name).chain(explicit)
}

impl Function {
    pub fn named(name: &str) -> Option<Function> {
        let stem = name.strip_suffix("_explicit").unwrap_or(name);
        FUNCTIONS
            .into_iter()
            .find(|&(own, _)| own == stem)
            .map(|(_, function)| function)
    }

    /// Translates a call of the function, with its explicit memory orders or else `seq_cst`.
    pub fn apply<'a>(self, call: &mut Call<'_, 'a>) -> Parsed<Meaning<'a>> {
        let [success, failure] = match (self, call.name.ends_with("_explicit")) {
            (Function::Exchange(_), true) => call.take_orders()?,
            (Function::Fence | Function::SignalFence, _) | (_, true) => {
                call.take_orders().map(|[order]| [order; 2])?
            }
            (_, false) => call.take_orders().map(|[]| [Tag::SeqCst; 2])?,
        };
        self.apply_with(success, failure, call)
    }

    /// Translates a call of the function with the given memory orders. `failure` applies only to a
    /// compare-and-exchange that does not write.
    pub fn apply_with<'a>(
        self,
        success: Tag,
        failure: Tag,
        call: &mut Call<'_, 'a>,
    ) -> Parsed<Meaning<'a>> {
        let typing = call.typing;
        let how = atomicity(success, failure);
        let mut set = |primitive, number| {
            call.take()
                .map(|[pointer]| typing.operation(primitive, pointer, [Value::int(number)]))
        };
        let value = match self {
            Function::TestAndSet => {
                let old = set(Primitive::Update(how, Combination::Replace, Yield::Old), 1)?;
                typing.convert(old, Type::of(Base::Bool))
            }
            Function::Clear => set(Primitive::Store(how.write), 0)?,
            Function::Unlock => set(
                Primitive::Store(Tags::of(&[ATOMIC, Tag::Rel, Tag::Unlock])),
                0,
            )?,
            Function::Load => call.apply(Primitive::Load(how.read), 0)?,
            Function::Store => call.apply(Primitive::Store(how.write), 1)?,
            Function::Initialise => call.apply(Primitive::Store(Tag::NonAtomic.into()), 1)?,
            Function::Update(combination) => {
                let [pointer, operand] = call.take()?;
                typing.update(
                    Primitive::Update(how, combination, Yield::Old),
                    pointer,
                    operand,
                )
            }
            Function::Exchange(strength) => {
                call.exchange(Primitive::StandardExchange(how, strength))?
            }
            Function::Fence => return call.fence(success.into()),
            Function::SignalFence => return call.take().map(|[]| Meaning::Effect(Vec::new())),
            Function::Lock => call.apply(Primitive::Lock(MUTEX), 0)?,
        };
        Ok(match self {
            Function::Load | Function::Update(_) | Function::TestAndSet | Function::Exchange(_) => {
                Meaning::Value(value)
            }
            _ => call.effect(value),
        })
    }

    /// Returns a warning if C does not allow the memory `orders` for the function.
    pub fn misfit(self, orders: &[Tag]) -> Option<&'static str> {
        match (self, orders) {
            (Function::Load, [Tag::Rel | Tag::AcqRel]) => {
                Some("C does not allow a load to release")
            }
            (Function::Store | Function::Clear, [Tag::Consume | Tag::Acq | Tag::AcqRel]) => {
                Some("C does not allow a store to acquire")
            }
            (Function::Exchange(_), [_, Tag::Rel | Tag::AcqRel]) => {
                Some("C does not allow a compare-and-exchange that fails to release")
            }
            _ => None,
        }
    }
}
