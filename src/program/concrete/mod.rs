//! Runs threads on concrete values, one action at a time.
//!
//! [`Threads`] is all that a search needs to know of a program. [`Interpreter`] implements it for
//! the common instruction set, with the meaning that `unfold` gives to the same instructions.

mod accesses;
mod code_facts;
mod dependencies;
mod instructions;
mod interpreter;
mod loops;
mod observation;
mod state;
mod step;
mod transactions;

pub(crate) use dependencies::Dependencies;
pub(crate) use interpreter::{Interpreter, InterpreterSettings, LoopBound};
pub(crate) use observation::FinalValues;
pub(crate) use state::{ReachedTrap, ThreadState};
pub(crate) use step::{Action, Place, Step, ThreadEvent, ThreadStopReason, Threads, Wait};
