//! Warns of likely mistakes in a `TM` or C program.
//!
//! Every name is a valid register or location, and every value a valid address. A forgotten `*` or
//! a misspelt name therefore gives a different program, which often cannot reach the outcome at
//! all. The lints only read the program, and return warnings.

mod addresses;
mod code_unit;
mod omissions;
mod spelling;

use super::ast::{Block, all_statements, assigned_names, declared_locals};
use super::syntax::ParsedFile;
use crate::base::error::Warning;
use crate::execution::Kind;
use crate::litmus::parts::lint::sort_and_limit_warnings;
use crate::program::{Memory, Namespace, Program};
use code_unit::{CodeUnit, InitialValue};

/// Prepares the `body` of a thread or procedure for the lints, and collects its variables: the
/// names that `body` assigns, the `local`s and the constants.
fn code_unit_of<'b, 'a>(
    display_name: String,
    body: &'b Block<'a>,
    file: &'b ParsedFile<'a>,
    has_tid: bool,
) -> CodeUnit<'b, 'a> {
    let mut unit = CodeUnit {
        thread: None,
        display_name,
        initial_values_by_name: Default::default(),
        all_constant_names: file.constants.names(),
        statements: all_statements(body),
    };
    let constant = |name: &str| match name {
        "tid" if has_tid => Some(1),
        _ => file.constants.get(name),
    };
    let constants: Vec<_> = unit
        .location_mentions()
        .filter_map(|(name, _)| Some((name, InitialValue::Value(constant(name)?))))
        .collect();
    unit.initial_values_by_name.extend(constants);
    unit.initial_values_by_name.extend(
        assigned_names(body)
            .into_iter()
            .map(|name| (name, InitialValue::Value(0))),
    );
    let of_threads = file
        .threads
        .iter()
        .flat_map(|threads| declared_locals(&threads.body));
    let all_locals = file
        .locals
        .iter()
        .chain(of_threads)
        .chain(declared_locals(body));
    unit.initial_values_by_name
        .extend(all_locals.map(|local| (local.name, InitialValue::Unknown)));
    unit
}

/// Prepares each thread and each procedure of `file` for the lints.
fn code_units<'b, 'a>(
    program: &'b Program,
    file: &'b ParsedFile<'a>,
    has_tid: bool,
) -> Vec<CodeUnit<'b, 'a>> {
    let bodies = file
        .threads
        .iter()
        .flat_map(|threads| threads.thread_numbers.clone().map(|_| &threads.body));
    let mut units = Vec::new();
    for ((id, thread), body) in program.threads.entries().zip(bodies) {
        let mut unit = code_unit_of(format!("P{}", thread.number), body, file, has_tid);
        unit.thread = Some((id, thread));
        for (name, register) in thread.register_names.iter().zip(thread.registers.iter()) {
            if !matches!(
                unit.initial_values_by_name.get(name.as_str()),
                Some(InitialValue::Unknown)
            ) {
                unit.initial_values_by_name
                    .insert(name, InitialValue::Value(register.initial));
            }
        }
        units.push(unit);
    }
    for (name, procedure) in &file.procedures {
        let mut unit = code_unit_of(format!("`{name}`"), &procedure.body, file, has_tid);
        unit.initial_values_by_name.extend(
            procedure
                .parameters
                .iter()
                .map(|&name| (name, InitialValue::Unknown)),
        );
        units.push(unit);
    }
    units
}

/// Lints a software TM. `namespace` holds the TM's own names for the locations in `memory`.
pub(super) fn lint_stm_implementation(
    file: &ParsedFile,
    memory: &Memory,
    mut namespace: Namespace,
) -> Vec<Warning> {
    let mut program = Program::new(memory.addressing, Kind::Isolated);
    program.memory = memory.clone();
    program.memory.swap_namespace(&mut namespace);
    let mut warnings = find_warnings(&program, file, true);
    sort_and_limit_warnings(&mut warnings);
    warnings
}

/// Lints a C test. C must declare the names that it reads, so fewer lints apply than for `TM`.
pub(crate) fn find_warnings_in_c(program: &Program, file: &ParsedFile) -> Vec<Warning> {
    let units = code_units(program, file, false);
    let mut warnings = addresses::find_warnings(program, &units);
    warnings.extend(spelling::find_warnings_in_c(program, &units));
    warnings
}

pub(super) fn find_warnings(program: &Program, file: &ParsedFile, has_tid: bool) -> Vec<Warning> {
    let declared = &file.declared_locations();
    let units = code_units(program, file, has_tid);
    let mut warnings = addresses::find_warnings(program, &units);
    let mut candidates = spelling::find_warnings(program, &units, declared);
    candidates.extend(omissions::find_warnings(&units, declared));
    for candidate in candidates {
        if warnings.iter().all(|known| known.span != candidate.span) {
            warnings.push(candidate);
        }
    }
    warnings
}
