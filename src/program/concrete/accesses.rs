//! Turns the loads, stores and fences of a running thread into events, one for each cell.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::Dependencies;
use super::interpreter::{Flow, Run};
use super::state::{AwaitedReply, TrackedValue};
use super::step::{Action, Place, ThreadEvent, ThreadStopReason};
use crate::execution::{AccessId, Site, Tags};
use crate::program::address_traps::{self, AddressUse};
use crate::program::{Access, AccessGrouping, Op, Reg, Trap, TrapKind, ValueType, low_bits_mask};

fn convert_to_type(value: u64, value_type: Option<ValueType>) -> u64 {
    value_type.map_or(value, |value_type| value_type.truncate_and_extend(value))
}

impl<'r> Run<'r> {
    /// Gives the next number and site to a new access.
    fn assign_access_number(&mut self, joins: AccessGrouping) {
        let access = AccessId(self.state.begun_access_count);
        let first = Site {
            thread: self.state.thread,
            access,
            instruction_first_access: access,
            po_rank: access.0,
            register: None,
            is_torn: false,
        };
        self.state.begun_access_count += 1;
        self.state.latest_access_site = Some(match (joins, self.state.latest_access_site) {
            (AccessGrouping::After, Some(last)) => Site {
                instruction_first_access: last.instruction_first_access,
                ..first
            },
            (AccessGrouping::Beside, Some(last)) => Site { access, ..last },
            (AccessGrouping::Together, Some(last)) => last,
            _ => first,
        });
    }

    /// Returns an event of the latest access, with no cell and no dependency but those of control.
    fn latest_access_event(&self, tags: Tags) -> Option<ThreadEvent> {
        Some(ThreadEvent {
            tags,
            cell: None,
            written_value: None,
            access_number: self.state.begun_access_count.checked_sub(1)?,
            site: self.state.latest_access_site?,
            pc: self.state.pc,
            span: self.span(),
            is_fused_with_read: false,
            address_dependencies: Dependencies::default(),
            data_dependencies: Dependencies::default(),
            control_dependencies: self.state.control_dependencies.clone(),
            paired_reads: Dependencies::default(),
            transaction: self.state.innermost_transaction(),
            transaction_membership: self.state.transaction_membership(),
        })
    }

    fn emit(&mut self, event: Option<ThreadEvent>, awaiting: AwaitedReply) -> Flow {
        self.state.awaiting = awaiting;
        Break(event.map_or(Action::Stop(ThreadStopReason::Infeasible), Action::Event))
    }

    pub fn fence(&mut self, tags: Tags) -> Flow {
        self.assign_access_number(AccessGrouping::Nothing);
        self.emit(self.latest_access_event(tags), AwaitedReply::Fence)
    }

    /// Passes over a conditional store whose condition fails. A later access may still join it.
    pub fn skip_store(&mut self, status: Option<Reg>) {
        if let Some(access) = self.current_op().access() {
            self.assign_access_number(access.grouping);
        }
        if let Some(status) = status {
            self.state.registers[status].dependencies = Dependencies::default();
        }
    }

    /// Starts the access of the current instruction, with the event for its first cell.
    pub fn begin_access(&mut self) -> Flow {
        let Some(access) = self.current_op().access() else {
            return self.advance();
        };
        if access.grouping != AccessGrouping::Fused {
            self.assign_access_number(access.grouping);
            self.check_address(access)?;
        }
        if let Some(frame) = self.state.transaction_frames.last_mut() {
            frame.has_accessed = true;
        }
        self.emit_cell_event(access, 0, 0)
    }

