//! The explorer as a page, served on loopback.
//!
//! `server` lets in only the page's own requests. Each open page has a `desk`, which puts a
//! `request` to its session, and makes a `view` of the reply. The page in `page/` owns the document
//! and its undo, shows views, and knows no semantics.

mod worker;

mod guide;
mod request;
mod server;
mod view;

pub(crate) use server::Server;
