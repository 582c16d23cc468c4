//! Checks a transactional memory algorithm that liftmus does not ship: the transactional mutex
//! lock.
//!
//! Any number of transactions may read. The first to write takes the one lock, and all the others
//! must then abort. Run the example with `cargo run --example own_algorithm`.

use liftmus::stm::{Algorithm, Bounds, Command, Finding, Property, Response, System, Tl2};

struct MutexLock {
    /// Whether a stale transaction aborts at its next read. Without this validation, the checker
    /// finds a counterexample.
    validates_reads: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Role {
    #[default]
    Idle,
    Reader,
    /// The transaction has read, and another transaction has since taken the write lock.
    Stale,
    Writer,
}

impl Algorithm for MutexLock {
    type State = Role;

    fn step(&self, command: Command, own: &mut Role, others: &mut [Role]) -> Response {
        match (command, *own) {
            (Command::Commit, _) | (_, Role::Writer) => {}
            (Command::Read(_), Role::Stale) if !self.validates_reads => {}
            (_, Role::Stale) => return Response::Abort,
            _ if others.contains(&Role::Writer) => return Response::Abort,
            (Command::Read(_), _) => *own = Role::Reader,
            (Command::Write(_), _) => {
                *own = Role::Writer;
                for reader in others.iter_mut().filter(|other| **other == Role::Reader) {
                    *reader = Role::Stale;
                }
            }
        }
        Response::Done
    }
}

fn show(question: &str, finding: Finding) {
    match finding {
        Finding::Holds => println!("  {question}: yes"),
        Finding::Fails(run) => println!("  {question}: no, {run}"),
        Finding::Unknown => println!("  {question}: unknown"),
    }
}

fn main() -> Result<(), liftmus::Error> {
    let bounds = Bounds::new(2, 2)?;
    for validates_reads in [true, false] {
        println!("validates_reads = {validates_reads}");
        let system = System::new(&MutexLock { validates_reads }, bounds);
        for &property in Property::ALL {
            show(property.name(), system.check(property));
        }
        show(
            "TL2 is at least as liberal",
            system.is_at_most_as_liberal_as(&System::new(&Tl2, bounds)),
        );
    }
    Ok(())
}
