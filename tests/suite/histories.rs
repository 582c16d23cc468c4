//! Tests the parsing of histories in the notations of papers, and in Jepsen's logs.

use proptest::strategy::{Strategy, ValueTree};
use serde_json::Value;

use crate::inputs::{fuzz_cases, mutants};
use crate::support::Folder;
use crate::support::runner::runner;

fn history_json(text: &str, options: &str) -> Value {
    let ran = Folder::bare()
        .with("h", text)
        .run(&format!("history h --format json {options}"));
    serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran}"))
}

fn holds(text: &str, criterion: &str) -> bool {
    let row = history_json(text, &format!("-c {criterion}"));
    row["criteria"][criterion]
        .as_bool()
        .unwrap_or_else(|| panic!("{text}: {row}"))
}

const LOST_UPDATES: [&str; 11] = [
    "r1[x]r2[x]w1[x]c1w2[x]c2",
    "H4: r1[x=100] r2[x=100] w1[x=120] c1 w2[x=130] c2\ninit x=100",
    "# two clerks\nr_1(x)->0 r_{2}(x)→0 w_1(x,1)->ok tryC1->C w_2(x,2) tryC_2() C2 // both commit",
    "init x=old\nr1(x,old), r2(x,old), w1(x,a), c1, w2(x,b), c2",
    "r₁(x₀) r₂(x₀) w₁(x₁) c₁ w₂(x₂) c₂",
    "versions\nR1(X_0,5) R2(X_0,5) W1(X_1,6) C1 W2(X_2,6) C2",
    "r1(x0) r2(x0) w1(x1) c1 w2(x2) c2 [xinit << x1 << x2]",
    "r1[x] -> r2[x] -> w1[x] -> c1 -> w2[x] -> c2",
    "r1[x]...r2[x]...w1[x]...c1...w2[x]...c2",
    "read1(x,0) read2(x,0) write1(x,1) commit1 write2(x,2) commit2",
    "HISTORY #4\nprocess p#1: 1 # alone\nr1(x,0) r2(x,0) w1(x,1) c1 w2(x,2) c2",
];

#[test]
fn every_spelling_of_a_history_has_the_same_rulings() {
    let plain = history_json("HISTORY h\nr1(x,0) r2(x,0) w1(x,1) c1 w2(x,2) c2", "");
    assert_eq!(
        plain["reasons"]["snapshot-isolation"]["anomaly"],
        "lost update"
    );
    for text in LOST_UPDATES {
        let row = history_json(text, "");
        assert_eq!(row["criteria"], plain["criteria"], "{text}");
        assert_eq!(row["warnings"], plain["warnings"], "{text}");
    }
}

#[test]
fn without_values_a_read_sees_the_latest_write_that_stands() {
    assert!(holds("w1[x] a1 r2[x] c2", "read-committed"));
    assert!(!holds("w1[x] r2[x] a1 c2", "read-committed"));
    // A transaction number that is reused after a commit or abort starts the same thread's next
    // transaction.
    assert!(holds("w1(x) c1 r1(x) a1 r1(x) c1", "opacity"));
}

#[test]
fn numbered_names_are_versions_only_where_that_is_plain() {
    let stale = "w1(x1,1) c1 r2(x0,0) c2";
    assert!(holds(stale, "opacity"));
    assert!(!holds(&format!("versions\n{stale}"), "opacity"));
    assert_eq!(
        history_json(stale, "--versions")["criteria"]["opacity"],
        false
    );
    assert!(!holds("w1(x1) c1 r2(x0) c2", "opacity"));
    assert!(holds("w1(x2) c1 r2(x0) c2", "opacity"));
    assert!(!holds("w1(x1.1) w1(x1.2) c1 r2(x1.1) c2", "read-committed"));
}

#[test]
fn a_stated_order_of_versions_binds_the_criteria() {
    let writes = "w1(x1) w2(x2) w2(y2) c2 w1(y1) c1";
    for criterion in [
        "read-committed",
        "serializability",
        "opacity",
        "conflict-opacity",
        "tms2",
    ] {
        assert!(holds(&format!("{writes} [x2 << x1, y2 << y1]"), criterion));
        assert!(!holds(&format!("{writes} [x1 << x2, y2 << y1]"), criterion));
    }
}

