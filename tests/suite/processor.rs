//! Tests x86 arithmetic and flags against the processor that runs the tests, if that processor is
//! an x86-64.
#![cfg(target_arch = "x86_64")]

use std::arch::asm;

use liftmus::{Engine, Model, Options};

use crate::support::states;

/// The values of `rax`, `rcx` and `rdx`. An instruction's destination is `rax`.
type Registers = [u64; 3];

/// An instruction's text, the flags that it defines, and a function that runs it natively with a
/// given carry flag.
struct Instruction(
    &'static str,
    &'static str,
    fn(Registers, bool) -> (Registers, u64),
);

macro_rules! instructions {
    ($($flags:literal: $($text:literal),+;)+) => {
        [$($(Instruction($text, $flags, |[mut a, mut c, mut d], carry| {
            let flags: u64;
            // SAFETY: The assembly changes only the declared registers and the flags, and pops what
            // it pushes.
            unsafe {
                asm!(
                    "xorl %r9d,%r9d", "negq %r8", $text, "pushfq", "popq %r8",
                    inout("rax") a, inout("rcx") c, inout("rdx") d, inout("r8") u64::from(carry) => flags, out("r9") _,
                    options(att_syntax),
                );
            }
            ([a, c, d], flags)
        })),+),+]
    };
}

/// The x86 flags to compare, each with its letter, its bit in RFLAGS and the register that receives
/// it.
const FLAGS: [(char, u32, &str); 4] = [
    ('c', 0, "r10"),
    ('z', 6, "r11"),
    ('s', 7, "r12"),
    ('o', 11, "r13"),
];

const VALUES: [u64; 9] = [
    0,
    1,
    0x11,
    0x7f,
    0x8000,
    0xffff_ffff,
    0x1_8000_0021,
    1 << 63,
    u64::MAX,
];

#[test]
fn results_and_flags_are_those_of_this_processor() {
    #[rustfmt::skip]
    let all = instructions! {
        "czso": "addq %rcx,%rax", "addb %cl,%ah", "subl %ecx,%eax", "cmpw %cx,%ax", "negl %eax", "incb %al", "decq %rax",
            "adcq %rcx,%rax", "adcl %ecx,%eax", "adcb %cl,%al", "sbbq %rcx,%rax", "sbbl %eax,%eax", "sbbw %cx,%ax",
            "andl %ecx,%eax", "orw %cx,%ax", "xorq %rcx,%rax", "testb %cl,%al", "notl %eax",
            "xaddl %ecx,%eax", "cmpxchgl %edx,%ecx", "cmpxchgb %dl,%cl",
            "shlq %rax", "shrl %eax", "sarw %ax", "rolb %al", "rorq %rax",
            "cmovcl %ecx,%eax", "cmovneq %rcx,%rax", "cmovbew %cx,%ax", "cmovll %ecx,%eax",
            "cltq", "cltd", "cqto", "cwtl", "stc", "clc", "leal 3(,%rcx,4),%eax", "movsbq %cl,%rax";
        "czs": "shlq %cl,%rax", "shrl %cl,%eax", "sarl %cl,%eax", "roll %cl,%eax", "rorw %cl,%ax", "rolb %cl,%al";
        "co": "imull %ecx,%eax", "imulq %rcx,%rax", "imull $-3,%ecx,%eax";
        "cz": "btl %ecx,%eax", "btsq %rcx,%rax", "btrw %cx,%ax", "btcl $33,%eax";
    };
    let model = Model::builtin("tso").unwrap();
    let options = Options::new().engine(Engine::Enum);
    for Instruction(text, defined, run) in all {
        let flags = || FLAGS.iter().filter(|(name, ..)| defined.contains(*name));
        let copies: String = flags()
            .map(|(name, _, register)| format!(" set{name} %{register}b ;\n"))
            .collect();
        for (a, c, carry) in itertools::iproduct!(VALUES, VALUES, [false, true]) {
            let ([ra, rc, rd], bits) = run([a, c, 0x55], carry);
            let wanted: String = flags()
                .map(|(_, bit, register)| format!(r" /\ 0:{register}={}", bits >> bit & 1))
                .collect();
            let test = format!(
                "X86_64 t\n{{ uint64_t 0:rax={a}; uint64_t 0:rcx={c}; uint64_t 0:rdx=0x55; 0:r8={}; }}\n P0 ;\n negq %r8 ;\n {text} ;\n{copies}\
                 exists (0:rax={ra} /\\ 0:rcx={rc} /\\ 0:rdx={rd}{wanted})",
                u8::from(carry)
            );
            let verdict = crate::support::outcome(&test, &model, &options).verdict();
            assert_eq!(
                verdict,
                liftmus::Verdict::Allowed,
                "{test}\n{:?}",
                states(&test, &model, &options)
            );
        }
    }
}
