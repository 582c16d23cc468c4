//! The annotations by which the kernel's models know the operations of RCU and SRCU.

use std::sync::LazyLock;

use super::{Tag, Tags};

/// `synchronize_rcu` and `synchronize_srcu`.
pub(crate) static GRACE_PERIODS: LazyLock<Tags> = LazyLock::new(|| either("sync-rcu", "sync-srcu"));
/// The starts of read-side critical sections.
pub(crate) static READER_LOCKS: LazyLock<Tags> = LazyLock::new(|| either("rcu-lock", "srcu-lock"));
/// The ends of read-side critical sections.
pub(crate) static READER_UNLOCKS: LazyLock<Tags> =
    LazyLock::new(|| either("rcu-unlock", "srcu-unlock"));

fn either(of_rcu: &str, of_srcu: &str) -> Tags {
    Tags::from(Tag::annotation(of_rcu)) | Tag::annotation(of_srcu)
}
