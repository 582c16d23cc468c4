//! Executes commands on an explorer session, and keeps its undo history and cached results.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::browser::ExampleBrowser;
use super::setup::{DEFAULT_TIMEOUT, LoadedTestOrHistory, Setup};
use super::{
    AxiomState, CatExpressionValue, Change, Command, CommandError, CurrentVerdict, Document,
    DocumentErrors, ExampleChoice, PictureContent, Question, Reply, StepDirection, VerdictMatrix,
};
use crate::analysis::explain::Explainer;
use crate::analysis::judgement::{CriterionResult, HistoryChecker, HistoryResults};
use crate::api::{Model, Options, Outcome, check_skipped_axioms_exist, run};
use crate::base::deadline::StopReason;
use crate::base::error::Error;
use crate::base::files::{FileSystem, FileTexts};
use crate::base::signal::CancellationSignal;
use crate::base::source::Source;
use crate::cat::Settings;
use crate::history::{Criterion, History};

/// The most changes that can be undone.
const MAX_UNDO_STEPS: usize = 500;

/// The results that have been computed for the session's current test, model and options. Any
/// change to those discards the results.
#[derive(Default)]
struct ResultCache {
    /// The verdict and example executions of the loaded test, or `None` if no test is loaded.
    verdict_browser: Option<ExampleBrowser>,
    /// The executions that end in a final state that the user picked, while the user is browsing
    /// those executions.
    final_state_browser: Option<ExampleBrowser>,
    /// The results of the correctness criteria checked so far, if a history is loaded.
    criterion_results: Vec<CriterionResult>,
}

/// An explorer session: the current test or history, model and options, with undo history and
/// cached results.
pub(crate) struct Session {
    setup: Setup,
    undo_stack: Vec<Setup>,
    /// The session states that `redo` can restore, with the most recently undone state last.
    redo_stack: Vec<Setup>,
    cache: ResultCache,
    /// The files that a test or model from the web page may include, besides those that the page
    /// sends.
    includable_files: Arc<FileTexts>,
}

impl Session {
    /// Starts a session with no test or history loaded. If `model` is `None`, each test is run
    /// under the model of its architecture.
    pub fn new(model: Option<&str>, settings: Settings, options: Options) -> Result<Self, Error> {
        Setup::new(model, settings, options).map(Self::from_setup)
    }

    fn from_setup(setup: Setup) -> Self {
        Self {
            setup,
            undo_stack: Vec::new(),
            redo_stack: Vec::new(),
            cache: ResultCache::default(),
            includable_files: Arc::default(),
        }
    }

    /// Returns a new session with the same test, model and options, but with no cached results and
    /// no undo history.
    pub fn fork(&self) -> Self {
        Self {
            includable_files: Arc::clone(&self.includable_files),
            ..Self::from_setup(self.setup.clone())
        }
    }

    /// Returns a session with the same engine and time limit that cannot read the disk. It can read
    /// only the files in `built_in`, and those that this session has already read.
    pub fn without_disk_access(&self, built_in: FileTexts) -> Result<Self, Error> {
        let mut texts = built_in;
        texts.extend(self.setup.settings.file_system.files_read());
        let includable_files = Arc::new(texts);
        let settings = Settings {
            file_system: FileSystem::InMemory(vec![Arc::clone(&includable_files)]),
            ..Settings::default()
        };
        let mut options = Options::new().engine(self.setup.options.engine);
        options.timeout = self.setup.options.timeout;
        Ok(Self {
            includable_files,
            ..Self::new(None, settings, options)?
        })
    }

    /// Makes all later commands interruptible, and returns the signal that interrupts them. The
    /// caller must reset the signal before each command.
    pub fn make_interruptible(&mut self) -> CancellationSignal {
        let signal = CancellationSignal::default();
        self.setup.options.cancellation = Some(signal.clone());
        signal
    }

