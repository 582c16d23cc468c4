//! Defines the state of a session that `undo` restores (its test or history, model and options),
//! and applies changes to that state. This module edits and parses tests and loads models from
//! disk, but runs no test.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{AxiomState, Change, CommandError, Setting};
use crate::api::{Model, Options, Test, check_skipped_axioms_exist};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::syntax::closest_spelling;
use crate::cat::{Builtin, Settings};
use crate::history::History;
use crate::litmus::{Notation, StmCompileOptions, StmImplementation};
use crate::model::Check;

/// The time limit if the user gives none. A session always has a limit, because an explorer that
/// never answers would lose the user's unsaved test.
pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// The test or history that a session is exploring, if any.
#[derive(Clone)]
pub(super) enum LoadedTestOrHistory {
    Nothing,
    Test(Test),
    History(History),
}

/// The state of a session that `undo` restores: its test or history, model and options.
#[derive(Clone)]
pub(super) struct Setup {
    pub test_or_history: LoadedTestOrHistory,
    /// The path that the test or history was loaded from or last saved to.
    pub file: Option<PathBuf>,
    /// The model that the user chose, or `None` to use the model of the test's architecture.
    pub model: Option<Model>,
    pub settings: Settings,
    pub options: Options,
}

impl Setup {
    pub fn new(
        model: Option<&str>,
        settings: Settings,
        mut options: Options,
    ) -> Result<Self, Error> {
        options.timeout.get_or_insert(DEFAULT_TIMEOUT);
        let model = model.map(|name| Model::find(name, &settings)).transpose()?;
        // With no model chosen yet, a skipped axiom may belong to any of the built-in models.
        match &model {
            Some(model) => check_skipped_axioms_exist(std::slice::from_ref(model))?,
            None if settings.skipped_checks.is_empty() => {}
            None => {
                let builtin = |&builtin: &Builtin| Model::load_builtin(builtin, settings.clone());
                check_skipped_axioms_exist(
                    &Builtin::ALL
                        .iter()
                        .map(builtin)
                        .collect::<Result<Vec<_>, _>>()?,
                )?;
            }
        }
        Ok(Self {
            test_or_history: LoadedTestOrHistory::Nothing,
            file: None,

            model,
            settings,
            options,
        })
    }

    pub fn test(&self) -> Result<&Test, CommandError> {
        match &self.test_or_history {
            LoadedTestOrHistory::Test(test) => Ok(test),
            LoadedTestOrHistory::History(_) => Err(CommandError::usage(
                "this command is for tests, and a history is loaded",
            )),
            LoadedTestOrHistory::Nothing => Err(CommandError::NoTest),
        }
    }

    pub fn model(&self) -> Result<Model, Error> {
        let own = self
            .test()
            .map_or(Builtin::Sc, |test| test.default_models()[0]);
        self.model
            .clone()
            .map_or_else(|| Model::load_builtin(own, self.settings.clone()), Ok)
    }

    pub fn transaction_names(&self) -> Vec<String> {
        let mut names: Vec<String> = self
            .test()
            .iter()
            .flat_map(|test| test.program().transactions.iter())
            .map(|tx| tx.name.clone())
            .collect();
        names.dedup();
        names
    }

    /// Replaces the session's test or history with `source`, and records `file` as the path that it
    /// came from.
    fn load_test_or_history(
        &mut self,
        source: &Arc<Source>,
        file: Option<PathBuf>,
    ) -> Result<(), Error> {
        self.file = file;

        self.parse_test_or_history(source)
    }

    /// Parses `source` as the session's new test or history, and forgets the kinds that were set
    /// for transactions that no longer exist.
    pub fn parse_test_or_history(&mut self, source: &Arc<Source>) -> Result<(), Error> {
        // Resolve the text's includes through the session's own file system, wherever the text came
        // from, so that a web session cannot read the disk.
        let source = &Arc::new(Source {
            file_system: self.settings.file_system.clone(),
            ..Source::clone(source)
        });
        self.test_or_history = if History::looks_like_history(source) {
            LoadedTestOrHistory::History(History::parse(source)?)
        } else {
            LoadedTestOrHistory::Test(Test::from_source(source, &self.options.dialect)?)
        };
        let names = self.transaction_names();
        self.options
            .unfolding
            .named_kinds
            .retain(|(name, _)| names.contains(name));
        Ok(())
    }

    fn replace_source_text(&mut self, text: String) -> Result<(), Error> {
        let mut source = Arc::unwrap_or_clone(Source::new("<edited>", text)?);
        if let LoadedTestOrHistory::Test(test) = &self.test_or_history {
            source.folder = test.source().folder.clone();
        }
        self.parse_test_or_history(&Arc::new(source))
    }

    /// Returns the source text of the test or history, with the transaction kinds that were set in
    /// the session written into it.
    pub fn source_text(&self) -> Result<String, CommandError> {
        if let LoadedTestOrHistory::History(history) = &self.test_or_history {
            return Ok(history.source.text.clone());
        }
        let litmus = self.test()?.litmus();
        let unfolding = &self.options.unfolding;
        let mut kinds = Vec::new();
        for name in self.transaction_names() {
            let named = unfolding.named_kinds.iter().rfind(|(own, _)| *own == name);
            let mut declarations = litmus.program.transactions.iter();
            let is_declared = declarations.any(|tx| tx.name == name && tx.kind.is_some());
            let default = unfolding.default_kind.filter(|_| !is_declared);
            if let Some(kind) = named.map(|&(_, kind)| kind).or(default) {
                kinds.push((name, kind));
            }
        }
        Ok(litmus.text_with_transaction_kinds(&kinds))
    }

