//! Tests C's integer widths, signs and conversions, in variables and in memory.

use liftmus::{Engine, Model, Options, Test, Verdict, run};
use proptest::prelude::*;
use proptest::strategy::ValueTree;

use crate::support::runner::runner;
use crate::support::{Folder, run_on_both_engines, states};

fn rc11() -> Model {
    Model::builtin("rc11").unwrap()
}

fn test_text(initial: &str, parameters: &str, body: &str, condition: &str) -> String {
    format!("C t\n{{ {initial} }}\nP0({parameters}) {{ {body} }}\nexists ({condition})")
}

#[test]
fn values_have_their_declared_types() {
    for (initial, parameters, body, condition) in [
        ("", "int *x", "signed char c = 127; c++; *x = c;", "x=-128"),
        (
            "",
            "int *x",
            "unsigned u = *x - 1; long l = u; int s = u > 5;",
            r"0:l=4294967295 /\ 0:u=-1 /\ 0:s=1",
        ),
        (
            "",
            "int *x",
            "size_t n = *x; n--; int big = n / 2 > 5;",
            r"0:big=1 /\ 0:n=18446744073709551615",
        ),
        (
            "x=2",
            "int *x, int *y",
            "if (--*x == 1) *y = (*x)++ + 5;",
            r"x=2 /\ y=6",
        ),
        (
            "",
            "int *x",
            "for (int i = 0; i < 3; i++) { static int n = 4; *x = ++n; }",
            "x=7",
        ),
        (
            "",
            "int *x",
            "int a, b; a = b = (*x = 3, 4); for (a--, b = 0; a--; ) b++;",
            r"0:b=3 /\ x=3",
        ),
        (
            "u16 h=65535",
            "atomic_ushort *h",
            "int old = atomic_fetch_add(h, 2);",
            r"h=1 /\ 0:old=65535",
        ),
        (
            "",
            "atomic_int *x",
            "atomic_store(x, 2147483647); atomic_fetch_add(x, 1);",
            "x=-2147483648",
        ),
        (
            "unsigned char c=-1",
            "signed char *c",
            "int r = *c; *c = -2;",
            r"0:r=-1 /\ c=254",
        ),
        (
            "int x=0x1234",
            "int *x",
            "int low = *(u8 *)x;",
            "0:low=0x34",
        ),
        ("int x=1", "int *x", "*(u8 *)x = 255;", "x=255"),
        (
            "short a[3]={1,2,3}",
            "short *a",
            "short *p = a; p += 2; long n = p - a, v = *p--;",
            r"0:n=2 /\ 0:v=3 /\ 0:p=a+1",
        ),
        (
            "long a[2]={5,6}",
            "long *a",
            "long t = (long)&a[1] | 1; long v = *(long *)(t & ~1);",
            "0:v=6",
        ),
        (
            "long a[2]={5,6}",
            "long *a",
            "long v = *(long *)((char *)a + sizeof(long));",
            "0:v=6",
        ),
        (
            "int a[2]={5,6}; p=a",
            "intptr_t *p",
            "r = *p; v = r[1]; w = *(r + 1);",
            r"0:v=6 /\ 0:w=6",
        ),
        (
            "int a[3]; int *p=a",
            "_Atomic(int *) *p",
            "atomic_fetch_add(p, 2);",
            "p=&a[2]",
        ),
        (
            "bool b=true; p=NULL",
            "bool *b, int **p",
            "int *q = *p; int r = *b;",
            r"0:r=true /\ 0:q=NULL",
        ),
    ] {
        let text = test_text(initial, parameters, body, condition);
        let outcome = run_on_both_engines(&text, &rc11(), &Options::new());
        assert_eq!(outcome.verdict(), Verdict::Allowed, "{body}");
        assert_eq!(outcome.warnings().collect::<Vec<_>>(), [""; 0], "{body}");
    }
    let wrapped = test_text("", "u8 *c", "*c = 256;", "c=256");
    assert_eq!(
        run_on_both_engines(&wrapped, &rc11(), &Options::new()).verdict(),
        Verdict::Forbidden
    );
}

