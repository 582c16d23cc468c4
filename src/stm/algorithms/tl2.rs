//! Models TL2 and its broken variant, from sections 3.4 and 5.3 of "Model Checking Transactional
//! Memories".

use crate::stm::{Algorithm, Command, Response, Variables};

/// The TL2 algorithm, with invalidation in place of version numbers. To commit, a transaction locks
/// its write set, validates its read set, and checks that no other has locked its read set.
#[derive(Clone, Copy, Debug)]
pub struct Tl2;

/// A broken variant of TL2 that validates its read set before it locks its write set.
#[derive(Clone, Copy, Debug)]
pub struct BrokenTl2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Status {
    #[default]
    Valid,
    Invalid,
    Validated,
    ReadyToCommit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Transaction {
    status: Status,
    reads: Variables,
    writes: Variables,
    locks: Variables,
}

/// A function that takes one step of a phase of a commit, or returns `None` if the phase is over.
type CommitPhase = fn(&mut Transaction, &[Transaction]) -> Option<Response>;

/// A variant of TL2: the order of its commit phases, and its rule for invalidating readers.
struct Tl2Variant {
    phases: [CommitPhase; 3],
    /// Decides whether a transaction becomes invalid when another commits a write of a variable
    /// that it has read.
    is_invalidated: fn(&Transaction) -> bool,
}

/// Returns whether a transaction is invalidated when another commits a write of a variable that it
/// has read. A transaction that has validated and is still taking locks is not, because locking
/// does not check validity.
fn notices_conflicting_commit(transaction: &Transaction) -> bool {
    transaction.status != Status::Validated || transaction.locks == transaction.writes
}

impl Algorithm for Tl2 {
    type State = Transaction;

    fn step(
        &self,
        command: Command,
        own: &mut Transaction,
        others: &mut [Transaction],
    ) -> Response {
        Tl2Variant {
            phases: [lock, validate, check_locks],
            is_invalidated: notices_conflicting_commit,
        }
        .step(command, own, others)
    }
}

impl Algorithm for BrokenTl2 {
    type State = Transaction;

    fn step(
        &self,
        command: Command,
        own: &mut Transaction,
        others: &mut [Transaction],
    ) -> Response {
        Tl2Variant {
            phases: [validate, lock, check_locks],
            is_invalidated: notices_conflicting_commit,
        }
        .step(command, own, others)
    }
}

impl Algorithm for Tl2Variant {
    type State = Transaction;

    fn step(
        &self,
        command: Command,
        own: &mut Transaction,
        others: &mut [Transaction],
    ) -> Response {
        match command {
            Command::Read(variable) if own.writes.contains(variable) => {}
            Command::Read(_) if own.status == Status::Invalid => return Response::Abort,
            Command::Read(variable) => own.reads.insert(variable),
            Command::Write(variable) => own.writes.insert(variable),
            Command::Commit => {
                if let Some(response) = self.phases.iter().find_map(|phase| phase(own, others)) {
                    return response;
                }
                let readers = others
                    .iter_mut()
                    .filter(|other| other.reads.meets(own.writes) && (self.is_invalidated)(other));
                for reader in readers {
                    reader.status = Status::Invalid;
                }
            }
        }
        Response::Done
    }
}

fn lock(own: &mut Transaction, others: &[Transaction]) -> Option<Response> {
    let variable = own
        .writes
        .iter()
        .find(|&variable| !own.locks.contains(variable))?;
    own.locks.insert(variable);
    let is_taken = others.iter().any(|other| other.locks.contains(variable));
    Some(if is_taken {
        Response::Abort
    } else {
        Response::Working("lock", Some(variable))
    })
}

fn validate(own: &mut Transaction, _: &[Transaction]) -> Option<Response> {
    match own.status {
        Status::Invalid => Some(Response::Abort),
        Status::Valid => {
            own.status = Status::Validated;
            Some(Response::Working("validate", None))
        }
        Status::Validated | Status::ReadyToCommit => None,
    }
}

fn check_locks(own: &mut Transaction, others: &[Transaction]) -> Option<Response> {
    if std::mem::replace(&mut own.status, Status::ReadyToCommit) == Status::ReadyToCommit {
        return None;
    }
    let is_locked = others.iter().any(|other| other.locks.meets(own.reads));
    Some(if is_locked {
        Response::Abort
    } else {
        Response::Working("chklock", None)
    })
}

/// "Model Checking Transactional Memories" gives TL2's invalidation rule only informally. These
/// tests show that neither simpler reading of the rule agrees with both of its results: that TL2 is
/// safe, and that the broken variant is not.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::stm::{Bounds, Finding, Property, System};

    fn check(rules: Tl2Variant) -> Finding {
        System::new(&rules, Bounds::new(2, 2).unwrap()).check(Property::StrictSerializability)
    }

    #[test]
    fn if_every_commit_is_noticed_then_validating_first_does_no_harm() {
        assert_eq!(
            check(Tl2Variant {
                phases: [validate, lock, check_locks],
                is_invalidated: |_| true
            }),
            Finding::Holds
        );
    }

    #[test]
    fn if_validation_is_final_then_tl2_itself_has_write_skew() {
        let rules = Tl2Variant {
            phases: [lock, validate, check_locks],
            is_invalidated: |own| own.status == Status::Valid,
        };
        let Finding::Fails(run) = check(rules) else {
            panic!("no counterexample")
        };
        assert_eq!(run.word().to_string(), "r1(x) w1(y) w2(x) r2(y) c2 c1");
    }
}
