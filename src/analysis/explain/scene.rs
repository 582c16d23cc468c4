//! One execution with names for all that is in it.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::api::Outcome;
use crate::base::deadline::Deadline;
use crate::execution::{CellId, Execution, Fate, Link, Tag, Tags, ThreadId, TxId};
use crate::litmus::Notation;
use crate::model::{FlagId, Judge};
use crate::program::{Form, ValueType, Witness};

/// An item on the line of a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    Event(usize),
    Open(TxId),
    Close(TxId),
}

pub(crate) struct Scene<'a> {
    pub outcome: &'a Outcome,
    pub witness: &'a Witness,
    pub execution: &'a Execution,
    /// As a thread's line shows them: `Wx1`, `a:Ry0`.
    plain: Vec<String>,
    /// With the thread and primes added where that is needed to tell events apart.
    unique: Vec<String>,
}

impl<'a> Scene<'a> {
    pub fn new(outcome: &'a Outcome, witness: &'a Witness) -> Self {
        let mut scene = Self {
            outcome,
            witness,
            execution: &witness.execution,
            plain: Vec::new(),
            unique: Vec::new(),
        };
        scene.plain = (0..witness.execution.size())
            .map(|event| scene.describe(event))
            .collect();
        let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
        let events = || witness.execution.events.iter().zip(&scene.plain);
        for (_, name) in events().filter(|(event, _)| event.site.is_some()) {
            *uses.entry(name).or_default() += 1;
        }
        let mut earlier: FxHashMap<String, usize> = FxHashMap::default();
        let unique = events().map(|(event, name)| {
            let name = match event.thread() {
                None => format!("init:{name}"),
                Some(thread) if uses[name.as_str()] > 1 => {
                    format!("{}:{name}", outcome.thread_tag(thread))
                }
                Some(_) => name.clone(),
            };
            let primes = earlier
                .entry(name.clone())
                .and_modify(|count| *count += 1)
                .or_default();
            name + &"'".repeat(*primes)
        });
        scene.unique = unique.collect();
        scene
    }

