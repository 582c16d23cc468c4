//! The states that an algorithm reaches under the most general program.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::inclusion::{Acceptor, word_outside};
use super::reference::Reference;
use super::vocabulary::Letter;
use super::{
    Algorithm, Command, Finding, Property, Response, Statement, Thread, TooManyStates, Variable,
    liveness,
};
use crate::base::error::Error;
use crate::base::id::{IdVec, id_type};
use crate::base::limits;

id_type!(Node);

/// How many threads and variables there are, and how many states a check may visit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub(crate) threads: u8,
    pub(crate) variables: u8,
    pub(crate) states: usize,
}

impl Bounds {
    /// From 1 to 8 of each.
    pub fn new(threads: usize, variables: usize) -> Result<Bounds, Error> {
        let within = |number: usize, what: &str| {
            let fitting = u8::try_from(number)
                .ok()
                .filter(|number| (1..=8).contains(number));
            fitting.ok_or_else(|| Error::usage(format!("the number of {what} must be from 1 to 8")))
        };
        Ok(Bounds {
            threads: within(threads, "threads")?,
            variables: within(variables, "variables")?,
            states: limits::STM_STATES,
        })
    }

    /// Past this many states a check is [`Finding::Unknown`]. The default is a million.
    pub fn most_states(self, states: usize) -> Bounds {
        Bounds {
            states: states.min(u32::MAX as usize / 2),
            ..self
        }
    }

    pub(super) fn threads(self) -> impl Iterator<Item = Thread> + Clone {
        (0..self.threads).map(Thread)
    }

    pub(super) fn commands(self) -> impl Iterator<Item = Command> + Clone {
        (0..self.variables)
            .flat_map(|v| [Command::Read(Variable(v)), Command::Write(Variable(v))])
            .chain([Command::Commit])
    }
}

/// Numbers values in the order in which they are first seen.
pub(super) struct Numbering<T> {
    pub values: IdVec<Node, T>,
    numbers: FxHashMap<T, Node>,
    most: usize,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub fn new(most: usize) -> Self {
        Self {
            values: IdVec::default(),
            numbers: FxHashMap::default(),
            most,
        }
    }

    pub fn of(&mut self, value: T) -> Result<Node, TooManyStates> {
        if let Some(&known) = self.numbers.get(&value) {
            return Ok(known);
        }
        if self.values.len() >= self.most {
            return Err(TooManyStates);
        }
        let node = self.values.push(value.clone());
        self.numbers.insert(value, node);
        Ok(node)
    }
}

/// The initial state is the first, and states are in the order of their distance from it.
pub(super) struct Graph {
    edges: Vec<(Node, Node)>,
    starts: Vec<u32>,
    /// The few distinct statements, which the edges name by number.
    statements: IdVec<Node, Statement>,
}

impl Graph {
    pub const INITIAL: Node = Node(0);

    fn of<A: Algorithm>(algorithm: &A, bounds: Bounds) -> Result<Graph, TooManyStates> {
        let threads = usize::from(bounds.threads);
        let mut states = Numbering::new(bounds.states);
        let mut statements = Numbering::new(usize::MAX);
        let mut edges = Vec::new();
        let mut starts = vec![0];
        // Each thread's state, with the command that it is in the middle of.
        states.of(vec![(A::State::default(), None::<Command>); threads].into_boxed_slice())?;
        while let Some(state) = states.values.get(starts.len() - 1).cloned() {
            for (thread, command) in bounds
                .threads()
                .flat_map(|t| bounds.commands().map(move |command| (t, command)))
            {
                if state[thread.index()]
                    .1
                    .is_some_and(|unfinished| unfinished != command)
                {
                    continue;
                }
                let mut others: Vec<A::State> = state.iter().map(|(own, _)| own.clone()).collect();
                let mut own = others.remove(thread.index());
                let statement = Statement {
                    thread,
                    command,
                    response: algorithm.step(command, &mut own, &mut others),
                };
                let has_ended = statement.commits() || statement.response == Response::Abort;
                others.insert(
                    thread.index(),
                    if has_ended { A::State::default() } else { own },
                );
                let mut next: Box<[_]> = others
                    .into_iter()
                    .zip(state.iter().map(|&(_, command)| command))
                    .collect();
                next[thread.index()].1 = statement.letter().is_none().then_some(command);
                edges.push((statements.of(statement)?, states.of(next)?));
            }
            starts.push(u32::try_from(edges.len()).map_err(|_| TooManyStates)?);
        }
        Ok(Graph {
            edges,
            starts,
            statements: statements.values,
        })
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        (0..self.len() as u32).map(Node)
    }

