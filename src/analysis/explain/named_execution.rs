//! Gives readable names to the events, transactions and threads of one execution.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::api::{DefectEvidence, Outcome};
use crate::base::deadline::Deadline;
use crate::execution::{CellId, Execution, Fate, Link, Tag, Tags, ThreadId, TxId};
use crate::litmus::Notation;
use crate::model::{FlagId, LegalityChecker};
use crate::program::{TransactionForm, ValueType, Witness};

/// One item in the listing of a thread: an event, or a bracket that opens or closes a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ThreadItem {
    Event(usize),
    Open(TxId),
    Close(TxId),
}

/// An execution of a test, with readable names for its events and transactions.
pub(crate) struct NamedExecution<'a> {
    pub outcome: &'a Outcome,
    pub witness: &'a Witness,
    pub execution: &'a Execution,
    /// The short name of each event, such as `Wx1` or `a:Ry0`. Two events may share a short name.
    short_names: Vec<String>,
    /// A unique name for each event: the short name, with a thread prefix and primes where needed.
    unique_names: Vec<String>,
}

impl<'a> NamedExecution<'a> {
    pub fn new(outcome: &'a Outcome, witness: &'a Witness) -> Self {
        let mut named = Self {
            outcome,
            witness,
            execution: &witness.execution,
            short_names: Vec::new(),
            unique_names: Vec::new(),
        };
        named.short_names = (0..witness.execution.event_count())
            .map(|event| named.short_name(event))
            .collect();
        let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
        let events = || witness.execution.events.iter().zip(&named.short_names);
        for (_, name) in events().filter(|(event, _)| event.site.is_some()) {
            *uses.entry(name).or_default() += 1;
        }
        let mut earlier: FxHashMap<String, usize> = FxHashMap::default();
        let unique_names = events().map(|(event, name)| {
            let name = match event.thread() {
                None => format!("init:{name}"),
                Some(thread) if uses[name.as_str()] > 1 => {
                    format!("{}:{name}", outcome.short_thread_name(thread))
                }
                Some(_) => name.clone(),
            };
            let primes = earlier
                .entry(name.clone())
                .and_modify(|count| *count += 1)
                .or_default();
            name + &"'".repeat(*primes)
        });
        named.unique_names = unique_names.collect();
        named
    }

    /// Builds the short name of the event at `index`, such as `Wx1` or `fence`.
    fn short_name(&self, index: usize) -> String {
        let event = &self.execution.events[index];
        if let Some(kind) = event.tags.iter().find(|&tag| Tags::from(tag).is_internal()) {
            return format!(
                "{}@{}",
                kind.name(),
                self.source_line(index).unwrap_or_default()
            );
        }
        let Some(cell) = event.cell else {
            return fence_name(event.tags);
        };
        let label = event
            .site
            .and_then(|site| self.outcome.pre.accesses[site.access].label.as_deref());
        let location = self.outcome.pre.element_name(cell);
        if !event.reads() && !event.writes() {
            return format!("@{location}");
        }
        let values = self.read_and_written_text(index).join(",");
        let direction = if !event.writes() {
            "R"
        } else if event.reads() {
            "RW"
        } else {
            "W"
        };
        let label = label.map(|label| format!("{label}:")).unwrap_or_default();
        label + &access_text(direction, &location, &values)
    }

    /// Returns the text of the value that an event reads, if any, and then of the value that it
    /// writes.
    pub fn read_and_written_text(&self, index: usize) -> Vec<String> {
        let show = |bits| {
            let mut text = String::new();
            self.outcome.write_value(&mut text, bits, true);
            text
        };
        let values = [self.value_read(index), self.value_written(index)];
        values.into_iter().flatten().map(show).collect()
    }

    /// Returns the value that the event at `index` reads, if it is a read of a known value.
    pub fn value_read(&self, index: usize) -> Option<u64> {
        self.value_written(self.execution.source_of(index)?)
    }

