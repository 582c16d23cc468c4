//! Drives headless Chromium through the pipe of its DevTools protocol.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

const WAIT_LIMIT: Duration = Duration::from_secs(60);

pub struct Browser {
    process: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    session: Option<Value>,
    calls: u64,
    /// The page's uncaught exceptions and logged errors, including requests that the content
    /// security policy blocked.
    pub console_errors: Vec<Value>,
}

impl Browser {
    pub fn start(folder: &Path) -> Browser {
        // Chromium reads its commands from file descriptor 3, and answers on descriptor 4.
        let mut process = Command::new("sh")
            .args([
                "-c",
                r#"exec chromium "$@" 3<&0 4>&1 >/dev/null 2>&1 </dev/null"#,
                "sh",
            ])
            .args([
                "--headless",
                "--no-sandbox",
                "--disable-gpu",
                "--remote-debugging-pipe",
            ])
            .args(["--disable-background-networking", "--disable-dev-shm-usage"])
            .arg(format!(
                "--user-data-dir={}",
                folder.join("profile").display()
            ))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut browser = Browser {
            input: process.stdin.take().unwrap(),
            output: BufReader::new(process.stdout.take().unwrap()),
            process,
            session: None,
            calls: 0,
            console_errors: Vec::new(),
        };
        browser.call(
            "Browser.setDownloadBehavior",
            json!({"behavior": "allow", "downloadPath": folder}),
        );
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = browser.call(
            "Target.attachToTarget",
            json!({"targetId": target["targetId"], "flatten": true}),
        );
        browser.session = Some(attached["sessionId"].clone());
        browser.call("Runtime.enable", json!({}));
        browser.call("Log.enable", json!({}));
        browser.call(
            "Emulation.setFocusEmulationEnabled",
            json!({"enabled": true}),
        );
        browser.resize(1440, 900);
        browser
    }

    pub fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut message = json!({"id": self.calls, "method": method, "params": parameters});
        if let Some(session) = &self.session {
            message["sessionId"] = session.clone();
        }
        self.input
            .write_all(format!("{message}\0").as_bytes())
            .unwrap();
        loop {
            let mut bytes = Vec::new();
            self.output.read_until(0, &mut bytes).unwrap();
            assert!(
                bytes.pop().is_some(),
                "Chromium has ended, or is not installed"
            );
            let reply: Value = serde_json::from_slice(&bytes).unwrap();
            if reply["id"] == self.calls {
                return reply["result"].clone();
            }
            if reply["method"] == "Runtime.exceptionThrown"
                || reply["params"]["entry"]["level"] == "error"
            {
                self.console_errors.push(reply);
            }
        }
    }

    pub fn resize(&mut self, width: u32, height: u32) {
        let metrics =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", metrics);
    }

    pub fn evaluate(&mut self, expression: &str) -> Value {
        let request =
            json!({"expression": expression, "returnByValue": true, "awaitPromise": true});
        self.call("Runtime.evaluate", request)["result"]["value"].clone()
    }

    pub fn wait_for(&mut self, condition: &str) {
        let start = Instant::now();
        while self.evaluate(condition) != true {
            assert!(
                start.elapsed() < WAIT_LIMIT,
                "never {condition}: {:?}",
                self.console_errors
            );
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    /// Waits until the page has received and displayed the answers to all its requests.
    pub fn wait_until_idle(&mut self) {
        self.wait_for("document.body.getAttribute('aria-busy') === 'false'");
    }

    pub fn visit(&mut self, address: &str) {
        self.call("Page.navigate", json!({"url": "about:blank"}));
        self.wait_for("location.href === 'about:blank'");
        self.call("Page.navigate", json!({"url": address}));
        self.wait_until_idle();
    }

    pub fn element_property(&mut self, selector: &str, property: &str) -> Value {
        self.evaluate(&format!("document.querySelector({selector:?}).{property}"))
    }

    pub fn text(&mut self, selector: &str) -> String {
        let text = self.element_property(selector, "textContent");
        text.as_str()
            .unwrap_or_else(|| panic!("there is no {selector}"))
            .into()
    }

    pub fn count(&mut self, selector: &str) -> u64 {
        self.evaluate(&format!("document.querySelectorAll({selector:?}).length"))
            .as_u64()
            .unwrap()
    }

    fn mouse(&mut self, selector: &str, kinds: &[&str]) {
        self.element_property(selector, "scrollIntoView({block: 'nearest'})");
        let place = self.element_property(selector, "getBoundingClientRect().toJSON()");
        let middle = |start: &str, size: &str| {
            let start = place[start]
                .as_f64()
                .unwrap_or_else(|| panic!("there is no {selector}"));
            start + place[size].as_f64().unwrap() / 2.0
        };
        for kind in kinds {
            let button = if *kind == "mouseMoved" {
                "none"
            } else {
                "left"
            };
            let event = json!({"type": kind, "x": middle("x", "width"), "y": middle("y", "height"), "button": button, "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    pub fn hover(&mut self, selector: &str) {
        self.mouse(selector, &["mouseMoved"]);
        self.wait_for(&format!(
            "document.querySelector({selector:?}).closest('g').matches(':hover')"
        ));
    }

    pub fn click(&mut self, selector: &str) {
        self.mouse(selector, &["mouseMoved", "mousePressed", "mouseReleased"]);
        self.wait_until_idle();
    }

    /// Presses and releases a key. `modifiers` is the DevTools bit mask, in which 2 is Control and
    /// 8 is Shift.
    pub fn press(&mut self, key: &str, code: u32, modifiers: u32) {
        for kind in ["keyDown", "keyUp"] {
            let text = if key == "Enter" { "\r" } else { "" };
            let event = json!({"type": kind, "key": key, "windowsVirtualKeyCode": code, "modifiers": modifiers, "text": text});
            self.call("Input.dispatchKeyEvent", event);
        }
        self.wait_until_idle();
    }

    /// Replaces all the text in an editor, without waiting for the page to update.
    pub fn replace_text(&mut self, selector: &str, text: &str) {
        self.element_property(selector, "focus()");
        self.element_property(selector, "select()");
        self.call("Input.insertText", json!({"text": text}));
    }

    pub fn choose(&mut self, selector: &str, value: &str) {
        self.element_property(selector, &format!("value = {value:?}"));
        self.element_property(selector, "dispatchEvent(new Event('change'))");
        self.wait_until_idle();
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self
            .input
            .write_all(b"{\"id\":0,\"method\":\"Browser.close\"}\0");
        let _ = self.process.wait();
    }
}
