//! Works out which write a read returns, from the history and the verdict on a criterion.

use itertools::Itertools;

use super::{
    Action, CriterionVerdict, EventIndex, History, Serialization, SerializationSubject, Txn,
};

impl History {
    /// Returns the time of the write that the read at time `read` returns. Returns `None` for a
    /// read of the initial value, or if several writes could be the source.
    pub fn source_write_time(
        &self,
        read: EventIndex,
        verdict: Option<&CriterionVerdict>,
    ) -> Option<EventIndex> {
        let reader = self.events[read].txn;
        let Action::Read(wanted, returned) = self.events[read].action else {
            return None;
        };
        let written_at = |time: EventIndex| match self.events[time].action {
            Action::Write {
                variable, value, ..
            } if variable == wanted => Some(value),
            _ => None,
        };
        let writes = (0..self.events.len()).filter(|&time| written_at(time).is_some());
        let writes: Vec<EventIndex> = writes
            .filter(|&time| time < read || self.events[time].txn != reader)
            .collect();
        let gives = |&time: &EventIndex| written_at(time) == Some(returned);
        let last_of = |txn: Txn| {
            writes
                .iter()
                .copied()
                .rfind(|&time| self.events[time].txn == txn)
        };
        if let Some(own) = last_of(reader).filter(gives) {
            return Some(own);
        }
        if let Some(serialization) =
            verdict.and_then(|verdict| self.serialization_for_read(read, verdict))
        {
            let earlier = serialization
                .order
                .iter()
                .take_while(|entry| entry.txn != reader);
            let visible: Vec<EventIndex> = earlier
                .filter(|entry| entry.commits)
                .filter_map(|entry| last_of(entry.txn))
                .collect();
            // Under a weak isolation level, a read may miss the latest write that precedes it.
            if let Some(&write) = visible.iter().rfind(|write| gives(write)) {
                return Some(write);
            }
        }
        let only = writes.iter().copied().filter(gives).exactly_one().ok();
        only.filter(|_| returned != 0)
    }

    /// Returns the most specific serialization of `verdict` that justifies the read at time `read`:
    /// that of the read itself, else of its transaction, else of the whole history.
    fn serialization_for_read<'r>(
        &self,
        read: EventIndex,
        verdict: &'r CriterionVerdict,
    ) -> Option<&'r Serialization> {
        let CriterionVerdict::Holds(all) = verdict else {
            return None;
        };
        let reader = SerializationSubject::Transaction(self.events[read].txn);
        [Some(SerializationSubject::Event(read)), Some(reader), None]
            .into_iter()
            .find_map(|about| all.iter().find(|own| own.subject == about))
    }
}
