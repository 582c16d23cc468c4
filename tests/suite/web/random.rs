//! Tests random edits, typos, undos, redos and reloads of the page, against a plain list of texts
//! and against `liftmus run`.

use proptest::prelude::Rng;

use super::visit::{LAZY_INITIALIZATION, Visit};
use crate::support::Folder;

const RANDOM_ACTIONS: usize = 300;
const TESTS: [&str; 6] = [
    LAZY_INITIALIZATION,
    "EXEC sb\nexpect tso=forbidden\nThread 1: Wx1 Ry0\nThread 2: Wy1 Rx0\n",
    "TM mp\nP0 { atomic { *x = 1; *y = 1; } }\nP1 { if (*y) { assert(*x); } }\n",
    "TM all\nP0 { *x = 1; while (*y == 0) {} }\nP1 { if (*x) { *y = 1; } }\nforall (y=1)\n",
    "C race\n{ }\nP0(int *d) { *d = 1; }\nP1(int *d) { int r = *d; }\nexists (1:r=2)\n",
    "AArch64 asm\n{ 0:X1=x; }\nP0 ;\nLDR W0,[X1] ;\nexists (0:X0=0)\n",
];
/// The lines that are typed into the editors, some of them invalid. Each line makes one undo step.
const TYPED_LINES: [&str; 5] = [
    "(* so *)\n",
    " \n",
    "Thread 3: Rx1\n",
    "oops (\n",
    "acyclic po | rf\n",
];
const MODELS: [&str; 6] = ["", "sc", "tso", "armv8", "ppc", "rc11"];

/// The contents of the editors, which undo must restore. `model_text` is set only if the document
/// holds an edited model.
#[derive(Clone, Debug, PartialEq)]
struct EditorContents {
    test: String,
    model: String,
    model_text: Option<String>,
}

impl Visit {
    fn editor_contents(&mut self) -> EditorContents {
        let model = self
            .page
            .element_property("#model-choice", "value")
            .as_str()
            .unwrap()
            .to_owned();
        EditorContents {
            test: self.page.source(),
            model_text: model.ends_with(".cat").then(|| self.page.model_text()),
            model,
        }
    }

    /// Clicks a download button, returns the file's text and deletes the file, since Chromium would
    /// rename a second file of the same name. Pauses first, since Chromium drops downloads beyond
    /// ten a second.
    fn download(&mut self, button: &str, name: &str) -> String {
        std::thread::sleep(std::time::Duration::from_millis(110));
        self.page.click(button);
        let text = self.downloaded(name);
        std::fs::remove_file(self.folder.path(name)).unwrap();
        text
    }

    /// Asserts that `liftmus run` on the downloaded files agrees with the page. Returns whether the
    /// document has a verdict.
    fn agrees_with_run(&mut self, typed: &EditorContents) -> bool {
        let test = self.download("#download-test", "t.litmus");
        assert_eq!(test, typed.test);
        let mut folder = Folder::bare().with("t.litmus", test);
        if let Some(text) = &typed.model_text {
            assert_eq!(&self.download("#download-model", &typed.model), text);
            folder = folder.with(&typed.model, text);
        }
        let is_refused = self.page.count(".error:not([hidden])") > 0;
        assert_eq!(self.page.is_out_of_date(), is_refused);
        let command = self.page.text("#command-line");
        let ran = folder.shell(&command, "");
        assert_eq!(
            ran.status == Some(2),
            is_refused,
            "{command}\n{ran}\n{typed:?}"
        );
        if !is_refused {
            assert_eq!(
                ran.out.lines().next(),
                Some(&*self.page.text("#verdict")),
                "{command}"
            );
        }
        !is_refused
    }
}

#[test]
#[ignore = "needs Chromium"]
fn nothing_typed_is_lost_and_the_headline_is_that_of_run() {
    let mut random = crate::support::runner::generator();
    let mut below = |bound: usize| random.next_u32() as usize % bound;
    let mut visit = Visit::to(LAZY_INITIALIZATION, &[]);
    visit.page.click_control("Axioms");
    let mut steps = vec![visit.editor_contents()];
    let mut at = 0;
    let mut verdicts = 0;
    let mut actions = Vec::new();
    for _ in 0..RANDOM_ACTIONS {
        let page = &mut visit.page;
        let mut next = steps[at].clone();
        let mut is_edit = true;
        let action = below(13);
        actions.push(action);
        match action {
            0 | 1 => {
                next.test = TESTS[below(TESTS.len())].into();
                is_edit = next != steps[at];
                if is_edit {
                    page.replace_text("#test-text", &next.test);
                }
            }
            2 | 3 => {
                let line = TYPED_LINES[below(TYPED_LINES.len())];
                next.test += line;
                page.append_text("test", line);
            }
            4 => {
                let line = TYPED_LINES[below(TYPED_LINES.len())];
                next.model_text = Some(page.model_text() + line);
                page.append_text("model", line);
                next.model = page
                    .element_property("#model-choice", "value")
                    .as_str()
                    .unwrap()
                    .into();
            }
            5 => {
                next.model = MODELS[below(MODELS.len())].into();
                next.model_text = None;
                is_edit = next != steps[at];
                page.choose("#model-choice", &next.model);
            }
            6 => {
                let boxes = page.count("#panel [type=checkbox]") as usize;
                page.evaluate(&format!(
                    "document.querySelectorAll('#panel [type=checkbox]')[{}].click()",
                    below(boxes)
                ));
            }
            7..=9 => {
                page.undo();
                at = at.saturating_sub(1);
                is_edit = false;
            }
            10 | 11 => {
                page.redo();
                at = (at + 1).min(steps.len() - 1);
                is_edit = false;
            }
            _ => {
                page.reload();
                is_edit = false;
            }
        }
        if is_edit {
            steps.truncate(at + 1);
            steps.push(next);
            at += 1;
        }
        // Some reloads happen before the answer has arrived, and before the URL has been updated.
        if below(10) == 0 {
            page.reload();
        }
        page.wait_until_idle();
        assert_eq!(visit.editor_contents(), steps[at], "after {actions:?}");
        verdicts += usize::from(visit.agrees_with_run(&steps[at]));
    }
    assert!(
        (RANDOM_ACTIONS / 5..RANDOM_ACTIONS * 4 / 5).contains(&verdicts),
        "{verdicts}"
    );
}
