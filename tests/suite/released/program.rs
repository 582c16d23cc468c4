//! The files that each release read or wrote, and its command line. Those of the first are in
//! `tests/released`, and each later one has a folder there for what it added.
//!
//! `commands.txt` uses every flag. Under each command stand its exit status and the JSON fields
//! that it wrote, each with its type or, for a verdict, its value.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use crate::support::{Folder, ROOT};

const FIRST: &str = "tests/released";
const SECOND: &str = "tests/released/08668cf";

fn stored_files(release: &str) -> Folder {
    let mut folder = Folder::bare();
    for entry in std::fs::read_dir(Path::new(ROOT).join(release)).unwrap() {
        let entry = entry.unwrap();
        if entry.path().is_dir() {
            continue;
        }
        folder = folder.with(
            entry.file_name().to_str().unwrap(),
            std::fs::read(entry.path()).unwrap(),
        );
    }
    folder
}

fn collect_fields(value: &Value, path: &str, fields: &mut BTreeSet<String>) {
    let ends_with_any = |names: &[&str]| names.iter().any(|name| path.ends_with(name));
    match value {
        Value::Object(members) => {
            let is_keyed_by_name = ends_with_any(&[".aborts", ".reasons", ".cells"]);
            for (name, member) in members {
                let name = if is_keyed_by_name { "*" } else { name };
                collect_fields(member, &format!("{path}.{name}"), fields);
            }
        }
        Value::Array(elements) => {
            for element in elements {
                collect_fields(element, &format!("{path}[]"), fields);
            }
        }
        _ if ends_with_any(&[".verdict", ".holds"]) || path.starts_with(".criteria.") => {
            fields.insert(format!("{path} = {value}"));
        }
        Value::Null => {}
        Value::Bool(_) => _ = fields.insert(format!("{path}: boolean")),
        Value::Number(_) => _ = fields.insert(format!("{path}: number")),
        Value::String(_) => _ = fields.insert(format!("{path}: string")),
    }
}

#[test]
fn every_flag_works_and_every_json_field_is_written() {
    replay_commands(FIRST);
}

#[test]
fn so_do_those_of_the_second_release() {
    replay_commands(SECOND);
}

fn replay_commands(release: &str) {
    let folder = stored_files(release);
    for record in folder.read("commands.txt").split("\n\n") {
        let mut lines = record.lines();
        let command = lines.next().unwrap().strip_prefix("$ ").unwrap();
        let ran = folder.shell(command, "");
        let status = format!("exit {}", ran.status.unwrap());
        assert_eq!(lines.next(), Some(status.as_str()), "{command}\n{ran}");

        let mut fields = BTreeSet::new();
        for object in ran
            .out
            .lines()
            .filter(|_| command.contains("--format json"))
        {
            collect_fields(&serde_json::from_str(object).unwrap(), "", &mut fields);
        }
        let missing: Vec<&str> = lines.filter(|&field| !fields.contains(field)).collect();
        assert!(missing.is_empty(), "{command} no longer writes {missing:?}");
    }
}

#[test]
fn the_stored_snapshot_opens_whole_and_agrees_with_the_stored_tests_and_model() {
    let folder = stored_files(FIRST);
    let stored = folder.read("mine.snapshot");
    assert_eq!(
        folder.run("snapshot -m mine.cat .").out,
        "5 tests as in mine.snapshot.\n"
    );

    let folder = folder.with("z.litmus", "EXEC z\nThread 1: Wx1");
    folder.run("snapshot -m mine.cat z.litmus --accept");
    assert!(
        folder
            .read("mine.snapshot")
            .starts_with(&format!("{stored}\nallowed \"z.litmus\""))
    );
}

#[test]
fn a_stored_snapshot_with_flags_opens_whole() {
    let folder = stored_files(SECOND);
    assert!(folder.read("rc11.snapshot").contains("  flag data-race\n"));
    assert_eq!(
        folder.run("snapshot -m rc11 race.litmus blocks.litmus").out,
        "2 tests as in rc11.snapshot.\n"
    );
}

#[test]
fn the_shell_knows_every_command_of_the_second_release() {
    let ran = stored_files(SECOND).run("explore < explorer.txt");
    assert!(!ran.to_string().contains("error"), "{ran}");
    assert!(ran.out.contains("using norec"), "{ran}");
}
