//! The options that the commands on litmus tests share, and the models that those options select.
//! Each model is loaded once, however many tests use it.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use clap::ValueEnum;

use super::configuration::Configuration;
use super::output::Output;
use super::values::parse_duration;
use crate::api::{Model, Options, Test, check_skipped_axioms_exist};
use crate::base::error::Error;
use crate::base::files::FileSystem;
use crate::cat::{Builtin, ModelGroup, Settings};
use crate::engine::Engine;
use crate::execution::Kind;
use crate::litmus::{StmCompileOptions, StmImplementation};
use crate::program::IdleIterationPolicy;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum EngineName {
    /// The enumerator for small searches and for states; Z3 for the rest
    #[default]
    Auto,
    Z3,
    Enum,
    /// Z3's formula, solved by the batsat crate
    Batsat,
    /// Runs the threads on concrete values; for loops and lock-free code
    Dpor,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum AbortSemanticsArg {
    /// A live transaction may abort at any point
    #[default]
    Any,
    /// Only where the program says so
    Explicit,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum TextOrJson {
    #[default]
    Text,
    Json,
}

/// One value of `--kind`: `KIND` for all undeclared transactions, or `NAME=KIND` for one
/// transaction.
#[derive(Clone, Debug)]
pub(super) struct TransactionKindSetting {
    pub transaction: Option<String>,
    pub kind: Kind,
}

fn parse_kind_setting(text: &str) -> Result<TransactionKindSetting, Error> {
    let (transaction, kind) = match text.split_once('=') {
        Some((name, kind)) => (Some(name.into()), kind),
        None => (None, text),
    };
    Ok(TransactionKindSetting {
        transaction,
        kind: kind.parse()?,
    })
}

// The options that decide what a test and a model mean, and how executions are searched for.
#[derive(clap::Args, Clone, Default)]
pub(super) struct SemanticsOptions {
    /// The kind of undeclared transactions (relaxed, isolated or undoable), or NAME=KIND for one
    /// transaction
    #[arg(short, long, value_name = "[NAME=]KIND", value_parser = parse_kind_setting, value_delimiter = ',')]
    pub kind: Vec<TransactionKindSetting>,
    /// Compile transactions into calls of a software TM: lock, tml, norec, tl2, or a file
    #[arg(long, value_name = "IMPLEMENTATION")]
    pub using: Option<String>,
    /// Use fr as the paper prints it, where a rolled-back write still overwrites
    #[arg(long)]
    pub as_printed: bool,
    /// Where a program's transactions may abort
    #[arg(long, value_enum, default_value_t)]
    pub aborts: AbortSemanticsArg,
    /// How many times each backward jump may be taken [default: 2]
    #[arg(long, value_name = "N")]
    unroll: Option<u32>,
    /// Unroll the loops that only wait like any other, and look for no hangs
    #[arg(long)]
    pub unroll_waiting: bool,
    /// How legal executions are found
    #[arg(long, value_enum, default_value_t)]
    pub engine: EngineName,
    /// Answer "unknown" after this many seconds on one test under one model
    #[arg(long, value_name = "SECONDS", value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// A folder to look for cat files in
    #[arg(short = 'I', long = "include", value_name = "FOLDER")]
    pub include: Vec<PathBuf>,
    /// herd's configuration file, such as linux-kernel.cfg, which names a model, a bell file and
    /// macros
    #[arg(long, value_name = "FILE.cfg")]
    pub conf: Option<PathBuf>,
    /// A bell file, which declares annotations and is run before the model
    #[arg(long, value_name = "FILE.bell")]
    pub bell: Option<PathBuf>,
    /// Macros for C tests, in place of the built-in primitives of the kernel
    #[arg(long, value_name = "FILE.def")]
    pub macros: Option<PathBuf>,
    /// Make `if "NAME"` true in the model
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub variant: Vec<String>,
    /// Leave out the model's axiom of this name
    #[arg(long, value_name = "AXIOM", value_delimiter = ',')]
    pub skip: Vec<String>,
    /// The file system from which models, macros and implementations are read.
    #[arg(skip = FileSystem::Disk)]
    pub files: FileSystem,
    /// The configuration from `--conf` and the command line. It is cached, so that each of its
    /// warnings is printed only once.
    #[arg(skip)]
    configuration: OnceLock<Result<Configuration, Error>>,
}

impl SemanticsOptions {
    pub fn options(&self) -> Result<Options, Error> {
        let engine = match self.engine {
            EngineName::Auto => Engine::Auto,
            EngineName::Z3 => Engine::Z3,
            EngineName::Enum => Engine::Enum,
            EngineName::Dpor => Engine::Dpor,
            EngineName::Batsat => Engine::Batsat,
        };
        let mut options = Options::new()
            .engine(engine)
            .spontaneous_aborts(self.aborts == AbortSemanticsArg::Any);
        self.configuration()?.apply_limits(&mut options);
        if self.unroll_waiting {
            options.unfolding.idle_iteration_policy = IdleIterationPolicy::Unrolled;
        }
        for setting in &self.kind {
            options = match &setting.transaction {
                Some(name) => options.kind_of(name, setting.kind),
                None => options.kind(setting.kind),
            };
        }
        let implementation = self
            .using
            .as_deref()
            .map(|name| StmImplementation::load(&self.files, name))
            .transpose()?;
        options.dialect = self.configuration()?.c_dialect(&self.cat_settings()?)?;
        options.compilation = implementation.map(StmCompileOptions::new);
        Ok(options)
    }

    pub fn timeout(&self) -> Result<Option<Duration>, Error> {
        Ok(self.configuration()?.timeout)
    }

    fn configuration(&self) -> Result<&Configuration, Error> {
        let read = self.configuration.get_or_init(|| self.read_configuration());
        read.as_ref().map_err(Error::clone)
    }

    /// Reads the file of `--conf`, if any, and overrides its settings with those on the command
    /// line.
    fn read_configuration(&self) -> Result<Configuration, Error> {
        let mut configuration = Configuration::default();
        if let Some(path) = &self.conf {
            configuration.read(path, &self.include)?;
            configuration.ignore_herd_only_lines();
            Output::new().print_to_stderr(&configuration.warnings);
        }
        configuration.bell = self.bell.clone().or(configuration.bell);
        configuration.macros = self.macros.clone().or(configuration.macros);
        configuration.timeout = self.timeout.or(configuration.timeout);
        configuration.unroll = self.unroll.or(configuration.unroll);
        Ok(configuration)
    }

    /// Returns the model names that were `asked` for, or else the model that the configuration file
    /// names.
    pub fn model_names(&self, asked: &[String]) -> Result<Vec<String>, Error> {
        let names = if asked.is_empty() {
            Vec::from_iter(self.configuration()?.model.clone())
        } else {
            asked.to_vec()
        };
        if self.bell.is_some() && names.iter().all(|name| Builtin::named(name).is_some()) {
            return Err(Error::usage("a bell file goes with a model of your own")
                .with_help("name that with --model"));
        }
        Ok(names)
    }

    pub fn cat_settings(&self) -> Result<Settings, Error> {
        let settings = self.configuration()?.extend_model_settings(Settings {
            file_system: self.files.clone(),
            include_folders: self.include.clone(),
            variants: self.variant.clone(),
            skipped_checks: self.skip.clone(),
            ..Settings::default()
        });
        Ok(if self.as_printed {
            settings.with_paper_fr(true)
        } else {
            settings
        })
    }
}

// The options of a command that works on a single model.
#[derive(clap::Args)]
pub(super) struct SingleModelOptions {
    /// A built-in model or a .cat file [default: that of --conf]
    #[arg(
        short,
        long,
        value_name = "NAME|FILE.cat",
        required_unless_present = "conf"
    )]
    model: Option<String>,
    #[command(flatten)]
    pub semantics: SemanticsOptions,
}

