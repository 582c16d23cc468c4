//! Tests input files in various encodings, malformed files, and files that exceed the limits.

use liftmus::{Engine, Model, Options, Test, Verdict, run};
use proptest::prelude::*;

use crate::support::runner::check;
use crate::support::{Folder, files};

#[test]
fn errors_name_the_line_and_spare_the_other_files() {
    let bad = [
        (
            "instruction",
            "AArch64 t\n{ }\n P0 ;\n FROB W0,#1 ;\nexists (0:X0=1)\n",
        ),
        (
            "label",
            "PPC t\n{ }\n P0 ;\n b Nowhere ;\nexists (0:r1=1)\n",
        ),
        (
            "bracket",
            "AArch64 t\n{ 0:X1=x; }\n P0 ;\n LDR W0,[X1 ;\nexists (0:X0=1)\n",
        ),
        ("condition", "TM t\nP0 { *x = 1; }\nexists (x=1 /\\ (x=2)\n"),
        (
            "commit",
            "X86_64 t\n{ }\n P0 ;\n xend ;\nexists (0:rax=1)\n",
        ),
        ("closing", "EXEC t\nThread 1: Wx1 >\n"),
        (
            "name",
            "TM t\nP0 { atomic Alpha { *x = 1; } }\nexists (committed(Alhpa))\n",
        ),
        ("abort", "TM t\nP0 { abort; }\nexists (x=1)\n"),
        ("c", "CPP t\n{ }\nP0(int *x) { }\nexists (x=1)\n"),
        (
            "vector",
            "AArch64 t\n{ 0:X1=x; }\n P0 ;\n LD1 {V0.4S},[X1] ;\nexists (x=1)\n",
        ),
        ("empty", ""),
    ];
    let folder = bad.iter().fold(Folder::new(), |folder, (name, text)| {
        folder.with(&format!("bad/{name}.litmus"), text)
    });
    let folder = folder
        .with("typo.cat", "let hb = po | rfe\nacyclic hb | coo\n")
        .with("plain.cat", "acyclic po | rf | co | fr\n");
    insta::assert_snapshot!(folder.with("sorts.cat", "acyclic R\n").transcript(&[
        "run bad litmus/classic/x86/MP.litmus missing.litmus --brief",
        "run litmus/classic/x86/MP.litmus -m typo.cat",
        "run litmus/classic/x86/MP.litmus -m sorts.cat",
        "run litmus/paper/4.3.2-containment.litmus -m plain.cat",
    ]));
}

/// Returns `text` as different editors might save it, with other line endings, spaces, brackets and
/// encodings.
fn encoding_variants(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let edits = [
        text.replace('\n', "\r\n"),
        format!("\u{feff}{text}"),
        text.replace(' ', "\t"),
        text.replace(' ', "\u{a0}"),
        text.replace('\n', "\n\n"),
        text.trim_end().into(),
        text.replace("< ", "\u{27e8} ").replace(" >", " \u{27e9}"),
    ];
    let latin1 = [text.as_bytes(), b"(* caf\xe9 *)\n"].concat();
    edits
        .into_iter()
        .map(String::into_bytes)
        .chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin1])
        .collect()
}

#[test]
fn every_way_to_save_a_file_gives_the_same_result() {
    let result = |test: &[u8], model: &[u8]| {
        let ran = Folder::new()
            .with("t.litmus", test)
            .with("m.cat", model)
            .run("run t.litmus -m m.cat --states --brief");
        assert_eq!(ran.status, Some(0), "{ran}");
        ran.out
    };
    let model = Folder::new().read("cat/tso.cat");
    for name in [
        "classic/aarch64/MP+deps",
        "paper/4.3.2-containment",
        "transactions/lost-update",
    ] {
        let test = Folder::new().read(&format!("litmus/{name}.litmus"));
        let clean = result(test.as_bytes(), model.as_bytes());
        for (test, model) in encoding_variants(&test)
            .into_iter()
            .zip(encoding_variants(&model))
        {
            assert_eq!(result(&test, &model), clean);
        }
        assert_eq!(
            result(
                test.replace("MOV W", "mov w")
                    .replace("LDR", "ldr")
                    .as_bytes(),
                model.as_bytes()
            ),
            clean
        );
    }
}

