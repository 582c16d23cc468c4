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
use super::incremental::IncrementalSolver;
use crate::base::deadline::Stop;
use crate::base::limits;
use crate::base::signal::Signal;

const DEADLINE_POLL_INTERVAL: Duration = Duration::from_millis(20);

/// What a circuit has gained since it was last solved.
struct SolveRequest {
    gates: Vec<Operands>,
    required: Vec<Lit>,
    activation: Lit,
}

type Reply = Result<Option<GateValues>, Stop>;

pub(super) struct BackgroundSolver {
    requests: Sender<SolveRequest>,
    replies: Receiver<Reply>,
    gates_sent: usize,
    /// Tells the thread that nobody waits for its answer any more.
    abandoned: Signal,
}

impl Drop for BackgroundSolver {
    fn drop(&mut self) {
        self.abandoned.raise();
    }
}

impl BackgroundSolver {
    /// Starts a thread with its own copy of `circuit`, of which `asserted` was required earlier.
    pub fn start(circuit: &Circuit, asserted: &[Lit]) -> Result<Self, Stop> {
        let (requests, incoming) = channel();
        let (outgoing, replies) = channel();
        let mut copy = circuit.copy_requiring(asserted);
        let (deadline, abandoned) = circuit.deadline.with_own_signal();
        copy.deadline = deadline;
        std::thread::Builder::new()
            .stack_size(limits::STACK_BYTES)
            .spawn(move || serve(copy, &incoming, &outgoing))
            .map_err(|cause| Stop::Solver(format!("it could not be started: {cause}")))?;
        Ok(Self {
            requests,
            replies,
            gates_sent: circuit.gates.len(),
            abandoned,
        })
    }

    /// The inputs of an assignment that meets all that has been required of `circuit`.
    pub fn solve(&mut self, circuit: &mut Circuit, activation: Lit) -> Reply {
        let gone = || Stop::Solver("its thread ended".into());
        let request = SolveRequest {
            gates: circuit.gates[self.gates_sent..].to_vec(),
            required: std::mem::take(&mut circuit.required),
            activation,
        };
        self.gates_sent = circuit.gates.len();
        self.requests.send(request).map_err(|_| gone())?;
        loop {
            match self.replies.recv_timeout(DEADLINE_POLL_INTERVAL) {
                Ok(reply) => return reply,
                Err(RecvTimeoutError::Timeout) => circuit.deadline.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(gone()),
            }
        }
    }
}

fn serve(mut circuit: Circuit, requests: &Receiver<SolveRequest>, replies: &Sender<Reply>) {
    let mut incremental = IncrementalSolver::new(Backend::Z3);
    for request in requests {
        for operands in request.gates {
            circuit.add(operands);
        }
        circuit.required.extend(request.required);
        let reply = incremental
            .solve(&mut circuit, request.activation)
            .map(|found| found.map(Assignment::into_inputs));
        if replies.send(reply).is_err() {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::deadline::Deadline;

    #[test]
    fn a_background_solver_keeps_earlier_requirements_and_follows_a_growing_circuit() {
        let mut circuit = Circuit::new(Deadline::NEVER);
        let a = circuit.input();
        let b = circuit.input();
        let exactly_one = circuit.xor(a, b);
        let mut background = BackgroundSolver::start(&circuit, &[exactly_one]).unwrap();
        let first = background.solve(&mut circuit, Lit::TRUE).unwrap().unwrap();
        assert_ne!(first[a.gate()], first[b.gate()]);

        let c = circuit.input();
        let both = circuit.and(b, c);
        circuit.require(both);
        let second = background.solve(&mut circuit, Lit::TRUE).unwrap().unwrap();
        assert_eq!(
            [a, b, c].map(|input| second[input.gate()]),
            [Some(false), Some(true), Some(true)]
        );

        circuit.require_any([a, !c]);
        assert_eq!(background.solve(&mut circuit, Lit::TRUE), Ok(None));
    }
}
