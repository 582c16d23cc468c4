//! The commands that only look.

use std::path::Path;

use super::command::Command;
use super::setup::{Setup, Subject};
use crate::analysis::explain::{Explanation, Failure, Inquiry, Scene, justify};
use crate::analysis::judgement::Judgement;
use crate::api::{Model, Options, Verdict, run};
use crate::base::deadline::Stop;
use crate::base::error::{Error, ErrorKind};
use crate::base::relation::Relation;
use crate::base::text::{count, say, table};
use crate::cat::{Builtin, Settings};
use crate::cli::draw::{timeline, wants_dot};
use crate::cli::output::write_file;
use crate::cli::settings::check_skips;
use crate::execution::Kind;
use crate::history::{Criterion, History};
use crate::model::{Judge, Sort};
use crate::program::Witness;
use crate::report::explanation;
use crate::report::picture::Picture;
use crate::report::{self, text};

const MOST_WITNESSES: usize = 200;

/// A witness, or for a forbidden test a candidate that fails.
enum Example {
    Legal(Box<Witness>),
    Illegal(Box<Failure>),
}

pub(super) struct View {
    inquiry: Inquiry,
    /// Found when first asked for, with whether they are all.
    examples: Option<(Vec<Example>, bool)>,
    current: usize,
    automaton_steps: usize,
}

fn stopped(stop: Stop) -> Error {
    let error = Error::new(ErrorKind::Limit, stop.to_string());
    match stop {
        Stop::Timeout => error.with_help("`set timeout SECONDS` gives more time"),
        Stop::NoPathEnds => error.with_help("`set unroll N` follows loops further"),
        _ => error,
    }
}

impl Example {
    fn witness(&self) -> &Witness {
        match self {
            Example::Legal(witness) => witness,
            Example::Illegal(failure) => &failure.example,
        }
    }

    fn failure(&self) -> Option<&Failure> {
        if let Example::Illegal(failure) = self {
            Some(failure)
        } else {
            None
        }
    }
}

impl View {
    /// Writes the verdict of `setup`.
    pub fn of(setup: &Setup, out: &mut String) -> Result<Option<View>, Error> {
        match &setup.subject {
            Subject::Nothing => say!(
                out,
                "The model is {}, and there is no test yet.",
                setup.model()?.name()
            ),
            Subject::History(history) => out.push_str(&report::history::summary(&judge(
                history,
                Criterion::ALL,
                setup,
            )?)),
            Subject::Test(test) => {
                let test = test.without_expectations();
                let model = setup.model()?;
                check_skips(std::slice::from_ref(&model))?;
                let inquiry = Inquiry::new(&test, &model, &setup.options)?;
                let off = if setup.settings.skipped.is_empty() {
                    String::new()
                } else {
                    format!(" without {}", setup.settings.skipped.join(", "))
                };
                let printed = if setup.settings.has_printed_fr() {
                    ", as printed"
                } else {
                    ""
                };
                out.push_str(&explanation::headline(&inquiry).replacen(
                    '\n',
                    &format!("{off}{printed}\n"),
                    1,
                ));
                return Ok(Some(View {
                    inquiry,
                    examples: None,
                    current: 0,
                    automaton_steps: 0,
                }));
            }
        }
        Ok(None)
    }

