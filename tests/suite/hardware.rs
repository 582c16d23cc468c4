//! What instructions compute, with the values worked out from the vendors' manuals.

use liftmus::{Engine, Model, Options};

use crate::support::states;

/// The final states of threads that are written with `/` between instructions. The engines must agree.
fn finals(header: &str, threads: &[&str], observed: &str, model: &str) -> String {
    let columns: Vec<Vec<&str>> = threads.iter().map(|thread| thread.split('/').collect()).collect();
    let mut text =
        format!("{header}\n{} ;\n", (0..threads.len()).map(|t| format!("P{t}")).collect::<Vec<_>>().join("|"));
    for row in 0..columns.iter().map(Vec::len).max().unwrap() {
        text += &(columns.iter().map(|column| *column.get(row).unwrap_or(&"")).collect::<Vec<_>>().join("|") + " ;\n");
    }
    text += &format!("locations [{observed}]\nexists (true)\n");
    let [listed, solved] =
        [Engine::Enum, Engine::Z3].map(|e| states(&text, &Model::builtin(model).unwrap(), &Options::new().engine(e)));
    assert_eq!(listed, solved);
    listed.into_keys().collect::<Vec<_>>().join(" | ")
}

#[test]
fn arithmetic_wraps_at_the_width_of_its_register() {
    let code = "MOV W0,#-1/ADDS W1,W0,#2/CSET W2,CS/SXTW X3,W0/ADD X3,X3,#3";
    assert_eq!(finals("AArch64 t\n{ }", &[code], "0:X1; 0:X2; 0:X3;", "armv8"), "0:X1=1; 0:X2=1; 0:X3=2;");
}

#[test]
fn two_exchanges_cannot_each_read_the_other() {
    let threads = ["movl $1,%eax/xchgl %eax,(x)", "movl $2,%eax/xchgl %eax,(x)"];
    assert_eq!(finals("X86_64 t\n{ }", &threads, "0:rax; 1:rax;", "tso"), "0:rax=0; 1:rax=1; | 0:rax=2; 1:rax=0;");
}

#[test]
fn a_wide_access_is_single_copy_atomic() {
    let (header, store) = ("AArch64 t\n{ uint16_t x; 0:X1=x; 1:X1=x; }", "MOV W0,#0x101/STRH W0,[X1]");
    assert_eq!(finals(header, &[store, "LDRH W0,[X1]"], "1:X0;", "armv8"), "1:X0=0; | 1:X0=257;");
    assert_eq!(finals(header, &["MOV W0,#1/STRB W0,[X1,#1]", "LDRH W0,[X1]"], "1:X0;", "armv8"), "1:X0=0; | 1:X0=256;");
}

#[test]
fn both_spellings_of_acquire_and_release() {
    for suffix in [".aq.rl", ".aqrl"] {
        let code = format!("li x5,2/amoadd.w{suffix} x6,x5,(x10)");
        assert_eq!(finals("RISCV t\n{ 0:x10=x; x=3; }", &[&code], "0:x6; x;", "riscv"), "0:x6=3; [x]=5;");
    }
}

#[test]
fn an_abort_restores_registers_and_memory_and_reports_its_cause() {
    // A conflict sets bits 1 and 2; XABORT sets bit 0, with its operand from bit 24.
    let x86 = "xbegin Out/movl $1,%ebx/movl $1,(x)/xabort $2/xend/Out:";
    assert_eq!(
        finals("X86_64 t\n{ }", &[x86], "0:rax; 0:rbx; x;", "tso-htm"),
        "0:rax=33554433; 0:rbx=0; [x]=0; | 0:rax=6; 0:rbx=0; [x]=0;"
    );
    // A conflict sets bits 15 and 17; TCANCEL sets bit 16, with its operand below.
    let arm = "TSTART X0/CBNZ X0,Out/MOV W2,#1/STR W2,[X1]/TCANCEL #5/Out:";
    let expected = "0:X0=163840; 0:X2=0; [x]=0; | 0:X0=65541; 0:X2=0; [x]=0;";
    assert_eq!(finals("AArch64 t\n{ 0:X1=x; }", &[arm], "0:X0; 0:X2; x;", "armv8-htm"), expected);
}

#[test]
fn hardware_nesting_is_flat() {
    let code = "TSTART X0/CBNZ X0,Out/TSTART X0/TTEST X2/STR W2,[X1]/TCOMMIT/TTEST X3/TCOMMIT/Out:";
    assert_eq!(finals("AArch64 t\n{ 0:X1=x; }", &[code], "0:X3; x;", "armv8-htm"), "0:X3=0; [x]=0; | 0:X3=1; [x]=2;");
}

#[test]
fn a_suspended_store_survives_the_abort() {
    let code = "li r1,1/tbegin./beq Out/stw r1,0(r2)/tsuspend./stw r1,0(r3)/tresume./tend./Out:";
    let expected = "[x]=0; [y]=0; | [x]=0; [y]=1; | [x]=1; [y]=1;";
    assert_eq!(finals("PPC t\n{ 0:r2=x; 0:r3=y; }", &[code], "x; y;", "ppc-htm"), expected);
}
