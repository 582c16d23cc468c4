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
use crate::program::{Code, Program};
use state::Lowering;

pub(super) use builtins::{is_builtin, orderings_of};
pub(crate) use target::SafeguardKind;
pub(super) use target::{CompilationProgress, EntryPoint, StmTarget};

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
    let mut lowering = Lowering::new(file, setup.constants, Code::new(setup.number, 0), program);
    lowering.is_in_thread_range = threads.numbers.start() != threads.numbers.end();
    let thread_locals: Vec<_> = file.locals.iter().chain(declared_locals(body)).collect();
    lowering.declare_thread(
        &setup.initial_registers,
        &assigned_names(body),
        &thread_locals,
        threads.heading,
    )?;
    if let Some((target, progress)) = target {
        lowering.compile_for(target, progress)?;
    }
    lowering.lower_block(body)?;
    lowering.program.threads.push(lowering.code.thread);
    Ok(())
}
