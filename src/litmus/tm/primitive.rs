//! The operations on memory that `TM` has no words for, and that C's front end puts into its tree.

use super::operators::Operator;
use crate::execution::Tags;

/// The events of a read-modify-write.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Atomicity {
    pub read: Tags,
    pub write: Tags,
    /// Those of the read, where there is no write after all.
    pub failed_read: Tags,
    pub is_one_event: bool,
    /// It stands on either side, if the write happens.
    pub fence: Option<Tags>,
}

/// From the value read and an operand to the value written.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Combination {
    Replace,
    Apply(Operator),
    AndNot,
    Nand,
}

impl Combination {
    /// By the word that it has in the names of C's functions.
    pub fn named(word: &str) -> Option<Combination> {
        Some(Combination::Apply(match word {
            "add" => Operator::Add,
            "sub" => Operator::Sub,
            "and" => Operator::BitAnd,
            "or" => Operator::BitOr,
            "xor" => Operator::BitXor,
            _ => return None,
        }))
    }
}

/// What the value read must be like for an update to happen.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Guard {
    /// It stands in this relation to a bound.
    Compares(Operator),
    /// It has none of the bits of a mask.
    LacksBits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Yield {
    Old,
    New,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strength {
    Strong,
    /// It may fail although the values are equal.
    Weak,
}

/// The first operand of each is an address.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Primitive {
    Load(Tags),
    /// It is not ordered with the load before it.
    LoadBeside(Tags),
    /// Then the value.
    Store(Tags),
    Touch(Tags),
    /// Then the operand.
    Update(Atomicity, Combination, Yield),
    /// Then the value expected and the new one. It yields the value read.
    Exchange(Atomicity),
    /// Then what holds the value expected and gets the one read, and the new value. It yields whether
    /// it wrote.
    StandardExchange(Atomicity, Strength),
    /// Then the operand, and the bound or the mask of the guard. It yields the value read.
    UpdateIf(Atomicity, Combination, Guard),
    /// It has no operand.
    Fence(Tags),
    /// A lock holds 1 while it is taken.
    Lock(Atomicity),
    TryLock(Atomicity),
    IsLocked,
}
