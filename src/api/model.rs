//! Loads memory models, built in or from cat files, and evaluates cat expressions in them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use itertools::Itertools;

use crate::base::deadline::Deadline;
use crate::base::error::{Error, ErrorKind};
use crate::base::files::FileSystem;
use crate::base::relation::{BitSet, Relation};
use crate::base::source::Source;
use crate::base::syntax::closest_spelling;
use crate::cat::{self, Builtin, DroppablePart, File, ModelGroup, Settings};
use crate::execution::Execution;
use crate::model::{CompiledModel, LegalityChecker, Node, Rules, Sort};

/// A memory model, written in the cat language. It is cheap to clone, and can be shared between
/// threads.
#[derive(Clone, Debug)]
pub struct Model {
    loaded: Arc<LoadedModel>,
}

#[derive(Debug)]
struct LoadedModel {
    name: String,
    builtin: Option<Builtin>,
    file: File,
    settings: Settings,
    compiled: CompiledModel,
    /// The model that follows a later version of the same standard, if there is one. It is loaded
    /// when a run first asks for it.
    later_standard_model: OnceLock<Option<Model>>,
}

/// The value of a cat expression on one execution.
pub(crate) struct ExpressionValue {
    pub sort: Sort,
    pub value: Relation,
    /// The value of `r`, if the expression has the form `lift(r)`.
    pub unlifted: Option<Relation>,
}

impl Model {
    /// Loads the built-in model called `name`.
    ///
    /// The memory models are `sc`, `tso`, `armv8`, `ppc`, `armv7`, `riscv`, `tso-htm`, `armv8-htm`,
    /// `ppc-htm`, `rc11`, `cpp20`, `rc20` and `lkmm`. The isolation levels are `read-committed`,
    /// `read-atomic`, `causal`, `prefix`, `parallel-snapshot`, `snapshot-isolation` and
    /// `serializable`.
    pub fn builtin(name: &str) -> Result<Model, Error> {
        let builtin = Builtin::named(name).ok_or_else(|| Self::unknown_name_error(name))?;
        Self::load_builtin(builtin, Settings::default())
    }

    /// Loads the text of a model. Its includes are looked for in the current folder, and then among
    /// the built-in files.
    pub fn parse(name: &str, text: &str) -> Result<Model, Error> {
        Self::load(
            name,
            None,
            File {
                source: Source::with_files(&FileSystem::Disk, name, text)?,
                folder: Some(PathBuf::new()),
            },
            Settings::default(),
        )
    }

    /// Loads a cat file. Its includes are looked for beside it, and then among the built-in files.
    pub fn open(path: impl AsRef<Path>) -> Result<Model, Error> {
        Self::from_path(
            &path.as_ref().to_string_lossy(),
            path.as_ref(),
            Settings::on_disk(),
        )
    }

    /// Returns a copy of the model that defines `fr` as it is printed in "Transactions in Relaxed
    /// Memory Architectures", where a write that was rolled back still overwrites.
    pub fn as_printed(&self) -> Result<Model, Error> {
        self.with_settings(self.loaded.settings.clone().with_paper_fr(true))
    }

    /// Returns the name or the path by which the model was loaded.
    pub fn name(&self) -> &str {
        &self.loaded.name
    }

    pub(crate) fn compiled(&self) -> &CompiledModel {
        &self.loaded.compiled
    }

    pub(crate) fn rules(&self) -> &Rules {
        &self.loaded.compiled.rules
    }

    pub(crate) fn as_builtin(&self) -> Option<Builtin> {
        self.loaded.builtin
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.loaded.settings
    }

