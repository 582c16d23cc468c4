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
use crate::program::{Addressing, Expr, InternalEvent, Joins, Label, Op, Program, Reg, Thread};

pub(super) fn with_internal_events(program: &Program) -> Program {
    let mut extended = program.clone();
    for thread in extended.threads.iter_mut() {
        let instructions = match program.memory.addressing {
            Addressing::Bytes => assembly_instructions(thread),
            Addressing::Words | Addressing::Typed => single_operations(thread),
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
/// instruction, except that joined accesses and the operations between them form one together.
fn single_operations(thread: &Thread) -> Vec<Range<usize>> {
    let mut instructions: Vec<Range<usize>> = Vec::new();
    let mut latest_access = 0;
    for (pc, (op, _)) in thread.ops.iter().enumerate() {
        let mut start = pc;
        if let Op::Load { access, .. } | Op::Store { access, .. } = op {
            if access.joins == Joins::Nothing {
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
    read: BitSet,
    for_address: BitSet,
    for_data: BitSet,
    written: BitSet,
    /// Whether the instruction contains a select expression.
    selects: bool,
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
                    value = usage.trace(only, &origins)
                }
                Op::Load { access, .. } | Op::Store { access, .. } => {
                    let address = usage.trace(&access.address, &origins);
                    usage.for_address.union_with(&address);
                }
                _ => {}
            }
            if let Op::Store { value: stored, .. } = op {
                let data = usage.trace(stored, &origins);
                usage.for_data.union_with(&data);
            }
            if let Some(register) = op.target() {
                usage.written.insert(register.index());
                origins.push((register, value));
            }
        }
        usage
    }

    /// Returns the instruction's input registers that `expr` depends on, and records them as read.
    fn trace(&mut self, expr: &Expr, origins: &[(Reg, BitSet)]) -> BitSet {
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
                self.selects = true;
                &operands[..]
            }
        };
        for operand in operands {
            found.union_with(&self.trace(operand, origins));
        }
        self.read.union_with(&found);
        found
    }

    /// Returns the read events for the register numbered `index`. A register that supplies both the
    /// address and the data is read twice.
    fn reads_of(&self, index: usize) -> impl Iterator<Item = InternalEvent> {
        let address = self.for_address.contains(index);
        let data = self.for_data.contains(index);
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
        shared.union_with(&usage.read);
    }
    let mut rewriter = Rewriter {
        old: thread,
        ops: Vec::new(),
        moved: Vec::new(),
        endings: IdVec::filled(None, thread.targets.len()),
        joins: Joins::Nothing,
    };
    for (range, mut usage) in instructions.iter().zip(usages) {
        usage.written.intersect_with(&shared);
        rewriter.instruction(range.clone(), usage);
    }
    let Rewriter {
        ops,
        mut moved,
        endings,
        ..
    } = rewriter;
    moved.push(ops.len());
    let place = |pc: usize| moved.get(pc).copied().unwrap_or(pc);
    thread.targets = endings
        .entries()
        .map(|(label, ending)| ending.unwrap_or_else(|| place(thread.targets[label])))
        .collect();
    for call in &mut thread.calls {
        call.ops = place(call.ops.start)..place(call.ops.end);
    }
    thread.fence_slots.clear();
    thread.ops = ops;
}

/// A builder that copies a thread's operations and inserts internal events among them.
struct Rewriter<'a> {
    old: &'a Thread,
    ops: Vec<(Op, Span)>,
    /// For each original operation, its index in the rewritten code.
    moved: Vec<usize>,
    /// For each added label, the position at which its instruction writes its registers. The entry
    /// is `None` for an original label.
    endings: IdVec<Label, Option<usize>>,
    /// How the next event emitted is related to the previous event.
    joins: Joins,
}

impl Rewriter<'_> {
    fn instruction(&mut self, range: Range<usize>, mut usage: RegisterUsage) {
        let span = self.old.ops[range.start].1;
        let stays_inside = |pc: usize| {
            self.old
                .jump_target(pc)
                .is_some_and(|target| range.start < target && target <= range.end)
        };
        let inner_jumps: Vec<usize> = range.clone().filter(|&pc| stays_inside(pc)).collect();
        if !inner_jumps.is_empty() {
            // An inner jump may skip a register's write, and the register must then keep its
            // earlier dependencies.
            usage.read.union_with(&usage.written);
        }
        self.joins = Joins::Nothing;
        self.moved.push(self.ops.len());
        let reads = usage.read.iter().flat_map(|index| usage.reads_of(index));
        for event in reads.chain(usage.selects.then_some(InternalEvent::Selection)) {
            self.emit(event, span);
        }
        let ending = self.endings.push(None);
        let mut written = BitSet::default();
        for pc in range.clone() {
            if pc > range.start {
                self.moved.push(self.ops.len());
            }
            let (mut op, span) = self.old.ops[pc].clone();
            if let Some(register) = op
                .target()
                .filter(|own| usage.written.contains(own.index()))
            {
                written.insert(register.index());
            }
            match &mut op {
                Op::Load { access, .. } | Op::Store { access, .. }
                    if access.joins == Joins::Nothing =>
                {
                    access.joins = std::mem::replace(&mut self.joins, Joins::After);
                }
                Op::Branch { when, to } => {
                    if !matches!(when, Expr::Const(_) | Expr::Untracked(_)) {
                        self.emit(InternalEvent::Branch(when.clone()), span);
                    }
                    if !inner_jumps.contains(&pc) {
                        self.write(&written, span);
                    } else if self.old.targets[*to] == range.end {
                        *to = ending;
                    }
                }
                _ => {}
            }
            self.ops.push((op, span));
        }
        self.endings[ending] = Some(self.ops.len());
        self.write(&written, span);
    }

    fn write(&mut self, registers: &BitSet, span: Span) {
        for index in registers.iter() {
            self.emit(InternalEvent::Write(Reg::new(index)), span);
        }
    }

    fn emit(&mut self, event: InternalEvent, span: Span) {
        let joins = std::mem::replace(&mut self.joins, Joins::After);
        self.ops.push((Op::Internal(event, joins), span));
    }
}
