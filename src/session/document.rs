//! Defines a serializable form of a session's test, model and options. It holds everything that a
//! verdict depends on, and its texts may contain errors.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::setup::{LoadedTestOrHistory, Setup};
use crate::api::Model;
use crate::base::error::Error;
use crate::base::files::{FileSystem, FileTexts};
use crate::base::source::Source;
use crate::cat::Settings;
use crate::execution::Kind;
use crate::litmus::{Dialect, StmCompileOptions, StmImplementation};
use crate::program::IdleIterationPolicy;

/// A test with its model, options and included files, as the web page stores them. Shared links
/// contain a serialized document, so any new field needs a default.
#[derive(Serialize, Deserialize)]
pub(crate) struct Document {
    /// The path of the test, against which its includes are resolved.
    name: String,
    /// The source text of the test or history.
    test: String,
    /// The name of a built-in model or a path in `files`. `None` uses the model of the test's
    /// architecture.
    model: Option<String>,
    /// The text of each file other than the test, such as a model or an include, keyed by path.
    files: BTreeMap<String, String>,
    /// The names of the axioms that are turned off.
    skipped: Vec<String>,
    skips_every_axiom: bool,
    variants: Vec<String>,
    /// Whether the model uses the definition of `fr` printed by Dongol, Jagadeesan and Riely,
    /// without liftmus's correction for aborted writes.
    as_printed: bool,
    /// The kind of the transactions that declare none, if the default is overridden.
    kind: Option<Kind>,
    /// The kinds that were given to transactions by name.
    kinds: Vec<(String, Kind)>,
    spontaneous_aborts: bool,
    unroll: u32,
    /// Whether spin loops that only wait are unrolled like other loops. Otherwise their failed
    /// iterations are skipped.
    unroll_waiting: bool,
    /// The name of the TM implementation that runs the test's transactions, if any.
    using: Option<String>,
    include_folders: Vec<PathBuf>,
    bell: Option<PathBuf>,
    macros: Option<PathBuf>,
}

/// The errors in the web page's test and model that prevent a verdict. The test and the model are
/// each parsed even if the other has an error.
#[derive(Default)]
pub(crate) struct DocumentErrors {
    pub test: Option<Error>,
    pub model: Option<Error>,
}

impl Document {
    /// Builds a document from the model and options in `setup` and the test or history `subject`.
    /// `files` are the files that were read for either.
    pub(super) fn of(setup: &Setup, subject: &Source, files: FileTexts) -> Self {
        let Setup {
            settings, options, ..
        } = setup;
        let findable = |model: &Model| match model.as_builtin() {
            Some(builtin) => builtin.name().into(),
            None => model.source().name.clone(),
        };
        let others = files
            .into_iter()
            .filter(|(path, _)| *path != Path::new(&subject.name));
        Self {
            name: subject.name.clone(),
            test: subject.text.clone(),
            model: setup.model.as_ref().map(findable),
            files: others
                .map(|(path, text)| (path.to_string_lossy().into(), text))
                .collect(),
            skipped: settings.skipped_checks.clone(),
            skips_every_axiom: settings.skips_every_axiom,
            variants: settings.variants_except_paper_fr().cloned().collect(),
            as_printed: settings.uses_paper_fr(),
            kind: options.unfolding.default_kind,
            kinds: options.unfolding.named_kinds.clone(),
            spontaneous_aborts: options.unfolding.spontaneous_aborts,
            unroll: options.unfolding.unroll,
            unroll_waiting: options.unfolding.idle_iteration_policy
                == IdleIterationPolicy::Unrolled,
            using: options
                .compilation
                .as_ref()
                .map(|how| how.implementation.name().into()),
            include_folders: settings.include_folders.clone(),
            bell: settings.bell.clone(),
            macros: options.dialect.macros_file().map(PathBuf::from),
        }
    }

    pub fn names_a_model(&self) -> bool {
        self.model.is_some()
    }

    /// Overwrites `setup` with the document, except for the engine and the time limit, which depend
    /// on the machine. The document's files hide the `given` files of the same paths.
    pub(super) fn apply_to(
        &self,
        setup: &mut Setup,
        given: &Arc<FileTexts>,
    ) -> Result<(), DocumentErrors> {
        let own = self
            .files
            .iter()
            .map(|(path, text)| (path.into(), text.clone()));
        setup.test_or_history = LoadedTestOrHistory::Nothing;
        setup.settings = self.settings(FileSystem::InMemory(vec![
            Arc::new(own.collect()),
            Arc::clone(given),
        ]));
        let test = self.parse_test_into(setup).err();
        let model = self.load_model(setup).err();
        match (test, model) {
            (None, None) => Ok(()),
            (test, model) => Err(DocumentErrors { test, model }),
        }
    }

    fn settings(&self, files: FileSystem) -> Settings {
        let settings = Settings {
            file_system: files,
            include_folders: self.include_folders.clone(),
            variants: self.variants.clone(),
            skipped_checks: self.skipped.clone(),
            skips_every_axiom: self.skips_every_axiom,
            dropped_part: None,
            bell: self.bell.clone(),
        };
        settings.with_paper_fr(self.as_printed)
    }

    fn parse_test_into(&self, setup: &mut Setup) -> Result<(), Error> {
        let files = &setup.settings.file_system;
        let options = &mut setup.options;
        options.unfolding.default_kind = self.kind;
        options.unfolding.named_kinds.clone_from(&self.kinds);
        options.unfolding.spontaneous_aborts = self.spontaneous_aborts;
        options.unfolding.unroll = self.unroll;
        options.unfolding.idle_iteration_policy = if self.unroll_waiting {
            IdleIterationPolicy::Unrolled
        } else {
            IdleIterationPolicy::Skipped
        };
        let implementation = self
            .using
            .as_deref()
            .map(|name| StmImplementation::load(files, name));
        options.compilation = implementation.transpose()?.map(StmCompileOptions::new);
        options.dialect = Dialect::new(files, self.macros.as_deref(), &self.variants)?;
        setup.parse_test_or_history(&Source::new(&self.name, &self.test)?)
    }

    fn load_model(&self, setup: &mut Setup) -> Result<(), Error> {
        setup.model = None;
        let find = |name| Model::find(name, &setup.settings);
        setup.model = self.model.as_deref().map(find).transpose()?;
        // Ignore skipped axioms that the model lacks, as can happen while the user edits the model.
        let model = setup.model()?;
        let known = &model.rules().skipped_checks;
        if self.skipped.iter().any(|name| !known.contains(name)) {
            setup
                .settings
                .skipped_checks
                .retain(|name| known.contains(name));
            setup.reload_model()?;
        }
        Ok(())
    }
}
