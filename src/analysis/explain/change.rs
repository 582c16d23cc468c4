//! Defines the edits that can repair a test, such as an inserted barrier or a stronger memory
//! order, and applies them.
//!
//! A change applies to a position in the source, so it affects every thread that runs the code
//! there.

use itertools::Itertools;

use crate::api::{Options, Outcome, Test};
use crate::base::source::Span;
use crate::execution::{Kind, Tag, Tags};
use crate::litmus::Notation;
use crate::program::{FenceSlot, Ordering};

/// A barrier that a repair can insert, with its spelling in the test's notation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Barrier {
    pub name: &'static str,
    tags: Tags,
}

/// One edit to a test that may help to forbid its outcome, or to remove a defect such as a race or
/// a hang.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Change {
    /// Inserts a barrier between two statements.
    Insert(Barrier, FenceSlot),
    /// Makes the accesses of the statement at the given span acquires or releases.
    Order(Ordering, Span),
    /// Gives `memory_order_seq_cst` to the atomic accesses of the C statement at the given span.
    MakeSequential(Span),
    /// Changes the kind of the named transaction to `isolated`, so that it is atomic against all
    /// other events.
    Isolate(String),
}

/// Returns the barriers that a repair may insert in the test's notation, weakest first.
pub(super) fn insertable_barriers(outcome: &Outcome) -> Vec<Barrier> {
    let named = |list: &[(&'static str, Tag)]| {
        list.iter()
            .map(|&(name, tag)| Barrier {
                name,
                tags: tag.into(),
            })
            .collect()
    };
    let annotated = |list: &[(&'static str, &str)]| {
        let barrier = |&(name, annotation): &(&'static str, &str)| Barrier {
            name,
            tags: annotation_tags(outcome, annotation),
        };
        list.iter()
            .map(barrier)
            .filter(|barrier| barrier.tags != Tags::NONE)
            .collect()
    };
    match outcome.test.notation() {
        Notation::Lisa => annotated(&[("f[wmb]", "wmb"), ("f[rmb]", "rmb"), ("f[mb]", "mb")]),
        Notation::C if uses_kernel_model(outcome) => annotated(&[
            ("smp_wmb()", "wmb"),
            ("smp_rmb()", "rmb"),
            ("smp_mb__before_atomic()", "before-atomic"),
            ("smp_mb__after_atomic()", "after-atomic"),
            ("smp_mb__after_spinlock()", "after-spinlock"),
            ("smp_mb__after_unlock_lock()", "after-unlock-lock"),
            ("smp_mb()", "mb"),
        ]),
        Notation::C => named(&[
            ("atomic_thread_fence(memory_order_acquire)", Tag::Acq),
            ("atomic_thread_fence(memory_order_release)", Tag::Rel),
            ("atomic_thread_fence(memory_order_acq_rel)", Tag::AcqRel),
            ("atomic_thread_fence(memory_order_seq_cst)", Tag::SeqCst),
        ]),
        Notation::X86 | Notation::X86_64 => named(&[("MFENCE", Tag::Mfence)]),
        Notation::AArch64 => named(&[
            ("DMB ST", Tag::DmbSt),
            ("DMB LD", Tag::DmbLd),
            ("DMB SY", Tag::DmbSy),
        ]),
        Notation::Ppc => named(&[("lwsync", Tag::Lwsync), ("sync", Tag::Sync)]),
        Notation::Arm => named(&[("DMB ST", Tag::DmbSt), ("DMB", Tag::Dmb)]),
        Notation::Riscv => named(&[
            ("fence w,w", Tag::FenceWW),
            ("fence r,rw", Tag::FenceRRw),
            ("fence rw,rw", Tag::FenceRwRw),
        ]),
        Notation::Exec | Notation::Tm => vec![
            Barrier {
                name: "lwfence",
                tags: Tags::LIGHT_FENCE,
            },
            Barrier {
                name: "fence",
                tags: Tags::FULL_FENCE,
            },
        ],
    }
}

/// Returns `synchronize_rcu()` as a barrier of last resort, if the model knows grace periods and
/// the test has RCU readers to wait for.
pub(super) fn grace_period_barrier(outcome: &Outcome) -> Option<Barrier> {
    let has_readers = outcome
        .test
        .program()
        .has_tags(Tag::annotation("rcu-lock").into());
    let tags = annotation_tags(outcome, "sync-rcu");
    (has_readers && tags != Tags::NONE).then_some(Barrier {
        name: "synchronize_rcu()",
        tags,
    })
}

/// Returns a change to `memory_order_seq_cst` for each statement with a more weakly ordered access.
pub(super) fn seq_cst_changes(outcome: &Outcome) -> Vec<Change> {
    let is_weaker = |tags: Tags| {
        tags.has_any(Tags::C_MEMORY_ORDERS)
            && !tags.has_any(Tags::LOCKING | Tag::SeqCst | Tag::Fence)
    };
    let weaker = outcome
        .pre
        .accesses
        .iter()
        .filter(|access| is_weaker(access.tags));
    weaker
        .map(|access| Change::MakeSequential(access.span))
        .unique()
        .collect()
}

/// For a C test, returns changes that make each atomic read an acquire and each atomic write a
/// release. Unlike barriers, these changes can order the accesses within one statement.
pub(super) fn acquire_release_changes(outcome: &Outcome) -> Vec<Change> {
    let mut changes = Vec::new();
    for access in outcome.pre.accesses.iter() {
        if outcome.test.notation() == Notation::C
            && !access.tags.has_any(Tags::LOCKING | Tag::NonAtomic)
        {
            for (tag, ordering) in [
                (Tag::Read, Ordering::Acquire),
                (Tag::Write, Ordering::Release),
            ] {
                changes.extend(
                    access
                        .tags
                        .has(tag)
                        .then_some(Change::Order(ordering, access.span)),
                );
            }
        }
    }
    changes.into_iter().unique().collect()
}

/// Returns whether the code at `span` is in an RCU read-side critical section, which must not
/// sleep.
pub(super) fn is_in_rcu_reader(outcome: &Outcome, span: Span) -> bool {
    let [lock, unlock] = ["rcu-lock", "rcu-unlock"].map(Tag::annotation);
    outcome
        .test
        .program()
        .threads
        .iter()
        .filter(|thread| thread.has_code_at(span))
        .any(|thread| {
            let earlier = thread.ops.iter().take_while(|(_, own)| *own != span);
            let count = |tag| earlier.clone().filter(|(op, _)| op.tags().has(tag)).count();
            count(lock) > count(unlock)
        })
}

/// Returns whether the model declares event annotations, as a `.bell` file does, which is taken to
/// mean that it is a Linux kernel model.
pub(crate) fn uses_kernel_model(outcome: &Outcome) -> bool {
    !outcome.model.rules().annotations.is_empty()
}

/// Returns the tag of the model's annotation called `name`, ignoring case, or no tags if the model
/// declares no such annotation.
fn annotation_tags(outcome: &Outcome, name: &str) -> Tags {
    let is_meant = |tag: &&Tag| {
        tag.as_annotation()
            .is_some_and(|own| own.eq_ignore_ascii_case(name))
    };
    let found = outcome.model.rules().annotations.iter().find(is_meant);
    found.map_or(Tags::NONE, |&tag| tag.into())
}

/// Returns the tags that give an access `ordering` in the test's notation and model.
fn ordering_tags(ordering: Ordering, outcome: &Outcome) -> Tags {
    match (outcome.test.notation(), ordering) {
        (Notation::C | Notation::Lisa, Ordering::Acquire) if uses_kernel_model(outcome) => {
            annotation_tags(outcome, "acquire")
        }
        (Notation::C | Notation::Lisa, Ordering::Release) if uses_kernel_model(outcome) => {
            annotation_tags(outcome, "release")
        }
        (Notation::C, Ordering::Release) => Tag::Rel.into(),
        (_, Ordering::Acquire) => Tags::ACQUIRE,
        (_, Ordering::Release) => Tags::RELEASE,
    }
}

/// Returns whether `notation` can express acquire reads and release writes.
pub(super) fn supports_acquire_release(notation: Notation) -> bool {
    !matches!(notation, Notation::X86 | Notation::X86_64 | Notation::Ppc)
}

/// Returns the changes that isolate every transaction and insert `barrier` at every possible
/// position between two accesses.
pub(super) fn strongest_changes(outcome: &Outcome, barrier: Barrier) -> Vec<Change> {
    let pre = &outcome.pre;
    let threads = &outcome.test.program().threads;
    let is_weak = |kind| kind != Kind::Isolated && !outcome.model.rules().all_transactions_undoable;
    let weak = pre.transactions.iter().filter(|tx| is_weak(tx.kind));
    let later_accesses = pre
        .accesses
        .iter()
        .filter(|access| !access.tags.is_internal())
        .tuple_windows()
        .filter(|(last, access)| {
            last.site.thread == access.site.thread
                && last.site.instruction_first_access != access.site.instruction_first_access
                && access.length > 0
        });
    let ends = threads
        .iter()
        .flat_map(|thread| &thread.fence_slots)
        .map(|&(_, gap)| gap);
    let mut gaps: Vec<FenceSlot> = later_accesses
        .map(|(_, access)| FenceSlot::Before(access.span))
        .chain(ends.filter(|gap| matches!(gap, FenceSlot::After(_))))
        .unique()
        .filter(|&gap| {
            threads
                .iter()
                .any(|thread| thread.accesses_around(gap).is_some())
        })
        .collect();
    // Positions earlier in this list are suggested first, and one barrier inside a procedure is
    // better than a barrier in each of its callers.
    gaps.sort_by_cached_key(|gap| {
        threads
            .iter()
            .all(|thread| thread.procedure_of(gap.span()).is_none())
    });
    let isolations = weak.map(|tx| Change::Isolate(tx.name.clone())).unique();
    isolations
        .chain(gaps.into_iter().map(|gap| Change::Insert(barrier, gap)))
        .collect()
}

/// Returns the test of `outcome` with `changes` applied. Changes of a transaction's kind are
/// applied to `options` instead.
pub(super) fn apply_changes(outcome: &Outcome, changes: &[Change], options: &mut Options) -> Test {
    outcome
        .test
        .without_expectations()
        .with_edited_program(|program| {
            for change in changes {
                match *change {
                    Change::Insert(barrier, gap) => {
                        for thread in program.threads.iter_mut() {
                            thread.insert_fence(gap, barrier.tags);
                        }
                    }
                    Change::Order(ordering, span) => {
                        for thread in program.threads.iter_mut() {
                            thread.add_ordering_tags(
                                span,
                                ordering,
                                ordering_tags(ordering, outcome),
                            );
                        }
                    }
                    Change::MakeSequential(span) => {
                        for thread in program.threads.iter_mut() {
                            thread.add_ordering_tags(span, Ordering::Acquire, Tag::SeqCst.into());
                            thread.add_ordering_tags(span, Ordering::Release, Tag::SeqCst.into());
                        }
                    }
                    Change::Isolate(ref name) => options
                        .unfolding
                        .named_kinds
                        .push((name.clone(), Kind::Isolated)),
                }
            }
        })
}
