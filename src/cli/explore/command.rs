//! The commands of the shell.

use crate::base::error::Error;
use crate::base::syntax::closest;
use crate::base::text::table;

macro_rules! commands {
    ($($command:ident $name:literal $usage:literal $help:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Command { $($command),* }

        const COMMANDS: &[(Command, &str, &str, &str)] = &[$((Command::$command, $name, $usage, $help)),*];
    };
}

commands! {
    Load "load" "FILE" "read a test or a history",
    Type "type" "" "type one in, in any notation, up to a line with only a dot",
    Thread "thread" "N: CODE" "replace or add a thread, or with no code remove it; this also starts a new execution",
    Final "final" "x=1 ..." "ask for these final values in an execution",
    Condition "condition" "exists (...)" "replace a program's condition",
    List "list" "" "show the test",
    Model "model" "[NAME|FILE.cat]" "switch the model, or read its file again",
    Kind "kind" "[TRANSACTION] KIND" "make one transaction, or all, relaxed, isolated or undoable",
    Fate "fate" "TRANSACTION FATE" "make a transaction of an execution committed, aborted or live",
    Axiom "axiom" "[off|on NAME]" "list the model's axioms, or switch one",
    Set "set" "OPTION VALUE" "as-printed on|off, aborts any|explicit, unroll N, timeout SECONDS",
    Undo "undo" "" "take back the last change",
    Why "why" "[all]" "explain the verdict",
    Matrix "matrix" "" "the verdict for every model and kind",
    States "states" "" "list the final states",
    Witness "witness" "[N]" "show a witness, or for a forbidden test a candidate that fails",
    Next "next" "" "go to the next one",
    Previous "previous" "" "go to the one before",
    Step "step" "[back]" "take one step of the automaton on this witness",
    Print "print" "EXPRESSION" "a relation or any cat expression on this witness, before and after lifting",
    Draw "draw" "FILE [RELATION]" "write this witness as .svg or .dot",
    Save "save" "FILE" "write the test, with its kinds",
    Help "help" "" "show this list",
    Quit "quit" "" "leave",
}

impl Command {
    pub fn names() -> impl Iterator<Item = &'static str> {
        COMMANDS.iter().map(|command| command.1)
    }

    pub fn named(word: &str) -> Result<Command, Error> {
        let word = word.to_ascii_lowercase();
        let aliases = [
            ("exit", "quit"),
            ("q", "quit"),
            ("?", "help"),
            ("show", "list"),
            ("explain", "why"),
            ("prev", "previous"),
            ("axioms", "axiom"),
            ("kinds", "kind"),
        ];
        let name = aliases
            .iter()
            .find(|alias| alias.0 == word)
            .map_or(word.as_str(), |alias| alias.1);
        COMMANDS
            .iter()
            .find(|command| command.1 == name)
            .map(|command| command.0)
            .ok_or_else(|| {
                let help = closest(name, Self::names()).map_or_else(
                    || "`help` lists the commands".into(),
                    |similar| format!("did you mean `{similar}`?"),
                );
                Error::usage(format!("there is no command `{word}`")).with_help(help)
            })
    }

    pub fn misuse(self) -> Error {
        let (_, name, usage, help) = COMMANDS[self as usize];
        Error::usage(format!(
            "expected `{}`",
            format!("{name} {usage}").trim_end()
        ))
        .with_help(help)
    }

    /// All the commands, or only `topic`.
    pub fn help(topic: Option<Command>) -> String {
        let listed = COMMANDS
            .iter()
            .filter(|command| topic.is_none_or(|topic| topic == command.0));
        table(
            "  ",
            &listed
                .map(|&(_, name, usage, help)| vec![format!("{name} {usage}"), help.into()])
                .collect::<Vec<_>>(),
        )
    }
}
