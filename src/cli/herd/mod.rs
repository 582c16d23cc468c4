//! `liftmus herd`: takes herd7's options and prints its log. The binary also runs this command when
//! it is called `herd7`.

mod flags;
mod lists;
mod names;
mod viewer;

use std::ffi::OsString;
use std::path::Path;
use std::time::Instant;

use super::batch::{Batch, FileReport, InputSettings};
use super::files::write_file;
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::{ModelSelection, TextOrJson};
use crate::analysis::explain::NamedExecution;
use crate::api::{Model, Outcome, Test, run};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::error::{Error, ErrorKind};
use crate::base::source::Source;
use crate::base::text::push_line;
use crate::engine::{ExecutionSample, Problem, Query};
use crate::litmus::Notation;
use crate::program::Quantifier;
use crate::report::herd;
use crate::report::picture::{EdgeSelection, Picture};
use flags::{HerdFlags, HerdRequest, ShownExecutions};

/// The maximum number of executions that are drawn in one DOT file.
const MAX_PICTURES: usize = 1000;

pub(super) fn main(words: &[OsString], output: &mut Output) -> Result<Status, Error> {
    let flags = match HerdRequest::parse(words)? {
        HerdRequest::Run(flags) => flags,
        HerdRequest::Print(text) => {
            output.print(text);
            return Ok(Status::Done);
        }
    };
    output.print_to_stderr(&flags.notes());
    let models = ModelSelection::new(flags.model().as_slice(), flags.settings.clone())?;
    let batch = Batch {
        paths: flags.paths.clone(),
        jobs: flags.jobs,
    };
    let work = |input: &Input| {
        let test = Test::from_source(&input.read()?, &flags.options.dialect)?;
        if !flags.selects_test(test.name()) {
            return Ok(FileReport::default());
        }
        let (test, model) = apply_flags(test.without_result_comment(), &flags, &models)?;
        run_herd_test(input, &test, &model, &flags)
    };
    batch.run(
        InputSettings::for_litmus_tests(TextOrJson::Text),
        output,
        work,
        drop,
    )
}

/// Returns `test` as herd's options change it, and the model that they choose for it.
fn apply_flags(
    mut test: Test,
    flags: &HerdFlags,
    models: &ModelSelection,
) -> Result<(Test, Model), Error> {
    let model = match test.notation() {
        Notation::C | Notation::Lisa if flags.model().is_none() => {
            load_default_c_model(&test, flags)?
        }
        _ => models.first_model_for_test(&test)?,
    };
    if let Some(condition) = flags.condition_overrides.get(test.name()) {
        test = with_condition(&test, condition, flags)?;
    }
    if let Some(&quantifier) = flags.quantifier_overrides.get(test.name()) {
        test = test.with_edited_program(|program| program.condition.quantifier = quantifier);
    }
    Ok((test, model))
}

/// Returns `test` with its condition replaced. The test's expectations are dropped, because they
/// are about the old condition.
fn with_condition(test: &Test, condition: &str, flags: &HerdFlags) -> Result<Test, Error> {
    let text = test
        .litmus()
        .text_with_line_replaced(&["exists", "~exists", "forall"], condition);
    let source = Source::with_files(&test.source().file_system, &test.source().name, text)?;
    let changed = Test::from_source(&source, &flags.options.dialect)
        .map_err(|error| error.with_help("-conds has replaced the condition of this test"))?;
    Ok(changed.without_expectations().without_result_comment())
}

fn run_herd_test(
    input: &Input,
    test: &Test,
    model: &Model,
    flags: &HerdFlags,
) -> Result<FileReport<()>, Error> {
    let start = Instant::now();
    let mut report = FileReport::default();
    let deadline = flags.options.deadline();
    let mut outcome = run(test, model, &flags.options)?;
    if outcome.answer.stop_reason.is_none() {
        check_model_assertions(&outcome, &deadline)
            .map_err(|error| error.in_file(&input.name()))?;
    }
    if flags.lists_only_deciding_state {
        outcome.list_only_the_evidence();
    }
    herd::write_log(&mut report.out, &outcome);
    if report.out.pop().is_some() {
        let seconds = start.elapsed().as_secs_f64();
        push_line!(report.out, "Time {} {seconds:.2}\n", outcome.test.name());
    }
    herd::write_diagnostics(&mut report.err, &outcome);
    // herd7 prints its log and succeeds even when the loop bound cuts off every execution, so
    // liftmus does not fail then either.
    if outcome.answer.stop_reason != Some(StopReason::NoPathEnds) {
        report.status = Status::of_outcome(&outcome);
    }
    let is_wanted = flags.executions_to_draw != ShownExecutions::None
        && (flags.picture_folder.is_some() || flags.viewer.is_some());
    if is_wanted && outcome.holds().is_some() {
        let dot = draw_executions(&outcome, flags, &deadline, &mut report.err)?;
        if let Some(folder) = &flags.picture_folder {
            write_pictures(&dot, &outcome.test, folder, &mut report.out)?;
        }
        if let Some(viewer) = flags.viewer.filter(|_| !dot.is_empty()) {
            viewer.show(&dot)?;
        }
    }
    Ok(report)
}

