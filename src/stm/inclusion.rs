//! Language inclusion, by the subset construction. Simulation would be quicker, but can fail where
//! inclusion holds.

use std::collections::VecDeque;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::bounds::TooManyStates;
use super::graph::{Graph, Node, Numbering};
use super::run::path_to;
use super::vocabulary::Letter;
use super::{Run, Statement};
use crate::base::id::IdVec;

/// A nondeterministic automaton in which every state accepts.
pub(super) trait Acceptor {
    type State: Clone + Eq + Hash;

    fn initial(&self) -> Self::State;

    /// `None` asks for the silent steps.
    fn next(&self, state: &Self::State, letter: Option<Letter>) -> Vec<Self::State>;
}

/// A subset may hold many states, so they count against the limit too, at this discount.
const MEMBERS_PER_STATE: usize = 16;

/// The deterministic form of an acceptor, made as far as it is needed.
pub(super) struct Subsets<A: Acceptor> {
    acceptor: A,
    states: Numbering<A::State>,
    moves: FxHashMap<(Node, Option<Letter>), SmallVec<[Node; 2]>>,
    subsets: Numbering<Box<[Node]>>,
    steps: FxHashMap<(Node, Letter), Option<Node>>,
    room: usize,
}

impl<A: Acceptor> Subsets<A> {
    pub fn new(acceptor: A, most: usize) -> Self {
        let states = Numbering::new(most);
        let subsets = Numbering::new(most);
        let room = most.saturating_mul(MEMBERS_PER_STATE);
        Self {
            acceptor,
            states,
            moves: FxHashMap::default(),
            subsets,
            steps: FxHashMap::default(),
            room,
        }
    }

    pub fn initial(&mut self) -> Result<Node, TooManyStates> {
        let initial = self.states.of(self.acceptor.initial())?;
        self.closed(vec![initial])
    }

    /// `None` if the acceptor cannot take the letter.
    pub fn after(&mut self, subset: Node, letter: Letter) -> Result<Option<Node>, TooManyStates> {
        if let Some(&known) = self.steps.get(&(subset, letter)) {
            return Ok(known);
        }
        let mut members = Vec::new();
        for state in self.subsets.values[subset].clone() {
            members.extend(self.next(state, Some(letter))?);
        }
        let next = if members.is_empty() {
            None
        } else {
            Some(self.closed(members)?)
        };
        self.steps.insert((subset, letter), next);
        Ok(next)
    }

    fn holds_any(&self, subset: Node, others: &[Node]) -> bool {
        let members = &self.subsets.values[subset];
        let is_within = |&other: &Node| {
            self.subsets.values[other]
                .iter()
                .all(|state| members.binary_search(state).is_ok())
        };
        others.contains(&subset) || others.iter().any(is_within)
    }

    fn next(
        &mut self,
        state: Node,
        letter: Option<Letter>,
    ) -> Result<SmallVec<[Node; 2]>, TooManyStates> {
        if let Some(known) = self.moves.get(&(state, letter)) {
            return Ok(known.clone());
        }
        let next = self
            .acceptor
            .next(&self.states.values[state], letter)
            .into_iter()
            .map(|next| self.states.of(next));
        let next: SmallVec<[Node; 2]> = next.collect::<Result<_, _>>()?;
        self.moves.insert((state, letter), next.clone());
        Ok(next)
    }

    fn closed(&mut self, mut pending: Vec<Node>) -> Result<Node, TooManyStates> {
        let mut members = FxHashSet::default();
        while let Some(state) = pending.pop() {
            if members.insert(state) {
                pending.extend(self.next(state, None)?);
            }
        }
        let mut members: Vec<Node> = members.into_iter().collect();
        members.sort_unstable();
        let known = self.subsets.values.len();
        let size = members.len();
        let subset = self.subsets.of(members.into())?;
        self.room = self
            .room
            .checked_sub((self.subsets.values.len() - known) * size)
            .ok_or(TooManyStates)?;
        Ok(subset)
    }
}

/// A run of `graph` whose word the acceptor rejects, and that has as few letters as any.
pub(super) fn word_outside(
    graph: &Graph,
    acceptor: impl Acceptor,
    most: usize,
) -> Result<Option<Run>, TooManyStates> {
    let mut subsets = Subsets::new(acceptor, most);
    let mut parents: IdVec<Node, Option<(Node, Statement)>> = IdVec::default();
    // Whatever a subset rejects, so do those within it. So only the least subsets need a visit at
    // each state.
    let mut visited: IdVec<Node, Vec<Node>> = IdVec::filled(Vec::new(), graph.len());
    // Silent steps go to the front, so that visits are in the order of their shortest words.
    let mut queue = VecDeque::from([(Graph::INITIAL, subsets.initial()?, None)]);
    while let Some((node, subset, parent)) = queue.pop_front() {
        if subsets.holds_any(subset, &visited[node]) {
            continue;
        }
        if parents.len() >= most {
            return Err(TooManyStates);
        }
        visited[node].push(subset);
        let visit = parents.push(parent);
        for (statement, next) in graph.from(node) {
            match statement
                .letter()
                .map(|letter| subsets.after(subset, letter))
                .transpose()?
            {
                None => queue.push_front((next, subset, Some((visit, statement)))),
                Some(Some(subset)) if subsets.holds_any(subset, &visited[next]) => {}
                Some(Some(subset)) => queue.push_back((next, subset, Some((visit, statement)))),
                Some(None) => {
                    let mut stem = path_to(visit, |visit| parents[visit]);
                    stem.push(statement);
                    return Ok(Some(Run::new(stem, Vec::new())));
                }
            }
        }
    }
    Ok(None)
}
