//! Translates accesses into x86-64 instructions, in AT&T's syntax.
//!
//! `r8` to `r11` are observed, `rsi` is an operand, `rdi` an address, `rax` the comparand of
//! `cmpxchg`, and `r12` to `r15` point at the locations.

use super::assembly::Thread;
use super::cycle::Form::{Atomic, Conditional, Plain};
use super::cycle::Link::{Address, Barrier, Control, ControlBarrier, Data, ProgramOrder};
use super::cycle::{Access, Features};
use super::random::Random;

/// The choices for x86-64 cycles. `movnti` is left out: herd7's model orders it as a plain store,
/// and a processor does not.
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
        Plain,
        Atomic,
        Atomic,
        Conditional,
    ],
    dependencies: &[ProgramOrder, ProgramOrder, Address, Data, Control],
    sizes: &[4, 8],
    has_mixed_sizes: true,
    relaxes_only_store_to_load: true,
    most_accesses: 8,
};

fn register_name(number: usize) -> String {
    format!("r{}", 8 + number)
}

/// The parts of mnemonics and register names that depend on the size of an access.
struct Spelling {
    mnemonic_suffix: char,
    /// The letter that follows the name of a numbered register, as in `r8d`.
    register_suffix: &'static str,
    /// The part of `rsi` that has the size of the access.
    operand: &'static str,
    /// The part of `rax` that has the size of the access.
    comparand: &'static str,
}

fn spelling(size: usize) -> Spelling {
    let (mnemonic_suffix, register_suffix, operand, comparand) = match size {
        1 => ('b', "b", "%sil", "%al"),
        2 => ('w', "w", "%si", "%ax"),
        4 => ('l', "d", "%esi", "%eax"),
        _ => ('q', "", "%rsi", "%rax"),
    };
    Spelling {
        mnemonic_suffix,
        register_suffix,
        operand,
        comparand,
    }
}

/// Emits the instructions of `access`, and of its link to the earlier accesses.
pub fn translate(thread: &mut Thread, access: &Access, random: &mut Random) {
    let source = register_name(thread.latest_load);
    let mut base = format!("r{}", 12 + access.location);
    thread.point_at(&base, access);
    match access.link {
        ProgramOrder => {}
        // herd7's model of mixed sizes lets any fence order a store before a load, which `lfence`
        // and `sfence` do not do on a processor.
        Barrier if access.is_of_mixed_test() => thread.emit("mfence"),
        Barrier => thread.emit(random.pick(&["mfence", "mfence", "lfence", "sfence"])),
        Address => {
            thread.emit(format!("movq %{source},%rdi"));
            thread.emit("xorq %rdi,%rdi");
            thread.emit(format!("addq %{base},%rdi"));
            base = "rdi".to_owned();
        }
        Data => {
            thread.emit(format!("movq %{source},%rsi"));
            thread.emit(format!("xorq %{source},%rsi"));
            thread.emit(format!("addq ${},%rsi", access.operand));
        }
        Control | ControlBarrier => {
            thread.emit(format!("cmpq $1,%{source}"));
            thread.emit_branch("je ");
        }
    }
    if access.link != Data && access.operand != 0 {
        thread.emit(format!("movq ${},%rsi", access.operand));
    }
    emit_access(
        thread,
        access,
        &format!("{}(%{base})", access.offset),
        random,
    );
}

fn emit_access(thread: &mut Thread, access: &Access, address: &str, random: &mut Random) {
    let Spelling {
        mnemonic_suffix: size,
        register_suffix,
        operand,
        comparand,
    } = spelling(access.size);
    // herd7 lets a read-modify-write read its own write or a later write. Its option `-optace true`
    // prevents that, but crashes on mixed sizes, so those tests get a plain access in its place.
    let form = if access.is_of_mixed_test() {
        Plain
    } else {
        access.form
    };
    if access.is_write && form == Plain {
        return thread.emit(format!("mov{size} {operand},{address}"));
    }
    if access.is_write && form == Atomic && random.one_in(2) {
        let lock = random.pick(&["lock ", "lock ", ""]);
        return thread.emit(match random.pick(&["add", "xor", "inc"]) {
            "inc" => format!("{lock}inc{size} {address}"),
            update => format!("{lock}{update}{size} {operand},{address}"),
        });
    }
    let register = register_name(thread.load_register(register_name, access));
    let result = format!("%{register}{register_suffix}");
    match form {
        Atomic => {
            thread.emit(format!("mov{size} {operand},{result}"));
            thread.emit(format!("xchg{size} {result},{address}"));
        }
        Conditional => {
            thread.emit(format!("movq ${},%rax", access.expected));
            // herd7 reads the operands of `cmpxchg` only in this reversed order.
            thread.emit(format!("lock cmpxchg{size} {address},{operand}"));
            thread.emit(format!("mov{size} {comparand},{result}"));
        }
        _ => thread.emit(format!("mov{size} {address},{result}")),
    }
}
