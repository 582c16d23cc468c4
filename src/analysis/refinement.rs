//! Observational refinement: whether a program can tell its transactions from atomic ones.

use std::collections::BTreeSet;

use crate::api::{Model, Options, Outcome, Test, prepare, run};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::base::source::Span;
use crate::execution::Kind;
use crate::litmus::Notation;
use crate::program::{
    Comparand, Observable, Observed, PreExecution, Program, Proposition, Quantifier, State,
    ValueType,
};

/// With all transactions isolated, this is one transaction at a time on one memory.
const ATOMIC: &str = "include \"sc.cat\"\nempty rf \\ in-scope as aborted-writes-are-never-seen\n";

pub(crate) struct Refinement {
    pub concrete: Outcome,
    pub atomic: Outcome,
    /// The final states that only the concrete side has, those with a fault first.
    pub extra: Vec<String>,
    /// A run of the concrete side that asks for the first of them.
    pub example: Option<Outcome>,
}

/// Makes final states list every register, every location that is declared or can be written, and
/// whether each thread faults.
fn observe_everything(program: &mut Program, pre: &PreExecution) {
    let mut all = Vec::new();
    for (id, thread) in program.threads.entries() {
        let registers = thread.register_names.iter().zip(thread.registers.ids());
        all.extend(registers.map(|(name, register)| {
            (
                format!("{}:{name}", thread.number),
                Observable::Register(id, register),
            )
        }));
        all.push((format!("fault({})", thread.number), Observable::Fault(id)));
    }
    for (address, location) in program.memory.locations() {
        let name = if location.is_array {
            location.name.clone()
        } else {
            format!("[{}]", location.name)
        };
        all.push((
            name,
            Observable::Memory {
                name: location.name.clone(),
                address,
                count: location.initial.len(),
            },
        ));
    }
    for cell in pre.cells.iter().filter(|cell| cell.writes.len() > 1) {
        let (location, name) = match program.memory.locate(cell.address) {
            Some((location, offset)) if offset < location.initial.len() as u64 => continue,
            Some((location, offset)) => (
                location.name.clone(),
                format!("{}[{offset}]", location.name),
            ),
            None => (String::new(), format!("[{}]", cell.address as i64)),
        };
        all.push((
            name,
            Observable::Memory {
                name: location,
                address: cell.address,
                count: 1,
            },
        ));
    }
    let condition = &mut program.condition;
    for observed in condition.observed.iter_mut() {
        observed.listed = false;
    }
    for (name, what) in all {
        _ = condition.observe(Observed {
            name,
            what,
            value_type: ValueType::WORD,
            listed: true,
            span: Span::default(),
        })
    }
    (condition.quantifier, condition.proposition) = (Quantifier::Exists, Proposition::TRUE);
}

fn ask_for(program: &mut Program, state: &State) {
    let condition = &mut program.condition;
    let mut values = state.iter().copied();
    let equal = |id| {
        Proposition::Equal(
            id,
            Comparand::Values(
                values
                    .by_ref()
                    .take(condition.observed[id].width())
                    .collect(),
            ),
        )
    };
    condition.proposition = Proposition::All(condition.listed().into_iter().map(equal).collect());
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
        let test = test
            .without_expectations()
            .edited(|program| observe_everything(program, &pre));
        let concrete = run(&test, model, &options.until(deadline))?;
        // Registers are restored or kept as on the concrete side, so that only the interleaving
        // differs.
        let mut atomically = Options {
            judged_as: Some(Kind::Isolated),
            ..options.until(deadline)
        };
        atomically.unfolding.forced_kind = model.rules().all_undoable.then_some(Kind::Undoable);
        let atomic = run(
            &test,
            &Model::from_embedded_text("atomic", ATOMIC)?,
            &atomically,
        )?;
        let (Some(states), Some(permitted)) = (concrete.states(), atomic.states()) else {
            return Ok(Self {
                concrete,
                atomic,
                extra: Vec::new(),
                example: None,
            });
        };
        let permitted: BTreeSet<String> = permitted.iter().map(ToString::to_string).collect();
        let mut extra: Vec<_> = states
            .iter()
            .filter(|state| !permitted.contains(&state.to_string()))
            .collect();
        extra.sort_by_key(|state| {
            !state
                .values()
                .any(|(name, value)| name.starts_with("fault(") && value == "1")
        });
        let example = extra
            .first()
            .map(|state| {
                run(
                    &test.edited(|program| ask_for(program, &state.numbers)),
                    model,
                    &options.until(deadline).states(false),
                )
            })
            .transpose()?;
        Ok(Self {
            extra: extra.into_iter().map(ToString::to_string).collect(),
            concrete,
            atomic,
            example,
        })
    }

    /// `None` if either side's states are unknown.
    pub fn holds(&self) -> Option<bool> {
        self.concrete
            .states()
            .and(self.atomic.states())
            .map(|_| self.extra.is_empty())
    }

    pub fn is_bounded(&self) -> bool {
        self.concrete.is_bounded() || self.atomic.is_bounded()
    }
}
