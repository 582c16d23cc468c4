//! Tests what each command prints, and its exit status. To keep the output stable, each witness is
//! either unique or found by the enumerator.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use insta::assert_snapshot;

use crate::support::{BINARY, Folder};

const SB: &str = "litmus/classic/x86/SB.litmus";

#[test]
fn run() {
    assert_snapshot!(
        Folder::new()
            .with("list", format!("{SB}\nlitmus/classic/x86/MP.litmus\n"))
            .transcript(&[
                &format!("run {SB}"),
                &format!("run {SB} --states -m sc,tso"),
                &format!("run {SB} --format json"),
                "run litmus/paper/4.3.5-lazy-initialization.litmus",
                "run litmus/paper/4.3.5-lazy-initialization.litmus --kind T1=relaxed --brief",
                "run @list --brief --shard 2/2",
            ])
    );
}

#[test]
fn an_unmet_expectation_and_a_timeout_have_their_own_statuses() {
    let folder = Folder::new().with("t.litmus", "EXEC t\nexpect sc=allowed\nThread 1: Wx1 Rx0\n");
    assert_eq!(folder.run("run t.litmus").status, Some(1));
    for engine in ["z3", "enum"] {
        let ran = folder
            .run(&format!("run litmus/transactions/bank-transfer.litmus --timeout 0.000001 --engine {engine} -m ppc"));
        assert!(
            ran.status == Some(3) && ran.out.contains("unknown") && !ran.out.contains("forbidden"),
            "{ran}"
        );
    }
}

#[test]
fn nothing_that_changes_the_question_is_passed_over_in_silence() {
    let folder = Folder::new().with(
        "t.litmus",
        "TM t\nP0 { while (i < *n) { i += 1; } *x = i; }\nP1 { *n = 3; }\nexists (x=3)\n",
    );
    let transcript = folder
        .with("octal.litmus", "TM t\nP0 { r = 010; }\nexists (0:r=8)\n")
        .transcript(&[
            "compare sc tso t.litmus",
            "snapshot -m tso t.litmus",
            "refine t.litmus -m sc",
            "run octal.litmus",
            &format!("run {SB} --skip atomicty"),
            &format!("herd -skipcheck uniproc {SB}"),
            "compare riscv:isolated riscv:relaxed --events 3 --arch RISCV",
        ]);
    let lines = transcript.split_inclusive('\n');
    assert_snapshot!(String::from_iter(
        lines.filter(|line| !line.starts_with("Time "))
    ));
}

