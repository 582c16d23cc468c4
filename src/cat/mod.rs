//! The interpreter for the cat language, which evaluates a model once, without any test.
//!
//! `parse` builds a syntax tree, and the interpreter runs the tree to produce `Rules`. This module
//! does not depend on litmus tests, on the contents of executions, or on the search engines. It
//! reads the disk only to open a cat file.

mod ast;
mod checks;
mod choice;
mod expression;
mod fallback_names;
mod file;
mod include;
mod interpreter;
mod library;
mod natives;
mod operators;
mod parse;
mod part;
mod primitives;
mod settings;
mod statement;
mod symbolic_map;
mod value;

pub(crate) use file::File;
pub(crate) use library::{Builtin, ModelGroup, serial_transactions_model, text as library_text};
pub(crate) use part::{DroppablePart, DroppablePartKind};
pub(crate) use settings::Settings;

use std::sync::Arc;

use crate::base::error::Error;
use crate::base::source::Source;
use crate::model::{NodeId, Rules, Sort};
use interpreter::Interpreter;

pub(crate) fn load(file: &File, settings: &Settings) -> Result<Rules, Error> {
    let (interpreter, _) = Interpreter::run(file, settings)?;
    Ok(interpreter.rules)
}

/// Runs a cat model, and returns the axioms, union operands and uses of `lift` that it evaluated
/// outside the standard library files, sorted by file and position.
pub(crate) fn droppable_parts(
    file: &File,
    settings: &Settings,
) -> Result<Vec<DroppablePart>, Error> {
    let (interpreter, _) = Interpreter::run(file, settings)?;
    let mut parts = interpreter.droppable_parts;
    parts.retain(|part| !library::is_support_file(&part.source));
    parts.sort_by_cached_key(|part| (part.source.name.clone(), part.span, part.kind as u8));
    parts.dedup();
    Ok(parts)
}

/// Loads a model and evaluates `expression` in the scope of its definitions. Returns the rules,
/// with the expression's node and sort.
pub(crate) fn evaluate_in_model(
    file: &File,
    settings: &Settings,
    expression: &Arc<Source>,
) -> Result<(Rules, NodeId, Sort), Error> {
    let (mut interpreter, scope) = Interpreter::run(file, settings)?;
    let parsed = parse::parse_standalone_expression(&expression.text)
        .map_err(|error| error.into_error(expression))?;
    let scope = scope.in_file(expression.clone());
    let (node, sort) = interpreter.evaluate_to_node(&parsed, &scope)?;
    Ok((interpreter.rules, node, sort.unwrap_or(Sort::Relation)))
}
