//! Lowers one `TM` or C thread to liftmus's intermediate instructions, inlining every procedure
//! call. The thread, its transactions and its locations are added to the program.

mod builtins;
mod compiled;
mod expressions;
mod loops;
mod names;
mod places;
mod primitives;
mod procedures;
mod state;
mod statements;
mod target;

use super::ast::{assigned_names, declared_locals};
use super::constants::Constants;
use super::syntax::{ParsedFile, ThreadRange};
use crate::base::error::ParseResult;
use crate::program::{Program, ThreadCodeBuilder};
use state::Lowering;

pub(super) use builtins::{is_builtin, orderings_from_name_suffix};
pub(crate) use target::FenceOrOrderingKind;
pub(super) use target::{CompilationProgress, StmEntryPoint, StmTarget};

/// The number, constants and initial register values of a thread that is to be lowered.
pub(super) struct ThreadSetup<'a> {
    pub number: u32,
    /// The test's named constants, plus `tid` if the test uses that name for the thread's number.
    pub constants: Constants<'a>,
    /// The values that the initial state gives to the thread's registers, by name.
    pub initial_registers: Vec<(&'a str, u64)>,
}

pub(super) fn lower_thread<'a>(
    setup: ThreadSetup<'a>,
    threads: &ThreadRange<'a>,
    file: &ParsedFile<'a>,
    target: Option<(&StmTarget<'a>, &mut CompilationProgress)>,
    program: &mut Program,
) -> ParseResult<()> {
    let body = &threads.body;
    let mut lowering = Lowering::new(
        file,
        setup.constants,
        ThreadCodeBuilder::new(setup.number, 0),
        program,
    );
    lowering.is_in_thread_range = threads.thread_numbers.start() != threads.thread_numbers.end();
    let thread_locals: Vec<_> = file.locals.iter().chain(declared_locals(body)).collect();
    lowering.declare_thread_variables(
        &setup.initial_registers,
        &assigned_names(body),
        &thread_locals,
        threads.heading,
    )?;
    if let Some((target, progress)) = target {
        lowering.prepare_stm_compilation(target, progress)?;
    }
    lowering.lower_block(body)?;
    lowering.program.threads.push(lowering.code.thread);
    Ok(())
}
