//! The cat language, evaluated once, without any test, into a model.

mod ast;
mod builtins;
mod expression;
mod library;
mod parse;
mod statement;
mod value;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use library::{Builtin, text as library_text};

use crate::base::error::Error;
use crate::base::source::Source;
use crate::model::{NodeId, Rules};

/// What a model's meaning depends on, beside its text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub include_folders: Vec<PathBuf>,
    /// The strings for which `if "variant"` is true.
    pub variants: Vec<String>,
    /// Axioms to leave out, by name.
    pub skipped: Vec<String>,
}

impl Settings {
    const AS_PRINTED: &str = "as-printed";

    /// Selects the paper's printed `fr`, or not.
    pub fn with_printed_fr(mut self, printed: bool) -> Self {
        self.variants.retain(|variant| variant != Self::AS_PRINTED);
        self.variants
            .extend(printed.then(|| Self::AS_PRINTED.into()));
        self
    }

    pub fn has_printed_fr(&self) -> bool {
        self.variants
            .iter()
            .any(|variant| variant == Self::AS_PRINTED)
    }
}

/// The text of a model, and the folder that its includes are relative to.
#[derive(Clone, Debug)]
pub(crate) struct File {
    pub source: Arc<Source>,
    /// `None` for the embedded files, which include only each other.
    pub folder: Option<PathBuf>,
}

pub(crate) fn load(file: &File, settings: &Settings) -> Result<Rules, Error> {
    Ok(statement::Interpreter::run(file, settings)?.0.rules)
}

/// Loads a model, and then evaluates `expression` among its definitions.
pub(crate) fn query(
    file: &File,
    settings: &Settings,
    expression: &Arc<Source>,
) -> Result<(Rules, NodeId, crate::model::Sort), Error> {
    let (mut interpreter, scope) = statement::Interpreter::run(file, settings)?;
    let parsed =
        parse::expression_only(&expression.text).map_err(|error| error.locate(expression))?;
    let scope = scope.in_file(expression.clone());
    let (node, sort) = interpreter.node(&parsed, &scope)?;
    Ok((
        interpreter.rules,
        node,
        sort.unwrap_or(crate::model::Sort::Relation),
    ))
}
