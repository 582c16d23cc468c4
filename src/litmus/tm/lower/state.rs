//! The state of lowering one thread: the names in scope, and the constructs that `break` or
//! `return` would leave.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::target::{CompilationProgress, FenceOrOrderingKind, StmTarget};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::Tags;
use crate::litmus::tm::ast::TemporaryId;
use crate::litmus::tm::constants::Constants;
use crate::litmus::tm::syntax::{Language, ParsedFile};
use crate::program::{Expr, Label, Op, Program, Reg, ThreadCodeBuilder};

#[derive(Clone)]
pub(super) enum Variable {
    Register(Reg),
    Array(Rc<[Reg]>),
}

pub(super) type Scope<'a> = FxHashMap<&'a str, Variable>;

/// A transaction, loop or procedure call that encloses the code being lowered.
#[derive(Clone, Copy)]
pub(super) enum EnclosingConstruct<'a> {
    Atomic,
    Within,
    /// A nested transaction that is compiled for a software TM, and ends with the outermost one.
    Nested,
    Loop {
        next: Label,
        end: Label,
    },
    Procedure {
        name: &'a str,
        result: Reg,
        end: Label,
    },
}

/// The scopes that are set aside while the other code is lowered: the test's while a procedure of
/// the software TM is inlined, and the TM's otherwise.
pub(super) struct InactiveScopes<'p, 'a> {
    pub file: &'p ParsedFile<'a>,
    pub constants: Constants<'a>,
    pub thread_locals: Scope<'a>,
    pub procedure_locals: FxHashMap<&'a str, Scope<'a>>,
    pub enclosing_constructs: Vec<EnclosingConstruct<'a>>,
}

/// The state of compiling one thread's transactions into calls of a software TM.
pub(super) struct ThreadStmCompilation<'p, 'a> {
    pub target: &'p StmTarget<'a>,
    pub cross_thread_state: &'p mut CompilationProgress,
    pub inactive_scopes: InactiveScopes<'p, 'a>,
    pub is_in_stm_code: bool,
    /// For each transaction name in the thread, the registers that record whether the transaction
    /// committed or aborted.
    pub outcome_registers: Vec<TransactionOutcomeRegisters>,
    /// The label that an abort jumps to, or `None` outside a transaction.
    pub abort_label: Option<Label>,
    /// A register that is non-zero if the transaction is aborting because the test's own code
    /// faulted.
    pub has_faulted: Reg,
}

/// The registers that record whether one thread's transactions of one name committed or aborted,
/// when they are compiled to software TM calls.
pub(super) struct TransactionOutcomeRegisters {
    pub name: String,
    pub commit_or_abort_status: Reg,
    /// A register that is non-zero if the named transaction has begun and the outermost transaction
    /// has not yet ended.
    pub is_outcome_pending: Reg,
}

/// The state of lowering one thread's syntax tree to instructions.
pub(super) struct Lowering<'p, 'a> {
    pub file: &'p ParsedFile<'a>,
    /// The state of compilation for a software TM, or `None` if transactions are left to the memory
    /// model.
    pub stm_compilation: Option<ThreadStmCompilation<'p, 'a>>,
    pub program: &'p mut Program,
    pub code: ThreadCodeBuilder,
    pub constants: Constants<'a>,
    /// The variables of the thread's own code, or of the procedure that is being lowered.
    pub scope: Scope<'a>,
    /// The variables that the keyword `local` declares for the whole thread, which persist between
    /// calls.
    pub thread_locals: Scope<'a>,
    /// The variables that `local` declares inside each procedure, by the procedure's name.
    pub procedure_locals: FxHashMap<&'a str, Scope<'a>>,
    /// The transactions, loops and procedure calls that enclose the code being lowered, innermost
    /// last.
    pub enclosing_constructs: Vec<EnclosingConstruct<'a>>,
    /// Whether the thread belongs to a range of threads that all run the same code.
    pub is_in_thread_range: bool,
    /// The index of the thread's first transaction declaration in `program.transactions`.
    pub first_transaction_index: usize,
    /// The number of unnamed transactions that the thread has lowered so far, which determines the
    /// default name of the next.
    pub unnamed_transaction_count: usize,
    /// The event tags for a plain access `*p` in the expression that is being lowered.
    pub plain_access_tags: Tags,
    /// The values of the temporaries of the expression that is being lowered.
    pub temporaries: FxHashMap<TemporaryId, Expr>,
    nesting_depth: usize,
    /// The number of lowered instructions that the thread may have before the program exceeds its
    /// size limit.
    max_thread_instructions: usize,
}