    pub fn show(
        &mut self,
        setup: &Setup,
        command: Command,
        rest: &str,
        out: &mut String,
    ) -> Result<(), Error> {
        self.inquiry.restart_clock();
        match command {
            Command::Matrix => return matrix(setup, out),
            Command::States => {
                let outcome = run(
                    setup.test()?,
                    &setup.model()?,
                    &setup.options.clone().states(true),
                )?;
                text::states(out, &outcome);
                return outcome
                    .answer
                    .stopped
                    .map_or(Ok(()), |stop| Err(stopped(stop)));
            }
            Command::Why => {
                let witness = self
                    .examples
                    .as_ref()
                    .and_then(|(examples, _)| examples.get(self.current))
                    .map(|example| example.witness().clone());
                out.push_str(&explanation::text(
                    &self.inquiry,
                    &Explanation::of(&self.inquiry, witness),
                    if rest == "all" {
                        explanation::Reasons::All
                    } else {
                        explanation::Reasons::FirstFew("`why all`")
                    },
                ));
                return Ok(());
            }
            _ => self.find_examples()?,
        }
        let Some((examples, is_all)) = &self.examples else {
            return Ok(());
        };
        let index = match command {
            Command::Next => Some(self.current + 1),
            Command::Previous => self.current.checked_sub(1),
            Command::Witness if !rest.is_empty() => rest
                .parse::<usize>()
                .map_err(|_| command.misuse())?
                .checked_sub(1),
            _ => Some(self.current),
        };
        let (index, example) = index
            .and_then(|index| Some((index, examples.get(index)?)))
            .ok_or_else(|| match examples.len() {
                0 => Error::usage("no candidate execution has the values asked for"),
                all => Error::usage(format!(
                    "there is no other that way: this is {} of {all}",
                    self.current + 1
                )),
            })?;
        if std::mem::replace(&mut self.current, index) != index {
            self.automaton_steps = 0;
        }
        let scene = Scene::new(&self.inquiry.outcome, example.witness());
        match command {
            Command::Step if example.failure().is_some() => {
                return Err(Error::usage(
                    "only a legal execution has a run of the automaton",
                ));
            }
            Command::Step => step(&scene, &mut self.automaton_steps, rest == "back", out)?,
            Command::Print => print(&scene, example.failure(), rest, out)?,
            Command::Draw => {
                let (path, shown) = rest.split_once(' ').map_or((rest, None), |(path, shown)| {
                    (path, Some(shown.trim().to_owned()))
                });
                let as_dot = wants_dot(Path::new(path))?;
                let picture = Picture::new(&scene, example.failure(), shown.as_slice())?;
                write_file(
                    Path::new(path),
                    &if as_dot { picture.dot() } else { picture.svg() },
                )?;
                say!(out, "Wrote {path}.");
            }
            _ => {
                let (title, reason) = example.failure().map_or(("Witness", String::new()), |f| {
                    ("Candidate", format!(". {}", explanation::reason(&scene, f)))
                });
                say!(
                    out,
                    "{title} {} of {}{}{reason}",
                    index + 1,
                    if *is_all { "" } else { "more than " },
                    examples.len()
                );
                out.push_str(&text::execution("  ", &scene));
            }
        }
        Ok(())
    }

    fn find_examples(&mut self) -> Result<(), Error> {
        if self.examples.is_none() {
            self.examples = Some(
                match (
                    &self.inquiry.outcome.answer.stopped,
                    self.inquiry.outcome.verdict(),
                ) {
                    (Some(stop), _) => return Err(stopped(stop.clone())),
                    (_, Verdict::Allowed) => {
                        let crate::engine::Sample { witnesses, is_all } =
                            self.inquiry.witnesses(MOST_WITNESSES).map_err(stopped)?;
                        (
                            witnesses
                                .into_iter()
                                .map(Box::new)
                                .map(Example::Legal)
                                .collect(),
                            is_all,
                        )
                    }
                    _ => {
                        let refutation = self.inquiry.refute().map_err(stopped)?;
                        (
                            refutation
                                .failures
                                .into_iter()
                                .map(Box::new)
                                .map(Example::Illegal)
                                .collect(),
                            refutation.is_exhaustive,
                        )
                    }
                },
            );
        }
        Ok(())
    }
}

fn matrix(setup: &Setup, out: &mut String) -> Result<(), Error> {
    let test = setup.test()?;
    let current = setup.model()?;
    let has_transactions = !test.program().transactions.is_empty();
    let kinds: Vec<Option<Kind>> = [None]
        .into_iter()
        .chain(Kind::ALL.map(Some).into_iter().filter(|_| has_transactions))
        .collect();
    let is_relevant = |model: &&Builtin| {
        let fits = test.own_models().len() > 1
            || **model == Builtin::Sc
            || test.own_models().contains(&model.base());
        fits && (has_transactions || model.base() == **model)
    };
    let settings = Settings {
        skipped: Vec::new(),
        ..setup.settings.clone()
    };
    let builtin = |&model: &Builtin| Model::embedded(model, settings.clone());
    let mut models = Builtin::ALL
        .iter()
        .filter(is_relevant)
        .map(builtin)
        .collect::<Result<Vec<_>, _>>()?;
    models.extend((!models.iter().any(|model| model.name() == current.name())).then_some(current));
    let heading =
        |kind: &Option<Kind>| kind.map_or("as it is".into(), |kind| format!("all {kind}"));
    let mut rows = vec![
        [String::new()]
            .into_iter()
            .chain(kinds.iter().map(heading))
            .collect(),
    ];
    for model in &models {
        let cell = |&forced_kind: &Option<Kind>| {
            let mut options: Options = setup.options.clone();
            options.unfolding.forced_kind = forced_kind;
            run(test, model, &options)
                .map_or("refused".into(), |outcome| text::verdict_of(&outcome))
        };
        rows.push(
            [model.name().to_owned()]
                .into_iter()
                .chain(kinds.iter().map(cell))
                .collect(),
        );
    }
    out.push_str(&table("  ", &rows[usize::from(!has_transactions)..]));
    Ok(())
}

