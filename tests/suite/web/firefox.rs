//! Runs a smoke test of the page in Firefox, which is driven through its Marionette protocol.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::server::Server;
use super::visit::LAZY_INITIALIZATION;
use crate::support::Folder;

const WAIT_LIMIT: Duration = Duration::from_secs(120);
/// WebDriver's code for the Control key.
const CONTROL: char = '\u{e009}';

fn poll_until_some<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < WAIT_LIMIT, "never {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

struct Firefox {
    stream: BufReader<TcpStream>,
    _process: Process,
}

impl Firefox {
    /// The preferences of the Firefox profile. With port 0, Firefox picks a free port and writes
    /// its number into the profile.
    const PREFERENCES: &str = "user_pref('marionette.port', 0);";

    fn start(profile: &Folder) -> Firefox {
        let process = Command::new("firefox-esr")
            .args(["--headless", "--marionette", "--no-remote", "--profile"])
            .arg(profile.path(""))
            .env("HOME", profile.path(""))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("Firefox is not installed");
        let process = Process(process);
        let stream = poll_until_some("listens", || {
            let port = std::fs::read_to_string(profile.path("MarionetteActivePort")).ok()?;
            TcpStream::connect(("127.0.0.1", port.trim().parse().ok()?)).ok()
        });
        let mut firefox = Firefox {
            stream: BufReader::new(stream),
            _process: process,
        };
        firefox.receive();
        firefox.call("WebDriver:NewSession", json!({}));
        firefox
    }

    fn receive(&mut self) -> Value {
        let mut length = Vec::new();
        self.stream.read_until(b':', &mut length).unwrap();
        length.pop();
        let mut message = vec![0; String::from_utf8(length).unwrap().parse().unwrap()];
        self.stream.read_exact(&mut message).unwrap();
        serde_json::from_slice(&message).unwrap()
    }

    fn call(&mut self, command: &str, parameters: Value) -> Value {
        let message = json!([0, 1, command, parameters]).to_string();
        write!(self.stream.get_mut(), "{}:{message}", message.len()).unwrap();
        let reply = self.receive();
        assert!(reply[2].is_null(), "{command}: {reply}");
        reply[3]["value"].clone()
    }

    fn element(&mut self, selector: &str) -> Value {
        let found = self.call(
            "WebDriver:FindElement",
            json!({"using": "css selector", "value": selector}),
        );
        found.as_object().unwrap().values().next().unwrap().clone()
    }

    fn click(&mut self, selector: &str) {
        let id = self.element(selector);
        self.call("WebDriver:ElementClick", json!({"id": id}));
    }

    fn press(&mut self, keys: &str) {
        let id = self.element("#test-text");
        self.call("WebDriver:ElementSendKeys", json!({"id": id, "text": keys}));
    }

    /// Waits until the page is idle and the element at `selector` contains `text`.
    fn wait_for_text(&mut self, selector: &str, text: &str) {
        let script = format!(
            "return document.body.ariaBusy === 'false' && document.querySelector({selector:?})?.textContent.includes({text:?})"
        );
        poll_until_some(&script, || {
            let found = self.call(
                "WebDriver:ExecuteScript",
                json!({"script": script, "args": []}),
            );
            (found == true).then_some(())
        });
    }
}

#[test]
#[ignore = "needs Firefox"]
fn the_page_works_in_firefox() {
    let folder = Folder::bare().with("t.litmus", LAZY_INITIALIZATION);
    let server = Server::start(&folder, &["t.litmus", "-m", "armv8"]);
    let profile = Folder::bare().with("user.js", Firefox::PREFERENCES);
    let mut page = Firefox::start(&profile);
    page.call("WebDriver:Navigate", json!({"url": server.address}));
    page.wait_for_text("#verdict", "lazy: forbidden under armv8");
    page.wait_for_text("#picture .arrow[data-origin]", "lift(rfe)");
    page.press("kinds T1=relaxed\noops");
    page.wait_for_text("#test-error", "Line 5");
    page.call("WebDriver:Refresh", json!({}));
    page.wait_for_text("#test-error", "Line 5");
    page.press(&format!("{CONTROL}z"));
    page.wait_for_text("#verdict-text:not(.stale)", "lazy: allowed under armv8");
    page.click("[data-key='Matrix']");
    page.wait_for_text("[data-cell='ppc isolated']", "allowed");
    page.click("#open-guide");
    page.wait_for_text("#verdict", "store-buffering: allowed under tso");
}
