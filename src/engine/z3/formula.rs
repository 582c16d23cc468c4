//! The formula with which a search starts: the candidates that meet a query, and the part of
//! legality that is cheap to state.
//!
//! Leaving an axiom out only admits more. The one thing that admits fewer is the order put on twin
//! threads, and a query asks for that only if an execution's mirror image answers it as well.

use std::rc::Rc;

use itertools::chain;

use super::candidates::Candidates;
use super::legality::Legality;
use super::relations::SymbolicExecution;
use super::terms::EncodedTerms;
use super::word::Word;
use crate::base::deadline::Stop;
use crate::base::id::Id;
use crate::engine::search::{Problem, Query};
use crate::program::{PreExecution, State};
use crate::sat::{Circuit, Lit};

/// Up to this many events, or half as many with transactions, the whole of clause 1 is cheaper than
/// one more call of Z3. Beyond it, lifted edges and axioms with closures inside, like all of clause
/// 2, enter the formula only when a candidate breaks them.
pub(super) const EAGER_EVENTS: usize = 20;

/// What a model of the circuit is read back by.
pub(super) struct Formula<'a> {
    pub terms: EncodedTerms<'a>,
    pub candidates: Candidates<'a>,
    /// The final state, if the query wants one execution for each.
    observed: Vec<Rc<Word>>,
}

impl<'a> Formula<'a> {
    /// Requires a candidate, legal or not, that meets the goal of `query`.
    pub fn encode(
        pre: &'a PreExecution,
        mut terms: EncodedTerms<'a>,
        query: Query,
        circuit: &mut Circuit,
    ) -> Result<Self, Stop> {
        let candidates = Candidates::encode(pre, &mut terms, circuit)?;
        for &cond in pre.constraints.iter().chain([&query.goal]) {
            let lit = terms.cond(cond, circuit);
            circuit.require(lit);
        }
        if query.symmetric {
            order_twins(pre, &candidates, circuit);
        }
        encode_what_shapes(pre, &mut terms, circuit);
        let observed = if query.one_per_state {
            &pre.observed[..]
        } else {
            &[]
        };
        let observed = observed
            .iter()
            .map(|&term| terms.word(term, circuit))
            .collect();
        candidates.tie_values(&mut terms, circuit)?;
        Ok(Self {
            terms,
            candidates,
            observed,
        })
    }

    /// The literals that hold together exactly in the executions that end in `state`.
    pub fn identify_state(&self, state: &State) -> Vec<Lit> {
        let mut identity = Vec::new();
        for (word, value) in self.observed.iter().zip(state) {
            let bits = word.iter().enumerate();
            identity.extend(bits.map(|(index, bit)| bit.is(value >> index & 1 == 1)));
        }
        identity
    }
}

fn order_twins(pre: &PreExecution, candidates: &Candidates, circuit: &mut Circuit) {
    for &(first, second) in &pre.twin_writes {
        let is_present = candidates.present()[second.index()];
        circuit.require_any([
            !is_present,
            candidates.co.get(first.index(), second.index()),
        ]);
    }
}

/// Gives a literal to each condition that `Shape::resolve` may ask about.
fn encode_what_shapes(pre: &PreExecution, terms: &mut EncodedTerms, circuit: &mut Circuit) {
    let traps = pre.traps.iter().map(|trap| &trap.reached);
    let beginnings = pre.transactions.iter().map(|tx| &tx.begun);
    for &cond in chain!(&pre.terms.choices, &pre.decisions, traps, beginnings) {
        terms.cond(cond, circuit);
    }
}

/// Requires the flag of `query` and, unless it takes any candidate, the axioms that are cheap.
pub(super) fn require_axioms(
    problem: Problem,
    query: Query,
    legality: &mut Legality,
    circuit: &mut Circuit,
) -> Result<(), Stop> {
    let Problem { pre, model, .. } = problem;
    if let Some(flag) = query.raising {
        let raised = legality.raises(flag, circuit)?;
        circuit.require(raised);
    }
    if query.unjudged {
        return Ok(());
    }
    let eager_events = if pre.transactions.is_empty() {
        EAGER_EVENTS
    } else {
        EAGER_EVENTS / 2
    };
    if pre.events.len() <= eager_events {
        let valid = legality.is_valid(None, circuit)?;
        circuit.require(valid);
        return Ok(());
    }
    for axiom in model.rules.axioms.ids() {
        if model.is_simple(axiom) {
            legality.strengthen(axiom, None, circuit)?;
        }
    }
    Ok(())
}