/// Loads herd7's default model for C from the include folders, or fails if it is not there or the
/// test is in LISA. No built-in model gives the same answers.
fn load_default_c_model(test: &Test, flags: &HerdFlags) -> Result<Model, Error> {
    let in_folders = flags
        .settings
        .include_folders
        .iter()
        .map(|folder| folder.join("c11_partialSC.cat"));
    let found = in_folders
        .filter(|_| test.notation() == Notation::C)
        .find(|path| path.is_file());
    let Some(path) = found else {
        let message = format!(
            "herd7's default model for {} is not built in",
            test.notation().name()
        );
        let error = Error::new(ErrorKind::Unsupported, message).in_file(&test.source().name);
        return Err(error
            .with_help("name one: -model rc11, -model lkmm, -model FILE.cat or -conf FILE.cfg"));
    };
    ModelSelection::new(&[path.to_string_lossy().into()], flags.settings.clone())?
        .first_model_for_test(test)
}

/// Writes the `dot` text into `folder`, in a file named after the test's file. If the folder is
/// `-`, puts the text at the start of `log` instead.
fn write_pictures(dot: &str, test: &Test, folder: &Path, log: &mut String) -> Result<(), Error> {
    if folder == Path::new("-") {
        let name = test.name();
        *log = format!("\nDOTBEGIN {name}\nDOTCOM dot\n{dot}\nDOTEND {name}\n{log}");
        return Ok(());
    }
    let name = Path::new(&test.source().name).with_extension("dot");
    write_file(&folder.join(name.file_name().unwrap_or_default()), dot)
}

fn search_stopped_error(stop: StopReason) -> Error {
    Error::new(ErrorKind::Limit, stop.to_string())
}

/// Fails if a candidate execution breaks an `assert` of the model. herd runs a model from the top,
/// so an assertion also applies to the candidates that a later axiom rejects.
fn check_model_assertions(outcome: &Outcome, deadline: &Deadline) -> Result<(), Error> {
    let pre = &outcome.pre;
    for &(id, ref model) in outcome.model.compiled().assertions() {
        let problem = Problem {
            pre,
            model,
            deadline,
        };
        let query = Query {
            required_flag: Some(id),
            ..Query::for_goal(pre.has_final_state)
        };
        let failures = problem
            .sample_executions(query, 1)
            .map_err(search_stopped_error)?;
        if !failures.witnesses.is_empty() {
            let message = format!(
                "the assertion {} of the model {} fails",
                model.rules.flags[id].check.name,
                outcome.model.name()
            );
            return Err(Error::new(ErrorKind::Invalid, message));
        }
    }
    Ok(())
}

/// Returns the DOT text of the executions that `-show` selects, and appends any warning to `err`.
fn draw_executions(
    outcome: &Outcome,
    flags: &HerdFlags,
    deadline: &Deadline,
    err: &mut String,
) -> Result<String, Error> {
    let pre = &outcome.pre;
    let file = &outcome.test.source().name;
    let goal = match (
        flags.executions_to_draw,
        outcome.test.program().condition.quantifier,
    ) {
        (ShownExecutions::Refuting, _)
        | (ShownExecutions::Deciding, Quantifier::Forall)
        | (ShownExecutions::Witnessing, Quantifier::NotExists) => pre.refutes_proposition,
        (ShownExecutions::All, _) => pre.has_final_state,
        _ => pre.satisfies_proposition,
    };
    let problem = Problem {
        pre,
        model: outcome.model.compiled(),
        deadline,
    };
    let most = flags.max_pictures.unwrap_or(usize::MAX).min(MAX_PICTURES);
    let ExecutionSample {
        witnesses,
        is_complete: is_all,
    } = problem
        .sample_executions(Query::for_goal(goal), most)
        .map_err(|stop| search_stopped_error(stop).in_file(file))?;
    if !is_all && Some(most) != flags.max_pictures {
        push_line!(
            err,
            "warning: {file}: only the first {MAX_PICTURES} executions are drawn"
        );
    }
    let selection = EdgeSelection {
        replacement_expressions: flags.relations_to_draw.clone(),
        is_complete: true,
        ..EdgeSelection::default()
    };
    witnesses
        .iter()
        .map(|witness| {
            Ok(Picture::new(
                outcome,
                &NamedExecution::new(outcome, witness),
                None,
                &selection,
            )?
            .dot())
        })
        .collect()
}
