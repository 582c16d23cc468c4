//! Lowers all the threads of a file, with the initial values of their registers. Each thread of a
//! range such as `P0..3` is lowered separately.

use super::lower::{self, CompilationProgress, StmTarget};
use super::syntax::ParsedFile;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::litmus::parts::initial::InitialStateEntry;
use crate::litmus::parts::literal::{NO_LABELS, Place};
use crate::litmus::parts::outline::SourceOutline;
use crate::program::{Memory, Program};

/// Lowers every thread of `file` into `program`. With a `target`, transactions become calls of that
/// software TM.
pub(super) fn lower_threads<'a>(
    file: &ParsedFile<'a>,
    mut target: Option<(&StmTarget<'a>, &mut CompilationProgress)>,
    program: &mut Program,
) -> ParseResult<SourceOutline> {
    let initial_registers = initial_registers(&file.initial_entries, &mut program.memory)?;
    let mut outline = SourceOutline::default();
    for threads in &file.threads {
        for number in threads.thread_numbers.clone() {
            if has_thread(program, number) {
                let message = format!("thread {number} is given twice");
                return Err(Diagnostic::invalid(threads.heading, message));
            }
            program.check_room_for_thread(threads.heading)?;
            let own = initial_registers
                .iter()
                .filter(|preset| preset.thread == number);
            let mut setup = lower::ThreadSetup {
                number,
                constants: file.constants.clone(),
                initial_registers: own.map(|preset| (preset.name, preset.value)).collect(),
            };
            if file.tid_is_thread_number() {
                setup.constants.set("tid", number.into());
            }
            let target = target
                .as_mut()
                .map(|(target, progress)| (*target, &mut **progress));
            lower::lower_thread(setup, threads, file, target, program)?;
            outline.spans_by_thread.push(vec![threads.span]);
        }
        outline.all_threads_span = file.threads[0].span.to(threads.span);
    }
    match initial_registers
        .iter()
        .find(|one| !has_thread(program, one.thread))
    {
        Some(preset) => Err(Diagnostic::invalid(
            preset.span,
            format!("there is no thread {}", preset.thread),
        )),
        None => Ok(outline),
    }
}

/// The value that the test's initial state gives to one register.
struct InitialRegister<'a> {
    thread: u32,
    name: &'a str,
    value: u64,
    span: Span,
}

fn initial_registers<'a>(
    entries: &[InitialStateEntry<'a>],
    memory: &mut Memory,
) -> ParseResult<Vec<InitialRegister<'a>>> {
    let mut initial_registers = Vec::new();
    for entry in entries {
        let Place::Register { thread, name } = entry.place else {
            continue;
        };
        let values = match &entry.literal {
            Some(literal) => literal.evaluate(memory, NO_LABELS)?,
            None => vec![0],
        };
        match (thread, &values[..]) {
            (Some(thread), &[value]) => initial_registers.push(InitialRegister {
                thread,
                name,
                value,
                span: entry.span,
            }),
            _ => {
                let message = "a register takes one value, and belongs to one thread";
                return Err(Diagnostic::invalid(entry.span, message));
            }
        }
    }
    Ok(initial_registers)
}

fn has_thread(program: &Program, number: u32) -> bool {
    program.threads.iter().any(|thread| thread.number == number)
}
