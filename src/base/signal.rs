//! A shared flag by which one thread cancels the searches that other threads are running.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

/// A cancellation flag that threads share. Raising any clone raises them all.
#[derive(Clone, Debug, Default)]
pub(crate) struct CancellationSignal(Arc<SignalState>);

#[derive(Debug, Default)]
struct SignalState {
    is_raised: AtomicBool,
    /// The cancellation signal of the enclosing task, if any. While the parent is raised, this
    /// signal counts as raised too.
    parent: Option<CancellationSignal>,
    /// The mutex that is held while the flag is being raised, so that a waiting thread cannot miss
    /// the change.
    lock: Mutex<()>,
    raised_condvar: Condvar,
}

impl CancellationSignal {
    /// Creates a signal that also counts as raised while `parent` is.
    pub(super) fn child_of(parent: Option<CancellationSignal>) -> CancellationSignal {
        CancellationSignal(Arc::new(SignalState {
            parent,
            ..SignalState::default()
        }))
    }

    pub fn raise(&self) {
        let _guard = self.0.lock.lock();
        self.0.is_raised.store(true, Ordering::Relaxed);
        self.0.raised_condvar.notify_all();
    }

    /// Clears the cancellation flag for the next command. Call it once the cancelled command has
    /// returned.
    pub fn lower(&self) {
        self.0.is_raised.store(false, Ordering::Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.0.is_raised.load(Ordering::Relaxed)
            || self
                .0
                .parent
                .as_ref()
                .is_some_and(CancellationSignal::is_raised)
    }

    /// Blocks until the signal is raised, but for no longer than `most`. Raising the parent signal
    /// does not wake the waiting thread.
    pub fn wait(&self, most: Duration) {
        let state = &self.0;
        let guard = state.lock.lock().unwrap_or_else(PoisonError::into_inner);
        drop(
            state
                .raised_condvar
                .wait_timeout_while(guard, most, |()| !self.is_raised()),
        );
    }
}
