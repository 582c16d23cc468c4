//! Tests the library's witnesses, defects, explanations, comparisons and histories.

use std::time::Duration;

use liftmus::compare::{self, SearchResult};
use liftmus::{
    Anomaly, Criterion, DefectKind, EventKind, History, Kind, Model, Options, PictureFormat, Test,
    Value, Verdict, explain, run,
};

use crate::support::Folder;

const MESSAGE_PASSING: &str = "TM mp
P0 { *data = -7; *flag = 1; }
P1 { f = *flag; d = *data; }
exists (1:f = 1 /\\ 1:d = 0)";

fn model(name: &str) -> Model {
    Model::builtin(name).unwrap()
}

#[test]
fn a_witness_has_its_events_with_values_sources_and_lines() {
    let test = Test::parse(MESSAGE_PASSING).unwrap();
    let outcome = run(&test, &model("armv8"), &Options::new()).unwrap();
    let witness = outcome.witness().unwrap();
    assert_eq!(witness.to_string(), "P0: Wdata-7 Wflag1\nP1: Rflag1 Rdata0");

    let named = |name| {
        witness
            .events
            .iter()
            .find(|event| event.name == name)
            .unwrap()
    };
    let write = named("Wdata-7");
    assert_eq!(
        (write.kind, write.thread, write.line),
        (EventKind::Write, Some(0), Some(2))
    );
    assert_eq!(write.written, Some(Value::Integer(-7)));
    let source = &witness.events[named("Rdata0").reads_from.unwrap()];
    assert_eq!(
        (source.thread, source.location.as_deref()),
        (None, Some("data"))
    );
    let order = witness.coherence[0]
        .iter()
        .map(|&write| &*witness.events[write].name);
    assert_eq!(Vec::from_iter(order), ["init:Wdata0", "Wdata-7"]);
    assert_eq!(
        witness.final_state.unwrap().get("1:f"),
        Some(&Value::Integer(1))
    );

    assert_eq!(
        run(&test, &model("tso"), &Options::new())
            .unwrap()
            .witness(),
        None
    );
}

#[test]
fn a_counterexample_has_its_nested_and_aborted_transactions() {
    let text =
        "TM t\nP0 { atomic A { *x = 1; atomic B relaxed { *y = 1; abort; } } }\nforall (x = 0)";
    let outcome = run(&Test::parse(text).unwrap(), &model("sc"), &Options::new()).unwrap();
    let witness = outcome.counterexample().unwrap();
    let all = witness.transactions.iter();
    let described = all.map(|own| (&*own.name, own.kind, own.is_aborted, own.parent));
    assert_eq!(
        Vec::from_iter(described),
        [
            ("A", Kind::Isolated, false, None),
            ("B", Kind::Relaxed, true, Some(0))
        ]
    );
    assert!(!witness.final_state.unwrap().satisfies());
}

#[test]
fn a_final_state_has_numbers_addresses_and_arrays() {
    let text = "AArch64 t\n{ uint64_t big = 18446744073709551615; int a[2] = {1,-2}; 0:X1=a; }\n P0;\n NOP;\nlocations [big; a; 0:X1;]";
    let options = Options::new().states(true);
    let outcome = run(&Test::parse(text).unwrap(), &model("armv8"), &options).unwrap();
    let state = &outcome.states().unwrap()[0];
    assert_eq!(
        state.get("big").unwrap().as_integer(),
        Some(u64::MAX.into())
    );
    assert_eq!(state.get("0:X1"), Some(&Value::Symbol("a".into())));
    let elements = vec![Value::Integer(1), Value::Integer(-2)];
    assert_eq!(state.get("a"), Some(&Value::Array(elements)));
    assert_eq!(state.get("b"), None);
    for ((_, value), (_, text)) in state.observed().zip(state.values()) {
        assert_eq!(value.to_string(), text);
    }
}

#[test]
fn a_defect_has_its_kind_file_and_line() {
    let folder = Folder::bare()
        .with("check.tm", "\nfn check(p) { assert(*p == 1); }")
        .with(
            "t.litmus",
            "TM t\ninclude \"check.tm\"\nP0 { check(x); }\nP1 { while (*y == 0) { } }",
        );
    let test = Test::open(folder.path("t.litmus")).unwrap();
    let defects = run(&test, &model("sc"), &Options::new()).unwrap().defects();
    let places = defects
        .iter()
        .map(|own| (own.kind, own.file.rsplit('/').next().unwrap(), own.line));
    assert_eq!(
        Vec::from_iter(places),
        [
            (DefectKind::Assertion, "check.tm", Some(2)),
            (DefectKind::Hang, "t.litmus", Some(4))
        ]
    );
}

#[test]
fn a_reason_is_a_cycle_in_its_example() {
    let test = Test::parse(MESSAGE_PASSING).unwrap();
    let mut explanation = explain(&test, &model("tso"), &Options::new()).unwrap();
    let [reason] = &explanation.reasons()[..] else {
        panic!("{explanation}");
    };
    assert_eq!((reason.clause, reason.edges.len()), (1, 4));
    for (edge, next) in reason.edges.iter().zip(reason.edges.iter().cycle().skip(1)) {
        assert!(edge.to.unwrap() < reason.example.events.len());
        assert_eq!(edge.to, next.from);
    }
    assert!(
        explanation
            .to_string()
            .contains(reason.axiom.as_ref().unwrap())
    );
    assert!(explanation.is_exhaustive() && explanation.witness().is_none());
    assert_eq!(explanation.repairs(), Some(Vec::new()));
}

