//! Assembles all recipes: those that are written down, and those that a signature gives away.

use super::arguments::{Scope, written_type};
use super::recipe::{GIVEN, Instruction, Need, Recipe, Role, Statement, Value, Variable};
use super::syntax::{self, Block, Expression, Invocation, Line, Section, Word};
use crate::{Feature, facts};
use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;
use vkproc_registry::{Form, Level, Registry, Signature, Types, Version};

const TOPICS: [&str; 9] = [
    include_str!("../../recipes/scene.txt"),
    include_str!("../../recipes/queues.txt"),
    include_str!("../../recipes/queries.txt"),
    include_str!("../../recipes/resources.txt"),
    include_str!("../../recipes/recording.txt"),
    include_str!("../../recipes/state.txt"),
    include_str!("../../recipes/ray_tracing.txt"),
    include_str!("../../recipes/presentation.txt"),
    include_str!("../../recipes/debugging.txt"),
];

#[derive(Default)]
pub struct Book {
    pub objects: Vec<Recipe>,
    pub recipes: Vec<Recipe>,
    /// Why a command is not called, by its canonical name.
    pub(crate) never: HashMap<Word, Word>,
}

impl Book {
    pub fn builtin() -> &'static Self {
        static BOOK: LazyLock<Book> = LazyLock::new(|| {
            Writer::write().unwrap_or_else(|why| panic!("a recipe is wrong: {why}"))
        });
        &BOOK
    }

    /// Why no stack gets a call of this command, by its canonical name.
    pub fn why_never(&self, command: &str) -> Option<&'static str> {
        let has_recipe = self
            .recipes
            .iter()
            .flat_map(Recipe::statements)
            .any(|(_, statement)| statement.role == Role::Subject && statement.name() == command);
        (!has_recipe).then(|| {
            self.never
                .get(command)
                .copied()
                .unwrap_or("it has no recipe")
        })
    }

    /// The features that some call needs.
    pub fn features(&self) -> BTreeSet<Feature> {
        let needs = self
            .recipes
            .iter()
            .flat_map(|recipe| &recipe.needs)
            .flatten();
        needs
            .filter_map(|need| match need {
                Need::Feature(feature) => Some(feature.clone()),
                _ => None,
            })
            .collect()
    }

    /// A call that only needs to arrive. Every handle in it is a variable named after its type, or `scratch`.
    pub fn blind_call(signature: &'static Signature, handles: &[Word]) -> Option<Statement> {
        let mut scope = Writer::new().scope;
        scope.defaults.insert("handle", Expression::Word("scratch"));
        // A loader may read a surface even where it is optional.
        if handles.contains(&"VkSurfaceKHR") {
            scope
                .defaults
                .insert("surface", Expression::Word("VkSurfaceKHR"));
        }
        let types = &Types::builtin().types;
        scope.local.extend(handles.iter().map(|&name| Variable {
            name: name.into(),
            of: &types[name],
        }));
        statement(
            &mut scope,
            &Invocation {
                command: &signature.name,
                ..Invocation::default()
            },
        )
        .ok()
    }
}

struct Writer {
    book: Book,
    scope: Scope,
    contexts: HashMap<Word, Block>,
    /// The object that makes each shared variable.
    makers: HashMap<String, usize>,
}

impl Writer {
    fn new() -> Self {
        let given = GIVEN.map(|(name, of)| Variable {
            name: name.into(),
            of: &Types::builtin().types[of],
        });
        Self {
            book: Book::default(),
            scope: Scope {
                shared: given.into(),
                ..Scope::default()
            },
            contexts: HashMap::new(),
            makers: HashMap::new(),
        }
    }

    fn write() -> Result<Book, String> {
        let mut writer = Self::new();
        for topic in TOPICS {
            syntax::parse(topic)?
                .into_iter()
                .try_for_each(|section| writer.add(section))?;
        }
        writer.add_derived()?;
        Ok(writer.book)
    }