    /// Returns the value that the event at `index` writes, if it is a write of a known value. A
    /// value of 32 bits or more is sign-extended.
    pub fn value_written(&self, index: usize) -> Option<u64> {
        let pre = &self.outcome.pre;
        let bits = self.execution.events[index].cell.map_or(64, |cell| {
            pre.memory.unit_bits() * u32::from(pre.cells[cell].length)
        });
        let value_type = ValueType {
            bytes: (bits / 8) as u8,
            signed: bits >= 32,
        };
        Some(value_type.truncate_and_extend(self.witness.written_values[index]?))
    }

    /// Returns whether `event` is shown to the user. Events internal to an instruction are hidden,
    /// because they would far outnumber the accesses and fences.
    pub fn is_shown(&self, event: usize) -> bool {
        !self.execution.events[event].tags.is_internal()
    }

    /// Returns a name for `event` that no other event of the execution has.
    pub fn unique_name(&self, event: usize) -> &str {
        &self.unique_names[event]
    }

    pub fn unique_names_of(&self, events: impl IntoIterator<Item = usize>) -> Vec<&str> {
        events
            .into_iter()
            .map(|event| self.unique_name(event))
            .collect()
    }

    /// Returns the short name of an event, preceded by its ordering marks, as in `rel Wx1`.
    pub fn annotated_name(&self, index: usize) -> String {
        self.with_ordering_marks(index, &self.short_names[index])
    }

    /// Returns `name` preceded by the ordering marks of the event at `index`, such as `acq` or
    /// `rel`.
    pub(super) fn with_ordering_marks(&self, index: usize, name: &str) -> String {
        let tags = self.execution.events[index].tags;
        if matches!(self.outcome.test.notation(), Notation::C | Notation::Lisa) {
            let marks = c_ordering_marks(tags).filter(|_| self.execution.events[index].is_memory());
            return marks.chain([name.to_owned()]).join(" ");
        }
        let is_x86 = matches!(
            self.outcome.test.notation(),
            Notation::X86 | Notation::X86_64
        );
        let acquires = !is_x86
            && [Tag::Acquire, Tag::AcquirePc, Tag::Acq, Tag::AcqRel]
                .into_iter()
                .any(|tag| tags.has(tag));
        let releases = [Tag::Release, Tag::Rel, Tag::AcqRel]
            .into_iter()
            .any(|tag| tags.has(tag));
        let marks = [(acquires, "acq "), (releases, "rel ")];
        marks
            .into_iter()
            .filter(|mark| mark.0)
            .map(|mark| mark.1)
            .chain([name])
            .collect()
    }

    /// Returns the one or two events that raise the model's `flag`, such as a data race, in this
    /// execution. The list is empty if the flag involves no event, or if the test is in neither C
    /// nor LISA.
    pub fn flagged_events(&self, flag: FlagId) -> Vec<usize> {
        if !matches!(self.outcome.test.notation(), Notation::C | Notation::Lisa) {
            return Vec::new();
        }
        let pair = LegalityChecker::new(self.outcome.model.compiled(), Deadline::NEVER)
            .flagged_pair(self.execution, flag);
        let events = pair
            .into_iter()
            .flat_map(|(from, to)| [from.min(to), from.max(to)]);
        events
            .dedup()
            .filter(|&event| self.execution.events[event].site.is_some())
            .collect()
    }

    /// Returns the short name of `event` with its thread and source line, as in `Wx1 (P0, line 5)`.
    pub fn name_with_line(&self, event: usize) -> String {
        let place = self.execution.events[event]
            .thread()
            .zip(self.source_line(event));
        let place = place
            .map(|(thread, line)| format!(" ({}, line {line})", self.outcome.thread_name(thread)));
        self.short_names[event].clone() + &place.unwrap_or_default()
    }

    /// Returns the source line that `event` comes from, or `None` for an initial write.
    pub fn source_line(&self, event: usize) -> Option<usize> {
        let span = self.outcome.pre.accesses[self.execution.events[event].site?.access].span;
        Some(self.outcome.test.source().line_number(span))
    }

