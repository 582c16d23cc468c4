//! Every public item, with its signature and its traits.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use liftmus::stm::{
    Algorithm, Bounds, BrokenTl2, Command, Dstm, Finding, Occ, Property, Response, Run, Sequential,
    Statement, System, Thread, Tl2, TwoPhaseLocking, Variable, Variables,
};
use liftmus::{
    Engine, Error, ErrorKind, FinalState, Kind, Model, Options, Outcome, Test, Verdict, run,
};
use serde::Serialize;

use crate::support::ROOT;

/// Compiles only if each type has the traits.
macro_rules! implements {
    ($($type:ty),+ => $($bounds:tt)+) => {
        const _: fn() = || {
            fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

implements!(Test, Model, Options, Outcome, Error, FinalState => Clone + Debug + Send + Sync);
implements!(Options, Error, System => Send + Sync + UnwindSafe + RefUnwindSafe);
implements!(Options, Engine, Variables => Default);
implements!(Outcome, FinalState, Verdict, Kind, Run, Statement, Thread, Variable => Display);
implements!(Verdict, Kind, Engine, ErrorKind => Copy + Debug + Eq + Serialize);
implements!(Verdict, Command, Response, Statement, Variables => Copy + Debug + Eq + Hash);
implements!(Kind, Thread, Variable => Copy + Debug + Ord + Hash);
implements!(FinalState, Finding, Run => Clone + Debug + Eq);
implements!(Bounds, Property => Copy + Debug + Eq);
implements!(Error => std::error::Error);
implements!(BrokenTl2, Dstm, Occ, Sequential, Tl2, TwoPhaseLocking => Algorithm + Copy + Debug);

#[test]
fn a_test_runs_under_a_model() -> Result<(), Error> {
    let test: Test = Test::open(format!("{ROOT}/tests/released/program.litmus"))?;
    let model: Model = Model::open(format!("{ROOT}/tests/released/mine.cat"))?.as_printed()?;
    let options = Options::new()
        .kind(Kind::Undoable)
        .kind_of("Publish", Kind::Isolated)
        .unroll(1_u32)
        .spontaneous_aborts(false)
        .engine(Engine::Enum)
        .states(true)
        .timeout(Duration::from_secs(600));
    let outcome: Outcome = run(&test, &model, &options)?;
    assert_eq!(test.name(), "program");
    assert!(model.name().ends_with("mine.cat"));
    assert_eq!(outcome.verdict(), Verdict::Forbidden);
    assert_eq!(outcome.holds(), Some(false));
    assert!(!outcome.is_bounded());
    assert_eq!(outcome.warnings().count(), 0);
    assert_eq!(outcome.flags().collect::<Vec<&str>>(), ["communicates"]);
    let states: &[FinalState] = outcome.states().unwrap();
    assert_eq!(
        states[0].values().collect::<Vec<(&str, &str)>>(),
        [("1:r", "1")]
    );
    assert_eq!(states[0].executions(), Some(2_u64));
    assert!(!states[0].satisfies());

    let test = Test::parse("EXEC t\nThread 1: Wx1 Rx0")?;
    for (model, engine, expected) in [
        (Model::builtin("sc")?, Engine::Z3, "t: forbidden under sc"),
        (
            Model::parse("none", "")?,
            Engine::Auto,
            "t: allowed under none",
        ),
    ] {
        assert_eq!(
            run(&test, &model, &Options::new().engine(engine))?.to_string(),
            expected
        );
    }
    Ok(())
}

#[test]
fn errors_and_enums_keep_their_names() -> Result<(), Error> {
    let error: Error = Test::parse("EXEC t\nThread 1: Qx1").unwrap_err();
    assert_eq!(
        (error.kind(), error.line()),
        (ErrorKind::Syntax, Some(2_usize))
    );
    assert!(error.render().contains(error.message()));
    assert!(
        Model::builtin("tsa")
            .unwrap_err()
            .help()
            .is_some_and(|help| help.contains("tso"))
    );

    use ErrorKind::*;
    let names = serde_json::json!([
        [Io, Syntax, Invalid, Unsupported, Limit, Usage, Internal],
        [Verdict::Allowed, Verdict::Forbidden, Verdict::Unknown],
        [Engine::Auto, Engine::Z3, Engine::Enum],
        [Kind::Relaxed, Kind::Isolated, Kind::Undoable],
    ]);
    let expected = "io syntax invalid unsupported limit usage internal allowed forbidden unknown \
                    auto z3 enum relaxed isolated undoable";
    assert_eq!(
        names
            .to_string()
            .replace(['[', ']', '"'], "")
            .replace(',', " "),
        expected
    );
    assert_eq!("relaxed".parse::<Kind>().ok(), Some(Kind::Relaxed));
    Ok(())
}

/// Locks what it writes, and lets reads go by.
struct WriteLocks;

impl Algorithm for WriteLocks {
    type State = Variables;

    fn step(&self, command: Command, own: &mut Variables, others: &mut [Variables]) -> Response {
        let taken = others
            .iter()
            .fold(Variables::default(), |all, &more| all | more);
        assert!(
            !own.meets(taken) && own.is_empty() == (own.iter().map(Variable::index).count() == 0)
        );
        match command {
            Command::Write(variable) if taken.contains(variable) => Response::Abort,
            Command::Write(variable) if !own.contains(variable) => {
                own.insert(variable);
                Response::Working("lock", Some(variable))
            }
            Command::Read(_) | Command::Write(_) | Command::Commit => Response::Done,
        }
    }
}

#[test]
fn an_algorithm_is_checked() -> Result<(), Error> {
    let _: fn(Thread) -> usize = Thread::index;
    let bounds = Bounds::new(2, 1)?;
    let own = System::new(&WriteLocks, bounds);
    let sequential = System::new(&Sequential, bounds);
    assert!(own.states() > sequential.states());
    assert_eq!(own.is_included_in(&own), Finding::Holds);
    assert_eq!(
        own.is_at_most_as_liberal_as(&sequential).holds(),
        Some(false)
    );
    let cut_short = System::new(&Dstm, bounds.most_states(1));
    assert_eq!(
        cut_short.check(Property::AbortConsistency),
        Finding::Unknown
    );

    let Finding::Fails(lasso) = own.check(Property::ObstructionFreedom) else {
        panic!("a lock blocks")
    };
    let steps: [&[Statement]; 2] = [lasso.stem(), lasso.cycle()];
    assert_eq!(steps.map(<[_]>::len), [1, 1]);
    assert!(lasso.word().stem().is_empty() && lasso.to_history("h").starts_with("HISTORY h"));

    let all = [
        Property::StrictSerializability,
        Property::AbortConsistency,
        Property::ObstructionFreedom,
        Property::LivelockFreedom,
    ];
    assert!(Property::ALL.starts_with(&all));
    assert_eq!(all[3].name(), "livelock-freedom");
    Ok(())
}