#[test]
fn an_access_that_is_not_of_a_whole_element_is_refused_where_that_would_show() {
    for (initial, parameters, body, cause) in [
        (
            "x=257",
            "int *x",
            "*(u8 *)x = 0;",
            "a part of a wider value",
        ),
        ("int x=257", "char *x", "*x = 0;", "a part of a wider value"),
        (
            "long x=0x100000001",
            "long *x",
            "*(u32 *)x = 0;",
            "a part of a wider value",
        ),
        (
            "",
            "int *x",
            "int r = ((char *)x)[1];",
            "the middle of a value",
        ),
        (
            "long a[2]",
            "long *a",
            "long r = *(long *)((uintptr_t)a | 2);",
            "tag bit",
        ),
        ("u8 a[4]", "u8 *a", "int r = *(int *)a;", "several elements"),
    ] {
        let parsed = Test::parse(&test_text(initial, parameters, body, "true")).unwrap();
        let error = run(&parsed, &rc11(), &Options::new()).unwrap_err();
        assert!(
            error.message().contains(cause) && error.line() == Some(3),
            "{body}: {error}"
        );
    }
}

#[test]
fn an_atomic_object_is_sequentially_consistent_except_in_a_log_of_herd() {
    let threads = "P0(atomic_int *a, atomic_int *b) { (*a)++; int r = *b; }\n\
                   P1(atomic_int *a, atomic_int *b) { *b = 1; int r = *a; }";
    let text = format!("C t\n{{ }}\n{threads}\nexists (0:r=0 /\\ 1:r=0)");
    let outcome = run_on_both_engines(&text, &rc11(), &Options::new());
    assert_eq!(
        (outcome.verdict(), outcome.flags().count()),
        (Verdict::Forbidden, 0)
    );

    let log = Folder::bare()
        .with("t.litmus", text)
        .run("run t.litmus --format herd");
    assert!(
        log.out.contains("Undef") && log.err.contains("in C it is `seq_cst`"),
        "{log}"
    );
}

#[test]
fn a_log_has_the_numbers_of_herd() {
    let body = "int r = 2147483647; int s = r + 1; uint8_t d = 100; d = d * 3; *c = *c + 1;";
    let folder = Folder::bare().with(
        "t.litmus",
        test_text(
            "uint8_t c=255",
            "uint8_t *c",
            body,
            r"0:d=0 /\ 0:s=0 /\ c=0",
        ),
    );
    for command in ["run --format herd", "herd -model rc11"] {
        let log = folder.run(&format!("{command} t.litmus"));
        assert!(
            log.out.contains("0:d=300; 0:s=-2147483648; [c]=0;"),
            "{log}"
        );
        assert!(
            log.err.contains("every number of this log is an `int`"),
            "{log}"
        );
    }
}

const TYPES: [&str; 12] = [
    "char",
    "unsigned char",
    "short",
    "uint16_t",
    "int",
    "unsigned",
    "long",
    "unsigned long long",
    "int8_t",
    "uint32_t",
    "size_t",
    "_Bool",
];

const NUMBERS: [&str; 16] = [
    "0",
    "1",
    "7",
    "127",
    "255",
    "300",
    "65535",
    "1u",
    "3L",
    "2147483647",
    "2147483648",
    "0x80000000",
    "0xffffffffu",
    "0x7fffffffffffffff",
    "0x8000000000000000",
    "5ULL",
];

