//! Runs the statements of a cat file: definitions, checks, includes and choices.

use std::path::{Path, PathBuf};

use super::ast::{Bindings, Name, Role, Statement};
use super::expression::Truth;
use super::file::File;
use super::interpreter::Interpreter;
use super::operators::elements;
use super::parse::Capitals;
use super::primitives::bind_primitives;
use super::settings::Settings;
use super::value::{Native, Scope, Value, bind_pattern};
use super::{library, parse};
use crate::base::error::{Diagnostic, Error};
use crate::base::limits;
use crate::base::source::{Source, Span};
use crate::model::{Check, Definition, Flag, FlagKind, Property, Rules, Sort};

impl<'a> Interpreter<'a> {
    /// A model that has no meaning with `IN` or `CALL` as keywords is run again with them as names.
    pub fn run(file: &File, settings: &'a Settings) -> Result<(Self, Scope), Error> {
        Self::run_with(Capitals::Keywords, file, settings).or_else(|error| {
            let is_in_capitals = !file.source.text.contains(|c: char| c.is_ascii_lowercase());
            if is_in_capitals {
                Err(error)
            } else {
                Self::run_with(Capitals::Names, file, settings)
            }
        })
    }

    fn run_with(
        capitals: Capitals,
        file: &File,
        settings: &'a Settings,
    ) -> Result<(Self, Scope), Error> {
        let mut interpreter = Self {
            settings,
            rules: Rules::default(),
            steps: 0,
            depth: 0,
            capitals,
            open: Vec::new(),
            included: Vec::new(),
            callers: Vec::new(),
        };
        let mut scope = Scope::new(file.source.clone());
        bind_primitives(&mut interpreter.rules, &mut scope);
        interpreter.run_file(library::prelude(), &mut scope)?;
        interpreter.rules.standard_definitions = interpreter.rules.definitions.len();
        interpreter.run_file(file.clone(), &mut scope)?;
        Ok((interpreter, scope))
    }

    fn run_file(&mut self, file: File, scope: &mut Scope) -> Result<(), Error> {
        // The embedded files are in lower case.
        let capitals = if file.folder.is_some() {
            self.capitals
        } else {
            Capitals::Names
        };
        let statements =
            parse::file(&file.source.text, capitals).map_err(|error| error.locate(&file.source))?;
        let mut inner = scope.in_file(file.source.clone());
        self.open.push(file);
        self.run_all(&statements, &mut inner)?;
        self.open.pop();
        *scope = inner.in_file(scope.source.clone());
        Ok(())
    }

    fn run_all(&mut self, statements: &[Statement], scope: &mut Scope) -> Result<(), Error> {
        statements
            .iter()
            .try_for_each(|statement| self.run_statement(statement, scope))
    }

    /// Runs a body whose definitions are its own.
    fn run_local(
        &mut self,
        body: &[Statement],
        mut scope: Scope,
        name: Option<Name>,
    ) -> Result<(), Error> {
        self.callers.push(name);
        self.run_all(body, &mut scope)?;
        self.callers.pop();
        Ok(())
    }

    fn run_statement(&mut self, statement: &Statement, scope: &mut Scope) -> Result<(), Error> {
        match statement {
            Statement::Let(bindings) => {
                self.define(bindings, scope)?;
                self.record_definitions(bindings, scope);
            }
            &Statement::Check {
                role,
                property,
                negated,
                ref relation,
                ref name,
                span,
            } => {
                let relation = match property {
                    Property::Empty => self.node(relation, scope)?.0,
                    _ => self.sorted(relation, Sort::Relation, scope)?,
                };
                let text = scope
                    .source
                    .slice(span)
                    .split_whitespace()
                    .collect::<Vec<_>>()
                    .join(" ");
                let name = name
                    .iter()
                    .chain(self.callers.iter().rev().flatten())
                    .next();
                let name = name.map_or_else(|| text.clone(), |name| name.to_string());
                self.add_check(
                    role,
                    Check {
                        name,
                        text,
                        property,
                        negated,
                        relation,
                    },
                );
            }
            Statement::Include(name, span) => self.include(name, *span, scope)?,
            Statement::Show(shown) => {
                // herd's own files show names that they never define, so what cannot be shown is
                // passed over.
                for (name, expr) in shown {
                    if let Ok((node, Some(sort))) = self.node(expr, scope) {
                        self.rules.shown.retain(|earlier| *earlier.name != **name);
                        self.rules.shown.push(Definition {
                            name: name.to_string(),
                            node,
                            sort,
                        });
                    }
                }
            }
            Statement::Unshow(names) => self
                .rules
                .shown
                .retain(|shown| names.iter().all(|name| **name != *shown.name)),
            Statement::Procedure(name, body) => {
                scope.bind(name.clone(), Value::Procedure(body.clone(), scope.clone()))
            }
            Statement::Call {
                procedure,
                argument,
                name,
            } => {
                match (
                    self.evaluate(procedure, scope)?,
                    self.evaluate(argument, scope)?,
                ) {
                    (Value::Native(Native::MakeUndoable), _) => self.rules.all_undoable = true,
                    (Value::Procedure(called, mut inner), value) => {
                        bind_pattern(&called.parameter, value, &mut inner)
                            .map_err(|why| scope.invalid(argument.span, why))?;
                        self.deeper(procedure.span, scope, |this| {
                            this.run_local(&called.body, inner, name.clone())
                        })?;
                    }
                    (other, _) => {
                        return Err(scope.mismatch(procedure.span, "a procedure", &other));
                    }
                }
            }
            Statement::Forall(name, values, body) => {
                for element in elements(&self.evaluate(values, scope)?, values.span, scope)?.iter()
                {
                    let mut inner = scope.clone();
                    inner.bind(name.clone(), element.clone());
                    self.spend(1, values.span, scope)?;
                    self.run_local(body, inner, None)?;
                }
            }
            Statement::With(name, options) => {
                let chosen = self.choose_from(name, options, scope)?;
                self.record_definition(name, &chosen);
                scope.bind(name.clone(), chosen);
            }
            Statement::If(test, span, then, otherwise) => match self.truth(test, scope)? {
                Truth::Known(holds) => self.run_all(if holds { then } else { otherwise }, scope)?,
                Truth::WhereEmpty(_) => {
                    let message = "an `if` around statements can test variants only";
                    return Err(Diagnostic::unsupported(*span, message).locate(&scope.source));
                }
            },
            Statement::Match(value, cases) => {
                let (body, inner) = self.select(value, cases, scope)?;
                *scope = inner;
                self.run_all(body, scope)?;
            }
            Statement::Enum(name, tags) => scope.bind(
                name.clone(),
                Value::values(tags.iter().cloned().map(Value::Tag)),
            ),
        }
        Ok(())
    }

