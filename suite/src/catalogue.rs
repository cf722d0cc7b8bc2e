//! The tests. Each is a view on the shared observations, and its name depends on the registry alone.

use crate::{
    Calls, Case, Expect, Family, Lifetime, Name, NameId, NameKind, NameSet, Names, Neighbour,
    Query, Row, Rule, RuleKind,
};
use std::collections::HashSet;
use vkproc_registry::{Level, Registry};

macro_rules! tests {
    ($($test:ident $name:literal $purpose:literal;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Test<'a> {
            Row(Row),
            $($test,)*
            NoCommand(Family),
            Command(&'a str),
        }

        /// Each with its name and what it checks.
        const NAMED: &[(Test, &str, &str)] = &[$((Test::$test, $name, $purpose)),*];
    };
}

tests! {
    GlobalCommands "instance_footnote::global_commands"
        "global commands resolve without an instance, and not with one";
    InstanceChildren "instance_footnote::child_objects"
        "an instance's pointers can be called on its children";
    AnyPhysicalDevice "instance_footnote::any_physical_device"
        "a device extension is available if any physical device has it";
    SelfSince12 "instance_footnote::self_since_1_2"
        "vkGetInstanceProcAddr finds itself without an instance";
    Maintenance5 "device_footnote::maintenance5"
        "with maintenance5, core commands above the requested version are null";
    PhysicalDeviceLevel "device_footnote::physical_device_level"
        "physical-device-level commands never resolve from a device";
    DeviceChildren "device_footnote::child_objects"
        "a device's pointers can be called on its children";
    Executable "pointer::executable"
        "every required pointer lies in executable memory";
    RightDriver "pointer::right_driver"
        "with two drivers, an instance's pointer reaches the handle's own";
    Routing "pointer::routing"
        "each pointer leads through the loader to the driver's function of that name";
    SetUp "stack::set_up"
        "instances and devices can be created and destroyed";
    Advertised "stack::advertised"
        "what is advertised can be enabled";
    Linked "stack::linked"
        "everything holds too in a program that is linked with the loader";
    DeviceLifetime "lifetime::devices"
        "a device's pointers outlive another device";
    InstanceLifetime "lifetime::instances"
        "an instance's pointers outlive another instance";
    Threads "lifetime::threads"
        "look-ups hold while another thread creates and destroys devices";
    LoaderTables "loader::tables"
        "the loader keeps both tables for every command, over a driver that has them all";
    LoaderDrivers "loader::several_drivers"
        "with two and three drivers, each call reaches its own driver with that driver's handles";
    LoaderLayers "loader::layer_chain"
        "the loader gives a layer what the layer interface promises";
    DriverNegotiation "driver_interface::negotiation"
        "each driver answers the offer of every interface version properly";
    DriverPhysicalLookUp "driver_interface::physical_device_look_up"
        "each driver's vk_icdGetPhysicalDeviceProcAddr resolves physical-device-level commands, and no others";
    DriverOwnFunctions "driver_interface::own_functions"
        "each driver resolves the functions of the loader and driver interface";
    DriverLoaderMagic "driver_interface::loader_magic"
        "each driver marks its dispatchable objects for the loader";
    DriverApiVersion "driver_interface::api_version"
        "each driver accepts every apiVersion";
    LayerOwnNames "layer_interface::own_names"
        "each layer resolves its entry points to its own code";
    LayerDeviceChain "layer_interface::device_chain"
        "each layer in the device chain gives its own vkGetDeviceProcAddr";
    LayerGlobalScope "layer_interface::global_scope"
        "each layer keeps its own functions in a program that is linked with the loader";
    LayerPhysicalLookUp "layer_interface::physical_device_look_up"
        "each layer's vk_layerGetPhysicalDeviceProcAddr resolves its physical-device-level commands, and no others";
    LayerDisabledCommands "layer_interface::disabled_commands"
        "each layer gives null for the commands of extensions that are off";
    LayerRequests "layer_interface::requests"
        "each layer asks the next only what the tables allow";
}

impl<'a> Test<'a> {
    /// Every test with its name.
    pub fn all(registry: &'a Registry) -> Vec<(Self, String)> {
        let rows = Row::ALL
            .iter()
            .map(|&row| (Self::Row(row), row.test_name().into()));
        let named = NAMED.iter().map(|&(test, name, _)| (test, name.into()));
        let families = Family::ALL
            .map(|(family, name)| (Self::NoCommand(family), format!("no_command::{name}")));
        let commands = registry
            .commands()
            .iter()
            .map(|c| (Self::Command(&c.name), format!("command::{}", c.name)));
        rows.chain(named).chain(families).chain(commands).collect()
    }

    pub fn of_name(name: NameKind<'a>) -> Self {
        match name {
            NameKind::Command(command) => Self::Command(&command.name),
            NameKind::NearMiss(family) => Self::NoCommand(family),
        }
    }

    /// The test that a case exists for. A fault counts for it if no plainer case shows that fault.
    pub fn of_case(case: &Case) -> Option<Self> {
        match &case.configuration.neighbour {
            _ if case.is_linked => Some(Self::Linked),
            Some(Neighbour {
                lifetime: Lifetime::OnAnotherThread,
                ..
            }) => Some(Self::Threads),
            Some(Neighbour {
                lifetime: Lifetime::Destroyed,
                instance: None,
                ..
            }) => Some(Self::DeviceLifetime),
            Some(Neighbour {
                lifetime: Lifetime::Destroyed,
                ..
            }) => Some(Self::InstanceLifetime),
            _ => None,
        }
    }

    fn interface(self) -> Option<RuleKind> {
        let rule = Rule::ALL.iter().find(|rule| rule.own_test() == Some(self));
        rule.filter(|rule| rule.is_of_interface())
            .map(|rule| rule.kind())
    }

    pub fn undefined_row(self) -> Option<Row> {
        match self {
            Self::Row(row) if row.is_undefined() => Some(row),
            _ => None,
        }
    }

    /// The tests that a look-up, or a call, under this rule counts for.
    ///
    /// The rows of the instance table count only configurations without a device, so that a run
    /// filtered to them needs no device and still gives the verdict of a full run.
    pub fn covering(name: NameKind<'a>, query: Query, rule: Rule, with_device: bool) -> Vec<Self> {
        let level = match name {
            NameKind::Command(command) => Some(command.level),
            NameKind::NearMiss(_) => None,
        };
        if let Some(own) = rule.own_test() {
            return vec![own];
        }
        let mut tests = vec![Self::of_name(name)];
        if let Some(row) = rule
            .row()
            .filter(|row| row.is_of_device_table() == with_device)
        {
            tests.push(Self::Row(row));
            tests.extend(match rule {
                _ if level == Some(Level::Global) && query != Query::Device => {
                    Some(Self::GlobalCommands)
                }
                Rule::AvailableDeviceExtension | Rule::ExtensionNotAvailable => {
                    Some(Self::AnyPhysicalDevice)
                }
                Rule::SelfWithoutInstance => Some(Self::SelfSince12),
                Rule::Maintenance5 => Some(Self::Maintenance5),
                Rule::NotDeviceLevel if level == Some(Level::PhysicalDevice) => {
                    Some(Self::PhysicalDeviceLevel)
                }
                _ => None,
            });
        }
        tests.extend(match (rule, query) {
            (Rule::NotExecutable, _) => Some(Self::Executable),
            _ if rule.is_about_set_up() => Some(Self::SetUp),
            (_, Query::Instance) if rule.is_about_calls() => Some(Self::InstanceChildren),
            (_, Query::Device) if rule.is_about_calls() => Some(Self::DeviceChildren),
            _ => None,
        });
        tests
    }

    /// The tests that an answer under this rule gives something to judge.
    pub fn judged_by(name: NameKind<'a>, query: Query, rule: Rule, with_device: bool) -> Vec<Self> {
        match rule.expect() {
            Expect::Either => Vec::new(),
            Expect::Null => Self::covering(name, query, rule, with_device),
            Expect::Pointer => [
                Self::covering(name, query, rule, with_device),
                vec![Self::Executable],
            ]
            .concat(),
        }
    }

    pub fn purpose(self) -> String {
        match self {
            Self::Row(row) => {
                let [handle, name, result] = row.cells();
                let function = if row.is_of_device_table() {
                    "vkGetDeviceProcAddr"
                } else {
                    "vkGetInstanceProcAddr"
                };
                let case = if handle.is_empty() {
                    name.into()
                } else {
                    format!("the handle is \"{handle}\" and the name is \"{name}\"")
                };
                return format!(
                    "one row of the table of {function}: {case}. The required answer: {result}"
                );
            }

            Self::NoCommand(_) => "names that are nearly those of commands give null",
            Self::Command(_) => "every look-up and call of one command",
            _ => NAMED
                .iter()
                .find(|(test, ..)| *test == self)
                .map_or("", |(.., purpose)| purpose),
        }
        .into()
    }

    /// Why the test can end up with nothing to judge.
    pub fn skip_reason(self) -> &'static str {
        match self {
            Self::Maintenance5 => "no device has maintenance5 and a core version above 1.1",
            Self::RightDriver => "it needs devices of two drivers at once",
            Self::SelfSince12 | Self::Row(Row::SelfWithoutInstance) => {
                "it applies to loaders, from specification 1.2.142"
            }
            Self::Routing | Self::LoaderTables | Self::LoaderDrivers | Self::LoaderLayers => {
                "it needs a loader"
            }
            _ if self.interface() == Some(RuleKind::LayerInterface) => {
                "no layer is loaded to which it applies"
            }
            _ if self.interface().is_some() => "no driver could be asked to which it applies",
            Self::Linked => "it needs a loader, and a platform with a global scope",
            _ => "no configuration on this stack requires a particular answer",
        }
    }

    fn needs_case(self, case: &Case) -> bool {
        let configuration = &case.configuration;
        let has_device = configuration.device.is_some();
        match self {
            Self::Row(row) if row.is_undefined() => false,
            Self::Row(row) => row.is_of_device_table() == has_device,
            Self::GlobalCommands | Self::AnyPhysicalDevice | Self::SelfSince12 => !has_device,
            Self::Maintenance5 => configuration.has_maintenance5(),
            Self::PhysicalDeviceLevel => has_device,
            Self::InstanceChildren | Self::DeviceChildren => case.calls != Calls::None,
            Self::RightDriver => configuration
                .physical_devices()
                .is_some_and(|(one, other)| one != other),
            Self::NoCommand(_) => case.near_misses,
            Self::Executable | Self::SetUp | Self::Advertised | Self::Command(_) => true,

            // The plain cases are their controls.
            Self::Linked | Self::DeviceLifetime | Self::InstanceLifetime | Self::Threads => {
                match Self::of_case(case) {
                    Some(test) => test == self,
                    None => has_device && (case.near_misses || case.calls == Calls::All),
                }
            }
            // The others have trials of their own.
            _ => false,
        }
    }
}

