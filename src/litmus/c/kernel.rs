//! Defines the Linux kernel's primitives in terms of herd's intrinsics. A user's macro file
//! replaces all of these definitions.

use std::borrow::Cow;

use super::arguments::{Call, TranslatedCall};
use super::intrinsics::{Intrinsic, acquire_after_control_tags, kernel_rmw_events};
use super::typing::TypedExpression;
use super::{bitops, refcount};
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::{Expression, Operator};
use crate::litmus::tm::primitive::{Primitive, RmwCondition, RmwOperation, YieldedValue};

/// The Linux kernel's fence functions, each with the herd annotation of its event.
const KERNEL_FENCES: [(&str, &str); 14] = [
    ("smp_mb", "MB"),
    ("smp_rmb", "rmb"),
    ("smp_wmb", "wmb"),
    ("barrier", "barrier"),
    ("cpu_relax", "barrier"),
    ("smp_mb__before_atomic", "before-atomic"),
    ("smp_mb__after_atomic", "after-atomic"),
    ("smp_mb__after_spinlock", "after-spinlock"),
    ("smp_mb__after_unlock_lock", "after-unlock-lock"),
    ("smp_mb__after_srcu_read_unlock", "after-srcu-read-unlock"),
    ("rcu_read_lock", "rcu-lock"),
    ("rcu_read_unlock", "rcu-unlock"),
    ("synchronize_rcu", "sync-rcu"),
    ("synchronize_rcu_expedited", "sync-rcu"),
];

/// The kernel primitives that take an lvalue, as in `READ_ONCE(*x)`, each with the herd intrinsic
/// and annotation that it translates to.
const LVALUE_PRIMITIVES: [(&str, Intrinsic, &str); 4] = [
    ("READ_ONCE", Intrinsic::Load, "ONCE"),
    ("WRITE_ONCE", Intrinsic::Store, "ONCE"),
    ("rcu_dereference", Intrinsic::Load, "ONCE"),
    ("rcu_assign_pointer", Intrinsic::Store, "RELEASE"),
];

/// The kernel primitives that take a pointer, as in `smp_load_acquire(x)`, each with the herd
/// intrinsic and annotation that it translates to.
const POINTER_PRIMITIVES: [(&str, Intrinsic, &str); 13] = [
    ("smp_load_acquire", Intrinsic::Load, "ACQUIRE"),
    ("smp_store_release", Intrinsic::Store, "RELEASE"),
    ("atomic_read", Intrinsic::Load, "ONCE"),
    ("atomic_read_acquire", Intrinsic::Load, "ACQUIRE"),
    ("atomic_set", Intrinsic::Store, "ONCE"),
    ("atomic_set_release", Intrinsic::Store, "RELEASE"),
    ("atomic_add_unless", Intrinsic::AddUnless, "MB"),
    ("srcu_read_lock", Intrinsic::Load, "srcu-lock"),
    ("srcu_down_read", Intrinsic::Load, "srcu-lock"),
    ("srcu_read_unlock", Intrinsic::Store, "srcu-unlock"),
    ("srcu_up_read", Intrinsic::Store, "srcu-unlock"),
    ("synchronize_srcu", Intrinsic::Srcu, "sync-srcu"),
    ("synchronize_srcu_expedited", Intrinsic::Srcu, "sync-srcu"),
];

/// The prefixes of the kernel's lock functions. The memory model has only spinlocks, and a mutex
/// gives the same ordering as a spinlock.
const LOCK_FUNCTION_PREFIXES: [&str; 3] = ["spin_", "raw_spin_", "mutex_"];

/// The kernel macros that spin until a condition on the loaded value `VAL` holds, each with the
/// annotation of its loads.
const SPIN_WAIT_MACROS: [(&str, &str); 4] = [
    ("smp_cond_load_acquire", "ACQUIRE"),
    ("smp_cond_load_relaxed", "ONCE"),
    ("atomic_cond_read_acquire", "ACQUIRE"),
    ("atomic_cond_read_relaxed", "ONCE"),
];

/// Returns the tags of the loads of `name`, if `name` is a macro that spins on a condition.
pub(super) fn waiting_macro_load_tags(name: &str) -> Option<Tags> {
    let (_, order) = SPIN_WAIT_MACROS
        .into_iter()
        .find(|&(own, _)| own == without_width_prefix(name))?;
    Some(Tag::annotation(order).into())
}

/// Replaces the prefix `atomic64_` or `atomic_long_` of `name` by `atomic_`.
fn without_width_prefix(name: &str) -> Cow<'_, str> {
    let wide = ["atomic64_", "atomic_long_"]
        .into_iter()
        .find_map(|prefix| name.strip_prefix(prefix));
    wide.map_or(name.into(), |rest| format!("atomic_{rest}").into())
}

