//! The next thing that a thread does, with the choices that need no search taken out.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::program::concrete::{Action, Step, ThreadEvent, ThreadStopReason, Threads};

/// What a thread does next.
pub(super) enum Point<S> {
    /// The thread makes an event. A read has two variants if the thread chose between two reads of
    /// one cell, as a compare-and-swap does between success and failure. The value then picks the
    /// variant, so the wrong choice costs no search.
    Event(SmallVec<[Arc<Step<S>>; 2]>),
    /// The thread makes a free choice, and these are its next steps after 0 and after 1.
    Choice([Arc<Step<S>>; 2]),
    Stop(Arc<Step<S>>),
}

fn event_of<S>(step: &Step<S>) -> Option<&ThreadEvent> {
    match &step.action {
        Action::Event(event) => Some(event),
        Action::Choose | Action::Stop(_) => None,
    }
}

fn is_infeasible<S>(step: &Step<S>) -> bool {
    matches!(step.action, Action::Stop(ThreadStopReason::Infeasible))
}

fn are_event_variants<S>(first: &Step<S>, second: &Step<S>) -> bool {
    event_of(first).zip(event_of(second)).is_some_and(|(a, b)| {
        a.needs_value()
            && b.needs_value()
            && (a.cell, a.transaction_membership) == (b.cell, b.transaction_membership)
    })
}

impl<S> Point<S> {
    /// Returns the point that `step` is at, after every choice that has only one feasible answer.
    pub fn from_step<T: Threads<State = S>>(threads: &T, mut step: Arc<Step<S>>) -> Arc<Self> {
        while let Action::Choose = step.action {
            let [first, second] = [0, 1].map(|reply| Arc::new(threads.resume(&step, reply)));
            if is_infeasible(&first) {
                step = second;
            } else if is_infeasible(&second) {
                step = first;
            } else if are_event_variants(&first, &second) {
                return Arc::new(Point::Event(smallvec![first, second]));
            } else {
                return Arc::new(Point::Choice([first, second]));
            }
        }
        Arc::new(match step.action {
            Action::Stop(_) => Point::Stop(step),
            Action::Event(_) | Action::Choose => Point::Event(smallvec![step]),
        })
    }

    /// Returns the event of the given variant, or `None` if the point is not an event.
    pub fn event(&self, variant: usize) -> Option<&ThreadEvent> {
        match self {
            Point::Event(variants) => event_of(&variants[variant]),
            Point::Choice(_) | Point::Stop(_) => None,
        }
    }

    /// Returns why the thread has stopped and its last state, if it has stopped.
    pub fn ending(&self) -> Option<(&ThreadStopReason, &S)> {
        match self {
            Point::Stop(step) => match &step.action {
                Action::Stop(ending) => Some((ending, &step.state)),
                Action::Event(_) | Action::Choose => None,
            },
            Point::Event(_) | Point::Choice(_) => None,
        }
    }

    /// Returns some state that the thread has at this point.
    pub fn state(&self) -> &S {
        match self {
            Point::Event(variants) => &variants[0].state,
            Point::Choice([step, _]) | Point::Stop(step) => &step.state,
        }
    }
}
