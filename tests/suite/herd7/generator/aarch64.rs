//! Translates accesses into AArch64 instructions.
//!
//! `X0` to `X5` are observed, `X6` is an operand, `X7` an address, `X8` a zero that carries a
//! dependency, and `X10` to `X13` point at the locations.

use super::assembly::Thread;
use super::cycle::Form::{Atomic, Conditional, Ordered, Plain};
use super::cycle::Link::{Address, Barrier, Control, ControlBarrier, Data, ProgramOrder};
use super::cycle::{Access, Features};
use super::random::Random;

/// The choices for AArch64 cycles.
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
    has_mixed_sizes: true,
    relaxes_only_store_to_load: false,
    most_accesses: 7,
};

const BARRIERS: &[&str] = &[
    "DMB SY",
    "DMB SY",
    "DMB SY",
    "DMB ISH",
    "DMB ISH",
    "DMB OSH",
    "DSB SY",
    "DSB ISH",
    "DMB LD",
    "DMB ISHLD",
    "DMB OSHLD",
    "DSB LD",
    "DMB ST",
    "DMB ISHST",
    "DMB OSHST",
    "DSB ST",
    "DMB NSH",
    "ISB",
];

fn register_name(number: usize) -> String {
    format!("X{number}")
}

/// Returns the letter that starts the name of a data register of `access`.
fn register_prefix(access: &Access) -> char {
    if access.size == 8 { 'X' } else { 'W' }
}

/// Emits the instructions of `access`, and of its link to the earlier accesses.
pub fn translate(thread: &mut Thread, access: &Access, random: &mut Random) {
    emit_link(thread, access, random);
    let mut address = register_name(10 + access.location);
    thread.point_at(&address, access);
    if access.link == Address {
        thread.emit(format!("ADD X7,{address},W8,SXTW"));
        address = register_name(7);
    }
    if access.offset != 0 {
        thread.emit(format!("ADD X7,{address},#{}", access.offset));
        address = register_name(7);
    }
    let prefix = register_prefix(access);
    if access.link == Data {
        thread.emit(format!("ADD {prefix}6,{prefix}8,#{}", access.operand));
    } else if access.is_write || access.is_read_modify_write() {
        thread.emit(format!("MOV {prefix}6,#{}", access.operand));
    }
    emit_access(thread, access, &address, random);
}

fn emit_link(thread: &mut Thread, access: &Access, random: &mut Random) {
    let source = thread.latest_load;
    match access.link {
        ProgramOrder => {}
        Barrier => thread.emit(random.pick(BARRIERS)),
        Address | Data => {
            if random.one_in(4) {
                // A select carries only a pick dependency, which orders less than a true one.
                thread.emit(format!("CMP W{source},#1"));
                thread.emit("CSEL W8,WZR,WZR,EQ");
            } else {
                thread.emit(format!("EOR W8,W{source},W{source}"));
            }
        }
        Control | ControlBarrier => thread.emit_branch(&format!("CBNZ W{source},")),
    }
    if access.link == ControlBarrier {
        thread.emit("ISB");
    }
}

fn emit_access(thread: &mut Thread, access: &Access, address: &str, random: &mut Random) {
    let prefix = register_prefix(access);
    let size = match access.size {
        1 => "B",
        2 => "H",
        _ => "",
    };
    let operand = format!("{prefix}6");
    if access.is_write && (access.form == Plain || access.form == Ordered) {
        let store = if access.form == Plain { "STR" } else { "STLR" };
        return thread.emit(format!("{store}{size} {operand},[{address}]"));
    }
    if access.is_write && access.form == Atomic && random.one_in(4) {
        let update = random.pick(&["STADD", "STADDL", "STEOR", "STSETL"]);
        return thread.emit(format!("{update}{size} {operand},[{address}]"));
    }
    let result = format!("{prefix}{}", thread.load_register(register_name, access));
    match access.form {
        Plain => thread.emit(format!("LDR{size} {result},[{address}]")),
        Ordered => {
            let load = random.pick(&["LDAR", "LDAR", "LDAPR"]);
            thread.emit(format!("{load}{size} {result},[{address}]"));
        }
        Atomic => {
            let order = random.pick(&["", "A", "L", "AL"]);
            let update = random.pick(&["SWP", "SWP", "CAS", "CAS", "LDADD", "LDEOR", "LDSET"]);
            if update == "CAS" {
                thread.emit(format!("MOV {result},#{}", access.expected));
                thread.emit(format!("CAS{order}{size} {result},{operand},[{address}]"));
            } else {
                thread.emit(format!(
                    "{update}{order}{size} {operand},{result},[{address}]"
                ));
            }
        }
        Conditional => {
            let load = random.pick(&["LDXR", "LDAXR"]);
            let store = random.pick(&["STXR", "STLXR"]);
            let status = thread.observed_register(register_name);
            thread.emit(format!("{load}{size} {result},[{address}]"));
            thread.emit(format!("{store}{size} W{status},{operand},[{address}]"));
        }
    }
}