    /// Returns the model that follows today's standard, if `self` is an unmodified built-in model
    /// that follows herd instead: `cpp20` for `rc11`, and the Zalasr variant for `riscv`.
    pub(super) fn later_standard_model(&self) -> Option<&Model> {
        let load = || {
            let mut settings = self.settings().clone();
            let is_whole =
                self.rules().skipped_checks.is_empty() && settings.dropped_part.is_none();
            let builtin = match self.as_builtin().filter(|_| is_whole)? {
                Builtin::Rc11 => Builtin::Cpp20,
                Builtin::Riscv
                    if !settings
                        .variants
                        .iter()
                        .any(|own| own == Settings::RISCV_RCSC_VARIANT) =>
                {
                    settings.variants.push(Settings::RISCV_RCSC_VARIANT.into());
                    Builtin::Riscv
                }
                _ => return None,
            };
            Self::load_builtin(builtin, settings).ok()
        };
        self.loaded.later_standard_model.get_or_init(load).as_ref()
    }

    pub(crate) fn load_builtin(builtin: Builtin, settings: Settings) -> Result<Model, Error> {
        Self::load(builtin.name(), Some(builtin), builtin.file(), settings)
    }

    /// Loads the model in which transactions run one at a time, which `refine` compares a program
    /// with.
    pub(crate) fn load_serial_transactions() -> Result<Model, Error> {
        Self::load(
            "atomic",
            None,
            cat::serial_transactions_model(),
            Settings::default(),
        )
    }

    /// Loads the model that a user means by `name`: a built-in model, a file, or a file in one of
    /// the include folders.
    pub(crate) fn find(name: &str, settings: &Settings) -> Result<Model, Error> {
        let folders =
            std::iter::once(PathBuf::new()).chain(settings.include_folders.iter().cloned());
        let mut paths = folders
            .map(|folder| folder.join(name))
            .filter(|path| settings.file_system.exists(path));
        match Builtin::named(name) {
            Some(builtin) => Self::load_builtin(builtin, settings.clone()),
            None => match paths.next() {
                Some(path) => Self::from_path(name, &path, settings.clone()),
                None if name.ends_with(".cat") && !name.contains('/') => {
                    let help = "if it is of herd's library, name that folder with -I, \
                                or for `liftmus herd` also with -set-libdir or $HERDLIB";
                    Self::from_path(name, Path::new(name), settings.clone())
                        .map_err(|error| error.with_help(help))
                }
                None if name.contains(['/', '.']) => {
                    Self::from_path(name, Path::new(name), settings.clone())
                }
                None => Err(Self::unknown_name_error(name)),
            },
        }
    }

    /// Evaluates a cat `expression` on `execution`, with the model's definitions in scope. If
    /// `within` is given, only those events count.
    pub(crate) fn evaluate(
        &self,
        expression: &str,
        execution: &Execution,
        within: Option<&BitSet>,
    ) -> Result<ExpressionValue, Error> {
        let (rules, node, sort) = cat::evaluate_in_model(
            &self.loaded.file,
            &self.loaded.settings,
            &Source::new("<expression>", expression)?,
        )?;
        let model = CompiledModel::new(rules);
        // Checking the axioms first leaves the model's `with ... from` choices as they are in a
        // valid execution.
        let mut judge = LegalityChecker::new(&model, Deadline::NEVER);
        let _ = judge.failed_axiom(execution, within);
        judge
            .relation_values
            .evaluate(&model.rules.dag, &[node], execution, within);
        let unlifted = if let Node::Lift(inner) = model.rules.dag[node] {
            Some(judge.relation_values[inner].clone())
        } else {
            None
        };
        Ok(ExpressionValue {
            sort,
            value: judge.relation_values[node].clone(),
            unlifted,
        })
    }

    /// Lists the parts of the model's text that `liftmus coverage` tries to drop.
    pub(crate) fn droppable_parts(&self) -> Result<Vec<DroppablePart>, Error> {
        cat::droppable_parts(&self.loaded.file, &self.loaded.settings)
    }