    /// Returns the name of `tx`. If several transactions of the execution share the name, the
    /// number of the attempt is appended, as in `A#2`.
    pub fn transaction_name(&self, tx: TxId) -> String {
        let all = &self.outcome.pre.transactions;
        let forest = &self.execution.transactions;
        let attempts: Vec<TxId> = all
            .ids()
            .filter(|&other| {
                all[other].name == all[tx].name && !forest[other].contained_events.is_empty()
            })
            .collect();
        match attempts.iter().position(|&attempt| attempt == tx) {
            Some(index) if attempts.len() > 1 => format!("{}#{}", all[tx].name, index + 1),
            _ => all[tx].name.clone(),
        }
    }

    pub fn fate(&self, tx: TxId) -> &'static str {
        if self.execution.transactions[tx].self_or_ancestor_aborts {
            "aborted"
        } else {
            "committed"
        }
    }

    /// Returns whether the test leaves open whether `tx` commits or aborts, so that each execution
    /// picks one.
    pub fn has_open_fate(&self, tx: TxId) -> bool {
        let name = &self.outcome.pre.transactions[tx].name;
        let mut declarations = self.outcome.test.program().transactions.iter();
        declarations.any(|own| {
            own.name == *name && matches!(own.form, TransactionForm::Given { fate: None, .. })
        })
    }

    /// Returns the final state as text, or `None` if the state is empty or the test is in `EXEC`
    /// notation, where event names such as `Ry0` already show the values.
    pub fn final_state(&self) -> Option<String> {
        let state = &self.witness.final_state;
        let is_worth_telling = self.outcome.test.notation() != Notation::Exec && !state.is_empty();
        is_worth_telling.then(|| self.outcome.state_text(state))
    }

    /// Returns the transactions that contain at least one event of this execution.
    pub fn transactions(&self) -> impl Iterator<Item = TxId> + '_ {
        self.execution
            .transactions
            .entries()
            .filter(|(_, tx)| !tx.contained_events.is_empty())
            .map(|(id, _)| id)
    }

    pub fn threads(&self) -> impl Iterator<Item = ThreadId> + use<> {
        self.outcome.test.program().threads.ids()
    }

    /// Returns the accesses and fences of `thread` in program order, with markers where its
    /// transactions open and close. A suspended transaction closes and then opens again.
    pub fn thread_items(&self, thread: ThreadId) -> Vec<ThreadItem> {
        let mut pieces: Vec<ThreadItem> = Vec::new();
        let mut open: Vec<TxId> = Vec::new();
        for event in (0..self.execution.event_count())
            .filter(|&event| self.execution.events[event].thread() == Some(thread))
            .filter(|&event| self.is_shown(event))
        {
            let mut around: Vec<TxId> = self
                .execution
                .transactions
                .enclosing_transactions(event)
                .collect();
            around.reverse();
            let shared = open.iter().zip(&around).take_while(|(a, b)| a == b).count();
            pieces.extend(open[shared..].iter().rev().copied().map(ThreadItem::Close));
            pieces.extend(
                around[shared..]
                    .iter()
                    .copied()
                    .map(ThreadItem::Open)
                    .chain([ThreadItem::Event(event)]),
            );
            open = around;
        }
        pieces.extend(open.into_iter().rev().map(ThreadItem::Close));
        pieces
    }

    /// Formats the events of `thread` on one line, with transactions in angle brackets, as in `A:<
    /// Wx1 > Ry0`.
    pub fn thread_events_text(&self, thread: ThreadId) -> String {
        let word = |piece| match piece {
            ThreadItem::Open(tx) => format!("{}:<", self.transaction_name(tx)),
            ThreadItem::Close(tx) => if self.execution.transactions[tx].fate == Fate::Aborted {
                "abort>"
            } else {
                ">"
            }
            .into(),
            ThreadItem::Event(event) => {
                let follows =
                    |link| event > 0 && self.execution.link(link).contains(event - 1, event);
                let links = [
                    (Link::Rmw, "rmw "),
                    (Link::Addr, "addr "),
                    (Link::Data, "data "),
                    (Link::Ctrl, "ctrl "),
                ];
                links
                    .into_iter()
                    .filter(|&(link, _)| follows(link))
                    .map(|(_, word)| word)
                    .collect::<String>()
                    + &self.annotated_name(event)
            }
        };
        self.thread_items(thread)
            .into_iter()
            .map(word)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Returns the reads-from pairs `(write, read)`, ordered by read.
    pub fn rf(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.execution.event_count())
            .filter_map(|read| Some((self.execution.source_of(read)?, read)))
    }

    /// Returns each memory cell that some thread writes, with the cell's writes in coherence order.
    pub fn co(&self) -> impl Iterator<Item = (CellId, Vec<usize>)> + '_ {
        self.outcome
            .pre
            .cells
            .ids()
            .map(|cell| (cell, self.execution.writes_in_co_order(cell)))
            .filter(|(_, writes)| writes.len() > 1)
    }
}

