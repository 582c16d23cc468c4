// TL2: a global version clock, a versioned lock for each location, and buffered writes
//
// After Dice, Shalev and Shavit, "Transactional Locking II". Versions are even, and a lock is odd
// while it is held.

{ clock=0; }

const LOG = 8;
local start;
local reads, read_lock[LOG];
local writes, written[LOG], written_value[LOG];
local held, held_lock[LOG], held_version[LOG];

fn lock_of(p) {
  return locks + hash(p);
}

fn holds(lock) {
  for (i = 0; i < held; i += 1) {
    if (held_lock[i] == lock) { return 1; }
  }
  return 0;
}

fn begin() {
  reads = 0;
  writes = 0;
  held = 0;
  start = load_acquire(clock);
}

fn read(p) {
  for (i = 0; i < writes; i += 1) {
    if (written[i] == p) { return written_value[i]; }
  }
  lock = lock_of(p);
  version = load_acquire(lock);
  value = load_acquire(p);
  if (version & 1 || version > start || *lock != version) { abort; }
  read_lock[reads] = lock;
  reads += 1;
  return value;
}

fn write(p, value) {
  for (i = 0; i < writes; i += 1) {
    if (written[i] == p) { written_value[i] = value; return; }
  }
  written[writes] = p;
  written_value[writes] = value;
  writes += 1;
}

fn take(lock) {
  if (holds(lock)) { return; }
  version = *lock;
  if (version & 1 || cas(lock, version, version + 1) != version) { abort; }
  held_lock[held] = lock;
  held_version[held] = version;
  held += 1;
}

fn validate() {
  for (i = 0; i < reads; i += 1) {
    version = *read_lock[i] - holds(read_lock[i]);
    if (version & 1 || version > start) { abort; }
  }
}

fn commit() {
  if (writes == 0) { return; }
  for (i = 0; i < writes; i += 1) { take(lock_of(written[i])); }
  finish = fetch_add_acq_rel(clock, 2) + 2;
  if (finish != start + 2) { validate(); }
  lwfence;
  for (i = 0; i < writes; i += 1) { *written[i] = written_value[i]; }
  lwfence;
  for (i = 0; i < held; i += 1) { *held_lock[i] = finish; }
}

fn rollback() {
  for (i = 0; i < held; i += 1) { *held_lock[i] = held_version[i]; }
}
