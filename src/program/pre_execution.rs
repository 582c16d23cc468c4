//! A pre-execution represents all the executions of a program at once. Each of its events and edges
//! has a guard: the condition under which it is present.
//!
//! The guards are terms over the values read and the threads' nondeterministic choices. Fixing
//! those values and choices gives exactly one execution. No model has been applied at this stage.

use smallvec::SmallVec;

use super::ids::{EventId, transaction_from_identifier};
use super::term::Terms;
use super::{Cond, Memory, Program, Term, TmOperationRecord, TrapKind, ValueType};
use crate::base::error::Warning;
use crate::base::id::{Id, IdVec};
use crate::base::relation::Relation;
use crate::base::source::Span;
use crate::execution::{AccessId, CellId, Event, Kind, Link, Site, Tags, TxId};

/// What the analysis of computed addresses may assume about how an address is derived.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AddressDerivation {
    /// An address is derived only from accesses that do not depend on that address.
    Founded,
    /// An address may depend on its own access, through a cycle that the model allows.
    MayBeCyclic,
}

/// A list of alternatives, each with the condition under which it applies. At most one condition
/// holds, unless stated otherwise.
pub(crate) type GuardedAlternatives<T> = Vec<(T, Cond)>;

/// A contiguous range of memory that every access covers wholly or not at all, with the events that
/// may access it.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub address: u64,
    pub length: u8,
    pub initial_value: u64,
    /// The events that may write the cell, starting with its initial write.
    pub writes: SmallVec<[EventId; 6]>,
    pub reads: SmallVec<[EventId; 6]>,
}

/// One load, store or fence of an unrolled thread.
#[derive(Clone, Debug)]
pub(crate) struct GuardedAccess {
    pub site: Site,
    pub tags: Tags,
    pub guard: Cond,
    pub address: Term,
    /// The size of the access in the memory's units, or 0 for a fence, a register access or another
    /// event with no location.
    pub length: u8,
    /// For an access in C, the type that its pointer points to, if known.
    pub value_type: Option<ValueType>,
    pub stored_value: Option<Term>,
    /// For a load, its result as an expression over the values of its read events, one for each
    /// memory cell that it may cover.
    pub loaded_value: Term,
    /// The identifier of the innermost transaction around the access, or 0 if there is none.
    pub transaction: Term,
    pub span: Span,
    pub label: Option<Box<str>>,
}

/// An event that is executed exactly when its guard holds.
#[derive(Clone, Debug)]
pub(crate) struct GuardedEvent {
    pub event: Event,
    pub guard: Cond,
    pub written_value: Option<Term>,
    /// The transactions that may be the innermost one around the event, each with its condition.
    pub innermost_transaction: GuardedAlternatives<TxId>,
}

/// An edge that is present when its condition holds and both of its events are executed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GuardedLink {
    pub kind: Link,
    pub from: EventId,
    pub to: EventId,
    pub cond: Cond,
}

#[derive(Clone, Debug)]
pub(crate) struct GuardedTransaction {
    pub name: String,
    pub kind: Kind,
    pub begun: Cond,
    /// The condition under which the transaction itself aborts, regardless of its ancestors.
    pub aborts: Cond,
    pub parent: GuardedAlternatives<TxId>,
    /// The transaction and its possible ancestors, each with its condition. Several of the
    /// conditions may hold at once.
    pub ancestry: GuardedAlternatives<TxId>,
}

/// A point at which a thread stops or the user should be warned, with the condition under which it
/// is reached.
#[derive(Clone, Debug)]
pub(crate) struct Trap {
    pub kind: TrapKind,
    pub span: Span,
    /// For an error or a failed assertion inside a procedure, the span of the call.
    pub call_span: Option<Span>,
    pub message: &'static str,
    /// For an access that overruns its location, a declaration that would make the location large
    /// enough.
    pub suggested_declaration: Option<String>,
    pub reached: Cond,
}

