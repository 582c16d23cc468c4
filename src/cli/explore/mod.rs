//! `liftmus explore`: a shell for changing a test and its model.

mod command;
mod editor;
mod session;
mod setup;
mod views;

use std::io::IsTerminal;
use std::path::PathBuf;

use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::Semantics;
use crate::base::deadline::cancellation;
use crate::base::error::Error;
use crate::report::style::{BAD, styled};

use session::{Flow, Session};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A test or a history to start with
    file: Option<PathBuf>,
    /// A built-in model or a .cat file [default: the test's architecture, or sc]
    #[arg(short, long, value_name = "NAME|FILE.cat")]
    model: Option<String>,
    #[command(flatten)]
    semantics: Semantics,
}

const PROMPT: &str = "liftmus> ";
const CONTINUATION: &str = "     ... ";
const CONFIRMATION: &str = "Replace it? [y/N] ";

/// Runs one line. A mistake is reported, and changes nothing.
fn respond(session: &mut Session, line: &str, output: &mut Output) -> (Flow, Status) {
    let mut out = String::new();
    let (flow, status) = match session.take_line(line, &mut out) {
        Ok(flow) => (flow, Status::Done),
        Err(error) => {
            out.push_str(&error.render().replacen("error", &styled(BAD, "error"), 1));
            (Flow::Continue, Status::BadInput)
        }
    };
    output.print(&out);
    (flow, status)
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let is_on_terminal = std::io::stdin().is_terminal();
    let mut session = Session::new(
        arguments.model.as_deref(),
        &arguments.semantics,
        is_on_terminal,
    )?;
    if is_on_terminal {
        // Ctrl-C must not lose the test.
        cancellation::reset();
        let _ = ctrlc::set_handler(cancellation::request);
    }
    let mut status = arguments.file.as_ref().map_or(Status::Done, |file| {
        respond(&mut session, &format!("load {}", file.display()), output).1
    });
    if is_on_terminal {
        return editor::converse(&mut session, output).map(|()| Status::Done);
    }
    // A script is echoed, so that its output reads like a dialogue.
    for line in Input::Stdin.read()?.text.lines() {
        output.print(&format!("{}{line}\n", session.prompt()));
        let (flow, outcome) = respond(&mut session, line, output);
        status = status.max(outcome);
        if flow == Flow::Quit {
            break;
        }
    }
    Ok(status)
}
