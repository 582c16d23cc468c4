//! The sizes past which an input is refused. `docs/limits.md` states them for users.

pub(crate) const FILE_BYTES: usize = 16 << 20;
/// Words, numbers and signs of a test, a model or a file of macros, outside its comments.
pub(crate) const TOKENS: usize = 2_000_000;
pub(crate) const THREADS: usize = 256;
pub(crate) const EVENTS: usize = 2048;
pub(crate) const LOCATIONS: usize = 4096;
pub(crate) const LOCATION_BYTES: u64 = 4096;
/// Rows of a hardware test's table, and labels in it.
pub(crate) const ROWS: usize = 10_000;
pub(crate) const REGISTERS: usize = 4096;
pub(crate) const TRANSACTIONS: usize = 1024;
/// Brackets, blocks and transactions inside one another.
pub(crate) const NESTING: usize = 200;
/// Steps of the common instruction set, over all threads and with loops unrolled.
pub(crate) const UNFOLDED_STEPS: usize = 200_000;
/// The same before any loop is unrolled. It is larger, as some steps are never reached.
pub(crate) const LOWERED_STEPS: usize = 500_000;
/// Statements and parts of expressions, over all threads and with procedures put in line.
pub(crate) const LOWERED_PARTS: usize = 2_000_000;
/// Operands of an instruction, or of a bracket in one.
pub(crate) const OPERANDS: usize = 256;
/// As in herd, a conditional jump that constants decide is followed past `--unroll`, up to this
/// many times.
pub(crate) const COUNTED_ITERATIONS: u32 = 256;
pub(crate) const TERMS: usize = 2_000_000;
/// The longest chain of operations behind one value.
pub(crate) const TERM_DEPTH: u32 = 4096;
pub(crate) const INCLUDE_DEPTH: usize = 32;
pub(crate) const CAT_RECURSION: usize = 1000;
pub(crate) const CAT_STEPS: usize = 2_000_000;
pub(crate) const MODEL_NODES: usize = 20_000;
/// Gates and matrix entries of the formula for one query. Past it the verdict is unknown.
pub(crate) const FORMULA_SIZE: usize = 6_000_000;
/// Z3's own memory, unless the user sets another number.
pub(crate) const Z3_MEGABYTES: u32 = 4096;
/// Bytes of bit matrices that one evaluation of a model may take.
pub(crate) const MATRIX_BYTES: usize = 256 << 20;
/// Reads and writes of the executions that a comparison searches.
pub(crate) const COMPARED_ACCESSES: i64 = 12;
pub(crate) const HISTORY_EVENTS: usize = 200_000;
pub(crate) const HISTORY_TRANSACTIONS: usize = 20_000;
/// Of a history that is drawn.
pub(crate) const DRAWN_EVENTS: usize = 400;
/// States of a TM algorithm, or of one check of it, unless the user sets another number.
pub(crate) const STM_STATES: usize = 1_000_000;
/// Final states listed for one test. Past it the verdict is unknown.
pub(crate) const STATES: usize = 1_000_000;
/// Warnings about the text of one test. The rest are dropped.
pub(crate) const WARNINGS: usize = 20;
/// The stack that work within these limits needs, in a debug build too.
pub(crate) const STACK_BYTES: usize = 64 << 20;
/// Calls of procedures in one thread, with those that they make.
pub(crate) const CALLS: usize = 10_000;
/// Blocks, expressions and calls inside one another, through all the procedures.
pub(crate) const INLINED_NESTING: usize = 3 * NESTING;
/// Elements of a `local` array, each of which is a register.
pub(crate) const LOCAL_ELEMENTS: u64 = 256;
/// Files that one test includes.
pub(crate) const INCLUDED_FILES: usize = 64;
/// Rounds of a cat recursion that subtracts itself. Brackets nested three fewer deep are matched.
pub(crate) const UNSETTLED_ROUNDS: usize = 8;
/// Macros inside one another.
pub(crate) const MACRO_DEPTH: usize = 32;
/// Parts of expressions that the macros of one test copy.
pub(crate) const MACRO_PARTS: usize = 200_000;
/// Of the body of a request from the page.
pub(crate) const REQUEST_BYTES: u64 = 1 << 20;
/// After this many seconds a request is called off, unless `--timeout` gives one search more.
pub(crate) const REQUEST_SECONDS: u64 = 120;
/// Pages that are open at once. Past it the one that was used least recently has to start again.
pub(crate) const PAGES: usize = 16;
pub(crate) const CONNECTIONS: usize = 64;
/// After this many seconds of silence a connection is closed. Browsers give theirs up sooner.
pub(crate) const IDLE_SECONDS: u64 = 400;
