//! Tests the `liftmus snapshot` command.

use std::collections::BTreeSet;

use liftmus::{Model, Options};

use crate::support::{Folder, RunOutput, files, states};

#[test]
fn deleting_a_term_lists_exactly_the_tests_that_change() {
    let whole = Folder::new().read("cat/tso.cat");
    let cut = whole.replace("mfence | locked", "locked");
    let command = "snapshot --model my.cat litmus/classic/x86";
    let folder = Folder::new().with("my.cat", &whole);
    assert_eq!(
        (folder.run(command).status, folder.run(command).status),
        (Some(0), Some(0))
    );
    let recorded = folder.read("my.snapshot");

    let folder = folder.with("my.cat", &cut);
    let ran = folder.run(command);
    let [before, after] = [&whole, &cut].map(|text| Model::parse("my", text).unwrap());
    let mut changed = BTreeSet::new();
    let mut listed = BTreeSet::new();
    for file in files("litmus/classic/x86", "litmus") {
        let text = std::fs::read_to_string(&file).unwrap();
        let name = format!("/{}", file.file_name().unwrap().display());
        let differs = states(&text, &before, &Options::new()).keys().ne(states(
            &text,
            &after,
            &Options::new(),
        )
        .keys());
        changed.extend(differs.then(|| name.clone()));
        listed.extend(ran.out.contains(&name).then_some(name));
    }
    assert_eq!((changed.len(), &listed, ran.status), (2, &changed, Some(1)));
    assert_eq!(folder.read("my.snapshot"), recorded);
    insta::assert_snapshot!(ran);

    assert_eq!(
        (
            folder.run(&format!("{command} --accept")).status,
            folder.run(command).status
        ),
        (Some(0), Some(0))
    );
    assert_ne!(folder.read("my.snapshot"), recorded);
}

#[test]
fn the_format_is_stable_and_a_later_one_is_left_alone() {
    let folder = Folder::new();
    let command = "snapshot --model tso litmus/classic/x86/SB.litmus --accept";
    folder.run(command);
    insta::assert_snapshot!(folder.read("tso.snapshot"));
    let folder = folder.with("tso.snapshot", "liftmus snapshot 99\n");
    assert_eq!(
        (
            folder.run(command).status,
            folder.read("tso.snapshot").as_str()
        ),
        (Some(2), "liftmus snapshot 99\n")
    );
}

#[test]
fn accepting_some_tests_keeps_the_records_of_the_others() {
    let test = |value: u8| format!("EXEC t\nThread 1: Wx{value} Rx{value}");
    let folder = ["a/1", "a/2", "a/3", "ab/4"]
        .iter()
        .fold(Folder::new(), |folder, name| {
            folder.with(&format!("{name}.litmus"), test(1))
        });
    let recorded = |folder: &Folder| {
        folder
            .read("sc.snapshot")
            .lines()
            .filter_map(|line| line.strip_prefix("allowed "))
            .collect::<Vec<_>>()
            .join(" ")
    };
    folder.run("snapshot -m sc a ab");
    let all = recorded(&folder);

    let folder = folder.with("a/1.litmus", test(2));
    for name in ["a/3.litmus", "ab/4.litmus"] {
        std::fs::remove_file(folder.path(name)).unwrap();
    }
    assert_eq!(
        folder.run("snapshot -m sc a/2.litmus").out,
        "1 test as in sc.snapshot.\n"
    );
    assert!(
        folder
            .run("snapshot -m sc ./a/1.litmus --accept")
            .out
            .contains("Accepted 1 change")
    );
    assert_eq!(recorded(&folder), all);
    assert!(
        folder
            .run("snapshot -m sc a --accept")
            .out
            .starts_with("a/3.litmus: no longer among the tests")
    );
    assert_eq!(
        recorded(&folder),
        r#""a/1.litmus" "a/2.litmus" "ab/4.litmus""#
    );
}

#[test]
fn a_test_keeps_its_record_under_another_path_and_a_bounded_verdict_says_so() {
    let test = |last: u8| {
        format!("TM t\nP0 {{ while (*x == 0) {{ i++; }} }} P1 {{ *x = 1; }}\nexists (0:i={last})")
    };
    let folder = Folder::new().with("t.litmus", test(1));
    folder.run("snapshot -m sc t.litmus");
    let ran = folder
        .with("t.litmus", test(9))
        .run("snapshot -m sc $PWD/t.litmus");
    assert!(
        ran.out
            .starts_with("t.litmus: allowed -> forbidden within the loop bound\n"),
        "{ran}"
    );
}

const STORE_BUFFERING: &str = "EXEC t\nThread 1: Wx1 Ry0\nThread 2: Wy1 Rx0";

#[test]
fn check_never_writes_and_needs_a_file() {
    let folder = Folder::bare().with("t.litmus", STORE_BUFFERING);
    let status = |options: &str| {
        folder
            .run(&format!("snapshot t.litmus -f s {options}"))
            .status
    };
    assert_eq!(status("-m sc --check"), Some(2));
    assert!(!folder.path("s").exists());
    assert_eq!(status("-m sc"), Some(0));
    let recorded = folder.read("s");
    assert_eq!(
        ["-m sc --check", "-m tso --check", "-m tso --check --accept"].map(status),
        [0, 1, 2].map(Some)
    );
    assert_eq!(folder.read("s"), recorded);
}

