//! The engine that follows executions: it runs the threads on concrete values, and adds one event
//! at a time to an execution graph.
//!
//! It needs no unfolding, and so no bound on loops or on addresses. `explore` is the search, and
//! says why it loses no execution. A search is started again when it learns that its settings were
//! too narrow.

mod classes;
mod consistency;
mod explore;
mod graph;
mod overtaking;
mod plan;
mod point;
mod promises;