#[test]
fn shards_divide_the_files() {
    let names = |arguments: &str| {
        Folder::new()
            .run(&format!("run litmus/classic --format json {arguments}"))
            .out
    };
    let all = names("");
    let parts = ["1/3", "2/3", "3/3"].map(|shard| names(&format!("--shard {shard}")));
    let files = |text: &str| {
        text.lines()
            .map(|line| line.split(',').next().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    let mut all = files(&all);
    let mut joined = files(&parts.concat());
    all.sort();
    joined.sort();
    assert_eq!(all, joined);
}

#[test]
fn explain() {
    assert_snapshot!(
        Folder::new()
            .with("none.litmus", "EXEC none\nThread 1: Rx7\n")
            .transcript(&[
                "explain litmus/paper/4.3.2-containment.litmus -m tso",
                "explain litmus/paper/4.3.6-aborted-write.litmus -m tso",
                "explain litmus/paper/4.4.3-omitted-abort-undoable.litmus -m tso",
                "explain litmus/classic/ppc/MP+fences.litmus",
                "explain litmus/classic/aarch64/MP.litmus",
                "explain none.litmus -m sc",
            ])
    );
}

#[test]
fn pictures_keep_names_as_text() {
    let folder = Folder::new().with(
        "t.litmus",
        "EXEC a<b>&c\\\nThread 1: < Wx1 Wx2 >\nThread 2: Rx1\n",
    );
    folder.transcript(&[
        "draw t.litmus -m tso -o t.svg",
        "draw t.litmus -m tso -o t.dot",
    ]);
    let svg = folder.read("t.svg");
    assert!(
        svg.contains("a&lt;b&gt;&amp;")
            && svg.contains("stroke-dasharray")
            && svg.contains("lift(rfe)"),
        "{svg}"
    );
    assert_snapshot!(folder.read("t.dot"));
    let row: serde_json::Value =
        serde_json::from_str(&folder.run("run t.litmus -m sc --format json").out).unwrap();
    assert_eq!(row["name"], "a<b>&c\\");
}

#[test]
fn herd() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(crate::support::BINARY, folder.path("herd7")).unwrap();
    let without_time = |text: String| {
        text.lines()
            .filter(|line| !line.starts_with("Time"))
            .collect::<Vec<_>>()
            .join("\n")
    };
    let log = without_time(folder.run(&format!("run {SB} --format herd")).out);
    assert_eq!(
        without_time(
            folder
                .shell(&format!("./herd7 -model cat/tso.cat {SB}"), "")
                .out
        ),
        log
    );
    assert_snapshot!(log + "\n" + &folder.transcript(&[&format!("herd -cycles 1 {SB}")]));
}

#[test]
fn compare() {
    let folder = Folder::new();
    assert_snapshot!(folder.transcript(&[
        "compare sc tso litmus/classic/x86",
        "compare tso tso-htm --events 3 --one-way --fates committed"
    ]));
    folder.run("compare tso armv8 --events 4 --one-way --all --transactions 0 --without dependencies,rmw -o suite");
    let ran = folder.run("run suite --brief");
    assert!(
        ran.status == Some(0) && ran.out.contains("armv8-not-tso-3"),
        "{ran}"
    );
}

#[test]
fn history_and_refine() {
    let log = r#"{"tx":1,"op":"write","var":"x","value":1}
{"tx":2,"op":"read","var":"x","value":1}
{"tx":1,"op":"commit"}
"#;
    assert_snapshot!(
        Folder::new()
            .with("log.jsonl", log)
            .with("bad.history", "HISTORY bad\nw1(x,1) c1 r1(x,1)\n")
            .transcript(&[
                "history litmus/histories/no-interference.history",
                "history litmus/histories/interference.history --criterion opacity",
                "history log.jsonl --criterion opacity,serializability --format json",
                "history bad.history",
                "refine litmus/transactions/zombie-dirty-read.litmus -m sc",
                "refine litmus/transactions/long-fork.litmus -m sc --aborts explicit",
            ])
    );
}

#[test]
fn stm() {
    assert_snapshot!(Folder::new().transcript(&[
        "stm table",
        "stm check tl2-broken -p strict-serializability -o found.history",
        "history found.history --criterion conflict-opacity",
        "stm compare 2pl dstm",
        "stm check dstm --max-states 50",
        "stm check sgt",
        "stm check sgt-broken --operations 3",
        "stm check sva",
        "stm check sva --exact-suprema --vars 1",
        "stm check sva --program-aborts false",
        "stm check sva-repaired --vars 1",
        "stm check sva-broken --program-aborts false",
    ]));
}

#[test]
fn every_check_of_an_algorithm_takes_a_time_limit() {
    let folder = Folder::bare();
    for command in ["check tl2", "check sgt", "compare 2pl dstm", "table"] {
        let ran = folder.run(&format!("stm {command} --timeout 0"));
        assert_eq!(ran.status, Some(3), "{ran}");
        assert!(ran.out.contains("the time limit was reached"), "{ran}");
        assert!(!ran.out.contains("too many"), "{ran}");
    }
    assert_eq!(
        folder.run("stm check dstm --timeout 1h").out,
        folder.run("stm check dstm").out
    );
}

#[test]
fn models_completions_the_manual_and_colour() {
    let folder = Folder::new();
    assert_snapshot!(folder.run("models"));
    assert_eq!(folder.run("models tso").out, folder.read("cat/tso.cat"));
    assert!(
        folder.run("completions bash").out.contains("--as-printed")
            && folder.run("man").out.contains(".TH")
    );
    let is_coloured = |variables: &str| {
        folder
            .shell(&format!("env -u NO_COLOR {variables} liftmus run {SB}"), "")
            .out
            .contains('\x1b')
    };
    assert_eq!(
        ["", "CLICOLOR_FORCE=1", "CLICOLOR_FORCE=1 NO_COLOR=1"].map(is_coloured),
        [false, true, false]
    );
}

/// The last litmus test in the list has 2^40 executions, so earlier results can appear only if they
/// are printed while that test runs.
#[test]
fn an_endless_search_holds_back_no_result_and_ctrl_c_ends_it() {
    let threads = (1..=40).map(|thread| format!("P{thread} {{ r = *x; }}\n"));
    let endless = format!(
        "TM endless\nP0 {{ *x = 1; }}\n{}",
        String::from_iter(threads)
    );
    let folder = Folder::new()
        .with("endless.litmus", endless + "exists (x=1)")
        .with("list", format!("{SB}\n").repeat(25) + "endless.litmus");
    for jobs in ["1", "2"] {
        let mut run = Command::new(BINARY)
            .args("run @list -m sc --engine enum --format herd --timeout 100 -j".split(' '))
            .arg(jobs)
            .current_dir(folder.path(""))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(run.stdout.as_mut().unwrap()).lines();
        let results = lines.filter(|line| line.as_ref().unwrap().starts_with("Observation"));
        assert_eq!(results.take(25).count(), 25);
        folder.shell(&format!("kill -INT {}", run.id()), "");
        assert_eq!(run.wait().unwrap().code(), Some(130));
    }
}

#[test]
fn a_failed_write_ends_the_run_while_it_waits_for_the_next_file() {
    let run = format!("timeout 60 liftmus run -j 1 {SB} never");
    let folder = Folder::new();
    folder.shell("mkfifo never", "");
    if std::path::Path::new("/dev/full").exists() {
        let full = folder.shell(&format!("{run} >/dev/full"), "");
        assert_eq!(full.status, Some(2));
        assert_eq!(full.err.matches("standard output").count(), 1);
    }
}

#[test]
fn an_input_that_is_slow_to_come_holds_back_no_result() {
    for stream in ["-", "/dev/stdin"] {
        let folder = Folder::new();
        let mut run = Command::new(BINARY)
            .args(["run", "-j", "1", "--brief", SB, SB, SB, SB, stream])
            .current_dir(folder.path(""))
            .stdin(Stdio::piped())
            .stderr(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(run.stdout.as_mut().unwrap()).lines();
        let results = lines.filter(|line| line.as_ref().unwrap().starts_with("SB:"));
        assert_eq!(results.take(4).count(), 4);
        assert_eq!(run.wait().unwrap().code(), Some(2));
    }
}

#[test]
fn results_and_errors_keep_their_order_in_one_stream() {
    let list = format!("{}missing.litmus\n", format!("{SB}\n").repeat(9)).repeat(8);
    let folder = Folder::new().with("list", list);
    for jobs in [1, 2] {
        let ran = folder.run(&format!("run @list --brief --jobs {jobs} 2>&1"));
        let kinds = ran.out.lines().filter_map(|line| line.split_once(':'));
        let kinds = kinds.map(|(kind, _)| kind);
        let round = [&["SB"; 9][..], &["error"]].concat();
        assert_eq!(
            Vec::from_iter(kinds.filter(|kind| round.contains(kind))),
            round.repeat(8)
        );
    }
}

#[test]
fn pictures_show_the_fr_of_the_model() {
    let folder = Folder::new().with(
        "t.litmus",
        "EXEC t\nThread 1: < Wx1 abort>\nThread 2: Rx0\n",
    );
    let draws_fr = |options: &str| {
        folder.run(&format!("draw t.litmus -m sc -o t.dot {options}"));
        folder.read("t.dot").contains("label=\"fr\"")
    };
    assert_eq!([draws_fr(""), draws_fr("--as-printed")], [false, true]);
}

#[test]
fn a_history_with_versions_gets_a_warning() {
    let is_warned = |events: &str| {
        Folder::new()
            .with("h.history", format!("HISTORY h\n{events}"))
            .run("history h.history -c opacity")
            .out
            .contains("versions")
    };
    for events in [
        "r1(a0,0) r2(a0,0) w1(a1,1) w2(a2,1) c1 c2",
        "r5(x_0,0) w7(x_1,1)",
        "r1(x,0) w2(x2,1)",
    ] {
        assert!(is_warned(events), "{events}");
    }
    for events in [
        "w1(a1,1) w1(a2,1) c1",
        "r1(a0,0) r1(a1,0)",
        "w1(a0,1) w2(a1,1) w1(a1,2)",
        "w1(x1,1) w2(y2,1)",
    ] {
        assert!(!is_warned(events), "{events}");
    }
}

#[test]
fn tms2_tells_commit_order_from_real_time() {
    let cycle = |events: &str| {
        Folder::new()
            .with("h.history", format!("HISTORY h\n{events}"))
            .run("history h.history -c tms2")
            .out
    };
    let overlapping = cycle("r1(x,0) r2(x,0) w1(x,1) c1 w2(y,1) c2");
    assert!(
        overlapping.contains("T1 -[commit order]-> T2") && !overlapping.contains("real time"),
        "{overlapping}"
    );
    assert!(cycle("w1(x,1) c1 r2(x,0) c2").contains("T1 -[real time]-> T2"));
}

#[test]
fn verbose_says_where_the_time_goes_and_leaves_the_results_alone() {
    let run = |flags: &str| {
        Folder::new().run(&format!(
            "run litmus/classic/x86/SB.litmus --engine z3 {flags}"
        ))
    };
    let [quiet, verbose, very] = ["", "-v", "-vv"].map(run);
    assert_eq!([&verbose.out, &very.out], [&quiet.out; 2]);
    assert_eq!(quiet.err, "");
    for step in ["SB.litmus", "unfold: close time.busy=", "verdict: close"] {
        assert!(verbose.err.contains(step), "{}", verbose.err);
    }
    assert!(
        !verbose.err.contains("encode") && very.err.contains("encode"),
        "{}",
        very.err
    );
}
