//! The transactions of one execution: how they are isolated, whether they commit or abort, and how
//! they nest.

use std::fmt;
use std::str::FromStr;

use crate::base::error::Error;
use crate::base::id::{IdVec, id_type};
use crate::base::relation::{BitSet, Relation};

id_type!(
    /// The index of a transaction in an execution or a pre-execution.
    TxId
);

/// The kind of a transaction, which says how it is isolated and how its events are constrained if
/// it aborts.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// The transaction is atomic against other transactions only. If it aborts, its events must
    /// still satisfy the model's axioms together with all other events.
    Relaxed,
    /// The transaction is atomic against every other event. If it aborts, its events must still
    /// satisfy the model's axioms together with all other events.
    Isolated,
    /// The transaction is atomic against every other event. If it aborts, only its own events and
    /// those that they causally depend on must satisfy the model's axioms together.
    Undoable,
}

impl Kind {
    pub(crate) const ALL: [Kind; 3] = [Kind::Relaxed, Kind::Isolated, Kind::Undoable];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Kind::Relaxed => "relaxed",
            Kind::Isolated => "isolated",
            Kind::Undoable => "undoable",
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        let kind = Self::ALL
            .into_iter()
            .find(|kind| kind.name().eq_ignore_ascii_case(word));
        kind.ok_or_else(|| {
            Error::usage(format!(
                "`{word}` is not a kind: expected relaxed, isolated or undoable"
            ))
        })
    }
}

/// Whether a transaction commits or aborts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fate {
    Committed,
    Aborted,
}

/// What becomes of the transactions around an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Membership {
    /// The event is in no transaction.
    Plain,
    /// Every transaction around the event commits.
    Committed,
    /// Some transaction around the event aborts, but the event is not undone.
    Aborted,
    /// An aborted undoable transaction holds the event, so clause 1 of legality ignores it.
    Undone,
}

impl Membership {
    pub fn is_aborted(self) -> bool {
        matches!(self, Membership::Aborted | Membership::Undone)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Transaction {
    pub parent: Option<TxId>,
    pub kind: Kind,
    /// Whether the transaction itself commits or aborts, regardless of what its ancestors do.
    pub fate: Fate,
    /// Whether the transaction or one of its ancestors aborts.
    pub self_or_ancestor_aborts: bool,
    /// Whether the transaction or one of its ancestors is atomic against non-transactional events
    /// too, that is, not `Kind::Relaxed`.
    pub isolated: bool,
    /// The events of the transaction and of its descendants.
    pub contained_events: BitSet,
}

/// The nested transactions of one execution, and the events that each contains.
#[derive(Clone, Debug, Default)]
pub(crate) struct Forest {
    transactions: IdVec<TxId, Transaction>,
    /// For each event, the innermost transaction that contains it, if any.
    innermost_transactions: Vec<Option<TxId>>,
    /// The events of aborted transactions.
    pub aborted_events: BitSet,
    /// The events of aborted undoable transactions.
    pub undone_events: BitSet,
}

impl Forest {
    /// Builds the forest from each transaction's parent, kind and outcome (commit or abort), and
    /// from each event's innermost transaction.
    pub fn new(
        declared: &[(Option<TxId>, Kind, Fate)],
        innermost_transactions: Vec<Option<TxId>>,
    ) -> Self {
        let new = |&(parent, kind, fate)| Transaction {
            parent,
            kind,
            fate,
            self_or_ancestor_aborts: false,
            isolated: false,
            contained_events: BitSet::default(),
        };
        let mut forest = Self {
            transactions: declared.iter().map(new).collect(),
            innermost_transactions,
            ..Self::default()
        };
        for id in forest.transactions.ids() {
            let aborted = forest
                .ancestry(Some(id))
                .any(|tx| forest[tx].fate == Fate::Aborted);
            let isolated = forest
                .ancestry(Some(id))
                .any(|tx| forest[tx].kind != Kind::Relaxed);
            let holds = (0..forest.innermost_transactions.len())
                .filter(|&event| forest.enclosing_transactions(event).any(|tx| tx == id))
                .collect();
            if aborted {
                forest.aborted_events.union_with(&holds);
                if forest[id].kind == Kind::Undoable {
                    forest.undone_events.union_with(&holds);
                }
            }
            forest.transactions[id] = Transaction {
                self_or_ancestor_aborts: aborted,
                isolated,
                contained_events: holds,
                ..forest[id]
            };
        }
        debug_assert!(
            forest
                .undone_events
                .without(&forest.aborted_events)
                .is_empty()
        );
        forest
    }

    pub fn is_empty(&self) -> bool {
        self.transactions.is_empty()
    }

    pub fn entries(&self) -> impl Iterator<Item = (TxId, &Transaction)> + Clone {
        self.transactions.entries()
    }

    pub fn innermost_transaction(&self, event: usize) -> Option<TxId> {
        self.innermost_transactions.get(event).copied().flatten()
    }

    /// Returns the transaction `first` and its ancestors, innermost first.
    pub fn ancestry(&self, first: Option<TxId>) -> impl Iterator<Item = TxId> + '_ {
        std::iter::successors(first, |&tx| self[tx].parent).take(self.transactions.len())
    }

    /// Returns the transactions that contain `event`, innermost first.
    pub fn enclosing_transactions(&self, event: usize) -> impl Iterator<Item = TxId> + '_ {
        self.ancestry(self.innermost_transaction(event))
    }

    /// Returns the innermost transaction around `event` that aborts itself, and not merely because
    /// its parent does.
    pub fn abort_scope(&self, event: usize) -> Option<TxId> {
        self.enclosing_transactions(event)
            .find(|&tx| self[tx].fate == Fate::Aborted)
    }

    /// Writes into `out` the relation from each of `size` events to the events of the innermost
    /// transaction around it that aborts itself, or to all events if there is none.
    pub(super) fn fill_abort_scope(&self, size: usize, out: &mut Relation) {
        out.reset(size);
        let everything = BitSet::full(size);
        for event in 0..size {
            let scope = self.abort_scope(event);
            out.insert_all(
                event,
                scope.map_or(&everything, |tx| &self[tx].contained_events),
            );
        }
    }

    /// Writes into `out` the pairs of non-aborted events that share an outermost committed
    /// transaction.
    pub(super) fn fill_same_transaction(&self, size: usize, out: &mut Relation) {
        out.reset(size);
        for root in self.transactions.iter() {
            if root.parent.is_some() || root.self_or_ancestor_aborts {
                continue;
            }
            let members = root.contained_events.without(&self.aborted_events);
            for event in members.iter() {
                out.insert_all(event, &members);
            }
        }
    }

    /// Returns the aborted undoable transactions that have events. For each of them, the events
    /// that it causally depends on must satisfy the model's axioms.
    pub fn aborted_undoable(&self) -> impl Iterator<Item = TxId> + '_ {
        self.entries()
            .filter(|(_, tx)| {
                tx.self_or_ancestor_aborts
                    && tx.kind == Kind::Undoable
                    && !tx.contained_events.is_empty()
            })
            .map(|(id, _)| id)
    }
}

impl std::ops::Index<TxId> for Forest {
    type Output = Transaction;

    fn index(&self, id: TxId) -> &Transaction {
        &self.transactions[id]
    }
}
