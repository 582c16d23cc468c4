//! Shows an execution of a program whose transactions were compiled to STM calls in two ways: as
//! the program's own transactions, and as the accesses that the STM made.

use itertools::Itertools;

use super::named_execution::{NamedExecution, access_text};
use crate::base::id::Id;
use crate::base::source::Span;
use crate::execution::{Fate, ThreadId};
use crate::program::{TmOperation, ValueType};

/// Consecutive events of one thread that come from the same source line.
pub(crate) struct SourceLineEvents {
    /// The STM procedure that contains the source line, or `None` for a line of the test's own
    /// code.
    pub procedure: Option<String>,
    pub line: usize,
    pub events: Vec<String>,
}

impl NamedExecution<'_> {
    /// Returns `(event, access index, source span)` for each event of `thread`.
    fn accesses_of(&self, thread: ThreadId) -> impl Iterator<Item = (usize, usize, Span)> {
        let events = self.execution.events.iter().enumerate();
        events.filter_map(move |(event, own)| {
            let site = own.site.filter(|site| site.thread == thread)?;
            Some((
                event,
                site.access.index(),
                self.outcome.pre.accesses[site.access].span,
            ))
        })
    }

    fn is_in_tm_implementation(&self, span: Span) -> bool {
        let implemented = self.outcome.test.program().compiled_transactions.as_ref();
        implemented.is_some_and(|implemented| implemented.has_code_at(span))
    }

    /// Formats `thread` as in `A:< Wx1 > Ry0`, with the program's transactional reads and writes in
    /// place of the accesses that the STM made for them.
    pub fn client_thread_text(&self, thread: ThreadId) -> String {
        let notes = self
            .witness
            .tm_operations
            .iter()
            .filter(|note| note.thread == thread);
        let milestones = notes.map(|note| {
            (
                note.preceding_accesses,
                self.tm_operation_text(&note.operation),
            )
        });
        let own = self
            .accesses_of(thread)
            .filter(|&(.., span)| !self.is_in_tm_implementation(span));
        let own = own.map(|(event, access, _)| (access, self.annotated_name(event)));
        let in_order = milestones.merge_by(own, |(after, _), (access, _)| after <= access);
        in_order.map(|(_, word)| word).join(" ")
    }

    fn tm_operation_text(&self, milestone: &TmOperation<u64>) -> String {
        let access = |direction, address, value| {
            let mut text = String::new();
            self.outcome
                .write_value(&mut text, ValueType::WORD.truncate_and_extend(value), true);
            access_text(direction, &self.outcome.pre.name_at(address, 1), &text)
        };
        match *milestone {
            TmOperation::Begin(declaration) => format!(
                "{}:<",
                self.outcome.test.program().transactions[declaration].name
            ),
            TmOperation::Read { address, value } => access("R", address, value),
            TmOperation::Write { address, value } => access("W", address, value),
            TmOperation::End(Fate::Committed) => ">".into(),
            TmOperation::End(Fate::Aborted) => "abort>".into(),
        }
    }

    /// Groups the events of `thread`, including those inside the STM's procedures, by source line.
    pub fn events_by_source_line(&self, thread: ThreadId) -> Vec<SourceLineEvents> {
        let test = &self.outcome.test;
        let mut steps: Vec<SourceLineEvents> = Vec::new();
        for (event, _, span) in self.accesses_of(thread) {
            let procedure = test.program().threads[thread].procedure_of(span);
            let procedure = procedure
                .filter(|_| self.is_in_tm_implementation(span))
                .map(str::to_owned);
            let line = test.source().line_number(span);
            let name = self.with_ordering_marks(event, self.unique_name(event));
            match steps.last_mut() {
                Some(last) if last.procedure == procedure && last.line == line => {
                    last.events.push(name)
                }
                _ => steps.push(SourceLineEvents {
                    procedure,
                    line,
                    events: vec![name],
                }),
            }
        }
        steps
    }
}
