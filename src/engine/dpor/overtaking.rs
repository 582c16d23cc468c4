//! Finds the reads that a later write of their thread may overtake under a model.
//!
//! A cycle of `po` and `rf` is made of external `rf` edges, and of paths from a read to a later
//! write of its thread. If one `acyclic` axiom orders all the `rf` edges, every legal cycle has
//! such a path that the axiom does not order, and the read at its start is *overtakable*. The code
//! after each read is followed along all its paths to see whether that can be. If a write that the
//! axiom does not order may also be influenced by the read, values could justify themselves, and
//! the test is declined.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::id::IdVec;
use crate::base::relation::{BitSet, Relation};
use crate::execution::{Kind, Link, Membership, Tag, Tags, ThreadId};
use crate::model::{AxiomId, CompiledModel, CycleSegment, TestFeatures};
use crate::program::concrete::{Interpreter, ThreadEvent};
use crate::program::{Access, AccessGrouping, Expr, Op, Reg, Thread};

/// The most pairs of an instruction and what is known there that are visited for one read.
const MOST_STATES: usize = 20_000;

const UNORDERED_DEPENDENCY: &str =
    "the model is not known to order a write after a read that it depends on";
const INCOHERENT: &str =
    "the model is not known to keep a read from seeing a later write of its thread";

/// The loads of a program whose reads may be overtaken, by thread and instruction.
#[derive(Default)]
pub(super) struct OvertakableReads {
    always: FxHashSet<(ThreadId, usize)>,
    /// The loads that may be overtaken when they are undone, since clause 1 then ignores them.
    if_undone: FxHashSet<(ThreadId, usize)>,
}

impl OvertakableReads {
    pub fn includes(&self, thread: ThreadId, read: &ThreadEvent) -> bool {
        let load = (thread, read.pc);
        !self.is_empty()
            && (self.always.contains(&load)
                || (read.membership == Membership::Undone && self.if_undone.contains(&load)))
    }

    pub fn is_empty(&self) -> bool {
        self.always.is_empty() && self.if_undone.is_empty()
    }

    /// Fails with the reason if the model's axioms do not show enough.
    pub fn new(
        interpreter: &Interpreter,
        model: &CompiledModel,
        features: &TestFeatures,
    ) -> Result<Self, &'static str> {
        let loads = loads_on_cycles(&interpreter.program.threads);
        let if_undone = undone_loads(interpreter, &loads)?;
        let of_threads = |tag| {
            features
                .events
                .iter()
                .copied()
                .filter(move |tags: &Tags| tags.has(tag) && !tags.has(Tag::Initial))
        };
        let pairs = || of_threads(Tag::Read).cartesian_product(of_threads(Tag::Write));
        let external = pairs()
            .map(|(read, write)| CycleSegment::External { write, read })
            .collect_vec();
        let in_order = pairs().map(|(from, to)| CycleSegment::InOrder {
            from,
            fence: None,
            to,
        });
        if model.forbids_cycles_of(
            &in_order.chain(external.iter().copied()).collect_vec(),
            features,
        ) {
            return Ok(Self {
                always: FxHashSet::default(),
                if_undone,
            });
        }
        if !model.is_coherent(features) {
            return Err(INCOHERENT);
        }
        let mut ordering = Ordering {
            model,
            features,
            reads: of_threads(Tag::Read).collect(),
            writes: of_threads(Tag::Write).collect(),
            axiom: None,
            known: FxHashMap::default(),
        };
        let mut best = if loads.is_empty() {
            Ok(FxHashSet::default())
        } else {
            Err(UNORDERED_DEPENDENCY)
        };
        for axiom in model.rules.axioms.ids() {
            ordering.axiom = Some(axiom);
            if external.iter().all(|&segment| ordering.orders(segment))
                && let Some(found) = overtaken_loads(interpreter, &loads, &mut ordering)
                && !best.as_ref().is_ok_and(|best| best.len() <= found.len())
            {
                best = Ok(found);
            }
        }
        Ok(Self {
            always: best?,
            if_undone,
        })
    }
}

