//! The ids that connect the parts of a program, and the numbers that represent code addresses and
//! transactions in its registers.
//!
//! A value denotes a label or a transaction only because it lies in the range reserved for labels
//! or transactions, so no operation needs to know what its operands denote.

use crate::base::id::{Id, id_type};
use crate::base::limits;
use crate::execution::{ThreadId, TxId};

id_type!(
    /// The index of a register within its thread.
    Reg
);
id_type!(
    /// A jump target within a thread, as an index into `Thread::label_targets`.
    Label
);
id_type!(
    /// The index of a transaction's declaration in the source. A loop may run one declaration many
    /// times.
    DeclId
);
id_type!(
    /// The index of an event among all those that a program may execute. A particular execution may
    /// or may not contain the event.
    EventId
);

/// The first code address. Code addresses and transaction identifiers are far from the numbers that
/// tests compute with, and below 2^31 so that they fit 32-bit registers.
const FIRST_CODE_ADDRESS: u64 = 0x5c30_0000;
const FIRST_TRANSACTION_IDENTIFIER: u64 = 0x7a51_0000;
const TRANSACTION_IDENTIFIER_STRIDE: u64 = 40;

pub(crate) fn code_address(thread: ThreadId, instruction: usize) -> u64 {
    FIRST_CODE_ADDRESS + (u64::from(thread.0) << 19) + 4 * instruction as u64
}

/// Returns the value that identifies `tx` in a register. The transactions of an `EXEC` test are
/// numbered in the order of their declarations.
pub(crate) fn transaction_identifier(tx: TxId) -> u64 {
    FIRST_TRANSACTION_IDENTIFIER + TRANSACTION_IDENTIFIER_STRIDE * u64::from(tx.0)
}

/// Returns the transaction that `value` would identify. That transaction need not exist.
pub(super) fn transaction_from_identifier(value: u64) -> Option<TxId> {
    let offset = value
        .checked_sub(FIRST_TRANSACTION_IDENTIFIER)
        .filter(|offset| offset % TRANSACTION_IDENTIFIER_STRIDE == 0)?;
    let index = offset / TRANSACTION_IDENTIFIER_STRIDE;
    (index < limits::TRANSACTIONS as u64).then(|| TxId::new(index as usize))
}
