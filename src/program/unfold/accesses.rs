//! Records the loads, stores and fences of a running thread, with the dependencies that lead to
//! them.
//!
//! An access keeps its address as a term. The `cells` module turns it into events later, once the
//! possible addresses of all accesses are known.

use super::dependencies::{Dependencies, Dependency};
use super::state::ThreadState;
use super::thread::ThreadRunner;
use super::unfolder::PendingLink;
use crate::execution::{AccessId, Link, Site, Tag, Tags};
use crate::program::pre_execution::GuardedAccess;
use crate::program::{Access, AccessGrouping, Cond, Expr, Reg, Term};

impl ThreadRunner<'_, '_> {
    pub fn add_access(
        &mut self,
        state: &ThreadState,
        tags: Tags,
        joins: AccessGrouping,
        guard: Cond,
    ) -> AccessId {
        let access = self.unfolder.accesses.next_id();
        let first = Site {
            thread: self.id,
            access,
            instruction_first_access: access,
            po_rank: access.0,
            register: None,
            is_torn: false,
        };
        let site = match (joins, self.unfolder.accesses.last()) {
            (AccessGrouping::After, Some(last)) => Site {
                instruction_first_access: last.site.instruction_first_access,
                ..first
            },
            (AccessGrouping::Beside, Some(last)) => Site {
                access,
                ..last.site
            },
            (AccessGrouping::Together, Some(last)) => last.site,
            _ => first,
        };
        self.unfolder.accesses.push(GuardedAccess {
            site,
            tags,
            guard,
            address: Term::ZERO,
            length: 0,
            value_type: None,
            stored_value: None,
            loaded_value: Term::ZERO,
            transaction: state.transaction(),
            span: self.span,
            label: None,
        });
        self.link_dependencies(Link::Ctrl, &state.control_dependencies, access);
        access
    }

    pub fn access(
        &mut self,
        state: &mut ThreadState,
        access: &Access,
        direction: Tags,
        guard: Cond,
    ) -> AccessId {
        let id = self.add_access(state, access.tags | direction, access.grouping, guard);
        let address = self.evaluate(state, &access.address);
        let added = &mut self.unfolder.accesses[id];
        added.address = address.value;
        added.length = access.length;
        added.value_type = access.value_type;
        added.label = access.label.clone();
        self.link_dependencies(Link::Addr, &address.dependencies, id);
        self.record_access_in_frame(state, id);
        id
    }

    pub fn store(
        &mut self,
        state: &mut ThreadState,
        value: &Expr,
        access: &Access,
        when: Cond,
        pair: Option<Reg>,
    ) -> AccessId {
        let guard = self.unfolder.terms.and(state.guard, when);
        let fused_with = self
            .unfolder
            .accesses
            .ids()
            .next_back()
            .filter(|_| access.grouping == AccessGrouping::Fused);
        let store =
            fused_with.unwrap_or_else(|| self.access(state, access, Tag::Write.into(), guard));
        let value = self.evaluate(state, value);
        let bits = self.unfolder.program.memory.unit_bits() * u32::from(access.length);
        let added = &mut self.unfolder.accesses[store];
        added.stored_value = Some(self.unfolder.terms.extract(value.value, 0, bits));
        added.tags = added.tags | access.tags | Tag::Write;
        self.link_dependencies(Link::Data, &value.dependencies, store);
        if let Some(read) = pair {
            self.link_dependencies(Link::Rmw, &state.registers[read].dependencies, store);
        }
        store
    }

    fn link_dependencies(&mut self, link: Link, dependencies: &Dependencies, to: AccessId) {
        match link {
            _ if !self.unfolder.settings.internal_events => {}
            Link::Addr => self.add_iico_links(dependencies, to, Some(Tag::AddressPort)),
            Link::Data => self.add_iico_links(dependencies, to, Some(Tag::DataPort)),
            _ => {}
        }
        let accesses = &self.unfolder.accesses;
        for dependency in dependencies.iter() {
            let Dependency {
                source: from,
                branch_transaction: branch_in,
                ..
            } = dependency;
            if from == to || accesses[from].tags.is_internal() {
                continue;
            }
            let within_instruction = accesses[from].site.instruction_first_access
                == accesses[to].site.instruction_first_access;
            let kind = match link {
                Link::Data if within_instruction => Link::AmoData,
                other => other,
            };
            for (link, cond) in [
                (kind, dependency.direct_guard),
                (kind.with_picks(), dependency.pick_guard),
            ] {
                if cond != Cond::FALSE {
                    self.unfolder.links.push(PendingLink {
                        link,
                        from,
                        to,
                        cond,
                        branch_transaction: branch_in,
                    });
                }
            }
        }
    }
}
