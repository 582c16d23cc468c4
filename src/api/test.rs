//! A parsed litmus test.

use std::path::Path;
use std::sync::Arc;

use crate::base::error::Error;
use crate::base::source::Source;
use crate::cat::Builtin;
use crate::litmus::{self, Litmus, Notation};
use crate::program::Program;

/// A litmus test in any notation: a hardware test, an `EXEC` execution or a `TM` program. It is
/// cheap to clone.
#[derive(Clone, Debug)]
pub struct Test {
    litmus: Arc<Litmus>,
}

impl Test {
    /// Parses the text of a test.
    pub fn parse(text: &str) -> Result<Test, Error> {
        Self::from_source(&Source::new("<test>", text)?)
    }

    /// Reads and parses a file, in any common text encoding.
    pub fn open(path: impl AsRef<Path>) -> Result<Test, Error> {
        Self::from_source(&Source::open(path.as_ref())?)
    }

    pub(crate) fn from_source(source: &Arc<Source>) -> Result<Test, Error> {
        litmus::parse(source).map(Test::of)
    }

    pub(crate) fn of(litmus: Litmus) -> Test {
        Test {
            litmus: Arc::new(litmus),
        }
    }

    pub(crate) fn litmus(&self) -> &Litmus {
        &self.litmus
    }

    pub(crate) fn program(&self) -> &Program {
        &self.litmus.program
    }

    pub(crate) fn notation(&self) -> Notation {
        self.litmus.notation
    }

    pub(crate) fn source(&self) -> &Arc<Source> {
        &self.litmus.source
    }

    /// A copy with its program changed.
    pub(crate) fn edited(&self, edit: impl FnOnce(&mut Program)) -> Test {
        let mut litmus = Litmus::clone(&self.litmus);
        edit(&mut litmus.program);
        Test::of(litmus)
    }

    /// A copy for asking something else than the test's `expect` lines answer.
    pub(crate) fn without_expectations(&self) -> Test {
        let mut litmus = Litmus::clone(&self.litmus);
        litmus.expectations.clear();
        Test::of(litmus)
    }

    /// The name on the test's first line.
    pub fn name(&self) -> &str {
        &self.litmus.name
    }

    /// The model of the test's architecture; for the notations that have none, the four of the
    /// paper.
    pub(crate) fn own_models(&self) -> &'static [Builtin] {
        match self.litmus.notation {
            Notation::X86 | Notation::X86_64 => &[Builtin::Tso],
            Notation::AArch64 => &[Builtin::Armv8],
            Notation::Ppc => &[Builtin::Ppc],
            Notation::Arm => &[Builtin::Armv7],
            Notation::Riscv => &[Builtin::Riscv],
            Notation::Exec | Notation::Tm => &Builtin::PAPER,
        }
    }
}
