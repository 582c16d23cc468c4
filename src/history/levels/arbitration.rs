//! Searches for an order of commits: it tries one, learns from all that is wrong with it, and tries
//! again. A round takes about linear time, and mends every part of a log at once.
//!
//! Every lemma is an instance of an axiom, so no order is lost. Some lemma of each round is false of
//! the choices that led to it, so the search ends.

use super::candidate::CandidateOrder;
use super::lemmas::{Lemma, LemmaSolver, Premise};
use super::level::{BaseOrder, Level};
use super::table::{TableMember, TxnTable};
use super::visibility::missed_writes;
use crate::base::deadline::{Deadline, Stop};

pub(super) fn find_commit_order(
    table: &TxnTable,
    level: Level,
    base_order: BaseOrder,
    deadline: Deadline,
) -> Result<Option<CandidateOrder<'_>>, Stop> {
    let mut solver = LemmaSolver::new(table, base_order, deadline);
    for round in 1.. {
        deadline.check()?;
        let (candidate, mut lemmas) = CandidateOrder::build(table, &solver);
        lemmas.extend(missed_writes(level, &candidate));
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

/// A lemma for each member that is placed after one that began only when it had ended.
fn real_time_violations(candidate: &CandidateOrder) -> Vec<Lemma> {
    let table = candidate.table;
    let mut lemmas = Vec::new();
    let mut last_to_begin: Option<TableMember> = None;
    for &member in &candidate.order {
        match last_to_begin {
            Some(late) if table.gap(member, late).is_some() => {
                lemmas.push(vec![Premise::Before(late, member)]);
            }
            Some(late) if table.entries[late].begin > table.entries[member].begin => {}
            _ => last_to_begin = Some(member),
        }
    }
    lemmas
}
