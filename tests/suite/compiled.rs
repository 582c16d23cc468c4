//! Tests the assembly that compilers and kernels emit: labels, stacks, less common instructions and
//! unusual sizes.

use liftmus::{Model, Options, Test, Verdict, run};

use crate::support::run_on_both_engines;

/// Builds an assembly test from `threads`, whose instructions are separated by a slash between
/// spaces.
fn test_text(notation: &str, initial: &str, threads: &[&str], condition: &str) -> String {
    let columns: Vec<Vec<&str>> = threads
        .iter()
        .map(|code| code.split(" / ").collect())
        .collect();
    let headings: Vec<String> = (0..threads.len())
        .map(|number| format!("P{number}"))
        .collect();
    let row = |index| {
        let cells: Vec<&str> = columns
            .iter()
            .map(|column| *column.get(index).unwrap_or(&""))
            .collect();
        cells.join(" | ") + " ;\n"
    };
    let rows: String = (0..columns.iter().map(Vec::len).max().unwrap())
        .map(row)
        .collect();
    format!(
        "{notation} t\n{{ {initial} }}\n{} ;\n{rows}{condition}",
        headings.join(" | ")
    )
}

fn model_of(notation: &str) -> Model {
    let names = [
        ("X86_64", "tso"),
        ("X86", "tso"),
        ("AArch64", "armv8"),
        ("ARM", "armv7"),
        ("PPC", "ppc"),
        ("RISCV", "riscv"),
    ];
    Model::builtin(
        names
            .into_iter()
            .find(|&(own, _)| own == notation)
            .unwrap()
            .1,
    )
    .unwrap()
}

/// Checks cases that each consist of an initial state, one thread's code, and a proposition that
/// must always hold at the end.
fn check_final_states(notation: &str, cases: &[[&str; 3]]) {
    for [initial, code, result] in cases {
        let text = test_text(
            notation,
            initial,
            &[code],
            &format!("forall ({})", result.replace(", ", r" /\ ")),
        );
        let outcome = run_on_both_engines(&text, &model_of(notation), &Options::new());
        assert!(
            outcome.verdict() == Verdict::Allowed && outcome.holds() == Some(true),
            "{text}"
        );
    }
}

fn allows(notation: &str, initial: &str, threads: &[&str], outcome: &str) -> bool {
    let text = test_text(
        notation,
        initial,
        threads,
        &format!("exists ({})", outcome.replace(", ", r" /\ ")),
    );
    run_on_both_engines(&text, &model_of(notation), &Options::new()).verdict() == Verdict::Allowed
}

#[test]
#[rustfmt::skip]
fn x86_instructions() {
    check_final_states("X86_64", &[
        ["", "1: incl %eax / cmpl $2,%eax / jne 1b / jmp 1f / incl %eax / 1: .p2align 4,,10", "0:rax=2"],
        ["0:rbx=7", "endbr64 / pushq %rbx / movq %rsp,%rbp / pushq $3 / popq %rax / leave / rep; nop / nopl 0(%rax)", "0:rax=3, 0:rbp=7"],
        ["uint32_t a[2]; 0:rax=33", "lock btsl %eax,(a) / setc %bl / lock btrl $1,a+4(%rip) / setc %cl / btcl $2,(a)", "a[0]=4, a[1]=0, 0:rbx=0, 0:rcx=1"],
        ["uint64_t a[2]={1,2}; 0:rax=1; 0:rdx=2; 0:rbx=3; 0:rcx=4", "lock cmpxchg16b (a) / sete %sil / cmpxchg16b (a)", "a[0]=3, a[1]=4, 0:rsi=1, 0:rax=3, 0:rdx=4"],
        ["0:rbx=4", "lock cmpxchgl (x),%ebx", "x=4"],
    ]);
    check_final_states("X86", &[["uint64_t x=0x200000001", "LOCK CMPXCHG8B [x] / PUSH EDX / POP ESI", "0:EAX=1, 0:ESI=2"]]);
}

