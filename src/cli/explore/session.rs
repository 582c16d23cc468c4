//! The state of the shell, and what each line does to it.

use std::path::{Path, PathBuf};

use super::command::Command;
use super::setup::{Setup, Subject};
use super::views::{self, View};
use super::{CONFIRMATION, CONTINUATION, PROMPT};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::text::{say, table};
use crate::cat::Builtin;
use crate::cli::output::write_file;
use crate::cli::settings::Semantics;
use crate::litmus::Notation;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    Continue,
    Quit,
}

pub(super) struct Session {
    setup: Setup,
    earlier: Vec<Setup>,
    /// What has been worked out for a test.
    view: Option<View>,
    /// The lines of a test that is being typed in.
    typing: Option<String>,
    /// Whether there is somebody to ask before a file is replaced.
    is_attended: bool,
    /// The command that waits for that answer, with its words.
    unconfirmed: Option<(Command, String)>,
    /// The pictures that this session has drawn.
    drawn: Vec<PathBuf>,
}

impl Session {
    pub fn new(
        model: Option<&str>,
        semantics: &Semantics,
        is_attended: bool,
    ) -> Result<Self, Error> {
        Ok(Self {
            setup: Setup::new(model, semantics)?,
            earlier: Vec::new(),
            view: None,
            typing: None,
            is_attended,
            unconfirmed: None,
            drawn: Vec::new(),
        })
    }

