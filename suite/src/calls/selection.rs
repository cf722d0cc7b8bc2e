//! Picks the calls that are valid in a configuration.

use super::recipe::{Instruction, Need, Recipe, Role, Statement};
use super::recipes::Recipes;
use crate::tables::Requirement;
use crate::{
    ConfiguredStack, DeviceCapabilities, Expect, NameId, NameKind, NameSet, Names, Query, Rule,
    facts,
};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashMap};
use vkproc_registry::{Command, Level};

/// How many of the scene's objects `Calls::Few` may use: the queue and the command pool.
const FEW_OBJECTS: usize = 2;
/// Why the plan has no call of a command.
#[derive(Debug, Clone, PartialEq)]
pub enum NotCalled {
    NotRequired,
    /// What the call lacks, in words.
    Because(String),
}

impl std::fmt::Display for NotCalled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::NotRequired => "this stack has no required pointer that may be called",
            Self::Because(why) => why,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Calls {
    None,
    /// The calls that need no more than a queue and a command pool.
    Few,
    /// Every call but the hazardous ones.
    All,
    /// Only the hazardous calls. Nothing is destroyed after them, and the process is not used again.
    Hazardous,
}

/// One run of a recipe, in which one statement goes through the pointer under test.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Call {
    pub name: NameId,
    /// The query that supplies the pointer.
    pub query: Query,
    /// The recipe, as an index into `Recipes::of_calls`.
    pub recipe: usize,
    pub instruction: usize,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct CallPlan {
    pub calls: Vec<Call>,
    /// For each command that may be called, the name and the query by which a recipe gets it as a helper.
    pub helpers: Vec<(NameId, Query)>,
}

impl Call {
    pub fn statement(&self) -> &'static Statement {
        match &Recipes::builtin().of_calls[self.recipe].instructions[self.instruction] {
            Instruction::Call(statement) => statement,
            _ => unreachable!("a call is planned for a statement"),
        }
    }

    /// The commands through which the output is put to use.
    pub fn proofs(&self) -> impl Iterator<Item = &'static str> + use<> {
        let statements = Recipes::builtin().of_calls[self.recipe].statements();
        statements
            .filter(|(_, statement)| statement.role == Role::Proof)
            .map(|(_, statement)| statement.signature.name.as_str())
    }
}

impl CallPlan {
    /// Keeps the calls of these names, and those that they rely on, so that a crash is charged to the right one.
    pub(crate) fn keep_only(&mut self, names: &NameSet) {
        let chosen = self.calls.iter().filter(|call| names.contains(call.name));
        let relied_on: BTreeSet<_> = chosen
            .flat_map(|call| {
                let is_recorded = call.statement().name().starts_with("vkCmd");
                call.proofs()
                    .chain(is_recorded.then_some("vkBeginCommandBuffer"))
            })
            .collect();
        self.calls.retain(|call| {
            names.contains(call.name) || relied_on.contains(call.statement().name())
        });
    }
}

/// The pointers of each command, by canonical name, with the plain name and the device's pointer first.
type Pointers<'a> = HashMap<&'a str, Vec<(NameId, Query)>>;

