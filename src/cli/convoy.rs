//! A few files that go through the steps before their search together.
//!
//! The code of all the steps does not fit in a processor's caches, but that of one does. So small
//! tests are done a quarter sooner if several are read, then parsed, and then unfolded.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tracing::Span;

use super::inputs::Input;
use crate::base::error::{Error, ErrorKind};

/// A file, with what has been made of it so far.
pub(super) struct Job<T> {
    pub input: Input,
    pub progress: Result<T, Error>,
    span: Span,
}

impl<T> Job<T> {
    /// A panic spoils only its own file.
    pub fn then<U>(self, step: impl FnOnce(&Input, T) -> Result<U, Error>) -> Job<U> {
        let Job {
            input,
            progress,
            span,
        } = self;
        let guarded = |so_far| {
            let _span = span.enter();
            catch_unwind(AssertUnwindSafe(|| step(&input, so_far))).unwrap_or_else(|_| {
                let message = "liftmus failed on this file; please report it";
                Err(Error::new(ErrorKind::Internal, message).in_file(&input.name()))
            })
        };
        Job {
            progress: progress.and_then(guarded),
            input,
            span,
        }
    }
}

pub(super) struct Convoy<T>(pub Vec<Job<T>>);

impl Convoy<()> {
    pub fn of(inputs: Vec<Input>) -> Self {
        let job = |input: Input| Job {
            span: tracing::info_span!("file", name = input.name()),
            progress: Ok(()),
            input,
        };
        Self(inputs.into_iter().map(job).collect())
    }
}

impl<T> Convoy<T> {
    /// The step must be brief, since the other files wait for it.
    pub fn then<U>(self, step: impl Fn(&Input, T) -> Result<U, Error>) -> Convoy<U> {
        Convoy(self.0.into_iter().map(|job| job.then(&step)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_fails_a_step_leaves_the_others_to_go_on() {
        let inputs = ["refused", "panics", "good"].map(|name| Input::File(name.into()));
        let convoy = Convoy::of(inputs.into())
            .then(|input, ()| match input.name().as_str() {
                "refused" => Err(Error::usage("no")),
                "panics" => panic!("on purpose"),
                name => Ok(name.len()),
            })
            .then(|_, length| Ok(length + 1));
        let results = convoy.0.into_iter().map(|job| job.progress);
        assert_eq!(
            Vec::from_iter(results.map(|result| result.map_err(|error| error.kind()))),
            [Err(ErrorKind::Usage), Err(ErrorKind::Internal), Ok(5)]
        );
    }
}
