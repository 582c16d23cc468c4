//! Generates programs in which threads increment a counter under a lock, both in `TM` and in C for
//! GenMC.

pub struct Lock {
    pub name: &'static str,
    pub threads: &'static [usize],
    /// The lock's code in `TM`, with `SECTION` in place of the critical section.
    in_tm: &'static str,
    /// The lock's code in C, with `SECTION` in place of the critical section.
    in_c: &'static str,
}

pub const ALL: [Lock; 2] = [
    Lock {
        name: "CAS lock",
        threads: &[4, 5, 6, 7, 8],
        in_tm: "while (cas_acquire(a, 0, 1) != 0) { } SECTION store_release(a, 0);",
        in_c: "int seen;
            do { seen = 0; } while (!atomic_compare_exchange_strong_explicit(
                &a, &seen, 1, memory_order_acquire, memory_order_relaxed));
            SECTION
            atomic_store_explicit(&a, 0, memory_order_release);",
    },
    Lock {
        name: "ticket lock",
        threads: &[4, 6, 8],
        in_tm: "mine = fetch_add(a, 1); while (load_acquire(b) != mine) { } SECTION store_release(b, mine + 1);",
        in_c: "int mine = atomic_fetch_add_explicit(&a, 1, memory_order_relaxed);
            while (atomic_load_explicit(&b, memory_order_acquire) != mine) { }
            SECTION
            atomic_store_explicit(&b, mine + 1, memory_order_release);",
    },
];

impl Lock {
    pub fn tm_test(&self, threads: usize) -> String {
        let body = self.in_tm.replace("SECTION", "*count += 1;");
        format!(
            "TM grown\nP0..{} {{ {body} }}\nexists (count < {threads})\n",
            threads - 1
        )
    }

    pub fn c_program(&self, threads: usize) -> String {
        let section = "int old = atomic_load_explicit(&count, memory_order_relaxed);
            atomic_store_explicit(&count, old + 1, memory_order_relaxed);";
        let body = self.in_c.replace("SECTION", section);
        format!(
            "#include <assert.h>\n#include <pthread.h>\n#include <stdatomic.h>
            atomic_int a, b, count;
            void *work(void *unused) {{ {body} return 0; }}
            int main() {{
                pthread_t all[{threads}];
                for (int i = 0; i < {threads}; i++) pthread_create(&all[i], 0, work, 0);
                for (int i = 0; i < {threads}; i++) pthread_join(all[i], 0);
                assert(count == {threads});
            }}"
        )
    }
}
