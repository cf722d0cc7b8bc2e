//! A worker that answers as a sound stack would, but for what a test scripts.

use crate::observe::{Response, Worker, our_bug};
use crate::stack::Launch;
use anyhow::Result;
use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use vkproc_registry::{Level, Registry, Version};
use vkproc_suite::*;
use vkproc_worker::protocol::Request;

pub(super) static NAMES: LazyLock<Names> = LazyLock::new(|| Names::new(Registry::builtin()));
pub(super) const DRIVER: &str = "/scripted/driver.so";
pub(super) const LAYER: &str = "VK_LAYER_scripted";
const VERSION: Version = Version::new(1, 3, 280);

static CAPABILITIES: LazyLock<Capabilities> = LazyLock::new(|| {
    let listed = |names: &[&str]| {
        let revision = |name| Registry::builtin().extension(name).unwrap().revision;
        names
            .iter()
            .map(|&name| (name.into(), revision(name)))
            .collect()
    };
    let device = DeviceCapabilities {
        name: "scripted".into(),
        driver_name: "scripted".into(),
        api_version: VERSION,
        extensions: listed(&[
            "VK_KHR_push_descriptor",
            "VK_KHR_maintenance1",
            "VK_KHR_maintenance3",
        ]),
        ..DeviceCapabilities::default()
    };
    Capabilities {
        instance_version: VERSION,
        instance_extensions: listed(&["VK_KHR_surface", "VK_EXT_debug_utils", PROPERTIES_2]),
        devices: vec![device],
        ..Capabilities::default()
    }
});

/// An operation that a worker is about to make.
pub(super) struct At<'a> {
    pub launch: &'a Launch,
    pub script: &'a Script,
    pub step: usize,
    pub action: Action,
    pub query: Query,
    pub name: &'a str,
    /// As far as it is made, with the object that is being created.
    pub configuration: &'a Configuration,
    /// The instances that this process has created before.
    pub earlier: &'a [InstanceConfiguration],
    /// How many other workers exist.
    pub others: usize,
    /// It has hung before, and the parent would not wait the whole timeout for it.
    pub is_expected_to_hang: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Misdeed {
    Answers(Answer),
    Fails(Reason),
    Dies(Observed),
    /// It returns, and keeps a mutex that this later operation needs.
    Blocks(Action, &'static str),
    /// The process has none of our own drivers and layers.
    LacksOurParts,
    /// The end of the host's chain sees this in the command.
    Breaches(&'static str, Breach),
    Panics,
    DropsAStep,
}

pub(super) type Behaviour = Arc<dyn Fn(&At) -> Option<Misdeed> + Send + Sync>;

pub(super) struct ScriptedWorker {
    launch: Launch,
    behaviour: Behaviour,
    alive: Arc<AtomicUsize>,
    earlier: Vec<InstanceConfiguration>,
    lasting: RefCell<Vec<Misdeed>>,
}

impl At<'_> {
    pub(super) fn is(&self, action: Action, name: &str) -> bool {
        (self.action, self.name) == (action, name)
    }

    /// `role` is loader, driver or layer.
    pub(super) fn has(&self, role: &str) -> bool {
        match role {
            "loader" => self.launch.stack.has_loader(),
            "driver" => !self.launch.stack.is_over_reference(),
            _ => self
                .launch
                .layers
                .iter()
                .any(|layer| BuiltinLayer::named(layer).is_none()),
        }
    }
}

impl ScriptedWorker {
    pub(super) fn start(
        launch: &Launch,
        behaviour: &Behaviour,
        alive: &Arc<AtomicUsize>,
    ) -> Box<dyn Worker> {
        alive.fetch_add(1, SeqCst);
        Box::new(Self {
            launch: launch.clone(),
            behaviour: behaviour.clone(),
            alive: alive.clone(),
            earlier: Vec::new(),
            lasting: RefCell::default(),
        })
    }
}

impl Drop for ScriptedWorker {
    fn drop(&mut self) {
        self.alive.fetch_sub(1, SeqCst);
    }
}

impl Worker for ScriptedWorker {
    fn ask(&mut self, request: &Request) -> Result<Response> {
        let mut walk = Walk {
            worker: self,
            request,
            step: 0,
            configuration: Configuration::default(),
        };
        let mut trace = Trace {
            modules: vec![DRIVER.into()],
            ..Trace::default()
        };
        let mut is_whole = true;
        for (index, step) in request.script.steps.iter().enumerate() {
            walk.step = index;
            let is_taken = is_whole || matches!(step, Step::Inspect(Inspection::Libraries));
            let outcome = match if is_taken {
                walk.take(step)
            } else {
                Ok(Outcome::LeftOut)
            } {
                Ok(outcome) => outcome,
                Err((operation, Misdeed::Fails(reason))) => {
                    is_whole = false;
                    Outcome::Failed(Failure::new(
                        &operation.name.unwrap(),
                        operation.query,
                        reason,
                    ))
                }
                Err((operation, Misdeed::Dies(observed))) => {
                    let death = Death {
                        operation,
                        observed,
                        how: "as scripted".into(),
                        output: String::new(),
                        library: None,
                        backtrace: Backtrace::default(),
                        call: None,
                        blocks: None,
                        witnessed: Vec::new(),
                    };
                    return Ok(Response::Died(index, death));
                }
                Err((_, Misdeed::DropsAStep)) => continue,
                Err(_) => return Err(our_bug("a worker panicked")),
            };
            trace.outcomes.push((index, outcome));
            let mut lasting = walk.worker.lasting.borrow_mut();
            for misdeed in
                lasting.extract_if(.., |misdeed| matches!(misdeed, Misdeed::Breaches(..)))
            {
                if let Misdeed::Breaches(command, breach) = misdeed {
                    let command = command.into();
                    trace.outcomes.push((
                        index,
                        Outcome::Witnessed(Witness::Breach { command, breach }),
                    ));
                }
            }
        }
        let launch = &self.launch;
        let is_builtin = |name: &&String| BuiltinLayer::named(name).is_some();
        let has_ours = !self.lasting.borrow().contains(&Misdeed::LacksOurParts);
        trace.loaded = Loaded {
            had_instance: !self.earlier.is_empty(),
            has_reference: has_ours && launch.stack.is_over_reference(),
            builtin_layers: launch
                .layers
                .iter()
                .filter(|_| has_ours)
                .filter(is_builtin)
                .cloned()
                .collect(),
            ..Loaded::default()
        };
        Ok(Response::Done {
            trace,
            is_used_up: false,
        })
    }

    /// A loader's log names the manifests of the layers.
    fn finish(&mut self) -> String {
        format!(
            "Found manifest file {}/src/tests/scripted-layer.json",
            env!("CARGO_MANIFEST_DIR")
        )
    }
}

struct Walk<'a> {
    worker: &'a mut ScriptedWorker,
    request: &'a Request,
    step: usize,
    configuration: Configuration,
}

