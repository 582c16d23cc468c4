//! All that `undo` takes back: the subject, the model and the options.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::command::Command;
use crate::api::{Model, Options, Test};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::syntax::closest;
use crate::cat::{Builtin, Settings};
use crate::cli::settings::{Semantics, check_skips, duration};
use crate::execution::{Fate, Kind};
use crate::history::History;
use crate::litmus::Notation;

/// A shell that does not come back loses the user's test, so there is always a limit.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub(super) enum Subject {
    Nothing,
    Test(Test),
    History(History),
}

#[derive(Clone)]
pub(super) struct Setup {
    pub subject: Subject,
    /// Where the subject was loaded from or last saved.
    pub file: Option<PathBuf>,
    /// `None` follows the test's architecture.
    pub model: Option<Model>,
    pub settings: Settings,
    pub options: Options,
}

impl Setup {
    pub fn new(model: Option<&str>, semantics: &Semantics) -> Result<Self, Error> {
        let settings = semantics.cat_settings();
        let options = semantics
            .options()
            .timeout(semantics.timeout.unwrap_or(DEFAULT_TIMEOUT));
        let model = model.map(|name| Model::find(name, &settings)).transpose()?;
        // Until there is a test, the model may turn out to be any of the built-in ones.
        match &model {
            Some(model) => check_skips(std::slice::from_ref(model))?,
            None if settings.skipped.is_empty() => {}
            None => {
                let builtin = |&builtin: &Builtin| Model::embedded(builtin, settings.clone());
                check_skips(
                    &Builtin::ALL
                        .iter()
                        .map(builtin)
                        .collect::<Result<Vec<_>, _>>()?,
                )?;
            }
        }
        Ok(Self {
            subject: Subject::Nothing,
            file: None,
            model,
            settings,
            options,
        })
    }

    pub fn test(&self) -> Result<&Test, Error> {
        match &self.subject {
            Subject::Test(test) => Ok(test),
            Subject::History(_) => Err(Error::usage(
                "this command is for tests, and a history is loaded",
            )),
            Subject::Nothing => Err(Error::usage("there is no test yet")
                .with_help("`load FILE`, or type `Thread 1: Wx1 Ry0`")),
        }
    }

    pub fn model(&self) -> Result<Model, Error> {
        let own = self.test().map_or(Builtin::Sc, |test| test.own_models()[0]);
        self.model
            .clone()
            .map_or_else(|| Model::embedded(own, self.settings.clone()), Ok)
    }

    pub fn transactions(&self) -> Vec<String> {
        let mut names: Vec<String> = self
            .test()
            .iter()
            .flat_map(|test| test.program().transactions.iter())
            .map(|tx| tx.name.clone())
            .collect();
        names.dedup();
        names
    }

    /// Takes another subject.
    pub fn start(&mut self, source: &Arc<Source>, file: Option<PathBuf>) -> Result<(), Error> {
        self.file = file;
        self.read(source)
    }

    /// Takes a new text for the subject, and forgets the kinds of transactions that it no longer
    /// has.
    fn read(&mut self, source: &Arc<Source>) -> Result<(), Error> {
        self.subject = if History::is_one(source) {
            Subject::History(History::parse(source)?)
        } else {
            Subject::Test(Test::from_source(source)?)
        };
        let names = self.transactions();
        self.options
            .unfolding
            .named_kinds
            .retain(|(name, _)| names.contains(name));
        Ok(())
    }

    fn rewrite(&mut self, text: String) -> Result<(), Error> {
        self.read(&Source::new("<edited>", text)?)
    }

    /// The subject as a file that means what the shell shows.
    pub fn text(&self) -> Result<String, Error> {
        if let Subject::History(history) = &self.subject {
            return Ok(history.source.text.clone());
        }
        let litmus = &self.test()?.litmus();
        let unfolding = &self.options.unfolding;
        let kind = |name: String| {
            let named = unfolding
                .named_kinds
                .iter()
                .rfind(|(known, _)| *known == name)
                .map(|&(_, kind)| kind);
            let is_declared = litmus
                .program
                .transactions
                .iter()
                .any(|tx| tx.name == name && tx.kind.is_some());
            Some((
                name,
                named.or(unfolding.default_kind.filter(|_| !is_declared))?,
            ))
        };
        Ok(litmus.with_kinds(
            &self
                .transactions()
                .into_iter()
                .filter_map(kind)
                .collect::<Vec<_>>(),
        ))
    }

