//! Serves HTTP on the loopback interface, to the explorer's page only.
//!
//! Every path starts with a token that cannot be guessed. Another site can still make a browser
//! send requests to this server, so the `Host` and `Origin` headers must also be the server's own.

use std::collections::VecDeque;
use std::io::Read;
use std::net::{Ipv4Addr, TcpListener};
use std::num::NonZeroU16;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use oxhttp::model::header::{CONTENT_TYPE, HOST, ORIGIN};
use oxhttp::model::{Body, HeaderName, HeaderValue, Method, Request, Response, StatusCode};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::guide::{LESSONS, Lesson};
use super::request;
use super::worker::SessionWorker;
use crate::base::error::{Error, ErrorKind};
use crate::base::limits;
use crate::base::source::Source;
use crate::cat::{Builtin, ModelGroup};
use crate::litmus::StmImplementation;
use crate::report::glossary::TERMS;
use crate::session::{Document, Session, gallery};

const SECURITY_HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

macro_rules! page {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("page/", $name)))),*] };
}

const PAGE_FILES: &[(&str, &str)] = page!(
    "index.html",
    "style.css",
    "icon.svg",
    "main.js",
    "client.js",
    "controls.js",
    "document.js",
    "dom.js",
    "editor.js",
    "gallery.js",
    "guide.js",
    "link.js",
    "panels.js",
    "picture.js",
    "storage.js",
    "terms.js",
    "undo.js",
    "zoom.js"
);

pub(crate) struct Server {
    address: String,
    listening: oxhttp::ListeningServer,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct PageId(u64);

#[derive(Default)]
struct OpenPages {
    /// The number of pages that have been opened so far, which is also the latest page's id.
    opened_count: u64,
    /// The worker of each open page, with the most recently used at the back.
    workers: VecDeque<(PageId, Arc<SessionWorker>)>,
}

/// The state that all requests share: the access token, the settings and the open pages.
struct ServerState {
    token: String,
    allowed_hosts: [String; 2],
    /// The session from which each new page's session is forked.
    template_session: Mutex<Session>,
    initial_document: Document,
    /// The time after which a whole request is cancelled.
    request_time_limit: Duration,
    /// The time limit of one search, which the page uses to scale its progress bar.
    search_time_limit: Duration,
    pages: Mutex<OpenPages>,
}

/// The data that a page receives when it opens: its id, its first test and options, and the
/// built-in models, STMs, examples, lessons and glossary.
#[derive(Serialize)]
struct InitialData<'a> {
    page: PageId,
    document: &'a Document,
    /// The time limit of one search, in seconds.
    seconds: f64,
    /// The built-in models, as a list of group names, each with the name and text of every member.
    models: Vec<(&'static str, Vec<(&'static str, String)>)>,
    implementations: Vec<&'static str>,
    gallery: Vec<gallery::Topic>,
    lessons: &'static [Lesson],
    terms: &'static [(&'static str, &'static str)],
}

#[derive(Deserialize)]
struct NumberedRequest {
    page: PageId,
    number: u64,
    /// The request to run. `None` cancels the request that has this number.
    request: Option<request::Request>,
}

fn new_token() -> Result<String, Error> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|cause| {
        Error::new(
            ErrorKind::Io,
            format!("there are no random numbers: {cause}"),
        )
    })?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

impl Server {
    /// Starts the server. Its pages can read only the built-in examples, and the files that
    /// `session` has already read.
    pub fn start(
        session: Session,
        subject: Option<Arc<Source>>,
        port: Option<NonZeroU16>,
    ) -> Result<Server, Error> {
        let subject = subject
            .or_else(gallery::default_example)
            .unwrap_or_default();
        let document = session.document(&subject);
        let built_in = gallery::embedded_sources()
            .into_iter()
            .map(|file| (file.name.clone().into(), file.text.clone()));
        let session = session.without_disk_access(built_in.collect())?;
        let unusable = |cause| Error::io("cannot listen on that port", &cause);
        let port = match port {
            Some(port) => port.get(),
            None => {
                let free =
                    TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).and_then(|free| free.local_addr());
                free.map_err(unusable)?.port()
            }
        };
        let search_time_limit = session.timeout();
        let site = ServerState {
            token: new_token()?,
            allowed_hosts: [
                format!("{}:{port}", Ipv4Addr::LOCALHOST),
                format!("localhost:{port}"),
            ],
            template_session: Mutex::new(session),
            initial_document: document,
            request_time_limit: search_time_limit.max(Duration::from_secs(limits::REQUEST_SECONDS)),
            search_time_limit,
            pages: Mutex::default(),
        };
        let address = format!("http://{}/{}/", site.allowed_hosts[0], site.token);
        let listening = oxhttp::Server::new(move |request| site.respond(request))
            .bind((Ipv4Addr::LOCALHOST, port))
            .with_global_timeout(Duration::from_secs(limits::IDLE_SECONDS))
            .with_max_concurrent_connections(limits::CONNECTIONS)
            .spawn()
            .map_err(unusable)?;
        Ok(Server { address, listening })
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    pub fn wait(self) -> Result<(), Error> {
        self.listening
            .join()
            .map_err(|cause| Error::io("the server", &cause))
    }
}

struct ResponseContent {
    media_type: &'static str,
    text: String,
}

impl ResponseContent {
    fn json(value: &impl Serialize) -> Result<ResponseContent, StatusCode> {
        Ok(ResponseContent {
            media_type: "application/json",
            text: serde_json::to_string(value).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?,
        })
    }