impl SingleModelOptions {
    /// Loads the model that `--model` names, or else the model that the configuration file names.
    pub fn model(&self) -> Result<Model, Error> {
        let names = self.semantics.model_names(self.model.as_slice())?;
        let name = names.first().ok_or_else(|| {
            Error::usage("the configuration names no model").with_help("name one with --model")
        })?;
        let model = Model::find(name, &self.semantics.cat_settings()?)?;
        check_skipped_axioms_exist(std::slice::from_ref(&model)).map(|()| model)
    }
}

// The options of a command that runs each test under several models.
#[derive(clap::Args)]
pub(super) struct MultiModelOptions {
    /// A built-in model, a group (hardware, htm, languages, levels) or a .cat file; may be repeated
    /// [default: the test's architecture, or sc, tso, armv8 and ppc]
    #[arg(short, long, value_name = "NAME|FILE.cat", value_delimiter = ',')]
    model: Vec<String>,
    #[command(flatten)]
    pub semantics: SemanticsOptions,
}

impl MultiModelOptions {
    pub fn models(&self) -> Result<ModelSelection, Error> {
        let names: Vec<String> = self
            .model
            .iter()
            .flat_map(|name| expand_model_group(name))
            .collect();
        ModelSelection::new(
            &self.semantics.model_names(&names)?,
            self.semantics.cat_settings()?,
        )
    }
}

