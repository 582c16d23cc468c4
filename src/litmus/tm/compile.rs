//! Compiles a test's transactions into calls of a software TM.
//!
//! The threads are lowered a second time, while the test's locations, registers and condition stay
//! as they were. The software TM has its own namespace, so the condition cannot refer to the TM's
//! locations. In this folder the test is called the client, and the software TM the implementation.

use std::sync::Arc;

use super::implementation::{Implementation, Safeguard, parse_implementation};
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
    pub implementation: Implementation,
    /// The fences and acquire or release orderings of the software TM that are left out of the
    /// compiled code.
    pub omitted_safeguards: Vec<Safeguard>,
    /// Whether each transaction may also abort just before its commit, as if it ended in `abort`.
    pub may_abort_explicitly: bool,
    /// Whether to warn of likely mistakes in the software TM's code.
    pub lints_implementation: bool,
}

impl StmCompileOptions {
    pub fn new(implementation: Implementation) -> Self {
        Self {
            implementation,
            omitted_safeguards: Vec::new(),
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
    let mut text = TextWithIncludes::read_includes(&source, client.outline.body_start)?;
    let part = text.append(&options.implementation.source)?;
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
    let own = Span::new(client.outline.body_start, client.source.text.len());
    let mut file = ParsedFile::parse(text, &mut Cursor::within(&text.combined_text, own))?;
    file.substitute_constants();
    let implementation = parse_implementation(text, part)?;
    let mut program = client.program.clone();
    let client_threads = std::mem::take(&mut program.threads);
    let client_location_count = program.memory.locations().count();

    let mut namespace = Namespace::default();
    program.memory.swap_namespace(&mut namespace);
    initial::fill_memory(
        &implementation.initial_entries,
        &mut program.memory,
        NO_LABELS,
    )?;
    program.memory.swap_namespace(&mut namespace);

    let omitted = options.omitted_safeguards.iter();
    let declarations = program.transactions.iter();
    let target = StmTarget {
        file: implementation,
        client_threads,
        client_location_count,
        transaction_kinds: declarations
            .map(|declaration| settings.kind_of(declaration, &program))
            .collect(),
        omitted_safeguards: omitted
            .map(|one| (one.kind, part.start + one.offset))
            .collect(),
        may_abort_explicitly: options.may_abort_explicitly,
    };
    let mut progress = CompilationProgress {
        namespace,
        declarations_compiled: 0,
        fates: Vec::new(),
    };
    lower_threads(&file, Some((&target, &mut progress)), &mut program)?;
    if options.lints_implementation {
        let warnings =
            lint::check_implementation(&target.file, &program.memory, progress.namespace.clone());
        program.warnings.extend(warnings);
    }
    program
        .memory
        .prefix_clashing_names(&progress.namespace, "tm.");
    program.compiled_transactions = Some(CompiledTransactions {
        name: options.implementation.name().into(),
        start: part.start,
        fates: progress.fates,
    });
    Ok(program)
}
