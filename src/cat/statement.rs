//! Runs a cat file, after the prelude, one statement at a time.
//!
//! The interpreter keeps the scope, and records the model's definitions and `show` statements in
//! `Rules`.

use super::ast::{Bindings, Call, Expression, Name, Statement};
use super::file::File;
use super::interpreter::Interpreter;
use super::operators::{ConditionValue, expect_elements};
use super::parse::UppercaseKeywordMode;
use super::primitives::bind_primitives;
use super::settings::Settings;
use super::value::{NativeFunction, Scope, Value, bind_pattern};
use super::{include, library, parse};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::execution::{Tag, Tags};
use crate::model::{Definition, Sort};

impl<'a> Interpreter<'a> {
    /// Runs a model, and returns the interpreter and the final scope. A model that fails with words
    /// such as `IN` or `CALL` as keywords is run again with them as names, unless it is all in
    /// upper case.
    pub fn run(file: &File, settings: &'a Settings) -> Result<(Self, Scope), Error> {
        Self::run_with_preamble_if_needed(UppercaseKeywordMode::Keywords, file, settings).or_else(
            |error| {
                let is_in_capitals = !file.source.text.contains(|c: char| c.is_ascii_lowercase());
                if is_in_capitals {
                    Err(error)
                } else {
                    Self::run_with_preamble_if_needed(UppercaseKeywordMode::Names, file, settings)
                }
            },
        )
    }

    /// Runs a cat model, and runs it again after a herd compatibility file if it needs one. A model
    /// that uses lock events expects them to have no `rf` or `co`, and a model that uses `EX`
    /// expects `X` to exclude load-exclusives and store-exclusives.
    fn run_with_preamble_if_needed(
        uppercase_words: UppercaseKeywordMode,
        file: &File,
        settings: &'a Settings,
    ) -> Result<(Self, Scope), Error> {
        let (first, scope) = Self::new(settings, uppercase_words).run_with_preamble(None, file)?;
        let preamble = if !first.rules.locks_are_accesses
            && first.rules.depends_on_any_tag(Tags::LOCKING)
        {
            library::locks_preamble()
        } else if first.uses_exclusives_set && first.rules.depends_on_any_tag(Tag::Exclusive.into())
        {
            library::exclusives_preamble()
        } else {
            return Ok((first, scope));
        };
        Self::new(settings, uppercase_words).run_with_preamble(Some(preamble), file)
    }

    /// Runs the `preamble` if any, the prelude, the bell file if it applies, and then the model's
    /// `file`.
    fn run_with_preamble(
        mut self,
        preamble: Option<File>,
        file: &File,
    ) -> Result<(Self, Scope), Error> {
        let mut scope = Scope::new(file.source.clone());
        bind_primitives(&mut self.rules, &mut scope);
        for standard in preamble.into_iter().chain([library::prelude()]) {
            self.run_file(standard, &mut scope)?;
        }
        self.rules.standard_definition_count = self.rules.definitions.len();
        if let Some(path) = self
            .settings
            .bell
            .as_deref()
            .filter(|_| file.folder.is_some())
        {
            self.is_in_bell_file = true;
            self.run_file(File::open(&self.settings.file_system, path)?, &mut scope)?;
            self.is_in_bell_file = false;
        }
        self.run_file(file.clone(), &mut scope)?;
        Ok((self, scope))
    }

    fn run_file(&mut self, file: File, scope: &mut Scope) -> Result<(), Error> {
        // The embedded files write their keywords in lower case.
        let uppercase_words = if file.folder.is_some() {
            self.uppercase_keyword_mode
        } else {
            UppercaseKeywordMode::Names
        };
        let statements = parse::file(&file.source.text, uppercase_words)
            .map_err(|error| error.into_error(&file.source))?;
        let mut inner = scope.in_file(file.source.clone());
        self.open_files.push(file);
        self.run_statements(&statements, &mut inner)?;
        self.open_files.pop();
        *scope = inner.in_file(scope.source.clone());
        Ok(())
    }

    fn run_statements(&mut self, statements: &[Statement], scope: &mut Scope) -> Result<(), Error> {
        for statement in statements {
            self.run_statement(statement, scope)?;
        }
        Ok(())
    }

    /// Runs the body of a procedure or a `forall`, whose definitions stay local. `name` is the
    /// call's `as` name.
    fn run_in_local_scope(
        &mut self,
        body: &[Statement],
        mut scope: Scope,
        name: Option<Name>,
    ) -> Result<(), Error> {
        self.enclosing_call_names.push(name);
        self.run_statements(body, &mut scope)?;
        self.enclosing_call_names.pop();
        Ok(())
    }