/// Returns the address that `access` always has, if that is evident.
fn fixed_address(thread: &Thread, access: &Access) -> Option<u64> {
    match access.address {
        Expr::Reg(register) if thread.ops.iter().all(|(op, _)| !op.sets(register)) => {
            Some(thread.registers[register].initial)
        }
        ref address => address.as_constant(),
    }
}

fn may_overlap(first: Option<u64>, second: Option<u64>) -> bool {
    const LONGEST_ACCESS: u64 = 8;
    first
        .zip(second)
        .is_none_or(|(a, b)| a.abs_diff(b) < LONGEST_ACCESS)
}

/// Returns the loads that could be on a cycle of `po` and external `rf`, going by their addresses.
fn loads_on_cycles(threads: &IdVec<ThreadId, Thread>) -> Vec<(ThreadId, usize)> {
    let mut loads = Vec::new();
    for (id, thread) in threads.entries() {
        let address = |pc: usize| {
            thread.ops[pc]
                .0
                .access()
                .and_then(|access| fixed_address(thread, access))
        };
        let stores = thread
            .ops
            .iter()
            .positions(|(op, _)| matches!(op, Op::Store { .. }))
            .map(|pc| (pc, address(pc)))
            .collect_vec();
        // A loop or an abort handler can lead to an earlier instruction.
        let may_go_back = (0..thread.ops.len())
            .any(|pc| thread.jumps_back(pc) || matches!(thread.ops[pc].0, Op::Enter { .. }));
        for pc in thread
            .ops
            .iter()
            .positions(|(op, _)| matches!(op, Op::Load { .. }))
        {
            let later = stores
                .iter()
                .filter(|&&(store, _)| may_go_back || store > pc);
            loads.push((
                id,
                pc,
                address(pc),
                later.map(|&(_, address)| address).unique().collect_vec(),
            ));
        }
    }
    let mut leads_to = Relation::default();
    leads_to.fill(&loads, |(first, _, _, written), (second, _, address, _)| {
        first != second
            && written
                .iter()
                .any(|&written| may_overlap(written, *address))
    });
    leads_to.close_transitively();
    leads_to
        .diagonal()
        .map(|index| (loads[index].0, loads[index].1))
        .collect()
}

/// Returns those of `loads` that must count as overtakable when they are undone.
fn undone_loads(
    interpreter: &Interpreter,
    loads: &[(ThreadId, usize)],
) -> Result<FxHashSet<(ThreadId, usize)>, &'static str> {
    let Interpreter {
        program, settings, ..
    } = interpreter;
    let kind = |declared| {
        settings
            .judged_as
            .unwrap_or(settings.unfolding.kind_of(declared, program))
    };
    let may_undo = program
        .transactions
        .iter()
        .any(|declared| kind(declared) == Kind::Undoable);
    if !may_undo || interpreter.hides_undone_reads() {
        return Ok(FxHashSet::default());
    }
    let mut found = FxHashSet::default();
    for (&id, own) in &loads
        .iter()
        .chunk_by(|(id, _)| id)
        .into_iter()
        .map(|(id, own)| (*id, own.collect_vec()))
        .collect::<BTreeMap<_, _>>()
    {
        let thread = &program.threads[id];
        let depths = thread.transaction_depths();
        let inside = own
            .iter()
            .filter(|&&&(_, pc)| depths[pc] > 0)
            .map(|&&load| load)
            .collect_vec();
        let aborts_itself = thread
            .ops
            .iter()
            .any(|(op, _)| matches!(op, Op::Abort | Op::Fault));
        let writes_outside = thread
            .ops
            .iter()
            .zip(&depths)
            .any(|((op, _), &depth)| depth == 0 && matches!(op, Op::Store { .. }));
        let has_several = thread
            .ops
            .iter()
            .filter(|(op, _)| matches!(op, Op::Enter { .. }))
            .count()
            > 1;
        let may_write_later =
            writes_outside || has_several || (0..thread.ops.len()).any(|pc| thread.jumps_back(pc));
        if !inside.is_empty()
            && aborts_itself
            && may_write_later
            && !interpreter.aborts_reveal_nothing()
        {
            return Err(
                "a write may depend on an undone read, through the abort of its transaction",
            );
        }
        found.extend(inside);
    }
    Ok(found)
}

