//! Why a test is allowed or forbidden, as the library reports it.

use std::fmt;

use super::witness::{Numbering, Witness};
use crate::analysis::explain::{
    self, Change, Explainer, IllegalityReason, NamedExecution, Refutation, Repairs,
};
use crate::api::{DefectKind, Model, Options, Outcome, Test, Verdict};
use crate::base::error::Error;
use crate::execution::Kind;
use crate::report::explanation::{ReasonsShown, verdict_and_evidence_text};
use crate::report::picture::{EdgeSelection, Picture, PictureFormat};
use crate::report::repairs::source_edit_descriptions;
use crate::report::style::strip_colours;

/// Runs `test` under `model`, and finds out why it is allowed or forbidden.
///
/// What is explained is the *behaviour* that the test asks about. That is a final state in which
/// its proposition holds or, for a `forall` test, one in which the proposition fails.
///
/// # Errors
///
/// As for [`run`](crate::run).
pub fn explain(test: &Test, model: &Model, options: &Options) -> Result<Explanation, Error> {
    let explainer = Explainer::new(test, model, options)?;
    let found = explain::Explanation::without_repairs(&explainer, None);
    Ok(Explanation { explainer, found })
}

/// Why a test is allowed or forbidden. It is displayed as `liftmus explain` prints it, without the
/// repairs.
pub struct Explanation {
    explainer: Explainer,
    found: explain::Explanation,
}

/// One reason why executions with the behaviour that a test asks about are illegal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reason {
    /// The clause of legality that fails, from 1 to 4. Clause 1 is the model's axioms, clause 2 the
    /// axioms on an aborted transaction's causal history, and clauses 3 and 4 forbid edges out of
    /// aborted events.
    pub clause: u8,
    /// The name of the axiom that fails, for clauses 1 and 2.
    pub axiom: Option<String>,
    /// The cycle, or the pair that must not be related, in [`Self::example`].
    pub edges: Vec<Edge>,
    /// An illegal execution that fails for this reason.
    pub example: Witness,
}

/// One edge of a [`Reason`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// The index of the event that the edge leaves, or `None` for an event of a register, which
    /// only some of herd's models have.
    pub from: Option<usize>,
    /// The index of the event that the edge reaches, or `None` for an event of a register.
    pub to: Option<usize>,
    /// A cat expression for a relation that has the edge, such as `fre`.
    pub relation: String,
    /// The indices of the transactions through which the edge was lifted, if any.
    pub lifted_by: Vec<usize>,
    /// The edges that this one is derived from. A lifted edge has the edge before lifting.
    pub parts: Vec<Edge>,
}

/// A set of changes that forbids the behaviour that a test asks about, as a run of the changed test
/// has confirmed. For a `forall` test, the changes make the condition hold.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// Each change in words, such as "make A isolated".
    pub changes: Vec<String>,
    /// The text of the changed test, unless the changes have to be made by hand.
    pub text: Option<String>,
    /// The kinds to give to transactions of [`Self::text`], with [`Options::kind_of`].
    pub kinds: Vec<(String, Kind)>,
    /// The kinds of defect that the test still has after the changes.
    pub remaining_defects: Vec<DefectKind>,
    /// Whether the repair works only under this model, and not under the later standard that
    /// replaced it, as `cpp20` replaced `rc11`.
    pub fails_under_later_standard: bool,
}

impl Explanation {
    /// Returns the outcome of the test.
    pub fn outcome(&self) -> &Outcome {
        self.explainer.outcome_as_written()
    }

    /// Returns whether the behaviour that the test asks about is allowed. For a `forall` test this
    /// differs from the verdict of [`Self::outcome`], since the behaviour is that the proposition
    /// fails.
    pub fn verdict(&self) -> Verdict {
        self.explainer.outcome.verdict()
    }

    /// Returns a short legal execution with the behaviour that the test asks about. If there is
    /// none, it returns one that shows the test's first [defect](Outcome::defects), if the test has
    /// any.
    pub fn witness(&self) -> Option<Witness> {
        let outcome = &self.explainer.outcome;
        let (witness, final_state) = match &self.found {
            explain::Explanation::Allowed(allowed) => {
                let satisfies = !self.explainer.is_negated;
                (
                    &allowed.witness,
                    outcome.witness_final_state(&allowed.witness, satisfies),
                )
            }
            explain::Explanation::Forbidden(_, Some(defective)) => (&defective.witness, None),
            explain::Explanation::Forbidden(_, None) | explain::Explanation::Unknown => {
                return None;
            }
        };
        Some(Witness::new(
            &NamedExecution::new(outcome, witness),
            final_state,
        ))
    }

