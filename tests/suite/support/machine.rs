//! Interprets section 7 of the paper as an operational machine on sequentially consistent memory,
//! without using relations.
//!
//! Each transaction's fate is guessed first, and a run that contradicts the guess is dropped.
//! Threads take turns. A transaction is interrupted by an outside access that it must be atomic
//! against, and may not access memory after that.

use std::collections::{BTreeSet, HashSet};

use super::transactional::{Kind, LOCATIONS, OBSERVED_REGISTERS, Program, REGISTERS, Statement};

/// The value that identifies transaction 0 in a register. Later transactions count up from this
/// value.
const FIRST_IDENTIFIER: u64 = 1000;

/// The degree to which an event, or a value that an event read, is rolled back. No information may
/// flow from a higher degree to a lower one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Rollback {
    #[default]
    None,
    Aborted,
    Undone,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Value {
    number: u64,
    rollback: Rollback,
}

/// A transaction's progress: it has not accessed memory yet, has begun to, or has since been
/// interrupted by an outside access.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    Idle,
    Accessing,
    Interrupted,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Transaction {
    parent: Option<usize>,
    kind: Kind,
    phase: Phase,
    committers: BTreeSet<usize>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Write {
    location: usize,
    number: u64,
    /// The innermost transaction around the write that aborts in its own right, and not just
    /// because an ancestor aborts.
    scope: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Task<'p> {
    Run(&'p Statement),
    /// Marks the end of a block of code that runs inside a transaction.
    End {
        transaction: usize,
        commits: bool,
        then: &'p [Statement],
        otherwise: &'p [Statement],
    },
}

/// A register's earlier value, which is restored if the undoable transaction `saved_by` aborts.
#[derive(Clone, PartialEq, Eq, Hash)]
struct SavedRegister {
    saved_by: usize,
    register: usize,
    before: Value,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Thread<'p> {
    /// The thread's remaining work, as a stack with the next task at the end.
    tasks: Vec<Task<'p>>,
    registers: [Value; REGISTERS.len()],
    saved: Vec<SavedRegister>,
    known_aborts: BTreeSet<usize>,
    /// The highest degree of rollback among the values that the thread has branched on.
    control: Rollback,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Machine<'p> {
    /// The guessed fates, as a bit mask. Bit `n` is set if transaction `n` aborts in its own right.
    aborts: u32,
    threads: Vec<Thread<'p>>,
    transactions: Vec<Option<Transaction>>,
    writes: Vec<Write>,
    /// Pairs of a transaction and a thread that has assumed that some other thread commits the
    /// transaction.
    awaited_commits: BTreeSet<(usize, usize)>,
    /// Whether the run depends on the causal history of an undone transaction, which the machine
    /// does not compute.
    is_unsure: bool,
}

/// Returns the final states of `program` as liftmus prints them, or `None` if some run depends on
/// what an undone transaction may see.
pub fn final_states(program: &Program) -> Option<BTreeSet<String>> {
    let mut pending: Vec<Machine> = (0..1 << program.transactions)
        .map(|aborts| Machine::new(program, aborts))
        .collect();
    let mut seen = HashSet::new();
    let mut states = BTreeSet::new();
    while let Some(mut machine) = pending.pop() {
        if machine.threads.iter().all(|thread| thread.tasks.is_empty())
            && machine.confirms_guessed_fates()
        {
            states.insert(machine.final_state());
        }
        if machine.is_unsure {
            return None;
        }
        let successors = (0..machine.threads.len()).flat_map(|thread| machine.steps(thread));
        pending.extend(successors.filter(|next| seen.insert(next.clone())));
    }
    Some(states)
}

impl<'p> Thread<'p> {
    fn schedule(&mut self, block: &'p [Statement]) {
        self.tasks.extend(block.iter().rev().map(Task::Run));
    }

    fn current_transaction(&self) -> Option<usize> {
        self.tasks.iter().rev().find_map(|task| match task {
            Task::End { transaction, .. } => Some(*transaction),
            Task::Run(_) => None,
        })
    }

    /// Restores the registers that the selected transactions saved, and discards the saved values.
    fn restore(&mut self, is_selected: impl Fn(usize) -> bool) {
        for saved in self
            .saved
            .iter()
            .rev()
            .filter(|saved| is_selected(saved.saved_by))
        {
            self.registers[saved.register] = saved.before;
        }
        self.saved.retain(|saved| !is_selected(saved.saved_by));
    }
}

impl<'p> Machine<'p> {
    fn new(program: &'p Program, aborts: u32) -> Self {
        let thread = |body: &'p Vec<Statement>| {
            let mut thread = Thread::default();
            thread.schedule(body);
            thread
        };
        Self {
            aborts,
            threads: program.threads.iter().map(thread).collect(),
            transactions: vec![None; program.transactions],
            writes: (0..LOCATIONS.len())
                .map(|location| Write {
                    location,
                    number: 0,
                    scope: None,
                })
                .collect(),
            awaited_commits: BTreeSet::new(),
            is_unsure: false,
        }
    }

    fn transaction(&self, name: usize) -> &Transaction {
        self.transactions[name].as_ref().unwrap()
    }

    /// Returns the transaction `first` and its ancestors, innermost first.
    fn ancestry(&self, first: Option<usize>) -> Vec<usize> {
        std::iter::successors(first, |&name| self.transaction(name).parent).collect()
    }

    fn aborting_scope(&self, transaction: Option<usize>) -> Option<usize> {
        self.ancestry(transaction)
            .into_iter()
            .find(|&name| self.aborts >> name & 1 == 1)
    }

    fn rollback_of(&self, transaction: Option<usize>) -> Rollback {
        let is_undone = |name| {
            self.transaction(name).kind == Kind::Undoable
                && self.aborting_scope(Some(name)).is_some()
        };
        match self.aborting_scope(transaction) {
            None => Rollback::None,
            Some(_) if self.ancestry(transaction).into_iter().any(is_undone) => Rollback::Undone,
            Some(_) => Rollback::Aborted,
        }
    }

    /// Returns the machine states that one step of `thread` can lead to. A stuck or illegal step
    /// has no successor.
    fn steps(&self, thread: usize) -> Vec<Self> {
        let own = &self.threads[thread];
        let mut successors = Vec::new();
        if let Some(current) = own.current_transaction() {
            let knows = self
                .ancestry(Some(current))
                .iter()
                .any(|name| own.known_aborts.contains(name));
            if knows || self.aborting_scope(Some(current)) == Some(current) {
                successors.push(self.clone().leave_aborted(thread));
            }
            if knows {
                return successors;
            }
        }
        let mut next = self.clone();
        match next.threads[thread].tasks.pop() {
            None => {}
            Some(Task::End { commits: false, .. }) => successors.push(next),
            Some(Task::End {
                transaction, then, ..
            }) => successors.extend(next.commit(thread, transaction, then)),
            Some(Task::Run(&Statement::Load { register, location })) => {
                successors.extend(next.load(thread, register, location))
            }
            Some(Task::Run(statement)) => successors.extend(next.run(thread, statement)),
        }
        successors
    }

    fn leave_aborted(mut self, thread: usize) -> Self {
        let (aborted, otherwise) = loop {
            if let Some(Task::End {
                transaction,
                otherwise,
                ..
            }) = self.threads[thread].tasks.pop()
            {
                break (transaction, otherwise);
            }
        };
        let mut own = self.threads[thread].clone();
        own.restore(|saved_by| self.ancestry(Some(saved_by)).contains(&aborted));
        own.known_aborts.insert(aborted);
        own.schedule(otherwise);
        self.threads[thread] = own;
        self
    }

    fn commit(mut self, thread: usize, transaction: usize, then: &'p [Statement]) -> Option<Self> {
        self.transactions[transaction]
            .as_mut()?
            .committers
            .insert(thread);
        self.threads[thread]
            .saved
            .retain(|saved| saved.saved_by != transaction);
        self.threads[thread].schedule(then);
        (self.aborting_scope(Some(transaction)) != Some(transaction)).then_some(self)
    }

    fn run(mut self, thread: usize, statement: &'p Statement) -> Option<Self> {
        let current = self.threads[thread].current_transaction();
        match statement {
            Statement::Set { register, value } => self.assign(
                thread,
                *register,
                Value {
                    number: *value,
                    rollback: Rollback::None,
                },
            )?,
            Statement::Store {
                location,
                register,
                plus,
            } => {
                let value = register.map_or(Some(Value::default()), |register| {
                    self.read(thread, register)
                })?;
                if self.access(thread, value.rollback)? != Rollback::Undone {
                    self.writes.push(Write {
                        location: *location,
                        number: value.number + plus,
                        scope: self.aborting_scope(current),
                    });
                }
            }
            Statement::If { register, then } => {
                let test = self.read_for_control(thread, *register)?;
                let own = &mut self.threads[thread];
                own.control = own.control.max(test.rollback);
                own.schedule(if test.number == 0 { &[] } else { then });
            }
            Statement::Begin {
                register,
                name,
                kind,
            } => {
                self.begin(*name, *kind, current);
                self.assign(
                    thread,
                    *register,
                    Value {
                        number: FIRST_IDENTIFIER + *name as u64,
                        rollback: Rollback::None,
                    },
                )?;
            }
            Statement::Within { register, body } => {
                let transaction = self.transaction_in_register(thread, *register)?;
                self.threads[thread].tasks.push(Task::End {
                    transaction,
                    commits: false,
                    then: &[],
                    otherwise: &[],
                });
                self.threads[thread].schedule(body);
            }
            Statement::IfCommit {
                register,
                then,
                otherwise,
            } => {
                let transaction = self.transaction_in_register(thread, *register)?;
                self.threads[thread].tasks.push(Task::End {
                    transaction,
                    commits: true,
                    then,
                    otherwise,
                });
            }
            Statement::Atomic {
                name,
                kind,
                body,
                otherwise,
            } => {
                self.begin(*name, *kind, current);
                self.threads[thread].tasks.push(Task::End {
                    transaction: *name,
                    commits: true,
                    then: &[],
                    otherwise,
                });
                self.threads[thread].schedule(body);
            }
            // After `abort` the thread can only leave the transaction, which `steps` has already
            // offered. Loads are handled by `load`.
            Statement::Abort | Statement::Load { .. } => return None,
        }
        Some(self)
    }

    fn begin(&mut self, name: usize, kind: Kind, parent: Option<usize>) {
        self.transactions[name] = Some(Transaction {
            parent,
            kind,
            phase: Phase::Idle,
            committers: BTreeSet::new(),
        });
    }

    fn read_for_control(&mut self, thread: usize, register: usize) -> Option<Value> {
        let value = self.read(thread, register)?;
        if value.rollback == Rollback::Undone {
            self.is_unsure = true;
            return Some(Value {
                number: FIRST_IDENTIFIER,
                ..value
            });
        }
        Some(value)
    }

    fn transaction_in_register(&mut self, thread: usize, register: usize) -> Option<usize> {
        Some(
            self.read_for_control(thread, register)?
                .number
                .checked_sub(FIRST_IDENTIFIER)? as usize,
        )
    }

    /// Reads a register. If a transaction that the thread is now outside has saved the register,
    /// the run continues only on the assumption that another thread commits that transaction.
    fn read(&mut self, thread: usize, register: usize) -> Option<Value> {
        let own = &self.threads[thread];
        let inside = self.ancestry(own.current_transaction());
        for saved in own
            .saved
            .iter()
            .filter(|saved| saved.register == register && !inside.contains(&saved.saved_by))
        {
            self.aborting_scope(Some(saved.saved_by))
                .is_none()
                .then_some(())?;
            self.awaited_commits.insert((saved.saved_by, thread));
        }
        Some(own.registers[register])
    }

    fn assign(&mut self, thread: usize, register: usize, value: Value) -> Option<()> {
        let inside = self.ancestry(self.threads[thread].current_transaction());
        for &saved_by in inside.iter().rev() {
            let Transaction {
                kind, committers, ..
            } = self.transaction(saved_by);
            let has_saved = self.threads[thread]
                .saved
                .iter()
                .any(|saved| (saved.saved_by, saved.register) == (saved_by, register));
            if *kind == Kind::Undoable && !committers.contains(&thread) && !has_saved {
                let before = self.read(thread, register)?;
                self.threads[thread].saved.push(SavedRegister {
                    saved_by,
                    register,
                    before,
                });
            }
        }
        let own = &mut self.threads[thread];
        own.saved
            .retain(|saved| saved.register != register || inside.contains(&saved.saved_by));
        own.registers[register] = value;
        Some(())
    }

    /// Performs the bookkeeping for a memory access whose inputs are rolled back as far as
    /// `source`. Returns the access's own degree of rollback, or `None` if the access is illegal.
    fn access(&mut self, thread: usize, source: Rollback) -> Option<Rollback> {
        let current = self.threads[thread].current_transaction();
        let rollback = self.rollback_of(current);
        if rollback < source.max(self.threads[thread].control) {
            return None;
        }
        let inside = self.ancestry(current);
        if rollback == Rollback::Undone {
            // An undone access interrupts no transaction. Whether the access may follow an
            // interruption depends on its causal history.
            self.is_unsure |= inside
                .iter()
                .any(|&name| self.transaction(name).phase == Phase::Interrupted);
            return Some(rollback);
        }
        for name in 0..self.transactions.len() {
            let Some(Transaction { phase, .. }) = self.transactions[name] else {
                continue;
            };
            let is_isolated = self
                .ancestry(Some(name))
                .iter()
                .any(|&above| self.transaction(above).kind != Kind::Relaxed);
            self.transactions[name].as_mut()?.phase = match (inside.contains(&name), phase) {
                (true, Phase::Interrupted) => return None,
                (true, _) => Phase::Accessing,
                (false, Phase::Accessing) if is_isolated || current.is_some() => Phase::Interrupted,
                (false, unchanged) => unchanged,
            };
        }
        Some(rollback)
    }

    /// Returns a successor for each write that a load may read. A load sees the latest write that
    /// is not confined to an aborted transaction elsewhere. An aborted load may also see any later
    /// aborted write.
    fn load(mut self, thread: usize, register: usize, location: usize) -> Vec<Self> {
        let inside = self.ancestry(self.threads[thread].current_transaction());
        let Some(rollback) = self.access(thread, Rollback::None) else {
            return Vec::new();
        };
        let mut successors = Vec::new();
        for write in self
            .writes
            .iter()
            .rev()
            .filter(|write| write.location == location)
        {
            let is_visible = write.scope.is_none_or(|scope| inside.contains(&scope));
            if is_visible || rollback != Rollback::None {
                let mut next = self.clone();
                let is_legal = next
                    .assign(
                        thread,
                        register,
                        Value {
                            number: write.number,
                            rollback,
                        },
                    )
                    .is_some();
                successors.extend(is_legal.then_some(next));
            }
            if is_visible {
                break;
            }
        }
        successors
    }

    fn confirms_guessed_fates(&self) -> bool {
        let is_as_guessed = |(name, transaction): (usize, &Option<Transaction>)| {
            transaction
                .as_ref()
                .is_none_or(|begun| begun.committers.is_empty() == (self.aborts >> name & 1 == 1))
        };
        let has_come = |&(name, thread): &(usize, usize)| {
            self.transaction(name)
                .committers
                .iter()
                .any(|&by| by != thread)
        };
        self.transactions.iter().enumerate().all(is_as_guessed)
            && self.awaited_commits.iter().all(has_come)
    }

    fn final_state(&mut self) -> String {
        let mut items = Vec::new();
        for (number, mut thread) in self.threads.clone().into_iter().enumerate() {
            thread.restore(|saved_by| self.aborting_scope(Some(saved_by)).is_some());
            for (name, value) in REGISTERS
                .iter()
                .zip(thread.registers)
                .take(OBSERVED_REGISTERS)
            {
                self.is_unsure |= value.rollback == Rollback::Undone;
                items.push(format!("{number}:{name}={};", value.number));
            }
        }
        for (location, name) in LOCATIONS.iter().enumerate().take(2) {
            let last = self
                .writes
                .iter()
                .rfind(|write| write.location == location && write.scope.is_none());
            items.push(format!("[{name}]={};", last.unwrap().number));
        }
        for (fact, is_aborted) in [("committed", false), ("aborted", true)] {
            for (name, transaction) in self.transactions.iter().enumerate() {
                let holds = transaction.is_some()
                    && self.aborting_scope(Some(name)).is_some() == is_aborted;
                items.push(format!("{fact}(N{name})={};", u8::from(holds)));
            }
        }
        items.join(" ")
    }
}
