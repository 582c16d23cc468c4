//! The state of the shell, and what each line does to it.

use std::path::Path;

use super::command::Command;
use super::setup::{Setup, Subject};
use super::views::{self, View};
use super::{CONTINUATION, PROMPT};
use crate::cat::Builtin;
use crate::cli::output::write_file;
use crate::cli::settings::Semantics;
use crate::error::Error;
use crate::litmus::Notation;
use crate::report::{say, table};
use crate::syntax::Source;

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
}

impl Session {
    pub fn new(model: Option<&str>, semantics: &Semantics) -> Result<Self, Error> {
        Ok(Self { setup: Setup::new(model, semantics)?, earlier: Vec::new(), view: None, typing: None })
    }

    pub fn prompt(&self) -> &'static str {
        if self.typing.is_some() { CONTINUATION } else { PROMPT }
    }

    pub fn stop_typing(&mut self) {
        self.typing = None;
    }

    pub fn take_line(&mut self, line: &str, out: &mut String) -> Result<Flow, Error> {
        let line = Source::new("<line>", line)?;
        let (word, rest) = line.text.trim().split_once(char::is_whitespace).unwrap_or((line.text.trim(), ""));
        match self.typing.take() {
            Some(text) if word == "." => self.change(out, |setup| setup.read(&Source::new("<typed>", text)?))?,
            Some(text) => self.typing = Some(format!("{text}{}\n", line.text)),
            None if word.is_empty() || word.starts_with('#') => {}
            None if word.eq_ignore_ascii_case("history")
                && rest.contains('(')
                && !rest.starts_with(|c: char| c.is_uppercase()) =>
            {
                self.change(out, |setup| setup.read(&Source::new("<typed>", format!("HISTORY untitled\n{rest}\n"))?))?;
            }
            // The first line of a file, typed or pasted.
            None if Notation::named(word).is_some() || word.eq_ignore_ascii_case("history") => {
                self.typing = Some(format!("{}\n", line.text))
            }
            None if ["exists", "~exists", "forall"].contains(&word) => {
                return self.run(Command::Condition, line.text.trim(), out);
            }
            None => return self.run(Command::named(word)?, rest.trim(), out),
        }
        Ok(Flow::Continue)
    }

    /// Applies `edit` to a copy, which replaces the setup only if it gets a verdict.
    fn change(&mut self, out: &mut String, edit: impl FnOnce(&mut Setup) -> Result<(), Error>) -> Result<(), Error> {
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
            (Command::Load | Command::Save | Command::Draw | Command::Print, "") => return Err(command.misuse()),
            (Command::Type, _) => self.typing = Some(String::new()),
            (Command::Load, path) => self.change(out, |setup| setup.read(&Source::open(Path::new(path))?))?,
            (Command::List, _) => out.push_str(&self.setup.text()?),
            (Command::Save, path) => {
                write_file(Path::new(path), &self.setup.text()?)?;
                say!(out, "Wrote {path}.");
            }
            (Command::Undo, _) => {
                self.setup = self.earlier.pop().ok_or_else(|| Error::usage("there is nothing to undo"))?;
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
                out.push_str(&table("  ", &self.setup.axioms()?.into_iter().zip(1..).map(row).collect::<Vec<_>>()));
            }
            (Command::Thread | Command::Final | Command::Condition | Command::Model, _)
            | (Command::Kind | Command::Fate | Command::Axiom | Command::Set, _) => {
                self.change(out, |setup| setup.change(command, rest))?
            }
            _ => match (&self.setup.subject, &mut self.view) {
                (Subject::History(history), _) => views::of_history(history, &self.setup, command, rest, out)?,
                (_, Some(view)) => view.show(&self.setup, command, rest, out)?,
                (_, None) => drop(self.setup.test()?),
            },
        }
        Ok(Flow::Continue)
    }

    /// The words that completion offers after each command.
    pub fn vocabulary(&self) -> Vec<(Command, Vec<String>)> {
        let words = |words: &[&str], more: Vec<String>| {
            words.iter().map(|word| word.to_string()).chain(more).collect::<Vec<_>>()
        };
        let model = self.setup.model().ok();
        let mut names: Vec<String> =
            model.iter().flat_map(|model| &model.0.model.rules.definitions).map(|d| d.name.clone()).collect();
        names.sort();
        names.dedup();
        vec![
            (Command::Model, Builtin::ALL.iter().map(|model| model.name().into()).collect()),
            (Command::Kind, words(&["relaxed", "isolated", "undoable"], self.setup.transactions())),
            (Command::Fate, words(&["committed", "aborted", "live"], self.setup.transactions())),
            (
                Command::Axiom,
                words(
                    &["on", "off"],
                    self.setup.axioms().unwrap_or_default().into_iter().map(|axiom| axiom.0).collect(),
                ),
            ),
            (
                Command::Set,
                words(&["as-printed", "aborts", "unroll", "timeout", "on", "off", "any", "explicit"], Vec::new()),
            ),
            (Command::Print, words(&["lift"], names)),
        ]
    }
}
