//! Generates random `TM` programs with nested and first-class transactions, which threads may pass
//! to each other.

use proptest::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Relaxed,
    Isolated,
    Undoable,
}

/// The names of a thread's registers. `a` and `b` receive loads, `c` holds only constants, and `t`
/// and `u` hold transaction identifiers.
pub const REGISTERS: [&str; 5] = ["a", "b", "c", "t", "u"];
const CONSTANT_REGISTER: usize = 2;
pub const OBSERVED_REGISTERS: usize = 3;
/// The names of the memory locations. Threads pass transaction identifiers to each other through
/// `h`.
pub const LOCATIONS: [&str; 3] = ["x", "y", "h"];
const HANDLE_LOCATION: usize = 2;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Statement {
    Set {
        register: usize,
        value: u64,
    },
    Load {
        register: usize,
        location: usize,
    },
    Store {
        location: usize,
        register: Option<usize>,
        plus: u64,
    },
    If {
        register: usize,
        then: Vec<Statement>,
    },
    Begin {
        register: usize,
        name: usize,
        kind: Kind,
    },
    Within {
        register: usize,
        body: Vec<Statement>,
    },
    IfCommit {
        register: usize,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
    Atomic {
        name: usize,
        kind: Kind,
        body: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
    Abort,
}

#[derive(Clone)]
pub struct Program {
    pub threads: Vec<Vec<Statement>>,
    /// The number of transactions in the program, which are named `N0`, `N1` and so on.
    pub transactions: usize,
}

/// Builds a program from a list of random numbers, so that a shorter list or smaller numbers give a
/// simpler program.
struct ProgramBuilder {
    numbers: std::vec::IntoIter<u8>,
    transactions: usize,
    /// The registers of the current thread that may hold a transaction identifier at this point.
    identifiers: Vec<usize>,
    statements_left: usize,
}

const MAX_TRANSACTIONS: usize = 3;

impl ProgramBuilder {
    fn number_below(&mut self, bound: usize) -> usize {
        usize::from(self.numbers.next().unwrap_or(0)) % bound
    }

    fn kind(&mut self) -> Kind {
        [
            Kind::Undoable,
            Kind::Isolated,
            Kind::Relaxed,
            Kind::Undoable,
        ][self.number_below(4)]
    }

    fn new_transaction(&mut self) -> usize {
        self.transactions += 1;
        self.transactions - 1
    }

    fn new_identifier(&mut self) -> usize {
        let register = OBSERVED_REGISTERS + self.identifiers.len() % 2;
        self.identifiers.push(register);
        register
    }

    fn known_identifier(&mut self) -> usize {
        let index = self.number_below(self.identifiers.len());
        self.identifiers[index]
    }

    fn block(&mut self, least: usize, most: usize, depth: usize) -> Vec<Statement> {
        let mut block = Vec::new();
        for _ in 0..least + self.number_below(most - least + 1) {
            if self.statements_left > 0 {
                self.statements_left -= 1;
                block.push(self.statement(depth));
            }
        }
        block
    }

    fn statement(&mut self, depth: usize) -> Statement {
        let may_begin = self.transactions < MAX_TRANSACTIONS;
        let has_identifier = !self.identifiers.is_empty();
        match self.number_below(20) {
            1..=3 if may_begin => Statement::Begin {
                register: self.new_identifier(),
                name: self.new_transaction(),
                kind: self.kind(),
            },
            4..=8 if has_identifier => Statement::Within {
                register: self.known_identifier(),
                body: self.block(1, 3, depth + 1),
            },
            9..=10 if has_identifier => Statement::IfCommit {
                register: self.known_identifier(),
                then: self.block(0, 1, depth),
                otherwise: self.block(0, 1, depth),
            },
            11..=12 if may_begin => Statement::Atomic {
                name: self.new_transaction(),
                kind: self.kind(),
                body: self.block(1, 3, depth + 1),
                otherwise: self.block(0, 1, depth),
            },
            13 if depth > 0 => Statement::Abort,
            14 => {
                // The reference machine does not model what an undone transaction reads, so only
                // code outside transactions branches on a loaded value.
                let register = if depth == 0 {
                    self.number_below(OBSERVED_REGISTERS)
                } else {
                    CONSTANT_REGISTER
                };
                Statement::If {
                    register,
                    then: self.block(1, 1, depth),
                }
            }
            _ => self.simple_statement(),
        }
    }

    fn simple_statement(&mut self) -> Statement {
        match self.number_below(4) {
            0 => Statement::Set {
                register: self.number_below(OBSERVED_REGISTERS),
                value: 1 + self.number_below(2) as u64,
            },
            1 => Statement::Load {
                register: self.number_below(2),
                location: self.number_below(2),
            },
            2 => Statement::Store {
                location: self.number_below(2),
                register: None,
                plus: 1 + self.number_below(2) as u64,
            },
            _ => Statement::Store {
                location: self.number_below(2),
                register: Some(self.number_below(OBSERVED_REGISTERS)),
                plus: 1,
            },
        }
    }

    fn program(mut self) -> Program {
        let mut first = vec![Statement::Begin {
            register: self.new_identifier(),
            name: self.new_transaction(),
            kind: self.kind(),
        }];
        first.extend(self.block(2, 4, 0));
        let mut second = Vec::new();
        if self.number_below(2) == 1 {
            let at = 1 + self.number_below(first.len());
            first.insert(
                at,
                Statement::Store {
                    location: HANDLE_LOCATION,
                    register: Some(self.known_identifier()),
                    plus: 0,
                },
            );
            self.identifiers.clear();
            second.push(Statement::Load {
                register: self.new_identifier(),
                location: HANDLE_LOCATION,
            });
        } else {
            self.identifiers.clear();
        }
        self.statements_left = 4;
        second.extend(self.block(0, 2, 0));
        Program {
            threads: vec![first, second],
            transactions: self.transactions,
        }
    }
}

pub fn programs() -> impl Strategy<Value = Program> {
    prop::collection::vec(any::<u8>(), 70).prop_map(|numbers| {
        ProgramBuilder {
            numbers: numbers.into_iter(),
            transactions: 0,
            identifiers: Vec::new(),
            statements_left: 8,
        }
        .program()
    })
}

fn block_text(block: &[Statement]) -> String {
    format!(
        "{{ {}}}",
        block
            .iter()
            .map(|statement| statement.text() + " ")
            .collect::<String>()
    )
}

impl Statement {
    fn text(&self) -> String {
        let kind_text = |kind: &Kind| format!("{kind:?}").to_lowercase();
        match self {
            Statement::Set { register, value } => format!("{} = {value};", REGISTERS[*register]),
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
            Statement::If { register, then } => {
                format!("if ({}) {}", REGISTERS[*register], block_text(then))
            }
            Statement::Begin {
                register,
                name,
                kind,
            } => {
                format!(
                    "{} = begin N{name} {};",
                    REGISTERS[*register],
                    kind_text(kind)
                )
            }
            Statement::Within { register, body } => {
                format!("within {} {}", REGISTERS[*register], block_text(body))
            }
            Statement::IfCommit {
                register,
                then,
                otherwise,
            } => {
                format!(
                    "ifcommit {} {} else {}",
                    REGISTERS[*register],
                    block_text(then),
                    block_text(otherwise)
                )
            }
            Statement::Atomic {
                name,
                kind,
                body,
                otherwise,
            } => {
                format!(
                    "atomic N{name} {} {} else {}",
                    kind_text(kind),
                    block_text(body),
                    block_text(otherwise)
                )
            }
            Statement::Abort => "abort;".into(),
        }
    }
}

impl Program {
    pub fn text(&self) -> String {
        let mut presets = String::new();
        let mut threads = String::new();
        let mut observed = String::new();
        for (thread, body) in self.threads.iter().enumerate() {
            presets.extend(REGISTERS.map(|register| format!("{thread}:{register}=0; ")));
            observed.extend(
                REGISTERS[..OBSERVED_REGISTERS]
                    .iter()
                    .map(|register| format!("{thread}:{register}; ")),
            );
            threads += &format!("P{thread} {}\n", block_text(body));
        }
        observed.extend(
            (0..self.transactions).map(|name| format!("committed(N{name}); aborted(N{name}); ")),
        );
        format!("TM random\n{{ {presets}}}\n{threads}locations [{observed}x; y;]\nexists (true)\n")
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.text())
    }
}
