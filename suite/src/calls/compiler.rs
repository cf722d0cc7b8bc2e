//! Assembles all recipes: those that are written down, and those that follow from a signature.

use super::mistake::{Mistake, RecipeError, RecipeFile, Word, mistake};
use super::recipe::{Instruction, Need, Recipe, Role, Value};
use super::recipes::Recipes;
use super::scope::{Definitions, Scope};
use super::statement::{destruction, signature, statement};
use super::syntax::{self, Block, Invocation, Line, Section};
use crate::{Feature, facts};
use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;
use vkproc_registry::{Field, Level, Registry, Signature, Types, Version};

macro_rules! files {
    ($($name:literal),*) => {
        [$((concat!("suite/recipes/", $name), include_str!(concat!("../../recipes/", $name)))),*]
    };
}

static FILES: [RecipeFile; 9] = files![
    "scene.txt",
    "queues.txt",
    "queries.txt",
    "resources.txt",
    "recording.txt",
    "state.txt",
    "ray_tracing.txt",
    "presentation.txt",
    "debugging.txt"
];

static BUILTIN: LazyLock<Result<Recipes, RecipeError>> =
    LazyLock::new(|| compile(&FILES, derived_recipes()));

impl Recipes {
    /// Fails for a mistake in the recipe files. A program calls this before `builtin`.
    pub fn check_builtin() -> Result<(), RecipeError> {
        BUILTIN.as_ref().map(drop).map_err(Clone::clone)
    }

    pub fn builtin() -> &'static Self {
        BUILTIN.as_ref().expect("the built-in recipes were checked")
    }

    pub fn parse(files: &[RecipeFile]) -> Result<Self, RecipeError> {
        compile(files, Vec::new())
    }
}

fn compile(files: &[RecipeFile], derived: Vec<Section>) -> Result<Recipes, RecipeError> {
    let mut compiler = Compiler {
        recipes: Recipes::default(),
        scope: Scope::new(),
        contexts: Definitions::new(),
        makers: HashMap::new(),
    };
    compiler
        .add_all(files, derived)
        .map_err(|mistake| mistake.locate(files))?;
    Ok(compiler.recipes)
}

/// The recipes that follow from a signature: destroying a null handle, and the plain enumerations above a device.
fn derived_recipes() -> Vec<Section> {
    let registry = Registry::builtin();
    let commands = registry.commands().iter().filter(|command| {
        let signature = Types::builtin().signatures.get(&command.name);
        let Some(signature) = signature.filter(|_| registry.is_vulkan(command)) else {
            return false;
        };
        let rest = &signature.parameters[usize::from(command.level != Level::Global)..];
        // A queue's checkpoints may be asked for only once the device is lost.
        is_of_destruction(rest) && !facts::destroy_needs_feature(&command.name)
            || is_of_enumeration(rest) && command.level != Level::Device
    });
    let lines = commands.map(|command| {
        Line::Call(Invocation {
            command: &command.name,
            ..Invocation::default()
        })
    });
    vec![Section::Each(Block {
        lines: lines.collect(),
        ..Block::default()
    })]
}

/// Whether the parameters are an optional handle and an allocator.
fn is_of_destruction(parameters: &[Field]) -> bool {
    matches!(parameters, [object, allocator]
        if object.is_optional && object.pointers == 0 && allocator.type_name == "VkAllocationCallbacks")
}

/// Whether the parameters are a count and its array, perhaps after a layer's name.
fn is_of_enumeration(parameters: &[Field]) -> bool {
    let mut rest = parameters
        .iter()
        .filter(|parameter| parameter.name != "pLayerName");
    matches!((rest.next(), rest.next(), rest.next()), (Some(count), Some(items), None)
        if count.pointers > 0 && items.length.as_ref() == Some(&count.name))
}

struct Compiler {
    recipes: Recipes,
    scope: Scope,
    contexts: Definitions<Block>,
    /// The object that makes each shared variable.
    makers: HashMap<String, usize>,
}

impl Compiler {
    fn add_all(&mut self, files: &[RecipeFile], derived: Vec<Section>) -> Result<(), Mistake> {
        for (_, text) in files {
            syntax::parse(text)?
                .into_iter()
                .try_for_each(|section| self.add(section))?;
        }
        derived
            .into_iter()
            .try_for_each(|section| self.add(section))?;
        self.scope.defaults.check_all_are_used("default")?;
        self.scope.values.check_all_are_used("value")?;
        self.contexts.check_all_are_used("context")
    }

    fn add(&mut self, section: Section) -> Result<(), Mistake> {
        match section {
            Section::Default(name, expression) => self.scope.defaults.add(name, expression),
            Section::Value(name, expression) => self.scope.values.add(name, expression),
            Section::Context(name, block) => {
                let bodies = block
                    .lines
                    .iter()
                    .filter(|line| matches!(line, Line::Body(_)));
                if bodies.count() != 1 {
                    return mistake(name, "a context needs exactly one `...`");
                }
                self.contexts.add(name, self.in_context(block)?);
            }
            Section::Never(reason, commands) => {
                for command in commands {
                    self.recipes.never.insert(&signature(command)?.name, reason);
                }
            }
            Section::Recipe(block) => self.add_recipe(block)?,
            Section::Each(mut block) => {
                for line in std::mem::take(&mut block.lines) {
                    self.add_recipe(Block {
                        lines: vec![line],
                        ..block.clone()
                    })?;
                }
            }
            Section::Object(block) => {
                let (object, number) = (self.recipe(block)?, self.recipes.objects.len());
                let names = self
                    .scope
                    .local
                    .iter()
                    .map(|variable| variable.name.clone());
                self.makers.extend(names.map(|name| (name, number)));
                self.scope.shared.append(&mut self.scope.local);
                self.recipes.objects.push(object);
            }
        }
        Ok(())
    }

