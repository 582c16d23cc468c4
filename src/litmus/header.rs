//! What every notation starts with: its name, the test's name, a description, and info, `kinds` and
//! `expect` lines.

use nom::bytes::complete::{take_till, take_till1};

use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::syntax::{Comments, Cursor, closest, comment_length};
use crate::execution::Kind;
use crate::program::Program;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    X86,
    X86_64,
    AArch64,
    Ppc,
    Arm,
    Riscv,
    Exec,
    Tm,
}

impl Notation {
    const ALL: [Notation; 8] = [
        Self::X86,
        Self::X86_64,
        Self::AArch64,
        Self::Ppc,
        Self::Arm,
        Self::Riscv,
        Self::Exec,
        Self::Tm,
    ];

    pub fn name(self) -> &'static str {
        [
            "X86", "X86_64", "AArch64", "PPC", "ARM", "RISCV", "EXEC", "TM",
        ][self as usize]
    }

    pub fn named(word: &str) -> Option<Notation> {
        Self::ALL
            .into_iter()
            .find(|notation| notation.name().eq_ignore_ascii_case(word))
    }
}

/// `expect tso=allowed`.
#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    pub model: String,
    pub allowed: bool,
}

pub(super) struct Header {
    pub notation: Notation,
    pub name: String,
    /// Where the rest of the test starts.
    pub end: usize,
    pub expectations: Vec<Expectation>,
    kinds: Vec<(String, Span, Kind)>,
}

/// The name that an unnamed transaction gets: `T3`, then `T3_2`, and so on.
pub(crate) fn transaction_name(thread: u32, earlier: usize) -> String {
    if earlier == 0 {
        format!("T{thread}")
    } else {
        format!("T{thread}_{}", earlier + 1)
    }
}

fn skip_comments(input: &mut Cursor) {
    loop {
        match input.rest() {
            rest if rest.starts_with("//") => _ = input.rest_of_line(),
            rest if rest.starts_with("(*") => match comment_length(rest, Comments::Program) {
                Some(length) => input.advance(length),
                None => return,
            },
            _ => return,
        }
    }
}

pub(super) fn parse(text: &str) -> Parsed<Header> {
    let input = &mut Cursor::new(text);
    skip_comments(input);
    let (word, span) = input.expect_name("the name of a notation, such as AArch64 or EXEC")?;
    let notation = Notation::named(word).ok_or_else(|| unknown_notation(word, span))?;
    let on_first_line = !text[span.end as usize..input.offset()].contains('\n');
    let name = input
        .take(take_till1(|c: char| {
            c.is_whitespace() || c == '"' || c == '{'
        }))
        .filter(|_| on_first_line);
    let name = name.ok_or_else(|| {
        Diagnostic::syntax(
            span,
            format!("expected the name of the test after `{word}`"),
        )
    })?;
    let name = name.strip_suffix(".litmus").unwrap_or(name).into();
    let mut header = Header {
        notation,
        name,
        end: 0,
        expectations: Vec::new(),
        kinds: Vec::new(),
    };
    loop {
        skip_comments(input);
        if input.quoted().is_some() || header.directive(input)? {
            continue;
        }
        let mut ahead = *input;
        let key = ahead.name().filter(|_| ahead.eat("="));
        if key.is_some_and(|key| key.eq_ignore_ascii_case("variant")) {
            check_variants(text, ahead.rest_of_line())?;
        }
        // Like herd, a hardware test ignores whatever else stands before its initial state.
        let is_hardware = !matches!(notation, Notation::Exec | Notation::Tm);
        if key.is_some() {
            input.rest_of_line();
        } else if is_hardware && !input.at_end() && !input.sees("{") && !input.sees_keyword("P0") {
            input.take(take_till(|c| c == '\n' || c == '{'));
        } else {
            header.end = input.offset();
            return Ok(header);
        }
    }
}

fn unknown_notation(word: &str, span: Span) -> Diagnostic {
    const OTHERS: [&str; 12] = [
        "C", "CPP", "LISA", "Bell", "MIPS", "BPF", "Java", "ASL", "OpenCL", "PTX", "GPU_PTX",
        "Vulkan",
    ];
    let names = Notation::ALL.map(Notation::name);
    if word.eq_ignore_ascii_case("history") {
        Diagnostic::unsupported(span, "this is a history, not a litmus test")
            .help("judge it with `liftmus history`")
    } else if OTHERS.iter().any(|other| other.eq_ignore_ascii_case(word)) {
        Diagnostic::unsupported(span, format!("{word} litmus tests are not supported"))
            .help(format!("the notations are {}", names.join(", ")))
    } else {
        Diagnostic::syntax(
            span,
            format!(
                "`{word}` is not a notation: expected one of {}",
                names.join(", ")
            ),
        )
        .suggest(closest(word, names))
    }
}

