//! Models optimistic concurrency control, from section 3.5 of "Model Checking Transactional
//! Memories".

use crate::stm::{Algorithm, Command, Response, Variables};

/// Optimistic concurrency control. A transaction runs unchecked, then takes a sequence number. It
/// commits if no lower number is outstanding and the values that it read are still current.
#[derive(Clone, Copy, Debug)]
pub struct Occ;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Transaction {
    /// Whether another transaction has committed a write of a variable that this transaction read.
    is_invalid: bool,
    reads: Variables,
    writes: Variables,
    /// The transaction's sequence number, if it has one, as the count of lower outstanding numbers.
    sequence_number: Option<usize>,
}

impl Algorithm for Occ {
    type State = Transaction;

    fn step(
        &self,
        command: Command,
        own: &mut Transaction,
        others: &mut [Transaction],
    ) -> Response {
        match (command, own.sequence_number) {
            (Command::Read(variable), _) if own.writes.contains(variable) => {}
            (Command::Read(variable), _) => own.reads.insert(variable),
            (Command::Write(variable), _) => own.writes.insert(variable),
            (Command::Commit, None) => {
                own.sequence_number = Some(
                    others
                        .iter()
                        .filter(|other| other.sequence_number.is_some())
                        .count(),
                );
                return Response::Working("serialize", None);
            }
            (Command::Commit, Some(place)) => {
                let later = others
                    .iter_mut()
                    .filter_map(|other| other.sequence_number.as_mut())
                    .filter(|later| **later > place);
                for later in later {
                    *later -= 1;
                }
                if place > 0 || own.is_invalid {
                    return Response::Abort;
                }
                for other in others.iter_mut() {
                    other.is_invalid |= other.reads.meets(own.writes);
                }
            }
        }
        Response::Done
    }
}
