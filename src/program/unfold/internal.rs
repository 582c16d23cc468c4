//! Runs the events inside an instruction, and links them as herd's `rf-reg` and `iico` relations
//! do.
//!
//! The links reuse the ordinary tracking of dependencies: a value depends on the write of its
//! register and, within an instruction, on the register reads that it comes from. A path through
//! internal events therefore connects two accesses exactly when the built-in dependencies do.

use super::dependencies::{Dependencies, Dependency};
use super::state::ThreadState;
use super::thread::ThreadRunner;
use super::unfolder::PendingLink;
use crate::execution::{AccessId, Link, RegisterId, Tag, Tags};
use crate::program::{AccessGrouping, Cond, InternalEvent, Reg, Term};

impl ThreadRunner<'_, '_> {
    pub fn execute_internal_event(
        &mut self,
        state: &mut ThreadState,
        event: &InternalEvent,
        joins: AccessGrouping,
    ) {
        let guard = state.guard;
        match *event {
            InternalEvent::Read(register, port) => self.read_register(state, register, port, joins),
            InternalEvent::Write(register) => self.write_register(state, register, joins),
            InternalEvent::Selection => {
                self.add_access(
                    state,
                    Tags::of(&[Tag::Decision, Tag::Selection]),
                    joins,
                    guard,
                );
            }
            InternalEvent::Branch(ref when) => {
                let branch =
                    self.add_access(state, Tags::of(&[Tag::Decision, Tag::Branch]), joins, guard);
                let test = state.evaluate(when, &mut self.unfolder.terms, &mut Vec::new());
                self.add_iico_links(&test.dependencies, branch, None);
            }
        }
    }

    fn register_event(
        &mut self,
        state: &ThreadState,
        register: Reg,
        tags: Tags,
        joins: AccessGrouping,
    ) -> AccessId {
        let event = self.add_access(state, tags, joins, state.guard);
        self.unfolder.accesses[event].site.register = Some(RegisterId(register.0));
        event
    }

    fn read_register(
        &mut self,
        state: &mut ThreadState,
        register: Reg,
        port: Tags,
        joins: AccessGrouping,
    ) {
        let read = self.register_event(state, register, port | Tag::ReadsRegister, joins);
        let held = &mut state.registers[register].dependencies;
        for write in held.iter() {
            if self.unfolder.accesses[write.source]
                .tags
                .has(Tag::WritesRegister)
            {
                self.add_link(
                    Link::ReadsRegisterFrom,
                    write.source,
                    read,
                    write.direct_guard,
                );
            }
        }
        let is_current = |one: &Dependency| {
            !self.unfolder.accesses[one.source]
                .tags
                .has(Tag::ReadsRegister)
                || self.share_instruction(one.source, read)
        };
        *held = held
            .filtered(is_current)
            .union(Dependencies::on(read, Cond::TRUE), &mut self.unfolder.terms);
    }

    fn write_register(&mut self, state: &mut ThreadState, register: Reg, joins: AccessGrouping) {
        let write = self.register_event(state, register, Tag::WritesRegister.into(), joins);
        let held = &mut state.registers[register].dependencies;
        self.add_iico_links(held, write, None);
        *held = self.without_internal_events(held).union(
            Dependencies::on(write, Cond::TRUE),
            &mut self.unfolder.terms,
        );
    }

    /// Returns `dependencies` without the dependencies on register accesses and other events inside
    /// instructions.
    pub fn without_internal_events(&self, dependencies: &Dependencies) -> Dependencies {
        dependencies.filtered(|one| !self.unfolder.accesses[one.source].tags.is_internal())
    }

    /// Adds intra-instruction dependencies (herd's `iico`) to the event `to` from those
    /// `dependencies` that belong to the same instruction. If `port` is given, a register read is
    /// linked only if it has that tag.
    pub fn add_iico_links(&mut self, dependencies: &Dependencies, to: AccessId, port: Option<Tag>) {
        for Dependency {
            source,
            direct_guard: direct,
            pick_guard: pick,
            ..
        } in dependencies.iter()
        {
            let tags = self.unfolder.accesses[source].tags;
            let is_for_another =
                tags.has(Tag::ReadsRegister) && port.is_some_and(|port| !tags.has(port));
            if source == to || is_for_another || !self.share_instruction(source, to) {
                continue;
            }
            self.add_link(Link::IntrinsicData, source, to, direct);
            let only_selects = self.unfolder.terms.and_not(pick, direct);
            if let Some(selection) = self.selection_before(to) {
                self.add_link(Link::IntrinsicData, source, selection, only_selects);
                self.add_link(Link::IntrinsicControl, selection, to, only_selects);
            }
        }
    }

    fn selection_before(&self, event: AccessId) -> Option<AccessId> {
        let first = self.unfolder.accesses[event].site.instruction_first_access;
        (first.0..event.0)
            .map(AccessId)
            .find(|&other| self.unfolder.accesses[other].tags.has(Tag::Selection))
    }

    fn share_instruction(&self, a: AccessId, b: AccessId) -> bool {
        self.unfolder.accesses[a].site.instruction_first_access
            == self.unfolder.accesses[b].site.instruction_first_access
    }

    fn add_link(&mut self, link: Link, from: AccessId, to: AccessId, cond: Cond) {
        if cond != Cond::FALSE {
            self.unfolder.links.push(PendingLink {
                link,
                from,
                to,
                cond,
                branch_transaction: Term::ZERO,
            });
        }
    }
}
