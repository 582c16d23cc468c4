//! One side of a comparison: a model, perhaps with one kind for all transactions. It runs tests.

use crate::api::{Model, Options, Outcome, Test, run};
use crate::base::error::Error;
use crate::execution::Kind;

/// A model, perhaps with one kind for all transactions.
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

    pub(super) fn forced_kind(&self) -> Option<Kind> {
        self.model
            .rules()
            .all_undoable
            .then_some(Kind::Undoable)
            .or(self.kind)
    }

    /// The name that an `expect` line could give this side.
    pub(super) fn plain_name(&self) -> Option<&str> {
        self.model
            .as_builtin()
            .filter(|builtin| builtin.name() == self.label)
            .map(|builtin| builtin.name())
    }
}
