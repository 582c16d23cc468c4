//! Tries a TM implementation on every client within given bounds, smallest first.
//!
//! Clients are tried in parallel, but the reported failure is always the first in their order, so
//! the result does not depend on the number of cores.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use rayon::prelude::*;

use super::client::{Client, ClientBounds, ClientClass};
use super::trial::{ClientTrial, Counterexample, Interruption, TrialResult};
use crate::api::{Model, Options, Outcome, Test, Verdict, run};
use crate::base::deadline::Stop;
use crate::base::error::Error;
use crate::execution::Kind;
use crate::litmus::{Compilation, Implementation, Safeguard};

/// A progress report of a verification: `done` of the `clients` of one class and size have been
/// started.
#[derive(Clone, Copy)]
pub(crate) struct VerificationProgress {
    pub class: ClientClass,
    pub accesses: usize,
    pub done: usize,
    pub clients: usize,
}

/// The parameters for verifying a TM implementation on a memory model.
pub(crate) struct Verifier<'v> {
    pub implementation: &'v Implementation,
    pub model: &'v Model,
    pub space: ClientBounds,
    pub classes: &'v [ClientClass],
    pub kinds: &'v [Kind],
    /// The time limit for each run of a single client.
    pub timeout: Option<Duration>,
    /// How many loop iterations are allowed beyond one for each writing transaction of another
    /// thread.
    pub extra_iterations: u32,
    pub progress: &'v (dyn Fn(VerificationProgress) + Sync),
}

/// The result of verifying an implementation for one kind of transaction on one class of clients.
#[derive(Clone, Debug)]
pub(crate) enum KindResult {
    /// All `clients` passed. If `is_bounded` is set, the loop bound cut some of their paths.
    Holds {
        clients: usize,
        is_bounded: bool,
    },
    Fails(Counterexample),
    Unknown(Stop),
    /// The kind was not tried on this class, because an earlier class failed or had no answer.
    NotTried,
}

/// The results of verifying a TM implementation on a memory model.
pub(crate) struct Verification {
    pub implementation: Implementation,
    pub model: Model,
    pub space: ClientBounds,
    /// The result for each class of client and kind of transaction, ordered by class and then by
    /// kind.
    pub findings: Vec<(ClientClass, Kind, KindResult)>,
    /// Whether a transaction that runs alone can commit. If it cannot, passing the checks means
    /// little.
    pub can_commit: bool,
    /// Warnings about likely mistakes in the implementation's source.
    pub warnings: Vec<String>,
}

impl Verification {
    /// Returns whether the implementation passed for `kind` on every requested class, or `None` if
    /// unknown.
    pub fn implements(&self, kind: Kind) -> Option<bool> {
        let mut own = self
            .findings
            .iter()
            .filter(|(_, own, _)| *own == kind)
            .map(|(.., finding)| finding);
        match own.find(|finding| !matches!(finding, KindResult::Holds { .. })) {
            None => Some(true),
            Some(KindResult::Fails(_)) => Some(false),
            Some(_) => None,
        }
    }

    pub fn implements_some_kind(&self) -> Option<bool> {
        let answers: Vec<_> = self
            .findings
            .iter()
            .map(|&(_, kind, _)| self.implements(kind))
            .collect();
        if answers.contains(&Some(true)) {
            Some(true)
        } else {
            (!answers.contains(&None)).then_some(false)
        }
    }
}

/// The clients of one size and class, with the position from which the search continues.
pub(super) struct ClientBatch {
    class: ClientClass,
    clients: Vec<Client>,
    next_client: usize,
}

