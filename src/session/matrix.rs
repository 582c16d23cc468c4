//! Runs one test under every model that suits it, and with every kind of transaction.

use crate::api::{Model, Options, Outcome, Test, run};
use crate::base::error::Error;
use crate::cat::{Builtin, ModelGroup, Settings};
use crate::execution::Kind;
use crate::litmus::Notation;

/// A table of one test's outcomes, with a row for each model and a column for each transaction
/// kind.
pub(crate) struct VerdictMatrix {
    /// The transaction kind that each column forces on every transaction. The first is `None`,
    /// which keeps the kinds that the test declares.
    pub forced_transaction_kinds: Vec<Option<Kind>>,
    /// Each model with its outcome for each column. A model that makes every transaction undoable
    /// has only the first column.
    pub rows: Vec<(Model, Vec<Result<Outcome, Error>>)>,
}

impl VerdictMatrix {
    /// Returns the heading under which a built-in model is listed, or `None` for a user's model or
    /// a model with a skipped axiom.
    pub fn model_group_heading(model: &Model) -> Option<ModelGroup> {
        let builtin = model
            .as_builtin()
            .filter(|_| model.settings().skipped_checks.is_empty());
        builtin.map(Builtin::group)
    }

    pub(super) fn of(
        test: &Test,
        current: Model,
        options: &Options,
    ) -> Result<VerdictMatrix, Error> {
        let mut kinds = vec![None];
        if has_transactions(test) && test.notation() != Notation::C {
            kinds.extend(Kind::ALL.map(Some));
        }
        let row = |model: Model| {
            let cell = |&kind: &Option<Kind>| {
                let mut options = options.clone();
                options.unfolding.forced_kind = kind;
                run(test, &model, &options)
            };
            let columns = if model.rules().all_transactions_undoable {
                1
            } else {
                kinds.len()
            };
            let cells = kinds.iter().take(columns).map(cell).collect();
            (model, cells)
        };
        let rows = suitable_models(test, current)?
            .into_iter()
            .map(row)
            .collect();
        Ok(VerdictMatrix {
            forced_transaction_kinds: kinds,
            rows,
        })
    }
}

fn has_transactions(test: &Test) -> bool {
    !test.program().transactions.is_empty()
}

/// Returns the built-in models that suit `test`, followed by `current` if it differs from them all.
fn suitable_models(test: &Test, current: Model) -> Result<Vec<Model>, Error> {
    let own = test.default_models();
    let whole = Settings {
        skipped_checks: Vec::new(),
        ..current.settings().clone()
    };
    let mut models = Vec::new();
    for &builtin in Builtin::ALL {
        let fits = (own.len() > 1 && !builtin.is_language_model())
            || builtin == Builtin::Sc
            || own.contains(&builtin.without_htm());
        let needs_transactions = matches!(
            builtin.group(),
            ModelGroup::Htm | ModelGroup::IsolationLevels
        );
        if fits && (has_transactions(test) || !needs_transactions) {
            models.push(Model::load_builtin(builtin, whole.clone())?);
        }
    }
    let is_whole = current.settings().skipped_checks.is_empty();
    if !is_whole || models.iter().all(|model| model.name() != current.name()) {
        models.push(current);
    }
    Ok(models)
}
