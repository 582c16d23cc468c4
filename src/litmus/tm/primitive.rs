//! The memory operations that the C parser puts into the syntax tree, and that `TM` has no syntax
//! for.

use super::operators::Operator;
use crate::execution::Tags;

/// The tags of a read-modify-write's events, whether its read and write are one event, and any
/// fences around it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RmwEvents {
    pub read_tags: Tags,
    pub write_tags: Tags,
    /// The tags of the read when the operation fails and writes nothing.
    pub failed_read_tags: Tags,
    /// Whether the read and the write are a single event, as in C11, instead of an `rmw` pair.
    pub is_one_event: bool,
    /// The tags of the fences, if any, that come before and after a successful read-modify-write.
    pub surrounding_fence_tags: Option<Tags>,
}

/// How a read-modify-write computes the value to write from the value read and its operand.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RmwOperation {
    Replace,
    Apply(Operator),
    AndNot,
    Nand,
}

impl RmwOperation {
    /// Looks up an operation by its word in C's function names, such as `add` in
    /// `atomic_fetch_add`.
    pub fn from_c_name(word: &str) -> Option<RmwOperation> {
        Some(RmwOperation::Apply(match word {
            "add" => Operator::Add,
            "sub" => Operator::Sub,
            "and" => Operator::BitAnd,
            "or" => Operator::BitOr,
            "xor" => Operator::BitXor,
            _ => return None,
        }))
    }
}

/// The test that the value read must pass for a conditional read-modify-write to write.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RmwCondition {
    /// A comparison that must hold between the value read and a bound, as in `atomic_add_unless`.
    Compares(Operator),
    /// A test that the value read has none of the bits of a mask, as in `test_and_set_bit_lock`.
    LacksBits,
}

/// Whether an assignment or a read-modify-write yields the old or the new value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum YieldedValue {
    Old,
    New,
}

/// Whether a compare-and-exchange may fail spuriously.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CasStrength {
    Strong,
    /// The compare-and-exchange may fail even though it reads the expected value.
    Weak,
}

/// A memory operation of C or the kernel. The first operand is an address, except for `Fence`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Primitive {
    Load(Tags),
    /// A load that is not in program order with the load before it.
    UnsequencedLoad(Tags),
    /// A store, whose operands are the address and the value.
    Store(Tags),
    /// An event at an address that neither reads nor writes, as for `synchronize_srcu`.
    AddressOnlyEvent(Tags),
    /// An unconditional read-modify-write of an address with one operand.
    Update(RmwEvents, RmwOperation, YieldedValue),
    /// A compare-and-swap that yields the value read. The operands are the address, the expected
    /// value and the new value.
    CompareAndSwap(RmwEvents),
    /// A C11 compare-and-exchange, which yields whether it wrote. The operands are the address, an
    /// lvalue that holds the expected value and receives the value read, and the new value.
    CompareExchange(RmwEvents, CasStrength),
    /// A conditional read-modify-write that yields the value read. The operands are the address,
    /// the operation's argument, and the bound or mask of the condition.
    UpdateIf(RmwEvents, RmwOperation, RmwCondition),
    /// A fence, which takes no operands.
    Fence(Tags),
    /// A lock acquisition, which waits until the lock is free. A lock's location holds 1 while the
    /// lock is taken.
    Lock(RmwEvents),
    TryLock(RmwEvents),
    IsLocked,
}