/// Formats an access as in `Wx1`, or as in `Wx2=1` where the value would run into the location.
pub(super) fn access_text(direction: &str, location: &str, values: &str) -> String {
    let reads_plainly = !location.ends_with(|c: char| c.is_ascii_digit() || c == ']')
        && values.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    format!(
        "{direction}{location}{}{values}",
        if reads_plainly { "" } else { "=" }
    )
}

/// Returns the words to print before a C or LISA event: its memory order or lock operation, and its
/// annotations except for the ubiquitous `once`.
fn c_ordering_marks(tags: Tags) -> impl Iterator<Item = String> {
    const WORDS: [(Tag, &str); 12] = [
        (Tag::MutexLock, "lock"),
        (Tag::LockRead, "lock"),
        (Tag::LockFailed, "trylock"),
        (Tag::Unlock, "unlock"),
        (Tag::ReadLocked, "is-locked"),
        (Tag::ReadUnlocked, "is-locked"),
        (Tag::NonAtomic, "plain"),
        (Tag::Consume, "con"),
        (Tag::Acq, "acq"),
        (Tag::Rel, "rel"),
        (Tag::AcqRel, "acq_rel"),
        (Tag::SeqCst, "sc"),
    ];
    let word = WORDS
        .into_iter()
        .find(|&(tag, _)| tags.has(tag))
        .map(|(_, word)| word);
    let annotations = tags
        .iter()
        .filter_map(Tag::as_annotation)
        .filter(|name| !name.eq_ignore_ascii_case("once"));
    word.into_iter()
        .chain(annotations)
        .map(str::to_ascii_lowercase)
}

fn fence_name(tags: Tags) -> String {
    let marks = c_ordering_marks(tags).join(",");
    if !marks.is_empty() {
        return format!("F[{marks}]");
    }
    let generic = [
        (Tags::FULL_FENCE, "fence"),
        (Tags::LIGHT_FENCE, "lwfence"),
        (Tags::CONTROL_FENCE, "cfence"),
        (Tag::Boundary.into(), "boundary"),
    ];
    let generic = generic
        .into_iter()
        .find(|&(known, _)| known | Tag::Fence == tags)
        .map(|(_, name)| name);
    generic
        .or(tags.iter().find(|tag| tag.is_barrier()).map(Tag::name))
        .unwrap_or("fence")
        .into()
}

impl Outcome {
    /// Returns the source line of a defect, such as a hang or a race. For a defect that the model
    /// flags, that is the line of the first event that raises the flag, if any event does.
    pub(crate) fn defect_source_line(&self, defect: DefectEvidence) -> Option<usize> {
        match defect {
            DefectEvidence::At(_, trap) => Some(self.test.source().line_number(trap.span)),
            DefectEvidence::Raised(_, flag, witness) => {
                let named = NamedExecution::new(self, witness);
                named.source_line(*named.flagged_events(flag).first()?)
            }
        }
    }

    /// Returns the name of `thread`, such as `P0`, or `Thread 1` in an `EXEC` test.
    pub(crate) fn thread_name(&self, thread: ThreadId) -> String {
        let number = self.test.program().threads[thread].number;
        if self.test.notation() == Notation::Exec {
            format!("Thread {number}")
        } else {
            format!("P{number}")
        }
    }

    /// Returns the short form of a thread's name that prefixes event names, such as `P0` or `1`.
    fn short_thread_name(&self, thread: ThreadId) -> String {
        self.thread_name(thread)
            .trim_start_matches("Thread ")
            .into()
    }
}
