//! Warns of likely mistakes in a `TM` or C program.
//!
//! Every name is a valid register or location, and every value a valid address. A forgotten `*` or
//! a misspelt name therefore gives a different program, which often cannot reach the outcome at
//! all. The lints only read the program, and return warnings.

mod addresses;
mod omissions;
mod spelling;
mod text;

use super::ast::{Block, assigned, flatten, locals};
use super::syntax::File;
use crate::base::error::Warning;
use crate::execution::Kind;
use crate::litmus::parts::lint::tidy_warnings;
use crate::program::{Memory, Namespace, Program};
use text::{Initial, Text};

/// Builds the code unit for `body`, with the variables that both threads and procedures have: the
/// names that `body` assigns, the `local`s and the constants.
fn text_of<'b, 'a>(
    owner: String,
    body: &'b Block<'a>,
    file: &'b File<'a>,
    has_tid: bool,
) -> Text<'b, 'a> {
    let mut text = Text {
        thread: None,
        owner,
        variables: Default::default(),
        constants: file.constants.names(),
        statements: flatten(body),
    };
    let constant = |name: &str| match name {
        "tid" if has_tid => Some(1),
        _ => file.constants.get(name),
    };
    let constants: Vec<_> = text
        .locations()
        .filter_map(|(name, _)| Some((name, Initial::Value(constant(name)?))))
        .collect();
    text.variables.extend(constants);
    text.variables.extend(
        assigned(body)
            .into_iter()
            .map(|name| (name, Initial::Value(0))),
    );
    let of_threads = file
        .threads
        .iter()
        .flat_map(|threads| locals(&threads.body));
    let lasting = file.locals.iter().chain(of_threads).chain(locals(body));
    text.variables
        .extend(lasting.map(|local| (local.name, Initial::Unknown)));
    text
}

/// Builds a code unit for each thread and each procedure of `file`.
fn texts<'b, 'a>(program: &'b Program, file: &'b File<'a>, has_tid: bool) -> Vec<Text<'b, 'a>> {
    let bodies = file
        .threads
        .iter()
        .flat_map(|threads| threads.numbers.clone().map(|_| &threads.body));
    let mut texts = Vec::new();
    for ((id, thread), body) in program.threads.entries().zip(bodies) {
        let mut text = text_of(format!("P{}", thread.number), body, file, has_tid);
        text.thread = Some((id, thread));
        for (name, register) in thread.register_names.iter().zip(thread.registers.iter()) {
            if !matches!(text.variables.get(name.as_str()), Some(Initial::Unknown)) {
                text.variables
                    .insert(name, Initial::Value(register.initial));
            }
        }
        texts.push(text);
    }
    for (name, procedure) in &file.procedures {
        let mut text = text_of(format!("`{name}`"), &procedure.body, file, has_tid);
        text.variables.extend(
            procedure
                .parameters
                .iter()
                .map(|&name| (name, Initial::Unknown)),
        );
        texts.push(text);
    }
    texts
}

/// Lints a software TM. `namespace` holds the TM's own names for the locations in `memory`.
pub(super) fn check_implementation(
    file: &File,
    memory: &Memory,
    mut namespace: Namespace,
) -> Vec<Warning> {
    let mut program = Program::new(memory.addressing, Kind::Isolated);
    program.memory = memory.clone();
    program.memory.swap_namespace(&mut namespace);
    let mut warnings = check(&program, file, true);
    tidy_warnings(&mut warnings);
    warnings
}

/// Lints a C test. C must declare the names that it reads, so fewer lints apply than for `TM`.
pub(crate) fn check_c(program: &Program, file: &File) -> Vec<Warning> {
    let texts = texts(program, file, false);
    let mut warnings = addresses::check(program, &texts);
    warnings.extend(spelling::check_c(program, &texts));
    warnings
}

pub(super) fn check(program: &Program, file: &File, has_tid: bool) -> Vec<Warning> {
    let declared = &file.declared_locations();
    let texts = texts(program, file, has_tid);
    let mut warnings = addresses::check(program, &texts);
    let mut doubts = spelling::check(program, &texts, declared);
    doubts.extend(omissions::check(&texts, declared));
    for doubt in doubts {
        if warnings.iter().all(|known| known.span != doubt.span) {
            warnings.push(doubt);
        }
    }
    warnings
}
