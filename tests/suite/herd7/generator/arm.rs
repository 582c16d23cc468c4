//! Translates accesses into 32-bit ARM instructions.
//!
//! `R0` to `R5` are observed, `R6` is an operand, `R7` an address, and `R8` to `R11` point at the
//! locations.

use super::assembly::Thread;
use super::cycle::Form::{Conditional, Plain};
use super::cycle::Link::{Address, Barrier, Control, ControlBarrier, Data, ProgramOrder};
use super::cycle::{Access, Features};
use super::random::Random;

/// The choices for ARM cycles. `LDA` and `STL` are left out: they order accesses on a processor and
/// under `armv7`, but not under herd7's `arm.cat`.
pub const FEATURES: Features = Features {
    forms: &[Plain, Plain, Plain, Plain, Plain, Plain, Plain, Conditional],
    dependencies: &[Address, Address, Data, Data, Control, ControlBarrier],
    sizes: &[4],
    has_mixed_sizes: false,
    relaxes_only_store_to_load: false,
    most_accesses: 8,
};

/// The barriers that herd7's `arm.cat` knows. That model passes over the other shareability
/// domains, as in `DMB ISHST`, which do order accesses on a processor and under `armv7`.
const BARRIERS: &[&str] = &[
    "DMB", "DMB", "DMB ISH", "DMB ISH", "DSB", "DMB ST", "DSB ST", "ISB",
];

fn register_name(number: usize) -> String {
    format!("R{number}")
}

/// Emits the instructions of `access`, and of its link to the earlier accesses.
pub fn translate(thread: &mut Thread, access: &Access, random: &mut Random) {
    let source = register_name(thread.latest_load);
    let mut address = register_name(8 + access.location);
    thread.point_at(&address, access);
    match access.link {
        ProgramOrder => {}
        Barrier => thread.emit(random.pick(BARRIERS)),
        Address => {
            thread.emit(format!("EOR R7,{source},{source}"));
            thread.emit(format!("ADD R7,R7,{address}"));
            address = register_name(7);
        }
        Data => {
            thread.emit(format!("EOR R6,{source},{source}"));
            thread.emit(format!("ADD R6,R6,#{}", access.operand));
        }
        Control | ControlBarrier => {
            thread.emit(format!("CMP {source},{source}"));
            thread.emit_branch("BNE ");
        }
    }
    if access.link == ControlBarrier {
        thread.emit("ISB");
    }
    if access.link != Data && access.operand != 0 {
        thread.emit(format!("MOV R6,#{}", access.operand));
    }
    if access.form == Conditional {
        let result = thread.load_register(register_name, access);
        let status = thread.observed_register(register_name);
        thread.emit(format!("LDREX R{result},[{address}]"));
        thread.emit(format!("STREX R{status},R6,[{address}]"));
    } else if access.is_write {
        thread.emit(format!("STR R6,[{address}]"));
    } else {
        let result = thread.load_register(register_name, access);
        thread.emit(format!("LDR R{result},[{address}]"));
    }
}
