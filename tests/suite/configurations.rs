//! Tests that each key in a herd configuration file is either obeyed or reported in a warning.

use crate::support::Folder;

const TESTS: &str = "litmus/classic/x86/SB.litmus litmus/classic/x86/MP.litmus";

fn folder() -> Folder {
    Folder::new()
        .with("own/kinds", "SB Forbid\n")
        .with("own/conds", r#"SB "forall (x=1)""#)
        .with("own/list", "MP\n")
        .with("own/models/weak.cat", "acyclic po")
}

#[test]
fn herd_obeys_a_key_as_it_does_the_option() {
    let log = |folder: &Folder, options: &str| {
        let ran = folder.run(&format!("herd {options} {TESTS} | grep -v ^Time"));
        (ran.out, ran.err)
    };
    let plain = log(&folder(), "");
    for (lines, options, sign) in [
        ("kinds kinds", "-kinds own/kinds", "Test SB Forbidden"),
        ("conds conds", "-conds own/conds", "Observation SB Always"),
        ("excl list", "-excl own/list", "Test SB"),
        ("names = list", "-names own/list", "Test MP"),
        ("oknames SB", "-oknames SB", "Test SB"),
        ("nonames SB", "-nonames SB", "Test MP"),
        ("hexa=true", "-hexa true", "0x1"),
        ("speedcheck true", "-speedcheck true", "States 1"),
        ("through all", "-through all", "Observation MP Sometimes"),
        (
            "skipchecks tso",
            "-skipchecks tso",
            "Observation MP Sometimes",
        ),
        (
            "include models\nmodel weak.cat",
            "-I own/models -model weak.cat",
            "Observation MP Sometimes",
        ),
    ] {
        let folder = folder().with("own/c.cfg", lines);
        let configured = log(&folder, "-conf own/c.cfg");
        assert_eq!(configured, log(&folder, options), "{lines}");
        assert!(
            configured != plain && configured.0.contains(sign),
            "{lines}: {configured:?}"
        );
    }
}

#[test]
fn other_commands_obey_what_they_can_and_their_options_win() {
    let counter = "TM t\nP0 { while (i < *n) { i += 1; } *x = i; }\nP1 { *n = 3; }\nexists (x=3)";
    let verdict = |lines: &str, options: &str| {
        let folder = folder().with("own/c.cfg", lines).with("t.litmus", counter);
        folder
            .run(&format!("run t.litmus --brief --conf own/c.cfg {options}"))
            .out
    };
    for (lines, options, expected) in [
        ("include models\nmodel weak.cat", "", "under weak.cat"),
        ("unroll 4", "-m sc", "t: allowed"),
        ("unroll 4", "-m sc --unroll 2", "t: forbidden"),
        ("timeout 0", "-m sc", "t: unknown"),
        ("timeout 0", "-m sc --timeout 1h", "t: forbidden"),
    ] {
        let out = verdict(lines, options);
        assert!(out.contains(expected), "{lines} {options}: {out}");
    }
}

#[test]
fn a_line_with_no_effect_gets_one_warning_unless_it_styles_a_picture() {
    let lines = "# A comment\nmodle sc\nkinds missing\nhexa perhaps\nendian big\nbell\n\n\
        graph columns\nedgeattr hb,color,indigo\ndoshow prop\nshow prop\nconf inner.cfg\n";
    let folder = folder()
        .with("own/c.cfg", lines)
        .with("own/inner.cfg", "timeout soon");
    insta::assert_snapshot!(folder.transcript(&[
        &format!("herd -conf own/c.cfg {TESTS} >/dev/null"),
        &format!("run --conf own/c.cfg {TESTS} >/dev/null"),
    ]));
}