#[test]
#[rustfmt::skip]
fn arm_instructions() {
    check_final_states("AArch64", &[
        ["x=5", "BTI c / ADRP X1,x / LDLAR W0,[X1,#:lo12:x] / STP X0,X30,[SP,#-16]! / LDR X2,[SP],#16", "0:X2=5"],
        ["uint64_t 0:X0=-1", "ADDS X1,X0,#1 / ADC X2,XZR,XZR / MRS X3,NZCV / MSR NZCV,XZR / SBCS W4,WZR,WZR", "0:X2=1, 0:X3=0x60000000, 0:X4=-1"],
        ["uint64_t a[2]={1,2}; 0:X2=a; 0:X0=3; 0:X1=4", "SWPPAL X0,X1,[X2] / LDSETP X0,X1,[X2]", "a[0]=3, a[1]=6, 0:X0=3, 0:X1=4"],
    ]);
    check_final_states("ARM", &[
        ["0:R4=9", "PUSH {R4,LR} / MOV R4,#1 / STR R4,[SP,#-4]! / LDR R5,[SP],#4 / POP {R4,PC} / MOV R4,#2", "0:R4=9, 0:R5=1"],
        ["uint8_t b=0xfe", "MOVW R0,#:lower16:b / MOVT R0,#:upper16:b / 1: LDAEXB R1,[R0] / ADD R1,R1,#1 / STLEXB R2,R1,[R0] / CMP R2,#0 / BNE 1b / LDRSB R3,[R0]", "b=255, 0:R3=-1"],
        ["uint64_t d=0x1ffffffff; 0:R0=d", "1: LDREXD R2,R3,[R0] / ADDS R2,R2,#1 / ADC R3,R3,#0 / STREXD R1,R2,R3,[R0] / TEQ R1,#0 / BNE 1b", "d=0x200000000"],
        ["0:R0=0x1f0", "CMP R0,#0 / ITE EQ / MOVEQ R1,#1 / MOVNE.W R1,#2 / UBFX R2,R0,#4,#3 / CLZ R3,R0 / BFC R0,#5,#2", "0:R1=2, 0:R2=7, 0:R3=23, 0:R0=0x190"],
    ]);
}

#[test]
#[rustfmt::skip]
fn power_instructions() {
    check_final_states("PPC", &[
        ["x=6", "addis 3,2,x@toc@ha / lwz 4,x@toc@l(3) / stw 4,-16(1) / lwz 5,-16(1) / cmpw 4,4 / bne- 0,$+4 / isel 6,5,3,2", "0:r6=6"],
        ["0:r3=0x1234", "cntlzw 4,3 / rlwinm 5,3,28,0xff / rotlwi 6,3,20 / rldicr 7,3,4,55 / extrwi 8,3,4,20", "0:r4=19, 0:r5=0x23, 0:r6=0x23400001, 0:r7=0x12300, 0:r8=2"],
        ["0:r3=5; 0:r7=-3", "addic 4,3,-1 / subfe 5,4,3 / srawi 6,7,1 / addze 6,6", "0:r5=1, 0:r6=-1"],
        ["0:r3=3", "mtctr 3 / 1: addi 4,4,2 / bdnz 1b / cmpwi 7,4,6 / crnot 2,30 / bnelr / li 4,0", "0:r4=6"],
        ["uint64_t a[2]={1,2}; 0:r3=a", "1: lqarx 4,0,3 / addi 5,5,6 / stqcx. 4,0,3 / bne- 1b", "a[0]=7, a[1]=2"],
    ]);
    let commits = |code: &str| {
        allows("PPC", "0:r2=x; 0:r3=1", &[&format!("tbegin. / beq 1f / stw r3,0(r2) / {code} / tend. / 1:")], "x=1")
    };
    assert!(commits("tabortwci. 4,r3,0") && !commits("tabortwci. 24,r3,0") && !commits("tabortdc. 31,r0,r0"));
    assert!(commits("tcheck 0 / bgt 2f / tabort. r3 / 2:"));
    assert!(!commits("tsuspend. / tcheck 0 / blt 2f / tabort. r3 / 2: tresume."));
}

#[test]
#[rustfmt::skip]
fn riscv_instructions() {
    check_final_states("RISCV", &[
        ["x=4", "lui a0,%hi(x) / lw a1,%lo(x)(a0) / 1: auipc a2,%pcrel_hi(x) / lw a3,%pcrel_lo(1b)(a2) / pause", "0:a1=4, 0:a3=4"],
        ["", "jal f / j 1f / f: addi sp,sp,-16 / sd ra,8(sp) / li a0,3 / ret / 1: addi a0,a0,1", "0:a0=4"],
        ["x=4; 0:a0=x; 0:a2=9", "amocas.w a1,a2,(a0) / lw a3,(a0) / amocas.w.aqrl a1,a2,(a0)", "0:a3=4, 0:a1=4, x=9"],
    ]);
    let swap = "amocas.w a1,a2,(a0)";
    assert!(!allows("RISCV", "0:a0=x; 1:a0=x; 0:a2=1; 1:a2=2", &[swap, swap], "0:a1=0, 1:a1=0"));
}

