//! Formats the results of `liftmus stm verify`.

use itertools::Itertools;

use super::style::{BAD, BOLD, GOOD, UNCERTAIN, styled};
use super::text::{WITHIN_LOOP_BOUND_NOTE, warning_line};
use crate::analysis::verify::{
    ClientBounds, ClientClass, Counterexample, ImplementationFlaw, SafeguardNecessities,
    SafeguardNecessity, TransactionKindResult, Verification,
};
use crate::base::text::{count_with_noun, push_line, table};
use crate::execution::Kind;
use crate::litmus::{FenceOrOrdering, FenceOrOrderingKind};
use crate::program::Ordering;

fn access_count_text(number: usize) -> String {
    format!(
        "{number} {}",
        if number == 1 { "access" } else { "accesses" }
    )
}

fn bounds_text(space: ClientBounds) -> String {
    format!(
        "clients of up to {}, {} and {}",
        access_count_text(space.accesses),
        count_with_noun(space.threads, "thread"),
        count_with_noun(space.locations, "location")
    )
}

pub(crate) fn client_class_title(class: ClientClass) -> &'static str {
    match class {
        ClientClass::Transactional => "transactions only",
        ClientClass::Mixed => "with plain accesses",
    }
}

fn failure_text(counterexample: &Counterexample) -> String {
    let verb = match counterexample.flaw {
        ImplementationFlaw::State => "fails",
        ImplementationFlaw::Hang => "hangs",
        ImplementationFlaw::Assertion => "fails an assertion",
    };
    format!(
        "{} with {}",
        styled(BAD, verb),
        access_count_text(counterexample.access_count)
    )
}

fn kind_result_text(finding: &TransactionKindResult) -> String {
    match finding {
        TransactionKindResult::Holds {
            clients,
            is_bounded,
        } => {
            let bound = if *is_bounded {
                format!(" {WITHIN_LOOP_BOUND_NOTE}")
            } else {
                String::new()
            };
            format!("{} for all {clients}{bound}", styled(GOOD, "holds"))
        }
        TransactionKindResult::Fails(counterexample) => failure_text(counterexample),
        TransactionKindResult::Unknown(stop) => format!("{}: {stop}", styled(UNCERTAIN, "unknown")),
        TransactionKindResult::NotTried => "-".into(),
    }
}

fn client_classes(verification: &Verification) -> Vec<ClientClass> {
    verification
        .kind_results
        .iter()
        .map(|&(class, ..)| class)
        .dedup()
        .collect()
}

fn kind_results_for_class(
    verification: &Verification,
    class: ClientClass,
) -> impl Iterator<Item = (Kind, &TransactionKindResult)> {
    let own = verification
        .kind_results
        .iter()
        .filter(move |(own, ..)| *own == class);
    own.map(|(_, kind, finding)| (*kind, finding))
}

/// Formats the results for one STM and memory model, with a row for each transaction kind and a
/// column for each class of client program.
pub(crate) fn results_table(verification: &Verification) -> String {
    let name = styled(BOLD, verification.implementation.name());
    let mut out = format!(
        "{name} under {}, for {}\n",
        verification.model.name(),
        bounds_text(verification.client_bounds)
    );
    let titles = client_classes(verification)
        .into_iter()
        .map(client_class_title);
    let mut rows = vec![
        [""].into_iter()
            .chain(titles)
            .map(String::from)
            .collect_vec(),
    ];
    for kind in verification
        .kind_results
        .iter()
        .map(|&(_, kind, _)| kind)
        .unique()
    {
        let own = verification
            .kind_results
            .iter()
            .filter(|(_, own, _)| *own == kind);
        rows.push(
            [kind.to_string()]
                .into_iter()
                .chain(own.map(|(.., finding)| kind_result_text(finding)))
                .collect(),
        );
    }
    out.push_str(&table("  ", &rows));
    out.extend(
        verification
            .warnings
            .iter()
            .map(|warning| warning_line(warning)),
    );
    if !verification.can_commit {
        out.push_str(&warning_line("a transaction that runs alone cannot commit"));
    }
    out
}

/// Formats the smallest client program on which the STM violates each transaction kind. A program
/// that shows a violation of several kinds is printed once.
pub(crate) fn counterexamples_text(verification: &Verification) -> String {
    let failing = verification
        .kind_results
        .iter()
        .filter_map(|(_, kind, finding)| match finding {
            TransactionKindResult::Fails(counterexample) => Some((*kind, counterexample)),
            _ => None,
        });
    let mut groups: Vec<(Vec<Kind>, &Counterexample)> = Vec::new();
    for (kind, counterexample) in failing {
        match groups
            .iter_mut()
            .find(|(_, known)| known.client_summary == counterexample.client_summary)
        {
            Some((kinds, _)) => kinds.push(kind),
            None => groups.push((vec![kind], counterexample)),
        }
    }
    let mut out = String::new();
    for (kinds, counterexample) in groups {
        push_line!(
            out,
            "\nThe smallest client that fails, for {}:\n",
            kinds.iter().join(", ")
        );
        out.push_str(&counterexample.test);
    }
    out
}