    /// Executes `command`. A change that is refused leaves the session as it was.
    pub fn execute(&mut self, command: Command) -> Result<Reply<'_>, CommandError> {
        match command {
            Command::Change(change) => self.apply_change(change)?,

            Command::Repair(number) => {
                let repair = change_applying_repair(&mut self.cache, &self.setup, number)?;
                self.apply_change(repair)?
            }
            Command::Undo => {
                let none = || CommandError::usage("there is nothing to undo");
                let setup = self.undo_stack.pop().ok_or_else(none)?;
                self.redo_stack
                    .push(std::mem::replace(&mut self.setup, setup));
                self.cache = ResultCache::default();
                self.cache.verdict_browser = run_test_for_browser(&self.setup)?;
            }
            Command::Redo => {
                let none = || CommandError::usage("there is nothing to redo");
                let setup = self.redo_stack.pop().ok_or_else(none)?;
                self.undo_stack
                    .push(std::mem::replace(&mut self.setup, setup));
                self.cache = ResultCache::default();
                self.cache.verdict_browser = run_test_for_browser(&self.setup)?;
            }
            Command::Ask(question) => return self.answer(question),
        }
        Ok(Reply::Verdict(self.current_verdict()?))
    }

    /// Replaces the session's test, model and options with those of `document`, even if the
    /// document has errors and so gives no verdict. The replacement cannot be undone.
    pub fn open_document(
        &mut self,
        document: &Document,
    ) -> Result<CurrentVerdict<'_>, DocumentErrors> {
        self.cache = ResultCache::default();
        document.apply_to(&mut self.setup, &self.includable_files)?;
        let model_file = self
            .setup
            .model
            .as_ref()
            .map(|model| model.source().name.clone());
        let classify_error = |error: Error| match error.file() {
            Some(file) if Some(file) == model_file.as_deref() => DocumentErrors {
                model: Some(error),
                test: None,
            },
            _ => DocumentErrors {
                test: Some(error),
                model: None,
            },
        };
        self.cache.verdict_browser = run_test_for_browser(&self.setup).map_err(classify_error)?;
        self.current_verdict().map_err(classify_error)
    }

    /// Returns a serializable document with the current model and options, the test or history
    /// `subject`, and the files that were read for either.
    pub fn document(&self, subject: &Arc<Source>) -> Document {
        // Parsing the test records the files that it includes, even if the parse then fails.
        let _ = self.setup.clone().parse_test_or_history(subject);
        Document::of(
            &self.setup,
            subject,
            self.setup.settings.file_system.files_read(),
        )
    }

    fn apply_change(&mut self, change: Change) -> Result<(), CommandError> {
        let mut setup = self.setup.clone();
        setup.apply_change(change)?;
        self.cache = ResultCache {
            verdict_browser: run_test_for_browser(&setup)?,
            ..ResultCache::default()
        };
        if self.undo_stack.len() == MAX_UNDO_STEPS {
            self.undo_stack.remove(0);
        }
        self.undo_stack
            .push(std::mem::replace(&mut self.setup, setup));
        self.redo_stack.clear();
        Ok(())
    }

    /// Returns the text that the test or history would have after `change`, without making the
    /// change.
    fn source_text_after_change(&self, change: Change) -> Result<String, CommandError> {
        let mut setup = self.setup.clone();
        setup.apply_change(change)?;
        setup.source_text()
    }

    pub fn timeout(&self) -> Duration {
        self.setup.options.timeout.unwrap_or(DEFAULT_TIMEOUT)
    }

    /// Returns the path that the test or history was loaded from or last saved to.
    pub fn file(&self) -> Option<&Path> {
        self.setup.file.as_deref()
    }

    pub fn set_saved_path(&mut self, file: Option<PathBuf>) {
        self.setup.file = file;
    }

    pub fn is_history_loaded(&self) -> bool {
        matches!(self.setup.test_or_history, LoadedTestOrHistory::History(_))
    }

    pub fn model(&self) -> Result<Model, Error> {
        self.setup.model()
    }

    pub fn axioms(&self) -> Result<Vec<AxiomState>, Error> {
        self.setup.axioms()
    }

    pub fn transaction_names(&self) -> Vec<String> {
        self.setup.transaction_names()
    }

    fn current_verdict(&mut self) -> Result<CurrentVerdict<'_>, Error> {
        Ok(
            match (&self.setup.test_or_history, &self.cache.verdict_browser) {
                (LoadedTestOrHistory::History(history), _) => {
                    CurrentVerdict::History(check_history_cached(
                        history,
                        None,
                        &self.setup,
                        &mut self.cache.criterion_results,
                    )?)
                }
                (_, Some(browser)) => CurrentVerdict::Test(&browser.explainer),
                (_, None) => CurrentVerdict::NoSubject {
                    model: self.setup.model()?.name().into(),
                },
            },
        )
    }

    fn answer(&mut self, question: Question) -> Result<Reply<'_>, CommandError> {
        let setup = &self.setup;
        Ok(match (question, &setup.test_or_history) {
            (Question::Text, _) => Reply::Text(setup.source_text()?),
            (Question::TextAfter(change), _) => Reply::Text(self.source_text_after_change(change)?),
            (Question::RepairedText(number), _) => {
                let repair = change_applying_repair(&mut self.cache, setup, number)?;
                Reply::Text(self.source_text_after_change(repair)?)
            }
            (Question::Axioms, _) => Reply::Axioms(setup.axioms()?),
            (Question::Why(only), LoadedTestOrHistory::History(history)) => {
                Reply::HistoryExplanation(check_history_cached(
                    history,
                    only,
                    setup,
                    &mut self.cache.criterion_results,
                )?)
            }
            (Question::Matrix, LoadedTestOrHistory::History(history)) => {
                let judgement =
                    check_history_cached(history, None, setup, &mut self.cache.criterion_results)?;
                Reply::Verdict(CurrentVerdict::History(judgement))
            }
            (Question::Drawing(only), LoadedTestOrHistory::History(history)) => {
                let judgement =
                    check_history_cached(history, only, setup, &mut self.cache.criterion_results)?;
                Reply::Drawing(PictureContent::History(judgement))
            }
            (Question::Matrix, _) => Reply::Matrix(VerdictMatrix::of(
                setup.test()?,
                setup.model()?,
                &setup.options,
            )?),
            (Question::States, _) => Reply::States(Box::new(run_enumerating_final_states(setup)?)),
            (Question::FinalState(number), _) => {
                self.cache.final_state_browser = match number {
                    Some(number) => Some(final_state_browser(
                        browser_with_fresh_deadline(&mut self.cache.verdict_browser, setup)?,
                        number,
                        setup,
                    )?),
                    None => None,
                };
                Reply::Example(
                    self.cache
                        .active_browser(setup)?
                        .select_example(ExampleChoice::Current)?,
                )
            }
            (Question::Repairs, _) => {
                let (explainer, suggestions) =
                    browser_with_fresh_deadline(&mut self.cache.verdict_browser, setup)?
                        .suggestions()?;
                Reply::Repairs(explainer, suggestions)
            }
            (Question::Why(_), _) => {
                let browser = browser_with_fresh_deadline(&mut self.cache.verdict_browser, setup)?;
                Reply::Explanation(&browser.explainer, browser.explanation())
            }
            (Question::Example(pick), _) => {
                Reply::Example(self.cache.active_browser(setup)?.select_example(pick)?)
            }
            (Question::Step(direction), _) => {
                let (named, state) = self.cache.active_browser(setup)?.step_replay(direction)?;
                Reply::Automaton(named, state)
            }
            (Question::Inspect(expression), _) => {
                let example = self
                    .cache
                    .active_browser(setup)?
                    .select_example(ExampleChoice::Current)?;
                let inspection = CatExpressionValue::of(
                    &expression,
                    &example.named_execution,
                    example.illegality_reason,
                )?;
                Reply::Inspection(example.named_execution, inspection)
            }
            (Question::Drawing(_), _) => {
                let example = self
                    .cache
                    .active_browser(setup)?
                    .select_example(ExampleChoice::Current)?;
                Reply::Drawing(PictureContent::Execution(example, None))
            }
            (Question::DrawingOfRun(steps), _) => {
                let browser = self.cache.active_browser(setup)?;
                let automaton = browser
                    .step_replay(StepDirection::To(steps))
                    .ok()
                    .map(|(_, state)| state);
                Reply::Drawing(PictureContent::Execution(
                    browser.select_example(ExampleChoice::Current)?,
                    automaton,
                ))
            }
        })
    }
}