/// Generates C expressions without undefined behaviour, over the variables `a`, `b` and `c` and the
/// locations `x` and `y`.
fn expressions() -> impl Strategy<Value = String> {
    let one_of = |words: &'static [&'static str]| prop::sample::select(words);
    let leaf = prop_oneof![one_of(&NUMBERS), one_of(&["a", "b", "c", "(*x)", "(*y)"])];
    leaf.prop_map(String::from).prop_recursive(3, 12, 3, move |inner| {
        let pair = || (inner.clone(), inner.clone());
        let plain = one_of(&["+", "-", "*", "&", "|", "^", "<", "<=", ">", ">=", "==", "!=", "&&", "||"]);
        prop_oneof![
            4 => (pair(), plain).prop_map(|((a, b), operator)| format!("({a} {operator} {b})")),
            1 => (pair(), one_of(&["/", "%"])).prop_map(|((a, b), operator)| format!("({a} {operator} ({b} & ~1 | 2))")),
            1 => (pair(), one_of(&["<<", ">>"])).prop_map(|((a, b), operator)| format!("({a} {operator} ({b} & 31))")),
            1 => (one_of(&["-", "~", "!", "+"]), inner.clone()).prop_map(|(operator, a)| format!("({operator}{a})")),
            2 => (one_of(&TYPES), inner.clone()).prop_map(|(to, a)| format!("(({to}){a})")),
            1 => (inner.clone(), pair()).prop_map(|(test, (a, b))| format!("({test} ? {a} : {b})")),
        ]
    })
}

/// Generates the types of `x` and `y`, and a thread body that leaves its result in `r`.
fn programs() -> impl Strategy<Value = ([&'static str; 2], String)> {
    let types = || prop::sample::select(&TYPES[..]);
    let assignments = prop::sample::select(&["=", "+=", "-=", "*=", "^=", "|="][..]);
    let targets = prop::sample::select(&["a", "b", "(*x)"][..]);
    let starts = prop::array::uniform5(prop::sample::select(&NUMBERS[..]));
    let step = (
        targets,
        assignments,
        expressions(),
        prop::sample::select(&["--c", "c++", "(*y)--"][..]),
    );
    (prop::array::uniform5(types()), starts, step, expressions()).prop_map(|(types, starts, step, result)| {
        let [x, y, a, b, c] = types;
        let (target, assignment, value, count) = step;
        let body = format!(
            "*x = {}; *y = -{}; {a} a = *x - {}; {b} b = *y + {}; {c} c = {}; {target} {assignment} {value}; \
             long r = {count}; r ^= {result};",
            starts[0], starts[1], starts[2], starts[3], starts[4]
        );
        ([x, y], body)
    })
}

#[test]
#[cfg(target_arch = "x86_64")]
fn random_typed_expressions_have_the_values_that_the_c_compiler_gives_them() {
    let mut runner = runner();
    let programs: Vec<_> = (0..400)
        .map(|_| programs().new_tree(&mut runner).unwrap().current())
        .collect();
    let mut source = "#include <stdint.h>\n#include <stdio.h>\nint main(void) {\n".to_owned();
    for ([x, y], body) in &programs {
        source += &format!("{{ {x} x[1]; {y} y[1]; {body} printf(\"0:r=%ld;\\n\", r); }}\n");
    }
    let folder = Folder::bare().with("all.c", source + "}\n");
    let native = folder.shell("cc -w -fwrapv all.c -o all && ./all", "");
    assert_eq!(native.out.lines().count(), programs.len(), "{native}");

    let model = rc11();
    for (index, (([x, y], body), expected)) in programs.iter().zip(native.out.lines()).enumerate() {
        let text = test_text("", &format!("{x} *x, {y} *y"), body, "0:r=0");
        let engine = if index % 8 == 0 {
            Engine::Z3
        } else {
            Engine::Enum
        };
        let found = states(&text, &model, &Options::new().engine(engine));
        assert_eq!(found.keys().collect::<Vec<_>>(), [expected], "{text}");
    }
}

#[test]
fn cutting_an_address_short_gets_a_warning() {
    for (pointer, is_cut) in [
        ("(int *)((uintptr_t)n & ~1u)", true),
        ("(int *)(unsigned)n", true),
        ("(int *)((uintptr_t)n & ~1ul)", false),
        ("(int *)((uintptr_t)n & ~1)", false),
    ] {
        let text =
            format!("C t\n{{ int n = 7; }}\nP0(int *n) {{ int *q = {pointer}; assert(*q == 7); }}");
        let out = crate::support::Folder::bare()
            .with("t.litmus", text)
            .run("run t.litmus")
            .out;
        assert_eq!(out.contains("only a part of an address"), is_cut, "{out}");
    }
}
