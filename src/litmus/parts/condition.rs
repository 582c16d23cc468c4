//! Parses what follows the threads of a test: `locations`, `filter`, and the quantified condition.
//!
//! The parser fills in the program's condition, and adds to the program's memory any new location
//! that the condition names. It resolves registers and labels through the notation's
//! `NameResolver`.

use super::header::Header;
use super::lint::unused_location_warning;
use super::literal;
use super::literal::{Place, Value};
use super::transaction_names::check_transaction;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::execution::ThreadId;
use crate::program::{
    Addressing, Comparand, Condition, Observable, Observed, ObservedId, Order, Program,
    Proposition, Quantifier, Reg, ValueType,
};

/// Resolves the registers, constants and labels that a condition names, for one notation.
pub(crate) trait NameResolver {
    fn register(&self, thread: ThreadId, name: &str) -> Option<NamedRegister>;

    /// Returns the value of the named constant, in a notation that has constants.
    fn constant(&self, _name: &str) -> Option<u64> {
        None
    }

    /// Returns the code address of a label, given its thread's number as written in the test.
    fn label(&self, _thread: u32, _name: &str) -> Option<u64> {
        None
    }
}

pub(crate) struct NamedRegister {
    pub register: Reg,
    /// The register's canonical name, as herd's logs print it.
    pub name: String,
    pub declared_type: Option<ValueType>,
}

/// A register, a location or a fact such as `committed(T)` that a condition asks about.
struct ConditionSubject {
    /// The name under which final states print the register, location or fact.
    name: String,
    what: Observable,
    value_type: ValueType,
}

pub(crate) struct ConditionParser<'p> {
    program: &'p mut Program,
    names: &'p dyn NameResolver,
    /// Whether final states will list the places being parsed. It is `false` inside a `filter`.
    lists_in_final_states: bool,
}

/// Returns whether `input` is past the threads: at the condition, a trailing section or the end.
pub(crate) fn is_end_of_threads(input: &Cursor) -> bool {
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
        || starts_line(input, &keywords)
        || starts_scopes(*input)
}

/// Returns whether `scopes: (` or `regions: x:` is next. Neither form can be a label.
fn starts_scopes(mut input: Cursor) -> bool {
    let has_word = input.keyword("scopes") || input.keyword("regions");
    has_word && input.eat(":") && (input.sees("(") || (input.name().is_some() && input.sees(":")))
}

pub(crate) fn refuse_scopes(input: &Cursor) -> Parsed<()> {
    if input.sees_keyword("scopes") || input.sees_keyword("regions") {
        return Err(Diagnostic::unsupported(
            input.next_token(),
            "scope trees and regions are not supported",
        ));
    }
    Ok(())
}

/// Returns whether one of `keywords` is next and is not a label, which a `:` would follow.
#[inline(always)]
pub(crate) fn starts_line(input: &Cursor, keywords: &[&str]) -> bool {
    let is_label = |word: &str| {
        let mut ahead = *input;
        ahead.advance(word.len());
        ahead.sees(":")
    };
    keywords
        .iter()
        .any(|word| input.sees_keyword(word) && !is_label(word))
}

impl<'p> ConditionParser<'p> {
    pub fn new(program: &'p mut Program, names: &'p dyn NameResolver) -> Self {
        Self {
            program,
            names,
            lists_in_final_states: true,
        }
    }

    /// Parses everything from the end of the threads to the end of the file. A test with no
    /// condition asks whether an assertion can fail, or requires nothing if it has no assertions.
    pub fn parse(&mut self, input: &mut Cursor, header: &mut Header) -> Parsed<()> {
        let mut has_condition = false;
        self.program.condition = Condition::new(Quantifier::Forall);
        while !input.at_end() {
            let start = input.next_token();
            if input.keyword("locations") {
                self.locations(input)?;
            } else if input.keyword("filter") {
                self.filter(input)?;
            } else if let Some(quantifier) = quantifier(input)? {
                if has_condition {
                    return Err(Diagnostic::syntax(start, "a test has only one condition"));
                }
                has_condition = true;
                self.program.condition.proposition = self.proposition(input)?;
                self.program.condition.quantifier = quantifier;
            } else if has_condition && input.keyword("with") {
                skip_annotations(input)?;
            } else if input.sees("<<") {
                let end = input
                    .rest()
                    .find(">>")
                    .ok_or_else(|| Diagnostic::syntax(start, "this `<<` is not closed"))?;
                input.advance(end + 2);
            } else if !input.eat(";") && !header.parse_directive(input)? {
                return Err(input.expected(if has_condition {
                    "`/\\`, `\\/` or the end of the test"
                } else {
                    "`exists`, `~exists` or `forall`"
                }));
            }
        }
        if !has_condition && self.program.has_assertions() {
            self.ask_for_assertion_failure();
        }
        Ok(())
    }

