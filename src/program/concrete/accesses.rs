//! Turns the loads, stores and fences of a running thread into events, one for each cell.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::Dependencies;
use super::interpreter::{Flow, Run};
use super::state::{Awaiting, TrackedValue};
use super::step::{Action, Ending, Place, ThreadEvent};
use crate::execution::{AccessId, Site, Tags};
use crate::program::address_traps::{self, AddressUse};
use crate::program::{Access, AccessGrouping, Op, Reg, Trap, TrapKind, ValueType, mask};

fn converted(value: u64, value_type: Option<ValueType>) -> u64 {
    value_type.map_or(value, |value_type| value_type.widen(value))
}

impl<'r> Run<'r> {
    /// Gives the next number and site to a new access.
    fn number_access(&mut self, joins: AccessGrouping) {
        let access = AccessId(self.state.accesses);
        let first = Site {
            thread: self.state.thread,
            access,
            instruction: access,
            step: access.0,
            register: None,
            is_torn: false,
        };
        self.state.accesses += 1;
        self.state.site = Some(match (joins, self.state.site) {
            (AccessGrouping::After, Some(last)) => Site {
                instruction: last.instruction,
                ..first
            },
            (AccessGrouping::Beside, Some(last)) => Site { access, ..last },
            (AccessGrouping::Together, Some(last)) => last,
            _ => first,
        });
    }

    /// Returns an event of the latest access, with no cell and no dependency but those of control.
    fn event(&self, tags: Tags) -> Option<ThreadEvent> {
        Some(ThreadEvent {
            tags,
            place: None,
            written: None,
            access: self.state.accesses.checked_sub(1)?,
            site: self.state.site?,
            pc: self.state.pc,
            span: self.span(),
            is_fused: false,
            address_dependencies: Dependencies::default(),
            data_dependencies: Dependencies::default(),
            control_dependencies: self.state.control.clone(),
            paired_reads: Dependencies::default(),
            transaction: self.state.transaction(),
            membership: self.state.membership(),
        })
    }

    fn emit(&mut self, event: Option<ThreadEvent>, awaiting: Awaiting) -> Flow {
        self.state.awaiting = awaiting;
        Break(event.map_or(Action::Stop(Ending::Infeasible), Action::Event))
    }

    pub fn fence(&mut self, tags: Tags) -> Flow {
        self.number_access(AccessGrouping::Nothing);
        self.emit(self.event(tags), Awaiting::Fence)
    }

    /// Passes over a conditional store whose condition fails. A later access may still join it.
    pub fn skip_store(&mut self, status: Option<Reg>) {
        if let Some(access) = self.op().access() {
            self.number_access(access.joins);
        }
        if let Some(status) = status {
            self.state.registers[status].dependencies = Dependencies::default();
        }
    }

    /// Starts the access of the current instruction, with the event for its first cell.
    pub fn begin_access(&mut self) -> Flow {
        let Some(access) = self.op().access() else {
            return self.advance();
        };
        if access.joins != AccessGrouping::Fused {
            self.number_access(access.joins);
            self.check_address(access)?;
        }
        if let Some(frame) = self.state.frames.last_mut() {
            frame.has_accessed = true;
        }
        self.emit_part(access, 0, 0)
    }

    fn check_address(&mut self, access: &Access) -> Flow {
        let memory = &self.interpreter.program.memory;
        let TrackedValue {
            value: address,
            varies,
            ..
        } = self.state.evaluate(&access.address);
        if !address_traps::is_accessible(memory, self.settings, access.tags, address, access.length)
        {
            self.record_trap(TrapKind::Error, Trap::INVALID_ACCESS, None);
            if let Some(trap) = Arc::make_mut(&mut self.state.traps).last_mut() {
                trap.declaration = memory.declaration_for(address, access.length);
            }
            return self.end_with(Ending::Trapped);
        }
        let stored = self.stored(access).map(|stored| stored.value);
        let usage = AddressUse {
            address,
            is_computed: varies,
            value_type: access.value_type,
            is_store: stored.is_some(),
        };
        let mut needs_contents = false;
        let trap =
            address_traps::trap_for(memory, self.settings, usage, |question| match question {
                address_traps::Fits::Contents(_) => std::mem::replace(&mut needs_contents, true),
                address_traps::Fits::Stored(own) => {
                    stored.is_none_or(|value| own.widen(value) == value)
                }
            });
        if needs_contents {
            return self.stop(Ending::Unsupported(
                "a C test stores into a part of a wider value",
            ));
        }
        if let Some((kind, message)) = trap {
            self.record_trap(kind, message, None);
        }
        Continue(())
    }