/// Returns the names of the kernel primitives that are suggested for a misspelt name.
pub(super) fn suggested_names() -> impl Iterator<Item = &'static str> {
    let accesses = LVALUE_PRIMITIVES
        .into_iter()
        .chain(POINTER_PRIMITIVES)
        .map(|(name, ..)| name);
    let others = [
        "smp_store_mb",
        "xchg",
        "cmpxchg",
        "atomic_inc",
        "atomic_dec",
        "atomic_add",
        "atomic_add_return",
        "atomic_dec_and_test",
        "atomic_inc_not_zero",
        "smp_cond_load_acquire",
        "smp_acquire__after_ctrl_dep",
        "data_race",
        "spin_lock",
        "spin_unlock",
        "spin_trylock",
        "spin_is_locked",
        "mutex_lock",
        "mutex_unlock",
        "set_bit",
        "clear_bit",
        "test_bit",
        "test_and_set_bit",
        "refcount_inc",
        "refcount_dec_and_test",
    ];
    KERNEL_FENCES
        .into_iter()
        .map(|(name, _)| name)
        .chain(accesses)
        .chain(others)
}

/// Translates a call of a kernel primitive. Returns `None` for any other call.
pub(super) fn translate_call<'a>(
    call: &mut Call<'_, 'a>,
) -> Option<ParseResult<TranslatedCall<'a>>> {
    let name = &*without_width_prefix(call.name);
    if let Some((_, annotation)) = KERNEL_FENCES.into_iter().find(|&(own, _)| own == name) {
        return Some(Intrinsic::Fence.translate(&[annotation], call, true));
    }
    if let Some((_, intrinsic, annotation)) =
        LVALUE_PRIMITIVES.into_iter().find(|&(own, ..)| own == name)
    {
        return Some(intrinsic.translate(&[annotation], call, true));
    }
    if let Some((_, intrinsic, annotation)) = POINTER_PRIMITIVES
        .into_iter()
        .find(|&(own, ..)| own == name)
    {
        if let (Intrinsic::Load | Intrinsic::Store, Some(address)) =
            (intrinsic, call.arguments.values.first_mut())
        {
            *address = call.builder.dereference(address.clone());
        }
        return Some(intrinsic.translate(&[annotation], call, true));
    }
    match name {
        "smp_store_mb" => return Some(translate_smp_store_mb(call)),
        "smp_acquire__after_ctrl_dep" => {
            return Some(call.translate_as_fence(acquire_after_control_tags()));
        }
        "data_race" => {
            return Some(
                call.take_values()
                    .map(|[value]| TranslatedCall::Value(as_intended_race(value))),
            );
        }
        _ => {}
    }
    let families = [
        translate_lock_call,
        translate_conditional_add,
        bitops::translate_call,
        refcount::translate_call,
    ];
    if let Some(meaning) = families.into_iter().find_map(|family| family(call)) {
        return Some(meaning);
    }
    let (stem, order) = split_order_suffix(name);
    match stem.strip_prefix("atomic_").unwrap_or(stem) {
        "xchg" => Some(Intrinsic::Swap.translate(&[order], call, true)),
        "try_cmpxchg" => Some(Intrinsic::CompareExchange.translate(&[order], call, true)),
        "cmpxchg" => Some(Intrinsic::CompareAndSwap.translate(&[order], call, true)),
        _ => Some(
            KernelArithmeticRmw::from_name(stem.strip_prefix("atomic_")?, stem != name)?
                .translate(order, call),
        ),
    }
}

fn translate_lock_call<'a>(call: &mut Call<'_, 'a>) -> Option<ParseResult<TranslatedCall<'a>>> {
    let stem = LOCK_FUNCTION_PREFIXES
        .into_iter()
        .find_map(|prefix| call.name.strip_prefix(prefix))?;
    // A test has no interrupts, so the variants that mask interrupts behave like the plain lock.
    let intrinsic = match stem.trim_end_matches("_irq").trim_end_matches("_bh") {
        "lock" => Intrinsic::Lock,
        "unlock" => Intrinsic::Unlock,
        "trylock" => Intrinsic::TryLock,
        "is_locked" => Intrinsic::IsLocked,
        _ => return None,
    };
    Some(intrinsic.translate(&["lock"], call, true))
}

/// Translates a call such as `atomic_inc_not_zero`, which adds, with full ordering, only if the old
/// value passes a test. Returns `None` for any other call.
fn translate_conditional_add<'a>(
    call: &mut Call<'_, 'a>,
) -> Option<ParseResult<TranslatedCall<'a>>> {
    let builder = call.builder;
    let add_if = |relation| {
        let events = kernel_rmw_events(Tag::annotation("MB").into());
        Primitive::UpdateIf(
            events,
            RmwOperation::Apply(Operator::Add),
            RmwCondition::Compares(relation),
        )
    };
    let name = without_width_prefix(call.name);
    let (addend, relation) = match &*name {
        "atomic_fetch_add_unless" => {
            return Some(
                call.apply_primitive(add_if(Operator::Differ), 2)
                    .map(TranslatedCall::Value),
            );
        }
        "atomic_inc_not_zero" => (1, Operator::Differ),
        "atomic_inc_unless_negative" => (1, Operator::AtLeast),
        "atomic_dec_unless_positive" => (-1, Operator::AtMost),
        "atomic_dec_if_positive" => (-1, Operator::Greater),
        _ => return None,
    };
    Some(call.take_values().map(|[pointer]| {
        let old = builder.apply_primitive(
            add_if(relation),
            pointer,
            [addend, 0].map(TypedExpression::int),
        );
        TranslatedCall::Value(match &*name {
            "atomic_dec_if_positive" => builder.binary(Operator::Sub, old, TypedExpression::int(1)),
            _ => builder.binary(relation, old, TypedExpression::int(0)),
        })
    }))
}

