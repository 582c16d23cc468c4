//! Translates accesses into Power instructions.
//!
//! `r1` to `r4` are observed, `r6` is an operand, `r7` an index that carries a dependency, and
//! `r10` to `r13` point at the locations.

use super::assembly::Thread;
use super::cycle::Form::{Conditional, Plain};
use super::cycle::Link::{Address, Barrier, Control, ControlBarrier, Data, ProgramOrder};
use super::cycle::{Access, Features};
use super::random::Random;

/// The choices for Power cycles. Sizes are not mixed, because herd7's `ppc.cat` has no rules for
/// mixed sizes.
pub const FEATURES: Features = Features {
    forms: &[Plain, Plain, Plain, Plain, Plain, Plain, Plain, Conditional],
    dependencies: &[Address, Address, Data, Data, Control, ControlBarrier],
    sizes: &[4],
    has_mixed_sizes: false,
    relaxes_only_store_to_load: false,
    most_accesses: 8,
};

const BARRIERS: &[&str] = &[
    "sync", "sync", "sync", "lwsync", "lwsync", "lwsync", "eieio", "isync",
];

fn register_name(number: usize) -> String {
    format!("r{}", number + 1)
}

/// Emits the instructions of `access`, and of its link to the earlier accesses.
pub fn translate(thread: &mut Thread, access: &Access, random: &mut Random) {
    let source = register_name(thread.latest_load);
    let base = format!("r{}", 10 + access.location);
    thread.point_at(&base, access);
    match access.link {
        ProgramOrder => {}
        Barrier => thread.emit(random.pick(BARRIERS)),
        Address => thread.emit(format!("xor r7,{source},{source}")),
        Data => {
            thread.emit(format!("xor r6,{source},{source}"));
            thread.emit(format!("addi r6,r6,{}", access.operand));
        }
        Control | ControlBarrier => {
            thread.emit(format!("cmpw {source},{source}"));
            thread.emit_branch("beq ");
        }
    }
    if access.link == ControlBarrier {
        thread.emit("isync");
    }
    if access.link != Data && access.operand != 0 {
        thread.emit(format!("li r6,{}", access.operand));
    }
    let (suffix, address) = match (access.link, access.form) {
        (Address, _) => ("x", format!("r7,{base}")),
        (_, Conditional) => ("x", format!("r0,{base}")),
        _ => ("", format!("0({base})")),
    };
    if access.is_write && access.form == Plain {
        return thread.emit(format!("stw{suffix} r6,{address}"));
    }
    let result = register_name(thread.load_register(register_name, access));
    if access.form == Conditional {
        thread.emit(format!("lwarx {result},{address}"));
        thread.emit(format!("stwcx. r6,{address}"));
    } else {
        thread.emit(format!("lwz{suffix} {result},{address}"));
    }
}
