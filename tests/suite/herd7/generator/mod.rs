//! Generates the same litmus tests on every run. Each is a random communication cycle, translated
//! into the instructions of one architecture or into C.
//!
//! Any change to what this module draws or prints calls for new recordings of herd7's answers.

mod aarch64;
mod arm;
mod assembly;
mod c;
mod cycle;
mod ppc;
mod random;
mod riscv;
mod x86;
mod x86_64;

use std::collections::BTreeSet;

use cycle::{Cycle, Features};
use random::Random;

const TESTS_PER_NOTATION: usize = 300;

/// An architecture, or C. Each variant's number seeds its tests.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    X86 = 1,
    X86_64 = 2,
    AArch64 = 3,
    Arm = 4,
    Ppc = 5,
    RiscV = 6,
    C = 7,
}

impl Notation {
    pub const ALL: [Notation; 7] = [
        Notation::X86,
        Notation::X86_64,
        Notation::AArch64,
        Notation::Arm,
        Notation::Ppc,
        Notation::RiscV,
        Notation::C,
    ];

    /// Returns the word with which a test in this notation starts.
    pub fn keyword(self) -> &'static str {
        match self {
            Notation::X86 => "X86",
            Notation::X86_64 => "X86_64",
            Notation::AArch64 => "AArch64",
            Notation::Arm => "ARM",
            Notation::Ppc => "PPC",
            Notation::RiscV => "RISCV",
            Notation::C => "C",
        }
    }

    fn features(self) -> &'static Features {
        match self {
            Notation::X86 => &x86::FEATURES,
            Notation::X86_64 => &x86_64::FEATURES,
            Notation::AArch64 => &aarch64::FEATURES,
            Notation::Arm => &arm::FEATURES,
            Notation::Ppc => &ppc::FEATURES,
            Notation::RiscV => &riscv::FEATURES,
            Notation::C => &c::FEATURES,
        }
    }

    /// Translates a cycle into the text of a test, without its first line.
    fn test_body(self, cycle: &Cycle, random: &mut Random) -> String {
        let translate = match self {
            Notation::X86 => x86::translate,
            Notation::X86_64 => x86_64::translate,
            Notation::AArch64 => aarch64::translate,
            Notation::Arm => arm::translate,
            Notation::Ppc => ppc::translate,
            Notation::RiscV => riscv::translate,
            Notation::C => return c::test_body(cycle, random),
        };
        assembly::test_body(cycle, random, translate)
    }
}

/// One generated litmus test.
pub struct GeneratedTest {
    pub name: String,
    pub text: String,
    /// Whether the test accesses one location with different sizes.
    pub is_mixed: bool,
}

impl GeneratedTest {
    /// Returns the 32-bit FNV-1a hash of the test's text.
    pub fn checksum(&self) -> u32 {
        self.text.bytes().fold(0x811c_9dc5, |hash, byte| {
            (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
        })
    }
}

/// Returns the tests of a notation, no two of which have the same code.
pub fn generate(notation: Notation) -> Vec<GeneratedTest> {
    let keyword = notation.keyword();
    let mut random = Random::new(notation as u64);
    let mut bodies = BTreeSet::new();
    let mut tests = Vec::new();
    while tests.len() < TESTS_PER_NOTATION {
        let Some(cycle) = Cycle::draw(notation.features(), &mut random) else {
            continue;
        };
        let body = notation.test_body(&cycle, &mut random);
        if bodies.insert(body.clone()) {
            let name = format!("{}-{:03}", keyword.to_lowercase(), tests.len());
            tests.push(GeneratedTest {
                text: format!("{keyword} {name}\n{body}"),
                name,
                is_mixed: cycle.is_mixed,
            });
        }
    }
    tests
}
