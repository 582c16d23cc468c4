//! `liftmus explore --web`.

mod browser;
mod document;
mod firefox;
mod guards;
mod page;
mod random;
mod server;
mod visit;
