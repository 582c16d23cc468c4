//! Defines the properties that an STM algorithm's histories are claimed to have, and checks them on
//! one history.

use crate::base::deadline::{Deadline, StopReason};
use crate::history::{
    Action, Criterion, CriterionVerdict, CriterionViolation, Event, History, NeedlessAbort,
};

/// A property that every history of an algorithm is claimed to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClaimedProperty {
    /// Every history meets the criterion. Local opacity and conflict local opacity judge an
    /// uncommitted transaction only up to its last read, as the correctness proof of serialization
    /// graph testing does.
    Meets(Criterion),
    /// Every history meets the criterion exactly as defined. An uncommitted transaction is judged
    /// as of its last event, even if that event is an abort that the criterion requires.
    MeetsAsDefined(Criterion),
    /// No operation is aborted that could have succeeded under the criterion.
    Permissive(Criterion),
    /// No operation is aborted that could have succeeded under the criterion, even with other
    /// aborted or incomplete transactions removed.
    NonInterfering(Criterion),
}

/// The reason why a history violates a property that an STM algorithm is claimed to have.
#[derive(Clone, Debug)]
pub(crate) enum ViolationReason {
    Fault(CriterionViolation),
    Abort(NeedlessAbort),
}

/// The shortest prefix of a history that violates a property claimed for an STM algorithm, with the
/// reason.
#[derive(Clone, Debug)]
pub(crate) struct Violation {
    pub history: History,
    pub reason: ViolationReason,
}

impl ClaimedProperty {
    pub fn name(self) -> String {
        match self {
            ClaimedProperty::Meets(criterion) => criterion.name().into(),
            ClaimedProperty::MeetsAsDefined(criterion) => {
                format!("{}-to-the-letter", criterion.name())
            }
            ClaimedProperty::Permissive(_) => "permissive".into(),
            ClaimedProperty::NonInterfering(_) => "non-interfering".into(),
        }
    }

    fn criterion(self) -> Criterion {
        use ClaimedProperty::*;
        let (Meets(criterion)
        | MeetsAsDefined(criterion)
        | Permissive(criterion)
        | NonInterfering(criterion)) = self;
        criterion
    }

    /// Converts the events of a schedule to the history that is judged. For the local variants of
    /// opacity, uncommitted transactions are cut after their last read, unless the claim asks for
    /// the exact definition.
    fn history_from_schedule(self, events: &[Event]) -> History {
        let is_local = matches!(
            self.criterion(),
            Criterion::LocalOpacity | Criterion::ConflictLocalOpacity
        );
        if is_local && !matches!(self, ClaimedProperty::MeetsAsDefined(_)) {
            History::from_events("schedule", truncate_uncommitted_after_last_read(events))
        } else {
            History::from_events("schedule", events.into())
        }
    }

    fn judge(self, history: &History) -> Result<CriterionVerdict, StopReason> {
        let criterion = self.criterion();
        let refusal = || StopReason::Refused(format!("{} needs a memory model", criterion.name()));
        criterion
            .judge(history, Deadline::NEVER)
            .ok_or_else(refusal)?
    }

    /// Checks the claim on the events of one schedule, and returns the violation if there is one.
    pub(super) fn find_violation(self, events: &[Event]) -> Result<Option<Violation>, StopReason> {
        let violation = |events: &[Event], reason: ViolationReason| Violation {
            history: History::from_events(&self.name(), events.into()),
            reason,
        };
        if let ClaimedProperty::Meets(_) | ClaimedProperty::MeetsAsDefined(_) = self {
            let history = self.history_from_schedule(events);
            let CriterionVerdict::Fails(length, fault) = self.judge(&history)? else {
                return Ok(None);
            };
            return Ok(Some(violation(
                &history.events[..length],
                ViolationReason::Fault(fault),
            )));
        }
        let meets = |other: &History| {
            Ok(self
                .judge(&self.history_from_schedule(&other.events))?
                .holds())
        };
        let review = History::from_events("schedule", events.into())
            .review_aborts(self.criterion(), &meets)?;
        let counts = |abort: &NeedlessAbort| {
            abort.caused_by.is_empty() || !matches!(self, ClaimedProperty::Permissive(_))
        };
        let first = review.needless_aborts.into_iter().find(counts);
        Ok(first.map(|abort| violation(&events[..=abort.time], ViolationReason::Abort(abort))))
    }
}

/// Removes the events that each uncommitted transaction has after its last read.
fn truncate_uncommitted_after_last_read(events: &[Event]) -> Vec<Event> {
    let counts = |event: &Event| matches!(event.action, Action::Read(..) | Action::Commit);
    let is_kept = |at: &usize| {
        events[*at..]
            .iter()
            .any(|later| later.txn == events[*at].txn && counts(later))
    };
    (0..events.len())
        .filter(is_kept)
        .map(|at| events[at])
        .collect()
}
