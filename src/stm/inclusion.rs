//! Language inclusion, by the subset construction. Simulation would be quicker, but can fail where
//! inclusion holds.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::bounds::{Bounds, Limit};
use super::future_actions::FutureActions;
use super::graph::{Graph, Interner, Node};
use super::run::path_to;
use super::vocabulary::Letter;
use super::{Run, Statement};
use crate::base::id::IdVec;

/// A nondeterministic automaton in which every state accepts.
pub(super) trait Automaton {
    type State: Clone + Eq + Hash;

    fn initial(&self) -> Self::State;

    /// `None` asks for the silent steps.
    fn next(&self, state: &Self::State, letter: Option<Letter>) -> Vec<Self::State>;

    /// May say so if `wider` accepts every word that `narrower` does. It must not hold both ways of
    /// two states.
    fn covers(_wider: &Self::State, _narrower: &Self::State) -> bool {
        false
    }

    /// A state that is as good as this one for the words that keep within `prospects`.
    fn restrict_to_future(&self, state: &Self::State, _future: FutureActions) -> Self::State {
        state.clone()
    }

    /// What two states share if one covers the other.
    fn class(state: &Self::State) -> impl Hash {
        state
    }
}

/// A bit for the class of each member of a subset. Most pairs of subsets differ in these, which is
/// far quicker to see than that their members do.
#[derive(Clone, Copy, Default)]
struct ClassFilter([u64; 4]);

impl ClassFilter {
    fn insert(&mut self, class: impl Hash) {
        let bit = usize::from(FxBuildHasher.hash_one(class) as u8);
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    fn includes(self, other: ClassFilter) -> bool {
        self.0
            .iter()
            .zip(other.0)
            .all(|(own, other)| other & !own == 0)
    }
}

/// A subset may hold many states, so they count against the limit too, at this discount.
const MEMBERS_PER_STATE: usize = 16;

/// The deterministic form of an acceptor, made as far as it is needed.
pub(super) struct SubsetAutomaton<A: Automaton> {
    automaton: A,
    states: Interner<A::State>,
    moves: FxHashMap<(Node, Option<Letter>), SmallVec<[Node; 2]>>,
    subsets: Interner<Box<[Node]>>,
    classes: IdVec<Node, ClassFilter>,
    steps: FxHashMap<(Node, Letter), Option<Node>>,
    restrictions: FxHashMap<(Node, FutureActions), Node>,
    member_budget: usize,
}

impl<A: Automaton> SubsetAutomaton<A> {
    pub fn new(automaton: A, most: usize) -> Self {
        let states = Interner::new(most);
        let subsets = Interner::new(most);
        let member_budget = most.saturating_mul(MEMBERS_PER_STATE);
        Self {
            automaton,
            states,
            moves: FxHashMap::default(),
            subsets,
            classes: IdVec::default(),
            steps: FxHashMap::default(),
            restrictions: FxHashMap::default(),
            member_budget,
        }
    }

    pub fn initial(&mut self) -> Result<Node, Limit> {
        let initial = self.states.intern(self.automaton.initial())?;
        self.silent_closure(vec![initial])
    }

    /// `None` if the acceptor cannot take the letter.
    pub fn after(&mut self, subset: Node, letter: Letter) -> Result<Option<Node>, Limit> {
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
            Some(self.silent_closure(members)?)
        };
        self.steps.insert((subset, letter), next);
        Ok(next)
    }

    fn restrict_to_future(&mut self, subset: Node, future: FutureActions) -> Result<Node, Limit> {
        if let Some(&known) = self.restrictions.get(&(subset, future)) {
            return Ok(known);
        }
        let old = &self.subsets.values[subset];
        let mut members = Vec::new();
        for &state in old {
            let restricted = self
                .automaton
                .restrict_to_future(&self.states.values[state], future);
            members.push(self.states.intern(restricted)?);
        }
        let restricted = if members[..] == old[..] {
            subset
        } else {
            self.silent_closure(members)?
        };
        self.restrictions.insert((subset, future), restricted);
        Ok(restricted)
    }

    fn covers(&self, wider: Node, narrower: Node) -> bool {
        A::covers(&self.states.values[wider], &self.states.values[narrower])
    }