/// The segments that one axiom is known to order.
struct Ordering<'a> {
    model: &'a CompiledModel,
    features: &'a TestFeatures,
    /// The tags of the program's reads, and of its writes.
    reads: Vec<Tags>,
    writes: Vec<Tags>,
    axiom: Option<AxiomId>,
    known: FxHashMap<CycleSegment, Vec<AxiomId>>,
}

impl Ordering<'_> {
    fn orders(&mut self, segment: CycleSegment) -> bool {
        let axioms = self
            .known
            .entry(segment)
            .or_insert_with(|| self.model.axioms_ordering(segment, self.features));
        self.axiom.is_some_and(|axiom| axioms.contains(&axiom))
    }

    /// Returns whether the segment that `with` makes is ordered, whichever read it starts at.
    fn orders_from_any_read(&mut self, with: impl Fn(Tags) -> CycleSegment) -> bool {
        (0..self.reads.len()).all(|index| self.orders(with(self.reads[index])))
    }

    /// Returns whether an event with the tags `to` is ordered after the read whenever `flow`
    /// reaches it as a dependency of the kind `link`.
    fn orders_flow(&mut self, flow: Flow, link: Link, to: Tags) -> bool {
        let mut orders =
            |link| self.orders_from_any_read(|from| CycleSegment::Dependency { link, from, to });
        !flow.is_hidden
            && (!flow.is_direct || orders(link))
            && (!flow.is_pick || orders(link.with_picks()))
    }
}

/// The ways in which the value of the read under study may have a part in another value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Flow {
    /// Whether there surely is a dependency, of one of the next two kinds.
    is_certain: bool,
    is_direct: bool,
    /// Whether it may flow through the condition of a conditional select.
    is_pick: bool,
    /// Whether it may flow in a way that the model does not order.
    is_hidden: bool,
}

impl Flow {
    const DIRECT: Flow = Flow {
        is_certain: true,
        is_direct: true,
        is_pick: false,
        is_hidden: false,
    };

    fn exists(self) -> bool {
        self != Flow::default()
    }

    fn and(self, other: Flow) -> Flow {
        Flow {
            is_certain: self.is_certain || other.is_certain,
            is_direct: self.is_direct || other.is_direct,
            is_pick: self.is_pick || other.is_pick,
            is_hidden: self.is_hidden || other.is_hidden,
        }
    }

    fn or(self, other: Flow) -> Flow {
        Flow {
            is_certain: self.is_certain && other.is_certain,
            ..self.and(other)
        }
    }

    fn hidden(self) -> Flow {
        Flow {
            is_hidden: self.exists(),
            ..Flow::default()
        }
    }
}

/// What is known at one instruction, along one path from the read under study.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct PathState {
    pc: usize,
    registers: BTreeMap<Reg, Flow>,
    control: Flow,
    /// The tags of the fences that the path has passed.
    fences: Vec<Tags>,
    /// The stores that the read has flowed into, each as its instruction and the link that led
    /// there.
    stores: Vec<(usize, Option<Link>)>,
}

impl PathState {
    fn flow_into(&self, expr: &Expr) -> Flow {
        match expr {
            Expr::Const(_) => Flow::default(),
            Expr::Reg(register) => self.registers.get(register).copied().unwrap_or_default(),
            Expr::Untracked(inner) => self.flow_into(inner).hidden(),
            Expr::Binary(_, operands) | Expr::Compare(_, operands) => self
                .flow_into(&operands[0])
                .and(self.flow_into(&operands[1])),
            Expr::Select(operands) => {
                let test = self.flow_into(&operands[0]);
                let picks = Flow {
                    is_direct: false,
                    is_pick: test.is_direct || test.is_pick,
                    ..test
                };
                self.flow_into(&operands[1])
                    .or(self.flow_into(&operands[2]))
                    .and(picks)
            }
        }
    }

    fn set(&mut self, register: Reg, flow: Flow) {
        if flow.exists() {
            self.registers.insert(register, flow);
        } else {
            self.registers.remove(&register);
        }
    }
}