/// To make the runs overlap, each reads its test from a pipe of its own, and no pipe is closed
/// until all the runs have started.
#[test]
fn runs_that_accept_at_once_keep_each_others_records() {
    let folder = Folder::bare().with("t.litmus", STORE_BUFFERING);
    let script = "for n in 3 4 5 6 7 8; do
            mkfifo pipe$n; liftmus snapshot -m sc pipe$n --accept &
        done
        exec 3>pipe3 4>pipe4 5>pipe5 6>pipe6 7>pipe7 8>pipe8
        for n in 3 4 5 6 7 8; do cat t.litmus >&$n; done
        exec 3>&- 4>&- 5>&- 6>&- 7>&- 8>&-
        wait";
    let ran = folder.shell(script, "");
    assert_eq!(
        folder.read("sc.snapshot").matches("forbidden").count(),
        6,
        "{ran}"
    );
}

const SC: &str = "acyclic po | rf | co | fr";

/// Creates a project whose model forbids both of its tests, and a copy of one test outside the
/// project.
fn project() -> Folder {
    let folder = [
        "project/tests/a",
        "project/tests/more/b",
        "other/deep/tests/a",
    ]
    .iter()
    .fold(Folder::bare(), |folder, name| {
        folder.with(&format!("{name}.litmus"), STORE_BUFFERING)
    });
    folder.shell("mkdir -p store project/build/debug; ln -s project link", "");
    folder.with("project/models/my.cat", SC)
}

/// Runs `liftmus snapshot` in the folder `from`. In the arguments, `$TOP` stands for the scratch
/// folder.
fn snapshot_from(folder: &Folder, from: &str, arguments: &str) -> RunOutput {
    folder.shell(
        &format!("TOP=$PWD; cd {from} && liftmus snapshot {arguments}"),
        "",
    )
}

/// The folders to run in, each with the path from that folder to the project.
const PATHS_TO_PROJECT: [(&str, &str); 6] = [
    ("project", "."),
    ("project/tests/more", "../.."),
    (".", "project"),
    ("other/deep", "../../project"),
    ("store", "$TOP/link"),
    ("/", "$TOP/project"),
];

#[test]
fn the_same_file_and_the_same_tests_are_found_from_every_folder() {
    for (recorded_in, way) in &PATHS_TO_PROJECT[..5] {
        for file in ["", "-f WAY/s", "-f WAY/build/s"] {
            let folder = project();
            let arguments =
                |way| format!("-m WAY/models/my.cat WAY/tests {file}").replace("WAY", way);
            let recorded = snapshot_from(&folder, recorded_in, &arguments(way));
            assert!(recorded.out.starts_with("Recorded 2 tests"), "{recorded}");
            let folder = folder.with("project/models/my.cat", "acyclic po");
            for (from, way) in PATHS_TO_PROJECT {
                let ran = snapshot_from(&folder, from, &arguments(way));
                let case = format!("{recorded_in} {from} {file}: {ran}");
                assert_eq!(ran.out.matches("forbidden -> allowed").count(), 2, "{case}");
                assert!(
                    ran.out.contains("\n2 changes") && ran.status == Some(1),
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn a_built_in_model_finds_its_file_above_the_tests_but_not_that_of_other_tests() {
    let folder = project();
    snapshot_from(&folder, ".", "-m sc project/tests");
    assert_eq!(
        snapshot_from(&folder, "store", "-m sc ../project/tests/more").out,
        "1 test as in ../sc.snapshot.\n"
    );
    assert_eq!(
        snapshot_from(&folder, "other", "-m sc deep").out,
        "Recorded 1 test in sc.snapshot.\n"
    );
}

#[test]
fn accepting_from_another_folder_adds_and_drops_the_right_records() {
    let folder = project();
    snapshot_from(&folder, "project", "-m models/my.cat tests");
    let expected = folder
        .read("project/my.snapshot")
        .replace("more/b", "more/c");
    folder.shell("cd project/tests/more; mv b.litmus c.litmus", "");
    snapshot_from(
        &folder,
        "store",
        "-m ../link/models/my.cat ../link/tests --accept",
    );
    assert_eq!(folder.read("project/my.snapshot"), expected);
}

/// Released versions recorded test paths as they were typed, wherever the snapshot file was, and
/// such files must still work.
#[test]
fn a_file_with_paths_from_the_folder_of_its_recording_agrees_from_every_folder() {
    let states = "  state 1:Ry=0; 2:Rx=1;\n  state 1:Ry=1; 2:Rx=0;\n  state 1:Ry=1; 2:Rx=1;\n";
    for (format, file, tests) in [
        (1, "project/my.snapshot", "tests/"),
        (2, "project/build/s", "tests/"),
        (1, "project/s", ""),
        (2, "store/s", "../../tests/"),
        (1, "store/s", "project/tests/"),
    ] {
        let stored = format!(
            "liftmus snapshot {format}\n\nforbidden \"{tests}a.litmus\"\n{states}\n\
             forbidden \"{tests}more/b.litmus\"\n{states}"
        );
        let folder = project().with(file, &stored);
        let option = if file.ends_with("/s") {
            format!("-f $TOP/{file}")
        } else {
            String::new()
        };
        for (from, way) in PATHS_TO_PROJECT {
            let arguments = format!("-m {way}/models/my.cat {way}/tests --accept {option}");
            let ran = snapshot_from(&folder, from, &arguments);
            assert!(
                ran.out.starts_with("2 tests as in "),
                "{file} {tests} {from}: {ran}"
            );
        }
        assert_eq!(folder.read(file), stored);
    }
}

#[test]
fn deleted_tests_are_missed_though_the_folder_above_has_copies() {
    let folder = ["a", "b", "c", "own/a", "own/b", "own/c"]
        .iter()
        .fold(Folder::bare(), |folder, name| {
            folder.with(&format!("{name}.litmus"), STORE_BUFFERING)
        });
    snapshot_from(&folder, "own", "-m sc .");
    folder.shell("rm own/b.litmus own/c.litmus", "");
    let ran = snapshot_from(&folder, "own", "-m sc .");
    assert_eq!(ran.out.matches("no longer among").count(), 2, "{ran}");
}
