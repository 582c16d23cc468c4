//! Searches, in order of size, for tests that one model forbids and another allows. Z3 proposes
//! candidates, and each candidate is confirmed by running it under both models.

use std::rc::Rc;

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::candidate::CandidateTest;
use super::cube::{Cube, MIN_SIZE_TO_SPLIT};
use super::template::ExecutionTemplate;
use super::{ComparisonSide, SearchSpace, assembly};
use crate::api::{Options, Test, Verdict};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::error::{Error, ErrorKind};
use crate::base::id::Id;
use crate::base::shard::Shard;
use crate::base::signal::CancellationSignal;
use crate::cat::{Builtin, ModelGroup};
use crate::engine::Engine;
use crate::engine::z3::{LegalityEncoder, RecursionEncoding};
use crate::execution::TxId;
use crate::sat::{Circuit, Lit, Solver};

/// A test that one of two compared models forbids and the other allows.
pub(crate) struct Counterexample {
    pub name: String,
    pub access_count: usize,
    /// The source text of the test, whose verdicts were confirmed by running it under both models.
    pub text: String,
}

/// The search for tests that one model forbids and another allows.
pub(crate) struct CounterexampleSearch<'a> {
    pub forbidding_side: &'a ComparisonSide,
    pub allowing_side: &'a ComparisonSide,
    pub space: &'a SearchSpace,
    deadline: Deadline,
    /// The smallest number of accesses at which the search is split into parallel subproblems.
    pub(super) min_size_to_split: usize,
    /// The counterexamples found so far in structured form, in the same order as `found`.
    pub(super) minimal_tests: Vec<CandidateTest>,
    pub counterexamples: Vec<Counterexample>,
    /// The largest test size, in accesses, that has been searched completely.
    pub searched_size: usize,
    /// The reason why the search ended early, if it did.
    pub stop_reason: Option<StopReason>,
    pub time: Duration,
}

/// Why a counterexample search ended early: it was stopped, for example by its deadline, or it
/// failed.
pub(super) enum Interruption {
    Stop(StopReason),
    Error(Error),
}

impl From<StopReason> for Interruption {
    fn from(stop: StopReason) -> Self {
        Interruption::Stop(stop)
    }
}

impl From<Error> for Interruption {
    fn from(error: Error) -> Self {
        Interruption::Error(error)
    }
}

/// The counterexamples found in one subproblem of a parallel search, and why that subproblem ended
/// early, if it did.
struct CubeResult {
    tests: Vec<CandidateTest>,
    interruption: Option<Interruption>,
}

/// The maximum number of weakened variants to queue while a counterexample is minimized. Variants
/// that are several steps weaker are tried when no single weakening still tells the models apart.
const MAX_QUEUED_VARIANTS: usize = 5000;

impl<'a> CounterexampleSearch<'a> {
    pub fn new(
        forbids: &'a ComparisonSide,
        allows: &'a ComparisonSide,
        space: &'a SearchSpace,
        deadline: &Deadline,
    ) -> Self {
        Self {
            forbidding_side: forbids,
            allowing_side: allows,
            space,
            deadline: deadline.clone(),
            min_size_to_split: MIN_SIZE_TO_SPLIT,
            minimal_tests: Vec::new(),
            counterexamples: Vec::new(),
            searched_size: 0,
            stop_reason: None,
            time: Duration::ZERO,
        }
    }

    /// Searches the tests of the next size, which have one more access than the largest searched so
    /// far. Finds every minimal counterexample if `all` is set, and otherwise at most one.
    pub fn search_next_size(&mut self, all: bool) -> Result<(), Error> {
        let start = Instant::now();
        // Try tests without transactions first, because they are easier to read and quicker to
        // find.
        let size = self.searched_size + 1;
        let plain = SearchSpace {
            max_transactions: Some(0),
            ..self.space.clone()
        };
        // For database isolation levels, prefer tests with one transaction per thread, because that
        // is how anomalies are usually presented.
        let sessionless = SearchSpace {
            one_transaction_per_thread: true,
            ..self.space.clone()
        };
        let is_level = |side: &ComparisonSide| {
            side.model.as_builtin().map(Builtin::group) == Some(ModelGroup::IsolationLevels)
        };
        let mut spaces = vec![self.space];
        if self.space.has_transactions() && !all {
            spaces.insert(0, &plain);
            if is_level(self.forbidding_side) || is_level(self.allowing_side) {
                spaces.insert(0, &sessionless);
            }
        }
        match self.search_each_space(size, &spaces, all) {
            Ok(()) => self.searched_size += 1,
            Err(Interruption::Stop(stop)) => self.stop_reason = Some(stop),
            Err(Interruption::Error(error)) => return Err(error),
        }
        self.time += start.elapsed();
        Ok(())
    }

    fn search_each_space(
        &mut self,
        size: usize,
        spaces: &[&SearchSpace],
        all: bool,
    ) -> Result<(), Interruption> {
        for space in spaces {
            if all || self.counterexamples.is_empty() {
                self.search_space(size, space, all)?;
            }
        }
        Ok(())
    }