#[test]
fn past_a_limit_a_file_is_refused_within_a_cap_on_memory() {
    let threads: String = (1..=300)
        .map(|thread| format!("Thread {thread}: Wx1\n"))
        .collect();
    let cases = [
        ("t.litmus", format!("EXEC t\n{threads}")),
        (
            "t.litmus",
            format!("EXEC t\nThread 1: {}", "Wx1 ".repeat(5000)),
        ),
        (
            "t.litmus",
            format!("EXEC t\nThread 1: {}", "< ".repeat(5000)),
        ),
        (
            "t.litmus",
            format!("TM t\nP0 {{ r = {}1; }}\nexists (x=0)", "(".repeat(100_000)),
        ),
        (
            "t.litmus",
            format!(
                "TM t\nP0 {{ {} }}\nexists (x=0)",
                "while (*x) { *x = *y; ".repeat(40) + &"}".repeat(40)
            ),
        ),
        (
            "t.litmus",
            format!("EXEC t\n(* {} *)", " ".repeat(17 << 20)),
        ),
        ("m.cat", "include \"m.cat\"".into()),
        ("m.cat", "let rec f(r) = f(r | po)\nacyclic f(rf)".into()),
        ("m.cat", format!("acyclic {}po", "~".repeat(100_000))),
    ];
    for (name, text) in cases {
        let folder = Folder::new()
            .with("t.litmus", "EXEC t\nThread 1: Wx1")
            .with("m.cat", "acyclic po")
            .with(name, &text);
        let ran = folder.shell(
            "ulimit -v 1500000 && liftmus run t.litmus -m m.cat --jobs 1",
            "",
        );
        let is_clear = ["limit", "itself"]
            .iter()
            .any(|word| ran.err.contains(word));
        assert!(
            ran.status == Some(2) && is_clear && ran.err.len() < 2000,
            "{text:.60}\n{:.600}",
            ran.to_string()
        );
    }
}

/// Generates damaged copies of `texts`, in which short pieces are deleted, repeated or replaced.
pub fn mutants(texts: Vec<String>) -> impl Strategy<Value = String> {
    let pieces = [
        "",
        "(",
        ")",
        "{",
        "}",
        "[",
        ";",
        "|",
        "*",
        "-",
        "é",
        "\n",
        "0",
        "99999999999999999999",
        "(*",
        "<",
        "\"",
        ":",
        "=",
    ];
    let edit = (
        any::<prop::sample::Index>(),
        0..6usize,
        prop::sample::select(pieces.to_vec()),
        any::<bool>(),
    );
    (
        prop::sample::select(texts),
        prop::collection::vec(edit, 1..4),
    )
        .prop_map(|(text, edits)| {
            let mut characters: Vec<char> = text.chars().collect();
            for (at, length, piece, repeats) in edits {
                let range = at.index(characters.len())
                    ..(at.index(characters.len()) + length).min(characters.len());
                let piece = if repeats {
                    characters[range.clone()].repeat(2)
                } else {
                    piece.chars().collect()
                };
                characters.splice(range, piece);
            }
            characters.into_iter().collect()
        })
}

/// Returns the number of cases for each fuzz test. Setting `LIFTMUS_FUZZ=1000000` gives a long run.
pub fn fuzz_cases() -> u32 {
    std::env::var("LIFTMUS_FUZZ").map_or(3000, |cases| cases.parse().unwrap())
}

fn file_contents(folder: &str, extension: &str) -> Vec<String> {
    files(folder, extension)
        .iter()
        .map(|file| std::fs::read_to_string(file).unwrap())
        .collect()
}

/// Checks that both engines refuse a test with the same message, or agree whenever both reach a
/// verdict.
fn check_run(test: &Test, model: &Model) -> Result<(), TestCaseError> {
    let options = Options::new().timeout(std::time::Duration::from_secs(1));
    let listed = run(
        test,
        model,
        &options.clone().engine(Engine::Enum).states(true),
    );
    let solved = run(test, model, &options.engine(Engine::Z3));
    match (listed, solved) {
        (Ok(listed), Ok(solved))
            if [&listed, &solved]
                .iter()
                .all(|own| own.verdict() != Verdict::Unknown) =>
        {
            prop_assert_eq!(listed.verdict(), solved.verdict());
            let is_satisfied = listed
                .states()
                .unwrap()
                .iter()
                .any(|state| state.satisfies());
            prop_assert_eq!(is_satisfied, listed.verdict() == Verdict::Allowed);
        }
        (Ok(_), Ok(_)) => {}
        (Err(error), Err(again)) => {
            prop_assert!(!error.message().is_empty() && error.render().contains(error.message()));
            prop_assert_eq!(error.message(), again.message());
        }
        (Err(error), Ok(_)) | (Ok(_), Err(error)) => {
            prop_assert!(false, "only one engine refused: {error}")
        }
    }
    Ok(())
}

