//! Checks, for every small client program, whether a software TM implements a kind of transaction
//! under a memory model.
//!
//! `client` enumerates the programs, `trial` checks one program, `search` checks all programs in
//! parallel, and `fences` repeats the search with some of the STM's fences and orderings left out.

mod client;
mod fences;
mod search;
mod trial;

pub(crate) use client::{ClientBounds, ClientClass};
pub(crate) use fences::{SafeguardNecessities, SafeguardNecessity};
pub(crate) use search::{TransactionKindResult, Verification, VerificationProgress, Verifier};
pub(crate) use trial::{Counterexample, ImplementationFlaw};
