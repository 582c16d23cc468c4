//! Models DSTM, from section 3.3 of "Model Checking Transactional Memories".

use crate::stm::{Algorithm, Command, Response, Variables};

/// The DSTM algorithm with invisible reads. A writer takes a variable from its owner, which then
/// aborts.
#[derive(Clone, Copy, Debug)]
pub struct Dstm;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Status {
    #[default]
    Valid,
    /// Another transaction has committed a write of a variable that this transaction read.
    Invalid,
    /// Another transaction has taken ownership of a variable that this transaction owned.
    Aborted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Transaction {
    status: Status,
    reads: Variables,
    owned_variables: Variables,
}

impl Algorithm for Dstm {
    type State = Transaction;

    fn step(
        &self,
        command: Command,
        own: &mut Transaction,
        others: &mut [Transaction],
    ) -> Response {
        match (command, own.status) {
            (_, Status::Aborted) => Response::Abort,
            (Command::Read(variable) | Command::Write(variable), _)
                if own.owned_variables.contains(variable) =>
            {
                Response::Done
            }
            (Command::Write(variable), _) => {
                own.owned_variables.insert(variable);
                for owner in others
                    .iter_mut()
                    .filter(|other| other.owned_variables.contains(variable))
                {
                    *owner = Transaction {
                        status: Status::Aborted,
                        ..Transaction::default()
                    };
                }
                Response::Working("own", Some(variable))
            }
            (_, Status::Invalid) => Response::Abort,
            (Command::Read(variable), Status::Valid) => {
                own.reads.insert(variable);
                Response::Done
            }
            (Command::Commit, Status::Valid) => {
                for reader in others
                    .iter_mut()
                    .filter(|other| other.reads.meets(own.owned_variables))
                {
                    reader.status = Status::Invalid;
                }
                Response::Done
            }
        }
    }
}