    /// Returns the value that the current instruction stores, if it is a store.
    fn stored(&self, access: &Access) -> Option<TrackedValue> {
        let Op::Store { value, .. } = self.op() else {
            return None;
        };
        let mut stored = self.state.evaluate(value);
        stored.value &=
            mask(self.interpreter.program.memory.unit_bits() * u32::from(access.length));
        Some(stored)
    }

    /// Emits the event for the cell that starts `offset` units into `access`.
    fn emit_part(&mut self, access: &Access, offset: u8, loaded: u64) -> Flow {
        let memory = &self.interpreter.program.memory;
        let address = self.state.evaluate(&access.address);
        let start = address.value + u64::from(offset);
        let end = address.value + u64::from(access.length);
        let is_torn = !address.value.is_multiple_of(access.length.into());
        let boundary = self
            .interpreter
            .settings
            .cell_boundaries
            .range(start + 1..end)
            .next();
        let length = if is_torn {
            1
        } else {
            (boundary.unwrap_or(&end) - start) as u8
        };
        let stored = self.stored(access);
        let part_of = |stored: &TrackedValue| {
            let whole = converted(
                stored.value,
                memory.stored_as(address.value, access.value_type),
            );
            whole >> (memory.unit_bits() * u32::from(offset))
                & mask(memory.unit_bits() * u32::from(length))
        };
        let paired_reads = match self.op() {
            Op::Store {
                pairs_with: Some(read),
                ..
            } => self.state.registers[*read].dependencies.clone(),
            _ => Dependencies::default(),
        };
        let tags = self.code.full_tags(self.state.pc);
        let event = tags
            .and_then(|tags| self.event(tags))
            .map(|event| ThreadEvent {
                place: Some(Place {
                    address: start,
                    length,
                    initial: memory.initial(start, length),
                }),
                written: stored.as_ref().map(part_of),
                site: Site {
                    is_torn,
                    ..event.site
                },
                is_fused: access.joins == AccessGrouping::Fused,
                data_dependencies: stored.map(|stored| stored.dependencies).unwrap_or_default(),
                address_dependencies: address.dependencies,
                paired_reads,
                ..event
            });
        self.emit(
            event,
            Awaiting::Part {
                offset,
                length,
                loaded,
            },
        )
    }

    /// Takes the `reply` for one cell of the current access, and goes on to the next cell or
    /// instruction.
    pub fn finish_part(&mut self, offset: u8, length: u8, loaded: u64, reply: u64) -> Flow {
        let memory = &self.interpreter.program.memory;
        let Some(access) = self.op().access() else {
            return self.advance();
        };
        let loaded = loaded | reply << (memory.unit_bits() * u32::from(offset));
        if offset + length < access.length {
            return self.emit_part(access, offset + length, loaded);
        }
        let address = self.state.evaluate(&access.address).value;
        let number = self.state.accesses - 1;
        match *self.op() {
            Op::Load { into, .. } => {
                self.state.registers[into] = TrackedValue {
                    value: converted(loaded, memory.loaded_as(address, access.value_type)),
                    dependencies: Dependencies::on(number),
                    varies: true,
                };
            }
            Op::Store {
                pairs_with, status, ..
            } => {
                let stored = self.stored(access).map(|stored| stored.value);
                let is_silent =
                    pairs_with.is_some_and(|read| Some(self.state.register(read)) == stored);
                self.note_write(address, is_silent);
                if let Some(status) = status {
                    self.state.registers[status].dependencies = Dependencies::on(number);
                }
            }
            Op::AwaitLock(_) => {
                self.require(loaded != 0)?;
                return self.wait(self.span(), number, true, true);
            }
            _ => {}
        }
        self.advance()
    }
}
