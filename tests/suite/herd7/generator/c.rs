//! Translates a cycle into a C test that uses the functions of `<stdatomic.h>`.

use std::collections::BTreeSet;

use super::cycle::Form::{Atomic, Conditional, Ordered, Plain};
use super::cycle::Link::{Address, Barrier, Control, ControlBarrier, Data, ProgramOrder};
use super::cycle::{Access, Cycle, Features, LOCATIONS};
use super::random::Random;

/// The choices for C cycles.
pub const FEATURES: Features = Features {
    forms: &[
        Plain,
        Plain,
        Plain,
        Plain,
        Plain,
        Ordered,
        Ordered,
        Ordered,
        Ordered,
        Ordered,
        Atomic,
        Atomic,
        Conditional,
    ],
    dependencies: &[ProgramOrder, Barrier, Data, Control, Control],
    sizes: &[4],
    has_mixed_sizes: false,
    relaxes_only_store_to_load: false,
    most_accesses: 8,
};

/// The choices that hold for all the threads of a test.
#[derive(Clone, Copy)]
struct Style {
    /// Whether every fence, acquire and release is `seq_cst`.
    is_sequential: bool,
    /// The index of a location that is not atomic, and on which the threads may race.
    non_atomic: Option<usize>,
}

/// The code and variables of one thread, while its accesses are being translated.
#[derive(Default)]
struct Thread {
    index: usize,
    parameters: BTreeSet<String>,
    statements: Vec<String>,
    /// The number of `if` blocks that stay open until the end of the thread.
    open_blocks: usize,
    /// The expected value of each of the variables `r0`, `r1` and so on.
    expected: Vec<usize>,
    /// The name and initial value of each location that holds a compare-and-exchange's comparand.
    comparands: Vec<(String, usize)>,
}

impl Thread {
    /// Emits the statement that links `access` to the earlier accesses, and returns the expression
    /// for its operand.
    fn emit_link(&mut self, access: &Access, style: Style, random: &mut Random) -> String {
        let source = self.expected.len().saturating_sub(1);
        match access.link {
            // RC11 gives no meaning to an address dependency.
            ProgramOrder | Address => {}
            Barrier => {
                let order = if style.is_sequential {
                    "seq_cst"
                } else {
                    random.pick(&["acquire", "release", "acq_rel", "acq_rel", "seq_cst"])
                };
                self.statements
                    .push(format!("atomic_thread_fence(memory_order_{order});"));
            }
            Data => return format!("(r{source} ^ r{source}) + {}", access.operand),
            Control | ControlBarrier => {
                self.statements
                    .push(format!("if (r{source} == {}) {{", self.expected[source]));
                self.open_blocks += 1;
            }
        }
        access.operand.to_string()
    }

    /// Emits the statements of `access`, and of its link to the earlier accesses.
    fn translate(&mut self, access: &Access, style: Style, random: &mut Random) {
        let operand = self.emit_link(access, style, random);
        let location = LOCATIONS[access.location];
        if style.non_atomic == Some(access.location) {
            self.parameters.insert(format!("int* {location}"));
            if access.is_write {
                self.statements.push(format!("*{location} = {operand};"));
            } else {
                self.emit_load(&format!("*{location}"), access.expected);
            }
            return;
        }
        self.parameters.insert(format!("atomic_int* {location}"));
        let order = format!("memory_order_{}", draw_order(access, style, random));
        match access.form {
            Plain | Ordered if access.is_write => self.statements.push(format!(
                "atomic_store_explicit({location}, {operand}, {order});"
            )),
            Plain | Ordered => {
                let call = format!("atomic_load_explicit({location}, {order})");
                self.emit_load(&call, access.expected);
            }
            Atomic => {
                let update =
                    random.pick(&["exchange", "exchange", "fetch_add", "fetch_or", "fetch_xor"]);
                let call = format!("atomic_{update}_explicit({location}, {operand}, {order})");
                self.emit_load(&call, access.expected);
            }
            Conditional => {
                let comparand = format!("e{}{}", self.index, self.comparands.len());
                let strength = random.pick(&["strong", "strong", "weak"]);
                let failure_order = random.pick(&["relaxed", "acquire", "seq_cst"]);
                let call = format!(
                    "atomic_compare_exchange_{strength}_explicit({location}, {comparand}, \
                     {operand}, {order}, memory_order_{failure_order})"
                );
                self.emit_load(&call, 1);
                self.parameters.insert(format!("int* {comparand}"));
                self.comparands.push((comparand, access.expected));
            }
        }
    }

    /// Emits a new, observed variable with the value of `expression`.
    fn emit_load(&mut self, expression: &str, expected: usize) {
        self.statements
            .push(format!("int r{} = {expression};", self.expected.len()));
        self.expected.push(expected);
    }

    fn text(&self) -> String {
        let parameters: Vec<_> = self.parameters.iter().map(String::as_str).collect();
        format!(
            "P{}({}) {{\n  {}\n{}}}\n",
            self.index,
            parameters.join(", "),
            self.statements.join("\n  "),
            "  }\n".repeat(self.open_blocks)
        )
    }
}

/// Draws the memory order of `access`, and returns its name without `memory_order_`.
fn draw_order(access: &Access, style: Style, random: &mut Random) -> &'static str {
    match access.form {
        Plain => "relaxed",
        _ if style.is_sequential => "seq_cst",
        Ordered if access.is_write => random.pick(&["release", "release", "seq_cst"]),
        Ordered => random.pick(&["acquire", "acquire", "acquire", "seq_cst", "consume"]),
        Atomic | Conditional => {
            random.pick(&["relaxed", "acquire", "release", "acq_rel", "seq_cst"])
        }
    }
}

/// Returns the text of a test without its first line.
pub fn test_body(cycle: &Cycle, random: &mut Random) -> String {
    let style = Style {
        is_sequential: random.one_in(3),
        non_atomic: random
            .one_in(5)
            .then(|| random.below(cycle.final_values.len())),
    };
    let mut initial = String::new();
    let mut code = String::new();
    let mut observed = Vec::new();
    let mut condition = Vec::new();
    for (index, accesses) in cycle.threads.iter().enumerate() {
        let mut thread = Thread {
            index,
            ..Thread::default()
        };
        for access in accesses {
            thread.translate(access, style, random);
        }
        code += &thread.text();
        for (number, value) in thread.expected.iter().enumerate() {
            observed.push(format!("{index}:r{number}"));
            condition.push(format!("{index}:r{number}={value}"));
        }
        for (comparand, value) in thread.comparands {
            initial += &format!("{comparand}={value}; ");
            observed.push(comparand);
        }
    }
    let final_clauses = cycle.final_clauses(&observed, condition);
    format!("{{ {initial}}}\n{code}{final_clauses}")
}
