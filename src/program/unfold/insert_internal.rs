//! Inserts the events inside each instruction, for a model that computes dependencies from them.
//!
//! An instruction reads its registers first, and writes them last. The inserted events change no
//! value and no path, so the program has the same executions, with more events in each. A register
//! that no instruction reads gets no events.

use std::ops::Range;

use crate::base::id::{Id, IdVec};
use crate::base::relation::BitSet;
use crate::base::source::Span;
use crate::execution::{Tag, Tags};
use crate::program::{
    AccessGrouping, Addressing, Expr, InternalEvent, Label, Op, Program, Reg, Thread,
};

pub(super) fn with_internal_events(program: &Program) -> Program {
    let mut extended = program.clone();
    for thread in extended.threads.iter_mut() {
        let instructions = match program.memory.addressing {
            Addressing::Bytes => assembly_instructions(thread),
            Addressing::Words | Addressing::Typed => non_assembly_instructions(thread),
        };
        insert_internal_events(thread, &instructions);
    }
    extended
}

/// Groups the operations of an assembly thread into instructions: runs of operations with the same
/// source span.
fn assembly_instructions(thread: &Thread) -> Vec<Range<usize>> {
    let mut start = 0;
    let mut range = |run: &[(Op, Span)]| {
        start += run.len();
        start - run.len()..start
    };
    thread
        .ops
        .chunk_by(|(_, a), (_, b)| a == b)
        .map(&mut range)
        .collect()
}

/// Groups the operations of a thread that is not assembly into instructions. Each operation is one
/// instruction, except that the accesses of one read-modify-write or register pair, and the
/// operations between them, form a single instruction.
fn non_assembly_instructions(thread: &Thread) -> Vec<Range<usize>> {
    let mut instructions: Vec<Range<usize>> = Vec::new();
    let mut latest_access = 0;
    for (pc, (op, _)) in thread.ops.iter().enumerate() {
        let mut start = pc;
        if let Op::Load { access, .. } | Op::Store { access, .. } = op {
            if access.grouping == AccessGrouping::Nothing {
                latest_access = pc;
            }
            start = latest_access;
        }
        instructions.retain(|earlier| earlier.start < start);
        instructions.push(start..pc + 1);
    }
    instructions
}

/// The registers that one instruction reads and writes.
#[derive(Default)]
struct RegisterUsage {
    /// The registers whose earlier values the instruction depends on.
    read_registers: BitSet,
    address_registers: BitSet,
    data_registers: BitSet,
    written_registers: BitSet,
    /// Whether the instruction contains a conditional select (`Expr::Select`).
    has_select: bool,
}

impl RegisterUsage {
    fn new(ops: &[(Op, Span)]) -> Self {
        let mut usage = Self::default();
        // Each entry is a register that the instruction has set, and the input registers that its
        // value comes from.
        let mut origins: Vec<(Reg, BitSet)> = Vec::new();
        for (op, _) in ops {
            let mut value = BitSet::default();
            match op {
                Op::Assign(_, only) | Op::Branch { when: only, .. } => {
                    value = usage.trace_input_registers(only, &origins)
                }
                Op::Load { access, .. } | Op::Store { access, .. } => {
                    let address = usage.trace_input_registers(&access.address, &origins);
                    usage.address_registers.union_with(&address);
                }
                _ => {}
            }
            if let Op::Store { value: stored, .. } = op {
                let data = usage.trace_input_registers(stored, &origins);
                usage.data_registers.union_with(&data);
            }
            if let Some(register) = op.destination_register() {
                usage.written_registers.insert(register.index());
                origins.push((register, value));
            }
        }
        usage
    }

    /// Returns the instruction's input registers that `expr` depends on, and records them as read.
    fn trace_input_registers(&mut self, expr: &Expr, origins: &[(Reg, BitSet)]) -> BitSet {
        let mut found = BitSet::default();
        let operands: &[Expr] = match expr {
            Expr::Const(_) | Expr::Untracked(_) => &[],
            Expr::Reg(register) => {
                match origins.iter().rfind(|(own, _)| own == register) {
                    Some((_, earlier)) => found.union_with(earlier),
                    None => _ = found.insert(register.index()),
                }
                &[]
            }
            Expr::Binary(_, operands) | Expr::Compare(_, operands) => &operands[..],
            Expr::Select(operands) => {
                self.has_select = true;
                &operands[..]
            }
        };
        for operand in operands {
            found.union_with(&self.trace_input_registers(operand, origins));
        }
        self.read_registers.union_with(&found);
        found
    }

    /// Returns the read events for the register numbered `index`. A register that supplies both the
    /// address and the data is read twice.
    fn read_events_of(&self, index: usize) -> impl Iterator<Item = InternalEvent> {
        let address = self.address_registers.contains(index);
        let data = self.data_registers.contains(index);
        let ports = [
            (address, Tag::AddressPort.into()),
            (data, Tag::DataPort.into()),
            (!address && !data, Tags::NONE),
        ];
        let read = move |(is_used, port): (bool, Tags)| {
            is_used.then_some(InternalEvent::Read(Reg::new(index), port))
        };
        ports.into_iter().filter_map(read)
    }
}

