//! The condition of a test: the question that it asks about final states.
//!
//! A proposition refers to a value only through the list of observed items, so only those items can
//! distinguish two final states.

use super::{Reg, low_bits_mask};
use crate::base::id::{IdVec, id_type};
use crate::base::source::Span;
use crate::execution::ThreadId;

id_type!(
    /// The index of an item in `Condition::observed`.
    ObservedId
);

/// The width and signedness of an integer type. Values are truncated to their type before they are
/// compared or printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ValueType {
    pub bytes: u8,
    pub signed: bool,
}

impl ValueType {
    pub const INT: ValueType = ValueType {
        bytes: 4,
        signed: true,
    };
    pub const WORD: ValueType = ValueType {
        bytes: 8,
        signed: true,
    };

    pub fn mask(self) -> u64 {
        low_bits_mask(8 * u32::from(self.bytes))
    }

    /// Returns whether converting any value of type `other` to this type leaves all its 64 bits
    /// unchanged.
    pub fn includes(self, other: ValueType) -> bool {
        self == other
            || self.bytes == 8
            || (self.bytes > other.bytes && (self.signed || !other.signed))
    }

    /// Returns the type in which C compares a value of this type with an integer constant.
    pub fn comparison_type(self) -> ValueType {
        if self.signed || self.bytes < 4 {
            ValueType::WORD
        } else {
            self
        }
    }

    /// Truncates `value` to this type, and extends the result to 64 bits again.
    pub fn truncate_and_extend(self, value: u64) -> u64 {
        let spare = 64 - 8 * u32::from(self.bytes);
        if self.signed {
            ((value << spare) as i64 >> spare) as u64
        } else {
            value & self.mask()
        }
    }
}

/// A part of the final state that a condition can ask about.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Observable {
    Register(ThreadId, Reg),
    /// The `count` consecutive values in memory that start at `address`.
    Memory {
        name: String,
        address: u64,
        count: usize,
    },
    Committed(String),
    Aborted(String),
    Fault(ThreadId),
    Hangs(ThreadId),
    /// Whether some assertion of the program fails.
    Failure,
}

/// A register, a memory location or a predicate such as `committed(A)` that a test's condition
/// mentions or lists.
#[derive(Clone, Debug)]
pub(crate) struct ObservedItem {
    /// The name of the observed register, location or predicate as herd's logs write it, such as
    /// `0:X1`, `[x]` or `t[0]`.
    pub name: String,
    pub observable: Observable,
    pub value_type: ValueType,
    /// Whether printed final states include this register, location or predicate. They omit one
    /// that only the test's `filter` mentions.
    pub listed: bool,
    /// The place where the test first mentions this register, location or predicate.
    pub span: Span,
}

impl ObservedItem {
    /// Returns the number of values that are observed here, which exceeds 1 only for an array.
    pub fn value_count(&self) -> usize {
        if let Observable::Memory { count, .. } = self.observable {
            count
        } else {
            1
        }
    }

    /// Returns whether what is observed is a predicate, such as `committed(A)`, rather than a
    /// register or a location.
    pub fn is_predicate(&self) -> bool {
        !matches!(
            self.observable,
            Observable::Register(..) | Observable::Memory { .. }
        )
    }
}

