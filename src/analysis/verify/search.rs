//! Checks an STM on every client program within given size bounds, smallest first.
//!
//! Programs are checked in parallel, but the reported failure is always the first in their order,
//! so the result does not depend on the number of cores.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use rayon::prelude::*;

use super::client::{Client, ClientBounds, ClientClass};
use super::trial::{ClientTrial, Counterexample, Interruption, TrialResult};
use crate::api::{Model, Options, Outcome, Test, Verdict, run};
use crate::base::deadline::StopReason;
use crate::base::error::Error;
use crate::execution::Kind;
use crate::litmus::{FenceOrOrdering, StmCompileOptions, StmImplementation};

/// A progress report of an STM's verification. Of the `clients` programs that have this class and
/// number of accesses, `done` have been started.
#[derive(Clone, Copy)]
pub(crate) struct VerificationProgress {
    pub class: ClientClass,
    pub access_count: usize,
    pub started_clients: usize,
    pub total_clients: usize,
}

/// The parameters for verifying a TM implementation on a memory model.
pub(crate) struct Verifier<'v> {
    pub implementation: &'v StmImplementation,
    pub model: &'v Model,
    pub client_bounds: ClientBounds,
    pub classes: &'v [ClientClass],
    pub kinds: &'v [Kind],
    /// The time limit for each run of a single client program.
    pub timeout: Option<Duration>,
    /// How many iterations a loop of the STM may take beyond the base bound, which is one for each
    /// writing transaction in the other threads.
    pub extra_loop_iterations: u32,
    pub progress: &'v (dyn Fn(VerificationProgress) + Sync),
}

/// The result of verifying an STM for one kind of transaction on one class of client programs.
#[derive(Clone, Debug)]
pub(crate) enum TransactionKindResult {
    /// The STM passed on all client programs, of which there were `clients`. If `is_bounded` is
    /// set, the loop bound cut off some of their executions.
    Holds {
        clients: usize,
        is_bounded: bool,
    },
    Fails(Counterexample),
    Unknown(StopReason),
    /// The transaction kind was not checked on this class of client programs, because an earlier
    /// class failed or had no answer.
    NotTried,
}

/// The results of verifying a TM implementation on a memory model.
pub(crate) struct Verification {
    pub implementation: StmImplementation,
    pub model: Model,
    pub client_bounds: ClientBounds,
    /// The result for each class of client program and kind of transaction, ordered by class and
    /// then by kind.
    pub kind_results: Vec<(ClientClass, Kind, TransactionKindResult)>,
    /// Whether the STM can commit a transaction that runs alone. An STM that always aborts passes
    /// the other checks vacuously.
    pub can_commit: bool,
    /// Warnings about likely mistakes in the STM's source.
    pub warnings: Vec<String>,
}

impl Verification {
    /// Returns whether the STM implements transactions of `kind` on every requested class of client
    /// program, or `None` if unknown.
    pub fn implements_kind(&self, kind: Kind) -> Option<bool> {
        let mut own = self
            .kind_results
            .iter()
            .filter(|(_, own, _)| *own == kind)
            .map(|(.., finding)| finding);
        match own.find(|finding| !matches!(finding, TransactionKindResult::Holds { .. })) {
            None => Some(true),
            Some(TransactionKindResult::Fails(_)) => Some(false),
            Some(_) => None,
        }
    }

    pub fn implements_some_kind(&self) -> Option<bool> {
        let answers: Vec<_> = self
            .kind_results
            .iter()
            .map(|&(_, kind, _)| self.implements_kind(kind))
            .collect();
        if answers.contains(&Some(true)) {
            Some(true)
        } else {
            (!answers.contains(&None)).then_some(false)
        }
    }
}

/// The client programs of one size and class, with the index of the next program to check.
pub(super) struct ClientBatch {
    class: ClientClass,
    clients: Vec<Client>,
    next_client: usize,
}