    fn check_address(&mut self, access: &Access) -> Flow {
        let memory = &self.interpreter.program.memory;
        let TrackedValue {
            value: address,
            depends_on_read_or_choice: varies,
            ..
        } = self.state.evaluate(&access.address);
        if !address_traps::is_accessible(memory, self.settings, access.tags, address, access.length)
        {
            self.record_trap(TrapKind::Error, Trap::INVALID_ACCESS, None);
            if let Some(trap) = Arc::make_mut(&mut self.state.traps).last_mut() {
                trap.suggested_declaration =
                    memory.declaration_to_fit_access(address, access.length);
            }
            return self.abort_open_and_stop(ThreadStopReason::Trapped);
        }
        let stored = self.value_to_store(access).map(|stored| stored.value);
        let usage = AddressUse {
            address,
            is_address_from_read: varies,
            value_type: access.value_type,
            is_store: stored.is_some(),
        };
        let mut needs_contents = false;
        let trap =
            address_traps::trap_for_existing_address(memory, self.settings, usage, |question| {
                match question {
                    address_traps::ValueFitQuery::Contents(_) => {
                        std::mem::replace(&mut needs_contents, true)
                    }
                    address_traps::ValueFitQuery::Stored(own) => {
                        stored.is_none_or(|value| own.truncate_and_extend(value) == value)
                    }
                }
            });
        if needs_contents {
            return self.stop(ThreadStopReason::Unsupported(
                "a C test stores into a part of a wider value",
            ));
        }
        if let Some((kind, message)) = trap {
            self.record_trap(kind, message, None);
        }
        Continue(())
    }

    /// Returns the value that the current instruction stores, if it is a store.
    fn value_to_store(&self, access: &Access) -> Option<TrackedValue> {
        let Op::Store { value, .. } = self.current_op() else {
            return None;
        };
        let mut stored = self.state.evaluate(value);
        stored.value &=
            low_bits_mask(self.interpreter.program.memory.unit_bits() * u32::from(access.length));
        Some(stored)
    }

    /// Emits the event for the cell that starts `offset` units into `access`.
    fn emit_cell_event(&mut self, access: &Access, offset: u8, loaded: u64) -> Flow {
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
        let stored = self.value_to_store(access);
        let part_of = |stored: &TrackedValue| {
            let whole = convert_to_type(
                stored.value,
                memory.store_conversion_type(address.value, access.value_type),
            );
            whole >> (memory.unit_bits() * u32::from(offset))
                & low_bits_mask(memory.unit_bits() * u32::from(length))
        };
        let paired_reads = match self.current_op() {
            Op::Store {
                pairs_with: Some(read),
                ..
            } => self.state.registers[*read].dependencies.clone(),
            _ => Dependencies::default(),
        };
        let tags = self.code.event_tags_at(self.state.pc);
        let event = tags
            .and_then(|tags| self.latest_access_event(tags))
            .map(|event| ThreadEvent {
                cell: Some(Place {
                    address: start,
                    length,
                    initial_value: memory.initial_value(start, length),
                }),
                written_value: stored.as_ref().map(part_of),
                site: Site {
                    is_torn,
                    ..event.site
                },
                is_fused_with_read: access.grouping == AccessGrouping::Fused,
                data_dependencies: stored.map(|stored| stored.dependencies).unwrap_or_default(),
                address_dependencies: address.dependencies,
                paired_reads,
                ..event
            });
        self.emit(
            event,
            AwaitedReply::Part {
                offset,
                length,
                loaded,
            },
        )
    }

    /// Takes the `reply` for one cell of the current access, and goes on to the next cell or
    /// instruction.
    pub fn finish_cell_access(&mut self, offset: u8, length: u8, loaded: u64, reply: u64) -> Flow {
        let memory = &self.interpreter.program.memory;
        let Some(access) = self.current_op().access() else {
            return self.advance();
        };
        let loaded = loaded | reply << (memory.unit_bits() * u32::from(offset));
        if offset + length < access.length {
            return self.emit_cell_event(access, offset + length, loaded);
        }
        let address = self.state.evaluate(&access.address).value;
        let number = self.state.begun_access_count - 1;
        match *self.current_op() {
            Op::Load { into, .. } => {
                self.state.registers[into] = TrackedValue {
                    value: convert_to_type(
                        loaded,
                        memory.load_conversion_type(address, access.value_type),
                    ),
                    dependencies: Dependencies::on_access(number),
                    depends_on_read_or_choice: true,
                };
            }
            Op::Store {
                pairs_with, status, ..
            } => {
                let stored = self.value_to_store(access).map(|stored| stored.value);
                let is_silent =
                    pairs_with.is_some_and(|read| Some(self.state.register(read)) == stored);
                self.note_write(address, is_silent);
                if let Some(status) = status {
                    self.state.registers[status].dependencies = Dependencies::on_access(number);
                }
            }
            Op::AwaitLock(_) => {
                self.end_path_unless(loaded != 0)?;
                return self.stop_as_waiting(self.span(), number, true, true);
            }
            _ => {}
        }
        self.advance()
    }
}
