//! Checks liftmus against herd7 on generated tests, without needing herd7. The tests are made anew
//! on each run, and only herd7's answers are kept, under `tests/herd7`.

mod answer;
mod compare;
mod generator;
mod record;
mod recording;