    fn static_file(name: &str) -> Result<ResponseContent, StatusCode> {
        let (_, text) = PAGE_FILES
            .iter()
            .find(|(own, _)| *own == name)
            .ok_or(StatusCode::NOT_FOUND)?;
        let media_type = match name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/javascript; charset=utf-8",
        };
        Ok(ResponseContent {
            media_type,
            text: (*text).into(),
        })
    }
}

fn parse_json_body<T: DeserializeOwned>(request: &mut Request<Body>) -> Result<T, StatusCode> {
    let mut bytes = Vec::new();
    let mut body = request.body_mut().take(limits::REQUEST_BYTES + 1);
    body.read_to_end(&mut bytes)
        .map_err(|_| StatusCode::BAD_REQUEST)?;
    if bytes.len() as u64 > limits::REQUEST_BYTES {
        return Err(StatusCode::PAYLOAD_TOO_LARGE);
    }
    serde_json::from_slice(&bytes).map_err(|_| StatusCode::BAD_REQUEST)
}

/// Compares a guess with the token, in a time that does not reveal how much of the guess is right.
fn equal_in_constant_time(guess: &str, token: &str) -> bool {
    let pairs = guess.bytes().zip(token.bytes());
    guess.len() == token.len() && pairs.fold(0, |differ, (a, b)| differ | (a ^ b)) == 0
}

impl ServerState {
    fn respond(&self, request: &mut Request<Body>) -> Response<Body> {
        let (status, content) = match self.route(request) {
            Ok(content) => (StatusCode::OK, content),
            Err(status) => {
                let text = format!("{status}\n");
                (
                    status,
                    ResponseContent {
                        media_type: "text/plain",
                        text,
                    },
                )
            }
        };
        let mut response = Response::new(Body::from(content.text));
        *response.status_mut() = status;
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(content.media_type));
        for (name, value) in SECURITY_HEADERS {
            headers.insert(
                HeaderName::from_static(name),
                HeaderValue::from_static(value),
            );
        }
        response
    }

    /// Checks a request's `Host`, `Origin` and token. Returns the path after the token, or `None`
    /// if the request must be refused.
    fn authorised_path(&self, request: &Request<Body>) -> Option<String> {
        let header = |name| request.headers().get(name).map(HeaderValue::as_bytes);
        let host = self
            .allowed_hosts
            .iter()
            .find(|own| header(HOST) == Some(own.as_bytes()))?;
        let has_own_origin = match header(ORIGIN) {
            Some(origin) => origin.strip_prefix(b"http://") == Some(host.as_bytes()),
            None => request.method() == Method::GET,
        };
        let (token, path) = request.uri().path().strip_prefix('/')?.split_once('/')?;
        (has_own_origin && equal_in_constant_time(token, &self.token)).then(|| path.into())
    }

    fn route(&self, request: &mut Request<Body>) -> Result<ResponseContent, StatusCode> {
        let path = self.authorised_path(request).ok_or(StatusCode::FORBIDDEN)?;
        match (request.method().clone(), path.as_str()) {
            (Method::GET, "") => ResponseContent::static_file("index.html"),
            (Method::GET, name) => ResponseContent::static_file(name),
            (Method::POST, "open") => self.open_page(),
            (Method::POST, "ask") => self.forward_to_worker(parse_json_body(request)?),
            _ => Err(StatusCode::NOT_FOUND),
        }
    }

    fn open_page(&self) -> Result<ResponseContent, StatusCode> {
        let session = self
            .template_session
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .fork();
        let worker = SessionWorker::spawn(session).map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
        let mut pages = self.pages.lock().unwrap_or_else(PoisonError::into_inner);
        pages.opened_count += 1;
        let page = PageId(pages.opened_count);
        pages.workers.push_back((page, Arc::new(worker)));
        if pages.workers.len() > limits::BROWSER_SESSIONS
            && let Some((_, oldest)) = pages.workers.pop_front()
        {
            oldest.cancel_through(u64::MAX);
        }
        let model = |builtin: Builtin| (builtin.name(), builtin.file().source.text.clone());
        let group = |group: ModelGroup| (group.name(), group.members().map(model).collect());
        ResponseContent::json(&InitialData {
            page,
            document: &self.initial_document,
            seconds: self.search_time_limit.as_secs_f64(),
            models: ModelGroup::ALL.into_iter().map(group).collect(),
            implementations: StmImplementation::built_in_names().collect(),
            gallery: gallery::topics(),
            lessons: LESSONS,
            terms: TERMS,
        })
    }

    fn worker(&self, page: PageId) -> Option<Arc<SessionWorker>> {
        let workers = &mut self
            .pages
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .workers;
        let (_, worker) = workers.remove(workers.iter().position(|(own, _)| *own == page)?)?;
        workers.push_back((page, worker.clone()));
        Some(worker)
    }

    fn forward_to_worker(&self, numbered: NumberedRequest) -> Result<ResponseContent, StatusCode> {
        let worker = self.worker(numbered.page).ok_or(StatusCode::GONE)?;
        let Some(request) = numbered.request else {
            worker.cancel_through(numbered.number);
            return ResponseContent::json(&());
        };
        let answer = worker.run_request(numbered.number, request, self.request_time_limit);
        ResponseContent::json(&answer.ok_or(StatusCode::GONE)?)
    }
}
