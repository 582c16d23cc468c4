//! Translates accesses into 32-bit x86 instructions, in Intel's syntax.
//!
//! `EAX` to `EDX` are observed, and `ESI` is an operand.

use super::assembly::Thread;
use super::cycle::Form::{Atomic, Plain};
use super::cycle::Link::{Address, Barrier, Control, ControlBarrier, Data, ProgramOrder};
use super::cycle::{Access, Features, LOCATIONS};
use super::random::Random;

/// The choices for 32-bit x86 cycles. `CMPXCHG` is left out, because herd7 does not implement it.
pub const FEATURES: Features = Features {
    forms: &[Plain, Plain, Plain, Plain, Plain, Atomic],
    dependencies: &[ProgramOrder, ProgramOrder, Data, Control],
    sizes: &[4],
    has_mixed_sizes: false,
    relaxes_only_store_to_load: true,
    most_accesses: 8,
};

fn register_name(number: usize) -> String {
    ["EAX", "EBX", "ECX", "EDX"][number].to_owned()
}

/// Emits the instructions of `access`, and of its link to the earlier accesses.
pub fn translate(thread: &mut Thread, access: &Access, random: &mut Random) {
    let source = register_name(thread.latest_load);
    let address = format!("[{}]", LOCATIONS[access.location]);
    let mut operand = format!("${}", access.operand);
    match access.link {
        // No registers are left to hold the addresses that an address dependency would need.
        ProgramOrder | Address => {}
        Barrier => thread.emit(random.pick(&["MFENCE", "MFENCE", "LFENCE", "SFENCE"])),
        Data => {
            thread.emit(format!("MOV ESI,{source}"));
            thread.emit(format!("XOR ESI,{source}"));
            thread.emit(format!("ADD ESI,{operand}"));
            operand = "ESI".to_owned();
        }
        Control | ControlBarrier => {
            thread.emit(format!("CMP {source},$1"));
            thread.emit_branch("JE ");
        }
    }
    if access.is_write && access.form == Plain {
        return thread.emit(format!("MOV {address},{operand}"));
    }
    if access.is_write && random.one_in(2) {
        let lock = random.pick(&["LOCK ", "LOCK ", ""]);
        return thread.emit(match random.pick(&["ADD", "XOR", "INC"]) {
            "INC" => format!("{lock}INC {address}"),
            update => format!("{lock}{update} {address},{operand}"),
        });
    }
    let result = register_name(thread.load_register(register_name, access));
    if access.form == Plain {
        thread.emit(format!("MOV {result},{address}"));
    } else {
        thread.emit(format!("MOV {result},{operand}"));
        thread.emit(format!("XCHG {address},{result}"));
    }
}
