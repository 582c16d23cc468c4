//! Where the lowering of a thread stands: the names in scope, and what `break` or `return` would
//! leave.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::target::{Ledger, Precaution, Target};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::Tags;
use crate::litmus::tm::ast::Temporary;
use crate::litmus::tm::constants::Constants;
use crate::litmus::tm::syntax::{File, Manner};
use crate::program::{Code, Expr, Label, Op, Program, Reg};

#[derive(Clone)]
pub(super) enum Variable {
    Register(Reg),
    Array(Rc<[Reg]>),
}

pub(super) type Scope<'a> = FxHashMap<&'a str, Variable>;

/// A construct that the code being lowered is inside.
#[derive(Clone, Copy)]
pub(super) enum Enclosure<'a> {
    Atomic,
    Within,
    /// A compiled transaction inside another, with which it ends.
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

/// The names and the surroundings of the client while the implementation is lowered, or the reverse.
pub(super) struct Aside<'p, 'a> {
    pub file: &'p File<'a>,
    pub constants: Constants<'a>,
    pub lasting: Scope<'a>,
    pub lasting_in: FxHashMap<&'a str, Scope<'a>>,
    pub enclosures: Vec<Enclosure<'a>>,
}

pub(super) struct Compiling<'p, 'a> {
    pub target: &'p Target<'a>,
    pub ledger: &'p mut Ledger,
    pub aside: Aside<'p, 'a>,
    pub is_in_implementation: bool,
    /// One for each name of a transaction in this thread.
    pub fates: Vec<FateOfName>,
    /// Where an abort leads, while a transaction runs.
    pub on_abort: Option<Label>,
    /// Not zero if the abort is because the thread faults.
    pub faults: Reg,
}

pub(super) struct FateOfName {
    pub name: String,
    pub fate: Reg,
    /// Not zero if it has begun within the transaction that is running.
    pub is_live: Reg,
}

pub(super) struct Lowering<'p, 'a> {
    pub file: &'p File<'a>,
    /// If transactions are compiled for a software TM.
    pub compiling: Option<Compiling<'p, 'a>>,
    pub program: &'p mut Program,
    pub code: Code,
    pub constants: Constants<'a>,
    /// The variables of the thread's own code, or of the procedure that is being lowered.
    pub scope: Scope<'a>,
    /// What `local` has declared for the whole thread.
    pub lasting: Scope<'a>,
    /// And inside each procedure.
    pub lasting_in: FxHashMap<&'a str, Scope<'a>>,
    /// Innermost last.
    pub enclosures: Vec<Enclosure<'a>>,
    /// Other threads have the same text.
    pub is_replicated: bool,
    /// The first of this thread's declarations of transactions.
    pub first_declaration: usize,
    pub unnamed_transactions: usize,
    /// The tags of `*p`.
    pub plain_tags: Tags,
    /// The values of the temporaries of the expression that is being lowered.
    pub temporaries: FxHashMap<Temporary, Expr>,
    depth: usize,
    room_for_steps: usize,
}

impl<'p, 'a> Lowering<'p, 'a> {
    pub fn new(
        file: &'p File<'a>,
        constants: Constants<'a>,
        code: Code,
        program: &'p mut Program,
    ) -> Self {
        Self {
            file,
            compiling: None,
            first_declaration: program.transactions.len(),
            room_for_steps: program.room_for_steps(),
            program,
            code,
            constants,
            scope: Scope::default(),
            lasting: Scope::default(),
            lasting_in: FxHashMap::default(),
            enclosures: Vec::new(),
            is_replicated: false,
            unnamed_transactions: 0,
            plain_tags: file.manner.plain_tags(),
            temporaries: FxHashMap::default(),
            depth: 0,
        }
    }

    /// The parser bounds the nesting of one procedure, and this that of all that are under way.
    pub fn deeper<T>(&mut self, lower: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == limits::INLINED_NESTING {
            let span = self.code.thread.gaps.last().map(|(_, gap)| gap.span());
            return Err(Diagnostic::limit(
                span.unwrap_or_default(),
                "levels of nesting",
                limits::INLINED_NESTING,
            ));
        }
        self.check_size()?;
        self.depth += 1;
        let lowered = lower(self);
        self.depth -= 1;
        lowered
    }

    /// Procedures and ranges of threads multiply a short text, so its copies are counted as they are made.
    fn check_size(&mut self) -> Parsed<()> {
        self.program.lowered_parts += 1;
        if self.program.lowered_parts > limits::LOWERED_PARTS {
            let what = "statements and parts of expressions in all threads";
            return Err(Diagnostic::limit(
                self.code.span(),
                what,
                limits::LOWERED_PARTS,
            ));
        }
        self.code.check_steps(self.room_for_steps)
    }

    pub fn inside<T>(&mut self, enclosure: Enclosure<'a>, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.enclosures.push(enclosure);
        let lowered = lower(self);
        self.enclosures.pop();
        lowered
    }

    /// In C, what depends on a branch ends with its statement, as a compiler may move the rest.
    pub fn with_own_control(&mut self, lower: impl FnOnce(&mut Self) -> Parsed<()>) -> Parsed<()> {
        if self.file.manner == Manner::Tm {
            return lower(self);
        }
        let saved = self.code.lasting_register();
        self.check_registers(self.code.span())?;
        self.code.emit(Op::SaveControl(saved));
        lower(self)?;
        self.code.emit(Op::RestoreControl(saved));
        Ok(())
    }

    pub fn is_in_transaction(&self) -> bool {
        self.enclosures.iter().any(|one| {
            matches!(
                one,
                Enclosure::Atomic | Enclosure::Within | Enclosure::Nested
            )
        })
    }

    pub fn procedures_under_way(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.enclosures.iter().filter_map(|one| match one {
            Enclosure::Procedure { name, .. } => Some(*name),
            _ => None,
        })
    }

    pub fn is_in_implementation(&self) -> bool {
        self.compiling
            .as_ref()
            .is_some_and(|compiling| compiling.is_in_implementation)
    }

    /// Whether the client's accesses now go through the implementation.
    pub fn is_instrumented(&self) -> bool {
        self.compiling.as_ref().is_some_and(|compiling| {
            compiling.on_abort.is_some() && !compiling.is_in_implementation
        })
    }

    pub fn is_omitted(&self, precaution: Precaution, span: Span) -> bool {
        self.compiling
            .as_ref()
            .is_some_and(|compiling| compiling.target.omitted.contains(&(precaution, span.start)))
    }

    /// An abort never restores the implementation's own.
    pub fn variable_register(&mut self) -> Reg {
        if self.is_in_implementation() {
            self.code.lasting_register()
        } else {
            self.code.register()
        }
    }

    pub fn check_registers(&self, span: Span) -> Parsed<()> {
        if self.code.thread.registers.len() > limits::REGISTERS {
            return Err(Diagnostic::limit(
                span,
                "registers in one thread",
                limits::REGISTERS,
            ));
        }
        Ok(())
    }
}