    fn ask_for_assertion_failure(&mut self) {
        let condition = &mut self.program.condition;
        let failure = condition.observe(Observed {
            name: "failed(assertion)".into(),
            what: Observable::Failure,
            value_type: ValueType::INT,
            listed: true,
            span: Span::default(),
        });
        condition.quantifier = Quantifier::Exists;
        condition.proposition = Proposition::Equal(failure, Comparand::Values(vec![1]));
    }

    /// Parses a `filter` and conjoins it with any earlier ones. Final states do not list a place
    /// that only filters mention.
    fn filter(&mut self, input: &mut Cursor) -> Parsed<()> {
        self.lists_in_final_states = false;
        let filter = self.proposition(input)?;
        self.lists_in_final_states = true;
        let earlier = std::mem::replace(&mut self.program.condition.filter, Proposition::TRUE);
        self.program.condition.filter = Proposition::All(vec![earlier, filter]);
        Ok(())
    }

    fn locations(&mut self, input: &mut Cursor) -> Parsed<()> {
        let opened = input.offset();
        input.expect("[")?;
        while !input.sees("]") && !is_end_of_threads(input) {
            self.parse_observed(input)?;
            while input.eat("*") || input.eat(";") || input.eat(",") {}
        }
        input.close("]", opened)
    }

    fn proposition(&mut self, input: &mut Cursor) -> Parsed<Proposition> {
        input.nested(|input| {
            let premise = self.disjunction(input)?;
            if !input.eat("=>") {
                return Ok(premise);
            }
            Ok(Proposition::Any(vec![
                Proposition::Not(Box::new(premise)),
                self.proposition(input)?,
            ]))
        })
    }

    fn disjunction(&mut self, input: &mut Cursor) -> Parsed<Proposition> {
        self.operator_chain(input, ["\\/", "||"], Proposition::Any, Self::conjunction)
    }

    fn conjunction(&mut self, input: &mut Cursor) -> Parsed<Proposition> {
        self.operator_chain(
            input,
            ["/\\", "&&"],
            Proposition::All,
            Self::negation_or_atom,
        )
    }

    /// Parses one or more `part`s separated by either spelling in `operators`, and combines several
    /// with `join`.
    fn operator_chain(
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
        while input.eat(operators[0]) || input.eat(operators[1]) {
            parts.push(part(self, input)?);
        }
        Ok(join(parts))
    }

    fn negation_or_atom(&mut self, input: &mut Cursor) -> Parsed<Proposition> {
        let opened = input.offset();
        if input.eat("(") {
            let inner = self.proposition(input)?;
            input.close(")", opened)?;
            Ok(inner)
        } else if input.eat("~") || input.eat("!") || input.keyword("not") {
            let inner = input.nested(|input| self.negation_or_atom(input))?;
            Ok(Proposition::Not(Box::new(inner)))
        } else if input.keyword("true") {
            Ok(Proposition::TRUE)
        } else if input.keyword("false") {
            Ok(Proposition::Any(Vec::new()))
        } else {
            self.comparison(input)
        }
    }

    /// Fails if the right side of an ordering such as `<` is an address, as a bare location name
    /// is. Nothing defines how an address compares with a number.
    fn refuse_ordered_address(&self, operand: &Comparand, span: Span) -> Parsed<()> {
        let Comparand::Values(values) = operand else {
            return Ok(());
        };
        match values
            .iter()
            .find_map(|&value| self.program.memory.name_of(value))
        {
            Some(name) => {
                let error = Diagnostic::invalid(
                    span,
                    format!("`{name}` is an address, which has no order"),
                );
                Err(error.help(format!("for its value, write `[{name}]`")))
            }
            None => Ok(()),
        }
    }

