//! The grammar of `TM`, from text to the tree of `ast`. It does not tell registers from locations.
//!
//! No word is reserved that a name could be taken for: `return = 1;` assigns a register.

mod expression;
mod file;
mod statement;

pub(crate) use expression::{binary, compound_assignment, increment, infix, postfix_increment};
pub(crate) use file::{File, Manner, Threads};
pub(crate) use statement::thread_heading;
