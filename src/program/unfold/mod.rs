//! Symbolic execution of a program into one pre-execution.
//!
//! Paths are merged wherever they meet, so the result grows with the length of the unrolled code
//! and not with the number of its paths.

mod cells;
mod fates;
mod hardware;
mod observe;
mod position;
mod rollback;
mod state;
mod symmetry;
mod thread;
mod transactions;

use std::mem::take;

use super::pre_execution::GuardedAccess;
use super::term::Terms;
use super::{AddressFlow, Cond, Memory, PreExecution, Program, Term, Trap, TrapKind, ValueSets};
use crate::base::error::{Diagnostic, Parsed, Warning};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{AccessId, Kind, Link, ThreadId};
use transactions::Ledger;

/// The settings that decide which executions a program has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unfolding {
    /// How many times each backward jump may be taken.
    pub unroll: u32,
    pub spontaneous_aborts: bool,
    /// For the transactions that declare no kind.
    pub default_kind: Option<Kind>,
    /// Kinds by transaction name, which override declarations.
    pub named_kinds: Vec<(String, Kind)>,
    /// Overrides all the others.
    pub forced_kind: Option<Kind>,
    /// Whether every execution is wanted, or only every final state. See [`unfold`].
    pub every_execution: bool,
    /// Whether executions under way count too: a thread may halt before any effect, and a
    /// transaction that is then live may take either fate. They have no final states, and serve to
    /// find the cuts that can be reached.
    pub prefixes: bool,
    pub address_flow: AddressFlow,
    /// Whether the model asks for the boundaries of transactions, as events.
    pub boundaries: bool,
    /// Whether it asks for [`Link::Suspension`].
    pub suspensions: bool,
}

impl Default for Unfolding {
    fn default() -> Self {
        Self {
            unroll: 2,
            spontaneous_aborts: true,
            default_kind: None,
            named_kinds: Vec::new(),
            forced_kind: None,
            every_execution: true,
            prefixes: false,
            address_flow: AddressFlow::Founded,
            boundaries: false,
            suspensions: false,
        }
    }
}

struct PendingLink {
    link: Link,
    from: AccessId,
    to: AccessId,
    cond: Cond,
    /// For a control dependency, the transaction that its branch ran in.
    branch_in: Term,
}

struct Unfolder<'a> {
    program: &'a Program,
    settings: &'a Unfolding,
    terms: Terms,
    accesses: IdVec<AccessId, GuardedAccess>,
    links: Vec<PendingLink>,
    decisions: Vec<Cond>,
    constraints: Vec<Cond>,
    traps: Vec<Trap>,
    /// Each access that runs while a transaction is suspended, with that transaction.
    suspended: Vec<(AccessId, Term)>,
    warnings: Vec<Warning>,
    ledger: Ledger,
    steps: usize,
    /// Whether an abort point was left out, and whether the progress of an aborted transaction can
    /// be seen.
    skipped_aborts: bool,
    progress_shows: bool,
    followed: &'a FollowedLoops,
    /// Whether some loop has been followed past the bound.
    has_counted: bool,
}

/// A loop, by its backward jump.
#[derive(Clone, Copy, PartialEq, Eq)]
struct LoopId {
    thread: ThreadId,
    jump: usize,
}

/// The loops that are followed past the bound while constants decide them.
enum FollowedLoops {
    AllBut(Vec<LoopId>),
    None,
}

impl FollowedLoops {
    fn includes(&self, wanted: LoopId) -> bool {
        matches!(self, FollowedLoops::AllBut(excluded) if !excluded.contains(&wanted))
    }
}

/// A loop that constants decide is followed to its end. If it has none within the limits, it is cut
/// like any other.
///
/// An undoable transaction that aborts is absent from clause 1 and leaves no register changed. So
/// unless something else shows how far it got, aborting them all before their first access reaches
/// the same final states under any model. Where not every execution is wanted, the later abort
/// points are left out.
pub(crate) fn unfold(program: &Program, settings: &Unfolding) -> Parsed<PreExecution> {
    let mut settings = settings.clone();
    let mut followed = FollowedLoops::AllBut(Vec::new());
    loop {
        let mut unfolder = Unfolder::new(program, &settings, &followed);
        let attempt = unfolder.attempt();
        let has_counted = unfolder.has_counted;
        match (attempt, &mut followed) {
            (Ok(pre), _) => return Ok(pre),
            (Err(Setback::ProgressShows), _) => settings.every_execution = true,
            (Err(Setback::Endless(endless)), FollowedLoops::AllBut(excluded))
                if excluded.len() < MOST_ENDLESS =>
            {
                excluded.push(endless);
            }
            (Err(Setback::Refused(error)), _) if !has_counted => return Err(error),
            (Err(_), _) => followed = FollowedLoops::None,
        }
    }
}

/// After this many fresh starts for endless loops, no loop is followed.
const MOST_ENDLESS: usize = 8;

/// Why an attempt gave no pre-execution.
enum Setback {
    /// Abort points were left out that turn out to matter.
    ProgressShows,
    Endless(LoopId),
    Refused(Diagnostic),
}

impl From<Diagnostic> for Setback {
    fn from(error: Diagnostic) -> Self {
        Setback::Refused(error)
    }
}

impl<'a> Unfolder<'a> {
    fn new(program: &'a Program, settings: &'a Unfolding, followed: &'a FollowedLoops) -> Self {
        Self {
            program,
            settings,
            terms: Terms::new(),
            accesses: IdVec::default(),
            links: Vec::new(),
            decisions: Vec::new(),
            constraints: Vec::new(),
            traps: Vec::new(),
            suspended: Vec::new(),
            warnings: Vec::new(),
            ledger: Ledger::default(),
            steps: 0,
            skipped_aborts: false,
            progress_shows: false,
            followed,
            has_counted: false,
        }
    }

