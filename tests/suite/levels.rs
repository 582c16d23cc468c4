//! Tests the cat models of the database isolation levels.

use liftmus::{Engine, Model, Options, Verdict};

use crate::support::{Folder, allows, models, outcome, run_on_both_engines};

const LEVELS: [&str; 7] = [
    "read-committed",
    "read-atomic",
    "causal",
    "prefix",
    "parallel-snapshot",
    "snapshot-isolation",
    "serializable",
];

fn levels_that_allow(threads: &str) -> Vec<&'static str> {
    let test = format!("EXEC t\n{threads}");
    let is_allowed = |name: &&str| {
        run_on_both_engines(&test, &Model::builtin(name).unwrap(), &Options::new()).verdict()
            == Verdict::Allowed
    };
    LEVELS.into_iter().filter(is_allowed).collect()
}

/// Martin Kleppmann's Hermitage lists the item anomalies that snapshot isolation and
/// serializability prevent. Hermitage's read committed is the stronger "monotonic atomic view",
/// which also prevents OTV (observed transaction vanishes).
#[test]
fn the_item_anomalies_of_hermitage() {
    let levels = models(&["read-committed", "snapshot-isolation", "serializable"]);
    for (anomaly, threads, allowed) in [
        (
            "G0",
            "< Wx1 Wy1 >\nThread 2: < Wx2 Wy2 >\nfinal x=2 y=1",
            [false, false, false],
        ),
        (
            "G1a",
            "< Wx1 abort>\nThread 2: < Rx1 Rx0 >",
            [false, false, false],
        ),
        (
            "G1b",
            "< Wx1 Wx2 >\nThread 2: < Rx1 Rx2 >",
            [false, false, false],
        ),
        (
            "G1c",
            "< Wx1 Ry2 >\nThread 2: < Wy2 Rx1 >",
            [false, false, false],
        ),
        (
            "OTV",
            "< Wx1 Wy1 >\nThread 2: < Wx2 Wy2 >\nThread 3: < Rx2 Ry1 >\nfinal x=2 y=2",
            [true, false, false],
        ),
        (
            "P4",
            "< Rx0 Wx1 >\nThread 2: < Rx0 Wx1 >",
            [true, false, false],
        ),
        (
            "G-single",
            "< Rx0 Ry1 >\nThread 2: < Rx0 Ry0 Wx1 Wy1 >",
            [true, false, false],
        ),
        (
            "G2-item",
            "< Rx0 Ry0 Wx1 >\nThread 2: < Rx0 Ry0 Wy1 >",
            [true, true, false],
        ),
    ] {
        let test = format!("EXEC t\nThread 1: {threads}");
        let verdicts: Vec<bool> = levels.iter().map(|model| allows(model, &test)).collect();
        assert_eq!(verdicts, allowed, "{anomaly}");
    }
}

#[test]
fn a_plain_access_is_a_transaction_of_its_session() {
    assert_eq!(levels_that_allow("Thread 1: Wx1 Rx0"), ["read-committed"]);
    assert_eq!(
        levels_that_allow("Thread 1: Wx1 Wy1\nThread 2: Ry1 Rx0"),
        LEVELS[..2]
    );
    assert!(levels_that_allow("Thread 1: Rx0 rmw Wx1\nThread 2: Rx0 rmw Wx2").is_empty());
}

#[test]
fn a_nested_transaction_is_part_of_the_outermost() {
    assert_eq!(
        levels_that_allow("Thread 1: < < Wx1 > < Wy1 > >\nThread 2: Rx1 Ry0"),
        LEVELS[..2]
    );
    assert!(levels_that_allow("Thread 1: < < Wx1 > Wx2 >\nThread 2: Rx1").is_empty());
    assert_eq!(
        levels_that_allow("Thread 1: < Wx1 < Wx2 abort> Rx1 >\nThread 2: Rx1"),
        LEVELS
    );
}

#[test]
fn an_aborted_transaction_is_promised_only_its_own_writes() {
    assert_eq!(
        levels_that_allow("Thread 1: < Wx1 Wy1 >\nThread 2: < Rx1 Ry0 abort>"),
        LEVELS
    );
    assert!(levels_that_allow("Thread 1: < Wx1 Rx0 abort>").is_empty());
    assert!(levels_that_allow("Thread 1: < Wx1 Rx2 abort>\nThread 2: Wx2").is_empty());
}

#[test]
fn a_program_keeps_nothing_that_an_aborted_transaction_read() {
    let test = "TM t\nP0 { atomic { *x = 1; *y = 1; } }\nP1 { atomic { r = *x; s = *y; } }\nexists (1:r=1 /\\ 1:s=0)";
    for engine in [Engine::Enum, Engine::Z3] {
        let verdict = |name| {
            outcome(
                test,
                &Model::builtin(name).unwrap(),
                &Options::new().engine(engine),
            )
            .verdict()
        };
        assert_eq!(verdict("read-committed"), Verdict::Allowed);
        assert_eq!(verdict("read-atomic"), Verdict::Forbidden);
    }
}

#[test]
fn the_search_finds_write_skew_and_a_long_fork() {
    let found = |arguments: &str| {
        let ran = Folder::bare().run(&format!("compare {arguments} --one-way"));
        let threads = ran
            .out
            .lines()
            .filter_map(|line| line.strip_prefix("Thread "));
        threads.map(|line| line[3..].to_owned()).collect::<Vec<_>>()
    };
    let skew = found("serializable snapshot-isolation --events 4");
    let is_whole =
        |thread: &String| thread.starts_with('<') && thread.contains('R') && thread.contains('W');
    assert!(skew.len() == 2 && skew.iter().all(is_whole), "{skew:?}");
    assert_eq!(
        found("snapshot-isolation parallel-snapshot --events 6"),
        ["Wx1 Ry0", "Wy1 Rx0"]
    );
}

#[test]
fn a_group_stands_for_its_models() {
    let folder = Folder::new();
    let ran = folder.run("run litmus/anomalies/write-skew.litmus --model levels --brief");
    let names: Vec<&str> = ran
        .out
        .lines()
        .skip(1)
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert_eq!(names, LEVELS);
    let ran = folder.run("draw litmus/anomalies/write-skew.litmus --model levels");
    assert!(ran.err.contains("a group of models"), "{ran}");
}