type Stopped = (Operation, Misdeed);

impl Walk<'_> {
    fn misdeed(
        &self,
        action: Action,
        query: Query,
        name: &str,
    ) -> Result<Option<Misdeed>, Stopped> {
        if self
            .request
            .avoid
            .iter()
            .any(|avoided| avoided.covers(action, query, name.as_bytes()))
        {
            return Ok(Some(Misdeed::Fails(Reason::Avoided)));
        }
        let ScriptedWorker {
            launch,
            behaviour,
            alive,
            earlier,
            lasting,
        } = &*self.worker;
        if lasting.borrow().iter().any(
            |misdeed| matches!(misdeed, &Misdeed::Blocks(blocked, misdeed) if (blocked, misdeed) == (action, name)),
        ) {
            return Err((
                Operation::new(action, query, name),
                Misdeed::Dies(Observed::Timeout),
            ));
        }
        let (script, configuration, others) = (
            &self.request.script,
            &self.configuration,
            alive.load(SeqCst) - 1,
        );
        match behaviour(&At {
            launch,
            script,
            step: self.step,
            action,
            query,
            name,
            configuration,
            earlier,
            others,
            is_expected_to_hang: self.request.expected_to_hang.is_some(),
        }) {
            Some(misdeed @ (Misdeed::Dies(_) | Misdeed::Panics | Misdeed::DropsAStep)) => {
                Err((Operation::new(action, query, name), misdeed))
            }
            Some(
                misdeed @ (Misdeed::Blocks(..) | Misdeed::LacksOurParts | Misdeed::Breaches(..)),
            ) => {
                lasting.borrow_mut().push(misdeed);
                Ok(None)
            }
            other => Ok(other),
        }
    }

    fn require(&self, action: Action, query: Query, name: &str) -> Result<(), Stopped> {
        self.misdeed(action, query, name)?
            .map_or(Ok(()), |misdeed| {
                Err((Operation::new(action, query, name), misdeed))
            })
    }

    fn set_up(&self, query: Query, name: &str, outcome: Outcome) -> Result<Outcome, Stopped> {
        self.require(Action::SetUp, query, name).map(|()| outcome)
    }

    fn take(&mut self, step: &Step) -> Result<Outcome, Stopped> {
        match step {
            Step::Load => self.load(),
            Step::CreateInstance(slot, instance) => {
                self.configuration.instance = self
                    .configuration
                    .instance
                    .take()
                    .filter(|_| *slot != Slot::Main)
                    .or(Some(instance.clone()));
                let created =
                    self.set_up(Query::NullInstance, "vkCreateInstance", Outcome::Created);
                self.worker.earlier.push(instance.clone());
                created
            }
            Step::CreateDevice(slot, device) => {
                self.configuration.device = self
                    .configuration
                    .device
                    .take()
                    .filter(|_| *slot != Slot::Main)
                    .or(Some(device.clone()));
                self.require(Action::SetUp, Query::Instance, "vkEnumeratePhysicalDevices")?;
                self.set_up(Query::Instance, "vkCreateDevice", Outcome::Created)
            }
            Step::LookUp(_, query, names) => self.answers(*query, names).map(Outcome::Answers),
            Step::Race(..) => self
                .require(Action::Race, Query::Device, "vkGetDeviceProcAddr")
                .map(|()| Outcome::Changed(Vec::new())),
            Step::Call(plan) => plan
                .calls
                .iter()
                .map(|call| self.call(call))
                .collect::<Result<_, _>>()
                .map(Outcome::Calls),
            Step::Route(calls, _) => calls
                .iter()
                .map(|&(name, query)| self.route(name, query))
                .collect::<Result<_, _>>()
                .map(Outcome::Arrivals),
            Step::Inspect(inspection) => self.inspect(inspection),
            Step::DestroyDevice(_) => self.set_up(Query::Device, "vkDestroyDevice", Outcome::Done),
            Step::DestroyInstance(_) => {
                self.set_up(Query::Instance, "vkDestroyInstance", Outcome::Done)
            }
            Step::KeepInstance | Step::ChainEnd(_) => Ok(Outcome::Done),
        }
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = CAPABILITIES.clone();
        if self.worker.launch.stack.is_over_reference() {
            capabilities.devices[0].name = REFERENCE_NAME.into();
        }
        capabilities
    }

    fn load(&self) -> Result<Outcome, Stopped> {
        self.require(Action::Load, Query::NullInstance, "vkCreateInstance")?;
        let Drivers::Alone { interface, .. } = self.worker.launch.stack.drivers else {
            return Ok(Outcome::Loaded(None));
        };
        self.require(
            Action::Negotiate,
            Query::NullInstance,
            "vk_icdNegotiateLoaderICDInterfaceVersion",
        )?;
        Ok(Outcome::Loaded(Some(interface)))
    }

    fn answers(&self, query: Query, names: &NameSet) -> Result<Answers, Stopped> {
        let support = Support {
            registry: NAMES.registry,
            capabilities: &CAPABILITIES,
            spec: VERSION,
            direct: false,
        };
        let configured = ConfiguredStack::new(support, &self.configuration);
        let answer = |id: NameId| {
            Ok(
                match self.misdeed(Action::LookUp, query, &NAMES[id].text)? {
                    Some(Misdeed::Answers(answer)) => answer,
                    Some(_) => Answer::NotAsked,
                    None if configured.rule(query, NAMES[id].kind).expect() == Expect::Pointer => {
                        Answer::Code(0)
                    }
                    None => Answer::Null,
                },
            )
        };
        names
            .iter()
            .map(answer)
            .collect::<Result<_, _>>()
            .map(Answers)
    }

    fn call(&self, call: &Call) -> Result<CallOutcome, Stopped> {
        let result = match self.misdeed(Action::Call, call.query, &NAMES[call.name].text)? {
            None => ResultCode::SUCCESS,
            Some(Misdeed::Fails(Reason::Returned(result))) => result,
            Some(_) => {
                return Ok(CallOutcome {
                    subject: None,
                    stop: Some(Stop::Lacks("it is left out".into())),
                    ..CallOutcome::default()
                });
            }
        };
        Ok(CallOutcome {
            subject: Some(Returned {
                result,
                output: Output::None,
            }),
            ..CallOutcome::default()
        })
    }

    fn route(&self, name: NameId, query: Query) -> Result<Arrival, Stopped> {
        Ok(
            match self.misdeed(Action::Call, query, &NAMES[name].text)? {
                Some(Misdeed::Fails(Reason::Avoided)) => Arrival::NotCalled,
                misdeed => {
                    let command = NAMES[name].command().unwrap().canonical_name().into();
                    let received = misdeed.is_none().then_some(Received {
                        command,
                        arguments: Vec::new(),
                        foreign_handle: None,
                    });
                    Arrival::Rounds(vec![Round {
                        given: Vec::new(),
                        told: 0,
                        returned: 0,
                        received: Vec::from_iter(received),
                    }])
                }
            },
        )
    }

    fn inspect(&self, inspection: &Inspection) -> Result<Outcome, Stopped> {
        let launch = &self.worker.launch;
        match inspection {
            Inspection::InstanceVersion => self.set_up(
                Query::NullInstance,
                "vkEnumerateInstanceVersion",
                Outcome::InstanceVersion(VERSION),
            ),
            Inspection::InstanceExtensions => {
                let (extensions, installed_layers) = (
                    CAPABILITIES.instance_extensions.clone(),
                    vec![
                        LAYER.into(),
                        vkproc_suite::BuiltinLayer::Control.name().into(),
                    ],
                );
                self.set_up(
                    Query::NullInstance,
                    "vkEnumerateInstanceExtensionProperties",
                    Outcome::InstanceExtensions {
                        extensions,
                        installed_layers,
                    },
                )
            }
            Inspection::Devices => {
                let layers = launch
                    .layers
                    .iter()
                    .map(|name| (name.clone(), VERSION))
                    .collect();
                self.set_up(
                    Query::Instance,
                    "vkEnumeratePhysicalDevices",
                    Outcome::Devices {
                        devices: self.capabilities().devices,
                        layers,
                    },
                )
            }
            Inspection::DeviceExtensions => {
                let lists = vec![Some(CAPABILITIES.devices[0].extensions.clone())];
                self.set_up(
                    Query::Instance,
                    "vkEnumerateDeviceExtensionProperties",
                    Outcome::DeviceExtensions(lists),
                )
            }
            Inspection::EarlyObjects => {
                self.set_up(Query::Instance, "vkEnumeratePhysicalDevices", Outcome::Done)
            }
            Inspection::Libraries => Ok(Outcome::Libraries(Libraries {
                platform: "scripted".into(),
                entry: if launch.stack.has_loader() {
                    "/scripted/loader.so"
                } else {
                    DRIVER
                }
                .into(),
                drivers: vec![DRIVER.into()],
                ..Libraries::default()
            })),
            Inspection::DriverFunctions => self
                .require(
                    Action::Inspect,
                    Query::NullInstance,
                    "vkGetInstanceProcAddr",
                )
                .map(|()| Outcome::Unresolved(Vec::new())),
            Inspection::PhysicalLookUp => {
                let names = &self.request.script.names;
                let is_physical = |id: NameId| {
                    NAMES[id]
                        .command()
                        .is_some_and(|command| command.level == Level::PhysicalDevice)
                };
                let of_physical_device = names.iter().map(|id| {
                    if is_physical(id) {
                        Answer::Code(0)
                    } else {
                        Answer::Null
                    }
                });
                let of_instance = Answers(names.iter().map(|_| Answer::Code(0)).collect());
                Ok(Outcome::PhysicalAnswers {
                    of_instance,
                    of_physical_device: Some(Answers(of_physical_device.collect())),
                })
            }
            Inspection::LoaderMagic { .. } => {
                self.require(Action::Inspect, Query::NullInstance, "vkCreateDevice")?;
                Ok(Outcome::FirstWords(vec![(
                    "vkCreateDevice".into(),
                    ICD_LOADER_MAGIC,
                )]))
            }
            Inspection::Layer(_) => {
                let answer = |id: NameId| {
                    let name = NAMES[id].text.as_str();
                    let is_intercepted = name.ends_with("ProcAddr") || name == "vkCreateInstance";
                    let is_asked = self
                        .misdeed(Action::Inspect, Query::Instance, name)?
                        .is_none();
                    let owner = is_asked.then_some(if is_intercepted {
                        Owner::Layer
                    } else {
                        Owner::Other
                    });
                    Ok(LayerAnswers {
                        of_instance: owner,
                        of_physical_device: None,
                        of_device: owner,
                    })
                };
                self.request
                    .script
                    .names
                    .iter()
                    .map(answer)
                    .collect::<Result<_, _>>()
                    .map(Outcome::Layer)
            }
            Inspection::Undefined(_) => {
                unimplemented!("no scripted test asks for it")
            }
        }
    }
}
