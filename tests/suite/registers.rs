//! Tests models that compute dependencies from register and branch events, and herd's rarer
//! predefined names.

use std::collections::BTreeSet;

use liftmus::{Model, Options, Test, Verdict, run};

use crate::support::{Folder, allows, files, outcome, run_on_both_engines};

/// A cat model that raises a flag wherever a path through registers disagrees with a built-in
/// dependency.
const REGISTER_PATH_MODEL: &str = r"
let latest = [Wreg] ; (po-loc \ (po-loc ; [Wreg] ; po-loc)) ; [Rreg]
let flow = (rf-reg | iico_data ; [~M])*
let picking = (rf-reg | (iico_data | iico_ctrl) ; [~M])*
let into(paths, Port, last) = ([M] ; paths ; [Port] ; last ; [M]) \ same-instance
let branches(paths) = [M] ; paths ; [BCC] ; po ; [M | F]
let differ(a, b) = a \ b | b \ a
let apart(r) = r \ same-instance
flag ~empty differ(rf-reg, latest) as registers
flag ~empty differ(into(flow, ADDR, iico_data), addr) as addresses
flag ~empty differ(into(flow, DATA, iico_data), data) as values
flag ~empty differ(into(picking, ADDR, iico_data | iico_data ; iico_ctrl), pick-addr) as picked-addresses
flag ~empty differ(into(picking, DATA, iico_data | iico_data ; iico_ctrl), pick-data) as picked-values
flag ~empty apart(differ(branches(flow), ctrl ; [M | F])) as branches
flag ~empty apart(differ(branches(picking), pick-ctrl ; [M | F])) as picked-branches
acyclic po-loc ; [M] | rf | co | fr
";

const CONDITIONAL_SELECT_TEST: &str = "AArch64 t\n{ 0:X1=x; 0:X2=y; 0:X8=z; 1:X1=x; 1:X5=1; }\n P0 | P1 ;\n\
    LDR W0,[X1] | STR W5,[X1] ;\n CMP W0,#1 | ;\n CSEL X3,X2,X8,EQ | ;\n STR X3,[X3] | ;\n CAS W4,W0,[X2] | ;\n\
    LDR W6,[X1],#4 | ;\n CBZ W4,1f | ;\n MOV W0,#2 | ;\n 1: STR W0,[X8] | ;\nexists (0:X0=1)";

#[test]
fn paths_through_registers_are_the_built_in_dependencies() {
    let model = Model::parse("traced", REGISTER_PATH_MODEL).unwrap();
    let texts = files("litmus/classic", "litmus")
        .into_iter()
        .map(|file| std::fs::read_to_string(file).unwrap());
    let others = [
        CONDITIONAL_SELECT_TEST,
        "EXEC t\nThread 1: Rx0 addr Ry0 ctrl Wz1 Rz1 data Wx1",
    ]
    .map(String::from);
    for text in texts.chain(others) {
        let outcome = run(
            &Test::parse(&text).unwrap(),
            &model,
            &Options::new().states(true),
        )
        .unwrap();
        assert_eq!(outcome.flags().collect::<Vec<_>>(), [""; 0], "{text}");
    }
    // To show that the model's flags can be raised at all, a conditional select is wrongly counted
    // as plain data flow.
    let careless = Model::parse(
        "careless",
        &REGISTER_PATH_MODEL.replace("into(flow, ADDR", "into(picking, ADDR"),
    )
    .unwrap();
    let flags: BTreeSet<String> =
        run_on_both_engines(CONDITIONAL_SELECT_TEST, &careless, &Options::new())
            .flags()
            .map(Into::into)
            .collect();
    assert_eq!(flags, ["addresses".into()].into());
}

#[test]
fn internal_events_stay_out_of_witnesses_and_cycles() {
    let model = "let dependency = [R] ; (iico_data | rf-reg)+ ; [M]\nlet barrier = [M] ; fencerel(DMB.SY) ; [M]\n\
        let rec order = dependency | barrier | rfe | fre | order ; order\nirreflexive order as ordered";
    let folder = Folder::new().with("m.cat", model);
    let ran = folder.shell(
        "liftmus explain -m m.cat litmus/classic/aarch64/LB+deps.litmus litmus/classic/aarch64/MP.litmus; \
         liftmus run -m m.cat --format json litmus/classic/aarch64/MP.litmus; liftmus draw -m m.cat litmus/classic/aarch64/MP.litmus -o p.svg; cat p.svg",
        "",
    );
    assert!(
        ran.out.contains("-dependency->")
            && ran.out.contains("</svg>")
            && !ran.out.contains("reg@"),
        "{ran}"
    );
    assert!(
        folder
            .run("compare m.cat sc --events 2")
            .err
            .contains("events of registers")
    );
}