/// Expands the name of a group of models into the names of its members. Any other name is returned
/// as it is, and so is a name that is also a file.
fn expand_model_group(name: &str) -> Vec<String> {
    match ModelGroup::named(name).filter(|_| !Path::new(name).is_file()) {
        Some(group) => group.members().map(|model| model.name().into()).collect(),
        None => vec![name.into()],
    }
}

/// The models to run tests under: those that the user chose, or else each test's default models.
/// Each model is loaded only once.
pub(super) struct ModelSelection {
    user_chosen_models: Vec<Model>,
    settings: Settings,
    /// The built-in models, indexed by `Builtin`, each loaded on first use.
    builtins: Vec<OnceLock<Result<Model, Error>>>,
}

impl ModelSelection {
    pub fn new(names: &[String], settings: Settings) -> Result<Self, Error> {
        let chosen = names
            .iter()
            .map(|name| Model::find(name, &settings))
            .collect::<Result<Vec<_>, _>>()?;
        check_skipped_axioms_exist(&chosen)?;
        Ok(Self {
            user_chosen_models: chosen,
            settings,
            builtins: vec![OnceLock::new(); Builtin::ALL.len()],
        })
    }

    pub fn builtin(&self, builtin: Builtin) -> Result<Model, Error> {
        self.builtins[builtin as usize]
            .get_or_init(|| Model::load_builtin(builtin, self.settings.clone()))
            .clone()
    }

    /// Returns the model for a command that needs only one: the first that the user chose, or else
    /// the test's first default model.
    pub fn first_model_for_test(&self, test: &Test) -> Result<Model, Error> {
        let model = self
            .user_chosen_models
            .first()
            .cloned()
            .map_or_else(|| self.builtin(test.default_models()[0]), Ok)?;
        check_skipped_axioms_exist(std::slice::from_ref(&model)).map(|()| model)
    }

    /// Returns the models to run `test` under. If the user chose none, these are the test's default
    /// models and any built-in model that an `expect` line names.
    pub fn for_test(&self, test: &Test) -> Result<Vec<Model>, Error> {
        if !self.user_chosen_models.is_empty() {
            return Ok(self.user_chosen_models.clone());
        }
        let mut builtins = test.default_models().to_vec();
        for expectation in &test.litmus().expectations {
            match Builtin::named(&expectation.model) {
                Some(builtin) if !builtins.contains(&builtin) => builtins.push(builtin),
                None if !expectation.model.ends_with(".cat") => {
                    return Err(
                        Model::unknown_name_error(&expectation.model).in_file(&test.source().name)
                    );
                }
                _ => {}
            }
        }
        let models = builtins
            .into_iter()
            .map(|builtin| self.builtin(builtin))
            .collect::<Result<Vec<_>, _>>()?;
        check_skipped_axioms_exist(&models).map(|()| models)
    }
}
