//! Models the sequential algorithm, from section 3.1 of "Model Checking Transactional Memories".

use crate::stm::{Algorithm, Command, Response};

/// An algorithm that runs one transaction at a time. While one runs, every other thread aborts.
#[derive(Clone, Copy, Debug)]
pub struct Sequential;

impl Algorithm for Sequential {
    /// Whether the thread is in a transaction.
    type State = bool;

    fn step(&self, _: Command, is_running: &mut bool, others: &mut [bool]) -> Response {
        if others.contains(&true) {
            return Response::Abort;
        }
        *is_running = true;
        Response::Done
    }
}
