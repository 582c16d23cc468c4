//! Models two-phase locking, from section 3.2 of "Model Checking Transactional Memories".

use crate::stm::{Algorithm, Command, Response, Variables};

/// Two-phase locking. A transaction locks each variable before reading or writing it, and aborts if
/// another transaction holds the lock.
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
