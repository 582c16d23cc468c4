// Writes go straight to memory, and nothing keeps transactions apart.
fn begin() { fence; }
fn read(p) { return *p; }
fn write(p, v) { *p = v; }
fn commit() { }
fn rollback() { }
