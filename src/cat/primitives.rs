//! The primitive sets, relations and native functions that are in scope when a cat model starts.

use super::value::{NativeFunction, Scope, Value};
use crate::execution::{LayoutRelation, Link, Primitive, Tag};
use crate::model::{Definition, Node, Rules, Sort};

const NATIVE_FUNCTIONS: [(&str, NativeFunction); 15] = [
    ("lift", NativeFunction::Lift),
    ("domain", NativeFunction::Domain),
    ("range", NativeFunction::Range),
    ("linearisations", NativeFunction::Linearisations),
    ("classes-loc", NativeFunction::ClassesLoc),
    ("classes", NativeFunction::Classes),
    ("delift", NativeFunction::Delift),
    ("co_locs", NativeFunction::CoLocs),
    ("cross", NativeFunction::Cross),
    ("tag2events", NativeFunction::TagToSet),
    ("different-values", NativeFunction::DifferentValues),
    ("map-over", NativeFunction::Map),
    ("locks-are-accesses", NativeFunction::LocksAreAccesses),
    ("make-transactions-undoable", NativeFunction::MakeUndoable),
    (
        "transactions-are-hardware",
        NativeFunction::TransactionsAreHardware,
    ),
];

const RELATIONS: [(&str, Primitive); 20] = [
    ("id", Primitive::Events),
    ("po", Primitive::Layout(LayoutRelation::Po)),
    ("loc", Primitive::Layout(LayoutRelation::SameCell)),
    ("int", Primitive::Layout(LayoutRelation::SameThread)),
    ("si", Primitive::Layout(LayoutRelation::SameAccess)),
    (
        "same-instance",
        Primitive::Layout(LayoutRelation::SameInstruction),
    ),
    ("rf", Primitive::Rf),
    ("co", Primitive::Co),
    ("addr", Primitive::Link(Link::Addr)),
    ("data", Primitive::Link(Link::Data)),
    ("ctrl", Primitive::Link(Link::Ctrl)),
    ("pick-addr", Primitive::Link(Link::PickAddr)),
    ("pick-data", Primitive::Link(Link::PickData)),
    ("pick-ctrl", Primitive::Link(Link::PickCtrl)),
    ("rmw", Primitive::Link(Link::Rmw)),
    ("amo-data", Primitive::Link(Link::AmoData)),
    ("amo-pick", Primitive::Link(Link::AmoPick)),
    ("suspension", Primitive::Link(Link::Suspension)),
    ("in-scope", Primitive::InScope),
    ("stxn", Primitive::Stxn),
];

pub(super) fn bind_primitives(rules: &mut Rules, scope: &mut Scope) {
    let mut bind = |name: &str, primitive: Primitive, sort: Sort| {
        let node = rules.dag.add(Node::Given(primitive));
        scope.bind(name.into(), Value::Node(node, Some(sort)));
        rules.definitions.push(Definition {
            name: name.into(),
            node,
            sort,
        });
    };
    for tag in Tag::standard() {
        bind(tag.name(), Primitive::Tagged(tag), Sort::Set);
    }
    bind("Transactional", Primitive::Transactional, Sort::Set);
    bind("Aborted", Primitive::Aborted, Sort::Set);
    for (name, primitive) in RELATIONS {
        bind(name, primitive, Sort::Relation);
    }
    for (name, native) in NATIVE_FUNCTIONS {
        scope.bind(name.into(), Value::Native(native));
    }
}
