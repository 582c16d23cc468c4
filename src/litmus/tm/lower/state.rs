//! Where the lowering of a thread stands: the names in scope, and what `break` or `return` would
//! leave.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::base::error::{Diagnostic, Parsed};
use crate::base::limits;
use crate::base::source::Span;
use crate::litmus::tm::constants::Constants;
use crate::litmus::tm::syntax::File;
use crate::program::{AbortPoint, Code, Label, Op, Program, Reg};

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

pub(super) struct Lowering<'p, 'a> {
    pub file: &'p File<'a>,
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
    depth: usize,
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
            first_declaration: program.transactions.len(),
            program,
            code,
            constants,
            scope: Scope::default(),
            lasting: Scope::default(),
            lasting_in: FxHashMap::default(),
            enclosures: Vec::new(),
            is_replicated: false,
            unnamed_transactions: 0,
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
        self.depth += 1;
        let lowered = lower(self);
        self.depth -= 1;
        lowered
    }

    pub fn inside<T>(&mut self, enclosure: Enclosure<'a>, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.enclosures.push(enclosure);
        let lowered = lower(self);
        self.enclosures.pop();
        lowered
    }

    pub fn is_in_transaction(&self) -> bool {
        self.enclosures
            .iter()
            .any(|one| matches!(one, Enclosure::Atomic | Enclosure::Within))
    }

    pub fn procedures_under_way(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.enclosures.iter().filter_map(|one| match one {
            Enclosure::Procedure { name, .. } => Some(*name),
            _ => None,
        })
    }

    /// Ends a transaction's block as reaching its last line does.
    pub fn close(&mut self, enclosure: Enclosure) {
        match enclosure {
            Enclosure::Atomic => self.code.emit(Op::Commit),
            Enclosure::Within => {
                self.code.emit(Op::MayAbort(AbortPoint::Exit));
                self.code.emit(Op::Leave);
            }
            Enclosure::Loop { .. } | Enclosure::Procedure { .. } => {}
        }
    }

    /// Closes all that is inside the innermost enclosure which `is_meant`, and returns that. It
    /// does not look beyond a procedure.
    pub fn unwind(&mut self, is_meant: impl Fn(&Enclosure) -> bool) -> Option<Enclosure<'a>> {
        for index in (0..self.enclosures.len()).rev() {
            match self.enclosures[index] {
                meant if is_meant(&meant) => return Some(meant),
                Enclosure::Procedure { .. } => return None,
                inner => self.close(inner),
            }
        }
        None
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
