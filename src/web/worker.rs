//! Runs the session of one open page on a thread of its own, so that the session keeps its Z3
//! context between requests.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use serde::Serialize;

use super::request::Request;
use super::view::{DocumentInfo, View};
use crate::base::error::{Error, ErrorKind};
use crate::base::limits;
use crate::base::signal::Signal;
use crate::session::{Command, CommandError, Session};

/// The JSON response to one request from the page.
#[derive(Serialize)]
pub(super) struct Answer {
    #[serde(flatten)]
    view: View,
    /// The model's details and the test's transactions. They are sent only in answer to a document
    /// whose model could be loaded.
    state: Option<DocumentInfo>,
}

struct Job {
    request: Request,
    signal: Signal,
    answer: Sender<Answer>,
}

/// The running request, and how far the page has cancelled. Requests are numbered because a
/// cancellation may arrive before the request that it cancels.
#[derive(Default)]
struct CancellationState {
    /// The highest request number that the page has cancelled. Lower numbers count as cancelled
    /// too.
    stopped_through: u64,
    /// The number of the latest request, and the signal that cancels it.
    running: Option<(u64, Signal)>,
}

pub(super) struct SessionWorker {
    jobs: Sender<Job>,
    cancellation: Mutex<CancellationState>,
}

impl SessionWorker {
    pub fn open(session: Session) -> Result<SessionWorker, Error> {
        let (jobs, waiting) = channel();
        std::thread::Builder::new()
            .stack_size(limits::STACK_BYTES)
            .spawn(move || run_jobs(session, &waiting))
            .map_err(|cause| Error::io("cannot start a thread", &cause))?;
        Ok(SessionWorker {
            jobs,
            cancellation: Mutex::default(),
        })
    }

    /// Cancels any earlier request, runs `request` and waits for the answer. The request is itself
    /// cancelled after `limit`. Returns `None` if the worker thread has ended.
    pub fn ask(&self, number: u64, request: Request, limit: Duration) -> Option<Answer> {
        let signal = Signal::default();
        let (answer, answered) = channel();
        let mut cancellation = self
            .cancellation
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if number <= cancellation.stopped_through {
            signal.raise();
        }
        if let Some((_, earlier)) = cancellation.running.replace((number, signal.clone())) {
            earlier.raise();
        }
        let job = Job {
            request,
            signal: signal.clone(),
            answer,
        };
        self.jobs.send(job).ok()?;
        drop(cancellation);
        answered.recv_timeout(limit).ok().or_else(|| {
            signal.raise();
            answered.recv().ok()
        })
    }

    /// Cancels every request up to and including `number`, even one that has not arrived yet.
    pub fn stop(&self, number: u64) {
        let mut cancellation = self
            .cancellation
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        cancellation.stopped_through = cancellation.stopped_through.max(number);
        if let Some((_, signal)) = cancellation
            .running
            .as_ref()
            .filter(|(own, _)| *own <= number)
        {
            signal.raise();
        }
    }
}

fn run_jobs(mut session: Session, jobs: &Receiver<Job>) {
    for job in jobs {
        let attempt = AssertUnwindSafe(|| answer(&mut session, &job.request));
        let answer = job
            .signal
            .heed(|| catch_unwind(attempt))
            .unwrap_or_else(|_| Answer {
                view: View::refusal(
                    Error::new(ErrorKind::Internal, "this is a fault in liftmus").into(),
                ),
                state: None,
            });
        // Sending fails if nobody is waiting for the answer, as when the page has been closed.
        let _ = job.answer.send(answer);
    }
}

fn answer(session: &mut Session, request: &Request) -> Answer {
    match request {
        Request::Judge(document) => {
            let standing = session.open(document);
            let has_model = match &standing {
                Ok(_) => true,
                Err(objections) => {
                    objections.model.is_none()
                        && (document.names_a_model() || objections.test.is_none())
                }
            };
            Answer {
                view: standing.map_or_else(View::from_document_errors, View::from_verdict),
                state: has_model.then(|| DocumentInfo::new(session).ok()).flatten(),
            }
        }
        Request::Ask(page_question) => {
            let view = page_question
                .question()
                .map_err(CommandError::from)
                .and_then(|question| {
                    let reply = session.execute(Command::Ask(question))?;
                    Ok(View::from_reply(reply, page_question)?)
                });
            Answer {
                view: view.unwrap_or_else(View::refusal),
                state: None,
            }
        }
    }
}