    /// Parses one comparison such as `0:r1=1`, or one fact such as `committed(T)`.
    pub fn comparison(&mut self, input: &mut Cursor) -> Parsed<Proposition> {
        let observed = self.parse_observed(input)?;
        if self.program.condition.observed[observed].is_fact() {
            return Ok(Proposition::Equal(observed, Comparand::Values(vec![1])));
        }
        let differs = input.eat("!=") || input.eat("<>");
        let order = Order::ALL
            .into_iter()
            .find(|order| !differs && input.sees(order.symbol()));
        if let Some(order) = order {
            input.eat(order.symbol());
        } else if !differs && !input.eat("==") {
            input.expect("=")?;
        }
        let start = input.offset();
        let operand = self.parse_comparand(input)?;
        let width = match &operand {
            Comparand::Observed(other) => self.program.condition.observed[*other].width(),
            Comparand::Values(values) => values.len(),
        };
        let wanted = self.program.condition.observed[observed].width();
        if width != wanted {
            return Err(Diagnostic::invalid(
                input.since(start),
                format!("expected {wanted} values, but there are {width}"),
            ));
        }
        if let Some(order) = order {
            self.refuse_ordered_address(&operand, input.since(start))?;
            if width != 1 {
                let message = "only single values have an order: name one element";
                return Err(Diagnostic::invalid(input.since(start), message));
            }
            return Ok(Proposition::Ordered(observed, order, operand));
        }
        let equal = Proposition::Equal(observed, operand);
        Ok(if differs {
            Proposition::Not(Box::new(equal))
        } else {
            equal
        })
    }

    /// Parses the right side of a comparison: a literal, a register or a bracketed location.
    fn parse_comparand(&mut self, input: &mut Cursor) -> Parsed<Comparand> {
        if input.sees("[") {
            return self.parse_observed(input).map(Comparand::Observed);
        }
        let mut ahead = *input;
        let mut literal = literal::value(&mut ahead)?;
        // `0:name` is a register unless thread 0 has a label of that name.
        if let Value::OfThread(thread, name) = literal.value
            && self.names.label(thread, name).is_none()
        {
            return self.parse_observed(input).map(Comparand::Observed);
        }
        *input = ahead;
        let is_free = |name: &str| !self.program.memory.has_location(name);
        let truth = |name: &str| literal::truth_value(name).filter(|_| is_free(name));
        literal.replace_constants(&|name| self.names.constant(name).or_else(|| truth(name)));
        if let Value::Address { name, .. } = literal.value {
            let warning = unused_location_warning(&self.program.memory, name, literal.span);
            self.program.warnings.extend(warning);
        }
        let label = |thread, name: &str| self.names.label(thread, name);
        literal
            .evaluate(&mut self.program.memory, &label)
            .map(Comparand::Values)
    }

    fn thread_by_number(&self, number: u64, span: Span) -> Parsed<ThreadId> {
        let thread = self
            .program
            .threads
            .find(|thread| u64::from(thread.number) == number);
        thread.ok_or_else(|| Diagnostic::invalid(span, format!("there is no thread {number}")))
    }

    /// Parses a register, a location or a fact, and records that the condition observes it.
    fn parse_observed(&mut self, input: &mut Cursor) -> Parsed<ObservedId> {
        let start = input.offset();
        let subject = match self.parse_fact(input)? {
            Some(fact) => fact,
            None => match literal::place(input)? {
                Place::Register { thread, name } => {
                    let element = literal::index(input)?.map(|index| format!("{name}[{index}]"));
                    self.register_subject(
                        thread,
                        element.as_deref().unwrap_or(name),
                        input.since(start),
                    )?
                }
                Place::Memory { name, index } => {
                    self.location_subject(name, index, input.since(start))?
                }
            },
        };
        Ok(self.program.condition.observe(Observed {
            name: subject.name,
            what: subject.what,
            value_type: subject.value_type,
            listed: self.lists_in_final_states,
            span: input.since(start),
        }))
    }

