//! The primitive sets, relations and native functions that are in scope when a cat model starts.

use super::value::{Native, Scope, Value};
use crate::execution::{Layout, Link, Primitive, Tag};
use crate::model::{Definition, Node, Rules, Sort};

const NATIVES: [(&str, Native); 15] = [
    ("lift", Native::Lift),
    ("domain", Native::Domain),
    ("range", Native::Range),
    ("linearisations", Native::Linearisations),
    ("classes-loc", Native::ClassesLoc),
    ("classes", Native::Classes),
    ("delift", Native::Delift),
    ("co_locs", Native::CoLocs),
    ("cross", Native::Cross),
    ("tag2events", Native::TagToSet),
    ("different-values", Native::DifferentValues),
    ("map-over", Native::Map),
    ("locks-are-accesses", Native::LocksAreAccesses),
    ("make-transactions-undoable", Native::MakeUndoable),
    ("transactions-are-hardware", Native::TransactionsAreHardware),
];

const RELATIONS: [(&str, Primitive); 20] = [
    ("id", Primitive::Events),
    ("po", Primitive::Layout(Layout::Po)),
    ("loc", Primitive::Layout(Layout::SameCell)),
    ("int", Primitive::Layout(Layout::SameThread)),
    ("si", Primitive::Layout(Layout::SameAccess)),
    ("same-instance", Primitive::Layout(Layout::SameInstruction)),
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
    for (name, native) in NATIVES {
        scope.bind(name.into(), Value::Native(native));
    }
}
