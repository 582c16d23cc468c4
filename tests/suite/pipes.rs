//! Tests runs whose output pipe has been closed, and file arguments that name open descriptors.

use crate::support::{Folder, RunOutput};

const SB: &str = "litmus/classic/x86/SB.litmus";

/// Runs liftmus after the reader of its standard output has gone. The exit status is appended to
/// the captured standard error.
fn run_with_closed_stdout(folder: &Folder, arguments: &str) -> RunOutput {
    let writer = format!("(cat closed; liftmus {arguments}; echo $? >&2)");
    let line = format!("mkfifo closed; {writer} | (exec <&-; : >closed); rm closed");
    folder.shell(&line, "")
}

#[test]
fn a_closed_pipe_changes_no_exit_status() {
    let folder = Folder::new().with(
        "wrong.litmus",
        "EXEC wrong\nThread 1: Wx1 Rx1\nexpect sc=forbidden\n",
    );
    for (arguments, status) in [
        (format!("run {SB} {SB}"), "0\n"),
        (format!("run {SB} {SB} wrong.litmus -j 1"), "1\n"),
        (format!("run {SB} {SB} wrong.litmus -v 2>&1"), "1\n"),
        (format!("run {SB} missing.litmus 2>&1"), "2\n"),
        (format!("herd -timeout 0 {SB} 2>&1"), "3\n"),
        ("explain wrong.litmus -m sc".into(), "1\n"),
        ("stm check tl2-broken -p abort-consistency".into(), "1\n"),
    ] {
        assert_eq!(
            run_with_closed_stdout(&folder, &arguments).err,
            status,
            "{arguments}"
        );
    }
}

#[test]
fn files_are_written_though_the_reader_has_gone() {
    let folder = Folder::new().with("script", "save saved.litmus\n");
    folder.run(&format!("snapshot -m sc {SB}"));
    for (arguments, file, content) in [
        (
            format!("snapshot -m tso {SB} -f sc.snapshot --accept"),
            "sc.snapshot",
            "\nallowed",
        ),
        (
            "compare sc tso --events 4 -o found".into(),
            "found/tso-not-sc-1.litmus",
            "EXEC",
        ),
        ("stm check tl2-broken -o word".into(), "word", "HISTORY"),
        (format!("explore {SB} <script"), "saved.litmus", "SB"),
        (
            format!("herd -j 1 -show all -o . {SB} {}", SB.replace("SB", "MP")),
            "MP.dot",
            "digraph",
        ),
    ] {
        assert_eq!(
            run_with_closed_stdout(&folder, &arguments).err,
            "0\n",
            "{arguments}"
        );
        assert!(folder.read(file).contains(content), "{arguments}");
    }
}

#[test]
fn a_descriptor_is_written_to_and_its_log_is_kept() {
    let mut targets = vec![
        "/dev/stdout >>log",
        "/dev/stderr 2>>log",
        "/dev/fd/1 >>log",
        "/dev/fd/3 3>>log",
        "link >>log",
    ];
    if cfg!(target_os = "linux") {
        targets.push("/proc/self/fd/4 4>>log");
    }
    for target in targets {
        let folder = Folder::bare().with("log", "earlier\n");
        std::os::unix::fs::symlink("/dev/stdout", folder.path("link")).unwrap();
        let ran = folder.run(&format!("stm check tl2-broken -o {target}"));
        let log = folder.read("log");
        assert_eq!(ran.status, Some(0), "{target}: {ran}");
        assert!(
            log.starts_with("earlier\n") && log.contains("HISTORY"),
            "{target}: {log}"
        );
    }
}

#[test]
fn a_file_on_standard_output_keeps_its_place_among_the_results() {
    let folder = Folder::bare();
    let apart = folder.run("stm check tl2-broken -o word").out + &folder.read("word");
    folder.shell(
        "(liftmus stm check tl2-broken -o /dev/stdout; echo later) >log",
        "",
    );
    assert_eq!(folder.read("log"), apart + "later\n");
}
