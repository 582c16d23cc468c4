//! Tests the warnings about mistakes that leave a test well formed, but would let it verify
//! anything.

use liftmus::{Model, Options, Verdict};

use crate::support::{Folder, run_on_both_engines, under_sc};

fn warnings(text: &str) -> String {
    let outcome = run_on_both_engines(text, &Model::builtin("sc").unwrap(), &Options::new());
    outcome.warnings().collect::<Vec<_>>().join("\n")
}

#[test]
fn a_name_in_the_condition_that_no_thread_uses() {
    let assembly = "AArch64 t\n{ 0:X1=data; y=0; }\n P0 | P1 ;\n LDR W0,[X1] | NOP ;\n";
    for (text, expected) in [
        (
            "TM t\nP0 { *data = 1; }\nexists (dta=1)".into(),
            "line 3: no thread uses `dta`; did you mean `data`?",
        ),
        (
            "TM t\nP0 { r = data; *r = 1; }\nexists (0:r=dat)".into(),
            "line 3: no thread uses `dat`; did you mean `data`?",
        ),
        (
            "TM t\nP0 { a[1] = 1; }\nexists (a[2]=1)".into(),
            "line 3: no thread can access `a[2]`",
        ),
        (
            "EXEC t\nfinal z=1\nThread 1: Wx1".into(),
            "line 2: no thread uses `z`",
        ),
        (
            "EXEC t\nThread 1: Wflag1\nThread 2: Rflg1".into(),
            "line 3: nothing writes 1 to `flg`",
        ),
        (
            format!("{assembly}exists (y=1)"),
            "line 5: no thread uses `y`",
        ),
        (
            format!("{assembly}exists (1:X0=1)"),
            "line 5: thread 1 never sets `X0`; did you mean `0:X0`?",
        ),
        (
            format!("{assembly}exists (0:X0=1 /\\ 0:X1=data /\\ data=0)"),
            "",
        ),
    ] {
        assert_eq!(warnings(&text), expected, "{text}");
    }
}

#[test]
fn a_star_too_many() {
    for (code, expected) in [
        ("P0 { r = cas(*x, 0, 1); }", "address 0"),
        ("P0 { r = *x; *r = 1; }", "address 0"),
        ("{ x=5; } P0 { **x = 1; }", "a plain number"),
        (
            "P0 { atomic undoable { *x = 1; r = **y; abort; } }",
            "address 0",
        ),
    ] {
        assert!(
            warnings(&format!("TM t\n{code} exists (x=1)")).contains(expected),
            "{code}"
        );
    }
    for code in [
        "P0 { p = *x; if (p) { *p = 1; } } P1 { *x = node; }",
        "P0 { *64 = 1; *x = *64; }",
    ] {
        assert_eq!(
            warnings(&format!("TM t\n{code} exists (x=0)")),
            "",
            "{code}"
        );
    }
}

#[test]
fn an_element_that_the_program_writes_can_be_named() {
    let outcome = under_sc("{ a[0]=1; } P0 { a[2] = 3; b[*a] = 4; } exists (a[2]=3 /\\ b[1]=4)");
    assert_eq!(
        (outcome.verdict(), outcome.warnings().count()),
        (Verdict::Allowed, 0)
    );
}

#[test]
fn refinement_looks_at_elements_that_were_never_declared() {
    let test = "TM t\nP0 { atomic { a[1] = 1; a[1] = 2; } } P1 { b[1] = a[1]; } exists (true)";
    let ran = Folder::new()
        .with("t.litmus", test)
        .run("refine t.litmus -m sc --kind relaxed");
    assert!(
        ran.status == Some(1) && ran.out.contains("b[1]=1;"),
        "{ran}"
    );
}