    fn attempt(&mut self) -> Result<PreExecution, Setback> {
        self.declare_given_transactions();
        let mut endings = IdVec::default();
        for thread in self.program.threads.ids() {
            endings.push(self.run_thread(thread)?);
        }
        let (addresses, identities) = self.bound_addresses_and_identifiers();
        if self.skipped_aborts
            && (self.progress_shows
                || addresses
                    .iter()
                    .any(|at| at.may_stray || !at.doubtful.is_empty()))
        {
            return Err(Setback::ProgressShows);
        }
        let mut tree = self.settle_fates(identities);
        let mut plan = self.lay_out(&addresses, &mut tree)?;
        self.link_suspensions(&mut plan, &tree);
        let (finishes, satisfies, refutes, observed) =
            self.observe(&endings, &plan.cells, &mut tree);
        let surprises: Vec<Cond> = self
            .traps
            .iter()
            .filter(|trap| trap.kind != TrapKind::Cut)
            .map(|trap| trap.reached)
            .collect();
        let meets_surprise = self.terms.any(&surprises);
        self.check_size(Span::default())?;
        self.traps.sort_by_key(|trap| (trap.kind, trap.span));
        Ok(PreExecution {
            twin_writes: symmetry::twin_writes(self.program, self.settings, &plan.events),
            terms: take(&mut self.terms),
            memory: Memory::clone(&self.program.memory),
            cells: plan.cells,
            accesses: take(&mut self.accesses),
            events: plan.events,
            links: plan.links,
            transactions: tree.transactions,
            decisions: take(&mut self.decisions),
            constraints: take(&mut self.constraints),
            traps: take(&mut self.traps),
            meets_surprise,
            warnings: take(&mut self.warnings),
            finishes,
            satisfies,
            refutes,
            observed,
            mixed_size: plan.mixed_size,
            address_flow: self.settings.address_flow,
        })
    }
}

/// The valid addresses that an access may use, and whether it may use any other.
struct Addresses {
    valid: Vec<u64>,
    /// Those of them that belong to no name, and are probably not meant.
    doubtful: Vec<u64>,
    may_stray: bool,
}

impl Unfolder<'_> {
    fn trap(&mut self, kind: TrapKind, span: Span, message: &'static str, reached: Cond) {
        match self
            .traps
            .iter_mut()
            .find(|trap| (trap.kind, trap.span, trap.message) == (kind, span, message))
        {
            _ if reached == Cond::FALSE => {}
            Some(trap) => trap.reached = self.terms.or(trap.reached, reached),
            None => self.traps.push(Trap {
                kind,
                span,
                message,
                reached,
            }),
        }
    }

    fn require(&mut self, when: Cond, then: Cond) {
        let constraint = self.terms.implies(when, then);
        if constraint != Cond::TRUE {
            self.constraints.push(constraint);
        }
    }

    fn check_size(&self, span: Span) -> Parsed<()> {
        let (what, limit) = match () {
            () if self.accesses.len() > limits::EVENTS => ("events", limits::EVENTS),
            () if self.ledger.instances.len() > limits::TRANSACTIONS => {
                ("transactions", limits::TRANSACTIONS)
            }
            () if self.steps > limits::UNFOLDED_STEPS => {
                ("steps in the unrolled code", limits::UNFOLDED_STEPS)
            }
            () if self.terms.len() > limits::TERMS => ("symbolic values", limits::TERMS),
            () if self.terms.deepest > limits::TERM_DEPTH => {
                ("operations behind one value", limits::TERM_DEPTH as usize)
            }
            () => return Ok(()),
        };
        Err(Diagnostic::limit(span, what, limit))
    }

    /// Most tests compute neither, and skip the analysis.
    fn bound_addresses_and_identifiers(&self) -> (IdVec<AccessId, Addresses>, fates::Identities) {
        let terms = &self.terms;
        let memory = &self.program.memory;
        let mut analysis = None;
        let mut values = |term: Term| match terms.as_constant(term) {
            Some(value) => Some(vec![value]),
            None => Some(
                analysis
                    .get_or_insert_with(|| {
                        ValueSets::new(terms, memory, &self.accesses, self.settings.address_flow)
                    })
                    .values(term)?
                    .to_vec(),
            ),
        };
        let mut bound = |access: &GuardedAccess| match values(access.address) {
            _ if access.length == 0 => Addresses {
                valid: Vec::new(),
                doubtful: Vec::new(),
                may_stray: false,
            },
            Some(mut valid) => {
                let all = valid.len();
                valid.retain(|&address| memory.is_valid(address, access.length));
                let is_spelt_out = |address| address != 0 && terms.is_shaped(access.address);
                let is_doubtful =
                    |&address: &u64| memory.locate(address).is_none() && !is_spelt_out(address);
                let doubtful = valid.iter().copied().filter(is_doubtful).collect();
                Addresses {
                    may_stray: valid.len() < all,
                    valid,
                    doubtful,
                }
            }
            None => Addresses {
                valid: memory
                    .named_addresses(access.length)
                    .take(limits::EVENTS + 1)
                    .collect(),
                doubtful: Vec::new(),
                may_stray: true,
            },
        };
        let addresses = self.accesses.iter().map(&mut bound).collect();
        (addresses, self.ledger.identities(values))
    }
}
