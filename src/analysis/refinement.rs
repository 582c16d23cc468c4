//! Checks observational refinement: whether a program can tell its transactions from atomic ones,
//! or can tell an STM implementation from the transactions that the memory model defines.

use std::collections::{BTreeMap, BTreeSet};

use crate::api::{FinalState, Model, Options, Outcome, Test, prepare, run};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::execution::{Kind, ThreadId};
use crate::litmus::Notation;
use crate::program::{
    Comparand, Memory, Observable, ObservedItem, Op, PreExecution, Program, Proposition, State,
    Trap, TrapKind, ValueType,
};

/// The result of comparing a program's final states with those that its specification allows.
pub(crate) struct Refinement {
    /// The outcome of the program under the chosen model, with the TM implementation if one is
    /// given.
    pub program_outcome: Outcome,
    /// The outcome of the program with atomic transactions or, when an STM is being checked, with
    /// transactions as the memory model defines them.
    pub specification: Outcome,
    /// The final states that the program reaches and its specification does not. States in which a
    /// thread faults come first.
    pub extra_states: Vec<String>,
    /// The outcome of rerunning the program with the first of `extra_states` as its condition,
    /// which gives a witness execution for that state.
    pub extra_state_outcome: Option<Outcome>,
}

/// Makes final states list every register, every location that is declared or can be written, and
/// whether each thread faults.
fn observe_all_state(program: &mut Program, pre: &PreExecution) {
    let everything = [
        thread_observables(program),
        memory_observables(&program.memory, pre),
    ]
    .concat();
    // Drop the test's condition, because a condition that mentions hangs or failed assertions would
    // make executions that never finish count as final states.
    program.condition = program.condition.filter_alone();
    for observed in everything {
        program.condition.add_observed(observed);
    }
}

fn listed_observable(name: String, what: Observable) -> ObservedItem {
    ObservedItem {
        name,
        observable: what,
        value_type: ValueType::WORD,
        listed: true,
        span: Span::default(),
    }
}

/// Returns an observable for each register of each thread, and for whether each thread faults.
fn thread_observables(program: &Program) -> Vec<ObservedItem> {
    let mut all = Vec::new();
    for (id, thread) in program.threads.entries() {
        let number = thread.number;
        for (name, register) in thread.register_names.iter().zip(thread.registers.ids()) {
            all.push(listed_observable(
                format!("{number}:{name}"),
                Observable::Register(id, register),
            ));
        }
        all.push(listed_observable(
            format!("fault({number})"),
            Observable::Fault(id),
        ));
    }
    all
}

/// Returns an observable for each declared location, and for each other cell that can be written.
fn memory_observables(memory: &Memory, pre: &PreExecution) -> Vec<ObservedItem> {
    let words = |name: &str, address, count| Observable::Memory {
        name: name.into(),
        address,
        count,
    };
    let mut all = Vec::new();
    for (address, location) in memory.locations() {
        let name = &location.name;
        let title = if location.is_array {
            name.to_string()
        } else {
            format!("[{name}]")
        };
        all.push(listed_observable(
            title,
            words(name, address, location.initial_values.len()),
        ));
    }
    for cell in pre.cells.iter().filter(|cell| cell.writes.len() > 1) {
        let address = cell.address;
        all.push(match memory.location_and_offset(address) {
            Some((location, offset)) if offset < location.initial_values.len() as u64 => continue,
            Some((location, offset)) => listed_observable(
                format!("{}[{offset}]", location.name),
                words(&location.name, address, 1),
            ),
            None => listed_observable(format!("[{}]", address as i64), words("", address, 1)),
        });
    }
    all
}

/// Replaces the program's proposition with one that holds only in the final state `state`.
fn set_condition_to_state(program: &mut Program, state: &State) {
    let condition = &mut program.condition;
    let mut values = state.iter().copied();
    let mut equalities = Vec::new();
    for id in condition.listed_items() {
        let own = values.by_ref().take(condition.observed[id].value_count());
        equalities.push(Proposition::Equal(id, Comparand::Values(own.collect())));
    }
    condition.proposition = Proposition::All(equalities);
}

/// Returns the final states of `concrete` that `specification` lacks, with faulting states first.
/// The list is empty if the states of either outcome are unknown.
fn extra_states<'o>(concrete: &'o Outcome, specification: &Outcome) -> Vec<&'o FinalState> {
    let Some(permitted) = specification.states() else {
        return Vec::new();
    };
    let permitted: BTreeSet<String> = permitted.iter().map(ToString::to_string).collect();
    let mut extra: Vec<_> = concrete.states().unwrap_or_default().iter().collect();
    extra.retain(|state| !permitted.contains(&state.to_string()));
    let is_fault = |(name, value): (&str, &str)| name.starts_with("fault(") && value == "1";
    extra.sort_by_key(|state| !state.values().any(is_fault));
    extra
}

