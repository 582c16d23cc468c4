//! Names from herd that are defined only if a model has no definition of its own for them.
//!
//! Some of the names refer to the events inside instructions. The others concern page tables,
//! memory tags, instruction fetch, exceptions and speculation. A test that uses those features is
//! rejected, so their sets and relations are empty.

use super::interpreter::Interpreter;
use super::value::{NativeFunction, Value};
use crate::execution::{LayoutRelation, Link, Primitive, Tag, Tags};
use crate::model::{Dag, Node, NodeId};

const EMPTY_SETS: &str = "PTE PTEV PTEINV PTEAF0 PTEDB0 TLBI TLBIIS TLBInXS MMU AF DB SPURIOUS \
    Translation AccessFlag Permission PA T TagCheck Instr Ifetch Restricted-CMODX \
    IC.IVAU IC.IALLU IC.IALLUIS DC.CVAU EXC-ENTRY EXC-RET SVC SPEC";

const EMPTY_RELATIONS: &str = "inv-domain inv-field same-low-order-bits alias PTEtoPA";

const EMPTY_FUNCTIONS: &str = "same-oa oa-changes at-least-one-writable";

impl Interpreter<'_> {
    /// Returns the value of one of herd's names that the model has not defined, or `None` if herd
    /// has no such name.
    pub(super) fn fallback_value(&mut self, name: &str) -> Option<Value> {
        let is_among = |names: &str| names.split(' ').any(|own| own == name);
        let link = Primitive::Link;
        Some(match name {
            _ if is_among(EMPTY_SETS) => Value::set(Dag::EMPTY),
            _ if is_among(EMPTY_RELATIONS) => Value::relation(Dag::EMPTY),
            _ if is_among(EMPTY_FUNCTIONS) => Value::Native(NativeFunction::AlwaysEmpty),
            "EXEC" => Value::set(Dag::EVENTS),
            "PoD" | "BR" => Value::set(self.tagged_events(Tag::Decision)),
            "NDATA" => {
                let [reads, data] =
                    [Tag::ReadsRegister, Tag::DataPort].map(|tag| self.tagged_events(tag));
                Value::set(self.add_node(Node::Difference(reads, data)))
            }
            "rf-reg" => self.primitive_relation(link(Link::ReadsRegisterFrom)),
            "iico_data" => self.primitive_relation(link(Link::IntrinsicData)),
            "iico_ctrl" => self.primitive_relation(link(Link::IntrinsicControl)),
            "iico_order" => Value::relation(self.order_within_instructions()),
            "rf-mem" => self.primitive_relation(Primitive::Rf),
            _ => {
                let tag = (Tags::INTERNAL | Tag::Reserving | Tag::NonTemporal)
                    .iter()
                    .find(|tag| tag.name() == name)?;
                self.uses_exclusives_set |= tag == Tag::Reserving;
                Value::set(self.tagged_events(tag))
            }
        })
    }

    fn tagged_events(&mut self, tag: Tag) -> NodeId {
        self.add_node(Node::Given(Primitive::Tagged(tag)))
    }

    fn primitive_relation(&mut self, primitive: Primitive) -> Value {
        Value::relation(self.add_node(Node::Given(primitive)))
    }

    /// Returns the node for herd's `iico_order`, which is `[M] ; (po & same-instance) ; [M]`.
    fn order_within_instructions(&mut self) -> NodeId {
        let [reads, writes] = [Tag::Read, Tag::Write].map(|tag| self.tagged_events(tag));
        let accesses = self.add_node(Node::Union(reads, writes));
        let mut order = self.add_node(Node::Product(accesses, accesses));
        for layout in [LayoutRelation::Po, LayoutRelation::SameInstruction] {
            let related = self.add_node(Node::Given(Primitive::Layout(layout)));
            order = self.add_node(Node::Intersection(order, related));
        }
        order
    }
}
