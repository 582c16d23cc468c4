//! Tests `scripts/with-z3` on a mock machine whose `cargo` only prints its arguments.

use std::os::unix::fs::PermissionsExt;

use crate::support::{Folder, ROOT, RunOutput};

/// Runs `scripts/with-z3` on a mock machine without a package manager. The two flags say whether
/// its Z3 is new enough, and whether its C++ compiler has `<format>`.
fn with_z3(has_new_z3: bool, has_format: bool, command: &str) -> RunOutput {
    let tools = [
        ("cargo", "echo \"$@\"".to_owned()),
        ("cmake", "true".to_owned()),
        ("c++", has_format.to_string()),
        (
            "pkg-config",
            format!(
                "case $1 in --modversion) echo 4.4.1 ;; --atleast-version=*) {has_new_z3} ;; esac"
            ),
        ),
    ];
    let mut folder = Folder::new();
    for (name, script) in tools {
        let path = format!("bin/{name}");
        folder = folder.with(&path, format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(folder.path(&path), std::fs::Permissions::from_mode(0o755))
            .unwrap();
    }
    folder.shell(
        &format!("unset CXX; PATH=$PWD/bin /bin/sh '{ROOT}/scripts/with-z3' {command}"),
        "",
    )
}

#[test]
fn a_system_z3_that_is_new_enough_is_used() {
    assert_eq!(
        with_z3(true, false, "cargo +stable test").out,
        "+stable test\n"
    );
}

#[test]
fn an_old_one_is_replaced_by_a_build_from_source() {
    let ran = with_z3(
        false,
        true,
        "cargo +stable --quiet run --release -- run litmus",
    );
    assert_eq!(
        ran.out,
        "+stable --quiet run --features vendored --release -- run litmus\n"
    );
    assert!(
        ran.err.contains("4.4.1") && ran.err.contains("GCC 13"),
        "{ran}"
    );
}

#[test]
fn a_build_that_cannot_succeed_is_not_started() {
    let ran = with_z3(false, false, "cargo build");
    assert!(
        ran.status == Some(1) && ran.out.is_empty() && ran.err.contains("<format>"),
        "{ran}"
    );
}
