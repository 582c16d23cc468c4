// NOrec: one sequence lock, buffered writes, and validation by value
//
// After Dalessandro, Spear and Scott, "NOrec: Streamlining STM by Abolishing Ownership Records".
// The clock is odd while a commit writes back.

{ clock=0; }

const LOG = 8;
local snapshot;
local reads, read_from[LOG], read_value[LOG];
local writes, written[LOG], written_value[LOG];

fn begin() {
  reads = 0;
  writes = 0;
  snapshot = quiet_time();
}

fn quiet_time() {
  do { time = load_acquire(clock); } while (time & 1);
  return time;
}

// Moves the snapshot on to a time at which all that was read still holds. The acquire matters
// only where a location changes and then gets its old value back.
fn validate() {
  do {
    snapshot = quiet_time();
    for (i = 0; i < reads; i += 1) {
      if (load_acquire(read_from[i]) != read_value[i]) { abort; }
    }
  } while (*clock != snapshot);
}

fn read(p) {
  for (i = 0; i < writes; i += 1) {
    if (written[i] == p) { return written_value[i]; }
  }
  value = load_acquire(p);
  while (*clock != snapshot) {
    validate();
    value = load_acquire(p);
  }
  read_from[reads] = p;
  read_value[reads] = value;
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

fn commit() {
  if (writes == 0) { return; }
  while (cas(clock, snapshot, snapshot + 1) != snapshot) { validate(); }
  lwfence;
  for (i = 0; i < writes; i += 1) { *written[i] = written_value[i]; }
  store_release(clock, snapshot + 2);
}

fn rollback() { }
