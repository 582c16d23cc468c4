//! Searches for a commit order that satisfies an isolation level. Each round builds a candidate
//! order, and turns every violation in it into a lemma: a SAT clause that rules out the choices
//! responsible. A round takes about linear time, and handles the violations in all parts of a log
//! at once.
//!
//! Every lemma is an instance of an axiom, so no valid order is lost. Each round learns some lemma
//! that the choices of that round violate, so the search terminates.

use super::candidate::CandidateOrder;
use super::lemmas::{Lemma, LemmaSolver, Premise};
use super::level::{BaseOrder, Level};
use super::table::{TableTxnId, TxnTable};
use super::visibility::missed_write_lemmas;
use crate::base::deadline::{Deadline, StopReason};

/// Finds a commit order and read sources that satisfy `level`, or returns `None` if none exist.
pub(super) fn find_commit_order<'t>(
    table: &'t TxnTable,
    level: Level,
    base_order: BaseOrder,
    deadline: &Deadline,
) -> Result<Option<CandidateOrder<'t>>, StopReason> {
    let mut solver = LemmaSolver::new(table, base_order, deadline);
    for round in 1.. {
        deadline.check()?;
        let (candidate, mut lemmas) = CandidateOrder::build(table, &solver);
        lemmas.extend(missed_write_lemmas(level, &candidate));
        if base_order == BaseOrder::RealTime {
            lemmas.extend(real_time_violations(&candidate));
        }
        tracing::debug!(?level, round, lemmas = lemmas.len(), "arbitration");
        if lemmas.is_empty() {
            return Ok(Some(candidate));
        }
        for lemma in &lemmas {
            solver.learn(lemma);
        }
        if !solver.solve()? {
            break;
        }
    }
    Ok(None)
}

/// Finds the transactions that the candidate commit order places after a transaction that they
/// precede in real time. Returns, for each, a lemma that forbids that order of the pair.
fn real_time_violations(candidate: &CandidateOrder) -> Vec<Lemma> {
    let table = candidate.table;
    let mut lemmas = Vec::new();
    let mut last_to_begin: Option<TableTxnId> = None;
    for &member in &candidate.commit_order {
        match last_to_begin {
            Some(late) if table.real_time_gap(member, late).is_some() => {
                lemmas.push(vec![Premise::Before(late, member)]);
            }
            Some(late) if table.entries[late].begin_time > table.entries[member].begin_time => {}
            _ => last_to_begin = Some(member),
        }
    }
    lemmas
}
