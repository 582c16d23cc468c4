//! Formats repairs: the changes to a test that would forbid its outcome or remove its defects.

use itertools::Itertools;

use super::style::{BOLD, styled};
use super::text;
use crate::analysis::explain::{Change, RepairMinimality, Repairs, uses_kernel_model};
use crate::api::{DefectKind, Outcome, Verdict};
use crate::base::source::Span;
use crate::base::text::push_line;
use crate::execution::{Tag, Tags};
use crate::litmus::Notation;
use crate::program::{FenceSlot, Op, Ordering};

/// The note that is printed after a repair that works under `rc11` but not under `cpp20`.
pub(crate) const RC11_ONLY_NOTE: &str = "(not enough under cpp20)";

/// Describes each distinct source edit that `changes` amount to, in one line each.
pub(crate) fn source_edit_descriptions(outcome: &Outcome, changes: &[Change]) -> Vec<String> {
    let text = |change| change_text(outcome, change, changes);
    changes.iter().map(text).unique().collect()
}

fn change_text(outcome: &Outcome, change: &Change, all: &[Change]) -> String {
    match *change {
        Change::Isolate(ref name) => format!("make {name} isolated"),
        Change::Insert(barrier, FenceSlot::Before(span)) => {
            format!(
                "put {} before {}",
                barrier.name,
                statement_text(outcome, span)
            )
        }
        Change::Insert(barrier, FenceSlot::After(span)) => {
            format!(
                "put {} last in its block, after all of {}",
                barrier.name,
                statement_text(outcome, span)
            )
        }
        Change::MakeSequential(span) => {
            format!(
                "use memory_order_seq_cst in {}",
                statement_text(outcome, span)
            )
        }
        Change::Order(ordering, span) if outcome.test.notation() == Notation::C => {
            if let Some(tags) = rmw_tags_at(outcome, span) {
                let order = memory_order_for_rmw(outcome, span, tags, all);
                return format!("use {order} in {}", statement_text(outcome, span));
            }
            let means = match (ordering, uses_kernel_model(outcome)) {
                (Ordering::Acquire, true) => "an acquire, as in smp_load_acquire(), for the read",
                (Ordering::Release, true) => "a release, as in smp_store_release(), for the write",
                (Ordering::Acquire, false) => "memory_order_acquire for the read",
                (Ordering::Release, false) => "memory_order_release for the write",
            };
            let plural = if has_several_accesses(outcome, ordering, span) {
                "s"
            } else {
                ""
            };
            format!("use {means}{plural} in {}", statement_text(outcome, span))
        }
        Change::Order(ordering, span) => {
            let accesses = match (ordering, has_several_accesses(outcome, ordering, span)) {
                (Ordering::Acquire, false) => "an acquire of the read",
                (Ordering::Acquire, true) => "acquires of the reads",
                (Ordering::Release, false) => "a release of the write",
                (Ordering::Release, true) => "releases of the writes",
            };
            format!("make {accesses} in {}", statement_text(outcome, span))
        }
    }
}

/// Returns the tags of the read-modify-write in the statement at `span`, if the statement has one.
fn rmw_tags_at(outcome: &Outcome, span: Span) -> Option<Tags> {
    let threads = outcome.test.program().threads.iter();
    let mut ops = threads
        .flat_map(|thread| &thread.ops)
        .filter(|(_, own)| *own == span);
    ops.find_map(|(op, _)| {
        matches!(
            op,
            Op::Store {
                pairs_with: Some(_),
                ..
            }
        )
        .then(|| op.tags())
    })
}

/// Names the memory order that a repaired read-modify-write needs. That single order must be at
/// least as strong as both the present `tags` and every ordering that the changes in `all` add.
fn memory_order_for_rmw(outcome: &Outcome, span: Span, tags: Tags, all: &[Change]) -> &'static str {
    let has = |ordering, tag, annotations: [&str; 2]| {
        all.contains(&Change::Order(ordering, span))
            || tags.has_any(Tags::of(&[tag, Tag::AcqRel]))
            || annotations
                .into_iter()
                .any(|name| tags.has(Tag::annotation(name)))
    };
    let acquires = has(Ordering::Acquire, Tag::Acq, ["acquire", "ACQUIRE"]);
    let releases = has(Ordering::Release, Tag::Rel, ["release", "RELEASE"]);
    match (uses_kernel_model(outcome), acquires, releases) {
        (true, true, true) => "a fully ordered update, such as atomic_fetch_add(),",
        (true, true, false) => "an _acquire form of the update",
        (true, false, _) => "a _release form of the update",
        (false, true, true) => {
            "memory_order_acq_rel for the update, and acquire for any read or failure,"
        }
        (false, true, false) => "memory_order_acquire for the update, and for any read or failure,",
        (false, false, _) => "memory_order_release for the update",
    }
}

