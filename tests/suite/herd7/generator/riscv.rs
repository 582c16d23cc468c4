//! Translates accesses into RISC-V instructions.
//!
//! `x10` to `x15` are observed, `x6` is an operand, `x7` an address, and `x20` to `x23` point at
//! the locations.

use super::assembly::Thread;
use super::cycle::Form::{Atomic, Conditional, Ordered, Plain};
use super::cycle::Link::{Address, Barrier, Control, ControlBarrier, Data, ProgramOrder};
use super::cycle::{Access, Features};
use super::random::Random;

/// The choices for RISC-V cycles. Sizes are not mixed, because herd7's `riscv.cat` then lets an
/// aligned access tear, which the RISC-V manual forbids.
pub const FEATURES: Features = Features {
    forms: &[
        Plain,
        Plain,
        Plain,
        Plain,
        Plain,
        Plain,
        Plain,
        Plain,
        Plain,
        Ordered,
        Ordered,
        Ordered,
        Atomic,
        Atomic,
        Conditional,
    ],
    dependencies: &[Address, Address, Data, Data, Control, ControlBarrier],
    sizes: &[4, 4, 8],
    has_mixed_sizes: false,
    relaxes_only_store_to_load: false,
    most_accesses: 8,
};

fn register_name(number: usize) -> String {
    format!("x{}", 10 + number)
}

fn draw_barrier(random: &mut Random) -> String {
    if random.one_in(6) {
        return "fence.tso".to_owned();
    }
    let before = random.pick(&["r", "w", "rw", "rw"]);
    let after = random.pick(&["r", "w", "rw", "rw"]);
    format!("fence {before},{after}")
}

/// Emits the instructions of `access`, and of its link to the earlier accesses.
pub fn translate(thread: &mut Thread, access: &Access, random: &mut Random) {
    let source = register_name(thread.latest_load);
    let mut base = format!("x{}", 20 + access.location);
    thread.point_at(&base, access);
    match access.link {
        ProgramOrder => {}
        Barrier => thread.emit(draw_barrier(random)),
        Address => {
            thread.emit(format!("xor x7,{source},{source}"));
            thread.emit(format!("add x7,{base},x7"));
            base = "x7".to_owned();
        }
        Data => {
            thread.emit(format!("xor x6,{source},{source}"));
            thread.emit(format!("ori x6,x6,{}", access.operand));
        }
        Control | ControlBarrier => thread.emit_branch(&format!("bne {source},x0,")),
    }
    if access.link == ControlBarrier {
        thread.emit("fence.i");
    }
    if access.link != Data && access.operand != 0 {
        thread.emit(format!("li x6,{}", access.operand));
    }
    emit_access(thread, access, &format!("0({base})"), random);
}

fn emit_access(thread: &mut Thread, access: &Access, address: &str, random: &mut Random) {
    let size = if access.size == 8 { 'd' } else { 'w' };
    let form = access.form;
    if access.is_write && (form == Plain || form == Ordered) {
        let order = if form == Ordered { ".rl" } else { "" };
        return thread.emit(format!("s{size}{order} x6,{address}"));
    }
    let result = register_name(thread.load_register(register_name, access));
    match form {
        Plain => thread.emit(format!("l{size} {result},{address}")),
        Ordered => thread.emit(format!("l{size}.aq {result},{address}")),
        Atomic => {
            let update = random.pick(&["swap", "swap", "swap", "add", "or", "xor", "and", "max"]);
            let order = random.pick(&["", ".aq", ".rl", ".aq.rl"]);
            thread.emit(format!("amo{update}.{size}{order} {result},x6,{address}"));
        }
        Conditional => {
            let load_order = random.pick(&["", "", ".aq", ".aq.rl"]);
            let store_order = random.pick(&["", "", ".rl", ".aq.rl"]);
            let status = register_name(thread.observed_register(register_name));
            thread.emit(format!("lr.{size}{load_order} {result},{address}"));
            thread.emit(format!("sc.{size}{store_order} {status},x6,{address}"));
        }
    }
}
