//! `liftmus herd`, and the binary when it is called `herd7`: herd's flags in herd's spelling.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::batch::{Batch, Report};
use super::inputs::{Input, Shard};
use super::output::{Output, Status, write_file};
use super::run::{refusal, remarks_beside_log};
use super::settings::{Models, duration};
use crate::analysis::explain::Scene;
use crate::api::{Options, Outcome, Test, run};
use crate::base::deadline::{Deadline, Stop};
use crate::base::error::{Diagnostic, Error, ErrorKind};
use crate::base::source::{Source, Span};
use crate::base::text::say;
use crate::cat::{Builtin, Settings};
use crate::engine::{Listing, Problem, Query, Sample};
use crate::model::FlagKind;
use crate::program::Quantifier;
use crate::report::herd;
use crate::report::picture::Picture;

const USAGE: &str = "\
Usage: liftmus herd [OPTION]... [FILE | @LIST]...

  -model NAME, -cat NAME   a cat file, or a built-in model
  -I FOLDER                look for cat files here too (also -set-libdir, and $HERDLIB)
  -unroll N                how many times each backward jump may be taken
  -timeout SECONDS         give up on a test after this long
  -speedcheck true|fast    list only states that settle the condition
  -skipcheck NAME          leave out an axiom (also -skipchecks A,B)
  -kinds FILE              lines of `test Allow|Forbid|Require`, which replace the quantifiers
  -names FILE, -excl FILE  run only, or leave out, the tests named in this file
  -variant NAME            `mixed` needs no flag; a model can test for any other name
  -show WHICH -o FOLDER    write executions as DOT: prop, neg, cond, wit, all or none
  -doshow RELATIONS        draw these relations
  -j N                     how many files to work on at once
";

/// Executions in one DOT file.
const MOST_PICTURES: usize = 1000;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Show {
    #[default]
    None,
    Satisfying,
    Refuting,
    /// Those that decide the condition.
    Deciding,
    /// Those that bear the condition out.
    Witnessing,
    All,
}

#[derive(Default)]
struct Flags {
    paths: Vec<PathBuf>,
    jobs: Option<std::num::NonZeroUsize>,
    model: Option<String>,
    settings: Settings,
    options: Options,
    is_quick: bool,
    quantifiers: BTreeMap<String, Quantifier>,
    only: Option<BTreeSet<String>>,
    excluded: BTreeSet<String>,
    show: Show,
    relations: Vec<String>,
    folder: Option<PathBuf>,
}

/// Calls `take` with the first two words of each line that is no comment.
fn each_line(
    path: &str,
    mut take: impl FnMut(&str, &str) -> Result<(), &'static str>,
) -> Result<(), Error> {
    let source = Source::open(Path::new(path))?;
    let mut offset = 0;
    for line in source.text.split('\n') {
        let mut words = line.split_whitespace();
        if let Some(name) = words.next().filter(|name| !name.starts_with('#')) {
            take(name, words.next().unwrap_or_default()).map_err(|why| {
                Diagnostic::syntax(Span::new(offset, offset + line.len()), why).locate(&source)
            })?;
        }
        offset += line.len() + 1;
    }
    Ok(())
}

fn add_names(path: &str, names: &mut BTreeSet<String>) -> Result<(), Error> {
    each_line(path, |name, _| {
        names.insert(name.into());
        Ok(())
    })
}

