//! Defines the web page's guided tour: some tests from Dongol, Jagadeesan and Riely, each with a
//! model and a few sentences of commentary.

use serde::Serialize;

use crate::api::Verdict;

#[derive(Serialize)]
pub(super) struct Lesson {
    title: &'static str,
    /// The path of the lesson's test in the gallery of examples.
    file: &'static str,
    model: &'static str,
    /// The verdict that the lesson's text describes.
    verdict: Verdict,
    text: &'static str,
}

pub(super) const LESSONS: &[Lesson] = &[
    Lesson {
        title: "A relaxed outcome",
        file: "litmus/paper/2.1-store-buffering.litmus",
        model: "tso",
        verdict: Verdict::Allowed,
        text: "Wx1 writes 1 to x, and Ry0 reads 0 from y: each thread misses the write of the other. \
               No interleaving does that, but x86 does, since a write can wait in a buffer while a later read goes ahead. \
               The picture is a witness: an execution that the model accepts.",
    },
    Lesson {
        title: "A cycle forbids",
        file: "litmus/paper/2.1-store-buffering.litmus",
        model: "sc",
        verdict: Verdict::Forbidden,
        text: "Under sequential consistency the same test is forbidden. \
               Each read comes before the write that it missed (fr), and each thread keeps its order (po), which makes a cycle. \
               Point at a step under Why to find it in the picture.",
    },
    Lesson {
        title: "A transaction",
        file: "litmus/paper/5.5-store-buffering-in-transactions.litmus",
        model: "tso",
        verdict: Verdict::Forbidden,
        text: "Back on x86, brackets of any shape make each thread a transaction, which is drawn as a box. \
               One of the two must now come first as a whole, so they cannot both miss the other. \
               Delete the brackets, and the verdict follows your typing.",
    },
    Lesson {
        title: "A lifted edge",
        file: "litmus/paper/4.3.5-lazy-initialization.litmus",
        model: "armv8",
        verdict: Verdict::Forbidden,
        text: "Thread 2 reads the first write of a transaction (rfe), and misses the second (fre). \
               The lift of rfe, which is dashed, starts from every event of the transaction, and so closes a cycle. \
               The switch \"lifting\" under the picture hides such edges, though they still count.",
    },
    Lesson {
        title: "Relaxed against isolated",
        file: "litmus/paper/4.3.5-lazy-initialization-relaxed.litmus",
        model: "armv8",
        verdict: Verdict::Allowed,
        text: "That transaction was isolated, and this one is relaxed: its edges are lifted only towards other transactions. \
               Thread 2 is plain code, so it can see one write and miss the other. \
               Click the box to change its kind.",
    },
    Lesson {
        title: "Opaque: even an abort sees one state",
        file: "litmus/paper/4.1-speculative-read.litmus",
        model: "sc",
        verdict: Verdict::Forbidden,
        text: "The second transaction reads a value that the first overwrites before it commits, and then aborts. \
               An opaque transaction must fit into the order of all the others even so, and this one does not. \
               That breaks Clause 1.",
    },
    Lesson {
        title: "Undoable: an abort is forgotten",
        file: "litmus/paper/4.1-speculative-read-undoable.litmus",
        model: "sc",
        verdict: Verdict::Allowed,
        text: "An undoable transaction that aborts is left out of Clause 1. \
               Only its causal history, the events that it depends on, has to be consistent (Clause 2). \
               The write of 2 is not among those, so the read of 1 is allowed.",
    },
    Lesson {
        title: "Power",
        file: "litmus/paper/4.3.5-lazy-initialization.litmus",
        model: "ppc",
        verdict: Verdict::Allowed,
        text: "Here is the isolated transaction of step 4 again, which ARMv8 forbade to be seen in part. \
               Power has no ghb: a write can reach threads at different times, and lifting does not force the two to travel together. \
               Matrix shows this test under every model and kind.",
    },
];

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::{Model, Options, Test, run};
    use crate::session::gallery;

    #[test]
    fn each_lesson_has_the_verdict_that_it_speaks_of() {
        let sources = gallery::embedded_sources();
        for lesson in LESSONS {
            let source = sources.iter().find(|own| own.name == lesson.file).unwrap();
            let test = Test::parse(&source.text).unwrap();
            let outcome = run(
                &test,
                &Model::builtin(lesson.model).unwrap(),
                &Options::new(),
            );
            assert_eq!(
                outcome.unwrap().verdict(),
                lesson.verdict,
                "{}",
                lesson.title
            );
        }
    }
}
