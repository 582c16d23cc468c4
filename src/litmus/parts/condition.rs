//! What follows the threads: `locations`, `filter`, and the quantified condition.

use super::header::Header;
use super::lint::unused_location;
use super::literal;
use super::literal::{Place, Value};
use super::transaction_names::check_transaction;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::execution::ThreadId;
use crate::program::{
    Condition, Observable, Observed, ObservedId, Operand, Program, Proposition, Quantifier, Reg,
    ValueType,
};

/// What a notation knows of the names in its threads.
pub(crate) trait Names {
    /// The register, the name that logs give it, and its declared type.
    fn register(&self, thread: ThreadId, name: &str) -> Option<(Reg, String, Option<ValueType>)>;

    fn label(&self, _thread: u32, _name: &str) -> Option<u64> {
        None
    }
}

pub(crate) struct ConditionParser<'p> {
    pub program: &'p mut Program,
    pub names: &'p dyn Names,
    /// Whether final states list what is mentioned now.
    pub listing: bool,
}

pub(crate) fn starts_here(input: &Cursor) -> bool {
    let mut ahead = *input;
    let keywords = [
        "exists",
        "forall",
        "locations",
        "filter",
        "final",
        "expect",
        "kinds",
        "scopes",
        "regions",
    ];
    input.at_end()
        || input.sees("~")
        || input.sees("<<")
        || (keywords.iter().any(|word| ahead.keyword(word)) && !ahead.sees(":"))
}

