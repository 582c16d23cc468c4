//! The reference automata of section 5: their words are the strictly serializable, or the abort
//! consistent ones.
//!
//! Each guesses the moment at which a transaction serializes, and keeps it from committing if the
//! guess was wrong. `docs/stm.md` lists where these rules differ from the printed ones, and why.

use std::hash::Hash;

use super::bounds::{Bounds, Limit};
use super::future_actions::FutureActions;
use super::graph::Interner;
use super::inclusion::Automaton;
use super::vocabulary::Letter;
use super::{Command, Variables};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Transaction {
    has_started: bool,
    /// Its place among the live transactions that have serialized.
    rank: Option<u8>,
    /// It can no longer commit.
    is_invalid: bool,
    reads: Variables,
    writes: Variables,
    prohibited_reads: Variables,
    prohibited_writes: Variables,
}

impl Transaction {
    fn precedes(&self, other: &Transaction) -> bool {
        self.rank
            .is_some_and(|rank| other.rank.is_none_or(|other| rank < other))
    }

    /// In the same place, and with no more to keep it from going on. Fewer reads also bind the
    /// others less; fewer writes would not do, since a write makes a read of its variable harmless.
    fn covers(&self, other: &Transaction) -> bool {
        let is_within = |own: Variables, others: Variables| own | others == others;
        let may_commit_too =
            !self.is_invalid && is_within(self.prohibited_writes, other.prohibited_writes);
        self.rank == other.rank
            && self.writes == other.writes
            && self.has_started == other.has_started
            && is_within(self.reads, other.reads)
            && is_within(self.prohibited_reads, other.prohibited_reads)
            && (other.is_invalid || may_commit_too)
    }

    fn prohibit_writes(&mut self, variables: Variables) {
        self.prohibited_writes = self.prohibited_writes | variables;
        self.is_invalid |= self.writes.meets(self.prohibited_writes);
    }
}

#[derive(Clone, Copy)]
pub(super) struct ReferenceAutomaton {
    bounds: Bounds,
    /// Whether the transactions that never commit must serialize too.
    checks_uncommitted: bool,
}

type State = Box<[Transaction]>;

impl ReferenceAutomaton {
    pub fn strict_serializability(bounds: Bounds) -> Self {
        Self {
            bounds,
            checks_uncommitted: false,
        }
    }

    pub fn abort_consistency(bounds: Bounds) -> Self {
        Self {
            bounds,
            checks_uncommitted: true,
        }
    }

    fn serialize(&self, mut state: State, thread: usize) -> Option<State> {
        if !state[thread].has_started || state[thread].rank.is_some() {
            return None;
        }
        state[thread].rank = Some(state.iter().filter(|other| other.rank.is_some()).count() as u8);
        Some(state)
    }

    fn after_letter(&self, mut state: State, Letter(thread, command): Letter) -> Option<State> {
        let mut own = std::mem::take(&mut state[thread.index()]);
        match command {
            Some(Command::Read(variable)) if own.writes.contains(variable) => {}
            Some(Command::Read(variable)) => {
                // A transaction that serializes later has already committed a write of it.
                if own.prohibited_reads.contains(variable) {
                    self.invalidate(&mut own)?;
                }
                own.reads.insert(variable);
            }
            Some(Command::Write(variable)) => {
                own.writes.insert(variable);
                own.is_invalid |= own.prohibited_writes.contains(variable);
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
        if command.is_some() || self.checks_uncommitted {
            // It ends in its place, and those before it must not overwrite what it has read.
            own.rank.or((!own.has_started).then_some(0))?;
            for other in state.iter_mut().filter(|other| other.precedes(&own)) {
                other.prohibit_writes(own.reads);
            }
        }
        Some(state)
    }

    /// Forgets what can no longer matter, and closes the gaps between the ranks.
    fn simplified(&self, mut state: State) -> State {
        for doomed in state
            .iter_mut()
            .filter(|transaction| transaction.is_invalid)
        {
            doomed.prohibited_writes = Variables::default();
            if !self.checks_uncommitted {
                *doomed = Transaction {
                    has_started: true,
                    is_invalid: true,
                    ..Transaction::default()
                };
            }
        }
        let ranks: Vec<u8> = state
            .iter()
            .filter_map(|transaction| transaction.rank)
            .collect();
        for rank in state
            .iter_mut()
            .filter_map(|transaction| transaction.rank.as_mut())
        {
            *rank = ranks.iter().filter(|&other| other < rank).count() as u8;
        }
        state
    }

    fn commit(&self, own: &Transaction, others: &mut State) -> Option<()> {
        if own.is_invalid {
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

    /// One of its reads does not fit the guess. That is the end of the guess, unless it may still
    /// abort unjudged.
    fn invalidate(&self, transaction: &mut Transaction) -> Option<()> {
        transaction.is_invalid = true;
        (!self.checks_uncommitted).then_some(())
    }

    pub fn count_states(&self) -> Result<usize, Limit> {
        let commands = self.bounds.commands().map(Some).chain([None]);
        let letters = self.bounds.threads().flat_map(|t| {
            commands
                .clone()
                .map(move |command| Some(Letter(t, command)))
        });
        let letters: Vec<_> = letters.chain([None]).collect();
        let mut states = Interner::new(self.bounds.states);
        let mut done = 0;
        states.intern(self.initial())?;
        while let Some(state) = states.values.get(done).cloned() {
            self.bounds.check_time()?;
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

    fn next(&self, state: &State, letter: Option<Letter>) -> Vec<State> {
        match letter {
            Some(letter) => self
                .after_letter(state.clone(), letter)
                .map(|next| self.simplified(next))
                .into_iter()
                .collect(),
            None => (0..state.len())
                .filter_map(|thread| self.serialize(state.clone(), thread))
                .collect(),
        }
    }

    fn restrict_to_future(&self, state: &State, future: FutureActions) -> State {
        let mut state = state.clone();
        for (own, thread) in state.iter_mut().zip(self.bounds.threads()) {
            if own.has_started && !future.may_commit(thread) {
                own.is_invalid = true;
                if !future.may_read(thread) {
                    own.writes = Variables::default();
                    own.prohibited_reads = Variables::default();
                }
            }
        }
        self.simplified(state)
    }

    fn covers(wider: &State, narrower: &State) -> bool {
        let mut pairs = wider.iter().zip(narrower);
        pairs.all(|(wider, narrower)| wider.covers(narrower))
    }

    fn class(state: &State) -> impl Hash {
        let place = |own: &Transaction| (own.rank, own.writes, own.has_started);
        state.iter().map(place).collect::<Vec<_>>()
    }
}
