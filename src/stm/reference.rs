//! Defines the reference automata of section 5 of "Model Checking Transactional Memories". One
//! accepts the strictly serializable traces, and the other the abort-consistent traces, in which
//! aborted and live transactions must serialize too.
//!
//! Each automaton guesses the moment at which a transaction serializes, and keeps the transaction
//! from committing if the guess was wrong. `docs/stm.md` lists where these rules differ from the
//! paper's, and why.

use std::hash::Hash;

use super::bounds::{Bounds, ExceededLimit};
use super::future_actions::FutureActions;
use super::graph::Interner;
use super::inclusion::Automaton;
use super::vocabulary::VisibleStep;
use super::{Command, Variables};

/// What a reference automaton records about one thread's current transaction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Transaction {
    has_started: bool,
    /// The transaction's position among the live transactions that have serialized, or `None` if it
    /// has not serialized yet.
    serialization_rank: Option<u8>,
    /// Whether the transaction can no longer commit.
    cannot_commit: bool,
    reads: Variables,
    writes: Variables,
    /// The variables that the transaction cannot read without contradicting the serialization point
    /// that the automaton guessed for it.
    prohibited_reads: Variables,
    /// The variables that the transaction cannot write and still commit.
    prohibited_writes: Variables,
}

impl Transaction {
    fn precedes(&self, other: &Transaction) -> bool {
        self.serialization_rank
            .is_some_and(|rank| other.serialization_rank.is_none_or(|other| rank < other))
    }

    /// Returns whether the transaction has the same position in the serialization order as `other`,
    /// and can do all that `other` can. Fewer reads also restrict other transactions less. The
    /// write sets must be equal, since reading one's own write causes no conflict.
    fn subsumes(&self, other: &Transaction) -> bool {
        let is_within = |own: Variables, others: Variables| own | others == others;
        let may_commit_too =
            !self.cannot_commit && is_within(self.prohibited_writes, other.prohibited_writes);
        self.serialization_rank == other.serialization_rank
            && self.writes == other.writes
            && self.has_started == other.has_started
            && is_within(self.reads, other.reads)
            && is_within(self.prohibited_reads, other.prohibited_reads)
            && (other.cannot_commit || may_commit_too)
    }

    fn prohibit_writes(&mut self, variables: Variables) {
        self.prohibited_writes = self.prohibited_writes | variables;
        self.cannot_commit |= self.writes.meets(self.prohibited_writes);
    }
}

/// A specification automaton, which accepts exactly the strictly serializable traces or exactly the
/// abort-consistent traces.
#[derive(Clone, Copy)]
pub(super) struct ReferenceAutomaton {
    bounds: Bounds,
    /// Whether aborted and live transactions must serialize too, as abort consistency requires.
    uncommitted_must_serialize: bool,
}

type State = Box<[Transaction]>;

impl ReferenceAutomaton {
    pub fn strict_serializability(bounds: Bounds) -> Self {
        Self {
            bounds,
            uncommitted_must_serialize: false,
        }
    }

    pub fn abort_consistency(bounds: Bounds) -> Self {
        Self {
            bounds,
            uncommitted_must_serialize: true,
        }
    }

    /// Guesses that the transaction of `thread` serializes now. Returns `None` if it has not
    /// started, or has already serialized.
    fn guess_serialization_point(&self, mut state: State, thread: usize) -> Option<State> {
        if !state[thread].has_started || state[thread].serialization_rank.is_some() {
            return None;
        }
        state[thread].serialization_rank = Some(
            state
                .iter()
                .filter(|other| other.serialization_rank.is_some())
                .count() as u8,
        );
        Some(state)
    }

    /// Returns the automaton's state after a read, write, commit or abort, or `None` if that step
    /// contradicts the serialization order guessed so far.
    fn state_after_step(
        &self,
        mut state: State,
        VisibleStep(thread, command): VisibleStep,
    ) -> Option<State> {
        let mut own = std::mem::take(&mut state[thread.index()]);
        match command {
            Some(Command::Read(variable)) if own.writes.contains(variable) => {}
            Some(Command::Read(variable)) => {
                // A read is prohibited if a transaction that serializes later has already committed
                // a write of the variable.
                if own.prohibited_reads.contains(variable) {
                    self.invalidate(&mut own)?;
                }
                own.reads.insert(variable);
            }
            Some(Command::Write(variable)) => {
                own.writes.insert(variable);
                own.cannot_commit |= own.prohibited_writes.contains(variable);
            }
            Some(Command::Commit) => self.commit(&own, &mut state)?,
            None => {}
        }
        if matches!(command, Some(Command::Read(_) | Command::Write(_))) {
            state[thread.index()] = Transaction {
                has_started: true,
                ..own
            };
            return Some(state);
        }
        if command.is_some() || self.uncommitted_must_serialize {
            // A transaction must have serialized before it ends, and the transactions serialized
            // before it must not overwrite what it has read.
            own.serialization_rank.or((!own.has_started).then_some(0))?;
            for other in state.iter_mut().filter(|other| other.precedes(&own)) {
                other.prohibit_writes(own.reads);
            }
        }
        Some(state)
    }