    fn add(&mut self, section: Section) -> Result<(), String> {
        match section {
            Section::Default(name, expression) => _ = self.scope.defaults.insert(name, expression),
            Section::Value(name, expression) => _ = self.scope.values.insert(name, expression),
            Section::Context(name, block) => {
                _ = self.contexts.insert(name, self.in_context(block)?)
            }
            Section::Never(reason, commands) => self
                .book
                .never
                .extend(commands.into_iter().map(|command| (command, reason))),
            Section::Recipe(block) => {
                let recipe = self.recipe(block)?;
                self.book.recipes.push(recipe);
            }
            Section::Each(block) => {
                for line in block.lines.clone() {
                    self.add(Section::Recipe(Block {
                        lines: vec![line],
                        ..block.clone()
                    }))?;
                }
            }
            Section::Object(block) => {
                let object = self.recipe(block)?;
                self.makers.extend(
                    self.scope
                        .local
                        .iter()
                        .map(|variable| (variable.name.clone(), self.book.objects.len())),
                );
                self.scope.shared.append(&mut self.scope.local);
                self.book.objects.push(object);
            }
        }
        Ok(())
    }

    /// Destroying a null handle, and the plain enumerations above a device.
    fn add_derived(&mut self) -> Result<(), String> {
        let registry = Registry::builtin();
        for command in registry
            .commands()
            .iter()
            .filter(|command| command.alias_of.is_none() && registry.is_vulkan(command))
        {
            let is_derived = match command.form {
                Some(Form::Destroy) => !facts::destroy_needs_feature(&command.name),
                // A queue's checkpoints may be asked for only once the device is lost.
                Some(Form::Count { .. }) => command.level != Level::Device,
                _ => false,
            };
            if is_derived {
                let lines = vec![Line::Call(Invocation {
                    command: &command.name,
                    ..Invocation::default()
                })];
                self.add(Section::Recipe(Block {
                    lines,
                    ..Block::default()
                }))?;
            }
        }
        Ok(())
    }

    fn in_context(&self, block: Block) -> Result<Block, String> {
        let Some(name) = block.context else {
            return Ok(block);
        };
        let context = self
            .contexts
            .get(name)
            .ok_or(format!("there is no context {name}"))?;
        let lines = context.lines.iter().flat_map(|line| match line {
            Line::Hole => block.lines.clone(),
            line => vec![line.clone()],
        });
        Ok(Block {
            context: None,
            is_hazardous: block.is_hazardous,
            needs: [&context.needs[..], &block.needs].concat(),
            lines: lines.collect(),
        })
    }

    fn recipe(&mut self, block: Block) -> Result<Recipe, String> {
        let Block {
            mut needs,
            lines,
            is_hazardous,
            ..
        } = self.in_context(block)?;
        self.scope.local.clear();
        let (mut recipe, mut cleanup) = (
            Recipe {
                is_hazardous,
                ..Recipe::default()
            },
            Vec::new(),
        );
        for line in lines {
            match line {
                Line::Hole => return Err("only a context has a `...`".into()),
                Line::When(place, bits) => {
                    let place = self.scope.place(place)?;
                    let bits = self.scope.word(place.of, bits)?;
                    recipe.instructions.push(Instruction::When(place, bits));
                }
                Line::Call(invocation) => {
                    let made = statement(&mut self.scope, &invocation)
                        .map_err(|why| format!("{}: {why}", invocation.command))?;
                    needs.extend(invocation.needs);
                    cleanup.extend(destruction(&mut self.scope, &made)?);
                    recipe.instructions.push(Instruction::Call(made));
                }
            }
        }
        recipe
            .instructions
            .extend(cleanup.into_iter().rev().map(Instruction::Call));
        recipe.needs = needs
            .iter()
            .map(|any| any.split('|').map(need).collect())
            .collect::<Result<_, _>>()?;
        self.add_objects(&mut recipe);
        Ok(recipe)
    }

    fn add_objects(&self, recipe: &mut Recipe) {
        let places = recipe
            .instructions
            .iter()
            .flat_map(|instruction| match instruction {
                Instruction::Call(statement) => {
                    statement.arguments.iter().flat_map(Value::places).collect()
                }
                Instruction::When(place, _) => vec![place],
            });
        let is_local = |name: &String| {
            self.scope
                .local
                .iter()
                .any(|variable| variable.name == *name)
        };
        let used = places
            .filter(|place| !is_local(&place.variable))
            .filter_map(|place| self.makers.get(&place.variable));
        let objects: BTreeSet<_> = used
            .flat_map(|&object| {
                self.book.objects[object]
                    .objects
                    .iter()
                    .copied()
                    .chain([object])
            })
            .collect();
        recipe.needs.extend(
            objects
                .iter()
                .flat_map(|&object| self.book.objects[object].needs.clone()),
        );
        recipe.objects = objects.into_iter().collect();
    }
}

