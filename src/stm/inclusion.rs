//! Decides language inclusion by the subset construction. Checking for a simulation would be
//! quicker, but can fail where inclusion holds.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::bounds::{Bounds, ExceededLimit};
use super::future_actions::FutureActions;
use super::graph::{Graph, Interner, Node};
use super::run::path_to;
use super::vocabulary::VisibleStep;
use super::{Run, Statement};
use crate::base::id::IdVec;

/// A nondeterministic automaton in which every state accepts.
pub(super) trait Automaton {
    type State: Clone + Eq + Hash;

    fn initial(&self) -> Self::State;

    /// Returns the successors of `state` on `letter`, or by silent steps if `letter` is `None`.
    fn next(&self, state: &Self::State, letter: Option<VisibleStep>) -> Vec<Self::State>;

    /// Returns `true` only if the state `wider` accepts every trace that the state `narrower`
    /// accepts; `false` is always safe. It must not hold in both directions for two distinct
    /// states.
    fn subsumes(_wider: &Self::State, _narrower: &Self::State) -> bool {
        false
    }

    /// Returns a simpler state that is equivalent to `state` on the traces in which each thread
    /// does only what `future` allows.
    fn restrict_to_future(&self, state: &Self::State, _future: FutureActions) -> Self::State {
        state.clone()
    }

    /// Returns a key that is equal for any two states of which one `subsumes` the other, so that
    /// most pairs need not be compared.
    fn subsumption_key(state: &Self::State) -> impl Hash {
        state
    }
}

/// A Bloom filter of the `subsumption_key` of each automaton state in one subset of the subset
/// construction. Comparing filters rules out most inclusions between subsets far more quickly than
/// comparing their states.
#[derive(Clone, Copy, Default)]
struct KeyBloomFilter([u64; 4]);

impl KeyBloomFilter {
    fn insert(&mut self, key: impl Hash) {
        let bit = usize::from(FxBuildHasher.hash_one(key) as u8);
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    fn includes(self, other: KeyBloomFilter) -> bool {
        self.0
            .iter()
            .zip(other.0)
            .all(|(own, other)| other & !own == 0)
    }
}

/// The average number of automaton states that the subset construction may store for each state
/// that the state limit allows. Members of subsets are counted because a single subset may be
/// large.
const SUBSET_MEMBERS_PER_STATE: usize = 16;

/// The subset construction of an automaton, built lazily.
pub(super) struct SubsetAutomaton<A: Automaton> {
    automaton: A,
    states: Interner<A::State>,
    /// The cached successors of each automaton state, on a letter or by silent steps.
    state_successors: FxHashMap<(Node, Option<VisibleStep>), SmallVec<[Node; 2]>>,
    subsets: Interner<Box<[Node]>>,
    key_filters: IdVec<Node, KeyBloomFilter>,
    /// The cached successor of each subset on each letter, or `None` if the letter is rejected.
    subset_successors: FxHashMap<(Node, VisibleStep), Option<Node>>,
    /// The cached results of `restrict_to_future` for each subset.
    restricted_subsets: FxHashMap<(Node, FutureActions), Node>,
    /// The number of further automaton states that may be stored in subsets before the state limit
    /// is exceeded.
    remaining_member_budget: usize,
}

impl<A: Automaton> SubsetAutomaton<A> {
    pub fn new(automaton: A, most: usize) -> Self {
        let states = Interner::new(most);
        let subsets = Interner::new(most);
        let member_budget = most.saturating_mul(SUBSET_MEMBERS_PER_STATE);
        Self {
            automaton,
            states,
            state_successors: FxHashMap::default(),
            subsets,
            key_filters: IdVec::default(),
            subset_successors: FxHashMap::default(),
            restricted_subsets: FxHashMap::default(),
            remaining_member_budget: member_budget,
        }
    }

    pub fn initial(&mut self) -> Result<Node, ExceededLimit> {
        let initial = self.states.intern(self.automaton.initial())?;
        self.silent_closure(vec![initial])
    }

    /// Returns the successor of `subset` on `letter`, or `None` if the automaton rejects the
    /// letter.
    pub fn successor(
        &mut self,
        subset: Node,
        letter: VisibleStep,
    ) -> Result<Option<Node>, ExceededLimit> {
        if let Some(&known) = self.subset_successors.get(&(subset, letter)) {
            return Ok(known);
        }
        let mut members = Vec::new();
        for state in self.subsets.values[subset].clone() {
            members.extend(self.successors_of_state(state, Some(letter))?);
        }
        let next = if members.is_empty() {
            None
        } else {
            Some(self.silent_closure(members)?)
        };
        self.subset_successors.insert((subset, letter), next);
        Ok(next)
    }

