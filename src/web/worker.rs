//! Runs the session of one open page on a thread of its own, so that the session keeps its Z3
//! context between requests.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Serialize;

use super::request::Request;
use super::view::{DocumentInfo, View};
use crate::base::error::{Error, ErrorKind};
use crate::base::limits;
use crate::base::signal::CancellationSignal;
use crate::session::{Command, CommandError, Session};

/// The JSON response to one request from the page.
#[derive(Serialize)]
pub(super) struct Answer {
    #[serde(flatten)]
    view: View,
    /// The model's details and the test's transactions. They are sent only in answer to a `Judge`
    /// request whose model could be loaded.
    state: Option<DocumentInfo>,
}

struct QueuedRequest {
    number: u64,
    request: Request,
    response_sender: Sender<Answer>,
}

/// Which requests have been cancelled. Requests are numbered because a cancellation may arrive
/// before the request that it cancels.
struct Cancellation {
    /// The highest request number that is cancelled. Lower numbers count as cancelled too.
    cancelled_through: u64,
    /// The number of the request that the session started last.
    running_request: u64,
    /// The signal that interrupts the session.
    signal: CancellationSignal,
}

impl Cancellation {
    fn cancel_through(&mut self, number: u64) {
        self.cancelled_through = self.cancelled_through.max(number);
        if self.running_request <= self.cancelled_through {
            self.signal.raise();
        }
    }

    fn start_request(&mut self, number: u64) {
        self.running_request = number;
        self.signal.lower();
        self.cancel_through(self.cancelled_through);
    }
}

fn lock(cancellation: &Mutex<Cancellation>) -> MutexGuard<'_, Cancellation> {
    cancellation.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The handle by which the server gives requests to the session of one page.
pub(super) struct SessionWorker {
    request_sender: Sender<QueuedRequest>,
    cancellation: Arc<Mutex<Cancellation>>,
}

impl SessionWorker {
    pub fn spawn(mut session: Session) -> Result<SessionWorker, Error> {
        let (jobs, waiting) = channel();
        let cancellation = Arc::new(Mutex::new(Cancellation {
            cancelled_through: 0,
            running_request: 0,
            signal: session.make_interruptible(),
        }));
        let shared = Arc::clone(&cancellation);
        std::thread::Builder::new()
            .stack_size(limits::STACK_BYTES)
            .spawn(move || serve_queued_requests(session, &waiting, &shared))
            .map_err(|cause| Error::io("cannot start a thread", &cause))?;
        Ok(SessionWorker {
            request_sender: jobs,
            cancellation,
        })
    }

    /// Cancels any earlier request, runs `request` and waits for the answer. The request is itself
    /// cancelled after `limit`. Returns `None` if the worker thread has ended.
    pub fn run_request(&self, number: u64, request: Request, limit: Duration) -> Option<Answer> {
        self.cancel_through(number.saturating_sub(1));
        let (answer, answered) = channel();
        let job = QueuedRequest {
            number,
            request,
            response_sender: answer,
        };
        self.request_sender.send(job).ok()?;
        answered.recv_timeout(limit).ok().or_else(|| {
            self.cancel_through(number);
            answered.recv().ok()
        })
    }

    /// Cancels every request up to and including `number`, even one that has not arrived yet.
    pub fn cancel_through(&self, number: u64) {
        lock(&self.cancellation).cancel_through(number);
    }
}

fn serve_queued_requests(
    mut session: Session,
    jobs: &Receiver<QueuedRequest>,
    cancellation: &Mutex<Cancellation>,
) {
    for job in jobs {
        lock(cancellation).start_request(job.number);
        let attempt = AssertUnwindSafe(|| answer_request(&mut session, &job.request));
        let answer = catch_unwind(attempt).unwrap_or_else(|_| Answer {
            view: View::from_command_error(
                Error::new(ErrorKind::Internal, "this is a fault in liftmus").into(),
            ),
            state: None,
        });
        // Sending fails if nobody is waiting for the answer, as when the page has been closed.
        let _ = job.response_sender.send(answer);
    }
}

fn answer_request(session: &mut Session, request: &Request) -> Answer {
    match request {
        Request::Judge(document) => {
            let standing = session.open_document(document);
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
                view: view.unwrap_or_else(View::from_command_error),
                state: None,
            }
        }
    }
}