    fn search_space(
        &mut self,
        size: usize,
        space: &SearchSpace,
        all: bool,
    ) -> Result<(), Interruption> {
        let recursion = self.fixpoint_iterations_needed(size, space)?;
        let cubes = Cube::for_shard(size, self.min_size_to_split, space.shard);
        let search = |cube, deadline: &Deadline| {
            self.search_cube(size, space, cube, recursion, all, deadline)
        };
        let results = match &cubes[..] {
            [whole] => vec![search(whole, &self.deadline)],
            _ => search_in_parallel(&cubes, &self.deadline, search, |result| {
                !all && !result.tests.is_empty()
            }),
        };
        let mut interruption = None;
        for result in results {
            for minimal in result.tests {
                if all || self.counterexamples.is_empty() {
                    self.record_counterexample(minimal, size);
                }
            }
            interruption = interruption.or(result.interruption);
        }
        // If only one test is wanted and one was found, it does not matter that other subproblems
        // were interrupted.
        let is_answered = !all && !self.counterexamples.is_empty();
        interruption.filter(|_| !is_answered).map_or(Ok(()), Err)
    }

    /// Names and stores a counterexample, unless another parallel subproblem has already produced
    /// the same test.
    fn record_counterexample(&mut self, minimal: CandidateTest, size: usize) {
        if self.minimal_tests.contains(&minimal) {
            return;
        }
        // Put the shard's number in the test's name, because processes that share a search may
        // write into one folder.
        let shard = match self.space.shard {
            Shard::WHOLE => String::new(),
            shard => format!("-shard-{}", shard.to_string().replace('/', "-of-")),
        };
        let name = format!(
            "{}-not-{}{shard}-{}",
            label_for_file_name(&self.allowing_side.label),
            label_for_file_name(&self.forbidding_side.label),
            self.counterexamples.len() + 1
        );
        self.counterexamples.push(Counterexample {
            text: self.test_source(&minimal, &name),
            name,
            access_count: size,
        });
        self.minimal_tests.push(minimal);
    }

    fn search_cube(
        &self,
        size: usize,
        space: &SearchSpace,
        cube: &Cube,
        recursion: RecursionEncoding,
        all: bool,
        deadline: &Deadline,
    ) -> CubeResult {
        let mut tests = Vec::new();
        let mut search = || {
            deadline.check()?;
            let mut circuit = Circuit::new(deadline);
            let template = ExecutionTemplate::new(size, space, cube, &mut circuit)?;
            let (is_allowed, _) = encode_legality(
                self.allowing_side,
                &template,
                RecursionEncoding::Equations,
                &mut circuit,
            )?;
            let (is_legal, _) =
                encode_legality(self.forbidding_side, &template, recursion, &mut circuit)?;
            // A nondeterministic model (one that uses cat's `with ... from`) forbids an execution
            // only if every choice fails. The solver finds just one failing choice, so the test is
            // confirmed by running it.
            circuit.require(is_allowed);
            circuit.require(!is_legal);
            for known in &self.minimal_tests {
                template.exclude_all_containing(known, &mut circuit)?;
            }
            let mut solver = Solver::new(circuit);
            while let Some(mut assignment) = solver.solve()? {
                let (candidate, identity) = template.decode(&mut assignment);
                drop(assignment);
                if !self.distinguishes_models(&candidate)? {
                    solver
                        .circuit
                        .require_any(identity.into_iter().map(|lit| !lit));
                    continue;
                }
                let minimal = self.shrink(candidate, space)?.normalized();
                tests.push(minimal.clone());
                if !all {
                    break;
                }
                template.exclude_all_containing(&minimal, &mut solver.circuit)?;
            }
            Ok(())
        };
        let interruption = search().err();
        CubeResult {
            tests,
            interruption,
        }
    }

    /// Returns how many fixpoint iterations the forbidding model's recursive definitions need on
    /// every execution of `size` accesses, as found with Z3. The least fixpoint must be exact,
    /// since a spurious edge could make that model forbid too much.
    fn fixpoint_iterations_needed(
        &self,
        size: usize,
        space: &SearchSpace,
    ) -> Result<RecursionEncoding, StopReason> {
        let mut rounds = 1;
        while self.forbidding_side.model.compiled().is_recursive() {
            let mut circuit = Circuit::new(&self.deadline);
            let template = ExecutionTemplate::new(size, space, &Cube::default(), &mut circuit)?;
            let (_, unsettled) = encode_legality(
                self.forbidding_side,
                &template,
                RecursionEncoding::Rounds(rounds),
                &mut circuit,
            )?;
            let (is_allowed, _) = encode_legality(
                self.allowing_side,
                &template,
                RecursionEncoding::Equations,
                &mut circuit,
            )?;
            circuit.require(is_allowed);
            circuit.require_any(unsettled);
            if Solver::new(circuit).solve()?.is_none() {
                break;
            }
            rounds += 1 + rounds / 3;
        }
        Ok(RecursionEncoding::Rounds(rounds))
    }

