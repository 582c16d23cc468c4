//! Warns of jumps on condition flags that no instruction of their thread sets.
//!
//! Such flags start clear, as in herd. A processor does not guarantee that, and the test's author
//! may wrongly believe that some instruction sets them.

use std::ops::Range;

use crate::base::error::Warning;
use crate::base::id::Id;
use crate::base::relation::BitSet;
use crate::program::{Op, Thread};

const UNSET_FLAGS_MESSAGE: &str =
    "this tests condition flags that no instruction sets; they are taken as clear";

/// Returns a warning, and sets `thread.tests_unset_flags`, if `thread` branches on condition flags
/// that it never sets. `flags` is the range of the flags' register numbers.
pub(super) fn check_for_unset_flags(thread: &mut Thread, flags: Range<usize>) -> Option<Warning> {
    let mut set = BitSet::default();
    for target in thread
        .ops
        .iter()
        .filter_map(|(op, _)| op.destination_register())
    {
        if flags.contains(&target.index()) {
            set.insert(target.index());
        }
    }

    let tests_unset_flags = |op: &Op| {
        let Op::Branch { when, .. } = op else {
            return false;
        };
        let mut operands = BitSet::default();
        when.collect_read_registers(&mut operands);
        let mut tested = operands.iter().filter(|own| flags.contains(own)).peekable();
        tested.peek().is_some() && !tested.any(|flag| set.contains(flag))
    };
    let &(_, span) = thread.ops.iter().find(|(op, _)| tests_unset_flags(op))?;
    thread.tests_unset_flags = true;
    Some(Warning::new(span, UNSET_FLAGS_MESSAGE))
}
