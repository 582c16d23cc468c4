//! Parses herd7's command line.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::lists;
use super::names::{builtin_axiom_for, builtin_model_for};
use super::viewer::Viewer;
use crate::api::Options;
use crate::base::error::{Error, ErrorKind};
use crate::base::text::push_line;
use crate::cat::{Builtin, Settings};
use crate::cli::configuration::{Configuration, Key};
use crate::cli::values::{self, parse_duration};
use crate::engine::FinalStateDetail;
use crate::litmus::unsupported_variant_message;
use crate::program::{IdleIterationPolicy, Quantifier};

const USAGE: &str = "\
Usage: liftmus herd [OPTION]... [FILE | @LIST]...

  -model NAME, -cat NAME   a cat file, or a built-in model
  -conf FILE               a configuration, such as linux-kernel.cfg (also -bell FILE, -macros FILE)
  -I FOLDER                look for cat files here too (also -set-libdir, and $HERDLIB)
  -unroll N                how many times each backward jump may be taken
  -timeout SECONDS         give up on a test after this long
  -speedcheck true|fast    list only states that settle the condition
  -skipcheck NAME          leave out an axiom (also -skipchecks A,B)
  -through invalid|all     leave out every axiom
  -hexa true               print values in hexadecimal
  -kinds FILE              lines of `test Allow|Forbid|Require`, which replace the quantifiers
  -conds FILE              lines of `test \"exists (...)\"`, which replace the conditions
  -names FILE, -excl FILE  run only, or leave out, the tests named in this file
  -oknames A,B             run only these tests (and -nonames A,B leaves them out)
  -variant NAME            `mixed` needs no flag; a model can test for any other name
  -show WHICH -o FOLDER    write executions as DOT: prop, neg, cond, wit, all or none
  -nshow N                 at most N of them
  -view gv|evince|preview  open them in a window, through Graphviz (also -gv, -evince, -preview)
  -doshow RELATIONS        draw these relations
  -j N                     how many files to work on at once

-q and -v change nothing, and nor do the options that only style a picture.
";

/// The executions to draw, as herd's `-show` option selects them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum ShownExecutions {
    #[default]
    None,
    /// The executions that satisfy the condition's proposition (`-show prop`).
    Satisfying,
    /// The executions that falsify the condition's proposition (`-show neg`).
    Refuting,
    /// The executions that herd's `-show cond` selects: those that falsify the proposition of a
    /// `forall` condition, and for other conditions those that satisfy it.
    Deciding,
    /// The executions that herd's `-show wit` selects: those that falsify the proposition of a
    /// `~exists` condition, and for other conditions those that satisfy it.
    Witnessing,
    All,
}

