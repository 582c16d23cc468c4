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
const MAX_PATH_STATES: usize = 20_000;

const UNORDERED_DEPENDENCY_REASON: &str =
    "the model is not known to order a write after a read that it depends on";
const INCOHERENT_MODEL_REASON: &str =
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
                || (read.transaction_membership == Membership::Undone
                    && self.if_undone.contains(&load)))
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
        let if_undone = loads_overtakable_if_undone(interpreter, &loads)?;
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
            return Err(INCOHERENT_MODEL_REASON);
        }
        let mut ordering = Ordering {
            model,
            features,
            read_tags: of_threads(Tag::Read).collect(),
            write_tags: of_threads(Tag::Write).collect(),
            axiom: None,
            axioms_by_segment: FxHashMap::default(),
        };
        let mut best = if loads.is_empty() {
            Ok(FxHashSet::default())
        } else {
            Err(UNORDERED_DEPENDENCY_REASON)
        };
        for axiom in model.rules.axioms.ids() {
            ordering.axiom = Some(axiom);
            if external
                .iter()
                .all(|&segment| ordering.orders_segment(segment))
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
        Expr::Reg(register) if thread.ops.iter().all(|(op, _)| !op.sets_register(register)) => {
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
    leads_to.fill_from_predicate(&loads, |(first, _, _, written), (second, _, address, _)| {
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
fn loads_overtakable_if_undone(
    interpreter: &Interpreter,
    loads: &[(ThreadId, usize)],
) -> Result<FxHashSet<(ThreadId, usize)>, &'static str> {
    let Interpreter {
        program, settings, ..
    } = interpreter;
    let kind = |declared| {
        settings
            .transaction_kind_override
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
    read_tags: Vec<Tags>,
    write_tags: Vec<Tags>,
    axiom: Option<AxiomId>,
    axioms_by_segment: FxHashMap<CycleSegment, Vec<AxiomId>>,
}

impl Ordering<'_> {
    fn orders_segment(&mut self, segment: CycleSegment) -> bool {
        let axioms = self
            .axioms_by_segment
            .entry(segment)
            .or_insert_with(|| self.model.axioms_ordering_segment(segment, self.features));
        self.axiom.is_some_and(|axiom| axioms.contains(&axiom))
    }

    /// Returns whether the segment that `with` makes is ordered, whichever read it starts at.
    fn orders_from_any_read(&mut self, with: impl Fn(Tags) -> CycleSegment) -> bool {
        (0..self.read_tags.len()).all(|index| self.orders_segment(with(self.read_tags[index])))
    }

    /// Returns whether an event with the tags `to` is ordered after the read whenever `flow`
    /// reaches it as a dependency of the kind `link`.
    fn orders_flow(&mut self, flow: Flow, link: Link, to: Tags) -> bool {
        let mut orders =
            |link| self.orders_from_any_read(|from| CycleSegment::Dependency { link, from, to });
        !flow.is_hidden_from_model
            && (!flow.is_direct || orders(link))
            && (!flow.is_via_select_condition || orders(link.with_picks()))
    }
}

/// The ways in which the value of the read under study may have a part in another value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Flow {
    /// Whether there surely is a dependency, of one of the next two kinds.
    is_certain: bool,
    is_direct: bool,
    /// Whether it may flow through the condition of a conditional select.
    is_via_select_condition: bool,
    /// Whether it may flow in a way that the model does not order.
    is_hidden_from_model: bool,
}

impl Flow {
    const DIRECT: Flow = Flow {
        is_certain: true,
        is_direct: true,
        is_via_select_condition: false,
        is_hidden_from_model: false,
    };

    fn exists(self) -> bool {
        self != Flow::default()
    }

    fn and(self, other: Flow) -> Flow {
        Flow {
            is_certain: self.is_certain || other.is_certain,
            is_direct: self.is_direct || other.is_direct,
            is_via_select_condition: self.is_via_select_condition || other.is_via_select_condition,
            is_hidden_from_model: self.is_hidden_from_model || other.is_hidden_from_model,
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
            is_hidden_from_model: self.exists(),
            ..Flow::default()
        }
    }
}

/// What is known at one instruction, along one path from the read under study.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct PathState {
    pc: usize,
    register_flows: BTreeMap<Reg, Flow>,
    control_dependency: Flow,
    /// The tags of the fences that the path has passed.
    passed_fence_tags: Vec<Tags>,
    /// The stores that the read has flowed into, each as its instruction and the link that led
    /// there.
    dependent_stores: Vec<(usize, Option<Link>)>,
}

impl PathState {
    fn flow_into(&self, expr: &Expr) -> Flow {
        match expr {
            Expr::Const(_) => Flow::default(),
            Expr::Reg(register) => self
                .register_flows
                .get(register)
                .copied()
                .unwrap_or_default(),
            Expr::Untracked(inner) => self.flow_into(inner).hidden(),
            Expr::Binary(_, operands) | Expr::Compare(_, operands) => self
                .flow_into(&operands[0])
                .and(self.flow_into(&operands[1])),
            Expr::Select(operands) => {
                let test = self.flow_into(&operands[0]);
                let picks = Flow {
                    is_direct: false,
                    is_via_select_condition: test.is_direct || test.is_via_select_condition,
                    ..test
                };
                self.flow_into(&operands[1])
                    .or(self.flow_into(&operands[2]))
                    .and(picks)
            }
        }
    }

    fn set_register_flow(&mut self, register: Reg, flow: Flow) {
        if flow.exists() {
            self.register_flows.insert(register, flow);
        } else {
            self.register_flows.remove(&register);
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
        let mut study = OvertakingAnalysis {
            thread,
            load_pc: pc,
            read_tags: thread.event_tags_at(pc)?,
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
struct OvertakingAnalysis<'s, 'a> {
    thread: &'s Thread,
    load_pc: usize,
    read_tags: Tags,
    aborts_reveal_nothing: bool,
    ordering: &'s mut Ordering<'a>,
    is_overtaken: bool,
}

impl OvertakingAnalysis<'_, '_> {
    fn follow_paths(&mut self) -> Option<()> {
        let ops = &self.thread.ops;
        let handler = |(op, _): &(Op, _)| match *op {
            Op::Enter { on_abort, .. } => Some(self.thread.label_targets[on_abort?]),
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
            pc: self.load_pc + 1,
            ..PathState::default()
        };
        first.set_register_flow(ops[self.load_pc].0.destination_register()?, Flow::DIRECT);
        let mut pending = vec![first];
        let mut seen = FxHashSet::default();
        while let Some(mut state) = pending.pop() {
            let Some((op, _)) = ops.get(state.pc) else {
                continue;
            };
            let writes = self.ordering.write_tags.clone();
            let is_settled = keeps_order
                && writes
                    .into_iter()
                    .all(|to| self.is_ordered_by_position(&state, to));
            if is_settled || !seen.insert(state.clone()) {
                continue;
            }
            (seen.len() < MAX_PATH_STATES).then_some(())?;
            let is_inside = in_transaction.contains(state.pc);
            if is_inside {
                let after_abort = self.state_after_abort(&state);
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
    fn state_after_abort(&self, state: &PathState) -> PathState {
        let mut after = state.clone();
        after
            .register_flows
            .values_mut()
            .for_each(|flow| flow.is_certain = false);
        after.control_dependency.is_certain = false;
        after
    }

    /// Returns whether every write with the tags `to` that comes after `state` is ordered after the
    /// read.
    fn is_ordered_by_position(&mut self, state: &PathState, to: Tags) -> bool {
        let from = self.read_tags;
        let mut fences = state
            .passed_fence_tags
            .iter()
            .copied()
            .map(Some)
            .chain([None]);
        let control = Flow {
            is_hidden_from_model: false,
            ..state.control_dependency
        };
        fences.any(|fence| {
            self.ordering
                .orders_segment(CycleSegment::InOrder { from, fence, to })
        }) || (control.is_certain && self.ordering.orders_flow(control, Link::Ctrl, to))
    }

    /// Updates `state` for `op`. Fails at a write that the read may influence without ordering it.
    fn execute(&mut self, op: &Op, state: &mut PathState, is_in_transaction: bool) -> Option<()> {
        match op {
            Op::Assign(into, expr) => state.set_register_flow(*into, state.flow_into(expr)),
            Op::Choose { into, when } => {
                state.set_register_flow(*into, state.flow_into(when).hidden())
            }
            Op::Require(test) => {
                state.control_dependency =
                    state.control_dependency.and(state.flow_into(test).hidden())
            }
            Op::Branch { when, .. } => {
                let test = state.flow_into(when);
                // An abort ends the control dependencies that began inside its transaction.
                let may_end = is_in_transaction && !self.aborts_reveal_nothing;
                state.control_dependency = state.control_dependency.and(test).and(if may_end {
                    test.hidden()
                } else {
                    Flow::default()
                });
            }
            Op::SaveControl(into) => state.set_register_flow(*into, state.control_dependency),
            Op::RestoreControl(saved) => {
                state.control_dependency = state
                    .flow_into(&Expr::Reg(*saved))
                    .and(state.control_dependency.hidden())
            }
            // A fence in an undone transaction orders nothing.
            Op::Fence(tags) if !is_in_transaction && !state.passed_fence_tags.contains(tags) => {
                state.passed_fence_tags.push(*tags)
            }
            Op::Load { into, access } => {
                let flow = self.flow_into_load(state, access)?;
                state.set_register_flow(*into, flow);
            }
            Op::Store { .. } => self.execute_store(op, state)?,
            _ => {}
        }
        Some(())
    }

    fn flow_into_load(&mut self, state: &PathState, access: &Access) -> Option<Flow> {
        let read = self.thread.event_tags_at(state.pc)?;
        let address = state.flow_into(&access.address);
        let mut flow = match self.ordering.orders_flow(address, Link::Addr, read) {
            true if address.exists() => Flow {
                is_certain: address.is_certain,
                ..Flow::DIRECT
            },
            _ => address.hidden(),
        };
        for &(pc, link) in &state.dependent_stores {
            let stored_at = fixed_address(self.thread, self.thread.ops[pc].0.access()?);
            if may_overlap(stored_at, fixed_address(self.thread, access)) {
                let write = self.thread.event_tags_at(pc)?;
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

    fn execute_store(&mut self, op: &Op, state: &mut PathState) -> Option<()> {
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
        let to = self.thread.event_tags_at(state.pc)?;
        let pair = pairs_with.map_or_else(Flow::default, |read| state.flow_into(&Expr::Reg(read)));
        let is_own_event = access.grouping == AccessGrouping::Fused && pair == Flow::DIRECT;
        let data_link = if pair.exists() && access.grouping != AccessGrouping::Nothing {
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
            (Link::Ctrl, state.control_dependency),
        ] {
            is_ordered |= flow.is_certain
                && self.ordering.orders_flow(
                    Flow {
                        is_hidden_from_model: false,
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
            let link = if flow.is_via_select_condition {
                link.with_picks()
            } else {
                link
            };
            let entry = (state.pc, (!is_own_event).then_some(link));
            if !state.dependent_stores.contains(&entry) {
                state.dependent_stores.push(entry);
            }
        }
        if let Some(status) = status {
            state.set_register_flow(*status, state.flow_into(&Expr::Reg(*status)).hidden());
        }
        Some(())
    }
}
