// Transactional mutex lock: one writer in place, and readers that abort when it starts
//
// After Dalessandro, Dice, Scott, Shavit and Spear, "Transactional Mutex Locks". The clock is odd
// while there is a writer. The undo log is for a writer whose client aborts.

{ clock=0; }

const LOG = 8;
local snapshot, writes, written[LOG], overwritten[LOG];

fn begin() {
  writes = 0;
  do { snapshot = load_acquire(clock); } while (snapshot & 1);
}

fn read(p) {
  value = load_acquire(p);
  if (writes == 0 && *clock != snapshot) { abort; }
  return value;
}

fn write(p, value) {
  if (writes == 0) {
    if (cas(clock, snapshot, snapshot + 1) != snapshot) { abort; }
    lwfence;
  }
  written[writes] = p;
  overwritten[writes] = *p;
  writes += 1;
  *p = value;
}

fn commit() {
  finish();
}

fn rollback() {
  for (i = LOG - 1; i >= 0; i -= 1) {
    if (i < writes) { *written[i] = overwritten[i]; }
  }
  finish();
}

fn finish() {
  if (writes > 0) { store_release(clock, snapshot + 2); }
}
