//! The settings, chosen by the user or the model, that determine which executions a program has.
//!
//! Unfolding one program twice with equal settings gives equal results.

use crate::execution::{Kind, ThreadId};
use crate::program::AddressFlow;
use crate::program::{Declaration, Program};

/// How the unfolding treats idle iterations: those in which a loop only waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Waiting {
    /// Idle iterations count against the loop bound like any others, as in herd.
    Unrolled,
    /// A path stops after an idle iteration, because a shorter path reaches the same final states.
    Skipped,
    /// One idle iteration in a row is kept, because a flag of the model may concern its reads.
    KeptOnce,
    /// Idle iterations count against the loop bound, because an axiom may need them, but hangs are
    /// still detected.
    Kept,
}

/// The settings that determine which executions a program has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct UnfoldSettings {
    /// The loop bound: the number of times that each backward jump may be taken.
    pub unroll: u32,
    /// Whether the user has set `unroll`. If not, an engine that needs no bound may ignore it.
    pub is_bound_given: bool,
    /// The threads whose loop bound overrides `unroll`, each with its own bound.
    pub unroll_of: Vec<(ThreadId, u32)>,
    pub waiting: Waiting,
    /// Whether a transaction may abort without the program asking it to.
    pub spontaneous_aborts: bool,
    /// Whether transactions behave as in hardware: an abort ends all the enclosing transactions
    /// too, and a fault inside a transaction aborts it.
    pub hardware_transactions: bool,
    /// Whether transactions run as if they held one global lock, as C's transactions do.
    pub transactions_take_turns: bool,
    /// The kind given to transactions that declare no kind, if it overrides the program's default.
    pub default_kind: Option<Kind>,
    /// The kinds given to transactions by name. They override the kinds that the test declares.
    pub named_kinds: Vec<(String, Kind)>,
    /// The kind that is forced on every transaction, if any. It overrides all other sources of
    /// kinds.
    pub forced_kind: Option<Kind>,
    /// Whether the caller needs every execution, rather than only every final state. See
    /// [`super::unfold`].
    pub every_execution: bool,
    /// Whether unfinished executions are included, in order to find the reachable cuts. A thread
    /// may then halt before any effect, and a transaction left live may take either fate. Such
    /// executions have no final state.
    pub prefixes: bool,
    pub address_flow: AddressFlow,
    /// Whether a value may be an unchanged copy of itself, provided that nothing observes it. Any
    /// number would serve as that value, so only the model decides whether the execution is legal.
    pub allows_copy_cycles: bool,
    /// Whether an access outside the locations that the test declares is a fault, as it is in C.
    pub needs_declarations: bool,
    /// Whether the model needs events for the boundaries of transactions.
    pub boundaries: bool,
    /// Whether the model needs `Link::Suspension` edges.
    pub suspensions: bool,
    /// Whether the model needs events for register accesses and branches.
    pub internal_events: bool,
    /// Whether a plain access may be misaligned. This is off by default, because possible addresses
    /// are over-approximated and memory would be split into bytes for tests that never need it.
    pub misaligned: bool,
}

impl UnfoldSettings {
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

impl Default for UnfoldSettings {
    fn default() -> Self {
        Self {
            unroll: 2,
            is_bound_given: false,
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
            allows_copy_cycles: false,
            needs_declarations: false,
            boundaries: false,
            suspensions: false,
            internal_events: false,
            misaligned: false,
        }
    }
}