/// The parsed command line of `liftmus herd`.
#[derive(Default)]
pub(super) struct HerdFlags {
    pub paths: Vec<PathBuf>,
    pub jobs: Option<NonZeroUsize>,
    configuration: Configuration,
    pub settings: Settings,
    pub options: Options,
    /// Whether `-speedcheck` is on, so that only a state that settles the condition is listed.
    pub lists_only_deciding_state: bool,
    /// The quantifiers (`exists`, `~exists` or `forall`) with which herd's `-kinds` file overrides
    /// those of the tests, by test name.
    pub quantifier_overrides: BTreeMap<String, Quantifier>,
    /// The final conditions with which herd's `-conds` file overrides those of the tests, by test
    /// name.
    pub condition_overrides: BTreeMap<String, String>,
    /// The names of the only tests to run, or `None` to run every test.
    only_tests: Option<BTreeSet<String>>,
    excluded_tests: BTreeSet<String>,
    pub executions_to_draw: ShownExecutions,
    /// The relations that `-doshow` asks to draw.
    pub relations_to_draw: Vec<String>,
    /// The folder that `-o` names for DOT files.
    pub picture_folder: Option<PathBuf>,
    pub max_pictures: Option<usize>,
    pub viewer: Option<Viewer>,
    /// The options that were ignored because they only style a picture.
    ignored_style_options: BTreeSet<String>,
    /// The axioms that `-skipcheck` named as herd's models do, as pairs of herd's name and the name
    /// in liftmus's built-in models.
    renamed_axioms: Vec<(String, &'static str)>,
}

/// What herd's command line asks for: to print the help or the version, or to run tests.
pub(super) enum HerdRequest {
    Print(&'static str),
    Run(Box<HerdFlags>),
}

impl HerdRequest {
    pub fn parse(words: &[OsString]) -> Result<HerdRequest, Error> {
        const VERSION: &str = concat!("liftmus ", env!("CARGO_PKG_VERSION"), "\n");
        let mut flags = HerdFlags {
            settings: Settings::on_disk(),
            ..HerdFlags::default()
        };
        let mut words = words.iter();
        while let Some(word) = words.next() {
            match word.to_str() {
                Some("-help" | "--help" | "-h") => return Ok(HerdRequest::Print(USAGE)),
                Some("-version") => return Ok(HerdRequest::Print(VERSION)),
                Some("-q" | "-v") => {}
                Some(flag @ ("-gv" | "-evince" | "-preview")) => {
                    flags.viewer = Viewer::named(&flag[1..])
                }
                Some(flag) if flag.starts_with('-') && flag != "-" => {
                    let value = words.next().ok_or_else(|| missing_value_error(flag))?;
                    flags.set_option(flag, &value.to_string_lossy())?;
                }
                _ => flags.paths.push(word.into()),
            }
        }
        if flags.paths.is_empty() {
            let error = Error::usage("there are no tests to run");
            return Err(error.with_help("`liftmus herd -help` shows the options"));
        }
        let library = std::env::var_os("HERDLIB").map(PathBuf::from);
        flags.settings.include_folders.extend(library);
        flags.settings = flags.configuration.extend_model_settings(flags.settings);
        flags.options.dialect = flags.configuration.c_dialect(&flags.settings)?;
        flags.options.dialect.mimics_herd = true;
        flags.configuration.apply_limits(&mut flags.options);
        flags.options.listing = if flags.lists_only_deciding_state {
            FinalStateDetail::Nothing
        } else {
            FinalStateDetail::Counts
        };
        flags.options.unfolding.idle_iteration_policy = IdleIterationPolicy::Unrolled;
        if flags.viewer.is_some() && flags.executions_to_draw == ShownExecutions::None {
            flags.executions_to_draw = ShownExecutions::Satisfying;
        }
        if flags
            .model()
            .is_none_or(|name| Builtin::named(&name).is_some_and(|own| !own.is_language_model()))
        {
            flags.rename_axioms();
        }
        Ok(HerdRequest::Run(Box::new(flags)))
    }
}

impl HerdFlags {
    /// Returns the cat file that `-model` names or, if there is no such file, the name of the
    /// matching built-in model.
    pub fn model(&self) -> Option<String> {
        let name = self.configuration.model.as_deref()?;
        let mut folders = self.settings.include_folders.iter();
        let is_file = Path::new(name).is_file() || folders.any(|own| own.join(name).is_file());
        let builtin = builtin_model_for(name).filter(|_| !is_file);
        Some(builtin.map_or(name, |builtin| builtin.name()).into())
    }

    /// Replaces herd's names for the skipped axioms with the names that the built-in models use.
    fn rename_axioms(&mut self) {
        for name in &mut self.settings.skipped_checks {
            if let Some(own) = builtin_axiom_for(name) {
                self.renamed_axioms
                    .push((std::mem::replace(name, own.into()), own));
            }
        }
    }

    /// Returns the warnings and notes about the options, which are printed once before the tests
    /// run.
    pub fn notes(&self) -> String {
        let mut notes = self.configuration.warnings.clone();
        for (theirs, ours) in &self.renamed_axioms {
            push_line!(
                notes,
                "note: `{theirs}` is taken as the built-in axiom {ours}, and the others stay"
            );
        }
        if !self.ignored_style_options.is_empty() {
            push_line!(
                notes,
                "note: pictures have one style, so this passes over {}",
                self.ignored_style_options.iter().join(", ")
            );
        }
        notes
    }

    pub fn selects_test(&self, test: &str) -> bool {
        !self.excluded_tests.contains(test)
            && self
                .only_tests
                .as_ref()
                .is_none_or(|only| only.contains(test))
    }

    /// Reads the configuration file at `path`, as if its lines were options at the position of
    /// `-conf`. A line that would be refused as an option only gets a warning.
    fn read_configuration(&mut self, path: &Path) -> Result<(), Error> {
        let library = std::env::var_os("HERDLIB").map(PathBuf::from);
        let folders = Vec::from_iter(self.settings.include_folders.iter().cloned().chain(library));
        self.configuration.read(path, &folders)?;
        let included = &mut self.configuration.include_folders;
        self.settings.include_folders.append(included);
        for (key, line) in std::mem::take(&mut self.configuration.herd_only_lines) {
            let value = match key {
                Key::TestList => line.path().to_string_lossy().into(),
                _ => line.value.clone(),
            };
            if let Err(error) = self.set_option(&format!("-{}", line.name), &value) {
                self.configuration.warn_ignored(&line, &error.to_string());
            }
        }
        Ok(())
    }

