//! What a user or a model says about the executions that a program has.
//!
//! Two unfoldings of one program with equal settings are equal.

use crate::execution::{Kind, ThreadId};
use crate::program::AddressFlow;
use crate::program::{Declaration, Program};

/// What becomes of the laps in which a loop only waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Waiting {
    /// They count against the bound like any other, as in herd.
    Unrolled,
    Skipped,
    /// One in a row is kept, since a flag of the model may be about its reads.
    KeptOnce,
    /// They count against the bound, since an axiom may need them, but hangs are still found.
    Kept,
}

/// The settings that decide which executions a program has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unfolding {
    /// How many times each backward jump may be taken.
    pub unroll: u32,
    /// The threads that have another bound than that.
    pub unroll_of: Vec<(ThreadId, u32)>,
    pub waiting: Waiting,
    pub spontaneous_aborts: bool,
    /// Whether an abort ends the whole nest of transactions, and a fault inside one aborts it.
    pub hardware_transactions: bool,
    /// Whether transactions run as if under one lock, as those of C do.
    pub transactions_take_turns: bool,
    /// For the transactions that declare no kind.
    pub default_kind: Option<Kind>,
    /// Kinds by transaction name, which override declarations.
    pub named_kinds: Vec<(String, Kind)>,
    /// Overrides all the others.
    pub forced_kind: Option<Kind>,
    /// Whether every execution is wanted, or only every final state. See [`super::unfold`].
    pub every_execution: bool,
    /// Whether executions under way count too: a thread may halt before any effect, and a
    /// transaction that is then live may take either fate. They have no final states, and serve to
    /// find the cuts that can be reached.
    pub prefixes: bool,
    pub address_flow: AddressFlow,
    /// Whether a value may be a mere copy of itself, as long as nothing looks at it. Any number
    /// would do for it, so the execution is as real as the model says.
    pub copies_may_circle: bool,
    /// Whether an access is doubtful wherever it leaves what the test declares, as it is in C.
    pub needs_declarations: bool,
    /// Whether the model asks for the boundaries of transactions, as events.
    pub boundaries: bool,
    /// Whether it asks for `Link::Suspension`.
    pub suspensions: bool,
    /// Whether it asks for the events of registers and branches.
    pub internal_events: bool,
    /// Whether a plain access may be misaligned. Its possible addresses are only a bound, so this
    /// would cut memory into bytes for tests that never need it.
    pub misaligned: bool,
}

impl Unfolding {
    pub fn bound_of(&self, thread: ThreadId) -> u32 {
        let own = self.unroll_of.iter().find(|&&(other, _)| other == thread);
        own.map_or(self.unroll, |&(_, bound)| bound)
    }

    pub fn kind_of(&self, transaction: &Declaration, program: &Program) -> Kind {
        let named = self
            .named_kinds
            .iter()
            .rfind(|(name, _)| *name == transaction.name);
        self.forced_kind
            .or(named.map(|&(_, kind)| kind))
            .or(transaction.kind)
            .or(self.default_kind)
            .unwrap_or(program.default_kind)
    }
}

impl Default for Unfolding {
    fn default() -> Self {
        Self {
            unroll: 2,
            unroll_of: Vec::new(),
            waiting: Waiting::Skipped,
            spontaneous_aborts: true,
            hardware_transactions: false,
            transactions_take_turns: false,
            default_kind: None,
            named_kinds: Vec::new(),
            forced_kind: None,
            every_execution: true,
            prefixes: false,
            address_flow: AddressFlow::Founded,
            copies_may_circle: false,
            needs_declarations: false,
            boundaries: false,
            suspensions: false,
            internal_events: false,
            misaligned: false,
        }
    }
}