/// Runs the test in `setup` and returns a browser for its example executions, or `None` if no test
/// is loaded.
fn run_test_for_browser(setup: &Setup) -> Result<Option<ExampleBrowser>, Error> {
    let model = setup.model()?;
    let LoadedTestOrHistory::Test(test) = &setup.test_or_history else {
        return Ok(None);
    };
    check_skipped_axioms_exist(std::slice::from_ref(&model))?;
    let explainer = Explainer::new(test, &model, &setup.options)?;
    Ok(Some(ExampleBrowser::new(explainer)))
}

/// Returns the current test's example browser with its deadline reset, so that each question gets
/// the whole time limit. Fails if no test is loaded.
fn browser_with_fresh_deadline<'t>(
    browser: &'t mut Option<ExampleBrowser>,
    setup: &Setup,
) -> Result<&'t mut ExampleBrowser, CommandError> {
    setup.test()?;
    let browser = browser.as_mut().ok_or(CommandError::NoTest)?;
    browser.explainer.reset_deadline();
    Ok(browser)
}

impl ResultCache {
    /// Returns the example executions that the user is browsing: those of a picked final state if
    /// there is one, and otherwise those of the test's verdict.
    fn active_browser(&mut self, setup: &Setup) -> Result<&mut ExampleBrowser, CommandError> {
        match self.final_state_browser {
            Some(_) => browser_with_fresh_deadline(&mut self.final_state_browser, setup),
            None => browser_with_fresh_deadline(&mut self.verdict_browser, setup),
        }
    }
}

