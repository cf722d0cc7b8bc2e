//! The steps of a trial as the statements of `main`.

use super::c_calls::CallWriter;
use super::c_device::{create_device, find_device, variable};
use super::c_routing::routed_call;
use super::c_text::{items, look_up, version};
use super::c_values::CValues;
use crate::results::Finding;
use anyhow::{Context, Result};
use std::collections::BTreeSet;
use vkproc_suite::{
    CallPlan, ChainEnd, Check, DeviceConfiguration, Expect, Inspection, InstanceConfiguration,
    NameSet, Names, Observed, Query, Rule, Script, Slot, Step, Trial,
};

/// The fault that the program exits 1 for.
pub(super) struct Wanted<'a> {
    pub finding: &'a Finding,
    pub rule: Rule,
    /// The program holds reference drivers, which accept any call and do nothing.
    pub is_over_reference: bool,
}

impl Wanted<'_> {
    /// Whether the program needs the command's recipes. Over reference drivers a routed call is enough, unless the
    /// fault takes a real object.
    fn needs_recipes(&self) -> bool {
        let command = &self.finding.command;
        let names_object = command.contains("ObjectName") || command.contains("ObjectTag");
        !self.is_over_reference
            || names_object
            || self.rule.is_of_chain_end()
            || matches!(self.rule, Rule::UnknownInstance | Rule::UnknownHandle)
    }
}

#[derive(Default)]
pub(super) struct Body {
    pub lines: Vec<String>,
    pub values: CValues,
    /// What the other thread does in each round.
    pub race: Option<String>,
    /// The statements of each step that is taken on a thread of its own.
    pub threaded: Vec<Vec<String>>,
    pub has_calls: bool,
    /// The driver's function of a routed command.
    pub routed: Option<String>,
    pub shares_objects: bool,
    pub describes: bool,
    /// The program goes on after a creation that fails.
    pub goes_on: bool,
}

struct Writer<'a> {
    names: &'a Names<'a>,
    /// The fault to check for. It is `None` while the steps of the history are written.
    wanted: Option<&'a Wanted<'a>>,
    kept: Option<InstanceConfiguration>,
    body: Body,
}

impl Body {
    pub(super) fn has_threads(&self) -> bool {
        self.race.is_some() || !self.threaded.is_empty()
    }

    pub(super) fn of(names: &Names, trial: &Trial, wanted: &Wanted) -> Result<Self> {
        let mut writer = Writer {
            names,
            wanted: None,
            kept: None,
            body: Self::default(),
        };
        for earlier in &trial.history {
            writer.line("/* This must have happened in the process before. */");
            writer.trial(&Trial::new(&trial.stack, &trial.profile, earlier.clone()))?;
            writer.line("");
        }
        writer.wanted = Some(wanted);
        writer.line("is_judged = true;");
        // A death in a call is the fault only inside that call.
        let is_of_call = wanted.rule.is_about_calls() || wanted.rule == Rule::Misrouted;
        if wanted.finding.observed.is_death() && !is_of_call {
            writer.line("status_on_death = 1;");
        }
        writer.trial(trial)?;
        Ok(writer.body)
    }
}