fn step(scene: &Scene, taken: &mut usize, back: bool, out: &mut String) -> Result<(), Error> {
    let model = &scene.outcome.model;
    let run = match justify(model.compiled(), scene.execution).run {
        Some(Ok(run)) => run,
        _ => {
            return Err(Error::usage(format!(
                "{} has no global happens-before, and so no automaton",
                model.name()
            )));
        }
    };
    *taken = if back {
        taken.saturating_sub(1)
    } else {
        run.len().min(*taken + 1)
    };
    match taken.checked_sub(1) {
        Some(last) => say!(
            out,
            "Step {taken} of {}: {}",
            run.len(),
            explanation::transition(scene, run[last])
                .join(" ")
                .trim_end()
        ),
        None => say!(
            out,
            "The initial state, {} to go:",
            count(run.len(), "step")
        ),
    }
    let is_published = |event: usize| run[*taken..].iter().all(|later| later.event != event);
    let mut started: Vec<usize> = run[..*taken].iter().map(|done| done.event).collect();
    let mut waiting: Vec<usize> = run
        .iter()
        .map(|any| any.event)
        .filter(|event| !started.contains(event))
        .collect();
    for events in [&mut started, &mut waiting] {
        events.sort_unstable();
        events.dedup();
    }
    let (global, local): (Vec<usize>, Vec<usize>) =
        started.into_iter().partition(|&event| is_published(event));
    let rows = [
        ("unprocessed", waiting),
        ("local", local),
        ("published", global),
    ];
    out.push_str(&table(
        "  ",
        &rows.map(|(title, events)| vec![title.into(), scene.names(events).join(" ")]),
    ));
    Ok(())
}

fn print(
    scene: &Scene,
    failure: Option<&Failure>,
    expression: &str,
    out: &mut String,
) -> Result<(), Error> {
    let within = failure.map_or_else(
        || Judge::not_undone(scene.execution),
        |failure| failure.within.clone(),
    );
    let evaluated = scene
        .outcome
        .model
        .evaluate(expression, scene.execution, within.as_ref())?;
    if evaluated.sort == Sort::Set {
        say!(
            out,
            "{expression} = {{{}}}",
            scene.names(evaluated.value.diagonal()).join(", ")
        );
        return Ok(());
    }
    let mut lifted = Relation::default();
    let mut added = Relation::default();
    scene.execution.lift(&evaluated.value, &mut lifted);
    for within in within.iter() {
        lifted.restrict(within);
    }
    let before = evaluated.unlifted.as_ref().unwrap_or(&evaluated.value);
    added.combine(
        if evaluated.unlifted.is_some() {
            &evaluated.value
        } else {
            &lifted
        },
        before,
        |after, before| after & !before,
    );
    let mut list = |title: String, relation: &Relation| {
        let row = |from: usize| {
            vec![
                scene.name(from).into(),
                format!("-> {}", scene.names(relation.successors(from)).join(" ")),
            ]
        };
        let rows: Vec<Vec<String>> = (0..relation.size())
            .filter(|&from| relation.successors(from).next().is_some())
            .map(row)
            .collect();
        say!(
            out,
            "{title}{}",
            if rows.is_empty() { " nothing" } else { "" }
        );
        out.push_str(&table("  ", &rows));
    };
    list(
        format!(
            "{expression}{} has:",
            if evaluated.unlifted.is_some() {
                ", before lifting,"
            } else {
                ""
            }
        ),
        before,
    );
    if !scene.execution.transactions.is_empty() {
        list("lifting adds:".into(), &added);
    }
    Ok(())
}

fn judge<'a>(
    history: &'a History,
    criteria: &[Criterion],
    setup: &Setup,
) -> Result<Judgement<'a>, Error> {
    Ok(crate::analysis::judgement::Court {
        model: &setup.model()?,
        timeout: setup.options.timeout,
        always_reviews_aborts: false,
    }
    .judge(history, criteria))
}

pub(super) fn of_history(
    history: &History,
    setup: &Setup,
    command: Command,
    rest: &str,
    out: &mut String,
) -> Result<(), Error> {
    match command {
        Command::Why if rest.is_empty() || rest == "all" => out.push_str(&report::history::text(
            &judge(history, Criterion::ALL, setup)?,
        )),
        Command::Why => out.push_str(&report::history::text(&judge(
            history,
            &[rest.parse()?],
            setup,
        )?)),
        Command::Matrix => out.push_str(&report::history::summary(&judge(
            history,
            Criterion::ALL,
            setup,
        )?)),
        Command::Draw => {
            write_file(
                Path::new(rest),
                &timeline(history, wants_dot(Path::new(rest))?)?,
            )?;
            say!(out, "Wrote {rest}.");
        }
        _ => drop(setup.test()?),
    }
    Ok(())
}