/// Runs the specification of `test`: with transactions as the memory model defines them if
/// `options` names an STM, and otherwise with atomic transactions.
fn run_specification(test: &Test, model: &Model, mut options: Options) -> Result<Outcome, Error> {
    if options.compilation.take().is_some() {
        return run(test, model, &options);
    }
    // An abort must treat registers as it does in the run that is being checked, so that the two
    // runs differ only in how transactions interleave.
    options.judged_as = Some(Kind::Isolated);
    options.unfolding.forced_kind = model
        .rules()
        .all_transactions_undoable
        .then_some(Kind::Undoable);
    run(test, &Model::load_serial_transactions()?, &options)
}

/// Makes final states list whether each transaction committed, since an STM decides that. Registers
/// that hold transaction identifiers are left out, because an STM has no such identifiers.
fn observe_transaction_fates(program: &mut Program) {
    let mut owners: BTreeMap<String, BTreeSet<ThreadId>> = BTreeMap::new();
    for (id, thread) in program.threads.entries() {
        for (op, _) in &thread.ops {
            let Op::Begin { into, declaration } = *op else {
                continue;
            };
            owners
                .entry(program.transactions[declaration].name.clone())
                .or_default()
                .insert(id);
            for observed in program.condition.observed.iter_mut() {
                observed.listed &= observed.observable != Observable::Register(id, into);
            }
        }
    }
    for (name, _) in owners.into_iter().filter(|(_, threads)| threads.len() == 1) {
        program.condition.add_observed(listed_observable(
            format!("committed({name})"),
            Observable::Committed(name),
        ));
    }
}

impl Refinement {
    pub fn check(test: &Test, model: &Model, options: &Options) -> Result<Self, Error> {
        if test.notation() != Notation::Tm {
            return Err(Error::usage("refinement is a question about a TM program")
                .in_file(&test.source().name));
        }
        let deadline = options.deadline();
        let options = options.with_unfolding_engine().states(true);
        let (pre, _) = prepare(test, model, &options)?;
        let test = test.without_expectations().with_edited_program(|program| {
            observe_all_state(program, &pre);
            if options.compilation.is_some() {
                observe_transaction_fates(program);
            }
        });
        let concrete = run(&test, model, &options.with_deadline(&deadline))?;
        let specification = run_specification(&test, model, options.with_deadline(&deadline))?;
        let extra = extra_states(&concrete, &specification);
        let show = |state: &&FinalState| {
            let asking =
                test.with_edited_program(|program| set_condition_to_state(program, &state.numbers));
            run(
                &asking,
                model,
                &options.with_deadline(&deadline).states(false),
            )
        };
        let example = extra.first().map(show).transpose()?;
        Ok(Self {
            extra_states: extra.into_iter().map(ToString::to_string).collect(),
            program_outcome: concrete,
            specification,
            extra_state_outcome: example,
        })
    }

    /// Returns the failed assertions and hangs that occur with the STM, but not with transactions
    /// as the memory model defines them.
    pub fn traps_added_by_stm(&self) -> impl Iterator<Item = &Trap> {
        let is_implemented = self
            .program_outcome
            .test
            .program()
            .compiled_transactions
            .is_some();
        let promised = &self.specification.answer;
        self.program_outcome
            .answer
            .reachable_traps
            .iter()
            .filter(move |trap| {
                is_implemented
                    && match trap.kind {
                        TrapKind::Hang => !promised.has_trap(TrapKind::Hang),
                        TrapKind::Failure => self
                            .specification
                            .failed_assertions()
                            .all(|own| own.span != trap.span),
                        _ => false,
                    }
            })
    }

    /// Returns whether the program refines its specification, or `None` if the final states of
    /// either run are unknown.
    pub fn holds(&self) -> Option<bool> {
        self.program_outcome
            .states()
            .and(self.specification.states())
            .map(|_| self.extra_states.is_empty() && self.traps_added_by_stm().next().is_none())
    }

    /// Returns whether the program has a transaction. Without one, the program and its
    /// specification differ at most in their memory model.
    pub fn has_transactions(&self) -> bool {
        !self.specification.pre.transactions.is_empty()
    }

    /// Returns whether the loop bound cut off some execution of the program or of its
    /// specification.
    pub fn hit_loop_bound(&self) -> bool {
        self.program_outcome.is_bounded() || self.specification.is_bounded()
    }
}
