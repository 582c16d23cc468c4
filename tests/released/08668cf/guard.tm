fn lock(l) { while (cas_acquire(l, 0, 1) != 0) { } }
fn unlock(l) { store_release(l, 0); }
