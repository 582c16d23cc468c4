//! Lays out a cycle as an assembly test: the initial state, the columns of code and the condition.

use std::collections::BTreeSet;

use super::cycle::{Access, Cycle, LOCATIONS};
use super::random::Random;

/// The code and registers of one thread, while its accesses are being translated.
#[derive(Default)]
pub struct Thread {
    index: usize,
    code: Vec<String>,
    /// The thread's entries in the initial state, such as `0:X10=x;`.
    initial: BTreeSet<String>,
    /// The registers that final states show, such as `0:X1`.
    observed: Vec<String>,
    /// The thread's terms of the condition, such as `0:X1=2`.
    condition: Vec<String>,
    /// The number of the register that holds the value of the latest load.
    pub latest_load: usize,
}

impl Thread {
    pub fn emit(&mut self, instruction: impl Into<String>) {
        self.code.push(instruction.into());
    }

    /// Emits a branch to the next instruction. `branch` is the text that comes before the label.
    pub fn emit_branch(&mut self, branch: &str) {
        let label = format!("L{}{}", self.index, self.code.len());
        self.emit(format!("{branch}{label}"));
        self.emit(format!("{label}:"));
    }

    /// Makes `register` start with the address of the location of `access`.
    pub fn point_at(&mut self, register: &str, access: &Access) {
        let location = LOCATIONS[access.location];
        self.initial
            .insert(format!("{}:{register}={location};", self.index));
    }

    /// Returns the number of an unused register, which final states show as `name(number)`.
    pub fn observed_register(&mut self, name: fn(usize) -> String) -> usize {
        let number = self.observed.len();
        self.observed
            .push(format!("{}:{}", self.index, name(number)));
        number
    }

    /// Returns the number of an unused, observed register for the value that `access` loads, and
    /// adds the expected value to the condition.
    pub fn load_register(&mut self, name: fn(usize) -> String, access: &Access) -> usize {
        self.latest_load = self.observed_register(name);
        let register = &self.observed[self.latest_load];
        self.condition
            .push(format!("{register}={}", access.expected));
        self.latest_load
    }
}

/// Returns the text of a test without its first line. `translate` emits the code of one access.
pub fn test_body(
    cycle: &Cycle,
    random: &mut Random,
    translate: fn(&mut Thread, &Access, &mut Random),
) -> String {
    let mut threads = Vec::new();
    for (index, accesses) in cycle.threads.iter().enumerate() {
        let mut thread = Thread {
            index,
            code: vec![format!("P{index}")],
            ..Thread::default()
        };
        for access in accesses {
            translate(&mut thread, access, random);
        }
        threads.push(thread);
    }

    let location_type = match cycle.size {
        2 => "uint16_t",
        4 => "int",
        _ => "int64_t",
    };
    let mut initial: Vec<_> = LOCATIONS[..cycle.final_values.len()]
        .iter()
        .map(|location| format!("{location_type} {location};"))
        .collect();
    let mut observed = Vec::new();
    let mut condition = Vec::new();
    for thread in &threads {
        initial.extend(thread.initial.iter().cloned());
        observed.extend(thread.observed.iter().cloned());
        condition.extend(thread.condition.iter().cloned());
    }
    format!(
        "{{ {} }}\n{}{}",
        initial.join(" "),
        columns(&threads),
        cycle.final_clauses(&observed, condition)
    )
}

/// Returns the code of the threads side by side.
fn columns(threads: &[Thread]) -> String {
    let height = threads.iter().map(|thread| thread.code.len()).max();
    let mut text = String::new();
    for row in 0..height.unwrap() {
        let cells: Vec<_> = threads
            .iter()
            .map(|thread| format!("{:26}", thread.code.get(row).map_or("", String::as_str)))
            .collect();
        text += &format!("{};\n", cells.join(" | "));
    }
    text
}
