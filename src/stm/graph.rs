//! Builds the graph of the states that an algorithm reaches when any thread may issue any command
//! at any time.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::bounds::{Bounds, ExceededLimit};
use super::{Algorithm, Command, Response, Statement, Thread};
use crate::base::id::{IdVec, id_type};

id_type!(
    /// The number that an `Interner` gives to a value, such as a state of a graph.
    Node
);

/// A table that numbers values in the order in which they are first seen.
pub(super) struct Interner<T> {
    pub values: IdVec<Node, T>,
    ids: FxHashMap<T, Node>,
    max_values: usize,
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub fn new(most: usize) -> Self {
        Self {
            values: IdVec::default(),
            ids: FxHashMap::default(),
            max_values: most,
        }
    }

    /// Returns the number of `value`, assigning the next number if the value is new. Fails if the
    /// table is full.
    pub fn intern(&mut self, value: T) -> Result<Node, ExceededLimit> {
        if let Some(&known) = self.ids.get(&value) {
            return Ok(known);
        }
        if self.values.len() >= self.max_values {
            return Err(ExceededLimit::States);
        }
        let node = self.values.push(value.clone());
        self.ids.insert(value, node);
        Ok(node)
    }
}

/// The algorithm's state for one thread, with the command that the thread has not yet finished.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct ThreadState<S> {
    state: S,
    unfinished_command: Option<Command>,
}

/// Runs one atomic step of `thread` in carrying out `command`. Returns the step and the new state
/// of every thread.
fn step<A: Algorithm>(
    algorithm: &A,
    before: &[ThreadState<A::State>],
    thread: Thread,
    command: Command,
) -> (Statement, Box<[ThreadState<A::State>]>) {
    let mut states: Vec<A::State> = before.iter().map(|local| local.state.clone()).collect();
    let mut own = states.remove(thread.index());
    let response = algorithm.step(command, &mut own, &mut states);
    let statement = Statement {
        thread,
        command,
        response,
    };
    if statement.commits() || response == Response::Abort {
        own = A::State::default();
    }
    states.insert(thread.index(), own);
    let with_command = |(state, old): (A::State, &ThreadState<A::State>)| ThreadState {
        state,
        unfinished_command: old.unfinished_command,
    };
    let mut after: Box<[_]> = states.into_iter().zip(before).map(with_command).collect();
    after[thread.index()].unfinished_command =
        statement.visible_step().is_none().then_some(command);
    (statement, after)
}

/// The transition graph of an algorithm. States are numbered in breadth-first order from the
/// initial state.
pub(super) struct Graph {
    /// The label (an index into `statements`) and the target state of every edge, grouped by source
    /// state.
    edges: Vec<(Node, Node)>,
    /// For each state, the index in `edges` of its first edge. A final entry marks the end.
    first_edge_indices: Vec<u32>,
    /// The distinct steps (thread, command and response) that label edges. There are few, so edges
    /// refer to them by number.
    edge_labels: IdVec<Node, Statement>,
}

impl Graph {
    pub const INITIAL: Node = Node(0);

    pub fn explore<A: Algorithm>(algorithm: &A, bounds: Bounds) -> Result<Graph, ExceededLimit> {
        let mut states = Interner::new(bounds.states);
        let mut statements = Interner::new(usize::MAX);
        let mut edges = Vec::new();
        let mut starts = vec![0];
        states.intern(
            bounds
                .threads()
                .map(|_| ThreadState::default())
                .collect::<Box<[_]>>(),
        )?;
        while let Some(state) = states.values.get(starts.len() - 1).cloned() {
            bounds.check_deadline()?;
            for thread in bounds.threads() {
                let unfinished = state[thread.index()].unfinished_command;
                let is_possible = |&command: &Command| unfinished.is_none_or(|own| own == command);
                for command in bounds.possible_commands().filter(is_possible) {
                    let (statement, next) = step(algorithm, &state, thread, command);
                    edges.push((statements.intern(statement)?, states.intern(next)?));
                }
            }
            starts.push(u32::try_from(edges.len()).map_err(|_| ExceededLimit::States)?);
        }
        Ok(Graph {
            edges,
            first_edge_indices: starts,
            edge_labels: statements.values,
        })
    }

    pub fn len(&self) -> usize {
        self.first_edge_indices.len() - 1
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        (0..self.len() as u32).map(Node)
    }

    pub fn edges_from(&self, Node(node): Node) -> impl Iterator<Item = (Statement, Node)> {
        let range = self.first_edge_indices[node as usize] as usize
            ..self.first_edge_indices[node as usize + 1] as usize;
        self.edges[range]
            .iter()
            .map(|&(statement, next)| (self.edge_labels[statement], next))
    }
}
