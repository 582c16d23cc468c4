//! The question that a test asks about final states.
//!
//! A proposition mentions a value only through the list of what is observed, so that list is all
//! that can tell two final states apart.

use super::{Reg, mask};
use crate::base::id::{IdVec, id_type};
use crate::base::source::Span;
use crate::execution::ThreadId;

id_type!(ObservedId);

/// Values are cut to their type before they are compared or printed.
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
        mask(8 * u32::from(self.bytes))
    }

    /// Whether converting a value of type `other` to this one leaves its 64 bits as they are.
    pub fn includes(self, other: ValueType) -> bool {
        self == other
            || self.bytes == 8
            || (self.bytes > other.bytes && (self.signed || !other.signed))
    }

    /// The type in which C compares a value of this one with a number.
    pub fn as_compared(self) -> ValueType {
        if self.signed || self.bytes < 4 {
            ValueType::WORD
        } else {
            self
        }
    }

    /// `value` cut to this type and extended to 64 bits again.
    pub fn widen(self, value: u64) -> u64 {
        let spare = 64 - 8 * u32::from(self.bytes);
        if self.signed {
            ((value << spare) as i64 >> spare) as u64
        } else {
            value & self.mask()
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Observable {
    Register(ThreadId, Reg),
    /// `count` values from `address` on.
    Memory {
        name: String,
        address: u64,
        count: usize,
    },
    Committed(String),
    Aborted(String),
    Fault(ThreadId),
    Hangs(ThreadId),
    /// Some assertion fails.
    Failure,
}

#[derive(Clone, Debug)]
pub(crate) struct Observed {
    /// As herd's logs write it: `0:X1`, `[x]`, `t[0]`.
    pub name: String,
    pub what: Observable,
    pub value_type: ValueType,
    /// Whether final states list it. What only the filter mentions, they do not.
    pub listed: bool,
    /// Where the test first mentions it.
    pub span: Span,
}

impl Observed {
    pub fn width(&self) -> usize {
        if let Observable::Memory { count, .. } = self.what {
            count
        } else {
            1
        }
    }

    /// Whether it is a fact, such as `committed(A)`, and not a value.
    pub fn is_fact(&self) -> bool {
        !matches!(
            self.what,
            Observable::Register(..) | Observable::Memory { .. }
        )
    }
}

/// What an observed value is compared with.
#[derive(Clone, Debug)]
pub(crate) enum Comparand {
    Values(Vec<u64>),
    Observed(ObservedId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    AtMost,
    AtLeast,
    Less,
    Greater,
}

impl Order {
    /// One whose symbol starts another's comes after it.
    pub const ALL: [Order; 4] = [Order::AtMost, Order::AtLeast, Order::Less, Order::Greater];

    pub fn symbol(self) -> &'static str {
        match self {
            Order::AtMost => "<=",
            Order::AtLeast => ">=",
            Order::Less => "<",
            Order::Greater => ">",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Proposition {
    Equal(ObservedId, Comparand),
    /// Of single values.
    Ordered(ObservedId, Order, Comparand),
    Not(Box<Proposition>),
    /// True when empty.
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

    /// Each comparison in it.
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
    pub observed: IdVec<ObservedId, Observed>,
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

    pub fn observe(&mut self, observed: Observed) -> ObservedId {
        match self.observed.find(|known| known.what == observed.what) {
            Some(id) => {
                self.observed[id].listed |= observed.listed;
                id
            }
            None => self.observed.push(observed),
        }
    }

    /// The same filter, and no question about the executions that pass it.
    pub fn filter_alone(&self) -> Condition {
        let mut alone = Condition::new(Quantifier::Exists);
        let mut keep = |id: ObservedId| {
            alone.observe(Observed {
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

    /// Then a thread that waits for ever leaves a final state.
    pub fn observes_hangs(&self) -> bool {
        self.observed
            .iter()
            .any(|one| matches!(one.what, Observable::Hangs(_)))
    }

    pub fn observes_faults(&self) -> bool {
        self.observed
            .iter()
            .any(|one| matches!(one.what, Observable::Fault(_)))
    }

    pub fn observes_failures(&self) -> bool {
        self.observed
            .iter()
            .any(|one| one.what == Observable::Failure)
    }

    pub fn observes_fate_of(&self, transaction: &str) -> bool {
        self.observed.iter().any(|one| match &one.what {
            Observable::Committed(name) | Observable::Aborted(name) => name == transaction,
            _ => false,
        })
    }

    /// What a final state lists, in order: registers, memory, then facts.
    pub fn listed(&self) -> Vec<ObservedId> {
        let mut listed: Vec<ObservedId> = self
            .observed
            .ids()
            .filter(|&id| self.observed[id].listed)
            .collect();
        listed.sort_by(|&a, &b| self.observed[a].what.cmp(&self.observed[b].what));
        listed
    }
}