impl<'p, 'a> Lowering<'p, 'a> {
    pub fn new(
        file: &'p ParsedFile<'a>,
        constants: Constants<'a>,
        code: ThreadCodeBuilder,
        program: &'p mut Program,
    ) -> Self {
        Self {
            file,
            stm_compilation: None,
            first_transaction_index: program.transactions.len(),
            max_thread_instructions: program.remaining_op_budget(),
            program,
            code,
            constants,
            scope: Scope::default(),
            thread_locals: Scope::default(),
            procedure_locals: FxHashMap::default(),
            enclosing_constructs: Vec::new(),
            is_in_thread_range: false,
            unnamed_transaction_count: 0,
            plain_access_tags: file.language.plain_tags(),
            temporaries: FxHashMap::default(),
            nesting_depth: 0,
        }
    }

    /// Runs `lower` one nesting level deeper, or fails at the limit. The parser bounds only the
    /// nesting within one procedure, and inlining adds those depths up.
    pub fn with_depth_limit<T>(
        &mut self,
        lower: impl FnOnce(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<T> {
        if self.nesting_depth == limits::INLINED_NESTING {
            let span = self
                .code
                .thread
                .fence_slots
                .last()
                .map(|(_, gap)| gap.span());
            return Err(Diagnostic::limit_exceeded(
                span.unwrap_or_default(),
                "levels of nesting",
                limits::INLINED_NESTING,
            ));
        }
        self.count_lowered_node()?;
        self.nesting_depth += 1;
        let lowered = lower(self);
        self.nesting_depth -= 1;
        lowered
    }

    /// Counts one more lowered node, and fails if the program is too large. Inlining and thread
    /// ranges can multiply a short text, so the copies are counted as they are made.
    fn count_lowered_node(&mut self) -> ParseResult<()> {
        self.program.lowered_syntax_node_count += 1;
        if self.program.lowered_syntax_node_count > limits::INLINED_SYNTAX_NODES {
            let what = "statements and parts of expressions in all threads";
            return Err(Diagnostic::limit_exceeded(
                self.code.span(),
                what,
                limits::INLINED_SYNTAX_NODES,
            ));
        }
        self.code.check_op_limit(self.max_thread_instructions)
    }

    pub fn with_enclosing_construct<T>(
        &mut self,
        construct: EnclosingConstruct<'a>,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.enclosing_constructs.push(construct);
        let lowered = lower(self);
        self.enclosing_constructs.pop();
        lowered
    }

    /// Runs `lower`, and in C then ends the control dependencies that it added, because a compiler
    /// may move later code above the branch.
    pub fn with_control_dependency_scope(
        &mut self,
        lower: impl FnOnce(&mut Self) -> ParseResult<()>,
    ) -> ParseResult<()> {
        if self.file.language == Language::Tm {
            return lower(self);
        }
        let saved = self.code.allocate_unrestored_register();
        self.check_register_limit(self.code.span())?;
        self.code.emit(Op::SaveControl(saved));
        lower(self)?;
        self.code.emit(Op::RestoreControl(saved));
        Ok(())
    }

    pub fn is_in_transaction(&self) -> bool {
        self.enclosing_constructs.iter().any(|one| {
            matches!(
                one,
                EnclosingConstruct::Atomic
                    | EnclosingConstruct::Within
                    | EnclosingConstruct::Nested
            )
        })
    }

    pub fn active_procedures(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.enclosing_constructs
            .iter()
            .filter_map(|one| match one {
                EnclosingConstruct::Procedure { name, .. } => Some(*name),
                _ => None,
            })
    }

    pub fn is_in_stm_code(&self) -> bool {
        self.stm_compilation
            .as_ref()
            .is_some_and(|stm_compilation| stm_compilation.is_in_stm_code)
    }

    /// Returns whether the code being lowered is the body of a transaction whose accesses must call
    /// the software TM.
    pub fn is_in_compiled_transaction(&self) -> bool {
        self.stm_compilation
            .as_ref()
            .is_some_and(|stm_compilation| {
                stm_compilation.abort_label.is_some() && !stm_compilation.is_in_stm_code
            })
    }

    /// Returns whether the software TM's fence, acquire or release at `span` is to be left out of
    /// the compiled code.
    pub fn is_fence_or_ordering_omitted(&self, kind: FenceOrOrderingKind, span: Span) -> bool {
        self.stm_compilation
            .as_ref()
            .is_some_and(|stm_compilation| {
                stm_compilation
                    .target
                    .omitted_fences_and_orderings
                    .contains(&(kind, span.start))
            })
    }

    /// Allocates a register for a variable. An abort never restores a variable of the software TM.
    pub fn allocate_variable_register(&mut self) -> Reg {
        if self.is_in_stm_code() {
            self.code.allocate_unrestored_register()
        } else {
            self.code.allocate_register()
        }
    }

    pub fn check_register_limit(&self, span: Span) -> ParseResult<()> {
        if self.code.thread.registers.len() > limits::REGISTERS {
            return Err(Diagnostic::limit_exceeded(
                span,
                "registers in one thread",
                limits::REGISTERS,
            ));
        }
        Ok(())
    }
}
