//! Presents the SAT encoding of all executions of one size as a symbolic execution, on which a
//! memory model's axioms can be encoded.

use super::template::ExecutionTemplate;
use crate::engine::z3::{SymbolicExecution, SymbolicForest, SymbolicTransaction};
use crate::execution::{Kind, LayoutRelation, Link, Primitive, Tag, Tags};
use crate::sat::{Circuit, Lit, Matrix};

impl ExecutionTemplate<'_> {
    /// Returns the symbolic execution on which a model's axioms can be encoded. If `forced` is
    /// given, every transaction gets that kind.
    pub fn instantiate(&self, forced: Option<Kind>, circuit: &mut Circuit) -> TemplateInstance<'_> {
        let size = self.access_count;
        let locations = self.location[0].len();
        let has_barrier: Vec<Lit> = self
            .barriers
            .iter()
            .map(|options| circuit.any(options.iter().copied()))
            .collect();
        let is_used: Vec<Lit> = (0..locations)
            .map(|number| circuit.any(self.location.iter().map(|options| options[number])))
            .collect();
        let present = [vec![Lit::TRUE; size], has_barrier, is_used].concat();
        let is = |kind: Kind, at: usize| {
            forced.map_or(self.kind[at][kind as usize], |forced| {
                Lit::constant(forced == kind)
            })
        };
        let transactions = (0..size)
            .filter(|_| self.space.has_transactions())
            .map(|first| {
                let starts = if first == 0 {
                    self.in_transaction[0]
                } else {
                    circuit.and(
                        self.in_transaction[first],
                        !self.same_transaction[first - 1][first],
                    )
                };
                let held = (first..size).chain(size + first + 1..2 * size);
                let holds = held
                    .map(|event| {
                        (
                            event,
                            circuit.all([
                                starts,
                                self.same_transaction[first][event % size],
                                present[event],
                            ]),
                        )
                    })
                    .collect();
                let aborts = circuit.and(starts, self.aborts[first]);
                SymbolicTransaction {
                    contained_events: holds,
                    aborts_itself: aborts,
                    self_or_ancestor_aborts: aborts,
                    isolated: !is(Kind::Relaxed, first),
                    undoable: is(Kind::Undoable, first),
                    outermost: Lit::TRUE,
                }
            });
        let transactions = transactions.collect();
        let memory = (0..present.len())
            .map(|event| Lit::constant(!(size..2 * size).contains(&event)))
            .collect();
        TemplateInstance {
            template: self,
            forest: SymbolicForest::new(transactions, memory, circuit),
            present,
        }
    }
}

/// The symbolic execution that one of two compared models is applied to. The two models share all
/// events and relations, but may force different transaction kinds.
pub(super) struct TemplateInstance<'a> {
    template: &'a ExecutionTemplate<'a>,
    /// For each event, whether it occurs in the execution.
    present: Vec<Lit>,
    pub forest: SymbolicForest,
}

/// What an event of the symbolic execution stands for: an access, the barrier before an access, or
/// the initial write of a location.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TemplateEvent {
    Access(usize),
    BarrierBefore(usize),
    Initial(usize),
}

