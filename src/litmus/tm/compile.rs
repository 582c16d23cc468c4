//! Compiles a test's transactions into calls of a software TM.
//!
//! The threads are lowered a second time, while the test's locations, registers and condition stay
//! as they were. The software TM has its own namespace, so the condition cannot refer to the TM's
//! locations. In this folder the test is called the client, and the software TM the implementation.

use std::sync::Arc;

use super::implementation::{FenceOrOrdering, StmImplementation, parse_implementation};
use super::include::TextWithIncludes;
use super::lint;
use super::lower::{CompilationProgress, StmTarget};
use super::syntax::ParsedFile;
use super::threads::lower_threads;
use crate::base::error::{Error, ParseResult};
use crate::base::source::{Source, Span};
use crate::base::syntax::Cursor;
use crate::litmus::parsed::Litmus;
use crate::litmus::parts::initial;
use crate::litmus::parts::literal::NO_LABELS;
use crate::program::{CompiledTransactions, Namespace, Program, UnfoldSettings};

/// The options for compiling a test's transactions into calls of a software TM.
#[derive(Clone, Debug)]
pub(crate) struct StmCompileOptions {
    pub implementation: StmImplementation,
    /// The fences and acquire or release orderings of the software TM that are left out of the
    /// compiled code.
    pub omitted_fences_and_orderings: Vec<FenceOrOrdering>,
    /// Whether each transaction may also abort just before its commit, as if it ended in `abort`.
    pub may_abort_explicitly: bool,
    /// Whether to warn of likely mistakes in the software TM's code.
    pub lints_implementation: bool,
}

impl StmCompileOptions {
    pub fn new(implementation: StmImplementation) -> Self {
        Self {
            implementation,
            omitted_fences_and_orderings: Vec::new(),
            may_abort_explicitly: false,
            lints_implementation: true,
        }
    }
}

/// Compiles the transactions of the test `client` into calls of a software TM. `settings` gives
/// each transaction a kind, such as undoable, which here decides only whether an abort restores
/// registers.
pub(crate) fn compile(
    client: &Litmus,
    options: &StmCompileOptions,
    settings: &UnfoldSettings,
) -> Result<Litmus, Error> {
    let source = Arc::new(Source {
        included: Vec::new(),
        ..Source::clone(&client.source)
    });
    let mut text = TextWithIncludes::read_includes(&source, client.source_outline.body_start)?;
    let part = text.append_file_with_includes(&options.implementation.source)?;
    let program = lower_with_stm(client, &text, part, options, settings)
        .map_err(|error| error.into_error(&text.source))?;
    Ok(Litmus {
        source: text.source.clone(),
        program,
        ..client.clone()
    })
}

/// Lowers the test `client` together with the software TM whose source is the span `part` of
/// `text`.
fn lower_with_stm(
    client: &Litmus,
    text: &TextWithIncludes,
    part: Span,
    options: &StmCompileOptions,
    settings: &UnfoldSettings,
) -> ParseResult<Program> {
    let own = Span::new(client.source_outline.body_start, client.source.text.len());
    let mut file = ParsedFile::parse(text, &mut Cursor::within(&text.combined_text, own))?;
    file.substitute_constants();
    let implementation = parse_implementation(text, part)?;
    let mut program = client.program.clone();
    let client_threads = std::mem::take(&mut program.threads);
    let client_location_count = program.memory.locations().count();

    let mut namespace = Namespace::default();
    program.memory.swap_namespace(&mut namespace);
    initial::initialise_memory(
        &implementation.initial_entries,
        &mut program.memory,
        NO_LABELS,
    )?;
    program.memory.swap_namespace(&mut namespace);

    let omitted = options.omitted_fences_and_orderings.iter();
    let declarations = program.transactions.iter();
    let target = StmTarget {
        file: implementation,
        client_threads,
        client_location_count,
        transaction_kinds: declarations
            .map(|declaration| settings.kind_of(declaration, &program))
            .collect(),
        omitted_fences_and_orderings: omitted
            .map(|one| (one.kind, part.start + one.offset))
            .collect(),
        may_abort_explicitly: options.may_abort_explicitly,
    };
    let mut progress = CompilationProgress {
        out_of_scope_location_names: namespace,
        compiled_transaction_count: 0,
        outcome_registers: Vec::new(),
    };
    lower_threads(&file, Some((&target, &mut progress)), &mut program)?;
    if options.lints_implementation {
        let warnings = lint::lint_stm_implementation(
            &target.file,
            &program.memory,
            progress.out_of_scope_location_names.clone(),
        );
        program.warnings.extend(warnings);
    }
    program
        .memory
        .prefix_clashing_names(&progress.out_of_scope_location_names, "tm.");
    program.compiled_transactions = Some(CompiledTransactions {
        name: options.implementation.name().into(),
        tm_source_offset: part.start,
        fate_registers: progress.outcome_registers,
    });
    Ok(program)
}
