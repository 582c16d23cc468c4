//! Parsed litmus tests, and the models that each is run under by default.

use std::path::Path;
use std::sync::Arc;

use crate::base::error::Error;
use crate::base::files::FileSystem;
use crate::base::source::Source;
use crate::cat::Builtin;
use crate::execution::{Tag, Tags};
use crate::litmus::{self, Dialect, Litmus, Notation};
use crate::program::{Program, Quantifier};

/// A litmus test in any notation: a hardware test, C, LISA, an `EXEC` execution or a `TM` program.
/// It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Test {
    litmus: Arc<Litmus>,
}

impl Test {
    /// Parses the text of a test.
    pub fn parse(text: &str) -> Result<Test, Error> {
        Self::from_source(
            &Source::with_files(&FileSystem::Disk, "<test>", text)?,
            &Dialect::default(),
        )
    }

    /// Reads and parses the test in a file, which may have any common text encoding.
    pub fn open(path: impl AsRef<Path>) -> Result<Test, Error> {
        Self::from_source(
            &Source::open(&FileSystem::Disk, path.as_ref())?,
            &Dialect::default(),
        )
    }

    pub(crate) fn from_source(source: &Arc<Source>, dialect: &Dialect) -> Result<Test, Error> {
        litmus::parse(source, dialect).map(Test::from_litmus)
    }

    pub(crate) fn from_litmus(litmus: Litmus) -> Test {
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

    /// Returns a copy of the test with `edit` applied to its program.
    pub(crate) fn with_edited_program(&self, edit: impl FnOnce(&mut Program)) -> Test {
        let mut litmus = Litmus::clone(&self.litmus);
        edit(&mut litmus.program);
        Test::from_litmus(litmus)
    }

    /// Returns a copy of the test without its `expect` lines and its `Result:` comment, for asking
    /// a question that they do not answer.
    pub(crate) fn without_expectations(&self) -> Test {
        let mut litmus = Litmus::clone(&self.litmus);
        litmus.expectations.clear();
        litmus.kernel_predicted_result = None;
        Test::from_litmus(litmus)
    }

    /// Drops the prediction in the test's `Result:` comment, which herd7 ignores.
    pub(crate) fn without_result_comment(mut self) -> Test {
        Arc::make_mut(&mut self.litmus).kernel_predicted_result = None;
        self
    }

    /// Returns the name on the test's first line.
    pub fn name(&self) -> &str {
        &self.litmus.name
    }

    /// Returns the names of the built-in models that the command line uses if none is given, for
    /// [`Model::builtin`](crate::Model::builtin). An assembly or C test has one, and any other test
    /// four.
    pub fn default_model_names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.default_models().iter().map(|builtin| builtin.name())
    }

    /// Returns whether the test's condition is a `forall`, which holds if no execution refutes it.
    pub fn is_forall(&self) -> bool {
        self.program().condition.quantifier == Quantifier::Forall
    }

    /// Returns the models to use when the user names none: the model of the test's architecture or
    /// language, or `sc`, `tso`, `armv8` and `ppc` for `EXEC` and `TM` tests.
    pub(crate) fn default_models(&self) -> &'static [Builtin] {
        match self.litmus.notation {
            Notation::X86 | Notation::X86_64 => &[Builtin::Tso],
            Notation::AArch64 => &[Builtin::Armv8],
            Notation::Ppc => &[Builtin::Ppc],
            Notation::Arm => &[Builtin::Armv7],
            Notation::Riscv => &[Builtin::Riscv],
            Notation::Exec | Notation::Tm => &Builtin::MAIN_MODELS,
            Notation::C | Notation::Lisa if self.uses_kernel_primitives() => &[Builtin::Lkmm],
            Notation::C => &[Builtin::Rc11],
            Notation::Lisa => &[Builtin::Sc],
        }
    }

    /// Returns whether the test uses the Linux kernel's annotations or spinlocks.
    pub(crate) fn uses_kernel_primitives(&self) -> bool {
        let of_spinlocks = Tags::of(&[Tag::LockRead, Tag::ReadLocked]);
        let is_spin_unlock = |tags: Tags| tags.has(Tag::Unlock) && !tags.has(Tag::Rel);
        let program = self.program();
        program.annotations().next().is_some()
            || program.has_op(|op| op.tags().has_any(of_spinlocks) || is_spin_unlock(op.tags()))
    }
}