fn insert_internal_events(thread: &mut Thread, instructions: &[Range<usize>]) {
    let usages: Vec<RegisterUsage> = instructions
        .iter()
        .map(|range| RegisterUsage::new(&thread.ops[range.clone()]))
        .collect();
    // Only registers that some instruction takes as input get write events. All other registers are
    // scratch or never read.
    let mut shared = BitSet::default();
    for usage in &usages {
        shared.union_with(&usage.read_registers);
    }
    let mut rewriter = InternalEventInserter {
        original_thread: thread,
        ops: Vec::new(),
        new_positions: Vec::new(),
        write_back_positions: IdVec::filled(None, thread.label_targets.len()),
        next_event_grouping: AccessGrouping::Nothing,
    };
    for (range, mut usage) in instructions.iter().zip(usages) {
        usage.written_registers.intersect_with(&shared);
        rewriter.rewrite_instruction(range.clone(), usage);
    }
    let InternalEventInserter {
        ops,
        mut new_positions,
        write_back_positions,
        ..
    } = rewriter;
    new_positions.push(ops.len());
    let place = |pc: usize| new_positions.get(pc).copied().unwrap_or(pc);
    thread.label_targets = write_back_positions
        .entries()
        .map(|(label, ending)| ending.unwrap_or_else(|| place(thread.label_targets[label])))
        .collect();
    for call in &mut thread.calls {
        call.ops = place(call.ops.start)..place(call.ops.end);
    }
    thread.fence_slots.clear();
    thread.ops = ops;
}

/// A builder that copies a thread's operations and inserts events for register accesses and branch
/// decisions among them.
struct InternalEventInserter<'a> {
    original_thread: &'a Thread,
    ops: Vec<(Op, Span)>,
    /// For each original operation, its index in the rewritten code.
    new_positions: Vec<usize>,
    /// For each added label, the position at which its instruction writes its registers. The entry
    /// is `None` for an original label.
    write_back_positions: IdVec<Label, Option<usize>>,
    /// How the next event emitted is related to the previous event.
    next_event_grouping: AccessGrouping,
}

impl InternalEventInserter<'_> {
    fn rewrite_instruction(&mut self, range: Range<usize>, mut usage: RegisterUsage) {
        let span = self.original_thread.ops[range.start].1;
        let stays_inside = |pc: usize| {
            self.original_thread
                .jump_target(pc)
                .is_some_and(|target| range.start < target && target <= range.end)
        };
        let inner_jumps: Vec<usize> = range.clone().filter(|&pc| stays_inside(pc)).collect();
        if !inner_jumps.is_empty() {
            // An inner jump may skip a register's write, and the register must then keep its
            // earlier dependencies.
            usage.read_registers.union_with(&usage.written_registers);
        }
        self.next_event_grouping = AccessGrouping::Nothing;
        self.new_positions.push(self.ops.len());
        let reads = usage
            .read_registers
            .iter()
            .flat_map(|index| usage.read_events_of(index));
        for event in reads.chain(usage.has_select.then_some(InternalEvent::Selection)) {
            self.emit(event, span);
        }
        let ending = self.write_back_positions.push(None);
        let mut written = BitSet::default();
        for pc in range.clone() {
            if pc > range.start {
                self.new_positions.push(self.ops.len());
            }
            let (mut op, span) = self.original_thread.ops[pc].clone();
            if let Some(register) = op
                .destination_register()
                .filter(|own| usage.written_registers.contains(own.index()))
            {
                written.insert(register.index());
            }
            match &mut op {
                Op::Load { access, .. } | Op::Store { access, .. }
                    if access.grouping == AccessGrouping::Nothing =>
                {
                    access.grouping =
                        std::mem::replace(&mut self.next_event_grouping, AccessGrouping::After);
                }
                Op::Branch { when, to } => {
                    if !matches!(when, Expr::Const(_) | Expr::Untracked(_)) {
                        self.emit(InternalEvent::Branch(when.clone()), span);
                    }
                    if !inner_jumps.contains(&pc) {
                        self.emit_register_writes(&written, span);
                    } else if self.original_thread.label_targets[*to] == range.end {
                        *to = ending;
                    }
                }
                _ => {}
            }
            self.ops.push((op, span));
        }
        self.write_back_positions[ending] = Some(self.ops.len());
        self.emit_register_writes(&written, span);
    }

    fn emit_register_writes(&mut self, registers: &BitSet, span: Span) {
        for index in registers.iter() {
            self.emit(InternalEvent::Write(Reg::new(index)), span);
        }
    }

    fn emit(&mut self, event: InternalEvent, span: Span) {
        let joins = std::mem::replace(&mut self.next_event_grouping, AccessGrouping::After);
        self.ops.push((Op::Internal(event, joins), span));
    }
}
