//! The annotations by which the Linux kernel's models recognise the operations of RCU and SRCU.

use std::sync::LazyLock;

use super::{Tag, Tags};

/// The tags of `synchronize_rcu` and `synchronize_srcu`, which wait for a grace period.
pub(crate) static GRACE_PERIODS: LazyLock<Tags> =
    LazyLock::new(|| rcu_and_srcu_tags("sync-rcu", "sync-srcu"));
/// The tags of the events that begin a read-side critical section of RCU or SRCU.
pub(crate) static READER_LOCKS: LazyLock<Tags> =
    LazyLock::new(|| rcu_and_srcu_tags("rcu-lock", "srcu-lock"));
/// The tags of the events that end a read-side critical section of RCU or SRCU.
pub(crate) static READER_UNLOCKS: LazyLock<Tags> =
    LazyLock::new(|| rcu_and_srcu_tags("rcu-unlock", "srcu-unlock"));

fn rcu_and_srcu_tags(of_rcu: &str, of_srcu: &str) -> Tags {
    Tags::from(Tag::annotation(of_rcu)) | Tag::annotation(of_srcu)
}
