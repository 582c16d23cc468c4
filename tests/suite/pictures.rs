//! Tests that pictures and tables state the whole headline, and show only what the check of a
//! history found.

use crate::support::Folder;

const SB: &str = "EXEC sb\nThread 1: Wx1 mfence Ry0\nThread 2: Wy1 mfence Rx0\n";
const RACY: &str = "C racy\n{ }\nP0(int *d) { *d = 1; }\nP1(int *d) { assert(*d < 2); }";

fn draw_output(file: &str, text: &str, options: &str) -> String {
    let ran = Folder::bare()
        .with(file, text)
        .run(&format!("draw {file} {options}"));
    assert_eq!(ran.status, Some(0), "{ran}");
    ran.out
}

#[test]
fn a_picture_has_the_headline_of_run() {
    let program = "TM p\nP0 { atomic { *x = 1; } }\nP1 { assert(*x == 0); }";
    let universal = "TM u\nP0 { *x = 1; }\nforall (x=1)";
    for (text, options, caveat) in [
        (
            SB,
            "-m tso --skip global-happens-before",
            "allowed under tso without global-happens-before",
        ),
        (
            SB,
            "-m tso --as-printed --variant mine",
            "under tso, as printed, with the variant mine",
        ),
        (
            program,
            "-m sc --using tl2",
            "under sc, using tl2; the assertion on line 3 fails",
        ),
        (RACY, "-m rc11", "undefined behaviour: data-race"),
        (
            universal,
            "-m sc",
            "allowed under sc; the `forall` condition holds",
        ),
    ] {
        let folder = Folder::bare().with("t.litmus", text);
        let out = folder.run(&format!("run t.litmus {options}")).out;
        let headline = out.lines().next().unwrap();
        assert!(headline.contains(caveat), "{headline}");
        let explained = folder.run(&format!("explain t.litmus {options}")).out;
        assert_eq!(explained.lines().next(), Some(headline));
        if text != universal {
            let svg = draw_output("t.litmus", text, options);
            assert!(svg.contains(&format!("<title>{headline}</title>")), "{svg}");
        }
    }
}

#[test]
fn a_matrix_shows_a_race() {
    let out = Folder::bare()
        .with("t.litmus", RACY)
        .run("matrix t.litmus")
        .out;
    assert!(out.contains("forbidden, race"), "{out}");
}

#[test]
fn a_witness_shows_its_final_state() {
    let svg = draw_output(
        "t.litmus",
        "TM t\nP0 { *x = 1; }\nP1 { r = *x; }\nexists (1:r=1)",
        "",
    );
    assert!(
        svg.contains("A legal execution that ends with 1:r=1;"),
        "{svg}"
    );
}

fn arrow_titles(svg: &str) -> Vec<&str> {
    let titles = svg
        .lines()
        .filter(|line| line.starts_with("<g class=\"arrow\""));
    titles
        .map(|line| line.split(['<', '>']).nth(4).unwrap())
        .collect()
}

#[test]
fn a_timeline_draws_the_source_that_the_ruling_found() {
    let svg = draw_output("h", "w1(x,1) c1 w2(x,1) a2 r3(x,1) c3", "");
    assert!(svg.contains("yes by every criterion"));
    assert_eq!(arrow_titles(&svg), ["w1(x,1) -wr-&gt; r3(x,1)"]);
    let initial = draw_output("h", "w1(x,0) a1 r2(x,0) c2", "");
    assert_eq!(arrow_titles(&initial), [""; 0]);
}

#[test]
fn a_criterion_of_a_model_draws_its_cycle() {
    for criterion in ["model-opaque", "model-undoable"] {
        let svg = draw_output(
            "h",
            "r1(x,0) r2(y,0) w1(y,1) w2(x,1) c1 c2",
            &format!("-c {criterion}"),
        );
        let cycle = arrow_titles(&svg).join("\n");
        assert!(svg.matches("stressed").count() >= 2, "{svg}");
        assert!(
            cycle.contains("r1(x,0)") || cycle.contains("w1(y,1)"),
            "{cycle}"
        );
        assert!(
            cycle.contains("r2(y,0)") || cycle.contains("w2(x,1)"),
            "{cycle}"
        );
    }
}

#[test]
fn of_a_long_history_only_the_transactions_at_fault_are_drawn() {
    let filler: String = (3..200)
        .map(|n| format!("r{n}(z,{}) w{n}(z,{}) c{n} ", n - 3, n - 2))
        .collect();
    let history = format!("r1(x,0) r2(y,0) {filler} w1(y,1) w2(x,1) c1 c2");
    let svg = draw_output("h", &history, "-c serializability");
    assert!(svg.contains("2 of the 199"), "{svg}");
    assert_eq!(svg.matches("class=\"word\"").count(), 6);
}

#[test]
fn a_live_transaction_shows_as_live() {
    let svg = draw_output("t.litmus", "EXEC t\nThread 1: < Wx1\nThread 2: Rx1", "");
    assert!(svg.contains(">live (as if committed)<"), "{svg}");
}
