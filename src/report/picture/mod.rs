//! An execution as a picture: what is in it, before it is laid out.

mod canvas;
mod dot;
mod geometry;
mod routing;
mod svg;
mod timeline;

pub(crate) use timeline::timeline;

use super::explanation::reason;
use super::text::WITHIN_BOUND;
use crate::analysis::explain::{Edge, Failure, Piece, Scene};
use crate::base::error::Error;
use crate::base::relation::Relation;
use crate::execution::{Layout, Link, Primitive};
use crate::model::{Evaluator, Judge, Sort};

pub(crate) struct Picture {
    title: String,
    caption: String,
    columns: Vec<Column>,
    /// For each event that is drawn, its text.
    labels: Vec<String>,
    arrows: Vec<Arrow>,
}

struct Column {
    heading: String,
    items: Vec<Item>,
}

enum Item {
    Event(usize),
    /// A transaction's box, with its caption and whether it aborts.
    Open(String, bool),
    Close,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Arrow {
    from: usize,
    to: usize,
    relation: String,
    is_lifted: bool,
    in_cycle: bool,
}

impl Arrow {
    fn colour(&self) -> &'static str {
        const OTHERS: [&str; 4] = ["#6a3d9a", "#007c91", "#8c564b", "#ad1457"];
        let name = self
            .relation
            .trim_start_matches("lift(")
            .trim_end_matches(')');
        match name {
            "po" => "#757575",
            "rf" | "rfe" | "rfi" => "#c62828",
            "co" | "coe" | "coi" => "#1565c0",
            "fr" | "fre" | "fri" => "#e07000",
            "addr" | "data" | "ctrl" | "rmw" => "#2e7d32",
            _ => OTHERS[name.bytes().map(usize::from).sum::<usize>() % OTHERS.len()],
        }
    }
}

impl Picture {
    /// Draws `scene`, with the cycle of `failure` if it is not legal. The `shown` cat expressions
    /// replace the usual communication edges.
    pub fn new(scene: &Scene, failure: Option<&Failure>, shown: &[String]) -> Result<Self, Error> {
        let outcome = scene.outcome;
        let execution = scene.execution;
        let mut arrows = Vec::new();
        for edge in failure.iter().flat_map(|failure| &failure.edges) {
            add_edge(&mut arrows, edge, true);
        }
        let mut add = |relation: &Relation, name: &str, plain: &Relation| {
            for (from, to) in relation.pairs() {
                add_arrow(
                    &mut arrows,
                    Arrow {
                        from,
                        to,
                        relation: name.into(),
                        is_lifted: !plain.contains(from, to),
                        in_cycle: false,
                    },
                );
            }
        };
        let within = failure.map_or_else(
            || Judge::not_undone(execution),
            |failure| failure.within.clone(),
        );
        for expression in shown {
            let evaluated = outcome
                .model
                .evaluate(expression, execution, within.as_ref())?;
            if evaluated.sort == Sort::Set {
                return Err(Error::usage(format!(
                    "`{expression}` is a set, and only relations can be drawn"
                )));
            }
            add(
                &evaluated.value,
                expression,
                evaluated.unlifted.as_ref().unwrap_or(&evaluated.value),
            );
        }
        for (name, relation, plain) in usual_relations(scene, shown.is_empty(), failure.is_none()) {
            add(&relation, &name, &plain);
        }
        let item = |piece| match piece {
            Piece::Event(event) => Item::Event(event),
            Piece::Close(_) => Item::Close,
            Piece::Open(tx) => {
                let transaction = &execution.transactions[tx];
                Item::Open(
                    format!(
                        "{} {}, {}",
                        scene.transaction(tx),
                        transaction.kind,
                        scene.fate(tx)
                    ),
                    transaction.aborted,
                )
            }
        };
        let column = |thread| Column {
            heading: outcome.thread_name(thread),
            items: scene.pieces(thread).into_iter().map(item).collect(),
        };
        let mut columns: Vec<Column> = scene.threads().map(column).collect();
        let is_drawn = |&event: &usize| {
            execution.events[event].site.is_none()
                && arrows.iter().any(|a| a.from == event || a.to == event)
        };
        let initial: Vec<Item> = (0..execution.size())
            .filter(is_drawn)
            .map(Item::Event)
            .collect();
        if !initial.is_empty() {
            columns.insert(
                0,
                Column {
                    heading: "Initial".into(),
                    items: initial,
                },
            );
        }
        let bound = if outcome.is_forbidden_within_bound() {
            format!(" {WITHIN_BOUND}")
        } else {
            String::new()
        };
        Ok(Self {
            title: format!(
                "{}: {}{bound} under {}",
                outcome.test.name(),
                outcome.verdict(),
                outcome.model.name()
            ),
            caption: failure.map_or_else(
                || "A legal execution".into(),
                |failure| reason(scene, failure),
            ),
            columns,
            labels: (0..execution.size())
                .map(|event| scene.annotated(event))
                .collect(),
            arrows,
        })
    }
}