    /// Normalizes a state: forgets what no longer matters about transactions that cannot commit,
    /// and renumbers the positions in the serialization order consecutively.
    fn normalized(&self, mut state: State) -> State {
        for doomed in state
            .iter_mut()
            .filter(|transaction| transaction.cannot_commit)
        {
            doomed.prohibited_writes = Variables::default();
            if !self.uncommitted_must_serialize {
                *doomed = Transaction {
                    has_started: true,
                    cannot_commit: true,
                    ..Transaction::default()
                };
            }
        }
        let ranks: Vec<u8> = state
            .iter()
            .filter_map(|transaction| transaction.serialization_rank)
            .collect();
        for rank in state
            .iter_mut()
            .filter_map(|transaction| transaction.serialization_rank.as_mut())
        {
            *rank = ranks.iter().filter(|&other| other < rank).count() as u8;
        }
        state
    }

    /// Applies the commit of `own` to the other transactions. Returns `None` if the commit
    /// contradicts the serialization order that the automaton guessed.
    fn commit(&self, own: &Transaction, others: &mut State) -> Option<()> {
        if own.cannot_commit {
            return None;
        }
        for other in others {
            if other.precedes(own) {
                other.prohibited_reads = other.prohibited_reads | own.writes;
                other.prohibit_writes(own.writes);
            } else if other.reads.meets(own.writes) {
                self.invalidate(other)?;
            }
        }
        Some(())
    }

    /// Marks a transaction as unable to commit, because one of its reads contradicts the
    /// serialization order that the automaton guessed. Returns `None`, which discards the guess, if
    /// aborted transactions must serialize too.
    fn invalidate(&self, transaction: &mut Transaction) -> Option<()> {
        transaction.cannot_commit = true;
        (!self.uncommitted_must_serialize).then_some(())
    }

    pub fn count_states(&self) -> Result<usize, ExceededLimit> {
        let commands = self.bounds.possible_commands().map(Some).chain([None]);
        let letters = self.bounds.threads().flat_map(|t| {
            commands
                .clone()
                .map(move |command| Some(VisibleStep(t, command)))
        });
        let letters: Vec<_> = letters.chain([None]).collect();
        let mut states = Interner::new(self.bounds.states);
        let mut done = 0;
        states.intern(self.initial())?;
        while let Some(state) = states.values.get(done).cloned() {
            self.bounds.check_deadline()?;
            done += 1;
            for next in letters.iter().flat_map(|&letter| self.next(&state, letter)) {
                states.intern(next)?;
            }
        }
        Ok(done)
    }
}

impl Automaton for ReferenceAutomaton {
    type State = State;

    fn initial(&self) -> State {
        self.bounds
            .threads()
            .map(|_| Transaction::default())
            .collect()
    }

    fn next(&self, state: &State, letter: Option<VisibleStep>) -> Vec<State> {
        match letter {
            Some(letter) => self
                .state_after_step(state.clone(), letter)
                .map(|next| self.normalized(next))
                .into_iter()
                .collect(),
            None => (0..state.len())
                .filter_map(|thread| self.guess_serialization_point(state.clone(), thread))
                .collect(),
        }
    }

    fn restrict_to_future(&self, state: &State, future: FutureActions) -> State {
        let mut state = state.clone();
        for (own, thread) in state.iter_mut().zip(self.bounds.threads()) {
            if own.has_started && !future.may_commit(thread) {
                own.cannot_commit = true;
                if !future.may_read(thread) {
                    own.writes = Variables::default();
                    own.prohibited_reads = Variables::default();
                }
            }
        }
        self.normalized(state)
    }

    fn subsumes(wider: &State, narrower: &State) -> bool {
        let mut pairs = wider.iter().zip(narrower);
        pairs.all(|(wider, narrower)| wider.subsumes(narrower))
    }

    fn subsumption_key(state: &State) -> impl Hash {
        let place = |own: &Transaction| (own.serialization_rank, own.writes, own.has_started);
        state.iter().map(place).collect::<Vec<_>>()
    }
}
