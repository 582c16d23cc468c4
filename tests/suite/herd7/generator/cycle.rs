//! Draws communication cycles, which are the skeletons of the tests and name no instructions.
//!
//! The last access of each thread and the first access of the next thread share a location, and at
//! least one of the two is a write, so they form an `rfe`, `fre` or `coe` edge. Neighbours within a
//! thread form a `po` edge, which is also `rfi`, `fri` or `coi` if the location stays the same.

use super::random::Random;

pub const LOCATIONS: [&str; 4] = ["x", "y", "z", "t"];

/// The most accesses that may write to one location. herd7 tries every order of those writes.
const MOST_WRITES: usize = 3;

/// What orders an access after the earlier accesses of its thread. A dependency starts at the
/// thread's latest load.
#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    ProgramOrder,
    Barrier,
    Address,
    Data,
    Control,
    /// A control dependency that is followed by an instruction barrier, such as `ISB` or `isync`.
    ControlBarrier,
}

/// The class of instruction that performs an access.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Plain,
    /// An acquire load or a release store.
    Ordered,
    /// A read-modify-write in one instruction.
    Atomic,
    /// A read-modify-write that can fail: an exclusive pair, or a compare-and-swap on x86 and in C.
    Conditional,
}

/// The choices from which the cycles of an architecture are drawn. A choice that is listed several
/// times is more likely.
pub struct Features {
    pub forms: &'static [Form],
    /// The kinds of dependency that may follow a load.
    pub dependencies: &'static [Link],
    /// The sizes, in bytes, of the locations of tests that do not mix sizes.
    pub sizes: &'static [usize],
    pub has_mixed_sizes: bool,
    /// Whether the model reorders only a store with a later load. Most cycles without such a pair
    /// are then dropped.
    pub relaxes_only_store_to_load: bool,
    /// The most accesses that one cycle may have. A read-modify-write counts as two.
    pub most_accesses: usize,
}

/// One memory access of a cycle.
#[derive(Clone)]
pub struct Access {
    /// Whether the cycle needs the access to write. A read-modify-write can play either role.
    pub is_write: bool,
    pub form: Form,
    pub link: Link,
    /// The accessed location, as an index into `LOCATIONS`.
    pub location: usize,
    /// The number of bytes that are accessed.
    pub size: usize,
    /// The distance in bytes from the start of the location to the first accessed byte.
    pub offset: usize,
    /// The value that the access stores, or the operand of its read-modify-write.
    pub operand: usize,
    /// The value of the cycle's previous write to the same location, or 0 if there is none.
    pub expected: usize,
}

impl Access {
    /// Returns whether the access belongs to a test that mixes sizes. Only those tests have bytes
    /// and halfwords.
    pub fn is_of_mixed_test(&self) -> bool {
        self.size < 4
    }

    pub fn is_read_modify_write(&self) -> bool {
        matches!(self.form, Form::Atomic | Form::Conditional)
    }
}

/// The threads of a test, whose accesses form one communication cycle.
pub struct Cycle {
    pub threads: Vec<Vec<Access>>,
    /// The value of the cycle's last write to each location that is used.
    pub final_values: Vec<usize>,
    /// The size of every location, in bytes.
    pub size: usize,
    /// Whether each location has two bytes, which are accessed both together and apart.
    pub is_mixed: bool,
}

