//! Generates benchmark inputs of any size: families of litmus tests, and logs of transactions.

/// A family of tests: its title, the function that generates the test of a size, and the sizes to
/// measure.
type Family = (&'static str, fn(usize) -> String, &'static [usize]);

pub const ALL: [Family; 5] = [
    (
        "Threads in a ring of store buffering with fences, x86",
        store_ring,
        &[4, 8, 16, 32, 64],
    ),
    (
        "Threads that relay a message, AArch64",
        relay,
        &[4, 8, 16, 32, 64],
    ),
    (
        "Threads that each add to a counter, x86",
        counter,
        &[2, 4, 6, 8],
    ),
    (
        "Threads that take a spinlock, AArch64",
        spinlock,
        &[2, 3, 5, 8],
    ),
    (
        "Transactions in one thread that may each abort anywhere, under four models",
        transactions,
        &[2, 5, 10],
    ),
];

/// Formats a hardware litmus test. Each of the `columns` is one thread's code, with `/` between
/// instructions.
fn hardware_test(architecture: &str, initial: &str, columns: &[String], condition: &str) -> String {
    let columns: Vec<Vec<&str>> = columns
        .iter()
        .map(|column| column.split('/').collect())
        .collect();
    let row = |cell: &dyn Fn(usize) -> String| {
        (0..columns.len()).map(cell).collect::<Vec<_>>().join(" | ") + " ;\n"
    };
    let height = columns.iter().map(Vec::len).max().unwrap_or(0);
    let rows: String = (0..height)
        .map(|at| row(&|thread| columns[thread].get(at).map_or("", |cell| cell).into()))
        .collect();
    format!(
        "{architecture} grown\n{{ {initial} }}\n{}{rows}exists ({condition})\n",
        row(&|thread| format!("P{thread}"))
    )
}

fn generate(count: usize, text: impl Fn(usize) -> String) -> Vec<String> {
    (0..count).map(text).collect()
}

pub fn store_ring(threads: usize) -> String {
    let columns = generate(threads, |t| {
        format!("movl $1,(v{t})/mfence/movl (v{}),%eax", (t + 1) % threads)
    });
    hardware_test(
        "X86_64",
        "",
        &columns,
        &generate(threads, |t| format!("{t}:rax=0")).join(" /\\ "),
    )
}

pub fn relay(threads: usize) -> String {
    let initial = generate(threads, |t| {
        format!("{t}:X1=v{t}; {t}:X2=v{};", (t + 1) % threads)
    })
    .join(" ");
    let columns = generate(threads, |t| match t {
        0 => "MOV W3,#1/STR W3,[X1]/STLR W3,[X2]".into(),
        _ if t + 1 == threads => "LDAR W0,[X1]/LDR W3,[X2]".into(),
        _ => "LDAR W0,[X1]/MOV W3,#1/STLR W3,[X2]".into(),
    });
    let received = generate(threads - 1, |t| format!("{}:X0=1", t + 1)).join(" /\\ ");
    hardware_test(
        "AArch64",
        &initial,
        &columns,
        &format!("{received} /\\ {}:X3=0", threads - 1),
    )
}

fn counter(threads: usize) -> String {
    hardware_test(
        "X86_64",
        "",
        &generate(threads, |_| "lock; incl (x)".into()),
        &format!("not (x={threads})"),
    )
}

fn spinlock(threads: usize) -> String {
    let initial = generate(threads, |t| format!("{t}:X0=lock; {t}:X1=x;")).join(" ");
    let lock = |t: usize| {
        format!("MOV W4,#1/L{t}:/LDAXR W2,[X0]/CBNZ W2,L{t}/STXR W3,W4,[X0]/CBNZ W3,L{t}")
    };
    let columns = generate(threads, |t| {
        lock(t) + "/LDR W5,[X1]/ADD W5,W5,#1/STR W5,[X1]/STLR WZR,[X0]"
    });
    hardware_test("AArch64", &initial, &columns, &format!("not (x={threads})"))
}

/// Generates an AArch64 test in which each thread adds one to a counter, and retries while its
/// compare-and-swap fails.
pub fn retrying_counter(threads: usize) -> String {
    let initial = generate(threads, |t| format!("{t}:X0=x;")).join(" ");
    let columns = generate(threads, |t| {
        format!("LDR W1,[X0]/L{t}:/MOV W2,W1/ADD W3,W1,#1/CAS W1,W3,[X0]/CMP W1,W2/B.NE L{t}")
    });
    hardware_test("AArch64", &initial, &columns, &format!("not (x={threads})"))
}

fn transactions(count: usize) -> String {
    let body = generate(count, |n| format!("atomic A{n} {{ r = *x; *x = r + 1; }}")).join(" ");
    let all_commit = generate(count, |n| format!("committed(A{n})")).join(" /\\ ");
    format!("TM grown\nP0 {{ {body} }}\nexists (x={count} /\\ ~({all_commit}))\n")
}

/// Generates a history, as JSON lines, of an optimistic TM that validates at each step. Written
/// values are taken modulo `values`.
pub fn history_log(transactions: usize, values: i64) -> String {
    #[derive(Default)]
    struct LiveTransaction {
        name: usize,
        reads: Vec<(usize, usize)>,
        writes: Vec<(usize, i64)>,
    }
    let mut seed = 1u64;
    let mut below = |limit: usize| {
        seed = seed
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (seed >> 33) as usize % limit
    };
    let mut memory = [(0, 0); 40];
    let mut live = Vec::<LiveTransaction>::new();
    let mut begun = 0;
    let mut lines = Vec::new();
    while begun < transactions || !live.is_empty() {
        if begun < transactions && live.len() < 8 {
            begun += 1;
            live.push(LiveTransaction {
                name: begun,
                ..LiveTransaction::default()
            });
            continue;
        }
        let at = below(live.len());
        let variable = below(memory.len());
        let own = &mut live[at];
        let name = |own: &LiveTransaction| format!(r#"{{"tx":{},"op":"#, own.name);
        let is_valid = own
            .reads
            .iter()
            .all(|&(variable, version)| memory[variable].0 == version);
        if !is_valid || own.reads.len() + own.writes.len() >= 5 {
            lines.push(format!(
                r#"{}"{}"}}"#,
                name(own),
                if is_valid { "commit" } else { "abort" }
            ));
            for &(v, value) in live.swap_remove(at).writes.iter().filter(|_| is_valid) {
                memory[v] = (lines.len(), value);
            }
        } else if below(3) == 0 {
            own.writes.push((variable, lines.len() as i64 % values));
            lines.push(format!(
                r#"{}"write","var":"v{variable}","value":{}}}"#,
                name(own),
                lines.len() as i64 % values
            ));
        } else {
            own.reads.push((variable, memory[variable].0));
            let value = own
                .writes
                .iter()
                .rfind(|write| write.0 == variable)
                .map_or(memory[variable].1, |write| write.1);
            lines.push(format!(
                r#"{}"read","var":"v{variable}","value":{value}}}"#,
                name(own)
            ));
        }
    }
    lines.join("\n")
}