impl Verifier<'_> {
    /// Prepares a check of `client` on the implementation without its `omitted` fences and
    /// orderings.
    pub(super) fn trial<'t>(
        &'t self,
        client: &'t Client,
        omitted: &[Safeguard],
    ) -> ClientTrial<'t> {
        ClientTrial {
            client,
            model: self.model,
            compilation: Compilation {
                omitted: omitted.to_vec(),
                is_linted: false,
                ..Compilation::new(self.implementation.clone())
            },
            timeout: self.timeout,
            extra_iterations: self.extra_iterations,
        }
    }

    pub(super) fn client_batches(&self, class: ClientClass) -> impl Iterator<Item = ClientBatch> {
        (1..=self.space.accesses).map(move |size| ClientBatch {
            class,
            clients: self.space.clients(class, size),
            next_client: 0,
        })
    }

    /// Runs `examine` in parallel on the remaining clients of `batch`, and returns the first `Some`
    /// or error in the clients' order. The next call continues after that client.
    pub(super) fn find_first_client<T: Send>(
        &self,
        batch: &mut ClientBatch,
        examine: impl Fn(&Client) -> Result<Option<T>, Interruption> + Sync,
    ) -> Result<Option<T>, Interruption> {
        let cursor = AtomicUsize::new(batch.next_client);
        let is_found = AtomicBool::new(false);
        // Workers take clients in order, so every client before a hit gets finished, and few after
        // it start.
        let work = |_| {
            while !is_found.load(Relaxed) {
                let done = cursor.fetch_add(1, Relaxed);
                let client = batch.clients.get(done)?;
                (self.progress)(VerificationProgress {
                    class: batch.class,
                    accesses: client.access_count(),
                    done,
                    clients: batch.clients.len(),
                });
                if let Some(found) = examine(client).transpose() {
                    is_found.store(true, Relaxed);
                    return Some((done, found));
                }
            }
            None
        };
        let workers = (0..rayon::current_num_threads()).into_par_iter();
        let Some((index, found)) = workers.filter_map(work).min_by_key(|&(index, _)| index) else {
            return Ok(None);
        };
        batch.next_client = index + 1;
        found.map(Some)
    }

    pub fn verify(&self) -> Result<Verification, Error> {
        let alone = self.run_single_transaction()?;
        let mut findings = Vec::new();
        let mut remaining = self.kinds.to_vec();
        for &class in self.classes {
            let own = self.verify_class(class, &mut remaining)?;
            for &kind in self.kinds {
                let finding = own.iter().find(|(other, _)| *other == kind);
                findings.push((
                    class,
                    kind,
                    finding.map_or(KindResult::NotTried, |(_, finding)| finding.clone()),
                ));
            }
        }
        Ok(Verification {
            implementation: self.implementation.clone(),
            model: self.model.clone(),
            space: self.space,
            findings,
            can_commit: alone.verdict() != Verdict::Forbidden,
            warnings: alone.warnings().map(String::from).collect(),
        })
    }

    /// Runs a client with a single transaction, and asks whether that transaction can commit.
    fn run_single_transaction(&self) -> Result<Outcome, Error> {
        let test = Test::parse("TM client\nP0 { atomic A { *x += 1; } }\nexists (committed(A))")?;
        let using = Some(Compilation::new(self.implementation.clone()));
        let options = Options {
            compilation: using,
            timeout: self.timeout,
            ..Options::new()
        };
        run(&test, self.model, &options).map_err(|error| error.with_help("the client is <Rx Wx>"))
    }

    /// Checks every client of `class`, and returns a result for each of the `remaining` kinds. Only
    /// the kinds that hold stay in `remaining`.
    fn verify_class(
        &self,
        class: ClientClass,
        remaining: &mut Vec<Kind>,
    ) -> Result<Vec<(Kind, KindResult)>, Error> {
        let mut findings = Vec::new();
        let is_bounded = AtomicBool::new(false);
        let mut clients = 0;
        for mut batch in self.client_batches(class) {
            clients += batch.clients.len();
            while !remaining.is_empty() {
                let failures = match self.find_first_client(&mut batch, |client| {
                    self.failing_kinds(client, remaining, &is_bounded)
                }) {
                    Ok(None) => break,
                    Ok(Some(failures)) => failures,
                    Err(Interruption::Stop(stop)) => remaining
                        .iter()
                        .map(|&kind| (kind, KindResult::Unknown(stop.clone())))
                        .collect(),
                    Err(Interruption::Error(error)) => return Err(error),
                };
                remaining.retain(|&kind| failures.iter().all(|&(failed, _)| failed != kind));
                findings.extend(failures);
            }
            if remaining.is_empty() {
                break;
            }
        }
        let is_bounded = is_bounded.into_inner();
        findings.extend(remaining.iter().map(|&kind| {
            (
                kind,
                KindResult::Holds {
                    clients,
                    is_bounded,
                },
            )
        }));
        Ok(findings)
    }

    /// Returns a counterexample for each of `kinds` that `client` fails for, or `None` if it passes
    /// for all.
    fn failing_kinds(
        &self,
        client: &Client,
        kinds: &[Kind],
        is_bounded: &AtomicBool,
    ) -> Result<Option<Vec<(Kind, KindResult)>>, Interruption> {
        let trial = self.trial(client, &[]);
        let result = trial.check(kinds)?;
        if result != TrialResult::Fails {
            is_bounded.fetch_or(result == TrialResult::PassesBounded, Relaxed);
            return Ok(None);
        }
        let mut failures = Vec::new();
        for &kind in kinds {
            let result = trial.check(&[kind])?;
            is_bounded.fetch_or(result == TrialResult::PassesBounded, Relaxed);
            if result == TrialResult::Fails {
                failures.push((kind, KindResult::Fails(trial.explain_failure(kind)?)));
            }
        }
        Ok(Some(failures))
    }
}
