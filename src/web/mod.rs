//! Serves the explorer as a web page on the loopback interface.
//!
//! `server` admits only the page's own requests. Each open page has a `worker`, which passes a
//! `request` to the page's session and turns the reply into a `view`. The JavaScript in `page/`
//! owns the document and its undo history, displays views, and knows no semantics.

mod worker;

mod guide;
mod request;
mod server;
mod view;

pub(crate) use server::Server;
