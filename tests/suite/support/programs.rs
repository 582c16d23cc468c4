//! Generates random programs in the `TM` notation, and interprets them by interleaving, without
//! using relations.

use std::collections::BTreeSet;

use proptest::prelude::*;

/// A statement of a random program that has two locations, and two registers in each thread.
#[derive(Clone, Debug)]
pub enum Statement {
    Load {
        register: usize,
        location: usize,
    },
    Store {
        location: usize,
        register: Option<usize>,
        plus: u64,
    },
    Add {
        register: usize,
        location: usize,
    },
    Fence,
    If(usize, Box<Statement>),
}

#[derive(Clone, Debug)]
pub enum Step {
    Plain(Statement),
    Atomic(&'static str, Vec<Statement>),
}

#[derive(Clone)]
pub struct Program(pub Vec<Vec<Step>>);

const LOCATIONS: [&str; 2] = ["x", "y"];
const REGISTERS: [&str; 2] = ["a", "b"];

pub fn programs(kinds: &'static [&'static str]) -> impl Strategy<Value = Program> {
    let simple = prop_oneof![
        4 => (0..2usize, 0..2usize).prop_map(|(register, location)| Statement::Load { register, location }),
        4 => (0..2usize, prop::option::of(0..2usize), 1..3u64).prop_map(|(location, register, plus)| Statement::Store { location, register, plus }),
        1 => (0..2usize, 0..2usize).prop_map(|(register, location)| Statement::Add { register, location }),
        1 => Just(Statement::Fence),
    ];
    let statement = prop_oneof![4 => simple.clone(), 1 => (0..2usize, simple).prop_map(|(r, s)| Statement::If(r, Box::new(s)))];
    let atomic = (
        prop::sample::select(kinds),
        prop::collection::vec(statement.clone(), 1..=2),
    );
    let step = prop_oneof![
        statement.prop_map(Step::Plain),
        atomic.prop_map(|(kind, body)| Step::Atomic(kind, body))
    ];
    let size = |step: &Step| {
        if let Step::Atomic(_, body) = step {
            body.len()
        } else {
            1
        }
    };
    prop::collection::vec(prop::collection::vec(step, 1..=3), 2..=3)
        .prop_filter("small", move |threads| {
            threads.iter().flatten().map(size).sum::<usize>() <= 6
        })
        .prop_map(Program)
}

impl Statement {
    fn text(&self) -> String {
        match self {
            Statement::Load { register, location } => {
                format!("{} = *{};", REGISTERS[*register], LOCATIONS[*location])
            }
            Statement::Store {
                location,
                register,
                plus,
            } => {
                format!(
                    "*{} = {} + {plus};",
                    LOCATIONS[*location],
                    register.map_or("0", |register| REGISTERS[register])
                )
            }
            Statement::Add { register, location } => {
                format!(
                    "{} = fetch_add({}, 1);",
                    REGISTERS[*register], LOCATIONS[*location]
                )
            }
            Statement::Fence => "fence;".into(),
            Statement::If(register, then) => {
                format!("if ({}) {{ {} }}", REGISTERS[*register], then.text())
            }
        }
    }

    fn execute(&self, registers: &mut [u64; 2], memory: &mut [u64; 2]) {
        match *self {
            Statement::Load { register, location } => registers[register] = memory[location],
            Statement::Store {
                location,
                register,
                plus,
            } => memory[location] = register.map_or(0, |r| registers[r]) + plus,
            Statement::Add { register, location } => {
                (registers[register], memory[location]) = (memory[location], memory[location] + 1)
            }
            Statement::If(register, ref then) if registers[register] != 0 => {
                then.execute(registers, memory)
            }
            Statement::If(..) | Statement::Fence => {}
        }
    }
}

impl Program {
    /// Returns the program as a `TM` test. With `all_commit`, a filter keeps only the executions in
    /// which every transaction commits.
    pub fn text(&self, all_commit: bool) -> String {
        let mut text = "TM random\n".to_owned();
        let mut observed = String::new();
        let mut filter = "true".to_owned();
        for (thread, steps) in self.0.iter().enumerate() {
            text += &format!("P{thread} {{ a = 0; b = 0;");
            for (number, step) in steps.iter().enumerate() {
                text += &match step {
                    Step::Plain(statement) => format!(" {}", statement.text()),
                    Step::Atomic(kind, body) => {
                        filter += &format!(" /\\ committed(B{thread}{number})");
                        format!(
                            " atomic B{thread}{number} {kind} {{ {} }}",
                            body.iter().map(Statement::text).collect::<String>()
                        )
                    }
                };
            }
            text += " }\n";
            observed += &format!("{thread}:a; {thread}:b; ");
        }
        let filter = if all_commit {
            format!("filter ({filter})\n")
        } else {
            String::new()
        };
        format!(
            "{}locations [{observed}x; y;]\n{filter}exists (x=1)\n",
            text.replacen('\n', "\n{ x=0; y=0; }\n", 1)
        )
    }

    /// Returns the final states of all interleavings in which each transaction runs as one step.
    pub fn interleavings(&self) -> BTreeSet<String> {
        let mut finals = BTreeSet::new();
        let mut pending = vec![(vec![(0, [0; 2]); self.0.len()], [0; 2])];
        while let Some((threads, memory)) = pending.pop() {
            let running: Vec<usize> = (0..threads.len())
                .filter(|&t| threads[t].0 < self.0[t].len())
                .collect();
            if running.is_empty() {
                let registers = threads
                    .iter()
                    .enumerate()
                    .map(|(t, (_, [a, b]))| format!("{t}:a={a}; {t}:b={b}; "));
                finals.insert(format!(
                    "{}[x]={}; [y]={};",
                    registers.collect::<String>(),
                    memory[0],
                    memory[1]
                ));
            }
            for thread in running {
                let mut threads = threads.clone();
                let mut memory = memory;
                let (done, registers) = &mut threads[thread];
                match &self.0[thread][*done] {
                    Step::Plain(statement) => statement.execute(registers, &mut memory),
                    Step::Atomic(_, body) => {
                        for statement in body.iter() {
                            statement.execute(registers, &mut memory);
                        }
                    }
                }
                *done += 1;
                pending.push((threads, memory));
            }
        }
        finals
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.text(false))
    }
}
