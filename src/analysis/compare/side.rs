//! Defines one of the two models in a comparison, and how a test is run under that model.

use crate::api::{Model, Options, Outcome, Test, run};
use crate::base::error::Error;
use crate::execution::Kind;

/// One of the two models in a comparison, optionally with a transaction kind that is forced on
/// every transaction.
#[derive(Clone)]
pub(crate) struct ComparisonSide {
    pub label: String,
    pub model: Model,
    pub kind: Option<Kind>,
}

impl ComparisonSide {
    pub fn run(&self, test: &Test, options: &Options) -> Result<Outcome, Error> {
        let mut options = options.clone();
        options.unfolding.forced_kind = self.kind;
        run(test, &self.model, &options)
    }

    /// Returns the kind that the model or the user forces on every transaction, if any.
    pub(super) fn forced_kind(&self) -> Option<Kind> {
        self.model
            .rules()
            .all_transactions_undoable
            .then_some(Kind::Undoable)
            .or(self.kind)
    }

    /// Returns the name by which a test's `expect` line can refer to this model, or `None` unless
    /// the model is built in and its label has no suffix.
    pub(super) fn builtin_name(&self) -> Option<&str> {
        self.model
            .as_builtin()
            .filter(|builtin| builtin.name() == self.label)
            .map(|builtin| builtin.name())
    }
}
