//! Generates random `TM` programs that the engines treat specially: programs with loops, identical
//! threads, unobserved registers, or too many events for the eager encoding.

use proptest::prelude::*;
use proptest::sample::select;

/// The limit on a random program's estimated accesses. Z3 is asked for every execution, so there
/// must be few.
const MAX_ACCESSES: usize = 10;

#[derive(Clone)]
pub struct WideProgram {
    threads: Vec<Vec<String>>,
    /// Whether the program has a second, identical copy of its first thread.
    has_twin: bool,
    condition: String,
}

fn location() -> impl Strategy<Value = &'static str> {
    select(&["x", "y", "z"][..])
}

fn register() -> impl Strategy<Value = &'static str> {
    select(&["a", "b"][..])
}

fn simple_statement() -> BoxedStrategy<String> {
    prop_oneof![
        4 => (register(), location()).prop_map(|(to, from)| format!("{to} = *{from};")),
        3 => (location(), 1..3).prop_map(|(to, value)| format!("*{to} = {value};")),
        1 => (location(), register()).prop_map(|(to, from)| format!("*{to} = {from} + 1;")),
        1 => (register(), location()).prop_map(|(to, counter)| format!("{to} = fetch_add({counter}, 1);")),
        1 => Just("fence;".to_owned()),
    ]
    .boxed()
}

fn looping_statement() -> BoxedStrategy<String> {
    prop_oneof![
        location().prop_map(|flag| format!("while (*{flag} == 0) {{ }}")),
        location().prop_map(|lock| format!("while (cas({lock}, 0, 1) != 0) {{ }}")),
        (register(), location())
            .prop_map(|(to, from)| format!("{to} = *{from}; while ({to} > 0) {{ {to} -= 1; }}")),
        simple_statement().prop_map(|body| format!("i = 0; while (i < 3) {{ {body} i += 1; }}")),
    ]
    .boxed()
}

fn programs_of(
    statement: BoxedStrategy<String>,
    steps: usize,
) -> impl Strategy<Value = WideProgram> {
    let kind = select(&["relaxed", "isolated", "undoable"][..]);
    let atomic = (kind, prop::collection::vec(statement.clone(), 1..=2))
        .prop_map(|(kind, body)| format!("atomic {kind} {{ {} }}", body.join(" ")));
    let thread = prop::collection::vec(prop_oneof![4 => statement, 1 => atomic], 1..=steps);
    let condition = prop_oneof![
        (location(), 0..4).prop_map(|(name, value)| format!("exists ({name}={value})")),
        (location(), 0..3).prop_map(|(name, value)| format!("forall (~{name}={value})")),
        (0..3, 0..3).prop_map(|(a, b)| format!("exists (0:a={a} /\\ 0:b={b})")),
    ];
    (prop::collection::vec(thread, 2), any::<bool>(), condition).prop_map(
        |(threads, has_twin, condition)| WideProgram {
            threads,
            has_twin,
            condition,
        },
    )
}

pub fn programs_with_loops() -> impl Strategy<Value = WideProgram> {
    programs_of(
        prop_oneof![2 => simple_statement(), 1 => looping_statement()].boxed(),
        2,
    )
    .prop_filter("few executions", |program| {
        program.estimated_accesses() <= MAX_ACCESSES
    })
}

/// Generates programs in which each thread is padded with accesses to a location of its own. The
/// padding adds events, but few choices.
pub fn long_programs() -> impl Strategy<Value = WideProgram> {
    programs_of(simple_statement(), 3)
        .prop_filter("few executions", |program| {
            program.estimated_accesses() <= MAX_ACCESSES
        })
        .prop_map(|mut program| {
            for (number, thread) in program.threads.iter_mut().enumerate() {
                let padding = if number == 0 {
                    "c = *u; "
                } else {
                    "*v = 1; c = *v; "
                };
                thread.insert(thread.len() / 2, padding.repeat(6));
            }
            program
        })
}

impl WideProgram {
    /// Estimates the number of memory accesses that the program makes.
    fn estimated_accesses(&self) -> usize {
        let text = self.text();
        let weights = [
            ("*", 1),
            ("fetch_add", 2),
            ("cas", 3),
            ("while (i", 3),
            ("atomic", 1),
        ];
        weights
            .iter()
            .map(|(word, weight)| weight * text.matches(word).count())
            .sum()
    }

    pub fn text(&self) -> String {
        self.text_ending_with("")
    }

    /// Returns the text of the program, with the statement `ending` at the end of each thread.
    pub fn text_ending_with(&self, ending: &str) -> String {
        let twin = self.threads.first().filter(|_| self.has_twin);
        let threads = self.threads.iter().rev().chain(twin).enumerate();
        let code: String = threads
            .map(|(number, steps)| {
                format!(
                    "P{number} {{ a = 0; b = 0; {} {ending} }}\n",
                    steps.join(" ")
                )
            })
            .collect();
        format!(
            "TM wide\n{{ x=0; y=0; z=0; u=0; v=0; }}\n{code}{}\n",
            self.condition
        )
    }
}

impl std::fmt::Debug for WideProgram {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.text())
    }
}
