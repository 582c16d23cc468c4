//! Lowers one `TM` or C thread to the common instruction set, inlining every procedure call. The
//! thread, its transactions and its locations are added to the program.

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

use super::ast::{assigned, locals};
use super::constants::Constants;
use super::syntax::{File, Threads};
use crate::base::error::Parsed;
use crate::program::{Code, Program};
use state::Lowering;

pub(super) use builtins::{is_builtin, orderings_of};
pub(crate) use target::Precaution;
pub(super) use target::{Entrance, Ledger, Target};

/// The number, constants and initial register values of a thread that is to be lowered.
pub(super) struct Start<'a> {
    pub number: u32,
    /// The file's constants, plus `tid` if that name denotes the thread's number.
    pub constants: Constants<'a>,
    /// The values that the initial state gives to the thread's registers, by name.
    pub presets: Vec<(&'a str, u64)>,
}

pub(super) fn thread<'a>(
    start: Start<'a>,
    threads: &Threads<'a>,
    file: &File<'a>,
    target: Option<(&Target<'a>, &mut Ledger)>,
    program: &mut Program,
) -> Parsed<()> {
    let body = &threads.body;
    let mut lowering = Lowering::new(file, start.constants, Code::new(start.number, 0), program);
    lowering.is_replicated = threads.numbers.start() != threads.numbers.end();
    let lasting: Vec<_> = file.locals.iter().chain(locals(body)).collect();
    lowering.declare_thread(&start.presets, &assigned(body), &lasting, threads.heading)?;
    if let Some((target, ledger)) = target {
        lowering.compile_for(target, ledger)?;
    }
    lowering.block(body)?;
    lowering.program.threads.push(lowering.code.thread);
    Ok(())
}