#[test]
fn each_repaired_text_is_forbidden() {
    let test = Test::parse(MESSAGE_PASSING).unwrap();
    let mut explanation = explain(&test, &model("armv8"), &Options::new()).unwrap();
    assert!(explanation.reasons().is_empty() && explanation.witness().is_some());
    let repairs = explanation.repairs().unwrap();
    assert!(!repairs.is_empty());
    for repair in repairs {
        let repaired = Test::parse(&repair.text.unwrap()).unwrap();
        let outcome = run(&repaired, &model("armv8"), &Options::new()).unwrap();
        assert_eq!(
            outcome.verdict(),
            Verdict::Forbidden,
            "{:?}",
            repair.changes
        );
    }
}

#[test]
fn an_unknown_verdict_has_a_reason_and_no_picture_or_repair() {
    let test = Test::parse(MESSAGE_PASSING).unwrap();
    let options = Options::new().timeout(Duration::ZERO);
    let mut explanation = explain(&test, &model("armv8"), &options).unwrap();
    assert_eq!(
        explanation.outcome().unknown_reason().unwrap(),
        "the time limit was reached"
    );
    assert!(explanation.draw(PictureFormat::Svg).is_err());
    assert_eq!(explanation.repairs(), None);
}

#[test]
fn a_picture_is_the_one_that_the_command_draws() {
    let folder = Folder::bare().with("t.litmus", MESSAGE_PASSING);
    let test = Test::parse(MESSAGE_PASSING).unwrap();
    for (name, format, file) in [
        ("tso", PictureFormat::Svg, "t.svg"),
        ("armv8", PictureFormat::Dot, "t.dot"),
        ("ppc", PictureFormat::Tikz, "t.tex"),
    ] {
        folder.run(&format!("draw t.litmus -m {name} -o {file}"));
        let explanation = explain(&test, &model(name), &Options::new()).unwrap();
        assert_eq!(explanation.draw(format).unwrap(), folder.read(file));
    }
}

#[test]
fn models_are_compared_on_a_test_and_by_a_search() {
    let [sc, tso, arm] = ["sc", "tso", "armv8"].map(model);
    let test = Test::parse(MESSAGE_PASSING).unwrap();
    let on_test = |models| compare::on_test(&test, models, &Options::new()).unwrap();
    assert_eq!(on_test([&sc, &tso]).exists, Some(false));
    let [only_tso, only_arm] = on_test([&tso, &arm]).only_in.unwrap();
    assert_eq!((only_tso.len(), only_arm.len()), (0, 1));
    assert!(only_arm[0].satisfies());

    let SearchResult::Found { text, .. } = compare::search(&sc, &tso, 4, None).unwrap() else {
        panic!("store buffering has four accesses");
    };
    let verdict = |model| {
        run(&Test::parse(&text).unwrap(), model, &Options::new())
            .unwrap()
            .verdict()
    };
    assert_eq!(
        [verdict(&sc), verdict(&tso)],
        [Verdict::Forbidden, Verdict::Allowed]
    );
    assert_eq!(
        compare::search(&sc, &tso, 3, None).unwrap(),
        SearchResult::NoneWithinBound
    );
    let hurried = compare::search(&sc, &tso, 4, Some(Duration::ZERO)).unwrap();
    assert!(matches!(hurried, SearchResult::Unknown { searched: 0, .. }));
    assert!(compare::search(&sc, &tso, 1000, None).is_err());
}

#[test]
fn a_history_is_judged_with_an_order_or_an_anomaly() {
    let serial = History::parse("w2(x,1) c2 r1(x,1) c1").unwrap();
    let order = serial.judge(Criterion::Serializability).serialization();
    assert_eq!(order.unwrap(), ["T2", "T1"]);
    assert_eq!(
        serial.judge(Criterion::Recoverability).to_string(),
        "no event breaks recoverability"
    );

    let skewed = History::parse("r1(x,0) r2(y,0) w1(y,1) w2(x,1) c1 c2").unwrap();
    assert_eq!(
        skewed.judge(Criterion::SnapshotIsolation).holds(),
        Some(true)
    );
    let judgement = skewed.judge("serializability".parse().unwrap());
    assert_eq!(judgement.anomaly(), Some(Anomaly::WriteSkew));
    assert_eq!(
        (judgement.failing_prefix(), judgement.serialization()),
        (Some(6), None)
    );
    assert!(judgement.to_string().contains("write skew"), "{judgement}");
    assert!(judgement.draw(PictureFormat::Svg).unwrap().contains("<svg"));
    assert!(judgement.draw(PictureFormat::Dot).is_err());
    assert_eq!(History::parse("r1(x,0)\nq").unwrap_err().line(), Some(2));
}

#[test]
fn a_forall_test_is_explained_by_what_would_break_it() {
    let text = MESSAGE_PASSING.replace("exists (", "forall ~(");
    let test = Test::parse(&text.replace("TM mp", "TM mp\nexpect tso=allowed")).unwrap();
    assert!(test.is_forall());
    assert_eq!(
        Vec::from_iter(test.default_model_names()),
        ["sc", "tso", "armv8", "ppc"]
    );
    let explanation = explain(&test, &model("tso"), &Options::new()).unwrap();
    assert_eq!(explanation.outcome().expected(), Some(Verdict::Allowed));
    assert_eq!(explanation.outcome().holds(), Some(true));
    assert_eq!(explanation.verdict(), Verdict::Forbidden);
    assert_eq!(explanation.reasons().len(), 1);
}
