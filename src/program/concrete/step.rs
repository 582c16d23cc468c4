//! The interface between a program and a search: a thread's next action, given what it has read.

use super::Dependencies;
use crate::base::source::Span;
use crate::execution::{Link, Membership, Site, Tag, Tags, ThreadId};
use crate::program::unfold::HiddenWrites;

/// The threads of a program. Each is a function from the replies that it has had to its next
/// action, and knows nothing of the other threads or of memory.
pub(crate) trait Threads: Sync {
    /// All that a thread remembers. A search keeps a state for each event, to go back to.
    type State: Send + Sync;

    fn count(&self) -> usize;

    /// Runs `thread` up to its first action.
    fn start(&self, thread: ThreadId) -> Step<Self::State>;

    /// Completes the action of `step`, and runs its thread up to the next one. The `reply` is the
    /// value for a read, and 0 or 1 for a choice.
    fn resume(&self, step: &Step<Self::State>, reply: u64) -> Step<Self::State>;
}

/// A thread that is about to take an action.
pub(crate) struct Step<S> {
    pub action: Action,
    pub state: S,
}

pub(crate) enum Action {
    /// The thread reads, writes or makes a fence.
    Event(ThreadEvent),
    /// The thread makes a free choice between 0 and 1.
    Choose,
    /// The thread goes no further.
    Stop(ThreadStopReason),
}

/// A cell of memory: a run of bytes, or a word, that is always accessed as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Place {
    pub address: u64,
    pub length: u8,
    pub initial_value: u64,
}

/// One event of a thread. The accesses that it mentions are numbered within the thread.
pub(crate) struct ThreadEvent {
    /// The tags that a model sees. Both halves of a one-event update have `Read` and `Write`.
    pub tags: Tags,
    /// The cell that the event is at, or `None` for a fence.
    pub cell: Option<Place>,
    /// The value that the event writes, or `None` if it does not write.
    pub written_value: Option<u64>,
    /// The number of the access that the event belongs to. A wide access has an event for each
    /// cell.
    pub access_number: u32,
    pub site: Site,
    /// The index of the instruction that makes the event.
    pub pc: usize,
    pub span: Span,
    /// Whether a model sees this write and the read before it as one event.
    pub is_fused_with_read: bool,
    pub address_dependencies: Dependencies,
    pub data_dependencies: Dependencies,
    pub control_dependencies: Dependencies,
    /// The reads that this write forms `rmw` pairs with.
    pub paired_reads: Dependencies,
    /// The thread's number for the innermost transaction around the event, if there is one.
    pub transaction: Option<u32>,
    pub transaction_membership: Membership,
}

impl ThreadEvent {
    /// Returns whether the thread waits for a value. The write of a one-event update does not.
    pub fn needs_value(&self) -> bool {
        self.tags.has(Tag::Read) && self.written_value.is_none()
    }

    /// Returns the dependencies that give this event its incoming edges of the kind `link`.
    pub fn dependencies(&self, link: Link) -> Option<&Dependencies> {
        match link {
            Link::Addr | Link::PickAddr => Some(&self.address_dependencies),
            Link::Data | Link::PickData | Link::AmoData | Link::AmoPick => {
                Some(&self.data_dependencies)
            }
            Link::Ctrl | Link::PickCtrl => Some(&self.control_dependencies),
            Link::Rmw => Some(&self.paired_reads),
            Link::ReadsRegisterFrom
            | Link::IntrinsicData
            | Link::IntrinsicControl
            | Link::Suspension => None,
        }
    }

    /// Returns whether `link` relates `earlier`, which is of the same thread, to this event.
    pub fn is_linked_from(&self, earlier: &ThreadEvent, link: Link) -> bool {
        let is_one_instruction =
            earlier.site.instruction_first_access == self.site.instruction_first_access;
        let is_of_this_kind = match link {
            Link::Data | Link::PickData => !is_one_instruction,
            Link::AmoData | Link::AmoPick => is_one_instruction,
            Link::Rmw => earlier.cell == self.cell,
            _ => true,
        };
        let depends = |dependencies: &Dependencies| {
            if link == link.with_picks() {
                dependencies.has_direct_or_via_select(earlier.access_number)
            } else {
                dependencies.has_direct(earlier.access_number)
            }
        };
        is_of_this_kind
            && earlier.access_number != self.access_number
            && self.dependencies(link).is_some_and(depends)
    }
}

/// The reason why a thread goes no further.
pub(crate) enum ThreadStopReason {
    /// The thread has run to its end, or to a fault.
    Finished,
    /// The thread has run a loop iteration that changed nothing, or found a lock taken.
    Waits(Wait),
    /// The thread has made an assumption that is false.
    Halted,
    /// The thread has reached a trap that ends its path, such as the loop bound.
    Trapped,
    /// An earlier choice of the thread has proved wrong, so no execution has these replies.
    Infeasible,
    /// The thread does something that cannot be run one action at a time, for this reason.
    Unsupported(&'static str),
}

/// The last loop iteration of a thread that waits.
pub(crate) struct Wait {
    pub span: Span,
    /// The number of the first access of the iteration. All the later ones belong to it too.
    pub first_access: u32,
    /// Whether the iteration could repeat for ever, because nothing in it failed spuriously.
    pub is_fair: bool,
    /// Whether the iteration left no trace at all: it wrote nothing and reached no trap.
    pub is_traceless: bool,
    /// The thread's number for the outermost transaction that it waits in, if there is one.
    pub transaction: Option<u32>,
    pub hidden_writes: HiddenWrites,
}
