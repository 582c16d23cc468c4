//! Whether a software TM implements a kind of transaction on a model, for every small client.
//!
//! `client` lists the clients, `trial` judges one, `search` goes through them on all cores, and
//! `fences` does that again with safeguards left out.

mod client;
mod fences;
mod search;
mod trial;

pub(crate) use client::{Class, Space};
pub(crate) use fences::{Necessities, Necessity};
pub(crate) use search::{Finding, Progress, Verification, Verifier};
pub(crate) use trial::{Counterexample, Flaw};
