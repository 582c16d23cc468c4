//! Tests the isolation levels against a real PostgreSQL server, which `scripts/with-postgres`
//! starts.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use liftmus::Model;
use proptest::prelude::*;
use proptest::strategy::ValueTree;

use crate::support::runner::runner;
use crate::support::{Folder, allows};

const KEYS: [&str; 2] = ["x", "y"];

struct Connection {
    process: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Connection {
    fn open() -> Connection {
        let socket =
            std::env::var("LIFTMUS_POSTGRES").expect("run this under scripts/with-postgres");
        let mut process = Command::new("psql")
            .args([
                "-XqAt", "-U", "liftmus", "-d", "postgres", "-p", "5432", "-h", &socket,
            ])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut connection = Connection {
            input: process.stdin.take().unwrap(),
            output: BufReader::new(process.stdout.take().unwrap()),
            process,
        };
        // One thread drives all the connections, so a statement that would wait for a lock must
        // fail instead.
        connection.query("set lock_timeout = 1").unwrap();
        connection
    }

    /// Runs an SQL statement, and returns its output or `None` if the statement fails.
    fn query(&mut self, statement: &str) -> Option<String> {
        writeln!(self.input, "{statement};\n\\echo failed :ERROR").unwrap();
        let mut printed = String::new();
        loop {
            let mut line = String::new();
            assert!(
                self.output.read_line(&mut line).unwrap() > 0,
                "psql has ended"
            );
            match line.trim().strip_prefix("failed ") {
                Some(failed) => return (failed == "false").then_some(printed),
                None => printed += line.trim(),
            }
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Read(&'static str),
    Write(&'static str),
    Commit,
    Rollback,
}

/// Generates interleavings of three sessions, as lists of a session's index and its next step.
fn schedules() -> impl Strategy<Value = Vec<(usize, Step)>> {
    let key = || prop::sample::select(KEYS.to_vec());
    let step = prop_oneof![
        10 => key().prop_map(Step::Read),
        6 => key().prop_map(Step::Write),
        4 => Just(Step::Commit),
        1 => Just(Step::Rollback),
    ];
    prop::collection::vec((0..3usize, step), 5..13)
}

/// The reads and writes that were observed on the server, both as `EXEC` threads and as a history.
#[derive(Default)]
struct ObservedRun {
    threads: [String; 3],
    history: String,
    /// The number of each session's open transaction, if the session has one.
    running: [Option<usize>; 3],
}

impl ObservedRun {
    fn take_step(
        &mut self,
        connection: &mut Connection,
        level: &str,
        session: usize,
        step: Step,
        time: usize,
    ) {
        if self.running[session].is_none() {
            if matches!(step, Step::Commit | Step::Rollback) {
                return;
            }
            connection
                .query(&format!("begin isolation level {level}"))
                .unwrap();
            self.threads[session] += " <";
            self.history += &format!("\nprocess p{session}: {time}\n");
        }
        let txn = *self.running[session].get_or_insert(time);
        let words = match step {
            Step::Read(key) => connection
                .query(&format!("select value from cells where key = '{key}'"))
                .map(|value| (format!(" R{key}{value}"), format!(" r{txn}({key},{value})"))),
            Step::Write(key) => connection
                .query(&format!(
                    "update cells set value = {time} where key = '{key}'"
                ))
                .map(|_| (format!(" W{key}{time}"), format!(" w{txn}({key},{time})"))),
            Step::Commit => connection
                .query("commit")
                .map(|_| (" >".into(), format!(" c{txn}"))),
            Step::Rollback => None,
        };
        if words.is_none() || matches!(step, Step::Commit) {
            self.running[session] = None;
        }
        let (access, event) = words.unwrap_or_else(|| {
            connection.query("rollback").unwrap();
            (" abort>".into(), format!(" a{txn}"))
        });
        self.threads[session] += &access;
        self.history += &event;
    }
}

/// Runs a schedule on the server, and returns what happened as an `EXEC` test and as a history.
fn observe(
    connections: &mut [Connection; 3],
    level: &str,
    schedule: Vec<(usize, Step)>,
) -> (String, String) {
    connections[0].query("update cells set value = 0").unwrap();
    let mut record = ObservedRun::default();
    let commits = (0..3).map(|session| (session, Step::Commit));
    for ((session, step), time) in schedule.into_iter().chain(commits).zip(1..) {
        record.take_step(&mut connections[session], level, session, step, time);
    }
    let mut execution = String::from("EXEC seen\n");
    for (thread, number) in record.threads.iter().zip(1..) {
        execution += &format!("Thread {number}:{thread}\n");
    }
    let values = connections[0].query("select string_agg(key || '=' || value, ' ') from cells");
    (
        format!("{execution}final {}\n", values.unwrap()),
        format!("HISTORY seen{}", record.history),
    )
}

#[test]
#[ignore = "needs scripts/with-postgres"]
fn no_outcome_of_postgres_is_forbidden_at_its_level() {
    let mut connections = [(); 3].map(|()| Connection::open());
    connections[0]
        .query("create table cells (key text primary key, value int)")
        .unwrap();
    connections[0]
        .query("insert into cells values ('x', 0), ('y', 0)")
        .unwrap();
    for (level, name, criterion, stronger) in [
        (
            "read committed",
            "read-committed",
            "read-committed",
            Some("read-atomic"),
        ),
        (
            "repeatable read",
            "snapshot-isolation",
            "snapshot-isolation",
            Some("serializable"),
        ),
        ("serializable", "serializable", "serializability", None),
    ] {
        let model = Model::builtin(name).unwrap();
        let stronger = stronger.map(|name| Model::builtin(name).unwrap());
        let mut runner = runner();
        let mut folder = Folder::bare();
        let mut anomalies = 0;
        for trial in 0..500 {
            let schedule = schedules().new_tree(&mut runner).unwrap().current();
            let (execution, history) = observe(&mut connections, level, schedule);
            assert!(allows(&model, &execution), "{level}:\n{execution}");
            anomalies += usize::from(
                stronger
                    .as_ref()
                    .is_some_and(|model| !allows(model, &execution)),
            );
            folder = folder.with(&format!("{trial}.history"), history);
        }
        let judged = folder.run(&format!("history . --criterion {criterion}"));
        assert_eq!(judged.status, Some(0), "{judged}");
        assert_eq!(anomalies > 0, stronger.is_some(), "{level}");
        println!("{level}: {anomalies} of 500 outcomes are forbidden one level up");
    }
}
