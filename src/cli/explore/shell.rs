//! The `explore` shell, which turns lines of input into commands of a session. It also collects
//! tests that are typed over several lines, and writes the files that commands produce.

use std::path::{Path, PathBuf};

use super::verb::Verb;
use super::{parse, reference};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::syntax::is_word_character;
use crate::cli::draw::picture_format_of_path;
use crate::cli::files::write_file;
use crate::cli::output::{Output, Status};
use crate::history::History;
use crate::litmus::Notation;
use crate::report::explanation::{self, ReasonsShown};
use crate::report::picture::{EdgeSelection, Picture};
use crate::report::{self, session as replies, style, text};
use crate::session::{Change, Command, PictureContent, Reply, Session};

const PROMPT: &str = "liftmus> ";
const CONTINUATION_PROMPT: &str = "     ... ";
const CONFIRMATION_PROMPT: &str = "Replace it? [y/N] ";

/// The kind of input that the shell expects on the next line.
#[derive(Default)]
enum ExpectedInput {
    #[default]
    Command,
    /// The next line continues a test that is being typed. The string holds the test's text so far.
    Text(String),
    /// The next line answers whether a command may overwrite a file. The fields are the command's
    /// name and arguments.
    Confirmation(Verb, String),
    /// The user has quit, so no more input is read.
    Quit,
}

pub(super) struct Shell {
    pub session: Session,
    expected_input: ExpectedInput,
    /// Whether a user is at a terminal, and so can be asked before a file is replaced.
    pub is_interactive: bool,
    /// The picture files that the shell has written, which it may replace without asking.
    drawn_files: Vec<PathBuf>,
}

impl Shell {
    pub fn new(session: Session) -> Self {
        Self {
            session,
            expected_input: ExpectedInput::Command,
            is_interactive: false,
            drawn_files: Vec::new(),
        }
    }

    pub fn prompt(&self) -> &'static str {
        match self.expected_input {
            ExpectedInput::Command | ExpectedInput::Quit => PROMPT,
            ExpectedInput::Text(_) => CONTINUATION_PROMPT,
            ExpectedInput::Confirmation(..) => CONFIRMATION_PROMPT,
        }
    }

    pub fn return_to_prompt(&mut self) {
        self.expected_input = ExpectedInput::Command;
    }

    pub fn has_quit(&self) -> bool {
        matches!(self.expected_input, ExpectedInput::Quit)
    }

    /// Runs one line of input and prints the reply. An invalid command prints an error and changes
    /// nothing.
    pub fn respond(&mut self, line: &str, output: &mut Output) -> Status {
        let (text, status) = match self.handle_line(line) {
            Ok(text) => (text, Status::Done),
            Err(error) => (style::coloured_error(&error), Status::BadInput),
        };
        output.print(&text);
        status
    }

    fn handle_line(&mut self, line: &str) -> Result<String, Error> {
        let line = &Source::new("<line>", line)?.text;
        let (word, _) = split_first_word(line);
        match std::mem::take(&mut self.expected_input) {
            ExpectedInput::Confirmation(verb, rest) => match word.to_ascii_lowercase().as_str() {
                "y" | "yes" => self.run_verb(verb, &rest),
                _ => Ok("Nothing was written.\n".into()),
            },
            ExpectedInput::Text(text) if word == "." => self.load_typed_text(text),
            ExpectedInput::Text(text) => {
                Ok(self.set_expected_input(ExpectedInput::Text(format!("{text}{line}\n"))))
            }
            ExpectedInput::Command | ExpectedInput::Quit => self.handle_command(line),
        }
    }

    /// Sets the kind of input that the next line holds, and returns an empty reply.
    fn set_expected_input(&mut self, expected_input: ExpectedInput) -> String {
        self.expected_input = expected_input;
        String::new()
    }

    fn handle_command(&mut self, line: &str) -> Result<String, Error> {
        let (word, rest) = split_first_word(line);
        let is_history = word.eq_ignore_ascii_case("history");
        if word.is_empty() || word.starts_with('#') {
            Ok(String::new())
        } else if is_history && rest.contains(['(', '[']) && !rest.starts_with(char::is_uppercase) {
            self.load_typed_text(format!("HISTORY untitled\n{rest}\n"))
        } else if is_history || Notation::from_name(word).is_some() {
            // A line that names a notation is the header of a typed or pasted file, so more lines
            // follow.
            Ok(self.set_expected_input(ExpectedInput::Text(format!("{line}\n"))))
        } else if ["exists", "~exists", "forall"].contains(&word) {
            self.run_verb(Verb::Condition, line.trim())
        } else {
            match Verb::named(word) {
                Ok(verb) => self.confirm_or_run(verb, rest.trim()),
                Err(_) if has_memory_access_word(line) => {
                    self.load_typed_text(exec_test_from_line(line))
                }
                Err(_)
                    if Source::new("<line>", line)
                        .is_ok_and(|source| History::looks_like_history(&source)) =>
                {
                    self.load_typed_text(format!("HISTORY untitled\n{line}\n"))
                }
                Err(error) => Err(error),
            }
        }
    }

    /// Runs a command, or first asks for confirmation if it would replace a file other than the
    /// test's own file or a picture that the shell drew.
    fn confirm_or_run(&mut self, verb: Verb, rest: &str) -> Result<String, Error> {
        if self.is_interactive
            && let Some(path) = self.file_to_write(verb, rest)
            && let Ok(file) = Path::new(path).canonicalize()
            && file.is_file()
            && self.session.file() != Some(&file)
            && !self.drawn_files.contains(&file)
        {
            self.expected_input = ExpectedInput::Confirmation(verb, rest.into());
            return Ok(format!("{path} already exists.\n"));
        }
        self.run_verb(verb, rest)
    }

    fn file_to_write<'w>(&self, verb: Verb, rest: &'w str) -> Option<&'w str> {
        match verb {
            Verb::Draw if !self.session.is_history_loaded() => rest.split(' ').next(),
            Verb::Draw | Verb::Save => Some(rest),
            _ => None,
        }
    }

    fn load_typed_text(&mut self, text: String) -> Result<String, Error> {
        let change = Change::Subject {
            source: Source::new("<typed>", text)?,
            file: None,
        };
        self.execute_session_command(Command::Change(change), Verb::Type, "")
    }

    fn execute_session_command(
        &mut self,
        command: Command,
        verb: Verb,
        rest: &str,
    ) -> Result<String, Error> {
        match self.session.execute(command) {
            Ok(reply) => render_reply(reply, rest),
            Err(refusal) => Err(parse::command_error(refusal, verb)),
        }
    }

    fn run_verb(&mut self, verb: Verb, rest: &str) -> Result<String, Error> {
        let command = match (verb, rest) {
            (Verb::Quit, _) => return Ok(self.set_expected_input(ExpectedInput::Quit)),
            (Verb::Type, _) => {
                return Ok(self.set_expected_input(ExpectedInput::Text(String::new())));
            }
            (Verb::Help, topic) => return reference::help(topic),
            (Verb::Examples, word) => return reference::examples(word),
            _ => parse::parse_command(verb, rest, &self.session)?,
        };
        let text = self.execute_session_command(command, verb, rest)?;
        let Some(path) = self.file_to_write(verb, rest) else {
            return Ok(text);
        };
        write_file(Path::new(path), &text)?;
        let file = Path::new(path).canonicalize().ok();
        match verb {
            Verb::Save => self.session.set_saved_path(file),
            _ => self.drawn_files.extend(file),
        }
        Ok(format!("Wrote {path}.\n"))
    }
}

