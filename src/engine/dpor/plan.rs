//! All that stays fixed during one search through the graphs of a program.

use super::classes::Classes;
use super::promises::Promises;
use crate::base::deadline::Deadline;
use crate::model::automaton::Automata;

/// The settings of one search.
pub(super) struct SearchPlan<'a> {
    pub automata: &'a Automata,
    pub classes: &'a Classes,
    pub promises: &'a Promises,
    /// Whether to abandon a graph in which a thread waits only because it read an old value, or
    /// because something failed spuriously. Such a graph leads to no final state.
    pub drops_needless_waits: bool,
    pub deadline: &'a Deadline,
}
