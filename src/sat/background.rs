//! Solves a huge formula on a background thread that the caller can abandon.
//!
//! Z3 does not check its time limit while it receives such a formula, which can take many seconds.
//! An abandoned thread ends by itself, as soon as its solver notices that the time is up or that it
//! has been cancelled.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::assignment::{Assignment, GateValues};
use super::backend::Backend;
use super::circuit::{Circuit, Lit, Operands};
use super::incremental::IncrementalSolver;
use crate::base::deadline::StopReason;
use crate::base::limits;
use crate::base::signal::CancellationSignal;

/// How often the caller checks its deadline while it waits for the background thread.
const DEADLINE_POLL_INTERVAL: Duration = Duration::from_millis(20);

/// A request to the background thread: the gates and requirements that the circuit has gained since
/// the last request, and the literal to assume.
struct SolveRequest {
    gates: Vec<Operands>,
    new_requirements: Vec<Lit>,
    activation: Lit,
}

/// The background thread's answer: the inputs of a satisfying assignment, `None` if there is none,
/// or the reason why it stopped.
type SolveReply = Result<Option<GateValues>, StopReason>;

/// A handle to a thread that solves its own copy of a circuit with Z3. Dropping the handle cancels
/// the thread's search without waiting for it.
pub(super) struct BackgroundSolver {
    requests: Sender<SolveRequest>,
    replies: Receiver<SolveReply>,
    gates_sent: usize,
    /// The signal that tells the background thread that nobody is waiting for its answer.
    cancel_signal: CancellationSignal,
}

impl Drop for BackgroundSolver {
    fn drop(&mut self) {
        self.cancel_signal.raise();
    }
}

impl BackgroundSolver {
    /// Starts a thread with its own copy of `circuit`. `asserted` lists the requirements that an
    /// earlier solver has already taken from the circuit.
    pub fn start(circuit: &Circuit, asserted: &[Lit]) -> Result<Self, StopReason> {
        let (requests, incoming) = channel();
        let (outgoing, replies) = channel();
        let mut copy = circuit.copy_with_requirements(asserted);
        let (deadline, cancel_signal) = circuit.deadline.with_own_signal();
        copy.deadline = deadline;
        std::thread::Builder::new()
            .stack_size(limits::STACK_BYTES)
            .spawn(move || serve_requests(copy, &incoming, &outgoing))
            .map_err(|cause| StopReason::Solver(format!("it could not be started: {cause}")))?;
        Ok(Self {
            requests,
            replies,
            gates_sent: circuit.gates.len(),
            cancel_signal,
        })
    }

    /// Returns the inputs of an assignment that satisfies the requirements of `circuit` and makes
    /// `activation` true, or `None` if there is none.
    pub fn solve(&mut self, circuit: &mut Circuit, activation: Lit) -> SolveReply {
        let gone = || StopReason::Solver("its thread ended".into());
        let request = SolveRequest {
            gates: circuit.gates[self.gates_sent..].to_vec(),
            new_requirements: std::mem::take(&mut circuit.pending_requirements),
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

/// Answers requests on the background thread, until the caller drops its end of a channel.
fn serve_requests(
    mut circuit: Circuit,
    requests: &Receiver<SolveRequest>,
    replies: &Sender<SolveReply>,
) {
    let mut incremental = IncrementalSolver::new(Backend::Z3);
    for request in requests {
        for operands in request.gates {
            circuit.add_gate(operands);
        }
        circuit
            .pending_requirements
            .extend(request.new_requirements);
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
        let a = circuit.new_input();
        let b = circuit.new_input();
        let exactly_one = circuit.xor(a, b);
        let mut background = BackgroundSolver::start(&circuit, &[exactly_one]).unwrap();
        let first = background.solve(&mut circuit, Lit::TRUE).unwrap().unwrap();
        assert_ne!(first[a.gate()], first[b.gate()]);

        let c = circuit.new_input();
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