impl Verifier<'_> {
    /// Prepares a check of the program `client` on the STM, with the `omitted` fences and orderings
    /// removed from the STM.
    pub(super) fn prepare_client_trial<'t>(
        &'t self,
        client: &'t Client,
        omitted: &[FenceOrOrdering],
    ) -> ClientTrial<'t> {
        ClientTrial {
            client,
            model: self.model,
            compile_options: StmCompileOptions {
                omitted_fences_and_orderings: omitted.to_vec(),
                lints_implementation: false,
                ..StmCompileOptions::new(self.implementation.clone())
            },
            timeout: self.timeout,
            extra_loop_iterations: self.extra_loop_iterations,
        }
    }

    pub(super) fn client_batches(&self, class: ClientClass) -> impl Iterator<Item = ClientBatch> {
        (1..=self.client_bounds.accesses).map(move |size| ClientBatch {
            class,
            clients: self.client_bounds.clients_of_size(class, size),
            next_client: 0,
        })
    }

    /// Runs `examine` in parallel on the remaining client programs of `batch`, and returns the
    /// first `Some` or error in the programs' order. The next call continues after that program.
    pub(super) fn find_first_client<T: Send>(
        &self,
        batch: &mut ClientBatch,
        examine: impl Fn(&Client) -> Result<Option<T>, Interruption> + Sync,
    ) -> Result<Option<T>, Interruption> {
        let cursor = AtomicUsize::new(batch.next_client);
        let is_found = AtomicBool::new(false);
        // Workers take programs in order, so every program before the first result is checked
        // completely, and few later ones are started.
        let work = |_| {
            while !is_found.load(Relaxed) {
                let done = cursor.fetch_add(1, Relaxed);
                let client = batch.clients.get(done)?;
                (self.progress)(VerificationProgress {
                    class: batch.class,
                    access_count: client.access_count(),
                    started_clients: done,
                    total_clients: batch.clients.len(),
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
                    finding.map_or(TransactionKindResult::NotTried, |(_, finding)| {
                        finding.clone()
                    }),
                ));
            }
        }
        Ok(Verification {
            implementation: self.implementation.clone(),
            model: self.model.clone(),
            client_bounds: self.client_bounds,
            kind_results: findings,
            can_commit: alone.verdict() != Verdict::Forbidden,
            warnings: alone.warnings().map(String::from).collect(),
        })
    }

    /// Runs the STM on a program with a single transaction, and asks whether that transaction can
    /// commit.
    fn run_single_transaction(&self) -> Result<Outcome, Error> {
        let test = Test::parse("TM client\nP0 { atomic A { *x += 1; } }\nexists (committed(A))")?;
        let using = Some(StmCompileOptions::new(self.implementation.clone()));
        let options = Options {
            compilation: using,
            timeout: self.timeout,
            ..Options::new()
        };
        run(&test, self.model, &options).map_err(|error| error.with_help("the client is <Rx Wx>"))
    }

    /// Checks every client program of `class`, and returns a result for each transaction kind in
    /// `remaining`. Only the kinds that the STM implements stay in `remaining`.
    fn verify_class(
        &self,
        class: ClientClass,
        remaining: &mut Vec<Kind>,
    ) -> Result<Vec<(Kind, TransactionKindResult)>, Error> {
        let mut findings = Vec::new();
        let is_bounded = AtomicBool::new(false);
        let mut clients = 0;
        for mut batch in self.client_batches(class) {
            clients += batch.clients.len();
            while !remaining.is_empty() {
                let failures = match self.find_first_client(&mut batch, |client| {
                    self.counterexamples_by_kind(client, remaining, &is_bounded)
                }) {
                    Ok(None) => break,
                    Ok(Some(failures)) => failures,
                    Err(Interruption::Stop(stop)) => remaining
                        .iter()
                        .map(|&kind| (kind, TransactionKindResult::Unknown(stop.clone())))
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
                TransactionKindResult::Holds {
                    clients,
                    is_bounded,
                },
            )
        }));
        Ok(findings)
    }

    /// Returns a counterexample for each transaction kind in `kinds` that the STM violates on the
    /// program `client`, or `None` if it violates none.
    fn counterexamples_by_kind(
        &self,
        client: &Client,
        kinds: &[Kind],
        is_bounded: &AtomicBool,
    ) -> Result<Option<Vec<(Kind, TransactionKindResult)>>, Interruption> {
        let trial = self.prepare_client_trial(client, &[]);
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
                failures.push((
                    kind,
                    TransactionKindResult::Fails(trial.counterexample_for_kind(kind)?),
                ));
            }
        }
        Ok(Some(failures))
    }
}