/// Returns those of `loads` that a write may overtake, or `None` if such a write may depend on its
/// load.
fn overtaken_loads(
    interpreter: &Interpreter,
    loads: &[(ThreadId, usize)],
    ordering: &mut Ordering,
) -> Option<FxHashSet<(ThreadId, usize)>> {
    let mut found = FxHashSet::default();
    for &(id, pc) in loads {
        let thread = &interpreter.program.threads[id];
        let mut study = ReadStudy {
            thread,
            load: pc,
            tags: thread.full_tags(pc)?,
            aborts_reveal_nothing: interpreter.aborts_reveal_nothing(),
            ordering,
            is_overtaken: false,
        };
        study.follow_paths()?;
        found.extend(study.is_overtaken.then_some((id, pc)));
    }
    Some(found)
}

/// Follows the code after one load, to see which writes the axiom orders after its read.
struct ReadStudy<'s, 'a> {
    thread: &'s Thread,
    load: usize,
    tags: Tags,
    aborts_reveal_nothing: bool,
    ordering: &'s mut Ordering<'a>,
    is_overtaken: bool,
}

impl ReadStudy<'_, '_> {
    fn follow_paths(&mut self) -> Option<()> {
        let ops = &self.thread.ops;
        let handler = |(op, _): &(Op, _)| match *op {
            Op::Enter { on_abort, .. } => Some(self.thread.targets[on_abort?]),
            _ => None,
        };
        let handlers = ops.iter().filter_map(handler).collect_vec();
        let keeps_order = !ops
            .iter()
            .any(|(op, _)| matches!(op, Op::RestoreControl(_) | Op::Enter { .. }));
        let in_transaction: BitSet = self
            .thread
            .transaction_depths()
            .iter()
            .positions(|&depth| depth > 0)
            .collect();
        let mut first = PathState {
            pc: self.load + 1,
            ..PathState::default()
        };
        first.set(ops[self.load].0.target()?, Flow::DIRECT);
        let mut pending = vec![first];
        let mut seen = FxHashSet::default();
        while let Some(mut state) = pending.pop() {
            let Some((op, _)) = ops.get(state.pc) else {
                continue;
            };
            let writes = self.ordering.writes.clone();
            let is_settled = keeps_order
                && writes
                    .into_iter()
                    .all(|to| self.is_ordered_by_position(&state, to));
            if is_settled || !seen.insert(state.clone()) {
                continue;
            }
            (seen.len() < MOST_STATES).then_some(())?;
            let is_inside = in_transaction.contains(state.pc);
            if is_inside {
                let after_abort = self.after_abort(&state);
                pending.extend(handlers.iter().map(|&pc| PathState {
                    pc,
                    ..after_abort.clone()
                }));
            }
            self.execute(op, &mut state, is_inside)?;
            pending.extend(self.thread.jump_target(state.pc).map(|pc| PathState {
                pc,
                ..state.clone()
            }));
            if op.may_fall_through() {
                pending.push(PathState {
                    pc: state.pc + 1,
                    ..state
                });
            }
        }
        Some(())
    }

    /// Returns what is still known if the transaction around `state` aborts.
    fn after_abort(&self, state: &PathState) -> PathState {
        let mut after = state.clone();
        after
            .registers
            .values_mut()
            .for_each(|flow| flow.is_certain = false);
        after.control.is_certain = false;
        after
    }

    /// Returns whether every write with the tags `to` that comes after `state` is ordered after the
    /// read.
    fn is_ordered_by_position(&mut self, state: &PathState, to: Tags) -> bool {
        let from = self.tags;
        let mut fences = state.fences.iter().copied().map(Some).chain([None]);
        let control = Flow {
            is_hidden: false,
            ..state.control
        };
        fences.any(|fence| {
            self.ordering
                .orders(CycleSegment::InOrder { from, fence, to })
        }) || (control.is_certain && self.ordering.orders_flow(control, Link::Ctrl, to))
    }

