//! The sizes past which an input is refused. `docs/limits.md` states them for users.

/// The maximum size of an input file, in bytes.
pub(crate) const FILE_BYTES: usize = 16 << 20;
/// The maximum number of tokens in a test, a model or a file of macros, outside its comments.
pub(crate) const TOKENS: usize = 2_000_000;
/// The maximum number of threads in a test.
pub(crate) const THREADS: usize = 256;
/// The maximum number of events in a test, with its loops unrolled.
pub(crate) const EVENTS: usize = 2048;
/// The maximum number of memory locations in a test.
pub(crate) const LOCATIONS: usize = 4096;
/// The maximum size of one memory location or array, in bytes.
pub(crate) const LOCATION_BYTES: u64 = 4096;
/// The maximum number of rows in a hardware test's table of instructions, and of labels in that
/// table.
pub(crate) const INSTRUCTION_ROWS: usize = 10_000;
/// The maximum number of registers or local variables in one thread.
pub(crate) const REGISTERS: usize = 4096;
/// The maximum number of transactions in a test.
pub(crate) const TRANSACTIONS: usize = 1024;
/// The maximum nesting depth of brackets, blocks and transactions.
pub(crate) const NESTING_DEPTH: usize = 200;
/// The maximum number of operations that a program runs, over all threads and with loops unrolled.
pub(crate) const UNROLLED_OPERATIONS: usize = 200_000;
/// The maximum number of operations in a program before its loops are unrolled. It is larger than
/// `UNROLLED_OPERATIONS`, because some operations are never reached.
pub(crate) const LOWERED_OPERATIONS: usize = 500_000;
/// The maximum number of statements and subexpressions, over all threads and with procedures
/// inlined.
pub(crate) const INLINED_SYNTAX_NODES: usize = 2_000_000;
/// The maximum number of operands of an instruction, or within one pair of its brackets.
pub(crate) const OPERANDS: usize = 256;
/// The maximum number of times that a conditional jump with a constant condition is taken. As in
/// herd, `--unroll` does not bound such a jump.
pub(crate) const CONSTANT_JUMP_ITERATIONS: u32 = 256;
/// The maximum number of symbolic values in a pre-execution.
pub(crate) const TERMS: usize = 2_000_000;
/// The maximum length of the chain of operations that computes one symbolic value.
pub(crate) const TERM_DEPTH: u32 = 4096;
/// The maximum nesting depth of cat includes, configuration files and lists of tests.
pub(crate) const INCLUDE_DEPTH: usize = 32;
/// The maximum depth of recursion in the cat interpreter.
pub(crate) const CAT_RECURSION: usize = 1000;
/// The maximum number of steps that the cat interpreter takes to load a model.
pub(crate) const CAT_STEPS: usize = 2_000_000;
/// The maximum number of distinct relations in a model.
pub(crate) const MODEL_NODES: usize = 20_000;
/// The maximum number of gates and matrix entries in the formula for one query. A larger formula
/// makes the verdict unknown.
pub(crate) const FORMULA_SIZE: usize = 6_000_000;
/// The default limit on Z3's memory, in megabytes. `--memory` overrides it.
pub(crate) const Z3_MEGABYTES: u32 = 4096;
/// The maximum number of bytes of bit matrices that one evaluation of a model may use.
pub(crate) const MATRIX_BYTES: usize = 256 << 20;
/// The maximum number of reads and writes in the executions that a comparison of models searches.
pub(crate) const MODEL_COMPARISON_ACCESSES: i64 = 12;
/// The maximum number of events in a history.
pub(crate) const HISTORY_EVENTS: usize = 200_000;
/// The maximum number of transactions in a history.
pub(crate) const HISTORY_TRANSACTIONS: usize = 20_000;
/// The maximum number of events in a history that is drawn as a timeline.
pub(crate) const TIMELINE_EVENTS: usize = 400;
/// The default limit on the states of a TM algorithm, or of one check of the algorithm.
/// `--max-states` overrides it.
pub(crate) const STM_STATES: usize = 1_000_000;
/// The maximum number of final states that are listed for one test. More states make the verdict
/// unknown.
pub(crate) const LISTED_FINAL_STATES: usize = 1_000_000;
/// The maximum number of warnings about the text of one test or history. Later warnings are
/// dropped.
pub(crate) const WARNINGS: usize = 20;
/// The stack size of a worker thread. It is enough for any input within the limits, even in a debug
/// build.
pub(crate) const STACK_BYTES: usize = 64 << 20;
/// The maximum number of procedure calls in one thread, including nested calls.
pub(crate) const PROCEDURE_CALLS: usize = 10_000;
/// The maximum nesting depth of blocks, expressions and calls, once procedures are inlined.
pub(crate) const INLINED_NESTING: usize = 3 * NESTING_DEPTH;
/// The maximum number of elements in a `local` array. Each element takes a register.
pub(crate) const LOCAL_ARRAY_ELEMENTS: u64 = 256;
/// The maximum number of files that one test includes.
pub(crate) const INCLUDED_FILES: usize = 64;
/// The number of rounds for which a non-monotone `let rec` of a cat model is unrolled. A bell file
/// can match brackets that are nested up to this number minus three.
pub(crate) const NON_MONOTONE_LET_REC_ROUNDS: usize = 8;
/// The maximum nesting depth of macro expansions.
pub(crate) const MACRO_DEPTH: usize = 32;
/// The maximum number of subexpressions that the macro expansions of one test copy.
pub(crate) const MACRO_EXPANSION_NODES: usize = 200_000;
/// The maximum size of the body of a request to the web server, in bytes.
pub(crate) const REQUEST_BYTES: u64 = 1 << 20;
/// The number of seconds after which the web server cancels a request, unless `--timeout` gives one
/// search longer.
pub(crate) const REQUEST_SECONDS: u64 = 120;
/// The maximum number of browser pages for which the web server keeps a session. Beyond that, the
/// least recently used page has to start again.
pub(crate) const BROWSER_SESSIONS: usize = 16;
/// The maximum number of connections that the web server keeps open at once.
pub(crate) const CONNECTIONS: usize = 64;
/// The number of seconds after which the web server closes an idle connection. Browsers close their
/// idle connections sooner.
pub(crate) const IDLE_SECONDS: u64 = 400;
/// The maximum number of accesses of one thread in one execution, if loops are followed to their
/// end.
pub(crate) const THREAD_ACCESSES: usize = 1000;
/// The maximum number of instructions that such a thread runs.
pub(crate) const THREAD_STEPS: usize = 1_000_000;