    /// Parses `committed(T)`, `aborted(T)`, `fault(P0)` or `hangs(P0)`, if one is next.
    fn parse_fact(&self, input: &mut Cursor) -> Parsed<Option<ConditionSubject>> {
        let Some(word) = ["committed", "aborted", "fault", "hangs"]
            .into_iter()
            .find(|word| input.sees_keyword(word))
        else {
            return Ok(None);
        };
        let mut ahead = *input;
        ahead.keyword(word);
        let opened = ahead.offset();
        if !ahead.eat("(") {
            return Ok(None);
        }
        *input = ahead;
        let (name, what) = if matches!(word, "fault" | "hangs") {
            input.one_of("Pp");
            let span = input.next_token();
            let number = input.expect_integer("the number of a thread")?;
            let thread = self.thread_by_number(number, span)?;
            let what = match word {
                "fault" => Observable::Fault(thread),
                _ => Observable::Hangs(thread),
            };
            (format!("{word}({number})"), what)
        } else {
            let (name, span) = input.expect_name("the name of a transaction")?;
            check_transaction(self.program, name, span)?;
            let what = match word {
                "committed" => Observable::Committed(name.into()),
                _ => Observable::Aborted(name.into()),
            };
            (format!("{word}({name})"), what)
        };
        input.close(")", opened)?;
        Ok(Some(ConditionSubject {
            name,
            what,
            value_type: ValueType::INT,
        }))
    }

    fn register_subject(
        &self,
        number: Option<u32>,
        name: &str,
        span: Span,
    ) -> Parsed<ConditionSubject> {
        let Some(number) = number else {
            let message = format!("say which thread's `{name}`, as in `0:{name}`");
            return Err(Diagnostic::invalid(span, message));
        };
        let thread = self.thread_by_number(number.into(), span)?;
        let Some(found) = self.names.register(thread, name) else {
            let message = format!("thread {number} has no register `{name}`");
            return Err(Diagnostic::invalid(span, message));
        };
        let default_type = self.program.memory.default_type();
        Ok(ConditionSubject {
            name: number.to_string() + ":" + &found.name,
            what: Observable::Register(thread, found.register),
            value_type: found.declared_type.unwrap_or(default_type),
        })
    }

    fn location_subject(
        &mut self,
        name: &str,
        index: Option<u64>,
        span: Span,
    ) -> Parsed<ConditionSubject> {
        self.refuse_bare_register(name, span)?;
        let memory = &mut self.program.memory;
        let mut address = memory.address(name, span)?;
        let location = memory.location_at(address);
        let mut count = 1;
        let shown = match index {
            Some(index) if index >= memory.elements(location) => {
                let message = format!("`{name}` has no element {index}");
                return Err(Diagnostic::invalid(span, message));
            }
            Some(index) => {
                address += index * memory.stride(location);
                format!("{name}[{index}]")
            }
            None if location.is_array => {
                count = location.initial.len();
                name.into()
            }
            None => ["[", name, "]"].concat(),
        };
        Ok(ConditionSubject {
            name: shown,
            what: Observable::Memory {
                name: name.into(),
                address,
                count,
            },
            value_type: match memory.addressing {
                Addressing::Typed => location.value_type.as_compared(),
                Addressing::Bytes | Addressing::Words => location.value_type,
            },
        })
    }

    /// Fails if `name` is a register written without its thread, which would otherwise be taken for
    /// a new location.
    fn refuse_bare_register(&self, name: &str, span: Span) -> Parsed<()> {
        if self.program.memory.has_location(name) {
            return Ok(());
        }
        for (id, thread) in self.program.threads.entries() {
            if self.names.register(id, name).is_some() {
                let message = format!("`{name}` is a register, not a location");
                let help = format!("name its thread, as in `{}:{name}`", thread.number);
                return Err(Diagnostic::invalid(span, message).help(help));
            }
        }
        Ok(())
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

/// Skips the annotations of herd's old form `final (...) with tso: ~exists;`. They do not change
/// the test's condition.
fn skip_annotations(input: &mut Cursor) -> Parsed<()> {
    while input.name_with("-.").is_some()
        && input.eat(":")
        && quantifier(input)?.is_some()
        && input.eat(";")
    {}
    Ok(())
}