impl Cycle {
    /// Draws a cycle of two to four threads. Returns `None` if the draw is too large, is dropped as
    /// dull, or does not close into a cycle.
    pub fn draw(features: &Features, random: &mut Random) -> Option<Cycle> {
        let is_mixed = features.has_mixed_sizes && random.one_in(6);
        let size = if is_mixed {
            2
        } else {
            random.pick(features.sizes)
        };
        // Some orders show only when all accesses have one form, which is rare by chance alone.
        let mut special_forms = features.forms.to_vec();
        special_forms.retain(|&form| form != Form::Plain);
        let common_form = random.one_in(6).then(|| [random.pick(&special_forms)]);
        let forms = common_form.as_ref().map_or(features.forms, |form| form);
        // A dependency decides an outcome only if the rest of the cycle is ordered too.
        let is_chained =
            common_form.is_none() && !features.relaxes_only_store_to_load && random.one_in(3);
        let mut threads = Vec::new();
        for _ in 0..random.pick(&[2, 2, 2, 3, 3, 4]) {
            let mut thread = draw_thread(forms, features.dependencies, size, random);
            if is_chained {
                chain_with_dependencies(&mut thread, features.dependencies, random);
            }
            threads.push(thread);
        }
        let mut cycle = Cycle {
            threads,
            final_values: Vec::new(),
            size,
            is_mixed,
        };
        cycle.connect_threads(random);
        cycle.assign_locations(is_chained, random)?;
        if is_mixed {
            cycle.mix_sizes(random);
        }
        let is_dull = features.relaxes_only_store_to_load && !cycle.has_store_before_load();
        (cycle.is_small(features) && (!is_dull || random.one_in(8))).then_some(cycle)
    }

    fn accesses(&self) -> impl Iterator<Item = &Access> {
        self.threads.iter().flatten()
    }

    /// Returns the last lines of a test: a `locations` clause with the `observed` registers, and a
    /// condition with the terms of `condition` and the final value of every location.
    pub fn final_clauses(&self, observed: &[String], mut condition: Vec<String>) -> String {
        for (location, value) in LOCATIONS.iter().zip(&self.final_values) {
            condition.push(format!("{location}={value}"));
        }
        format!(
            "locations [{}]\nexists ({})\n",
            observed.join("; "),
            condition.join(" /\\ ")
        )
    }

    /// Makes a write of the first access of a thread, or of the last access of the previous thread,
    /// wherever both are reads.
    fn connect_threads(&mut self, random: &mut Random) {
        for source in 0..self.threads.len() {
            let target = (source + 1) % self.threads.len();
            let last = self.threads[source].len() - 1;
            if !self.threads[source][last].is_write && !self.threads[target][0].is_write {
                let (thread, position) = random.pick(&[(source, last), (target, 0)]);
                self.threads[thread][position].is_write = true;
            }
        }
        for thread in &mut self.threads {
            replace_impossible_dependencies(thread);
        }
    }

    /// Walks round the cycle and gives each access its location and values. Returns `None` if the
    /// cycle has too many locations, or changes location once and so cannot close. If `is_chained`,
    /// every barrier and dependency leads to another location.
    fn assign_locations(&mut self, is_chained: bool, random: &mut Random) -> Option<()> {
        let mut changes_location = Vec::new();
        for thread in &self.threads {
            changes_location.push(false);
            changes_location.extend(thread[1..].iter().map(|access| {
                if is_chained {
                    access.link != Link::ProgramOrder || random.one_in(2)
                } else {
                    !random.one_in(4)
                }
            }));
        }
        let changes = changes_location.iter().filter(|&&changes| changes).count();
        // A cycle on a single location tests only coherence, so few of those are kept.
        if changes == 1 || changes > LOCATIONS.len() || changes == 0 && !random.one_in(4) {
            return None;
        }
        let start = changes_location.iter().position(|&changes| changes);
        let mut ring: Vec<_> = self.threads.iter_mut().flatten().collect();
        ring.rotate_left(start.unwrap_or(0));
        changes_location.rotate_left(start.unwrap_or(0));

        let mut writes = 0;
        for (access, changes) in ring.into_iter().zip(changes_location) {
            if changes || self.final_values.is_empty() {
                self.final_values.push(0);
                writes = 0;
            }
            access.location = self.final_values.len() - 1;
            access.expected = self.final_values[access.location];
            if access.is_write || access.is_read_modify_write() {
                writes += 1;
                access.operand = writes;
                self.final_values[access.location] = writes;
            }
        }
        Some(())
    }