/// A lifted edge brings the edge that it comes from.
fn add_edge(arrows: &mut Vec<Arrow>, edge: &Edge, in_cycle: bool) {
    let is_lifted = !edge.lifted_by.is_empty();
    add_arrow(
        arrows,
        Arrow {
            from: edge.from,
            to: edge.to,
            relation: edge.relation.clone(),
            is_lifted,
            in_cycle,
        },
    );
    for source in edge.parts.iter().filter(|_| is_lifted) {
        add_edge(arrows, source, false);
    }
}

/// Leaves out what an arrow between the same events already says.
fn add_arrow(arrows: &mut Vec<Arrow>, arrow: Arrow) {
    let repeats = |known: &Arrow| {
        arrow.relation == "po"
            || known.relation.trim_end_matches(['e', 'i'])
                == arrow.relation.trim_end_matches(['e', 'i'])
    };
    match arrows
        .iter_mut()
        .find(|known| (known.from, known.to) == (arrow.from, arrow.to) && repeats(known))
    {
        Some(known) => known.in_cycle |= arrow.in_cycle,
        None => arrows.push(arrow),
    }
}

/// Each relation with its name and its part that is not lifted.
fn usual_relations(
    scene: &Scene,
    communication: bool,
    lifted: bool,
) -> Vec<(String, Relation, Relation)> {
    let execution = scene.execution;
    let size = scene.execution.size();
    let mut relations = Vec::new();
    let mut add = |name: &str, relation: Relation| {
        relations.push((name.to_owned(), relation.clone(), relation))
    };
    let mut po = Relation::default();
    execution.fill(Primitive::Layout(Layout::Po), &mut po);
    if communication {
        for (link, name) in [
            (Link::Rmw, "rmw"),
            (Link::Addr, "addr"),
            (Link::Data, "data"),
        ] {
            add(name, execution.link(link).clone());
        }
        let first_after_branch = (0..size)
            .filter_map(|from| Some((from, execution.link(Link::Ctrl).successors(from).next()?)));
        add("ctrl", Relation::from_pairs(size, first_after_branch));
    }
    let of_threads = |relation: &Relation| {
        Relation::from_pairs(
            size,
            relation
                .pairs()
                .filter(|&(from, _)| execution.events[from].site.is_some()),
        )
    };
    let all_fr = scene.outcome.model.compiled().fr(execution);
    let mut overtaken = Relation::default();
    let mut fr = Relation::default();
    overtaken.compose(&all_fr, &execution.co);
    fr.combine(&all_fr, &overtaken, |all, later| all & !later);
    let com = [
        ("rf", of_threads(&execution.rf)),
        ("co", of_threads(&execution.co.immediate())),
        ("fr", fr),
    ];
    for (name, relation) in com.iter().filter(|_| communication) {
        add(name, relation.clone());
    }
    let rules = scene.outcome.model.rules();
    for shown in rules.shown.iter().filter(|shown| {
        communication
            && shown.sort == Sort::Relation
            && !["co", "fr", "ctrl"].contains(&&*shown.name)
    }) {
        let mut values = Evaluator::new(&rules.dag);
        values.evaluate(&rules.dag, &[shown.node], execution, None);
        add(&shown.name, values[shown.node].clone());
    }
    add("po", po.immediate());
    // Of all the edges that one is lifted to, that from the last event of one block to the first of
    // the other says most.
    for (name, relation) in com.iter().filter(|_| communication && lifted) {
        let is_kept = |&(a, b): &(usize, usize)| {
            ![a, b]
                .iter()
                .any(|&end| execution.transactions.undone.contains(end))
        };
        let outermost = relation.pairs().filter(is_kept).filter_map(|(a, b)| {
            Some((
                execution.block(a, b).iter().last()?,
                execution.block(b, a).iter().next()?,
            ))
        });
        let added = Relation::from_pairs(
            size,
            outermost.filter(|&(from, to)| !relation.contains(from, to)),
        );
        relations.push((format!("lift({name})"), added, relation.clone()));
    }
    relations
}
