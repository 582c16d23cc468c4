//! Provides the helpers that the suite's tests share.

pub mod executions;
pub mod machine;
#[allow(dead_code, reason = "only the unit tests use every item")]
pub mod models;
pub mod programs;
pub mod runner;
pub mod transactional;
pub mod wide;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use liftmus::{Engine, Model, Options, Outcome, Test, Verdict, run};

pub const BINARY: &str = env!("CARGO_BIN_EXE_liftmus");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub fn models(names: &[&str]) -> Vec<Model> {
    names
        .iter()
        .map(|name| Model::builtin(name).unwrap())
        .collect()
}

pub fn outcome(text: &str, model: &Model, options: &Options) -> Outcome {
    Test::parse(text)
        .and_then(|test| run(&test, model, options))
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn allows(model: &Model, text: &str) -> bool {
    let verdict = outcome(text, model, &Options::new().engine(Engine::Enum)).verdict();
    assert_ne!(verdict, Verdict::Unknown);
    verdict == Verdict::Allowed
}

/// Returns each final state of a test, with its number of executions if the engine counts them.
pub fn states(text: &str, model: &Model, options: &Options) -> BTreeMap<String, Option<u64>> {
    let outcome = outcome(text, model, &options.clone().states(true));
    outcome
        .states()
        .unwrap()
        .iter()
        .map(|state| (state.to_string(), state.executions()))
        .collect()
}

/// Returns the sorted paths of the files with this extension under a folder of the project.
pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(Path::new(ROOT).join(folder))
        .sort_by_file_name()
        .into_iter();
    let found: Vec<_> = entries
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect();
    assert!(!found.is_empty());
    found
}

/// A temporary folder to run liftmus in.
pub struct Folder(tempfile::TempDir);

pub struct RunOutput {
    pub out: String,
    pub err: String,
    pub status: Option<i32>,
}

impl Folder {
    /// Creates an empty temporary folder.
    pub fn bare() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// Creates a temporary folder with links to the project's `litmus` and `cat` folders.
    pub fn new() -> Folder {
        let folder = Folder::bare();
        for name in ["litmus", "cat"] {
            std::os::unix::fs::symlink(Path::new(ROOT).join(name), folder.path(name)).unwrap();
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Folder {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs a shell command with `input` on its standard input. In the command, `liftmus` is the
    /// program under test.
    pub fn shell(&self, line: &str, input: &str) -> RunOutput {
        let path = format!(
            "{}:{}",
            Path::new(BINARY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = Command::new("sh");
        command
            .args(["-c", line])
            .current_dir(self.0.path())
            .env("PATH", path)
            .env_remove("CLICOLOR_FORCE");
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(input.as_bytes())
            .unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        RunOutput {
            status: output.status.code(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    pub fn run(&self, arguments: &str) -> RunOutput {
        self.shell(&format!("liftmus {arguments}"), "")
    }

    /// Runs liftmus with each string of arguments, and returns the commands, output and exit
    /// statuses as a terminal would show them.
    pub fn transcript(&self, runs: &[&str]) -> String {
        runs.iter()
            .map(|arguments| format!("$ liftmus {arguments}\n{}\n", self.run(arguments)))
            .collect()
    }
}

impl std::fmt::Display for RunOutput {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        writeln!(
            out,
            "{}{}[exit {}]",
            self.out,
            self.err,
            self.status.unwrap_or(-1)
        )
    }
}

/// Runs a test on both engines, both for the verdict alone and for all final states, and asserts
/// that the four runs agree. Returns the outcome of Z3's verdict-only run.
pub fn run_on_both_engines(text: &str, model: &Model, options: &Options) -> Outcome {
    let told = |outcome: &Outcome| {
        let warnings: Vec<_> = outcome
            .warnings()
            .filter(|warning| !warning.contains("loop bound"))
            .collect();
        let flags: Vec<_> = outcome.flags().collect();
        format!(
            "{} {:?} {} {warnings:?} {flags:?}",
            outcome.verdict(),
            outcome.holds(),
            outcome.is_bounded()
        )
    };
    let first = outcome(text, model, &options.clone().engine(Engine::Z3));
    for (engine, states) in [
        (Engine::Z3, true),
        (Engine::Enum, false),
        (Engine::Enum, true),
    ] {
        let other = outcome(text, model, &options.clone().engine(engine).states(states));
        assert_eq!(
            told(&other),
            told(&first),
            "{engine:?}, states {states}, under {}:\n{text}",
            model.name()
        );
    }
    first
}

/// Runs a `TM` program, given without its header line, under `sc` on both engines.
pub fn under_sc(program: &str) -> Outcome {
    run_on_both_engines(
        &format!("TM t\n{program}"),
        &Model::builtin("sc").unwrap(),
        &Options::new(),
    )
}
