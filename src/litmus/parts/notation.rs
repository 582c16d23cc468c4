//! The notations that a test can be written in, each named by the first word of the test.

use crate::base::error::Diagnostic;
use crate::base::source::Span;
use crate::base::syntax::closest_spelling;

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
    C,
    Lisa,
}

impl Notation {
    const ALL: [Notation; 10] = [
        Self::X86,
        Self::X86_64,
        Self::AArch64,
        Self::Ppc,
        Self::Arm,
        Self::Riscv,
        Self::Exec,
        Self::Tm,
        Self::C,
        Self::Lisa,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::X86 => "X86",
            Self::X86_64 => "X86_64",
            Self::AArch64 => "AArch64",
            Self::Ppc => "PPC",
            Self::Arm => "ARM",
            Self::Riscv => "RISCV",
            Self::Exec => "EXEC",
            Self::Tm => "TM",
            Self::C => "C",
            Self::Lisa => "LISA",
        }
    }

    pub(crate) fn is_c_or_lisa(self) -> bool {
        matches!(self, Notation::C | Notation::Lisa)
    }

    /// Returns whether the notation is the assembly language of a processor architecture.
    pub fn is_hardware(self) -> bool {
        !matches!(self, Self::Exec | Self::Tm | Self::C | Self::Lisa)
    }

    /// Returns whether the notation is one of liftmus's own, `EXEC` or `TM`, and not one of herd's.
    pub fn is_liftmus_notation(self) -> bool {
        matches!(self, Self::Exec | Self::Tm)
    }

    pub fn is_x86(self) -> bool {
        matches!(self, Self::X86 | Self::X86_64)
    }

    pub fn from_name(word: &str) -> Option<Notation> {
        let word = if word.eq_ignore_ascii_case("Bell") {
            "LISA"
        } else {
            word
        };
        Self::ALL
            .into_iter()
            .find(|notation| notation.name().eq_ignore_ascii_case(word))
    }
}

pub(super) fn unknown_notation_error(word: &str, span: Span) -> Diagnostic {
    const UNSUPPORTED_NOTATIONS: [&str; 9] = [
        "CPP", "MIPS", "BPF", "Java", "ASL", "OpenCL", "PTX", "GPU_PTX", "Vulkan",
    ];
    let names = Notation::ALL.map(Notation::name);
    if word.eq_ignore_ascii_case("history") {
        Diagnostic::unsupported(span, "this is a history, not a litmus test")
            .help("judge it with `liftmus history`")
    } else if UNSUPPORTED_NOTATIONS
        .iter()
        .any(|other| other.eq_ignore_ascii_case(word))
    {
        Diagnostic::unsupported(span, format!("{word} litmus tests are not supported"))
            .help(format!("the notations are {}", names.join(", ")))
    } else {
        let message = format!(
            "`{word}` is not a notation: expected one of {}",
            names.join(", ")
        );
        Diagnostic::syntax(span, message).suggest(closest_spelling(word, names))
    }
}
