//! What a search for differences covered, and what it found.

use std::path::Path;

use serde_json::json;

use crate::analysis::compare::{Counterexample, Hunt, Space};
use crate::base::text::{count, say};
use crate::execution::Fate;

/// "None" means none of these, so they are spelt out.
pub(crate) fn space(space: &Space, events: usize) -> String {
    let limits = [
        (space.threads, "thread"),
        (space.locations, "location"),
        (space.transactions.filter(|&most| most > 0), "transaction"),
    ];
    let limits: String = limits
        .into_iter()
        .filter_map(|(most, what)| Some(format!(", {}", count(most?, what))))
        .collect();
    let kinds: Vec<&str> = space.kinds.iter().map(|kind| kind.name()).collect();
    let fates: Vec<&str> = space
        .fates
        .iter()
        .map(|&fate| {
            if fate == Fate::Aborted {
                "aborted"
            } else {
                "committed"
            }
        })
        .collect();
    let barriers: Vec<&str> = space.barriers.iter().map(|barrier| barrier.name).collect();
    let features = [
        (space.dependencies, "dependencies".into()),
        (space.updates, "read-modify-writes".into()),
        (space.acquire_release, "acquire and release".into()),
        (
            !barriers.is_empty(),
            format!("barriers ({})", barriers.join(", ")),
        ),
        (
            space.has_transactions(),
            format!(
                "contiguous transactions ({}; {})",
                kinds.join(", "),
                fates.join(", ")
            ),
        ),
    ];
    let features: Vec<String> = features
        .into_iter()
        .filter(|feature| feature.0)
        .map(|feature| feature.1)
        .collect();
    format!(
        "Searching up to {}{limits}, with {}.\n",
        count(events, "event"),
        if features.is_empty() {
            "nothing between them".into()
        } else {
            features.join(", ")
        }
    )
}

pub(crate) fn conclusion(hunts: &[Hunt], all: bool, folder: Option<&Path>) -> String {
    let mut out = String::from("\n");
    for hunt in hunts {
        let searched = count(hunt.searched, "event");
        let tests = count(hunt.found.len(), "minimal test");
        let result = match (&hunt.stopped, hunt.found.first()) {
            (Some(stop), None) => format!("unknown past {searched} ({stop})"),
            (Some(stop), Some(_)) => format!("{tests} so far; unknown past {searched} ({stop})"),
            (None, None) => format!("none up to {searched}"),
            (None, Some(_)) if all => format!("{tests} up to {searched}"),
            (None, Some(found)) => format!(
                "a counterexample with {}, {}",
                count(found.accesses, "event"),
                found.name
            ),
        };
        say!(
            out,
            "Forbidden by {} and allowed by {}: {result}.",
            hunt.forbids.label,
            hunt.allows.label
        );
    }
    for folder in folder
        .into_iter()
        .filter(|_| hunts.iter().any(|hunt| !hunt.found.is_empty()))
    {
        say!(out, "The tests are in {}.", folder.display());
    }
    out
}

pub(crate) fn json(hunts: &[Hunt]) -> String {
    let mut out = String::new();
    let test = |found: &Counterexample| json!({ "name": found.name, "events": found.accesses, "text": found.text });
    for hunt in hunts {
        let row = json!({
            "forbids": hunt.forbids.label,
            "allows": hunt.allows.label,
            "searched": hunt.searched,
            "reason": hunt.stopped.as_ref().map(ToString::to_string),
            "seconds": hunt.time.as_secs_f64(),
            "tests": hunt.found.iter().map(test).collect::<Vec<_>>(),
        });
        out += &super::json::line(&row);
    }
    out
}