    fn describe(&self, index: usize) -> String {
        let event = &self.execution.events[index];
        if let Some(kind) = event.tags.iter().find(|&tag| Tags::from(tag).is_internal()) {
            return format!("{}@{}", kind.name(), self.line(index).unwrap_or_default());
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
        let values = self.values(index).join(",");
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

    /// What an event reads, and then what it writes.
    pub fn values(&self, index: usize) -> Vec<String> {
        let pre = &self.outcome.pre;
        let event = &self.execution.events[index];
        let bits = event.cell.map_or(64, |cell| {
            pre.memory.unit_bits() * u32::from(pre.cells[cell].length)
        });
        let read = self
            .execution
            .source_of(index)
            .and_then(|source| self.witness.written[source]);
        let show = |value| {
            let mut text = String::new();
            self.outcome.write_value(
                &mut text,
                ValueType {
                    bytes: (bits / 8) as u8,
                    signed: bits >= 32,
                }
                .widen(value),
                true,
            );
            text
        };
        read.into_iter()
            .chain(self.witness.written[index])
            .map(show)
            .collect()
    }

    /// The events inside instructions would bury the rest.
    pub fn is_shown(&self, event: usize) -> bool {
        !self.execution.events[event].tags.is_internal()
    }

    pub fn name(&self, event: usize) -> &str {
        &self.unique[event]
    }

    pub fn names(&self, events: impl IntoIterator<Item = usize>) -> Vec<&str> {
        events.into_iter().map(|event| self.name(event)).collect()
    }

    /// An event as its thread's line shows it.
    pub fn annotated(&self, index: usize) -> String {
        self.marked(index, &self.plain[index])
    }

    /// `name`, after the orderings of the event.
    pub(super) fn marked(&self, index: usize, name: &str) -> String {
        let tags = self.execution.events[index].tags;
        if matches!(self.outcome.test.notation(), Notation::C | Notation::Lisa) {
            let marks = c_marks(tags).filter(|_| self.execution.events[index].is_memory());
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

    /// The one or two events for which a C or LISA test raises `flag` here, if it is about any.
    pub fn culprits(&self, flag: FlagId) -> Vec<usize> {
        if !matches!(self.outcome.test.notation(), Notation::C | Notation::Lisa) {
            return Vec::new();
        }
        let pair = Judge::new(self.outcome.model.compiled(), Deadline::NEVER)
            .culprits(self.execution, flag);
        let events = pair
            .into_iter()
            .flat_map(|(from, to)| [from.min(to), from.max(to)]);
        events
            .dedup()
            .filter(|&event| self.execution.events[event].site.is_some())
            .collect()
    }

    /// `Wx1 (P0, line 5)`.
    pub fn located(&self, event: usize) -> String {
        let place = self.execution.events[event].thread().zip(self.line(event));
        let place = place
            .map(|(thread, line)| format!(" ({}, line {line})", self.outcome.thread_name(thread)));
        self.plain[event].clone() + &place.unwrap_or_default()
    }

    /// The line of the test that an event comes from.
    pub fn line(&self, event: usize) -> Option<usize> {
        let span = self.outcome.pre.accesses[self.execution.events[event].site?.access].span;
        Some(self.outcome.test.source().line(span))
    }

    /// A name that stands for several transactions gets the number of the attempt.
    pub fn transaction(&self, tx: TxId) -> String {
        let all = &self.outcome.pre.transactions;
        let forest = &self.execution.transactions;
        let attempts: Vec<TxId> = all
            .ids()
            .filter(|&other| all[other].name == all[tx].name && !forest[other].holds.is_empty())
            .collect();
        match attempts.iter().position(|&attempt| attempt == tx) {
            Some(index) if attempts.len() > 1 => format!("{}#{}", all[tx].name, index + 1),
            _ => all[tx].name.clone(),
        }
    }

    pub fn fate(&self, tx: TxId) -> &'static str {
        if self.execution.transactions[tx].aborted {
            "aborted"
        } else {
            "committed"
        }
    }

    /// Whether the test gives it no fate, so that each execution picks one.
    pub fn is_live(&self, tx: TxId) -> bool {
        let name = &self.outcome.pre.transactions[tx].name;
        let mut declarations = self.outcome.test.program().transactions.iter();
        declarations
            .any(|own| own.name == *name && matches!(own.form, Form::Given { fate: None, .. }))
    }

    /// `None` if the test observes nothing but the values that its events show.
    pub fn final_state(&self) -> Option<String> {
        let state = &self.witness.state;
        let is_worth_telling = self.outcome.test.notation() != Notation::Exec && !state.is_empty();
        is_worth_telling.then(|| self.outcome.state_text(state))
    }

    /// The transactions that hold an event.
    pub fn transactions(&self) -> impl Iterator<Item = TxId> + '_ {
        self.execution
            .transactions
            .entries()
            .filter(|(_, tx)| !tx.holds.is_empty())
            .map(|(id, _)| id)
    }

    pub fn threads(&self) -> impl Iterator<Item = ThreadId> + use<> {
        self.outcome.test.program().threads.ids()
    }

    /// The events of a thread, in brackets. A suspended transaction closes and opens again.
    pub fn pieces(&self, thread: ThreadId) -> Vec<Piece> {
        let mut pieces: Vec<Piece> = Vec::new();
        let mut open: Vec<TxId> = Vec::new();
        for event in (0..self.execution.size())
            .filter(|&event| self.execution.events[event].thread() == Some(thread))
            .filter(|&event| self.is_shown(event))
        {
            let mut around: Vec<TxId> = self.execution.transactions.around(event).collect();
            around.reverse();
            let shared = open.iter().zip(&around).take_while(|(a, b)| a == b).count();
            pieces.extend(open[shared..].iter().rev().copied().map(Piece::Close));
            pieces.extend(
                around[shared..]
                    .iter()
                    .copied()
                    .map(Piece::Open)
                    .chain([Piece::Event(event)]),
            );
            open = around;
        }
        pieces.extend(open.into_iter().rev().map(Piece::Close));
        pieces
    }

    /// A thread in the paper's notation.
    pub fn thread_line(&self, thread: ThreadId) -> String {
        let word = |piece| match piece {
            Piece::Open(tx) => format!("{}:<", self.transaction(tx)),
            Piece::Close(tx) => if self.execution.transactions[tx].fate == Fate::Aborted {
                "abort>"
            } else {
                ">"
            }
            .into(),
            Piece::Event(event) => {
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
                    + &self.annotated(event)
            }
        };
        self.pieces(thread)
            .into_iter()
            .map(word)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Each write with a read of it, in the order of the reads.
    pub fn rf(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.execution.size()).filter_map(|read| Some((self.execution.source_of(read)?, read)))
    }

    /// The writes of each location that a thread writes, in coherence order.
    pub fn co(&self) -> impl Iterator<Item = (CellId, Vec<usize>)> + '_ {
        self.outcome
            .pre
            .cells
            .ids()
            .map(|cell| (cell, self.execution.writes_in_order(cell)))
            .filter(|(_, writes)| writes.len() > 1)
    }
}

/// `Wx1`, with `=` where the value would not stand out otherwise.
pub(super) fn access_text(direction: &str, location: &str, values: &str) -> String {
    let reads_plainly = !location.ends_with(|c: char| c.is_ascii_digit() || c == ']')
        && values.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    format!(
        "{direction}{location}{}{values}",
        if reads_plainly { "" } else { "=" }
    )
}

/// The memory order, the part in a lock and the annotations of an event, but not the usual `once`.
fn c_marks(tags: Tags) -> impl Iterator<Item = String> {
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
    let marks = c_marks(tags).join(",");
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
    /// `P0`, or in an execution `Thread 1`.
    pub(crate) fn thread_name(&self, thread: ThreadId) -> String {
        let number = self.test.program().threads[thread].number;
        if self.test.notation() == Notation::Exec {
            format!("Thread {number}")
        } else {
            format!("P{number}")
        }
    }

    fn thread_tag(&self, thread: ThreadId) -> String {
        self.thread_name(thread)
            .trim_start_matches("Thread ")
            .into()
    }
}