/// The tests of one run.
#[derive(Debug, Clone)]
pub struct Selection<'a>(pub HashSet<Test<'a>>);

impl<'a> Selection<'a> {
    pub fn needs_case(&self, case: &Case) -> bool {
        self.0.iter().any(|test| test.needs_case(case))
    }

    pub fn needs_calls(&self) -> bool {
        self.0.iter().any(|test| {
            matches!(
                test,
                Test::Command(_)
                    | Test::InstanceChildren
                    | Test::DeviceChildren
                    | Test::RightDriver
                    | Test::SetUp
                    | Test::Linked
                    | Test::DeviceLifetime
                    | Test::InstanceLifetime
            )
        })
    }

    /// The names that the tests need. A command brings its aliases, to be compared with.
    pub fn needed_names(&self, names: &Names<'a>) -> NameSet {
        let any = |wanted: fn(&Test) -> bool| self.0.iter().any(wanted);
        let all_commands = any(|test| !matches!(test, Test::Command(_) | Test::NoCommand(_)));
        let all_near_misses =
            any(|test| matches!(test, Test::Row(Row::InstanceOther | Row::DeviceOther)));
        let canonical = |name: &Name<'a>| match name.kind {
            NameKind::Command(command) if self.0.contains(&Test::Command(&command.name)) => {
                Some(command.canonical_name())
            }
            _ => None,
        };
        let selected: HashSet<_> = names.all().iter().filter_map(canonical).collect();
        let is_needed = |(_, name): &(NameId, &Name<'a>)| match name.kind {
            NameKind::Command(command) => {
                all_commands || selected.contains(command.canonical_name())
            }
            NameKind::NearMiss(family) => {
                all_near_misses || self.0.contains(&Test::NoCommand(family))
            }
        };
        if names.iter().all(|name| is_needed(&name)) {
            return names.every_name();
        }
        names.iter().filter(is_needed).map(|(id, _)| id).collect()
    }
}
