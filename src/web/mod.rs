//! The explorer as a page, served on loopback.
//!
//! `server` lets in only the page's own requests. Each open page has a `desk`, which turns a
//! `request` into a command of its session, and the reply into a `view`. The page in `page/` shows
//! views, and knows no semantics.

mod desk;

mod request;
mod server;
mod view;

pub(crate) use server::Server;
