//! Parses `TM` text into the tree of `ast`. The parser does not tell registers from locations.
//!
//! A keyword is not reserved where it could be a name: `return = 1;` assigns a register.

mod expression;
mod file;
mod statement;

pub(crate) use expression::{
    binary_expression, take_binary_operator, take_compound_assignment, take_increment,
    take_postfix_increment,
};
pub(crate) use file::{Language, ParsedFile, ThreadRange};
pub(crate) use statement::thread_heading;