    /// Narrows half of the accesses to one byte, and repeats each value in both bytes of the
    /// others.
    fn mix_sizes(&mut self, random: &mut Random) {
        for access in self.threads.iter_mut().flatten() {
            if random.one_in(2) {
                access.size = 1;
                access.offset = random.below(2);
            } else {
                access.operand *= 0x101;
                access.expected *= 0x101;
            }
        }
        for value in &mut self.final_values {
            *value *= 0x101;
        }
    }

    /// Returns whether some thread starts with a write and ends with a read of another location.
    fn has_store_before_load(&self) -> bool {
        self.threads.iter().any(|thread| {
            let first = &thread[0];
            let last = &thread[thread.len() - 1];
            first.is_write && !last.is_write && first.location != last.location
        })
    }

    /// Returns whether herd7 can be expected to answer quickly, and with a short list of states.
    fn is_small(&self, features: &Features) -> bool {
        let accesses = self.accesses().count();
        let updates = self
            .accesses()
            .filter(|access| access.is_read_modify_write())
            .count();
        let has_few_writes = self
            .accesses()
            .all(|access| access.operand & 0xff <= MOST_WRITES);
        let has_few_accesses = if self.is_mixed {
            accesses + updates <= 5
        } else {
            accesses + updates <= features.most_accesses && (updates <= 2 || accesses <= 4)
        };
        accesses >= 3 && has_few_accesses && has_few_writes
    }
}

/// Draws the accesses of one thread, whose locations and values are assigned later.
fn draw_thread(
    forms: &[Form],
    dependencies: &[Link],
    size: usize,
    random: &mut Random,
) -> Vec<Access> {
    let mut thread: Vec<Access> = Vec::new();
    for _ in 0..random.pick(&[1, 1, 2, 2, 2, 2, 2, 3, 3, 4]) {
        let form = random.pick(forms);
        let link = match thread.last() {
            None => Link::ProgramOrder,
            Some(previous) => draw_link(previous, form, dependencies, random),
        };
        thread.push(Access {
            is_write: random.one_in(2),
            form,
            link,
            location: 0,
            size,
            offset: 0,
            operand: 0,
            expected: 0,
        });
    }
    thread
}

/// Draws the link from `previous` to an access of the given form.
fn draw_link(previous: &Access, form: Form, dependencies: &[Link], random: &mut Random) -> Link {
    // A barrier would hide the order that acquires, releases and atomics give by themselves.
    let are_plain = previous.form == Form::Plain && form == Form::Plain;
    if random.below(4) < if are_plain { 1 } else { 3 } {
        Link::ProgramOrder
    } else if random.below(4) < if previous.is_write { 1 } else { 3 } {
        random.pick(dependencies)
    } else {
        Link::Barrier
    }
}

/// Makes every access of `thread` plain, and orders most of them: by a dependency after a load, and
/// by a barrier after a store.
fn chain_with_dependencies(thread: &mut [Access], dependencies: &[Link], random: &mut Random) {
    thread[0].form = Form::Plain;
    thread[0].is_write = random.one_in(4);
    for position in 1..thread.len() {
        thread[position].form = Form::Plain;
        // An unlinked third access makes chains such as `addr; po` and `data; rfi; addr`.
        thread[position].link = if position == 2 && !random.one_in(4) {
            Link::ProgramOrder
        } else if thread[position - 1].is_write {
            Link::Barrier
        } else {
            random.pick(dependencies)
        };
    }
}

/// Replaces each dependency that has no earlier load by a barrier, and each data dependency of a
/// load by an address dependency.
fn replace_impossible_dependencies(thread: &mut [Access]) {
    let mut has_loaded = false;
    for access in thread {
        if !has_loaded && access.link != Link::ProgramOrder {
            access.link = Link::Barrier;
        } else if access.link == Link::Data && !access.is_write {
            access.link = Link::Address;
        }
        has_loaded |= !access.is_write;
    }
}