    /// Returns the model with `part` dropped. If the whole model accepts tests with transactions,
    /// so does the result.
    pub(crate) fn without_part(&self, part: &DroppablePart) -> Result<Model, Error> {
        let settings = Settings {
            dropped_part: Some(part.clone()),
            ..self.settings().clone()
        };
        let mut compiled = CompiledModel::new(cat::load(&self.loaded.file, &settings)?);
        compiled.mentions_transactions = self.compiled().mentions_transactions;
        let loaded = LoadedModel {
            name: self.loaded.name.clone(),
            builtin: self.loaded.builtin,
            file: self.loaded.file.clone(),
            settings,
            compiled,
            later_standard_model: OnceLock::new(),
        };
        Ok(Model {
            loaded: Arc::new(loaded),
        })
    }

    pub(crate) fn with_settings(&self, settings: Settings) -> Result<Model, Error> {
        Self::load(
            &self.loaded.name,
            self.loaded.builtin,
            self.loaded.file.clone(),
            settings,
        )
    }

    pub(crate) fn source(&self) -> &Arc<Source> {
        &self.loaded.file.source
    }

    fn from_path(name: &str, path: &Path, settings: Settings) -> Result<Model, Error> {
        Self::load(
            name,
            None,
            File::open(&settings.file_system, path)?,
            settings,
        )
    }

    fn load(
        name: &str,
        builtin: Option<Builtin>,
        file: File,
        settings: Settings,
    ) -> Result<Model, Error> {
        let _span = tracing::info_span!("load", model = name).entered();
        let compiled = CompiledModel::new(cat::load(&file, &settings)?);

        Ok(Model {
            loaded: Arc::new(LoadedModel {
                name: name.into(),
                builtin,
                file,
                settings,
                compiled,
                later_standard_model: OnceLock::new(),
            }),
        })
    }

    /// Returns the error for a `name` that is no built-in model, with a suggestion of what was
    /// meant.
    pub(crate) fn unknown_name_error(name: &str) -> Error {
        if let Some(group) = ModelGroup::named(name) {
            let members = group.members().map(Builtin::name).join(", ");
            return Error::usage(format!(
                "`{name}` is a group of models, and one is needed here"
            ))
            .with_help(format!("it has {members}"));
        }
        let names: Vec<&str> = Builtin::ALL.iter().map(|builtin| builtin.name()).collect();
        let help = match closest_spelling(name, names.iter().copied()) {
            Some(similar) => format!("did you mean `{similar}`?"),
            None => format!("give a .cat file, or one of {}", names.join(", ")),
        };
        Error::usage(format!("there is no model named `{name}`")).with_help(help)
    }

    /// Fails unless the model defines a usable `chb`, the relation that gives an aborted undoable
    /// transaction its causal history.
    pub(crate) fn check_defines_chb(&self) -> Result<(), Error> {
        let lack = match &self.compiled().chb {
            None => "does not define `chb`",
            Some(chb) if self.compiled().depends_on_choice(chb.node) => {
                "defines `chb` through `with ... from`"
            }
            Some(_) => return Ok(()),
        };
        let message = format!(
            "an undoable transaction can abort here, but the model {} {lack}",
            self.name()
        );
        Err(Error::new(ErrorKind::Unsupported, message)
            .with_help("add the causal part of happens-before, such as `let chb = ppo | rfe`"))
    }
}

/// Fails if an axiom that the user asked to skip is in none of the `models`. Ignoring the misspelt
/// name would give the verdicts of a different model than the user meant.
pub(crate) fn check_skipped_axioms_exist(models: &[Model]) -> Result<(), Error> {
    let rules = || models.iter().map(|model| model.rules());
    let mut asked = models
        .iter()
        .flat_map(|model| &model.settings().skipped_checks);
    let Some(unused) = asked.find(|name| !rules().any(|rules| rules.skipped_checks.contains(name)))
    else {
        return Ok(());
    };
    let names: BTreeSet<&str> = rules()
        .flat_map(|rules| rules.axioms.iter())
        .map(|axiom| axiom.name.as_str())
        .collect();
    let help = format!("the axioms are {}", names.iter().join(", "));
    Err(Error::usage(format!("there is no axiom `{unused}` to skip")).with_help(help))
}
