//! Finds liveness violations: loops that have no commit, and in which every thread that takes a
//! step also aborts (section 6 of "Model Checking Transactional Memories").

use std::collections::VecDeque;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::bounds::{Bounds, ExceededLimit};
use super::graph::{Graph, Node};
use super::run::path_to;
use super::{Response, Run, Statement};
use crate::base::id::{Id, IdVec};

/// A set of threads, with one bit for each thread.
type ThreadSet = u32;

fn thread_bit(statement: Statement) -> ThreadSet {
    1 << statement.thread.index()
}

/// Returns the set of just the statement's thread if the statement aborts, or else the empty set.
fn aborting_thread_set(statement: Statement) -> ThreadSet {
    if statement.response == Response::Abort {
        thread_bit(statement)
    } else {
        0
    }
}

/// Finds a shortest run that ends in a loop with no commit, in which at most `max_active_threads`
/// threads take steps and each of them aborts.
pub(super) fn find_lasso(
    graph: &Graph,
    bounds: Bounds,
    max_active_threads: u32,
) -> Result<Option<Run>, ExceededLimit> {
    let mut best = None::<Run>;
    let parents = shortest_path_parents(graph);
    for active_threads in (1..1 << bounds.threads)
        .filter(|active_threads: &ThreadSet| active_threads.count_ones() <= max_active_threads)
    {
        bounds.check_deadline()?;
        let steps = |node: Node| {
            graph
                .edges_from(node)
                .filter(|&(s, _)| !s.commits() && thread_bit(s) & active_threads != 0)
        };
        let component = components_where_all_abort(graph, active_threads, &steps);
        for node in graph.nodes().filter(|&node| component[node].is_some()) {
            let stem = path_to(node, |node| parents[node]);
            let room = best
                .as_ref()
                .map_or(usize::MAX, Run::len)
                .saturating_sub(stem.len());
            if room <= 1 {
                break;
            }
            let inside =
                |from: Node| steps(from).filter(|&(_, next)| component[next] == component[node]);
            let cycle = shortest_aborting_loop(node, active_threads, room - 1, bounds, &inside)?;
            best = cycle.map(|cycle| Run::new(stem, cycle)).or(best);
        }
    }
    Ok(best)
}

/// Returns, for each state, the previous state and the last step on a shortest path to it.
fn shortest_path_parents(graph: &Graph) -> IdVec<Node, Option<(Node, Statement)>> {
    let mut parents = IdVec::filled(None, graph.len());
    for node in graph.nodes() {
        for (statement, next) in graph
            .edges_from(node)
            .filter(|&(_, next)| next != Graph::INITIAL)
        {
            parents[next].get_or_insert((node, statement));
        }
    }
    parents
}

/// Numbers the strongly connected components in which every thread of `active_threads` aborts.
/// States outside such components get `None`.
fn components_where_all_abort<S: Iterator<Item = (Statement, Node)>>(
    graph: &Graph,
    active_threads: ThreadSet,
    steps: &impl Fn(Node) -> S,
) -> IdVec<Node, Option<usize>> {
    let edges = graph
        .nodes()
        .flat_map(|node| steps(node).map(move |(_, next)| (node.0, next.0)));
    let mut component = IdVec::filled(None, graph.len());
    for (number, members) in kosaraju_scc(&DiGraph::<(), ()>::from_edges(edges))
        .into_iter()
        .enumerate()
    {
        let members: Vec<Node> = members
            .into_iter()
            .map(|member: NodeIndex| Node::new(member.index()))
            .collect();
        for &member in members.iter() {
            component[member] = Some(number);
        }
        let inner = members
            .iter()
            .flat_map(|&member| steps(member))
            .filter(|&(_, next)| component[next] == Some(number));
        if inner.fold(0, |all, (statement, _)| {
            all | aborting_thread_set(statement)
        }) != active_threads
        {
            for &member in members.iter() {
                component[member] = None;
            }
        }
    }
    component
}

/// Finds a shortest loop through `start`, of at most `longest` steps, in which every thread of
/// `active_threads` aborts.
fn shortest_aborting_loop<S: Iterator<Item = (Statement, Node)>>(
    start: Node,
    active_threads: ThreadSet,
    longest: usize,
    bounds: Bounds,
    steps: &impl Fn(Node) -> S,
) -> Result<Option<Vec<Statement>>, ExceededLimit> {
    let mut parents = FxHashMap::default();
    let mut queue = VecDeque::from([((start, 0), 0)]);
    while let Some((here, length)) = queue.pop_front() {
        bounds.check_deadline()?;
        if here == (start, active_threads) {
            return Ok(Some(path_to(here, |place| parents.get(&place).copied())));
        }
        let (node, have_aborted) = here;
        for (statement, next) in steps(node).filter(|_| length < longest) {
            let there = (next, have_aborted | aborting_thread_set(statement));
            if there != (start, 0) && !parents.contains_key(&there) {
                parents.insert(there, (here, statement));
                queue.push_back((there, length + 1));
            }
        }
        if parents.len() > bounds.states {
            return Err(ExceededLimit::States);
        }
    }
    Ok(None)
}