    pub fn apply_change(&mut self, change: Change) -> Result<(), CommandError> {
        match change {
            Change::Subject { source, file } => self.load_test_or_history(&source, file)?,
            Change::Text(text) => self.replace_source_text(text)?,
            Change::Batch(changes) => {
                for change in changes {
                    self.apply_change(change)?;
                }
            }
            Change::Thread { number, code } => self.set_thread_code(number, &code)?,
            Change::Final(values) => self.set_final_values(&values)?,
            Change::Condition(condition) => self.set_condition(&condition)?,
            Change::Model(name) => self.set_model(name)?,
            Change::EveryKind(kind) => {
                let each = self
                    .transaction_names()
                    .into_iter()
                    .map(|name| (name, kind));
                self.options.unfolding.named_kinds = each.collect();
                self.options.unfolding.default_kind = Some(kind);
            }
            Change::Kinds(kinds) => {
                for (name, kind) in kinds {
                    self.require_transaction(&name)?;
                    self.options.unfolding.named_kinds.push((name, kind));
                }
            }
            Change::Fate { transaction, fate } => {
                self.require_transaction(&transaction)?;
                self.replace_source_text(
                    self.test()?
                        .litmus()
                        .text_with_transaction_fate(&transaction, fate)?,
                )?;
            }
            Change::Axiom { name, is_on } => {
                let name = self.resolve_axiom_name(name)?;
                self.settings
                    .skipped_checks
                    .retain(|skipped| *skipped != name);
                self.settings
                    .skipped_checks
                    .extend((!is_on).then_some(name));
                self.reload_model()?;
            }
            Change::Set(setting) => self.apply_setting(setting)?,
        }
        Ok(())
    }

    fn require_transaction(&self, name: &str) -> Result<(), CommandError> {
        self.test()?;
        let known = self.transaction_names();
        if known.iter().any(|own| own == name) {
            return Ok(());
        }
        let help = if known.is_empty() {
            "this test has none".into()
        } else {
            format!("this test has {}", known.join(", "))
        };
        let error = Error::usage(format!("there is no transaction named `{name}`"));
        Err(error.with_help(help).into())
    }

    fn set_thread_code(&mut self, number: u32, code: &str) -> Result<(), Error> {
        if let LoadedTestOrHistory::Test(test) = &self.test_or_history {
            return self.replace_source_text(test.litmus().text_with_thread(number, code)?);
        }
        self.file = None;
        self.replace_source_text(format!("EXEC untitled\nThread {number}: {code}\n"))
    }

    fn set_final_values(&mut self, values: &str) -> Result<(), CommandError> {
        let litmus = self.test()?.litmus();
        if litmus.notation != Notation::Exec {
            return Err(CommandError::WrongNotation);
        }
        let line = if values.is_empty() {
            String::new()
        } else {
            format!("final {values}")
        };
        Ok(self.replace_source_text(litmus.text_with_line_replaced(&["final"], &line))?)
    }

    fn set_condition(&mut self, condition: &str) -> Result<(), CommandError> {
        let litmus = self.test()?.litmus();
        if litmus.notation == Notation::Exec {
            return Err(CommandError::WrongNotation);
        }
        Ok(self.replace_source_text(
            litmus.text_with_line_replaced(&["exists", "~exists", "forall"], condition),
        )?)
    }

    fn set_model(&mut self, name: Option<String>) -> Result<(), Error> {
        let current = self.model()?;
        let name = name.as_deref().unwrap_or(current.name());
        if name != current.name() {
            self.settings.skipped_checks.clear();
        }
        self.model = Some(Model::find(name, &self.settings)?);

        Ok(())
    }

    pub fn axioms(&self) -> Result<Vec<AxiomState>, Error> {
        let whole = self.model()?.with_settings(Settings {
            skipped_checks: Vec::new(),
            ..self.settings.clone()
        })?;
        let switch = |axiom: &Check| AxiomState {
            name: axiom.name.clone(),
            text: axiom.text.clone(),
            is_on: !self.settings.skipped_checks.contains(&axiom.name),
        };
        Ok(whole.rules().axioms.iter().map(switch).collect())
    }

    /// Returns the name of the axiom that `name` refers to, either by name or by number from 1.
    fn resolve_axiom_name(&self, name: String) -> Result<String, CommandError> {
        let axioms = self.axioms()?;
        for (axiom, number) in axioms.iter().zip(1..) {
            if axiom.name == name || name.parse() == Ok(number) {
                return Ok(axiom.name.clone());
            }
        }
        let names = axioms.iter().map(|axiom| axiom.name.as_str());
        let similar = closest_spelling(&name, names).map(str::to_owned);
        Err(CommandError::NoSuchAxiom { name, similar })
    }

    pub fn reload_model(&mut self) -> Result<(), Error> {
        if let Some(model) = &mut self.model {
            *model = model.with_settings(self.settings.clone())?;
        }
        Ok(())
    }

    fn apply_setting(&mut self, setting: Setting) -> Result<(), Error> {
        match setting {
            Setting::AsPrinted(is_on) => self.settings = self.settings.clone().with_paper_fr(is_on),
            Setting::SpontaneousAborts(are_on) => {
                self.options.unfolding.spontaneous_aborts = are_on
            }
            Setting::Using(name) => {
                let implementation = name
                    .as_deref()
                    .map(|name| StmImplementation::load(&self.settings.file_system, name))
                    .transpose()?;
                self.options.compilation = implementation.map(StmCompileOptions::new);
            }
            Setting::Unroll(times) => self.options = self.options.clone().unroll(times),
            Setting::Timeout(limit) => self.options.timeout = Some(limit),
        }
        self.reload_model()
    }
}