    pub fn prompt(&self) -> &'static str {
        match (&self.unconfirmed, &self.typing) {
            (Some(_), _) => CONFIRMATION,
            (None, Some(_)) => CONTINUATION,
            (None, None) => PROMPT,
        }
    }

    pub fn return_to_prompt(&mut self) {
        self.typing = None;
        self.unconfirmed = None;
    }

    pub fn take_line(&mut self, line: &str, out: &mut String) -> Result<Flow, Error> {
        let line = Source::new("<line>", line)?;
        let (word, rest) = line
            .text
            .trim()
            .split_once(char::is_whitespace)
            .unwrap_or((line.text.trim(), ""));
        if let Some((command, words)) = self.unconfirmed.take() {
            if ["y", "yes"].contains(&word.to_ascii_lowercase().as_str()) {
                return self.run(command, &words, out);
            }
            say!(out, "Nothing was written.");
            return Ok(Flow::Continue);
        }
        match self.typing.take() {
            Some(text) if word == "." => self.change(out, |setup| {
                setup.start(&Source::new("<typed>", text)?, None)
            })?,
            Some(text) => self.typing = Some(format!("{text}{}\n", line.text)),
            None if word.is_empty() || word.starts_with('#') => {}
            None if word.eq_ignore_ascii_case("history")
                && rest.contains('(')
                && !rest.starts_with(|c: char| c.is_uppercase()) =>
            {
                self.change(out, |setup| {
                    setup.start(
                        &Source::new("<typed>", format!("HISTORY untitled\n{rest}\n"))?,
                        None,
                    )
                })?;
            }
            // The first line of a file, typed or pasted.
            None if Notation::named(word).is_some() || word.eq_ignore_ascii_case("history") => {
                self.typing = Some(format!("{}\n", line.text))
            }
            None if ["exists", "~exists", "forall"].contains(&word) => {
                return self.run(Command::Condition, line.text.trim(), out);
            }
            None => return self.ask_or_run(Command::named(word)?, rest.trim(), out),
        }
        Ok(Flow::Continue)
    }

    /// Asks first if the command would replace a file that is neither the subject's nor one of our
    /// pictures.
    fn ask_or_run(
        &mut self,
        command: Command,
        rest: &str,
        out: &mut String,
    ) -> Result<Flow, Error> {
        let is_foreign = |path: &&str| {
            let Ok(file) = Path::new(path).canonicalize() else {
                return false;
            };
            file.is_file() && self.setup.file.as_ref() != Some(&file) && !self.drawn.contains(&file)
        };
        match self
            .file_to_write(command, rest)
            .filter(is_foreign)
            .filter(|_| self.is_attended)
        {
            Some(path) => {
                say!(out, "{path} already exists.");
                self.unconfirmed = Some((command, rest.into()));
                Ok(Flow::Continue)
            }
            None => self.run(command, rest, out),
        }
    }

    fn file_to_write<'w>(&self, command: Command, rest: &'w str) -> Option<&'w str> {
        match (command, &self.setup.subject) {
            (Command::Save, _) | (Command::Draw, Subject::History(_)) => Some(rest),
            (Command::Draw, _) => rest.split(' ').next(),
            _ => None,
        }
    }

    /// Applies `edit` to a copy, which replaces the setup only if it gets a verdict.
    fn change(
        &mut self,
        out: &mut String,
        edit: impl FnOnce(&mut Setup) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut setup = self.setup.clone();
        edit(&mut setup)?;
        self.view = View::of(&setup, out)?;
        self.earlier.push(std::mem::replace(&mut self.setup, setup));
        Ok(())
    }

    fn run(&mut self, command: Command, rest: &str, out: &mut String) -> Result<Flow, Error> {
        match (command, rest) {
            (Command::Quit, _) => return Ok(Flow::Quit),
            (Command::Help, "") => out.push_str(&Command::help(None)),
            (Command::Help, topic) => out.push_str(&Command::help(Some(Command::named(topic)?))),
            (Command::Load | Command::Save | Command::Draw | Command::Print, "") => {
                return Err(command.misuse());
            }
            (Command::Type, _) => self.typing = Some(String::new()),
            (Command::Load, path) => {
                let path = Path::new(path);
                self.change(out, |setup| {
                    setup.start(&Source::open(path)?, path.canonicalize().ok())
                })?;
            }
            (Command::List, _) => out.push_str(&self.setup.text()?),
            (Command::Save, path) => {
                write_file(Path::new(path), &self.setup.text()?)?;
                self.setup.file = Path::new(path).canonicalize().ok();
                say!(out, "Wrote {path}.");
            }
            (Command::Undo, _) => {
                self.setup = self
                    .earlier
                    .pop()
                    .ok_or_else(|| Error::usage("there is nothing to undo"))?;
                self.view = None;
                self.view = View::of(&self.setup, out)?;
            }
            (Command::Axiom, "") => {
                let row = |((name, text, on), number): ((String, String, bool), usize)| {
                    vec![
                        number.to_string(),
                        if on { "on" } else { "off" }.into(),
                        if name == text { String::new() } else { name },
                        text,
                    ]
                };
                out.push_str(&table(
                    "  ",
                    &self
                        .setup
                        .axioms()?
                        .into_iter()
                        .zip(1..)
                        .map(row)
                        .collect::<Vec<_>>(),
                ));
            }
            (Command::Thread | Command::Final | Command::Condition | Command::Model, _)
            | (Command::Kind | Command::Fate | Command::Axiom | Command::Set, _) => {
                self.change(out, |setup| setup.change(command, rest))?
            }
            _ => match (&self.setup.subject, &mut self.view) {
                (Subject::History(history), _) => {
                    views::of_history(history, &self.setup, command, rest, out)?
                }
                (_, Some(view)) => view.show(&self.setup, command, rest, out)?,
                (_, None) => drop(self.setup.test()?),
            },
        }
        if command == Command::Draw {
            self.drawn.extend(
                self.file_to_write(command, rest)
                    .and_then(|path| Path::new(path).canonicalize().ok()),
            );
        }
        Ok(Flow::Continue)
    }

    /// The words that completion offers after each command.
    pub fn vocabulary(&self) -> Vec<(Command, Vec<String>)> {
        let words = |words: &[&str], more: Vec<String>| {
            words
                .iter()
                .map(|word| word.to_string())
                .chain(more)
                .collect::<Vec<_>>()
        };
        let model = self.setup.model().ok();
        let mut names: Vec<String> = model
            .iter()
            .flat_map(|model| &model.rules().definitions)
            .map(|d| d.name.clone())
            .collect();
        names.sort();
        names.dedup();
        vec![
            (
                Command::Model,
                Builtin::ALL
                    .iter()
                    .map(|model| model.name().into())
                    .collect(),
            ),
            (
                Command::Kind,
                words(
                    &["relaxed", "isolated", "undoable"],
                    self.setup.transactions(),
                ),
            ),
            (
                Command::Fate,
                words(&["committed", "aborted", "live"], self.setup.transactions()),
            ),
            (
                Command::Axiom,
                words(
                    &["on", "off"],
                    self.setup
                        .axioms()
                        .unwrap_or_default()
                        .into_iter()
                        .map(|axiom| axiom.0)
                        .collect(),
                ),
            ),
            (
                Command::Set,
                words(
                    &[
                        "as-printed",
                        "aborts",
                        "unroll",
                        "timeout",
                        "on",
                        "off",
                        "any",
                        "explicit",
                    ],
                    Vec::new(),
                ),
            ),
            (Command::Print, words(&["lift"], names)),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_a_terminal_a_foreign_file_is_replaced_only_after_a_yes() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let save = format!("save {}", file.path().display());
        let mut session = Session::new(None, &Semantics::default(), true).unwrap();
        let mut prompt_after = |line: &str| {
            session.take_line(line, &mut String::new()).unwrap();
            session.prompt()
        };
        let saved = || std::fs::read_to_string(file.path()).unwrap();

        prompt_after("Thread 1: Wx1");
        assert_eq!(
            [prompt_after(&save), prompt_after("")],
            [CONFIRMATION, PROMPT]
        );
        assert_eq!(saved(), "");
        assert_eq!(
            [prompt_after(&save), prompt_after("y")],
            [CONFIRMATION, PROMPT]
        );
        assert!(saved().contains("Wx1"));
        // It is now the test's own file.
        assert_eq!(prompt_after(&save), PROMPT);
    }
}
