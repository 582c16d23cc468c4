//! Tests what instructions compute, against values worked out from the vendors' manuals.

use liftmus::{Engine, Model, Options, Verdict};

use crate::support::{run_on_both_engines, states};

/// Returns the final states of assembly threads whose instructions are separated by `/`. Asserts
/// that both engines agree.
fn final_states(header: &str, threads: &[&str], observed: &str, model: &str) -> String {
    let columns: Vec<Vec<&str>> = threads
        .iter()
        .map(|thread| thread.split('/').collect())
        .collect();
    let mut text = format!(
        "{header}\n{} ;\n",
        (0..threads.len())
            .map(|t| format!("P{t}"))
            .collect::<Vec<_>>()
            .join("|")
    );
    for row in 0..columns.iter().map(Vec::len).max().unwrap() {
        text += &(columns
            .iter()
            .map(|column| *column.get(row).unwrap_or(&""))
            .collect::<Vec<_>>()
            .join("|")
            + " ;\n");
    }
    text += &format!("locations [{observed}]\nexists (true)\n");
    let [listed, solved] = [Engine::Enum, Engine::Z3].map(|e| {
        states(
            &text,
            &Model::builtin(model).unwrap(),
            &Options::new().engine(e),
        )
    });
    assert_eq!(listed, solved);
    listed.into_keys().collect::<Vec<_>>().join(" | ")
}

#[test]
fn arithmetic_wraps_at_the_width_of_its_register() {
    let code = "MOV W0,#-1/ADDS W1,W0,#2/CSET W2,CS/SXTW X3,W0/ADD X3,X3,#3";
    assert_eq!(
        final_states("AArch64 t\n{ }", &[code], "0:X1; 0:X2; 0:X3;", "armv8"),
        "0:X1=1; 0:X2=1; 0:X3=2;"
    );
}

#[test]
fn two_exchanges_cannot_each_read_the_other() {
    let threads = ["movl $1,%eax/xchgl %eax,(x)", "movl $2,%eax/xchgl %eax,(x)"];
    assert_eq!(
        final_states("X86_64 t\n{ }", &threads, "0:rax; 1:rax;", "tso"),
        "0:rax=0; 1:rax=1; | 0:rax=2; 1:rax=0;"
    );
}

#[test]
fn a_wide_access_is_single_copy_atomic() {
    let header = "AArch64 t\n{ uint16_t x; 0:X1=x; 1:X1=x; }";
    let store = "MOV W0,#0x101/STRH W0,[X1]";
    assert_eq!(
        final_states(header, &[store, "LDRH W0,[X1]"], "1:X0;", "armv8"),
        "1:X0=0; | 1:X0=257;"
    );
    assert_eq!(
        final_states(
            header,
            &["MOV W0,#1/STRB W0,[X1,#1]", "LDRH W0,[X1]"],
            "1:X0;",
            "armv8"
        ),
        "1:X0=0; | 1:X0=256;"
    );
}

#[test]
fn both_spellings_of_acquire_and_release() {
    for suffix in [".aq.rl", ".aqrl"] {
        let code = format!("li x5,2/amoadd.w{suffix} x6,x5,(x10)");
        assert_eq!(
            final_states("RISCV t\n{ 0:x10=x; x=3; }", &[&code], "0:x6; x;", "riscv"),
            "0:x6=3; [x]=5;"
        );
    }
}

#[test]
fn an_abort_restores_registers_and_memory_and_reports_its_cause() {
    // In x86's abort status, a conflict sets bits 1 and 2. XABORT sets bit 0, and puts its operand
    // at bit 24.
    let x86 = "xbegin Out/movl $1,%ebx/movl $1,(x)/xabort $2/xend/Out:";
    assert_eq!(
        final_states("X86_64 t\n{ }", &[x86], "0:rax; 0:rbx; x;", "tso-htm"),
        "0:rax=33554433; 0:rbx=0; [x]=0; | 0:rax=6; 0:rbx=0; [x]=0;"
    );
    // In Arm's abort status, a conflict sets bits 15 and 17. TCANCEL sets bit 16, and puts its
    // operand in the low bits.
    let arm = "TSTART X0/CBNZ X0,Out/MOV W2,#1/STR W2,[X1]/TCANCEL #5/Out:";
    let expected = "0:X0=163840; 0:X2=0; [x]=0; | 0:X0=65541; 0:X2=0; [x]=0;";
    assert_eq!(
        final_states(
            "AArch64 t\n{ 0:X1=x; }",
            &[arm],
            "0:X0; 0:X2; x;",
            "armv8-htm"
        ),
        expected
    );
}

