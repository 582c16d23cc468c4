//! Lowers C's atomic operations and the kernel's locks to the common instruction set.
//!
//! If the read of a conditional update has different tags on success and on failure, the thread
//! guesses the outcome, and the value read must then confirm the guess. One of the guesses always
//! fits, so no execution is lost.

use super::places::{Place, Pointer};
use super::state::Lowering;
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Expression;
use crate::litmus::tm::operators::apply_operator;
use crate::litmus::tm::primitive::{
    CasStrength, Primitive, RmwCondition, RmwEvents, RmwOperation, YieldedValue,
};
use crate::program::{AccessGrouping, Expr, Op, Reg, ThreadCodeBuilder};

/// A read-modify-write that writes only if the value read passes a test.
struct ConditionalRmw<'t> {
    events: RmwEvents,
    address: Pointer,
    /// Builds the test that the value read must pass for the write to happen.
    build_write_condition: &'t dyn Fn(Expr) -> Expr,
    /// Builds the value to write from the value read.
    new: &'t dyn Fn(Expr) -> Expr,
    strength: CasStrength,
}

/// The result of a conditional read-modify-write: the value read, and whether it wrote.
struct RmwOutcome {
    value_read: Reg,
    has_written: Expr,
}

impl<'a> Lowering<'_, 'a> {
    pub fn lower_primitive(
        &mut self,
        primitive: Primitive,
        operands: &[Expression<'a>],
    ) -> ParseResult<Expr> {
        if let (Primitive::CompareExchange(events, strength), [address, expected, new]) =
            (primitive, operands)
        {
            return self.compare_exchange(events, strength, [address, expected, new]);
        }
        let mut values = [0; 3].map(Expr::Const);
        for (value, operand) in values.iter_mut().zip(operands) {
            *value = self.lower_into_register(operand)?;
        }
        let [address, first, second] = values;
        let address = Pointer::new(address, operands.first().unwrap_or(&Expression::Number(0)));
        Ok(emit_primitive(
            &mut self.code,
            primitive,
            address,
            [first, second],
        ))
    }

    fn compare_exchange(
        &mut self,
        events: RmwEvents,
        strength: CasStrength,
        [address, holder, new]: [&Expression<'a>; 3],
    ) -> ParseResult<Expr> {
        let address = Pointer::new(self.lower_into_register(address)?, address);
        let new = self.lower_into_register(new)?;
        let holder = self.lower_assignment_target(holder)?;
        let expected = self.read_place(&holder)?;
        let attempt = ConditionalRmw {
            events,
            address,
            build_write_condition: &|old| old.equals(expected.clone()),
            new: &|_| new.clone(),
            strength,
        };
        let RmwOutcome {
            value_read: old,
            has_written,
        } = emit_rmw_with_guessed_outcome(&mut self.code, &attempt);
        let end = self.code.new_label();
        self.code
            .branch(has_written.clone().without_dependencies(), end);
        if strength == CasStrength::Weak && !matches!(holder, Place::Memory(_)) {
            // A spurious failure would give the register the value that it has. Leaving it alone
            // keeps its dependencies, so that a retry loop sees an iteration that only waited.
            self.code
                .branch(expected.equals(old).without_dependencies(), end);
        }
        self.write_place(holder, old.into())?;

        self.code.place_label(end);
        Ok(has_written)
    }
}

fn emit_primitive(
    code: &mut ThreadCodeBuilder,
    primitive: Primitive,
    address: Pointer,
    [first, second]: [Expr; 2],
) -> Expr {
    let at = |tags| address.access(tags);
    let mut attempt = |events, passes: &dyn Fn(Expr) -> Expr, new: &dyn Fn(Expr) -> Expr| {
        conditional_rmw(
            code,
            &ConditionalRmw {
                events,
                address: address.clone(),
                build_write_condition: passes,
                new,
                strength: CasStrength::Strong,
            },
        )
    };
    match primitive {
        Primitive::CompareAndSwap(events) | Primitive::CompareExchange(events, _) => {
            attempt(events, &|old| old.equals(first.clone()), &|_| {
                second.clone()
            })
            .value_read
            .into()
        }
        Primitive::UpdateIf(events, rmw_operation, condition) => {
            let passes = |old: Expr| match condition {
                RmwCondition::Compares(operator) => apply_operator(operator, old, second.clone()),
                RmwCondition::LacksBits => (old & second.clone()).equals_zero(),
            };
            let new = |old| {
                address.truncate_to_pointee_type(apply_rmw_operation(
                    rmw_operation,
                    old,
                    first.clone(),
                ))
            };
            attempt(events, &passes, &new).value_read.into()
        }
        Primitive::Fence(tags) => {
            code.fence(tags);
            Expr::Const(0)
        }
        Primitive::TryLock(events) => {
            let RmwOutcome {
                value_read: old,
                has_written,
            } = attempt(events, &Expr::equals_zero, &|_| Expr::Const(1));
            // As in herd, the result of a trylock depends on the read only if the trylock fails.
            let result = code.allocate_scratch();
            code.assign(result, 1);
            code.emit_if(has_written.equals_zero(), |code| {
                code.assign(result, Expr::from(old).into_dependency())
            });
            result.into()
        }
        Primitive::Load(tags) => code.load(at(tags)).into(),
        Primitive::UnsequencedLoad(tags) => code
            .load(at(tags).with_grouping(AccessGrouping::Beside))
            .into(),
        Primitive::Store(tags) => {
            code.store(at(tags), first.clone());
            first
        }
        Primitive::AddressOnlyEvent(tags) => {
            code.emit(Op::Touch(at(tags)));
            Expr::Const(0)
        }
        Primitive::Update(events, rmw_operation, yielded) => {
            let new = |old| match rmw_operation {
                RmwOperation::Replace => first.clone(),
                _ => address.truncate_to_pointee_type(apply_rmw_operation(
                    rmw_operation,
                    old,
                    first.clone(),
                )),
            };
            let old = code.allocate_scratch();
            emit_rmw(code, events, &address, old, None, &new);
            if yielded == YieldedValue::New {
                new(old.into())
            } else {
                old.into()
            }
        }
        Primitive::Lock(events) => {
            code.emit(Op::AwaitLock(at(events.failed_read_tags)));
            let old = code.allocate_scratch();
            emit_rmw(
                code,
                events,
                &address,
                old,
                Some(&Expr::equals_zero),
                &|_| Expr::Const(1),
            );
            Expr::Const(0)
        }
        Primitive::IsLocked => emit_is_locked(code, &address),
    }
}

fn apply_rmw_operation(rmw_operation: RmwOperation, old: Expr, operand: Expr) -> Expr {
    match rmw_operation {
        RmwOperation::Replace => operand,
        RmwOperation::Apply(operator) => apply_operator(operator, old, operand),
        RmwOperation::AndNot => old & (operand ^ u64::MAX),
        RmwOperation::Nand => !(old & operand),
    }
}

/// Emits a read-modify-write that reads into `old` and always writes. Executions in which the value
/// read fails the test `required` are discarded.
fn emit_rmw(
    code: &mut ThreadCodeBuilder,
    events: RmwEvents,
    address: &Pointer,
    old: Reg,
    required: Option<&dyn Fn(Expr) -> Expr>,
    new: &dyn Fn(Expr) -> Expr,
) {
    if let Some(fence) = events.surrounding_fence_tags {
        code.fence(fence);
    }
    code.emit(Op::Load {
        into: old,
        access: address.access(events.read_tags),
    });
    if let Some(required) = required {
        code.emit(Op::Require(required(old.into())));
    }
    code.emit(rmw_store_op(events, address, old, new(old.into()), None));
    if let Some(fence) = events.surrounding_fence_tags {
        code.fence(fence);
    }
}

/// Returns the store instruction of a read-modify-write whose load reads into `old`.
fn rmw_store_op(
    events: RmwEvents,
    address: &Pointer,
    old: Reg,
    value: Expr,
    when: Option<Expr>,
) -> Op {
    let joins = if events.is_one_event {
        AccessGrouping::Fused
    } else {
        AccessGrouping::After
    };
    Op::Store {
        value,
        access: address.access(events.write_tags).with_grouping(joins),
        when,
        pairs_with: Some(old),
        status: None,
    }
}

/// Emits a conditional read-modify-write. The outcome is guessed in advance only if success and
/// failure differ in more than the write.
fn conditional_rmw(code: &mut ThreadCodeBuilder, attempt: &ConditionalRmw) -> RmwOutcome {
    let ConditionalRmw {
        events,
        address,
        build_write_condition: passes,
        new,
        ..
    } = attempt;
    if events.failed_read_tags != events.read_tags
        || events.surrounding_fence_tags.is_some()
        || events.is_one_event
    {
        return emit_rmw_with_guessed_outcome(code, attempt);
    }
    let old = code.load(address.access(events.read_tags));
    let has_written = code.evaluate_into_scratch(passes(old.into()));
    code.emit(rmw_store_op(
        *events,
        address,
        old,
        new(old.into()),
        Some(has_written.clone()),
    ));
    RmwOutcome {
        value_read: old,
        has_written,
    }
}

/// Emits a conditional read-modify-write that first guesses whether it will succeed, and then
/// requires the value read to confirm the guess.
fn emit_rmw_with_guessed_outcome(
    code: &mut ThreadCodeBuilder,
    attempt: &ConditionalRmw,
) -> RmwOutcome {
    let ConditionalRmw {
        events,
        address,
        build_write_condition: passes,
        new,
        strength,
    } = attempt;
    let old = code.allocate_scratch();
    // Declining a choice counts as a spurious failure. An ordinary failure is not spurious, so
    // failure is the choice that is offered.
    let fails = code.emit_choice(Expr::Const(1));
    let failure = code.new_label();
    let end = code.new_label();
    code.branch(fails.clone(), failure);
    emit_rmw(code, *events, address, old, Some(passes), new);
    code.jump(end);
    code.place_label(failure);
    code.emit(Op::Load {
        into: old,
        access: address.access(events.failed_read_tags),
    });
    let would_write = match strength {
        CasStrength::Strong => passes(old.into()),
        // A weak compare-and-exchange may fail spuriously, which is recorded as a declined choice.
        CasStrength::Weak => code.emit_choice(passes(old.into())),
    };
    code.emit(Op::Require(would_write.equals_zero()));
    code.place_label(end);
    RmwOutcome {
        value_read: old,
        has_written: fails.equals_zero().with_dependency_on(old),
    }
}

fn emit_is_locked(code: &mut ThreadCodeBuilder, address: &Pointer) -> Expr {
    let value = code.allocate_scratch();
    let is_taken = code.emit_choice(Expr::Const(1));
    for (tag, seen) in [(Tag::ReadLocked, 1), (Tag::ReadUnlocked, 0)] {
        code.emit_if(is_taken.clone().equals(seen), |code| {
            code.emit(Op::Load {
                into: value,
                access: address.access(Tags::from(tag)),
            });
            code.emit(Op::Require(Expr::from(value).equals(seen)));
        });
    }
    value.into()
}