impl Trap {
    /// The message for a path that the loop bound cuts.
    pub const LOOP_BOUND_MESSAGE: &str = "the loop bound cut a path here";
    /// The message for an instruction that faults.
    pub const FAULT_MESSAGE: &str =
        "a thread can fault here, as by a division by zero, and then runs no further";
    /// The message for a thread that waits for ever.
    pub const HANG_MESSAGE: &str = "a thread can wait here for ever";
    /// The message for an abort outside every transaction.
    pub const NOTHING_TO_ABORT: &str = "there is no transaction to abort here";
    /// The message for an access that has no valid address.
    pub const INVALID_ACCESS: &str = "this access can be misaligned or outside every location";

    pub fn is_invalid_access(&self) -> bool {
        self.message == Self::INVALID_ACCESS
    }
}

/// All the executions of a program at once, as events and edges that each have a guard.
#[derive(Clone, Debug)]
pub(crate) struct PreExecution {
    pub terms: Terms,
    pub memory: Memory,
    pub cells: IdVec<CellId, Cell>,
    pub accesses: IdVec<AccessId, GuardedAccess>,
    pub events: IdVec<EventId, GuardedEvent>,
    pub links: Vec<GuardedLink>,
    pub transactions: IdVec<TxId, GuardedTransaction>,
    /// The conditions of the branches and conditional selects, whose outcomes are fixed before `rf`
    /// and `co` are chosen.
    pub branch_conditions: Vec<Cond>,
    /// The conditions that every execution must satisfy.
    pub constraints: Vec<Cond>,
    pub traps: Vec<Trap>,
    /// The operations of a software TM, each with the condition under which it runs. Any number of
    /// the conditions may hold.
    pub tm_operations: GuardedAlternatives<TmOperationRecord<Term>>,
    /// The condition under which a thread reaches an error, a hang or any other trap except the
    /// loop bound.
    pub reaches_non_cut_trap: Cond,
    /// The condition under which some thread exceeds the loop unrolling bound.
    pub exceeds_loop_bound: Cond,
    /// Whether some path may lack a final state without any error being reported, because it waits,
    /// fails an assumption, cannot take a lock, or is filtered out.
    pub may_lack_final_state: bool,
    /// The tags of the reads and fences that can occur in spin-loop iterations that make no
    /// progress.
    pub idle_iteration_tags: Vec<Tags>,
    /// Warnings about likely mistakes that were found without a search.
    pub warnings: Vec<Warning>,
    /// The condition under which every thread reaches its end and the test's filter holds.
    pub all_threads_end: Cond,
    /// The condition under which the execution has a final state: all threads finish and the test's
    /// filter holds. In a test that asks about them, a hang counts as finishing, and a failed
    /// assertion alone gives a final state.
    pub has_final_state: Cond,
    /// The condition under which the execution has a final state that satisfies the test's
    /// proposition.
    pub satisfies_proposition: Cond,
    /// The condition under which the execution has a final state that falsifies the test's
    /// proposition.
    pub refutes_proposition: Cond,
    /// The terms for the values that a final state lists.
    pub observed_terms: Vec<Term>,
    /// Pairs of matching writes in interchangeable threads. Every final state has an execution in
    /// which the second write of each pair, if executed, follows the first in `co`.
    pub symmetric_writes: Vec<(EventId, EventId)>,
    /// Whether the test is mixed-size: some access spans several memory cells, one of which is
    /// shared between threads.
    pub mixed_size: bool,
    pub address_flow: AddressDerivation,
    /// Whether a cycle of loads and stores may copy an out-of-thin-air value, provided that no
    /// branch, error or final state depends on that value.
    pub allows_copy_cycles: bool,
}