#[test]
fn hardware_nesting_is_flat() {
    let code = "TSTART X0/CBNZ X0,Out/TSTART X0/TTEST X2/STR W2,[X1]/TCOMMIT/TTEST X3/TCOMMIT/Out:";
    assert_eq!(
        final_states("AArch64 t\n{ 0:X1=x; }", &[code], "0:X3; x;", "armv8-htm"),
        "0:X3=0; [x]=0; | 0:X3=1; [x]=2;"
    );
}

#[test]
fn a_suspended_store_survives_the_abort() {
    let code = "li r1,1/tbegin./beq Out/stw r1,0(r2)/tsuspend./stw r1,0(r3)/tresume./tend./Out:";
    let expected = "[x]=0; [y]=0; | [x]=0; [y]=1; | [x]=1; [y]=1;";
    assert_eq!(
        final_states("PPC t\n{ 0:r2=x; 0:r3=y; }", &[code], "x; y;", "ppc-htm"),
        expected
    );
}

/// Runs one thread, and returns the final values of the 64-bit registers in `observed`.
fn final_registers(notation: &str, code: &str, observed: &[&str]) -> String {
    let types: String = observed
        .iter()
        .map(|register| format!("int64_t 0:{register}; "))
        .collect();
    let listed: String = observed
        .iter()
        .map(|register| format!("0:{register}; "))
        .collect();
    let state = final_states(
        &format!("{notation} t\n{{ {types}}}"),
        &[code],
        &listed,
        "sc",
    );
    state
        .split_whitespace()
        .map(|item| item.split(['=', ';']).nth(1).unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn x86_instructions_whose_operands_overlap_or_overflow() {
    for (code, expected) in [
        ("movl $3,%eax/xaddl %eax,%eax", "6 0 0"),
        ("movl $0x102,%eax/xaddb %ah,%al", "515 0 0"),
        (
            "movl $3,%eax/movl $4,%ebx/cmpxchgl %ebx,%eax/sete %cl",
            "4 4 1",
        ),
        (
            "movq $0x100000005,%rbx/cmpxchgl %edx,%ebx/sete %cl",
            "5 4294967301 0",
        ),
        (
            "movq $-1,%rax/movq $0x8000000000000000,%rdx/imulq %rdx,%rax/seto %cl/movl $0,%eax",
            "0 0 1",
        ),
        (
            "movq $-1,%rax/movq $5,%rbx/imulq %rbx,%rax/seto %cl",
            "-5 5 0",
        ),
        (
            "movl $-1,%edx/leaq 1(%edx),%rax/leaq 1(%rdx),%rbx",
            "0 4294967296 0",
        ),
    ] {
        assert_eq!(
            final_registers("X86_64", code, &["rax", "rbx", "rcx"]),
            expected,
            "{code}"
        );
    }
}

#[test]
fn arm_takes_the_carry_from_a_shift() {
    for (code, carries) in [
        ("MOV R1,#1/MOVS R0,R1,LSR #1", ["1", "1"]),
        ("MOV R1,#2/LSRS R0,R1,#1", ["0", "0"]),
        ("MOV R1,#0x80000000/ANDS R0,R1,R1,LSL #1", ["1", "1"]),
        ("MOV R1,#0x80000000/MOV R3,#40/TST R1,R1,ASR R3", ["1", "1"]),
        ("MOV R1,#1/MOV R3,#32/RORS R0,R1,R3", ["0", "0"]),
        ("MOVS R0,#0x80000000", ["1", "1"]),
        ("MOV R1,#1/MOV R3,#0/MOVS R0,R1,LSL R3", ["0", "1"]),
        ("MOVS R0,#-1", ["0", "1"]),
    ] {
        let after = ["CMP R4,#1", "CMP R4,#0"]
            .map(|before| final_registers("ARM", &format!("{before}/{code}/MOVCS R2,#1"), &["R2"]));
        assert_eq!(after, carries, "{code}");
    }
}

#[test]
fn operands_are_read_as_they_are_encoded() {
    assert_eq!(
        final_registers(
            "PPC",
            "li r0,5/subis r3,r0,1/subis r4,r4,-32768",
            &["r3", "r4"]
        ),
        "-65536 -2147483648"
    );
    assert_eq!(
        final_registers("PPC", "ori r4,r4,0xffff/cmplwi r4,-1/mfcr r3", &["r3"]),
        "536870912"
    );
    let code = "MOV R0,#4/LDR R0,[R1],R0/SUB R2,R1,R2";
    assert_eq!(
        final_states(
            "ARM t\n{ x=9; 0:R1=x; 0:R2=x; }",
            &[code],
            "0:R0; 0:R2;",
            "sc"
        ),
        "0:R0=9; 0:R2=4;"
    );
}

#[test]
fn an_empty_transaction_is_a_fence_only_if_it_commits() {
    let x86 =
        |own: &str, other: &str| format!("movl $1,({own})/xbegin L/xend/L:/movl ({other}),%ebx");
    let power = "li r1,1/stw r1,0(r2)/tbegin./beq L/tend./L:/lwz r4,0(r3)";
    let arm = "MOV W1,#1/STR W1,[X2]/TSTART X0/CBNZ X0,L/TCOMMIT/L:/LDR W4,[X3]";
    for (header, threads, read, model) in [
        (
            "X86_64 t\n{ }",
            [&*x86("x", "y"), &*x86("y", "x")],
            "rbx",
            "tso",
        ),
        (
            "PPC t\n{ 0:r2=x; 0:r3=y; 1:r2=y; 1:r3=x; }",
            [power; 2],
            "r4",
            "ppc",
        ),
        (
            "AArch64 t\n{ 0:X2=x; 0:X3=y; 1:X2=y; 1:X3=x; }",
            [arm; 2],
            "X4",
            "armv8",
        ),
    ] {
        let observed = format!("0:{read}; 1:{read}; committed(T0); committed(T1);");
        let buffered = |commits: u8| {
            format!("0:{read}=0; 1:{read}=0; committed(T0)=1; committed(T1)={commits};")
        };
        let on_hardware = final_states(header, &threads, &observed, &format!("{model}-htm"));
        assert!(
            on_hardware.contains(&buffered(0)) && !on_hardware.contains(&buffered(1)),
            "{model}"
        );
        assert!(
            final_states(header, &threads, &observed, model).contains(&buffered(1)),
            "{model}"
        );
    }
    let tso_htm = Model::builtin("tso-htm").unwrap();
    for text in [
        "EXEC t\nThread 1: Wx1 < > Ry0\nThread 2: Wy1 < < Wz1 abort> > Rx0",
        "TM t\nP0 { *x = 1; atomic A { if (r) { *z = 1; } } r = *y; } P1 { *y = 1; fence; r = *x; }
         exists (committed(A) /\\ 0:r=0 /\\ 1:r=0)",
    ] {
        assert_eq!(
            run_on_both_engines(text, &tso_htm, &Options::new()).verdict(),
            Verdict::Forbidden,
            "{text}"
        );
    }
}

#[test]
fn pause_and_dsb_abort_a_transaction() {
    let x86 = "pause/xbegin Out/movl $1,(x)/pause/xend/Out:";
    assert_eq!(
        final_states("X86_64 t\n{ }", &[x86], "0:rax; x;", "tso-htm"),
        "0:rax=0; [x]=0; | 0:rax=6; [x]=0;"
    );
    let arm = |barrier: &str| {
        let code = format!("DSB SY/TSTART X0/CBNZ X0,Out/{barrier}/TCOMMIT/Out:");
        final_states("AArch64 t\n{ }", &[&code], "0:X0;", "armv8-htm")
    };
    assert_eq!(
        [arm("DSB ISH"), arm("DMB ISH")],
        ["0:X0=163840; | 0:X0=524288;", "0:X0=0; | 0:X0=163840;"]
    );
}

/// Returns the final states of a Power transaction that runs `before`, then `suspended` while
/// suspended, then `after`, beside the thread `other`. In the transaction r1 is 1, and r2 to r4
/// point to x, y and z.
fn states_with_suspension(
    [before, suspended, after]: [&str; 3],
    other: &str,
    observed: &str,
) -> String {
    let code = format!(
        "li r1,1/tbegin./beq Out/{before}/tsuspend./{suspended}/tresume./{after}/tend./Out:"
    );
    let header = "PPC t\n{ z=7; 0:r2=x; 0:r3=y; 0:r4=z; 1:r2=x; 1:r3=y; 1:r4=z; }";
    final_states(
        header,
        &[&code, other],
        &format!("{observed} committed(T0);"),
        "ppc-htm",
    )
}

#[test]
fn a_transaction_can_commit_around_its_suspended_accesses() {
    for parts in [
        ["stw r1,0(r2)", "stw r1,0(r3)", "stw r1,0(r4)"],
        ["stw r1,0(r2)", "sync/stw r1,0(r3)/sync", "stw r1,0(r4)"],
        ["lwz r5,0(r4)", "xor r5,r5,r5/lwzx r6,r5,r3", "stw r6,0(r2)"],
        ["stw r1,0(r2)", "lwz r5,0(r2)", "stw r5,0(r2)"],
        ["nop", "stw r1,0(r2)", "lwz r5,0(r2)"],
    ] {
        assert!(
            states_with_suspension(parts, "nop", "").contains("committed(T0)=1"),
            "{parts:?}"
        );
    }
    // Another thread can respond to the suspended store before the commit, while missing the
    // transaction's earlier write.
    let answer = "lwz r5,0(r3)/sync/lwz r6,0(r2)/sync/stw r5,0(r4)";
    let states = states_with_suspension(
        ["stw r1,0(r2)", "sync/stw r1,0(r3)", "lwz r5,0(r4)"],
        answer,
        "0:r5; 1:r6;",
    );
    assert!(
        states.contains("0:r5=1; 1:r6=0; committed(T0)=1;"),
        "{states}"
    );
}

#[test]
fn a_suspended_access_comes_before_what_follows_the_commit() {
    let reader = "lwz r5,0(r3)/sync/lwz r6,0(r2)";
    let code = "li r1,1/tbegin./beq Out/tsuspend./stw r1,0(r2)/tresume./tend./stw r1,0(r3)/Out:";
    let states = final_states(
        "PPC t\n{ 0:r2=x; 0:r3=y; 1:r2=x; 1:r3=y; }",
        &[code, reader],
        "1:r5; 1:r6;",
        "ppc-htm",
    );
    assert_eq!(
        states,
        "1:r5=0; 1:r6=0; | 1:r5=0; 1:r6=1; | 1:r5=1; 1:r6=1;"
    );
}

#[test]
fn a_suspended_store_keeps_a_value_of_a_transaction_that_aborts() {
    let read = states_with_suspension(["lwz r5,0(r4)", "stw r5,0(r3)", "tabort. r0"], "nop", "y;");
    assert_eq!(read, "[y]=0; committed(T0)=0; | [y]=7; committed(T0)=0;");
    let branching = "tbegin./beq Out/lwz r5,0(r2)/tsuspend./cmpwi r5,0/beq Go/stw r5,0(r3)/Go:/tresume./tabort. r0/Out:/stw r1,0(r2)";
    assert_eq!(
        final_states(
            "PPC t\n{ x=7; 0:r2=x; 0:r3=y; }",
            &[branching],
            "y;",
            "ppc-htm"
        ),
        "[y]=0; | [y]=7;"
    );
    // A suspended load sees the transaction's latest write, or the value in memory if the
    // transaction has already failed.
    let written = [
        "stw r1,0(r4)/li r5,2/stw r5,0(r4)",
        "lwz r5,0(r4)/stw r5,0(r3)",
        "tabort. r0",
    ];
    let expected = "[y]=0; committed(T0)=0; | [y]=2; committed(T0)=0; | [y]=7; committed(T0)=0;";
    assert_eq!(states_with_suspension(written, "nop", "y;"), expected);

    let text = "PPC t\n{ x=7; 0:r2=x; 0:r3=y; }\nP0;\ntbegin.;beq L;lwz r5,0(r2);tsuspend.;\nstw r5,0(r3);tresume.;\
        tabort. r0;L:;\nexists (y=7)";
    let by_the_paper = run_on_both_engines(text, &Model::builtin("ppc").unwrap(), &Options::new());
    assert_eq!(by_the_paper.verdict(), Verdict::Forbidden);
    assert!(
        by_the_paper
            .warnings()
            .any(|warning| warning.starts_with("line 5") && warning.contains("clause 3"))
    );
}

#[test]
fn a_suspended_store_into_the_footprint_fails_the_transaction() {
    for before in ["lwz r5,0(r2)", "stw r1,0(r2)", "lbz r5,1(r2)"] {
        let states = states_with_suspension([before, "li r6,2/stw r6,0(r2)", "nop"], "nop", "x;");
        assert_eq!(
            states, "[x]=0; committed(T0)=0; | [x]=2; committed(T0)=0;",
            "{before}"
        );
    }
    let given = run_on_both_engines(
        "EXEC t\nThread 1: < Rx0 yield Wx1 resume >",
        &Model::builtin("ppc-htm").unwrap(),
        &Options::new(),
    );
    assert_eq!(given.verdict(), Verdict::Forbidden);
}

#[test]
fn a_symbolic_register_of_aarch64_takes_a_width() {
    let header = "AArch64 t\n{ uint64_t a[2]; uint64_t %base=a; }";
    let code = "MOV X%ones,#-1/MOV w%step,#8/STR W%ones,[X%base]/\
        STR %ones,[x%base,W%step,UXTW]/ADD W%ones,W%ones,#3/MOV X0,X%ones";
    assert_eq!(
        final_states(header, &[code], "0:X0; a[0]; a[1];", "armv8"),
        "0:X0=2; a[0]=4294967295; a[1]=18446744073709551615;"
    );
}
