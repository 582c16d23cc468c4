//! Tests the `liftmus coverage` command.

use crate::support::Folder;

const MODEL: &str = "let com = rf | co | fr | [TLBI]\nlet chb = po\nacyclic po-loc | com as coherence\nacyclic lift(po | com) as order\n";

fn folder() -> Folder {
    Folder::new().with("m.cat", MODEL).with(
        "suite/buffering.litmus",
        "EXEC buffering\nThread 1: Wx1 Ry0\nThread 2: Wy1 Rx0",
    )
}

#[test]
fn the_tests_that_it_writes_pin_what_was_open() {
    let folder = folder();
    insta::assert_snapshot!(folder.transcript(&[
        "coverage -m m.cat suite",
        "coverage -m m.cat suite -o suite --events 3",
        "coverage -m m.cat suite",
    ]));
}

#[test]
fn json_has_every_part_and_a_bad_file_spares_the_rest() {
    let ran = folder()
        .with("suite/bad.litmus", "EXEC bad\nThread 1: W")
        .run("coverage -m m.cat suite --format json");
    let rows: Vec<serde_json::Value> = ran
        .out
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let status = |text: &str| {
        rows.iter()
            .find(|row| row["text"] == text)
            .map(|row| row["status"].clone())
    };
    assert_eq!(ran.status, Some(2));
    assert_eq!(
        ["fr", "rf", "[TLBI]"].map(status),
        ["pinned", "unpinned", "inert"].map(|word| Some(word.into()))
    );
}

#[test]
fn a_test_with_no_answer_leaves_the_open_parts_unknown() {
    let folder = folder().with(
        "endless.litmus",
        "TM endless\nP0 { while (*x == 0) { i++; *y = i; } }\nexists (y=1)",
    );
    for (arguments, pinned) in [
        ("suite --timeout 0", "Pinned by 0 tests: 0 of"),
        ("suite endless.litmus", "Pinned by 1 test: 4 of"),
    ] {
        let ran = folder.run(&format!("coverage -m m.cat {arguments}"));
        assert_eq!(ran.status, Some(3), "{ran}");
        assert!(ran.err.contains(".litmus: the result is unknown"), "{ran}");
        for line in [
            pinned,
            "might notice",
            "unknown under the whole model: 1 test.",
        ] {
            assert!(ran.out.contains(line), "{ran}");
        }
    }
}