impl Writer<'_> {
    fn line(&mut self, text: impl Into<String>) {
        self.body.lines.push(text.into());
    }

    fn trial(&mut self, trial: &Trial) -> Result<()> {
        let script = trial.script(self.names);
        // A worker goes on to destroy what it has made, and a failed creation may be what leads to the fault.
        let goes_on = self.wanted.is_none_or(|wanted| {
            wanted.rule.is_about_set_up()
                && ["vkDestroyInstance", "vkDestroyDevice"]
                    .contains(&wanted.finding.command.as_str())
        });
        self.body.goes_on |= goes_on;
        if self.body.goes_on {
            self.line(format!("may_fail = {goes_on}, is_whole = true;"));
        }
        // The program needs no control, unless that makes the object whose dispatch key is used again.
        let last_end = script.steps.iter().rposition(
            |step| matches!(step, Step::ChainEnd(end) if end.reuses_key_after().is_none()),
        );
        let has_control = trial
            .scenario
            .chain_end()
            .is_some_and(|end| end.reuses_key_after().is_some());
        for step in &script.steps[last_end.filter(|_| !has_control).unwrap_or(0)..] {
            let guard = match step {
                Step::Load | Step::ChainEnd(_) | Step::KeepInstance => None,
                Step::DestroyDevice(slot) => Some(variable(*slot, "device")),
                Step::DestroyInstance(slot) => Some(variable(*slot, "instance")),
                _ => Some("is_whole".into()),
            };
            let guard = guard.filter(|_| goes_on);
            self.body
                .lines
                .extend(guard.iter().map(|guard| format!("if ({guard}) {{")));
            let first = self.body.lines.len();
            self.step(trial, &script, step)?;
            if script.is_on_other_thread(step) {
                let lines = self.body.lines.split_off(first);
                self.line(format!(
                    "start_other_thread(step_{}), wait_for_other_thread();",
                    self.body.threaded.len()
                ));
                self.body.threaded.push(lines);
            }
            if let Some(guard) = guard {
                self.body
                    .lines
                    .extend((guard != "is_whole").then(|| format!("{guard} = NULL;")));
                self.body.lines[first..]
                    .iter_mut()
                    .for_each(|line| line.insert_str(0, "    "));
                self.line("}");
            }
        }
        Ok(())
    }

    fn step(&mut self, trial: &Trial, script: &Script, step: &Step) -> Result<()> {
        let has_other_instance = trial
            .configuration()
            .neighbour
            .as_ref()
            .is_some_and(|other| other.instance.is_some());
        let parent = |slot| {
            variable(
                if has_other_instance { slot } else { Slot::Main },
                "instance",
            )
        };
        match step {
            Step::Load => {}
            Step::ChainEnd(end) => self.chain_end(*end),
            Step::CreateInstance(slot, instance) => self.create_instance(*slot, instance),
            Step::CreateDevice(slot, device) => {
                self.if_still_advertised(trial, &parent(*slot), device);
                self.line(create_device(*slot, &parent(*slot), device, script)?);
            }
            Step::LookUp(slot, query, names) => self.look_ups(*slot, &parent(*slot), *query, names),
            Step::Race(device, _) => self.race(device, script)?,
            Step::Call(plan) if self.wanted.is_none_or(Wanted::needs_recipes) => {
                self.calls(trial, plan)?
            }
            Step::Call(_) => self.route(true)?,
            Step::Route(..) => self.route(false)?,
            Step::Inspect(inspection) => self.inspect(inspection, script),
            Step::DestroyDevice(slot) => self.line(format!(
                "destroy_device({}, {});",
                parent(*slot),
                variable(*slot, "device")
            )),
            Step::DestroyInstance(slot) => self.line(format!(
                "GET({0}, vkDestroyInstance)({0}, NULL);",
                variable(*slot, "instance")
            )),
            Step::KeepInstance => self.kept = trial.configuration().instance.clone(),
        }
        Ok(())
    }

    fn chain_end(&mut self, end: ChainEnd) {
        let is_judged = self.wanted.is_some_and(|wanted| {
            wanted
                .finding
                .trial
                .iter()
                .any(|trial| trial.checks.contains(&Check::ChainEnd(end)))
        });
        let dies = self.wanted.is_some_and(|wanted| {
            wanted.rule == Rule::LayerStaleEntry
                || wanted.finding.observed.is_death() && !wanted.rule.is_about_calls()
        });
        self.line(format!(
            "is_judged = {is_judged}, status_on_death = {};",
            if is_judged && dies { 1 } else { 2 }
        ));
    }

    fn create_instance(&mut self, slot: Slot, instance: &InstanceConfiguration) {
        match self.kept.take() {
            Some(kept) if kept == *instance => {
                return self.line("/* The instance is the one from before. */");
            }
            Some(_) => self.line("GET(instance, vkDestroyInstance)(instance, NULL);"),
            None => {}
        }
        let version = instance.api_version.map_or("false, 0".into(), |requested| {
            format!("true, {}", version(requested))
        });
        let extensions = items(&instance.extensions);
        self.line(format!(
            "{} = create_instance({version},\n        (const char *[]){{{extensions}}});",
            variable(slot, "instance")
        ));
    }

    /// Ends the program with status 0 if a refused extension is no longer advertised, which is one way to fix the
    /// refusal. A layer's extensions are not checked.
    fn if_still_advertised(&mut self, trial: &Trial, parent: &str, device: &DeviceConfiguration) {
        let of_layers = &trial.profile.capabilities.devices[device.physical_device].layer_headers;
        let is_refusal = self
            .wanted
            .is_some_and(|wanted| wanted.rule == Rule::Refused);
        for name in device
            .extensions
            .iter()
            .filter(|name| is_refusal && !of_layers.contains_key(*name))
        {
            let list = items([name]);
            self.line(format!("if (!any_device_has({parent}, (const char *[]){{{list}}})) finish(0, \"The extension is no longer advertised.\");"));
        }
    }

    fn look_ups(&mut self, slot: Slot, parent: &str, query: Query, names: &NameSet) {
        let judged = self.wanted.filter(|wanted| {
            slot == Slot::Main && wanted.rule.is_about_answers() && wanted.finding.query == query
        });
        let texts = names.iter().map(|id| &self.names[id].text);
        let others: Vec<_> = texts
            .filter(|text| judged.is_none_or(|wanted| wanted.finding.command != **text))
            .collect();
        let mut asking_others = None;
        if !others.is_empty() {
            let instance = if query == Query::NullInstance {
                "NULL"
            } else {
                parent
            };
            let device = if query == Query::Device {
                variable(slot, "device")
            } else {
                "NULL".into()
            };
            asking_others = Some(format!(
                "look_up_all({instance}, {device}, (const char *[]){{{}}});",
                items(others)
            ));
        }
        // The look-up that makes another hang must come before that one.
        let comes_first = judged.filter(|wanted| wanted.finding.blocks.is_some());
        if let Some(wanted) = comes_first {
            self.judge_answer(wanted);
        }
        self.body.lines.extend(asking_others);
        if let Some(wanted) = judged.filter(|_| comes_first.is_none()) {
            self.judge_answer(wanted);
        }
    }

    fn judge_answer(&mut self, Wanted { finding, rule, .. }: &Wanted) {
        if matches!(
            rule,
            Rule::AvailableDeviceExtension | Rule::ExtensionNotAvailable
        ) {
            let providers = self
                .names
                .registry
                .command(&finding.command)
                .into_iter()
                .flat_map(|command| &command.providers);
            let list = items(BTreeSet::from_iter(providers.map(|provider| {
                &self.names.registry.extensions()[provider.extension].name
            })));
            let negation = if rule.expect() == Expect::Pointer {
                "!"
            } else {
                ""
            };
            self.line(format!(
                "if ({negation}any_device_has(instance, (const char *[]){{{list}}}))"
            ));
            self.line("    finish(0, \"The rule does not apply to the extensions that these devices list.\");");
        }
        self.line(format!("pointer = {};", look_up(finding.query, "name")));
        self.line("printf(\"%.90s: %s\\n\", name, pointer ? \"pointer\" : \"null\");");
        self.finish_if_wrong(
            finding,
            "FAULT: the specification does not allow this answer",
        );
    }

    fn finish_if_wrong(&mut self, finding: &Finding, message: &str) {
        let condition = match finding.observed {
            Observed::Pointer => "pointer != NULL",
            Observed::Null => "pointer == NULL",
            Observed::NotCode => "pointer && !is_code(pointer)",
            _ => return,
        };
        self.line(format!("if ({condition}) finish(1, \"{message}\");"));
    }

    fn race(&mut self, device: &DeviceConfiguration, script: &Script) -> Result<()> {
        let create = create_device(Slot::Neighbour, "instance", device, script)?;
        self.body.race = Some(format!(
            "{create}\n    destroy_device(instance, other_device);"
        ));
        self.line("for (start_other_thread(all_rounds); !has_other_thread_ended;) {");
        match self
            .wanted
            .filter(|wanted| wanted.rule.is_about_answers() && !wanted.finding.observed.is_death())
        {
            Some(Wanted { finding, .. }) => {
                self.line(format!("pointer = {};", look_up(finding.query, "name")));
                self.finish_if_wrong(
                    finding,
                    "FAULT: the answer changed while another thread made a device",
                );
            }
            None => {
                self.line(format!(
                    "const char *all[] = {{{}}};",
                    items(script.names.iter().map(|id| &self.names[id].text))
                ));
                self.line("look_up_all(instance, NULL, all), look_up_all(instance, device, all);");
            }
        }
        self.line("}");
        self.line("wait_for_other_thread();");
        Ok(())
    }

    /// Writes the calls that had to come first, and then the finding's call.
    fn calls(&mut self, trial: &Trial, plan: &CallPlan) -> Result<()> {
        let names = self.names;
        let wanted = self.wanted.filter(|wanted| !wanted.rule.is_about_answers());
        // What a layer does wrong at its own interface may show in any call.
        let in_any = wanted.filter(|wanted| wanted.rule.is_of_interface());
        let in_any = in_any.map(|wanted| (wanted.rule, wanted.finding.observed));
        let faulty = wanted
            .filter(|_| in_any.is_none())
            .map(|wanted| command(names, wanted.finding))
            .transpose()?;
        let mut writer = CallWriter::new(names, trial, &mut self.body.values);
        let mut written = BTreeSet::new();
        // The call that makes another hang must come before that one.
        if let Some((wanted, faulty)) = wanted.zip(faulty).filter(|(wanted, _)| {
            wanted.finding.blocks.is_some() && wanted.finding.observed.is_death()
        }) {
            writer.recipes_of(
                faulty,
                wanted.finding.query,
                Some((wanted.rule, wanted.finding.observed)),
            )?;
        }
        for call in plan
            .calls
            .iter()
            .filter(|call| trial.scenario.names.contains(call.name))
        {
            let is_another = |other: &&_| {
                faulty.is_none_or(|faulty| {
                    faulty.canonical_name() != vkproc_registry::Command::canonical_name(other)
                })
            };
            if let Some(other) = names[call.name]
                .command()
                .filter(is_another)
                .filter(|_| written.insert((call.name, call.query)))
            {
                writer.recipes_of(other, call.query, in_any)?;
            }
        }
        if let Some((Wanted { finding, rule, .. }, faulty)) = wanted.zip(faulty) {
            writer.recipes_of(faulty, finding.query, Some((*rule, finding.observed)))?;
        }
        self.body.lines.extend(writer.lines);
        self.body.has_calls = true;
        Ok(())
    }

    fn route(&mut self, stands_for_recipes: bool) -> Result<()> {
        self.body.shares_objects = true;
        self.line("create_children(), create_shared_objects();");
        let Some(Wanted { finding, rule, .. }) =
            self.wanted.filter(|wanted| !wanted.rule.is_about_answers())
        else {
            return Ok(());
        };
        if finding.command != "vkGetPhysicalDeviceSurfaceSupportKHR" || rule.is_about_set_up() {
            self.line("ask_surface_support(physical_device);");
        }
        if !rule.is_about_set_up() {
            let allows_null = finding.command.starts_with("vkDestroy")
                || finding.configuration.enables("VK_GOOGLE_surfaceless_query");
            let call = routed_call(
                command(self.names, finding)?,
                *rule,
                stands_for_recipes && allows_null,
                &mut self.body.values,
            )?;
            self.line(format!(
                "pointer = needed({}, name);",
                look_up(finding.query, "name")
            ));
            self.line(format!(
                "status_on_death = {};",
                if finding.observed.is_death() { 1 } else { 2 }
            ));
            self.line("size_t scratch = (size_t)calloc(1, 65536);");
            self.line("uint64_t returned;");
            self.line("(void)scratch, (void)&returned;");
            self.body.lines.extend(call.lines);
            self.body.routed = Some(call.function);
        }
        Ok(())
    }

    fn inspect(&mut self, inspection: &Inspection, script: &Script) {
        let line = match inspection {
            Inspection::Libraries | Inspection::Undefined(_) => return,
            Inspection::InstanceVersion => "describe_version();".into(),
            Inspection::InstanceExtensions => "describe_instance();".into(),
            Inspection::Devices => "describe_devices();".into(),
            Inspection::EarlyObjects => "use_early_objects();".into(),
            Inspection::DeviceExtensions => {
                let keys = script
                    .tested
                    .iter()
                    .filter_map(|&device| script.devices.get(device)?.as_ref());
                Vec::from_iter(keys.map(|key| {
                    format!("list_extensions({});", find_device("instance", key, script))
                }))
                .join("\n    ")
            }
            Inspection::DriverFunctions
            | Inspection::PhysicalLookUp
            | Inspection::LoaderMagic { .. } => "inspect_driver();".into(),
            Inspection::Layer(_) => "inspect_layer();".into(),
        };
        self.body.shares_objects |= *inspection == Inspection::EarlyObjects;
        self.body.describes |= matches!(
            inspection,
            Inspection::InstanceVersion | Inspection::InstanceExtensions | Inspection::Devices
        );
        self.line(line);
    }
}

fn command<'a>(names: &Names<'a>, finding: &Finding) -> Result<&'a vkproc_registry::Command> {
    let command = names.registry.command(&finding.command);
    command.with_context(|| {
        format!(
            "{} is not in this registry; give the run's own with --registry",
            finding.command
        )
    })
}