    fn set_option(&mut self, flag: &str, value: &str) -> Result<(), Error> {
        let bad = |wanted: &str| {
            Error::usage(format!(
                "`{flag} {value}` is not supported: expected {wanted}"
            ))
        };
        let list = || values::split_list(value);
        match flag {
            "-model" | "-cat" => self.configuration.model = Some(value.into()),
            "-bell" => self.configuration.bell = Some(value.into()),
            "-macros" => self.configuration.macros = Some(value.into()),
            "-conf" => self.read_configuration(Path::new(value))?,
            "-I" | "-set-libdir" => self.settings.include_folders.push(value.into()),
            "-unroll" => {
                self.configuration.unroll = Some(value.parse().map_err(|_| bad("a number"))?)
            }
            "-timeout" => {
                self.configuration.timeout =
                    Some(parse_duration(value).map_err(|_| bad("seconds"))?)
            }
            "-j" => self.jobs = Some(value.parse().map_err(|_| bad("a number"))?),
            "-speedcheck" => {
                self.lists_only_deciding_state = match value {
                    "false" => false,
                    "true" | "fast" => true,
                    _ => return Err(bad("true, false or fast")),
                }
            }
            "-skipcheck" | "-skipchecks" => self.settings.skipped_checks.extend(list()),
            "-variant" => match list().find_map(|variant| unsupported_variant_message(&variant)) {
                Some(message) => return Err(Error::new(ErrorKind::Unsupported, message)),
                None => self.settings.variants.extend(list()),
            },
            "-names" => {
                let names = lists::read_test_names(value)?;
                self.only_tests.get_or_insert_default().extend(names)
            }
            "-oknames" => self.only_tests.get_or_insert_default().extend(list()),
            "-nonames" => self.excluded_tests.extend(list()),
            "-excl" => self.excluded_tests.extend(lists::read_test_names(value)?),
            "-through" => {
                self.configuration.skips_every_axiom =
                    values::skips_every_axiom(value).map_err(|_| bad("none, invalid or all"))?
            }
            "-hexa" => {
                self.options.is_hexadecimal = value.parse().map_err(|_| bad("true or false"))?
            }
            "-nshow" => self.max_pictures = Some(value.parse().map_err(|_| bad("a number"))?),
            "-view" => {
                self.viewer =
                    Some(Viewer::named(value).ok_or_else(|| bad("gv, evince or preview"))?)
            }
            _ if is_style_option(flag) => _ = self.ignored_style_options.insert(flag.into()),
            "-kinds" => self
                .quantifier_overrides
                .extend(lists::read_quantifier_overrides(value)?),
            "-conds" => self
                .condition_overrides
                .extend(lists::read_conditions(value)?),
            "-show" => {
                self.executions_to_draw =
                    parse_show(value).ok_or_else(|| bad("prop, neg, cond, wit, all or none"))?
            }
            "-doshow" => self.relations_to_draw.extend(list()),
            "-o" => self.picture_folder = Some(value.into()),
            _ => return Err(unsupported_option_error(flag)),
        }
        Ok(())
    }
}

fn parse_show(word: &str) -> Option<ShownExecutions> {
    Some(match word {
        "none" => ShownExecutions::None,
        "prop" => ShownExecutions::Satisfying,
        "neg" => ShownExecutions::Refuting,
        "cond" => ShownExecutions::Deciding,
        "wit" => ShownExecutions::Witnessing,
        "all" => ShownExecutions::All,
        _ => return None,
    })
}

fn is_style_option(flag: &str) -> bool {
    flag.strip_prefix('-').and_then(Key::named) == Some(Key::Style)
}

fn missing_value_error(flag: &str) -> Error {
    if USAGE.contains(&format!(" {flag} ")) || is_style_option(flag) {
        Error::usage(format!("`{flag}` needs a value"))
    } else {
        unsupported_option_error(flag)
    }
}

fn unsupported_option_error(flag: &str) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("herd's option `{flag}` is not supported"),
    )
    .with_help("`liftmus herd -help` lists those that are")
}
