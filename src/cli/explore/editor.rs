//! The shell on a terminal: line editing, history and completion.

use std::path::PathBuf;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use super::command::Command;
use super::session::{Flow, Session};
use crate::base::deadline::cancellation;
use crate::base::error::{Error, ErrorKind};
use crate::cli::output::Output;

/// What may follow each command, as things stand.
struct Vocabulary(Vec<(Command, Vec<String>)>);

impl Completer for Vocabulary {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        position: usize,
        context: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..position];
        let start = typed
            .rfind([' ', '(', '|', ';', '&', '['])
            .map_or(0, |at| at + 1);
        let command = typed[..start].split_whitespace().next().map(Command::named);
        let words: Vec<&str> = match command {
            None | Some(Ok(Command::Help)) => Command::names().collect(),
            Some(Ok(command)) => self
                .0
                .iter()
                .filter(|(known, _)| *known == command)
                .flat_map(|(_, words)| words)
                .map(String::as_str)
                .collect(),
            Some(Err(_)) => Vec::new(),
        };
        let matching = words
            .into_iter()
            .filter(|word| word.starts_with(&typed[start..]));
        let pairs: Vec<Pair> = matching
            .map(|word| Pair {
                display: word.into(),
                replacement: format!("{word} "),
            })
            .collect();
        let takes_file = matches!(
            command,
            Some(Ok(Command::Load
                | Command::Save
                | Command::Draw
                | Command::Model))
        );
        if takes_file && pairs.is_empty() {
            FilenameCompleter::new().complete(line, position, context)
        } else {
            Ok((start, pairs))
        }
    }
}

impl rustyline::Helper for Vocabulary {}
impl rustyline::highlight::Highlighter for Vocabulary {}
impl rustyline::validate::Validator for Vocabulary {}
impl rustyline::hint::Hinter for Vocabulary {
    type Hint = String;
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
    std::fs::create_dir_all(state.join("liftmus"))
        .ok()
        .map(|()| state.join("liftmus/history"))
}

pub(super) fn converse(session: &mut Session, output: &mut Output) -> Result<(), Error> {
    let broken = |cause: ReadlineError| {
        Error::new(ErrorKind::Io, format!("cannot use the terminal: {cause}"))
    };
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .auto_add_history(true)
        .build();
    let mut editor = Editor::<Vocabulary, DefaultHistory>::with_config(config).map_err(broken)?;
    let history = history_file();
    for file in history.iter() {
        let _ = editor.load_history(file);
    }
    output.print("Type `help` for the commands, or start with `Thread 1: < Wx1 Wy1 >`.\n");
    loop {
        editor.set_helper(Some(Vocabulary(session.vocabulary())));
        let typed = match editor.readline(session.prompt()) {
            Ok(typed) => typed,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(ReadlineError::Interrupted) => {
                session.return_to_prompt();
                continue;
            }
            Err(ReadlineError::Io(cause)) if cause.kind() == std::io::ErrorKind::InvalidData => {
                continue;
            }
            Err(cause) => return Err(broken(cause)),
        };
        for file in history.iter() {
            let _ = editor.append_history(file);
        }
        // A paste arrives as one entry.
        cancellation::reset();
        for line in typed
            .split('\n')
            .take_while(|_| !cancellation::is_requested())
        {
            if super::respond(session, line, output).0 == Flow::Quit {
                return Ok(());
            }
        }
    }
}