    /// Returns the source text of a candidate test, in `EXEC` notation or in the chosen assembly
    /// language.
    pub(super) fn test_source(&self, candidate: &CandidateTest, name: &str) -> String {
        let forbids = self.forbidding_side;
        let allows = self.allowing_side;
        let mut header = format!(
            "{name}\n\"Forbidden by {}, allowed by {}\"\n",
            forbids.label.replace('"', "'"),
            allows.label.replace('"', "'")
        );
        if let (Some(forbids), Some(allows)) = (forbids.builtin_name(), allows.builtin_name()) {
            header.push_str(&format!("expect {forbids}=forbidden {allows}=allowed\n"));
        }
        let with_kinds = forbids.forced_kind().is_none() || allows.forced_kind().is_none();
        match self.space.architecture {
            Some(architecture) => {
                assembly::to_assembly(candidate, architecture, &header, with_kinds)
            }
            None => candidate.to_exec_source(&header, with_kinds),
        }
    }

    /// Runs a generated test under both models, and returns whether `self.forbids` forbids it and
    /// `self.allows` allows it.
    pub(super) fn distinguishes_models(
        &self,
        candidate: &CandidateTest,
    ) -> Result<bool, Interruption> {
        let test = Test::parse(&self.test_source(candidate, "candidate")).map_err(|error| {
            Error::new(
                ErrorKind::Unsupported,
                format!(
                    "a counterexample cannot be written for this architecture: {}",
                    error.message()
                ),
            )
        })?;
        let options = Options::new()
            .engine(Engine::Enum)
            .with_deadline(&self.deadline);
        for (side, wanted) in [
            (self.forbidding_side, Verdict::Forbidden),
            (self.allowing_side, Verdict::Allowed),
        ] {
            let outcome = side.run(&test, &options)?;
            if outcome.verdict() != wanted {
                return outcome
                    .answer
                    .stop_reason
                    .map_or(Ok(false), |stop| Err(stop.into()));
            }
        }
        Ok(true)
    }

    /// Weakens a counterexample for as long as it still tells the models apart. No access is
    /// dropped, because all smaller sizes have already been searched.
    fn shrink(
        &self,
        mut candidate: CandidateTest,
        space: &SearchSpace,
    ) -> Result<CandidateTest, Interruption> {
        let mut variants = candidate.one_step_weakenings(self.space);
        let mut next = 0;
        while let Some(variant) = variants.get(next).cloned() {
            next += 1;
            if space.one_transaction_per_thread && variant.has_multi_transaction_thread() {
                continue;
            }
            if self.distinguishes_models(&variant)? {
                variants = variant.one_step_weakenings(self.space);
                next = 0;
                candidate = variant;
            } else if variants.len() < MAX_QUEUED_VARIANTS {
                let unseen: Vec<CandidateTest> = variant
                    .one_step_weakenings(self.space)
                    .into_iter()
                    .filter(|weaker| !variants.contains(weaker))
                    .collect();
                variants.extend(unseen);
            }
        }
        Ok(candidate)
    }
}

/// Solves the subproblems `cubes` in order on all cores. Once `settles` accepts a result, later
/// subproblems are cancelled but earlier ones are not, so the answer does not depend on timing.
fn search_in_parallel<'c>(
    cubes: &'c [Cube],
    deadline: &Deadline,
    search: impl Fn(&'c Cube, &Deadline) -> CubeResult + Sync,
    settles: impl Fn(&CubeResult) -> bool + Sync,
) -> Vec<CubeResult> {
    let (deadlines, signals): (Vec<Deadline>, Vec<CancellationSignal>) =
        cubes.iter().map(|_| deadline.with_own_signal()).unzip();
    let run = |(index, cube)| {
        let result = search(cube, &deadlines[index]);
        if settles(&result) {
            for later in &signals[index + 1..] {
                later.raise();
            }
        }
        (index, result)
    };
    let mut results: Vec<(usize, CubeResult)> =
        cubes.iter().enumerate().par_bridge().map(run).collect();
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Turns a model's label, such as `models/my.cat:relaxed`, into text that is safe in a file name.
fn label_for_file_name(label: &str) -> String {
    let name = label
        .rsplit(['/', '\\'])
        .next()
        .unwrap_or(label)
        .replace(".cat", "");
    name.replace(|character: char| !character.is_alphanumeric(), "-")
}

/// Returns a literal that holds if the symbolic execution is legal under the model of `side`. Also
/// returns literals of which one holds if a recursive definition has not reached its fixpoint.
fn encode_legality(
    side: &ComparisonSide,
    template: &ExecutionTemplate,
    recursion: RecursionEncoding,
    circuit: &mut Circuit,
) -> Result<(Lit, Vec<Lit>), StopReason> {
    let execution = Rc::new(template.instantiate(side.forced_kind(), circuit));
    let mut legality = LegalityEncoder::new(side.model.compiled(), execution.clone(), recursion);
    let mut clauses = vec![
        legality.no_edge_escapes_abort(circuit),
        legality.axioms_hold_literal(None, circuit)?,
    ];
    for tx in (0..execution.forest.transactions.len()).map(TxId::new) {
        clauses.push(legality.axioms_hold_literal(Some(tx), circuit)?);
    }
    Ok((circuit.all(clauses), legality.unconverged().collect()))
}
