//! Opens a browser on a server's page, and provides the actions that a user takes there.

use super::browser::Browser;
use super::server::Server;
use crate::support::Folder;

pub const LAZY_INITIALIZATION: &str = "EXEC lazy\nThread 1: < Wx1 Wy1 >\nThread 2: Rx1 addr Ry0\n";

/// A browser that shows the page, with the page's server and the folder that receives downloads.
pub struct Visit {
    pub page: Browser,
    pub server: Server,
    pub folder: Folder,
}

impl Visit {
    pub fn to(test: &str, arguments: &[&str]) -> Visit {
        Self::with_files(
            Folder::bare().with("given/t.litmus", test),
            &[&["given/t.litmus"], arguments].concat(),
        )
    }

    pub fn with_files(folder: Folder, arguments: &[&str]) -> Visit {
        let server = Server::start(&folder, arguments);
        let mut page = Browser::start(&folder.path(""));
        page.visit(&server.address);
        Visit {
            page,
            server,
            folder,
        }
    }

    pub fn downloaded(&self, name: &str) -> String {
        let has_arrived = |_: &u32| {
            std::thread::sleep(std::time::Duration::from_millis(20));
            self.folder
                .path(name)
                .metadata()
                .is_ok_and(|file| file.len() > 0)
        };
        (0..1000).find(has_arrived).expect(name);
        self.folder.read(name)
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        assert!(
            std::thread::panicking() || self.page.console_errors.is_empty(),
            "{:?}",
            self.page.console_errors
        );
    }
}

impl Browser {
    pub fn write(&mut self, editor: &str, text: &str) {
        self.replace_text(&format!("#{editor}-text"), text);
        self.wait_until_idle();
    }

    pub fn source(&mut self) -> String {
        self.element_property("#test-text", "value")
            .as_str()
            .unwrap()
            .into()
    }

    pub fn model_text(&mut self) -> String {
        self.element_property("#model-text", "value")
            .as_str()
            .unwrap()
            .into()
    }

    /// Types `text` key by key at the end of an editor, without waiting for the page to update.
    pub fn append_text(&mut self, editor: &str, text: &str) {
        let area = format!("#{editor}-text");
        self.element_property(&area, "focus()");
        self.element_property(&area, "setSelectionRange(1e9, 1e9)");
        for key in text.chars() {
            self.call("Input.insertText", serde_json::json!({"text": key}));
        }
    }

    pub fn undo(&mut self) {
        self.press("z", 90, 2);
    }

    pub fn redo(&mut self) {
        self.press("Z", 90, 10);
    }

    pub fn reload(&mut self) {
        self.evaluate("window.isOld = true");
        self.call("Page.reload", serde_json::json!({}));
        self.wait_for(
            "window.isOld === undefined && document.body?.getAttribute('aria-busy') === 'false'",
        );
    }

    pub fn is_out_of_date(&mut self) -> bool {
        self.count("#verdict-text.stale") == 1
    }

    pub fn link(&mut self) -> serde_json::Value {
        self.click("#copy-link");
        self.evaluate("location.href")
    }

    pub fn click_control(&mut self, key: &str) {
        self.click(&format!("[data-key='{key}']"));
    }
}

/// Returns a test that takes very long to refute: twelve threads must each read a different one of
/// eleven values.
pub fn pigeonhole_test() -> String {
    let writers: String = (0..11)
        .map(|value| format!("P{value} {{ *x = {value}; }}\n"))
        .collect();
    let readers: String = (11..23)
        .map(|thread| format!("P{thread} {{ r = *x; }}\n"))
        .collect();
    let pairs =
        (11..23).flat_map(|one| (11..one).map(move |other| format!("~({one}:r={other}:r)")));
    format!(
        "TM pigeons\n{writers}{readers}exists ({})",
        pairs.collect::<Vec<_>>().join(" /\\ ")
    )
}