impl ConditionParser<'_> {
    /// Parses to the end of the file. A test with no condition requires nothing.
    pub fn parse(&mut self, input: &mut Cursor, header: &mut Header) -> Parsed<()> {
        let mut has_condition = false;
        self.program.condition = Condition::new(Quantifier::Forall);
        while !input.at_end() {
            let start = input.next_token();
            self.listing = true;
            if input.keyword("locations") {
                self.locations(input)?;
            } else if input.keyword("filter") {
                self.listing = false;
                let earlier =
                    std::mem::replace(&mut self.program.condition.filter, Proposition::TRUE);
                self.program.condition.filter =
                    Proposition::All(vec![earlier, self.proposition(input)?]);
            } else if let Some(quantifier) = quantifier(input)? {
                if std::mem::replace(&mut has_condition, true) {
                    return Err(Diagnostic::syntax(start, "a test has only one condition"));
                }
                self.program.condition.proposition = self.proposition(input)?;
                self.program.condition.quantifier = quantifier;
            } else if has_condition && input.keyword("with") {
                // The old form `final (...) with tso: ~exists;` annotates the test and does not
                // change its question.
                while input.name_with("-.").is_some()
                    && input.eat(":")
                    && self::quantifier(input)?.is_some()
                    && input.eat(";")
                {}
            } else if input.sees("<<") {
                let end = input
                    .rest()
                    .find(">>")
                    .ok_or_else(|| Diagnostic::syntax(start, "this `<<` is not closed"))?;
                input.advance(end + 2);
            } else if !input.eat(";") && !header.directive(input)? {
                return Err(input.expected(if has_condition {
                    "`/\\`, `\\/` or the end of the test"
                } else {
                    "`exists`, `~exists` or `forall`"
                }));
            }
        }
        Ok(())
    }

    fn locations(&mut self, input: &mut Cursor) -> Parsed<()> {
        let opened = input.offset();
        input.expect("[")?;
        while !input.sees("]") && !starts_here(input) {
            self.observed(input)?;
            while input.eat("*") || input.eat(";") || input.eat(",") {}
        }
        input.close("]", opened)
    }

    pub fn proposition(&mut self, input: &mut Cursor) -> Parsed<Proposition> {
        input.nested(|input| {
            let premise = self.joined(input, ["\\/", "||"], Proposition::Any, |this, input| {
                this.joined(input, ["/\\", "&&"], Proposition::All, Self::negated)
            })?;
            if !input.eat("=>") {
                return Ok(premise);
            }
            Ok(Proposition::Any(vec![
                Proposition::Not(Box::new(premise)),
                self.proposition(input)?,
            ]))
        })
    }

    fn joined(
        &mut self,
        input: &mut Cursor,
        operators: [&str; 2],
        join: fn(Vec<Proposition>) -> Proposition,
        part: fn(&mut Self, &mut Cursor) -> Parsed<Proposition>,
    ) -> Parsed<Proposition> {
        let first = part(self, input)?;
        if !operators.iter().any(|operator| input.sees(operator)) {
            return Ok(first);
        }
        let mut parts = vec![first];
        while operators.iter().any(|operator| input.eat(operator)) {
            parts.push(part(self, input)?);
        }
        Ok(join(parts))
    }

    fn negated(&mut self, input: &mut Cursor) -> Parsed<Proposition> {
        let opened = input.offset();
        if input.eat("(") {
            let inner = self.proposition(input)?;
            input.close(")", opened).map(|()| inner)
        } else if input.eat("~") || input.eat("!") || input.keyword("not") {
            Ok(Proposition::Not(Box::new(
                input.nested(|input| self.negated(input))?,
            )))
        } else if input.keyword("true") {
            Ok(Proposition::TRUE)
        } else if input.keyword("false") {
            Ok(Proposition::Any(Vec::new()))
        } else {
            self.comparison(input)
        }
    }

    pub fn comparison(&mut self, input: &mut Cursor) -> Parsed<Proposition> {
        let observed = self.observed(input)?;
        if self.program.condition.observed[observed].is_fact() {
            return Ok(Proposition::Equal(observed, Operand::Values(vec![1])));
        }
        let differs = input.eat("!=") || input.eat("<>");
        if !differs && !input.eat("==") {
            input.expect("=")?;
        }
        let mut ahead = *input;
        let start = input.offset();
        let names_register = |(value, _): (Value, Span)| matches!(value, Value::OfThread(t, name) if self.names.label(t, name).is_none());
        let (operand, width) =
            if input.sees("[") || literal::value(&mut ahead).is_ok_and(names_register) {
                let other = self.observed(input)?;
                (
                    Operand::Observed(other),
                    self.program.condition.observed[other].width(),
                )
            } else {
                let value = literal::value(input)?;
                if let (Value::Address { name, .. }, span) = value {
                    self.program
                        .warnings
                        .extend(unused_location(&self.program.memory, name, span));
                }
                let values = literal::numbers(&value, &mut self.program.memory, &|t, name| {
                    self.names.label(t, name)
                })?;
                let width = values.len();
                (Operand::Values(values), width)
            };
        let wanted = self.program.condition.observed[observed].width();
        if width != wanted {
            return Err(Diagnostic::invalid(
                input.since(start),
                format!("expected {wanted} values, but there are {width}"),
            ));
        }
        let equal = Proposition::Equal(observed, operand);
        Ok(if differs {
            Proposition::Not(Box::new(equal))
        } else {
            equal
        })
    }

    fn thread(&self, number: u64, span: Span) -> Parsed<ThreadId> {
        let thread = self
            .program
            .threads
            .find(|thread| u64::from(thread.number) == number);
        thread.ok_or_else(|| Diagnostic::invalid(span, format!("there is no thread {number}")))
    }

    fn observed(&mut self, input: &mut Cursor) -> Parsed<ObservedId> {
        let start = input.offset();
        let (name, what, value_type) = match self.fact(input)? {
            Some((name, what)) => (name, what, ValueType::INT),
            None => {
                let place = literal::place(input)?;
                self.place(place, input.since(start))?
            }
        };
        let span = input.since(start);
        Ok(self.program.condition.observe(Observed {
            name,
            what,
            value_type,
            listed: self.listing,
            span,
        }))
    }

    fn fact(&mut self, input: &mut Cursor) -> Parsed<Option<(String, Observable)>> {
        let mut ahead = *input;
        let Some(word) = ["committed", "aborted", "fault"]
            .into_iter()
            .find(|word| ahead.keyword(word))
        else {
            return Ok(None);
        };
        let opened = ahead.offset();
        if !ahead.eat("(") {
            return Ok(None);
        }
        *input = ahead;
        let fact = if word == "fault" {
            let _ = input.eat("P") || input.eat("p");
            let span = input.next_token();
            let number = input.expect_integer("the number of a thread")?;
            (
                format!("fault({number})"),
                Observable::Fault(self.thread(number, span)?),
            )
        } else {
            let (name, span) = input.expect_name("the name of a transaction")?;
            check_transaction(
                self.program.transactions.iter().map(|tx| tx.name.as_str()),
                name,
                span,
            )?;
            let what = if word == "committed" {
                Observable::Committed
            } else {
                Observable::Aborted
            };
            (format!("{word}({name})"), what(name.into()))
        };
        input.close(")", opened).map(|()| Some(fact))
    }

    fn place(&mut self, place: Place, span: Span) -> Parsed<(String, Observable, ValueType)> {
        match place {
            Place::Register { thread: None, name } => Err(Diagnostic::invalid(
                span,
                format!("say which thread's `{name}`, as in `0:{name}`"),
            )),
            Place::Register {
                thread: Some(number),
                name,
            } => {
                let thread = self.thread(number.into(), span)?;
                let unknown = || {
                    Diagnostic::invalid(span, format!("thread {number} has no register `{name}`"))
                };
                let (register, name, declared) =
                    self.names.register(thread, name).ok_or_else(unknown)?;
                let value_type = declared.unwrap_or(self.program.memory.default_type());
                Ok((
                    format!("{number}:{name}"),
                    Observable::Register(thread, register),
                    value_type,
                ))
            }
            Place::Memory { name, index } => {
                let owner = self
                    .program
                    .threads
                    .entries()
                    .find(|&(id, _)| self.names.register(id, name).is_some());
                if let (Some((_, thread)), false) = (owner, self.program.memory.knows(name)) {
                    let error = Diagnostic::invalid(
                        span,
                        format!("`{name}` is a register, not a location"),
                    );
                    return Err(
                        error.help(format!("name its thread, as in `{}:{name}`", thread.number))
                    );
                }
                let memory = &mut self.program.memory;
                let start = memory.address(name, span)?;
                let location = memory.location_mut(name, span)?.clone();
                let value_type = location.value_type;
                let is_array = location.is_array;
                let length = location.initial.len();
                let (shown, address, count) = match index {
                    Some(index) if index >= memory.elements(&location) => {
                        return Err(Diagnostic::invalid(
                            span,
                            format!("`{name}` has no element {index}"),
                        ));
                    }
                    Some(index) => (
                        format!("{name}[{index}]"),
                        start + index * u64::from(memory.length_of(value_type)),
                        1,
                    ),
                    None if is_array => (name.into(), start, length),
                    None => (format!("[{name}]"), start, 1),
                };
                Ok((
                    shown,
                    Observable::Memory {
                        name: name.into(),
                        address,
                        count,
                    },
                    value_type,
                ))
            }
        }
    }
}

fn quantifier(input: &mut Cursor) -> Parsed<Option<Quantifier>> {
    Ok(if input.keyword("exists") || input.keyword("final") {
        Some(Quantifier::Exists)
    } else if input.keyword("forall") {
        Some(Quantifier::Forall)
    } else if input.eat("~") || input.keyword("not") {
        if !input.keyword("exists") {
            return Err(input.expected("`exists`"));
        }
        Some(Quantifier::NotExists)
    } else {
        None
    })
}
