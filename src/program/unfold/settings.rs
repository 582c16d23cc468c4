//! The settings, chosen by the user or the model, that determine which executions a program has.
//!
//! Unfolding one program twice with equal settings gives equal results.

use crate::execution::{Kind, ThreadId};
use crate::program::AddressDerivation;
use crate::program::{Program, TransactionDeclaration};

/// How the unfolding treats idle iterations: those in which a loop only waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IdleIterationPolicy {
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
    pub unroll_by_thread: Vec<(ThreadId, u32)>,
    pub idle_iteration_policy: IdleIterationPolicy,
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
    pub needs_every_execution: bool,
    /// Whether unfinished executions are included, in order to find the reachable cuts. A thread
    /// may then halt before any effect, and a transaction left live may take either fate. Such
    /// executions have no final state.
    pub includes_execution_prefixes: bool,
    pub address_flow: AddressDerivation,
    /// Whether a value may be an unchanged copy of itself, provided that nothing observes it. Any
    /// number would serve as that value, so only the model decides whether the execution is legal.
    pub allows_copy_cycles: bool,
    /// Whether an access outside the locations that the test declares is a fault, as it is in C.
    pub undeclared_access_faults: bool,
    /// Whether the model needs events for the boundaries of transactions.
    pub needs_transaction_boundaries: bool,
    /// Whether the model needs `Link::Suspension` edges.
    pub needs_suspension_links: bool,
    /// Whether the model needs events for register accesses and branches.
    pub internal_events: bool,
    /// Whether a plain access may be misaligned. This is off by default, because possible addresses
    /// are over-approximated and memory would be split into bytes for tests that never need it.
    pub allows_misaligned_accesses: bool,
}

impl UnfoldSettings {
    pub fn loop_bound_of(&self, thread: ThreadId) -> u32 {
        let own = self
            .unroll_by_thread
            .iter()
            .find(|&&(other, _)| other == thread);
        own.map_or(self.unroll, |&(_, bound)| bound)
    }

    pub fn kind_of(&self, transaction: &TransactionDeclaration, program: &Program) -> Kind {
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
            unroll_by_thread: Vec::new(),
            idle_iteration_policy: IdleIterationPolicy::Skipped,
            spontaneous_aborts: true,
            hardware_transactions: false,
            transactions_take_turns: false,
            default_kind: None,
            named_kinds: Vec::new(),
            forced_kind: None,
            needs_every_execution: true,
            includes_execution_prefixes: false,
            address_flow: AddressDerivation::Founded,
            allows_copy_cycles: false,
            undeclared_access_faults: false,
            needs_transaction_boundaries: false,
            needs_suspension_links: false,
            internal_events: false,
            allows_misaligned_accesses: false,
        }
    }
}