/// Returns the change that applies the repair with this `number`, counted from 1.
fn change_applying_repair(
    cache: &mut ResultCache,
    setup: &Setup,
    number: usize,
) -> Result<Change, CommandError> {
    let (_, suggestions) =
        browser_with_fresh_deadline(&mut cache.verdict_browser, setup)?.suggestions()?;
    let rewrite = match number
        .checked_sub(1)
        .and_then(|index| suggestions.repaired_tests.get(index))
    {
        Some(Some(rewrite)) => rewrite.clone(),
        Some(None) => return Err(CommandError::usage("that repair has to be made by hand")),
        None => return Err(CommandError::usage(format!("there is no repair {number}"))),
    };
    Ok(Change::Batch(vec![
        Change::Text(rewrite.text),
        Change::Kinds(rewrite.kinds),
    ]))
}

/// Returns a browser for the executions that end in the final state `number`, counted from 1.
fn final_state_browser(
    verdict_browser: &ExampleBrowser,
    number: usize,
    setup: &Setup,
) -> Result<ExampleBrowser, CommandError> {
    let outcome = run_enumerating_final_states(setup)?;
    let state = number
        .checked_sub(1)
        .and_then(|index| outcome.states()?.get(index));
    let state =
        state.ok_or_else(|| CommandError::usage(format!("there is no final state {number}")))?;
    let mut browser = ExampleBrowser::new(verdict_browser.explainer.for_final_state(state)?);
    browser.selected_final_state = Some(state.to_string());
    Ok(browser)
}

fn run_enumerating_final_states(setup: &Setup) -> Result<Outcome, CommandError> {
    let options = setup.options.clone().states(true);
    let outcome = run(setup.test()?, &setup.model()?, &options)?;
    match outcome.answer.stop_reason {
        Some(stop) => Err(stop.into()),
        None => Ok(outcome),
    }
}

/// Checks `history` against the criterion `only`, or against all criteria. `known` caches the
/// results, so that each criterion is checked once.
fn check_history_cached<'h>(
    history: &'h History,
    only: Option<Criterion>,
    setup: &Setup,
    known: &mut Vec<CriterionResult>,
) -> Result<HistoryResults<'h>, Error> {
    let model = setup.model()?;
    known.retain(|judged| !matches!(judged.verdict, Err(StopReason::Cancelled)));
    let mut verdict = |&criterion: &Criterion| {
        if let Some(judged) = known.iter().find(|judged| judged.criterion == criterion) {
            return judged.clone();
        }
        // Unless the user has set a time limit, criteria that run the history under a memory model
        // keep their own, shorter default limit.
        let is_set =
            |&limit: &Duration| limit != DEFAULT_TIMEOUT || !criterion.needs_memory_model();
        let checker = HistoryChecker {
            model: &model,
            timeout: setup.options.timeout.filter(is_set),
            cancellation: setup.options.cancellation.as_ref(),
            always_finds_needless_aborts: false,
        };
        let judged = checker.check_criterion(history, criterion);
        known.push(judged.clone());
        judged
    };
    let criteria = only.map_or_else(|| history.default_criteria(), |only| vec![only]);
    let criteria = criteria.iter().map(&mut verdict).collect();
    Ok(HistoryResults {
        history,
        model,
        criteria,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::Verdict;
    use crate::execution::Kind;

    fn verdict_after(session: &mut Session, command: Command) -> Option<Verdict> {
        match session.execute(command).ok()? {
            Reply::Verdict(CurrentVerdict::Test(explainer)) => Some(explainer.outcome.verdict()),
            _ => panic!("a change is answered with the verdict"),
        }
    }

    #[test]
    fn undo_passes_over_a_change_that_was_refused() {
        let thread = |number, code: &str| {
            Command::Change(Change::Thread {
                number,
                code: code.into(),
            })
        };
        let mut session = Session::new(Some("tso"), Settings::default(), Options::new()).unwrap();
        let script = [
            (thread(1, "< Wx1 Wx2 >"), Some(Verdict::Allowed)),
            (thread(2, "Rx1"), Some(Verdict::Forbidden)),
            (
                Command::Change(Change::EveryKind(Kind::Relaxed)),
                Some(Verdict::Allowed),
            ),
            (thread(2, "Qx1"), None),
            (Command::Undo, Some(Verdict::Forbidden)),
            (Command::Redo, Some(Verdict::Allowed)),
            (Command::Redo, None),
            (Command::Undo, Some(Verdict::Forbidden)),
            (thread(2, "Rx2"), Some(Verdict::Allowed)),
            (Command::Redo, None),
        ];
        for (command, expected) in script {
            assert_eq!(verdict_after(&mut session, command), expected);
        }
    }
}
