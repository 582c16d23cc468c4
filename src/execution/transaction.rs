//! The tree of transactions of one execution.

use std::fmt;
use std::str::FromStr;

use crate::base::error::Error;
use crate::base::id::{IdVec, id_type};
use crate::base::relation::{BitSet, Relation};

id_type!(TxId);

/// How a transaction is isolated, and what is left of it once it aborts.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Atomic against other transactions only; when aborted, it must still fit the one global
    /// execution.
    Relaxed,
    /// Atomic against every other event; when aborted, it must still fit the one global execution.
    Isolated,
    /// Atomic against every other event; when aborted, only its own causal history must be valid.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fate {
    Committed,
    Aborted,
}

#[derive(Clone, Debug)]
pub(crate) struct Transaction {
    pub parent: Option<TxId>,
    pub kind: Kind,
    /// Its own fate, whatever becomes of its ancestors.
    pub fate: Fate,
    /// It or an ancestor aborts.
    pub aborted: bool,
    /// It or an ancestor is not relaxed.
    pub isolated: bool,
    /// Its own events and those of its descendants.
    pub holds: BitSet,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Forest {
    transactions: IdVec<TxId, Transaction>,
    innermost: Vec<Option<TxId>>,
    /// The events of aborted transactions.
    pub aborted: BitSet,
    /// The events of aborted undoable transactions.
    pub undone: BitSet,
}

impl Forest {
    /// Takes each transaction's parent, kind and own fate, and each event's innermost transaction.
    pub fn new(declared: &[(Option<TxId>, Kind, Fate)], innermost: Vec<Option<TxId>>) -> Self {
        let new = |&(parent, kind, fate)| Transaction {
            parent,
            kind,
            fate,
            aborted: false,
            isolated: false,
            holds: BitSet::default(),
        };
        let mut forest = Self {
            transactions: declared.iter().map(new).collect(),
            innermost,
            ..Self::default()
        };
        for id in forest.transactions.ids() {
            let aborted = forest
                .ancestry(Some(id))
                .any(|tx| forest[tx].fate == Fate::Aborted);
            let isolated = forest
                .ancestry(Some(id))
                .any(|tx| forest[tx].kind != Kind::Relaxed);
            let holds = (0..forest.innermost.len())
                .filter(|&event| forest.around(event).any(|tx| tx == id))
                .collect();
            if aborted {
                forest.aborted.add(&holds);
                if forest[id].kind == Kind::Undoable {
                    forest.undone.add(&holds);
                }
            }
            forest.transactions[id] = Transaction {
                aborted,
                isolated,
                holds,
                ..forest[id]
            };
        }
        forest
    }

    pub fn is_empty(&self) -> bool {
        self.transactions.is_empty()
    }

    pub fn entries(&self) -> impl Iterator<Item = (TxId, &Transaction)> + Clone {
        self.transactions.entries()
    }

    pub fn innermost(&self, event: usize) -> Option<TxId> {
        self.innermost.get(event).copied().flatten()
    }

    /// A transaction and its ancestors, innermost first.
    pub fn ancestry(&self, first: Option<TxId>) -> impl Iterator<Item = TxId> + '_ {
        std::iter::successors(first, |&tx| self[tx].parent).take(self.transactions.len())
    }

    /// The transactions that hold `event`, innermost first.
    pub fn around(&self, event: usize) -> impl Iterator<Item = TxId> + '_ {
        self.ancestry(self.innermost(event))
    }

    /// The innermost transaction around `event` that aborted in its own right.
    pub fn scope(&self, event: usize) -> Option<TxId> {
        self.around(event)
            .find(|&tx| self[tx].fate == Fate::Aborted)
    }

    /// Relates each of `size` events to the events of its scope.
    pub(super) fn fill_in_scope(&self, size: usize, out: &mut Relation) {
        out.reset(size);
        let everything = BitSet::full(size);
        for event in 0..size {
            let scope = self.scope(event);
            out.insert_all(event, scope.map_or(&everything, |tx| &self[tx].holds));
        }
    }

    /// Relates the surviving events of each outermost committed transaction.
    pub(super) fn fill_same_transaction(&self, size: usize, out: &mut Relation) {
        out.reset(size);
        for root in self.transactions.iter() {
            if root.parent.is_some() || root.aborted {
                continue;
            }
            let members = root.holds.without(&self.aborted);
            for event in members.iter() {
                out.insert_all(event, &members);
            }
        }
    }

    /// The transactions that clause 2 of legality judges by their causal history.
    pub fn aborted_undoable(&self) -> impl Iterator<Item = TxId> + '_ {
        self.entries()
            .filter(|(_, tx)| tx.aborted && tx.kind == Kind::Undoable && !tx.holds.is_empty())
            .map(|(id, _)| id)
    }
}

impl std::ops::Index<TxId> for Forest {
    type Output = Transaction;

    fn index(&self, id: TxId) -> &Transaction {
        &self.transactions[id]
    }
}