#[test]
fn a_register_that_tests_use_for_other_things_gets_no_stack() {
    check_final_states("PPC", &[["x=3; 0:r2=x", "lwzx r3,r1,r2", "0:r3=3, 0:r1=0"]]);
    check_final_states(
        "RISCV",
        &[[
            "int64_t *p=x; x=3; 0:x5=p",
            "mv x6,x2 / ld x2,0(x5) / lw x7,0(x2)",
            "0:x6=0, 0:x7=3",
        ]],
    );
}

#[test]
fn a_non_temporal_store_needs_a_fence() {
    let is_stale = |between: &str| {
        let writer = format!("movnti %eax,(x) / {between} / movl %eax,(y)");
        allows(
            "X86_64",
            "0:rax=1",
            &[&writer, "movl (y),%eax / movl (x),%ebx"],
            "1:rax=1, 1:rbx=0",
        )
    };
    assert!(is_stale("nop") && !is_stale("sfence") && !is_stale("lock orq $0,(%rsp)"));
}

#[test]
fn an_aligned_access_is_not_torn_and_a_misaligned_one_may_be() {
    let initial = |base, value| format!("uint8_t a[8]; 0:{base}=a; 1:{base}=a; 0:{value}=0x101");
    for (offset, is_torn) in [(2, false), (1, true)] {
        for (notation, initial, writer, reader, seen) in [
            (
                "AArch64",
                initial("X1", "X0"),
                "STRH W0,[X1,#N] / LDRB W3,[X1,#2]",
                "LDRH W2,[X1,#N]",
                "1:X2=1",
            ),
            (
                "PPC",
                initial("r2", "r3"),
                "sth r3,N(r2) / lbz r5,2(r2)",
                "lhz r4,N(r2)",
                "1:r4=1",
            ),
            (
                "RISCV",
                initial("x5", "x6"),
                "sh x6,N(x5) / lbu x8,2(x5)",
                "lhu x7,N(x5)",
                "1:x7=1",
            ),
        ] {
            let [writer, reader] =
                [writer, reader].map(|code| code.replace('N', &offset.to_string()));
            assert_eq!(
                allows(notation, &initial, &[&writer, &reader], seen),
                is_torn,
                "{writer}"
            );
        }
    }
}

#[test]
fn an_access_that_cannot_be_made_says_what_would_help() {
    for (code, help) in [
        ("LDR W0,[X1,#12]", "`int32_t x[4]`"),
        ("LDXRH W0,[X2]", "only a plain access"),
    ] {
        let text = test_text(
            "AArch64",
            "0:X1=x",
            &[&format!("ADD X2,X1,#1 / {code}")],
            "exists (x=0)",
        );
        let error = run(
            &Test::parse(&text).unwrap(),
            &model_of("AArch64"),
            &Options::new(),
        )
        .unwrap_err();
        assert!(
            error.line() == Some(5) && error.render().contains(help),
            "{}",
            error.render()
        );
    }
}

#[test]
fn a_symbol_may_have_an_offset() {
    let initial = "int x[2] = {1,2};";
    check_final_states(
        "AArch64",
        &[[initial, "adrp x0,x+4 / ldr w1,[x0,#:lo12:x+4]", "0:X1=2"]],
    );
    check_final_states(
        "RISCV",
        &[[initial, "lui a0,%hi(x+4) / lw a1,%lo(x+4)(a0)", "0:a1=2"]],
    );
    check_final_states(
        "PPC",
        &[[initial, "lis 3,x+4@ha / lwz 4,x+4@l(3)", "0:r4=2"]],
    );
}

#[test]
fn what_only_a_linker_could_resolve_is_named() {
    let parsed = |code| Test::parse(&test_text("AArch64", "x=1;", &[code], "exists (0:X0=1)"));
    for (code, cause) in [
        ("adrp x0, :got:x", "global offset table"),
        (".set .LANCHOR0,x", "`.set`"),
    ] {
        assert!(
            parsed(code).unwrap_err().message().contains(cause),
            "{code}"
        );
    }
    let anchored = parsed("adrp x0, .LANCHOR0 / ldr w0,[x0,#:lo12:.LANCHOR0]").unwrap();
    let outcome = run(&anchored, &model_of("AArch64"), &Options::new()).unwrap();
    assert!(
        outcome
            .warnings()
            .any(|warning| warning.contains("`.LANCHOR0`"))
    );
}
