//! The ids that tie a program's parts together, and the numbers that stand for code and
//! transactions in its registers.
//!
//! A value means a label or a transaction only by lying in that range, so no operation needs to
//! know what its operands stand for.

use crate::base::id::{Id, id_type};
use crate::base::limits;
use crate::execution::{ThreadId, TxId};

id_type!(Reg);
id_type!(Label);
id_type!(
    /// A transaction as the source writes it.
    DeclId
);
id_type!(
    /// An event of the pre-execution, which an execution may or may not have.
    EventId
);

/// Addresses and identifiers are ordinary numbers, far from those that tests compute with and below
/// 2^31, so that they survive 32-bit registers.
const CODE_BASE: u64 = 0x5c30_0000;
const TRANSACTION_BASE: u64 = 0x7a51_0000;
const TRANSACTION_STRIDE: u64 = 40;

pub(crate) fn code_address(thread: ThreadId, instruction: usize) -> u64 {
    CODE_BASE + (u64::from(thread.0) << 19) + 4 * instruction as u64
}

/// The value that stands for a transaction in a register. Given transactions are numbered as they
/// are declared.
pub(crate) fn transaction_value(tx: TxId) -> u64 {
    TRANSACTION_BASE + TRANSACTION_STRIDE * u64::from(tx.0)
}

pub(super) fn transaction_of(value: u64) -> Option<TxId> {
    let offset = value
        .checked_sub(TRANSACTION_BASE)
        .filter(|offset| offset % TRANSACTION_STRIDE == 0)?;
    let index = offset / TRANSACTION_STRIDE;
    (index < limits::TRANSACTIONS as u64).then(|| TxId::new(index as usize))
}