    /// Updates `state` for `op`. Fails at a write that the read may influence without ordering it.
    fn execute(&mut self, op: &Op, state: &mut PathState, is_in_transaction: bool) -> Option<()> {
        match op {
            Op::Assign(into, expr) => state.set(*into, state.flow_into(expr)),
            Op::Choose { into, when } => state.set(*into, state.flow_into(when).hidden()),
            Op::Require(test) => state.control = state.control.and(state.flow_into(test).hidden()),
            Op::Branch { when, .. } => {
                let test = state.flow_into(when);
                // An abort ends the control dependencies that began inside its transaction.
                let may_end = is_in_transaction && !self.aborts_reveal_nothing;
                state.control = state.control.and(test).and(if may_end {
                    test.hidden()
                } else {
                    Flow::default()
                });
            }
            Op::SaveControl(into) => state.set(*into, state.control),
            Op::RestoreControl(saved) => {
                state.control = state
                    .flow_into(&Expr::Reg(*saved))
                    .and(state.control.hidden())
            }
            // A fence in an undone transaction orders nothing.
            Op::Fence(tags) if !is_in_transaction && !state.fences.contains(tags) => {
                state.fences.push(*tags)
            }
            Op::Load { into, access } => {
                let flow = self.flow_into_load(state, access)?;
                state.set(*into, flow);
            }
            Op::Store { .. } => self.store(op, state)?,
            _ => {}
        }
        Some(())
    }

    fn flow_into_load(&mut self, state: &PathState, access: &Access) -> Option<Flow> {
        let read = self.thread.full_tags(state.pc)?;
        let address = state.flow_into(&access.address);
        let mut flow = match self.ordering.orders_flow(address, Link::Addr, read) {
            true if address.exists() => Flow {
                is_certain: address.is_certain,
                ..Flow::DIRECT
            },
            _ => address.hidden(),
        };
        for &(pc, link) in &state.stores {
            let stored_at = fixed_address(self.thread, self.thread.ops[pc].0.access()?);
            if may_overlap(stored_at, fixed_address(self.thread, access)) {
                let write = self.thread.full_tags(pc)?;
                let forwarded = |from| CycleSegment::Forwarded {
                    cause: link.map(|link| (link, from)),
                    write,
                    read,
                };
                let possible = Flow {
                    is_certain: false,
                    ..Flow::DIRECT
                };
                flow = flow.and(if self.ordering.orders_from_any_read(forwarded) {
                    possible
                } else {
                    possible.hidden()
                });
            }
        }
        Some(flow)
    }

    fn store(&mut self, op: &Op, state: &mut PathState) -> Option<()> {
        let Op::Store {
            value,
            access,
            when,
            pairs_with,
            status,
        } = op
        else {
            return Some(());
        };
        let to = self.thread.full_tags(state.pc)?;
        let pair = pairs_with.map_or_else(Flow::default, |read| state.flow_into(&Expr::Reg(read)));
        let is_own_event = access.joins == AccessGrouping::Fused && pair == Flow::DIRECT;
        let data_link = if pair.exists() && access.joins != AccessGrouping::Nothing {
            Link::AmoData
        } else {
            Link::Data
        };
        let condition = when
            .as_ref()
            .map_or_else(Flow::default, |when| state.flow_into(when).hidden());
        let data = (data_link, state.flow_into(value).and(condition));
        let address = (Link::Addr, state.flow_into(&access.address));
        let mut is_ordered = is_own_event || self.is_ordered_by_position(state, to);
        let mut is_self_justifying = false;
        for (link, flow) in [
            data,
            address,
            (Link::Rmw, pair),
            (Link::Ctrl, state.control),
        ] {
            is_ordered |= flow.is_certain
                && self.ordering.orders_flow(
                    Flow {
                        is_hidden: false,
                        ..flow
                    },
                    link,
                    to,
                );
            is_self_justifying |= !self.ordering.orders_flow(flow, link, to);
        }
        (is_ordered || !is_self_justifying).then_some(())?;
        self.is_overtaken |= !is_ordered;
        for (link, flow) in [data, address]
            .into_iter()
            .filter(|(_, flow)| flow.exists())
        {
            let link = if flow.is_pick {
                link.with_picks()
            } else {
                link
            };
            let entry = (state.pc, (!is_own_event).then_some(link));
            if !state.stores.contains(&entry) {
                state.stores.push(entry);
            }
        }
        if let Some(status) = status {
            state.set(*status, state.flow_into(&Expr::Reg(*status)).hidden());
        }
        Some(())
    }
}
