//! A parsed litmus test.

use std::path::Path;
use std::sync::Arc;

use crate::base::error::Error;
use crate::base::source::Source;
use crate::cat::Builtin;
use crate::litmus::{self, Litmus, Notation};
use crate::program::Program;

/// A litmus test in any notation: a hardware test, an `EXEC` execution or a `TM` program. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Test(pub(crate) Arc<Litmus>);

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
        litmus::parse(source).map(|litmus| Test(Arc::new(litmus)))
    }

    /// A copy with its program changed.
    pub(crate) fn edited(&self, edit: impl FnOnce(&mut Program)) -> Test {
        let mut litmus = Litmus::clone(&self.0);
        edit(&mut litmus.program);
        Test(Arc::new(litmus))
    }

    /// A copy for asking something else than the test's `expect` lines answer.
    pub(crate) fn without_expectations(&self) -> Test {
        let mut litmus = Litmus::clone(&self.0);
        litmus.expectations.clear();
        Test(Arc::new(litmus))
    }

    /// The name on the test's first line.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The model of the test's architecture; for the notations that have none, the four of the paper.
    pub(crate) fn own_models(&self) -> &'static [Builtin] {
        match self.0.notation {
            Notation::X86 | Notation::X86_64 => &[Builtin::Tso],
            Notation::AArch64 => &[Builtin::Armv8],
            Notation::Ppc => &[Builtin::Ppc],
            Notation::Arm => &[Builtin::Armv7],
            Notation::Riscv => &[Builtin::Riscv],
            Notation::Exec | Notation::Tm => &Builtin::PAPER,
        }
    }
}
