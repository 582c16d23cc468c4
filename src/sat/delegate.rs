//! Solves a huge formula on a thread that can be left behind.
//!
//! Z3 does not look at its clock while it takes in such a formula, which may last for many seconds.
//! A thread that was left behind ends by itself, as soon as Z3 sees that its time is up or
//! that its signal is raised.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::assignment::{Assignment, GateValues};
use super::backend::Backend;
use super::circuit::{Circuit, Lit, Operands};
use super::incremental::Incremental;
use crate::base::deadline::Stop;
use crate::base::limits;
use crate::base::signal::Signal;

const BETWEEN_LOOKS_AT_THE_CLOCK: Duration = Duration::from_millis(20);

/// What a circuit has gained since it was last solved.
struct Growth {
    gates: Vec<Operands>,
    required: Vec<Lit>,
    switch: Lit,
}

type Reply = Result<Option<GateValues>, Stop>;

pub(super) struct Delegate {
    questions: Sender<Growth>,
    answers: Receiver<Reply>,
    gates_sent: usize,
    /// Tells the thread that nobody waits for its answer any more.
    abandoned: Signal,
}

impl Drop for Delegate {
    fn drop(&mut self) {
        self.abandoned.raise();
    }
}

impl Delegate {
    /// Starts a thread with its own copy of `circuit`, of which `asserted` was required earlier.
    pub fn start(circuit: &Circuit, asserted: &[Lit]) -> Result<Self, Stop> {
        let (questions, incoming) = channel();
        let (outgoing, answers) = channel();
        let mut copy = circuit.copy_requiring(asserted);
        let (deadline, abandoned) = circuit.deadline.with_own_signal();
        copy.deadline = deadline;
        std::thread::Builder::new()
            .stack_size(limits::STACK_BYTES)
            .spawn(move || serve(copy, &incoming, &outgoing))
            .map_err(|cause| Stop::Solver(format!("it could not be started: {cause}")))?;
        Ok(Self {
            questions,
            answers,
            gates_sent: circuit.gates.len(),
            abandoned,
        })
    }

    /// The inputs of an assignment that meets all that has been required of `circuit`.
    pub fn solve(&mut self, circuit: &mut Circuit, switch: Lit) -> Reply {
        let gone = || Stop::Solver("its thread ended".into());
        let growth = Growth {
            gates: circuit.gates[self.gates_sent..].to_vec(),
            required: std::mem::take(&mut circuit.required),
            switch,
        };
        self.gates_sent = circuit.gates.len();
        self.questions.send(growth).map_err(|_| gone())?;
        loop {
            match self.answers.recv_timeout(BETWEEN_LOOKS_AT_THE_CLOCK) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Timeout) => circuit.deadline.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(gone()),
            }
        }
    }
}

fn serve(mut circuit: Circuit, questions: &Receiver<Growth>, answers: &Sender<Reply>) {
    let mut incremental = Incremental::new(Backend::Z3);
    for growth in questions {
        for operands in growth.gates {
            circuit.add(operands);
        }
        circuit.required.extend(growth.required);
        let answer = incremental
            .solve(&mut circuit, growth.switch)
            .map(|found| found.map(Assignment::into_inputs));
        if answers.send(answer).is_err() {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::deadline::Deadline;

    #[test]
    fn a_delegate_keeps_earlier_requirements_and_follows_a_growing_circuit() {
        let mut circuit = Circuit::new(Deadline::NEVER);
        let a = circuit.input();
        let b = circuit.input();
        let exactly_one = circuit.xor(a, b);
        let mut delegate = Delegate::start(&circuit, &[exactly_one]).unwrap();
        let first = delegate.solve(&mut circuit, Lit::TRUE).unwrap().unwrap();
        assert_ne!(first[a.gate()], first[b.gate()]);

        let c = circuit.input();
        let both = circuit.and(b, c);
        circuit.require(both);
        let second = delegate.solve(&mut circuit, Lit::TRUE).unwrap().unwrap();
        assert_eq!(
            [a, b, c].map(|input| second[input.gate()]),
            [Some(false), Some(true), Some(true)]
        );

        circuit.require_any([a, !c]);
        assert_eq!(delegate.solve(&mut circuit, Lit::TRUE), Ok(None));
    }
}