impl Flags {
    fn set(&mut self, flag: &str, value: &str) -> Result<(), Error> {
        let bad = |wanted: &str| {
            Error::usage(format!(
                "`{flag} {value}` is not supported: expected {wanted}"
            ))
        };
        let list = || {
            value
                .split(',')
                .filter(|item| !item.is_empty())
                .map(str::to_owned)
        };
        match flag {
            "-model" | "-cat" => self.model = Some(value.into()),
            "-I" | "-set-libdir" => self.settings.include_folders.push(value.into()),
            "-unroll" => {
                self.options.unfolding.unroll = value.parse().map_err(|_| bad("a number"))?
            }
            "-timeout" => self.options.timeout = Some(duration(value).map_err(|_| bad("seconds"))?),
            "-j" => self.jobs = Some(value.parse().map_err(|_| bad("a number"))?),
            "-speedcheck" => {
                self.is_quick = ["false", "true", "fast"]
                    .iter()
                    .position(|known| *known == value)
                    .ok_or_else(|| bad("true, false or fast"))?
                    > 0
            }
            "-skipcheck" | "-skipchecks" => self.settings.skipped.extend(list()),
            "-variant" => {
                match list().find_map(|variant| crate::litmus::unsupported_variant(&variant)) {
                    Some(message) => return Err(Error::new(ErrorKind::Unsupported, message)),
                    None => self.settings.variants.extend(list()),
                }
            }
            "-names" => add_names(value, self.only.get_or_insert_default())?,
            "-excl" => add_names(value, &mut self.excluded)?,
            "-kinds" => each_line(value, |name, kind| {
                let kinds = [
                    ("allow", Quantifier::Exists),
                    ("forbid", Quantifier::NotExists),
                    ("require", Quantifier::Forall),
                ];
                let (_, quantifier) = kinds
                    .into_iter()
                    .find(|(word, _)| kind.to_ascii_lowercase().starts_with(word))
                    .ok_or("expected Allow, Forbid or Require")?;
                self.quantifiers.insert(name.into(), quantifier);
                Ok(())
            })?,
            "-show" => {
                let modes = [
                    ("none", Show::None),
                    ("prop", Show::Satisfying),
                    ("neg", Show::Refuting),
                    ("cond", Show::Deciding),
                    ("wit", Show::Witnessing),
                    ("all", Show::All),
                ];
                self.show = modes
                    .into_iter()
                    .find(|mode| mode.0 == value)
                    .ok_or_else(|| bad("prop, neg, cond, wit, all or none"))?
                    .1;
            }
            "-doshow" => self.relations.extend(list()),
            "-o" => self.folder = Some(value.into()),
            _ => return Err(unsupported(flag)),
        }
        Ok(())
    }
}

fn unsupported(flag: &str) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("herd's option `{flag}` is not supported"),
    )
    .with_help("`liftmus herd -help` lists those that are")
}

/// herd's name for the model of an architecture, where no file of that name is to be found.
fn builtin_for(name: &str) -> Option<Builtin> {
    Builtin::named(match name.strip_suffix(".cat").unwrap_or(name) {
        "x86tso" | "x86tso-mixed" => "tso",
        "aarch64" => "armv8",
        "arm" => "armv7",
        other => other,
    })
}

pub(super) fn main(words: &[OsString], output: &mut Output) -> Result<Status, Error> {
    let mut flags = Flags::default();
    let mut words = words.iter();
    while let Some(word) = words.next() {
        match word
            .to_str()
            .filter(|word| word.starts_with('-') && word.len() > 1)
        {
            Some(flag @ ("-help" | "--help" | "-h" | "-version")) => {
                output.print(if flag == "-version" {
                    concat!("liftmus ", env!("CARGO_PKG_VERSION"), "\n")
                } else {
                    USAGE
                });
                return Ok(Status::Done);
            }
            Some(flag) => match words.next() {
                Some(value) => flags.set(flag, &value.to_string_lossy())?,
                None if USAGE.contains(&format!(" {flag} ")) => {
                    return Err(Error::usage(format!("`{flag}` needs a value")));
                }
                None => return Err(unsupported(flag)),
            },
            None => flags.paths.push(word.into()),
        }
    }
    if flags.paths.is_empty() {
        return Err(Error::usage("there are no tests to run")
            .with_help("`liftmus herd -help` shows the options"));
    }
    flags
        .settings
        .include_folders
        .extend(std::env::var_os("HERDLIB").map(PathBuf::from));
    flags.options.listing = if flags.is_quick {
        Listing::Nothing
    } else {
        Listing::Counts
    };
    let is_file = |name: &str| {
        Path::new(name).is_file()
            || flags
                .settings
                .include_folders
                .iter()
                .any(|folder| folder.join(name).is_file())
    };
    let model = flags.model.as_deref().map(|name| {
        builtin_for(name)
            .filter(|_| !is_file(name))
            .map_or(name, |builtin| builtin.name())
            .to_owned()
    });
    let models = Models::new(model.as_slice(), flags.settings.clone())?;
    let batch = Batch {
        paths: flags.paths.clone(),
        jobs: flags.jobs,
    };
    batch.run(
        (&["litmus"], Shard::WHOLE),
        output,
        |input| classify(input, &flags, &models),
        |file, error| refusal(false, file, error),
        drop,
    )
}