#[test]
fn a_read_of_what_nobody_writes_suggests_init() {
    let row = history_json("r1[x=50] c1", "");
    assert!(
        row["warnings"][0].as_str().unwrap().contains("`init x=50`"),
        "{row}"
    );
    // A read of the initial value may also take that value from a later write.
    assert!(holds(
        "init x=50\nw1(x,0) c1 w2(x,50) c2 r3(x,50) c3",
        "opacity"
    ));
    assert!(!holds("init x=50\nr1(x,0) c1", "opacity"));
}

#[test]
fn a_reading_that_a_textbook_would_not_share_gets_a_warning() {
    for (text, doubt) in [
        ("w1[x] w2[x] w2[y] c2 w1[y] c1", "dirty write"),
        ("r1[x2] r2[x1] w1[x1] w2[x2] c1 c2", "only written later"),
        ("r1[x] w2[x] w1[x]", "no transaction commits"),
    ] {
        let row = history_json(text, "-c causal");
        assert!(row["warnings"].to_string().contains(doubt), "{row}");
    }
}

const JEPSEN: &str = r#"[{"type":"invoke","f":"txn","value":[["w",1,0]],"process":0},
{"type":"info","f":"kill","process":"nemesis"},
{"type":"invoke","f":"txn","value":[["r",1,null]],"process":1},
{"type":"ok","f":"txn","value":[["r",1,0]],"process":1},
{"type":"info","f":"txn","value":[["w",1,0]],"process":0},
{"type":"invoke","f":"txn","value":[["r",1,null]],"process":0},
{"type":"ok","f":"txn","value":[["r",1,null]],"process":0}]"#;

#[test]
fn a_jepsen_log_is_judged_by_what_it_knows() {
    let row = history_json(JEPSEN, "");
    assert_eq!(row["criteria"]["snapshot-isolation"], true);
    assert_eq!(
        row["reasons"]["strict-serializability"]["anomaly"],
        Value::Null
    );
    assert_eq!(row["criteria"]["strict-serializability"], false);
    assert!(row["criteria"].get("aca").is_none());
    assert_eq!(
        history_json(JEPSEN, "-c aca")["criteria"]["aca"],
        Value::Null
    );
    let failed = JEPSEN.replace(r#""info","f":"txn""#, r#""fail","f":"txn""#);
    assert_eq!(
        history_json(&failed, "")["reasons"]["read-committed"]["anomaly"],
        "dirty read"
    );
    let lines = JEPSEN[1..JEPSEN.len() - 1].replace(",\n", "\n");
    assert_eq!(history_json(&lines, "")["criteria"], row["criteria"]);
}

#[test]
fn what_cannot_be_read_is_named_with_its_line() {
    for (text, line, cause) in [
        ("{:type :invoke, :f :txn}", 1, "EDN"),
        (
            "[\n{\"type\":\"invoke\",\"process\":0,\"value\":[[\"append\",1,2]]}]",
            2,
            "list-append",
        ),
        (
            r#"[{"type":"invoke","process":0,"f":"cas","value":[1,2]}]"#,
            1,
            "cas-register",
        ),
        ("{\n\"params\": {},\n\"data\": []\n}", 1, "dbcop's JSON"),
        ("// one session\n[x:=1 y==2]", 1, "dbcop's text"),
        ("w1(x,1) c1\nr2(x) c2", 2, "expected a value"),
        ("versions\nw1(x1,1) c1\nr2(x1,2) c2", 3, "has the value 1"),
        ("w1(x1) c1\n[x1 << x3]", 2, "nobody writes `x3`"),
        ("r1[P] w2[insert y to P] c2", 1, "predicates"),
        ("w1(x1) c1\nr2(x) c2", 2, "which version"),
    ] {
        let row = history_json(text, "");
        assert!(
            row["error"]
                .as_str()
                .is_some_and(|error| error.contains(cause)),
            "{row}"
        );
        assert_eq!(row["line"], line, "{row}");
    }
}

#[test]
fn a_damaged_history_is_judged_or_refused_with_a_line() {
    let texts = LOST_UPDATES.into_iter().chain([JEPSEN]).map(String::from);
    let damaged = mutants(texts.collect());
    let mut runner = runner();
    let mut folder = Folder::bare();
    for case in 0..fuzz_cases() {
        let text = damaged.new_tree(&mut runner).unwrap().current();
        folder = folder.with(&format!("{case}.history"), text);
    }
    let ran = folder.run("history . --format json -c causal,serializability,du-opacity");
    assert_eq!(ran.out.lines().count(), fuzz_cases() as usize);
    for line in ran.out.lines() {
        let row: Value = serde_json::from_str(line).unwrap();
        assert!(
            row["criteria"].is_object() || row["line"].is_number(),
            "{row}"
        );
    }
}
