//! Tests the cat language: ways to write sequential consistency, includes, choices, assertions and
//! comments.

use liftmus::{Engine, Model, Options};

use crate::support::{Folder, allows, files, run_on_both_engines, states};

#[test]
fn sc_in_every_style() {
    let styles = [
        "include \"cos.cat\" acyclic po | rf | co | fr",
        "let both(a, b) = a | b  acyclic both(both(po, rf), (let c = co in c | rf^-1 ; c))",
        "let rec all rs = match rs with || {} -> 0 || r ++ rest -> r | all rest end  acyclic all {po, rf, co, fr}",
        "procedure ordered(r) = acyclic r end  call ordered(po | rf | co | fr)",
        "forall r in {po-loc, po} do acyclic r | rf | co | fr end",
        "let extra = try no-such-name with fr  acyclic po | rf | co | extra",
        "if \"weak\" acyclic po-loc else acyclic po | rf | co | fr end",
        "with order from linearisations(M, po | rf | co)  irreflexive fr ; order",
        "include \"cross.cat\" with mo from generate_orders(W, co0)  acyclic po | rf | mo | rf^-1 ; mo",
        "with order from linearisations(W, po | rf | co | fr)",
        "let IN = po | rf  let CALL(r) = r | co  acyclic CALL(IN) | fr",
        "LET both = po | rf IN ACYCLIC both | co | fr",
        "empty ext & (IW * IW)  empty (IW * (M \\ IW)) \\ ext  acyclic po | rf | co | fr",
        "let rec hb = po | rf | co | fr | hb ; hb  irreflexive hb",
        "let (a, b) = (po | rf, co | fr)  empty domain((a | b)+ & id)",
        "flag ~empty rfe as communicates  show po as order  acyclic ~(~po & ~(rf | co | fr))",
    ];
    let sc = Model::builtin("sc").unwrap();
    for style in styles {
        let model = Model::parse("style", style).unwrap_or_else(|error| panic!("{style}: {error}"));
        for file in files("litmus/classic/x86", "litmus").iter().step_by(3) {
            let text = std::fs::read_to_string(file).unwrap();
            for options in [Engine::Enum, Engine::Z3].map(|engine| Options::new().engine(engine)) {
                assert!(
                    states(&text, &model, &options)
                        .keys()
                        .eq(states(&text, &sc, &options).keys()),
                    "{style} {file:?}"
                );
            }
        }
    }
}

#[test]
fn a_model_without_coherence_is_not_pruned_as_if_it_had_it() {
    let folder = Folder::new().with("lax.cat", "acyclic po | rf\n");
    for engine in ["z3", "enum"] {
        let ran = folder.run(&format!(
            "run litmus/classic/x86/Co*.litmus -m lax.cat --format json --engine {engine}"
        ));
        assert_eq!(
            ran.out
                .matches("\"model\":\"lax.cat\",\"verdict\":\"allowed\"")
                .count(),
            4,
            "{ran}"
        );
    }
}

#[test]
fn includes_are_found_beside_the_file_and_under_dash_i() {
    let folder = Folder::new().with(
        "models/my.cat",
        "include \"a.cat\" include \"b.cat\" acyclic a | b",
    );
    let folder = folder
        .with("models/a.cat", "let a = po | rf")
        .with("library/b.cat", "let b = co | fr");
    let command = "run litmus/classic/x86/SB.litmus -m models/my.cat";
    assert!(folder.run(command).err.contains("b.cat"));
    assert!(
        folder
            .run(&format!("{command} -I library"))
            .out
            .contains("forbidden")
    );
}

#[test]
fn only_a_pick_that_the_axioms_accept_raises_a_flag() {
    let test = "EXEC t\nThread 1: Wx1 Ry0";
    let flags = |options: &str, axiom: &str| {
        let model = Model::parse(
            "m",
            &format!("with c from {options}  {axiom}  flag ~empty c as raised"),
        )
        .unwrap();
        run_on_both_engines(test, &model, &Options::new())
            .flags()
            .count()
    };
    for options in ["{0, po}", "{po, 0}"] {
        assert_eq!(
            (flags(options, "empty c"), flags(options, "acyclic c")),
            (0, 1)
        );
    }
}

#[test]
fn undefined_behaviour_assertions_and_quick_checks_in_herd_logs() {
    let sc = "acyclic po | rf | co | fr";
    let folder = Folder::new()
        .with(
            "racy.cat",
            format!("{sc}\nflag ~empty po as ordered\nundefined_unless empty rfe as race"),
        )
        .with("late.cat", format!("{sc}\nassert acyclic po | fr as fresh"))
        .with(
            "early.cat",
            format!("assert acyclic po | fr as fresh\n{sc}"),
        )
        .with(
            "all.litmus",
            "TM all\nP0 { *x = 1; }\nP1 { r = *x; }\nforall (1:r=1)",
        );
    let sb = "litmus/classic/x86/SB.litmus";
    let transcript = folder.transcript(&[
        &format!("run {sb} -m racy.cat --brief"),
        &format!("herd -model racy.cat {sb}"),
        &format!("herd -model early.cat {sb}"),
        "herd -speedcheck true all.litmus",
    ]);
    insta::assert_snapshot!(
        transcript
            .lines()
            .filter(|line| !line.starts_with("Time"))
            .collect::<Vec<_>>()
            .join("\n")
    );
    for passing in ["late.cat", "early.cat -skipcheck fresh"] {
        assert_eq!(
            folder.run(&format!("herd -model {passing} {sb}")).status,
            Some(0)
        );
    }
}

#[test]
fn comments_may_quote_c_and_nest_as_in_herd_wherever_that_parses() {
    let forbids_buffering = |text: &str| {
        let model = Model::parse("m", text).unwrap_or_else(|error| panic!("{text}: {error}"));
        !allows(&model, "EXEC t\nThread 1: Wx1 Ry0\nThread 2: Wy1 Rx0")
    };
    let sc = "acyclic po | rf | co | fr";
    for text in [
        format!("/* a (* banner\n */ {sc} /* \" */"),
        format!("(* /* *) {sc} (* */ *)"),
        format!("(* if (*p == 1) *) {sc}"),
        format!("(* if (*p) (*inner*) *) {sc} (* last *)"),
        format!("(* READ_ONCE(*p *) {sc}"),
        format!("(* f(*p) *) let r = (po*) | rf {sc}"),
    ] {
        assert!(forbids_buffering(&text), "{text}");
    }
    assert!(!forbids_buffering(&format!("/* {sc} */ acyclic po")));
    assert!(!forbids_buffering(&format!(
        "(* (*p) *) {sc} // *)\nacyclic po"
    )));
    for unclosed in ["(* (* *) acyclic po", "acyclic po /* rf"] {
        assert_eq!(Model::parse("m", unclosed).err().unwrap().line(), Some(1));
    }
}