fn classify(input: &Input, flags: &Flags, models: &Models) -> Result<Report<()>, Error> {
    let start = Instant::now();
    let mut report = Report::default();
    let mut test = Test::from_source(&input.read()?)?;
    if flags.excluded.contains(test.name())
        || flags
            .only
            .as_ref()
            .is_some_and(|only| !only.contains(test.name()))
    {
        return Ok(report);
    }
    if let Some(&quantifier) = flags.quantifiers.get(test.name()) {
        test = test.edited(|program| program.condition.quantifier = quantifier);
    }
    let deadline = Deadline::after(flags.options.timeout);
    let mut outcome = run(&test, &models.first(&test)?, &flags.options)?;
    if outcome.answer.stopped.is_none() {
        match failed_assertion(&outcome, deadline) {
            Ok(None) => {}
            Ok(Some(name)) => {
                let message = format!(
                    "the assertion {name} of the model {} fails",
                    outcome.model.name()
                );
                return Err(Error::new(ErrorKind::Invalid, message).in_file(&input.name()));
            }
            Err(stop) => {
                return Err(Error::new(ErrorKind::Limit, stop.to_string()).in_file(&input.name()));
            }
        }
    }
    if flags.is_quick {
        outcome.list_only_the_evidence();
    }
    herd::log(&mut report.out, &outcome);
    if report.out.pop().is_some() {
        say!(
            report.out,
            "Time {} {:.2}\n",
            test.name(),
            start.elapsed().as_secs_f64()
        );
    }
    remarks_beside_log(&mut report.err, &outcome);
    // Where herd7 would print this log, it would not fail either.
    let is_logged = outcome.answer.stopped == Some(Stop::NoPathEnds);
    report.status = if is_logged {
        Status::Done
    } else {
        Status::of(&outcome)
    };
    match flags
        .folder
        .as_deref()
        .filter(|_| flags.show != Show::None && outcome.holds().is_some())
    {
        Some(folder) if folder == Path::new("-") => {
            report.out = format!(
                "\nDOTBEGIN {0}\nDOTCOM dot\n{1}\nDOTEND {0}\n{2}",
                test.name(),
                pictures(&outcome, flags, deadline, &mut report.err)?,
                report.out
            );
        }
        Some(folder) => {
            let name = PathBuf::from(input.name()).with_extension("dot");
            write_file(
                &folder.join(name.file_name().unwrap_or_default()),
                &pictures(&outcome, flags, deadline, &mut report.err)?,
            )?;
        }
        None => {}
    }
    Ok(report)
}

/// herd runs a model from the top, so an assertion also meets the candidates that a later axiom
/// rejects.
fn failed_assertion(outcome: &Outcome, deadline: Deadline) -> Result<Option<&str>, Stop> {
    let pre = &outcome.pre;
    let model = outcome.model.compiled();
    for (id, flag) in model.rules.flags.entries() {
        let FlagKind::Assertion { earlier_axioms } = flag.kind else {
            continue;
        };
        let problem = Problem {
            pre,
            model: &model.truncated(earlier_axioms),
            deadline,
        };
        let failures = problem.collect(
            Query {
                raising: Some(id),
                ..Query::of(pre.finishes)
            },
            1,
        )?;
        if !failures.witnesses.is_empty() {
            return Ok(Some(&flag.check.name));
        }
    }
    Ok(None)
}

fn pictures(
    outcome: &Outcome,
    flags: &Flags,
    deadline: Deadline,
    err: &mut String,
) -> Result<String, Error> {
    let pre = &outcome.pre;
    let file = &outcome.test.source().name;
    let goal = match (flags.show, outcome.test.program().condition.quantifier) {
        (Show::Refuting, _)
        | (Show::Deciding, Quantifier::Forall)
        | (Show::Witnessing, Quantifier::NotExists) => pre.refutes,
        (Show::All, _) => pre.finishes,
        _ => pre.satisfies,
    };
    let problem = Problem {
        pre,
        model: outcome.model.compiled(),
        deadline,
    };
    let Sample { witnesses, is_all } = problem
        .collect(Query::of(goal), MOST_PICTURES)
        .map_err(|stop| Error::new(ErrorKind::Limit, stop.to_string()).in_file(file))?;
    if !is_all {
        say!(
            err,
            "warning: {file}: only the first {MOST_PICTURES} executions are drawn"
        );
    }
    witnesses
        .iter()
        .map(|witness| {
            Ok(Picture::new(&Scene::new(outcome, witness), None, &flags.relations)?.dot())
        })
        .collect()
}
