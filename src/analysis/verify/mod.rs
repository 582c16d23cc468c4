//! Checks, for every small client, whether a software TM implements a kind of transaction on a
//! model.
//!
//! `client` enumerates the clients, `trial` checks one client, `search` checks all clients in
//! parallel, and `fences` repeats the search with some of the implementation's fences and orderings
//! left out.

mod client;
mod fences;
mod search;
mod trial;

pub(crate) use client::{ClientBounds, ClientClass};
pub(crate) use fences::{SafeguardNecessities, SafeguardNecessity};
pub(crate) use search::{KindResult, Verification, VerificationProgress, Verifier};
pub(crate) use trial::{Counterexample, ImplementationFlaw};
