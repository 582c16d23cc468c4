//! The primitive names of the cat language.

use super::statement::Interpreter;
use super::value::{Scope, Value};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::execution::{Layout, Link, Primitive, Tag};
use crate::model::{Dag, Definition, Node, Rules, Sort};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Native {
    Lift,
    Domain,
    Range,
    Linearisations,
    ClassesLoc,
    CoLocs,
    Cross,
    MakeUndoable,
}

const NATIVES: [(&str, Native); 8] = [
    ("lift", Native::Lift),
    ("domain", Native::Domain),
    ("range", Native::Range),
    ("linearisations", Native::Linearisations),
    ("classes-loc", Native::ClassesLoc),
    ("co_locs", Native::CoLocs),
    ("cross", Native::Cross),
    ("make-transactions-undoable", Native::MakeUndoable),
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
    let tags = Tag::ALL
        .iter()
        .map(|&tag| (tag.name(), Primitive::Tagged(tag)));
    let sets = tags.chain([
        ("Transactional", Primitive::Transactional),
        ("Aborted", Primitive::Aborted),
    ]);
    for ((name, primitive), sort) in sets
        .map(|set| (set, Sort::Set))
        .chain(RELATIONS.map(|r| (r, Sort::Relation)))
    {
        let node = rules.dag.add(Node::Given(primitive));
        scope.bind(name.into(), Value::Node(node, Some(sort)));
        rules.definitions.push(Definition {
            name: name.into(),
            node,
            sort,
        });
    }
    for (name, native) in NATIVES {
        scope.bind(name.into(), Value::Native(native));
    }
}

/// What herd's `name` stands for, if it is about events that liftmus does not make.
pub(super) fn missing_events(name: &str) -> Option<&'static str> {
    Some(match name {
        "Rreg" | "Wreg" | "rf-reg" | "rf-mem" | "DATA" | "NDATA" | "iico_data" | "iico_ctrl"
        | "iico_order" => "register",
        "B" | "BCC" | "BR" | "PoD" | "Pred" => "branch",
        "PTE"
        | "PTEV"
        | "PTEINV"
        | "PTEAF0"
        | "PTEDB0"
        | "TTD"
        | "TTDV"
        | "TTDINV"
        | "TLBI"
        | "TLBIIS"
        | "TLBInXS"
        | "MMU"
        | "AF"
        | "DB"
        | "HU"
        | "SPURIOUS"
        | "Translation"
        | "AccessFlag"
        | "inv-domain"
        | "inv-field"
        | "same-low-order-bits"
        | "alias"
        | "PA"
        | "oa-changes"
        | "same-oa" => "address translation",
        "T" | "Tag" | "TagCheck" => "memory tag",
        "Instr" | "Ifetch" | "IC.IVAU" | "IC.IALLU" | "IC.IALLUIS" | "DC.CVAU" | "scl" => {
            "instruction fetch and cache"
        }
        "EXC-ENTRY" | "EXC-RET" => "exception",
        _ => return None,
    })
}

impl Interpreter<'_> {
    pub(super) fn apply_native(
        &mut self,
        native: Native,
        argument: Value,
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let dag = &mut self.rules.dag;
        let sorted = |value: &Value, wanted: Sort| {
            value
                .as_node()
                .filter(|(_, sort)| sort.is_none_or(|s| s == wanted))
        };
        let relation = |value| {
            sorted(value, Sort::Relation).ok_or_else(|| scope.mismatch(span, "a relation", value))
        };
        let set = |value| {
            sorted(value, Sort::Set).ok_or_else(|| scope.mismatch(span, "a set of events", value))
        };
        Ok(match (native, &argument) {
            (Native::Lift, value) => Value::relation(dag.add(Node::Lift(relation(value)?.0))),
            (Native::Domain, value) => Value::set(dag.add(Node::Domain(relation(value)?.0))),
            (Native::Range, value) => {
                let inverse = dag.add(Node::Inverse(relation(value)?.0));
                Value::set(dag.add(Node::Domain(inverse)))
            }
            (Native::ClassesLoc, value) => Value::Classes(set(value)?.0),
            (Native::Linearisations, Value::Tuple(parts)) if parts.len() == 2 => Value::Orders {
                events: set(&parts[0])?.0,
                base: relation(&parts[1])?.0,
                per_location: false,
            },
            (Native::CoLocs, Value::Tuple(parts)) => match &parts[..] {
                [base, Value::Classes(events)] => Value::Orders {
                    events: *events,
                    base: relation(base)?.0,
                    per_location: true,
                },
                _ => {
                    return Err(scope.mismatch(
                        span,
                        "a relation and `classes-loc` of a set",
                        &argument,
                    ));
                }
            },
            (
                Native::Cross,
                Value::Orders {
                    per_location: true, ..
                },
            ) => argument,
            (Native::Cross, Value::Values(factors)) => {
                let mut unions = vec![Dag::EMPTY];
                for factor in factors.iter() {
                    let Value::Values(options) = factor else {
                        return Err(scope.mismatch(span, "sets of relations", factor));
                    };
                    let options = options
                        .iter()
                        .map(|option| Ok(relation(option)?.0))
                        .collect::<Result<Vec<_>, Error>>()?;
                    self.spend(unions.len() * options.len(), span, scope)?;
                    let pairs = unions
                        .iter()
                        .flat_map(|&so_far| options.iter().map(move |&option| (so_far, option)));
                    unions = pairs
                        .map(|(a, b)| self.rules.dag.add(Node::Union(a, b)))
                        .collect();
                }
                Value::values(unions.into_iter().map(Value::relation))
            }
            (Native::MakeUndoable, _) => {
                return Err(scope.invalid(span, "this is a procedure: write `call` before it"));
            }
            (Native::Cross, _) => {
                return Err(scope.mismatch(span, "a set of sets of relations", &argument));
            }
            _ => return Err(scope.mismatch(span, "two arguments", &argument)),
        })
    }
}
