//! Warns where a history without values may not mean what its author intended.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::history::{Action, History, Txn};

/// Warns if a version is read before it is written, which suggests that names such as `x1` were
/// meant as variables and not as versions.
pub(super) fn warn_of_read_before_write(history: &History) -> Option<String> {
    let mut read = FxHashMap::default();
    history.events.iter().find_map(|&event| match event.action {
        Action::Read(variable, value) => {
            read.entry((variable, value)).or_insert(event);
            None
        }
        Action::Write {
            variable, value, ..
        } => {
            let early = history.format_event(*read.get(&(variable, value))?);
            let name = &history.variables[variable];
            Some(format!(
                "{early} is taken to read a version of `{name}` that is only written later; \
                 if these names are variables, give them letters"
            ))
        }
        _ => None,
    })
}

/// Warns if two committed transactions overwrite each other. Textbooks take the order of the writes
/// as the order of the versions, but liftmus infers the version order from the reads alone.
pub(super) fn warn_of_mutual_overwrites(history: &History) -> Option<String> {
    let commits = history
        .events
        .iter()
        .filter(|event| event.action == Action::Commit);
    let committed: FxHashSet<Txn> = commits.map(|event| event.txn).collect();
    let mut last_writers = FxHashMap::default();
    let mut overwrites = FxHashSet::default();
    for event in history
        .events
        .iter()
        .filter(|event| committed.contains(&event.txn))
    {
        if let Action::Write { variable, .. } = event.action
            && let Some(earlier) = last_writers.insert(variable, event.txn)
            && earlier != event.txn
            && overwrites.insert((earlier, event.txn))
            && overwrites.contains(&(event.txn, earlier))
        {
            return Some(format!(
                "{} and {} overwrite each other, but only reads fix the order of versions; to have this \
                 judged as a dirty write, number the versions and state their order, as in `[x1 << x2]`",
                history.transaction_name(event.txn),
                history.transaction_name(earlier)
            ));
        }
    }
    None
}