/// Returns whether `line` has a word that looks like an `EXEC` access, such as `Wx1` or `Ry0`.
fn has_memory_access_word(line: &str) -> bool {
    let mut words = line.split(|character: char| !is_word_character(character) && character != '=');
    words.any(|word| {
        word.len() > 2
            && word.starts_with(['R', 'W'])
            && word.ends_with(|last: char| last.is_ascii_digit())
    })
}

/// Turns a one-line execution such as `Wx1 Ry0 | Wy1 Rx0` into the text of an `EXEC` test.
fn exec_test_from_line(line: &str) -> String {
    let thread = |(code, number): (&str, u32)| format!("Thread {number}: {}\n", code.trim());
    let threads: String = line.split('|').zip(1..).map(thread).collect();
    format!("EXEC untitled\n{threads}")
}

/// Splits `line` into its first word and the remaining text.
fn split_first_word(line: &str) -> (&str, &str) {
    let line = line.trim();
    line.split_once(char::is_whitespace).unwrap_or((line, ""))
}

/// Formats a session's `reply` as text for the shell. `rest` holds the arguments of the command
/// that was answered.
fn render_reply(reply: Reply, rest: &str) -> Result<String, Error> {
    Ok(match reply {
        Reply::Verdict(standing) => replies::current_result_text(&standing),
        Reply::Text(text) => text,
        Reply::Axioms(axioms) => replies::axioms_text(&axioms),
        Reply::Explanation(explainer, why) => {
            let reasons = match rest {
                "all" => ReasonsShown::All,
                _ => ReasonsShown::FirstFew("`why all`"),
            };
            explanation::text(explainer, &why, reasons)
        }
        Reply::HistoryExplanation(judgement) => report::history::text(&judgement),
        Reply::Matrix(matrix) => replies::matrix_text(&matrix),
        Reply::States(outcome) => text::final_states_table(&outcome),
        Reply::Example(example) => replies::example_text(&example),
        Reply::Automaton(named, state) => replies::automaton_text(&named, &state),
        Reply::Inspection(named, inspection) => replies::cat_value_text(rest, &named, &inspection),
        Reply::Repairs(explainer, offers) => replies::numbered_repairs(explainer, offers),
        Reply::Drawing(PictureContent::History(judgement)) => {
            picture_format_of_path(Path::new(rest))?.render_history(&judgement)?
        }
        Reply::Drawing(PictureContent::Execution(example, _)) => {
            let (path, shown) = match rest.split_once(' ') {
                Some((path, shown)) => (path, vec![shown.trim().to_owned()]),
                None => (rest, Vec::new()),
            };
            let selection = EdgeSelection {
                replacement_expressions: shown,
                ..EdgeSelection::default()
            };
            picture_format_of_path(Path::new(path))?
                .render_execution(&Picture::from_example(&example, &selection)?)
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_a_terminal_a_foreign_file_is_replaced_only_after_a_yes() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let save = format!("save {}", file.path().display());
        let session = Session::new(None, Default::default(), Default::default()).unwrap();
        let mut shell = Shell::new(session);
        shell.is_interactive = true;
        let mut prompt_after = |line: &str| {
            shell.handle_line(line).unwrap();
            shell.prompt()
        };
        let saved = || std::fs::read_to_string(file.path()).unwrap();

        prompt_after("Thread 1: Wx1");
        assert_eq!(
            [prompt_after(&save), prompt_after("")],
            [CONFIRMATION_PROMPT, PROMPT]
        );
        assert_eq!(saved(), "");
        assert_eq!(
            [prompt_after(&save), prompt_after("y")],
            [CONFIRMATION_PROMPT, PROMPT]
        );
        assert!(saved().contains("Wx1"));
        // After the first save the file is the test's own file, so a second save needs no
        // confirmation.
        assert_eq!(prompt_after(&save), PROMPT);
    }
}
