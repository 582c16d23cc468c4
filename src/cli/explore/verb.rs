//! Defines the command names of the `explore` shell, each with its usage and help text.

use crate::base::error::Error;
use crate::base::syntax::closest_spelling;
use crate::base::text::table;

struct VerbEntry {
    verb: Verb,
    name: &'static str,
    usage: &'static str,
    help: &'static str,
}

macro_rules! verbs {
    ($($verb:ident $name:literal $usage:literal $help:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Verb { $($verb),* }

        const VERBS: &[VerbEntry] =
            &[$(VerbEntry { verb: Verb::$verb, name: $name, usage: $usage, help: $help }),*];
    };
}

verbs! {
    Load "load" "FILE|EXAMPLE" "read a test or a history, or take an example such as 3.3",
    Examples "examples" "[WORD]" "list the built-in examples, or those that mention a word",
    Type "type" "" "type one in, in any notation, up to a line with only a dot",
    Thread "thread" "N: CODE" "replace or add a thread, or with no code remove it; this also starts a new execution",
    Final "final" "x=1 ..." "ask for these final values in an execution",
    Condition "condition" "exists (...)" "replace a program's condition",
    List "list" "" "show the test",
    Model "model" "[NAME|FILE.cat]" "switch the model, or read its file again",
    Kind "kind" "[TRANSACTION] KIND" "make one transaction, or all, relaxed, isolated or undoable",
    Fate "fate" "TRANSACTION FATE" "make a transaction of an execution committed, aborted or live",
    Axiom "axiom" "[off|on NAME]" "list the model's axioms, or switch one",
    Set "set" "OPTION VALUE" "as-printed on|off, aborts any|explicit, unroll N, timeout SECONDS, using IMPLEMENTATION|none",
    Undo "undo" "" "take back the last change",
    Redo "redo" "" "make it again",
    Why "why" "[all]" "explain the verdict",
    Matrix "matrix" "" "the verdict for every model and kind",
    States "states" "" "list the final states",
    State "state" "[N]" "show an execution that ends in the N-th of them, or go back to the witness",
    Repair "repair" "[N]" "list the changes that forbid the outcome, or make one",
    Witness "witness" "[N]" "show a witness, or for a forbidden test a candidate that fails",
    Next "next" "" "go to the next one",
    Previous "previous" "" "go to the one before",
    Step "step" "[back]" "take one step of the automaton on this witness",
    Print "print" "EXPRESSION" "a relation or any cat expression on this witness, before and after lifting",
    Draw "draw" "FILE [RELATION]" "write this witness as .svg, .tex or .dot",
    Save "save" "FILE" "write the test, with its kinds",
    Help "help" "[COMMAND|TERM]" "show this list, or explain a term such as fre, ppo or Clause 1; `help terms` lists those",
    Quit "quit" "" "leave",
}

impl Verb {
    pub fn names() -> impl Iterator<Item = &'static str> {
        VERBS.iter().map(|entry| entry.name)
    }

    pub fn named(word: &str) -> Result<Verb, Error> {
        let word = word.to_ascii_lowercase();
        let name = match word.as_str() {
            "exit" | "q" => "quit",
            "?" => "help",
            "show" => "list",
            "explain" => "why",
            "prev" => "previous",
            "axioms" => "axiom",
            "kinds" => "kind",
            other => other,
        };
        if let Some(entry) = VERBS.iter().find(|entry| entry.name == name) {
            return Ok(entry.verb);
        }
        let help = match closest_spelling(name, Self::names()) {
            Some(similar) => format!("did you mean `{similar}`?"),
            None => "`help` lists the commands".into(),
        };
        Err(Error::usage(format!("there is no command `{word}`")).with_help(help))
    }

    /// Returns the error for wrong arguments to this shell command, which shows the correct usage.
    pub fn usage_error(self) -> Error {
        let entry = &VERBS[self as usize];
        Error::usage(format!("expected `{}`", entry.syntax_line().trim_end())).with_help(entry.help)
    }

    /// Returns a table of usage and help for the command `topic`, or for all commands if it is
    /// `None`.
    pub fn help(topic: Option<Verb>) -> String {
        let rows: Vec<_> = VERBS
            .iter()
            .filter(|entry| topic.is_none_or(|topic| topic == entry.verb))
            .map(|entry| vec![entry.syntax_line(), entry.help.into()])
            .collect();
        table("  ", &rows)
    }
}

impl VerbEntry {
    fn syntax_line(&self) -> String {
        format!("{} {}", self.name, self.usage)
    }
}