/// The refusal of one of herd's variants that changes what instructions do. Any other name is for
/// models to test.
pub(crate) fn unsupported_variant(variant: &str) -> Option<String> {
    let feature = match variant
        .to_ascii_lowercase()
        .split(':')
        .next()
        .unwrap_or_default()
    {
        "vmsa" | "kvm" | "pte2" => "page tables",
        "neon" | "sve" | "sme" => "vectors",
        "memtag" | "mte" | "sync" | "async" | "asymm" => "memory tags",
        "self" | "ifetch" => "self-modifying code",
        "morello" | "pac" => "capabilities and signed pointers",
        "fatal" | "handled" | "faulttonext" | "precise" | "imprecise" | "nv2" => "exceptions",
        "asl"
        | "telechat"
        | "success"
        | "deps"
        | "instr"
        | "specialx0"
        | "splittedrmw"
        | "acqrelasfence"
        | "fullscdepend"
        | "switchdepscwrite"
        | "switchdepscresult"
        | "lrscdiffok"
        | "notweakpredicated"
        | "constrainedunpredictable"
        | "cutoff"
        | "unaligned"
        | "dontcheckmixed"
        | "mixed-unaligned"
        | "no-rmw"
        | "normw"
        | "strict" => "other semantics of instructions",
        _ => return None,
    };
    Some(format!(
        "the variant `{variant}` ({feature}) is not supported"
    ))
}

/// A model is loaded once for all tests, so a test cannot choose the model's variants either.
fn check_variants(text: &str, line: Span) -> Parsed<()> {
    let mut variants = text[line.range()]
        .split([',', ' ', '\t'])
        .filter(|word| !word.is_empty());
    let Some(variant) = variants.find(|variant| !variant.eq_ignore_ascii_case("mixed")) else {
        return Ok(());
    };
    let message = unsupported_variant(variant).unwrap_or_else(|| {
        format!("a test cannot select the variant `{variant}`: give it with --variant")
    });
    Err(Diagnostic::unsupported(line, message))
}

impl Header {
    /// Takes a `kinds` or `expect` line, if one is next.
    pub fn directive(&mut self, input: &mut Cursor) -> Parsed<bool> {
        let mut ahead = *input;
        let is_kinds = ahead.keyword("kinds");
        if !(is_kinds || ahead.keyword("expect")) || ahead.sees("=") || ahead.sees(":") {
            return Ok(false);
        }
        *input = ahead;
        let mut pairs = 0;
        while let Some(name) = ahead.name_with("-.").filter(|_| ahead.eat("=")) {
            let span = Span::new(input.offset(), input.offset() + name.len());
            let (value, value_span) = ahead.expect_name(if is_kinds {
                "a kind"
            } else {
                "`allowed` or `forbidden`"
            })?;
            if is_kinds {
                let kind = value.parse().map_err(|error: crate::Error| {
                    Diagnostic::syntax(value_span, error.message())
                })?;
                self.kinds.push((name.into(), span, kind));
            } else {
                let allowed = ["forbidden", "allowed"]
                    .iter()
                    .position(|verdict| verdict.eq_ignore_ascii_case(value));
                let allowed = allowed.ok_or_else(|| {
                    Diagnostic::syntax(value_span, "expected `allowed` or `forbidden`")
                })? == 1;
                self.expectations.push(Expectation {
                    model: name.into(),
                    allowed,
                });
            }
            let ends_line = input.rest()
                [value_span.end as usize - input.offset()..ahead.offset() - input.offset()]
                .contains('\n');
            ahead.eat(",");
            (*input, pairs) = (ahead, pairs + 1);
            if ends_line {
                break;
            }
        }
        if pairs == 0 {
            Err(input.expected(if is_kinds {
                "`NAME=KIND`"
            } else {
                "`MODEL=VERDICT`"
            }))
        } else {
            Ok(true)
        }
    }

    pub fn declare_kinds(&self, program: &mut Program) -> Parsed<()> {
        for (name, span, kind) in &self.kinds {
            check_transaction(
                program.transactions.iter().map(|tx| tx.name.as_str()),
                name,
                *span,
            )?;
            for tx in program
                .transactions
                .iter_mut()
                .filter(|tx| tx.name == *name)
            {
                tx.kind = Some(*kind);
            }
        }
        Ok(())
    }
}

pub(super) fn check_transaction<'a>(
    known: impl Iterator<Item = &'a str>,
    name: &str,
    span: Span,
) -> Parsed<()> {
    let known: Vec<&str> = known.collect();
    if known.contains(&name) {
        return Ok(());
    }
    let help = if known.is_empty() {
        "this test has no transactions".into()
    } else {
        format!("this test has {}", known.join(", "))
    };
    Err(Diagnostic::invalid(span, format!("there is no transaction named `{name}`")).help(help))
}