    fn add_recipe(&mut self, block: Block) -> Result<(), Mistake> {
        let keyword = block.keyword;
        let recipe = self.recipe(block)?;
        if recipe
            .statements()
            .all(|(_, statement)| statement.role != Role::Subject)
        {
            return mistake(
                keyword,
                "this tests nothing; a recipe needs a command without `+` or `!`",
            );
        }
        self.recipes.of_calls.push(recipe);
        Ok(())
    }

    fn in_context(&self, block: Block) -> Result<Block, Mistake> {
        let Some(name) = block.context else {
            return Ok(block);
        };
        let Some(context) = self.contexts.get(name) else {
            return mistake(name, format!("there is no context `{name}`"));
        };
        let lines = context.lines.iter().flat_map(|line| match line {
            Line::Body(_) => block.lines.clone(),
            line => vec![line.clone()],
        });
        Ok(Block {
            context: None,
            needs: [&context.needs[..], &block.needs].concat(),
            lines: lines.collect(),
            ..block
        })
    }

    fn recipe(&mut self, block: Block) -> Result<Recipe, Mistake> {
        let mut block = self.in_context(block)?;
        self.scope.local.clear();
        let (mut instructions, mut cleanup) = (Vec::new(), Vec::new());
        let mut queues = BTreeSet::new();
        for line in block.lines {
            instructions.push(match line {
                Line::Body(dots) => return mistake(dots, "only a context has a `...`"),
                Line::When(place, bits) | Line::Unless(place, bits) => {
                    let place = self.scope.place(place)?;
                    let bits = self.scope.literal(place.of, bits)?;
                    if matches!(line, Line::When(..)) {
                        Instruction::When(place, bits)
                    } else {
                        Instruction::Unless(place, bits)
                    }
                }
                Line::Call(invocation) => {
                    let made = statement(&mut self.scope, &invocation)?;
                    // What a recipe destroys by itself is not destroyed again.
                    cleanup.retain(|destruction| !made.is_same_call(destruction));
                    cleanup.extend(destruction(&mut self.scope, &made, invocation.command)?);
                    block.needs.extend(invocation.needs);
                    queues.extend(needed_queues(made.signature));
                    Instruction::Call(made)
                }
            });
        }
        let flags = self.scope.place("queue_flags")?;
        instructions.splice(
            ..0,
            queues
                .into_iter()
                .map(|bits| Instruction::When(flags.clone(), Value::Integer(bits))),
        );
        instructions.extend(cleanup.into_iter().rev().map(Instruction::Call));
        let objects = self.objects_of(&instructions);
        if block.is_on_each_queue && !objects.is_empty() {
            return mistake(
                block.keyword,
                "shared objects belong to the first queue; a recipe on each queue makes its own",
            );
        }
        let needs = block
            .needs
            .iter()
            .map(|any| any.split('|').map(need).collect());
        let of_objects = objects
            .iter()
            .flat_map(|&object| self.recipes.objects[object].needs.clone());
        Ok(Recipe {
            needs: needs.chain(of_objects.map(Ok)).collect::<Result<_, _>>()?,
            instructions,
            objects,
            is_hazardous: block.is_hazardous,
            is_on_each_queue: block.is_on_each_queue,
        })
    }

    /// The objects that the instructions name, and those that these need in turn.
    fn objects_of(&self, instructions: &[Instruction]) -> Vec<usize> {
        let places = instructions
            .iter()
            .flat_map(|instruction| match instruction {
                Instruction::Call(statement) => {
                    statement.arguments.iter().flat_map(Value::places).collect()
                }
                Instruction::When(place, _) | Instruction::Unless(place, _) => vec![place],
            });
        let mut objects = BTreeSet::new();
        for place in places.filter(|place| !self.scope.is_local(place)) {
            if let Some(&object) = self.makers.get(&place.variable) {
                objects.insert(object);
                objects.extend(&self.recipes.objects[object].objects);
            }
        }
        objects.into_iter().collect()
    }
}

/// The queue flags of which a recipe needs one. A queue for graphics or compute can transfer without saying so.
fn needed_queues(signature: &Signature) -> Option<u64> {
    const GRAPHICS_OR_COMPUTE: u32 = 0b11;
    const TRANSFER: u32 = 0b100;
    let implied = if signature.queues & TRANSFER == 0 {
        0
    } else {
        GRAPHICS_OR_COMPUTE
    };
    (signature.queues != 0).then_some((signature.queues | implied).into())
}

fn need(word: Word) -> Result<Need, Mistake> {
    let registry = Registry::builtin();
    let feature = Feature::named(word);
    match Version::from_feature_name(word) {
        Some(version) if version <= registry.header() => Ok(Need::Version(version)),
        _ if registry.extension(word).is_some() => Ok(Need::Extension(word.into())),
        _ if word
            .strip_prefix('-')
            .is_some_and(|name| registry.extension(name).is_some()) =>
        {
            Ok(Need::Without(word[1..].into()))
        }
        _ if word == "reference" => Ok(Need::ReferenceDriver),
        _ if feature.holder().is_some() => Ok(Need::Feature(feature)),
        _ => mistake(
            word,
            format!(
                "`{word}` is no version, extension or feature; correct it, or run ci/update-registry"
            ),
        ),
    }
}