/// Tags the plain accesses in `value` as intended races, for `data_race()`.
fn as_intended_race(value: TypedExpression) -> TypedExpression {
    let tags = Tag::annotation("data-race").into();
    TypedExpression::new(
        Expression::Tagged(tags, Box::new(value.expression)),
        value.ty,
    )
}

fn translate_smp_store_mb<'a>(call: &mut Call<'_, 'a>) -> ParseResult<TranslatedCall<'a>> {
    let mut statements = Vec::new();
    for part in [
        Intrinsic::Store.translate(&["ONCE"], call, true)?,
        Intrinsic::Fence.translate(&["MB"], call, true)?,
    ] {
        if let TranslatedCall::Statements(own) = part {
            statements.extend(own);
        }
    }
    Ok(TranslatedCall::Statements(statements))
}

/// Splits a suffix such as `_acquire` off `name`, and returns the stem and the matching herd
/// annotation. A name without a suffix is fully ordered.
fn split_order_suffix(name: &str) -> (&str, &'static str) {
    let suffixes = [
        ("_relaxed", "ONCE"),
        ("_acquire", "ACQUIRE"),
        ("_release", "RELEASE"),
    ];
    let found = suffixes
        .into_iter()
        .find_map(|(suffix, order)| Some((name.strip_suffix(suffix)?, order)));
    found.unwrap_or((name, "MB"))
}

/// An arithmetic read-modify-write of the kernel, such as `atomic_add`, `atomic_fetch_or` or
/// `atomic_dec_and_test`.
struct KernelArithmeticRmw {
    rmw_operation: RmwOperation,
    /// Whether the operand is an implicit 1, as in `atomic_inc` and `atomic_dec`.
    operand_is_one: bool,
    /// Whether the kernel atomic's result comes from the old or the new value, or `None` if it is
    /// void.
    yielded_value: Option<YieldedValue>,
    /// The operator that compares the new value with 0, in functions such as `atomic_dec_and_test`.
    zero_comparison: Option<Operator>,
}

impl KernelArithmeticRmw {
    /// Decodes the name of a kernel atomic whose `atomic_` prefix and order suffix have been
    /// removed. Only a function with a result may have had an order suffix.
    fn from_name(stem: &str, has_order: bool) -> Option<Self> {
        let forms = [
            (stem.strip_prefix("fetch_"), Some(YieldedValue::Old), None),
            (stem.strip_suffix("_return"), Some(YieldedValue::New), None),
            (
                stem.strip_suffix("_and_test"),
                Some(YieldedValue::New),
                Some(Operator::Equal),
            ),
            (
                stem.strip_suffix("_negative"),
                Some(YieldedValue::New),
                Some(Operator::Less),
            ),
            (Some(stem).filter(|_| !has_order), None, None),
        ];
        let (operation, yielded_value, zero_comparison) =
            forms
                .into_iter()
                .find_map(|(operation, yielded_value, zero_comparison)| {
                    Some((operation?, yielded_value, zero_comparison))
                })?;
        let rmw_operation = match operation {
            "inc" => RmwOperation::Apply(Operator::Add),
            "dec" => RmwOperation::Apply(Operator::Sub),
            "andnot" => RmwOperation::AndNot,
            _ => RmwOperation::from_c_name(operation)?,
        };
        Some(Self {
            rmw_operation,
            operand_is_one: matches!(operation, "inc" | "dec"),
            yielded_value,
            zero_comparison,
        })
    }

    fn translate<'a>(
        self,
        order: &str,
        call: &mut Call<'_, 'a>,
    ) -> ParseResult<TranslatedCall<'a>> {
        call.arguments.values = if self.operand_is_one {
            let [pointer] = call.take_values()?;
            vec![pointer, TypedExpression::int(1)]
        } else {
            // The kernel's functions take the operand before the address.
            let [operand, pointer] = call.take_values()?;
            vec![pointer, operand]
        };
        let annotation = if self.yielded_value.is_some() {
            order
        } else {
            "NORETURN"
        };
        let update = Intrinsic::Update(self.rmw_operation, self.yielded_value);
        Ok(
            match (
                update.translate(&[annotation], call, true)?,
                self.zero_comparison,
            ) {
                (TranslatedCall::Value(result), Some(zero_comparison)) => TranslatedCall::Value(
                    call.builder
                        .binary(zero_comparison, result, TypedExpression::int(0)),
                ),
                (meaning, _) => meaning,
            },
        )
    }
}
