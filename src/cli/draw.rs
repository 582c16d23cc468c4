//! `liftmus draw`: draws an execution of a test, or a history, as SVG, TikZ or DOT.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::files::write_file;
use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::{ModelSelection, SemanticsOptions};
use crate::analysis::explain::Explainer;
use crate::analysis::judgement::HistoryChecker;
use crate::api::{Model, Test, Verdict};
use crate::base::error::{Error, ErrorKind};
use crate::cat::Builtin;
use crate::history::{Criterion, History};
use crate::report::explanation::headline;
use crate::report::picture::{EdgeSelection, Picture, PictureFormat};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A test or a history, or - for standard input
    file: PathBuf,
    /// The file to write: .svg, .tex for TikZ, or .dot for Graphviz [default: SVG on standard
    /// output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// A built-in model or a .cat file [default: the test's architecture, or sc]
    #[arg(short, long, value_name = "NAME|FILE.cat")]
    model: Option<String>,
    #[command(flatten)]
    semantics: SemanticsOptions,
    /// A relation of the model, or any cat expression, to draw in place of rf, co and fr; may be
    /// repeated
    #[arg(long, value_name = "RELATION")]
    show: Vec<String>,
    /// Keep the edges that others imply, and stress none for the size of the execution
    #[arg(long)]
    all_edges: bool,
    /// For a history, the criterion to show [default: the first that fails]
    #[arg(short, long, value_name = "NAME")]
    criterion: Option<Criterion>,
    /// Which witness to draw, or for a forbidden test which reason
    #[arg(long, value_name = "N", default_value = "1")]
    witness: NonZeroUsize,
}

/// Returns the picture format that the extension of `path` names.
pub(super) fn picture_format_of_path(path: &Path) -> Result<PictureFormat, Error> {
    match path
        .extension()
        .map(|extension| extension.to_string_lossy().to_ascii_lowercase())
        .as_deref()
    {
        Some("dot" | "gv") => Ok(PictureFormat::Dot),
        Some("tex" | "tikz") => Ok(PictureFormat::Tikz),
        Some("svg") => Ok(PictureFormat::Svg),
        _ => Err(Error::usage(format!(
            "cannot tell the format of `{}`: it should end in .svg, .tex or .dot",
            path.display()
        ))),
    }
}

fn draw_timeline(
    history: &History,
    arguments: &Arguments,
    format: PictureFormat,
) -> Result<String, Error> {
    let semantics = &arguments.semantics;
    let model = arguments.model.as_deref().unwrap_or(Builtin::Sc.name());
    let checker = HistoryChecker {
        model: &Model::find(model, &semantics.cat_settings()?)?,
        timeout: semantics.timeout()?,
        cancellation: None,
        always_finds_needless_aborts: false,
    };

    let criteria = arguments
        .criterion
        .map_or_else(|| history.default_criteria(), |only| vec![only]);
    format.render_history(&checker.check(history, &criteria))
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let path = arguments
        .output
        .as_deref()
        .filter(|&path| path != Path::new("-"));
    let format = path.map_or(Ok(PictureFormat::Svg), picture_format_of_path)?;
    let source = Input::from_path(&arguments.file).read()?;
    let deliver = |text: &str, output: &mut Output| match path {
        Some(path) => write_file(path, text).map(|()| Status::Done),
        None => {
            output.print(text);
            Ok(Status::Done)
        }
    };
    if History::looks_like_history(&source) {
        return deliver(
            &draw_timeline(&History::parse(&source)?, arguments, format)?,
            output,
        );
    }
    let options = arguments.semantics.options()?;
    let test = Test::from_source(&source, &options.dialect)?;
    let model = ModelSelection::new(
        &arguments
            .semantics
            .model_names(arguments.model.as_slice())?,
        arguments.semantics.cat_settings()?,
    )?
    .first_model_for_test(&test)?;
    let explainer = Explainer::new(&test, &model, &options)?;
    output.print_to_stderr(&headline(&explainer));
    if explainer.outcome.verdict() == Verdict::Unknown {
        return Ok(Status::Unknown);
    }
    let selection = EdgeSelection {
        replacement_expressions: arguments.show.clone(),
        is_complete: arguments.all_edges,
        ..EdgeSelection::default()
    };
    let picture = match Picture::of_verdict(&explainer, arguments.witness.get() - 1, &selection) {
        Err(error) if error.kind() == ErrorKind::Limit => {
            output.report_error(&error);
            return Ok(Status::Unknown);
        }
        picture => picture?,
    };
    deliver(&format.render_execution(&picture), output)
}