#[test]
fn a_forgotten_star_or_a_misspelt_name_in_the_code() {
    let programs = [
        "{ x=0; } P0 { x = 1; } exists (x=1)",
        "P0 { x = 1; } P1 { r = *x; } exists (1:r=1)",
        "P0 { if (flag == 1) { *x = 1; } } exists (x=1)",
        "P0 { while (!flag) { } *x = 1; } exists (x=1)",
        "P0 { r = *x && flag; } exists (0:r=0)",
        "P0 { while (i < n) { i++; } } exists (0:i=1)",
        "P0 { r = flag; if (r) { *x = 1; } } exists (x=0)",
        "P0 { if (x == y) { r = 1; } } exists (0:r=1)",
        "P0 { ok = *flag; if (ok) { r = data; } } exists (0:ok=1 /\\ 0:r=0)",
        "P0 { *x = x + 1; } exists (x=1)",
        "P0 { r = 2 * x; } exists (0:r=2)",
        "P0 { index = *x; r = a[indx]; } exists (0:r=1)",
        "P0 { ready = *f; if (raedy) { *x = 1; } } exists (x=1)",
        "P0 { value = *f; *x = valeu; } exists (x=0)",
        "P0 { *data = 1; } P1 { r = *dat; } exists (1:r=1 /\\ data=1)",
        "P0 { done = 0; if (*x) { dome = 1; } } exists (0:done=1)",
        "P0 { atomic { *c = c + 1; } } P1 { r = *c; } exists (1:r=1)",
        "P0 { r = fetch_add(y, x); } P1 { *x = 1; } exists (y=1)",
        "P0 { *data = 1; } P1 { *out = data; } exists (out=0)",
        "P0 { *ready = 1; } P1 { while (*raedy == 0) { r = *raedy; } } exists (ready=1)",
        "P0 { t = begin; within t { *x = 1; } } exists (x=1)",
    ];
    let told = |program: &str| {
        let initial = if program.starts_with('{') {
            ""
        } else {
            "{ x=0; f=0; flag=0; } "
        };
        let warnings = warnings(&format!("TM t\n{initial}{program}"));
        assert!(warnings.contains("did you mean"), "{program}");
        format!("{program}\n{warnings}\n\n")
    };
    insta::assert_snapshot!(programs.map(told).concat());
}

#[test]
fn pointers_and_similar_names_get_no_warning() {
    for program in [
        "P0 { if (*x) { p = node; } if (p) { *p = 1; } } exists (0:p=0)",
        "P0 { p = a; while (p < a + 3) { *p = 1; p++; } } exists (a[2]=1)",
        "P0 { r = x; r = *r; if (r == 1) { *y = 1; } } exists (y=1 /\\ 0:r=1)",
        "P0 { *top = node; } P1 { if (*top == node) { r = 1; } } exists (1:r=1 /\\ top=0 \\/ top=node)",
        "P0 { *top = node; } P1 { p = *top; if (p) { r = 1; } } exists (1:p=0 /\\ 1:r=1)",
        "P0 { t = begin; within t { *x = 1; } *y = t; } P1 { u = *y; if (u) { ifcommit u { } } } exists (x=1)",
        "P0 { *flag0 = 1; } P1 { *flag1 = 1; r1 = *x; r2 = *y; } exists (1:r1=0)",
    ] {
        assert_eq!(
            warnings(&format!("TM t\n{{ x=0; y=0; }} {program}")),
            "",
            "{program}"
        );
    }
    let ran = Folder::new().shell(
        "liftmus run litmus --brief | grep -v -e 'wait here for ever' -e 'under cpp20'",
        "",
    );
    assert!(
        ran.out
            .lines()
            .all(|line| !line.contains("warning") || line.contains("loop bound")),
        "{ran}"
    );
}

#[test]
fn a_missing_semicolon_before_a_star_is_blamed_on_its_own_line() {
    for heading in ["TM t\n\nP0 {", "C t\n{ }\nP0(int *x, int *y) {"] {
        let error = |body: &str| {
            liftmus::Test::parse(&format!("{heading}\n{body}\n}}\nexists (x=1)")).unwrap_err()
        };
        for first in ["*y = 1", "r = *y // so", "r = (*y)\n"] {
            let error = error(&format!("{first}\n  *x = 1;"));
            assert!(
                error.line() == Some(4) && error.message().contains("`;`"),
                "{error}"
            );
        }
        assert_eq!(error("if (*y)\n  *x = ;").line(), Some(5));
    }
}
