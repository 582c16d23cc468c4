//! Tests that imports go one way, as `docs/architecture.md` lays down. The source files are read as
//! text.

use std::collections::BTreeMap;
use std::path::Path;

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use crate::support::{ROOT, files};

/// The crate's top-level modules, in layers. A module may import only from earlier layers.
const LAYERS: &[&[&str]] = &[
    &["base"],
    &["execution"],
    &["sat"],
    &["program", "model"],
    &["litmus", "cat"],
    &["engine"],
    &["api"],
    &["history"],
    &["stm"],
    &["analysis"],
    &["session"],
    &["report"],
    &["library", "web"],
    &["cli"],
];

/// A path as a list of its segments, such as `["engine", "z3", "terms"]`.
type ModulePath = Vec<String>;

#[derive(Default)]
struct File {
    /// The paths that the source file uses itself.
    imports: Vec<ModulePath>,
    /// The paths that the source file re-exports with `pub use`.
    exports: Vec<ModulePath>,
}

fn tokens(text: &str) -> Vec<String> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().map(|line| line.split("//").next().unwrap());
    let mut spaced = String::new();
    for character in lines.flat_map(|line| line.chars().chain([' '])) {
        if character.is_alphanumeric() || character == '_' {
            spaced.push(character);
        } else {
            spaced.extend([' ', character, ' ']);
        }
    }
    let spaced = spaced.replace(" :  : ", " :: ");
    spaced.split_whitespace().map(String::from).collect()
}

/// Parses a use tree such as `a::b::{c, d::e}` from the front of `rest`, and adds each full path to
/// `paths`.
fn read_paths(rest: &mut &[String], mut path: ModulePath, paths: &mut Vec<ModulePath>) {
    let first = rest.split_off_first().unwrap();
    if first == "{" {
        while rest[0] != "}" {
            read_paths(rest, path.clone(), paths);
            while rest[0] != "," && rest[0] != "}" {
                rest.split_off_first();
            }
            *rest = &rest[usize::from(rest[0] == ",")..];
        }
        rest.split_off_first();
        return;
    }
    path.push(first.clone());
    if rest.first().is_some_and(|next| next == "::") {
        rest.split_off_first();
        read_paths(rest, path, paths);
    } else {
        paths.push(path);
    }
}

fn read_file(text: &str) -> File {
    let tokens = tokens(text);
    let mut file = File::default();
    let mut rest = &tokens[..];
    while rest.len() > 1 {
        let before = &tokens[..tokens.len() - rest.len()];
        if rest[1] != "::" {
            rest.split_off_first();
        } else if matches!(before, [.., a, b] if b == "use" && (a == "pub" || a == ")")) {
            read_paths(&mut rest, ModulePath::new(), &mut file.exports);
        } else {
            read_paths(&mut rest, ModulePath::new(), &mut file.imports);
        }
    }
    file
}

struct Crate(BTreeMap<ModulePath, File>);

impl Crate {
    fn read() -> Crate {
        let mut modules = BTreeMap::new();
        for path in files("src", "rs") {
            let within = path.strip_prefix(Path::new(ROOT).join("src")).unwrap();
            let name = within.with_extension("").to_string_lossy().into_owned();
            let names: ModulePath = name.split('/').map(String::from).collect();
            let file = read_file(&std::fs::read_to_string(&path).unwrap());
            match names.last().unwrap().as_str() {
                "tests" | "lib" | "main" => None,
                "mod" => modules.insert(names[..names.len() - 1].to_vec(), file),
                _ => modules.insert(names, file),
            };
        }
        Crate(modules)
    }

    /// Returns the module that defines the item which `path` names inside `module`, or `None` for
    /// an item from outside this crate.
    fn defining_module(&self, module: &ModulePath, path: &[String]) -> Option<&ModulePath> {
        let child = [&module[..], path.first().cloned().as_slice()].concat();
        match path.first()?.as_str() {
            "crate" => self.resolve_in(&ModulePath::new(), &path[1..]),
            "super" => self.resolve_in(module, path),
            _ if self.0.contains_key(&child) => self.resolve_in(module, path),
            _ => None,
        }
    }

    fn resolve_in(&self, module: &ModulePath, path: &[String]) -> Option<&ModulePath> {
        let Some((first, rest)) = path.split_first() else {
            return Some(self.0.get_key_value(module)?.0);
        };
        if first == "super" {
            return self.resolve_in(&module[..module.len() - 1].to_vec(), rest);
        }
        let child = [&module[..], std::slice::from_ref(first)].concat();
        if self.0.contains_key(&child) {
            return self.resolve_in(&child, rest);
        }
        let (name, file) = self.0.get_key_value(module)?;
        // A module's private import from one child is visible to its other children, so it counts
        // as a re-export.
        let is_of_child =
            |path: &&ModulePath| self.0.contains_key(&[&module[..], &path[..1]].concat());
        let mut passed_on = file
            .exports
            .iter()
            .chain(file.imports.iter().filter(is_of_child));
        match passed_on.find(|known| known.len() > 1 && known.last() == Some(first)) {
            Some(origin) => self.defining_module(module, origin).or(Some(name)),
            None => Some(name),
        }
    }

    /// Returns every pair of an importing module and a module that it imports from.
    fn imports(&self) -> Vec<(&ModulePath, &ModulePath)> {
        let mut imports = Vec::new();
        for (module, file) in &self.0 {
            let homes = file
                .imports
                .iter()
                .filter_map(|path| self.defining_module(module, path));
            imports.extend(
                homes
                    .filter(|&home| home != module)
                    .map(|home| (module, home)),
            );
        }
        assert!(imports.len() > 1000, "the imports were not found");
        imports
    }
}

#[test]
fn a_module_imports_only_from_the_rows_above_it() {
    let row = |module: &ModulePath| {
        LAYERS
            .iter()
            .position(|row| row.contains(&&*module[0]))
            .unwrap()
    };
    let source = Crate::read();
    let mut upward = source.imports();
    upward.retain(|(user, used)| user[0] != used[0] && row(used) >= row(user));
    assert_eq!(upward, []);
}

#[test]
fn no_files_import_each_other() {
    let source = Crate::read();
    let mut circles = kosaraju_scc(&DiGraphMap::<_, ()>::from_edges(source.imports()));
    circles.retain(|files| files.len() > 1);
    assert!(circles.is_empty(), "{circles:?}");
}