    fn add_check(&mut self, role: Role, check: Check) {
        let names = || {
            self.callers
                .iter()
                .flatten()
                .map(|name| &**name)
                .chain([check.name.as_str()])
        };
        let skipped: Vec<String> = self
            .settings
            .skipped
            .iter()
            .filter(|skipped| names().any(|name| name == *skipped))
            .cloned()
            .collect();
        if !skipped.is_empty() {
            self.rules.skipped.extend(skipped);
            return;
        }
        let kind = match role {
            Role::Axiom => {
                self.rules.axioms.push(check);
                return;
            }
            Role::Flag => FlagKind::Plain,
            Role::UndefinedUnless => FlagKind::Undefined,
            Role::Assertion => FlagKind::Assertion {
                earlier_axioms: self.rules.axioms.len(),
            },
        };
        // The other two are raised where their check fails.
        let negated = check.negated == (kind == FlagKind::Plain);
        self.rules.flags.push(Flag {
            kind,
            check: Check { negated, ..check },
        });
    }

    fn record_definitions(&mut self, bindings: &Bindings, scope: &Scope) {
        let count = bindings
            .list
            .iter()
            .map(|(pattern, _)| pattern.iter().flatten().count())
            .sum();
        let newest_first: Vec<(&str, &Value)> = scope.bindings().take(count).collect();
        for (name, value) in newest_first.into_iter().rev() {
            self.record_definition(name, value);
        }
    }

    fn record_definition(&mut self, name: &str, value: &Value) {
        if let (Some((node, sort)), true) = (value.as_node(), self.callers.is_empty()) {
            self.rules.definitions.push(Definition {
                name: name.into(),
                node,
                sort: sort.unwrap_or(Sort::Relation),
            });
        }
    }

    fn include(&mut self, name: &str, span: Span, scope: &mut Scope) -> Result<(), Error> {
        let fail = |diagnostic: Diagnostic| diagnostic.locate(&scope.source);
        if self.open.len() > limits::INCLUDE_DEPTH {
            return Err(fail(Diagnostic::limit(
                span,
                "includes inside one another",
                limits::INCLUDE_DEPTH,
            )));
        }
        let own_folder = self
            .open
            .last()
            .and_then(|file| file.folder.as_ref())
            .filter(|_| !library::always_embedded(name));
        let folders = own_folder
            .into_iter()
            .flat_map(|own| std::iter::once(own).chain(&self.settings.include_folders));
        let is_open = |path: &Path| {
            self.open
                .iter()
                .any(|file| identity(Path::new(&file.source.name)) == identity(path))
        };
        let (open_paths, paths): (Vec<PathBuf>, Vec<PathBuf>) = folders
            .map(|folder| folder.join(name))
            .filter(|path| path.is_file())
            .partition(|path| is_open(path));
        // So a file called `tso.cat` can extend the embedded model of that name.
        let (file, key) = match (paths.first(), library::find(name)) {
            (Some(path), _) => (
                File {
                    source: Source::open(path)?,
                    folder: path.parent().map(Path::to_owned),
                },
                identity(path),
            ),
            (None, Some(file)) => (file, Path::new("\0").join(name)),
            (None, None) if open_paths.is_empty() => {
                let missing = Diagnostic::invalid(span, format!("cannot find `{name}`"));
                return Err(fail(missing.help(
                    "it is looked for beside this file, and in each folder given with -I",
                )));
            }
            (None, None) => {
                return Err(fail(Diagnostic::invalid(
                    span,
                    format!("`{name}` includes itself"),
                )));
            }
        };
        if self.included.contains(&key) {
            return Ok(());
        }
        self.included.push(key);
        self.run_file(file, scope)
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
