//! Writes a candidate test in the assembly language of a hardware architecture.

use super::candidate::{CandidateTest, location_name};
use crate::base::text::{push_line, table};
use crate::litmus::{Notation, default_transaction_name};

/// The instruction patterns of one architecture. In a pattern, `;` separates instructions.
///
/// The placeholders for registers are `{r}` (the destination of a read), `{v}` (the value to
/// write), `{a}` and `{b}` (addresses), `{t}` (a temporary) and `{s}` (the source of a dependency).
/// The others are `{n}` (a number), `{l}` (a label), `{x}` (the location), and `{acq}` and `{rel}`
/// (the suffixes of an ordered access).
struct AssemblyDialect {
    name: &'static str,
    /// The prefixes of register names: in an instruction's value operand, in its address operand,
    /// and in the test's final condition.
    register_prefixes: [&'static str; 3],
    first_register: usize,
    /// The instruction pattern that loads a constant into the register to be stored. It is empty if
    /// stores take immediates.
    load_constant: &'static str,
    /// The instruction pattern that computes zero from a read's result, to create a false
    /// dependency on that read.
    dependent_zero: &'static str,
    /// The instruction pattern that adds a dependent zero to the value to be stored, which creates
    /// a data dependency.
    add_to_value: &'static str,
    /// The instruction pattern that adds a dependent zero to an address, which creates an address
    /// dependency.
    add_to_address: &'static str,
    /// The instruction pattern that branches on a read's result to the next instruction, which
    /// creates a control dependency.
    branch_on_read: &'static str,
    /// The instruction patterns of a plain load and of an acquire load.
    load: [&'static str; 2],
    /// The instruction patterns of a plain store and of a release store.
    store: [&'static str; 2],
    /// The instruction pattern of a read-modify-write.
    read_modify_write: &'static str,
    /// The mnemonic suffixes that make a read-modify-write an acquire and a release, respectively.
    rmw_ordering_suffixes: [&'static str; 2],
    /// The value of the status register after a successful read-modify-write, or `None` if
    /// read-modify-writes never fail.
    rmw_success_status: Option<u8>,
    begin_transaction: &'static str,
    commit_transaction: &'static str,
}

const AARCH64: AssemblyDialect = AssemblyDialect {
    name: "AArch64",
    register_prefixes: ["W", "X", "X"],
    first_register: 0,
    load_constant: "MOV {v},#{n}",
    dependent_zero: "EOR {t},{s},{s}",
    add_to_value: "ADD {v},{v},{t}",
    add_to_address: "ADD {b},{a},{t},SXTW",
    branch_on_read: "CBNZ {s},{l};{l}:",
    load: ["LDR {r},[{a}]", "LDAR {r},[{a}]"],
    store: ["STR {v},[{a}]", "STLR {v},[{a}]"],
    read_modify_write: "SWP{acq}{rel} {v},{r},[{a}]",
    rmw_ordering_suffixes: ["A", "L"],
    rmw_success_status: None,
    begin_transaction: "TSTART X30;CBNZ X30,{l}",
    commit_transaction: "TCOMMIT",
};

const PPC: AssemblyDialect = AssemblyDialect {
    name: "PPC",
    register_prefixes: ["r"; 3],
    first_register: 1,
    load_constant: "li {v},{n}",
    dependent_zero: "xor {t},{s},{s}",
    add_to_value: "add {v},{v},{t}",
    add_to_address: "add {b},{a},{t}",
    branch_on_read: "cmpw {s},{s};beq {l};{l}:",
    load: ["lwz {r},0({a})"; 2],
    store: ["stw {v},0({a})"; 2],
    read_modify_write: "li {t},0;lwarx {r},r0,{a};stwcx. {v},r0,{a};bne {l};li {t},1;{l}:",
    rmw_ordering_suffixes: [""; 2],
    rmw_success_status: Some(1),
    begin_transaction: "tbegin.;beq {l}",
    commit_transaction: "tend.",
};

const ARM: AssemblyDialect = AssemblyDialect {
    name: "ARM",
    register_prefixes: ["R"; 3],
    add_to_address: "ADD {b},{a},{t}",
    branch_on_read: "CMP {s},{s};BNE {l};{l}:",
    read_modify_write: "LDREX {r},[{a}];STREX {t},{v},[{a}]",
    rmw_success_status: Some(0),
    ..AARCH64
};

const RISCV: AssemblyDialect = AssemblyDialect {
    name: "RISCV",
    register_prefixes: ["x"; 3],
    first_register: 5,
    branch_on_read: "bne {s},x0,{l};{l}:",
    load: ["lw {r},0({a})", "lw.aq {r},0({a})"],
    store: ["sw {v},0({a})", "sw.rl {v},0({a})"],
    read_modify_write: "lr.w{acq} {r},0({a});sc.w{rel} {t},{v},0({a})",
    rmw_ordering_suffixes: [".aq", ".rl"],
    rmw_success_status: Some(0),
    ..PPC
};

const X86_64: AssemblyDialect = AssemblyDialect {
    name: "X86_64",
    register_prefixes: ["%r", "", "r"],
    first_register: 8,
    load_constant: "",
    load: ["movq ({x}),{r}"; 2],
    store: ["movq ${n},({x})"; 2],
    read_modify_write: "movq ${n},{r};xchgq {r},({x})",
    begin_transaction: "xbegin {l}",
    commit_transaction: "xend",
    ..AARCH64
};

/// The assembly code of one thread while it is being generated.
struct ThreadWriter<'a> {
    dialect: &'a AssemblyDialect,
    candidate: &'a CandidateTest,
    thread: usize,
    /// The lines of one thread's column in the generated test: the thread's name, and then its
    /// instructions and labels.
    column_lines: Vec<String>,
    next_register: usize,
    /// A `(location, register)` pair for each location whose address the thread keeps in a
    /// register.
    address_registers: Vec<(usize, usize)>,
    /// An `(access, register)` pair for each read, which gives the register that holds its result.
    result_registers: Vec<(usize, usize)>,
    /// The scratch registers, once allocated: for the value to write, for a zero that carries a
    /// dependency, and for a computed address.
    scratch_registers: [Option<usize>; 3],
    /// The conjuncts that this thread adds to the test's `exists` condition.
    exists_conjuncts: Vec<String>,
}

impl ThreadWriter<'_> {
    fn fresh_register(&mut self) -> usize {
        self.next_register += 1;
        self.next_register - 1
    }

    fn scratch_register(&mut self, index: usize) -> usize {
        let register = self.scratch_registers[index].unwrap_or_else(|| self.fresh_register());
        *self.scratch_registers[index].insert(register)
    }

    fn value_register(&self, register: usize) -> String {
        format!("{}{register}", self.dialect.register_prefixes[0])
    }

    fn result_register_of(&self, read: usize) -> String {
        self.value_register(
            self.result_registers
                .iter()
                .find(|known| known.0 == read)
                .map_or(0, |known| known.1),
        )
    }

    /// Appends the instructions of `pattern`, with each placeholder replaced by its value in
    /// `fields`.
    fn emit(&mut self, pattern: &str, fields: &[(&str, &str)]) {
        let label = format!("L{}_{}", self.thread, self.column_lines.len());
        let text = fields
            .iter()
            .chain([&("l", label.as_str())])
            .fold(pattern.to_owned(), |text, (key, value)| {
                text.replace(&format!("{{{key}}}"), value)
            });
        self.column_lines.extend(
            text.split(';')
                .filter(|cell| !cell.is_empty())
                .map(str::to_owned),
        );
    }

    /// Emits a false dependency on `read`: computes a zero from its result, and adds that zero to a
    /// register with `pattern`.
    fn emit_dependency(&mut self, read: usize, pattern: &str, fields: &[(&str, &str)]) {
        let spare = self.scratch_register(1);
        let source = self.result_register_of(read);
        let zero = self.value_register(spare);
        self.emit(self.dialect.dependent_zero, &[("t", &zero), ("s", &source)]);
        self.emit(pattern, &[fields, &[("t", &zero)]].concat());
    }

    /// Emits the address dependencies of the access at `index`, and returns the register with its
    /// address. Returns an empty name if the architecture names locations directly.
    fn emit_address(&mut self, index: usize) -> String {
        let location = self.candidate.0[index].location;
        let prefix = self.dialect.register_prefixes[1];
        if prefix.is_empty() {
            return String::new();
        }
        let base = self
            .address_registers
            .iter()
            .find(|known| known.0 == location)
            .map(|known| known.1)
            .unwrap_or_else(|| {
                self.address_registers.push((location, self.next_register));
                self.fresh_register()
            });
        self.candidate.0[index].address_dependencies.iter().fold(
            format!("{prefix}{base}"),
            |address, &read| {
                let computed = format!("{prefix}{}", self.scratch_register(2));
                self.emit_dependency(
                    read,
                    self.dialect.add_to_address,
                    &[("a", &address), ("b", &computed)],
                );
                computed
            },
        )
    }

    /// Emits a load, a store or, if both `read` and `write` are given, a read-modify-write.
    fn emit_access(&mut self, read: Option<usize>, write: Option<usize>) {
        let dialect = self.dialect;
        let candidate = self.candidate;
        let first = read.or(write).unwrap_or(0);
        let address = self.emit_address(first);
        let number = write
            .map_or(0, |write| candidate.access_value(write))
            .to_string();
        let value = write
            .filter(|_| !dialect.load_constant.is_empty())
            .map_or_else(String::new, |write| {
                let spare = self.scratch_register(0);
                let value = self.value_register(spare);
                self.emit(dialect.load_constant, &[("v", &value), ("n", &number)]);
                for &read in candidate.0[write].data_dependencies.iter() {
                    self.emit_dependency(read, dialect.add_to_value, &[("v", &value)])
                }
                value
            });
        let observed = |this: &mut Self, expected: usize| {
            let register = this.fresh_register();
            this.exists_conjuncts.push(format!(
                "{}:{}{register}={expected}",
                this.thread, dialect.register_prefixes[2]
            ));
            register
        };
        let result = read.map_or(0, |read| observed(self, candidate.access_value(read)));
        self.result_registers
            .extend(read.map(|read| (read, result)));
        let status = read
            .and(write)
            .and(dialect.rmw_success_status)
            .map_or(0, |success_status| observed(self, success_status.into()));
        let is_acquire_or_release = |access: Option<usize>| {
            access.is_some_and(|access| candidate.0[access].is_acquire_or_release)
        };
        let pattern = match (read, write) {
            (Some(_), Some(_)) => dialect.read_modify_write,
            (Some(_), None) => dialect.load[usize::from(is_acquire_or_release(read))],
            _ => dialect.store[usize::from(is_acquire_or_release(write))],
        };
        let [acquire, release] = [(read, 0), (write, 1)].map(|(access, mark)| {
            if is_acquire_or_release(access) {
                dialect.rmw_ordering_suffixes[mark]
            } else {
                ""
            }
        });
        let result = self.value_register(result);
        let status = self.value_register(status);
        let location = location_name(candidate.0[first].location).to_string();
        self.emit(
            pattern,
            &[
                ("r", &result),
                ("t", &status),
                ("v", &value),
                ("a", &address),
                ("n", &number),
                ("x", &location),
                ("acq", acquire),
                ("rel", release),
            ],
        );
    }

    fn emit_thread(&mut self, accesses: &[usize]) {
        let candidate = self.candidate;
        let mut transactions = 0;
        let end = format!("End{}", self.thread);
        for &index in accesses
            .iter()
            .filter(|&&index| !candidate.0[index].is_rmw_write)
        {
            let access = &candidate.0[index];
            self.column_lines.extend(
                access
                    .barrier
                    .map(|barrier| barrier_instruction(barrier.name)),
            );
            if access
                .transaction
                .is_some_and(|tx| !tx.continues_transaction)
            {
                self.emit(&self.dialect.begin_transaction.replace("{l}", &end), &[]);
                self.exists_conjuncts.push(format!(
                    "committed({})",
                    default_transaction_name(self.thread as u32, transactions)
                ));
                transactions += 1;
            }
            let last = index
                + usize::from(
                    candidate
                        .0
                        .get(index + 1)
                        .is_some_and(|next| next.is_rmw_write),
                );
            self.emit_access(
                (!access.is_write).then_some(index),
                candidate.0[last].is_write.then_some(last),
            );
            for &read in candidate
                .0
                .get(last + 1)
                .iter()
                .flat_map(|next| &next.branches_on)
            {
                self.emit(
                    self.dialect.branch_on_read,
                    &[("s", &self.result_register_of(read))],
                );
            }
            if candidate.ends_transaction(last) {
                self.emit(self.dialect.commit_transaction, &[]);
            }
        }
        self.column_lines
            .extend((transactions > 0).then(|| format!("{end}:")));
    }
}

/// Converts the name of a barrier's event set, such as `DMB.SY`, into its instruction.
fn barrier_instruction(name: &str) -> String {
    match name
        .strip_prefix("Fence.")
        .and_then(|sets| sets.split_once('.'))
    {
        Some((before, after)) => format!("fence {before},{after}"),
        None if name.starts_with('D') || name == "ISB" => name.replace('.', " "),
        None => name.to_ascii_lowercase(),
    }
}

pub(super) fn to_assembly(
    candidate: &CandidateTest,
    architecture: Notation,
    header: &str,
    with_kinds: bool,
) -> String {
    let dialect = match architecture {
        Notation::X86 | Notation::X86_64 => &X86_64,
        Notation::Ppc => &PPC,
        Notation::Arm => &ARM,
        Notation::Riscv => &RISCV,
        _ => &AARCH64,
    };
    let column = |(thread, accesses): (usize, Vec<usize>)| {
        let column_lines = vec![format!("P{thread}")];
        let address_registers = Vec::new();
        let result_registers = Vec::new();
        let conditions = Vec::new();
        let mut column = ThreadWriter {
            dialect,
            candidate,
            thread,
            column_lines,
            next_register: dialect.first_register,
            address_registers,
            result_registers,
            scratch_registers: [None; 3],
            exists_conjuncts: conditions,
        };
        column.emit_thread(&accesses);
        column
    };
    let columns: Vec<ThreadWriter> = candidate
        .accesses_by_thread()
        .into_iter()
        .enumerate()
        .map(column)
        .collect();
    let mut out = format!(
        "{} {header}{}{{",
        dialect.name,
        if with_kinds {
            candidate.transaction_kinds_line(0)
        } else {
            String::new()
        }
    );
    for column in &columns {
        out.extend(
            column
                .address_registers
                .iter()
                .map(|&(location, register)| {
                    format!(
                        " {}:{}{register}={};",
                        column.thread,
                        dialect.register_prefixes[2],
                        location_name(location)
                    )
                }),
        );
    }
    push_line!(out, " }}");
    let row = |line: usize| {
        let cell = |column: &ThreadWriter| {
            format!(
                "{}{}",
                if column.thread > 0 { "| " } else { "" },
                column.column_lines.get(line).map_or("", String::as_str)
            )
        };
        columns.iter().map(cell).chain([";".into()]).collect()
    };
    out.push_str(&table(
        " ",
        &(0..columns
            .iter()
            .map(|column| column.column_lines.len())
            .max()
            .unwrap_or(0))
            .map(row)
            .collect::<Vec<_>>(),
    ));
    let conditions: Vec<String> = columns
        .iter()
        .flat_map(|column| column.exists_conjuncts.iter().cloned())
        .chain(candidate.final_values())
        .collect();
    push_line!(
        out,
        "exists ({})",
        if conditions.is_empty() {
            "true".into()
        } else {
            conditions.join(" /\\ ")
        }
    );
    out
}