    /// Whether `subset` is sure to accept all that `other` does.
    fn includes(&self, subset: Node, other: Node) -> bool {
        if !self.classes[subset].includes(self.classes[other]) {
            return false;
        }
        let members = &self.subsets.values[subset];
        self.subsets.values[other].iter().all(|&state| {
            members.binary_search(&state).is_ok()
                || members.iter().any(|&member| self.covers(member, state))
        })
    }

    fn includes_any(&self, subset: Node, others: &[Node]) -> bool {
        others.contains(&subset)
            || others
                .iter()
                .rev()
                .any(|&other| self.includes(subset, other))
    }

    fn next(&mut self, state: Node, letter: Option<Letter>) -> Result<SmallVec<[Node; 2]>, Limit> {
        if let Some(known) = self.moves.get(&(state, letter)) {
            return Ok(known.clone());
        }
        let next = self
            .automaton
            .next(&self.states.values[state], letter)
            .into_iter()
            .map(|next| self.states.intern(next));
        let next: SmallVec<[Node; 2]> = next.collect::<Result<_, _>>()?;
        self.moves.insert((state, letter), next.clone());
        Ok(next)
    }

    fn silent_closure(&mut self, mut pending: Vec<Node>) -> Result<Node, Limit> {
        let mut members = FxHashSet::default();
        while let Some(state) = pending.pop() {
            if members.insert(state) {
                pending.extend(self.next(state, None)?);
            }
        }
        // One that another covers adds no word.
        let is_needed = |&state: &Node| {
            !members
                .iter()
                .any(|&other| other != state && self.covers(other, state))
        };
        let mut members: Vec<Node> = members.iter().copied().filter(is_needed).collect();
        members.sort_unstable();
        let subset = self.subsets.intern(members.into())?;
        if subset == self.classes.next_id() {
            let members = &self.subsets.values[subset];
            let mut classes = ClassFilter::default();
            for &member in members {
                classes.insert(A::class(&self.states.values[member]));
            }
            self.classes.push(classes);
            self.member_budget = self
                .member_budget
                .checked_sub(members.len())
                .ok_or(Limit::States)?;
        }
        Ok(subset)
    }
}

/// A run of `graph` whose word the acceptor rejects, and that has as few letters as any.
pub(super) fn find_rejected_run(
    graph: &Graph,
    automaton: impl Automaton,
    bounds: Bounds,
) -> Result<Option<Run>, Limit> {
    let mut subsets = SubsetAutomaton::new(automaton, bounds.states);
    let mut parents: IdVec<Node, Option<(Node, Statement)>> = IdVec::default();
    // Whatever a subset rejects, so do those within it. So only the least subsets need a visit at
    // each state.
    let mut visited: IdVec<Node, Vec<Node>> = IdVec::filled(Vec::new(), graph.len());
    let futures = FutureActions::analyse(graph, bounds)?;
    let mut queued = FxHashSet::default();
    // Silent steps go to the front, so that visits are in the order of their shortest words.
    let mut queue = VecDeque::from([(Graph::INITIAL, subsets.initial()?, None)]);
    while let Some((node, subset, parent)) = queue.pop_front() {
        bounds.check_time()?;
        if subsets.includes_any(subset, &visited[node]) {
            continue;
        }
        if parents.len() >= bounds.states {
            return Err(Limit::States);
        }
        visited[node].retain(|&earlier| !subsets.includes(earlier, subset));
        visited[node].push(subset);
        let visit = parents.push(parent);
        for (statement, next) in graph.edges_from(node) {
            let after = match statement.letter() {
                Some(letter) => subsets.after(subset, letter)?,
                None => Some(subset),
            };
            let Some(after) = after else {
                let mut stem = path_to(visit, |visit| parents[visit]);
                stem.push(statement);
                return Ok(Some(Run::new(stem, Vec::new())));
            };
            let after = subsets.restrict_to_future(after, futures[next])?;
            let step = (next, after, Some((visit, statement)));
            if statement.letter().is_none() {
                queue.push_front(step);
            } else if queued.insert((next, after)) {
                queue.push_back(step);
            }
        }
    }
    Ok(None)
}