    /// Returns why the behaviour is forbidden. The list is empty if [`Self::verdict`] is not
    /// "forbidden", if not even an illegal execution has the behaviour, or if time ran out.
    pub fn reasons(&self) -> Vec<Reason> {
        let failures = self.refutation().into_iter().flat_map(|own| &own.failures);
        failures
            .map(|failure| Reason::new(&self.explainer.outcome, failure))
            .collect()
    }

    /// Returns whether [`Self::reasons`] covers every execution with the behaviour, and not a
    /// sample.
    pub fn is_exhaustive(&self) -> bool {
        self.refutation().is_some_and(|own| own.is_exhaustive)
    }

    fn refutation(&self) -> Option<&Refutation> {
        match &self.found {
            explain::Explanation::Forbidden(refutation, _) => refutation.as_ref().ok(),
            explain::Explanation::Allowed(_) | explain::Explanation::Unknown => None,
        }
    }

    /// Searches for small changes that forbid the behaviour and remove the test's defects. This
    /// runs many changed tests. The time limit of the options starts again, and covers them all.
    ///
    /// The list is empty if there is nothing to repair, or if no barrier, ordering or kind helps.
    /// It is `None` if that could not be found out.
    pub fn repairs(&mut self) -> Option<Vec<Repair>> {
        if !self.explainer.has_something_to_repair() {
            return self.outcome().holds().map(|_| Vec::new());
        }
        self.explainer.reset_deadline();
        match self.explainer.repairs(&mut |_| {}) {
            Repairs::Unknown => None,
            Repairs::Impossible => Some(Vec::new()),
            Repairs::Found {
                sets,
                remaining_defects,
                sets_valid_in_successor_model: valid_in_successor,
                ..
            } => {
                let repair = |(index, changes): (usize, &Vec<Change>)| {
                    let rewrite = self.explainer.repaired_test(changes, &remaining_defects);
                    let (text, kinds) = rewrite.map(|own| (own.text, own.kinds)).unzip();
                    Repair {
                        changes: source_edit_descriptions(&self.explainer.outcome, changes),
                        text,
                        kinds: kinds.unwrap_or_default(),
                        remaining_defects: remaining_defects.clone(),
                        fails_under_later_standard: index >= valid_in_successor,
                    }
                };
                Some(sets.iter().enumerate().map(repair).collect())
            }
        }
    }

    /// Draws the witness, or for a forbidden behaviour the first reason, as `liftmus draw` does.
    ///
    /// # Errors
    ///
    /// If there is nothing to draw: the verdict is unknown, or there is neither a witness nor a
    /// reason.
    pub fn draw(&self, format: PictureFormat) -> Result<String, Error> {
        let picture = Picture::of_verdict(&self.explainer, 0, &EdgeSelection::default())?;
        Ok(format.render_execution(&picture))
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = verdict_and_evidence_text(&self.explainer, &self.found, ReasonsShown::All);
        out.write_str(strip_colours(&text).trim_end())
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Explanation")
            .field("verdict", &self.verdict())
            .finish_non_exhaustive()
    }
}

impl Reason {
    fn new(outcome: &Outcome, failure: &IllegalityReason) -> Self {
        let named = NamedExecution::new(outcome, &failure.example);
        let axioms = &outcome.model.rules().axioms;
        Self {
            clause: failure.legality_clause,
            axiom: failure.axiom.map(|axiom| axioms[axiom].name.clone()),
            edges: Edge::all(&failure.edges, &Numbering::new(&named)),
            example: Witness::new(&named, None),
        }
    }
}

impl Edge {
    fn all(edges: &[explain::Edge], numbering: &Numbering) -> Vec<Edge> {
        let convert = |edge: &explain::Edge| Edge {
            from: numbering.event(edge.from),
            to: numbering.event(edge.to),
            relation: edge.relation.clone(),
            lifted_by: edge
                .lifting_transactions
                .iter()
                .filter_map(|&tx| numbering.transaction(tx))
                .collect(),
            parts: Self::all(&edge.derived_from, numbering),
        };
        edges.iter().map(convert).collect()
    }
}