/// Returns whether one inlined copy of the statement at `span` has several accesses that `ordering`
/// applies to.
fn has_several_accesses(outcome: &Outcome, ordering: Ordering, span: Span) -> bool {
    let applies = |op: &Op| {
        matches!(
            (op, ordering),
            (Op::Load { .. }, Ordering::Acquire) | (Op::Store { .. }, Ordering::Release)
        )
    };
    outcome.test.program().threads.iter().any(|thread| {
        let copies = thread
            .calls
            .iter()
            .filter(|call| call.body.range().contains(&span.range().start))
            .count();
        let accesses = thread
            .ops
            .iter()
            .filter(|(op, own)| *own == span && applies(op));
        accesses.count() > copies.max(1)
    })
}

/// Describes the statement at `span` by its text, its procedure or threads, and its line.
fn statement_text(outcome: &Outcome, span: Span) -> String {
    let source = outcome.test.source();
    let threads = &outcome.test.program().threads;
    let owner = match threads.iter().find_map(|thread| thread.procedure_of(span)) {
        Some(procedure) => format!("`{procedure}`"),
        None => {
            let running = threads
                .entries()
                .filter(|(_, thread)| thread.has_code_at(span));
            running.map(|(id, _)| outcome.thread_name(id)).join(", ")
        }
    };
    let text = source.slice(span).split_whitespace().join(" ");
    format!("`{text}` in {owner} ({})", source.describe_line(span))
}

/// Lists kinds of defect in words, such as `the race and the hang`.
fn defects_text(kinds: &[DefectKind]) -> String {
    kinds.iter().map(|kind| format!("the {kind}")).join(" and ")
}

pub(crate) fn write_repairs(out: &mut String, outcome: &Outcome, repairs: &Repairs) {
    let mut ended = outcome.defects_beside_the_verdict();
    if let Repairs::Found {
        remaining_defects: remaining,
        ..
    } = repairs
    {
        ended.retain(|kind| !remaining.contains(kind));
    }
    let is_allowed = outcome.verdict() == Verdict::Allowed;
    let aim = if is_allowed {
        "forbid it".into()
    } else {
        format!("end {}", defects_text(&ended))
    };
    match repairs {
        Repairs::Impossible if outcome.test.notation() == Notation::C => push_line!(
            out,
            "\nNo barriers and no stronger orders would {aim}. Locks and SRCU are not tried."
        ),
        Repairs::Impossible => push_line!(out, "\nNo barriers and no stronger kinds would {aim}."),
        Repairs::Unknown => push_line!(
            out,
            "\nWhether barriers or stronger kinds would {aim} is unknown."
        ),
        Repairs::Found {
            sets,
            minimality: economy,
            remaining_defects: remaining,
            sets_valid_in_successor_model: lasting,
        } => {
            let title = match economy {
                RepairMinimality::Smallest => format!("Smallest changes that {aim}"),
                RepairMinimality::Irreducible => format!("Changes that {aim}, none of them spare"),
                RepairMinimality::Unknown => {
                    format!("Changes that {aim}, perhaps with some to spare")
                }
            };
            let bound = if outcome.is_bounded() {
                format!(" {}", text::WITHIN_LOOP_BOUND_NOTE)
            } else {
                String::new()
            };
            push_line!(
                out,
                "\n{} (checked by running them{bound})",
                styled(BOLD, title)
            );
            for (index, changes) in sets.iter().enumerate() {
                push_line!(
                    out,
                    "  - {}",
                    source_edit_descriptions(outcome, changes).join("\n    and ")
                );
                if index >= *lasting {
                    push_line!(out, "    {RC11_ONLY_NOTE}");
                }
            }
            if is_allowed && !ended.is_empty() {
                push_line!(out, "Each also ends {}.", defects_text(&ended));
            }
            for kind in remaining {
                push_line!(out, "The {kind} remains: no barrier or order ends it.");
            }
        }
    }
}