/// The right-hand side of a comparison in a test's condition: constants, or another observed
/// register or location.
#[derive(Clone, Debug)]
pub(crate) enum Comparand {
    Values(Vec<u64>),
    Observed(ObservedId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OrderComparison {
    AtMost,
    AtLeast,
    Less,
    Greater,
}

impl OrderComparison {
    /// All the order comparisons, in an order fit for parsing: `<=` comes before its prefix `<`.
    pub const ALL: [OrderComparison; 4] = [
        OrderComparison::AtMost,
        OrderComparison::AtLeast,
        OrderComparison::Less,
        OrderComparison::Greater,
    ];

    pub fn symbol(self) -> &'static str {
        match self {
            OrderComparison::AtMost => "<=",
            OrderComparison::AtLeast => ">=",
            OrderComparison::Less => "<",
            OrderComparison::Greater => ">",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Proposition {
    Equal(ObservedId, Comparand),
    /// An order comparison such as `<`, which applies only to single values and not to arrays.
    Ordered(ObservedId, OrderComparison, Comparand),
    Not(Box<Proposition>),
    /// A conjunction, which is true if it has no parts.
    All(Vec<Proposition>),
    Any(Vec<Proposition>),
}

impl Proposition {
    pub const TRUE: Proposition = Proposition::All(Vec::new());

    fn renumbered(&self, new: &mut impl FnMut(ObservedId) -> ObservedId) -> Proposition {
        let mut operand = |old: &Comparand| match *old {
            Comparand::Observed(other) => Comparand::Observed(new(other)),
            Comparand::Values(_) => old.clone(),
        };
        match self {
            Proposition::Equal(left, right) => {
                let right = operand(right);
                Proposition::Equal(new(*left), right)
            }
            Proposition::Ordered(left, order, right) => {
                let right = operand(right);
                Proposition::Ordered(new(*left), *order, right)
            }
            Proposition::Not(inner) => Proposition::Not(Box::new(inner.renumbered(new))),
            Proposition::All(parts) => {
                Proposition::All(parts.iter().map(|part| part.renumbered(new)).collect())
            }
            Proposition::Any(parts) => {
                Proposition::Any(parts.iter().map(|part| part.renumbered(new)).collect())
            }
        }
    }

    /// Returns the two sides of every comparison in the proposition.
    pub fn comparisons(&self) -> Vec<(ObservedId, &Comparand)> {
        match self {
            Proposition::Equal(observed, operand) | Proposition::Ordered(observed, _, operand) => {
                vec![(*observed, operand)]
            }
            Proposition::Not(inner) => inner.comparisons(),
            Proposition::All(parts) | Proposition::Any(parts) => {
                parts.iter().flat_map(Self::comparisons).collect()
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Exists,
    NotExists,
    Forall,
}

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub quantifier: Quantifier,
    pub proposition: Proposition,
    pub filter: Proposition,
    pub observed: IdVec<ObservedId, ObservedItem>,
}

impl Condition {
    pub fn new(quantifier: Quantifier) -> Self {
        Self {
            quantifier,
            proposition: Proposition::TRUE,
            filter: Proposition::TRUE,
            observed: IdVec::default(),
        }
    }

    pub fn add_observed(&mut self, observed: ObservedItem) -> ObservedId {
        match self
            .observed
            .find_id(|known| known.observable == observed.observable)
        {
            Some(id) => {
                self.observed[id].listed |= observed.listed;
                id
            }
            None => self.observed.push(observed),
        }
    }

    /// Returns a condition that keeps only this condition's `filter`, and whose proposition is
    /// always true.
    pub fn filter_alone(&self) -> Condition {
        let mut alone = Condition::new(Quantifier::Exists);
        let mut keep = |id: ObservedId| {
            alone.add_observed(ObservedItem {
                listed: false,
                ..self.observed[id].clone()
            })
        };
        let filter = self.filter.renumbered(&mut keep);
        Condition { filter, ..alone }
    }

    pub fn has_filter(&self) -> bool {
        !matches!(&self.filter, Proposition::All(parts) if parts.is_empty())
    }

    /// Returns whether the condition asks about hangs. If it does, an execution in which a thread
    /// waits for ever has a final state.
    pub fn observes_hangs(&self) -> bool {
        self.observed
            .iter()
            .any(|one| matches!(one.observable, Observable::Hangs(_)))
    }

    pub fn observes_faults(&self) -> bool {
        self.observed
            .iter()
            .any(|one| matches!(one.observable, Observable::Fault(_)))
    }

    pub fn observes_failures(&self) -> bool {
        self.observed
            .iter()
            .any(|one| one.observable == Observable::Failure)
    }

    pub fn observes_fate_of(&self, transaction: &str) -> bool {
        self.observed.iter().any(|one| match &one.observable {
            Observable::Committed(name) | Observable::Aborted(name) => name == transaction,
            _ => false,
        })
    }

    /// Returns the items that a final state lists, in order: registers, then memory, then
    /// predicates such as `committed(A)`.
    pub fn listed_items(&self) -> Vec<ObservedId> {
        let mut listed: Vec<ObservedId> = self
            .observed
            .ids()
            .filter(|&id| self.observed[id].listed)
            .collect();
        listed.sort_by(|&a, &b| {
            self.observed[a]
                .observable
                .cmp(&self.observed[b].observable)
        });
        listed
    }
}
