//! The names by which `kinds` lines and conditions refer to transactions.

use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::program::Program;

/// Returns the default name of an unnamed transaction: `T3` for the first in thread 3, then `T3_2`,
/// and so on. `earlier` counts the thread's unnamed transactions before it.
pub(crate) fn default_transaction_name(thread: u32, earlier: usize) -> String {
    if earlier == 0 {
        format!("T{thread}")
    } else {
        format!("T{thread}_{}", earlier + 1)
    }
}

/// Fails unless `program` has a transaction called `name`.
pub(super) fn check_transaction_exists(
    program: &Program,
    name: &str,
    span: Span,
) -> ParseResult<()> {
    let known: Vec<&str> = program
        .transactions
        .iter()
        .map(|tx| tx.name.as_str())
        .collect();
    if known.contains(&name) {
        return Ok(());
    }
    let help = if known.is_empty() {
        "this test has no transactions".into()
    } else {
        format!("this test has {}", known.join(", "))
    };
    Err(Diagnostic::invalid(span, format!("there is no transaction named `{name}`")).help(help))
}
