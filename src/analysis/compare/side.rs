//! One side of a comparison of two models, and how a test is run under that side.

use crate::api::{Model, Options, Outcome, Test, run};
use crate::base::error::Error;
use crate::execution::Kind;

/// One side of a comparison: a model, and optionally a kind that is forced on every transaction.
#[derive(Clone)]
pub(crate) struct Side {
    pub label: String,
    pub model: Model,
    pub kind: Option<Kind>,
}

impl Side {
    pub fn run(&self, test: &Test, options: &Options) -> Result<Outcome, Error> {
        let mut options = options.clone();
        options.unfolding.forced_kind = self.kind;
        run(test, &self.model, &options)
    }

    /// Returns the kind that the model or the user forces on every transaction, if any.
    pub(super) fn forced_kind(&self) -> Option<Kind> {
        self.model
            .rules()
            .all_undoable
            .then_some(Kind::Undoable)
            .or(self.kind)
    }

    /// Returns the name for this side in an `expect` line, if its label is just a built-in model's
    /// name.
    pub(super) fn builtin_name(&self) -> Option<&str> {
        self.model
            .as_builtin()
            .filter(|builtin| builtin.name() == self.label)
            .map(|builtin| builtin.name())
    }
}