    fn run_statement(&mut self, statement: &Statement, scope: &mut Scope) -> Result<(), Error> {
        match statement {
            Statement::Let(bindings) => {
                self.define_bindings(bindings, scope)?;
                self.record_definitions(bindings, scope);
            }
            Statement::Check(check) => self.run_check(check, scope)?,
            Statement::Include(name, span) => self.include(name, *span, scope)?,
            Statement::Show(shown) => {
                for (name, expr) in shown {
                    self.show(name, expr, scope);
                }
            }
            Statement::Unshow(names) => {
                for name in names {
                    self.unshow(name);
                }
            }
            Statement::Procedure(name, body) => {
                scope.bind(name.clone(), Value::Procedure(body.clone(), scope.clone()))
            }
            Statement::Call(call) => self.call(call, scope)?,
            Statement::Forall(name, values, body) => self.forall(name, values, body, scope)?,
            Statement::With(name, options) => {
                let chosen = self.evaluate_with_from(name, options, scope)?;
                self.record_definition(name, &chosen);
                scope.bind(name.clone(), chosen);
            }
            Statement::If(condition, span, then, otherwise) => {
                match self.evaluate_condition(condition, scope)? {
                    ConditionValue::Known(holds) => {
                        self.run_statements(if holds { then } else { otherwise }, scope)?
                    }
                    ConditionValue::TrueIfEmpty(_) => {
                        let message = "an `if` around statements can test variants only";
                        return Err(scope.unsupported_error(*span, message));
                    }
                }
            }
            Statement::Match(value, cases) => {
                let (body, inner) = self.select_match_arm(value, cases, scope)?;
                *scope = inner;
                self.run_statements(body, scope)?;
            }
            Statement::Enum(name, tags) => self.define_enum(name, tags, scope),
            Statement::Instructions(sets) => {
                for set in sets {
                    expect_elements(&self.evaluate(set, scope)?, set.span, scope)?;
                }
            }
        }
        Ok(())
    }

    /// Runs an `enum`, which binds `name` to a set of tags. In a bell file each tag also defines a
    /// set of events: `'once` defines `Once`.
    fn define_enum(&mut self, name: &Name, tags: &[Name], scope: &mut Scope) {
        scope.bind(
            name.clone(),
            Value::set_of_values(tags.iter().cloned().map(Value::Tag)),
        );
        for tag in tags
            .iter()
            .filter(|_| self.is_in_bell_file)
            .collect::<Vec<_>>()
        {
            let mut letters = tag.chars();
            let initial = letters.next().map(|first| first.to_ascii_uppercase());
            let title: String = initial.into_iter().chain(letters).collect();
            let events = self.annotated_events(tag);
            self.record_definition(&title, &events);
            scope.bind(title.into(), events);
        }
    }

    /// Runs a `show` of one set or relation. An expression that cannot be shown is ignored, because
    /// herd's own files show names that they never define.
    fn show(&mut self, name: &str, expr: &Expression, scope: &Scope) {
        if let Ok((node, Some(sort))) = self.evaluate_to_node(expr, scope) {
            self.unshow(name);
            self.rules.relations_to_draw.push(Definition {
                name: name.into(),
                node,
                sort,
            });
        }
    }

    fn unshow(&mut self, name: &str) {
        self.rules
            .relations_to_draw
            .retain(|shown| shown.name != name);
    }

    fn call(&mut self, call: &Call, scope: &Scope) -> Result<(), Error> {
        let callee = self.evaluate(&call.procedure, scope)?;
        let argument = self.evaluate(&call.argument, scope)?;
        match callee {
            Value::Native(NativeFunction::MakeUndoable) => {
                self.rules.all_transactions_undoable = true;
                Ok(())
            }
            Value::Native(NativeFunction::TransactionsAreHardware) => {
                self.rules.all_transactions_undoable = true;
                self.rules.has_hardware_transactions = true;
                Ok(())
            }
            Value::Native(NativeFunction::LocksAreAccesses) => {
                self.rules.locks_are_accesses = true;
                Ok(())
            }
            Value::Procedure(procedure, mut inner) => {
                if let Some(name) = &procedure.recursive_name {
                    inner.bind(
                        name.clone(),
                        Value::Procedure(procedure.clone(), inner.clone()),
                    );
                }
                bind_pattern(&procedure.parameter, argument, &mut inner)
                    .map_err(|why| scope.invalid_error(call.argument.span, why))?;
                self.with_depth_limit(call.procedure.span, scope, |this| {
                    this.run_in_local_scope(&procedure.body, inner, call.name.clone())
                })
            }
            other => Err(scope.type_mismatch(call.procedure.span, "a procedure", &other)),
        }
    }

    fn forall(
        &mut self,
        name: &Name,
        values: &Expression,
        body: &[Statement],
        scope: &Scope,
    ) -> Result<(), Error> {
        let set = self.evaluate(values, scope)?;
        for element in expect_elements(&set, values.span, scope)?.iter() {
            let mut inner = scope.clone();
            inner.bind(name.clone(), element.clone());
            self.count_steps(1, values.span, scope)?;
            self.run_in_local_scope(body, inner, None)?;
        }
        Ok(())
    }

    fn record_definitions(&mut self, bindings: &Bindings, scope: &Scope) {
        let count = bindings
            .definitions
            .iter()
            .map(|(pattern, _)| pattern.iter().flatten().count())
            .sum();
        let newest_first: Vec<(&str, &Value)> = scope.bindings().take(count).collect();
        for (name, value) in newest_first.into_iter().rev() {
            self.record_definition(name, value);
        }
    }

    /// Records a definition in the rules, if it is a set or a relation outside any procedure or
    /// loop.
    fn record_definition(&mut self, name: &str, value: &Value) {
        if self.enclosing_call_names.is_empty()
            && let Some((node, sort)) = value.as_node()
        {
            self.rules.definitions.push(Definition {
                name: name.into(),
                node,
                sort: sort.unwrap_or(Sort::Relation),
            });
        }
    }

    fn include(&mut self, name: &str, span: Span, scope: &mut Scope) -> Result<(), Error> {
        let folders = &self.settings.include_folders;
        let (file, identity) =
            include::find_included_file(name, &self.open_files, folders, span, &scope.source)?;
        // `cross.cat` is run again, because its functions capture `W`, which `lock.cat` redefines.
        if self.included_files.contains(&identity) && name != "cross.cat" {
            return Ok(());
        }
        self.included_files.push(identity);
        self.run_file(file, scope)
    }
}
