//! Tests the server and the page of `liftmus explore --web`.

mod browser;
mod document;
mod firefox;
mod guards;
mod page;
mod random;
mod server;
mod visit;
