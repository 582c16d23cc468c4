//! Defines the glossary that the explorer shows: the terms of memory models and transactions, each
//! in a sentence or two.

/// The glossary, as pairs of a term and its definition.
pub(crate) const TERMS: &[(&str, &str)] = &[
    (
        "po",
        "Program order: from an event to each later one of its thread.",
    ),
    (
        "po-loc",
        "Program order between two accesses of one location.",
    ),
    (
        "rf",
        "Reads-from: from a write to each read that returns its value.",
    ),
    (
        "rfe",
        "External reads-from: from a write to a read of another thread that returns its value.",
    ),
    (
        "rfi",
        "Internal reads-from: from a write to a read of the same thread that returns its value.",
    ),
    (
        "co",
        "Coherence: the one order in which the writes of a location take effect.",
    ),
    (
        "coe",
        "External coherence: from a write to a later write of its location by another thread.",
    ),
    (
        "coi",
        "Internal coherence: from a write to a later write of its location by the same thread.",
    ),
    (
        "fr",
        "From-read: from a read to each write that overwrites the value it returned.",
    ),
    (
        "fre",
        "External from-read: from a read to a write of another thread that overwrites the value it returned.",
    ),
    (
        "fri",
        "Internal from-read: from a read to a write of its own thread that overwrites the value it returned.",
    ),
    (
        "addr",
        "Address dependency: from a read to an access whose address is computed from its value.",
    ),
    (
        "data",
        "Data dependency: from a read to a write whose value is computed from it.",
    ),
    (
        "ctrl",
        "Control dependency: from a read to the events after a branch that tests its value.",
    ),
    (
        "rmw",
        "From the read to the write of one atomic read-modify-write.",
    ),
    (
        "ppo",
        "Preserved program order: the part of program order that the processor keeps, such as dependencies.",
    ),
    (
        "hb",
        "Happens-before: what one event can have caused, through preserved order, fences and reads of other threads' writes.",
    ),
    (
        "ghb",
        "Global happens-before: the order that all threads agree on. A legal execution has no cycle in it.",
    ),
    (
        "chb",
        "Causal happens-before: what an event depends on. It decides the causal history of an aborted undoable transaction.",
    ),
    (
        "prop",
        "Propagation order: how fences on Power force writes to reach other threads in turn.",
    ),
    (
        "dob",
        "Dependency-ordered-before: the accesses of one thread that ARMv8 orders by a dependency.",
    ),
    (
        "bob",
        "Barrier-ordered-before: the accesses of one thread that ARMv8 orders by a barrier, an acquire or a release.",
    ),
    (
        "aob",
        "Atomic-ordered-before: the order that a read-modify-write gives on ARMv8.",
    ),
    (
        "sw",
        "Synchronises-with: in C, from a release to an acquire that reads from it.",
    ),
    ("eco", "Extended coherence: any path of rf, co and fr."),
    (
        "lift",
        "Lifting: an edge into or out of a transaction becomes an edge into or out of all its events, so that they act as one.",
    ),
    (
        "relaxed",
        "A relaxed transaction acts as one only towards other transactions. Plain code can see inside it.",
    ),
    (
        "isolated",
        "An isolated transaction acts as one towards all other events, plain code included.",
    ),
    (
        "opaque",
        "An opaque transaction sees a consistent state even if it aborts. Relaxed and isolated ones are opaque.",
    ),
    (
        "undoable",
        "An undoable transaction is isolated, but if it aborts it is undone: only its own causal history need be consistent.",
    ),
    (
        "undone",
        "An event is undone if it belongs to an undoable transaction that aborts.",
    ),
    (
        "plain",
        "Plain code runs outside any transaction. In C, a plain access is one that is not atomic.",
    ),
    ("com", "Communication: rf, co and fr together."),
    (
        "lifting",
        "An edge into or out of a transaction becomes an edge into or out of all its events. A model asks for that with lift.",
    ),
    (
        "opacity",
        "Every transaction, even one that aborts, fits into one serial order that respects real time.",
    ),
    (
        "wr",
        "In a history, from a write to a read that returns its value.",
    ),
    (
        "ww",
        "In a history, from a write to one that must come later among the versions of its variable.",
    ),
    ("rw", "In a history, from a read to a write that it misses."),
    (
        "live",
        "A live transaction has neither committed nor aborted, so each execution tries either fate.",
    ),
    (
        "witness",
        "A legal execution that has the outcome which the test asks about.",
    ),
    (
        "candidate",
        "An execution that has the values asked for, and that the model may still reject.",
    ),
    (
        "Clause 1",
        "The first clause of legality: without its undone events, the execution satisfies the model's axioms.",
    ),
    (
        "Clause 2",
        "The second clause of legality: the causal history of each aborted undoable transaction satisfies the axioms.",
    ),
    (
        "Clause 3",
        "The third clause of legality: no aborted event affects one that is not aborted.",
    ),
    (
        "Clause 4",
        "The fourth clause of legality: no undone event affects one that is not undone.",
    ),
];

/// Looks a term up, ignoring case. Returns the glossary's spelling of the term and its definition.
pub(crate) fn look_up(term: &str) -> Option<(&'static str, &'static str)> {
    TERMS
        .iter()
        .copied()
        .find(|(own, _)| own.eq_ignore_ascii_case(term))
}