impl ConfiguredStack<'_> {
    /// Every valid call here, once for each name and query that must give the pointer.
    pub fn calls(&self, names: &Names, wanted: Calls) -> CallPlan {
        let Some(device) = self.device().filter(|_| wanted != Calls::None) else {
            return CallPlan::default();
        };
        let pointers = self.callable(names, device);
        // Only a device's first call for its queue can show that it prepares the queue, so the pointers take turns.
        let instance_first = self.configuration.extensions().next().is_none();
        let mut calls = Vec::new();
        for (index, recipe) in Recipes::builtin().of_calls.iter().enumerate() {
            let is_wanted = recipe.is_hazardous == (wanted == Calls::Hazardous)
                && (wanted != Calls::Few
                    || recipe.objects.iter().all(|&object| object < FEW_OBJECTS));
            if !is_wanted || self.obstacle(recipe, device, &pointers).is_some() {
                continue;
            }
            for (instruction, statement) in recipe
                .statements()
                .filter(|(_, statement)| statement.role == Role::Subject)
            {
                let mut its_pointers = pointers[statement.signature.name.as_str()].clone();
                // The first is called again at the end, to show whether the output holds still.
                let control = its_pointers
                    .first()
                    .copied()
                    .filter(|_| statement.is_comparable && its_pointers.len() > 1);
                if instance_first
                    && recipe
                        .statements()
                        .any(|(_, statement)| statement.role == Role::Proof)
                {
                    its_pointers.reverse();
                }
                calls.extend(
                    its_pointers
                        .into_iter()
                        .chain(control)
                        .map(|(name, query)| Call {
                            name,
                            query,
                            recipe: index,
                            instruction,
                        }),
                );
            }
        }
        let mut helpers: Vec<_> = pointers.values().map(|all| all[0]).collect();
        helpers.sort();
        CallPlan { calls, helpers }
    }

    /// For each command that the plan does not call here, why not.
    pub fn reasons_not_to_call(&self, names: &Names) -> HashMap<NameId, NotCalled> {
        let Some(device) = self.device() else {
            return HashMap::new();
        };
        let (recipes, pointers) = (Recipes::builtin(), self.callable(names, device));
        let mut obstacles = HashMap::<_, Vec<_>>::new();
        for recipe in &recipes.of_calls {
            let obstacle = self.obstacle(recipe, device, &pointers);
            for (_, statement) in recipe
                .statements()
                .filter(|(_, statement)| statement.role == Role::Subject)
            {
                obstacles
                    .entry(statement.signature.name.as_str())
                    .or_default()
                    .push(obstacle.clone());
            }
        }
        let reason = |index: NameId, canonical: &str| match (
            recipes.never.get(canonical),
            obstacles.get(canonical),
        ) {
            _ if pointers
                .get(canonical)
                .is_none_or(|all| all.iter().all(|&(name, _)| name != index)) =>
            {
                Some(NotCalled::NotRequired)
            }
            (Some(&reason), _) => Some(NotCalled::Because(reason.into())),
            (_, None) => Some(NotCalled::Because("it has no recipe".into())),
            (_, Some(all)) => all.iter().min()?.clone().map(NotCalled::Because),
        };
        names
            .commands()
            .filter_map(|(index, command)| Some((index, reason(index, command.canonical_name())?)))
            .collect()
    }

    fn callable<'a>(&self, names: &Names<'a>, device: &DeviceCapabilities) -> Pointers<'a> {
        let mut commands: Vec<_> = names.commands().collect();
        commands.sort_by_key(|(_, command)| command.alias_of.is_some());
        let mut pointers = Pointers::new();
        for (index, command) in commands
            .into_iter()
            .filter(|(_, command)| self.may_use(command, device))
        {
            for query in Query::ALL.into_iter().rev() {
                if self.rule(query, NameKind::Command(command)).expect() == Expect::Pointer {
                    pointers
                        .entry(command.canonical_name())
                        .or_default()
                        .push((index, query));
                }
            }
        }
        pointers
    }

    /// Why the recipe is not valid here.
    fn obstacle(
        &self,
        recipe: &Recipe,
        device: &DeviceCapabilities,
        pointers: &Pointers,
    ) -> Option<String> {
        let mut devices = self.configuration.device.iter();
        // The others take their queue from vkGetDeviceQueue.
        if devices.any(|configured| configured.queue_creation_flags() != 0)
            && !recipe.is_on_each_queue
        {
            return Some("it needs a queue without flags".into());
        }
        let holds = |need: &Need| match need {
            Need::Version(version) => *version <= self.device_effective(device),
            Need::Extension(name) => self.configuration.enables(name),
            Need::ReferenceDriver => device.name == crate::REFERENCE_NAME,
            Need::Without(name) => !self.configuration.enables(name),
            Need::Feature(feature) => self
                .configuration
                .device
                .iter()
                .any(|configured| configured.features.contains(feature)),
        };
        if let Some(any) = recipe.needs.iter().find(|any| !any.iter().any(holds)) {
            let names = any.iter().map(|need| match need {
                Need::Version(version) => format!("Vulkan {version}"),
                Need::Extension(name) => name.clone(),
                Need::ReferenceDriver => "the reference driver".into(),
                Need::Without(name) => format!("a device without {name}"),
                Need::Feature(feature) => format!("the feature {feature}"),
            });
            return Some(format!(
                "it needs {}",
                names.collect::<Vec<_>>().join(" or ")
            ));
        }
        let parts = recipe
            .objects
            .iter()
            .map(|&object| &Recipes::builtin().objects[object])
            .chain([recipe]);
        let mut commands = parts
            .flat_map(Recipe::statements)
            .map(|(_, statement)| statement.signature.name.as_str());
        commands
            .find(|name| !pointers.contains_key(name))
            .map(|name| format!("it needs {name}"))
    }

    /// Whether the command may be called here. An instance must give some pointers that this device and its extensions
    /// do not allow us to call.
    fn may_use(&self, command: &Command, device: &DeviceCapabilities) -> bool {
        let version = self.device_effective(device);
        let is_other_way = command.name == "vkGetDeviceQueue"
            && self
                .configuration
                .device
                .iter()
                .any(|device| device.only_queue2);
        !is_other_way
            && facts::least_version_to_call(&command.name) <= version
            && match (command.level, command.core) {
                (Level::Global | Level::Instance, _) => true,
                (Level::PhysicalDevice, Some(core)) => core <= version,
                (Level::PhysicalDevice, None) => {
                    self.enabled_requirement(command, version) == Requirement::Required
                }
                (Level::Device, _) => self.is_enabled_on_device(command),
            }
    }

    /// Whether a device-level command may be called, through whichever pointer must exist.
    pub(crate) fn is_enabled_on_device(&self, command: &Command) -> bool {
        match self.rule(Query::Device, NameKind::Command(command)) {
            // The device need not give it, and the instance must.
            Rule::InstanceExtensionBefore134 => {
                self.enabled_requirement(command, self.instance_effective())
                    == Requirement::Required
            }
            rule => rule.expect() == Expect::Pointer,
        }
    }
}