#[test]
fn a_damaged_test_is_run_or_refused_with_a_line() {
    let models = ["armv8", "rc11", "lkmm"].map(|name| Model::builtin(name).unwrap());
    check(
        fuzz_cases(),
        mutants(file_contents("litmus", "litmus")),
        |text| {
            // `armv8` refuses C, and `rc11` and `lkmm` each refuse one dialect of C.
            let suitable = if text.starts_with("C ") || text.starts_with("LISA ") {
                &models[1..]
            } else {
                &models[..1]
            };
            match Test::parse(&text) {
                Ok(test) => suitable
                    .iter()
                    .try_for_each(|model| check_run(&test, model))?,
                Err(error) => prop_assert!(
                    error.line().is_some() && !error.render().is_empty(),
                    "{error}"
                ),
            }
            Ok(())
        },
    );
}

#[test]
fn a_damaged_model_is_run_or_refused_with_a_line() {
    let test = Test::parse("EXEC t\nThread 1: Wx1 < Ry0 abort>\nThread 2: Wy1 Rx0").unwrap();
    check(
        fuzz_cases() / 3,
        mutants(file_contents("cat", "cat")),
        |text| {
            match Model::parse("damaged", &text) {
                Ok(model) => check_run(&test, &model)?,
                Err(error) => prop_assert!(
                    error.line().is_some() && !error.render().is_empty(),
                    "{error}"
                ),
            }
            Ok(())
        },
    );
}

#[test]
fn a_damaged_implementation_is_used_or_refused_with_a_line() {
    let client = "TM t\nP0 { atomic { *x += 1; } }\nP1 { atomic { *x = 2; } }\nexists (x=1)";
    check(
        fuzz_cases() / 15,
        mutants(file_contents("stm", "tm")),
        |text| {
            let folder = Folder::bare()
                .with("t.litmus", client)
                .with("damaged.tm", text);
            let ran = folder.run("run t.litmus -m sc --using damaged.tm --timeout 1");
            let is_located = ran.err.contains("-->") && !ran.err.contains("panicked");
            prop_assert!(matches!(ran.status, Some(0 | 3)) || is_located, "{ran}");
            Ok(())
        },
    );
}

#[test]
fn past_the_memory_cap_the_answer_is_unknown() {
    let thread = |number| {
        format!(
            "P{number} {{ {} }}\n",
            "a = fetch_add(x, 1); b = *y; *y = a + b; ".repeat(3)
        )
    };
    let threads: String = (0..3).map(thread).collect();
    let folder = Folder::new().with(
        "t.litmus",
        format!("TM t\n{{ x=0; y=0; }}\n{threads}exists (~x=9)"),
    );
    let ran = folder.run("run t.litmus -m armv8 --engine z3 --memory 1");
    assert!(
        ran.status == Some(3) && ran.out.contains("Z3 needs more than 1 MB"),
        "{ran}"
    );
}

#[test]
fn a_mnemonic_with_a_foreign_letter_anywhere_is_refused() {
    for (notation, mnemonics, operands) in [
        ("X86", "MOVZX MOVSX CMOVNE SETE JNE XADD", "EAX,BL"),
        ("X86_64", "movzbl movslq cmovneq addq", "%bl,%eax"),
        ("AArch64", "LDADDALH LDRSB CASAL B.EQ", "W0,W1,[X2]"),
        ("ARM", "LDREXB ADDSEQ BNE", "R0,[R1]"),
        ("PPC", "lwzux addic. bne+ stwcx.", "r1,r2,r3"),
        ("RISCV", "amoadd.w.aqrl lr.d addiw", "x5,x6,(x7)"),
    ] {
        for mnemonic in mnemonics.split(' ') {
            for at in 1..=mnemonic.len() {
                let (start, end) = mnemonic.split_at(at);
                for damaged in [format!("{start}é"), format!("{start}é{end}")] {
                    let code = format!(" P0 ;\n {damaged} {operands} ;");
                    let parsed =
                        Test::parse(&format!("{notation} t\n{{ }}\n{code}\nexists (true)"));
                    assert_eq!(
                        parsed.err().and_then(|error| error.line()),
                        Some(4),
                        "{damaged}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_tagged_address_is_refused_by_name() {
    let text = "AArch64 t\n{ 0:X0=x:red; }\nP0;\nLDR W1,[X0];\nexists (0:X1=0)";
    let ran = Folder::bare().with("t.litmus", text).run("run t.litmus");
    assert!(
        ran.err.contains("memory tags are not supported"),
        "{}",
        ran.err
    );
    assert!(ran.err.contains("t.litmus:2:10"), "{}", ran.err);
}

#[test]
fn a_dangling_link_in_a_folder_is_reported_with_its_cause() {
    let ran = Folder::bare().shell("mkdir d; ln -s gone d/t.litmus; liftmus run d", "");
    assert!(
        ran.err.starts_with("error: d/t.litmus: No such file"),
        "{}",
        ran.err
    );
}
