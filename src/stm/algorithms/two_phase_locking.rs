//! Section 3.2.

use crate::stm::{Algorithm, Command, Response, Variables};

/// A transaction locks each variable before it reads or writes it, and aborts if another holds the
/// lock.
#[derive(Clone, Copy, Debug)]
pub struct TwoPhaseLocking;

impl Algorithm for TwoPhaseLocking {
    /// The locks that the thread holds.
    type State = Variables;

    fn step(&self, command: Command, locks: &mut Variables, others: &mut [Variables]) -> Response {
        let (Command::Read(variable) | Command::Write(variable)) = command else {
            return Response::Done;
        };
        if locks.contains(variable) {
            Response::Done
        } else if others.iter().any(|locks| locks.contains(variable)) {
            Response::Abort
        } else {
            locks.insert(variable);
            Response::Working("lock", Some(variable))
        }
    }
}