    pub fn change(&mut self, command: Command, rest: &str) -> Result<(), Error> {
        let words: Vec<&str> = rest
            .split([' ', '\t', '='])
            .filter(|word| !word.is_empty())
            .collect();
        match (command, &words[..]) {
            (Command::Thread, _) => self.set_thread(rest),
            (Command::Final, _) if self.test()?.notation() == Notation::Exec => {
                self.rewrite(self.test()?.litmus().with_line(
                    &["final"],
                    &if rest.is_empty() {
                        String::new()
                    } else {
                        format!("final {rest}")
                    },
                ))
            }
            (Command::Condition, [_, ..]) if self.test()?.notation() != Notation::Exec => self
                .rewrite(
                    self.test()?
                        .litmus()
                        .with_line(&["exists", "~exists", "forall"], rest),
                ),
            (Command::Model, _) => {
                let name = if rest.is_empty() {
                    self.model()?.name().into()
                } else {
                    rest.to_owned()
                };
                if name != self.model()?.name() {
                    self.settings.skipped.clear();
                }
                Model::find(&name, &self.settings).map(|model| self.model = Some(model))
            }
            (Command::Kind, [kind]) => {
                let kind: Kind = kind.parse()?;
                self.options.unfolding.default_kind = Some(kind);
                self.options.unfolding.named_kinds = self
                    .transactions()
                    .into_iter()
                    .map(|name| (name, kind))
                    .collect();
                Ok(())
            }
            (Command::Kind, [_, _, ..]) if words.len().is_multiple_of(2) => {
                words.chunks(2).try_for_each(|pair| {
                    self.check_transaction(pair[0])?;
                    self.options
                        .unfolding
                        .named_kinds
                        .push((pair[0].into(), pair[1].parse()?));
                    Ok(())
                })
            }
            (Command::Fate, [name, fate]) => {
                self.check_transaction(name)?;
                let fate = match *fate {
                    "commit" | "committed" => Some(Fate::Committed),
                    "abort" | "aborted" => Some(Fate::Aborted),
                    "live" => None,
                    _ => return Err(command.misuse()),
                };
                self.rewrite(self.test()?.litmus().with_fate(name, fate)?)
            }
            (Command::Axiom, [state @ ("on" | "off"), _, ..]) => {
                self.switch_axiom(rest[state.len()..].trim(), *state == "on")
            }
            (Command::Axiom, [name, state @ ("on" | "off")]) => {
                self.switch_axiom(name, *state == "on")
            }
            (Command::Set, [option, value]) => self.set_option(option, value),
            _ => Err(command.misuse()),
        }
    }

    fn check_transaction(&self, name: &str) -> Result<(), Error> {
        let _ = self.test()?;
        let known = self.transactions();
        if known.iter().any(|own| own == name) {
            return Ok(());
        }
        let help = if known.is_empty() {
            "this test has none".into()
        } else {
            format!("this test has {}", known.join(", "))
        };
        Err(Error::usage(format!("there is no transaction named `{name}`")).with_help(help))
    }

    fn set_thread(&mut self, rest: &str) -> Result<(), Error> {
        let (number, body) = rest.split_once([':', ' ']).unwrap_or((rest, ""));
        let number = number
            .trim_start_matches('P')
            .parse()
            .map_err(|_| Command::Thread.misuse())?;
        let body = body.trim_start_matches(':').trim();
        match &self.subject {
            Subject::Test(test) => self.rewrite(test.litmus().with_thread(number, body)?),
            _ => self.start(
                &Source::new(
                    "<edited>",
                    format!("EXEC untitled\nThread {number}: {body}\n"),
                )?,
                None,
            ),
        }
    }

    /// The model's axioms by name, each with its text and whether it is on.
    pub fn axioms(&self) -> Result<Vec<(String, String, bool)>, Error> {
        let whole = self.model()?.with_settings(Settings {
            skipped: Vec::new(),
            ..self.settings.clone()
        })?;
        let axioms = whole.rules().axioms.iter();
        Ok(axioms
            .map(|axiom| {
                (
                    axiom.name.clone(),
                    axiom.text.clone(),
                    !self.settings.skipped.contains(&axiom.name),
                )
            })
            .collect())
    }

    /// An axiom goes by its name, or by its number in the list.
    fn switch_axiom(&mut self, wanted: &str, on: bool) -> Result<(), Error> {
        let axioms = self.axioms()?;
        let found = axioms
            .iter()
            .zip(1..)
            .find(|(axiom, number)| axiom.0 == wanted || wanted.parse() == Ok(*number));
        let Some(((name, ..), _)) = found else {
            let similar = closest(wanted, axioms.iter().map(|axiom| axiom.0.as_str()));
            let help = similar.map_or_else(
                || "`axiom` lists them".into(),
                |name| format!("did you mean `{name}`?"),
            );
            return Err(Error::usage(format!("the model has no axiom `{wanted}`")).with_help(help));
        };
        self.settings.skipped.retain(|skipped| skipped != name);
        self.settings.skipped.extend((!on).then(|| name.clone()));
        self.reload_model()
    }

    fn reload_model(&mut self) -> Result<(), Error> {
        self.model = self
            .model
            .as_ref()
            .map(|model| model.with_settings(self.settings.clone()))
            .transpose()?;
        Ok(())
    }

    fn set_option(&mut self, option: &str, value: &str) -> Result<(), Error> {
        match (option, value) {
            ("as-printed", "on" | "off") => {
                self.settings = self.settings.clone().with_printed_fr(value == "on")
            }
            ("aborts", "any" | "explicit") => {
                self.options.unfolding.spontaneous_aborts = value == "any"
            }
            ("unroll", _) => {
                self.options.unfolding.unroll = value.parse().map_err(|_| Command::Set.misuse())?
            }
            ("timeout", _) => self.options.timeout = Some(duration(value).map_err(Error::usage)?),
            _ => return Err(Command::Set.misuse()),
        }
        self.reload_model()
    }
}
