//! Observational refinement: whether a program can tell its transactions from atomic ones, or
//! an implementation of them from what the model promises.

use std::collections::{BTreeMap, BTreeSet};

use crate::api::{FinalState, Model, Options, Outcome, Test, prepare, run};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::base::source::Span;
use crate::execution::{Kind, ThreadId};
use crate::litmus::Notation;
use crate::program::{
    Comparand, Memory, Observable, Observed, Op, PreExecution, Program, Proposition, State, Trap,
    TrapKind, ValueType,
};

pub(crate) struct Refinement {
    pub concrete: Outcome,
    /// Atomic transactions, or with an implementation those of the model.
    pub specification: Outcome,
    /// The final states that only the concrete side has, those with a fault first.
    pub extra: Vec<String>,
    /// A run of the concrete side that asks for the first of them.
    pub example: Option<Outcome>,
}

/// Makes final states list every register, every location that is declared or can be written, and
/// whether each thread faults.
fn observe_everything(program: &mut Program, pre: &PreExecution) {
    let everything = [of_threads(program), of_memory(&program.memory, pre)].concat();
    // A question about hangs or assertions would give final states to threads that never end.
    program.condition = program.condition.filter_alone();
    for observed in everything {
        program.condition.observe(observed);
    }
}

fn listed(name: String, what: Observable) -> Observed {
    Observed {
        name,
        what,
        value_type: ValueType::WORD,
        listed: true,
        span: Span::default(),
    }
}

fn of_threads(program: &Program) -> Vec<Observed> {
    let mut all = Vec::new();
    for (id, thread) in program.threads.entries() {
        let number = thread.number;
        for (name, register) in thread.register_names.iter().zip(thread.registers.ids()) {
            all.push(listed(
                format!("{number}:{name}"),
                Observable::Register(id, register),
            ));
        }
        all.push(listed(format!("fault({number})"), Observable::Fault(id)));
    }
    all
}

fn of_memory(memory: &Memory, pre: &PreExecution) -> Vec<Observed> {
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
        all.push(listed(title, words(name, address, location.initial.len())));
    }
    for cell in pre.cells.iter().filter(|cell| cell.writes.len() > 1) {
        let address = cell.address;
        all.push(match memory.locate(address) {
            Some((location, offset)) if offset < location.initial.len() as u64 => continue,
            Some((location, offset)) => listed(
                format!("{}[{offset}]", location.name),
                words(&location.name, address, 1),
            ),
            None => listed(format!("[{}]", address as i64), words("", address, 1)),
        });
    }
    all
}

fn ask_for(program: &mut Program, state: &State) {
    let condition = &mut program.condition;
    let mut values = state.iter().copied();
    let mut equalities = Vec::new();
    for id in condition.listed() {
        let own = values.by_ref().take(condition.observed[id].width());
        equalities.push(Proposition::Equal(id, Comparand::Values(own.collect())));
    }
    condition.proposition = Proposition::All(equalities);
}

/// The states of `concrete` that `specification` lacks, those with a fault first. None if either's are
/// unknown.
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

fn specify(test: &Test, model: &Model, mut options: Options) -> Result<Outcome, Error> {
    if options.using.take().is_some() {
        return run(test, model, &options);
    }
    // Registers are restored or kept as on the concrete side, so that only the interleaving differs.
    options.judged_as = Some(Kind::Isolated);
    options.unfolding.forced_kind = model.rules().all_undoable.then_some(Kind::Undoable);
    run(test, &Model::atomic()?, &options)
}

/// An implementation decides the fates, so they are listed. It has no identifiers to compare.
fn observe_fates(program: &mut Program) {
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
                observed.listed &= observed.what != Observable::Register(id, into);
            }
        }
    }
    for (name, _) in owners.into_iter().filter(|(_, threads)| threads.len() == 1) {
        program.condition.observe(listed(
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
        let deadline = Deadline::after(options.timeout);
        let options = options.clone().states(true);
        let (pre, _) = prepare(test, model, &options)?;
        let test = test.without_expectations().edited(|program| {
            observe_everything(program, &pre);
            if options.using.is_some() {
                observe_fates(program);
            }
        });
        let concrete = run(&test, model, &options.until(deadline))?;
        let specification = specify(&test, model, options.until(deadline))?;
        let extra = extra_states(&concrete, &specification);
        let show = |state: &&FinalState| {
            let asking = test.edited(|program| ask_for(program, &state.numbers));
            run(&asking, model, &options.until(deadline).states(false))
        };
        let example = extra.first().map(show).transpose()?;
        Ok(Self {
            extra: extra.into_iter().map(ToString::to_string).collect(),
            concrete,
            specification,
            example,
        })
    }

    /// The failed assertions and the hangs that an implementation adds to the model's.
    pub fn mishaps(&self) -> impl Iterator<Item = &Trap> {
        let is_implemented = self.concrete.test.program().implemented.is_some();
        let promised = &self.specification.answer;
        self.concrete.answer.traps.iter().filter(move |trap| {
            is_implemented
                && match trap.kind {
                    TrapKind::Hang => !promised.has_trap(TrapKind::Hang),
                    TrapKind::Failure => self
                        .specification
                        .failures()
                        .all(|own| own.span != trap.span),
                    _ => false,
                }
        })
    }

    /// `None` if either side's states are unknown.
    pub fn holds(&self) -> Option<bool> {
        self.concrete
            .states()
            .and(self.specification.states())
            .map(|_| self.extra.is_empty() && self.mishaps().next().is_none())
    }

    /// Without a transaction, the two sides differ at most in their memory.
    pub fn has_transactions(&self) -> bool {
        !self.specification.pre.transactions.is_empty()
    }

    pub fn is_bounded(&self) -> bool {
        self.concrete.is_bounded() || self.specification.is_bounded()
    }
}
