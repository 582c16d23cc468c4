//! Tests that the page's document loses no typing, and that links and downloads hold the whole
//! document.

use super::server::Server;
use super::visit::{LAZY_INITIALIZATION, Visit, pigeonhole_test};
use crate::support::Folder;

const IS_SEARCHING: &str = "!document.querySelector('#progress').hidden";

#[test]
#[ignore = "needs Chromium"]
fn text_that_does_not_parse_is_undone_a_line_at_a_time() {
    let page = &mut Visit::to(LAZY_INITIALIZATION, &[]).page;
    page.append_text("test", "one\ntwo\nthree\n");
    page.undo();
    assert_eq!(page.source(), format!("{LAZY_INITIALIZATION}one\ntwo\n"));
    page.undo();
    assert_eq!(page.source(), format!("{LAZY_INITIALIZATION}one\n"));
    page.redo();
    page.redo();
    assert_eq!(
        page.source(),
        format!("{LAZY_INITIALIZATION}one\ntwo\nthree\n")
    );
    assert!(page.is_out_of_date() && page.text("#test-error").starts_with("Line 4"));

    page.click("#open-gallery");
    page.click("#topics button");
    let example = page.source();
    page.undo();
    assert!(page.is_out_of_date() && page.text("#test-error").starts_with("Line 4"));
    page.redo();
    assert_eq!(page.source(), example);
    assert!(!page.is_out_of_date() && page.text("#test-error").is_empty());
}

#[test]
#[ignore = "needs Chromium"]
fn a_file_with_an_error_can_be_edited_undone_and_reloaded() {
    let wrong = "EXEC t\nThread 1: Qx1";
    let page = &mut Visit::to(wrong, &[]).page;
    page.append_text("test", " Wy1");
    page.reload();
    assert_eq!(page.source(), format!("{wrong} Wy1"));
    page.undo();
    assert_eq!(page.source(), wrong);
    page.choose("#model-choice", "ppc");
    assert_eq!(page.element_property("#model-choice", "value"), "ppc");
    page.write("test", LAZY_INITIALIZATION);
    assert_eq!(page.text("#verdict"), "lazy: allowed under ppc");
}

#[test]
#[ignore = "needs Chromium"]
fn a_link_holds_every_option_and_every_file() {
    let test = "TM t\ninclude \"put.tm\"\nP0 { atomic { put(x, 1); put(x, 2); } }\nP1 { while (*x == 0) {} r = *x; }\nexists (1:r=1)\n";
    let folder = Folder::bare()
        .with("t.litmus", test)
        .with("put.tm", "fn put(p, v) { *p = v; }")
        .with("my.cat", "include \"part.cat\"\n")
        .with(
            "part.cat",
            "include \"tso.cat\"\nif \"strict\" empty rfe as none end",
        );
    let options = "t.litmus --kind relaxed --variant loose --unroll-waiting -m my.cat";
    let headline = |out: String| out.lines().next().unwrap().to_owned();
    let expected = headline(folder.run(&format!("run {options}")).out);
    assert!(expected.starts_with("t: allowed"), "{expected}");
    let mut visit = Visit::with_files(folder, &Vec::from_iter(options.split(' ')));
    let page = &mut visit.page;
    assert_eq!(page.text("#verdict"), expected);
    page.append_text("model", " ");
    let link = page.link();
    let shown = [page.text("#verdict"), page.text("#remarks")];
    assert_eq!(shown[0], expected.replace("my.cat", "my-edited.cat"));
    assert!(shown[1].contains("loop bound"), "{shown:?}");

    let elsewhere = Folder::bare();
    let later = Server::start(&elsewhere, &[link.as_str().unwrap()]);
    page.visit(&later.address);
    assert_eq!([page.text("#verdict"), page.text("#remarks")], shown);

    let link = link.as_str().unwrap();
    page.write("test", LAZY_INITIALIZATION);
    page.link();
    page.evaluate(&format!(
        "location.hash = {:?}",
        link.split_once('#').unwrap().1
    ));
    page.wait_for("document.querySelector('#test-text').value.startsWith('TM t')");
    page.undo();
    assert_eq!(page.source(), LAZY_INITIALIZATION);

    page.visit(&link[..link.len() - 40]);
    assert!(page.text("#notice").contains("cut short"));
}

#[test]
#[ignore = "needs Chromium"]
fn an_axiom_stays_off_while_the_model_is_edited() {
    let mut visit = Visit::to(LAZY_INITIALIZATION, &["-m", "tso"]);
    let page = &mut visit.page;
    page.click_control("Axioms");
    page.click_control("global-happens-before");
    page.append_text("model", " (");
    page.wait_until_idle();
    assert!(page.is_out_of_date());
    page.append_text("model", "* *)");
    page.wait_until_idle();
    let headline = "lazy: allowed under tso-edited.cat without global-happens-before";
    assert_eq!(page.text("#verdict"), headline);
    page.click("#download-svg");
    assert!(visit.downloaded("t.svg").contains(headline));
}

#[test]
#[ignore = "needs Chromium"]
fn a_long_search_holds_nothing_up() {
    let mut visit = Visit::to(LAZY_INITIALIZATION, &["--timeout", "600"]);
    let page = &mut visit.page;
    page.click_control("Matrix");
    page.replace_text("#test-text", &pigeonhole_test());
    page.wait_for(IS_SEARCHING);
    page.undo();
    assert_eq!(page.text("#verdict"), "lazy: forbidden under sc");

    page.evaluate("document.getElementById('redo').click()");
    page.element_property("#model-choice", "value = 'tso'");
    page.element_property("#model-choice", "dispatchEvent(new Event('change'))");
    page.wait_for(IS_SEARCHING);
    page.element_property("#copy-link", "click()");
    let link = page.evaluate("atob(location.hash.slice(1))");
    let link: serde_json::Value = serde_json::from_str(link.as_str().unwrap()).unwrap();
    assert_eq!(link["document"]["model"], "tso");
    assert_eq!(link["document"]["test"], pigeonhole_test());
    // `click` waits until the page is idle, so it would time out if the page went on to compute
    // this test's matrix.
    page.click("#stop");
    assert_eq!(page.text("#panel"), "");
    assert_eq!(page.count("#again:not([hidden])"), 1);
}

#[test]
#[ignore = "needs Chromium"]
fn a_second_edit_of_a_model_leaves_the_first() {
    let page = &mut Visit::to(LAZY_INITIALIZATION, &["-m", "tso"]).page;
    page.append_text("model", "(* first *)");
    page.choose("#model-choice", "tso");
    page.append_text("model", " ");
    page.choose("#model-choice", "tso-edited.cat");
    assert!(page.model_text().ends_with("(* first *)"));
}
