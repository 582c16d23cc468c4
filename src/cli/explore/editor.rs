//! Runs the `explore` shell on a terminal, with line editing, history and completion.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use super::shell::Shell;
use super::verb::Verb;
use crate::base::error::{Error, ErrorKind};
use crate::base::signal::CancellationSignal;
use crate::cat::Builtin;
use crate::cli::output::Output;
use crate::session::Session;

/// The names from the current test and model that the shell offers as completions.
struct Completions {
    transactions: Vec<String>,
    axioms: Vec<String>,
    definitions: BTreeSet<String>,
}

impl Completions {
    fn for_session(session: &Session) -> Self {
        let axioms = session.axioms().unwrap_or_default();
        let model = session.model().ok();
        let definitions = model.iter().flat_map(|model| &model.rules().definitions);
        Self {
            transactions: session.transaction_names(),
            axioms: axioms.into_iter().map(|axiom| axiom.name).collect(),
            definitions: definitions.map(|known| known.name.clone()).collect(),
        }
    }

    fn completions_after(&self, verb: Verb) -> Vec<&str> {
        fn listed<'a>(fixed: &'a str, more: impl IntoIterator<Item = &'a String>) -> Vec<&'a str> {
            fixed
                .split(' ')
                .chain(more.into_iter().map(String::as_str))
                .collect()
        }
        match verb {
            Verb::Help => Verb::names().collect(),
            Verb::Model => Builtin::ALL.iter().map(|model| model.name()).collect(),
            Verb::Kind => listed("relaxed isolated undoable", &self.transactions),
            Verb::Fate => listed("committed aborted live", &self.transactions),
            Verb::Axiom => listed("on off", &self.axioms),
            Verb::Set => listed(
                "as-printed aborts unroll timeout using on off any explicit none lock tml norec tl2",
                [],
            ),
            Verb::Print => listed("lift", &self.definitions),
            _ => Vec::new(),
        }
    }
}

impl Completer for Completions {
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
        let command = typed[..start].split_whitespace().next().map(Verb::named);
        let words: Vec<&str> = match command {
            None => Verb::names().collect(),
            Some(Ok(verb)) => self.completions_after(verb),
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
            Some(Ok(Verb::Load | Verb::Save | Verb::Draw | Verb::Model))
        );
        if takes_file && pairs.is_empty() {
            FilenameCompleter::new().complete(line, position, context)
        } else {
            Ok((start, pairs))
        }
    }
}

impl rustyline::Helper for Completions {}
impl rustyline::highlight::Highlighter for Completions {}
impl rustyline::validate::Validator for Completions {}
impl rustyline::hint::Hinter for Completions {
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

/// Reads and runs commands from the terminal until the user quits. `interruption` is the signal
/// that Ctrl-C raises.
pub(super) fn run_interactively(
    shell: &mut Shell,
    interruption: &CancellationSignal,
    output: &mut Output,
) -> Result<(), Error> {
    let broken = |cause: ReadlineError| {
        Error::new(ErrorKind::Io, format!("cannot use the terminal: {cause}"))
    };
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .auto_add_history(true)
        .build();
    let mut editor = Editor::<Completions, DefaultHistory>::with_config(config).map_err(broken)?;
    let history = history_file();
    if let Some(file) = &history {
        let _ = editor.load_history(file);
    }
    output.print("Type `help` for the commands, or start with `Thread 1: < Wx1 Wy1 >`.\n");
    loop {
        editor.set_helper(Some(Completions::for_session(&shell.session)));
        let typed = match editor.readline(shell.prompt()) {
            Ok(typed) => typed,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(ReadlineError::Interrupted) => {
                shell.return_to_prompt();
                continue;
            }
            Err(ReadlineError::Io(cause)) if cause.kind() == std::io::ErrorKind::InvalidData => {
                continue;
            }
            Err(cause) => return Err(broken(cause)),
        };
        if let Some(file) = &history {
            let _ = editor.append_history(file);
        }
        interruption.lower();
        // Pasted lines arrive from the line editor as one entry, so the entry is split.
        for line in typed.split('\n').take_while(|_| !interruption.is_raised()) {
            shell.respond(line, output);
            if shell.has_quit() {
                return Ok(());
            }
        }
    }
}
