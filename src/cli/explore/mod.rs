//! `liftmus explore`: a shell for changing a test and its model.

mod editor;
mod parse;
mod reference;
mod shell;
mod verb;

use std::io::IsTerminal;
use std::num::NonZeroU16;
use std::path::PathBuf;

use super::inputs::Input;
use super::output::{Output, Status};
use super::settings::SemanticsOptions;

use crate::base::error::Error;
use crate::base::files::FileSystem;
use crate::session::Session;
use crate::web::Server;
use shell::Shell;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A test or a history to start with
    file: Option<PathBuf>,
    /// A built-in model or a .cat file [default: the test's architecture, or sc]
    #[arg(short, long, value_name = "NAME|FILE.cat")]
    model: Option<String>,
    #[command(flatten)]
    semantics: SemanticsOptions,
    /// Explore in a browser; FILE may then also be a link that the page gave earlier
    #[arg(long)]
    web: bool,
    /// Only print the page's address
    #[arg(long, requires = "web")]
    no_open: bool,
    /// The page's port [default: a free one]
    #[arg(long, value_name = "N", requires = "web")]
    port: Option<NonZeroU16>,
}

pub(super) fn main(mut arguments: Arguments, output: &mut Output) -> Result<Status, Error> {
    if arguments.web {
        arguments.semantics.files = FileSystem::recording();
    }
    let semantics = &arguments.semantics;
    let names = semantics.model_names(arguments.model.as_slice())?;
    let model = names.first().map(String::as_str);
    let session = Session::new(model, semantics.cat_settings()?, semantics.options()?)?;
    if arguments.web {
        return serve(session, &arguments, output);
    }
    let mut shell = Shell::new(session);
    shell.is_interactive = std::io::stdin().is_terminal();
    let interruption = shell
        .is_interactive
        .then(|| shell.session.make_interruptible());
    if let Some(signal) = interruption.clone() {
        // Ctrl-C stops only the search and not the shell, so that the user does not lose the test.
        let _ = ctrlc::set_handler(move || signal.raise());
    }
    let mut status = Status::Done;
    if let Some(file) = &arguments.file {
        status = shell.respond(&format!("load {}", file.display()), output);
    }
    if let Some(interruption) = interruption {
        return editor::run_interactively(&mut shell, &interruption, output).map(|()| Status::Done);
    }
    // Each line of a script is echoed after a prompt, so that the output reads like an interactive
    // session.
    for line in Input::Stdin.read()?.text.lines() {
        output.print(&format!("{}{line}\n", shell.prompt()));
        status = status.max(shell.respond(line, output));
        if shell.has_quit() {
            break;
        }
    }
    Ok(status)
}

fn serve(session: Session, arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    let file = arguments.file.as_deref();
    let link = file.and_then(|file| file.to_str()?.strip_prefix("http://")?.split_once('#'));
    let source = match file {
        Some(file) if link.is_none() => Some(Input::from_path(file).read()?),
        _ => None,
    };
    let server = Server::start(session, source, arguments.port)?;
    let mut address = server.address().to_owned();
    address.extend(link.map(|(_, state)| format!("#{state}")));
    output.print(&format!("{address}\n"));
    output.print_to_stderr("The page is served until Ctrl-C.\n");
    if !arguments.no_open && open::that_detached(&address).is_err() {
        output.print_to_stderr("No browser could be started, so open that address in one.\n");
    }
    server.wait().map(|()| Status::Done)
}