fn need(word: &str) -> Result<Need, String> {
    if let Some(version) = Version::from_feature_name(word) {
        return Ok(Need::Version(version));
    }
    let feature = Feature::named(word);
    match Registry::builtin().extension(word) {
        Some(_) => Ok(Need::Extension(word.into())),
        None if feature.holder().is_some() => Ok(Need::Feature(feature)),
        None => Err(format!(
            "{word} is no version, extension or feature; run ci/update-registry"
        )),
    }
}

fn statement(scope: &mut Scope, invocation: &Invocation) -> Result<Statement, String> {
    let types = Types::builtin();
    let name = invocation.command.trim_start_matches(['+', '!']);
    let signature = types
        .signatures
        .get(name)
        .ok_or("there is no such canonical command")?;
    let arguments = scope.arguments(signature, &invocation.arguments)?;
    let written = arguments
        .iter()
        .position(|argument| matches!(argument, Value::Output | Value::Items));
    let of = match written {
        Some(index) => Some(written_type(&signature.parameters[index])),
        None => (signature.returns != "void"
            && (signature.returns != "VkResult" || invocation.gives.is_some()))
        .then(|| &types.types[&signature.returns]),
    };
    let is_local = |name: &String| scope.local.iter().any(|variable| variable.name == *name);
    let is_comparable = of.is_some()
        && !arguments
            .iter()
            .flat_map(Value::places)
            .any(|place| is_local(&place.variable));
    let number = scope.shared.len() + scope.local.len();
    let output = of.map(|of| Variable {
        name: invocation
            .output
            .map_or(format!("output{number}"), Into::into),
        of,
    });
    let gives = match (&invocation.gives, of) {
        (Some(Expression::Word(word)), Some(of)) => Some(scope.word(of, word)?),
        (None, _) => None,
        _ => return Err("`gives` takes one word, and a command with an output".into()),
    };
    scope.local.extend(output.clone());
    let role = match invocation.command.as_bytes()[0] {
        b'+' => Role::Helper,
        b'!' => Role::Proof,
        _ => Role::Subject,
    };
    Ok(Statement {
        signature,
        arguments,
        output,
        gives,
        role,
        is_cleanup: false,
        is_comparable,
    })
}

/// The call that destroys what a statement has just made.
fn destruction(scope: &mut Scope, made: &Statement) -> Result<Option<Statement>, String> {
    let creates = ["vkCreate", "vkAllocate"]
        .iter()
        .any(|verb| made.signature.name.starts_with(verb));
    let Some(variable) = made.output.as_ref().filter(|_| creates) else {
        return Ok(None);
    };
    let mut destroyers = Types::builtin().signatures.values().filter(|signature| {
        ["vkDestroy", "vkFree"]
            .iter()
            .any(|verb| signature.name.starts_with(verb))
    });
    let destroyer = destroyers.find_map(|signature| {
        let mut handles = signature
            .parameters
            .iter()
            .filter(|parameter| Types::builtin().of(parameter).is_handle());
        handles
            .next_back()
            .filter(|last| last.type_name == variable.of.name)
            .map(|last| (signature, last))
    });
    let (signature, parameter) =
        destroyer.ok_or(format!("nothing destroys a {}", variable.of.name))?;
    // The recipes are read once in a process, so this leaks nothing that counts.
    let arguments = vec![(
        parameter.name.as_str(),
        Expression::Word(variable.name.clone().leak()),
    )];
    let destruction = statement(
        scope,
        &Invocation {
            command: &signature.name,
            arguments,
            ..Invocation::default()
        },
    )?;
    Ok(Some(Statement {
        role: made.role,
        is_cleanup: true,
        ..destruction
    }))
}
