//! Tests the page in a real browser, by mouse and keyboard.

use serde_json::json;

use super::browser::Browser;
use super::server::Server;
use super::visit::{LAZY_INITIALIZATION, Visit, pigeonhole_test};

const LIFTED: &str = "#picture .arrow[data-origin]";

#[test]
#[ignore = "needs Chromium"]
fn the_verdict_follows_each_edit_and_errors_stand_at_their_lines() {
    let page = &mut Visit::to(LAZY_INITIALIZATION, &["--model", "armv8"]).page;
    assert_eq!(page.text("#verdict"), "lazy: forbidden under armv8");
    assert_eq!(page.text("#test .keyword"), "EXEC");
    page.write("test", &LAZY_INITIALIZATION.replace("Ry0", "Qy0"));
    assert!(page.text("#test-error").starts_with("Line 3: "));
    assert!(page.text("#test .line.wrong").contains("Qy0"));
    page.write("test", &LAZY_INITIALIZATION.replace("addr ", ""));
    assert_eq!(page.text("#verdict"), "lazy: allowed under armv8");
    assert_eq!(
        page.count("#test-error:not([hidden]), .line.wrong, .stale"),
        0
    );

    page.write("model", "let chb = po\nacyclic lift(po | rf | fre | oops)");
    assert!(page.text("#model-error").starts_with("Line 2: "));
    page.write(
        "model",
        "let chb = po\nacyclic lift(co)\nacyclic lift(po | rf | fre) as mine",
    );
    assert_eq!(
        page.text("#verdict"),
        "lazy: forbidden under armv8-edited.cat"
    );
    page.click_control("Axioms");
    page.click_control("mine");
    assert_eq!(
        page.text("#verdict"),
        "lazy: allowed under armv8-edited.cat without mine"
    );

    page.click("#open-gallery");
    assert!(page.text("#topics").contains("The paper, section 4"));
    page.replace_text("#gallery-search", "wake-up mended");
    page.click("#topics button");
    assert_eq!(
        page.text("#verdict"),
        "lost-wake-up-mended: forbidden under lkmm"
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_long_search_shows_progress_and_gives_way() {
    let page = &mut Visit::to(LAZY_INITIALIZATION, &["--timeout", "600"]).page;
    let is_searching = "!document.querySelector('#progress').hidden";
    page.replace_text("#test-text", &pigeonhole_test());
    page.wait_for(is_searching);
    assert!(page.text("#doing").starts_with("Searching"));
    page.click("#stop");
    let verdict = page.text("#verdict");
    assert!(verdict.contains("unknown"), "{verdict}");
    page.element_property("#again", "click()");
    page.wait_for(is_searching);
    // Both buttons are clicked in one script, so that the second search is stopped before it has
    // begun.
    page.evaluate("for (const id of ['again', 'stop']) document.getElementById(id).click()");
    page.wait_until_idle();
    assert_eq!(page.count("#again:not([hidden])"), 1);
    page.element_property("#again", "click()");
    page.wait_for(is_searching);
    page.write("test", LAZY_INITIALIZATION);
    assert_eq!(page.text("#verdict"), "lazy: forbidden under sc");
}

#[test]
#[ignore = "needs Chromium"]
fn the_picture_can_be_switched_pointed_at_and_clicked() {
    let page = &mut Visit::to(LAZY_INITIALIZATION, &["--model", "armv8"]).page;
    page.hover(&format!("{LIFTED} text"));
    assert!(
        page.text("#pointed")
            .contains("from Wx1 -rfe-> Rx1, as T1 is isolated")
    );
    assert_eq!(
        [page.count(".arrow.lit"), page.count(".transaction.lit")],
        [2, 1]
    );
    page.hover("#picture .event[data-line='3'] text");
    assert!(page.text("#test .line.marked").starts_with("Thread 2"));

    for (switch, edges) in [
        ("lifting", LIFTED),
        ("fr", ".arrow[data-relation='fr']"),
        ("ghb", ".arrow[data-relation='ghb']"),
    ] {
        let before = page.count(edges);
        page.click_control(switch);
        assert_ne!(page.count(edges) == 0, before == 0, "{switch}");
        page.click_control(switch);
        assert_eq!(page.count(edges), before, "{switch}");
    }

    page.click("#picture .transaction text");
    page.click_control("relaxed");
    assert!(page.text("#verdict").contains("allowed"));
    assert!(page.source().ends_with("kinds T1=relaxed\n"));
    page.click("#picture .transaction text");
    page.click_control("aborted");
    assert!(page.source().contains("Wy1 abort>"));
    assert!(page.text("#panel").contains("Clause 3"));
}

#[test]
#[ignore = "needs Chromium"]
fn witnesses_states_the_automaton_repairs_and_the_matrix() {
    let test = "TM sb\nP0 { *x = 1; r = *y; }\nP1 { *y = 1; r = *x; }\nexists (0:r=0 /\\ 1:r=0)\n";
    let page = &mut Visit::to(test, &["--model", "tso"]).page;
    page.click_control("Automaton");
    assert_eq!(page.count(".event.unprocessed"), 4);
    page.click_control("Step");
    assert!(page.text("#automaton-step").starts_with("Step 1 of"));
    assert_eq!(page.count(".event.unprocessed"), 3);

    page.click_control("States");
    assert_eq!(page.count(".state"), 4);
    page.click_control("0:r=1; 1:r=1;");
    assert!(page.text("#picture").contains("Ry1"));
    page.click("#leave-ending");
    assert!(page.text("#picture").contains("Ry0"));

    page.click_control("Why");
    page.click(".repair:enabled");
    assert_eq!(page.source().matches("fence;").count(), 2);
    assert_eq!(page.text("#verdict"), "sb: forbidden under tso");

    for (threads, noun) in [
        ("Wx1\nThread 2: Wx2", "Witness"),
        ("< Rx0 Wx1 >\nThread 2: < Rx0 Wx2 >", "Candidate"),
    ] {
        page.write("test", &format!("EXEC two\nThread 1: {threads}"));
        let first = page.text("#picture");
        page.click("#next");
        assert_eq!(page.text("#place"), format!("{noun} 2 of 2"));
        assert_ne!(page.text("#picture"), first);
    }

    page.write("test", LAZY_INITIALIZATION);
    page.click_control("Matrix");
    assert_eq!(page.text("[data-cell='ppc isolated']"), "allowed");
    assert_eq!(page.count("th[scope='rowgroup']"), 3);
    page.click("[data-cell='armv8 undoable']");
    assert_eq!(page.text("#verdict"), "lazy: forbidden under armv8");
    assert!(
        page.text("#panel").contains("lift(rfe)") && page.text("#picture").contains("T1 undoable")
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_history_is_a_timeline_beside_its_criteria() {
    let page = &mut Visit::to("r1[x] r2[y] w1[y] w2[x] c1 c2", &[]).page;
    assert!(page.text("#picture").contains("no by serializability"));
    assert_eq!(page.count(".arrow[data-relation='rw']"), 2);
    page.click_control("snapshot-isolation");
    assert!(page.text("#picture").contains("yes by snapshot-isolation"));
    assert_eq!(page.count(".arrow"), 0);
}

#[test]
#[ignore = "needs Chromium"]
fn undo_a_link_and_downloads() {
    let mut visit = Visit::to(LAZY_INITIALIZATION, &[]);
    let page = &mut visit.page;
    page.choose("#model-choice", "ppc");
    page.write("test", &LAZY_INITIALIZATION.replace("lazy", "idle"));
    page.press("z", 90, 2);
    assert_eq!(page.source(), LAZY_INITIALIZATION);
    page.click("#undo");
    assert_eq!(page.text("#verdict"), "lazy: forbidden under sc");
    page.click("#redo");
    page.press("Z", 90, 10);
    assert_eq!(page.text("#verdict"), "idle: allowed under ppc");

    page.write("model", "include \"ppc.cat\"\nlet mine = rf | po");
    page.click_control("mine");
    page.click_control("Axioms");
    page.click_control("observation");
    let shown = |page: &mut Browser| {
        let texts = ["#verdict", "#picture", "#panel", "#test pre", "#model pre"]
            .map(|part| page.text(part));
        (texts, page.count("#panel :checked"))
    };
    let before = shown(page);
    let link = page.link();
    let later = Server::start(&visit.folder, &[link.as_str().unwrap()]);
    assert_ne!(later.token, visit.server.token);
    page.visit(&later.address);
    assert_eq!(shown(page), before);

    for button in ["test", "svg", "tikz"] {
        page.click(&format!("#download-{button}"));
    }
    assert!(visit.downloaded("t.svg").contains(">mine</text>"));
    assert!(visit.downloaded("t.tex").contains(r"\begin{tikzpicture}"));
    assert!(visit.downloaded("t.litmus").contains("idle"));
}

#[test]
#[ignore = "needs Chromium"]
fn a_released_link_opens_whole() {
    let mut visit = Visit::to(LAZY_INITIALIZATION, &[]);
    let fragment = include_str!("../../released/08668cf/link.txt").trim();
    let later = Server::start(&visit.folder, &[]);
    let page = &mut visit.page;
    page.visit(&format!("{}#{fragment}", later.address));
    assert!(page.source().starts_with("EXEC linked"));
    assert_eq!(
        page.element_property("#model-text", "value"),
        "acyclic po |"
    );
    assert!(page.text("#model-error").starts_with("Line 1"));
}

#[test]
#[ignore = "needs Chromium"]
fn a_draft_with_an_error_is_never_lost() {
    let page = &mut Visit::to(
        "EXEC sb\nThread 1: Wx1 Ry0\nThread 2: Wy1 Rx0\n",
        &["--model", "tso"],
    )
    .page;
    let accepted = page.source();
    let draft = "EXEC mine\nThread 1: Wx1 fance";
    page.write("test", draft);
    page.click(".repair");
    assert!(page.text("#test-error").starts_with("Line 2"));
    page.click("#undo");
    assert_eq!(page.source(), accepted);
    page.click("#redo");
    assert_eq!(page.source(), draft);
    page.click("#open-gallery");
    page.click("#topics button");
    assert_ne!(page.source(), draft);
    page.click("#undo");
    assert_eq!(page.source(), draft);
    let link = page.link();
    page.visit(link.as_str().unwrap());
    assert_eq!(page.source(), draft);
    assert!(page.text("#test-error").starts_with("Line 2"));
}

#[test]
#[ignore = "needs Chromium"]
fn by_keyboard_in_the_dark_and_on_a_narrow_window() {
    let page = &mut Visit::to(LAZY_INITIALIZATION, &[]).page;
    page.element_property("#model-text", "focus()");
    page.press("Tab", 9, 0);
    page.press("ArrowRight", 39, 0);
    page.press("Enter", 13, 0);
    assert_eq!(
        page.evaluate("document.activeElement.textContent"),
        "relaxed"
    );
    page.press("Enter", 13, 0);
    assert!(page.source().contains("T1=relaxed"));
    page.element_property("[data-key='Why']", "focus()");
    page.press("ArrowRight", 39, 0);
    assert_eq!(page.text("[aria-selected='true']:focus"), "States");

    let background = "getComputedStyle(document.body).backgroundColor";
    let light = page.evaluate(background);
    let dark = json!({"features": [{"name": "prefers-color-scheme", "value": "dark"}]});
    page.call("Emulation.setEmulatedMedia", dark);
    assert_ne!(page.evaluate(background), light);
    page.click("#theme");
    assert_eq!(page.evaluate(background), light);

    page.resize(380, 700);
    page.wait_for("innerWidth === 380 && document.documentElement.scrollWidth <= innerWidth");
    page.click_control("Matrix");
    page.click("[data-cell='ppc own']");
    assert!(page.text("#verdict").ends_with("under ppc"));
}

#[test]
#[ignore = "needs Chromium"]
fn markup_in_a_name_stays_text_and_a_foreign_host_gets_nothing() {
    let markup = "</title><img/src=x/onerror=alert(1)><b/id=mine>";
    let mut visit = Visit::to(
        &LAZY_INITIALIZATION.replace("lazy", &format!("{markup}\n\"<script>alert(2)</script>\"")),
        &[],
    );
    let page = &mut visit.page;
    assert!(page.text("#verdict").starts_with(markup));
    page.write("test", &format!("HISTORY {markup}\nw1(x,1) c1"));
    assert!(page.text("#picture").contains(markup));
    assert_eq!(page.count("main img, main script, #mine"), 0);
    let server = &visit.server;
    let foreign = server.send(
        &format!("GET /{}/", server.token),
        "Host: elsewhere.invalid\r\n",
        "",
    );
    assert_eq!(foreign.status, 403);
}

#[test]
#[ignore = "needs Chromium"]
fn each_step_of_a_cycle_lights_its_own_arrow() {
    let mut visit = Visit::with_files(
        crate::support::Folder::new(),
        &["litmus/kernel/rcu-reclaim.litmus"],
    );
    let page = &mut visit.page;
    let steps = page.count("#panel [data-edge]");
    assert!(page.count("#panel .listing .listing .listing [data-edge]") > 0);
    for index in 0..steps {
        let agrees = format!(
            "{{ const step = document.querySelectorAll('#panel [data-edge]')[{index}]; step.focus();
              [...document.querySelectorAll('.arrow.lit')].some(({{dataset}}) =>
                dataset.edge === step.dataset.edge && step.dataset.name.startsWith(dataset.name)) }}"
        );
        assert_eq!(page.evaluate(&agrees), true, "step {index}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_download_has_the_marks_of_the_automaton_and_a_model_without_kinds_has_one_cell() {
    let mut visit = Visit::to(&LAZY_INITIALIZATION.replace("addr ", ""), &["-m", "armv8"]);
    visit.page.click_control("Automaton");
    visit.page.click_control("Step");
    visit.page.click("#download-svg");
    assert_eq!(
        visit
            .downloaded("t.svg")
            .matches("event unprocessed")
            .count(),
        3
    );
    let page = &mut visit.page;
    page.click_control("Matrix");
    assert_eq!(page.count("[data-cell^='tso-htm ']"), 1);
    page.click("[data-cell='tso-htm own']");
    assert!(page.text("#verdict").ends_with("under tso-htm") && !page.source().contains("kinds"));
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_small_window_nothing_is_clipped_and_the_picture_zooms() {
    let page = &mut Visit::to(LAZY_INITIALIZATION, &["-m", "ppc"]).page;
    page.resize(1280, 760);
    page.wait_for("innerHeight === 760");
    // The picture adapts to the size of its container only in the next animation frame.
    page.evaluate(
        "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))",
    );
    let bottom = |page: &mut Browser, part| {
        page.element_property(part, "getBoundingClientRect().bottom")
            .as_f64()
            .unwrap()
    };
    assert!(bottom(page, "#relations > :last-child") < bottom(page, "#stage"));
    let width = |page: &mut Browser| {
        page.element_property("#picture svg", "getBoundingClientRect().width")
            .as_f64()
            .unwrap()
    };
    let usual = width(page);
    page.click("#zoom-in");
    assert!(width(page) > 1.2 * usual);

    page.append_text("test", &format!("{}oops", "\n".repeat(20)));
    page.wait_until_idle();
    assert!(bottom(page, "#test .line.wrong") <= bottom(page, "#test .code") + 1.0);
}

#[test]
#[ignore = "needs Chromium"]
fn a_long_history_gets_its_reasons_and_the_transactions_at_fault() {
    let filler: String = (3..145)
        .map(|n| format!("r{n}(z,{}) w{n}(z,{}) c{n} ", n - 3, n - 2))
        .collect();
    let history = format!("r1(x,0) r2(y,0) {filler} w1(y,1) w2(x,1) c1 c2");
    let page = &mut Visit::to(&history, &["--timeout", "2"]).page;
    page.click_control("serializability");
    assert!(page.text("#panel pre").contains("cycle"));
    assert_eq!(page.count("#picture .word"), 6);
}

#[test]
#[ignore = "needs Chromium"]
fn the_tour_has_live_tests_and_terms_explain_themselves() {
    let page = &mut Visit::to(LAZY_INITIALIZATION, &["--kind", "relaxed"]).page;
    page.click("#open-guide");
    assert_eq!(
        page.text("#verdict"),
        "2.1-store-buffering: allowed under tso"
    );
    for _ in 0..3 {
        page.click("#guide-next");
    }
    page.reload();
    assert_eq!(page.text("#guide-title"), "4 of 8. A lifted edge");
    assert!(page.text("#verdict").ends_with("forbidden under armv8"));
    for (term, meaning) in [
        ("fre", "External from-read"),
        ("Clause 1", "The first clause"),
    ] {
        page.click(&format!("#panel [data-term='{term}']"));
        assert!(page.text("#meaning:not([hidden])").starts_with(meaning));
    }
    page.undo();
    assert!(page.text("#guide-title").starts_with("3 of 8"));
    (0..3).for_each(|_| page.undo());
    assert_eq!(page.count("#guide[hidden]"), 1);
    assert_eq!(page.source(), LAZY_INITIALIZATION);
}