#[test]
fn a_waiting_loop_stays_exact_with_internal_events() {
    let model = Model::parse("m", "acyclic [M] ; po ; [M] | rf | co | fr | iico_data").unwrap();
    let text = "TM t\nP0 { *x = 1; }\nP1 { one = 1; while (*x != one) { one = 1; } }\nexists (x=0)";
    let outcome = run_on_both_engines(text, &model, &Options::new());
    assert!(outcome.verdict() == Verdict::Forbidden && !outcome.is_bounded());
}

#[test]
fn rarer_forms_of_the_language_forbid_store_buffering() {
    let buffering =
        |between| format!("EXEC t\nThread 1: Wx1 {between} Ry0\nThread 2: Wy1 {between} Rx0");
    for text in [
        "let rec order = fromto(F) | fr | order ; order when irreflexive order as ordered",
        "procedure rec all(rs) = forall r in rs do acyclic r call all({}) end end\ncall all({fromto(MFENCE) | fr})",
        "let threads = classes([M] ; po ; [F] ; po ; [M])\nacyclic delift(lift(threads, fr))",
        "acyclic fromto(F) | fr | [TLBI | T] ; po | same-oa(po)",
    ] {
        let model = Model::parse("m", text).unwrap();
        assert!(
            !allows(&model, &buffering("fence")) && allows(&model, &buffering("")),
            "{text}"
        );
    }
}

#[test]
fn with_ex_the_set_x_is_only_the_atomic_instructions() {
    let text = "RISCV t\n{ 0:x5=x; }\n P0 ;\n lr.w x6,(x5) ;\nexists (x=0)";
    for (model, is_allowed) in [
        ("empty X", false),
        ("empty X\nempty EX & W", true),
        ("empty EX", false),
    ] {
        assert_eq!(
            allows(&Model::parse("m", model).unwrap(), text),
            is_allowed,
            "{model}"
        );
    }
}

#[test]
fn command_lines_of_herd7() {
    let folder = Folder::new().with("kinds", "MP ---\nSB Forbid\n");
    let herd = |arguments: &str| {
        let line = format!("liftmus herd {arguments} 2>&1 | grep -v '^Time\\|^Wit\\|^Pos\\|^$'");
        format!(
            "$ liftmus herd {arguments}\n{}\n",
            folder.shell(&line, "").out
        )
    };
    let runs = [
        "-q -hexa true -kinds kinds -fontsize 8 -squished true litmus/classic/aarch64/MP.litmus",
        "-skipcheck external -speedcheck true litmus/classic/aarch64/MP+fences.litmus",
        "-through invalid -speedcheck true litmus/classic/riscv/CoRR.litmus",
        "-model aarch32.cat litmus/classic/arm/MP.litmus",
    ];
    insta::assert_snapshot!(runs.map(herd).concat());
    let pictures = folder
        .run("herd -show all -nshow 2 -o - litmus/classic/x86/SB.litmus")
        .out;
    assert_eq!(pictures.matches("digraph").count(), 2);
}

#[test]
fn a_viewer_is_given_what_graphviz_makes() {
    let folder = Folder::new()
        .with("bin/dot", "#!/bin/sh\ncp \"$2\" \"$4\"\n")
        .with("bin/gv", "#!/bin/sh\ncp \"$1\" seen\n");
    let ran = folder.shell(
        "chmod +x bin/*; PATH=$PWD/bin:$PATH liftmus herd -gv litmus/classic/x86/SB.litmus",
        "",
    );
    assert!(
        ran.status == Some(0) && folder.read("seen").starts_with("digraph"),
        "{ran}"
    );
}

/// Final states are sorted and printed by separate code for single digits, small numbers and
/// arbitrary numbers, so each case is tried.
#[test]
fn a_log_lists_the_states_in_the_order_of_their_numbers() {
    for written in [[7, 2], [100, 9], [300, 20], [5, -3]] {
        let [first, second] = written;
        let text = format!(
            "AArch64 t
             {{ int a[2]; int 1:X0; 0:X1=a; 1:X1=a; }}
              P0                | P1          ;
              MOV W0,#{first}   | LDR W0,[X1] ;
              STR W0,[X1]       |             ;
              MOV W0,#{second}  |             ;
              STR W0,[X1]       |             ;
             locations [a;]
             exists (1:X0={first})"
        );
        let mut seen = [0, first, second];
        seen.sort();
        let expected = seen.map(|value| format!("1:X0={value}; a={{{second},0}};"));

        let log = Folder::new().with("t.litmus", &text).run("herd t.litmus");
        let lines = Vec::from_iter(log.out.lines().skip(2).take(3));
        assert_eq!(lines, expected, "{}", log.err);
        assert!(log.out.contains("Positive: 1 Negative: 2"), "{}", log.out);

        let model = Model::builtin("armv8").unwrap();
        let outcome = outcome(&text, &model, &Options::new().states(true));
        let states = outcome.states().unwrap().iter();
        assert_eq!(Vec::from_iter(states.map(ToString::to_string)), expected);
    }
}
