// One global lock, with writes in place and an undo log

{ taken=0; }

const LOG = 8;
local writes, written[LOG], overwritten[LOG];

fn begin() {
  while (cas_acquire(taken, 0, 1) != 0) { }
  writes = 0;
}

fn read(p) {
  return *p;
}

fn write(p, value) {
  written[writes] = p;
  overwritten[writes] = *p;
  writes += 1;
  *p = value;
}

fn commit() {
  unlock();
}

fn rollback() {
  for (i = LOG - 1; i >= 0; i -= 1) {
    if (i < writes) { *written[i] = overwritten[i]; }
  }
  unlock();
}

fn unlock() {
  store_release(taken, 0);
}