    /// Simplifies each state of `subset`, given that the threads can do only what `future` allows.
    fn restrict_to_future(
        &mut self,
        subset: Node,
        future: FutureActions,
    ) -> Result<Node, ExceededLimit> {
        if let Some(&known) = self.restricted_subsets.get(&(subset, future)) {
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
        self.restricted_subsets.insert((subset, future), restricted);
        Ok(restricted)
    }

    fn subsumes(&self, wider: Node, narrower: Node) -> bool {
        A::subsumes(&self.states.values[wider], &self.states.values[narrower])
    }

    /// Returns `true` only if `subset` accepts every trace that `other` accepts.
    fn includes(&self, subset: Node, other: Node) -> bool {
        if !self.key_filters[subset].includes(self.key_filters[other]) {
            return false;
        }
        let members = &self.subsets.values[subset];
        self.subsets.values[other].iter().all(|&state| {
            members.binary_search(&state).is_ok()
                || members.iter().any(|&member| self.subsumes(member, state))
        })
    }

    fn includes_any(&self, subset: Node, others: &[Node]) -> bool {
        others.contains(&subset)
            || others
                .iter()
                .rev()
                .any(|&other| self.includes(subset, other))
    }

    fn successors_of_state(
        &mut self,
        state: Node,
        letter: Option<VisibleStep>,
    ) -> Result<SmallVec<[Node; 2]>, ExceededLimit> {
        if let Some(known) = self.state_successors.get(&(state, letter)) {
            return Ok(known.clone());
        }
        let next = self
            .automaton
            .next(&self.states.values[state], letter)
            .into_iter()
            .map(|next| self.states.intern(next));
        let next: SmallVec<[Node; 2]> = next.collect::<Result<_, _>>()?;
        self.state_successors.insert((state, letter), next.clone());
        Ok(next)
    }

    /// Returns the subset of the states that silent steps reach from `pending`, without any state
    /// whose traces are all accepted by another state of the subset.
    fn silent_closure(&mut self, mut pending: Vec<Node>) -> Result<Node, ExceededLimit> {
        let mut members = FxHashSet::default();
        while let Some(state) = pending.pop() {
            if members.insert(state) {
                pending.extend(self.successors_of_state(state, None)?);
            }
        }
        // A state is dropped if another state of the subset accepts every trace that it accepts.
        let is_needed = |&state: &Node| {
            !members
                .iter()
                .any(|&other| other != state && self.subsumes(other, state))
        };
        let mut members: Vec<Node> = members.iter().copied().filter(is_needed).collect();
        members.sort_unstable();
        let subset = self.subsets.intern(members.into())?;
        if subset == self.key_filters.next_id() {
            let members = &self.subsets.values[subset];
            let mut key_filter = KeyBloomFilter::default();
            for &member in members {
                key_filter.insert(A::subsumption_key(&self.states.values[member]));
            }
            self.key_filters.push(key_filter);
            self.remaining_member_budget = self
                .remaining_member_budget
                .checked_sub(members.len())
                .ok_or(ExceededLimit::States)?;
        }
        Ok(subset)
    }
}

/// Finds a run of `graph` whose trace `automaton` rejects, with as few externally visible steps as
/// possible.
pub(super) fn find_rejected_run(
    graph: &Graph,
    automaton: impl Automaton,
    bounds: Bounds,
) -> Result<Option<Run>, ExceededLimit> {
    let mut subsets = SubsetAutomaton::new(automaton, bounds.states);
    let mut parents: IdVec<Node, Option<(Node, Statement)>> = IdVec::default();
    // A trace that a set of automaton states rejects is also rejected by every smaller set, so each
    // graph state needs a visit only with its minimal sets (an antichain).
    let mut visited: IdVec<Node, Vec<Node>> = IdVec::filled(Vec::new(), graph.len());
    let futures = FutureActions::analyse(graph, bounds)?;
    let mut queued = FxHashSet::default();
    // Silent steps go to the front of the queue, so that states are visited in order of the number
    // of visible steps.
    let mut queue = VecDeque::from([(Graph::INITIAL, subsets.initial()?, None)]);
    while let Some((node, subset, parent)) = queue.pop_front() {
        bounds.check_deadline()?;
        if subsets.includes_any(subset, &visited[node]) {
            continue;
        }
        if parents.len() >= bounds.states {
            return Err(ExceededLimit::States);
        }
        visited[node].retain(|&earlier| !subsets.includes(earlier, subset));
        visited[node].push(subset);
        let visit = parents.push(parent);
        for (statement, next) in graph.edges_from(node) {
            let after = match statement.visible_step() {
                Some(letter) => subsets.successor(subset, letter)?,
                None => Some(subset),
            };
            let Some(after) = after else {
                let mut stem = path_to(visit, |visit| parents[visit]);
                stem.push(statement);
                return Ok(Some(Run::new(stem, Vec::new())));
            };
            let after = subsets.restrict_to_future(after, futures[next])?;
            let step = (next, after, Some((visit, statement)));
            if statement.visible_step().is_none() {
                queue.push_front(step);
            } else if queued.insert((next, after)) {
                queue.push_back(step);
            }
        }
    }
    Ok(None)
}