    pub fn from(&self, Node(node): Node) -> impl Iterator<Item = (Statement, Node)> {
        let range = self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize;
        self.edges[range]
            .iter()
            .map(|&(statement, next)| (self.statements[statement], next))
    }
}

impl Acceptor for &Graph {
    type State = Node;

    fn initial(&self) -> Node {
        Graph::INITIAL
    }

    fn next(&self, &node: &Node, letter: Option<Letter>) -> Vec<Node> {
        self.from(node)
            .filter(|(statement, _)| statement.letter() == letter)
            .map(|(_, next)| next)
            .collect()
    }
}

/// An algorithm's transition system, for some numbers of threads and variables.
pub struct System {
    bounds: Bounds,
    graph: Result<Graph, TooManyStates>,
}

impl System {
    /// Finds all the states that the algorithm can reach.
    pub fn new(algorithm: &impl Algorithm, bounds: Bounds) -> System {
        System {
            bounds,
            graph: Graph::of(algorithm, bounds),
        }
    }

    /// `None` if there are more than the bounds allow.
    pub fn states(&self) -> Option<usize> {
        self.graph.as_ref().ok().map(Graph::len)
    }

    /// Decides whether every run has the property.
    pub fn check(&self, property: Property) -> Finding {
        let (Ok(graph), bounds) = (&self.graph, self.bounds) else {
            return Finding::Unknown;
        };
        Finding::from(match property {
            Property::StrictSerializability => {
                word_outside(graph, Reference::strict(bounds), bounds.states)
            }
            Property::AbortConsistency => {
                word_outside(graph, Reference::consistent(bounds), bounds.states)
            }
            Property::ObstructionFreedom => liveness::lasso(graph, bounds, 1),
            Property::LivelockFreedom => liveness::lasso(graph, bounds, bounds.threads.into()),
        })
    }

    /// Decides whether every word of this system is a word of `other`, aborts included.
    pub fn is_included_in(&self, other: &System) -> Finding {
        let (Ok(graph), Ok(other)) = (&self.graph, &other.graph) else {
            return Finding::Unknown;
        };
        word_outside(graph, other, self.bounds.states).into()
    }

    /// Decides whether `other` can do all that this system does without aborting: whether it is at
    /// least as liberal.
    pub fn is_at_most_as_liberal_as(&self, other: &System) -> Finding {
        let (Ok(graph), Ok(other)) = (&self.graph, &other.graph) else {
            return Finding::Unknown;
        };
        word_outside(graph, UntilAbort(other), self.bounds.states).into()
    }

    /// The states of the reference automaton for a safety property.
    pub(crate) fn reference_states(property: Property, bounds: Bounds) -> Option<usize> {
        match property {
            Property::StrictSerializability => Reference::strict(bounds).count_states().ok(),
            Property::AbortConsistency => Reference::consistent(bounds).count_states().ok(),
            _ => None,
        }
    }
}

/// Accepts what the graph does, and anything from the first abort on.
struct UntilAbort<'a>(&'a Graph);

impl Acceptor for UntilAbort<'_> {
    type State = Option<Node>;

    fn initial(&self) -> Option<Node> {
        Some(Graph::INITIAL)
    }

    fn next(&self, state: &Option<Node>, letter: Option<Letter>) -> Vec<Option<Node>> {
        match (state, letter) {
            (None, _) | (_, Some(Letter(_, None))) => vec![None],
            (Some(node), _) => self.0.next(node, letter).into_iter().map(Some).collect(),
        }
    }
}
