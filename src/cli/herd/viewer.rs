//! Shows pictures in a window, through Graphviz and a viewer, as `-gv` and `-view` ask.

use std::process::Command;

use crate::base::error::Error;
use crate::cli::files::write_file;

#[derive(Clone, Copy)]
pub(super) enum Viewer {
    Gv,
    Evince,
    Preview,
}

impl Viewer {
    pub fn named(name: &str) -> Option<Viewer> {
        let all = [
            ("gv", Viewer::Gv),
            ("evince", Viewer::Evince),
            ("preview", Viewer::Preview),
        ];
        all.into_iter()
            .find_map(|(own, viewer)| own.eq_ignore_ascii_case(name).then_some(viewer))
    }

    /// Shows the graphs in `dot` in the viewer's window, and returns when the window is closed.
    pub fn show(self, dot: &str) -> Result<(), Error> {
        let folder = tempfile::tempdir()
            .map_err(|error| Error::usage(format!("there is no room for a picture: {error}")))?;
        let source = folder.path().join("executions.dot");
        let pages = source.with_extension("ps");
        write_file(&source, dot)?;
        // PostScript is used because it is the only Graphviz format that holds several graphs.
        run_to_completion(
            Command::new("dot")
                .arg("-Tps")
                .arg(&source)
                .arg("-o")
                .arg(&pages),
        )?;
        let (program, options): (_, &[&str]) = match self {
            Viewer::Gv => ("gv", &[]),
            Viewer::Evince => ("evince", &[]),
            Viewer::Preview => ("open", &["-W"]),
        };
        run_to_completion(Command::new(program).args(options).arg(&pages))
    }
}

fn run_to_completion(command: &mut Command) -> Result<(), Error> {
    let cause = match command.status() {
        Ok(status) if status.success() => return Ok(()),
        Ok(status) => status.to_string(),
        Err(error) => error.to_string(),
    };
    let program = command.get_program().to_string_lossy();
    Err(
        Error::usage(format!("`{program}` could not show the pictures: {cause}"))
            .with_help("-o FOLDER writes them as DOT, and `liftmus draw` as SVG"),
    )
}
