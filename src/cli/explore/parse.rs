//! Parses the shell's lines into commands of a session, and turns the session's errors into
//! messages.

use std::path::Path;

use super::reference;
use super::verb::Verb;
use crate::base::deadline::StopReason;
use crate::base::error::{Error, ErrorKind};

use crate::cli::values::parse_duration;
use crate::execution::Fate;
use crate::session::{
    Change, Command, CommandError, ExampleChoice, Question, Session, Setting, StepDirection,
};

/// Parses the shell line `verb rest` into a command for the session.
pub(super) fn parse_command(verb: Verb, rest: &str, session: &Session) -> Result<Command, Error> {
    let number = || rest.parse().map_err(|_| verb.usage_error());
    Ok(Command::Ask(match (verb, rest) {
        (Verb::Load | Verb::Save | Verb::Draw | Verb::Print, "") => return Err(verb.usage_error()),
        (Verb::Undo, _) => return Ok(Command::Undo),
        (Verb::Redo, _) => return Ok(Command::Redo),
        (Verb::Repair, "") => Question::Repairs,
        (Verb::Repair, _) => return number().map(Command::Repair),
        (Verb::State, "") => Question::FinalState(None),
        (Verb::State, _) => Question::FinalState(Some(number()?)),
        (Verb::List | Verb::Save, _) => Question::Text,
        (Verb::Axiom, "") => Question::Axioms,
        (Verb::Why, "" | "all") => Question::Why(None),
        (Verb::Why, criterion) => Question::Why(
            session
                .is_history_loaded()
                .then(|| criterion.parse())
                .transpose()?,
        ),
        (Verb::Matrix, _) => Question::Matrix,
        (Verb::States, _) => Question::States,
        (Verb::Witness, "") => Question::Example(ExampleChoice::Current),
        (Verb::Witness, _) => Question::Example(ExampleChoice::Number(number()?)),
        (Verb::Next, _) => Question::Example(ExampleChoice::Next),
        (Verb::Previous, _) => Question::Example(ExampleChoice::Previous),
        (Verb::Step, "back") => Question::Step(StepDirection::Back),
        (Verb::Step, _) => Question::Step(StepDirection::Forward),
        (Verb::Print, expression) => Question::Inspect(expression.into()),
        (Verb::Draw, _) => Question::Drawing(None),
        _ => return parse_edit_command(verb, rest).map(Command::Change),
    }))
}

fn parse_edit_command(verb: Verb, rest: &str) -> Result<Change, Error> {
    let words: Vec<&str> = rest
        .split([' ', '\t', '='])
        .filter(|word| !word.is_empty())
        .collect();
    Ok(match (verb, &words[..]) {
        (Verb::Load, _) => Change::Subject {
            source: reference::find_file_or_example(rest)?,
            file: Path::new(rest).canonicalize().ok(),
        },
        (Verb::Thread, _) => parse_thread_edit(rest)?,
        (Verb::Final, _) => Change::Final(rest.into()),
        (Verb::Condition, [_, ..]) => Change::Condition(rest.into()),
        (Verb::Model, _) => Change::Model((!rest.is_empty()).then(|| rest.into())),
        (Verb::Kind, [kind]) => Change::EveryKind(kind.parse()?),
        (Verb::Kind, [_, _, ..]) if words.len().is_multiple_of(2) => {
            let named = |pair: &[&str]| Ok((pair[0].into(), pair[1].parse()?));
            Change::Kinds(words.chunks(2).map(named).collect::<Result<_, Error>>()?)
        }
        (Verb::Fate, &[name, word]) => Change::Fate {
            transaction: name.into(),
            fate: parse_transaction_fate(word)?,
        },
        (Verb::Axiom, &[state @ ("on" | "off"), _, ..]) => Change::Axiom {
            name: rest[state.len()..].trim().into(),
            is_on: state == "on",
        },
        (Verb::Axiom, &[name, state @ ("on" | "off")]) => Change::Axiom {
            name: name.into(),
            is_on: state == "on",
        },
        (Verb::Set, [option, value]) => Change::Set(parse_setting(option, value)?),
        _ => return Err(verb.usage_error()),
    })
}

fn parse_thread_edit(rest: &str) -> Result<Change, Error> {
    let (number, code) = rest.split_once([':', ' ']).unwrap_or((rest, ""));
    let number = number.trim_start_matches('P').parse();
    Ok(Change::Thread {
        number: number.map_err(|_| Verb::Thread.usage_error())?,
        code: code.trim_start_matches(':').trim().into(),
    })
}

fn parse_transaction_fate(word: &str) -> Result<Option<Fate>, Error> {
    match word {
        "commit" | "committed" => Ok(Some(Fate::Committed)),
        "abort" | "aborted" => Ok(Some(Fate::Aborted)),
        "live" => Ok(None),
        _ => Err(Verb::Fate.usage_error()),
    }
}

fn parse_setting(option: &str, value: &str) -> Result<Setting, Error> {
    Ok(match (option, value) {
        ("as-printed", "on" | "off") => Setting::AsPrinted(value == "on"),
        ("aborts", "any" | "explicit") => Setting::SpontaneousAborts(value == "any"),
        ("using", _) => Setting::Using((value != "none").then(|| value.into())),
        ("unroll", _) => Setting::Unroll(value.parse().map_err(|_| Verb::Set.usage_error())?),
        ("timeout", _) => Setting::Timeout(parse_duration(value).map_err(Error::usage)?),
        _ => return Err(Verb::Set.usage_error()),
    })
}

/// Turns a session's `refusal` of a command into an error, with a hint on what to type next.
pub(super) fn command_error(refusal: CommandError, verb: Verb) -> Error {
    match refusal {
        CommandError::Error(error) => error,
        CommandError::NoTest => Error::usage("there is no test yet")
            .with_help("`load FILE`, see the `examples`, or type `Wx1 Ry0 | Wy1 Rx0`"),
        CommandError::WrongNotation => verb.usage_error(),
        CommandError::NoSuchAxiom { name, similar } => {
            let help = match similar {
                Some(similar) => format!("did you mean `{similar}`?"),
                None => "`axiom` lists them".into(),
            };
            Error::usage(format!("the model has no axiom `{name}`")).with_help(help)
        }
        CommandError::Stopped(stop) => {
            let error = Error::new(ErrorKind::Limit, stop.to_string());
            match stop {
                StopReason::Timeout => error.with_help("`set timeout SECONDS` gives more time"),
                StopReason::NoPathEnds => error.with_help("`set unroll N` follows loops further"),
                _ => error,
            }
        }
    }
}
