//! Checks that a model defines the atomics, annotations and other primitives that a C or LISA test
//! uses. A model that ignored them would give the verdict of a different program.

use super::{Model, Test};
use crate::base::error::{Diagnostic, Error, ErrorKind};
use crate::cat::Builtin;
use crate::execution::{Tag, Tags, rcu};
use crate::litmus::Notation;

/// Checks that `model` defines the primitives that `test` uses. Returns the warnings to give, or an
/// error if the test must be refused.
pub(super) fn check_model_vocabulary(test: &Test, model: &Model) -> Result<Vec<String>, Error> {
    let mut warnings = Vec::from_iter(check_primitives(test, model)?);
    let mut grace_periods = rcu::GRACE_PERIODS.iter();
    let is_ignored = |tag: Tag| {
        test.program().has_tags(tag.into()) && !model.rules().depends_on_any_tag(tag.into())
    };
    if grace_periods.any(is_ignored) {
        let name = model.name();
        warnings.push(format!(
            "{name} has no grace periods, so those of this test order nothing; lkmm has"
        ));
    }
    Ok(warnings)
}

fn check_primitives(test: &Test, model: &Model) -> Result<Option<String>, Error> {
    let program = test.program();
    let name = model.name();
    let is_c = test.notation() == Notation::C;
    let has_atomics = is_c && program.has_tags(Tags::C_MEMORY_ORDERS);
    let refusal = |message: String, help: &str| {
        Err(Error::new(ErrorKind::Unsupported, message)
            .with_help(help)
            .in_file(&test.source().name))
    };
    match model.as_builtin() {
        Some(Builtin::Lkmm)
            if !program.transactions.is_empty() && program.compiled_transactions.is_none() =>
        {
            return refusal("lkmm has no transactions".into(), "rc11 has");
        }
        _ if !test.notation().is_c_or_lisa() => return Ok(None),
        Some(Builtin::Sc) => return Ok(None),
        Some(Builtin::Lkmm) if has_atomics => {
            return refusal(
                "lkmm has none of C11's atomics".into(),
                "rc11 has, but one test cannot mix them with the kernel's primitives",
            );
        }
        Some(Builtin::Rc11 | Builtin::Cpp20 | Builtin::Rc20) if test.uses_kernel_primitives() => {
            return refusal(
                format!("{name} has none of the kernel's primitives, and no annotations"),
                "use lkmm, or a model with a bell file",
            );
        }
        Some(builtin) if !builtin.is_language_model() => {
            return refusal(
                format!(
                    "{name} is no model of a language, and this is a {} test",
                    test.notation().name()
                ),
                "use rc11, cpp20, rc20, lkmm or sc",
            );
        }
        _ => {}
    }
    let declared = &model.rules().annotations;
    if let Some((tag, span)) = program
        .annotations()
        .find(|(tag, _)| !declared.contains(tag))
    {
        let message = format!(
            "the model {name} has no annotation `{}`",
            tag.as_annotation().unwrap_or_default()
        );
        if declared.is_empty() {
            return Ok(Some(format!(
                "{message}, nor any other, so they order nothing; is --bell missing?"
            )));
        }
        let help = match model.as_builtin() {
            Some(_) => "name a model that has it, with --model and --bell",
            None => "a model, its bell file and its macros must be of one version",
        };
        let error = Diagnostic::invalid(span, message).help(help);
        return Err(error.into_error(test.source()));
    }
    let is_ignored = has_atomics && !model.rules().depends_on_any_tag(Tags::C_MEMORY_ORDERS);
    Ok(is_ignored.then(|| format!("the model {name} never mentions C's memory orders")))
}