impl TemplateInstance<'_> {
    fn template_event(&self, event: usize) -> TemplateEvent {
        match (
            event / self.template.access_count,
            event % self.template.access_count,
        ) {
            (0, at) => TemplateEvent::Access(at),
            (1, at) => TemplateEvent::BarrierBefore(at),
            (_, number) => TemplateEvent::Initial(number),
        }
    }

    fn has_tag(&self, tag: Tag, slot: TemplateEvent, circuit: &mut Circuit) -> Lit {
        let template = self.template;
        match (slot, tag) {
            (TemplateEvent::Initial(_), _) => {
                Lit::constant(matches!(tag, Tag::Write | Tag::Initial))
            }
            (TemplateEvent::BarrierBefore(_), Tag::Fence) => Lit::TRUE,
            (TemplateEvent::BarrierBefore(at), _) => circuit.any(
                template
                    .space
                    .barriers
                    .iter()
                    .zip(&template.barriers[at])
                    .filter(|(barrier, _)| barrier.tags.has(tag))
                    .map(|(_, &lit)| lit),
            ),
            (TemplateEvent::Access(at), Tag::Read | Tag::Write) => {
                template.is_write[at].negated_unless(tag == Tag::Write)
            }
            (TemplateEvent::Access(at), Tag::Exclusive) => {
                circuit.any(template.is_rmw_write[at..].iter().take(2).copied())
            }
            (TemplateEvent::Access(at), _) if (Tags::ACQUIRE | Tags::RELEASE).has(tag) => circuit
                .and(
                    template.is_acquire_or_release[at],
                    template.is_write[at].negated_unless(Tags::RELEASE.has(tag)),
                ),
            (TemplateEvent::Access(_), _) => Lit::FALSE,
        }
    }

    fn relates(
        &self,
        primitive: Primitive,
        a: TemplateEvent,
        b: TemplateEvent,
        circuit: &mut Circuit,
    ) -> Lit {
        use TemplateEvent::{Access, BarrierBefore, Initial};
        let template = self.template;
        let step = |slot| match slot {
            Access(at) => 2 * at + 1,
            BarrierBefore(at) | Initial(at) => 2 * at,
        };
        match (primitive, a, b) {
            (Primitive::Layout(LayoutRelation::SameCell), Access(x), Access(y)) => {
                template.same_location[x][y]
            }
            (Primitive::Layout(LayoutRelation::SameCell), Access(at), Initial(number))
            | (Primitive::Layout(LayoutRelation::SameCell), Initial(number), Access(at)) => {
                template.location[at][number]
            }
            (
                Primitive::Layout(LayoutRelation::SameCell | LayoutRelation::SameAccess),
                Access(_) | Initial(_),
                _,
            ) => Lit::constant(a == b),
            (
                Primitive::Layout(LayoutRelation::SameThread),
                Access(x) | BarrierBefore(x),
                Access(y) | BarrierBefore(y),
            ) => template.same_thread[x][y],
            (
                Primitive::Layout(LayoutRelation::Po),
                Access(x) | BarrierBefore(x),
                Access(y) | BarrierBefore(y),
            ) if step(a) < step(b) => template.same_thread[x][y],
            (Primitive::Layout(LayoutRelation::SameInstruction), Access(x), Access(y))
                if x.abs_diff(y) == 1 =>
            {
                template.is_rmw_write[x.max(y)]
            }
            (
                Primitive::Layout(LayoutRelation::SameInstruction),
                Access(_) | BarrierBefore(_),
                _,
            ) => Lit::constant(a == b),
            (Primitive::Rf, Access(write), Access(read)) => template.rf[write][read],
            (Primitive::Rf, Initial(number), Access(read)) => circuit.and(
                template.reads_initial[read],
                template.location[read][number],
            ),
            (Primitive::Co, Access(x), Access(y)) => template.co[x][y],
            (Primitive::Co, Initial(number), Access(write)) => {
                circuit.and(template.is_write[write], template.location[write][number])
            }
            (Primitive::Link(Link::Rmw), Access(read), Access(write)) if read + 1 == write => {
                template.is_rmw_write[write]
            }
            (Primitive::Link(Link::Data | Link::PickData), Access(read), Access(write)) => {
                template.data[read][write]
            }
            (Primitive::Link(Link::Addr | Link::PickAddr), Access(read), Access(at))
                if read < at =>
            {
                circuit.if_then_else(
                    template.is_rmw_write[at],
                    template.addr[read][at - 1],
                    template.addr[read][at],
                )
            }
            (
                Primitive::Link(Link::Ctrl | Link::PickCtrl),
                Access(read),
                Access(at) | BarrierBefore(at),
            ) => template.has_control_dependency(read, at, circuit),
            _ => Lit::FALSE,
        }
    }
}

impl SymbolicExecution for TemplateInstance<'_> {
    fn present(&self) -> &[Lit] {
        &self.present
    }

    fn forest(&self) -> &SymbolicForest {
        &self.forest
    }

    fn given(&self, primitive: Primitive, circuit: &mut Circuit) -> Matrix {
        let size = self.present.len();
        let matrix = match primitive {
            Primitive::Tagged(tag) => Matrix::identity_on_set(
                (0..size).map(|event| self.has_tag(tag, self.template_event(event), circuit)),
            ),
            _ => Matrix::from_fn(size, |from, to| {
                self.relates(
                    primitive,
                    self.template_event(from),
                    self.template_event(to),
                    circuit,
                )
            }),
        };
        matrix.restricted(&self.present, circuit)
    }
}