impl PreExecution {
    /// Returns a pre-execution of `program` with no events and no executions. It serves to name the
    /// values and locations of witnesses that were found without unfolding.
    pub fn without_events(program: &Program) -> Self {
        let condition = &program.condition;
        let width = condition
            .listed_items()
            .into_iter()
            .map(|id| condition.observed[id].value_count())
            .sum();
        Self {
            terms: Terms::new(),
            memory: program.memory.clone(),
            cells: IdVec::default(),
            accesses: IdVec::default(),
            events: IdVec::default(),
            links: Vec::new(),
            transactions: IdVec::default(),
            branch_conditions: Vec::new(),
            constraints: vec![Cond::FALSE],
            traps: Vec::new(),
            tm_operations: Vec::new(),
            reaches_non_cut_trap: Cond::FALSE,
            exceeds_loop_bound: Cond::FALSE,
            may_lack_final_state: false,
            idle_iteration_tags: Vec::new(),
            warnings: Vec::new(),
            all_threads_end: Cond::FALSE,
            has_final_state: Cond::FALSE,
            satisfies_proposition: Cond::FALSE,
            refutes_proposition: Cond::FALSE,
            observed_terms: vec![Term::ZERO; width],
            symmetric_writes: Vec::new(),
            mixed_size: false,
            address_flow: AddressDerivation::Founded,
            allows_copy_cycles: false,
        }
    }

    /// Returns the points at which a thread may exceed the loop unrolling bound.
    pub fn loop_bound_traps(&self) -> impl Iterator<Item = &Trap> {
        self.traps.iter().filter(|trap| trap.kind == TrapKind::Cut)
    }

    pub fn has_computed_addresses(&self) -> bool {
        self.accesses
            .iter()
            .any(|access| !self.terms.is_fixed_by_branches(access.address))
    }

    /// Returns whether some choice of `rf` might make a written value depend on itself.
    pub fn may_have_value_cycle(&self) -> bool {
        let is_computed = |write: EventId| {
            self.events[write]
                .written_value
                .is_some_and(|term| !self.terms.is_fixed_by_branches(term))
        };
        if !self.events.ids().any(is_computed) {
            return false;
        }
        let mut flow = Relation::new(self.events.len());
        for link in &self.links {
            if matches!(link.kind, Link::Data | Link::AmoData | Link::Rmw) && is_computed(link.to) {
                flow.insert(link.from.index(), link.to.index());
            }
        }
        for cell in self.cells.iter() {
            for &write in cell.writes.iter().filter(|&&write| is_computed(write)) {
                for &read in cell.reads.iter().filter(|&&read| read != write) {
                    flow.insert(write.index(), read.index());
                }
            }
        }
        !flow.is_acyclic()
    }

    pub fn cell_name(&self, cell: CellId) -> String {
        self.address_name(self.cells[cell].address)
    }

    fn address_name(&self, address: u64) -> String {
        self.memory
            .name_of(address)
            .unwrap_or_else(|| format!("[{}]", address as i64))
    }

    pub fn element_name(&self, cell: CellId) -> String {
        self.name_at(self.cells[cell].address, self.cells[cell].length)
    }

    /// Returns the name that a program would use for `length` units at `address`, such as `x` or
    /// `a[1]`. A first element is `a[0]` if `a` is an array or another of its elements is used.
    pub fn name_at(&self, address: u64, length: u8) -> String {
        let Some((location, index)) = self.memory.element_at(address, length) else {
            return self.address_name(address);
        };
        let mut others = self
            .cells
            .iter()
            .filter_map(|cell| self.memory.element_at(cell.address, cell.length));
        if location.is_array
            || index > 0
            || others.any(|(other, index)| other.name == location.name && index > 0)
        {
            format!("{}[{index}]", location.name)
        } else {
            location.name.to_string()
        }
    }

    /// Returns the name to print for `value`, if it is an address or the identifier of a
    /// transaction.
    pub fn symbolic_name_of_value(&self, value: u64) -> Option<String> {
        let transaction =
            transaction_from_identifier(value).and_then(|tx| self.transactions.get(tx.0 as usize));
        transaction
            .map(|tx| tx.name.clone())
            .or_else(|| self.memory.name_of(value))
    }
}