/// Names the strongest transaction kinds that the STM implements on a class of client programs. If
/// it implements none, reports an unknown result if there is one, or else the kind whose smallest
/// failing program is largest.
fn strongest_kinds_text(verification: &Verification, class: ClientClass) -> String {
    let findings = kind_results_for_class(verification, class).collect_vec();
    let holding = findings
        .iter()
        .filter(|(_, finding)| matches!(finding, TransactionKindResult::Holds { .. }));
    let mut kinds = holding.map(|&(kind, _)| kind).collect_vec();
    if kinds.contains(&Kind::Isolated) {
        kinds = vec![Kind::Isolated];
    }
    let is_bounded = findings.iter().any(|(_, finding)| {
        matches!(
            finding,
            TransactionKindResult::Holds {
                is_bounded: true,
                ..
            }
        )
    });
    if !kinds.is_empty() {
        let bound = if is_bounded {
            format!(" {WITHIN_LOOP_BOUND_NOTE}")
        } else {
            String::new()
        };
        return styled(GOOD, kinds.iter().join(", ")) + &bound;
    }
    let endurance = |(_, finding): &&(Kind, &TransactionKindResult)| match finding {
        TransactionKindResult::Fails(counterexample) => counterexample.access_count,
        TransactionKindResult::Unknown(_) => usize::MAX,
        TransactionKindResult::Holds { .. } | TransactionKindResult::NotTried => 0,
    };
    match findings.iter().max_by_key(endurance) {
        Some((kind, TransactionKindResult::Fails(counterexample))) => format!(
            "{}; not {kind}: {}",
            styled(BAD, "none"),
            counterexample.client_summary
        ),
        Some((_, other)) => kind_result_text(other),
        None => String::new(),
    }
}

/// Formats a table of the strongest transaction kinds that each STM implements, with one row for
/// each STM and memory model.
pub(crate) fn strongest_kinds_table(all: &[Verification]) -> String {
    let Some(first) = all.first() else {
        return String::new();
    };
    let titles = client_classes(first).into_iter().map(client_class_title);
    let mut rows = vec![
        ["", ""]
            .into_iter()
            .chain(titles)
            .map(String::from)
            .collect_vec(),
    ];
    for verification in all {
        let mut row = vec![
            verification.implementation.name().into(),
            verification.model.name().into(),
        ];
        row.extend(
            client_classes(first)
                .into_iter()
                .map(|class| strongest_kinds_text(verification, class)),
        );
        rows.push(row);
    }
    format!(
        "The strongest kind that is implemented, for {}:\n{}",
        bounds_text(first.client_bounds),
        table("  ", &rows)
    )
}

/// Names a fence or memory ordering in an STM's source, such as `lwfence` or `acquire of
/// cas_acq_rel`.
pub(super) fn fence_or_ordering_title(safeguard: &FenceOrOrdering) -> String {
    let word = &safeguard.source_text;
    match safeguard.kind {
        FenceOrOrderingKind::Ordering(Ordering::Acquire) if word.ends_with("_acq_rel") => {
            format!("acquire of {word}")
        }
        FenceOrOrderingKind::Ordering(Ordering::Release) if word.ends_with("_acq_rel") => {
            format!("release of {word}")
        }
        _ => word.clone(),
    }
}

/// Reports which fences and memory orderings an STM needs. `found` is `None` if the STM is
/// incorrect even with all of them.
pub(crate) fn fence_report(found: Option<&SafeguardNecessities>) -> String {
    let Some(found) = found else {
        return "\nIt implements nothing as it is, so there is no fence to try.\n".into();
    };
    if found.safeguards.is_empty() {
        return "\nIt has no fence and no ordered access.\n".into();
    }
    let mut rows = Vec::new();
    let mut tests = String::new();
    for (safeguard, necessity) in &found.safeguards {
        let title = fence_or_ordering_title(safeguard);
        let verdict = match necessity {
            SafeguardNecessity::Needless => styled(GOOD, "can go"),
            SafeguardNecessity::Unknown(stop) => {
                format!("{}: {stop}", styled(UNCERTAIN, "unknown"))
            }
            SafeguardNecessity::Needed(counterexample) => {
                push_line!(
                    tests,
                    "\nWithout the {title} on {}:\n\n{}",
                    safeguard.source_position,
                    counterexample.test.trim_end()
                );
                format!("needed: without it, {}", failure_text(counterexample))
            }
        };
        rows.push(vec![
            safeguard.source_position.clone(),
            safeguard.procedure.clone(),
            title,
            verdict,
        ]);
    }
    let needless = found
        .safeguards
        .iter()
        .filter(|(_, own)| matches!(own, SafeguardNecessity::Needless));
    let together = match found.can_omit_together.filter(|_| needless.count() > 1) {
        Some(true) => "  Those that can go can all go at once.\n",
        Some(false) => "  Those that can go cannot all go at once: take one out, and ask again.\n",
        None => "",
    };
    let caution = if found
        .safeguards
        .iter()
        .any(|(_, own)| matches!(own, SafeguardNecessity::Needless))
    {
        "  A larger client, or one that writes a value twice, may still need what can go.\n"
    } else {
        ""
    };
    format!(
        "\n{}\n{}{together}{caution}{tests}",
        styled(BOLD, "Fences and orderings"),
        table("  ", &rows)
    )
}
