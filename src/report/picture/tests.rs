//! Tests that the pictures of the tests under `litmus/` are legible.

use itertools::Itertools;

use super::canvas::{Canvas, Shape};
use super::geometry::{Curve, Point, Rectangle};
use super::{EdgeSelection, Picture};
use crate::analysis::explain::{Explainer, NamedExecution};
use crate::api::{Model, Options, Test};

#[derive(Default)]
struct DrawnArrow {
    curve: Option<Curve>,
    tip: Point,
    label: Option<Rectangle>,
}

fn arrows(picture: &Picture) -> Vec<DrawnArrow> {
    let mut arrows: Vec<DrawnArrow> = Vec::new();
    for shape in picture.canvas().shapes {
        match (shape, arrows.last_mut()) {
            (Shape::Open(part), _) if part.class == "arrow" => arrows.push(DrawnArrow::default()),
            (Shape::Line(curve, _), Some(arrow)) => arrow.curve = Some(curve),
            (Shape::Arrowhead([tip, ..], _), Some(arrow)) => arrow.tip = tip,
            (Shape::Box(label, _), Some(arrow)) => arrow.label = Some(label),
            _ => {}
        }
    }
    arrows
}

fn picture(test: &Test, selection: &EdgeSelection) -> Option<Picture> {
    let options = Options::new().engine(crate::Engine::Z3);
    let explainer = Explainer::new(test, &Model::builtin("armv8").unwrap(), &options).unwrap();
    let picture = match explainer.witness() {
        Some(witness) => Picture::new(
            &explainer.outcome,
            &NamedExecution::new(&explainer.outcome, &witness),
            None,
            selection,
        ),
        None => {
            let failure = explainer.refute().unwrap().failures.into_iter().next()?;
            Picture::new(
                &explainer.outcome,
                &NamedExecution::new(&explainer.outcome, &failure.example),
                Some(&failure),
                selection,
            )
        }
    };
    Some(picture.unwrap())
}

fn tests_in_folder(folder: &str) -> Vec<Test> {
    let files = std::fs::read_dir(format!("{}/litmus/{folder}", env!("CARGO_MANIFEST_DIR")));
    files
        .unwrap()
        .map(|file| Test::open(file.unwrap().path()).unwrap())
        .collect()
}

#[test]
fn heads_stand_apart_and_no_edge_crosses_a_label() {
    let mut tests = ["paper", "transactions", "anomalies", "classic/aarch64"]
        .map(tests_in_folder)
        .concat();
    tests.extend(
        tests_in_folder("algorithms")
            .into_iter()
            .filter(|test| !test.name().ends_with("fenced")),
    );
    let mut faults = Vec::new();
    for test in &tests {
        let arrows = picture(test, &EdgeSelection::default())
            .as_ref()
            .map(arrows)
            .unwrap_or_default();
        for (one, other) in arrows
            .iter()
            .array_combinations()
            .flat_map(|[a, b]| [(a, b), (b, a)])
        {
            let samples = one.curve.unwrap().samples(2.0);
            if other.label.is_some_and(|label| {
                samples
                    .iter()
                    .any(|&point| label.grown(-1.0).contains(point))
            }) {
                faults.push(format!("{}: a label is crossed", test.name()));
            }
            if one.tip.distance(other.tip) < 10.0 {
                faults.push(format!("{}: two heads meet", test.name()));
            }
        }
    }
    assert!(tests.len() > 90 && faults.is_empty(), "{faults:#?}");
}

#[test]
fn an_edge_that_others_imply_is_left_out() {
    let test = Test::parse("EXEC t\nThread 1: Wx1\nThread 2: Rx1 Wx2").unwrap();
    let relations = |is_complete| {
        let selection = EdgeSelection {
            is_complete,
            ..EdgeSelection::default()
        };
        picture(&test, &selection).unwrap().drawn_relation_names()
    };
    assert_eq!(relations(false), ["po", "rf"]);
    assert_eq!(relations(true), ["co", "fr", "rf"]);
}

#[test]
fn a_name_stays_text_in_tex() {
    let tex = Canvas::with_heading(r"\input{x}%$_^^5c", "").tikz();
    assert!(tex.contains(r"\symbol{92}{}input\symbol{123}{}x"), "{tex}");
    assert!(
        !tex.lines()
            .skip(1)
            .any(|line| line.contains(['%', '$', '^', '_'])),
        "{tex}"
    );
}
